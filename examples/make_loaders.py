"""Writes loader_orders.csv: six years of an invented quarry's loaders, with parts named in text."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np

FIRST, DAYS, LOADERS = date(2020, 1, 1), 2_191, 14
# Spellings; Weibull scale in hours and shape; a failure's and a change-out's cost; its age; sides.
PARTS = [
    ("water pump,water pump,w/pump", 7_000, 2.8, 6_500, 1_400, np.inf, [""]),
    ("hydraulic hose,hyd hose,hose", 2_200, 1.0, 450, 200, np.inf, [""]),
    ("fan belt,belt", 3_200, 3.0, 1_500, 180, 3_000, [""]),
    ("lift cylinder,lift cyl", 11_000, 3.0, 13_000, 3_200, 6_000, ["left,lh,L/H", "right,rh,R/H"]),
    ("wheel bearing,wheel brg", 12_000, 2.0, 4_200, 900, np.inf, ["left,lh", "right,rh"]),
    ("sensor,pressure sensor", 5_500, 1.0, 300, 120, np.inf, [""]),
    ("alternator,altenator", 8_000, 1.0, 1_300, 700, np.inf, [""]),
]
FAILED = "Replace {}", "{} failed", "{} u/s", "repl {}", "C/O {} - worn"
CHANGED = "Scheduled changeout {}", "Change {}"
VAGUE = "Machine will not start", "Oil leak", "See notes"


def orders(rng):
    for loader in range(1, LOADERS + 1):
        pace = rng.uniform(5, 11)
        for names, scale, shape, failure, change, age, sides in PARTS:
            for side in sides:
                hours = 0.0
                while hours / pace < 1_500 + DAYS:
                    life = scale * rng.weibull(shape)
                    planned = life > (due := age * rng.uniform(0.96, 1.04))
                    hours += min(life, due)
                    if not 0 <= (day := int(hours / pace) - 1_500) < DAYS:
                        continue
                    part = f"{rng.choice(side.split(','))} {rng.choice(names.split(','))}".strip()
                    text = rng.choice(CHANGED if planned else FAILED).format(part)
                    text = rng.choice(VAGUE) if not planned and rng.random() < 0.03 else text
                    cost = (change if planned else failure) * rng.gamma(10, 0.1)
                    kind = "Preventive" if planned else "Corrective"
                    text = text.upper() if rng.random() < 0.3 else text
                    yield (
                        FIRST + timedelta(day),
                        f"L{loader:02}",
                        kind,
                        text,
                        round(cost),
                        round(hours),
                    )


if __name__ == "__main__":
    with Path(__file__).with_name("loader_orders.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Date", "Machine", "Work Type", "Description", "Cost", "Hour Meter"])
        writer.writerows(sorted(orders(np.random.default_rng(1))))
