"""How failures answer a change of PM or use, or an overhaul, under each law of the posterior."""

from dataclasses import dataclass

import numpy as np

from virtage.arrays import Array
from virtage.kernels.plant import wear as k
from virtage.plant.rhythm import Schedule
from virtage.plant.scenario import Segment
from virtage.plant.wear.ahead import State, expected_orders, wary_state
from virtage.plant.wear.laws import WearFit

LAWS = 64
_SIMULATED_EVENTS, _MOST_REPEATS = 2_000, 16


@dataclass
class Response:
    """Of some systems that share a wear law."""

    members: Array
    state: State | None  # None where no law can be believed
    found_by_pm: float  # the repairs that follow one PM, beyond the usual rate
    hidden: Array  # by kind of PM and draw: the shape of a wear that the records do not show
    minor: Array  # likewise: the share of failures from a wear too slight to be seen
    known: Array  # by kind of PM: whether the records tell what it does
    covered: Array  # by kind of PM: the least and the largest factor on the interval that they show
    covered_use: Array  # the same of the pace, beside the group's mean


def kept_state(fit: WearFit, chosen: Array) -> State:
    """Return the chosen members under laws that are fit for a what-if, in single precision.

    The laws are weighed as for advice. A falling hazard counts as a constant one, since less PM is
    never credited with fewer failures.
    """
    state = wary_state(fit, slice(None), LAWS).of(chosen)
    state.laws[k.SHAPE] = np.maximum(state.laws[k.SHAPE], 1.0)
    factors = (state.risks * state.scales).clip(1e-30, 1e30).astype(np.float32)
    return state._replace(
        ages=state.ages.astype(np.float32), risks=factors, scales=np.ones((len(factors), 1))
    )


def _simulated(
    state: State,
    schedule: Schedule,
    timeline: list[Segment],
    edges: Array,
    speeds: Array,
    repeats: int,
) -> tuple[Array, Array]:
    """Return the failures by system, law and step; and the PM by system, law and kind.

    `speeds` are by segment, system and law.
    """
    kinds, failures, pm = schedule.intervals.shape[1], [], np.zeros(1)
    timed, unknown = np.isfinite(schedule.intervals), (np.arange(LAWS) * 27 % LAWS + 0.5) / LAWS
    # What no PM takes away is ageing, and is left to the age curves.
    least = state.laws[k.FIRST_KEPT + 1 :].min(0, initial=1.0)
    ends = [*(each.start for each in timeline[1:]), edges[-1]]
    for segment, end, own in zip(timeline, ends, speeds, strict=True):
        kept = np.where(np.isnan(segment.kept[:, None]), unknown, segment.kept[:, None])
        kept = np.maximum(kept, least)
        intervals = schedule.intervals / segment.paces[:, :kinds]
        left = np.where(timed, 1 - segment.elapsed[:, :kinds], 1.0)
        found = expected_orders(
            state._replace(ages=state.ages * kept),
            Schedule(intervals, left * intervals, schedule.early),
            edges[(edges > segment.start) & (edges <= end)] - segment.start,
            own,
            repeats,
        )
        state, pm = state._replace(ages=found.ages, streams=state.streams + 1), pm + found.pm
        failures.append(found.failures)
    return np.concatenate(failures, 2), np.asarray(pm)


def wear_change(
    state: State,
    schedule: Schedule,
    timelines: tuple[list[Segment], list[Segment]],
    edges: Array,
    speeds: tuple[Array, Array],
    year: float,
) -> tuple[Array, Array]:
    """Return the failures that wear adds, beyond those of a faster clock; and a factor on the PM.

    The first is by system, law and step, as a share of the system's mean rate in the coming year.
    The second is by system and kind, and tells how much more PM repairs bring on than before.
    `timelines` are without the changes and with them. `speeds` are the present ones by system, and
    the factors on those by segment, system and law.
    """
    present, factors = speeds[0][:, None], speeds[1]
    events = len(present) * (edges[-1] / state.scale + len(edges))
    repeats = int(np.clip(_SIMULATED_EVENTS / events, 1, _MOST_REPEATS))
    usual = expected_orders(state, schedule, np.array([year]), present, repeats).failures / year
    (before, pm_before), (after, pm_after) = (
        _simulated(state, schedule, timeline, edges, present * own, repeats)
        for timeline, own in zip(timelines, (1 + 0 * factors, factors), strict=True)
    )
    starts = np.array([each.start for each in timelines[1]])
    faster = np.moveaxis(factors[np.searchsorted(starts, edges[1:]) - 1], 0, 2)
    added = (after - faster * before) / (usual.clip(1e-100) * np.diff(edges))
    lengths, kinds = np.diff(starts, append=edges[-1]), schedule.intervals.shape[1]
    nominal = np.tensordot(lengths / edges[-1], [each.paces[:, :kinds] for each in timelines[1]], 1)
    brought_on = (pm_after.mean(1) + 1e-9) / (pm_before.mean(1) * nominal + 1e-9)
    return added.clip(max=1e3), np.where(schedule.early < 1, brought_on.clip(0.5, 2), 1.0)
