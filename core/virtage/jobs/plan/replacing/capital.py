"""The capital plan: in which year each asset should go, within a yearly budget."""

import math

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.budget.past import years_earlier
from virtage.jobs.plan.replacing.lives import Lives
from virtage.jobs.plan.replacing.result import CapitalYear
from virtage.jobs.plan.result import Advice

YEARS = 5


def _savings(lives: Lives) -> Array:
    """Return what replacing saves by system and year; NaN where that cannot be weighed."""
    at, savings = lives.at, lives.keeping - lives.renewing[:, None]
    savings[:, 0] = lives.keeping[:, 0] * lives.lasting - lives.renewing
    return np.where((at.is_real & at.failure_price.sound)[:, None], savings, np.nan)


def replace_in_years(lives: Lives, advice: list[Advice]) -> Array:
    """Return when each system will cost more to keep than to renew. Only a decision says "now"."""
    dearer = _savings(lives)[:, : 2 * YEARS] > 0
    years = np.where(dearer.any(1), np.maximum(dearer.argmax(1), 1.0), np.nan)
    return np.where(_decided(lives, advice), 0.0, years)


def _decided(lives: Lives, advice: list[Advice]) -> Array:
    names = {name for each in advice if each.decision == "replace" for name in each.systems}
    return np.array([each in names for each in lives.at.record.ids])


def capital_plan(lives: Lives, advice: list[Advice], budget: float | None) -> list[CapitalYear]:
    """Fill each year's budget with the assets that save most for their price.

    The first year holds the decisions to replace, and has what the advised PM leaves of the budget.
    """
    at, savings, found = lives.at, _savings(lives), list[CapitalYear]()
    if not np.isfinite(savings[:, 0]).any():
        return found
    record, prices, decided = at.record, at.replacement_prices, _decided(lives, advice)
    waiting, for_pm = (
        np.ones(len(record), bool),
        sum(x.outlay for x in advice if x.decision != "replace"),
    )
    starts = [years_earlier(record, np.zeros(1), -year)[0] for year in range(YEARS)]
    for year in range(YEARS):
        money = math.inf if budget is None else budget - for_pm * (year == 0)
        paying, chosen = np.flatnonzero(waiting & (savings[:, year] > 0)), []
        gains = savings[paying, year] / prices[paying].clip(1e-300)
        for system in paying[np.lexsort((-gains, ~decided[paying]))].tolist():
            if prices[system] <= money * (1 + 1e-12):
                chosen.append(system)
                money -= prices[system]
        waiting[chosen] = False
        found.append(
            CapitalYear(
                year=year + 1,
                start=record.date(starts[year] + record.day) or year * at.year,
                systems=[record.ids[each] for each in chosen],
                outlay=float(prices[chosen].sum()),
                saving=float(savings[chosen, year].sum()),
                waiting=len(paying) - len(chosen),
            )
        )
    return found
