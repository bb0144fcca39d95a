"""The components' Pareto chart, and each one's Weibull probability plot.

There may be hundreds of plots, so they are laid out here and drawn by the template.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan import words
from virtage.jobs.plan.components.result import Component, LifePlot
from virtage.reporting.plots import BLUE, ORANGE, Plot, label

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


def pareto_chart(lines: list[Component]) -> Plot:
    """The largest shares of the record, with each component's groups taken together."""
    fields = {"recorded_cost": "cost", "recorded_failures": "failures"}
    sums: dict[str | None, Array] = {}
    for line in lines:
        sums[line.name] = sums.get(line.name, 0) + np.array(
            [getattr(line, x) or 0.0 for x in fields]
        )
    totals = np.sum(list(sums.values()), 0)
    shown = np.flatnonzero(totals > 0)
    names = sorted(filter(None, sums), key=lambda each: tuple(-sums[each]))[:_BARS]

    def draw(axes: Any) -> None:
        places, height = np.arange(len(names)), 0.8 / max(len(shown), 1)
        for order, (at, colour) in enumerate(zip(shown, (BLUE, ORANGE), strict=False)):
            shares = [100 * sums[each][at] / totals[at] for each in names]
            axes.barh(
                places + order * height, shares, height, color=colour, label=[*fields.values()][at]
            )
        axes.set_yticks(places + 0.4 - height / 2, list(map(label, names)))
        axes.set_ylim(len(names) - 0.2, -0.5)
        axes.set_position((0.17, 0.16, 0.8, 0.82))

    return Plot("The largest components", "Share of the record, %", "", draw, wide=True)
