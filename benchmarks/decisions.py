"""`plan`'s answers to a manager: what if, what to replace, and what is due."""

from datetime import date

import numpy as np
import pandas as pd

import virtage
from benchmarks.tools import NO_DATA, across_cores, percent, table
from tests import fleets, plants
from tests.towns import FAILURE, SERVICE, Fleet, Town

RUNS, YEAR, GAINING_YEARS = 8, 365, 3
TOWNS = {
    "Wear and ageing, PM by the calendar": Town(),
    "PM by the meter": Town(by_meter=True),
    "The same, early at repairs": Town(by_meter=True, early=0.5),
    "The same, with no meter or dates of purchase": Town(
        by_meter=True, early=0.5, metered=False, dated=False
    ),
    "Wear alone": Town(faults=0, scale=130),
    "Useless PM, and no ageing": Town(shape=1, scale=300, ageing=0),
    "Failures follow the calendar": Town(by_use=0),
    "New assets fail more": Town(infancy=4, ageing=0.08),
    "Twelve assets": Town(assets=12),
}
AGEING = {
    "Slowly": Town(assets=100, ageing=0.1),
    "Fast": Town(assets=100, ageing=0.25, faults=0.4),
    "Assets differ widely": Town(assets=100, unlike=0.7),
    "Few failures": Town(assets=100, faults=0.2, scale=400),
    "No meter or dates of purchase": Town(assets=100, metered=False, dated=False),
}
STEADY = {
    "By the calendar": Town(),
    "By the meter": Town(by_meter=True, wandering=0),
    "By the meter, which is not recorded": Town(by_meter=True, wandering=0, metered=False),
    "By the meter, early at repairs": Town(by_meter=True, wandering=0, early=0.5),
    "By the meter, with use that wanders by 20% a month": Town(by_meter=True),
}
_SERVICED = Town(assets=40, scale=250, shape=2.5, every=125, faults=1.1, ageing=0.17)
SERVICED = {
    "Well timed, by the calendar": _SERVICED,
    "Well timed, by the meter": _SERVICED.but(by_meter=True),
    "Too seldom": _SERVICED.but(every=365),
    "Too often": _SERVICED.but(every=30),
}
MEASURES = "failures", "preventive", "cost"


