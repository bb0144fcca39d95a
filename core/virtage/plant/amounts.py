"""What one order costs, or how long it stops its asset.

    mean amount = share of orders above 0 * their mean size

Each of the two has a factor for the group, one for the asset, and levels that follow the calendar.
A blank amount is unknown, and is taken to be like the others. A 0 is taken as it stands.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from virtage.arrays import Array
from virtage.plant.grids import cells, gamma_shape
from virtage.plant.levels import Levels, fit_levels
from virtage.plant.priors import Grid, Motion, Priors
from virtage.plant.record import Record

_FEWEST_AMOUNTS, _MOST_MISTYPED, _ROUNDS = 3, 3, 30


@dataclass
class Part:
    factors: Array  # by system
    levels: Levels


@dataclass
class Severity:
    odds: Part | None  # of an amount above 0; None if every amount is above 0
    size: Part
    known: Array  # by system: whether its orders record this amount at all
    spreads: Array  # by group: the variance of one amount above 0, beside its mean's square
    tail_variance: float  # of the load that the largest amounts add, beside the mean's square
    group_variances: Array  # of each group's own mean, likewise

    def means(self, groups: Array, edges: Array, priors: Priors) -> tuple[Array, Array]:
        """Return the share above 0 and the mean size, by system and step. `edges` are in years."""

        def ahead(part: Part) -> Array:
            levels = part.levels.means(len(self.spreads), edges, priors)
            return np.asarray(part.factors[:, None] * levels[groups])

        sizes = np.where(self.known[:, None], ahead(self.size), np.nan)
        return 1 / (1 + 1 / ahead(self.odds)) if self.odds else np.ones_like(sizes), sizes


def believable(values: Array, priors: Priors) -> float:
    """Return the largest amount that is taken as it stands."""
    top = np.sort(values[values > 0])[::-1]
    # A gap proves a slip only above a crowd of other amounts.
    top = top[: min(_MOST_MISTYPED, len(top) // 10) + 1]
    gaps = np.flatnonzero(top[:-1] > priors.mistyped_gap * top[1:])
    return float(top[gaps[-1] + 1 if len(gaps) else 0]) if len(top) else 0.0


def usable(record: Record, field: str, priors: Priors) -> Array:
    """Return each event's amount, with NaN for all that are unknown or wrong.

    Each kind of work is judged apart, since an overhaul may cost far more than any inspection.
    """
    found = np.full(len(record.times), np.nan)
    if (amounts := record.fleet.details.get(field)) is not None:
        for action in np.unique(record.actions):
            own = amounts[record.events[chosen := record.actions == action]]
            found[chosen] = np.where((own >= 0) & (own <= believable(own, priors)), own, np.nan)
    return found


def records_any(record: Record, chosen: Array, recorded: Array, priors: Priors) -> Array:
    """Tell of each system whether its chosen orders record an amount, or are blank by chance."""
    share = recorded.sum() / max(chosen.sum(), 1)
    by_chance = (1 - share) ** record.totals(chosen) > priors.improbable_gap
    return np.asarray((record.totals(recorded) > 0) | by_chance)


class _Orders:
    """Some of the record's events, which can be summed in each way that the fit needs."""

    def __init__(self, record: Record, chosen: Array) -> None:
        self.record, self.owners = record, record.owners[chosen]
        self.groups, self.bins = record.groups[self.owners], record.bin_of(record.times[chosen])

    def by_system(self, values: Array) -> Array:
        return np.bincount(self.owners, values, len(self.record))

    def by_group(self, values: Array) -> Array:
        return np.bincount(self.groups, values, len(self.record.members))

    def smoothed(self, values: Array) -> Array:
        """Return the mean of the values around each order's date."""
        width = 0.5 * self.record.year / self.record.width
        sums, counts = (
            ndimage.gaussian_filter1d(np.bincount(self.bins, each, len(self.record.middles)), width)
            for each in (values, np.ones(len(values)))
        )
        return np.asarray(((sums + 0.2 * values.mean()) / (counts + 0.2))[self.bins])

    def levels(
        self, values: Array, expected: Array, dispersion: float, motion: Motion, priors: Priors
    ) -> Levels:
        """Fit levels by the quasi-Poisson likelihood, of variance `dispersion` * mean."""
        record, bins = self.record, len(self.record.middles)
        seen, due = (
            np.bincount(
                self.groups * bins + self.bins, each / dispersion, len(record.members) * bins
            ).reshape(-1, bins)
            for each in (values, expected)
        )
        motions = motion, priors.group_amount
        return fit_levels(seen, due, record.in_years(record.edges), motions, priors)

    def fitted(self, part: Part) -> Array:
        levels = part.levels.group_factors(len(self.record.members)) * part.levels.plant.fitted
        return np.asarray(part.factors[self.owners] * levels[self.groups, self.bins])


