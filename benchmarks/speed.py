"""The core's speed, as ratios measured in one run."""

import math
import os
import platform
import warnings
from functools import partial
from importlib.metadata import version

import llvmlite.binding
import numba
import numpy as np

import virtage
from benchmarks.floor import floor
from benchmarks.tools import NO_DATA, one_core, peak_memory, shown, side_by_side, table
from benchmarks.workloads import (
    REPLICATED,
    Work,
    as_arrays,
    fits,
    frailty_fit,
    history,
    large_fleet,
    replicates,
    simulation,
    varied,
)
from tests.core.catalogue import model, opened
from tests.core.inference.test_random_factors import OPEN, machines
from tests.reference import public
from virtage import Costs, Model, Policy, Stop


def hardware():
    """Machine
    It is shared, so times vary by up to a half between runs, and ratios by less.
    """
    wide = "with" if llvmlite.binding.get_host_cpu_features().get("avx512f") else "without"
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("virtage", "numba", "surpyval", "celery")
    )
    return (
        f"{os.cpu_count()} cores ({llvmlite.binding.get_host_cpu_name()}, {wide} AVX-512), "
        f"{platform.system()}, Python {platform.python_version()}, {packages}."
    )


def _columns(data):
    """Times and systems, as SurPyval takes them."""
    arrays = as_arrays(data)
    return np.concatenate(arrays), np.repeat(np.arange(len(arrays)), list(map(len, arrays)))


def _their_fit(name, data):
    from surpyval.recurrent import GeneralizedOneRenewal, GeneralizedRenewal

    if name == "qr":
        return partial(GeneralizedOneRenewal.fit, *_columns(data))
    kijima = "ii" if name == "ara_inf" else "i"
    return partial(GeneralizedRenewal.fit, *_columns(data), kijima=kijima)


def _each(rounds, *works):
    times = side_by_side(rounds, *(work.call for work in works))
    return [time / work.count for time, work in zip(times, works, strict=True)]


@one_core()
def surpyval():
    """Beside SurPyval
    One core, Weibull baseline, the same arrays; medians of runs that take turns. A replicate is a
    simulation, a global refit and the statistics: all six here, one in SurPyval's
    `cramer_von_mises`. Its figures are medians over the dozen histories. Fits have
    `intervals: wald`. SurPyval integrates its posterior on a grid, and has no draws to count, so
    the Bayesian fits are compared whole.
    """
    from surpyval.recurrent import CrowAMSAA, GeneralizedRenewal

    warnings.simplefilter("ignore")
    times = {}
    for name in ("ara_inf", "ara1", "qr"):
        pairs = [
            _each(1, work, Work(partial(_their_fit(name, data)().cramer_von_mises, 3, 1), 3))
            for work, data in zip(replicates(name), varied(name), strict=True)
        ]
        times[f"Replicate: {name}, 30 failures"] = np.median(pairs, 0)
    for label, data, rounds, count in [
        ("Fit: 30 failures", history("ara_inf"), 15, 50),
        ("Fit: 1,000 systems of 100 failures", large_fleet(), 1, 10),
    ]:
        theirs = _their_fit("ara_inf", data)
        other = Work(lambda fit=theirs: fit().standard_errors(), 1)
        times[label] = _each(rounds, fits(data, count), other)
    for systems in (30, 1_000):
        ours, data = frailty_fit(systems)
        theirs = partial(CrowAMSAA.fit, *_columns(data), frailty="gamma")
        label = f"Fit with frailty: {systems:,} systems of 10 failures"
        times[label] = side_by_side(9, ours, lambda fit=theirs: fit().standard_errors())
    data = history("ara_inf", 10, 6)
    ours = partial(virtage.fit, as_arrays(data), Model(cm="ara_inf"), estimator="bayes", seed=1)
    theirs = partial(GeneralizedRenewal.fit_bayes, *_columns(data), kijima="ii")
    draws = min(ours().posterior.effective_draws.values())
    label = f"Bayesian fit: 6 systems of 10 failures, {draws:,.0f} effective draws"
    times[label] = side_by_side(3, ours, theirs)
    rows = [[label, shown(a), shown(b), f"{b / a:,.0f}"] for label, (a, b) in times.items()]
    return table(["Work", "Virtage", "SurPyval", "Times cheaper"], rows)


@numba.njit
def _powers(values, out):
    for index in range(len(values)):
        out[index] = math.pow(values[index], 0.41)


