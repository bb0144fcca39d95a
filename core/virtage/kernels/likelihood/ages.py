"""The age recursion of the faster likelihoods, which keep the age in registers."""

from typing import NamedTuple

from virtage.kernels import records as r
from virtage.kernels.effects import maintain, renew, slice_kept
from virtage.kernels.jit import inline
from virtage.kernels.lane_math import exp
from virtage.kernels.lane_memory import raw, raw_like
from virtage.kernels.lanes import Lanes, by_precision, like, spread, where
from virtage.kernels.likelihood.workspace import PER_MAP, Workspace
from virtage.kernels.records import Layout, Record

# How maintenance acts: by a linear map of the age's two parts; by that and a factor on the speed;
# or in a way that needs the whole state.
STEADY, PACED, BY_STATES = range(3)
# An action's map. The first three are in the precision of the age.
KEEP, _SETTLE, _GAIN, _SPEED, _LOG_SPEED = range(PER_MAP)


class Age(NamedTuple):
    settled: Lanes
    gained: Lanes
    speed: Lanes  # these two are always doubles
    log_speed: Lanes


@inline
def new_age(layout: Layout, work: Workspace, way: int, kind: Lanes) -> Age:
    if way == BY_STATES:
        renew(layout, work.states)
    return Age(like(0.0, kind), like(0.0, kind), spread(1.0), spread(0.0))


@inline
def span_of(age: Age, duration: float, way: int) -> Lanes:
    """What the age gains in this time."""
    return like(duration, age.gained) if way == STEADY else like(duration * age.speed, age.gained)


@inline
def older(age: Age, span: Lanes) -> Age:
    return Age(age.settled, age.gained + span, age.speed, age.log_speed)


@inline
def put_in_state(work: Workspace, age: Age) -> None:
    state = work.states
    state[r.SETTLED], state[r.GAINED] = spread(age.settled), spread(age.gained)
    state[r.SPEED], state[r.LOG_SPEED] = age.speed, age.log_speed


@inline
def _through_the_state(
    layout: Layout, work: Workspace, action: int, degree: float, age: Age
) -> Age:
    state = work.states
    put_in_state(work, age)
    maintain(layout, layout.effects[action], work.theta, state, spread(degree))
    return Age(state[r.SETTLED], state[r.GAINED], state[r.SPEED], state[r.LOG_SPEED])


@inline
def way_of(layout: Layout) -> int:
    way = STEADY if layout.state_size == layout.first_slice else BY_STATES
    for action in range(len(layout.effects)):
        effect = layout.effects[action]
        if effect.kind > r.QR or (effect.pace >= 0 and effect.growth != r.LINEAR):
            return BY_STATES
        way = max(way, PACED * (effect.pace >= 0))
    return way


@inline
def take_maps(layout: Layout, work: Workspace, way: int, kind: Lanes) -> None:
    """What `maintain` does to the age and the speed, for the effects up to qr."""
    for action in range(len(layout.effects)):
        effect, maps = layout.effects[action], work.maps[PER_MAP * action :]
        keep, parts = like(slice_kept(effect, work.theta), kind), raw_like(maps, kind)
        whole, idle = effect.memory == r.UNLIMITED or effect.kind == r.AGAN, effect.kind == r.ABAO
        parts[KEEP] = where(whole, keep, 1.0)
        parts[_SETTLE], parts[_GAIN] = where(idle, 0.0, keep), like(1.0 * idle, kind)
        if way == PACED:
            maps[_LOG_SPEED] = 0.0 - work.theta[effect.pace] if effect.pace >= 0 else spread(0.0)
            maps[_SPEED] = exp(maps[_LOG_SPEED])


@inline
def map_part(work: Workspace, action: int, part: int, kind: Lanes) -> Lanes:
    return raw_like(work.maps, kind)[by_precision(kind, 1, 2) * PER_MAP * action + part]


@inline
def carried(layout: Layout, work: Workspace, row: Record, way: int, age: Age) -> Age:
    """Through a row's maintenance."""
    action, (settled, gained, speed, log_speed) = row.action + 0, age
    if action < r.CM:
        return age
    if way == BY_STATES:
        wide = Age(spread(settled), spread(gained), speed, log_speed)
        wide = _through_the_state(layout, work, action, row.degree, wide)
        return Age(
            like(wide.settled, gained), like(wide.gained, gained), wide.speed, wide.log_speed
        )
    if way == PACED and layout.effects[action].kind == r.AGAN:
        speed, log_speed = spread(1.0), spread(0.0)
    elif way == PACED:
        speed *= raw(work.maps)[PER_MAP * action + _SPEED]
        log_speed += raw(work.maps)[PER_MAP * action + _LOG_SPEED]
    settled *= map_part(work, action, KEEP, gained)
    settled += map_part(work, action, _SETTLE, gained) * gained
    return Age(settled, map_part(work, action, _GAIN, gained) * gained, speed, log_speed)
