"""What `what_if` takes, beside the plan."""

from dataclasses import dataclass

from virtage import limits
from virtage.fields import about
from virtage.jobs.plan.options import scenario_work
from virtage.jobs.plan.scenarios.request import MOST_SCENARIOS, Scenario
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage.options import Options


@dataclass(frozen=True, kw_only=True)
class WhatIfOptions(Options):
    scenarios: list[Scenario] = about(
        "Each is shown beside the forecast.", min_length=1, max_length=MOST_SCENARIOS
    )
    seed: int | None = about(
        "Of the draws behind the ranges; no mean depends on it. Absent: the plan's.",
        None,
        ge=0,
        le=limits.SEED,
    )

    def check(self, kept: KeptPlan) -> float:
        forecast = 3e5 + 3 * len(kept.roster.ids) * kept.roster.periods
        return forecast + scenario_work(self.scenarios, kept.roster)
