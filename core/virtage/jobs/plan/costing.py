"""The prices of a plan: those of the request, and else those expected from the records."""

import dataclasses
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.scenarios.roster import Roster
from virtage.models.costs import Absent, Cost, Costs, GroupCosts, UncertainCost
from virtage.plant.fit import PlantModel
from virtage.plant.prices import Price, mixed, recorded_prices


class Quote(NamedTuple):
    """What one order costs as the horizon begins, with its downtime. The arrays are by system."""

    mean: Array  # NaN where nothing tells it
    error: Array  # the standard deviation of the mean's own error, which the plant shares
    sound: Array  # whether advice may rest on it
    whole: Array  # whether it was given, or holds a price of downtime; else it is the work alone


def by_system(roster: Roster, costs: Costs, field: str) -> Array:
    """Return each system's price: its group's, or else the plant's, or else NaN."""
    own = [getattr(costs.groups.get(x or "", GroupCosts()), field) for x in roster.group_names]
    return np.array([getattr(costs, field) if x is None else x for x in own], float)[roster.groups]


def net_prices(roster: Roster, costs: Costs) -> Array:
    """Return the price of a new asset in each system's place, less what the old one sells for."""
    new, salvage = (by_system(roster, costs, each) for each in ("replacement", "salvage"))
    return np.asarray(new - np.nan_to_num(salvage))


def by_stream(prices: list[Price], orders: Array) -> tuple[list[Price], list[Price]]:
    """Return a failure's price, and that of the PM in `orders`, which are by kind."""
    return prices[:1], mixed(prices[1:], orders)


def _scaled(price: Price, factors: Array) -> Price:
    return dataclasses.replace(price, means=price.means * factors)


class Costing:
    """Each list of prices holds a failure's, and then each kind of PM's."""

    def __init__(
        self, roster: Roster, model: PlantModel, costs: Costs, edges: Array, year: float, seed: int
    ) -> None:
        self.roster, self.model, self.costs = roster, model, costs
        # A rate of inflation that is given takes the place of the trend in the recorded prices.
        rising = isinstance(costs.inflation, Absent | None)
        self.work = recorded_prices(model, "cost", edges, seed, rising)
        self.hours = recorded_prices(model, "downtime", edges, seed)
        self._give(self.work[0], "cm", None)
        for price, name in zip(self.work[1:], roster.kinds, strict=True):
            self._give(price, "pm", costs.actions.get(name or ""))
        rates = by_system(roster, costs, "downtime")
        self.rates = np.where(rates > 0, rates, np.nan)[:, None]
        self.worth = np.exp(costs.yearly_log_growth * (edges[:-1] + edges[1:]) / 2 / year)

    def _give(self, price: Price, field: str, named: Cost | None) -> None:
        costs, names, groups = self.costs, self.roster.group_names, self.roster.groups
        own = [(groups == at, costs.groups[x]) for at, x in enumerate(names) if x in costs.groups]
        everyone = np.ones(len(groups), bool)
        # The narrower price is given last, and stands.
        given = [(chosen, getattr(each, field)) for chosen, each in [(everyone, costs), *own]]
        for chosen, cost in [*given, (everyone, named)]:
            if isinstance(cost, UncertainCost):
                price.given(chosen, cost.mean, cost.sd)
            elif not isinstance(cost, Absent | None):
                price.given(chosen, cost)

    def _present_values(self, work: Price, hours: Price) -> list[Price]:
        return [_scaled(work, self.worth), _scaled(hours, self.rates * self.worth)]

    def costs_by_kind(self) -> list[list[Price]]:
        """Return the present values that add up to a failure's cost, and to each kind of PM's."""
        return list(map(self._present_values, self.work, self.hours))

    def downtime(self, orders: Array) -> tuple[list[Price], list[Price]]:
        """Return the hours of a failure, and of the PM in these orders."""
        return by_stream(self.hours, orders)

    def cost(self, orders: Array) -> tuple[list[Price], list[Price]]:
        """Return the present values that add up to a failure's cost, and to that PM's."""
        failure, pm = (
            self._present_values(*work, *hours) if work else []
            for work, hours in zip(by_stream(self.work, orders), self.downtime(orders), strict=True)
        )
        return failure, pm

    def quote(self, work: Price, hours: Price) -> Quote:
        prices = work, _scaled(hours, self.rates)
        means = np.array([each.means[:, 0] for each in prices])
        doubts = [
            each.recorded
            * np.sqrt(each.paths[:, 0].var() + each.group_variances[self.model.groups])
            for each in prices
        ]
        return Quote(
            np.where(np.isnan(means).all(0), np.nan, np.nansum(means, 0)),
            np.nansum(means * doubts, 0),
            np.where(np.isnan(means[0]), hours.sound & ~np.isnan(means[1]), work.sound),
            (work.recorded == 0) | ~np.isnan(means[1]),
        )

    def quotes(self) -> list[Quote]:
        return list(map(self.quote, self.work, self.hours))
