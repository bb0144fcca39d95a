"""The function that the search climbs: the likelihood, with all that can be profiled out."""

import math
from typing import NamedTuple

from virtage.kernels import records as r
from virtage.kernels.baselines import integrate, level_of, location_of
from virtage.kernels.jit import helper, inline, linked
from virtage.kernels.lane_math import exp, log
from virtage.kernels.lane_memory import get_lane
from virtage.kernels.lanes import Lanes, any_lane, lanes_type, maximum, minimum, spread, where
from virtage.kernels.lifetimes import location_for
from virtage.kernels.likelihood.concave import Care, profile, rough_profile, shortfall
from virtage.kernels.likelihood.evaluation import filter_fleet
from virtage.kernels.likelihood.workspace import SearchSpace, Workspace
from virtage.kernels.records import ROUGH, Histories, Layout, Search
from virtage.kernels.references import by_reference
from virtage.kernels.search.axes import Extent, parameter_at
from virtage.kernels.search.precision import within_singles


@by_reference
class Problem(NamedTuple):
    layout: Layout
    search: Search
    data: Histories
    work: Workspace
    space: SearchSpace


@inline
def _bounded_level(problem: Problem, level: Lanes) -> Lanes:
    power_law, growth = problem.layout.power_law, problem.work.theta[r.GROWTH]
    location = maximum(location_of(power_law, level, growth), problem.search.location_low)
    return level_of(power_law, minimum(location, problem.search.location_high), growth)


@inline
def _plausible_level(problem: Problem, extent: Extent) -> Lanes:
    """The level that gives the observed failure rate over a typical cycle between renewals.

    Measuring the level from here straightens the ridge that ties it to the shape and to p.
    """
    layout, theta = problem.layout, problem.work.theta
    renewals = spread(1 / extent.longest)
    for action in range(len(layout.effects)):
        effect, share = layout.effects[action], problem.space.shares[action]
        if effect.kind == r.BP or effect.kind == r.ARA:
            renewals += share * maximum(theta[effect.first], 0.0)
        elif effect.kind != r.ABAO and effect.kind != r.ARI:
            renewals += share
    cycle = 1.0 / renewals
    if layout.lifetime:
        return location_for(layout.lifetime, theta[r.GROWTH], cycle, extent.rate * cycle)
    if layout.power_law:
        # In logs, because a high shape overflows the integral.
        age = cycle + theta[r.SHIFT]
        return log(extent.rate * theta[r.GROWTH] * age) - theta[r.GROWTH] * log(age)
    theta[r.LEVEL] = 0.0
    return log(extent.rate * cycle / integrate(theta, cycle, cycle)[0])


@inline
def place(problem: Problem) -> None:
    """Turn the search coordinates under evaluation into parameters."""
    for index in range(len(problem.search.axes)):
        axis = problem.search.axes[index]
        problem.work.theta[axis.target] = parameter_at(axis, problem.space.points[index])


@inline
def has_slope(problem: Problem) -> bool:
    """Whether the first axis is a level in which log L has a known slope: the failures less the
    compensator.
    """
    layout, search = problem.layout, problem.search
    unbounded = search.location_low == -math.inf and search.location_high == math.inf
    return layout.only_renewals and not layout.step and unbounded


@helper
def _located(problem: Problem, extent: Extent, level: Lanes, rival: float) -> Lanes:
    """For a lifetime's location, which the compensator follows in no simple way: secant steps."""
    layout, data, work, space = problem.layout, problem.data, problem.work, problem.space
    before, excess_before, value = level, spread(0.0), spread(0.0)
    for turn in range(5):
        work.theta[r.LEVEL] = level
        value, compensator = filter_fleet(layout, work, data, ROUGH, False, space.values[:0])
        excess = minimum(maximum(log(compensator / extent.failures), -30.0), 30.0)
        if not any_lane(extent.failures * excess * excess > 0.5 + shortfall(value, rival)):
            break
        fall = maximum((excess_before - excess) / (level - before), 0.05) if turn else spread(2.0)
        before, excess_before = level, excess
        level = _bounded_level(problem, level + minimum(maximum(excess / fall, -3.0), 3.0))
    return value


@linked(lanes_type)
def _filtered(problem: Problem, extent: Extent, care: Care) -> Lanes:
    """The filter's likelihood, with the level moved to where the compensator counts the failures.

    That is the best level, but with bp or rounded times it is a step of the EM algorithm, repeated
    while it could change the ranking of starts. With frailty it is a good start, evaluated once
    more. A climb has the level as an axis for both.
    """
    layout, search, work, space = problem.layout, problem.search, problem.work, problem.space
    tolerance, rough, rival = care
    theta, plausible = work.theta, _plausible_level(problem, extent)
    mixed = len(search.axes) > 0 and search.axes[0].role == r.LEVEL_AXIS
    moves = search.location_low < search.location_high and (tolerance >= ROUGH or not mixed)
    level, value = _bounded_level(problem, space.points[-1] + plausible), spread(0.0)
    if layout.lifetime and moves:
        value = _located(problem, extent, level, rival)
        space.points[-1] = theta[r.LEVEL] - plausible
        return value
    for _ in range(int(3 * search.density)):
        theta[r.LEVEL] = level
        value, compensator = filter_fleet(
            layout, work, problem.data, tolerance, rough, space.values[:0]
        )
        if not moves:
            space.slopes[0] = extent.failures - compensator
            break
        level = _bounded_level(problem, level + log(extent.failures / compensator))
        if layout.frailty >= 0:
            moves = False
            continue
        change = level - theta[r.LEVEL]
        gain = extent.failures * change + compensator * (1.0 - exp(change))
        value += gain
        if not mixed or not any_lane(
            gain * search.density**3 > 1.0 + 0.3 * shortfall(value, rival)
        ):
            break
    theta[r.LEVEL], space.points[-1] = level, level - plausible
    return value


@helper
def evaluate_points(problem: Problem, extent: Extent, care: Care) -> None:
    """Evaluate the points in the lanes, and leave their values in the lanes after them."""
    layout, search, work, space = problem.layout, problem.search, problem.work, problem.space
    work.theta[r.LEVEL] = 0.0
    place(problem)
    space.points[-1] = work.theta[r.LEVEL]
    if care.rough and not (
        extent.in_singles and within_singles(layout, work, problem.data, extent.most_rows)
    ):
        care = Care(care.tolerance, False, care.rival)
    free = search.location_low < search.location_high and search.growth_low < search.growth_high
    plain = search.concave and free and layout.power_law and not layout.step
    if plain and care.rough and care.tolerance >= ROUGH:
        value = rough_profile(layout, search, work, problem.data, care)
    elif search.concave:
        value = profile(layout, search, work, problem.data, care)
    else:
        value = _filtered(problem, extent, care)
    space.points[-2] = where(value < math.inf, value, -math.inf)


@inline
def keep_lane(problem: Problem, lane: int, slot: int) -> None:
    """Note a lane's value, with the level and growth that gave it."""
    values, size = problem.space.values, len(problem.search.axes)
    values[slot, 0] = get_lane(problem.space.points, size, lane)
    values[slot, 1] = get_lane(problem.work.theta, r.LEVEL, lane)
    values[slot, 2] = get_lane(problem.work.theta, r.GROWTH, lane)
    values[slot, 3] = get_lane(problem.space.points, size + 1, lane)
