"""The fast likelihood for rounded times, with a power law and without bp, ari or frailty.

log L = sum over failures of log(1 - exp(-c A)) - c S. A and S are the gains of exp(growth u) over a
failure's step and over all the time without a failure, and c is exp(level) / growth.
"""

import math
from typing import NamedTuple

from numba import types

from virtage.kernels import records as r
from virtage.kernels.baselines import fall_over, gain_over, power_law_width
from virtage.kernels.effects import take_risks, virtual_age
from virtage.kernels.jit import hot_loop, inline, linked
from virtage.kernels.lane_math import bounded_expm1, bounded_log, exp, fade, log
from virtage.kernels.lane_memory import raw, raw_like
from virtage.kernels.lanes import (
    Lanes,
    any_lane,
    by_precision,
    every_lane,
    lanes_type,
    like,
    magnitude,
    maximum,
    minimum,
    spread,
)
from virtage.kernels.likelihood.ages import carried, new_age, older, put_in_state, take_maps, way_of
from virtage.kernels.likelihood.rounding import after_tied_pm, has_pm_at, watch_of
from virtage.kernels.likelihood.workspace import PER_PIECE, PER_RUN, Workspace
from virtage.kernels.records import Histories, Layout

# A piece is a stretch without a failure, or one followed by a failure's step, or the part of such
# a step that follows a PM, which is stored just before the rest.
_SURVIVED, _FAILED, _TIED = range(3)
# By piece: u at its end, and its two widths in u. By failure: A, and the mean and the variance of
# u that are its log's derivatives in the growth.
_END, _STEP, _BEFORE, _GAIN, _MEAN, _VARIANCE = range(PER_PIECE)
# A lower height would leave singles no room for the share of it that a step gains.
_FAINT = 1e-25


class Pieces(NamedTuple):
    stored: int
    failures: int
    highest: Lanes  # of u, from which the sums measure it


class Peak(NamedTuple):
    """The likelihood at one growth and the best level, with its derivatives in the growth."""

    value: Lanes
    slope: Lanes
    curvature: Lanes
    log_factor: Lanes  # log c
    drift: Lanes  # its derivative
    offset: Lanes  # and its distance from the first guess, which changes little


@inline
def _store(
    work: Workspace, at: int, sort: int, place: int, age: Lanes, span: Lanes, kind: Lanes
) -> Lanes:
    lanes, start, gain = raw_like(work.scratch, kind), like(age, kind), like(span, kind)
    raw(work.runs)[PER_RUN * at], raw(work.runs)[PER_RUN * at + 1] = sort, place
    end = lanes[PER_PIECE * at + _END] = bounded_log(start + gain)
    lanes[PER_PIECE * at + (_BEFORE if sort == _SURVIVED else _STEP)] = power_law_width(start, gain)
    return end


@linked(types.NamedTuple([types.int64, types.int64, lanes_type], Pieces))
def store_pieces(layout: Layout, work: Workspace, data: Histories, kind: Lanes) -> Pieces:
    """As doubles or as singles, whichever `kind` is."""
    way, shift = way_of(layout), work.theta[r.SHIFT]
    take_maps(layout, work, way, shift)
    take_risks(layout, work.theta, data.covariates, work.risks)
    count, failures, highest = 0, 0, like(-math.inf, kind)
    for system in range(len(data.offsets) - 1):
        rows = data.rows[data.offsets[system] : data.offsets[system + 1]]
        age, then, first, place = new_age(layout, work, way, shift), 0.0, layout.step / 2, system
        for position in range(len(rows)):
            row, speed = rows[position], age.speed
            first, opens, closes, failed = watch_of(row, first, layout.step)
            begun = age.settled + age.gained + shift + speed * (first - then)
            before = speed * (opens - first)
            if failed:
                last = closes
                if has_pm_at(rows, position + 1, row.time):
                    put_in_state(work, age)
                    after_tied_pm(layout, work, work.states, rows, position, row.time - then)
                    last, pace = max(row.time, opens), work.spare[r.SPEED]
                    start = virtual_age(work.spare) + shift + pace * (last - row.time)
                    end = _store(work, count, _TIED, place, start, pace * (closes - last), kind)
                    count, highest = count + 1, maximum(end, highest)
                span = speed * (last - opens)
                end = _store(work, count, _FAILED, place, begun + before, span, kind)
                width = (
                    power_law_width(like(begun, kind), like(before, kind))
                    if opens > first
                    else like(0.0, kind)
                )
                raw_like(work.scratch, kind)[PER_PIECE * count + _BEFORE] = width
                count, failures, highest = count + 1, failures + 1, maximum(end, highest)
            elif opens > first:
                end = _store(work, count, _SURVIVED, place, begun, before, kind)
                count, highest = count + 1, maximum(end, highest)
            age = carried(layout, work, row, way, older(age, speed * (row.time - then)))
            then, first = row.time, closes
            if row.action == r.READING:
                place = len(data.covariates) + int(row.degree)
    return Pieces(count, failures, spread(highest))


