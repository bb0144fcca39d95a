"""The fast filter for bp on a power law, where every other maintenance renews or does nothing.

A state is then just the time of the last renewal, so its age is the same in every lane. One
logarithm serves eight states, and the weights need none. It works in doubles or in singles,
whichever the lanes passed as `kind` are.
"""

import math
from typing import Any, NamedTuple

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.baselines import WIDEST
from virtage.kernels.effects import covariate_risk
from virtage.kernels.jit import helper, hot_loop, inline, linked
from virtage.kernels.lane_math import bounded_expm1, bounded_log, fade, log
from virtage.kernels.lane_memory import block_at, numbers_like, raw, raw_like, set_block
from virtage.kernels.lanes import (
    TWO_LANES,
    WIDTH,
    LaneArray,
    Lanes,
    any_lane,
    by_precision,
    every_lane,
    first_lane,
    lane_total,
    like,
    magnitude,
    maximum,
    minimum,
    spread,
    where,
)
from virtage.kernels.likelihood.pruning import may_merge, merges_at, negligible
from virtage.kernels.likelihood.rounding import (
    has_pm_at,
    mean_wait,
    residual_wait,
    watch_of,
    with_renewal,
)
from virtage.kernels.likelihood.workspace import BLOCK, PER_STATE, Workspace
from virtage.kernels.records import Histories, Layout

# By state: its weight, H where the watch last closed, and its mean compensator less that H; and the
# chance that the PM in a failure's step did not renew it.
_WEIGHT, _INTEGRAL, _BASE, _KEPT = range(4)
# The rows of `work.births`: each state's renewal; and as tables, with a line of states for each row
# of a block, the log of the age, and the history's length over the age.
_BORN, _LOG_AGE, _INVERSE = range(3)
# In doubles and in singles. Weights stay clear of subnormal numbers, which are slow.
_DEEPEST = (330.0, 40.0)
_LIGHTEST = (1e-140, 1e-18)
_LOST = (1e-100, 1e-12)
_HIGHEST = (300.0, 30.0)


class _Live(NamedTuple):
    """The states, and what they share."""

    lanes: LaneArray
    births: Array
    oldest: int
    stop: int
    level: Lanes  # H = exp(level + shape log age)
    shape: Lanes
    scale: Lanes  # the weights still lack this factor


@inline
def _limit(kind: Lanes, both: tuple[float, float]) -> float:
    return float(by_precision(kind, both[0], both[1]))


@inline
def _integral(level: Lanes, shape: Lanes, log_age: float) -> Lanes:
    return fade(minimum(level + shape * log_age, _limit(shape, _HIGHEST)))


@helper
def _integral_at(level: Lanes, shape: Lanes, age: float) -> Lanes:
    return _integral(level, shape, math.log(age)) if age > 0 else like(0.0, shape)


@inline
def _numbers(live: _Live) -> tuple[Any, Any]:
    """The log ages and the inverses, in the precision of the lanes."""
    return numbers_like(live.births[_LOG_AGE], live.shape), numbers_like(
        live.births[_INVERSE], live.shape
    )


@inline
def _take_log_ages(live: _Live, line: int, time: float, longest: float) -> None:
    """Into the tables, from `line` on. They have room for last lanes that hold no state."""
    log_ages, inverses = _numbers(live)
    for first in range(0, live.stop - live.oldest, WIDTH):
        age = like(time - block_at(raw(live.births[_BORN]), live.oldest + first), live.shape)
        set_block(log_ages, line + first, where(age > 0.0, bounded_log(age), -WIDEST))
        set_block(inverses, line + first, where(age > 0.0, longest / age, 0.0))


@hot_loop
def _tabulate(live: _Live, tables: LaneArray, lines: int) -> None:
    """After a line of each state's H, add that for each line of log ages, and then the chances of
    surviving from line to line. No entry waits for the weights, so the processor overlaps them.
    """
    log_ages, states = _numbers(live)[0], live.stop - live.oldest
    size, deepest = lines * states, _limit(live.shape, _DEEPEST)
    for at in range(size):
        tables[states + at] = _integral(live.level, live.shape, log_ages[at])
    for at in range(size):
        loss = tables[at] - tables[states + at]
        tables[states + size + at] = where(loss > -deepest, fade(loss), 0.0)


