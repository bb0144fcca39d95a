"""The due list's part of a plan."""

from dataclasses import dataclass

from virtage.fields import about
from virtage.jobs.plan.figures import Basis, When

SOON_DAYS = 30


@dataclass(kw_only=True)
class Due:
    """One asset's next PM of one kind, if it goes on at the interval that the records show."""

    system: str = about("The asset.")
    group: str | None = about("Its group.")
    action: str = about("`pm`, or the name of a kind of PM.")
    last: When | None = about("When it was last done. Null if the records hold none.")
    due: When | None = about("When it falls due, or fell due. Null where the records cannot tell.")
    overdue: bool = about("Whether that is past.")
    lapsed: bool = about("Whether it is so far past that the PM seems to have been given up.")
    basis: Basis | None = about("What it falls due by. Null if the date is only by its usual gap.")
    every: float | None = about("Its interval in time; by the meter, at its expected use.")
    due_meter: float | None = about("The reading at which it falls due, for the basis `meter`.")
    meter: float | None = about("The reading expected now. Null without a meter.")
    failure_probability: float = about(
        "That the asset fails within 30 days; without a unit of time, within the first period."
    )
    likely: str | None = about("Its likeliest component, or else mode. Null if none is named.")
    likely_share: float | None = about("The chance that its next failure is of that sort.")
