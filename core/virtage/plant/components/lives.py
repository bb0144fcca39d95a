"""One component's lives, from its jobs. A slot is one position on one asset.

A failure or a change-out renews its slot alone. An order that does not say which slot it was on
ends the watch on all of that asset's, until each is next renewed. If a share p of the failures say
it, those that are seen come at p times the true hazard.
"""

import math
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array, ranges
from virtage.plant.components.jobs import Jobs
from virtage.plant.fit import PlantModel
from virtage.plant.priors import Priors
from virtage.plant.record import Record
from virtage.plant.use import clock

WATCHED, FAILED, CHANGED = 0, 1, 2
"""How a life ends."""
_RIVAL = 0.2
"""A position is one of a component's if it has this share of the commonest one's jobs."""
_MOST_SLOTS, _FEWEST_CHANGES, _FEW_LATE = 24, 4, 0.2
_OPENS, _LOST = 3, 4


class Lives(NamedTuple):
    """The lengths are on the meter if there is one, and else in time."""

    lengths: Array
    endings: Array
    known: Array  # whether it began with a new part; the others began with the record
    blind: float  # the age up to which nothing is counted
    seen: float  # p
    slots: int  # on one asset
    systems: Array  # those that have it
    is_unexplained: bool  # whether it is changed out at ages that the record is too short to show
    running: tuple[Array, Array]  # of the parts now in use whose age is known: system, and age

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(self.endings == FAILED))


class Clocks:
    """Each system's clock: its meter, where its group has one, and else the time."""

    def __init__(self, record: Record, model: PlantModel) -> None:
        self.record, self.model, use = record, model, model.use
        self.metered = np.isfinite(use.typical) if use else np.zeros(len(record), bool)
        self.typical = np.where(self.metered, use.typical, 1.0) if use else np.ones(len(record))
        self.paces = np.where(self.metered, use.paces, 1.0) if use else self.typical

    def at(self, systems: Array, times: Array) -> Array:
        if not self.model.use or not self.metered[systems].any():
            return times
        own, places = np.unique(systems, return_inverse=True)
        speeds = self.model.use.past[own] * self.typical[own, None]
        return clock(self.record, speeds, places, times)


def _slots(jobs: Jobs, own: slice, least: float) -> tuple[Array, Array, int]:
    """Return the jobs and their slots, and how many there are. The slot is -1 where it is unknown.

    A job on `left+right` is one on each.
    """
    places, everyone = jobs.places[own], np.arange(own.start, own.stop)
    counts = np.bincount(places[places > 0], minlength=1)
    common = [jobs.positions[x] for x in np.flatnonzero(counts >= max(_RIVAL * counts.max(), 1))]
    names = sorted(x for x in common if "+" not in x or not set(x.split("+")) <= set(common))
    found = {}
    for place in np.unique(places).tolist():
        text = jobs.positions[place]
        parts = [text] if text in names else [x for x in text.split("+") if x in names]
        found[place] = [names.index(each) for each in parts] or [-1]
    slots = [found[each] for each in places.tolist()]
    if not 2 <= len(names) <= _MOST_SLOTS or np.mean([each != [-1] for each in slots]) < least:
        return everyone, 0 * everyone, 1
    return np.repeat(everyone, list(map(len, slots))), np.concatenate(slots), len(names)


def steady_age(ages: Array, priors: Priors) -> float:
    """Return the median of these change-outs' ages if few come much later, and else infinity."""
    if len(ages) < _FEWEST_CHANGES:
        return math.inf
    median, upper = np.quantile(ages, [0.5, 0.75]).tolist()
    return float(median) if upper <= priors.alike_intervals * median else math.inf


