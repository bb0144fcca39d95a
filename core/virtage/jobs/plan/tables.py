"""The tables of a plan's budget, replacements, due list, scenarios and components."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from virtage.jobs.plan.budget.result import BudgetLine
from virtage.jobs.plan.figures import Outlook
from virtage.jobs.plan.result import Plan
from virtage.jobs.plan.review.result import Review
from virtage.jobs.plan.scenarios.result import ScenarioOutlook
from virtage.reporting.tables import Table, listed

MEASURES = "failures", "preventive", "cost", "downtime"
_LAST_YEAR = "assets", *MEASURES, "repair_cost", "pm_cost"
_CAUSES = "fleet_size", "age", "prices", "other"
_EXCESS = "failures_ahead", "excess_failures", "cost_ahead", "excess_cost"
_DUE = (
    "system",
    "group",
    "action",
    "last",
    "due",
    "overdue",
    "lapsed",
    "basis",
    "every",
    "due_meter",
    "meter",
)


def amount_headers(*names: str) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", "_lower", "_upper")]


def amount_cells(owner: object, *names: str) -> list[Any]:
    amounts = (getattr(owner, name) for name in names)
    return [getattr(each, end, None) for each in amounts for end in ("mean", "lower", "upper")]


def _budget(lines: list[BudgetLine], by: str | None) -> Table:
    amounts, arrivals = (
        (*MEASURES, "repair_cost", "pm_cost"),
        ("arrivals_failures", "arrivals_cost"),
    )
    return Table(
        [
            *("by", "attribute", "start", "end", "assets"),
            *amount_headers(*amounts),
            *(f"last_year_{name}" for name in _LAST_YEAR),
            *("difference_in", *(f"from_{name}" for name in _CAUSES)),
            *arrivals,
        ],
        [
            [
                *(each.by, by or "group", each.start, each.end, each.assets),
                *amount_cells(each, *amounts),
                *(getattr(each.last_year, name, None) for name in _LAST_YEAR),
                *(getattr(each.explanation, name, None) for name in ("of", *_CAUSES)),
                *(getattr(each, name) for name in arrivals),
            ]
            for each in lines
        ],
    )


def capital_years(plan: Plan) -> dict[str, int]:
    """Return the year of the capital plan in which each of its assets is replaced."""
    return {name: each.year for each in plan.capital for name in each.systems}


def _replacements(plan: Plan) -> Table:
    first = (
        "rank",
        "system",
        "group",
        "rank_lower",
        "rank_upper",
        "age_years",
        "meter",
        "yearly_use",
    )
    years = capital_years(plan)
    past = [
        f"{x}_{when}"
        for x in ("failures", "cost")
        for when in ("3_years_ago", "2_years_ago", "last_year")
    ]
    return Table(
        [*first, *past, *amount_headers(*_EXCESS), "payback_years", "capital_year", "reason"],
        [
            [
                *(getattr(each, name) for name in first),
                *(
                    x
                    for own in (each.past_failures, each.past_costs or [])
                    for x in [None] * (3 - len(own)) + [*own]
                ),
                *amount_cells(each, *_EXCESS),
                *(each.payback_years, years.get(each.system), each.reason),
            ]
            for each in plan.replacements
        ],
    )


def scenario_tables(forecast: Outlook, scenarios: list[ScenarioOutlook]) -> dict[str, Table]:
    """The first row of the totals is the forecast."""
    differences = amount_headers(*(f"difference_in_{name}" for name in MEASURES))
    totals = [
        [
            x.name,
            *amount_cells(x.total, *MEASURES),
            *amount_cells(x.difference, *MEASURES),
            x.outlay,
            x.summary,
            x.caution,
        ]
        for x in scenarios
    ]
    unchanged = ["(forecast)", *amount_cells(forecast, *MEASURES), *[None] * (len(differences) + 3)]
    return {
        "scenarios": Table(
            ["scenario", *amount_headers(*MEASURES), *differences, "outlay", "summary", "caution"],
            [unchanged, *totals],
        ),
        "scenario_periods": Table(
            ["scenario", "start", "end", *amount_headers(*MEASURES)],
            [
                [own.name, x.start, x.end, *amount_cells(x, *MEASURES)]
                for own in scenarios
                for x in own.periods
            ],
        ),
    }


def _with_amounts(
    lines: Sequence[object], first: str, amounts: Sequence[str], last: str = ""
) -> Table:
    """`first` and `last` name the plain fields on each side of the amounts."""
    before, after = first.split(), last.split()
    return Table(
        [*before, *amount_headers(*amounts), *after],
        [
            [
                *(getattr(x, name) for name in before),
                *amount_cells(x, *amounts),
                *(getattr(x, name) for name in after),
            ]
            for x in lines
        ],
    )


def component_tables(plan: Plan) -> dict[str, Table]:
    lines = [
        SimpleNamespace(**vars(each) | {"wear": each.wear.verdict, "shape": each.wear.shape})
        for each in plan.components
    ]
    return {
        "components": _with_amounts(
            lines,
            "name group recorded_failures recorded_preventive recorded_cost recorded_downtime wear "
            "clock",
            (*MEASURES, "shape", "b10", "mean_life", "saving"),
            "per_asset major_from decision change_out present_change_out stock stock_for_failures "
            "reason",
        ),
        "hierarchy": _with_amounts(
            plan.hierarchy,
            "id parent depth systems in_service recorded_failures recorded_cost",
            MEASURES,
        ),
    }


def review_tables(review: Review | None) -> dict[str, Table]:
    lines = [
        SimpleNamespace(
            **vars(x.forecast) | {f"recorded_{name}": own for name, own in vars(x.outcome).items()},
            group=x.name,
            since=review.since,
            until=review.until,
        )
        for x in (review.groups if review else ())
        if review
    ]
    advice = "id status group action decision factor advised_on followed_on failures"
    alerts = review.alerts + review.standing if review else []
    return {
        "review": _with_amounts(
            lines, "group since until", MEASURES, " ".join(f"recorded_{x}" for x in MEASURES)
        ),
        "review_advice": _with_amounts(
            review.advice if review else [], advice, ("failures_without", "saving"), "summary"
        ),
        "alerts": listed(alerts, "id", "kind", "system", "group", "since", "raised_on", "message"),
    }


def decision_tables(plan: Plan) -> dict[str, Table]:
    """A plan stored by release 0.3 has none of them, and gives them empty."""
    by = plan.budget.by if plan.budget else None
    capital = [
        [x.year, x.start, len(x.systems), x.outlay, x.saving, x.waiting] for x in plan.capital
    ]
    groups = {each.id: each.group for each in plan.systems}
    return {
        "budget": _budget(plan.budget.parts if plan.budget else [], by),
        "breakdown": _budget(plan.breakdown, by),
        "replacements": _replacements(plan),
        "capital": Table(["year", "start", "assets", "outlay", "saving", "waiting"], capital),
        "capital_systems": Table(
            ["year", "start", "system", "group"],
            [[x.year, x.start, name, groups[name]] for x in plan.capital for name in x.systems],
        ),
        "due": listed(plan.due, *_DUE, "failure_probability", "likely", "likely_share"),
        **scenario_tables(plan.total, plan.scenarios),
    }
