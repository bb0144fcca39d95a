"""The core's speed, as ratios measured in one run."""

import math
import os
import platform
import tracemalloc
import warnings
from functools import partial
from importlib.metadata import version

import llvmlite.binding
import numba
import numpy as np

import virtage
from benchmarks.tools import NO_DATA, met, side_by_side, table
from tests.core.catalogue import MODELS, model, opened
from tests.core.test_random_factors import OPEN, machines
from tests.reference import public
from virtage import Costs, Model, Policy, Stop, Truth
from virtage.inference.estimators.estimator import Estimator
from virtage.inputs.histories.reading import read_fleet
from virtage.inputs.models.setup import Setup
from virtage.kernels import lane_math
from virtage.kernels.lanes import as_floats, lane_array
from virtage.planning.simulation import FleetSimulator


def hardware():
    """Machine
    Every figure below is from this machine. It is shared, so times vary by a fifth between runs.
    """
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "surpyval", "celery"))
    return (
        f"{os.cpu_count()} cores ({llvmlite.binding.get_host_cpu_name()}), {platform.system()}, "
        f"Python {platform.python_version()}, {packages}."
    )


def _history(name, failures=30, systems=1):
    true = MODELS[name]
    policy = Policy("periodic", every=1.5) if true.pm else None
    return virtage.simulate(
        true, Stop(failures=failures), systems=systems, pm_policy=policy, seed=1
    ).data


def _replicates(name, count):
    """The bootstrap's inner loop on one core, and the events in its data."""
    estimator = Estimator(Setup(read_fleet(_history(name)), opened(MODELS[name])))
    return partial(estimator.replicates, estimator.best().theta, 1, True, 0, count), len(
        estimator.setup.fleet.times
    )


def _their_fit(name, data):
    from surpyval.recurrent import GeneralizedOneRenewal, GeneralizedRenewal

    pairs = np.array(
        [
            (event["time"], number)
            for number, s in enumerate(data["systems"])
            for event in s["events"]
        ]
    )
    if name == "qr":
        return partial(GeneralizedOneRenewal.fit, *pairs.T)
    return partial(GeneralizedRenewal.fit, *pairs.T, kijima="ii" if name == "ara_inf" else "i")


def _shown(time):
    return (
        f"{time * 1e9:.0f} ns"
        if time < 1e-6
        else f"{time * 1e6:.0f} µs"
        if time < 1e-3
        else f"{time * 1e3:,.1f} ms"
    )


def surpyval():
    """Beside SurPyval
    One core, Weibull baseline, the same data; medians of runs that take turns. A replicate is a
    simulation, a global refit and the statistics: all six here, one in SurPyval's
    `cramer_von_mises`. Fits go through the Python API, and include standard errors.
    A small fit is mostly Python's overhead. A large one first reads 100,000 Python objects, and
    then scans its whole grid over all of them.
    """
    warnings.simplefilter("ignore")
    rows = []

    def add(label, ours, theirs, target):
        rows.append(
            [
                label,
                _shown(ours),
                _shown(theirs),
                f"{theirs / ours:,.0f}",
                f"{target:,}",
                met(theirs / ours >= target),
            ]
        )

    for name, target in [("ara_inf", 6_000), ("ara1", 4_000), ("qr", 4_000)]:
        fitted = _their_fit(name, _history(name))()
        ours, theirs = side_by_side(
            5, _replicates(name, 20_000)[0], partial(fitted.cramer_von_mises, 20, 1)
        )
        add(f"Replicate: {name}, 30 failures", ours / 20_000, theirs / 20, target)
    for label, data, repeats, target in [
        ("Fit: 30 failures", _history("ara_inf"), 50, 100),
        ("Fit: 1,000 systems of 100 failures", _history("ara_inf", 100, 1_000), 1, 150),
    ]:
        fit, other = partial(virtage.fit, data, Model(cm="ara_inf")), _their_fit("ara_inf", data)
        ours, theirs = side_by_side(
            9 if repeats > 1 else 1,
            lambda fit=fit, n=repeats: [fit() for _ in range(n)],
            lambda other=other: other().standard_errors(),
        )
        add(label, ours / repeats, theirs, target)
    return table(["Work", "Virtage", "SurPyval", "Times cheaper", "Target", "Met"], rows)


@numba.njit
def _powers(values):
    for index in range(len(values)):
        values[index] = math.pow(values[index] + 0.5, 0.41)


