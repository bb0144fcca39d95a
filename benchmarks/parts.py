"""What each part of the plant model earns, found by switching it off."""

import dataclasses
import math

import numpy as np

from benchmarks.duties import DRIVEN
from benchmarks.fleets import geometric_mean
from benchmarks.plants import DESIGNS, HORIZON
from benchmarks.tools import NO_DATA, across_cores, table
from tests import duties, fleets, plants
from virtage.histories.reading import read_fleet
from virtage.plant.fit import fit
from virtage.plant.priors import NOTHING, PRIORS
from virtage.plant.project import project
from virtage.plant.record import Record

CUTS, RUNS = 2, 2


def _rates_without(**changes):
    names = "plant_rate", "group_rate"
    return {name: getattr(PRIORS, name)._replace(**changes) for name in names}


WITHOUT = {
    "Nothing": {},
    "Presence": {"frequent_orders": math.inf},
    "Drift and spells": _rates_without(walks=NOTHING, spells=NOTHING),
    "Shifts": _rates_without(shifts=0),
    "Seasons": _rates_without(seasons=NOTHING),
    "Upsets": {"upset_score": math.inf},
    "The groups' levels": {"events_for_a_level": math.inf},
    "Attributes": {"attribute_sizes": NOTHING, "curve_sizes": NOTHING},
    "The fading of risks": {"floors": ((1, 1),)},
    "Recent orders and age": {"events_for_history": math.inf},
    "The meter's clock": {"meter_shares": NOTHING},
    "Wear": {"effort": PRIORS.effort._replace(fewest_events=math.inf)},
}


def _means(data, horizon):
    """For each part left out, the expected failures by asset."""
    record = Record.of(read_fleet(data))
    for changes in WITHOUT.values():
        model = fit(record, dataclasses.replace(PRIORS, **changes)).model
        ahead = project(model, np.array([0.0, horizon]), 0)
        yield dict(zip(record.ids, ahead.staying * ahead.failures.means[:, 0], strict=True))


def _deviances(case):
    name, which = case
    if name in fleets.COUNTS:
        series = fleets.COUNTS[name]
        outcomes = fleets.later_counts(name, which)
        found = _means(fleets.read_until(series, which), series.horizon)
        counts, names = outcomes.to_numpy(), outcomes.index
    else:
        if name in DESIGNS:
            data, machines = plants.history(DESIGNS[name], which)
            counts = plants.futures(DESIGNS[name], machines, HORIZON, 100, which)
        else:
            data, truth, *_ = duties.fleet(DRIVEN[name], which, HORIZON)
            counts = np.random.default_rng(which).poisson(truth, (100, len(truth)))
        found, names = _means(data, HORIZON), [each["id"] for each in data["systems"]]
    return [plants.deviance(counts, np.array([own.get(x, 0) for x in names])) for own in found]


def _columns(cases):
    """The geometric mean of the plants' ratios, and the plant that loses most."""
    found, names = np.array(across_cores(_deviances, cases)), np.array([x for x, _ in cases])
    kinds = np.unique(names)
    sums = np.array([found[names == name].sum(0) for name in kinds])
    return [
        [f"{geometric_mean(own):.3f}", f"{own.max():.2f}: {kinds[own.argmax()]}"]
        for own in (sums / sums[:, :1]).T
    ]


def parts_left_out():
    """What each part of `plan`'s model earns

    Each part is switched off in turn. The figures are the deviance without it over that with it, on
    each real fleet's last two cuts, and on two plants of each simulated design above.
    """
    if NO_DATA:
        return NO_DATA
    real = _columns([(name, cut) for name, x in fleets.COUNTS.items() for cut in x.cuts[-CUTS:]])
    made = _columns([(name, seed) for name in (*DESIGNS, *DRIVEN) for seed in range(RUNS)])
    rows = [[name, *one, *other] for name, one, other in zip(WITHOUT, real, made, strict=True)]
    return table(["Without", "Real fleets", "Their worst", "Simulated", "Their worst"], rows[1:])


SECTIONS = [parts_left_out]
