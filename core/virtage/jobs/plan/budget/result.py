"""The budget's part of a plan."""

from dataclasses import dataclass
from typing import Literal

from virtage.fields import about
from virtage.jobs.plan.figures import Amount, Outlook, When


@dataclass(kw_only=True)
class LastYear:
    """What was recorded on the same dates of the last twelve months, also by assets now gone."""

    assets: float = about("How many were in service, on average.")
    failures: int = about("Counted as in the forecast.")
    preventive: int = about("The PM.")
    cost: float | None = about("The sum recorded. Null if these assets never record one.")
    downtime: float | None = about("The hours recorded, likewise.")
    repair_cost: float | None = about("The part of `cost` that went on repairs.")
    pm_cost: float | None = about("And on PM.")


@dataclass(kw_only=True)
class Explanation:
    """What parts the forecast from last year. The four add up to the difference."""

    of: Literal["cost", "failures"] = about("Failures where either side has no cost.")
    fleet_size: float = about("Assets that came and went, and those expected to leave.")
    age: float = about("Their age and wear.")
    prices: float = about("The mean price of an order, with any that was given, and any discount.")
    other: float = about("The rest: last year's luck, and changes of the rate, of use and of PM.")


@dataclass(kw_only=True)
class BudgetLine(Outlook):
    """A part of the plant over a stretch of the horizon."""

    by: str | None = about("The group, or the attribute's value. Null where assets have none.")
    start: When = about("Its first date; for data in ages, the time from now.")
    end: When = about("Its last.")
    assets: float = about("How many are expected in service, on average, without new ones.")
    repair_cost: Amount | None = about("The part of `cost` that goes on repairs.")
    pm_cost: Amount | None = about("And on PM.")
    last_year: LastYear | None = about("Null where the record does not cover those dates.")
    explanation: Explanation | None = about("Null without `last_year`.")
    arrivals_failures: float | None = about("What the usual arrivals would add. Null if unknown.")
    arrivals_cost: float | None = about("Their repairs and PM, likewise.")


@dataclass(kw_only=True)
class Arrivals(Outlook):
    """What assets that have yet to arrive would add, if they come as in the last few years."""

    assets: float = about("How many usually arrive within the horizon.")
    last_year: int = about("How many did in the last twelve months.")


@dataclass(kw_only=True)
class Budget:
    """The whole horizon's budget."""

    by: str | None = about("The attribute that the lines are by. Null: the group.")
    total: BudgetLine = about("The plant.")
    parts: list[BudgetLine] = about("Each part, the dearest first.")
    arrivals: Arrivals | None = about("Null where the records show none, or are too short.")
    summary: list[str] = about("The same in plain sentences.")
