"""Whether to change a component out, and when, under the rules of prudence of all advice."""

import math
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.futures.prudence import SURE, WORTHWHILE, is_safe, is_unlikely_to_pay
from virtage.jobs.plan.advice.choices import Situation
from virtage.jobs.plan.components import sentences
from virtage.jobs.plan.components.result import ComponentDecision
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.ranges import as_amount
from virtage.models.costs import Absent, ComponentCosts, Cost, GroupCosts, UncertainCost
from virtage.plant.components.change_out import Practice, rates_by_age
from virtage.plant.components.jobs import Jobs
from virtage.plant.components.law import DRAWS, Law
from virtage.plant.components.lives import Lives
from virtage.plant.grids import gamma_factors

_FEWEST_PRICES, _DEARER, _ALIKE = 3, 2.0, 1.2


class Decided(NamedTuple):
    decision: ComponentDecision
    age: float | None = None
    present: float | None = None
    saving: Amount | None = None
    chance: float | None = None
    prices: tuple[float, float] | None = None  # of a failure and of a change-out, if both are known
    break_even: float = 0.0
    why: str = ""  # what stands in the way of a decision, if it is not the prices


def _mean(cost: Cost | None) -> float:
    if isinstance(cost, UncertainCost):
        return cost.mean
    return math.nan if isinstance(cost, Absent | None) else cost


def _recorded(values: Array) -> tuple[float, float]:
    """Return the mean, and the variance of that beside its square. It is NaN if too few tell it."""
    values = values[values >= 0]
    if 2 * np.count_nonzero(values) < max(len(values), 2 * _FEWEST_PRICES):
        return math.nan, 0.0
    return float(values.mean()), float(values.var(ddof=1) / values.mean() ** 2 / len(values))


def _prices(at: Situation, jobs: Jobs, row: int, systems: Array) -> Array | None:
    """Draw the prices of a failure and of a change-out, or return None if one is unknown.

    The component's given price comes first, and then the higher of the plant's and its recorded
    one. The plant's PM price cannot stand for a change-out of a part that is evidently far dearer,
    and a change-out that has never been timed is taken to stop the asset as long as a failure.
    """
    own, costs = jobs.of_row(row), at.costs
    group = costs.groups.get(at.record.group_names[jobs.groups[row]] or "", GroupCosts())
    named = costs.components.get(jobs.names[row] or "", ComponentCosts())
    rate = (costs.downtime if group.downtime is None else group.downtime) or 0.0

    def quote(field: str, chosen: Array, takes_the_plant_s: bool) -> tuple[float, float, float]:
        """Return the price of the work, its hours, and the variance of their error."""
        chosen = chosen & jobs.ends_a_life[own]
        paid, variance = _recorded((jobs.amounts["cost"][own] / jobs.units[own])[chosen])
        hours, of_hours = _recorded(jobs.amounts["downtime"][own][chosen])
        given, *others = (_mean(getattr(each, field)) for each in (named, group, costs))
        usual = next((x for x in others if takes_the_plant_s and not math.isnan(x)), math.nan)
        price = float(np.fmax(paid, usual)) if math.isnan(given) else given
        return price, hours, max(variance * (price == paid), of_hours * bool(rate))

    failure, stopped, of_failure = quote("cm", jobs.failed[own], True)
    is_ordinary = failure <= _DEARER * np.nanmax(at.failure_price.mean[systems], initial=0)
    change, hours, of_change = quote("pm", ~jobs.failed[own], bool(is_ordinary))
    hours = (0.0 if named.pm is not None else stopped) if math.isnan(hours) else hours
    means = np.array([failure, change]) + rate * np.nan_to_num([stopped, hours])
    variances = np.array([of_failure, of_change])
    if np.isnan(means).any():
        return None
    means[0] *= at.criticality[systems].mean()
    factors = gamma_factors(np.repeat(variances[:, None], DRAWS, 1), np.random.default_rng(0))
    return np.asarray(means[:, None] * factors / factors.mean(1, keepdims=True))


def _round(age: float) -> float:
    return float(f"{age:.2g}")


def decide(
    at: Situation, jobs: Jobs, row: int, life: tuple[Lives, Law], verdict: str, use: float
) -> Decided:
    """`use` is what all of these parts in service run in a year, on their clock.

    A change-out that is done now is never stopped, and none is begun without clear wear.
    """
    (lives, law), priors = life, at.model.priors
    practice = Practice.of(lives, law, priors)
    present, is_done = practice.age, math.isfinite(practice.age)
    found = Decided("cannot_tell", present=_round(present) if practice.is_steady else None)
    if not use:
        return found._replace(why=sentences.NONE_IN_SERVICE)
    if is_done and not practice.is_steady:
        found = found._replace(why=sentences.NO_STEADY_AGE)
    if lives.is_unexplained or (found.why and verdict != "wears"):
        return found._replace(why=sentences.NO_STEADY_AGE)
    if verdict == "no_wear" and not is_done:
        return Decided("run_to_failure")
    if verdict == "cannot_tell" and not is_done and law.rising < SURE:
        return found
    rates = rates_by_age(law, lives.failures, practice, priors)
    if (prices := _prices(at, jobs, row, lives.systems)) is None:
        return found._replace(break_even=rates.break_even() * (verdict == "wears" and not is_done))
    savings, cost = rates.savings(*prices)
    found = found._replace(prices=(float(prices[0].mean()), float(prices[1].mean())))
    means, chances = savings.mean(1), np.mean(savings > 0, 1)
    least = max(WORTHWHILE * cost.mean(), at.least_saving / use)
    good = is_safe(savings, cost) & (chances >= SURE) & (means > least)
    if is_done:
        good &= np.abs(np.log(rates.ages / present)) > math.log(_ALIKE)
    # A change-out that costs more than a failure is other work than the repairs on record.
    is_comparable = prices[1].mean() < prices[0].mean()
    good &= np.where(rates.ages > present, is_comparable, verdict == "wears")
    if not good.any():
        if found.why or (
            means.max() > least and not is_unlikely_to_pay(savings[means.argmax()], cost)
        ):
            return found
        return found._replace(decision="keep" if is_done else "run_to_failure", age=found.present)
    best = np.flatnonzero(good)[means[good].argmax()]
    age = float(rates.ages[best])
    return found._replace(
        decision="change_out" if not found.present else "shorten" if age < present else "lengthen",
        age=age,
        saving=as_amount(use * means[best], use * savings[best], at.confidence),
        why="",
        chance=min(float(chances[best]), 0.99),
    )
