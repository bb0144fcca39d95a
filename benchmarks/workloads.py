"""The pieces of work that are timed and counted."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import virtage
from tests.core.catalogue import MODELS, WEIBULL, at, opened
from virtage import Model, Policy, Stop, Truth
from virtage.jobs.simulate.simulator import FleetSimulator

# Enough replicates that the test's own fit is a small part.
REPLICATED = {
    "ara_inf": ("ara_inf", 5_000),
    "ara1": ("ara1", 5_000),
    "qr": ("qr", 5_000),
    "ara_inf_both": ("ara_inf with ara_inf PM", 1_500),
    "ara_both": ("ara1 with ara_inf PM", 1_500),
    "bp": ("bp", 400),
}


class Work(NamedTuple):
    call: Callable
    count: int  # of replicates, fits or simulated events in a call
    events: int = 1  # in each of those


def history(name, failures=30, systems=1, seed=1, **changes):
    true = at(MODELS[name], **changes)
    policy = Policy("periodic", every=1.5) if true.pm else None
    return virtage.simulate(
        true, Stop(failures=failures), systems=systems, pm_policy=policy, seed=seed
    ).data


def varied(name):
    """A dozen histories, whose truths cross four shapes with three strengths of repair."""
    (repair,) = (each for each in MODELS[name].parameters if each.startswith("cm."))
    values = (0.9, 0.97, 1.03) if repair == "cm.q" else (0.2, 0.5, 0.8)
    truths = itertools.product((1.5, 2.0, 2.5, 3.0), values)
    return [
        history(name, seed=seed, shape=shape, **{repair: value})
        for seed, (shape, value) in enumerate(truths)
    ]


def replicates(name):
    """A test of each varied history."""
    count, model = REPLICATED[name][1], opened(MODELS[name])
    return [
        Work(
            partial(virtage.gof, data, model, replicates=count, seed=1),
            count,
            len(data["systems"][0]["events"]),
        )
        for data in varied(name)
    ]


def simulation(name):
    source = FleetSimulator(Truth(model=MODELS[name], stop=Stop(failures=100), systems=400))
    (block,) = source.blocks
    return Work(partial(source.rows, 1, block), 40_000)


def fits(data, count=1):
    model, data = opened(MODELS["ara_inf"]), as_arrays(data)
    return Work(lambda: [virtage.fit(data, model, intervals="wald") for _ in range(count)], count)


def frailty_fit(systems):
    """Of ten failures each. Also gives the data."""
    frail = Model(frailty=True, parameters=WEIBULL | {"frailty.variance": 0.4})
    data = virtage.simulate(frail, Stop(failures=10), systems=systems, seed=1).data
    return partial(virtage.fit, as_arrays(data), opened(frail), intervals="wald"), data


def large_fleet():
    return history("ara_inf", 100, 1_000)


def as_arrays(data):
    return [np.array([event["time"] for event in each["events"]]) for each in data["systems"]]


def mixed_plant():
    """50 systems of five kinds, with about 14,000 events."""
    systems = []
    for seed, (name, age) in enumerate(
        [
            ("ara_both", 85.0),
            ("ara_inf", 125.0),
            ("bp", 175.0),
            ("exponential", 140.0),
            ("abao", 9.5),
        ]
    ):
        policy = Policy("periodic", every=1.5) if MODELS[name].pm else None
        systems += virtage.simulate(
            MODELS[name], Stop(time=age), systems=10, pm_policy=policy, seed=seed
        ).data["systems"]
    return {"systems": [{**system, "id": number} for number, system in enumerate(systems)]}
