"""What age does to the rate beyond the wear law, and so how a new asset of each group starts.

    log rate = model + c_g(t) + f_g(age) + (d_g + e_g * t) * [the age is a guess]

f_g is piecewise linear in log2(1 + age in years), and is the plant's curve plus the group's own.
c_g(t) is free in each stretch, so the curve rests only on assets of different ages at one date. An
asset's own course would confound its age with the calendar. The regression is Poisson, and each
asset's rows are weighed down for the risk that they share. Guessed ages are all one, and stay so.
"""

from dataclasses import dataclass

import numpy as np

from virtage.arrays import Array
from virtage.importing.cells.text import Concept, plain
from virtage.plant.priors import Priors
from virtage.plant.rates import RateFit
from virtage.plant.record import Record
from virtage.plant.risk import origins_of, stretch_of
from virtage.plant.use import Use

_PIECES, _ROUNDS, _LONGEST_STEP = 7, 6, 1.0
_CONSTANT, _TREND, _GUESSED, _CURVE = 0, 1, 2, slice(3, None)
_SIZE = 3 + _PIECES
_RECENT_YEARS, _STEADYING = 0.5, 20.0
"""The half-life of "of late", and the failures by which that leans on the model."""
_EARLIEST_YEAR, _MOST_CONTRADICTED = 1800, 0.1
_A_YEAR = Concept(
    "year built build manufact install commission purchas acqui vintage jahr annee fabric constru",
    "yr ano anno jaar ar rok date datum fecha data laid",
)
_AN_AGE = {
    f"{of}{age}{unit}"
    for of in ("", "asset", "vehicle", "machine", "equipment")
    for age in ("age", "alter", "edad", "eta", "idade")
    for unit in ("", "years", "inyears", "yrs", "jahre", "anos", "ans")
}


def _pieces(ages: Array) -> Array:
    """Return how much of each piece of the curve these ages have run, along a new last axis."""
    return np.asarray((np.log2(1 + np.maximum(ages, 0))[..., None] - np.arange(_PIECES)).clip(0, 1))


