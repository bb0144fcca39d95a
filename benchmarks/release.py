"""Today's speed beside that of the last release."""

import dataclasses
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import numpy as np
import pandas as pd

import virtage
from benchmarks.plan_speed import WORN
from benchmarks.tools import NO_DATA, ROOT, checked_out, one_core, shown, side_by_side, table
from benchmarks.workloads import REPLICATED, as_arrays, large_fleet, mixed_plant, varied
from tests import plants
from tests.core.catalogue import MODELS
from tests.core.inference.test_random_factors import machines
from tests.fleets import CITY
from tests.reference import FOLDER, reference_file
from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.result import kept_of
from virtage_worker.store.models import pack_plan, unpack_plan

RELEASE = "a9007c0"
_FIRST_FIT = "fit([50, 93, 109, 141, 163, 164, 195, 240, 251, 280, 292, 301], Model(cm='ara_inf'))"
_LARGE_FIT = "fit(data, Model(cm='ara_inf'), intervals='wald')"


@contextmanager
def _stopwatch(source):
    """A new process on this source, with nothing compiled."""
    path = os.pathsep.join(str(source / each) for each in ("core", "worker", "service"))
    with (
        tempfile.TemporaryDirectory() as cache,
        subprocess.Popen(
            [sys.executable, "-P", ROOT / "benchmarks" / "stopwatch.py"],
            env={**os.environ, "PYTHONPATH": path, "VIRTAGE_CACHE_DIR": cache},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as process,
    ):

        def timed(code, one_core=False, **names):
            pickle.dump((code, names, one_core), process.stdin)
            process.stdin.flush()
            return float(process.stdout.readline())

        yield timed


def _first_fit(source):
    with _stopwatch(source) as timed:
        return timed(_FIRST_FIT)


def _in_turns(both, rounds, code, **names):
    """Each release's median time."""
    times = [[timed(code, **names) for timed in both] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def _row(label, then, now, ratio=None):
    return [label, shown(then), shown(now), f"{ratio or then / now:.1f}"]


def _replicates(both):
    code = "gof(data, Model(cm=cm, pm=pm), replicates=count, seed=1)"
    for name, (label, count) in REPLICATED.items():
        model, histories = {"cm": MODELS[name].cm, "pm": MODELS[name].pm}, varied(name)
        _in_turns(both, 1, code, data=histories[0], count=19, **model)
        pairs = [
            _in_turns(both, 3, code, one_core=True, data=data, count=count, **model)
            for data in histories
        ]
        then, now = (statistics.median(column) / count for column in zip(*pairs, strict=True))
        yield _row(f"Replicate: {label}", then, now, statistics.median(a / b for a, b in pairs))


def _large_fits(both):
    data = large_fleet()
    arrays = as_arrays(data)
    frame = pd.concat(pd.DataFrame({"system": at, "time": each}) for at, each in enumerate(arrays))
    forms = {"dicts": data, "arrays": arrays, "a frame": frame.reset_index(drop=True)}
    for label, form in forms.items():
        times = [(both[0](_LARGE_FIT, data=data), both[1](_LARGE_FIT, data=form)) for _ in range(9)]
        medians = map(statistics.median, zip(*times, strict=True))
        yield _row(f"Fit of 100,000 failures, from {label}", *medians)


def _whole_jobs(both):
    plant, values = mixed_plant(), dataclasses.asdict(MODELS["ara_inf"])["parameters"]
    simulate = "simulate(Model(cm='ara_inf', parameters=data), Stop(failures=100), systems=400)"
    yield _row("`simulate` of 40,000 failures", *_in_turns(both, 9, simulate, data=values))
    analyze = "analyze(data, 5, seed=1, costs=Costs(cm=8, pm=1) if advice else None)"
    _in_turns(both, 1, analyze, data={"systems": plant["systems"][::10]}, advice=True)
    label = (
        f"`analyze` of 50 systems and {sum(len(s['events']) for s in plant['systems']):,} events"
    )
    for advice, name in ((False, label), (True, "The same, with advice")):
        yield _row(name, *_in_turns(both, 3, analyze, data=plant, advice=advice))
    test = "gof(data, Model(pm='random_factor'), replicates=count, seed=1)"
    _in_turns(both, 1, test, data=machines(10, seed=1).data, count=2)
    times = _in_turns(both, 3, test, data=machines(100, seed=1).data, count=39)
    yield _row("`qmi` test of 100 machines, 39 replicates", *times)


def last_release():
    """Beside release 0.2.0
    Both releases take turns, through the Python API, three times or more; the table has medians.
    Replicates are timed on one core, over a dozen varied histories of 30 failures; the rest has all
    cores. 0.2.0 takes only dicts, and has no `plan`, whose first run is timed once. Its first `fit`
    gives Wald's intervals, which cost less.
    """
    with _stopwatch(ROOT) as timed:
        first_plan = timed("plan(read(path), 180)", path=ROOT / "examples" / "work_orders.csv")
    with checked_out(RELEASE) as folder:
        firsts = [[_first_fit(source) for source in (folder, ROOT)] for _ in range(3)]
        with _stopwatch(folder) as then, _stopwatch(ROOT) as now:
            both, medians = (then, now), map(statistics.median, zip(*firsts, strict=True))
            _in_turns(both, 1, _FIRST_FIT)
            rows = [
                _row("The first `fit`, with compiling", *medians),
                ["The first `plan` of the example, with compiling", "", shown(first_plan), ""],
                *_replicates(both),
                *_large_fits(both),
                *_whole_jobs(both),
            ]
    return table(["Work", "0.2.0", "Now", "Times as fast"], rows)


_IMPORT = """
import resource, sys, time
import virtage.importing.importer
from virtage.importing.schemas import ImportOptions
from virtage.importing.sources import imported
began = time.perf_counter()
imported(sys.argv[1], ImportOptions())
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def _import(source):
    command = [sys.executable, "-P", "-c", _IMPORT, reference_file(CITY)]
    env = {**os.environ, "PYTHONPATH": str(source / "core")}
    return [float(each) for each in subprocess.check_output(command, env=env).split()]


def import_cost():
    """The import beside release 0.3.0
    The city fleet's file is read in a new process by each release in turn, seven times. The table
    has medians.
    """
    if not FOLDER:
        return NO_DATA
    with checked_out("60077e8") as folder:
        runs = [[_import(source) for source in (folder, ROOT)] for _ in range(7)]
    (then, before), (now, after) = np.median(runs, 0)
    rows = [
        ["Time", shown(then), shown(now), f"{now / then:.2f}"],
        ["Peak memory", f"{before:.0f} MiB", f"{after:.0f} MiB", f"{after / before:.2f}"],
    ]
    return table(["", "0.3.0", "Now", "Ratio"], rows)


_PLAN = """
import pickle, re, sys, time, virtage
small, data, options = pickle.load(sys.stdin.buffer)
virtage.plan(small, 180, seed=1, costs=virtage.Costs(cm=5, pm=1))
data = data if isinstance(data, dict) else virtage.read(data)
began = time.process_time()
virtage.plan(data, 180, seed=1, costs=virtage.Costs(**options))
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time() - began, int(peak) / 1024)
"""


def _plan(source, request):
    env = {**os.environ, "PYTHONPATH": str(source / "core")}
    with one_core():
        said = subprocess.check_output([sys.executable, "-P", "-c", _PLAN], input=request, env=env)
    return [float(each) for each in said.split()]


def _what_if(data):
    """The time to load a plan's stored model, and to project a change of all its PM."""
    data = data if isinstance(data, dict) else virtage.read(data)
    stored = pack_plan(kept_of(virtage.plan(data, 180)))
    scenario = {"name": "Less PM", "changes": [{"kind": "pm_interval", "factor": 1.3}]}

    def run():
        KINDS["what_if"].run_on(unpack_plan(stored), {"scenarios": [scenario]}, False)

    with one_core():
        return side_by_side(3, run)[0]


def plan_cost():
    """`plan` beside release 0.3.0
    Each release plans 180 days, with the backtest, in a new process on one core. They take turns
    three times, and the table has medians. The 50 assets wear, and have PM and prices. The what-if
    loads the stored model, and lengthens every asset's PM.
    """
    if not FOLDER:
        return NO_DATA
    small, rows = plants.history(WORN.but(assets=5), 1)[0], []
    cases = {
        "50 assets": (plants.history(WORN, 1)[0], {"cm": 8_000, "pm": 1_500}),
        "The city fleet": (reference_file(CITY), {}),
    }
    with checked_out("60077e8") as folder:
        for name, (data, costs) in cases.items():
            request = pickle.dumps((small, data, costs))
            runs = [[_plan(source, request) for source in (folder, ROOT)] for _ in range(3)]
            (then, before), (now, after) = np.median(runs, 0)
            ratios = now / then, after / before, _what_if(data) / now
            rows.append([name, shown(now), f"{after:.0f} MiB", *(f"{x:.2f}" for x in ratios)])
    headers = ["Plant", "Time", "Peak memory", "Time over 0.3.0's", "Memory over 0.3.0's"]
    return table([*headers, "A what-if's time over the plan's"], rows)


SECTIONS = [last_release, import_cost, plan_cost]
