"""`plan`'s components: their lives, their change-outs and their stock."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

import virtage
from benchmarks.tools import NO_DATA, across_cores, percent, shown, side_by_side, table
from tests import fleets, machines
from tests.components import names_found
from tests.machines import HOURS_A_DAY, PARTS, Site
from tests.reference import reference_file

RUNS, LEAD_TIME, ENOUGH = 24, 30, 30
SITES = {
    "English": Site(),
    "Spanish": Site(language="Spanish"),
    "Finnish, which is in no word list": Site(language="Finnish"),
    "A column of components": Site(language=None),
    "Unlike use, with hour meters": Site(unlike_use=0.4),
    "40 machines": Site(assets=40),
    "60 machines, for two years": Site(assets=60, days=730),
}
_EXCAVATORS = fleets.SERIES["excavators"]


def _best_rate(part):
    ages = [np.inf, *part.scale * np.geomspace(0.05, 3, 60)]
    return min(map(part.cost_rate, ages))


def _scores(case):
    """A row for each true part, from the component that took most of its orders."""
    site, seed = SITES[case[0]], case[1]
    data = machines.record(site, seed)
    names = names_found(data)
    prices = {names[x]: {"pm": own.change} for x, own in PARTS.items() if x in names}
    plan = virtage.plan(data, 900, lead_time=LEAD_TIME, costs={"components": prices})
    lines, rows = {each.name: each for each in plan.components}, []
    later = [x for x in machines.orders(site, seed, 12 * LEAD_TIME)[0] if x[1] > site.days]
    demand = Counter((name, (day - site.days - 1) // LEAD_TIME) for _, day, name, *_ in later)
    for name, part in PARTS.items():
        if not (line := lines.get(names.get(name, ""))):
            continue
        unit, now = HOURS_A_DAY if site.unlike_use else 1, part.cost_rate(part.every)
        advised = part.cost_rate(line.change_out / unit) if line.saving else now
        rows.append(
            {
                "found": (line.wear.verdict == "wears")
                if line.recorded_failures >= ENOUGH and part.shape >= 2
                else np.nan,
                "false": (line.wear.verdict == "wears") if part.shape == 1 else np.nan,
                "held": line.b10.lower <= unit * part.b10 <= line.b10.upper if line.b10 else np.nan,
                "harmed": advised > 1.1 * now,
                "met": np.mean([demand[name, each] <= line.stock for each in range(12)]),
                "won": part.sides * (now - advised),
                "possible": part.sides * (now - _best_rate(part)),
            }
        )
    return rows


def simulated_components():
    """Components, in simulated machines

    The simulator (`tests/machines.py`) shares no code with Virtage. Unless the design says
    otherwise, 12 machines of eight components have five years of orders, with misspelt and
    abbreviated descriptions. Their ages at the start are unknown. Four components wear, with shapes
    of 2 to 3, and three are changed out now. The request gives each one's price of a change-out.
    Each design is run 24 times. Wear is sought where there are 30 failures. "Harmed" is a rise of
    over 10% in a component's true cost. The saving is beside that of every best age, and the stock
    is for 95% of 30 days, tried on the next twelve such lead times.
    """
    rows, columns = [], ["found", "false", "held", "harmed"]
    frames = {
        name: pd.DataFrame(
            [x for own in across_cores(_scores, [(name, n) for n in range(RUNS)]) for x in own],
            dtype=float,
        )
        for name in SITES
    }
    for name, own in {**frames, "All": pd.concat(frames.values())}.items():
        shares = *own[columns].mean(), own.won.sum() / own.possible.sum(), own.met.mean()
        rows.append([name, *map(percent, shares)])
    headers = ["Wear found, %", "False wear, %", "B10 held, %", "Harmed, %", "Saving won, %"]
    return table(["Design", *headers, "Stock met, %"], rows)


def _stock_met(cut):
    """By component: its stock, and its jobs in the next 30 days, under the rules of the cut."""
    data = fleets.read_until(_EXCAVATORS, cut)
    end = str((pd.Timestamp(cut) + pd.Timedelta(days=LEAD_TIME)).date())
    options = {**_EXCAVATORS.options, "component": data.summary.components.rules}
    later = virtage.read(reference_file(_EXCAVATORS.path), since=cut, until=end, **options)
    jobs, lines = Counter(), [x for x in virtage.plan(data, 5_000).components if x.name]
    for system in later["systems"]:
        for e in (e for e in system["events"] if e["time"] and not e.get("part_kept")):
            jobs[system["id"], e["time"], e["type"], e.get("position"), e.get("component")] += e[
                "cost"
            ]
    least = {x.name: x.major_from or -np.inf for x in lines}
    came = Counter(key[-1] for key, cost in jobs.items() if cost > least.get(key[-1], 0))
    return [(x.stock, came[x.name], x.recorded_failures) for x in lines]


def components_of_the_excavators():
    """Components of the excavators

    The file is read with no option but its codes. For the stock, it is cut at the end of each
    quarter from 2006 to mid-2011, and the rules are learned from what came before. It is tried
    on the next 30 days' jobs that take a part, by the plan's own rules.
    """
    if NO_DATA:
        return NO_DATA
    data = virtage.read(reference_file(_EXCAVATORS.path), **_EXCAVATORS.options)
    repairs = Counter()
    for event in (e for x in data["systems"] for e in x["events"] if e["type"] == "CM"):
        repairs[event.get("component")] += event.get("cost", 0)
    total, _ = repairs.total(), repairs.pop(None)
    cuts = [str(each.date()) for each in pd.date_range("2006-03-31", "2011-06-30", freq="QE")]
    stock, came, failures = np.concatenate(across_cores(_stock_met, cuts)).T
    return table(
        ["Measure", "Result"],
        [
            ["Components found", len(repairs)],
            ["Orders that fit no rule, %", percent(data.summary.components.unassigned)],
            [
                "Repair cost in the dearest 60, %",
                percent(sum(x for _, x in repairs.most_common(60)) / total),
            ],
            [f"Stock met, of {len(stock):,} lead times, %", percent(np.mean(came <= stock))],
            [
                "The same, for components with 30 failures, %",
                percent(np.mean((came <= stock)[failures >= ENOUGH])),
            ],
        ],
    )


def cost_of_components():
    """What components add to a plan

    Each time is the median of five turns in one process, with the backtest and without the report.
    """
    path = None if NO_DATA else reference_file(_EXCAVATORS.path)
    sources = {"40 simulated machines": (machines.export(Site(assets=40), 1), {})}
    sources |= {"The excavators": (path, _EXCAVATORS.options)} if path else {}
    rows = []
    for name, (source, options) in sources.items():
        reads = [partial(virtage.read, source, component=x, **options) for x in ((), "")]
        plans = [partial(virtage.plan, each(), 365) for each in reads]
        times = side_by_side(5, *plans, *reads)
        ratios = times[0] / times[1], (times[0] + times[2]) / (times[1] + times[3])
        rows.append([name, shown(times[0]), *(f"{each:.2f}" for each in ratios)])
    return table(
        ["Data", "A plan", "Over one without components", "The same, with the import"], rows
    )


SECTIONS = [simulated_components, components_of_the_excavators]
