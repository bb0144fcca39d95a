"""A scenario as it is asked for."""

from dataclasses import dataclass
from typing import Literal

from virtage import limits
from virtage.fields import about

MOST_SCENARIOS, MOST_CHANGES = 20, 50
LARGEST_FACTOR = 20.0

ChangeKind = Literal[
    "pm_interval", "usage", "add", "retire", "replace", "overhaul", "follow_advice"
]


@dataclass(frozen=True, kw_only=True)
class ScenarioChange:
    """One change. A later one of the same kind takes its place, for the assets that both name."""

    kind: ChangeKind = about("What changes.")
    start: str | float | None = about(
        "Its first day as an ISO date, or the time from now. Absent: at once.", None
    )
    systems: list[str] | None = about(
        "The assets that it holds for. For `add`, those that the new ones are like.",
        None,
        min_length=1,
        max_length=limits.SYSTEMS,
    )
    group: str | None = about(
        "In place of `systems`. With neither, `pm_interval` and `usage` hold for the whole plant.",
        None,
    )
    action: str | None = about(
        "For `pm_interval`: `pm`, or the name of a kind. Absent: all, which needs a `factor` if "
        "there are several.",
        None,
    )
    every: float | None = about(
        "For `pm_interval`: the new one, in time.", None, **limits.TIME_LIMITS
    )
    every_meter: float | None = about("Or on the meter.", None, **limits.TIME_LIMITS)
    factor: float | None = about(
        "Or the new one over the present one. For `usage`, the same of use: a third shift is 1.5.",
        None,
        ge=0,
        le=LARGEST_FACTOR,
    )
    count: int | None = about("For `add`: how many new assets.", None, ge=1, le=limits.SYSTEMS)
    covariates: dict[str, float | str] | None = about(
        "For `add`: their attributes. Absent: the group's mix.", None, max_length=limits.COVARIATES
    )
    wear_removed: float | None = about(
        "For `overhaul`: the share of wear and ageing that it undoes at best. Absent: any.",
        None,
        ge=0,
        le=1,
    )
    ids: list[str] | None = about(
        "For `follow_advice`: the items, which may be trials. Absent: every change advised.",
        None,
        min_length=1,
        max_length=limits.SYSTEMS,
    )


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Some changes that are made together."""

    name: str = about("What to call it.", min_length=1, max_length=limits.NAME_LENGTH)
    changes: list[ScenarioChange] = about("With none, it is the forecast.", max_length=MOST_CHANGES)
