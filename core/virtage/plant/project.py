"""Projects the plant model with nothing changed: the orders to come, by asset and period.

An asset's count is its mean, times the path of the levels, times its own gamma factor. The draws
are kept in that factored form, since thousands of assets, periods and paths would not fit.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from virtage.arrays import Array
from virtage.plant.fit import PlantModel
from virtage.plant.grids import gamma_factors
from virtage.plant.levels import Levels
from virtage.plant.rates import Rates

PATHS, _OWN_LEVEL_PATHS = 4_000, 400
_MOST_STEPS = 60


class Steps:
    """The periods, parted into steps of about a month so that a season is followed within them."""

    def __init__(self, model: PlantModel, edges: Array) -> None:
        periods, self.model, longest = len(edges) - 1, model, np.diff(edges).max()
        self.parts = max(min(math.ceil(11 * longest / model.year), _MOST_STEPS // periods), 1)
        places = np.arange(periods * self.parts + 1) / self.parts
        self.edges = np.interp(places, np.arange(periods + 1), edges)
        self.years = model.now + self.edges / model.year
        self.surviving = np.exp(-model.hazard * (self.edges[:-1] + self.edges[1:]) / 2)
        self.lengths = np.diff(self.edges) * self.surviving

    def summed(self, values: Array) -> Array:
        """Sum values whose last axis is the step, for each period."""
        shape = *values.shape[:-1], values.shape[-1] // self.parts, self.parts
        return np.asarray(values.reshape(shape).sum(-1))

    def paths(self, levels: Levels, weights: Array, rng: np.random.Generator) -> Array:
        """Draw the plant's level over its mean, by path and period. `weights` are by step."""
        paths = levels.plant.paths(self.years, PATHS, self.model.priors, rng)
        weights = weights[None] + 1e-300
        return np.asarray(self.summed(paths * weights) / self.summed(weights))

    def group_variances(self, levels: Levels, others: Array, rng: np.random.Generator) -> Array:
        """Return the variance of each group's level over the horizon, or else its `others`."""
        variances, shares = others.copy(), np.diff(self.edges) / self.edges[-1]
        for group, own in levels.groups.items():
            variances[group] = np.var(
                own.paths(self.years, _OWN_LEVEL_PATHS, self.model.priors, rng) @ shares
            )
        return variances

    def usual(self, rates: Rates) -> Array:
        """Return the orders of an average asset of each system's kind, by system and step."""
        groups, priors = self.model.groups, self.model.priors
        levels = rates.levels.means(len(rates.factors.group_variances), self.years, priors)
        return np.asarray(rates.factors.by_system[:, None] * (levels * self.lengths)[groups])


@dataclass
class Stream:
    """The orders of one kind."""

    by_step: Array  # by system and step, given that it is in service now
    means: Array  # the same by period
    paths: Array  # by path and period: what all systems share, beside its mean
    variances: Array  # by system: of its own rate over the horizon, beside its square
    group_variances: Array  # by group, likewise
    dispersion: float  # a count's variance over its mean, at a known rate


@dataclass
class Projection:
    """All that is by system is given that it is in service now."""

    edges: Array  # of the periods, from 0
    steps: Steps
    groups: Array
    staying: Array  # by system: the chance that it is in service now
    leaving: float  # the chance that it leaves within the horizon
    failures: Stream
    plain: Array  # by system and step: its failures without its own risk, history and wear
    most_failures: float  # that one system can have in the horizon
    planned: Array  # the regular PM, by system and period
    planned_variances: Array  # by system: of that over the horizon
    loose: Stream | None  # the PM that keeps no rhythm
    by_kind: Array  # all PM, by kind, system and period
    use: Array | None  # by system, over the horizon

    @cached_property
    def preventive(self) -> Array:
        return np.asarray(self.by_kind.sum(0))


def _stream(
    model: PlantModel, rates: Rates, means: Array, steps: Steps, rng: np.random.Generator
) -> Stream:
    """`means` are by system and step."""
    paths = steps.paths(rates.levels, model.staying @ means, rng)
    reach = max(steps.edges[-1] / model.span - 0.25, 0)
    unseen = min(model.priors.beyond_the_record * reach, 0.7)
    return Stream(
        by_step=means,
        means=steps.summed(means),
        paths=paths * gamma_factors(np.full((PATHS, 1), unseen), rng),
        variances=rates.variances,
        group_variances=steps.group_variances(rates.levels, rates.factors.group_variances, rng),
        dispersion=rates.memory.dispersion,
    )


def wear_factors(model: PlantModel, edges: Array, wanted: Array, renewed: bool = False) -> Array:
    """Return what wear does to the `wanted` systems' rates between these edges, or to new ones'."""
    factors, schedule = np.ones((len(wanted), len(edges) - 1)), model.preventive.schedule()
    for ageing in model.ageing:
        if (chosen := wanted[ageing.members]).any():
            own = ageing.members[chosen]
            factors[own] = ageing.ahead(chosen, schedule.of(own), edges, model.speeds[own], renewed)
    return factors


def project(model: PlantModel, edges: Array, seed: int) -> Projection:
    """Project the periods between these edges."""
    steps, pm, everyone = Steps(model, edges), model.preventive, np.ones(len(model.groups), bool)
    plain = steps.usual(model.failures) * model.speeds[:, None]
    own = (model.failures.risks * model.history)[:, None] * wear_factors(
        model, steps.edges, everyone
    )
    most = np.diff(steps.edges) / max(model.step, 1e-200)
    failures = _stream(
        model,
        model.failures,
        np.minimum(plain * own, most),
        steps,
        np.random.default_rng([seed, 0]),
    )
    if model.use:
        failures.variances = failures.variances + model.use.share**2 * model.use.variance

    planned, variances = pm.planned(steps.edges)
    by_kind, loose = steps.summed(planned * steps.surviving), None
    regular = by_kind.sum(0)
    if pm.loose:
        means = steps.usual(pm.loose) * (pm.loose.risks * pm.has_loose)[:, None]
        loose = _stream(model, pm.loose, means, steps, np.random.default_rng([seed, 1]))
        by_kind = by_kind + pm.mix[..., None] * loose.means
    return Projection(
        edges=edges,
        steps=steps,
        groups=model.groups,
        staying=model.staying,
        leaving=float(-np.expm1(-model.hazard * edges[-1])),
        failures=failures,
        plain=plain,
        most_failures=float(most.sum()),
        planned=regular,
        planned_variances=variances,
        loose=loose,
        by_kind=by_kind,
        use=model.use.paces * steps.lengths.sum() if model.use else None,
    )
