"""What time and maintenance do to a system's state. Every other kernel goes through these."""

import math

from numba import types

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.baselines import coordinates, height_at, integrate, log_hazard_at
from virtage.kernels.jit import helper, inline, linked
from virtage.kernels.lane_math import exp, log, log1p
from virtage.kernels.lanes import (
    LaneArray,
    Lanes,
    any_lane,
    every_lane,
    first_lane,
    like,
    minimum,
    spread,
    where,
)
from virtage.kernels.lifetimes import lifetime
from virtage.kernels.records import Layout, Record

IMPOSSIBLE = -1e300
"""Stands for log 0, and can be added to itself."""
_SHORT = 1 / 64
_SCALING = (r.ABAO, r.AGAN, r.ARA, r.QR)


@inline
def renew(layout: Layout, state: LaneArray) -> None:
    # A loop of fixed length is unrolled, which is faster than a call to clear the memory.
    for slot in range(r.FIRST_COUNTER):
        state[slot] = 0.0
    for slot in range(r.FIRST_COUNTER, layout.first_slice):
        state[slot] = 0.0
    state[r.SPEED] = 1.0


@inline
def virtual_age(state: LaneArray) -> Lanes:
    return state[r.SETTLED] + state[r.GAINED]


@inline
def grow_older(state: LaneArray, duration: float, height: Lanes) -> None:
    """`height` is the power law's at the new age, or 0 if it is not known."""
    state[r.GAINED] += duration * state[r.SPEED]
    state[r.HEIGHT] = height


@helper
def _lifetime_at(layout: Layout, theta: LaneArray, age: Lanes) -> tuple[Lanes, Lanes]:
    both = lifetime(layout.lifetime, spread(theta[r.LEVEL]), spread(theta[r.GROWTH]), spread(age))
    return like(both[0], age), like(both[1], age)


@helper
def _hazard(layout: Layout, theta: LaneArray, age: Lanes) -> Lanes:
    if layout.lifetime:
        return exp(_lifetime_at(layout, theta, age)[1])
    coordinate = log(age + theta[r.SHIFT]) if layout.power_law else age
    return exp(log_hazard_at(layout.power_law, theta, coordinate))


@inline
def stretch(
    layout: Layout, theta: LaneArray, state: LaneArray, duration: float
) -> tuple[Lanes, Lanes]:
    """The baseline's coordinates of the coming `duration`; a width below 0 if none is needed."""
    age, span = virtual_age(state), duration * state[r.SPEED]
    start, height = age + theta[r.SHIFT], state[r.HEIGHT]
    # A known height saves a logarithm and an exponential, where subtracting it loses few digits.
    if every_lane(where(height < 1e300, minimum(span - _SHORT * start, height), 0.0) > 0.0):
        return log(start + span), 0.0 * span - 1.0
    return coordinates(layout.power_law, theta, age, span)


@inline
def look_ahead(
    layout: Layout,
    theta: LaneArray,
    state: LaneArray,
    risk: Lanes,
    duration: float,
    ahead: tuple[Lanes, Lanes],
) -> tuple[Lanes, Lanes, Lanes]:
    """The compensator's gain over `duration`, given its `stretch`, and the log intensity then.

    The height for `grow_older` comes third. The first two are NaN where ari would take the
    intensity below zero.
    """
    age, (end, width) = virtual_age(state), ahead
    log_hazard = log_hazard_at(layout.power_law, theta, end)
    if layout.lifetime:
        before, log_before = _lifetime_at(layout, theta, age)
        after, log_hazard = _lifetime_at(layout, theta, end)
        # The difference of H loses its digits where the age dwarfs the span.
        brief = width * exp(minimum(0.5 * (log_before + log_hazard), 700.0))
        exposure, height = where(width < 1e-6 * age, brief, after - before), 0.0 * age
    elif first_lane(width) < 0:
        height = height_at(theta, end)
        exposure = (height - state[r.HEIGHT]) / theta[r.GROWTH]
    else:
        exposure, height = integrate(theta, end, width)
        height = where(layout.power_law, height, 0.0)
    if layout.relieved:
        relief = state[r.RELIEF]
        last = exp(log_hazard) - relief
        lowest = minimum(_hazard(layout, theta, age) * (1 + 1e-12) - relief, last)
        exposure = where(lowest >= 0.0, exposure - relief * duration, math.nan)
        log_hazard = log(last)
    log_factor = risk + state[r.LOG_BOOST]
    if layout.scaled:
        exposure *= exp(log_factor)
    return exposure, log_hazard + log_factor + state[r.LOG_SPEED], height


