"""The review's part of a plan."""

from dataclasses import dataclass
from typing import Literal

from virtage.fields import about
from virtage.jobs.plan.figures import Amount, Outlook


@dataclass(kw_only=True)
class Outcome:
    """What was recorded. What the forecast did not tell is null."""

    failures: int = about("The days on which an asset had one.")
    preventive: int | None = about("PM.")
    cost: float | None = about(
        "As recorded; or, where a price was given, the orders at that price."
    )
    downtime: float | None = about("In hours, as recorded.")


@dataclass(kw_only=True)
class Reviewed:
    """A forecast beside its outcome, for the assets that the forecast knew."""

    forecast: Outlook = about("For the time that has passed.")
    outcome: Outcome = about("In that time.")


@dataclass(kw_only=True)
class ReviewedGroup(Reviewed):
    """The same for one group."""

    name: str | None = about("Null for the systems without a group.")


@dataclass(kw_only=True)
class ReviewedAdvice:
    """A change or a trial, from when it is first advised until it is withdrawn or a year old."""

    id: str | None = about("That of the advice, in the last plan that gave it.")
    status: Literal["new", "changed", "unchanged", "withdrawn", "followed"] = about(
        "`followed` is when the records show it."
    )
    group: str | None = about("The assets' group.")
    systems: list[str] = about("The assets to change.")
    action: str = about("`pm`, the name of a kind of PM, or `replacement`.")
    decision: Literal["shorten", "lengthen", "replace", "trial"] = about("What was advised.")
    factor: float | None = about("The advised interval over that of the time.")
    every: float | None = about("The advised interval, in time. Null for a replacement.")
    advised_on: str = about("The date of the first plan that gave it.")
    yearly_failures: float = about("What that plan expected of these assets with no change.")
    followed_on: str | None = about("About when the change began.", None)
    failures_without: Amount | None = about("Expected since then, with no change.", None)
    failures: int | None = about("Recorded since then.", None)
    saving: Amount | None = about("So far, at the plan's prices. The range is mostly luck.", None)
    summary: str = about("The same in plain words, and how a trial stands.", "")


@dataclass(kw_only=True)
class Alert:
    """Something to look into now."""

    id: str = about("The same for as long as it stands.")
    kind: Literal["asset_rate", "group_rate", "overdue_pm", "quiet_feed"] = about("What it is.")
    system: str | None = about("The asset, if it is of one.", None)
    group: str | None = about("Its group, or the one that it is of.", None)
    since: str = about("About when it began.")
    raised_on: str = about("The date of the plan that raised it.")
    message: str = about("In plain words.")


@dataclass(kw_only=True)
class Review:
    """The previous plan beside what has happened since."""

    since: str = about("That plan's date.")
    until: str = about("This one's; or the end of that one's horizon, if it is earlier.")
    summary: list[str] = about("In plain sentences.")
    total: Reviewed = about("The plant.")
    groups: list[ReviewedGroup] = about("That plan's.")
    arrivals: int = about("The failures of assets that it did not know, which are in no outcome.")
    advice: list[ReviewedAdvice] = about("Those with news first.")
    alerts: list[Alert] = about("Those that this plan raises. Each is raised once.")
    standing: list[Alert] = about("Those raised earlier that still hold.")
