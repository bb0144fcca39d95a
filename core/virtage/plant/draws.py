"""From a projection to its intervals: in closed form for one asset, and by paths for a sum."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.grids import gamma_factors
from virtage.plant.prices import Price
from virtage.plant.project import PATHS, Projection, Stream

_DRAWN_ONE_BY_ONE, _GROUP_PATHS = 100, 1_000
_LARGEST_MEAN = 1e12


class AssetCounts(NamedTuple):
    mean: Array
    lower: Array
    upper: Array
    any: Array  # the chance of at least one


class Draws(NamedTuple):
    """A sum over some systems. Its columns are the periods, and last the whole horizon."""

    means: Array
    paths: Array  # by path and column


def tails(confidence: float) -> Array:
    return np.array([(1 - confidence) / 2, (1 + confidence) / 2])


def count_quantiles(means: Array, variances: Array, shares: Array | float) -> Array:
    """Return the least counts that negative binomial laws stay within with these chances."""
    means = np.clip(means, 1e-100, _LARGEST_MEAN)
    sizes = means**2 / np.maximum(variances - means, 1e-7 * means**2)
    chances, low = sizes / (sizes + means), np.full(len(means), -1.0)
    high = np.ceil(means + np.sqrt(means / chances / np.maximum(1 - shares, 1e-12))) + 1
    while (high - low > 1).any():
        middle = np.maximum(np.floor((low + high) / 2), 0)
        enough = special.betainc(sizes, middle + 1, chances) >= shares
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(high)


def asset_counts(ahead: Projection, confidence: float) -> AssetCounts:
    """Return each system's failures: negative binomial while it is in service, and else 0."""
    stream, staying = ahead.failures, ahead.staying
    weights = staying @ stream.means + 1e-300
    shared = np.var(stream.paths @ (weights / weights.sum()))
    shared += stream.group_variances[ahead.groups] + ahead.leaving / 3
    variances = (1 + stream.variances) * (1 + shared) - 1
    means = np.clip(stream.means.sum(1), 1e-300, _LARGEST_MEAN)
    sizes = 1 / np.maximum(variances + (max(stream.dispersion, 1) - 1) / means, 1e-7)
    shares = ((tail - 1 + staying) / np.maximum(staying, 1e-300) for tail in tails(confidence))
    ends = [
        count_quantiles(means, means + means**2 / sizes, each).clip(
            max=np.ceil(ahead.most_failures)
        )
        for each in shares
    ]
    expected = np.where(means > 1e-200, staying * means, 0.0)
    failing = -staying * np.expm1(-sizes * np.log1p(means / sizes)) * (expected > 0)
    lower, upper = np.minimum(ends[0], np.floor(expected)), np.maximum(ends[1], np.ceil(expected))
    return AssetCounts(expected, lower, upper, failing)


def with_total(columns: Array) -> Array:
    return np.concatenate([columns, columns.sum(-1, keepdims=True)], -1)


