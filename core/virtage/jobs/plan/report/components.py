"""The components' Pareto chart, and each one's Weibull probability plot.

There may be hundreds of plots, so they are laid out here and drawn by the template.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan import words
from virtage.jobs.plan.components.result import Component, LifePlot

_BARS = 12
_LEFT, _RIGHT, _TOP, _BOTTOM = 42, 292, 8, 168
_SHARES = 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.63, 0.9, 0.99


class Paper(NamedTuple):
    """Places in the plot's own units. A tick is a place and its text."""

    points: list[tuple[float, float]]
    line: str
    band: str
    ages: list[tuple[float, str]]
    shares: list[tuple[float, str]]


def _score(shares: Any) -> Array:
    return np.asarray(np.log(-np.log1p(-np.clip(shares, 1e-6, 0.9999))))


def _path(x: Array, y: Array) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))


def weibull_paper(plot: LifePlot) -> Paper:
    """Lay a life out on the scales on which a Weibull law is a straight line."""
    logs, observed = np.log10(plot.ages), _score(plot.observed)
    mean, lower, upper = _score([(x.mean, x.lower, x.upper) for x in plot.fitted]).T
    across = logs.min() - 0.05, logs.max() + 0.05
    up = min(observed.min(), mean.min()) - 0.5, max(observed.max(), upper.max()) + 0.2

    def y(scores: Array) -> Array:
        return np.asarray(np.interp(scores, up, (_BOTTOM, _TOP)).round(1))

    x, width = np.interp(logs, across, (_LEFT, _RIGHT)).round(1), across[1] - across[0]
    steps = (
        (1,)
        if width > 2.2
        else (1, 3)
        if width > 1.3
        else (1, 2, 5)
        if width > 0.7
        else (1, 1.5, 2, 3, 4, 5, 7)
    )
    ticks = [n * 10.0**k for k in range(math.floor(across[0]), math.ceil(across[1])) for n in steps]
    return Paper(
        points=list(zip(x.tolist(), y(observed).tolist(), strict=True)),
        line=_path(x, y(mean)),
        band=_path(np.r_[x, x[::-1]], y(np.r_[upper, lower[::-1]])),
        ages=[
            (
                round(float(np.interp(math.log10(each), across, (_LEFT, _RIGHT))), 1),
                words.rounded(each),
            )
            for each in ticks
            if across[0] <= math.log10(each) <= across[1]
        ],
        shares=[
            (float(y(_score(x))), f"{100 * x:g}%") for x in _SHARES if up[0] <= _score(x) <= up[1]
        ],
    )


def pareto(lines: list[Component]) -> list[tuple[str, list[tuple[str, float, float]]]]:
    """Return the largest components, with each one's groups taken together.

    Each has bars for its shares of the record: what of, the share, and the length from 0 to 1.
    """
    fields = {
        "cost": "recorded_cost",
        "failures": "recorded_failures",
        "downtime": "recorded_downtime",
    }
    sums: dict[str | None, Array] = {}
    for line in lines:
        own = np.array([max(getattr(line, x) or 0.0, 0.0) for x in fields.values()])
        sums[line.name] = sums.get(line.name, 0) + own
    totals = np.sum(list(sums.values()), 0)
    names = sorted(filter(None, sums), key=lambda each: tuple(-sums[each]))[:_BARS]
    shares = np.array([sums[each] / totals.clip(1e-300) for each in names]).reshape(-1, len(fields))
    return [
        (
            name,
            [
                (what, x, x / max(shares.max(), 1e-300))
                for what, x, total in zip(fields, own, totals, strict=True)
                if total
            ],
        )
        for name, own in zip(names, shares.tolist(), strict=True)
    ]
