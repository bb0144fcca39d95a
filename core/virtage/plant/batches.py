"""The present interval of a PM, as every job that advises on it takes it."""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.histories.fleet import Fleet
from virtage.plant import ladder
from virtage.plant.priors import PRIORS
from virtage.plant.programme import CALENDAR, METER, Programme, fit_programme
from virtage.plant.record import Record
from virtage.plant.use import fit_use


class Batch(NamedTuple):
    """Systems of one group whose PM of one kind has about the same interval."""

    kind: int  # its place among the kinds of PM, the commonest first
    systems: Array
    basis: int
    middle: float  # their median interval, on the meter or in time
    present: float  # that interval as it was probably set
    pace: float  # how much of it a median system runs up in a unit of time
    whichever_first: bool  # whether others of the group go by the other clock

    def in_time(self, every: float, fleet: Fleet) -> float:
        """Return an interval on the batch's own clock as the time that a median system takes."""
        if self.basis == CALENDAR:
            return every
        return ladder.plain(every / self.pace, fleet.resolution)


def batch_of(record: Record, programme: Programme, kind: int, systems: Array) -> Batch:
    """Describe these systems, which share one of the programme's intervals."""
    basis, middle = int(programme.basis[systems[0]]), float(np.median(programme.every[systems]))
    bases = set(programme.basis[record.members[record.groups[systems[0]]]])
    return Batch(
        kind=kind,
        systems=systems,
        basis=basis,
        middle=middle,
        present=ladder.as_meant(record, middle, basis != METER),
        pace=float(np.median(programme.paces[systems])),
        whichever_first={CALENDAR, METER} <= bases,
    )


def usual_batch(fleet: Fleet, action: int) -> Batch | None:
    """Return the batch of over half the systems that keep an interval, if there is one."""
    if not (fleet.observed & (fleet.actions == action)).any():
        return None
    record = Record.of(fleet.ungrouped())
    programme = fit_programme(record, fit_use(record, PRIORS), action, PRIORS)
    sizes = np.bincount(programme.batches[programme.batches >= 0])
    if 2 * sizes.max(initial=0) <= sizes.sum():
        return None
    return batch_of(record, programme, 0, np.flatnonzero(programme.batches == sizes.argmax()))
