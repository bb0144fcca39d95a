"""The histories as intervals of u, for models without bp or ari. `sums.py` sums over them.

They are stored as doubles or as singles, whichever the lanes passed as `kind` are.
"""

import math
from typing import NamedTuple

from numba import types

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.baselines import WIDEST, power_law_width
from virtage.kernels.effects import take_risks
from virtage.kernels.jit import hot_loop, inline, linked
from virtage.kernels.lane_math import bounded_log
from virtage.kernels.lane_memory import raw, raw_like
from virtage.kernels.lanes import Lanes, any_lane, lanes_type, like, maximum, minimum, spread, where
from virtage.kernels.likelihood.ages import (
    BY_STATES,
    KEEP,
    PACED,
    STEADY,
    carried,
    map_part,
    new_age,
    older,
    span_of,
    take_maps,
    way_of,
)
from virtage.kernels.likelihood.workspace import PER_RUN, Workspace
from virtage.kernels.records import Histories, Layout

# A run of intervals: where it stops, its row of the covariates, and whether all have the width of
# its last. A system's last run also has its count of failures, and the others -1.
STOP, PLACE, ALIKE, FAILURES = range(PER_RUN)


class Intervals(NamedTuple):
    """The totals so far. The intervals themselves are in the workspace, in runs."""

    failures: float
    total: Lanes  # of u at the failures
    constant: Lanes  # of their log speeds and covariate factors
    lowest: Lanes  # the range of u
    highest: Lanes
    stored: int
    runs: int


@inline
def _scales_whole_ages(layout: Layout, work: Workspace, kind: Lanes) -> bool:
    """Whether every maintenance moves u down by a step that does not depend on the age."""
    holds = layout.power_law and not (layout.varying or any_lane(work.theta[r.SHIFT] > 0.0))
    for action in range(len(layout.effects)):
        effect = layout.effects[action]
        if effect.memory != r.UNLIMITED or effect.kind >= r.RECORDED:
            return False
        holds = holds and not any_lane(map_part(work, action, KEEP, kind) > 1.0)
    return holds


@inline
def _add_run(work: Workspace, runs: int, stop: int, place: int, alike: bool) -> int:
    marks, at = raw(work.runs), PER_RUN * runs
    marks[at + STOP], marks[at + PLACE], marks[at + ALIKE] = stop, place, alike
    marks[at + FAILURES] = -1
    return runs + 1


@hot_loop
def _take_coordinates(work: Workspace, first: int, stop: int, kind: Lanes) -> None:
    """Turn a power law's starts and spans into ends and widths of u."""
    ends, widths = raw_like(work.scratch, kind), raw_like(work.widths, kind)
    for at in range(first, stop):
        start, span = ends[at], widths[at]
        ends[at], widths[at] = bounded_log(start + span), power_law_width(start, span)


@inline
def _add_climbs(
    layout: Layout,
    work: Workspace,
    data: Histories,
    system: int,
    sums: Intervals,
    way: int,
    kind: Lanes,
) -> Intervals:
    """The stretches of u between maintenances."""
    failures, total, constant, lowest, _, stored, runs = sums
    age, highest = new_age(layout, work, way, kind), like(sums.highest, kind)
    ends, widths, risks = raw_like(work.scratch, kind), raw_like(work.widths, kind), raw(work.risks)
    shift, closed, previous, place = like(work.theta[r.SHIFT], kind), stored, 0.0, system
    rows = data.rows[data.offsets[system] : data.offsets[system + 1]]
    for position in range(len(rows)):
        row = rows[position]
        duration, previous = row.time - previous, row.time
        span = span_of(age, duration, way)
        if row.observed and duration > 0:
            ends[stored], widths[stored] = age.settled + age.gained + shift, span
            raw(work.failed)[stored], stored = row.action == r.CM, stored + 1
            if row.action == r.CM and (layout.scaled or way != STEADY):
                constant += risks[place] + age.log_speed
        age = carried(layout, work, row, way, older(age, span))
        if row.action == r.READING:
            if stored > closed:
                runs, closed = _add_run(work, runs, stored, place, False), stored
            place = len(data.covariates) + int(row.degree)
    if stored > closed:
        runs = _add_run(work, runs, stored, place, False)
    if layout.power_law:
        _take_coordinates(work, sums.stored, stored, kind)
    for at in range(sums.stored, stored):
        if not layout.power_law:
            lowest, ends[at] = minimum(spread(ends[at]), lowest), ends[at] + widths[at]
        highest = maximum(ends[at], highest)
        if raw(work.failed)[at]:
            failures, total = failures + 1, total + spread(ends[at])
    return Intervals(failures, total, constant, lowest, spread(highest), stored, runs)


@inline
def _close_drops(
    work: Workspace, runs: int, stop: int, system: int, action: int, kind: Lanes
) -> int:
    raw_like(work.widths, kind)[stop - 1] = (
        raw_like(work.logs, kind)[action] if action >= r.CM else like(WIDEST, kind)
    )
    return _add_run(work, runs, stop, system, True)


