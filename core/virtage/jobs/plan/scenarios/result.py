"""What a scenario would bring."""

from dataclasses import dataclass

from virtage.fields import about
from virtage.jobs.plan.figures import Outlook, PlanPeriod
from virtage.reporting.result import RandomResult


@dataclass(kw_only=True)
class ScenarioOutlook:
    """One scenario, beside the forecast."""

    name: str = about("As it was given.")
    total: Outlook = about("The plant over the horizon, with these changes.")
    periods: list[PlanPeriod] = about("The same, period by period.")
    difference: Outlook = about(
        "The scenario less the forecast. The ranges hold the doubt about what the changes do, and "
        "the luck of the orders that they add or take away."
    )
    outlay: float | None = about(
        "The price of the new assets, less salvage, which `cost` leaves out. Null if it is unknown."
    )
    summary: str = about("The difference in plain words.")
    caution: str | None = about("Where it goes beyond what the records show. Null if nowhere.")


@dataclass(kw_only=True)
class WhatIf(RandomResult, job="what_if"):
    """Scenarios on a plan's model, beside that plan's forecast."""

    as_of: str | None = about("The date that the plan looks from. Null for data in ages.")
    horizon: float = about("How far it looks.")
    unit: str | None = about("The data's unit of time, if it is known.")
    confidence: float = about("Of the intervals.")
    total: Outlook = about("The forecast, with nothing changed.")
    periods: list[PlanPeriod] = about("The same, period by period.")
    scenarios: list[ScenarioOutlook] = about("In the order asked.")