def changes_of(fleet):
    some = fleet.ids[: len(fleet.ids) // 4]
    return {
        "PM twice as often": [{"kind": "pm_interval", "factor": 0.5}],
        "PM a third later, from day 100": [{"kind": "pm_interval", "factor": 4 / 3, "start": 100}],
        "PM three times as seldom": [{"kind": "pm_interval", "factor": 3}],
        "Half as much use again": [{"kind": "usage", "factor": 1.5}],
        "Half the use, for a quarter of the assets": [
            {"kind": "usage", "factor": 0.5, "systems": some}
        ],
        "Half as many assets again, from day 60": [
            {"kind": "add", "count": len(fleet.ids) // 2, "start": 60}
        ],
        "A quarter retired, on day 100": [{"kind": "retire", "systems": some, "start": 100}],
        "A quarter replaced": [{"kind": "replace", "systems": some}],
        "A quarter overhauled, on day 50": [
            {"kind": "overhaul", "systems": some, "start": 50, "wear_removed": 1}
        ],
        "Replaced, more use and less PM": [
            {"kind": "replace", "systems": some, "start": 30},
            {"kind": "usage", "factor": 1.25},
            {"kind": "pm_interval", "factor": 1.5, "start": 180},
        ],
    }


def _what_if(case):
    """By change and measure: the true difference, and the mean, lower and upper end said."""
    fleet = Fleet(TOWNS[case[0]], case[1])
    changes, forecast = changes_of(fleet), fleet.future([], YEAR)
    plan = virtage.plan(fleet.record(), YEAR)
    said = plan.what_if([{"name": name, "changes": own} for name, own in changes.items()]).scenarios
    truths = [fleet.difference(own, YEAR, forecast) for own in changes.values()]
    return [
        [[truth[name], *vars(getattr(own.difference, name)).values()] for name in MEASURES]
        for truth, own in zip(truths, said, strict=True)
    ]


def what_if_ranges():
    """What if, in simulated fleets

    The simulator (`tests/towns.py`) shares no code with Virtage, and its vehicles age in a way that
    the model does not know. Nine designs are run eight times each, with 60 vehicles and five years
    of dates. The first three columns are the shares of the 95% ranges of the difference, a year
    ahead, that held the true mean difference. The last two are for failures: the sum of what was
    said over that of the truth, and the mean width of the range over the mean size of the truth.
    """
    cases = [(name, seed) for name in TOWNS for seed in range(RUNS)]
    truth, mean, lower, upper = np.moveaxis(across_cores(_what_if, cases), 3, 0)
    held = (lower <= truth) & (truth <= upper)

    def row(name, own):
        ratio = mean[own][..., 0].sum() / truth[own][..., 0].sum()
        width = (upper - lower)[own][..., 0].mean() / np.abs(truth[own][..., 0]).mean()
        return [
            name,
            *map(percent, held[own].reshape(-1, 3).mean(0)),
            f"{ratio:.2f}",
            f"{width:.1f}",
        ]

    headers = ["Failures, %", "PM, %", "Cost, %", "Said over true", "Width"]
    names = changes_of(Fleet(Town(assets=4, days=1), 0))
    by_change = [row(name, np.s_[:, at]) for at, name in enumerate(names)]
    by_town = [row(name, np.s_[at * RUNS : (at + 1) * RUNS])[:4] for at, name in enumerate(TOWNS)]
    return f"{table(['Change', *headers], by_change)}\n\n{table(['Design', *headers[:3]], by_town)}"


def _gains(case):
    """What replacing a tenth of the fleet truly saves: the best, the listed, and by two rules."""
    fleet = Fleet(AGEING[case[0]], case[1])
    count, days = fleet.town.assets, YEAR * GAINING_YEARS
    kept, renewed = (
        fleet.future(each, days, 100, 3)[0, :count]
        for each in ([], [{"kind": "replace", "systems": fleet.ids}])
    )
    since = plants.date(fleet.town.days - YEAR)
    spent = [
        sum(x["cost"] for x in each["events"] if x["type"] == "CM" and x["time"] > since)
        for each in fleet.running
    ]
    listed = [fleet.ids.index(x.system) for x in virtage.plan(fleet.record(), 900).replacements]
    orders = (
        np.argsort(renewed - kept),
        listed,
        np.argsort(-fleet.vehicles.age),
        np.argsort(spent)[::-1],
    )
    return [(kept - renewed)[own[: count // 10]].sum() for own in orders]


def choice_of_replacements():
    """What to replace, in simulated fleets

    The same simulator, with 100 vehicles, eight times for each design. Ten are replaced. The
    figures are the shares won of the repairs that the best ten would save in three years. "Oldest
    first" knows every true age.
    """
    rows = []
    for name in AGEING:
        best, *others = np.sum(across_cores(_gains, [(name, seed) for seed in range(RUNS)]), 0)
        rows.append([name, *(f"{100 * each / best:.0f}" for each in others)])
    return table(["Ageing", "The list, %", "Oldest first, %", "Dearest last year, %"], rows)


def _listed(cut):
    data = fleets.read_until(fleets.COUNTS["city"], cut)
    return [each.system for each in virtage.plan(data, 5_000).replacements]


def city_repairs(cut):
    """Each asset's days with a repair in the year before and the year after, as far as the file
    goes; and whether it still had orders in the last quarter of that.
    """
    rows = fleets.seen_from("city", cut)[0]
    end, days = min(rows.day.max(), YEAR), rows[rows.type == "CM"].drop_duplicates(["asset", "day"])
    before, after = (
        days[days.day.between(*x)].asset.value_counts() for x in ((1 - YEAR, 0), (1, end))
    )
    stayed = rows.groupby("asset").day.max() > end - 91
    return pd.DataFrame({"before": before, "after": after, "stayed": stayed}).fillna(0)


def replacements_in_the_city():
    """What to replace, in the city fleet

    The list is made from four past dates, with no prices. The figures are the later days with a
    repair, for an average one of the first 40 that stayed in service: over a year, or the half-year
    that the file has left. The rule of thumb takes the 40 with most such days in the year before.
    Both leave out an account that the plan takes for no single asset.
    """
    if NO_DATA:
        return NO_DATA
    cuts = fleets.COUNTS["city"].cuts
    later = [str((pd.Timestamp(each) + pd.offsets.MonthEnd()).date()) for each in cuts]
    lists, rows = across_cores(_listed, [*cuts, *later]), []
    for cut, first, second in zip(cuts, lists, lists[len(cuts) :], strict=False):
        repairs = city_repairs(cut).drop("X0400", errors="ignore")
        chosen = repairs.loc[first[:40]], repairs.nlargest(40, "before")
        means = [f"{own.after[own.stayed].mean():.1f} ({own.stayed.sum()})" for own in chosen]
        rows.append([cut, *means, f"{100 * np.isin(first[:40], second[:80]).mean():.0f}"])
    headers = ["The list (assets that stayed)", "Most repairs last year (likewise)"]
    return table(["From", *headers, "Still in the first 80 a month later, %"], rows)


def _errors(case):
    """Each vehicle's error of its due date, as a share of its interval; infinite without one."""
    fleet = Fleet(STEADY[case[0]], case[1])
    plan, v = virtage.plan(fleet.record(), 900), fleet.vehicles
    today = date.fromisoformat(plan.as_of)
    said = {x.system: (date.fromisoformat(x.due) - today).days for x in plan.due if x.due}
    waits = np.array([said.get(name, np.inf) for name in fleet.ids])
    return np.abs(waits - fleet.days_to_service()) / (
        v.every / (v.pace if fleet.town.by_meter else 1)
    )


def due_dates():
    """What is due, in simulated fleets

    The same simulator, eight times for each design. The error is that of the next service's date,
    as a share of the vehicle's interval. The truth is where it falls due at the vehicle's usual
    use, unless a repair brings it on.
    """
    rows = []
    for name in STEADY:
        errors = np.concatenate(across_cores(_errors, [(name, seed) for seed in range(RUNS)]))
        dated = errors[np.isfinite(errors)]
        rows.append(
            [name, *map(percent, (len(dated) / len(errors), *np.quantile(dated, [0.5, 0.9])))]
        )
    return table(["PM falls due", "Given a date, %", "Median error, %", "90th percentile, %"], rows)


def _advised(case):
    """The change in the fleet's true cost, as a share, if the advice on its PM is followed."""
    fleet = Fleet(SERVICED[case[0]], case[1])
    changes = [
        {"kind": "pm_interval", "systems": each.systems, "factor": each.factor}
        for each in virtage.plan(fleet.record(), 900).advice
        if each.decision in ("shorten", "lengthen")
    ]
    before, after = (
        fleet.future(x, 2 * YEAR, 60).sum(1) @ [FAILURE, SERVICE] for x in ([], changes)
    )
    return after / before - 1


def advice_in_ageing_fleets():
    """The advice on PM in fleets that age

    The simulator above, with 40 vehicles, eight times for each design. Failures that grow with age
    can hide the wear that PM removes. The figures are the change in the true cost over two years.
    """
    rows = []
    for name in SERVICED:
        found = np.array(across_cores(_advised, [(name, seed) for seed in range(RUNS)]))
        rows.append([name, f"{100 * found.mean():+.1f}", f"{100 * found.max():+.1f}"])
    return table(["PM", "On average, %", "At worst, %"], rows)


SECTIONS = [
    what_if_ranges,
    choice_of_replacements,
    replacements_in_the_city,
    due_dates,
    advice_in_ageing_fleets,
]
