"""The fast likelihood: level and growth profiled out, for models without bp or ari.

Given the virtual ages, log L = n level + growth * sum(u) - exp(level) * integral of exp(growth u),
up to a constant. The level has a closed form, and what is left is concave in the growth.
"""

import math
from typing import NamedTuple

from virtage.kernels import records as r
from virtage.kernels.baselines import FLAT
from virtage.kernels.effects import IMPOSSIBLE
from virtage.kernels.jit import inline, linked
from virtage.kernels.lane_math import bounded_log, exp, log
from virtage.kernels.lanes import (
    Lanes,
    any_lane,
    by_precision,
    highest_lane,
    lanes_type,
    like,
    magnitude,
    maximum,
    minimum,
    singles,
    spread,
    where,
)
from virtage.kernels.likelihood.intervals import store_intervals
from virtage.kernels.likelihood.stepped import Pieces, best_level, store_pieces
from virtage.kernels.likelihood.sums import moments
from virtage.kernels.likelihood.workspace import Workspace
from virtage.kernels.records import Histories, Layout, Search

STEEPEST = 300.0
"""The most that a log-linear log hazard may change over the ages seen."""
_PREDICTED, _MOST_STEPS = 5.0, 60


class Care(NamedTuple):
    """What an evaluation may neglect."""

    tolerance: float
    rough: bool  # singles will do
    rival: float  # the best value so far, or -inf


@inline
def shortfall(value: Lanes, rival: float) -> Lanes:
    """Of the best lane, or of a rival from earlier."""
    return highest_lane(maximum(value, max(rival, IMPOSSIBLE))) - value


