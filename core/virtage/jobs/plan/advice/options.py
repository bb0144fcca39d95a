"""What each other PM interval would do, over the posterior and on common random numbers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.advice.choices import DRAWS, Situation
from virtage.plant import ladder
from virtage.plant.batches import Batch
from virtage.plant.doubts import draw_doubts, hidden_growth, hidden_shapes, minor_shares
from virtage.plant.priors import PRIORS
from virtage.plant.programme import CALENDAR, METER, USE
from virtage.plant.rhythm import gaps_of
from virtage.plant.trials import TrialFound
from virtage.plant.wear.ahead import Expected, State, expected_orders
from virtage.plant.wear.laws import WearFit

_FACTORS, _IF_COVERED = (0.5, 0.67, 0.8, 1.25, 1.5, 2.0), (0.25, 0.33, 3.0, 4.0)
_GAPS_TO_COVER, _SHARE_TO_COVER, _LEAST_STEP = 20, 0.15, 0.18
_MOSTLY = 0.8
_YEARS, _CYCLES, _MOST_CYCLES, _NEVER = 5, 8, 400, 1e9
_SIMULATED_EVENTS, _MOST_REPEATS, _STAND_INS = 3_000, 8, 12


class Option(NamedTuple):
    """One other interval. Its arrays are a year's, by system and draw."""

    every: float  # on the batch's own clock
    added_failures: Array
    added_pm: Array
    likely_failures: Array  # as `added_failures`, but hidden wear counts only by its chance


class Options(NamedTuple):
    pm: Array  # a year now, by system and draw
    others: list[Option]
    never: Callable[[], Option]  # simulates no PM, by the law alone


def hidden_chance(wear: WearFit) -> float:
    """Return the chance that blurred records hide wear. Any that shows is probably steeper."""
    return max(PRIORS.hidden_wear, float(np.mean(wear.law.shapes > PRIORS.least_wear)))


def stretch_so_far(at: Situation, systems: Array, kind: int) -> float:
    """Return these systems' present interval over that of the first half of their PM on record."""
    record = at.record
    events = record.events_of(systems)
    chosen = np.zeros(len(record.times), bool)
    chosen[events] = record.actions[events] == at.all_kinds[kind]
    gaps, owners, ends = gaps_of(record, chosen)
    if not len(gaps):
        return 1.0
    present, earlier = (
        at.model.preventive.programmes[kind].intervals[owners],
        ends <= np.median(ends),
    )
    ratios = (present / gaps)[earlier & np.isfinite(present)]
    return float(np.median(ratios)) if len(ratios) else 1.0


def _tried_intervals(at: Situation, batch: Batch) -> list[float]:
    """They lie within a factor of two of the present one, unless these assets have had them.

    Another asset's interval shows nothing: it may have it because it is another machine.
    """
    record, present = at.record, batch.present
    if batch.basis == USE:
        return [present * factor for factor in _FACTORS]
    own = at.programmes[batch.kind].every[batch.systems] * present / batch.middle
    rungs = ladder.rungs(record, present, batch.basis != METER)
    # An asset's own interval is known only roughly, so the bounds for it are wider.
    bounds = max(present / 2, own.max() / 2.3), min(2 * present, 2.3 * own.min())
    tried = {ladder.between(rungs, factor * present, *bounds) for factor in _FACTORS}
    chosen = (record.actions == at.kinds[batch.kind]) & np.isin(record.owners, batch.systems)
    gaps = gaps_of(record, chosen)[0]
    for factor in _IF_COVERED if batch.basis == CALENDAR else ():
        if every := ladder.between(rungs, factor * present, present / 4, 4 * present):
            beyond = gaps[gaps >= every if every > present else gaps <= every]
            if len(beyond) >= _GAPS_TO_COVER and beyond.sum() >= _SHARE_TO_COVER * gaps.sum():
                tried.add(every)
    return sorted(x for x in tried if x and abs(math.log(x / present)) > _LEAST_STEP)


