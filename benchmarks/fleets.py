"""`plan` on real fleets, cut at past dates and scored on what then happened."""

import functools
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from benchmarks.tools import NO_DATA, ROOT, across_cores, checked_out, percent, table
from tests import fleets
from virtage.histories.reading import read_fleet
from virtage.plant.fit import fit
from virtage.plant.project import project
from virtage.plant.record import Record

RELEASE, DAYS = "60077e8", 8
_CUTS = [(name, cut) for name, series in fleets.SERIES.items() for cut in series.cuts]
_FORECAST = """
import pickle, sys
from tests import fleets
pickle.dump([fleets.forecast(*each) for each in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
"""


def _forecasts_of(source):
    """By series and cut, from the code in that folder."""
    env = {**os.environ, "PYTHONPATH": f"{source / 'core'}{os.pathsep}{ROOT}"}
    command = [sys.executable, "-P", "-c", _FORECAST]
    said = pickle.loads(subprocess.check_output(command, input=pickle.dumps(_CUTS), env=env))
    found = {name: {} for name in fleets.SERIES}
    for (name, cut), each in zip(_CUTS, said, strict=True):
        found[name][cut] = each
    return found


@functools.cache
def _forecasts():
    """Today's, and the release's."""
    with checked_out(RELEASE) as folder, ThreadPoolExecutor() as pool:
        return list(pool.map(_forecasts_of, (ROOT, folder)))


def geometric_mean(values):
    return float(np.exp(np.log(values).mean()))


def real_fleets():
    """`plan`'s failures on real fleets

    Each file is imported up to a past date, and every asset's forecast is scored on its later count
    by the mean Poisson deviance. Assets that have gone count 0. "The best rule" is the best in
    hindsight of four rules of thumb: the asset's or the fleet's mean rate, over the whole record or
    the last year. A total's interval score is the width of its 95% range, plus 40 times any miss,
    over the outcome; lower is better. Release 0.3.0 is run on the same cuts, which
    `tests/fleets.py` lists. The priors were set with these files in view, so expect somewhat less
    elsewhere.
    """
    if NO_DATA:
        return NO_DATA
    rows, ratios, held = [], [], []
    for name, series in fleets.COUNTS.items():
        now, then = (fleets.count_scores(name, each[name]) for each in _forecasts())
        beside = [now[x].mean() / then[x].mean() for x in ("deviance", "interval")]
        ratios.append([fleets.over_best_rule(now), *beside])
        held += now.held.tolist()
        figures = [f"{each:.2f}" for each in ratios[-1]]
        counts = percent(now.covered.mean()), f"{now.held.sum()} of {len(now)}"
        rows.append([f"`{name}`", series.horizon, *figures, *counts])
    means = [f"{geometric_mean(each):.2f}" for each in np.transpose(ratios)]
    rows.append(["Geometric mean", "", *means, "", f"{sum(held)} of {len(held)}"])
    headers = ["Fleet", "Days ahead", "Deviance over the best rule's", "Over 0.3.0's"]
    return table([*headers, "Interval score over 0.3.0's", "Counts held, %", "Totals held"], rows)


def real_amounts():
    """`plan`'s cost and downtime on real fleets

    The bias is the sum of the forecasts over that of the outcomes. The error is absolute, summed
    over the groups, and divided by that of "the same as last year". The city is forecast for each
    year from 2013 to 2018, and its eight largest departments are scored. The excavators are
    forecast for 2008 to 2011, and have errors by machine and one range for all. The other fleets
    have the cuts above. Only assets known at the cut count. Figures in brackets are 0.3.0's.
    """
    if NO_DATA:
        return NO_DATA
    rows, errors = [], []
    for name, kind in fleets.AMOUNTS:
        now, then = (fleets.amount_scores(name, kind, each[name]) for each in _forecasts())
        errors.append([now["error"], then["error"]])
        figures = [f"{now[x]:.2f} ({then[x]:.2f})" for x in ("bias", "error")]
        held = f"{100 * now['held']:.0f} ({100 * then['held']:.0f})"
        rows.append([f"`{name.removesuffix('_years')}`", kind, *figures, held])
    mean = "{:.2f} ({:.2f})".format(*map(geometric_mean, np.transpose(errors)))
    rows.append(["Geometric mean", "", "", mean, ""])
    return table(["Fleet", "Amount", "Bias", "Error over last year's", "Ranges held, %"], rows)


def _daily_moves(case):
    """For each added day, the share of the untouched assets that moved by over 5%."""
    name, group = case
    series = fleets.SERIES[name]
    fleet = read_fleet(fleets.read_until(series, series.cuts[-1]))
    if group:
        fleet = fleet.select([at for at, own in enumerate(fleet.groups) if own == group])
    record, shares, before = Record.of(fleet), [], None
    for day in range(-DAYS, 1):
        then = record.before(day, name != "city")
        ahead = project(fit(then).model, np.array([0.0, series.horizon]), 0)
        means = pd.Series(ahead.staying * ahead.failures.means[:, 0], then.ids)
        if before is not None:
            touched = [then.ids[each] for each in then.owners[then.times > -0.5]]
            kept = before[before > 0.1].drop(touched, errors="ignore")
            shares.append(np.mean(np.abs(means[kept.index] / kept - 1) > 0.05))
        before = means
    return shares


def one_more_day():
    """`plan` with one more day of orders

    Each fleet is fitted on nine days in a row, up to its last cut. The figures are the shares of
    the assets that had no new order and expected over 0.1 failures, whose forecast moved by over 5%
    from one day to the next.
    """
    if NO_DATA:
        return NO_DATA
    cases = [(name, None) for name in fleets.COUNTS]
    cases += [("city", each) for each in ("POLICE", "M.S.D.", "WATER WORKS", "RECREATION")]
    rows = [
        [f"`{name}`" + (f", {group} alone" if group else ""), *map(percent, (np.mean(x), max(x)))]
        for (name, group), x in zip(cases, across_cores(_daily_moves, cases), strict=True)
    ]
    return table(["Fleet", "On an average day, %", "On the worst, %"], rows)


SECTIONS = [real_fleets, real_amounts, one_more_day]
