"""PM advice for one analysis: that of `plan`'s adviser, in the form of an `optimize` result.

The model that forecasts best may fix what PM does, or leave it out. The adviser works from the
posterior of one that leaves wear, repairs and PM all open, and stays near the present interval.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from virtage.arrays import Array
from virtage.errors import AnalysisError, Notice
from virtage.histories.fleet import PM, Fleet
from virtage.inference.posterior.bayes import posterior_fit
from virtage.inference.self_check import check_kernels
from virtage.inference.summary import estimator_for
from virtage.jobs.optimize.doubt import saving_range
from virtage.jobs.optimize.options import OptimizeOptions
from virtage.jobs.optimize.result import Choice, CostPoint, Optimum
from virtage.jobs.plan.advice.advising import advise
from virtage.jobs.plan.advice.choices import DRAWS, situation
from virtage.jobs.plan.advice.intervals import Scales
from virtage.jobs.plan.findings import all_judged
from virtage.jobs.plan.options import fit_work
from virtage.jobs.plan.replacing.lives import Lives
from virtage.jobs.plan.result import Advice
from virtage.jobs.plan.scenarios.roster import Roster
from virtage.jobs.plan.summary import BEYOND_THE_RECORDS
from virtage.kernels.packing.setup import Setup
from virtage.models.costs import Costs
from virtage.models.model import Model
from virtage.models.policies import Policy
from virtage.plant.fit import fit
from virtage.plant.programme import CALENDAR
from virtage.plant.record import Record
from virtage.plant.rhythm import pm_kinds
from virtage.reporting.numbers import rounded
from virtage.steps import Steps, single

_FEWEST_PM = 5
_NEAR = 1.05


def _commonest_pm(fleet: Fleet) -> int:
    return next(iter(pm_kinds(Record.of(fleet))), PM)


def obstacles(fleet: Fleet, rejected: bool) -> Iterator[str]:
    """Why no interval can be advised."""
    if fleet.all_retired:
        yield "No PM interval is advised."
    if not fleet.preventive:
        yield "The records hold no PM from which to learn its effect, so no interval is advised."
    if (count := np.count_nonzero(fleet.actions == _commonest_pm(fleet))) < _FEWEST_PM:
        yield f"{count} PM cannot show what it achieves, so no interval is advised."
    if rejected:
        yield "No PM interval is advised from a rejected model."


def open_model(fleet: Fleet, used: Model) -> Model:
    return Model(
        cm="ara_inf",
        pm="ara_inf" if (fleet.actions == PM).any() else None,
        actions=dict.fromkeys(fleet.action_names, "ara_inf"),
        covariates=used.covariates,
        frailty=len(fleet) > 1,
    )


def _weighed(fleet: Fleet, options: OptimizeOptions) -> tuple[Scales, Advice]:
    """Ask the adviser about the commonest PM, if the systems share an interval."""
    record, costs = Record.of(fleet.ungrouped()), options.costs
    fitted = fit(record)
    check_kernels("plant")
    at = situation(
        record,
        Roster.of(record, record.year, 1),
        fitted.model,
        costs,
        record.year,
        options.confidence,
    )
    advised = advise(Lives(at), all_judged(record, fitted, [[]], options.confidence), None)
    items = [each for each in advised.items if each.action == (options.action or "pm")]
    own = [each for each in advised.weighed if each.batch.kind == 0]
    if not own:
        why = items[0].reason if items else ""
        raise AnalysisError(f"No PM interval is advised. {why}".strip())
    if len(own) > 1 or 2 * len(own[0].batch.systems) <= at.active.sum():
        raise AnalysisError(
            "Its systems differ in their PM intervals or their wear, so no one interval is "
            "advised; `plan` advises each."
        )
    first = record.ids[own[0].batch.systems[0]]
    # The changes come first, and then the item of the batch's own systems.
    return own[0], next(each for each in items if each.saving.mean or first in each.systems)


def _cost_rates(scales: Scales) -> dict[float, Array]:
    """Return the cost per system and unit of time, by interval and draw. The last is no PM."""
    at, record, batch, systems = scales.at, scales.at.record, scales.batch, scales.batch.systems
    watched = np.maximum(record.ends - record.starts, record.width)
    others = sum(
        float(np.nansum((price.mean * record.totals(record.actions == kind) / watched)[systems]))
        for kind, price in zip(at.all_kinds[1:], at.pm_prices[1:], strict=True)
    )
    savings = {batch.in_time(x.every, record.fleet): scales.saving(x) for x in scales.options}
    savings[batch.in_time(batch.present, record.fleet)] = 0 * scales.present
    savings[np.inf] = scales.saving(scales.never())
    return {
        every: ((scales.present - savings[every]).sum(0) / at.year + others) / len(systems)
        for every in sorted(savings)
    }


def _verdict(result: Optimum, item: Advice, every: float, now: float) -> str:
    unit, found = result.unit or "units of time", result.saving_against_present_range
    if found is not None:
        return (
            f"Do PM every {rounded(every)} {unit} instead of every {rounded(now)}. That should "
            f"save {result.saving_against_present:.0%} of the cost ({found.lower:.0%} to "
            f"{found.upper:.0%})." + f" {BEYOND_THE_RECORDS}" * (every > now)
        )
    why = item.reason
    if item.saving.mean:
        why = "Another would pay, but not as one time for all the systems; `plan` gives it."
    elif item.trial:
        why = "The records cannot show that another would cost less, but `plan` proposes a trial."
    return f"Do PM every {rounded(now)} {unit}, as now. {why}"


def _advise(fleet: Fleet, options: OptimizeOptions) -> Optimum:
    scales, item = _weighed(fleet, options)
    estimator = estimator_for(Setup(fleet, options.model))
    law = posterior_fit(estimator, {}, options.confidence, options.seed or 0)[0]
    rates, batch = _cost_rates(scales), scales.batch
    now, without = batch.in_time(batch.present, fleet), rates.pop(np.inf)
    # One interval of time cannot stand for a distance, unless there is one system.
    suits_all = len(item.systems) == len(batch.systems)
    suits_all &= batch.basis == CALENDAR or len(batch.systems) == 1
    best = min(rates, key=lambda x: abs(x / now - (item.factor or 1))) if suits_all else now

    # So far from the records, a few steep laws would make the mean, so no PM has the median.
    unserviced = float(np.median(without))
    curve = {
        every: CostPoint(every, float(own.mean()), float(own.std() / np.sqrt(DRAWS)))
        for every, own in rates.items()
    }

    def choice(every: float) -> Choice:
        return Choice(
            pm_policy=Policy("periodic", every=every, action=options.action),
            cost_rate=curve[every].cost_rate,
            monte_carlo_error=curve[every].monte_carlo_error,
        )

    near = [every for every, own in rates.items() if own.mean() <= _NEAR * rates[best].mean()]
    result = Optimum(
        model=law.model,
        fit=law,
        horizon=scales.at.year,
        unit=fleet.unit,
        best=choice(best),
        no_pm=Choice(pm_policy=None, cost_rate=unserviced, monte_carlo_error=None),
        present=choice(now),
        saving_against_no_pm=float(1 - rates[best].mean() / unserviced) if unserviced else None,
        saving_against_present=float(1 - rates[best].mean() / rates[now].mean()),
        within_5_percent=(near[0], near[-1]),
        curve=list(curve.values()),
        verdict="",
        saving_against_no_pm_range=saving_range(rates[best], without, options.confidence),
        saving_against_present_range=None
        if best == now
        else saving_range(rates[best], rates[now], options.confidence),
        seed=options.seed,
    )
    result.verdict = _verdict(result, item, best, now)
    if len(batch.systems) < scales.at.active.sum():
        result.verdict += f" This holds for the {len(batch.systems):,} systems that keep it."
    if best == now:
        result.warnings.append(Notice("keep_present_rhythm", result.verdict))
    return result


def advice_steps(
    fleet: Fleet, used: Model, costs: Costs, confidence: float, seed: int
) -> Steps[Optimum]:
    """For the commonest kind of PM. Raises `AnalysisError` with the reason if there is none to
    give.
    """
    options = OptimizeOptions(
        model=open_model(fleet, used),
        costs=costs,
        action=fleet.action_name(_commonest_pm(fleet)),
        estimator="bayes",
        confidence=confidence,
        seed=seed,
    )
    options.check(fleet)
    work = options.fit_work(Setup(fleet, options.model)) + fit_work(fleet)
    return (yield from single(partial(_advise, fleet, options), work))