class Totals:
    """Draws of what some systems will have in all. They are the `whole` plant, or a part."""

    def __init__(self, ahead: Projection, chosen: Array, seed: int, whole: bool) -> None:
        self.ahead, self.chosen, self.staying = ahead, chosen, ahead.staying[chosen]
        # The level follows the plant's total, so within that the parts' own doubts cancel.
        self.is_part = not whole
        self.count = _GROUP_PATHS if self.is_part else PATHS
        self.rng = np.random.default_rng([seed, 3])
        self.failures = self._counts(ahead.failures)
        self.preventive = self._preventive()

    def _factors(self, variance: float) -> Array:
        return gamma_factors(np.full((self.count, 1), variance), self.rng)

    def _own_variance(self, sizes: Array, by_group: Array, by_system: Array) -> float:
        """Return the variance of a sum of these sizes, beside its square."""
        shares = sizes / max(sizes.sum(), 1e-300) * self.is_part
        groups = np.bincount(self.ahead.groups[self.chosen], shares, len(by_group))
        return float(by_group @ groups**2 + by_system @ shares**2)

    def _present(self, means: Array) -> Array:
        """Draw the sum of the means of the systems that are there, by path and period."""
        staying, sizes = self.staying, means.sum(1)
        doubtful = np.argsort(-staying * (1 - staying) * sizes**2, kind="stable")[
            :_DRAWN_ONE_BY_ONE
        ]
        there = self.rng.random((self.count, len(doubtful))) < staying[doubtful]
        sums = np.maximum(staying @ means + (there - staying[doubtful]) @ means[doubtful], 0)
        departures = (
            self.ahead.leaving / 3 * (staying @ sizes**2) / max((staying @ sizes) ** 2, 1e-300)
        )
        return np.asarray(sums * self._factors(departures))

    def _counts(self, stream: Stream) -> Draws:
        means, extra = stream.means[self.chosen], stream.dispersion - 1
        sizes = self.staying * means.sum(1)
        own = self._factors(
            self._own_variance(sizes, stream.group_variances, stream.variances[self.chosen])
        )
        rates = np.clip(
            stream.paths[: self.count] * own * self._present(means), 1e-300, _LARGEST_MEAN
        )
        counts = with_total(
            self.rng.poisson(self.rng.gamma(rates / extra, extra) if extra > 1e-6 else rates)
        ).astype(float)
        # Wear makes failures more even than chance, which shows over the whole horizon.
        evenness, expected = np.sqrt(min(stream.dispersion, 1)), rates.sum(1)
        counts[:, -1] = np.round(expected + evenness * (counts[:, -1] - expected))
        return Draws(with_total(self.staying @ means), counts)

    def _preventive(self) -> Draws:
        planned = self.ahead.planned[self.chosen]
        paths = with_total(self._present(planned))
        spread = np.sqrt(self.staying @ self.ahead.planned_variances[self.chosen])
        paths = np.maximum(paths + spread * self.rng.standard_normal(paths.shape), 0).round()
        regular = Draws(with_total(self.staying @ planned), paths)
        if self.ahead.loose is None:
            return regular
        return Draws(*map(np.add, regular, self._counts(self.ahead.loose)))

    def _amount(self, counts: Draws, orders: Array, price: Price) -> Draws:
        """Draw the sum of so many orders' amounts, as a lognormal of its mean and variance."""
        orders, means = (
            orders[self.chosen] * self.staying[:, None],
            np.nan_to_num(price.means[self.chosen]),
        )
        sizes, total = (orders * means).sum(1), with_total((orders * means).sum(0))
        squares = with_total((1 + price.spreads[self.chosen]) @ (orders * means**2))
        spread = np.clip(squares * counts.means / np.maximum(total, 1e-150) ** 2 - 1, 0, 1e4)
        variances = np.log1p(spread / np.maximum(counts.paths, 1))
        chance = np.exp(
            np.sqrt(variances) * self.rng.standard_normal(variances.shape) - variances / 2
        )
        paths = price.paths[: self.count] * self._factors(
            self._own_variance(sizes, price.group_variances, 0 * sizes)
        )
        paths = np.column_stack([paths, paths @ total[:-1] / max(total[-1], 1e-300)])
        doubt = 1 + (paths - 1) * (sizes @ price.recorded[self.chosen]) / max(total[-1], 1e-300)
        return Draws(
            total, counts.paths * total / np.maximum(counts.means, 1e-300) * chance * doubt
        )

    def amounts(self, of_failures: list[Price], of_pm: list[Price]) -> list[Draws | None]:
        """Draw the sums over the failures' prices and over PM's. None where nothing tells any."""
        streams = (
            (self.failures, self.ahead.failures.means, of_failures),
            (self.preventive, self.ahead.preventive, of_pm),
        )
        return [
            added(
                self._amount(counts, orders, price)
                for price in prices
                if np.isfinite(price.means[self.chosen]).any()
            )
            for counts, orders, prices in streams
        ]


def added(parts: Iterable[Draws | None]) -> Draws | None:
    """Return the sum of those that there are, or None."""
    some = [each for each in parts if each]
    return Draws(*(np.sum(each, 0) for each in zip(*some, strict=True))) if some else None


def asset_amounts(ahead: Projection, of_failures: list[Price], of_pm: list[Price]) -> Array:
    """Return each system's expected sum over these prices, or NaN where nothing tells it."""
    parts = [(ahead.failures.means * each.means).sum(1) for each in of_failures]
    parts += [(ahead.preventive * each.means).sum(1) for each in of_pm]
    return np.where(np.isnan(parts).all(0), np.nan, np.nansum(parts, 0) * ahead.staying)
