"""The budget in a planner's words."""

from virtage.jobs.plan import words
from virtage.jobs.plan.budget.result import Arrivals, Budget, BudgetLine

_NOTABLE = 0.01
"""A cause that moves less than this share of the total goes unsaid."""
_A_LEAP_YEAR = 1.003


def causes(line: BudgetLine) -> str:
    """Return what explains a line's difference from last year, the largest first, or nothing."""
    if (found := line.explanation) is None:
        return ""
    named = {
        "the fleet's size": found.fleet_size,
        "the assets' age": found.age,
        "the cost of an order": found.prices,
        "the rate of orders": found.other,
    }
    least = _NOTABLE * (line.cost if found.of == "cost" and line.cost else line.failures).mean
    ordered = sorted(named.items(), key=lambda pair: -abs(pair[1]))
    return ", ".join(
        f"{name} {words.signed(x)}" for name, x in ordered if abs(x) > max(least, 0.05)
    )


def _beside(now: float, then: float) -> str:
    if then <= 0:
        return ""
    size = abs(now / then - 1)
    more = f"{size:.0%} {'higher' if now > then else 'lower'}" if size >= 0.005 else "the same"
    return (
        f", and the forecast is {f'{words.rounded(now / then)} times that' if size > 1 else more}"
    )


def _beside_last_year(line: BudgetLine, at_given_prices: bool, years: float) -> str:
    if (past := line.last_year) is None:
        return "The record does not cover the same dates of the last twelve months."
    when = "The same dates of the last twelve months"
    if years > _A_LEAP_YEAR:
        when = "The last twelve months, repeated to fill the horizon,"
    text = (
        f"{when} had {words.count(past.failures, 'failure')}"
        f"{_beside(line.failures.mean, past.failures)}."
    )
    if line.cost and past.cost is not None:
        given = ", at the prices that were given" * at_given_prices
        text += f" They cost {words.rounded(past.cost, 3)} as recorded"
        text += f"{_beside(line.cost.mean, past.cost)}{given}."
    return text + (f" What moves it: {causes(line)}." if causes(line) else "")


def _of_arrivals(arrivals: Arrivals) -> str:
    added = [f"{words.amount(arrivals.failures)} failures"]
    added += (
        [f"a cost of {words.amount(arrivals.cost)}"] if arrivals.cost and arrivals.cost.mean else []
    )
    return (
        f"The forecast leaves out assets that have yet to arrive. {arrivals.last_year:,} came in "
        "the last twelve months; if they come as in recent years, they will add "
        f"{' and '.join(added)}."
    )


def of_budget(budget: Budget, at_given_prices: bool, years: float | None) -> list[str]:
    """Say what the horizon will cost. `years` is its length, if the data have a unit of time."""
    line, found = budget.total, []
    if line.repair_cost and line.pm_cost:
        found.append(
            f"Repairs will cost about {words.amount(line.repair_cost)}, and PM about "
            f"{words.amount(line.pm_cost)}."
        )
    if years is not None:
        found.append(_beside_last_year(line, at_given_prices, years))
    if budget.arrivals and budget.arrivals.failures.mean > _NOTABLE * line.failures.mean:
        found.append(_of_arrivals(budget.arrivals))
    return found
