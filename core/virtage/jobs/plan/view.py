"""How a result of `plan` is shown."""

from typing import Any

from virtage.jobs.plan.report.assets import advice_by_asset
from virtage.jobs.plan.report.chart import calendar_chart
from virtage.jobs.plan.result import Advice, PerUse, Plan
from virtage.jobs.plan.summary import caution
from virtage.jobs.plan.tables import (
    MEASURES,
    amount_cells,
    amount_headers,
    capital_years,
    component_tables,
    decision_tables,
    review_tables,
)
from virtage.reporting.page import Section
from virtage.reporting.tables import Table, listed

TABLES = (
    *("main", "advice", "periods", "groups", "budget", "breakdown", "replacements", "capital"),
    *("capital_systems", "due", "scenarios", "scenario_periods", "components", "hierarchy"),
    *("review", "review_advice", "alerts"),
)
"""Their names, so that a command can refuse another before it does the work."""
_OUTLOOK = amount_headers(*MEASURES)
_SYSTEM = (
    "id",
    "group",
    "status",
    "in_service_probability",
    "expected_failures",
    "lower",
    "upper",
    "failure_probability",
    "expected_cost",
    "expected_downtime",
    "relative_risk",
    "replace_in_years",
)
_TIMING = "basis", "factor", "present_every_meter", "every_meter"
_ADVICE = "action", "decision", "present_every", "every"


def _per_use(own: PerUse | None) -> list[float | None]:
    return [getattr(own, name, None) for name in ("use", "failures", "cost")]


def _advised(item: Advice | None) -> list[Any]:
    """An interval in time that is only a median asset's must not be loaded as each asset's."""
    own = item is not None and (item.basis in (None, "calendar") or len(item.systems) == 1)
    return [getattr(item, x, None) if own or "every" not in x else None for x in _ADVICE]


def table(plan: Plan) -> Table:
    """One row for each asset, with its first advice."""
    advice, rows = advice_by_asset(plan), listed(plan.systems, *_SYSTEM).rows
    years = capital_years(plan)
    for system, row in zip(plan.systems, rows, strict=True):
        first = next((plan.advice[number] for number in advice.get(system.id, ())), None)
        row += [
            *_advised(first),
            plan.unit,
            plan.as_of,
            plan.horizon,
            " ".join(system.reasons),
            system.expected_use,
            *(getattr(first, name, None) for name in _TIMING),
            caution([first]) if first else None,
            years.get(system.id),
            system.parent,
            system.likely,
        ]
    return Table(
        [
            *_SYSTEM,
            *_ADVICE,
            "unit",
            "as_of",
            "horizon",
            "reasons",
            "expected_use",
            *_TIMING,
            "caution",
            "capital_year",
            "parent",
            "likely",
        ],
        rows,
    )


def other_tables(plan: Plan) -> dict[str, Table]:
    actions = [
        [
            name,
            item.group,
            *_advised(item),
            plan.unit,
            number,
            item.saving.mean,
            item.probability_of_saving,
            item.reason,
            *(getattr(item, field) for field in _TIMING),
            item.id,
            item.trial.factor if item.trial and name in item.trial.systems else None,
        ]
        for number, item in enumerate(plan.advice, 1)
        for name in item.systems
    ]
    return {
        "advice": Table(
            [
                "id",
                "group",
                *_ADVICE,
                "unit",
                "item",
                "saving_of_item",
                "probability_of_saving",
                "reason",
                *_TIMING,
                "item_id",
                "trial_factor",
            ],
            actions,
        ),
        "periods": Table(
            ["start", "end", *_OUTLOOK],
            [[each.start, each.end, *amount_cells(each, *MEASURES)] for each in plan.periods],
        ),
        "groups": Table(
            [
                "group",
                "in_service",
                *_OUTLOOK,
                "summary",
                "use",
                "failures_per_use",
                "cost_per_use",
                *amount_headers("economic_life_years"),
            ],
            [
                [
                    each.name,
                    each.in_service,
                    *amount_cells(each, *MEASURES),
                    each.summary,
                    *_per_use(each.per_use),
                    *amount_cells(each, "economic_life_years"),
                ]
                for each in plan.groups
            ],
        ),
        **decision_tables(plan),
        **component_tables(plan),
        **review_tables(plan.review),
    }


def sections(plan: Plan) -> list[Section]:
    """For a notebook. The report has a page of its own."""
    riskiest = listed(plan.systems, "id", "group", "expected_failures", "lower", "upper")
    return [Section("Maintenance plan", plan.summary, [calendar_chart(plan)], [riskiest])]


def page(plan: Plan) -> str:
    from virtage.jobs.plan.report.page import plan_page

    return plan_page(plan)
