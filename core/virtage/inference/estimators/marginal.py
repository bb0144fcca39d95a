"""The `qmi` estimator: the likelihood averaged over random factors by quasi-Monte Carlo."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import optimize, special

from virtage.arrays import Array
from virtage.errors import Notice
from virtage.inference.coordinates import Coordinates
from virtage.inference.estimates import Fit
from virtage.inference.estimators.design import replicate_buffer, replicate_simulator
from virtage.inference.estimators.estimator import Estimator, Likelihood, Point, empty_mixture
from virtage.kernels import records as r
from virtage.kernels.lane_memory import as_floats, lane_array
from virtage.kernels.lanes import WIDTH, LaneArray
from virtage.kernels.likelihood.factors import Points, marginal_likelihood
from virtage.kernels.likelihood.workspace import workspace
from virtage.kernels.packing.catalogue import Parameter
from virtage.kernels.records import Histories, Mixture
from virtage.kernels.sampling.simulation import simulate_fleet
from virtage.kernels.sampling.statistics import fit_statistics

POINTS, _NODES, _DIFFERENCE = 1_024, 40, 1e-7
_CHECK_POINTS, _CHECKS = 8_192, 3
# In log-likelihood per system: beyond this the points no longer cover the factors' space.
_POOR_INTEGRATION = 0.02
_NO_MIXTURE = Mixture(np.zeros((0, 1)), np.zeros(0), np.zeros(1, np.int64), np.zeros(0))
_NO_TRACE = np.zeros((0, 3))


@functools.lru_cache(maxsize=64)
def _strata(uses: int, count: int, scrambling: int) -> Array:
    """Scrambled Sobol points, as the stratum of each. Every axis has one point in each stratum."""
    from scipy.stats import qmc  # A second to import, which other models need not pay.

    points = qmc.Sobol(2 * uses, rng=scrambling).random(count)
    return np.asarray((points.T * count).astype(int))


@functools.cache
def _interpolation(count: int) -> tuple[Array, Array, Array]:
    """Chebyshev nodes among the normal scores of the strata's middles; and the matrices from values
    there to the last coefficients, and to values at the middles.
    """
    scores, nodes = special.ndtri((np.arange(count) + 0.5) / count), chebyshev.chebpts1(_NODES)
    coefficients = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    at_middles = chebyshev.chebvander(scores / scores[-1], _NODES - 1) @ coefficients
    return special.ndtr(nodes * scores[-1]), coefficients[-3:], at_middles


@np.errstate(all="ignore")
def _at_middles(quantile: Callable[[Array], Array], count: int) -> Array | None:
    """Quantiles are slow, so they are interpolated where that is as good. None elsewhere."""
    shares, last, spread = _interpolation(count)
    values = quantile(shares)
    return np.asarray(spread @ values) if np.abs(last @ values).max() < 1e-8 else None


@functools.lru_cache(maxsize=64)
def _beta_quantiles(mean: float, concentration: float, count: int) -> Array:
    u, v = mean * concentration, (1 - mean) * concentration

    def logit(shares: Array) -> Array:
        # Each is found from the end that it is nearer to, which keeps its digits.
        low = shares < special.betainc(u, v, 0.5)
        shapes = np.where(low, [[u], [v]], [[v], [u]])
        near = special.betaincinv(*shapes, np.where(low, shares, 1 - shares))
        return np.asarray(np.where(low, 1, -1) * special.logit(near))

    if (logits := _at_middles(logit, count)) is not None:
        return np.asarray(special.expit(logits))
    return np.asarray(special.betaincinv(u, v, (np.arange(count) + 0.5) / count))


@functools.lru_cache(maxsize=64)
def _log_gamma_quantiles(shape: float, count: int) -> Array:
    def log_quantile(shares: Array) -> Array:
        return np.asarray(np.log(np.maximum(special.gammaincinv(shape, shares) / shape, 1e-300)))

    found = _at_middles(log_quantile, count)
    return log_quantile((np.arange(count) + 0.5) / count) if found is None else found


def to_lanes(values: Array) -> LaneArray:
    lanes = lane_array(values.size // WIDTH)
    as_floats(lanes)[:] = values.reshape(-1, WIDTH)
    return lanes


class Uses(NamedTuple):
    """The maintenances with random factors in a data set."""

    rows: Array
    systems: Array
    ranks: Array  # how many came before on the same system


class MarginalEstimator(Estimator):
    name = "qmi"

    def uses(self, data: Histories) -> Uses:
        actions = data.rows["action"]
        rows = np.flatnonzero(
            (actions >= r.CM) & (self.layout.effects["kind"][np.maximum(actions, 0)] == r.RANDOM)
        )
        systems = np.searchsorted(data.offsets, rows, "right") - 1
        return Uses(rows, systems, np.arange(len(rows)) - np.searchsorted(systems, systems))

    def follower(self, data: Histories, blocks: int) -> Callable[..., Array]:
        """Gives each system's log-likelihood, averaged over points in so many blocks."""
        layout, order = self.layout, np.argsort(np.diff(data.offsets), kind="stable")
        work = workspace(layout, self.setup.blueprint.size, 0, 1, blocks)

        def follow(
            theta: Array, points: Points, trace: Array = _NO_TRACE, mixture: Mixture = _NO_MIXTURE
        ) -> Array:
            risks, out = data.covariates @ theta[layout.first_covariate :], np.empty(len(order))
            marginal_likelihood(
                layout, work, data, points, theta, order, risks, trace, mixture, out
            )
            return out

        return follow

    def averaged(
        self, data: Histories, count: int = POINTS, scrambling: int = 0
    ) -> Callable[..., Array]:
        """The same at Sobol points, from the parameters alone."""
        follow, points = self.follower(data, count // WIDTH), self._sampler(data, count, scrambling)
        return lambda theta, **outputs: follow(theta, points(theta), **outputs)

    def _sampler(self, data: Histories, count: int, scrambling: int) -> Callable[[Array], Points]:
        """Maps parameters to the factors' values at fixed Sobol points, reusing one room."""
        depth = int(self.uses(data).ranks.max(initial=0)) + 1
        # Rounding the depth up keeps a system's points the same whatever its neighbours are.
        strata = _strata(-(-depth // 32) * 32, count, scrambling)[: 2 * depth]
        random = self.layout.effects["kind"] == r.RANDOM
        firsts = self.layout.effects["first"][random]
        starts = np.tile((np.cumsum(random) - 1) * depth, (len(data.offsets) - 1, 1))

        blocks, (of_ages, of_boosts) = count // WIDTH, (strata[0::2].ravel(), strata[1::2].ravel())
        lanes = [lane_array(len(firsts) * depth * blocks) for _ in range(2)]
        ages, boosts = (as_floats(each).reshape(len(firsts), -1) for each in lanes)
        room = Points(lanes[0], lanes[1], starts, blocks, lane_array(blocks))

        def points(theta: Array) -> Points:
            laws = [theta[first : first + 4].tolist() for first in firsts]
            for law, own_ages, own_boosts in zip(laws, ages, boosts, strict=True):
                _beta_quantiles(law[0], law[1], count).take(of_ages, out=own_ages, mode="clip")
                _log_gamma_quantiles(law[3], count).take(of_boosts, out=own_boosts, mode="clip")
                own_boosts += math.log(law[2])
            return room

        return points

    def climb(
        self, objective: Callable[[Array], float], parameters: list[Parameter], theta: Array
    ) -> Point:
        """Maximise a function of the kernels' vector, over some parameters, from `theta`."""
        if not parameters:
            return Point(theta, objective(theta), True)
        space, size = Coordinates(self.setup, parameters, theta), max(self.setup.fleet.failures, 1)

        def losses(scaled: Array) -> Array:
            values = np.array(
                [-objective(each) / size for each in space.thetas(scaled * space.units)]
            )
            # Damped, so that a wild trial step cannot stall the line search.
            damped = np.where(values < math.inf, 100 + np.log(values / 100), 1e3)
            return np.where(values < 100, values, damped)

        @functools.lru_cache(maxsize=1)
        def loss(*scaled: float) -> float:
            return float(losses(np.array([scaled]))[0])

        def slopes(scaled: Array) -> Array:
            steps = np.where(scaled + _DIFFERENCE > bounds.ub, -_DIFFERENCE, _DIFFERENCE)
            return np.asarray((losses(scaled + np.diag(steps)) - loss(*scaled)) / steps)

        bounds = optimize.Bounds(space.low / space.units, space.high / space.units)
        with np.errstate(all="ignore"):
            best = optimize.minimize(
                lambda scaled: loss(*scaled),
                space.start / space.units,
                method="SLSQP",
                jac=slopes,
                bounds=bounds,
                options={"ftol": 1e-7, "maxiter": 300},
            )
        found = np.where(best.x < bounds.lb + 1e-9, space.low, best.x * space.units)
        theta = space.thetas(np.where(best.x > bounds.ub - 1e-9, space.high, found)[None])[0]
        return Point(theta, objective(theta), bool(best.success))

    def _starts(self, data: Histories) -> list[Array]:
        """From the data's failure rate alone."""
        setup, observed = self.setup, data.rows["observed"] == 1
        failures = np.count_nonzero(observed & (data.rows["action"] == r.CM))
        life = (
            float(data.rows["time"][data.offsets[1:] - 1].sum() - setup.fleet.starts.sum())
            / failures
        )
        starts = []
        for shape in (0.6, 1.2, 3.0):
            for stretch in (0.5, 1.0, 2.0):
                guess = {
                    "scale": life * stretch,
                    "shape": shape,
                    "intercept": -math.log(life * stretch),
                    "mu": math.log(life * stretch),
                    "sigma": 1 / shape,
                }
                values = dict(setup.model.parameters)
                for each in setup.free:
                    value = 0.5 if each.role == r.RHO_AXIS else guess.get(each.name, each.neutral)
                    values[each.name] = min(max(value, each.bounds[0]), each.bounds[1])
                starts.append(setup.blueprint.theta(values))
        return starts

    def estimate(self, data: Histories) -> Point:
        setup, by_system = self.setup, self.averaged(data)

        def likelihood(theta: Array) -> float:
            return float(by_system(theta).sum())

        starts = self._starts(data) if setup.free else [setup.theta(setup.model.parameters)]
        return self.climb(likelihood, setup.free, max(starts, key=likelihood))

    def best(self) -> Point:
        return self.maximise()

    def maximise(self, density: float = 1.0) -> Point:
        return self.estimate(self.setup.histories)

    def likelihood(self, count: int = POINTS, scrambling: int = 0) -> Likelihood:
        by_system = self.averaged(self.setup.histories, count, scrambling)
        return lambda thetas: np.array([by_system(theta).sum() for theta in thetas])

    def trace(self, point: Point, data: Histories | None = None) -> Array:
        data = data or self.setup.histories
        trace = np.zeros((len(data.rows), 3))
        self.averaged(data)(point.theta, trace=trace)
        return trace

    def presenter(self, data: Histories) -> Callable[..., Mixture]:
        follow = self.averaged(data)

        def present(theta: Array) -> Mixture:
            mixture = empty_mixture(self.layout, data, POINTS * (len(data.offsets) - 1))
            follow(theta, mixture=mixture)
            return mixture

        return present

    def replicates(self, truth: Array, seed: int, testing: bool, first: int, count: int) -> Array:
        run, room = replicate_simulator(self.setup, truth), replicate_buffer(self.setup)
        out = np.full((count, r.FIRST_PARAMETER + len(truth)), np.nan)
        for index, outcome in enumerate(out):
            if simulate_fleet(run, seed, first + index, room.rows, room.offsets) != r.FINISHED:
                continue
            data = room._replace(rows=room.rows[: room.offsets[-1]])
            if not ((data.rows["action"] == r.CM) & (data.rows["observed"] == 1)).any():
                continue
            point = self.estimate(data)
            outcome[r.LOG_LIKELIHOOD], outcome[r.CONVERGED] = point.log_likelihood, point.converged
            outcome[r.FIRST_PARAMETER :] = point.theta
            if testing:
                scratch = np.empty((4, len(data.rows)))
                fit_statistics(data, self.trace(point, data), scratch, outcome[r.FIRST_STATISTIC :])
        return out

    def annotate(self, fit: Fit, point: Point) -> None:
        """Measure the integration error against eight times the points, scrambled anew."""
        finer = [
            self.likelihood(_CHECK_POINTS, 1 + n)(point.theta[None])[0] for n in range(_CHECKS)
        ]
        error = fit.integration_error = math.sqrt(
            np.mean((np.array(finer) - point.log_likelihood) ** 2)
        )
        if error > _POOR_INTEGRATION * len(self.setup.fleet):
            message = (
                f"The histories are too long for the integration, whose error is about {error:.2g} "
                "in log-likelihood. Treat the estimates as rough, or use ara_inf."
            )
            fit.warnings.append(Notice("integration_error", message))
