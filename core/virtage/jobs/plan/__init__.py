"""The `plan` job: its declaration, and its function in Python."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from virtage.importing.sources import Histories
from virtage.jobs.kind import Kind
from virtage.jobs.plan.options import CalendarPeriod, PlanOptions
from virtage.jobs.plan.result import Plan
from virtage.jobs.plan.review.baseline import baseline_of
from virtage.jobs.samples import COSTS, DATED
from virtage.models.costs import Costs

KIND = Kind(
    name="plan",
    summary="Forecast a plant's failures and costs, and advise what to change.",
    data="required",
    options=PlanOptions,
    result=Plan,
    kernels="plant",
    example={"data": DATED, "horizon": 180, "costs": COSTS, "seed": 1},
)


def plan(
    data: Histories,
    horizon: float,
    *,
    period: float | CalendarPeriod | None = None,
    by: str | None = None,
    scenarios: Sequence[Mapping[str, Any]] = (),
    costs: Costs | Mapping[str, Any] | None = None,
    budget: float | None = None,
    previous: Plan | Mapping[str, Any] | None = None,
    lead_time: float | None = None,
    service_level: float = PlanOptions.service_level,
    confidence: float = PlanOptions.confidence,
    seed: int | None = None,
    progress: bool | None = None,
) -> Plan:
    """Forecast a plant's failures and costs, and advise what to change.

    It takes no model. `horizon` and `period` are in the data's unit of time, which for dates is
    days. Costs that are not given come from the records. `budget` limits a year's spending.
    `by` names the attribute that the breakdown is by. `scenarios` are dicts as in the HTTP request,
    and the result's `what_if` takes more of them later. `lead_time` and `service_level` are for
    the components' stock. `previous` is an earlier plan, or its JSON as a dict, to review.

    >>> import virtage
    >>> export = "Asset,Date\\n" + "".join(
    ...     f"{asset},{year}-{month:02}-15\\n"
    ...     for asset, every in (("Fan", 4), ("Pump", 1))
    ...     for year in (2022, 2023, 2024)
    ...     for month in range(every, 13, every)
    ... )
    >>> plan = virtage.plan(virtage.read(export.encode()), horizon=180, seed=1)
    >>> plan.as_of, plan.systems[0].id, plan.total.failures.lower < 7.5 < plan.total.failures.upper
    ('2024-12-15', 'Pump', True)
    """
    given = locals()
    if previous is not None:
        given = given | {
            "previous": baseline_of(previous.to_dict() if isinstance(previous, Plan) else previous)
        }
    return cast(Plan, KIND.run(given))
