"""Each asset's years ahead if it is kept, beside those of a new one in its place.

A new asset's yearly cost is its price and its repairs, spread over the life that makes that least:

    yearly cost = min over L of (price - salvage + sum of w^y * repairs in year y) / sum of w^y

where w is what a cost is worth a year later, and y runs over the L years. An asset should go once
its own next year costs more than that.
"""

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.advice.choices import DRAWS, Situation
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.ranges import as_amount
from virtage.plant.ages import tempered
from virtage.plant.grids import gamma_factors
from virtage.plant.project import wear_factors
from virtage.plant.renewal import Renewal

_SHORTEST_LIFE, _LONGEST_LIFE = 10, 30
"""A price may be spread over as many years as the group's oldest asset has run, within these."""
_MOST_GROWTH, _CLEAR_MINIMUM = 100.0, 0.8


class Lives:
    """The arrays are by system, and then by year. Failures are given that it stays in service."""

    def __init__(self, at: Situation) -> None:
        self.at, model = at, at.model
        self.renewal = renewal = Renewal(model, DRAWS)
        curves, groups, scale = renewal.curves, model.groups, at.year / model.year
        self.limits = (curves.seen[:, 1] / scale).clip(_SHORTEST_LIFE, _LONGEST_LIFE).astype(int)
        years = self.limits.max() if np.isfinite(at.replacement_prices).any() else 2
        edges = at.year * np.arange(years + 1)
        self.middles = (np.arange(years) + 0.5) * scale
        self.worth = np.exp(at.costs.yearly_log_growth * (np.arange(years) + 0.5))

        wear = tempered(wear_factors(model, edges, at.active), model.priors)
        trend = wear * curves.of_own(groups, self.middles)
        # A bad spell passes, as far as the plant's risks have been seen to fade. The place's stays.
        stays = renewal.risks ** renewal.inherited.mean(1)[groups]
        passing = (renewal.risks / stays.clip(1e-300)).clip(1e-30)
        self.fading = passing[:, None] ** (model.failures.memory.kept(edges[:-1]) - 1)
        growth = np.minimum(trend / trend[:, :1].clip(1e-300) * self.fading, _MOST_GROWTH)
        self.kept = at.year_ahead.failures.means * scale * growth
        self.new_wear = renewal.wear(edges, at.active)
        plain = at.year_ahead.plain.sum(1) * scale * renewal.undated
        curve = np.exp(curves.logs(curves.means[:, None], self.middles))
        average = plain[:, None] * curve[groups] * self.new_wear
        self.average, self.fresh = average[:, :1], average * stays[:, None]

        self.prices = at.failure_price.mean
        unweighed = self.prices / at.criticality.clip(1e-300)
        usual = renewal.prices(unweighed[:, None], at.active * self.kept[:, 0])[:, 0]
        self.new_prices = usual * at.criticality
        self.keeping, self.running = (
            self.kept * self.prices[:, None],
            self.fresh * self.new_prices[:, None],
        )
        by_life = self._by_life(at.replacement_prices, self.running, self.limits[groups])
        self.life, self.renewing = by_life.argmin(1), by_life.min(1)

    def _by_life(self, price: Array, running: Array, limits: Array) -> Array:
        """Return the yearly cost for each length of life, along the last axis."""
        yearly = (price[..., None] + np.cumsum(running * self.worth, -1)) / np.cumsum(self.worth)
        return np.where(np.arange(len(self.worth)) < limits[..., None], yearly, np.inf)

    @property
    def lasting(self) -> Array:
        """By system: the share of its next year's failures that is no passing spell."""
        return np.asarray(np.minimum(self.fading[:, 1], 1.0))

    def first_year(self, systems: Array, inheriting: bool) -> tuple[Array, Array]:
        """Draw these systems' expected failures in the next year, if kept and if renewed.

        A new asset that is not `inheriting` its place's risk is an average one.
        """
        renewal, groups = self.renewal, self.at.model.groups[systems]
        curve = renewal.by_age(np.arange(len(self.limits)), self.middles[:1])[groups, :, 0]
        luck = curve * renewal.of_the_place(systems) ** inheriting
        luck *= self.new_wear[systems, :1].clip(1e-30) ** renewal.wear_doubt
        luck *= self.at.year_ahead.failures.paths[:DRAWS, 0]
        kept, fresh = (
            each * (means[systems, :1] / each.mean(1, keepdims=True).clip(1e-300))
            for each, means in (
                (self.at.rates[systems], self.kept),
                (luck, self.fresh if inheriting else self.average),
            )
        )
        return kept, fresh

    def price_doubts(self, systems: Array) -> Array:
        """Draw factors on these systems' prices of a failure, by system and draw."""
        at = self.at
        errors = np.nan_to_num(at.failure_price.error / self.prices.clip(1e-300)) ** 2
        usual = at.record.by_group(errors) / np.bincount(at.model.groups)
        factors = gamma_factors(np.repeat(usual[:, None], DRAWS, 1), np.random.default_rng(2))
        return np.asarray((factors / factors.mean(1, keepdims=True))[at.model.groups[systems]])

    def payback(self, system: int) -> float | None:
        """Return the years until a new asset has saved its price."""
        price, limit = self.at.replacement_prices[system], self.limits[self.at.model.groups[system]]
        saved = np.append(0, np.cumsum((self.keeping[system] - self.running[system]) * self.worth))
        if not len(enough := np.flatnonzero(saved[: limit + 1] > price)):
            return None
        year = int(enough[0])
        return float(year - (saved[year] - price) / (saved[year] - saved[year - 1]))

    def economic_life(self, group: int) -> Amount | None:
        """Return the best life of the group's average new asset, if it lies within the records."""
        at, members = self.at, self.at.record.members[group]
        members = members[at.is_real[members] & at.failure_price.sound[members]]
        if not len(members) or np.isnan(price := at.replacement_prices[members[:1]]).any():
            return None
        curves = self.renewal.by_age(np.array([group]), self.middles)[0]
        wear = self.new_wear[members].mean(0).clip(1e-30) ** (self.renewal.wear_doubt[:, None] - 1)
        running = self.running[members].mean(0) * curves / curves.mean(0) * wear
        running *= self.price_doubts(members[:1]).T
        lives = self._by_life(price, running, self.limits[[group]]).argmin(1) + 1.0
        if np.mean(lives < self.limits[group]) < _CLEAR_MINIMUM:
            return None
        return as_amount(float(lives.mean()), lives, at.confidence)
