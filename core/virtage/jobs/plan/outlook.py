"""Failures, PM, cost and downtime ahead, for the plant, its periods and its parts."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.costing import Costing
from virtage.jobs.plan.figures import Amount, Outlook, PlanPeriod, When
from virtage.jobs.plan.ranges import as_amounts
from virtage.jobs.plan.result import PerUse
from virtage.jobs.plan.scenarios.roster import Roster
from virtage.plant.draws import Draws, Totals, added, asset_amounts
from virtage.plant.project import Projection
from virtage.plant.record import Record


def spans(calendar: Record | Roster, edges: Array) -> list[tuple[When, When]]:
    """With dates, a period runs from the day after its first edge."""
    edges, firsts = edges.tolist(), np.minimum(edges[:-1] + calendar.day, edges[1:])
    return [
        (calendar.date(first) or start, calendar.date(end) or end)
        for start, first, end in zip(edges[:-1], firsts, edges[1:], strict=True)
    ]


class Drawn(NamedTuple):
    """The draws of some systems' totals. Each list holds the failures' part, and then PM's."""

    counts: list[Draws | None]
    amounts: list[Draws | None]
    hours: list[Draws | None]

    @property
    def preventive(self) -> bool:
        return self.counts[1] is not None

    @property
    def cost(self) -> bool:
        return any(self.amounts)

    @property
    def downtime(self) -> bool:
        return any(self.hours)

    def _ranges(
        self, draws: Draws | None, confidence: float, whole: bool = False
    ) -> list[Amount | None]:
        assert self.counts[0] is not None
        if draws is None:
            return [None] * len(self.counts[0].means)
        return [*as_amounts(draws.means, draws.paths, confidence, whole)]

    def outlooks(self, confidence: float) -> list[Outlook]:
        """Return the outlook for each period, and last for the whole horizon."""
        counts = (self._ranges(each, confidence, True) for each in self.counts)
        sums = (self._ranges(added(each), confidence) for each in (self.amounts, self.hours))
        return [
            Outlook(failures=failures, preventive=pm, cost=cost, downtime=downtime)
            for failures, pm, cost, downtime in zip(*counts, *sums, strict=True)
            if failures
        ]

    def total(self, confidence: float) -> Outlook:
        """Return the outlook for the whole horizon alone."""
        last = ([x and Draws(x.means[-1:], x.paths[:, -1:]) for x in own] for own in self)
        return Drawn(*last).outlooks(confidence)[0]

    def costs(self, confidence: float) -> list[list[Amount | None]]:
        """Return the cost of repairs and that of PM, likewise."""
        return [self._ranges(each, confidence) for each in self.amounts]

    def periods(
        self, when: list[tuple[When, When]], confidence: float
    ) -> tuple[list[PlanPeriod], Outlook]:
        """Return the periods with their dates, and the total."""
        *outlooks, total = self.outlooks(confidence)
        return [
            PlanPeriod(**vars(each), start=start, end=end)
            for each, (start, end) in zip(outlooks, when, strict=True)
        ], total


class Outlooks:
    def __init__(self, ahead: Projection, costing: Costing, confidence: float, seed: int) -> None:
        self.ahead, self.confidence, self.seed = ahead, confidence, seed
        self.prices, self.hours = costing.cost(ahead.by_kind), costing.downtime(ahead.by_kind)
        # By system: NaN where nothing tells them.
        self.costs = asset_amounts(ahead, *self.prices)
        self.downtimes = asset_amounts(ahead, *self.hours)

    def _drawn(self, chosen: Array, whole: bool) -> Drawn:
        totals = Totals(self.ahead, chosen, self.seed, whole)
        return Drawn(
            [totals.failures, totals.preventive if len(self.ahead.by_kind) else None],
            totals.amounts(*self.prices),
            totals.amounts(*self.hours),
        )

    @cached_property
    def whole(self) -> Drawn:
        return self._drawn(np.arange(len(self.costs)), True)

    def drawn(self, chosen: Array) -> Drawn:
        return self.whole if len(chosen) == len(self.costs) else self._drawn(chosen, False)

    def per_use(self, chosen: Array) -> PerUse | None:
        """Return the figures of those of the chosen systems whose group has meters."""
        ahead = self.ahead
        if ahead.use is None:
            return None
        chosen = chosen[~np.isnan(ahead.use[chosen])]
        if not (use := float(ahead.staying[chosen] @ ahead.use[chosen])):
            return None
        costs = self.costs[chosen]
        return PerUse(
            use=use,
            failures=float(ahead.staying[chosen] @ ahead.failures.means[chosen].sum(1)) / use,
            cost=None if np.isnan(costs).all() else float(np.nansum(costs)) / use,
        )
