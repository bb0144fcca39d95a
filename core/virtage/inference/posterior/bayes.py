"""The `bayes` estimator: posterior medians and credible intervals."""

import dataclasses
from collections.abc import Mapping
from functools import reduce

import numpy as np

from virtage.arrays import Array
from virtage.errors import Notice
from virtage.inference.cautions import data_cautions, estimate_cautions
from virtage.inference.estimates import Estimate, Fit, Posterior
from virtage.inference.estimators.estimator import Estimator, Point
from virtage.inference.estimators.frailty import FrailtyEstimator
from virtage.inference.options import CHAINS, POSTERIOR_PARTICLES
from virtage.inference.posterior.diagnostics import Mixing, mixing
from virtage.inference.posterior.laws import Law, weak_prior
from virtage.inference.posterior.mixture import learn_mixture, run_chains
from virtage.inference.posterior.sampler import Mover, Target, temper
from virtage.inference.summary import described
from virtage.models.priors import Prior

_MOVES, _FAIR_SHARE, _FIRST_SWEEPS, _MOST_STEPS = 3, 0.05, 8, 4_000
_WANTED_R_HAT, _WANTED_DRAWS = 1.02, 2_500
_WORST_R_HAT, _FEWEST_DRAWS = 1.05, 400
_KEPT_DRAWS, _FACTOR_DRAWS = 2_000, 200


def _settled(found: Mixing, r_hat: float, draws: float) -> bool:
    return bool(found.r_hat.max() <= r_hat and found.effective_draws.min() >= draws)


def _chains(target: Target, laws: list[Law], rng: np.random.Generator) -> tuple[Array, Mixing]:
    """Run, twice as long each time, until the chains agree."""
    count = max(POSTERIOR_PARTICLES, 24 * len(laws))
    from_prior = np.column_stack([law.draw(count, rng) for law in laws])
    population = temper(target, from_prior, rng, _MOVES + len(laws) // 3)
    mixture, share = learn_mixture(target, population.points, rng)
    # The worse the mixture fits, the more the chains rely on walking.
    sweep = (30, 2) if share > _FAIR_SHARE else (16, 16)
    now, settling = run_chains(
        mixture, Mover(target, population.points, rng), population.take(slice(CHAINS)), 1, *sweep
    )
    mover = Mover(target, np.vstack([population.points, *settling[len(settling) // 2 :]]), rng)
    now, draws = run_chains(mixture, mover, now, _FIRST_SWEEPS, *sweep)
    found = mixing(draws)
    while not _settled(found, _WANTED_R_HAT, _WANTED_DRAWS) and len(draws) < _MOST_STEPS:
        now, more = run_chains(mixture, mover, now, len(draws) // sum(sweep), *sweep)
        draws = np.concatenate([draws, more])
        found = mixing(draws)
    return draws.reshape(-1, len(laws)), found


def posterior_fit(
    estimator: Estimator, priors: Mapping[str, Prior], confidence: float, seed: int
) -> tuple[Fit, Array, Array]:
    """The fit, the kernels' vector at the medians, and such vectors drawn from the posterior."""
    setup, rng, likelihood = estimator.setup, np.random.default_rng(seed), estimator.likelihood()
    laws = [Law(each, priors.get(each.name) or weak_prior(setup, each)) for each in setup.free]

    def named(points: Array) -> dict[str, Array]:
        return {law.name: law.values(points[:, at]) for at, law in enumerate(laws)}

    def thetas(points: Array) -> Array:
        return setup.theta({**setup.model.parameters, **named(points)})

    target = Target(
        lambda points: reduce(
            np.add, (law.log_prior(points[:, at]) for at, law in enumerate(laws))
        ),
        lambda points: likelihood(thetas(points)),
    )
    points, found = _chains(target, laws, rng)
    draws, tail = named(points), (1 - confidence) / 2
    estimates = {each.name: Estimate() for each in setup.unlearnable + setup.inert}
    for name, values in draws.items():
        lower, median, upper = np.quantile(values, [tail, 0.5, 1 - tail]).tolist()
        estimates[name] = Estimate(median, float(values.std()), lower, upper)
    middle = thetas(np.median(points, 0)[None])
    converged = _settled(found, _WORST_R_HAT, _FEWEST_DRAWS)
    warnings = [*data_cautions(setup), *estimate_cautions(setup, estimates)]
    if weak := [law.name for law in laws if law.name not in priors]:
        message = f"{', '.join(weak)} had no prior, and got the weak one under `posterior.priors`."
        warnings.append(Notice("default_priors", message))
    if not converged:
        message = (
            f"The chains do not agree (R-hat {found.r_hat.max():.2f}, "
            f"{found.effective_draws.min():.0f} effective draws), so do not rely on these numbers. "
            "Give narrower priors, or choose a simpler model."
        )
        warnings.append(Notice("not_converged", message))
    point = Point(middle[0], float(likelihood(middle)[0]), converged)
    cells = np.atleast_2d(np.cov(list(draws.values()))).tolist()
    covariance = {
        a: dict(zip(draws, row, strict=True)) for a, row in zip(draws, cells, strict=True)
    }
    posterior = Posterior(
        priors={law.name: law.prior for law in laws},
        chains=CHAINS,
        draws=len(points),
        r_hat=dict(zip(draws, found.r_hat.tolist(), strict=True)),
        effective_draws=dict(zip(draws, found.effective_draws.round().tolist(), strict=True)),
    )
    fit = dataclasses.replace(
        described(setup, point, estimates, covariance, confidence, warnings),
        estimator="bayes",
        intervals="credible",
        posterior=posterior,
        seed=seed,
    )
    kept = thetas(points[rng.choice(len(points), _KEPT_DRAWS, replace=False)])
    if isinstance(estimator, FrailtyEstimator):
        fit.risk_factors = estimator.risk_factors(kept[:_FACTOR_DRAWS], confidence)
    return fit, point.theta, kept
