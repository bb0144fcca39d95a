"""The due list: each asset's next PM, with its risk and what is likely to fail."""

import math

import numpy as np

from virtage.arrays import Array
from virtage.fields import finite
from virtage.jobs.plan.due.dates import due_dates
from virtage.jobs.plan.due.result import SOON_DAYS, Due
from virtage.jobs.plan.figures import When
from virtage.plant.draws import asset_counts
from virtage.plant.fit import PlantModel
from virtage.plant.programme import BASES
from virtage.plant.project import project
from virtage.plant.record import Record
from virtage.plant.use import Meters

_HALF_LIFE_YEARS, _ORDERS_OF_THE_GROUP = 2.0, 5.0


def _likely(record: Record) -> tuple[list[str | None], Array]:
    """Return each system's likeliest mode, or else component, and its share of the named failures.

    Its own failures fade, and lean on its group's shares as if by a few orders.
    """
    field = next((x for x in ("mode", "component") if record.fleet.names.get(x)), None)
    found: list[str | None] = [None] * len(record)
    shares = np.full(len(record), np.nan)
    if field is None:
        return found, shares
    names, labels = record.fleet.names[field], record.fleet.details[field][record.events]
    named = record.failed & np.isfinite(labels)
    weights = 0.5 ** (-record.times / record.year / _HALF_LIFE_YEARS)
    # Names part equals, so that their order in the file does not.
    order = np.argsort(names)
    for members in record.members:
        events = record.events_of(members)
        if not len(events := events[named[events]]):
            continue
        usual = np.bincount(labels[events].astype(int), weights[events], len(names))
        usual = usual * _ORDERS_OF_THE_GROUP / max(usual.sum(), 1e-300)
        cuts = np.searchsorted(record.owners[events], members[1:])
        for system, own in zip(members.tolist(), np.split(events, cuts), strict=True):
            counts = (usual + np.bincount(labels[own].astype(int), weights[own], len(names)))[order]
            found[system] = names[order[counts.argmax()]]
            shares[system] = counts.max() / max(counts.sum(), 1e-300)
    return found, shares


def due_list(record: Record, model: PlantModel, first_period: float) -> list[Due]:
    """Return a line for each asset in service and each kind of its PM, the earliest first.

    Those that have lapsed come after the rest, and those without a date last.
    """
    if not model.preventive.kinds:
        return []
    soon = SOON_DAYS * record.day if record.has_unit else first_period
    risks = asset_counts(project(model, np.array([0.0, soon]), 0), 0.5).any / model.staying.clip(
        0.5
    )
    (likely, shares), meters = _likely(record), Meters(record, model.use)
    readings, step = meters.at(np.zeros(len(record))), record.fleet.resolution

    def when(time: float) -> When | None:
        return None if math.isnan(time) else record.date(time) or time

    found = []
    for kind, action in enumerate(model.preventive.kinds):
        dates = due_dates(record, model, meters, kind)
        due = np.round(dates.due / step) * step if step else dates.due
        lapsed = -due > (model.priors.lapsed_pm - 1) * dates.every
        for at in np.flatnonzero(dates.listed).tolist():
            line = Due(
                system=record.ids[at],
                group=record.group_names[record.groups[at]],
                action=record.fleet.action_name(action) or "pm",
                last=when(float(dates.last[at])),
                due=when(float(due[at])),
                overdue=bool(due[at] < -record.slack),
                lapsed=bool(lapsed[at]),
                basis=BASES.get(dates.basis[at]) if np.isfinite(due[at]) else None,
                every=finite(float(f"{dates.every[at]:.3g}")) if np.isfinite(due[at]) else None,
                due_meter=finite(dates.due_meter[at].round()),
                meter=finite(readings[at].round()),
                failure_probability=float(risks[at]),
                likely=likely[at],
                likely_share=finite(shares[at]),
            )
            found.append(((line.due is None, line.lapsed, np.nan_to_num(due[at])), line))
    return [x for _, x in sorted(found, key=lambda pair: (pair[0], pair[1].system, pair[1].action))]
