"""The plan in a few sentences, each drawn from the result's own fields."""

from virtage.errors import OPEN_QUESTION
from virtage.histories.calendar import UNITS_PER_DAY
from virtage.jobs.plan import words
from virtage.jobs.plan.figures import CHANGES as CHANGES
from virtage.jobs.plan.replacing.result import CapitalYear
from virtage.jobs.plan.result import Advice, Change, Plan, SeasonalRates

RULES = {
    "own_mean": "each asset's own mean rate",
    "own_last_year": "each asset's own last year",
    "fleet_mean": "the fleet's mean rate",
    "fleet_last_year": "the fleet's last year",
}
CATCH_ALL = (
    "It has far more orders than the rest of its group: check that it is one asset, and not a "
    "catch-all account."
)
BEYOND_THE_RECORDS = (
    "Records cannot show what PM does for safety, for the law or for the size of a failure; check "
    "those before you lengthen an interval."
)
OVER_BUDGET = (
    "A change would probably save money, but the budget is better spent elsewhere or too small."
)
_ABOUT_AS_GOOD = 0.02
_NOTABLE_SHARE = 0.1
"""A group with less of the failures than this does not make the headlines."""


def expectation(plan: Plan) -> str:
    running = sum(each.status == "in_service" for each in plan.systems)
    if not plan.total.failures.mean:
        return "Every asset is retired, so no failures are to come."
    when = (
        f"the {words.span(plan.horizon, plan.unit)} after {words.day(plan.as_of)}"
        if plan.as_of
        else f"the next {words.span(plan.horizon, plan.unit)}"
    )
    silent = [each.expected_failures for each in plan.systems if each.status == "probably_gone"]
    text = (
        f"Expect about {words.amount(plan.total.failures)} failures in {when}, on "
        f"{words.count(running, 'asset')} in service"
    )
    if retired := len(plan.systems) - running - len(silent):
        text += f", leaving out {retired:,} retired"
    if silent:
        others = words.count(len(silent), "other is", "others are")
        text += f"; {others} probably gone"
        if sum(silent) >= 0.5:
            counted = words.rounded(sum(silent), 1 + (sum(silent) >= 10))
            text += f", and the total includes about {counted} for the chance that they return"
    return f"{text}."


def _is_understated(plan: Plan) -> bool:
    return any(each.code.startswith("mostly_zero") for each in plan.warnings)


def discounted(plan: Plan) -> str:
    """Return the words that follow a cost which is not what will be paid."""
    return f" in present value, at {100 * plan.discount:.3g}% a year" if plan.discount else ""


def _burden(plan: Plan) -> str | None:
    total, work = plan.total, "Repairs and PM" if plan.total.preventive else "Repairs"
    parts = []
    if total.cost and total.cost.mean:
        parts.append(f"cost about {words.amount(total.cost)}{discounted(plan)}")
    if total.downtime and total.downtime.mean:
        parts.append(f"take about {words.amount(total.downtime)} hours of downtime")
    if parts and {each.code for each in plan.warnings if each.code.startswith("mostly_zero")} == {
        "mostly_zero_downtime"
    }:
        return (
            f"{work} will {' and '.join(parts)}; most orders record no downtime, so there will "
            "be more."
        )
    if parts and _is_understated(plan):
        return (
            f"As recorded, {work[0].lower()}{work[1:]} will {' and '.join(parts)}, but most "
            "orders record nothing, so the truth is higher."
        )
    if parts:
        return f"{work} will {' and '.join(parts)}."
    worst = [
        f"{each.id} (perhaps a catch-all account)" if CATCH_ALL in each.reasons else each.id
        for each in plan.systems[:3]
        if (each.relative_risk or 0) >= 1.5 and each.status == "in_service"
    ]
    return f"The most failures are expected from {words.listing(worst)}." if worst else None


def doubtful_burden(plan: Plan) -> str | None:
    """For a page that shows the cost as a bare figure."""
    return _burden(plan) if _is_understated(plan) else None


def lengthens(item: Advice) -> bool:
    """Tell whether the item, or its trial, makes any interval longer."""
    return (item.trial.factor if item.trial else item.factor or 1) > 1


