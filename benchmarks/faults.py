"""Kills each part of a running service in turn, and checks that no job is lost or changed."""

import contextlib
import itertools
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial

import httpx

from benchmarks.tools import table
from tests import jobs as requests
from tests.harness import WAIT, Client, Stack, free_port, until

VICTIMS = ("pool child", "worker", "api", "redis", "serve")


EXPORT = "Asset,Date\n" + "".join(
    f"{'AB'[n % 2]},2023-{n % 12 + 1:02}-{n % 27 + 1:02}\n" for n in range(40)
)


def _request(number):
    if number % 50 == 7:
        return "plan", {"data": {"dataset": None}, "horizon": 200, "seed": number % 3}
    if number % 20 == 0:
        return "study", requests.study(60, seed=number % 3)
    return ("fit", requests.FIT) if number % 2 else ("gof", requests.gof(499, seed=number % 7))


def _submit(client, number):
    """Retries as a careful client would, under one idempotency key."""
    kind, body = _request(number)

    def accepted(path, **content):
        def once():
            response = client.post(path, headers={"Idempotency-Key": str(number)}, **content)
            return response.is_success and response.json()["id"]

        return until(once, 120)

    if kind == "plan":
        body["data"]["dataset"] = accepted("/v1/datasets", content=EXPORT)
    return accepted(f"/v1/{kind}", json=body)


def _kill(stack, victim):
    if victim == "serve":
        stack.supervisor.kill()
        stack.supervisor.wait()
        stack.supervisor = stack.run("serve")
    elif victim == "pool child":
        until(stack.pool)[0].kill()
    else:
        stack.role(victim).kill()


