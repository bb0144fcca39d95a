"""The components' part of a plan."""

from dataclasses import dataclass
from typing import Literal

from virtage.fields import about
from virtage.jobs.plan.figures import Amount, Outlook, Wear

ComponentDecision = Literal[
    "run_to_failure", "change_out", "shorten", "lengthen", "keep", "cannot_tell"
]
COMPONENT_CHANGES = ("change_out", "shorten", "lengthen")


@dataclass(kw_only=True)
class LifePlot:
    """The share of parts that have failed by each age, for a probability plot."""

    ages: list[float] = about("Up to 25 of those at which parts failed.")
    observed: list[float] = about("By Nelson and Aalen's estimate, from lives seen from new.")
    fitted: list[Amount] = about("By the Weibull law.")


@dataclass(kw_only=True)
class Component(Outlook):
    """One component of one group. Its outlook is its share of the group's.

    Work on several components in one day is one failure of the asset, but one of each of them.
    """

    name: str | None = about("Null for the orders that name none.")
    group: str | None = about("The assets' group.")
    recorded_failures: int = about("In the whole record.")
    recorded_preventive: int = about("The PM that names it.")
    recorded_cost: float | None = about("Of both. All components' add up to the data's.")
    recorded_downtime: float | None = about("Likewise, in hours.")
    wear: Wear = about("Whether its risk rises with its own age.")
    clock: Literal["calendar", "meter"] = about("What its ages are in: time, or the meter's unit.")
    per_asset: int = about("How many positions the orders tell apart.", 1)
    major_from: float | None = about(
        "Where most of its jobs are small, the cost above which one counts for its life and stock.",
        None,
    )
    b10: Amount | None = about("The age by which a tenth fail. Null if it cannot be told.", None)
    mean_life: Amount | None = about("If it is run to failure. Likewise.", None)
    decision: ComponentDecision = about("`change_out` is to begin changing it out.", "cannot_tell")
    change_out: float | None = about(
        "The age at which to change it out. Null for `run_to_failure` and `cannot_tell`.", None
    )
    present_change_out: float | None = about("The median age at which that is done now.", None)
    saving: Amount | None = about("A year. Null where nothing changes.", None)
    probability_of_saving: float | None = about("Likewise.", None)
    stock: int | None = about(
        "How many meet the lead time's failures and change-outs at the service level, as the work "
        "is done now. Null for the orders that name none.",
        None,
    )
    stock_for_failures: int | None = about("The same, if change-outs are ordered ahead.", None)
    plot: LifePlot | None = about("Null with under ten whole lives.", None)
    reason: str = about("Its life and the decision, in plain sentences.", "")


@dataclass(kw_only=True)
class Branch(Outlook):
    """A machine, line or site, with all that belongs to it."""

    id: str = about("Its name. It need not be among the systems.")
    parent: str | None = about("What it belongs to.")
    depth: int = about("How many lie above it.")
    systems: int = about("How many it holds at every depth, and itself if it is one.")
    in_service: int = about("How many of them are.")
    recorded_failures: int = about("Theirs, in the whole record.")
    recorded_cost: float | None = about("Of their failures and PM.")