@dataclass
class AgeCurves:
    ages: Array  # by system: in years now, or a guess
    known: Array  # by system: whether the data give that age
    guessed: Array  # by system: whether not even a meter hints at it
    dated: list[str]  # the attributes that stand for age, which a new asset does not inherit
    means: Array  # by group: the coefficients' posterior mean
    roots: Array  # by group: the square root of their covariance
    seen: Array  # by group: the youngest and the oldest age watched, of those that are no guess

    def coefficients(self, draws: int) -> Array:
        """Draw them by group and draw. The groups share their luck, as they share the curve."""
        scores = np.random.default_rng(0).standard_normal((draws // 2, _SIZE))
        return np.asarray(self.means[:, None] + np.vstack([scores, -scores]) @ self.roots)

    @staticmethod
    def logs(coefficients: Array, ages: Array, guessed: Array | bool = False) -> Array:
        """Return the log factor. The coefficients' leading axes must broadcast against the ages."""
        curve = np.einsum("...k,...k->...", coefficients[..., _CURVE], _pieces(ages))
        return np.asarray(
            coefficients[..., _CONSTANT] + coefficients[..., _GUESSED] * guessed + curve
        )

    def of_own(self, groups: Array, years: Array) -> Array:
        """Return each system's factor at these many years from now, by system and time."""
        found, guessed = np.empty((len(groups), len(years))), self.guessed
        for at, year in enumerate(years.tolist()):
            # What a guessed age did in the past is its trend, and the curve only ahead.
            ages, means = self.ages + np.where(guessed, max(year, 0), year), self.means[groups]
            found[:, at] = self.logs(means, ages, guessed) + means[:, _TREND] * guessed * min(
                year, 0
            )
        return np.exp(found)


def _dating(record: Record) -> dict[str, Array]:
    """Return the attributes that tell an age, each as the systems' ages in years.

    They are named as an age; or as a year, and hold calendar years before the first orders.
    Numbers alone do not tell, since an engine of 1,995 cc was not built in that year.
    """
    rows, found = [record.fleet.covariates[each] for each in record.systems], {}
    # Day 1 is the first of the year 1.
    now = 1 + float(record.in_years(np.zeros(1))[0])
    for name in sorted({name for row in rows for name in row}):
        values = [row.get(name) for row in rows]
        if any(isinstance(each, str) for each in values):
            continue
        numbers = np.array(values, float)
        if not np.isfinite(numbers).any():
            continue
        least, most = np.nanmin(numbers), np.nanmax(numbers)
        if name in _A_YEAR and least >= _EARLIEST_YEAR and most <= now + 1:
            ages = (now - numbers - 0.5 * (numbers % 1 == 0)).clip(0)
            if np.mean(ages + 2 < -record.first_orders / record.year) <= _MOST_CONTRADICTED:
                found[name] = ages
        elif plain(name) in _AN_AGE and least >= 0 and most < 2**_PIECES:
            found[name] = numbers
    return found


def _ages(record: Record, use: Use | None, dating: dict[str, Array]) -> tuple[Array, Array, Array]:
    """Return each system's age now, whether it is known, and whether it is a mere guess."""
    is_older = (record.new == 0) & (record.births <= record.zeros + record.slack)
    stated = (record.new == 1) | (~is_older & (record.births < record.starts - record.slack))
    arrived = ~is_older & ((record.today is None) | (record.starts > record.edges[1]))
    ages = np.where(stated, -record.births / record.year, np.nan)
    for own in sorted(dating.values(), key=lambda each: -np.nanmedian(each)):
        ages = np.where(np.isnan(ages), own, ages)
    ages = np.where(np.isnan(ages) & arrived, -record.births / record.year, ages)
    known, watched = np.isfinite(ages), -record.births / record.year
    if use:
        ages = np.where(known, ages, watched + use.ages / record.year)
    guessed = np.isnan(ages)
    return np.where(guessed, 1.5 * record.span / record.year, ages), known, guessed


def _covariances(priors: Priors) -> tuple[Array, Array]:
    """Return the prior covariance of the coefficients that the plant shares, and of a group's."""
    shared = np.zeros((_SIZE, _SIZE))
    shared[_CURVE, _CURVE] = priors.age_slope**2 + priors.age_bend**2 * np.eye(_PIECES)
    shared[_TREND, _TREND], shared[_GUESSED, _GUESSED] = priors.age_trend**2, priors.age_guess**2
    return shared, shared * priors.own_ageing**2


def _score(
    design: Array, counts: Array, expected: Array, coefficients: Array
) -> tuple[Array, Array]:
    """Return one group's score and information. The arrays are by system and stretch."""
    means = expected * np.exp((design @ coefficients).clip(-10, 10))
    means *= counts.sum(0) / means.sum(0).clip(1e-300)
    rows, sums = design.reshape(-1, _SIZE), np.einsum("sb,sbk->bk", means, design)
    information = rows.T * means.ravel() @ rows - sums.T / counts.sum(0).clip(1e-300) @ sums
    return (counts - means).ravel() @ rows, information


def _posterior(scores: Array, informations: Array, priors: Priors) -> tuple[Array, Array]:
    """Return each group's mean and covariance, given the quadratics of their log-likelihoods."""
    shared, own = _covariances(priors)
    kept = np.linalg.inv(np.eye(_SIZE) + informations @ own)
    doubt = np.linalg.solve(np.eye(_SIZE) + shared @ (kept @ informations).sum(0), shared)
    pulls = np.einsum("gij,gj->gi", kept, scores)
    passed = kept.swapaxes(1, 2)
    means = passed @ (doubt @ pulls.sum(0)) + pulls @ own
    return means, own @ kept + passed @ doubt @ kept


def tempered(wear: Array, priors: Priors) -> Array:
    """Return a wear law's factor for the curves. A steep law spares new assets too much."""
    return np.asarray(priors.ageless + (1 - priors.ageless) * wear)


def fit_age_curves(
    record: Record, use: Use | None, exposure: Array, rates: RateFit, priors: Priors
) -> AgeCurves:
    """`exposure` is by system and bin, on the clock of use and of any wear."""
    expected, factors = rates.usual * exposure, rates.factors
    dating = _dating(record)
    ages, known, guessed = _ages(record, use, dating)
    firsts = np.union1d(origins_of(record, stretch_of(record, priors)), [0])
    counts, due, timed = (
        np.add.reduceat(each, firsts, 1)
        for each in (record.counts(record.failed), expected, expected * record.middles)
    )
    times = timed / due.clip(1e-300) / record.year
    then, undated = ages[:, None] + times * ~guessed[:, None], np.exp(-factors.logs(list(dating)))
    weights = (due > 0) / (rates.dispersion + due.sum(1, keepdims=True) / factors.shape)

    def rows(own: Array) -> tuple[Array, Array, Array]:
        unknown = guessed[own, None]
        columns = np.stack(np.broadcast_arrays(0.0, unknown * times[own], unknown), -1)
        design = np.concatenate([columns, _pieces(then[own])], -1)
        return design, counts[own] * weights[own], due[own] * weights[own] * undated[own, None]

    groups = list(map(rows, record.members))
    means = np.zeros((len(groups), _SIZE))
    for _ in range(_ROUNDS):
        found = [_score(*group, own) for group, own in zip(groups, means, strict=True)]
        scores, informations = map(np.array, zip(*found, strict=True))
        scores += np.einsum("gij,gj->gi", informations, means)
        aims, covariances = _posterior(scores, informations, priors)
        # Far from the counts, Newton's method overshoots.
        leaps = np.abs(aims - means).max(1, keepdims=True)
        means += (aims - means) * _LONGEST_STEP / np.maximum(leaps, _LONGEST_STEP)
    values, vectors = np.linalg.eigh(covariances)
    roots = vectors * np.sqrt(values.clip(0))[:, None] @ vectors.swapaxes(1, 2)
    # The constant makes the group's assets of late add up to what they had, under every draw.
    for group, own in enumerate(record.members):
        design, lately = groups[group][0], 0.5 ** (-times[own] / _RECENT_YEARS)
        usual = lately * due[own] + 1e-300
        aged = usual * undated[own, None] * np.exp((design @ means[group]).clip(-10, 10))
        surplus = ((lately * counts[own]).sum() + _STEADYING) / (usual.sum() + _STEADYING)
        means[group, _CONSTANT] = np.log(surplus * usual.sum() / aged.sum())
        roots[group, :, _CONSTANT] = -roots[group] @ np.tensordot(aged / aged.sum(), design, 2)
    watched = (due > 1e-3 * due.max(1, keepdims=True)) & ~guessed[:, None]
    seen = [
        (then[x][watched[x]].min(initial=np.inf), then[x][watched[x]].max(initial=0))
        for x in record.members
    ]
    return AgeCurves(ages, known, guessed, list(dating), means, roots, np.array(seen))
