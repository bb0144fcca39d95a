"""The plan's components, and each asset's likeliest."""

import math
from typing import Literal, NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.fields import finite
from virtage.jobs.plan import words
from virtage.jobs.plan.advice.choices import Situation
from virtage.jobs.plan.components import sentences
from virtage.jobs.plan.components.deciding import Decided, decide
from virtage.jobs.plan.components.demand import Demand
from virtage.jobs.plan.components.result import Component, LifePlot
from virtage.jobs.plan.figures import Amount, Wear
from virtage.jobs.plan.options import PlanOptions
from virtage.jobs.plan.outlook import Outlooks
from virtage.jobs.plan.ranges import as_amounts
from virtage.jobs.plan.result import Advice
from virtage.jobs.plan.summary import lengthens
from virtage.plant.components.jobs import Jobs
from virtage.plant.components.law import Law, fit_law
from virtage.plant.components.lives import FAILED, Clocks, Lives, cumulative_hazard, lives_of
from virtage.plant.components.shares import Likely, fit_shares, likeliest
from virtage.plant.project import project

_FEWEST_PLOTTED, _MOST_PLOTTED = 10, 25
_VAGUEST = 30.0
"""A life whose range spans more than this factor says nothing."""
_SURELY, _BUNCHED = 0.95, 0.9


class Listed(NamedTuple):
    lines: list[Component]
    sentences: list[str]
    likely: Likely


def _plot(lives: Lives, law: Law, confidence: float) -> LifePlot | None:
    ages, hazards = cumulative_hazard(lives, FAILED)
    if len(ages) < _FEWEST_PLOTTED:
        return None
    # Each point stands in the middle of its step, above what the law puts before the blind age.
    hazards += np.median(law.hazards(np.array([lives.blind]))) - np.diff(hazards, prepend=0) / 2
    shown = np.unique(np.geomspace(1, len(ages), 2 * _MOST_PLOTTED).astype(int) - 1)
    shown = shown[np.unique(np.linspace(0, len(shown) - 1, _MOST_PLOTTED).astype(int))]
    failed = 1 - law.surviving(ages[shown])
    return LifePlot(
        ages=ages[shown].tolist(),
        observed=(-np.expm1(-hazards[shown])).tolist(),
        fitted=as_amounts(np.median(failed, 0), failed, confidence),
    )


def _told(amount: Amount) -> Amount | None:
    return amount if amount.upper < _VAGUEST * amount.lower else None


def _leave_to_the_component(item: Advice) -> None:
    item.decision, item.reason = "cannot_tell", sentences.BY_THE_COMPONENT
    item.saving, item.outlay = Amount(0.0, 0.0, 0.0), 0.0
    item.every = item.every_meter = item.factor = item.trial = item.probability_of_saving = None