@inline
def _add_drops(
    layout: Layout,
    work: Workspace,
    rows: Array,
    system: int,
    sums: Intervals,
    way: int,
    kind: Lanes,
) -> Intervals:
    """The stretches of u that maintenances take away, and all that is left at the end.

    They cover what the climbs cover, with one logarithm each and one width for each action. The
    repairs fill the system's room from the front and the rest from the back, to make runs long.
    """
    _, total, constant, lowest, _, front, runs = sums
    age, highest, previous = new_age(layout, work, way, kind), like(sums.highest, kind), 0.0
    ends, back, stop = raw_like(work.scratch, kind), front + len(rows), front + len(rows)
    for position in range(len(rows)):
        row = rows[position]
        duration, previous = row.time - previous, row.time
        age = older(age, span_of(age, duration, way))
        if row.action == r.CM:
            ends[front], front = age.settled + age.gained, front + 1
            if way != STEADY:
                constant += age.log_speed
        else:
            back -= 1
            ends[back] = age.settled + age.gained
        age = carried(layout, work, row, way, age)
    for at in range(sums.stored, stop):
        ends[at] = where(ends[at] > 0.0, bounded_log(ends[at]), -WIDEST)
    for at in range(sums.stored, front):
        total, highest = total + spread(ends[at]), maximum(ends[at], highest)
    for at in range(front, stop):
        highest = maximum(ends[at], highest)
    # The last row, which drops all, is the last of the front or the first of the back.
    failures = front - sums.stored
    front -= rows[-1].action == r.CM
    if front > sums.stored:
        runs = _close_drops(work, runs, front, system, r.CM, kind)
    runs, front = _close_drops(work, runs, front + 1, system, r.END, kind), front + 1
    if len(layout.effects) == r.PM + 1 and front < stop:
        runs, front = _close_drops(work, runs, stop, system, r.PM, kind), stop
    run_action = r.END
    for position in range(len(rows) - 2, -1 if front < stop else len(rows), -1):
        action = rows[position].action + 0
        if action != r.CM:
            front += 1
            runs = _close_drops(work, runs - (action == run_action), front, system, action, kind)
            run_action = action
    constant += failures * work.risks[system]
    return Intervals(sums.failures + failures, total, constant, lowest, spread(highest), stop, runs)


_INTERVALS = types.NamedTuple(
    [types.float64, *[lanes_type] * 4, types.int64, types.int64], Intervals
)


@inline
def _store(layout: Layout, work: Workspace, data: Histories, way: int, kind: Lanes) -> Intervals:
    take_maps(layout, work, way, kind)
    take_risks(layout, work.theta, data.covariates, work.risks)
    scales, zero = _scales_whole_ages(layout, work, kind), spread(0.0)
    for action in range(len(layout.effects) * scales):
        # From the very number that the age is multiplied by, or long histories would drift.
        keep = map_part(work, action, KEEP, kind)
        raw_like(work.logs, kind)[action] = where(keep > 0.0, 0.0 - bounded_log(keep), WIDEST)
    sums = Intervals(0.0, zero, zero, zero, spread(-math.inf), 0, 0)
    for system in range(len(data.offsets) - 1):
        rows = data.rows[data.offsets[system] : data.offsets[system + 1]]
        before = sums
        if scales and len(rows) > 0 and rows[0].observed != 0:
            sums = _add_drops(layout, work, rows, system, sums, way, kind)
        else:
            sums = _add_climbs(layout, work, data, system, sums, way, kind)
        if sums.runs > before.runs:
            work.runs[sums.runs - 1, FAILURES] = sums.failures - before.failures
    return sums


# Each way gets loops of its own, without the choices in them.
@linked(_INTERVALS)
def _store_steady(layout: Layout, work: Workspace, data: Histories, kind: Lanes) -> Intervals:
    return _store(layout, work, data, STEADY, kind)


@linked(_INTERVALS)
def _store_paced(layout: Layout, work: Workspace, data: Histories, kind: Lanes) -> Intervals:
    return _store(layout, work, data, PACED, kind)


@linked(_INTERVALS)
def _store_by_states(layout: Layout, work: Workspace, data: Histories) -> Intervals:
    return _store(layout, work, data, BY_STATES, spread(0.0))


@inline
def store_intervals(layout: Layout, work: Workspace, data: Histories, kind: Lanes) -> Intervals:
    """Intervals of u at `work.theta`, over which exp(growth u) integrates to the compensator.

    A model that needs the whole state must ask for doubles.
    """
    way = way_of(layout)
    if way == BY_STATES:
        return _store_by_states(layout, work, data)
    if way == PACED:
        return _store_paced(layout, work, data, kind)
    return _store_steady(layout, work, data, kind)
