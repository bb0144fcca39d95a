"""History and forecast on one calendar, and scenarios beside the forecast."""

import itertools
from datetime import date, timedelta
from typing import Any

import numpy as np

from virtage.histories.calendar import DAYS_PER_YEAR
from virtage.jobs.plan import words
from virtage.jobs.plan.figures import PlanPeriod, When
from virtage.jobs.plan.result import PastPeriod, Plan
from virtage.jobs.plan.scenarios.result import ScenarioOutlook
from virtage.reporting.plots import BLUE, GREY, ORANGE, Plot, band, label

_MONTH = DAYS_PER_YEAR / 12


def _place(when: When, dated_end: bool = False) -> Any:
    return date.fromisoformat(when) + timedelta(dated_end) if isinstance(when, str) else when


def _steps(periods: list[PastPeriod] | list[PlanPeriod]) -> tuple[list[Any], Any]:
    """The edges, and the lengths between them: in days, where there are dates."""
    edges = [_place(periods[0].start), *(_place(each.end, True) for each in periods)]
    lengths = [
        getattr(late - early, "days", late - early) for early, late in itertools.pairwise(edges)
    ]
    return edges, np.maximum(
        np.array(lengths, float), 1.0 if isinstance(edges[0], date) else 1e-300
    )


def calendar_chart(plan: Plan) -> Plot:
    # A first stretch of a few days would show a wild rate.
    history = plan.history[1:] if len(plan.history) > 8 else plan.history
    (past, lived), (ahead, coming) = _steps(history), _steps(plan.periods)
    scale = _MONTH if plan.as_of else float(coming[0])

    def draw(axes: Any) -> None:
        # The line breaks where failures went unrecorded.
        shares = np.array([each.observed if each.observed > 0.25 else np.nan for each in history])
        rates = np.array([each.failures for each in history]) * scale / lived / shares
        axes.stairs(rates, past, color=GREY, label="recorded", baseline=None)
        mean, lower, upper = (
            np.array([getattr(each.failures, name) for each in plan.periods]) * scale / coming
            for name in ("mean", "lower", "upper")
        )
        band(
            axes,
            ahead,
            np.append(lower, lower[-1]),
            np.append(upper, upper[-1]),
            step="post",
            label=f"{plan.confidence:.0%} range",
        )
        axes.stairs(mean, ahead, color=BLUE, linewidth=2, label="forecast", baseline=None)
        top = max(np.nanmax(rates, initial=0), upper.max(), 1) * 1.3
        axes.set_ylim(0, top)
        for number, change in enumerate(each for each in plan.changes if each.date):
            place, whose = (
                _place(change.date or ""),
                f" {label(change.group)}" if change.group else "",
            )
            axes.axvline(
                place,
                color=ORANGE,
                linestyle="--",
                linewidth=1,
                label="shift" if not number else None,
            )
            axes.text(
                place,
                top * (0.02 + 0.07 * (number % 4)),
                f" \N{MULTIPLICATION SIGN}{change.factor:.2g}{whose}",
                color="#8f3b06",
                fontsize=8,
            )
        axes.legend(loc="upper left", ncols=4, fontsize=8)

    unit = plan.unit or "units of time"
    x, y = (
        ("", "Failures a month")
        if plan.as_of
        else (f"{unit.capitalize()} from now", "Failures a period")
    )
    return Plot("Failures, recorded and forecast", x, y, draw, wide=True)


def scenario_chart(scenarios: list[ScenarioOutlook], confidence: float) -> Plot:
    """Each one's difference in cost, or else in failures, with its range."""
    has_cost = all(each.difference.cost for each in scenarios)
    amounts = [(has_cost and x.difference.cost) or x.difference.failures for x in scenarios]

    def draw(axes: Any) -> None:
        places = np.arange(len(amounts))
        mean, lower, upper = np.transpose([(x.mean, x.lower, x.upper) for x in amounts])
        axes.axvline(0, color=GREY, linewidth=1)
        axes.hlines(places, lower, upper, color=BLUE, linewidth=6, alpha=0.3)
        axes.plot(mean, places, "o", color=BLUE)
        for place, each in enumerate(scenarios):
            axes.text(
                0.01, place - 0.15, label(each.name, 80), transform=axes.get_yaxis_transform()
            )
        axes.set_yticks([])
        axes.set_ylim(len(amounts) - 0.5, -0.7)
        axes.xaxis.set_major_formatter(lambda value, _: words.signed(value))

    what = "Cost" if has_cost else "Failures"
    return Plot(
        f"{what} beside the forecast, with {confidence:.0%} ranges", what, "", draw, wide=True
    )
