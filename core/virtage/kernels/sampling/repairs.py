"""A faster simulation of the usual case: a run of failures under a power law, and nothing else."""

import math

from numba import types

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.baselines import age_at_height, known_height, power_law_span
from virtage.kernels.effects import kept_power, maintain, share_kept, slice_kept, virtual_age
from virtage.kernels.jit import hot_loop, inline, linked
from virtage.kernels.lane_memory import raw, set_window, window
from virtage.kernels.lanes import WIDTH
from virtage.kernels.sampling.simulator import TERMS, TICK, Simulator
from virtage.kernels.sampling.streams import coming, fill_batch, use_up

# Below this share of the age, a span that is a difference of two ages has lost too many digits.
_SHORTEST = 1e-6
# So far, `TERMS` of a binomial series give every digit.
_SERIES_REACH = 0.25


@inline
def _is_plain(now: float, time: float, stop: float) -> bool:
    return time - now > 32 * TICK * time and 1e-300 < time < stop


@inline
def _record(rows: Array, index: int, time: float, exposure: float) -> None:
    row = rows[index]
    row.time, row.action, row.degree, row.observed = time, r.CM, math.nan, 1
    row.exposure = exposure


@hot_loop
def _side_by_side(run: Simulator, rows: Array, stop: float, factor: float, keep: float) -> int:
    """Where each repair keeps a share of the age, the heights follow from the draws alone. So the
    lanes can find the ages at many failures at once.
    """
    layout, theta, state, ends, left = run.layout, run.theta, run.state, run.ahead[0], run.ahead[1]
    count = min(fill_batch(run.stream, run.batch), len(rows))
    age = virtual_age(state)
    now = run.progress[0].time
    height, paced = known_height(theta, age, state[r.HEIGHT]), layout.first_slice > r.FIRST_COUNTER
    kept = kept_power(theta, state, keep) if keep > 0 else 0.0
    for index in range(count):
        raw(ends)[index] = height + theta[r.GROWTH] * factor * coming(run.stream, run.batch, index)
        height = raw(left)[index] = raw(ends)[index] * kept
    for first in range(0, count, WIDTH):
        set_window(ends, first, age_at_height(theta, window(ends, first, 1.0)))
    done = 0
    while done < count:
        end = raw(ends)[done]
        time = now + ((end - age) / state[r.SPEED] if paced else end - age)
        if not (end - age > _SHORTEST * end and _is_plain(now, time, stop)):
            break
        _record(rows, done, time, coming(run.stream, run.batch, done))
        if paced:
            maintain(layout, layout.effects[r.CM], theta, state, math.nan)
        now, age, done = time, keep * end, done + 1
    if done:
        state[r.SETTLED], state[r.GAINED], state[r.HEIGHT] = age, 0.0, left[done - 1]
        run.progress[0].time = now
        use_up(run.stream, done)
    return done


@inline
def _take_binomials(power: float, out: Array) -> None:
    """The series of ((1 + x)^power - 1) / x."""
    term = 1.0
    for index in range(TERMS):
        term = out[index] = term * (power - index) / (index + 1)


@inline
def _eight_terms(series: Array, first: int, x: float) -> float:
    """Estrin's scheme, whose chain of dependent steps is short."""
    own, square = raw(series), x * x
    low = own[first] + x * own[first + 1] + square * (own[first + 2] + x * own[first + 3])
    high = own[first + 4] + x * own[first + 5] + square * (own[first + 6] + x * own[first + 7])
    return float(low + square * square * high)


@inline
def _binomial(series: Array, x: float) -> float:
    eighth = (x * x) * (x * x) * ((x * x) * (x * x))
    rest = _eight_terms(series, 8, x) + eighth * _eight_terms(series, 16, x)
    return _eight_terms(series, 0, x) + eighth * rest


@linked(types.int64)
def _in_turn(run: Simulator, rows: Array, stop: float, factor: float) -> int:
    """Each failure waits for the age that the last one left. Once that age dwarfs the spans,
    binomial series give the next span and height sooner than logarithms do.
    """
    layout, theta, state, now, done = run.layout, run.theta, run.state, run.progress[0].time, 0
    roots, powers, shape = run.series[0], run.series[1], theta[r.GROWTH]
    if powers[0] != shape:
        _take_binomials(1 / shape, roots)
        _take_binomials(shape, powers)
    reach, repair = _SERIES_REACH * min(shape, 1.0), layout.effects[r.CM]
    keep = slice_kept(repair, theta)
    while done < len(rows):
        fill_batch(run.stream, run.batch)
        exposure, age = coming(run.stream, run.batch, 0), virtual_age(state)
        start, gain = age + theta[r.SHIFT], shape * factor * exposure
        height = known_height(theta, start, state[r.HEIGHT])
        if gain < reach * height:
            ratio = gain / height * _binomial(roots, gain / height)
            span = start * ratio
        else:
            span = power_law_span(theta, age, height, exposure * factor)[0]
            ratio = span / start
        time = now + (span / state[r.SPEED] if layout.first_slice > r.FIRST_COUNTER else span)
        if not _is_plain(now, time, stop):
            break
        # With a memory of one, the age rises by a share of this span alone.
        change, known = keep * ratio, repair.memory == 1 and state[r.GAINED] == 0
        state[r.GAINED], state[r.HEIGHT] = state[r.GAINED] + span, 0.0
        maintain(layout, repair, theta, state, math.nan)
        if known and abs(change) < _SERIES_REACH / max(shape, 1.0):
            state[r.HEIGHT] = height + height * change * _binomial(powers, change)
        _record(rows, done, time, exposure)
        use_up(run.stream, 1)
        now, done = time, done + 1
    run.progress[0].time = now
    return done


@inline
def fail_on(run: Simulator, rows: Array, stop: float) -> int:
    """Until `stop` or anything unusual, which is left to the general loop. Returns how many."""
    progress, keep, count = run.progress[0], share_kept(run.layout.effects[r.CM], run.theta), 0
    factor = math.exp(-progress.risk) if run.layout.scaled else 1.0
    # A renewal would take a random factor's boost away.
    while count < len(rows) and run.state[r.LOG_BOOST] == 0:
        if keep < 0:
            count = _in_turn(run, rows, stop, factor)
            break
        done = _side_by_side(run, rows[count:], stop, factor, keep)
        count += done
        if done == 0 or run.stream[1] > 0:
            break
    if count:
        progress.exposure, progress.stalled = 0.0, 0
        progress.failures += count
    return count
