"""Maximum likelihood in the kernels, for every model without random factors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.inference.estimators.design import replicate_buffer, replicate_simulator
from virtage.kernels import records as r
from virtage.kernels.likelihood.evaluation import evaluate
from virtage.kernels.likelihood.filtering import final_states
from virtage.kernels.likelihood.workspace import Workspace, search_space, workspace
from virtage.kernels.packing.catalogue import Parameter
from virtage.kernels.packing.setup import Setup
from virtage.kernels.records import Histories, Layout, Mixture, Search
from virtage.kernels.sampling.replicates import run_gains, run_replicates
from virtage.kernels.search.maximum import maximise
from virtage.kernels.search.objective import Problem

NO_TRACE, _NO_WEIGHTS = np.zeros((0, 1)), np.zeros(0)
# In log-likelihood, for a reported estimate. A replicate's last digits do not matter.
_TOLERANCE = 1e-10
_SHORT_HISTORY, _SHORT_WITH_FRAILTY, _SAME_PEAK = 200, 1_000, 1e-3
_UNSET = [0] * (len(r.AXIS.descr) - 5)


Likelihood = Callable[[Array], Array]
"""From parameter vectors to their log-likelihoods."""


class Point(NamedTuple):
    """An estimate. Its log-likelihood is NaN if there is none."""

    theta: Array
    log_likelihood: float
    converged: bool
    escaped: tuple[str, ...] = ()  # parameters that ran to the limit of what doubles hold
    factors: Array | None = None  # from the spacing estimator: age and hazard factor by use
    unsure: bool = False  # two searches ended on different peaks


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def kernel_bounds(parameter: Parameter) -> tuple[float, float]:
    """The bounds as the kernels hold them: q and the scale in logs."""
    low, high = parameter.bounds
    return (_log(low), _log(high)) if parameter.logged or parameter.name == "scale" else (low, high)


def _reach(parameter: Parameter) -> tuple[float, float]:
    low, high = kernel_bounds(parameter)
    return max(low, parameter.valid[0]) if parameter.role == r.GROWTH_AXIS else low, high


class Estimator:
    """Safe to share between threads: every call makes its own working arrays."""

    name: str | None = None

    def __init__(self, setup: Setup) -> None:
        self.setup, self.layout = setup, setup.layout

    def _workspace(
        self, data: Histories, summed: bool = False, simulated: bool = False
    ) -> Workspace:
        states = 1
        if self.layout.hidden:
            states = 2 + (len(data.rows) if simulated else int(np.diff(data.offsets).max()))
        rows, spells = len(data.rows) * summed, len(data.covariates)
        return workspace(self.layout, self.setup.blueprint.size, rows, spells, states)

    def _axis(self, parameter: Parameter) -> tuple[float, ...]:
        low, high = (-math.inf, math.inf) if parameter.role == r.LEVEL_AXIS else _reach(parameter)
        spread = 0.0
        if parameter.role == r.COVARIATE_AXIS:
            column = parameter.slot - self.layout.first_covariate
            spread = np.abs(self.setup.covariates[:, column]).max()
        return parameter.role, parameter.slot, low, high, spread, *_UNSET

    def search(self, tolerance: float, density: float = 1.0) -> Search:
        setup = self.setup
        fixed = setup.blueprint.theta(setup.model.parameters)
        location = kernel_bounds(setup.location)
        if setup.location not in setup.free:
            value = setup.model.parameters[setup.location.name]
            location = (math.log(value) if setup.location.name == "scale" else value,) * 2
        growths = (_reach(each) for each in setup.free if each.role == r.GROWTH_AXIS)
        growth = next(growths, (fixed[r.GROWTH],) * 2)
        axes = np.array([self._axis(each) for each in setup.searched], r.AXIS)
        limits = float(location[0]), float(location[1]), float(growth[0]), float(growth[1])
        return Search(axes, fixed, setup.concave, *limits, tolerance, density)

    def _problem(self, search: Search, data: Histories, simulated: bool = False) -> Problem:
        # The sums for rounded times give no compensator, which any other search needs.
        summed = search.concave or (self.setup.summable and not self.layout.step)
        work = self._workspace(data, summed, simulated)
        return Problem(self.layout, search, data, work, search_space(self.layout, search))

    def maximise(self, density: float = 1.0) -> Point:
        setup = self.setup
        if not setup.free:
            theta = setup.theta(setup.model.parameters)
            return Point(theta, float(self.likelihood()(theta[None])[0]), True)
        search = self.search(_TOLERANCE, density)
        theta = search.fixed.copy()
        value, converged = maximise(self._problem(search, setup.histories), theta)
        escaped = tuple(
            each.name
            for each, (_, slot, low, high, _, floor, ceiling, *_) in zip(
                setup.searched, search.axes.tolist(), strict=True
            )
            if slot != r.LEVEL and (low < floor == theta[slot] or theta[slot] == ceiling < high)
        )
        return Point(theta, value, converged, escaped)

    def best(self) -> Point:
        """The estimate to report. Short histories have the most peaks, and get a denser search."""
        setup = self.setup
        short = _SHORT_WITH_FRAILTY if setup.model.frailty and setup.summable else _SHORT_HISTORY
        if setup.cost_per_event <= 2 or len(setup.fleet.times) > short:
            return self.maximise()
        repairs = any(each.action is not None for each in setup.free)
        if not (setup.free and (setup.layout.hidden or (setup.model.frailty and repairs))):
            return self.maximise(2.0)
        # With bp or frailty, peaks can lie side by side. Two unlike grids check each other.
        best, other = sorted(map(self.maximise, (3.0, 5.0)), key=lambda each: -each.log_likelihood)
        return best._replace(unsure=best.log_likelihood - other.log_likelihood > _SAME_PEAK)

    def likelihood(self) -> Likelihood:
        """The function has working arrays of its own, so it serves one thread."""
        layout, data = self.layout, self.setup.histories
        work = self._workspace(data, self.setup.summable)

        def log_likelihoods(thetas: Array) -> Array:
            out = np.empty(len(thetas))
            evaluate(layout, work, data, np.ascontiguousarray(thetas), NO_TRACE, out)
            return out

        return log_likelihoods

    def trace(self, point: Point, data: Histories | None = None) -> Array:
        """The fitted process at the end of each row's interval."""
        data = data or self.setup.histories
        trace = np.zeros((len(data.rows), 3))
        evaluate(self.layout, self._workspace(data), data, point.theta[None], trace, np.empty(1))
        return trace

    def presenter(self, data: Histories) -> Callable[..., Mixture]:
        """From parameters to the state of each system at its end. It serves one thread."""
        room = len(data.offsets) + len(data.rows) * self.layout.hidden
        work = self._workspace(data)

        def present(theta: Array, weights: Array = _NO_WEIGHTS) -> Mixture:
            mixture = empty_mixture(self.layout, data, room)
            final_states(self.layout, work, data, theta, mixture, weights)
            return mixture

        return present

    def _refit(self, truth: Array, data: Histories) -> Problem:
        search = self.search(r.CLOSE)
        # Where the growth is free, this is only the start of Newton's method.
        search.fixed[r.GROWTH] = np.clip(truth[r.GROWTH], search.growth_low, search.growth_high)
        return self._problem(search, data, simulated=True)

    def replicates(self, truth: Array, seed: int, testing: bool, first: int, count: int) -> Array:
        """Simulate from `truth` and refit. The columns are in `records`.

        Replicates are rounded like the data. For a test they get statistics.
        """
        data = replicate_buffer(self.setup)
        problem, room = self._refit(truth, data), len(data.rows) * testing
        out = np.zeros((count, r.FIRST_PARAMETER + len(truth)))
        run = replicate_simulator(self.setup, truth)
        run_replicates(run, problem, seed, first, np.empty((room, 1)), np.empty((4, room)), out)
        return out

    def gains_over(
        self, null: "Estimator", truth: Array, seed: int, first: int, count: int
    ) -> Array:
        """What freeing the null's parameters adds to each replicate's peak; NaN if one fails."""
        data, out = replicate_buffer(self.setup), np.empty(count)
        narrow, wide = null._refit(truth, data), self._refit(truth, data)
        run = replicate_simulator(self.setup, truth)
        run_gains(run, narrow, wide, seed, first, np.empty_like(truth), out)
        return out


def empty_mixture(layout: Layout, data: Histories, room: int) -> Mixture:
    states = np.empty((room, layout.state_size))
    return Mixture(states, np.empty(room), data.offsets.copy(), np.zeros(room))


def systems_of(data: Histories, first: int, last: int) -> Histories:
    offsets = data.offsets[first : last + 1]
    rows = data.rows[offsets[0] : offsets[-1]]
    # Readings count from the end of the covariates, which so must stay.
    return Histories(rows, offsets - offsets[0], data.covariates[first:])