@one_core()
def own_baseline():
    """Beside Virtage's own baseline
    Times are per event, on one core; replicates are medians over the dozen histories. ara_inf is
    the hardest baseline, because one logarithm serves both ends of each of its intervals. That does
    not hold for ara1 or bp, and bp follows every repair that may have been the last renewal.
    """
    works = {name: replicates(name) for name in REPLICATED if name != "qr"}
    works |= {f"simulated {name}": [simulation(name)] * 12 for name in ("ara_inf", "ara1")}
    powers = partial(_powers, np.linspace(0.6, 9, 40_000), np.empty(40_000))
    works["pow"] = [Work(powers, 40_000)] * 12
    times = [
        np.divide(_each(1, *turn), [work.events for work in turn])
        for turn in zip(*works.values(), strict=True)
    ]
    each = dict(zip(works, np.median(times, 0), strict=True))
    rows = []
    for label, name, base in [
        ("Replicate: ara_inf with ara_inf PM", "ara_inf_both", "ara_inf"),
        ("Replicate: ara1 with ara_inf PM", "ara_both", "ara1"),
        ("The same", "ara_both", "ara_inf"),
        ("Replicate: bp", "bp", "ara_inf"),
        ("Simulation: ara_inf", "simulated ara_inf", "pow"),
        ("Simulation: ara1", "simulated ara1", "pow"),
    ]:
        ratio = each[name] / each[base]
        beside = f"{base}, {shown(each[base])}"
        rows.append([label, shown(each[name]), beside, f"{ratio:.1f}"])
    return table(["Work", "Time", "Beside", "Ratio"], rows)


def scaling():
    """Ten times the data
    A fit of ara_inf through the Python API, from 100,000 events to 1,000,000. Memory is the peak
    that Python traces.
    """
    rows = []
    for label, sizes in [
        ("More systems", [(100, 1_000), (100, 10_000)]),
        ("Longer histories", [(10_000, 10), (100_000, 10)]),
    ]:
        calls = [
            partial(virtage.fit, history("ara_inf", *size), Model(cm="ara_inf")) for size in sizes
        ]
        (short, long), (small, large) = side_by_side(3, *calls), map(peak_memory, calls)
        rows.append(
            [
                label,
                f"{long / short:.1f} ({long:.1f} s)",
                f"{large / small:.1f} ({large / 2**20:.0f} MiB)",
            ]
        )
    return table(["Growth", "Time", "Memory"], rows)


def analyses():
    """Whole analyses
    Through the Python API, on all cores, once warm; the median of three runs.
    """
    line = model(baseline="log_linear", values={"intercept": 2.7, "slope": 0.25})
    hundred = virtage.simulate(line, Stop(time=4.0), seed=1).data
    busy = model("ara_inf", "ara_inf", values={"scale": 9.0, "shape": 2.0}, cm_rho=0.3, pm_rho=0.7)
    plant = virtage.simulate(
        busy, Stop(time=365.0), systems=18, pm_policy=Policy("periodic", every=30), seed=1
    ).data
    ahead = partial(
        virtage.forecast,
        plant,
        opened(busy),
        30 * 365.0,
        period=365.0,
        paths=500,
        costs=Costs(cm=9, pm=1),
        seed=1,
    )
    events = ahead().total
    yearly = (events.failures.mean + events.preventive.mean) / 18 / 30
    some = machines(100, seed=1).data
    cases = [
        (
            f"Exact test: {len(hundred['systems'][0]['events'])} failures, 999 replicates",
            partial(virtage.gof, hundred, opened(line), method="exact"),
        ),
        (
            "Fit of bp: one history of 2,000 failures",
            partial(virtage.fit, history("bp", 2_000), Model(cm="bp")),
        ),
        (
            "The same with 12,000 failures and p 0.00005",
            partial(virtage.fit, history("bp", 12_000, **{"cm.p": 5e-5}), Model(cm="bp")),
        ),
        (f"Forecast: 30 years, 18 systems of {yearly:.0f} events a year, 500 futures", ahead),
        ("Random factors, 100 machines: `qmi`", partial(virtage.fit, some, OPEN)),
        ("The same: `spacing`", partial(virtage.fit, some, OPEN, estimator="spacing")),
    ]
    if not NO_DATA:
        cases.append(
            (
                "Default `compare` of the dump trucks",
                partial(virtage.compare, public("toledo_dump_trucks")),
            )
        )
    rows = []
    for label, call in cases:
        (time,) = side_by_side(3, call)
        rows.append([label, f"{time:.2f} s"])
    short, long = (
        peak_memory(partial(virtage.forecast, plant, busy, years * 365.0, paths=100, seed=1))
        for years in (3, 30)
    )
    return (
        table(["Work", "Time"], rows)
        + f"\n\nA forecast with ten times the events takes {long / short:.2f} times the memory."
    )


SECTIONS = [surpyval, own_baseline, floor, scaling, analyses]
