"""`plan` on simulated fleets where use, attributes and prices matter."""

import numpy as np
from scipy import stats

import virtage
from benchmarks.tools import across_cores, percent, table
from tests import duties
from tests.duties import Duty
from tests.plants import deviance
from virtage.histories.reading import read_fleet
from virtage.jobs.plan.assembly import assemble
from virtage.jobs.plan.options import PlanOptions
from virtage.plant.record import Record

HORIZON, RUNS, COST_RUNS = 180, 12, 60
_THIN = Duty(assets=300, scale=700)
DRIVEN = {
    "Attributes, 300 assets with few failures": _THIN.but(attributes=1),
    "The same, with unexplained risks": _THIN.but(attributes=1, unlike=0.3),
    "Attributes, 60 assets": Duty(attributes=1, unlike=0.1),
    "Use": Duty(by_use=1, unlike=0.1),
    "Use and the calendar, half each": Duty(assets=150, by_use=0.5),
    "Wear by use": Duty(by_use=1, shape=2.5, scale=400),
    "Use and attributes": _THIN.but(by_use=1, attributes=1, unlike=0.2),
}
USELESS = {
    "Useless, 60 assets": Duty(unlike=0.4),
    "Useless, 300 assets": _THIN.but(unlike=0.4),
}
_PRICED = Duty(assets=40, days=1_460, scale=60, unlike=0.2)
PRICES = {
    "Light tail": _PRICED,
    "Pareto tail of index 2.2": _PRICED.but(tail=2.2),
    "Pareto tail of index 1.6": _PRICED.but(tail=1.6),
    "Prices rise 12% a year": _PRICED.but(inflation=0.12, tail=3),
    "The share with a cost rises from 20% to 70%": _PRICED.but(recording=(0.2, 0.7), tail=3),
    "It falls from 90% to 40%": _PRICED.but(recording=(0.9, 0.4), tail=3),
}


def untested_plan(data, horizon) -> virtage.Plan:
    """The plan without its backtest, which changes no forecast and takes most of the time."""
    return assemble(Record.of(read_fleet(data)), PlanOptions(horizon=horizon))[0]


def _means(plan):
    return np.array([x.expected_failures for x in sorted(plan.systems, key=lambda x: x.id)])


def _gap(case):
    duty, seed = case
    data, truth, observer, _ = duties.fleet(duty, seed)
    told = untested_plan(data, HORIZON)
    blind = untested_plan(duties.without(data, "covariates", "readings"), HORIZON)
    driving = {"make", "length"} if duty.attributes else set()
    driving |= {"use"} if duty.by_use else set()
    named = {each.name for each in told.factors if each.verdict == "matters"}
    counts = stats.poisson.rvs(truth, size=(400, len(truth)), random_state=seed)
    return (
        *(duties.distance(truth, each) for each in (_means(blind), _means(told), observer)),
        deviance(counts, truth),
        len(named & driving) / max(len(driving), 1),
        len(named - driving) / (len(told.factors) - len(driving)),
    )


def use_and_attributes():
    """`plan` with use and attributes

    The simulator (`tests/duties.py`) shares no code with Virtage. Each of 12 fleets has three years
    of dates, monthly odometers, daily distances that change every two years on average, and five
    attributes, of which at most two matter. It is forecast 180 days ahead, with those columns and
    without. The gap runs from the expected deviance without them to that of an observer who knows
    the true law, effects and present use, and estimates only each asset's unexplained risk.
    """
    rows = []
    for name, duty in (DRIVEN | USELESS).items():
        found = np.mean(across_cores(_gap, [(duty, seed) for seed in range(RUNS)]), 0)
        blind, told, observer, floor, right, wrong = found
        driven = name in DRIVEN
        closed = f"{100 * (blind - told) / (blind - observer):.0f}" if driven else ""
        ratio = f"{(floor + told) / (floor + blind):.3f}"
        rows.append([name, ratio, closed, percent(right) if driven else "", percent(wrong)])
    headers = ["What drives the rate", "Deviance, with over without", "Gap closed, %"]
    return table([*headers, "True factors named, %", "False ones named, %"], rows)


def _price(case):
    duty, seed = case
    data, _, _, cost = duties.fleet(duty, seed, 365, 1)
    said = untested_plan(duties.without(data, "covariates", "readings"), 365).total.cost
    return said.mean, cost


def simulated_costs():
    """`plan`'s cost on simulated fleets

    60 fleets of 40 assets from the same simulator, each with about 1,000 repairs in four years, are
    forecast a year ahead. The bias is the sum of the forecasts over that of the true means.
    """
    rows = []
    for name, duty in PRICES.items():
        said, truth = np.transpose(across_cores(_price, [(duty, n) for n in range(COST_RUNS)]))
        error = np.std(said / truth) / np.sqrt(COST_RUNS)
        rows.append([name, f"{said.sum() / truth.sum():.3f}", f"{error:.3f}"])
    return table(["Costs", "Bias", "Its standard error"], rows)


SECTIONS = [use_and_attributes, simulated_costs]
