"""Futures under the wear law of `plan`. Each lane follows one."""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.kernels.jit import helper, inline, kernel
from virtage.kernels.lane_math import bounded_log
from virtage.kernels.lane_memory import get_lane, lane_array, set_lane
from virtage.kernels.lanes import (
    WIDTH,
    LaneArray,
    Lanes,
    any_lane,
    lane_of,
    maximum,
    minimum,
    spread,
    where,
)
from virtage.kernels.plant.wear import FIRST_KEPT, SHAPE, TINY, height_of
from virtage.kernels.references import by_reference
from virtage.kernels.sampling.streams import new_stream, open_stream, uniform

_MOST_FAILURES = 5_000
# What is known of each lane's law, and its draw. Then, by action, the share of age that it keeps,
# and that share's height.
_SHAPE, _FACTOR, _AGE, _DRAW, _FIRST_KEPT = range(5)


@by_reference
class Ahead(NamedTuple):
    ages: Array  # by system and law
    factors: Array  # by system and law: what multiplies V^shape
    intervals: Array  # by system and kind of PM; infinite where there is none
    dues: Array  # when each is first due
    early: Array  # the share of its interval from which a repair brings each on
    seeds: Array  # by system
    edges: Array  # the ends of the periods
    repeats: int


@by_reference
class _Room(NamedTuple):
    lanes: LaneArray
    streams: Array
    dues: LaneArray  # by kind
    tallies: LaneArray  # by period, then the PM of each kind, and last the age at the end


@helper
def _exponentials(room: _Room, wanted: Lanes) -> Lanes:
    """For the lanes where `wanted` is above 0, each from its own stream."""
    for lane in range(WIDTH):
        if lane_of(wanted, lane) > 0:
            set_lane(room.lanes, _DRAW, lane, uniform(room.streams[lane]))
    return 0.0 - bounded_log(room.lanes[_DRAW])


@inline
def _maintained(
    room: _Room, action: int, age: Lanes, height: Lanes, least: Lanes
) -> tuple[Lanes, Lanes]:
    kept, lowered = room.lanes[_FIRST_KEPT + 2 * action], room.lanes[_FIRST_KEPT + 2 * action + 1]
    new = where(kept < TINY, 0.0, age * kept) < TINY
    return where(new, TINY, age * kept), where(new, least, height * lowered)


@helper
def _live(ahead: Ahead, system: int, room: _Room) -> None:
    """Tally what V^shape gains in each period, and the PM. Each round is a lane's next event."""
    shape, factor, age, due = room.lanes[_SHAPE], room.lanes[_FACTOR], room.lanes[_AGE], room.dues
    height, least, root = height_of(age, shape), height_of(spread(TINY), shape), 1.0 / shape
    left, now = _exponentials(room, spread(1.0)) / factor, spread(0.0)
    periods, kinds = len(ahead.edges), ahead.dues.shape[1]
    # A failure matters only through its repair, and through the PM that it brings on.
    repairs = where(shape == 1.0, 0.0, where(room.lanes[_FIRST_KEPT] < 1.0, _MOST_FAILURES, 0.0))
    for kind in range(kinds):
        due[kind], room.tallies[periods + kind] = spread(ahead.dues[system, kind]), spread(0.0)
        if ahead.early[system, kind] < 1:
            repairs = spread(1.0 * _MOST_FAILURES)
    for period in range(periods):
        edge, gained = ahead.edges[period], spread(0.0)
        while any_lane(now < edge):
            stop = spread(edge)
            for kind in range(kinds):
                stop = minimum(due[kind], stop)
            end = age + maximum(stop - now, 0.0)
            top = where(shape == 1.0, end, height_of(end, shape))
            failing = where(top - height > left, repairs, 0.0)
            fails = failing > 0.0
            top = where(fails, height + left, top)
            left, gained = left - (top - height), gained + (top - height)
            if any_lane(fails):
                wait = maximum(height_of(top, root) - age, 0.0)
                after = _maintained(room, 0, age + wait, top, least)
                end, top = where(fails, after[0], end), where(fails, after[1], top)
                stop = where(fails, now + wait, stop)
                left = where(fails, _exponentials(room, failing) / factor, left)
                repairs -= where(fails, 1.0, 0.0)
            age, height, now = end, top, stop
            for kind in range(kinds):
                interval = ahead.intervals[system, kind]
                sooner = where(fails, (1 - ahead.early[system, kind]) * interval, 0.0)
                done = due[kind] - sooner <= now
                after = _maintained(room, kind + 1, age, height, least)
                age, height = where(done, after[0], age), where(done, after[1], height)
                due[kind] = where(done, now + interval, due[kind])
                room.tallies[periods + kind] += where(done, 1.0, 0.0)
        room.tallies[period] = gained
    # Parts of a cycle count, so that no interval gains from where the horizon ends.
    for kind in range(kinds):
        owed = ahead.dues[system, kind] - (due[kind] - now)
        room.tallies[periods + kind] += owed / ahead.intervals[system, kind]
    room.tallies[periods + kinds] = age


@kernel
def _expect(laws: Array, ahead: Ahead, room: _Room, out: Array) -> None:
    lanes, actions, futures = room.lanes, ahead.dues.shape[1] + 1, laws.shape[1] * ahead.repeats
    for system in range(len(ahead.ages)):
        for first in range(0, futures, WIDTH):
            for lane in range(WIDTH):
                number = min(first + lane, futures - 1)
                draw = number // ahead.repeats
                open_stream(room.streams[lane], ahead.seeds[system], number)
                set_lane(lanes, _SHAPE, lane, laws[SHAPE, draw])
                set_lane(lanes, _FACTOR, lane, ahead.factors[system, draw])
                set_lane(lanes, _AGE, lane, max(ahead.ages[system, draw], TINY))
                for action in range(actions):
                    set_lane(lanes, _FIRST_KEPT + 2 * action, lane, laws[FIRST_KEPT + action, draw])
            for at in range(_FIRST_KEPT, _FIRST_KEPT + 2 * actions, 2):
                lanes[at + 1] = height_of(maximum(lanes[at], TINY), lanes[_SHAPE])
            _live(ahead, system, room)
            for lane in range(min(WIDTH, futures - first)):
                draw = (first + lane) // ahead.repeats
                for at in range(out.shape[2]):
                    weight = ahead.factors[system, draw] if at < len(ahead.edges) else 1.0
                    out[system, draw, at] += weight * get_lane(room.tallies, at, lane)


def wear_ahead(laws: Array, ahead: Ahead) -> tuple[Array, Array, Array]:
    """Return, by system and law, the failures of each period, the PM of each kind and the last age.

    The failures are the mean compensator of simulated futures. A system and a law keep their random
    numbers, whatever the intervals.
    """
    kinds, periods = ahead.intervals.shape[1], len(ahead.edges)
    lanes, streams = lane_array(_FIRST_KEPT + 2 * (kinds + 1)), np.tile(new_stream(), (WIDTH, 1))
    room = _Room(lanes, streams, lane_array(kinds + 1), lane_array(periods + kinds + 1))
    out = np.zeros((*ahead.ages.shape, periods + kinds + 1))
    _expect(laws, ahead, room, out)
    out /= ahead.repeats
    return out[..., :periods], np.nan_to_num(out[..., periods:-1]), out[..., -1]
