"""The previous forecast for the time that has passed, beside what was recorded in it.

The periods' means are shared out over their days by the plant's usual week. A mean m has the
variance a * m + b * m^2, where a and b fit the ranges of the first period and of the whole horizon.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from virtage.arrays import Array
from virtage.histories.calendar import DAYS_PER_YEAR
from virtage.jobs.plan.figures import Amount, Outlook
from virtage.jobs.plan.ranges import of_counts, of_sums
from virtage.jobs.plan.review.baseline import Baseline, Forecast
from virtage.jobs.plan.review.result import Outcome, Reviewed, ReviewedGroup
from virtage.plant.record import Record

_COUNTS, _SUMS = ("failures", "preventive"), ("cost", "downtime")
_ORDERS_A_WEEKDAY = 5.0
"""How many an even week counts for, beside the last year's."""


def week_of(record: Record, chosen: Array) -> Array:
    """Return the shares of the last year's chosen events, by their day number modulo 7."""
    days = np.floor((record.today or 0) + record.times / record.day + 1e-6).astype(int)
    counts = np.bincount(days[chosen & (record.times > -record.year)] % 7, minlength=7)
    return np.asarray((counts + _ORDERS_A_WEEKDAY) / (counts.sum() + 7 * _ORDERS_A_WEEKDAY))


class Elapsed:
    def __init__(self, record: Record, before: Baseline) -> None:
        self.record, self.before = record, before
        self.since = before.days(record.date(0.0) or "")
        edges = np.array([0, *map(before.days, before.ends)])
        self.days = min(self.since, int(edges[-1]))
        self.first, self.last = -self.since * record.day, (self.days - self.since) * record.day
        days = np.arange(1, edges[-1] + 1)
        ends = (days - self.since) * record.day
        # Nothing is expected of days on which failures went unrecorded.
        passed = (days <= self.days) * record.seen(ends - record.day, ends) / record.day
        worth = (1 + before.discount) ** ((edges[1:] + edges[:-1]) / 2 / DAYS_PER_YEAR)
        periods, self.shares = np.searchsorted(edges, days) - 1, {}
        for name, chosen in (("failures", record.failed), ("preventive", ~record.failed)):
            week = week_of(record, chosen)[(days + int(record.today or 0) - self.since) % 7]
            sums = (np.bincount(periods, week * x, len(worth)) for x in (passed, 1))
            self.shares[name] = next(sums) / next(sums).clip(1e-300)
        self.shares |= {
            "cost": self.shares["failures"] * worth,
            "downtime": self.shares["failures"],
        }
        self.places = np.array([before.systems.get(each, -1) for each in record.ids])[record.owners]
        inside = (record.times > self.first + record.slack) & (
            record.times <= self.last + record.slack
        )
        self.inside = inside & ~record.in_hole(record.times)

    def _dispersion(self, amount: Amount, name: str) -> float:
        """Return its variance over its mean. The ends of a count's range were rounded outwards."""
        width = max(amount.upper - amount.lower - (name in _COUNTS), 0)
        score = NormalDist().inv_cdf((1 + self.before.confidence) / 2)
        return max((width / 2 / score) ** 2 / max(amount.mean, 1e-300), name in _COUNTS)

    def _amount(self, own: Forecast, name: str) -> Amount | None:
        whole, shares = getattr(own.total, name), self.shares[name]
        if whole is None or np.allclose(shares, 1):
            return whole  # type: ignore[no-any-return]
        like = own if own.periods else self.before.plant
        periods = [getattr(each, name) or Amount(0, 0, 0) for each in like.periods]
        means, total = np.array([each.mean for each in periods]), getattr(like.total, name)
        mean = whole.mean * (means @ shares) / max(means.sum(), 1e-300)
        # The share of the whole horizon's variance that is chance, and so shrinks with the time.
        first, last = self._dispersion(periods[0], name), self._dispersion(total, name)
        part = means[0] / max(means.sum(), 1e-300)
        chance = np.clip((first / max(last, 1e-300) - part) / (1 - part), 0, 1) if part < 0.9 else 1
        reached = mean / max(whole.mean, 1e-300)
        variance = mean * self._dispersion(whole, name) * (chance + (1 - chance) * reached)
        ranged = of_counts if name in _COUNTS else of_sums
        return ranged(np.array([mean]), np.array([variance]), self.before.confidence)[0]

    def _came(self) -> Array:
        """Return by group the failures, the PM, the cost and the downtime."""
        record, groups = self.record, self.before.groups
        found = np.zeros((4, len(groups)))
        for stream, chosen in enumerate((record.failed, ~record.failed)):
            chosen = chosen & self.inside & (self.places >= 0)
            counts, cost, hours = (
                np.bincount(
                    self.places[chosen], np.nan_to_num(own[record.events[chosen]]), len(groups)
                )
                if own is not None
                else 0.0
                for own in (
                    np.ones(len(record.fleet.times)),
                    record.fleet.costs,
                    record.fleet.downtimes,
                )
            )
            given = np.array(
                [x.prices[stream] if x.given[stream] else np.nan for x in groups], float
            )
            found[stream] = counts
            found[2] += np.where(np.isnan(given), cost, given * counts)
            found[3] += hours
        return found

    def _reviewed(self, own: Forecast, came: Array) -> Reviewed:
        amounts = {name: self._amount(own, name) for name in (*_COUNTS, *_SUMS)}
        # Where no failure at all is in the range, so is no downtime; likewise for the cost.
        for name, causes in (("downtime", _COUNTS[:1]), ("cost", _COUNTS)):
            if (sums := amounts[name]) and not any(x.lower for x in map(amounts.get, causes) if x):
                amounts[name] = replace(sums, lower=0.0)
        failures, pm, cost, hours = came.tolist()
        return Reviewed(
            forecast=Outlook(**amounts),  # type: ignore[arg-type]
            outcome=Outcome(
                failures=int(failures),
                preventive=int(pm) if amounts["preventive"] else None,
                cost=cost if amounts["cost"] else None,
                downtime=hours if amounts["downtime"] else None,
            ),
        )

    def reviewed(self) -> tuple[Reviewed, list[ReviewedGroup]]:
        came = self._came()
        groups = [
            ReviewedGroup(**vars(self._reviewed(own, came[:, at])), name=own.name)
            for at, own in enumerate(self.before.groups)
        ]
        return self._reviewed(self.before.plant, came.sum(1)), groups

    @property
    def arrivals(self) -> int:
        return int(np.count_nonzero(self.inside & self.record.failed & (self.places < 0)))

    @property
    def unpriced(self) -> int:
        """How many of the orders record no cost, where most of their kind do."""
        record, count = self.record, 0
        if record.fleet.costs is not None:
            is_blank = np.isnan(record.fleet.costs[record.events])
            for kind in (record.failed, ~record.failed):
                if 2 * np.count_nonzero(is_blank & kind) < kind.sum():
                    count += int((is_blank & kind & self.inside & (self.places >= 0)).sum())
        return count

    @property
    def absent(self) -> int:
        return len(self.before.systems.keys() - set(self.record.ids))
