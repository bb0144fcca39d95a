"""Simulated fleets that age, and their true futures under a change. It shares no code with Virtage.

A vehicle has two hazards. One is a wear that a service removes, and the other grows with its age,
whatever is done. Vehicles were bought over many years, and each is followed by a new one when it is
sold. Time runs in days.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from tests.plants import date

FAILURE, SERVICE, KM_A_DAY = 2_000, 300, 80


@dataclass(frozen=True)
class Town:
    assets: int = 60
    days: int = 1_825
    scale: float = 200.0  # of the wear, in days of average use
    shape: float = 2.0
    every: float = 90.0  # between services, in days; by the meter, days of average use
    by_meter: bool = False
    early: float = np.inf  # a repair brings the service on once this share of its interval has run
    faults: float = 0.6  # a year, when new, of the second hazard
    ageing: float = 0.15  # what a year adds to its log
    infancy: float = 0.0  # how much higher it starts, for about half a year
    by_use: float = 1.0  # the share of both hazards' clock that is the meter
    unlike: float = 0.35  # the standard deviation of the log of a vehicle's risk
    unlike_use: float = 0.4
    wandering: float = 0.2  # the same of one month's use
    oldest: float = 12.0  # years, at which a vehicle is sold
    metered: bool = True
    dated: bool = True  # whether the record says when the older vehicles were bought

    def but(self, **changes):
        return dataclasses.replace(self, **changes)


@dataclass
class Vehicles:
    risk: np.ndarray
    pace: np.ndarray
    age: np.ndarray
    wear: np.ndarray
    run: np.ndarray  # since the last service, on the clock that it goes by
    km: np.ndarray
    every: np.ndarray
    present: np.ndarray

    def copies(self, *shape):
        return Vehicles(*(np.tile(each, (*shape, 1)) for each in vars(self).values()))

    def renew(self, town, chosen, rng):
        """New vehicles take over the duties of the chosen ones."""
        self.risk[chosen] = _factors(town.unlike, chosen.sum(), rng)
        for each in (self.age, self.wear, self.run, self.km):
            each[chosen] = 0.0


def _factors(sd, size, rng):
    return np.exp(sd * rng.standard_normal(size) - sd**2 / 2)


def _days(town, v, count, rng, step=1):
    """Yields, for each step, the expected failures, the failures and the services."""
    for day in range(0, count, step):
        if day % 30 < step:
            mood = _factors(town.wandering, v.age.shape, rng)
        used = step * v.pace * mood
        clock = step * (1 - town.by_use) + town.by_use * used
        worn = ((v.wear + clock) / town.scale) ** town.shape - (v.wear / town.scale) ** town.shape
        aged = np.exp(town.ageing * v.age / 365) + town.infancy * np.exp(-v.age / 180)
        expected = -np.expm1(-v.risk * (worn + town.faults * aged * clock / 365)) * v.present
        failed = rng.random(v.age.shape) < expected
        v.age, v.km = v.age + step, v.km + KM_A_DAY * used
        v.run = v.run + (used if town.by_meter else step)
        serviced = ((v.run >= v.every) | (failed & (v.run >= town.early * v.every))) & v.present
        v.wear, v.run = (v.wear + clock) * (1 - 0.9 * serviced), v.run * ~serviced
        yield expected, failed, serviced


class Fleet:
    """A town's vehicles, with their record."""

    def __init__(self, town, seed):
        self.town, rng, count = town, np.random.default_rng(seed), town.assets
        risk, pace = (_factors(sd, count, rng) for sd in (town.unlike, town.unlike_use))
        age = np.floor(rng.random(count) * 365 * town.oldest) + 1
        run = np.minimum(np.floor(rng.random(count) * min(town.every, 1e4)), age)
        every, present = np.full(count, float(town.every)), np.ones(count, bool)
        self.vehicles = v = Vehicles(
            risk, pace, age, run.copy(), run, KM_A_DAY * pace * age, every, present
        )
        self.systems = []
        self.running = [self._bought(-own) for own in age]
        for day, (_, *done) in enumerate(_days(town, v, town.days, rng), 1):
            for work, chosen, cost in zip(("CM", "PM"), done, (FAILURE, SERVICE), strict=True):
                for at in np.flatnonzero(chosen):
                    meter = {"meter": round(v.km[at])} if town.metered else {}
                    paid = round(cost * (rng.gamma(2, 0.5) if work == "CM" else 1))
                    event = {"time": date(day), "type": work, "cost": paid, **meter}
                    self.running[at]["events"].append(event)
            if day < town.days and (sold := v.age >= 365 * town.oldest).any():
                v.renew(town, sold, rng)
                for at in np.flatnonzero(sold):
                    self.running[at] |= {"end": date(day), "retired": True}
                    self.running[at] = self._bought(day)
        self.ids = [each["id"] for each in self.running]

    def _bought(self, day):
        system = {"id": f"V{len(self.systems):03}", "events": [], "retired": False}
        system |= {"start": date(max(day, 0)), "end": date(self.town.days)}
        if self.town.dated or day >= 0:
            system |= {"in_service": date(day), "new": True}
        self.systems.append(system)
        return system

    def record(self):
        return {"systems": self.systems, **({"meter_unit": "km"} if self.town.metered else {})}

    def _make(self, change, v, rng):
        count, kind = self.town.assets, change["kind"]
        chosen = np.full(v.age.shape, "systems" not in change and kind != "add")
        chosen[:, [self.ids.index(each) for each in change.get("systems", ())]] = True
        if kind == "add":
            chosen[:, count : count + change["count"]] = True
            v.present[chosen] = True
        if kind in ("add", "replace"):
            v.renew(self.town, chosen, rng)
        elif kind == "retire":
            v.present[chosen] = False
        elif kind == "overhaul":
            v.wear[chosen] *= 1 - change["wear_removed"]
        elif kind == "usage":
            v.pace[chosen] *= change["factor"]
        else:
            v.every[chosen] *= change["factor"]

    def future(self, changes, days, count=200, step=1):
        """The mean failures and services of each place, under changes that start in whole days.

        Each added vehicle gets the duty of one of the others, at random.
        """
        v, rng, own = (
            self.vehicles.copies(count),
            np.random.default_rng(1),
            np.random.default_rng(2),
        )
        spare = own.integers(self.town.assets, size=(count, self.town.assets // 2))
        v = Vehicles(*(np.hstack([x, np.take_along_axis(x, spare, 1)]) for x in vars(v).values()))
        v.present[:, self.town.assets :] = False
        totals, running = 0.0, _days(self.town, v, days, rng, step)
        for day in range(0, days, step):
            for change in changes:
                if day <= change.get("start", 0) < day + step:
                    self._make(change, v, own)
            expected, _, serviced = next(running)
            totals = totals + np.array([expected.mean(0), serviced.mean(0)])
        return totals

    def difference(self, changes, days, forecast):
        """The true mean change in failures, PM and cost. `forecast` is the future with none."""
        failures, services = (self.future(changes, days) - forecast).sum(1)
        cost = FAILURE * failures + SERVICE * services
        return {"failures": failures, "preventive": services, "cost": cost}

    def days_to_service(self):
        """For each place, at its usual use."""
        v = self.vehicles
        return np.ceil((v.every - v.run) / (v.pace if self.town.by_meter else 1))
