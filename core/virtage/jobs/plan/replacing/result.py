"""The replacements' part of a plan."""

from dataclasses import dataclass

from virtage.fields import about
from virtage.jobs.plan.figures import Amount, When


@dataclass(kw_only=True)
class Replacement:
    """One asset beside a new one in its place. A year ahead is the next twelve months."""

    system: str = about("The asset.")
    group: str | None = about("Its group.")
    rank: int = about(
        "From 1, by `excess_cost`, or without it by `excess_failures`. Where new assets differ in "
        "price, it is by the excess for each unit of that price."
    )
    rank_lower: int = about("The best place that it may truly have.")
    rank_upper: int = about("The worst.")
    age_years: float | None = about("Null if the data do not tell it, or have no unit of time.")
    meter: float | None = about("The reading expected now. Null without a meter.")
    yearly_use: float | None = about("Expected on that meter.")
    past_failures: list[int] = about("In each of its last whole years, up to three, oldest first.")
    past_costs: list[float] | None = about("Of those repairs, as recorded.")
    failures_ahead: Amount = about("Expected in a year, if it is kept. Luck is not in the range.")
    excess_failures: Amount = about("The same, less those of an average new asset in its place.")
    cost_ahead: Amount | None = about(
        "Of those failures, times its criticality. Null where most failures have no price."
    )
    excess_cost: Amount | None = about("The same, less a new asset's.")
    payback_years: float | None = about(
        "Until a new asset has saved its price, less salvage. It allows for a bad spell to pass, "
        "and for the new one to inherit some risk. Null without the price, or if that is never."
    )
    reason: str = about("The same in plain sentences.")

    @property
    def is_clear(self) -> bool:
        """Whether it surely fails more than a new one."""
        return self.excess_failures.lower > 0


@dataclass(kw_only=True)
class CapitalYear:
    """The assets to replace as one year begins. Each then costs more to keep than to renew."""

    year: int = about("From 1, which is the next twelve months.")
    start: When = about("Its first date; for data in ages, the time from now.")
    systems: list[str] = about("Those that gain most for their price come first.")
    outlay: float = about("Their prices, less salvage, in today's money.")
    saving: float = about("In that year, after each new asset's price is spread over its life.")
    waiting: int = about("How many more would pay, but for the budget.")