@inline
def _renewing(layout: Layout, theta: LaneArray, action: int) -> Lanes:
    if action < r.CM:
        return spread(0.0)
    effect = layout.effects[action]
    return theta[effect.first] if effect.kind == r.BP else spread(1.0 * (effect.kind == r.AGAN))


@helper
def _merge(live: _Live, time: float, allowance: float) -> int:
    """Replace neighbours of nearly one age by their weighted mean. Returns the new count."""
    lanes, births, kept, _, level, shape, scale = live
    born = births[_BORN]
    for index in range(live.oldest + 1, live.stop):
        old, new = PER_STATE * kept, PER_STATE * index
        first, second = lanes[old + _WEIGHT], lanes[new + _WEIGHT]
        apart = (born[index] - born[kept]) / (time - born[index])
        lighter, unlike = scale * minimum(first, second), magnitude(shape - 1.0) * apart
        if not may_merge(spread(apart), spread(lighter), spread(unlike), allowance):
            kept += 1
            born[kept] = born[index]
            for slot in range(_KEPT + 1):
                lanes[PER_STATE * kept + slot] = lanes[new + slot]
            continue
        whole = lane_total(spread(scale * (first + second))) + 1e-300
        born[kept] += (born[index] - born[kept]) * lane_total(spread(scale * second)) / whole
        burden = first * (lanes[old + _BASE] + lanes[old + _INTEGRAL])
        burden += second * (lanes[new + _BASE] + lanes[new + _INTEGRAL])
        integral = lanes[old + _INTEGRAL] = _integral_at(level, shape, time - born[kept])
        lanes[old + _WEIGHT] = first + second
        lanes[old + _BASE] = (
            burden / (first + second + by_precision(shape, 1e-300, 1e-37)) - integral
        )
    return kept + 1


@inline
def _prepare(
    layout: Layout, work: Workspace, live: _Live, rows: Array, opens: float, longest: float
) -> int:
    """Make the tables for these rows, whose first watch ends at `opens`. Returns the length of a
    line, which takes in the states that are yet to be born.
    """
    lanes, births, oldest, count, level, shape, scale = live
    tables = raw_like(work.tables, shape)
    for index in range(oldest, count):
        tables[index - oldest] = lanes[PER_STATE * index + _INTEGRAL]
    for position in range(len(rows) - 1):
        if any_lane(_renewing(layout, work.theta, rows[position].action) > 0.0):
            raw(births[_BORN])[count], tables[count - oldest] = rows[position].time, 0.0 * shape
            count += 1
    every = _Live(lanes, births, oldest, count, level, shape, scale)
    for line in range(len(rows)):
        time = rows[line].time if line else opens
        _take_log_ages(every, line * (count - oldest), time, longest)
    _tabulate(every, tables, len(rows))
    return count - oldest