def headline(item: Advice, plan: Plan) -> str:
    """What to do, as an order."""
    who = (
        words.listing(item.systems, 2)
        if len(item.systems) <= 2
        else words.count(len(item.systems), f"{item.group} asset" if item.group else "asset")
    )
    work = "PM" if item.action == "pm" else item.action
    if item.action == "replacement" and item.decision == "cannot_tell":
        return f"No advice on replacing {who}"
    if item.action == "replacement":
        return f"Replace {who}" if item.decision == "replace" else f"Keep {who} for now"
    if item.trial:
        longer = "longer" if item.trial.factor > 1 else "shorter"
        return f"Try a {longer} {work} interval on {len(item.trial.systems):,} of {who}"
    if item.decision == "cannot_tell":
        return f"No advice on the {work} of {who}"
    if item.factor is None or (item.basis == "use" and item.decision == "keep"):
        return f"Keep the {work} of {who} as it is"
    if item.basis == "use":
        return f"{item.decision.title()} the {work} interval of {who} by {abs(item.factor - 1):.0%}"
    every = words.interval(item, item.factor, plan.unit, plan.meter_unit)
    if item.decision == "keep":
        return f"Keep the {work} of {who} at every {every}"
    return f"{item.decision.title()} the {work} interval of {who} to {every}"


def advice(plan: Plan) -> str | None:
    changes = [each for each in plan.advice if each.decision in CHANGES]
    trials = [each for each in plan.advice if each.trial]
    if shown := changes or trials:
        first, saving = headline(shown[0], plan), words.rounded(sum(x.saving.mean for x in changes))
        order = first[0].lower() + first[1:]
        if not changes:
            text = f"The records support no change yet, but a trial could: {order}"
        elif len(changes) == 1:
            text = f"{first}, which should save about {saving} a year"
        else:
            text = (
                f"{len(changes)} changes should save about {saving} a year; the largest is to "
                f"{order}"
            )
        return text + "; check safety and the law first" * any(map(lengthens, shown)) + "."
    if parts := change_outs(plan):
        return parts
    if any(OVER_BUDGET in each.reason for each in plan.advice):
        return "Some changes would probably save money, but the budget covers none of them."
    if not plan.total.preventive or not plan.advice:
        return None
    if any(each.reason.startswith("Give the cost") for each in plan.advice):
        return "Advice on PM intervals needs the cost of a failure and of a PM."
    if all(each.decision == "keep" for each in plan.advice):
        return "Keep the present PM intervals."
    sizes = [(len(each.systems), each.basis == "use") for each in plan.advice]
    if 2 * sum(size * by_use for size, by_use in sizes) > sum(size for size, _ in sizes):
        return (
            "PM comes unevenly, as if it fell due by use. If it does, advice needs a meter column."
        )
    return "The records do not support any change to the PM intervals."


def of_capital(capital: list[CapitalYear]) -> str:
    """Sum up a capital plan."""
    if not (count := sum(len(each.systems) for each in capital)):
        if any(each.waiting for each in capital):
            return "Some replacements would pay, but the yearly budget covers none of them."
        return (
            f"At these prices, repairs alone pay for no replacement within {len(capital)} years. "
            "If money is set aside for other reasons, spend it from the top of the list."
        )
    first, outlay = capital[0], words.rounded(sum(each.outlay for each in capital), 3)
    waiting = f", when the budget keeps {first.waiting:,} more waiting" if first.waiting else ""
    return (
        f"Over {len(capital)} years, {words.count(count, 'replacement')} should pay, for {outlay} "
        f"in all: {len(first.systems) or 'none'} in the first year{waiting}. That is by expected "
        "cost; the actions name only the sure ones."
    )


def change_outs(plan: Plan) -> str | None:
    """Return a sentence on the components whose change-out should change, if any should."""
    if not (lines := [each for each in plan.components if each.saving]):
        return None
    savings = [each.saving.mean for each in lines if each.saving]
    first = lines[savings.index(max(savings))]
    unit = words.clock_unit(first.clock, plan.unit, plan.meter_unit)
    whose = (
        f" of the {first.group} group"
        if first.group not in (None, first.name) and len(plan.groups) > 1
        else ""
    )
    order = f"out {first.name}{whose} at {words.rounded(first.change_out or 0)} {unit}"
    saving = f"should save about {words.rounded(sum(savings))} a year"
    text = f"Changing {order} {saving}"
    if len(lines) > 1:
        text = f"{len(lines)} changes to components {saving}; the largest is to change {order}"
    return (
        text
        + "; check safety and the law first" * any(x.decision == "lengthen" for x in lines)
        + "."
    )


