"""The names in a plan. They are all that is needed to check a scenario, and need no numba."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.histories.calendar import iso
from virtage.jobs.plan.scenarios.request import ScenarioChange
from virtage.plant.record import Record
from virtage.plant.rhythm import pm_kinds


@dataclass
class Roster:
    """The arrays and lists of systems are in the record's order."""

    ids: list[str]
    group_names: list[str | None]
    groups: Array
    retired: Array
    kinds: list[str | None]  # of PM, the commonest first
    had: Array  # by kind and system: whether it has had that PM
    metered: Array  # by system: whether its group has meter readings
    attributes: dict[str, list[float | str | None]]
    today: float | None
    day: float
    horizon: float
    periods: int
    unit: str | None
    # By id: what an item changes, and whether that is only a trial. None until there is advice.
    advice: dict[str, tuple[ScenarioChange, bool] | None] | None = None

    @classmethod
    def of(cls, record: Record, horizon: float, periods: int) -> "Roster":
        fleet, kinds = record.fleet, pm_kinds(record)
        rows = [fleet.covariates[each] for each in record.systems]
        metered = np.array(
            [any("meter" in x for x in own) for own in fleet.readings or [[]] * len(fleet)]
        )
        if (meters := fleet.orders.details.get("meter")) is not None:
            metered[fleet.orders.owners[np.isfinite(meters)]] = True
        had = [record.totals(record.actions == each) > 0 for each in kinds]
        return cls(
            ids=record.ids,
            group_names=record.group_names,
            groups=record.groups,
            retired=record.retired == 1,
            kinds=list(map(fleet.action_name, kinds)),
            had=np.array(had, bool).reshape(-1, len(record)),
            metered=(record.by_group(1.0 * metered[record.systems]) > 0)[record.groups],
            attributes={
                name: [row.get(name) for row in rows]
                for name in sorted({x for row in rows for x in row})
            },
            today=record.today,
            day=record.day,
            horizon=horizon,
            periods=periods,
            unit=fleet.unit,
        )

    def date(self, time: float) -> str | None:
        return None if self.today is None else iso(self.today + time / self.day)


class KeptPlan(NamedTuple):
    """What a plan keeps for later scenarios."""

    roster: Roster
    model: Any  # a `StoredModel`, which only code that may load numba can name
