"""Real fleets, cut at past dates, and the scores of a plan against what then happened.

Outcomes are counted from the files with pandas alone. Only the public API is called, so any
release can be scored.
"""

import functools
import gzip
import io
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

import virtage
from tests.plants import deviance
from tests.reference import reference_file

CITY = "data/cmms/cincinnati_fleet_2008_2018.csv.gz"
EXCAVATORS = "data/cmms/uwa_excavator_mwo_raw.csv"
_NAMES = {
    "Equipment": "asset",
    "Asset": "asset",
    "Date": "date",
    "BscStartDate": "date",
    "Job Type": "type",
    "PMType": "type",
    "Department": "group",
    "Total Cost": "cost",
    "Cost": "cost",
    "Downtime Hours": "downtime",
    "downtime_hours": "downtime",
}
_TYPES = {"REPAIR": "CM", "PM02": "PM", **{f"PM{n:02}": "CM" for n in (1, 4, 5, 6, 13)}}
_LARGE_GROUPS = 8


@dataclass(frozen=True)
class Series:
    path: str
    horizon: int
    cuts: tuple[str, ...]
    options: dict = field(default_factory=dict)


def _every(days, last, count):
    return tuple(str(date.fromisoformat(last) - timedelta(days * n)) for n in range(count))[::-1]


def _fleet(name, horizon, cuts, **options):
    return name.partition(".")[0], Series(f"data/fleets/{name}", horizon, cuts, options)


COUNTS = dict(
    [
        _fleet("lanl_system18.csv", 180, _every(180, "2005-03-01", 4)),
        _fleet("lanl_system2.csv", 180, _every(180, "2004-01-01", 8)),
        _fleet("nelson_cylinders.csv", 200, _every(200, "2003-11-01", 2)),
        _fleet("ttc_streetcars.csv", 180, _every(180, "2018-06-30", 6)),
        _fleet(
            "wmata_escalators.csv.gz", 90, ("2013-12-22", "2014-03-22", "2014-06-22", "2014-09-22")
        ),
        _fleet("ttc_buses.csv.gz", 180, ("2020-12-31", "2021-12-31", "2022-06-30", "2023-03-31")),
        _fleet(
            "madison_buses.csv.gz", 365, tuple(f"{y}-04-28" for y in range(1978, 1985, 2)), cm="CM"
        ),
        _fleet("db_elevators.csv.gz", 60, _every(60, "2019-09-13", 3)),
        ("city", Series(CITY, 180, ("2016-06-30", "2017-03-31", "2017-12-31", "2018-06-30"))),
    ]
)
SERIES = COUNTS | {
    "city_years": Series(CITY, 365, tuple(f"{year}-12-31" for year in range(2012, 2018))),
    "excavators": Series(
        EXCAVATORS,
        365,
        tuple(f"{year}-12-31" for year in range(2007, 2011)),
        {
            "cm": [code for code, kind in _TYPES.items() if kind == "CM" and code != "REPAIR"],
            "pm": ["PM02"],
        },
    ),
}
AMOUNTS = [
    ("city_years", "cost"),
    ("excavators", "cost"),
    ("city_years", "downtime"),
    ("lanl_system2", "downtime"),
    ("lanl_system18", "downtime"),
    ("wmata_escalators", "downtime"),
    ("db_elevators", "downtime"),
]


@functools.cache
def _rows(path):
    rows = pd.read_csv(reference_file(path), dtype=str, escapechar="\\").rename(columns=_NAMES)
    amounts = {name: rows[name].astype(float) for name in ("cost", "downtime") if name in rows}
    return rows.assign(type=rows["type"].replace(_TYPES), day=pd.to_datetime(rows.date), **amounts)


def read_until(series, cut):
    """An export has no end rows, so it is cut as text: nothing later can reach the import."""
    path = reference_file(series.path)
    if "/fleets/" in series.path:
        return virtage.read(path, until=cut, **series.options)
    with gzip.open(path, "rt") if path.suffix == ".gz" else io.StringIO(path.read_text()) as text:
        header, *lines = text
    earlier = "".join([header, *(line for line in lines if line[:10] <= cut)])
    return virtage.read(earlier.encode(), **series.options)


def _ends(amount):
    return amount and [amount.mean, amount.lower, amount.upper]


def forecast(name, cut, plan=None):
    """What a plan from that date says, as plain values."""
    plan = plan or virtage.plan(read_until(SERIES[name], cut), SERIES[name].horizon, seed=1)
    fields = "expected_failures", "lower", "upper", "expected_cost", "expected_downtime", "status"
    return {
        "systems": {each.id: [getattr(each, x) for x in fields] for each in plan.systems},
        "total": _ends(plan.total.failures),
        "cost": {each.name: _ends(each.cost) for each in plan.groups},
        "downtime": {each.name: _ends(each.downtime) for each in plan.groups},
    }