@helper
def exposure_between(
    layout: Layout, theta: LaneArray, state: LaneArray, risk: Lanes, first: float, last: float
) -> Lanes:
    """The compensator's gain between two times from now, without maintenance."""
    if last <= first:
        return spread(0.0)
    gained = state[r.GAINED]
    grow_older(state, first, 0.0)
    ahead = stretch(layout, theta, state, last - first)
    exposure = look_ahead(layout, theta, state, risk, last - first, ahead)[0]
    state[r.GAINED] = gained
    return exposure


@inline
def pace_exponent(growth: int, uses: float) -> float:
    """f(k): after k uses of qr, lives are q^f(k) times a new system's."""
    if growth == r.LINEAR:
        return uses
    return math.sqrt(uses) if growth == r.SQRT else math.log1p(uses)


@inline
def slice_kept(effect: Record, theta: LaneArray) -> Lanes:
    """The share that an effect up to qr keeps of each slice of age that it reaches."""
    if effect.kind == r.ARA:
        return 1.0 - theta[effect.first]
    return like(0.0 if effect.kind == r.AGAN or effect.kind == r.QR else 1.0, theta[r.LEVEL])


@inline
def maintain(
    layout: Layout, effect: Record, theta: LaneArray, state: LaneArray, degree: Lanes
) -> None:
    """Apply one maintenance. `degree` is the share of age that a recorded or random one leaves.

    bp does nothing here: its outcome is the caller's to draw or to weigh.
    """
    kind = effect.kind
    if kind == r.ARA or kind == r.QR or kind >= r.RECORDED:
        keep = degree if kind >= r.RECORDED else slice_kept(effect, theta)
        _reduce_age(layout, theta, state, effect.memory, keep)
    elif kind == r.AGAN:
        renew(layout, state)
    elif kind == r.ARI:
        _reduce_intensity(layout, theta, state, effect.memory, theta[effect.first])
    if effect.pace >= 0:
        uses = first_lane(state[effect.counter])
        step = pace_exponent(effect.growth, uses + 1) - pace_exponent(effect.growth, uses)
        state[effect.counter] = uses + 1
        state[r.LOG_SPEED] -= step * theta[effect.pace]
        state[r.SPEED] = exp(state[r.LOG_SPEED])


@inline
def _reduce_age(
    layout: Layout, theta: LaneArray, state: LaneArray, memory: int, keep: Lanes
) -> None:
    """Multiply the last `memory` slices of age by `keep`."""
    if layout.state_size > layout.first_slice:
        _reduce_slices(layout.first_slice, state, memory, keep)
    elif memory == r.UNLIMITED:
        state[r.SETTLED] = keep * virtual_age(state)
    else:
        state[r.SETTLED] += keep * state[r.GAINED]
    state[r.GAINED] = 0.0
    if any_lane(state[r.HEIGHT] > 0.0):
        _reduce_height(theta, state, memory, keep)


@inline
def _reduce_height(theta: LaneArray, state: LaneArray, memory: int, keep: Lanes) -> None:
    """A power law's height falls by keep^shape when the whole age falls by `keep`."""
    if memory != r.UNLIMITED or any_lane(theta[r.SHIFT] > 0.0) or not every_lane(keep > 0.0):
        state[r.HEIGHT] = 0.0
        return
    state[r.HEIGHT] *= kept_power(theta, state, keep)


