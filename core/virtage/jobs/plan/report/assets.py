"""Each asset in words, for its row and for its own view."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from virtage.histories.calendar import UNITS_PER_DAY
from virtage.jobs.plan import words
from virtage.jobs.plan.result import Plan, SystemPlan

STATUSES = {"in_service": "In service", "probably_gone": "Probably gone", "retired": "Retired"}
ACTIONS = {"shorten": "More PM", "lengthen": "Less PM", "replace": "Replace", "keep": "Keep as is"}
_TICKS = 20_000
"""A timeline of ages is sent in whole steps, so many to the record."""


def advice_by_asset(plan: Plan) -> dict[str, list[int]]:
    found = defaultdict(list)
    for number, item in enumerate(plan.advice):
        for name in item.systems:
            found[name].append(number)
    return found


def expected(system: SystemPlan) -> str:
    if system.status == "retired":
        return "none"
    mean = system.expected_failures
    figure = "under 0.1" if mean < 0.095 else words.rounded(mean, 1 if mean < 1 else 2)
    return f"{figure} ({system.lower:,.0f} to {system.upper:,.0f})"


def figure(value: float | None) -> str:
    return (
        ""
        if value is None
        else words.rounded(value if value >= 0.05 else 0, 2 if value >= 1 else 1)
    )


def _facts(system: SystemPlan, unit: str | None) -> list[str]:
    past, years = system.record, system.replace_in_years
    share = past.availability
    return [
        "" if past.mtbf is None else words.span(float(f"{past.mtbf:.2g}"), unit),
        "" if past.repair_hours is None else f"{words.rounded(past.repair_hours)} hours",
        "" if share is None else "over 99.9%" if share > 0.999 else f"{share:.1%}",
        "" if past.cost is None else words.rounded(past.cost, 3),
        ""
        if years is None
        else {0: "now", 1: "within a year"}.get(int(years), f"in about {years:.0f} years"),
        f"{system.likely} ({words.chance(system.likely_share or 0)})" if system.likely else "",
    ]


def asset_data(plan: Plan) -> dict[str, Any]:
    """Compact, so that thousands fit in one file. A cell is [text, its sorting value]."""
    earliest, advice = min(each.record.watched_from for each in plan.systems), advice_by_asset(plan)
    tick = UNITS_PER_DAY[plan.unit or "days"] if plan.as_of else -earliest / _TICKS

    def gaps(times: list[float]) -> list[int]:
        steps: list[int] = np.diff(np.round(np.array(times) / tick).astype(int), prepend=0).tolist()
        return steps

    def short(value: float | None) -> float:
        return float(f"{value or 0:.4g}")

    rows = []
    for system in plan.systems:
        numbers, past = advice.get(system.id, []), system.record
        action = next(
            (ACTIONS[d] for n in numbers if (d := plan.advice[n].decision) in ACTIONS), ""
        )
        cells = [
            system.id,
            system.group or "",
            STATUSES[system.status],
            [expected(system), short(system.expected_failures)],
            [words.chance(system.failure_probability), short(system.failure_probability)],
            [figure(system.expected_cost), short(system.expected_cost)],
            [figure(system.expected_downtime), short(system.expected_downtime)],
            action,
        ]
        timeline = [
            gaps([past.watched_from, past.watched_to]),
            gaps(past.failures),
            gaps(past.preventive),
        ]
        rows.append([cells, " ".join(system.reasons), _facts(system, plan.unit), numbers, timeline])
    today = (date.fromisoformat(plan.as_of) - date(1970, 1, 1)).days if plan.as_of else None
    return {"today": today, "tick": tick, "unit": plan.unit or "units of time", "assets": rows}