class _Lives:
    """Fits each row's life, and fills in its line."""

    def __init__(self, at: Situation, jobs: Jobs, advice: list[Advice]) -> None:
        self.at, self.jobs, self.priors = at, jobs, at.model.priors
        self.clocks, self.advice = Clocks(at.record, at.model), advice
        self.failures, self.pm = (
            jobs.by_row(jobs.failed),
            jobs.by_row(~jobs.failed & jobs.takes_a_part),
        )
        unnamed = np.array([each is None for each in jobs.names])
        sums = (np.bincount(jobs.groups, self.failures * x) for x in (unnamed, 1))
        self.unnamed = next(sums) / next(sums).clip(1)
        self.renews = np.ones(len(jobs.names), bool)
        self.factors: dict[int, dict[int, float]] = {}
        every = jobs.by_row(~jobs.failed)
        self.is_the_pm = 2 * every > np.bincount(jobs.groups, every)[jobs.groups]

    def _fit(self, row: int, pm_renews: bool) -> tuple[Lives, Law] | None:
        lives = lives_of(self.jobs, row, self.clocks, pm_renews)
        if lives.failures < self.priors.failures_for_a_life:
            return None
        return lives, fit_law(lives, self.unnamed[self.jobs.groups[row]], self.priors)

    def _wears(self, life: tuple[Lives, Law] | None) -> bool:
        return life is not None and life[1].rising >= self.priors.part_wears

    def _life(self, row: int) -> tuple[Lives, Law] | None:
        """An inspection that is taken for a renewal hides the wear, so both are tried."""
        life = self._fit(row, True)
        if life and self.pm[row] >= self.failures[row] / 2 and not self._wears(life):
            other = self._fit(row, False)
            if (
                other
                and self._wears(other)
                and other[1].evidence > life[1].evidence + self.priors.only_inspects
            ):
                self.renews[row], life = False, other
        return life

    def _by_age(self, lives: Lives, law: Law, row: int) -> dict[int, float]:
        """Return by system what the ages of its parts now do to this component's rate."""
        owners, ages = lives.running
        shape, scale = np.median(law.shapes), np.median(law.scales)
        usual = lives.failures / lives.lengths.sum() / lives.seen
        gains = (shape / scale * (ages / scale) ** (shape - 1) / usual).clip(max=10) - 1
        share = min(lives.failures / lives.seen / self.failures[row], 1)
        owners, places = np.unique(owners, return_inverse=True)
        factors = 1 + share * np.bincount(places, gains) / lives.slots
        return dict(zip(owners.tolist(), factors.tolist(), strict=True))

    def _beside_the_actions(self, line: Component, found: Decided, systems: Array) -> Decided:
        """Give one instruction for change-outs that are also most of their group's PM.

        This one leads for an asset that is the part, and against a longer PM of a part that wears.
        """
        record = self.at.record
        is_the_asset = all(record.ids[each] in record.tree.bound for each in systems.tolist())
        is_shorter = found.decision in ("change_out", "shorten")
        for item in (x for x in self.advice if x.group == line.group and x.action != "replacement"):
            is_moved = item.decision in ("shorten", "lengthen") or item.trial is not None
            is_risky = (
                line.wear.verdict == "wears" and lengthens(item) and found.decision != "lengthen"
            )
            if is_moved and (is_the_asset or is_risky):
                _leave_to_the_component(item)
            elif is_moved and is_shorter:
                return found._replace(why=sentences.OVERLAPS)
            elif is_moved or (item.present_every and not (is_the_asset or is_shorter)):
                return (
                    Decided("cannot_tell", present=found.present, why=sentences.BY_THE_ACTIONS)
                    if found.present or found.saving
                    else found
                )
        return found

    def fill(self, line: Component, row: int) -> None:
        at, is_enough = self.at, self.failures[row] >= self.priors.failures_for_a_life
        if line.name is None or not is_enough or not (life := self._life(row)):
            line.reason = sentences.TOO_FEW if line.name else sentences.UNASSIGNED
            return
        lives, law = life
        draws = np.column_stack([law.shapes, law.quantile(0.1), law.means])
        shape, b10, mean = as_amounts(np.median(draws, 0), draws, at.confidence)
        verdict: Literal["wears", "no_wear", "cannot_tell"] = "cannot_tell"
        if self._wears(life):
            verdict, self.factors[row] = "wears", self._by_age(lives, law, row)
        elif np.mean(law.shapes < self.priors.slight_wear) >= _SURELY:
            verdict = "no_wear"
        line.wear, line.per_asset = Wear(verdict=verdict, shape=shape), lives.slots
        line.b10, line.mean_life, line.plot = (
            _told(b10),
            _told(mean),
            _plot(lives, law, at.confidence),
        )
        if (is_bunched := shape.upper < _BUNCHED) and b10.mean < lives.blind:
            line.b10 = None
        running = lives.systems[at.active[lives.systems]]
        use = float(self.clocks.paces[running].sum() * lives.slots * at.year)
        found = decide(at, self.jobs, row, life, verdict, use)
        if is_bunched and found.decision == "run_to_failure":
            found = Decided("cannot_tell")
        if self.is_the_pm[row]:
            found = self._beside_the_actions(line, found, lives.systems)
        line.decision, line.change_out, line.present_change_out = found[:3]
        line.saving, line.probability_of_saving = found.saving, found.chance
        fleet = at.record.fleet
        unit = words.clock_unit(line.clock, fleet.unit, fleet.meter_unit)
        line.reason = sentences.reason(line, found, unit, is_bunched, not self.renews[row])


def components(
    at: Situation, jobs: Jobs, outlooks: Outlooks, advice: list[Advice], options: PlanOptions
) -> Listed:
    """Return them by recorded cost, or else by failures. Orders that name none come last."""
    record, model, lead_time = at.record, at.model, options.lead(at.record)
    shares = [fit_shares(record, jobs, of_failures, model.priors) for of_failures in (True, False)]
    demand, lives = Demand(record, jobs, shares, lead_time), _Lives(at, jobs, advice)
    pm, metered = jobs.by_row(~jobs.failed), record.by_group(1.0 * lives.clocks.metered) > 0
    sums = [
        np.where(jobs.by_row(np.isfinite(x)) > 0, jobs.by_row(np.nan_to_num(x)), math.nan)
        for x in jobs.recorded.values()
    ]
    lines = []
    for row, outlook in enumerate(demand.outlooks(outlooks)):
        line = Component(
            **vars(outlook),
            name=jobs.names[row],
            group=record.group_names[jobs.groups[row]],
            recorded_failures=int(lives.failures[row]),
            recorded_preventive=int(pm[row]),
            recorded_cost=finite(sums[0][row]),
            recorded_downtime=finite(sums[1][row]),
            wear=Wear(verdict="cannot_tell", shape=None),
            clock="meter" if metered[jobs.groups[row]] else "calendar",
        )
        lives.fill(line, row)
        if line.name and (least := finite(jobs.major_from[row])):
            line.major_from, line.reason = least, f"{sentences.of_minor(least)} {line.reason}"
        lines.append(line)
    soon = project(model, np.array([0.0, lead_time]), outlooks.seed)
    stocks = np.transpose(demand.stocks(soon, lives.renews, options.service_level)).tolist()
    for line, (for_failures, whole) in zip(lines, stocks, strict=True):
        if line.name:
            line.stock, line.stock_for_failures = int(max(whole, for_failures)), int(for_failures)
    lines.sort(
        key=lambda x: (
            not x.name,
            -(x.recorded_cost or 0),
            -x.recorded_failures,
            x.name or "",
            x.group or "",
        )
    )
    said = sentences.how_to_read(
        lines, words.span(lead_time, record.fleet.unit), options.service_level
    )
    return Listed(lines, said, likeliest(record, jobs, shares[0], lives.factors))
