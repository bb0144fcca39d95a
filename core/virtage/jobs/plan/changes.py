"""The shifts and the seasons that are clear and large enough to tell of.

A shift is told only if the assets that were there on both sides of it show it themselves, so that
a batch of new assets, or the sale of old ones, is none.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.histories.calendar import DAYS_PER_YEAR
from virtage.jobs.plan.result import Change, SeasonalRates
from virtage.plant.fit import Fit
from virtage.plant.level import Level
from virtage.plant.levels import Levels
from virtage.plant.ratios import Ratio, rate_ratio
from virtage.plant.record import Record

_LEAST_SHIFT, _LEAST_SEASON, _LEAST_OWN_SEASON, _SURE_OF_A_SEASON = 1.2, 1.12, 1.5, 0.9
_CLEAR_SCORE, _GROUPS_DIFFER, _SAME_SHIFT_BINS = 3.0, 1e-3, 6
# The months of 2001, in years, where the mean year and the calendar agree.
_MONTHS = 730_486 / DAYS_PER_YEAR + np.arange(13) / 12


class _Shift(NamedTuple):
    """The first bins of the regimes before it, after it, and next."""

    before: int
    at: int
    after: int


def _is_clear(ratio: Ratio) -> bool:
    return abs(ratio.log) >= max(math.log(_LEAST_SHIFT), _CLEAR_SCORE * ratio.variance**0.5)


class _Shifts:
    def __init__(self, record: Record, fitted: Fit) -> None:
        self.record, self.counts = record, record.counts(record.failed)
        self.years, self.levels = record.in_years(record.edges), fitted.model.failures.levels
        self.exposure = fitted.exposure * self.levels.plant.season(self.years)
        for group, own in self.levels.groups.items():
            self.exposure[record.members[group]] *= own.season(self.years)

    def of(self, level: Level) -> list[_Shift]:
        places = np.searchsorted(self.years, np.array(level.shifts) - 1e-9).tolist()
        edges = [0, *places, len(self.years) - 1]
        return [_Shift(*edges[number : number + 3]) for number in range(len(places))]

    def ratio(self, shift: _Shift, members: Array) -> Ratio:
        """Return the rate after over that before, within assets."""
        (early, late), (first, second) = (
            [each[members, start:stop].sum(1) for start, stop in (shift[:2], shift[1:])]
            for each in (self.counts, self.exposure)
        )
        return rate_ratio(early, late, first, second)

    def is_shared(self, shift: _Shift) -> bool:
        """Tell whether the groups shifted alike, by Cochran's Q."""
        ratios = [self.ratio(shift, self.record.members[group]) for group in self.levels.groups]
        if len(ratios) < 2:
            return True
        logs, variances = np.transpose([(each.log, each.variance) for each in ratios])
        score = ((logs - np.average(logs, weights=1 / variances)) ** 2 / variances).sum()
        return bool(special.chdtrc(len(ratios) - 1, score) > _GROUPS_DIFFER)

    def change(self, shift: _Shift, group: int | None) -> Change | None:
        """Date a clear shift by the failures themselves, near where the level has it."""
        record = self.record
        members = np.arange(len(record)) if group is None else record.members[group]
        if not _is_clear(ratio := self.ratio(shift, members)):
            return None
        counts, exposure = self.counts[members], self.exposure[members]
        due = exposure * np.where(np.arange(len(exposure.T)) < shift.at, 1, math.exp(ratio.log))
        both = slice(shift.before, shift.after)
        rates = counts[:, both].sum(1) / np.maximum(due[:, both].sum(1), 1e-300)
        low, high = record.edges[[max(shift.at - 3, shift.before), min(shift.at + 3, shift.after)]]
        events = record.events_of(members)
        times, tried = (
            np.sort(record.times[events[record.failed[events]]]),
            np.linspace(low, high, 169),
        )
        reached = np.interp(tried, record.edges, np.append(0, np.cumsum(rates @ exposure)))
        scores = math.expm1(ratio.log) * reached - np.searchsorted(times, tried) * ratio.log
        return Change(
            kind="shift",
            date=record.date(special.softmax(scores) @ tried),
            group=None if group is None else record.group_names[group],
            factor=math.exp(ratio.log),
        )


def shifts(record: Record, fitted: Fit) -> list[Change]:
    """Return the plant's shifts and its groups', oldest first."""
    if record.today is None:
        return []
    judge, found = _Shifts(record, fitted), list[Change | None]()
    own = [(g, shift) for g, level in judge.levels.groups.items() for shift in judge.of(level)]
    for shift in judge.of(judge.levels.plant):
        if judge.is_shared(shift):
            found.append(judge.change(shift, None))
        else:
            found += [judge.change(shift, group) for group in judge.levels.groups]
        own = [pair for pair in own if abs(pair[1].at - shift.at) > _SAME_SHIFT_BINS]
    found += [judge.change(shift, group) for group, shift in own]
    return sorted(filter(None, found), key=lambda each: (each.date, each.factor))


def _rates(factors: Array, chance: float, least: float) -> SeasonalRates | None:
    if chance < _SURE_OF_A_SEASON or factors.max() < least * factors.min():
        return None
    return SeasonalRates(
        factors=(factors / factors.mean()).tolist(),
        worst_month=int(factors.argmax()) + 1,
        best_month=int(factors.argmin()) + 1,
    )


def season(levels: Levels) -> SeasonalRates | None:
    return _rates(levels.plant.season(_MONTHS), levels.plant.season_chance, _LEAST_SEASON)


def own_season(levels: Levels, group: int) -> SeasonalRates | None:
    """Return a group's season, if it clearly differs from the plant's.

    It must also be a plain one, for a steady group differs from a seasonal plant too.
    """
    if (own := levels.groups.get(group)) is None:
        return None
    factors = own.season(_MONTHS) * levels.plant.season(_MONTHS)
    return _rates(factors, own.season_chance, _LEAST_OWN_SEASON)