@inline
def _at_best_level(
    failures: float, total: Lanes, growth: Lanes, sums: tuple[Lanes, Lanes, Lanes]
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """From the moments: the value, its slope and curvature in the growth, and the level."""
    share, inverse = 1.0 / like(sums[0], growth), 1.0 / growth
    mean, scale = like(sums[1], growth) * share, failures * growth * share
    # The sum is NaN for an infinite scale.
    level = where(scale > 0.0, bounded_log(scale) + 0.0 * scale, math.nan)
    slope = total - failures * (mean - inverse)
    curvature = failures * (like(sums[2], growth) * share - mean * mean + inverse * inverse)
    return growth * total + failures * level, slope, curvature, level


@inline
def _newton_step(
    power_law: bool,
    growth: Lanes,
    slope: Lanes,
    curvature: Lanes,
    bracket: tuple[Lanes, Lanes],
    bounds: tuple[Lanes, Lanes],
) -> tuple[Lanes, Lanes, Lanes, tuple[Lanes, Lanes]]:
    """The next growth, the gain predicted, the log of its ratio to this one, and a new bracket."""
    curvature, inverse = maximum(curvature, by_precision(growth, FLAT, 1e-30)), 1.0 / growth
    below, above = where(slope > 0.0, growth, bracket[0]), where(slope < 0.0, growth, bracket[1])
    # Newton in 1 / shape is exact for the power-law process, and close for the rest.
    step = slope / (
        maximum(curvature - slope * inverse, 0.2 * curvature) if power_law else curvature
    )
    # Left alone, the steps can swing for ever between the two ends of the bracket.
    swings = magnitude(step) > 0.75 * (above - below)
    target = where(swings, 0.5 * (below + above), growth + step)
    target = minimum(maximum(target, bounds[0]), bounds[1])
    step = target - growth
    stretch = bounded_log(target * inverse) if power_law else 0.0 * step
    bend = growth * (growth * stretch - step) if power_law else -0.5 * step * step
    return target, slope * step + curvature * bend, stretch, (below, above)


@inline
def _allowed(care: Care, value: Lanes) -> Lanes:
    """The gain that may be predicted and not evaluated."""
    return care.tolerance * (_PREDICTED + 2.0 * shortfall(value, care.rival))


@linked(lanes_type)
def rough_profile(
    layout: Layout, search: Search, work: Workspace, data: Histories, care: Care
) -> Lanes:
    """`profile`, wholly in singles: for a scan of a power law whose scale and shape are free."""
    zero = singles(0.0)
    failures, total, constant, _, highest, _, runs = store_intervals(layout, work, data, zero)
    constant -= failures + total
    excess, top = singles(total - failures * highest), singles(highest)
    bounds = zero + search.growth_low, zero + search.growth_high
    growth = minimum(maximum(singles(work.theta[r.GROWTH]), bounds[0]), bounds[1])
    bracket, found, level = (zero - math.inf, zero + math.inf), constant, zero
    for _ in range(_MOST_STEPS):
        sums = moments(work, runs, growth, top)
        value, slope, curvature, level = _at_best_level(failures, excess, growth, sums)
        target, gain, _, bracket = _newton_step(True, growth, slope, curvature, bracket, bounds)
        level += (gain - (target - growth) * excess) * (1 / failures)
        found, growth = spread(value + gain) + constant, target
        if not any_lane(magnitude(gain) > singles(_allowed(care, found))):
            break
    work.theta[r.GROWTH] = spread(growth)
    work.theta[r.LEVEL] = spread(level) - spread(growth) * highest
    return found


@linked(lanes_type)
def profile(layout: Layout, search: Search, work: Workspace, data: Histories, care: Care) -> Lanes:
    """The highest log-likelihood over level and growth, which are left in `work.theta`.

    Newton's method starts from the growth found there, and stops when a step gains less than a
    few times the tolerance; that last gain is predicted, not evaluated, and errs by far less.
    A lane that falls far short of the best needs less care, in proportion.
    """
    (tolerance, rough, _), zero = care, spread(0.0)
    if layout.step:
        pieces = (
            store_pieces(layout, work, data, singles(zero))
            if rough
            else store_pieces(layout, work, data, zero)
        )
        failures, highest = float(pieces.failures), pieces.highest
        total, constant, lowest, runs = zero, zero, zero, 0
    else:
        failures, total, constant, lowest, highest, _, runs = (
            store_intervals(layout, work, data, singles(zero))
            if rough
            else store_intervals(layout, work, data, zero)
        )
        pieces = Pieces(0, 0, highest)
        constant -= failures + (total if layout.power_law else zero)
    low, high = spread(search.growth_low), spread(search.growth_high)
    free = search.growth_low < search.growth_high
    # The derivatives cancel at slope 0, so they are taken just beside it.
    least = spread(FLAT)
    if free and not layout.power_law:
        limit = STEEPEST / (highest - lowest)
        low, high = minimum(maximum(low, 0.0 - limit), high), maximum(minimum(high, limit), low)
        least = 1e-7 * limit
    total -= failures * highest
    # A scale that is given ties the level to the growth. NaN stands for a free one.
    pinned = search.location_low == search.location_high
    reach = highest - (search.location_low if pinned else math.nan)
    growth = minimum(maximum(work.theta[r.GROWTH], low), high)
    bracket = spread(-math.inf), spread(math.inf)
    value = level = drift = offset = zero
    for _ in range(_MOST_STEPS):
        growth = where(growth * growth < least * least, least, growth)
        if rough:
            # The sums must be at the very growth that the rest is.
            growth = spread(singles(growth))
        inverse = 1.0 / growth
        if layout.step:
            value, slope, curvature, level, drift, offset = (
                best_level(work, pieces, singles(growth), offset, reach, tolerance)
                if rough
                else best_level(work, pieces, growth, offset, reach, tolerance)
            )
            level += log(growth)
        else:
            sums = (
                moments(work, runs, singles(growth), singles(highest))
                if rough
                else moments(work, runs, growth, highest)
            )
            value, slope, curvature, level = _at_best_level(failures, total, growth, sums)
            if pinned:
                integral, mean = sums[0], sums[1] / sums[0]
                level, drift = log(growth) + growth * reach, reach
                compensator = exp(minimum(growth * reach, 300.0)) * integral
                value = growth * total + failures * (level + 1) - compensator
                slope = total + failures * (inverse + reach) - compensator * (mean + reach)
                spread_of_u = sums[2] / integral + reach * (2.0 * mean + reach)
                curvature = failures * inverse * inverse + compensator * spread_of_u
        if not free:
            break
        target, gain, stretch, bracket = _newton_step(
            layout.power_law, growth, slope, curvature, bracket, (low, high)
        )
        step = target - growth
        level += (
            drift * step + stretch if layout.step or pinned else (gain - step * total) / failures
        )
        value, growth = value + gain, target
        doubt = magnitude(gain)
        if layout.power_law and tolerance >= r.CLOSE and not (layout.step or pinned):
            # The error of a predicted gain shrinks with the step, which is short for many failures.
            doubt *= minimum(6.0 * magnitude(step) * inverse, 1.0)
        if not any_lane(doubt > _allowed(care, value + constant)):
            break
    work.theta[r.GROWTH] = growth
    work.theta[r.LEVEL] = level - growth * highest
    return value + constant
