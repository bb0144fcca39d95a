"""When each asset's PM of one kind falls due."""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.fit import PlantModel
from virtage.plant.programme import CALENDAR, METER, UNSTEADY, Programme
from virtage.plant.record import Record
from virtage.plant.rhythm import gaps_of, visits
from virtage.plant.use import Meters

_MOST = 0.5
"""What over this share of a group does is taken as the group's practice."""
_FEWEST_GAPS = 2


class Dates(NamedTuple):
    """The arrays are by system, and NaN where they are unknown."""

    listed: Array  # whether it gets this PM, or will
    last: Array
    due: Array
    basis: Array
    every: Array  # in time
    due_meter: Array


def _usual(record: Record, programme: Programme, active: Array) -> tuple[Array, Array]:
    """Return each group's median interval by the calendar and by the meter; and its basis.

    That is the commoner of the two, if over half of the group's serviced assets go by either.
    """
    limits, bases = (
        np.full((2, len(record.members)), np.nan),
        np.full(len(record.members), UNSTEADY),
    )
    for group, members in enumerate(record.members):
        members = members[active[members] & np.isfinite(programme.last[members])]
        timed = members[np.isfinite(programme.every[members])]
        kept = [
            programme.every[timed[programme.basis[timed] == each]] for each in (CALENDAR, METER)
        ]
        limits[:, group] = [np.median(each) if len(each) else np.nan for each in kept]
        if sum(map(len, kept)) > _MOST * len(members):
            bases[group] = METER if len(kept[1]) > len(kept[0]) else CALENDAR
    return limits[:, record.groups], bases[record.groups]


def _usual_gaps(record: Record, model: PlantModel, kind: int) -> Array:
    """Return each system's mean gap of late, where it has enough of them and has not lapsed."""
    pm = model.preventive
    owners = gaps_of(record, visits(record, record.actions == pm.kinds[kind], model.priors))[1]
    enough = np.bincount(owners, minlength=len(record)) >= _FEWEST_GAPS
    own = pm.rhythms[kind]
    lasting = own.interval > model.priors.visit_days * record.day
    return np.where(enough & own.kept_up & (own.regular | lasting), own.interval, np.nan)


@np.errstate(invalid="ignore", divide="ignore")
def due_dates(record: Record, model: PlantModel, meters: Meters, kind: int) -> Dates:
    """Count from each asset's last PM, by its own interval or else by its group's.

    Where the group's PM goes by both clocks, the one that runs out first counts.
    """
    programme, active = model.preventive.programmes[kind], model.staying >= 0.5
    last, timed = programme.last, np.isfinite(programme.every)
    (days, distance), usual = _usual(record, programme, active)
    basis, had = np.where(timed, programme.basis, usual), np.isfinite(last)
    both = np.isfinite(days + distance) & np.isin(basis, (CALENDAR, METER))
    days = np.where(
        timed & (basis != METER),
        programme.intervals,
        np.where(both | (basis == CALENDAR), days, np.nan),
    )
    distance = np.where(
        timed & (basis == METER),
        programme.every,
        np.where(both | (basis == METER), distance, np.nan),
    )
    # An asset that came within the record counts from then, until its first PM.
    since = np.where(had, last, np.where(model.first > record.edges[1], model.first, np.nan))
    # A part's repair renews it, and so starts its interval afresh, unless that is the calendar's.
    is_renewed = np.array([each in record.tree.bound for each in record.ids]) & (basis != CALENDAR)
    since = np.where(is_renewed, np.maximum(since, record.latest(record.failed)), since)
    due_meter = meters.at(since) + distance
    # An asset without a reading is taken to run as its group does.
    paces = np.where(
        np.isnan(meters.paces), model.use.typical if model.use else np.nan, meters.paces
    )
    by_meter = np.where(np.isnan(due_meter), since + distance / paces, meters.when(due_meter))
    basis = np.where(both, np.where(by_meter < since + days, METER, CALENDAR), basis)
    due, every = np.fmin(since + days, by_meter), np.fmin(days, distance / paces)
    # Without a steady interval, only its usual gap can say.
    rough = np.isnan(due) & had
    every[rough], basis[rough] = _usual_gaps(record, model, kind)[rough], UNSTEADY
    # So rough a date cannot make a PM overdue.
    due[rough] = np.where(last + every >= 0, last + every, np.nan)[rough]
    # An asset with no PM on record should get the one that most of its group do.
    shares = record.by_group(1.0 * (active & timed)) / record.by_group(1.0 * active).clip(1)
    return Dates(
        listed=active & (had | (shares[record.groups] > _MOST)),
        last=np.where(had, last, np.nan),
        due=np.where(np.abs(due) < 100 * record.year, due, np.nan),
        basis=basis,
        every=every,
        due_meter=np.where(np.isfinite(due), due_meter, np.nan),
    )
