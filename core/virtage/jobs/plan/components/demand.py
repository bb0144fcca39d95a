"""Each component's share of the forecast, and the stock that meets it.

A count is negative binomial, and a sum of amounts gamma. With m the mean count,

    variance of the count = dispersion * m + doubt * m^2

The dispersion is the component's own, from the differences between its counts in successive lead
times. The doubt is that of its share, and of its group's rate.
"""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.figures import Outlook
from virtage.jobs.plan.outlook import Outlooks
from virtage.jobs.plan.ranges import of_counts, of_sums
from virtage.plant.components.jobs import Jobs
from virtage.plant.components.shares import Shares
from virtage.plant.draws import asset_amounts, count_quantiles
from virtage.plant.project import Projection
from virtage.plant.record import Record

_MOST_WINDOWS, _FEWEST_WINDOWS, _STEADYING = 100, 8, 10.0
"""The last is how many orders a dispersion of 1 counts for."""
_SPREAD_ORDERS = 10.0


class Counts(NamedTuple):
    """The arrays are by row."""

    means: Array
    dispersions: Array
    doubts: Array

    @property
    def variances(self) -> Array:
        return np.asarray(self.dispersions * self.means + self.doubts * self.means**2)


class Demand:
    """Each list holds what is of the failures, and then of the PM."""

    def __init__(self, record: Record, jobs: Jobs, shares: list[Shares], lead_time: float) -> None:
        self.record, self.jobs, self.shares = record, jobs, shares
        self.width = np.clip(lead_time, record.span / 1e3, record.span / _FEWEST_WINDOWS)

    def _dispersions(self, chosen: Array) -> Array:
        jobs, windows = self.jobs, int(min(self.record.span / self.width, _MOST_WINDOWS))
        back = np.floor(-jobs.times / self.width + 1e-9).astype(int)
        chosen = chosen & (back < windows)
        cells = jobs.rows[chosen] * windows + back[chosen]
        counts = np.bincount(cells, minlength=len(jobs.names) * windows).reshape(-1, windows)
        squares, sums = (np.diff(counts) ** 2).sum(1), (counts[:, 1:] + counts[:, :-1]).sum(1)
        # What chance alone would give is taken off.
        excess = (squares - sums) / (sums + _STEADYING) - np.sqrt(3 / windows)
        return np.asarray(1 + excess.clip(0))

    def counts(self, ahead: Projection, stream: int) -> Counts:
        record, jobs, shares = self.record, self.jobs, self.shares[stream]
        orders = ahead.staying * (ahead.failures.means, ahead.preventive)[stream].sum(1)
        doubts = 1 / (shares.evidence + 1)
        if own := (ahead.failures, ahead.loose)[stream]:
            weights = own.means.sum(0) + 1e-300
            doubts += np.var(own.paths @ (weights / weights.sum()))
            doubts += own.group_variances[jobs.groups] * (len(record.members) > 1)
        dispersions = self._dispersions(jobs.failed != stream)
        return Counts(shares.of(orders, record, jobs), dispersions, doubts)

    def _amounts(self, counts: Counts, stream: int, field: str, totals: Array) -> Array:
        """Share the groups' totals out by the components' own means. Return means and variances."""
        jobs, values = self.jobs, self.jobs.amounts[field].clip(0)
        known = (jobs.failed != stream) & np.isfinite(values)
        orders, sums, squares = (jobs.by_row(np.where(known, values**x, 0)) for x in range(3))
        pooled = [np.bincount(jobs.groups, each)[jobs.groups] for each in (orders, sums)]
        usual = np.where(pooled[1] > 0, pooled[1] / pooled[0].clip(1), 1.0)
        prices = np.where((orders > 0) & (pooled[1] > 0), sums / orders.clip(1), usual)
        own = orders * (squares * orders / sums.clip(1e-150) ** 2 - 1).clip(0)
        spreads = (own + _SPREAD_ORDERS * own.sum() / max(orders.sum(), 1)) / (
            orders + _SPREAD_ORDERS
        )
        weights = counts.means * prices
        means = (
            totals[jobs.groups]
            * weights
            / np.bincount(jobs.groups, weights)[jobs.groups].clip(1e-300)
        )
        chance = (counts.dispersions + spreads) / counts.means.clip(1e-12)
        return np.array([means, means**2 * (chance + counts.doubts + spreads / (orders + 1))])

    def outlooks(self, whole: Outlooks) -> list[Outlook]:
        """Return each row's over the horizon. Its costs and hours add up to its group's."""
        ahead, confidence, groups = whole.ahead, whole.confidence, self.jobs.groups
        counts = [self.counts(ahead, stream) for stream in range(2)]
        failures, pm = (of_counts(x.means, x.variances, confidence) for x in counts)
        sums = []
        for field, prices in (("cost", whole.prices), ("downtime", whole.hours)):
            parts, known = np.zeros((2, len(groups))), np.zeros(len(groups), bool)
            for stream, pair in enumerate(((prices[0], []), ([], prices[1]))):
                if any(pair):
                    totals = asset_amounts(ahead, *pair)
                    known |= (self.record.by_group(1.0 * np.isfinite(totals)) > 0)[groups]
                    by_group = self.record.by_group(np.nan_to_num(totals))
                    parts += self._amounts(counts[stream], stream, field, by_group)
            sums.append(of_sums(np.where(known, parts[0], np.nan), parts[1], confidence))
        return [
            Outlook(
                failures=a, preventive=b if whole.whole.preventive else None, cost=c, downtime=d
            )
            for a, b, c, d in zip(failures, pm, *sums, strict=True)
        ]

    def stocks(self, ahead: Projection, renews: Array, level: float) -> tuple[Array, Array]:
        """Return the stock for this projection's failures, and for its change-outs too.

        Work that left the part in place takes none. `renews` tells by row whether PM may take one.
        """
        jobs, moments, found = self.jobs, np.zeros((2, len(renews))), []
        for stream, (shares, wanted) in enumerate(zip(self.shares, (True, renews), strict=True)):
            parts = jobs.units * jobs.takes_a_part
            orders, taken, squares = (jobs.by_row(shares.weights * parts**x) for x in range(3))
            counts = self.counts(ahead, stream)
            counts = Counts(
                counts.means * np.where(orders > 0, taken / orders.clip(1e-300), 1) * wanted,
                counts.dispersions * (squares / taken.clip(1e-300)).clip(1),
                # A lead time's swings are in the dispersion already.
                1 / (shares.evidence + 1),
            )
            moments += [counts.means, counts.variances]
            found.append(count_quantiles(moments[0], moments[1], level))
        return found[0], found[1]