@hot_loop
def _gains(work: Workspace, pieces: Pieces, growth: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """S with its two derivatives, and the sum of the A, which are stored."""
    lanes, marks, risks = raw_like(work.scratch, growth), raw(work.runs), raw(work.risks)
    zero, highest, failure = like(0.0, growth), like(pieces.highest, growth), 0
    total = first = second = steps = own = own_first = own_second = zero
    for piece in range(pieces.stored):
        sort, at = marks[PER_RUN * piece], PER_PIECE * piece
        end = lanes[at + _END] - highest
        top = fade(growth * end + like(risks[marks[PER_RUN * piece + 1]], growth))
        top = maximum(top, by_precision(top, 0.0, _FAINT))
        if sort != _SURVIVED:
            step = lanes[at + _STEP]
            gain, once, twice, top = gain_over(top, end, step, fall_over(step, growth))
            own, own_first, own_second = own + gain, own_first + once, own_second + twice
            if sort == _TIED:
                continue
            own, slot = maximum(own, by_precision(own, 1e-300, 1e-37)), PER_PIECE * failure
            inverse = 1.0 / own
            mean = lanes[slot + _MEAN] = own_first * inverse
            lanes[slot + _GAIN], lanes[slot + _VARIANCE] = own, own_second * inverse - mean * mean
            steps, end, failure = steps + own, end - step, failure + 1
            own = own_first = own_second = zero
        before = lanes[at + _BEFORE]
        gain, once, twice, _ = gain_over(top, end, before, fall_over(before, growth))
        total, first, second = total + gain, first + once, second + twice
    return spread(total), spread(first), spread(second), spread(steps)


@hot_loop
def _chances(
    work: Workspace, failures: int, factor: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The failures' terms; their derivatives in log c and growth; and their second derivatives."""
    lanes, value, product = raw_like(work.scratch, factor), spread(0.0), spread(1.0)
    by_level = by_growth = levels = both = growths = like(0.0, factor)
    for at in range(0, PER_PIECE * failures, PER_PIECE):
        x = minimum(maximum(factor * lanes[at + _GAIN], by_precision(factor, 1e-200, 1e-37)), 35.0)
        chance, mean = 0.0 - bounded_expm1(0.0 - x), lanes[at + _MEAN]
        product *= spread(chance)
        if any_lane(product < 1e-100):
            value, product = value + bounded_log(product), spread(1.0)
        pull = x * (1.0 - chance) / chance
        bend = pull * (1.0 - x - pull)
        by_level, by_growth, levels = by_level + pull, by_growth + pull * mean, levels + bend
        both += bend * mean
        growths += bend * mean * mean + pull * lanes[at + _VARIANCE]
    value += log(product)
    return value, spread(by_level), spread(by_growth), spread(levels), spread(both), spread(growths)


@linked(types.NamedUniTuple(lanes_type, len(Peak._fields), Peak))
def best_level(
    work: Workspace, pieces: Pieces, growth: Lanes, offset: Lanes, reach: Lanes, tolerance: float
) -> Peak:
    """Newton's method, from the level that charges each failure half of its step.

    A `reach` that is not NaN holds log c at the growth times it. The growth has the type that
    the pieces were stored in.
    """
    total, first, second, steps = _gains(work, pieces, growth)
    guess, turns = log(pieces.failures / (total + 0.5 * steps)), 0
    pinned = every_lane(reach == reach)
    if pinned:
        offset = minimum(spread(growth) * reach, by_precision(growth, 300.0, 80.0)) - guess
    while True:
        factor, turns = exp(guess + offset), turns + 1
        value, pull, slope, levels, both, growths = _chances(
            work, pieces.failures, like(factor, growth)
        )
        pull, both = pull - factor * total, both - factor * first
        stiffness = maximum(factor * total - levels, 1e-12)
        move = spread(0.0) if pinned else minimum(maximum(pull / stiffness, -1.0), 1.0)
        offset += move
        if turns == 30 or not any_lane(magnitude(pull * move * move) > tolerance):
            drift = reach if pinned else both / stiffness
            return Peak(
                value - factor * total + move * (pull - 0.5 * stiffness * move),
                slope - factor * first + (pull * reach if pinned else both * move),
                factor * second - growths - drift * (2.0 * both - stiffness * drift),
                guess + offset,
                drift,
                offset,
            )


@linked(lanes_type)
def stepped_likelihood(layout: Layout, work: Workspace, data: Histories) -> Lanes:
    """log L at `work.theta` itself."""
    growth = work.theta[r.GROWTH]
    pieces = store_pieces(layout, work, data, growth)
    factor = exp(work.theta[r.LEVEL] + growth * pieces.highest) / growth
    total = _gains(work, pieces, growth)[0]
    return _chances(work, pieces.failures, factor)[0] - factor * total
