"""The bootstrap's inner loop: simulate, refit and take the statistics, without leaving numba."""

import math

from numba import types

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.baselines import coordinates, integrate
from virtage.kernels.effects import covariate_risk, grow_older, maintain, renew, virtual_age
from virtage.kernels.jit import kernel, linked
from virtage.kernels.lane_math import exp
from virtage.kernels.lane_memory import set_window, window
from virtage.kernels.lanes import WIDTH, where
from virtage.kernels.likelihood.evaluation import filter_fleet
from virtage.kernels.likelihood.workspace import set_theta
from virtage.kernels.records import Histories, Layout
from virtage.kernels.sampling.simulation import fill_fleet
from virtage.kernels.sampling.simulator import Simulator
from virtage.kernels.sampling.statistics import take_statistics
from virtage.kernels.search.maximum import find_maximum
from virtage.kernels.search.objective import Problem


@linked(types.none)
def _trace_exposures(
    layout: Layout, theta: Array, state: Array, data: Histories, scratch: Array, out: Array
) -> None:
    """The filter's exposures for a model without bp or ari, sooner: the lanes hold rows."""
    ages, spans, risks = scratch[0], scratch[1], scratch[2]
    for system in range(len(data.offsets) - 1):
        risk, previous = covariate_risk(layout, theta, data.covariates, system), 0.0
        renew(layout, state)
        for position in range(data.offsets[system], data.offsets[system + 1]):
            row = data.rows[position]
            duration, previous = row.time - previous, row.time
            ages[position], risks[position] = virtual_age(state), risk
            spans[position] = duration * state[r.SPEED] if row.observed else 0.0
            grow_older(state, duration, 0.0)
            if row.action >= r.CM:
                maintain(layout, layout.effects[row.action], theta, state, row.degree)
            elif row.action == r.READING:
                risk = covariate_risk(layout, theta, data.covariates, int(row.degree))
    count = data.offsets[-1]
    for first in range(0, count, WIDTH):
        age, span = window(ages[:count], first, 1.0), window(spans[:count], first, 0.0)
        end, width = coordinates(layout.power_law, theta, age, where(span > 0.0, span, 1.0))
        exposure = integrate(theta, end, width)[0]
        if layout.scaled:
            exposure *= exp(window(risks[:count], first, 0.0))
        set_window(out, first, where(span > 0.0, exposure, 0.0))


@kernel
def run_replicates(
    truth: Simulator,
    problem: Problem,
    seed: int,
    first: int,
    trace: Array,
    scratch: Array,
    out: Array,
) -> None:
    """Fill each row of `out` from its own stream. A failed replicate's log-likelihood is NaN.

    The problem's data are the buffer that each replicate is simulated into.
    """
    data = problem.data
    for index in range(len(out)):
        outcome = out[index]
        outcome[r.LOG_LIKELIHOOD] = math.nan
        if fill_fleet(truth, seed, first + index, data.rows, data.offsets) != r.FINISHED:
            continue
        theta = outcome[r.FIRST_PARAMETER :]
        outcome[r.LOG_LIKELIHOOD], outcome[r.CONVERGED] = find_maximum(problem, theta)
        if len(trace) and not math.isnan(outcome[r.LOG_LIKELIHOOD]):
            if problem.search.concave and not problem.layout.step:
                _trace_exposures(problem.layout, theta, truth.state, data, scratch, trace)
            else:
                set_theta(problem.work, theta)
                tolerance = problem.search.tolerance
                filter_fleet(problem.layout, problem.work, data, tolerance, False, trace)
            take_statistics(data, trace, scratch, outcome[r.FIRST_STATISTIC :])


@kernel
def run_gains(
    truth: Simulator,
    narrow: Problem,
    wide: Problem,
    seed: int,
    first: int,
    theta: Array,
    out: Array,
) -> None:
    """For each replicate, how far the wide model's peak lies above the narrow one's, or NaN.

    The two problems share one buffer for their data.
    """
    data = wide.data
    for index in range(len(out)):
        out[index] = math.nan
        if fill_fleet(truth, seed, first + index, data.rows, data.offsets) == r.FINISHED:
            out[index] = find_maximum(wide, theta)[0] - find_maximum(narrow, theta)[0]