@inline
def _advance(
    live: _Live, tables: LaneArray, line: int, integrals: int, chances: int, failed: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """Through an interval of exact times. State 0 would have its age at `line`, and its entries in
    the tables at `integrals` and `chances`. Returns the weight that survives, what is left of that
    after the failure, and the burden summed with those weights.
    """
    lanes, inverses, lightest = live.lanes, _numbers(live)[1], _limit(live.shape, _LIGHTEST)
    alive = total = burden = like(0.0, live.shape)
    for index in range(live.oldest, live.stop):
        at, integral = PER_STATE * index, tables[integrals + index]
        weight = live.scale * lanes[at + _WEIGHT] * tables[chances + index]
        alive += weight
        if failed:
            weight *= integral * inverses[line + index]
        weight = lanes[at + _WEIGHT] = where(weight > lightest, weight, 0.0)
        lanes[at + _INTEGRAL] = integral
        total, burden = total + weight, burden + weight * (lanes[at + _BASE] + integral)
    return alive, total, burden


@hot_loop
def _fail_within(live: _Live, time: float, renewing: Lanes, newborn: Lanes) -> tuple[Lanes, Lanes]:
    """Through a failure's step, whose PM at `time` may be `renewing`. Returns as `_advance`."""
    lanes, log_ages, tied = live.lanes, _numbers(live)[0], any_lane(renewing > 0.0)
    total = burden = like(0.0, newborn)
    for index in range(live.oldest, live.stop):
        at, closed = (
            PER_STATE * index,
            _integral(live.level, live.shape, log_ages[index - live.oldest]),
        )
        opened = lanes[at + _INTEGRAL]
        chance = 0.0 - bounded_expm1(opened - closed)
        if tied:
            age = like(time - live.births[_BORN, index], newborn)
            middle = where(age > 0.0, fade(live.level + live.shape * bounded_log(age)), 0.0)
            renewed = 0.0 - bounded_expm1(minimum(opened - middle, 0.0) - newborn)
            chance, lanes[at + _KEPT] = with_renewal(chance, renewed, renewing)
        weight, own = lanes[at + _WEIGHT] * chance, lanes[at + _BASE] + opened + mean_wait(chance)
        weight = lanes[at + _WEIGHT] = where(weight > _limit(weight, _LIGHTEST), weight, 0.0)
        lanes[at + _INTEGRAL], lanes[at + _BASE] = closed, own - closed
        total, burden = total + weight, burden + weight * own
    return total, burden


@helper
def _pass_unwatched(live: _Live) -> None:
    """Before a record's start, where no state has a burden."""
    cap = math.exp(_limit(live.shape, _HIGHEST))
    for index in range(live.oldest, live.stop):
        at, log_age = PER_STATE * index, _numbers(live)[0][index - live.oldest]
        # Below the cap on H, or a state that has reached it would seem to gain no more.
        integral = minimum(_integral(live.level, live.shape, log_age), cap / 2)
        live.lanes[at + _INTEGRAL], live.lanes[at + _BASE] = integral, 0.0 - integral


@helper
def _renewed_in_step(live: _Live) -> Lanes:
    """Take from each state what the PM in its failure's step renewed, and return the sum."""
    lanes, renewed = live.lanes, like(0.0, live.shape)
    for at in range(PER_STATE * live.oldest, PER_STATE * live.stop, PER_STATE):
        renewed += live.scale * lanes[at + _WEIGHT] * (1.0 - lanes[at + _KEPT])
        lanes[at + _WEIGHT], lanes[at + _KEPT] = lanes[at + _WEIGHT] * lanes[at + _KEPT], 1.0
    return renewed


@inline
def _follow(
    layout: Layout,
    work: Workspace,
    data: Histories,
    system: int,
    tolerance: float,
    trace: Array,
    kind: Lanes,
) -> tuple[Lanes, Lanes]:
    theta, lanes, births = work.theta, raw_like(work.scratch, kind), work.births
    # A step's gain is a small difference of two H, which needs doubles.
    step, origin = by_precision(kind, layout.step, 0.0), data.offsets[system]
    rows, light = data.rows[origin : data.offsets[system + 1]], negligible(tolerance)
    lightest, lost, zero = _limit(kind, _LIGHTEST), _limit(kind, _LOST), like(0.0, kind)
    risk = covariate_risk(layout, theta, data.covariates, system)
    shape = like(theta[r.GROWTH], kind)
    level = like(theta[r.LEVEL] + risk - log(theta[r.GROWTH]), kind)
    oldest, count, closes, failures, tied_at = 0, 1, step / 2, 0, -1.0
    value, product, scale, burden = spread(0.0), spread(1.0), zero + 1.0, zero
    births[_BORN, 0], longest = 0.0, rows[-1].time if len(rows) else 1.0
    newborn = _integral_at(level, shape, step / 2)
    lanes[_WEIGHT], lanes[_INTEGRAL], lanes[_BASE] = scale, newborn, 0.0 - newborn
    tables, prepared, line, states, chances = raw_like(work.tables, kind), 0, 0, 0, 0
    # Doubles keep the processor busy with fewer.
    together = by_precision(kind, BLOCK // 2, BLOCK)
    for position in range(len(rows)):
        row, live = rows[position], _Live(lanes, births, oldest, count, level, shape, scale)
        _, opens, closes, failed = watch_of(row, closes, step)
        if not row.observed:
            _take_log_ages(live, 0, opens, longest)
            _pass_unwatched(live)
        else:
            if position >= prepared:
                # A step's failure changes the states in a way that the tables do not foresee.
                prepared = position + (1 if step else together - position % together)
                block = rows[position:prepared]
                states = _prepare(layout, work, live, block, opens, longest)
                line, chances = -oldest, states * (len(block) + 1)
            alive, total, summed = _advance(
                live, tables, line, line + states, line + chances, failed and step == 0
            )
            line += states
            if failed and step > 0:
                kept, later = spread(1.0), position + 1
                while has_pm_at(rows, later, row.time):
                    kept *= 1.0 - _renewing(layout, theta, rows[later].action)
                    later, tied_at = later + 1, row.time
                _take_log_ages(live, 0, closes, longest)
                total, summed = _fail_within(live, row.time, like(1.0 - kept, kind), newborn)
            if not every_lane(total > lost):
                if tolerance < r.ROUGH:
                    return spread(math.nan), spread(burden)
                # Where every state is lost, the compensator has gained at least what lost them.
                gained = 0.0 - bounded_log(maximum(alive, lightest))
                summed = where(total > 0.0, summed, (burden + gained) * lightest)
                total = maximum(total, lightest)
            scale, product = 1.0 / total, product * spread(total)
            burden, failures = summed * scale, failures + (failed and step == 0)
            if any_lane(product > 1e100) or any_lane(product < 1e-100):
                value, product = value + bounded_log(product), spread(1.0)
            if len(trace):
                chance = first_lane(total / alive) if failed and step > 0 else 0.0
                survival = max(-math.log(first_lane(alive)), 0.0)
                trace[origin + position, r.EXPOSURE] = survival + residual_wait(
                    chance, origin + position
                )
        if len(trace) and not row.observed:
            trace[origin + position, r.EXPOSURE] = 0.0
        renewing = _renewing(layout, theta, row.action)
        if not any_lane(renewing > 0.0):
            continue
        renewed = like(renewing, kind)
        if row.time == tied_at and row.action != r.CM:
            renewed = _renewed_in_step(_Live(lanes, births, oldest, count, level, shape, scale))
        else:
            scale *= maximum(1.0 - renewed, lost)
        at, fresh = PER_STATE * count, newborn if closes > row.time else zero
        lanes[at + _WEIGHT], lanes[at + _INTEGRAL] = renewed / scale, fresh
        lanes[at + _BASE], lanes[at + _KEPT] = burden - fresh, zero + 1.0
        births[_BORN, count], count = row.time, count + 1
        while oldest < count - 1 and not any_lane(scale * lanes[PER_STATE * oldest] > light):
            oldest += 1
        allowance = merges_at(position, count - oldest, len(rows), tolerance)
        if allowance > 0:
            count = _merge(
                _Live(lanes, births, oldest, count, level, shape, scale), closes, allowance
            )
            prepared = 0
    return value + log(product) + failures * log(theta[r.GROWTH] / longest), spread(burden)


@linked(TWO_LANES)
def renewal_likelihood(
    layout: Layout, work: Workspace, data: Histories, tolerance: float, trace: Array, kind: Lanes
) -> tuple[Lanes, Lanes]:
    """As `filter_fleet`, with only the exposures traced. NaN if a row is too unlikely for it."""
    value, compensator = spread(0.0), spread(0.0)
    for system in range(len(data.offsets) - 1):
        own = _follow(layout, work, data, system, tolerance, trace, kind)
        value, compensator = value + own[0], compensator + own[1]
    return value, compensator
