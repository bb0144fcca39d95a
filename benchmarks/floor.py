"""The time that exponentials and logarithms alone would take."""

import ctypes
import ctypes.util
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba.core.cgutils import get_or_insert_function

from benchmarks.tools import shown, side_by_side, table
from benchmarks.workloads import (
    REPLICATED,
    Work,
    fits,
    frailty_fit,
    large_fleet,
    simulation,
    varied,
)
from tests.core.catalogue import MODELS, opened
from virtage.histories.reading import read_fleet
from virtage.inference.estimators.estimator import Estimator
from virtage.kernels import lane_math
from virtage.kernels.lane_memory import as_floats, lane_array, raw_like
from virtage.kernels.lanes import DOUBLES, singles, spread
from virtage.kernels.packing.setup import Setup

# Each vector function, and the cheapest form of it, which sets its price. log1p goes through log.
LANE_FUNCTIONS = {
    "exp": "fade",
    "expm1": "bounded_expm1",
    "log": "bounded_log",
    "log_gain": "bounded_log",
}
SCALAR_FUNCTIONS = ("exp", "expm1", "log", "log1p")


def _inner_loops(name):
    """Without the test around them, so that a few replicates of each history are enough."""
    count, model = REPLICATED[name][1] // 25, opened(MODELS[name])
    estimators = [Estimator(Setup(read_fleet(data), model)) for data in varied(name)]
    calls = [partial(e.replicates, e.best().theta, 1, True, 0, count) for e in estimators]
    return Work(lambda: [call() for call in calls], count * len(calls))


WORKS = {
    **{
        f"Replicate: {label}": partial(_inner_loops, name)
        for name, (label, _) in REPLICATED.items()
    },
    **{f"Simulated event: {name}": partial(simulation, name) for name in ("ara_inf", "ara1")},
    "Fit: 1,000 systems of 100 failures": lambda: fits(large_fleet()),
    "Fit with frailty: 1,000 systems of 10 failures": lambda: Work(frailty_fit(1_000)[0], 1),
}
_SIZE, _REPEATS = 32, 10_000


def _install_counters(calls):
    """Returns the hooks, which must outlive the kernels."""
    library = ctypes.CDLL(ctypes.util.find_library("m"))
    scalar_type = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)

    def scalar_hook(name):
        function = scalar_type((name, library))
        return scalar_type(lambda x: calls.update([f"scalar {name}"]) or function(x))

    def count_in_code(name):
        emit = getattr(lane_math._Emitter, name)

        def report_and_emit(emitter, *arguments, **options):
            builder, kind = emitter.builder, ir.FunctionType(ir.VoidType(), [])
            symbol = f"{'doubles' if emitter.floats == DOUBLES else 'singles'} {name}"
            builder.call(get_or_insert_function(builder.module, kind, symbol), [])
            return emit(emitter, *arguments, **options)

        setattr(lane_math._Emitter, name, report_and_emit)

    hooks = {name: scalar_hook(name) for name in SCALAR_FUNCTIONS}
    for name in LANE_FUNCTIONS:
        count_in_code(name)
        for symbol in (f"doubles {name}", f"singles {name}"):
            hooks[symbol] = ctypes.CFUNCTYPE(None)(partial(calls.update, [symbol]))
    for symbol, hook in hooks.items():
        llvmlite.binding.add_symbol(symbol, ctypes.cast(hook, ctypes.c_void_p).value)
    return hooks


def _print_counts():
    calls = Counter()
    # Helpers on other cores would compile kernels that do not count.
    os.cpu_count = lambda: 1
    _hooks = _install_counters(calls)
    for make in WORKS.values():
        work = make()
        calls.clear()
        work.call()
        print(json.dumps({name: count / work.count for name, count in calls.items()}))


def _counts():
    program = "from benchmarks.floor import _print_counts; _print_counts()"
    # Kernels that count must stay out of the real cache.
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "VIRTAGE_CACHE_DIR": cache}
        printed = subprocess.check_output([sys.executable, "-c", program], env=environment)
    return [json.loads(line) for line in printed.splitlines()]


def _bare_loops():
    """For each function, a loop of calls that do not wait for each other."""

    def scalar_loop(function):
        @numba.njit(fastmath={"contract"})
        def loop(values, out):
            for _ in range(_REPEATS):
                for index in range(_SIZE):
                    out[index] = function(values[index])

        return partial(loop, floats, np.empty(_SIZE))

    def vector_loop(function, convert):
        @numba.njit(fastmath={"contract"})
        def loop(given, room):
            values = raw_like(room, convert(0.0))
            for index in range(_SIZE):
                values[index] = convert(given[index])
            for _ in range(_REPEATS):
                for index in range(_SIZE):
                    values[_SIZE + index] = function(values[index])

        return partial(loop, lanes, lane_array(2 * _SIZE))

    lanes, floats = lane_array(_SIZE), np.linspace(0.1, 9, _SIZE)
    as_floats(lanes)[:] = floats[:, None]
    loops = {f"scalar {name}": scalar_loop(getattr(lane_math, name)) for name in SCALAR_FUNCTIONS}
    return loops | {
        f"{kind} {name}": vector_loop(getattr(lane_math, priced), convert)
        for kind, convert in (("doubles", spread), ("singles", singles))
        for name, priced in LANE_FUNCTIONS.items()
    }


def floor():
    """The floor
    The time that the work's exponentials and logarithms would take with nothing between them. The
    calls are counted in kernels compiled to report each one, and priced in a bare loop. A call in
    doubles or singles serves eight lanes. Replicates are means over the dozen histories. To go
    below the floor, the search would have to try fewer points. In simulating ara1 each event waits
    for the one before, which the floor leaves out.
    """
    counts, loops, works = _counts(), _bare_loops(), [make() for make in WORKS.values()]
    times = side_by_side(9, *loops.values(), *(work.call for work in works))
    prices = {name: times.pop(0) / (_SIZE * _REPEATS) for name in loops}
    rows = []
    for label, work, calls, time in zip(WORKS, works, counts, times, strict=True):
        least = sum(prices[name] * count for name, count in calls.items())
        totals = [
            sum(count for name, count in calls.items() if name.startswith(kind))
            for kind in ("doubles", "singles", "scalar")
        ]
        cells = [f"{total:,.{0 if total >= 5 else 1}f}" for total in totals]
        rows.append([label, *cells, shown(least), f"{least * work.count / time:.0%}"])
    note = "An exp and a log take " + "; ".join(
        f"{shown(prices[f'{kind} exp'])} and {shown(prices[f'{kind} log'])} {label}"
        for kind, label in (
            ("doubles", "in doubles"),
            ("singles", "in singles"),
            ("scalar", "for one number."),
        )
    )
    headers = ["Work", "In doubles", "In singles", "Scalar", "Floor", "Share of the time"]
    return f"{table(headers, rows)}\n\n{note}"
