"""The failures of a new asset in an old one's place.

    new = plain rate * age curve(its age) * wear(since new) * z^k

The plain rate holds the place's group, attributes and use. z is what is left of the old asset's
rate. The share k of it that belongs to the duty or the place, and so stays, cannot be learned from
records without replacements. Mostly it is none. But where a group's risks vary more than those of
one kind of equipment do, it holds several kinds, and k is their share of the variance.
"""

import math

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.ages import tempered
from virtage.plant.fit import PlantModel
from virtage.plant.grids import gamma_factors
from virtage.plant.project import wear_factors

_TO_JUDGE_A_MIX = 8
_QUARTILES = 1.349
"""How far apart those of a normal law lie, in standard deviations."""


class Renewal:
    """New assets for every system's place, with so many draws of what is in doubt."""

    def __init__(self, model: PlantModel, draws: int) -> None:
        assert model.curves is not None
        self.model, self.curves, self.draws = model, model.curves, draws
        self.coefficients = self.curves.coefficients(draws)
        self.undated = np.exp(-model.failures.factors.logs(self.curves.dated))
        wear = wear_factors(model, np.array([0, model.year]), model.staying >= 0.5)[:, 0]
        aged = self.curves.of_own(model.groups, np.array([0.5]))[:, 0] * tempered(
            wear, model.priors
        )
        self.risks = model.failures.risks * model.history * wear / self.undated / aged
        # Taking age out can add spread, where the curve is rough. That is no sign of a mix.
        spreads = np.minimum(self._spreads(self.risks), self._spreads(model.failures.risks))
        priors, rng = model.priors, np.random.default_rng(0)
        self.is_mixed = spreads > math.log(priors.mixed_group) / _QUARTILES
        places = (rng.permutation(draws) + 0.5) / draws
        own = priors.own_spread * np.exp(-priors.own_spread_doubt * special.ndtri(places))
        of_kinds = 1 - (own / spreads[:, None].clip(1e-9)) ** 2
        of_duties = 1 - (1 - places) / priors.risk_of_the_place
        self.inherited = np.maximum(of_kinds, of_duties).clip(0)  # by group and draw
        self.wear_doubt = gamma_factors(np.full(draws, priors.doubt_of_law**2), rng)

    def _spreads(self, risks: Array) -> Array:
        """Return the deviation of the log of each group's risks, judged by its middle half."""
        model, spreads = self.model, np.zeros(len(self.curves.means))
        active = np.flatnonzero(model.staying >= 0.5)
        active = active[np.argsort(model.groups[active], kind="stable")]
        for members in np.split(active, np.flatnonzero(np.diff(model.groups[active])) + 1):
            if len(members) >= _TO_JUDGE_A_MIX:
                low, high = np.quantile(np.log(risks[members] + 1e-300), [0.25, 0.75])
                spreads[model.groups[members[0]]] = (high - low) / _QUARTILES
        return spreads

    def of_the_place(self, systems: Array) -> Array:
        """Return what stays of these systems' own risks, by system and draw."""
        return np.asarray(self.risks[systems, None] ** self.inherited[self.model.groups[systems]])

    def wear(self, edges: Array, wanted: Array) -> Array:
        """Return what wear does to new assets in the wanted places, between these ages."""
        return tempered(wear_factors(self.model, edges, wanted, True), self.model.priors)

    def by_age(self, groups: Array, years: Array) -> Array:
        """Return the age curve by group, draw and age. Its mean over the draws is the curve's."""
        logs = self.curves.logs(self.coefficients[groups, :, None], years)
        found = np.exp(logs)
        return np.asarray(
            found * np.exp(logs.mean(1, keepdims=True)) / found.mean(1, keepdims=True)
        )

    def prices(self, own: Array, failures: Array) -> Array:
        """Return the amount of a new asset's failure, from the old ones' by system and period.

        `failures` are each system's expected ones, by which its group's mean amount is weighed.
        """
        groups, known = self.model.groups, np.isfinite(own[:, 0])
        weights, sums = failures * known + 1e-300, np.zeros((groups.max() + 1, own.shape[1]))
        np.add.at(sums, groups, np.nan_to_num(own) * weights[:, None])
        usual, stays = (
            (sums / np.bincount(groups, weights)[:, None])[groups],
            self.inherited.mean(1),
        )
        return np.asarray(usual + stays[groups, None] * (own - usual))