def lives_of(jobs: Jobs, row: int, clocks: Clocks, pm_renews: bool = True) -> Lives:
    """Return the row's lives on the assets that have it."""
    record, model, priors = clocks.record, clocks.model, clocks.model.priors
    own, slots, count = _slots(jobs, jobs.of_row(row), priors.positioned)
    wanted = jobs.ends_a_life[own] & (jobs.failed[own] | pm_renews)
    own, slots, systems = own[wanted], slots[wanted], record.members[jobs.groups[row]]
    is_part = (jobs.fixed[systems] == row).any()
    systems = systems[jobs.fixed[systems] == (row if is_part else -1)]
    systems = np.union1d(systems, jobs.owners[own])
    starts, lasts = model.first[systems], np.maximum(model.last, model.first)[systems]
    is_new = (record.new[systems] == 1) & (record.births[systems] >= starts - record.slack)

    # Each mark is a system, a time, what happened, and the first and last slot that it was on.
    kinds = np.where(jobs.failed[own], FAILED, CHANGED)
    kinds[(slots < 0) | record.in_hole(jobs.times[own])] = _LOST
    everywhere = 0, count
    marks: list[tuple[Array | int, ...]] = [
        (systems, starts, np.where(is_new, CHANGED, _OPENS), *everywhere),
        (
            jobs.owners[own],
            jobs.times[own],
            kinds,
            slots.clip(0),
            np.where(slots < 0, count, slots + 1),
        ),
        *(
            (systems[starts < last], np.maximum(first, starts[starts < last]), _LOST, *everywhere)
            for first, last in record.holes
        ),
        (systems, lasts, WATCHED, *everywhere),
    ]
    owners, times, kinds, firsts, ends = np.hstack([np.broadcast_arrays(*each) for each in marks])
    firsts, ends = firsts.astype(int), ends.astype(int)
    owners, times, kinds = (np.repeat(each, ends - firsts) for each in (owners, times, kinds))
    keys = owners.astype(int) * count + ranges(firsts, ends)
    order = np.lexsort((times, keys))
    keys, kinds = keys[order], kinds[order].astype(int)
    readings = clocks.at(keys // count, times[order])

    begun = np.flatnonzero((np.diff(keys) == 0) & ~np.isin(kinds[:-1], (WATCHED, _LOST)))
    lengths, known = readings[begun + 1] - readings[begun], kinds[begun] != _OPENS
    endings = np.where(kinds[begun + 1] > CHANGED, WATCHED, kinds[begun + 1])
    owners, typical = keys[begun] // count, clocks.typical[systems[0]]
    gap = lengths.sum() / max(np.count_nonzero(endings), 1)
    step = record.fleet.resolution * typical
    blind = min(priors.same_job_days * record.day * typical, priors.same_job_share * gap)
    # A rounded time stands for the half step on each side of it.
    blind = (max(blind // step, 0) + 0.5) * step if step else blind
    # Beside a steady change-out, a far longer life more likely hides one than outlived it.
    limit = priors.alike_intervals * steady_age(lengths[known & (endings == CHANGED)], priors)
    if (late := lengths > limit).sum() < _FEW_LATE * len(lengths):
        lengths, endings = lengths.clip(max=limit), np.where(late, WATCHED, endings)
    kept, running = lengths > blind, known & (kinds[begun + 1] == WATCHED)
    # Where those ages are unknown, so is how old the parts were as the record began.
    early, later = (np.count_nonzero((endings == CHANGED) & (known == x)) for x in (False, True))
    is_unexplained = early > np.max([2, 4 * later, np.count_nonzero(endings == FAILED) / 4])
    kept &= known | (not is_unexplained)
    return Lives(
        is_unexplained=bool(is_unexplained),
        lengths=lengths[kept],
        endings=endings[kept],
        known=known[kept],
        blind=float(blind),
        seen=float(np.mean(slots[jobs.failed[own]] >= 0)) if jobs.failed[own].any() else 1.0,
        slots=count,
        systems=systems,
        running=(owners[running], lengths[running]),
    )


def cumulative_hazard(lives: Lives, ending: int) -> tuple[Array, Array]:
    """Return the ages at which known lives ended so, and Nelson and Aalen's estimate there."""
    lengths = np.sort(lives.lengths[lives.known])
    ages = np.sort(lives.lengths[lives.known & (lives.endings == ending)])
    at_risk = len(lengths) - np.searchsorted(lengths, ages)
    # Of equal ages, each in turn leaves one fewer at risk.
    at_risk -= np.arange(len(ages)) - np.searchsorted(ages, ages)
    return ages, np.cumsum(1 / at_risk) / lives.seen