def seen_from(name, cut):
    """The rows with days from the cut, and each asset known then with its first and last day."""
    rows = _rows(SERIES[name].path)
    rows = rows.assign(day=(rows.day - pd.Timestamp(cut)).dt.days)
    windows = rows.groupby("asset").day.agg(["min", "max"])
    if not (rows.type == "end").any():
        windows["max"] = np.inf
        windows["min"] -= 1
    windows = windows[windows["min"] < 0]
    return rows[rows.asset.isin(windows.index)], windows


def later_counts(name, cut):
    """The days with a failure in the horizon, for each asset known at the cut and watched on."""
    horizon, (rows, windows) = SERIES[name].horizon, seen_from(name, cut)
    later = rows[(rows.type == "CM") & (rows.day > 0) & (rows.day <= horizon)]
    scored = windows.index[windows["max"] >= horizon]
    return later.groupby("asset").day.nunique().reindex(scored, fill_value=0)


def _count_score(name, cut, said):
    horizon, (rows, windows) = SERIES[name].horizon, seen_from(name, cut)
    days = rows[rows.type == "CM"].drop_duplicates(["asset", "day"])
    outcomes, rules = later_counts(name, cut), []
    scored, outcomes = outcomes.index, outcomes.to_numpy()
    for since in (-np.inf, -365):
        chosen = days[(days.day > since) & (days.day <= 0)]
        past = chosen.asset.value_counts().reindex(windows.index, fill_value=0)
        times = (windows["max"].clip(upper=0) - windows["min"].clip(lower=since)).clip(lower=0)
        rates = ((past + 0.5) / times)[scored].to_numpy(), past.sum() / times.sum()
        rules += [deviance(outcomes, horizon * each) for each in rates]
    mean, lower, upper = np.array([said["systems"].get(x, [0, 0, 0])[:3] for x in scored]).T
    # Where some assets were not watched to the horizon, the total is scaled to those that were.
    low, high = np.array(said["total"][1:]) * mean.sum() / said["total"][0]
    came = outcomes.sum()
    outside = max(low - came, came - high, 0)
    return {
        "deviance": deviance(outcomes, mean),
        "covered": np.mean((lower <= outcomes) & (outcomes <= upper)),
        "held": outside == 0,
        "interval": (high - low + 40 * outside) / max(came, 1),
        "forecast": mean.sum(),
        "low": low,
        "high": high,
        "outcome": came,
        **{f"rule {number}": each for number, each in enumerate(rules)},
    }


def count_scores(name, forecasts):
    """A row for each cut. `forecasts` are by cut."""
    return pd.DataFrame([_count_score(name, cut, forecasts[cut]) for cut in SERIES[name].cuts])


def over_best_rule(scores):
    return scores.deviance.mean() / scores.filter(like="rule").mean().min()


def _amount_rows(name, cut, kind, said):
    horizon, (rows, windows) = SERIES[name].horizon, seen_from(name, cut)
    rows = rows[rows.asset.isin(windows.index[windows["max"] >= horizon])]
    # An asset belongs to the group of its last order before the cut.
    earlier = rows[rows.day <= 0].sort_values("day", kind="stable").groupby("asset")
    groups = earlier.group.last() if "group" in rows else earlier.asset.last()
    rows = rows.assign(part=rows.asset.map(groups))
    place = 3 + (kind == "downtime")
    expected = pd.Series({x: own[place] or 0 for x, own in said["systems"].items()})
    year = min(365, -rows.day.min())

    def sums(since, until):
        return rows[(rows.day > since) & (rows.day <= until)].groupby("part")[kind].sum()

    table = pd.DataFrame(
        {
            "forecast": expected.groupby(groups).sum(),
            "outcome": sums(0, horizon),
            "last year": sums(-year, 0) * horizon / year,
        }
    ).fillna(0)
    if name == "city_years":
        table = table.loc[_rows(CITY).group.value_counts().index[:_LARGE_GROUPS]]
    # A fleet without groups has one range, for its total.
    ranged = table if "group" in rows else table.sum().to_frame().T.set_axis([None])
    held = [
        ends[1] <= row.outcome * ends[0] / row.forecast <= ends[2]
        for part, row in ranged.iterrows()
        if (ends := said[kind].get(part)) and row.forecast
    ]
    return table.assign(cut=cut), held


def amount_scores(name, kind, forecasts):
    """The sum of forecasts over that of outcomes; the error by group over that of "the same as
    last year"; and the share of the groups' ranges that held.
    """
    found = [_amount_rows(name, cut, kind, forecasts[cut]) for cut in SERIES[name].cuts]
    table = pd.concat([rows for rows, _ in found])
    errors = table[["forecast", "last year"]].sub(table.outcome, axis=0).abs().sum()
    return {
        "bias": table.forecast.sum() / table.outcome.sum(),
        "error": errors["forecast"] / errors["last year"],
        "held": np.mean([each for _, own in found for each in own]),
    }
