"""Projects scenarios from a plan's stored model, each beside the forecast."""

from collections.abc import Sequence

import numpy as np

from virtage.fields import finite
from virtage.jobs.plan import words
from virtage.jobs.plan.costing import Costing
from virtage.jobs.plan.figures import Amount, Outlook
from virtage.jobs.plan.outlook import Drawn, Outlooks, spans
from virtage.jobs.plan.scenarios.checking import Placed, placed_changes
from virtage.jobs.plan.scenarios.edits import Translation
from virtage.jobs.plan.scenarios.request import Scenario
from virtage.jobs.plan.scenarios.result import ScenarioOutlook, WhatIf
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage.jobs.plan.scenarios.stored import StoredModel
from virtage.plant.differences import Differences, Measure
from virtage.plant.draws import Draws
from virtage.plant.project import project


def _change(amount: Amount, noun: str, more: str = "more", less: str = "fewer") -> str:
    size = abs(amount.mean)
    ends = f"{words.signed(amount.lower)} to {words.signed(amount.upper)}"
    if size < 0.05:
        return f"hardly a change in {noun.removeprefix('in ')} ({ends})"
    figure = words.rounded(size, 1 + (size >= 1))
    noun = noun.replace("failures", "failure").replace("hours", "hour") if figure == "1" else noun
    return f"{figure} {less if amount.mean < 0 else more} {noun} ({ends})"


def _in_words(difference: Outlook, outlay: float | None) -> str:
    moved = {name: x for name, x in vars(difference).items() if x and (x.lower or x.upper)}
    parts = [
        _change(moved[x], noun)
        for x, noun in (("failures", "failures"), ("preventive", "PM"))
        if x in moved
    ]
    parts += [_change(moved["cost"], "in cost", less="less")] if "cost" in moved else []
    parts += [_change(moved["downtime"], "hours down")] if "downtime" in moved else []
    text = f"Expect {words.listing(parts, 4)}." if parts else "Nothing differs from the forecast."
    if "cost" in moved and moved["cost"].lower < 0 < moved["cost"].upper:
        text += " The cost could go either way."
    if outlay is None:
        return f"{text} The price of new assets is not counted."
    return text + f" New assets cost {words.rounded(outlay, 3)} on top." * bool(outlay)


def _with(forecast: Draws | None, difference: Draws | None) -> Draws | None:
    if forecast is None or difference is None:
        return None
    return Draws(*(np.maximum(x + y, 0) for x, y in zip(forecast, difference, strict=True)))


class Answers:
    """`outlooks` and `costing` are the plan's own."""

    def __init__(self, kept: KeptPlan, outlooks: Outlooks, costing: Costing) -> None:
        self.roster, self.outlooks, self.ahead = kept.roster, outlooks, outlooks.ahead
        self.stored: StoredModel = kept.model
        self.spans = spans(kept.roster, self.ahead.edges)
        measures = [
            Measure.counting(self.ahead),
            Measure.of(costing.costs_by_kind()) if outlooks.whole.cost else None,
            Measure.of([[each] for each in costing.hours]) if outlooks.whole.downtime else None,
        ]
        self.measures = {at: each for at, each in enumerate(measures) if each}

    def _answer(self, name: str, changes: list[Placed]) -> ScenarioOutlook:
        stored, forecast, confidence = self.stored, self.outlooks.whole, self.outlooks.confidence
        found = Translation(self.roster, stored, self.ahead, changes)
        measures = list(self.measures.values())
        shifts = Differences(stored.model, self.ahead, stored.footing, measures, found.scenario)
        drawn = {
            at: shifts.drawn(place, forecast[at], self.outlooks.seed)
            for place, at in enumerate(self.measures)
        }
        moved = Drawn(*(drawn.get(at, [None, None]) for at in range(len(forecast))))
        totals = Drawn(*(list(map(_with, *pair)) for pair in zip(forecast, moved, strict=True)))
        periods, total = totals.periods(self.spans, confidence)
        difference = moved.outlooks(confidence)[-1]
        return ScenarioOutlook(
            name=name,
            total=total,
            periods=periods,
            difference=difference,
            outlay=finite(found.outlay),
            summary=_in_words(difference, finite(found.outlay)),
            caution=" ".join(found.cautions) or None,
        )

    def to(self, scenarios: Sequence[Scenario]) -> list[ScenarioOutlook]:
        placed = placed_changes(scenarios, self.roster)
        return [self._answer(x.name, own) for x, own in zip(scenarios, placed, strict=True)]


def what_if(kept: KeptPlan, scenarios: Sequence[Scenario], seed: int | None) -> WhatIf:
    """Project the plan's forecast again, and the scenarios beside it."""
    roster, stored = kept
    seed = stored.seed if seed is None else seed
    ahead = project(stored.model, stored.edges, seed)
    costing = Costing(roster, stored.model, stored.costs, stored.edges, stored.year, seed)
    answers = Answers(kept, Outlooks(ahead, costing, stored.confidence, seed), costing)
    periods, total = answers.outlooks.whole.periods(answers.spans, stored.confidence)
    return WhatIf(
        as_of=roster.date(0.0),
        horizon=roster.horizon,
        unit=roster.unit,
        confidence=stored.confidence,
        total=total,
        periods=periods,
        scenarios=answers.to(scenarios),
        seed=seed,
    )
