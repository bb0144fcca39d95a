"""The PM to come, if it goes on as now: by its rhythm where it has one, and else by its counts."""

from dataclasses import dataclass

import numpy as np

from virtage.arrays import Array
from virtage.plant.presence import Presence
from virtage.plant.priors import Priors
from virtage.plant.programme import CALENDAR, Programme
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
    programmes: list[Programme]  # by kind, for those in the wear law
    mix: Array  # by kind and system: its share of the system's PM
    loose: Rates | None  # of the PM that keeps no rhythm
    has_loose: Array  # by system

    def schedule(self, use: Array | float = 1.0) -> Schedule:
        """Return the PM that the wear law knows, as it will go on with this factor on the use."""
        columns = []
        for own, found in zip(self.rhythms, self.programmes, strict=False):
            intervals = found.intervals / np.where(found.basis > CALENDAR, use, 1.0).clip(1e-6)
            unplanned = np.isinf(intervals) & own.kept_up
            intervals[unplanned] = own.interval[unplanned]
            dues = np.maximum(np.where(np.isinf(intervals), 0, found.last) + intervals, 0.0)
            columns.append([intervals, dues, np.where(np.isnan(found.every), 1.0, found.early)])
        return Schedule(*np.reshape(columns, (-1, 3, len(self.has_loose))).transpose(1, 2, 0))

    def planned(self, longer: Array, edges: Array) -> tuple[Array, Array]:
        """Return the regular PM by system and period, and each system's variance of their sum.

        `longer` is a factor on each system's intervals.
        """
        means, variances = np.zeros((len(longer), len(edges) - 1)), np.zeros(len(longer))
        for own, sizes in zip(self.rhythms, self.sizes, strict=True):
            steady, intervals, dues = (
                own.regular & own.kept_up,
                own.interval * longer,
                own.due * longer,
            )
            cycles = (edges[1:] - dues[steady, None]) / intervals[steady, None] + 1
            doubts = own.unevenness[steady, None] * np.sqrt(np.maximum(cycles, 1))
            done = np.array([np.maximum(np.floor(cycles + 1e-9 + x * doubts), 0) for x in _JITTERS])
            done *= sizes[steady, None]
            means[steady] += np.diff(np.maximum.accumulate(done.mean(0), 1), prepend=0)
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
    # An asset's mix of kinds leans on the plant's, as if by one order.
    mix = (counts + counts.sum(1, keepdims=True) / max(counts.sum(), 1)) / (counts.sum(0) + 1)
    # An asset whose PM is all on a rhythm is no evidence that the others get little.
    has_loose, rates = ~scheduled | (record.totals(loose) > 0), None
    if loose.any():
        exposure, if_staying = has_loose[:, None] * np.array(
            [presence.exposure, presence.if_staying]
        )
        counts = record.counts(loose)
        usual = fit_usual_rates(record, counts, exposure, [], priors)
        rates = with_risks(record, counts, exposure, if_staying, usual, priors)
    return Preventive(kinds, rhythms, sizes, programmes, mix, rates, has_loose)
