"""The due list: each asset's next PM, with its risk and what is likely to fail."""

import math

import numpy as np

from virtage.fields import finite
from virtage.jobs.plan.due.dates import due_dates
from virtage.jobs.plan.due.result import Due
from virtage.jobs.plan.figures import When
from virtage.plant.components.jobs import jobs_of
from virtage.plant.components.shares import Likely, fit_shares, likeliest
from virtage.plant.draws import asset_counts
from virtage.plant.fit import PlantModel
from virtage.plant.programme import BASES
from virtage.plant.project import project
from virtage.plant.record import Record
from virtage.plant.use import Meters


def likely_modes(record: Record, model: PlantModel) -> Likely:
    """Return each system's likeliest failure mode, for data that name no components."""
    if not (jobs := jobs_of(record, "mode")):
        return Likely([None] * len(record), np.full(len(record), np.nan))
    return likeliest(record, jobs, fit_shares(record, jobs, True, model.priors), {})


def due_list(record: Record, model: PlantModel, soon: float, likely: Likely) -> list[Due]:
    """Return a line for each asset in service and each kind of its PM, the earliest first.

    Those that have lapsed come after the rest, and those without a date last.
    """
    if not model.preventive.kinds:
        return []
    risks = asset_counts(project(model, np.array([0.0, soon]), 0), 0.5).any / model.staying.clip(
        0.5
    )
    meters = Meters(record, model.use)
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
                likely=likely.names[at],
                likely_share=finite(likely.shares[at]),
            )
            found.append(((line.due is None, line.lapsed, np.nan_to_num(due[at])), line))
    return [x for _, x in sorted(found, key=lambda pair: (pair[0], pair[1].system, pair[1].action))]