@numba.njit(fastmath={"contract"})
def _lane_pairs(lanes, out, repeats):
    for _ in range(repeats):
        for index in range(len(lanes)):
            out[index] = lane_math.exp(lanes[index]) + lane_math.log(lanes[index])


def own_baseline():
    """Beside Virtage's own baseline
    The floor is set by exponentials and logarithms. A replicate of ara_inf walks its 30 intervals
    about 5 times, with two logarithms for each, and sums them about 10 times, with two
    exponentials for each; the statistics walk once more with four. That is about 1,000 calls on
    eight lanes. Simulation needs five scalar calls for each event, one after the other.
    """
    runs = {name: _replicates(name, 1_000) for name in ("ara_inf", "ara_both", "bp")}
    plain, paired, hidden = side_by_side(7, *(run for run, _ in runs.values()))
    source, values = (
        FleetSimulator(Truth(model=MODELS["ara_inf"], stop=Stop(failures=1_000), systems=40)),
        np.linspace(0.1, 9, 40_000),
    )
    simulation, power = side_by_side(
        51, partial(source.rows, 1, source.blocks[0]), lambda: _powers(values.copy())
    )
    lanes = lane_array(30)
    as_floats(lanes)[:] = 0.7
    call = side_by_side(7, partial(_lane_pairs, lanes, lane_array(30), 10_000))[0] / 600_000
    ratios = [
        (
            "Replicate with PM and two effect parameters, per event, over ara_inf's",
            paired / runs["ara_both"][1] / (plain / 30),
            6,
        ),
        ("Replicate of bp with 30 failures, over ara_inf's", hidden / plain, 25),
        (
            f"Simulation per event, over one scalar `pow` ({_shown(power / 40_000)})",
            simulation / power,
            3,
        ),
    ]
    floor = (
        f"One call on eight lanes takes {_shown(call)}, so the floor is about "
        f"{_shown(1_000 * call)}, or {1_000 * call / (plain / 1_000):.0%} of a replicate."
    )
    return (
        table(
            ["Work", "Ratio", "At most", "Met"],
            [[label, f"{x:.1f}", most, met(x <= most)] for label, x, most in ratios],
        )
        + f"\n\n{floor}"
    )


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling():
    """Ten times the data
    A fit of ara_inf through the Python API, from 100,000 events to 1,000,000. Memory is the peak
    that Python traces. The target is at most 12 times.
    """
    rows = []
    for label, sizes in [
        ("More systems", [(100, 1_000), (100, 10_000)]),
        ("Longer histories", [(10_000, 10), (100_000, 10)]),
    ]:
        calls = [
            partial(virtage.fit, _history("ara_inf", *size), Model(cm="ara_inf")) for size in sizes
        ]
        (short, long), (small, large) = side_by_side(3, *calls), map(peak_memory, calls)
        rows.append(
            [
                label,
                f"{long / short:.1f} ({long:.1f} s)",
                f"{large / small:.1f} ({large / 2**20:.0f} MiB)",
                met(max(long / short, large / small) <= 12),
            ]
        )
    return table(["Growth", "Time", "Memory", "Met"], rows)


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
            0.1,
        ),
        (
            "Fit of bp: one history of 2,000 failures",
            partial(virtage.fit, _history("bp", 2_000), Model(cm="bp")),
            5,
        ),
        (f"Forecast: 30 years, 18 systems of {yearly:.0f} events a year, 500 futures", ahead, 3),
        ("Random factors, 100 machines: `qmi`", partial(virtage.fit, some, OPEN), 1),
        ("The same: `spacing`", partial(virtage.fit, some, OPEN, estimator="spacing"), 10),
    ]
    if not NO_DATA:
        cases.append(
            (
                "Default `compare` of the dump trucks",
                partial(virtage.compare, public("toledo_dump_trucks")),
                3,
            )
        )
    rows = []
    for label, call, limit in cases:
        (time,) = side_by_side(3, call)
        rows.append([label, f"{time:.2f} s", f"{limit} s", met(time <= limit)])
    short, long = (
        peak_memory(partial(virtage.forecast, plant, busy, years * 365.0, paths=100, seed=1))
        for years in (3, 30)
    )
    return (
        table(["Work", "Time", "Target", "Met"], rows)
        + f"\n\nA forecast with ten times the events takes {long / short:.2f} times the memory."
    )


SECTIONS = [hardware, surpyval, own_baseline, scaling, analyses]
