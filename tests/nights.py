"""A plant's record as it stood on an earlier night, and one in which some rates jump."""

import numpy as np

from tests.plants import date


def until(data, day):
    last = date(day)
    systems = [
        each | {"end": last, "events": [e for e in each["events"] if e["time"] <= last]}
        for each in data["systems"]
    ]
    return data | {"systems": systems}


def with_jumps(data, chosen, rates, first, last, seed):
    """Give the chosen systems further failures from the first day on, at these daily rates."""
    rng, systems = np.random.default_rng(seed), list(data["systems"])
    for at, rate in zip(chosen, np.broadcast_to(rates, len(chosen)), strict=True):
        days = {
            date(first + x)
            for x in rng.integers(1, last - first + 1, rng.poisson(rate * (last - first))).tolist()
        }
        days -= {e["time"] for e in systems[at]["events"] if e["type"] == "CM"}
        systems[at] = systems[at] | {
            "events": systems[at]["events"] + [{"time": x, "type": "CM"} for x in sorted(days)]
        }
    return data | {"systems": systems}
