"""Fills the report's template. Every sentence comes from the result, so none can contradict it."""

import math
from collections.abc import Callable
from importlib.resources import files
from typing import NamedTuple

import orjson
from markupsafe import Markup

from virtage.jobs.plan import summary, words
from virtage.jobs.plan.budget.sentences import causes
from virtage.jobs.plan.due.soon import due_soon, order_of
from virtage.jobs.plan.figures import Amount, When
from virtage.jobs.plan.report import assets
from virtage.jobs.plan.report.chart import calendar_chart
from virtage.jobs.plan.report.components import pareto, weibull_paper
from virtage.jobs.plan.result import Plan, SystemPlan
from virtage.reporting import render

SCRIPT = files(__package__).joinpath("report.js").read_text(encoding="utf-8")
_WORST, _TOP_ACTIONS, _NAMED, _RANKED = 5, 3, 12, 100
_COMPONENT_DECISIONS = {
    "run_to_failure": "Run to failure",
    "change_out": "Change out",
    "shorten": "Change sooner",
    "lengthen": "Change later",
    "keep": "Keep as is",
}
# What changes how far the numbers can be trusted goes on the first screen.
_SERIOUS = (
    "few_failures",
    "one_price_for_all_pm",
    "retires_later",
    "beyond_the_data",
    "biased_cost",
    "biased_downtime",
    "blank_cost",
    "blank_downtime",
    "recording_gap",
    "unsure_column",
    "no_type_column",
    "no_asset_column",
)


class Worst(NamedTuple):
    title: str
    rows: list[tuple[int, str, str, str]]  # an asset's place, its name, the figure and the reason


def _worst(plan: Plan) -> list[Worst]:
    def ranked(
        title: str,
        value: Callable[[SystemPlan], float | None],
        shown: Callable[[SystemPlan], str],
        why: Callable[[SystemPlan], str],
    ) -> Worst:
        running = [
            (at, each)
            for at, each in enumerate(plan.systems)
            if each.status == "in_service" and value(each)
        ]
        top = sorted(running, key=lambda pair: -(value(pair[1]) or 0))[:_WORST]
        return Worst(title, [(at, each.id, shown(each), why(each)) for at, each in top])

    def so_far(system: SystemPlan, amount: float | None, what: str) -> str:
        orders = words.count(len(system.record.failures), "failure")
        pm = words.count(len(system.record.preventive), "PM", "PM")
        text = f"{orders} and {pm if amount is None else what.format(words.rounded(amount))}"
        text += " on record."
        return f"{text} {summary.CATCH_ALL}" if summary.CATCH_ALL in system.reasons else text

    lists = [
        ranked(
            "Most failures",
            lambda s: s.expected_failures,
            assets.expected,
            lambda s: " ".join(s.reasons),
        ),
        ranked(
            "Highest cost",
            lambda s: s.expected_cost,
            lambda s: assets.figure(s.expected_cost),
            lambda s: so_far(s, s.record.cost, "a cost of {}"),
        ),
        ranked(
            "Most downtime",
            lambda s: s.expected_downtime,
            lambda s: f"{assets.figure(s.expected_downtime)} hours",
            lambda s: so_far(s, s.record.downtime, "{} hours down"),
        ),
    ]
    return [each for each in lists if each.rows]


def _when(when: When) -> str:
    if isinstance(when, str):
        return words.day(when)
    return (
        f"{words.rounded(-when, 3)} ago"
        if when < 0
        else f"in {words.rounded(when, 3)}"
        if when
        else "now"
    )


def _sorting(amount: Amount | None) -> float:
    return amount.mean if amount and math.isfinite(amount.mean) else 0.0


def plan_page(plan: Plan) -> str:
    changes = [each for each in plan.advice if each.decision in summary.CHANGES]
    data = assets.asset_data(plan)
    data["advice"] = [f"{summary.headline(each, plan)}. {each.reason}" for each in plan.advice]
    # No name can end the element that holds the data.
    embedded = orjson.dumps(data).decode().replace("<", "\\u003c")
    return render.template(__package__, "plan.html").render(
        plan=plan,
        words=words,
        summary=summary,
        changes=changes,
        top_changes=changes[:_TOP_ACTIONS],
        unchanged=[
            each for each in plan.advice if each.decision not in summary.CHANGES and not each.trial
        ],
        trials=[each for each in plan.advice if each.trial],
        saving=sum(each.saving.mean for each in changes),
        serious=[each for each in plan.warnings if each.code in _SERIOUS],
        worst=_worst(plan),
        chart=calendar_chart(plan),
        first_rows=[row[0] for row in data["assets"][:25]],
        named=_NAMED,
        ranked=_RANKED,
        places={each.id: at for at, each in enumerate(plan.systems)},
        causes=causes,
        pareto=pareto,
        weibull_paper=weibull_paper,
        component_decisions=_COMPONENT_DECISIONS,
        due=due_soon(plan),
        order_of=order_of,
        when=_when,
        sorting=_sorting,
        data=Markup(embedded),
        script=Markup(SCRIPT),
        policy=render.policy(SCRIPT),
    )
