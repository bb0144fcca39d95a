"""The running service, through HTTP. The client shares the machine's cores."""

import http.client
import json
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial

import virtage
from benchmarks.tools import peak_memory, seconds, side_by_side, table
from benchmarks.workloads import varied
from tests import jobs
from tests.core.catalogue import MODELS
from tests.harness import WAIT, Stack, alive, until
from virtage import Stop
from virtage.importing.importer import import_file
from virtage.importing.schemas import ImportOptions

HEADERS = ["Measure", "Result"]
FIT = {**jobs.FIT, "intervals": "wald"}


def _row(label, value, unit):
    return [label, f"{value:.3g} {unit}"]


def _waits(port, kind, body, count):
    """The time of each job, through the lightest client there is."""
    connection, content, times = (
        http.client.HTTPConnection("127.0.0.1", port),
        json.dumps(body).encode(),
        [],
    )
    for _ in range(count):
        began = time.perf_counter()
        connection.request("POST", f"/v1/{kind}", content, WAIT)
        assert b'"status":"succeeded"' in connection.getresponse().read()
        times.append(time.perf_counter() - began)
    connection.close()
    return times


def _flood(stack, count):
    with ThreadPoolExecutor(10) as callers:
        list(callers.map(lambda _: _waits(stack.port, "fit", FIT, count // 10), range(10)))


def _memory(stack):
    roles = [stack.role("api"), stack.role("worker")]
    return (
        sum(
            each.memory_info().rss
            for role in roles
            for each in (role, *role.children(recursive=True))
        )
        / 2**20
    )


def small_jobs():
    """Small jobs
    `virtage serve` with two workers, and every write flushed to disk. A small fit is that of
    `examples/fit.json`, with `intervals: wald`. Memory is the resident size of the API and worker
    processes; Redis keeps results until they expire.
    """
    thirty = {
        "data": virtage.simulate(MODELS["ara_inf"], Stop(failures=30), seed=1).data,
        "model": {"cm": "ara_inf"},
    }
    with Stack() as stack:
        stack.serve()
        first = _waits(stack.port, "fit", FIT, 1)[0]
        idle, tested = (
            1e3 * statistics.median(_waits(stack.port, *each, 200))
            for each in [("fit", FIT), ("gof", thirty)]
        )
        _flood(stack, 1_000)
        before, rate = _memory(stack), 10_000 / seconds(partial(_flood, stack, 10_000))
        growth = _memory(stack) / before
    rows = [
        _row("The first fit after `/readyz`", first, "s"),
        _row("One waiting fit, median", idle, "ms"),
        _row("`gof` of 30 failures with 999 replicates, median", tested, "ms"),
        ["Fits a second, from ten callers", f"{rate:.0f}"],
        ["Memory after 10,000 more jobs", f"{growth:.3f} times"],
    ]
    return table(HEADERS, rows)


def _export(rows):
    days = [f"{date(2010, 1, 1) + timedelta(n):%d/%m/%Y}" for n in range(5003)]
    types = ["PM", *["CM"] * 8]
    lines = (f"A{n % 500},{days[n * 7919 % 5003]},{types[n % 9]},Closed\n" for n in range(rows))
    return ("Asset,Date,Work Type,Status\n" + "".join(lines)).encode()


def _upload(client, content):
    client.post("/v1/datasets", content=content).raise_for_status()


def _under_load(stack):
    client = stack.client
    large = [client.start("study", jobs.study(50_000, seed)) for seed in range(3)]
    until(lambda: sum(len(stack.holders(job)) for job in large) == 2)
    slowest = max(_waits(stack.port, "fit", FIT, 30))
    for job in large:
        client.post(f"/v1/jobs/{job}/cancel")
    job = client.start("fit", jobs.one_long_kernel_call())
    busy = stack.deep_in(job)
    client.post(f"/v1/jobs/{job}/cancel")
    freed = seconds(partial(until, lambda: not alive(busy)))

    data = virtage.simulate(MODELS["ara_inf"], Stop(failures=100), systems=10_000, seed=1).data
    body, polls, peak = json.dumps({"data": data, "model": {"cm": "ara_inf"}}), [], 0
    with ThreadPoolExecutor(1) as caller:
        huge = caller.submit(client.post, "/v1/fit", content=body, headers=WAIT)
        while not huge.done():
            polls.append(seconds(partial(client.job, job)))
            peak = max(peak, *(each.memory_info().rss for each in until(stack.pool)))
            time.sleep(0.02)
    assert huge.result().json()["status"] == "succeeded"
    stack.role("redis").suspend()
    frozen = seconds(partial(client.post, "/v1/fit", json=jobs.FIT))
    stack.role("redis").resume()
    return [
        _row("The slowest small fit while large jobs fill the workers", slowest, "s"),
        _row("From a cancel until a kernel's core is free", freed, "s"),
        _row("The slowest poll while 1,000,000 events are submitted and fitted", max(polls), "s"),
        _row("A worker's peak memory for that fit", peak / 2**30, "GiB"),
        _row("The 503 while Redis is frozen", frozen, "s"),
    ]


def _beside_python(stack):
    """The median over the varied histories."""
    model, ratios = {"cm": "ara_inf"}, []
    for data in varied("ara_inf"):
        body = {"data": data, "model": model, "replicates": 99_999}
        here = partial(virtage.gof, data, virtage.Model(**model), replicates=99_999)
        served, direct = side_by_side(3, partial(_waits, stack.port, "gof", body, 1), here)
        ratios.append(served / direct)
    return statistics.median(ratios)


def large_jobs():
    """Large jobs
    The same service. The job for one and two workers is a study of 1.5 million refits.
    """
    times = []
    for workers in (1, 2):
        with Stack(workers=workers) as stack:
            client = stack.serve().client
            times.append(seconds(partial(client.result, "study", jobs.study(3_000))))
            if workers == 1:
                continue
            dearer = _beside_python(stack)
            upload = seconds(partial(_upload, client, _export(200_000)))
            loaded = _under_load(stack)
    imports = [partial(import_file, _export(rows), ImportOptions()) for rows in (50_000, 500_000)]
    (short, long), (small, large) = side_by_side(1, *imports), map(peak_memory, imports)
    rows = [
        [
            "Two workers beside one",
            f"{times[0] / times[1]:.2f} times as fast",
        ],
        _row("A test with 99,999 replicates, beside the same in Python", dearer, "times as long"),
        _row("Import of 200,000 rows", upload, "s"),
        _row("Import of ten times the rows: time", long / short, "times"),
        _row("The same: memory", large / small, "times"),
    ]
    return table(HEADERS, rows + loaded)


def start_up():
    """Start-up
    From `virtage serve` until `/readyz` says ready. A first start compiles the kernels.
    """
    times = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            with Stack(cache_dir=cache) as stack:
                times.append(seconds(stack.serve))
    return table(
        HEADERS,
        [_row("First start", times[0], "s"), _row("Later starts", times[1], "s")],
    )


SECTIONS = [small_jobs, large_jobs, start_up]
