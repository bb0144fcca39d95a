"""Invents the town's vehicles of `fleet_orders.csv` and `fleet_register.csv`.

It shares no code with Virtage.
"""

import csv
import math
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

FIRST, LAST = date(2020, 1, 1), date(2025, 12, 31)
INFLATION, AGEING, LIFE_YEARS = 0.04, 0.17, (10, 15)
MAKES = {"Alder": 0.8, "Birch": 1.25}
DEPARTMENTS = "Parks", "Roads", "Water"
WORN, AGED = ("Brakes", "Tyres"), ("Electrics", "Cooling", "Gearbox")


class Kind(NamedTuple):
    name: str
    count: int
    daily_km: float
    life_km: float  # the Weibull scale of the wear that a service removes; its shape is 2.5
    service_km: int
    yearly_faults: float  # those that come with age, when new
    repair: float
    service: float


KINDS = (
    Kind("Van", 36, 70, 26_000, 20_000, 0.45, 1_100, 260),
    Kind("Car", 20, 45, 40_000, 15_000, 0.25, 650, 190),
    Kind("Truck", 16, 95, 24_000, 12_000, 1.1, 2_300, 640),
)


def history(kind, bought, sold, risk, rng):
    """Day by day. A service removes the wear, and nothing stops the ageing."""
    pace, mood = kind.daily_km * rng.lognormal(-0.06, 0.35), 1.0
    day, km, driven, inspected = bought, 0.0, 0.0, bought
    while day <= min(sold, LAST):
        mood = rng.lognormal(-0.02, 0.2) if day.day == 1 else mood
        gone, years = pace * mood, (day - bought).days / 365.25
        wear = ((driven + gone) / kind.life_km) ** 2.5 - (driven / kind.life_km) ** 2.5
        age = kind.yearly_faults / 365 * math.exp(AGEING * years) * gone / kind.daily_km
        km, driven, price = km + gone, driven + gone, (1 + INFLATION) ** ((day - LAST).days / 365)
        work = None
        if rng.exponential() < risk * (wear + age):
            fault, size = (
                rng.choice(WORN if rng.random() * (wear + age) < wear else AGED),
                rng.lognormal(-0.25, 0.7),
            )
            work = "Corrective", "", fault, round(9 * size, 1), round(kind.repair * size * price)
        elif driven >= kind.service_km and day.weekday() < 5:
            work, driven = ("Preventive", "Service", "", 3, round(kind.service * price)), 0.0
        elif (day - inspected).days >= 365 and day.weekday() < 5:
            work, inspected = ("Preventive", "Inspection", "", 1, round(90 * price)), day
        if work and day >= FIRST:
            yield day, *work, round(km)
        day += timedelta(1)


def vehicles(rng):
    """Each is followed by a new one when it is sold, and the vans have grown in number."""
    for kind in KINDS:
        number = 0
        for place in range(kind.count):
            department = DEPARTMENTS[rng.integers(3)]
            is_added = kind.name == "Van" and place % 6 == 0
            days = rng.uniform(0, 5.5 * 365) if is_added else -rng.uniform(0, 10 * 365)
            bought = FIRST + timedelta(int(days))
            while bought < LAST:
                sold = bought + timedelta(int(365 * rng.uniform(*LIFE_YEARS)))
                number, make = number + 1, list(MAKES)[rng.integers(2)]
                own = list(history(kind, bought, sold, MAKES[make] * rng.gamma(8, 1 / 8), rng))
                name = f"{kind.name[0]}{number:02}"
                yield (name, kind.name, department, make, bought, sold if sold < LAST else ""), own
                bought = sold + timedelta(1)


def write(name, headers, rows):
    with Path(__file__).with_name(name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([headers.split(","), *rows])


if __name__ == "__main__":
    fleet = list(vehicles(np.random.default_rng(1)))
    orders = sorted((day, row[0], *rest) for row, own in fleet for day, *rest in own)
    write(
        "fleet_register.csv",
        "Vehicle,Asset Type,Department,Make,In Service,Retired",
        [row for row, _ in fleet],
    )
    write(
        "fleet_orders.csv",
        "Work Order,Date,Vehicle,Work Type,PM Task,Failure Mode,Downtime Hours,Cost,Odometer (km)",
        [(number, *row) for number, row in enumerate(orders, 50_001)],
    )
