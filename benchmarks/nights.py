"""A plan every night: its alerts, its review, and the time that the calls take."""

import gzip
from functools import partial
from itertools import zip_longest

import numpy as np

from benchmarks.tools import NO_DATA, across_cores, percent, shown, side_by_side, table
from tests import nights, plants
from tests.fleets import CITY
from tests.harness import Stack
from tests.plants import Plant
from tests.reference import EXAMPLES, reference_file
from virtage.histories.reading import read_fleet
from virtage.jobs.plan.assembly import assemble
from virtage.jobs.plan.options import PlanOptions
from virtage.jobs.plan.review.baseline import baseline_of
from virtage.plant.record import Record

FIRST, NIGHTS, JUMPING, RUNS = 1_095, 90, 2, 16
_STEADY = Plant(assets=200, days=FIRST + NIGHTS, unlike=0.5)
STEADY = {
    "Three failures a year": _STEADY,
    "One a year": _STEADY.but(scale=365),
    "One a month": _STEADY.but(scale=30),
    "Repeat failures": _STEADY.but(echo=0.3),
    "A season": _STEADY.but(calendar=plants.season(0.4)),
    "Wear, with PM": _STEADY.but(scale=100, shape=2, pm=0.8, every=60, aged=300),
}


def _reviews(data, days):
    """Yield each later day's review, from plans without a backtest."""
    previous = None
    for day in days:
        record = Record.of(read_fleet(nights.until(data, day)))
        plan = assemble(record, PlanOptions(horizon=90, previous=previous))[0]
        previous = baseline_of(plan.to_dict())
        yield from [(day, plan.review)] if plan.review else ()


def _steady(case):
    data = plants.history(STEADY[case[0]], case[1])[0]
    found = [review for _, review in _reviews(data, range(FIRST, FIRST + NIGHTS + 1))]
    totals = [(x.total.forecast.failures, x.total.outcome.failures) for x in found]
    return sum(len(x.alerts) for x in found), np.mean([x.lower <= y <= x.upper for x, y in totals])


def _flagged(case):
    """For each asset that jumps: how many failures it had had when it was flagged."""
    plant = STEADY[case[0]].but(days=FIRST + round(3 * STEADY[case[0]].scale))
    data, machines = plants.history(plant, case[1])
    rates = 4 * machines.risk[:JUMPING] / plant.scale
    data = nights.with_jumps(data, range(JUMPING), rates, FIRST, plant.days, case[1])
    dates = {plants.date(day): day for day in range(FIRST + 1, plant.days + 1)}
    failures = {
        x["id"]: sorted(dates[e["time"]] for e in x["events"] if e["time"] in dates)
        for x in data["systems"][:JUMPING]
    }
    # The statistic rises only with a failure, so only those nights can raise an alert.
    days, found = sorted({x for own in failures.values() for x in own[2:9]}), {}
    for day, review in _reviews(data, [FIRST, *days]):
        for name in {x.system for x in review.alerts} & set(failures) - set(found):
            found[name] = sum(each <= day for each in failures[name])
        if len(found) == JUMPING:
            break
    return [found.get(name, np.inf) for name in failures]


def alerts():
    """Alerts

    Each plant has 200 unlike assets, from the independent simulator, and is planned on each of 90
    nights after three years. Every alert is false. In 16 more runs, two assets begin to fail
    five times as often. The last column is how many of those failures an asset had had when it was
    flagged, at the median.
    """
    cases = [(name, seed) for seed, name in enumerate(STEADY)]
    runs = [[(name, seed) for seed in range(RUNS)] for name, _ in cases[:2]]
    flagged = [f"{np.median(across_cores(_flagged, each)):g}" for each in runs]
    rows = [
        [name, f"{false / NIGHTS * 30.4:.1f}", percent(held), own]
        for name, (false, held), own in zip_longest(
            STEADY, across_cores(_steady, cases), flagged, fillvalue=""
        )
    ]
    headers = "False alerts a month", "Nights' failures within the review's range, %"
    return table(["Plant", *headers, "Flagged by failure"], rows)


def nightly_speed():
    """Adding orders, and reading one asset
    Through `virtage serve`, once warm. Each time is the median of five turns, or of 101 for an
    asset.
    """
    if NO_DATA:
        return NO_DATA
    whole = gzip.decompress(reference_file(CITY).read_bytes())
    header, *lines = whole.splitlines(keepends=True)
    night = b"".join([header, *sorted(lines)[-100:]])
    with Stack() as stack:
        client, addresses = stack.serve().client, []

        def post(path, content):
            client.post(f"/v1/datasets{path}", content=content).raise_for_status()

        calls = partial(post, "?name=city", whole), partial(post, "/city/orders", night)
        importing, adding = side_by_side(5, *calls)
        post("?name=example", (EXAMPLES / "work_orders.csv").read_bytes())
        for name in ("example", "city"):
            job = client.ended(client.start("plan", {"data": {"dataset": name}, "horizon": 90}))
            addresses.append(f"/v1/jobs/{job['id']}/systems/{job['result']['systems'][9]['id']}")
            client.get(addresses[-1]).raise_for_status()
        small, large = side_by_side(101, *(partial(client.get, each) for each in addresses))
        answer = client.get(f"/v1/jobs/{job['id']}")
    return table(
        ["Work", "Result"],
        [
            [
                "Adding 100 orders to the city",
                f"{shown(adding)}, {adding / importing:.2f} of its import",
            ],
            [
                "One asset of its plan",
                f"{shown(large)}, {large / small:.1f} times one of the example's",
            ],
            [
                "That whole plan",
                f"{len(answer.content) / 1e6:.1f} MB, sent as "
                f"{answer.num_bytes_downloaded / 1e6:.1f}",
            ],
        ],
    )


SECTIONS = [alerts]