@inline
def kept_power(theta: LaneArray, state: LaneArray, keep: Lanes) -> Lanes:
    if not every_lane(keep == state[r.KEPT]):
        state[r.KEPT], state[r.KEPT_POWER] = keep, exp(theta[r.GROWTH] * log(keep))
    return state[r.KEPT_POWER]


@inline
def share_kept(effect: Record, theta: Array) -> float:
    """Of an unshifted power law's whole age, by an effect that does no more to it; else -1."""
    if theta[r.SHIFT] > 0 or effect.memory != r.UNLIMITED or effect.kind not in _SCALING:
        return -1.0
    return float(slice_kept(effect, theta))


@linked(types.none)
def _reduce_slices(first_slice: int, state: LaneArray, memory: int, keep: Lanes) -> None:
    stored = _push(first_slice, state, state[r.GAINED])
    if memory == r.UNLIMITED:
        state[r.OLDER] *= keep
    total = state[r.OLDER]
    for depth in range(stored):
        if memory == r.UNLIMITED or depth < memory:
            state[first_slice + depth] *= keep
        total += state[first_slice + depth]
    state[r.SETTLED] = total


@linked(types.none)
def _reduce_intensity(
    layout: Layout, theta: LaneArray, state: LaneArray, memory: int, rho: Lanes
) -> None:
    """relief = rho * sum over j < memory of (1 - rho)^j h(j-th latest failure)."""
    latest = _hazard(layout, theta, virtual_age(state))
    if memory == r.UNLIMITED:
        state[r.RELIEF] = rho * latest + (1.0 - rho) * state[r.RELIEF]
        return
    state[r.RELIEF] = 0.0
    for depth in range(_push(layout.first_slice, state, latest) - 1, -1, -1):
        state[r.RELIEF] = rho * state[layout.first_slice + depth] + (1.0 - rho) * state[r.RELIEF]


@inline
def _push(first_slice: int, state: LaneArray, newest: Lanes) -> int:
    """Remember one more slice; the oldest joins those that no finite memory reaches."""
    stored = int(first_lane(state[r.STORED]))
    if first_slice + stored == len(state):
        stored -= 1
        state[r.OLDER] += state[first_slice + stored]
    for slot in range(first_slice + stored, first_slice, -1):
        state[slot] = state[slot - 1]
    state[first_slice] = newest
    state[r.STORED] = stored + 1
    return stored + 1


@inline
def take_logs(layout: Layout, theta: LaneArray, out: LaneArray) -> None:
    """For each action with a rho or a p, log(1 - it) and then log(it); else 0 and -inf.

    A renewal counts as a share of 1.
    """
    for action in range(len(layout.effects)):
        effect, lost, kept = layout.effects[action], spread(IMPOSSIBLE), spread(0.0)
        if effect.kind == r.AGAN or effect.kind == r.QR:
            lost, kept = kept, lost
        elif effect.kind == r.ARA or effect.kind == r.BP:
            share = theta[effect.first]
            kept = where(share < 1.0, log1p(where(share < 1.0, 0.0 - share, 0.0)), IMPOSSIBLE)
            if effect.kind == r.BP:
                lost = where(share > 0.0, log(where(share > 0.0, share, 1.0)), IMPOSSIBLE)
        out[2 * action], out[2 * action + 1] = kept, lost


@inline
def covariate_risk(layout: Layout, theta: LaneArray, covariates: Array, system: int) -> Lanes:
    """log g, the log of the factor that a system's covariates put on its intensity."""
    risk = 0.0 * theta[r.SHIFT]
    for column in range(covariates.shape[1]):
        risk += theta[layout.first_covariate + column] * covariates[system, column]
    return risk


@inline
def take_risks(layout: Layout, theta: LaneArray, covariates: Array, out: LaneArray) -> None:
    for place in range(len(covariates)):
        out[place] = covariate_risk(layout, theta, covariates, place)
