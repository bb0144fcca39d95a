"""The fast likelihood: level and growth profiled out, for models without bp or ari.

Given the virtual ages, log L = n level + growth * sum(u) - exp(level) * integral of exp(growth u),
up to a constant. The level has a closed form, and what is left is concave in the growth.
"""

import math
from typing import NamedTuple

from virtage.kernels import records as r
from virtage.kernels.baselines import FLAT, WIDEST, coordinates, decay
from virtage.kernels.effects import (
    IMPOSSIBLE,
    covariate_risk,
    grow_older,
    maintain,
    renew,
    take_logs,
    virtual_age,
)
from virtage.kernels.jit import helper, inline
from virtage.kernels.lane_math import fade, log
from virtage.kernels.lanes import (
    Lanes,
    any_lane,
    every_lane,
    highest_lane,
    magnitude,
    maximum,
    minimum,
    spread,
    where,
)
from virtage.kernels.records import Histories, Layout, Search
from virtage.kernels.workspace import Workspace

STEEPEST = 300.0
"""The most that a log-linear log hazard may change over the ages seen."""
_PREDICTED = 5.0


class _Sums(NamedTuple):
    failures: float
    total: Lanes  # of u at the failures
    constant: Lanes  # the sum of their log factors
    lowest: Lanes  # the range of u
    highest: Lanes
    runs: int


@inline
def _scales_whole_ages(layout: Layout, work: Workspace) -> bool:
    """Whether every maintenance moves u down by a step that does not depend on the age."""
    holds = layout.power_law and not any_lane(work.theta[r.SHIFT] > 0.0)
    for action in range(len(layout.effects)):
        effect = layout.effects[action]
        if effect.memory != r.UNLIMITED or effect.kind >= r.RECORDED:
            return False
        holds = holds and not any_lane(work.logs[2 * action] > 0.0)
    return holds


@inline
def _walk(layout: Layout, work: Workspace, data: Histories) -> _Sums:
    """Store intervals of u whose integrals add up to the compensator, in runs of one width.

    They are the climbs between maintenances. Or they are the drops at the maintenances and the
    way down from the last age, which add up to the same; these need one logarithm, not two.
    """
    theta, state, ends, widths = work.theta, work.states, work.scratch, len(work.runs)
    take_logs(layout, theta, work.logs)
    scales, failures, stored, runs = _scales_whole_ages(layout, work), 0.0, 0, 0
    total, constant = spread(0.0), spread(0.0)
    lowest, highest = spread(0.0), spread(-math.inf)
    for system in range(len(data.offsets) - 1):
        risk = work.risks[system] = covariate_risk(layout, theta, data.covariates, system)
        renew(layout, state)
        first, last = data.offsets[system], data.offsets[system + 1]
        drops = scales and first < last and data.rows[first].observed
        previous, previous_width = 0.0, spread(math.nan)
        for position in range(first, last):
            row = data.rows[position]
            duration, previous = row.time - previous, row.time
            age, span = virtual_age(state), duration * state[r.SPEED]
            if drops or (row.observed and duration > 0):
                if drops:
                    end, width = maximum(log(age + span), -WIDEST), spread(WIDEST)
                    if position < last - 1:
                        fall = work.logs[2 * row.action] if row.action >= r.CM else spread(0.0)
                        width = minimum(0.0 - fall, WIDEST)
                else:
                    end, width = coordinates(layout.power_law, theta, age, span)
                lowest, highest = minimum(age, lowest), maximum(end, highest)
                if row.action == r.CM and duration > 0:
                    failures += 1
                    total += end
                    constant += risk + state[r.LOG_SPEED]
                if not every_lane(width == previous_width):
                    ends[widths + runs], work.runs[runs, 1] = width, system
                    runs, previous_width = runs + 1, width
                ends[stored] = end
                stored = work.runs[runs - 1, 0] = stored + 1
            grow_older(state, duration, 0.0)
            if row.action >= r.CM:
                maintain(layout, layout.effects[row.action], theta, state, spread(row.degree))
    return _Sums(failures, total, constant, lowest, highest, runs)


@inline
def _moments(
    work: Workspace, runs: int, growth: Lanes, highest: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """S = sum of g [exp(growth u)] over the intervals, and its two derivatives in the growth."""
    ends, widths, position = work.scratch, len(work.runs), 0
    total, first, second = spread(0.0), spread(0.0), spread(0.0)
    for run in range(runs):
        risk, width = work.risks[work.runs[run, 1]], ends[widths + run]
        tops, means, squares = spread(0.0), spread(0.0), spread(0.0)
        while position < work.runs[run, 0]:
            end = ends[position] - highest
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
    failures, total, constant, lowest, highest, runs = _walk(layout, work, data)
    low, high = spread(search.growth_low), spread(search.growth_high)
    free = search.growth_low < search.growth_high
    # The derivatives cancel at slope 0, so they are taken just beside it.
    least = spread(FLAT)
    if layout.power_law:
        constant -= total
    elif free:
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
        if not any_lane(magnitude(gain) > allowed):
            break
    work.theta[r.GROWTH] = growth
    work.theta[r.LEVEL] = math.log(failures) - log_integral - growth * highest
    return value + constant + failures * (math.log(failures) - 1)