def fault_run(jobs, kills, **settings):
    with Stack(**settings) as stack, ThreadPoolExecutor(2) as callers:
        client = stack.serve().client
        # Later numbers repeat the requests of these, under other keys.
        distinct = {repr(_request(number)): number + 2_100 * jobs for number in range(jobs)}
        expected = {
            name: client.ended(_submit(client, n))["result"] for name, n in distinct.items()
        }
        uploads = sum(
            _request(number)[0] == "plan" for number in (*range(jobs), *distinct.values())
        )
        accepted, size = {}, jobs // kills
        for round_number, victim in zip(range(kills), itertools.cycle(VICTIMS)):
            numbers = range(round_number * size, (round_number + 1) * size)
            pending = {number: callers.submit(_submit, client, number) for number in numbers}
            pending[numbers[size // 2]].result()
            _kill(stack, victim)
            accepted |= {number: each.result() for number, each in pending.items()}
            for number in numbers:
                client.ended(accepted[number])
        ended = {number: client.job(job) for number, job in accepted.items()}
        counters = stack.redis().hgetall("virtage:metrics")
        return {
            "accepted": len(set(accepted.values())),
            "lost": sum(job["status"] != "succeeded" for job in ended.values()),
            "changed": sum(
                job["result"] != expected[repr(_request(n))] for n, job in ended.items()
            ),
            "ended": sum(int(n) for name, n in counters.items() if name.startswith(b"finished:"))
            - len(expected),
            "stray_datasets": sum(map(int, stack.redis().hvals("virtage:dataset_counts")))
            - uploads,
        }


def faults():
    """Faults
    10,000 jobs are submitted under idempotency keys: fits, tests, studies, and 200 plans that each
    upload an export first. Meanwhile `kill -9` hits a pool child, the whole worker, the API, Redis
    and `virtage serve` in turn, 200 times in all. The lease is 2 s, to keep the run short. Each
    result is compared with that of an undisturbed run.
    """
    outcome = fault_run(jobs=10_000, kills=200, lease_seconds=2)
    counts = [outcome[name] for name in ("accepted", "ended", "lost", "changed", "stray_datasets")]
    return table(
        ["Accepted", "Endings counted", "Lost", "Changed", "Datasets lost or doubled"], [counts]
    )


def _orders(owner, number):
    return f"Work Order,Asset,Date,Cost\nW{number}{owner},{owner},2024-{number % 12 + 1:02}-15,1\n"


def update_run(updates, kills, **settings):
    """Two owners add to datasets of one name through two APIs, and each update is sent twice."""
    owners, done, faults = ("A", "B"), threading.Event(), Counter()
    with Stack(api_keys=",".join(owners), **settings) as stack, ThreadPoolExecutor(8) as callers:
        stack.serve()
        ports = stack.port, free_port()
        stack.run("api", port=ports[1], redis_url=f"unix://{stack.folder}/redis.sock")
        clients = {(x, port): Client(port, x) for x in owners for port in ports}

        def send(owner, number, port, path="/plant/orders"):
            headers, content = {"Idempotency-Key": str(number)}, _orders(owner, number)
            post = partial(clients[owner, port].post, f"/v1/datasets{path}", headers=headers)
            until(lambda: post(content=content).is_success, 120)

        def orders(owner):
            answer = clients[owner, ports[1]].get("/v1/datasets/plant")
            faults["missing"] += answer.status_code == 404
            if not answer.is_success:
                return None
            events = [e for x in answer.json()["data"]["systems"] for e in x["events"]]
            faults["torn"] += len({e["time"] for e in events}) != answer.json()["failures"]
            return events

        def read():
            while not done.wait(0.01):
                with contextlib.suppress(httpx.TransportError):
                    faults["reads"] += orders(owners[0]) is not None

        for owner in owners:
            send(owner, 0, ports[1], "?name=plant")
        reader, size = callers.submit(read), updates // kills
        for first, victim in zip(range(1, updates, size), itertools.cycle(VICTIMS[2:])):
            cases = itertools.product(range(first, first + size), owners, ports)
            pending = [callers.submit(send, owner, n, port) for n, owner, port in cases]
            pending[len(pending) // 2].result()
            _kill(stack, victim)
            for each in pending:
                each.result()
        done.set()
        reader.result()
        for owner in owners:
            events = until(partial(orders, owner))
            numbers, wanted = (
                {e["id"] for e in events},
                {f"W{n}{owner}" for n in range(updates + 1)},
            )
            faults.update(lost=len(wanted - numbers), foreign=len(numbers - wanted))
            faults["doubled"] += round(sum(e["cost"] for e in events)) - len(numbers)
        for each in clients.values():
            each.close()
    return faults


def racing_updates():
    """Racing updates
    Two owners each add 600 orders, one at a time, to datasets of the same name. Each is sent twice
    at once, to two API processes. `kill -9` hits an API, Redis and `virtage serve` in turn, 12
    times in all, while a reader keeps fetching one dataset.
    """
    found = update_run(600, 12)
    names = "lost", "doubled", "foreign", "reads", "missing", "torn"
    headers = "Orders lost", "Doubled", "Of the other owner", "Reads", "Not found", "Half-written"
    return table(headers, [[found[each] for each in names]])


def a_year_of_nights():
    """A year of nights
    The [nightly recipe](nightly.md) is run 365 times, with an order each night. Jobs are kept for
    one second, which stands for the 30 days, and memory is read once they have expired.
    """
    rows, first = [], date(2024, 1, 1)
    with Stack(retention_days=1 / 86_400) as stack:
        client = stack.serve().client
        client.post("/v1/datasets?name=plant", content=EXPORT).raise_for_status()
        for night in range(1, 366):
            headers, day = {"Idempotency-Key": f"night {night}", **WAIT}, first + timedelta(night)
            client.post(
                f"/v1/datasets/plant/orders?until={day}",
                content=f"Asset,Date\n{'AB'[night % 2]},{day}\n",
                headers=headers,
            ).raise_for_status()
            request = {"data": {"dataset": "plant"}, "horizon": 200, "previous": "latest"}
            assert client.post("/v1/plan", json=request, headers=headers).json()["result"]
            if night in (30, 180, 365):
                until(lambda: not client.get("/v1/jobs").json()["jobs"])
                server = stack.redis()
                keys = server.keys()
                size = sum(server.memory_usage(key, samples=0) or 0 for key in keys)
                resident = sum(x.memory_info().rss for x in (stack.role("api"), *stack.pool()))
                plans = len(client.get("/v1/datasets/plant/plans").json()["plans"])
                rows.append(
                    [night, len(keys), plans, f"{size / 1e3:.0f}", f"{resident / 2**20:.0f}"]
                )
    headers = "Night", "Keys in Redis", "Plans in the trail", "The keys' size, kB"
    return table([*headers, "API and worker processes, MiB"], rows)
