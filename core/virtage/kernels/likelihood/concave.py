"""The fast likelihood: level and growth profiled out, for models without bp or ari.

Given the virtual ages, log L = n level + growth * sum(u) - exp(level) * integral of exp(growth u),
up to a constant. The level has a closed form, and what is left is concave in the growth.
"""

import math

from virtage.kernels import records as r
from virtage.kernels.baselines import FLAT, decay
from virtage.kernels.effects import IMPOSSIBLE
from virtage.kernels.jit import helper, inline
from virtage.kernels.lane_math import exp, fade, log
from virtage.kernels.lanes import (
    Lanes,
    any_lane,
    highest_lane,
    magnitude,
    maximum,
    minimum,
    spread,
    where,
)
from virtage.kernels.likelihood.intervals import store_intervals
from virtage.kernels.likelihood.workspace import Workspace
from virtage.kernels.records import Histories, Layout, Search

STEEPEST = 300.0
"""The most that a log-linear log hazard may change over the ages seen."""
_PREDICTED = 5.0


@inline
def _moments(
    work: Workspace, runs: int, growth: Lanes, highest: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """S = sum of g [exp(growth u)] over the intervals, and its two derivatives in the growth."""
    position = 0
    total, first, second = spread(0.0), spread(0.0), spread(0.0)
    for run in range(runs):
        risk, width = work.risks[work.runs[run, 1]], work.widths[run]
        tops, means, squares = spread(0.0), spread(0.0), spread(0.0)
        while position < work.runs[run, 0]:
            end = work.scratch[position] - highest
            top = fade(growth * end + risk)
            tops, means, squares = tops + top, means + top * end, squares + top * end * end
            position += 1
        loss = decay(growth * width)
        reach = width * (1.0 + loss)
        total -= tops * loss
        first += tops * reach - means * loss
        second += (2.0 * means - tops * width) * reach - squares * loss
    return total, first, second


@inline
def power_law_likelihood(layout: Layout, work: Workspace, data: Histories) -> Lanes:
    """log L at `work.theta` itself."""
    sums, constant = store_intervals(layout, work, data)
    level, growth = work.theta[r.LEVEL], work.theta[r.GROWTH]
    integral = _moments(work, sums.runs, growth, sums.highest)[0] / growth
    compensator = exp(level + growth * sums.highest) * integral
    return sums.failures * level + growth * sums.total + constant - compensator


@inline
def shortfall(value: Lanes) -> Lanes:
    return highest_lane(maximum(value, IMPOSSIBLE)) - value


@helper
def profile(
    layout: Layout, search: Search, work: Workspace, data: Histories, tolerance: float
) -> Lanes:
    """The highest log-likelihood over level and growth, which are left in `work.theta`.

    Newton's method starts from the growth found there, and stops when a step gains less than a
    few times `tolerance`; that last gain is predicted, not evaluated, and errs by far less.
    A lane that falls far short of the best needs less care, in proportion.
    """
    (failures, total, lowest, highest, _, runs), constant = store_intervals(layout, work, data)
    low, high = spread(search.growth_low), spread(search.growth_high)
    free = search.growth_low < search.growth_high
    # The derivatives cancel at slope 0, so they are taken just beside it.
    least = spread(FLAT)
    if free and not layout.power_law:
        limit = STEEPEST / (highest - lowest)
        low, high = minimum(maximum(low, 0.0 - limit), high), maximum(minimum(high, limit), low)
        least = 1e-7 * limit
    total -= failures * highest
    growth = minimum(maximum(work.theta[r.GROWTH], low), high)
    below, above = spread(-math.inf), spread(math.inf)
    value = log_integral = spread(0.0)
    for _ in range(60):
        growth = where(growth * growth < least * least, least, growth)
        integral, first, second = _moments(work, runs, growth, highest)
        inverse, mean = 1.0 / growth, first / integral
        log_integral = log(integral * inverse)
        value = growth * total - failures * log_integral
        if not free:
            break
        slope = total - failures * (mean - inverse)
        curvature = maximum(failures * (second / integral - mean * mean + inverse * inverse), FLAT)
        below, above = where(slope > 0.0, growth, below), where(slope < 0.0, growth, above)
        step = slope / curvature
        if layout.power_law:
            # Newton in 1 / shape is exact for the power-law process, and close for the rest.
            step /= maximum(1.0 - step * inverse, 0.2)
        # Left alone, the steps can swing for ever between the two ends of the bracket.
        swings = magnitude(step) > 0.75 * (above - below)
        target = where(swings, 0.5 * (below + above), growth + step)
        target = minimum(maximum(target, low), high)
        step = target - growth
        if layout.power_law:
            bend = growth * growth * log(target * inverse) - growth * step
        else:
            bend = -0.5 * step * step
        gain = slope * step + curvature * bend
        log_integral += (step * total - gain) / failures
        value, growth = value + gain, target
        allowed = tolerance * (_PREDICTED + 2.0 * shortfall(value + constant))
        doubt = magnitude(gain)
        if layout.power_law and tolerance >= r.CLOSE:
            # The error of a predicted gain shrinks with the step, which is short for many failures.
            doubt *= minimum(6.0 * magnitude(step) * inverse, 1.0)
        if not any_lane(doubt > allowed):
            break
    work.theta[r.GROWTH] = growth
    work.theta[r.LEVEL] = math.log(failures) - log_integral - growth * highest
    return value + constant + failures * (math.log(failures) - 1)
