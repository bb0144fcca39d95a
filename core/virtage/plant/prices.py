"""What each order to come will cost, or take in hours: as the records have it, or as given."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from virtage.arrays import Array
from virtage.plant.amounts import Severity
from virtage.plant.fit import PlantModel
from virtage.plant.grids import gamma_factors
from virtage.plant.project import PATHS, Steps


@dataclass
class Price:
    """The amount of one order. The mean is NaN where nothing tells it."""

    means: Array  # by system and period
    spreads: Array  # by system: the variance from order to order, beside the mean's square
    recorded: Array  # by system: the share of the mean that rests on the records, and is in doubt
    paths: Array  # by path and period: that doubt, as a factor that the plant shares
    group_variances: Array  # and that of each group, beside the mean's square
    sound: Array  # by system: whether most orders have an amount, so that advice may rest on it

    def given(self, chosen: Array, mean: float, sd: float = 0.0) -> None:
        """Put a known price in place of the chosen systems' own."""
        self.means[chosen], self.recorded[chosen], self.sound[chosen] = mean, 0.0, True
        self.spreads[chosen] = (sd / max(mean, 1e-300)) ** 2


def recorded_price(
    model: PlantModel, severity: Severity | None, edges: Array, seed: int, rising: bool
) -> Price:
    """Project a severity over these periods. Sizes that are not `rising` stay as they are."""
    count, periods, groups = len(model.groups), len(edges) - 1, int(model.groups.max()) + 1
    if severity is None:
        means, paths = np.full((count, periods), np.nan), np.ones((PATHS, periods))
        return Price(
            means, np.zeros(count), np.zeros(count), paths, np.zeros(groups), np.zeros(count, bool)
        )
    steps, rng = Steps(model, edges), np.random.default_rng([seed, 2])
    shares, sizes = severity.means(model.groups, steps.years, model.priors)
    if not rising:
        sizes = severity.means(model.groups, model.now + np.array([0, 1e-3]), model.priors)[1]
    paths, variances = (
        gamma_factors(np.full((PATHS, 1), severity.tail_variance), rng),
        severity.group_variances,
    )
    share = shares.mean(1).clip(1e-12)
    # A change of the odds moves the share only as far as there is room above it.
    for part, reach in ((severity.odds, 1 - float(share.mean())), (severity.size, 1.0)):
        if part:
            moved = steps.paths(part.levels, np.ones(len(steps.years) - 1), rng)
            paths = paths * moved / (reach + (1 - reach) * moved)
            variances = variances + reach**2 * steps.group_variances(
                part.levels, np.zeros(groups), rng
            )
    usual = np.bincount(model.groups, share) / np.bincount(model.groups)
    return Price(
        means=steps.summed(shares * sizes) / steps.parts,
        spreads=(1 + severity.spreads[model.groups]) / share - 1,
        recorded=np.ones(count),
        paths=paths / paths.mean(0),
        group_variances=variances,
        sound=severity.known & (usual[model.groups] > 0.5),
    )


def mixed(prices: list[Price], orders: Array) -> list[Price]:
    """Return the mean price of these orders, which are by kind, system and period.

    The kinds are taken to share the doubts of the one that weighs most. The list is empty if there
    is no kind.
    """
    if len(prices) < 2:
        return prices
    means = np.array([each.means for each in prices])
    priced, means = np.isfinite(means).any(0), np.nan_to_num(means)
    shares = (orders + 1e-12) / (orders + 1e-12).sum(0)
    weights = (orders + 1e-12).sum(2) / (orders + 1e-12).sum((0, 2))
    parts = weights * means.mean(2)
    total = np.maximum(parts.sum(0), 1e-150)
    squares = parts * means.mean(2) * [1 + each.spreads for each in prices]
    recorded = parts * [each.recorded for each in prices]
    price = dataclasses.replace(
        prices[int(recorded.sum(1).argmax())],
        means=np.where(priced, (shares * means).sum(0), np.nan),
        spreads=np.maximum(squares.sum(0) / total**2 - 1, 0),
        recorded=recorded.sum(0) / total,
        sound=np.all([each.sound for each in prices], 0),
    )
    return [price]


def recorded_prices(
    model: PlantModel, field: str, edges: Array, seed: int, rising: bool = True
) -> list[Price]:
    """Return the cost or the downtime of a failure, and then of each kind of PM."""
    return [recorded_price(model, each, edges, seed, rising) for each in model.amounts[field]]