def capital(plan: Plan) -> str | None:
    """Return the capital plan's sentence, if it replaces anything."""
    return of_capital(plan.capital) if any(each.systems for each in plan.capital) else None


def caution(items: list[Advice]) -> str | None:
    """Return the warning that goes with these items, wherever they are shown without reasons."""
    return BEYOND_THE_RECORDS if any(map(lengthens, items)) else None


def change_in_words(change: Change) -> str:
    size = (
        f"rose {words.rounded(change.factor)}-fold"
        if change.factor >= 2
        else f"{'rose' if change.factor > 1 else 'fell'} by {min(abs(change.factor - 1), 0.99):.0%}"
    )
    return (
        f"the failure rate {f'of the {change.group} group ' * (change.group is not None)}{size} "
        "around "
        f"{words.day(change.date or '')}"
    )


def season_in_words(season: SeasonalRates, group: str | None = None) -> str:
    return (
        f"failures{f' in the {group} group' * (group is not None)} peak in "
        f"{words.month(season.worst_month)} and are lowest in {words.month(season.best_month)}"
    )


def calendar(plan: Plan) -> str | None:
    least = _NOTABLE_SHARE * plan.total.failures.mean
    large = [each for each in plan.groups if each.failures.mean >= least]
    names = {None, *(each.name for each in large)}
    shifts = [each for each in plan.changes if each.kind == "shift" and each.group in names]
    parts, seasonal = list(map(change_in_words, shifts[-1:])), [x for x in large if x.season]
    if plan.season:
        parts.append(season_in_words(plan.season))
    elif seasonal and seasonal[0].season:
        parts.append(season_in_words(seasonal[0].season, seasonal[0].name or "unnamed"))
    return f"The forecast allows for the calendar: {', and '.join(parts)}." if parts else None


def _held(coverage: float, origins: int) -> str:
    return f"{round(coverage * origins)} of {words.count(origins, 'time')}"


def best_rule(plan: Plan) -> str:
    """Name the rule of thumb that did best. Without a unit of time, there is no last year."""
    assert plan.backtest is not None
    rule = RULES[plan.backtest.best_rule]
    return rule if plan.unit in UNITS_PER_DAY else rule.replace("last year", "recent rate")


def track_record(plan: Plan) -> str:
    """Say what was tested, and what was not."""
    if (test := plan.backtest) is None:
        return f"This forecast is untested and rough, because {plan.no_backtest_reason}."
    held = [f"the failures {_held(test.total_coverage, len(test.origins))}"]
    untested, beaten = [], []
    for name in ("cost", "downtime"):
        if own := getattr(test, name):
            held.append(f"the {name} {_held(own.total_coverage, len(own.origins))}")
            beaten += [f"the {name}"] * ((own.error_ratio or 0) > 1 + _ABOUT_AS_GOOD)
        elif getattr(plan.total, name):
            untested.append(f"the {name}")
    task = "which assets would fail" if len(plan.systems) > 1 else "how often it would fail"
    if test.deviance_ratio > 1:
        slightly = "slightly " * (test.deviance_ratio < 1 + _ABOUT_AS_GOOD)
        verdict = f"a rule of thumb, {best_rule(plan)}, told {slightly}better {task}"
    elif test.deviance_ratio > 1 - _ABOUT_AS_GOOD:
        verdict = f"it told {task} as well as the best rule of thumb"
    else:
        gain = 1 - test.deviance_ratio
        verdict = f"it told {task} with {gain:.0%} less error than the best rule of thumb"
    rest = f'; "the same as last year" came closer on {words.listing(beaten)}' if beaten else ""
    rest += f"; {words.listing(untested)} could not be tested" if untested else ""
    return f"Tried on this plant's own past, its range held {words.listing(held)}; {verdict}{rest}."


def doubts(plan: Plan) -> list[str]:
    """Return the import's open questions, which all the other sentences depend on."""
    return [each.message for each in plan.warnings if each.code == OPEN_QUESTION]


def summary(plan: Plan) -> list[str]:
    sentences = expectation(plan), _burden(plan), advice(plan), calendar(plan), track_record(plan)
    return [each for each in (" ".join(doubts(plan)), *sentences) if each]
