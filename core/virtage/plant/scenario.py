"""What may change, and the state of the changed systems from one change to the next."""

from typing import Literal, NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.rhythm import Schedule


class Edit(NamedTuple):
    """One change to some systems. A later one of the same sort takes its place."""

    sort: Literal["interval", "use", "retire", "replace", "overhaul"]
    systems: Array
    start: float
    values: Array | float = 1.0  # a factor on the present; or the wear that stays, NaN if unknown
    kind: int = 0  # of PM, the commonest first
    by_use: bool | None = None  # whether the new interval follows use; None if as now
    for_newcomers: bool = False  # whether it holds for assets added to these systems' groups


class Addition(NamedTuple):
    """New assets, which take their use, PM and prices evenly from the systems they are like."""

    like: Array
    start: float
    assets: int
    factors: Array  # by system that they are like: what other attributes do to the rate
    variance: float  # of those factors, beside their square
    inherits: bool = False  # whether they get the risk that belongs to those systems' places


class Scenario(NamedTuple):
    """With nothing in it, it is the forecast."""

    edits: tuple[Edit, ...] = ()
    additions: tuple[Addition, ...] = ()


class Segment(NamedTuple):
    """The systems from one start to the next. The arrays are by system, and last by kind of PM."""

    start: float
    present: Array
    use: Array  # a factor on it
    kept: Array  # the share of wear that stays as the segment begins; NaN if unknown
    longer: Array  # the factor on each interval, on its own clock
    paces: Array  # how fast PM falls due, beside now
    elapsed: Array  # the share of each interval that has run as the segment begins
    clocks: Array  # the time that it takes at the present intervals to be that far


def segments(
    edits: list[Edit], systems: Array, starts: Array, schedule: Schedule, by_use: Array
) -> list[Segment]:
    """Return the state of these sorted systems from each start on. The last two are theirs.

    A changed interval counts from the last PM, so some PM may fall due at once. A new asset's first
    PM comes after a whole interval.
    """
    timed = np.isfinite(schedule.intervals)
    intervals = np.where(timed, schedule.intervals, 1.0)
    elapsed, clocks = 1 - np.where(timed, schedule.dues, 1.0) / intervals, 0 * intervals
    present, use = np.ones(len(systems), bool), np.ones(len(systems))
    longer, by_use, found = 1 + 0 * intervals, by_use.copy(), list[Segment]()
    for start in starts.tolist():
        if found:
            run = found[-1].paces * (start - found[-1].start)
            clocks, elapsed = clocks + run, (elapsed + run / intervals) % 1
        before, kept = elapsed, np.ones(len(systems))
        present, use, longer, elapsed = (each.copy() for each in (present, use, longer, elapsed))
        for edit in (each for each in edits if each.start == start):
            inside = np.isin(edit.systems, systems)
            own = np.searchsorted(systems, edit.systems[inside])
            values = np.broadcast_to(edit.values, len(inside))[inside]
            if edit.sort == "interval":
                cells = own, edit.kind
                elapsed[cells] = np.minimum(elapsed[cells] * longer[cells] / values, 1)
                longer[cells] = values
                by_use[cells] = by_use[cells] if edit.by_use is None else edit.by_use
            elif edit.sort == "use":
                use[own] = values
            elif edit.sort == "retire":
                present[own] = False
            elif edit.sort == "replace":
                elapsed[own] = 0.0
            else:
                kept[own] = values
        clocks = clocks + (elapsed - before) * intervals * timed
        paces = np.maximum(1 + by_use * (use[:, None] - 1), 1e-6) / longer
        found.append(Segment(start, present, use, kept, longer, paces, elapsed, clocks))
    return found


def pm_clocks(timeline: list[Segment], edges: Array) -> Array:
    """Return how far PM has got by each edge, in time at the present intervals.

    It is by kind, system and edge, and never goes back. Every segment starts at one of the edges.
    """
    places = np.searchsorted([each.start for each in timeline], edges[1:]) - 1
    reached = [
        timeline[at].clocks + timeline[at].paces * (edge - timeline[at].start)
        for at, edge in zip(places, edges[1:], strict=True)
    ]
    return np.maximum.accumulate(np.transpose([0 * reached[0], *reached]), 2)