def _odds(orders: _Orders, positive: Array, priors: Priors) -> Part:
    """Return the odds of an amount above 0. The group and then the asset have a gamma factor.

    The orders above 0 are the counts, and those at 0 their exposure. Weighed by the share of 0
    around their date, these have the binomial's variance (Mantel and Haenszel, 1959).
    """
    record, share = orders.record, orders.smoothed(positive)
    seen, zeros, factors = positive * (1 - share), 1 - positive, np.ones(len(record))
    for summed, places in ((orders.by_group, record.groups), (orders.by_system, slice(None))):
        counts, due = summed(seen), summed(zeros * share * factors[orders.owners])
        shape = gamma_shape(counts, due, priors.risk_shapes)
        factors = factors * ((shape + counts) / (shape + due))[places]
    weights = 1 / (1 + factors[orders.owners] * share / (1 - share))
    exposures = zeros * weights * factors[orders.owners]
    return Part(
        factors, orders.levels(positive * weights, exposures, 1.0, priors.plant_recording, priors)
    )


def _credible(sums: Array, counts: Array, within: float, sizes: Grid) -> Array:
    """Return each mean, drawn to 0 as far as its orders are few.

    The true means are a mixture of normals of these sizes, whose weights are fitted by EM
    (Stephens, 2017). So a few may stand far out while the rest are alike.
    """
    values, log_prior = cells(sizes)
    some, found = counts > 0, np.zeros(len(sums))
    variances = values**2 / (1 + values**2 * counts[some] / within)
    gains = (
        variances * (sums[some] / within) ** 2 - np.log1p(values**2 * counts[some] / within)
    ) / 2
    chances, weights = np.exp(gains - gains.max(0)), np.exp(log_prior)
    for _ in range(_ROUNDS):
        shares = weights[:, None] * chances / (weights @ chances)
        weights = (shares.sum(1) + np.exp(log_prior)) / (some.sum() + 1)
    found[some] = (shares * variances).sum(0) * sums[some] / within
    return found


def _scales(orders: _Orders, values: Array, priors: Priors) -> Array:
    """Return each system's typical size. It is fitted to the logs, which no one amount can sway."""
    logs, ones = np.log(values), np.ones(len(values))
    left, counts = logs - orders.smoothed(logs), orders.by_system(ones)
    own = (orders.by_system(left) / np.maximum(counts, 1))[orders.owners]
    within = (((left - own) ** 2).sum() + left.var() + 1e-6) / (
        len(left) - np.count_nonzero(counts) + 1
    )
    groups = _credible(orders.by_group(left), orders.by_group(ones), within, priors.group_amounts)
    systems = _credible(
        orders.by_system(left - groups[orders.groups]), counts, within, priors.asset_amounts
    )
    return np.asarray(np.exp(logs.mean() + groups[orders.record.groups] + systems))


def _size(orders: _Orders, values: Array, priors: Priors) -> tuple[Part, float]:
    """Return the mean size, and the variance of the load that the tail adds to the body."""
    scales, ones = _scales(orders, values, priors), np.ones(len(values))
    ratios = values / scales[orders.owners]
    rough = orders.smoothed(ratios)
    body = np.minimum(ratios, rough * np.quantile(ratios / rough, priors.body, method="higher"))
    body /= body.mean()
    dispersion = max(float(np.var(body / orders.smoothed(body))), 1e-3)
    size = Part(scales, orders.levels(body, ones, dispersion, priors.plant_amount, priors))
    # The tail is put back: for the plant, then as far as it is each group's own, and again for the
    # plant, so that the fitted amounts add up to the recorded ones.
    size.factors = size.factors * values.sum() / orders.fitted(size).sum()
    counts = orders.by_group(ones)
    own = (orders.by_group(values) + 1e-300) / (orders.by_group(orders.fitted(size)) + 1e-300)
    size.factors *= (own ** (counts / (counts + priors.orders_for_own_mean)))[orders.record.groups]
    size.factors *= values.sum() / orders.fitted(size).sum()
    excess = values - body * scales[orders.owners] * values.sum() / (body @ scales[orders.owners])
    return size, float(excess @ excess / values.sum() ** 2)


def fit_severity(record: Record, amounts: Array, chosen: Array, priors: Priors) -> Severity | None:
    """Fit the chosen events' usable amounts. None if too few record one, or none is above 0."""
    values = np.where(chosen, amounts, np.nan)
    recorded, positive = ~np.isnan(values), values > 0
    if recorded.sum() < _FEWEST_AMOUNTS or not positive.any():
        return None
    orders = _Orders(record, positive)
    size, tail_variance = _size(orders, values[positive], priors)
    odds = None
    if not positive[recorded].all():
        odds = _odds(_Orders(record, recorded), 1.0 * positive[recorded], priors)
    errors, counts = (
        (values[positive] / orders.fitted(size) - 1) ** 2,
        np.bincount(orders.groups, minlength=len(record.members)),
    )
    # A few orders seldom show a tail, so a group's spread leans on the plant's.
    spreads = (orders.by_group(errors) + 20 * errors.mean()) / (counts + 20)
    return Severity(
        odds=odds,
        size=size,
        known=records_any(record, chosen, recorded, priors),
        spreads=spreads,
        tail_variance=tail_variance,
        group_variances=np.minimum(spreads / (counts + 1), 1) * (len(counts) > 1),
    )
