"""What following `plan`'s advice truly costs where PM goes by use, as it does for most vehicles."""

import functools

import numpy as np

import virtage
from benchmarks.tools import across_cores, percent, table
from tests.depots import Depot, Yard

RUNS, YEARS = 6, 5
FACTORS = np.array([1, 0.5, 0.7, 1.4, 2, 0.25, 0.35, 2.8, 4, 8, 1e3])
NEAR = slice(5)
# The distance between services, and the wear. 6,000 km is the best where there is any.
TIMINGS = {
    "useless": (6_000, Depot(shape=1, scale=20_000)),
    "well timed": (6_000, Depot()),
    "too seldom": (18_000, Depot()),
    "too often": (2_000, Depot()),
}
PROGRAMMES = {
    "By the calendar": lambda km: {"time": round(km / 100)},
    "By the meter": lambda km: {"distance": km},
    "Whichever comes first": lambda km: {"distance": km, "time": round(km * 0.015)},
    "Early at repairs": lambda km: {"distance": km, "early": 0.5},
    "Idle months and shutdowns": lambda km: {"distance": km, "idle": 0.15, "shutdown": 21},
    "Steady use": lambda km: {"distance": km, "wandering": 0.0},
    "Two kinds of PM": lambda km: {"distance": km, "checks": 90},
}
DESIGNS = [(name, timing, m) for m in (True, False) for name in PROGRAMMES for timing in TIMINGS]


def yard_of(name, timing, seed):
    distance, depot = TIMINGS[timing]
    return Yard(depot.but(**PROGRAMMES[name](distance)), seed)


def advice_for(yard, metered):
    # So long a horizon skips the backtest, which the advice does not use.
    costs = virtage.Costs(**yard.costs())
    return virtage.plan(yard.record(metered), yard.today / 2, costs=costs).advice


def _grid(yard):
    """The check does nothing, so it is at its best as seldom as the step allows."""
    checks = np.where(np.arange(len(FACTORS)) < NEAR.stop, 2.0, 1e3)
    checks[0] = 1.0
    return np.column_stack([FACTORS, checks])[..., None] * np.ones(yard.depot.assets)


def followed(case):
    """By vehicle: its cost now, as advised, and at the best common factor from a half to two."""
    name, timing, metered, seed = case
    yard = yard_of(name, timing, seed)
    advice = advice_for(yard, metered)
    advised, *others = yard.true_costs([yard.factors(advice), *_grid(yard)[NEAR]])
    outcomes = []
    for item in advice:
        if item.decision in ("shorten", "lengthen"):
            saved = (others[0] - advised)[[int(each[1:]) for each in item.systems]].sum()
            held = item.saving.lower <= saved <= item.saving.upper
            outcomes.append((item.probability_of_saving, saved > 0, held))
    return np.array([others[0], advised, min(others, key=sum)]), outcomes


@functools.cache
def runs():
    cases = [(*design, seed) for design in DESIGNS for seed in range(RUNS)]
    return list(zip(cases, across_cores(followed, cases), strict=True))


def _won(now, advised, best):
    return f"{100 * (now - advised) / (now - best):.0f}" if best < 0.8 * now else "n/a"


def _by_design(cell):
    rows = [
        [name, "yes" if metered else "no", *(cell(name, each, metered) for each in TIMINGS)]
        for metered in (True, False)
        for name in PROGRAMMES
    ]
    return table(["PM falls due", "Meter", *map(str.capitalize, TIMINGS)], rows)


def advice_in_depots():
    """The advice where PM goes by use

    Four years of 30 vehicles from a second independent simulator, six times for each design. They
    differ in risk and in use, which mostly wanders. Wear has shape 2 and scale 16,000 km, a
    service removes 90% of it, and the costs are 2,400 and 400, so 6,000 km is the best. "Too
    seldom" is 18,000 km and "too often" 2,000. The second kind of PM is a useless check. Each cell
    gives the share of the vehicles whose true cost rose by over 10%; and then the share won of what
    the best common factor from a half to two would save, where that is 20% of the cost or more.
    """

    def cell(*design):
        costs = np.hstack([own for case, (own, _) in runs() if case[:3] == design])
        return f"{percent(np.mean(costs[1] > 1.1 * costs[0]))} / {_won(*costs.sum(1))}"

    costs = [own for _, (own, _) in runs()]
    now, advised, _ = np.hstack(costs)
    worst = max(each[1].sum() / each[0].sum() for each in costs) - 1
    overall = (
        f"Of all {len(now):,} vehicles, the advice harmed {np.count_nonzero(advised > 1.1 * now)}. "
        "The "
        f"largest rise in a fleet's cost was {percent(max(worst, 0))}%."
    )
    return f"{_by_design(cell)}\n\n{overall}"


def five_plans(case):
    """The fleet's yearly cost at first, after the last plan, and at the best common factor."""
    name, timing, metered, seed = case
    yard = yard_of(name, timing, seed)
    v = yard.vehicles
    for year in range(YEARS):
        yard.run_for(365 * bool(year))
        service, check = yard.factors(advice_for(yard, metered), trials=True)
        v.stretch, v.check_stretch = v.stretch * service, v.check_stretch * check
    reached = np.array([v.stretch, v.check_stretch])
    last, *others = yard.true_costs([1 + 0 * reached, *(_grid(yard) / reached)], count=4).sum(1)
    return others[0], last, min(others)


def five_years_of_advice():
    """Five yearly plans, each followed

    The same depots, once each. Every change and every trial is carried out, and the depot runs for
    a year before the next plan. Each cell is the share won, under the fifth plan's intervals, of
    what the best common interval would save. Where that is under 20% of the cost, the cell has the
    change in the cost, in brackets.
    """
    cases = [(*design, 0) for design in DESIGNS]
    found = dict(zip(DESIGNS, across_cores(five_plans, cases), strict=True))

    def cell(*design):
        now, last, best = found[design]
        return _won(now, last, best).replace("n/a", f"({100 * (last / now - 1):+.0f}%)")

    return _by_design(cell)


def _decisions(advice):
    return {(x.action, name): (x.decision, x.factor) for x in advice for name in x.systems}


def _changed(case):
    """The shares of the decisions that differ with another seed, horizon, and names and order."""
    name, timing, metered = case
    yard = yard_of(name, timing, 0)
    data, costs, far = yard.record(metered), virtage.Costs(**yard.costs()), yard.today / 2
    first, *others = (
        _decisions(virtage.plan(data, horizon, costs=costs, seed=seed).advice)
        for horizon, seed in ((far, 1), (far, 2), (1.3 * far, 1))
    )
    data["systems"] = [each | {"id": each["id"][::-1]} for each in data["systems"][::-1]]
    renamed = _decisions(virtage.plan(data, far, costs=costs, seed=1).advice)
    others.append({(action, name[::-1]): own for (action, name), own in renamed.items()})
    return [np.mean([each.get(key) != own for key, own in first.items()]) for each in others]


def steady_advice():
    """The same advice from another request

    Each depot above is planned again with one thing changed. The figures are the shares of the
    vehicles that got another decision or interval.
    """
    shares = np.mean(across_cores(_changed, DESIGNS), 0)
    headers = ["Another seed, %", "Another horizon, %", "Other names and order, %"]
    return table(headers, [map(percent, shares)])


SECTIONS = [advice_in_depots, five_years_of_advice, steady_advice]
