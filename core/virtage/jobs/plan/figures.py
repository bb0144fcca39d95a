"""The figures that every part of a plan is made of."""

from dataclasses import dataclass
from typing import Literal

from virtage.fields import about

When = str | float
"""An ISO date; for data in ages, the time from now."""
CHANGES = ("shorten", "lengthen", "replace")
"""The decisions that change anything."""
Basis = Literal["calendar", "meter", "use"]


@dataclass
class Amount:
    """What is expected, with its interval."""

    mean: float = about("The expected value.")
    lower: float = about("The lower end of the interval.")
    upper: float = about("The upper end.")


@dataclass(kw_only=True)
class Outlook:
    """What is to come. What the records and the request cannot tell is null."""

    failures: Amount = about("Failures; with dates, the days on which an asset has one.")
    preventive: Amount | None = about("PM, if it goes on as now.")
    cost: Amount | None = about("Of both, in present value.")
    downtime: Amount | None = about("Of both, in hours.")


@dataclass(kw_only=True)
class PlanPeriod(Outlook):
    """The plant over a stretch of the horizon."""

    start: When = about("Its first date; for data in ages, the time from now.")
    end: When = about("Its last.")


@dataclass(kw_only=True)
class Wear:
    """Whether the risk of failure rises with the time since maintenance, or since new."""

    verdict: Literal["wears", "no_wear", "differs", "cannot_tell"] = about("`differs`: by asset.")
    shape: Amount | None = about("Of a Weibull hazard; above 1 is wear. Null if it cannot be told.")