def options_for(
    at: Situation,
    wear: WearFit,
    state: State,
    batch: Batch,
    blurred: bool,
    trial: TrialFound | None,
) -> Options:
    """Simulate the batch under its present interval, and under each other.

    `blurred` records may hide wear. A longer interval is then also tried as if PM held a usual
    wear in check, so that failures grow as interval^(shape - 1), and the worse of the two counts.
    Only a `trial` can show that there is no such wear, or that more PM would prevent some.
    """
    kind, systems, doubts = batch.kind, batch.systems, draw_doubts(DRAWS, PRIORS)
    rates, intervals = at.rates[systems], at.schedule.intervals[systems, kind]
    # In a large batch, a few assets across the range of risk stand for those like them.
    order, count = np.argsort(rates.mean(1) * intervals), min(len(systems), _STAND_INS)
    chosen = order[((np.arange(count) + 0.5) * len(systems) / count).astype(int)]
    nearest, standing = np.argsort(order) * count // len(systems), systems[chosen]
    own, usual = state.of(np.searchsorted(wear.cohort.members, standing)), np.median(intervals)
    span = np.clip(_YEARS * at.year, _CYCLES * usual, _MOST_CYCLES * usual)
    edges = np.array([np.clip(at.year, 2 * usual, span / 4), span])
    events = edges[1] * (1 / usual + rates.mean() / at.year) * count
    repeats = int(np.clip(_SIMULATED_EVENTS / events, 1, _MOST_REPEATS))

    def simulated(factors: Array) -> Expected:
        table = np.ones((count, len(at.kinds)))
        table[:, kind] = factors
        schedule = at.schedule.of(standing).stretched(table)
        failures, pm, ages = expected_orders(
            own, schedule, edges, at.model.speeds[standing, None], repeats
        )
        return Expected(failures + 1e-100, pm[..., kind] * intervals[chosen, None] / edges[1], ages)

    now, found = simulated(np.ones(count)), wear.cohort.found_by_pm
    pm = (at.year / intervals)[:, None] * now.pm[nearest]
    growth = np.clip(now.failures.sum(2) / edges[1] / (now.failures[..., 0] / edges[0]), 1, 3)
    preventable = np.maximum(rates - found * pm, 0.2 * rates)
    likely = hidden_shapes(doubts, blurred * hidden_chance(wear), trial, PRIORS)
    feared = likely if trial else hidden_shapes(doubts, 1.0 * blurred, None, PRIORS)
    minor_share = minor_shares(
        doubts, wear.cohort.failures.sum(), stretch_so_far(at, systems, kind), PRIORS
    )
    present = at.programmes[kind].every[standing] * batch.present / batch.middle

    def changed(then: Expected) -> Array:
        return np.asarray(np.minimum(then.failures.sum(2) / now.failures.sum(2), 1e3)[nearest] - 1)

    def never() -> Option:
        change = changed(simulated(np.full(count, _NEVER)))
        added = preventable * np.maximum(change, 0)
        return Option(math.inf, added, -pm, added)

    def option(every: float) -> Option:
        then = simulated(every / present)
        by_law, factor = changed(then), every / batch.present
        added_pm = (at.year / intervals)[:, None] * (then.pm - now.pm)[nearest] * doubts.practice

        def added(hidden: Array) -> Array:
            """Each doubt is counted against the change: that PM itself causes failures, that the
            rate will grow, and that the faults which PM finds are its own making or would break.
            """
            unseen = preventable * doubts.unseen * math.log2(factor)
            if factor > 1:
                minor = minor_share * hidden_growth(factor, PRIORS.minor_shape)
                change = np.maximum(by_law, np.maximum(hidden_growth(factor, hidden), minor))
                return np.asarray(preventable * growth[nearest] * change * doubts.law + unseen)
            change = (
                np.minimum(by_law, hidden_growth(factor, hidden)) if trial and blurred else by_law
            )
            prevented = np.maximum(preventable * change * doubts.law, -preventable)
            return np.asarray(prevented + found * added_pm + unseen)

        return Option(every, added(feared), added_pm, added(likely))

    return Options(pm, list(map(option, _tried_intervals(at, batch))), never)


def other_arm(options: list[Option], batch: Batch, trial: TrialFound) -> Option:
    """Return the option that is nearest to the interval of the trial's other arm."""
    wanted = batch.present * trial.factor ** (-1 if is_on_trial(batch, trial) else 1)
    return min(options, key=lambda each: abs(math.log(each.every / wanted)))


def is_on_trial(batch: Batch, trial: TrialFound) -> bool:
    return bool(np.isin(batch.systems, trial.systems).mean() > _MOSTLY)


def break_even(options: Options, present: float) -> float | None:
    """Return the cost of a failure over a PM's at which neither nearest interval would pay."""
    shorter = [each for each in options.others if each.every < present][-1:]
    near = shorter + [each for each in options.others if each.every > present][:1]
    prevented = sum(-np.sign(x.added_pm.sum()) * x.added_failures.sum() for x in near)
    done = sum(abs(each.added_pm.sum()) for each in near)
    return float(done / prevented) if prevented > 1e-2 * done > 0 else None
