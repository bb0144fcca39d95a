"""The baselines that take the form h(v) = exp(level + growth u) du/dv.

u is log(v + shift) for the Weibull family, whose growth is the shape. It is v for the log-linear
baseline, whose level and growth are the intercept and the slope. The height at an age is
exp(level + growth u), so H is the height over the growth.
"""

import math

from virtage.arrays import Array
from virtage.kernels.jit import inline
from virtage.kernels.lane_math import (
    bounded_expm1,
    bounded_log_gain,
    exp,
    expm1,
    log,
    log1p,
)
from virtage.kernels.lanes import (
    LaneArray,
    Lanes,
    any_lane,
    magnitude,
    maximum,
    minimum,
    where,
)
from virtage.kernels.records import GROWTH, LEVEL, SHIFT

# Stands for the infinite width in u of an interval that starts at age 0.
WIDEST = 1e6
# Stands for a slope of 0: dividing expm1 by it gives the limit exactly.
FLAT = 1e-150


@inline
def coordinates(power_law: bool, theta: LaneArray, age: Lanes, span: Lanes) -> tuple[Lanes, Lanes]:
    """u at age + span, and its gain over the span, exact even when the age dwarfs the span."""
    if power_law:
        start = age + theta[SHIFT]
        if not any_lane(start > 0.0):
            return log(span), 0.0 * span + WIDEST
        ratio = minimum(span / start, 1e300)
        return log(start + span), where(ratio < 1e300, log1p(ratio), WIDEST)
    return age + span, span


@inline
def decay(depth: Lanes) -> Lanes:
    """exp(-depth) - 1, which needs no exponential for an interval that starts at age 0."""
    return expm1(0.0 - depth) if any_lane(depth < 40.0) else 0.0 * depth - 1.0


@inline
def power_law_width(start: Lanes, span: Lanes) -> Lanes:
    """The gain of u from `start` over a span."""
    return where(start > 0.0, bounded_log_gain(start, span), WIDEST)


@inline
def fall_over(width: Lanes, growth: Lanes) -> Lanes:
    """From the end of a stretch of u back to its start, the height changes by this share."""
    return bounded_expm1(0.0 - growth * width)


@inline
def gain_over(
    top: Lanes, end: Lanes, width: Lanes, fall: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The height's gain over a stretch of u, its two derivatives in the growth, and the height at
    the stretch's start. `top` is that at its end.
    """
    gain = 0.0 - top * fall
    reach = width * (top - gain)
    return gain, end * gain + reach, end * end * gain + (2.0 * end - width) * reach, top - gain


@inline
def height_at(theta: LaneArray, coordinate: Lanes) -> Lanes:
    return exp(theta[LEVEL] + theta[GROWTH] * coordinate)


@inline
def integrate(theta: LaneArray, end: Lanes, width: Lanes) -> tuple[Lanes, Lanes]:
    """The gain of H over an interval with these `coordinates`, and the greatest height in it."""
    growth = theta[GROWTH]
    steepness = maximum(magnitude(growth), FLAT)
    top = height_at(theta, where(growth < 0.0, end - width, end))
    return top * decay(steepness * width) * (-1.0 / steepness), top


@inline
def log_hazard_at(power_law: bool, theta: LaneArray, coordinate: Lanes) -> Lanes:
    # The floor keeps a constant hazard defined at age 0.
    slope = theta[GROWTH] - (1.0 if power_law else 0.0)
    return theta[LEVEL] + slope * maximum(coordinate, -1e300)


@inline
def trend(power_law: bool, theta: Array) -> float:
    """Positive where the hazard rises with age, negative where it falls."""
    return float(theta[GROWTH] - (1.0 if power_law else 0.0))


@inline
def age_at_hazard(power_law: bool, theta: Array, height: float) -> float:
    """The age at which a rising or falling hazard equals `height`."""
    coordinate = (math.log(height) - theta[LEVEL]) / trend(power_law, theta)
    return float(math.exp(coordinate) - theta[SHIFT] if power_law else coordinate)


@inline
def known_height(theta: Array, start: float, height: float) -> float:
    """The power law's height at a shifted age. The one given serves, unless it is 0 for unknown."""
    if 0 < height < math.inf:
        return height
    return float(height_at(theta, math.log(start))) if start > 0 else 0.0


@inline
def age_at_height(theta: Array, height: Lanes) -> Lanes:
    """Of a power law, with its shift."""
    return exp((log(height) - theta[LEVEL]) * (1 / theta[GROWTH]))


@inline
def power_law_span(theta: Array, age: float, height: float, integral: float) -> tuple[float, float]:
    """The span with H(age + span) - H(age) = integral, and the height after it.

    `height` is that at `age`, or 0 if it is not known.
    """
    growth, start = float(theta[GROWTH]), age + float(theta[SHIFT])
    height, gain = known_height(theta, start, height), growth * integral
    if gain < 1e-5 * height:
        return start * math.expm1(math.log1p(gain / height) / growth), height + gain
    return age_at_height(theta, height + gain) - start, height + gain


@inline
def log_linear_span(theta: Array, age: float, integral: float) -> float:
    """The span with H(age + span) - H(age) = integral; infinite if H never gains that much."""
    level, growth = float(theta[LEVEL]), float(theta[GROWTH])
    log_flat_span = math.log(integral) - level - growth * age
    if growth == 0:
        return math.exp(log_flat_span)
    gain = growth * math.exp(log_flat_span)
    if gain == math.inf:
        return (log_flat_span + math.log(growth)) / growth
    return math.log1p(gain) / growth if gain > -1 else math.inf


@inline
def level_of(power_law: bool, location: Lanes, growth: Lanes) -> Lanes:
    """The level for a log scale, or for an intercept."""
    return log(growth) - growth * location if power_law else location


@inline
def location_of(power_law: bool, level: Lanes, growth: Lanes) -> Lanes:
    return (log(growth) - level) / growth if power_law else level
