"""The PM to come, if it goes on as now: by its rhythm where it has one, and else by its counts."""

from dataclasses import dataclass

import numpy as np

from virtage.arrays import Array
from virtage.plant.presence import Presence
from virtage.plant.priors import Priors
from virtage.plant.programme import CALENDAR, UNSTEADY, Programme
from virtage.plant.rates import Rates, fit_usual_rates, with_risks
from virtage.plant.record import Record
from virtage.plant.rhythm import Rhythm, Schedule, pm_kinds, rhythm, visits

_JITTERS = np.array([-1.28, -0.52, 0.0, 0.52, 1.28])
"""Five equally likely normal scores."""


@dataclass
class Preventive:
    kinds: list[int]  # the actions, the commonest first
    rhythms: list[Rhythm]  # by kind, of the visits
    sizes: Array  # by kind and system: the orders in one visit
    programmes: list[Programme]  # by kind
    in_the_law: int  # how many of the kinds the wear law tells apart
    mix: Array  # by kind and system: its share of the system's PM that keeps no rhythm
    loose: Rates | None  # of that PM
    has_loose: Array  # by system

    def schedule(self, every_kind: bool = False) -> Schedule:
        """Return the PM that the wear law knows, or else all, as it will go on."""
        columns = []
        for own, found in zip(self.rhythms, self.programmes, strict=True):
            intervals = np.where(
                np.isinf(found.intervals) & own.kept_up, own.interval, found.intervals
            )
            dues = np.maximum(np.where(np.isinf(intervals), 0, found.last) + intervals, 0.0)
            columns.append([intervals, dues, np.where(np.isnan(found.every), 1.0, found.early)])
        columns = columns[: None if every_kind else self.in_the_law]
        return Schedule(*np.reshape(columns, (-1, 3, len(self.has_loose))).transpose(1, 2, 0))

    def by_use(self, groups: Array) -> Array:
        """Return, by system and kind, the chance that it falls due by use.

        A system with no steady interval goes as the rest of its group do. If none has, it is NaN.
        """
        found = np.zeros((len(groups), len(self.kinds)))
        for kind, own in enumerate(self.programmes):
            used, known = (np.bincount(groups, own.basis > each) for each in (CALENDAR, UNSTEADY))
            usual = np.where(known > 0, used / known.clip(1), np.nan)[groups]
            found[:, kind] = np.where(own.basis > UNSTEADY, own.basis > CALENDAR, usual)
        return found

    def planned(self, clocks: Array, systems: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return the regular PM by kind, system and step; and each system's variance of their sum.

        `clocks` are the steps' edges. Where intervals change, they are by kind and system too.
        """
        sizes = self.sizes[:, systems]
        clocks = np.broadcast_to(clocks, (*sizes.shape, clocks.shape[-1]))
        means, variances = np.zeros_like(clocks[..., 1:]), np.zeros(sizes.shape[1])
        for kind, whole in enumerate(self.rhythms):
            own = Rhythm(*(each[systems] for each in whole))
            steady = own.regular & own.kept_up
            cycles = (clocks[kind, steady, 1:] - own.due[steady, None]) / own.interval[
                steady, None
            ] + 1
            doubts = own.unevenness[steady, None] * np.sqrt(np.maximum(cycles, 1))
            done = np.array([np.maximum(np.floor(cycles + 1e-9 + x * doubts), 0) for x in _JITTERS])
            done *= sizes[kind, steady, None]
            means[kind, steady] = np.diff(np.maximum.accumulate(done.mean(0), 1), prepend=0)
            variances[steady] += done[:, :, -1].var(0)
        return means, variances


def fit_preventive(
    record: Record, presence: Presence, programmes: list[Programme], priors: Priors
) -> Preventive:
    """Find each kind's rhythm, and fit a rate to the rest."""
    kinds, loose, scheduled = pm_kinds(record), ~record.failed, np.zeros(len(record), bool)
    firsts = [visits(record, record.actions == kind, priors) for kind in kinds]
    rhythms = [rhythm(record, each, priors) for each in firsts]
    for kind, own in zip(kinds, rhythms, strict=True):
        loose &= ~((record.actions == kind) & (own.regular & own.kept_up)[record.owners])
        scheduled |= own.regular & own.kept_up
    counts = np.reshape(
        [record.totals(record.actions == kind) for kind in kinds], (-1, len(record))
    )
    sizes = counts / np.reshape([record.totals(each) for each in firsts], counts.shape).clip(1)
    # The mix is the asset's of late, and leans on the plant's as if by one order.
    weights = loose * 0.5 ** (-record.times / record.year)
    lately = np.reshape(
        [record.totals(own := record.actions == kind, weights[own]) for kind in kinds], counts.shape
    )
    mix = (lately + lately.sum(1, keepdims=True) / max(lately.sum(), 1e-300)) / (lately.sum(0) + 1)
    # An asset whose PM is all on a rhythm is no evidence that the others get little.
    has_loose, rates = ~scheduled | (record.totals(loose) > 0), None
    if loose.any():
        exposure, if_staying = has_loose[:, None] * np.array(
            [presence.exposure, presence.if_staying]
        )
        counts = record.counts(loose)
        usual = fit_usual_rates(record, counts, exposure, [], priors)
        rates = with_risks(record, counts, exposure, if_staying, usual, priors)
    return Preventive(kinds, rhythms, sizes, programmes, priors.pm_kinds, mix, rates, has_loose)
