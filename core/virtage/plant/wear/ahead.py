"""What a wear law does to the rate: in the past by bin, and ahead from each present virtual age."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.futures.prudence import wary_draws
from virtage.kernels.plant import wear as k
from virtage.kernels.plant.futures import Ahead, wear_ahead
from virtage.plant.priors import Priors
from virtage.plant.record import Record
from virtage.plant.rhythm import Schedule
from virtage.plant.wear.laws import WearFit
from virtage.plant.wear.posterior import likelihoods

_MOST_PM, _MOST_GROWTH = 2_000, 20.0
_SIMULATED_EVENTS, _FEWEST_FUTURES, _MOST_FUTURES = 200_000, 8, 256


class State(NamedTuple):
    """Some systems under some laws. The arrays are by system and law."""

    laws: Array
    scale: float  # the kernels' unit of time
    streams: Array  # by system: a number that picks its random futures
    ages: Array
    risks: Array  # the risk factor's posterior mean
    scales: Array  # what multiplies V^shape for an average system with the same PM

    def of(self, members: Array) -> "State":
        return State(self.laws, self.scale, *(each[members] for each in self[2:]))


def present_state(fit: WearFit, laws: Array) -> State:
    """Return each member's virtual age and risk now, under each of these laws."""
    laws, own = np.ascontiguousarray(laws), fit.cohort
    burdens, ages = found = np.empty((2, len(own.members), laws.shape[1]))
    levels, variances = likelihoods(fit.lives, laws, found)[1], laws[k.VARIANCE]
    risks = (1 + variances * own.failures[:, None]) / (1 + variances * burdens)
    scales = np.exp(levels + np.outer(fit.lives.covariates, laws[k.SLOPE]))
    return State(laws, own.scale, own.streams, ages, risks, scales * own.factors[:, None])


def wary_state(fit: WearFit, kinds: slice, count: int) -> State:
    """Return the state under so many laws, weighed as for a change of these kinds of PM.

    Every other one is the rival's, where there is one.
    """
    states, fits = [], [fit, fit.rival] if fit.rival else [fit]
    for own in fits:
        laws = own.law.laws
        kept = laws[k.FIRST_KEPT + 1 :][kinds].min(0, initial=1.0)
        states.append(
            present_state(own, laws[:, wary_draws(laws[k.SHAPE], kept, count // len(fits))])
        )
    laws, ages, risks, scales = (
        np.stack([getattr(each, name) for each in states], 2).reshape(-1, count)
        for name in ("laws", "ages", "risks", "scales")
    )
    return states[0]._replace(laws=laws, ages=ages, risks=risks, scales=scales)


class Expected(NamedTuple):
    failures: Array  # by system, law and period
    pm: Array  # by system, law and kind, in all the periods
    ages: Array  # by system and law, at the end


def expected_orders(
    state: State, schedule: Schedule, edges: Array, speeds: Array, repeats: int
) -> Expected:
    """Simulate the systems under this schedule. `edges` are the periods' ends.

    `speeds` are by system and law, or in one column. A clock that runs s times as fast is the
    same as an age of V / s and a factor of s^shape.
    """
    intervals = np.maximum(schedule.intervals, edges[-1] / _MOST_PM)
    factors = np.maximum(state.risks * state.scales * speeds ** state.laws[k.SHAPE], 1e-300)
    timing = intervals / state.scale, schedule.dues / state.scale, schedule.early
    columns = map(np.ascontiguousarray, (state.ages / speeds, factors, *timing, state.streams))
    failures, pm, ages = wear_ahead(
        state.laws, Ahead._make([*columns, edges / state.scale, repeats])
    )
    return Expected(np.nan_to_num(failures, nan=1e30, posinf=1e30), pm, ages * speeds)


@dataclass
class Ageing:
    """The wear of some systems as a factor of their rate, which averaged 1 over the record."""

    members: Array
    state: State  # under the mean of the laws that wear
    usual: float  # what V^shape gained in a unit of the clock
    weight: float  # how far the factor is believed, from 0 to 1
    highest: Array  # by member: the largest factor that is believed

    def ahead(
        self, chosen: Array, schedule: Schedule, edges: Array, speeds: Array, renewed: bool
    ) -> Array:
        """Return the factor by chosen member and step. The schedule and the speeds are theirs."""
        state = self.state.of(chosen)
        if renewed:
            state = state._replace(ages=0 * state.ages)
            schedule = schedule._replace(dues=schedule.intervals)
        events = len(speeds) * (edges[-1] / state.scale + len(edges))
        repeats = int(np.clip(_SIMULATED_EVENTS / events, _FEWEST_FUTURES, _MOST_FUTURES)) // 8 * 8
        gains = expected_orders(state, schedule, edges[1:], speeds[:, None], repeats).failures[:, 0]
        plain = (
            (state.risks * state.scales).clip(1e-300)
            * self.usual
            * np.outer(speeds, np.diff(edges))
        )
        return np.asarray(
            1 + self.weight * (np.minimum(gains / plain, self.highest[chosen, None]) - 1)
        )


def ageing_of(
    fit: WearFit, record: Record, exposure: Array, priors: Priors
) -> tuple[Ageing, Array] | None:
    """Return the wear that is believed, with its past factor by member and bin; or None.

    `exposure` is the time on each member's clock. The weight rises evenly from 0 at even odds of
    wear to 1 where it is sure, so that no forecast jumps as the evidence grows.
    """
    wearing = fit.law.shapes > priors.least_wear
    weight = min((wearing.mean() - 0.5) / 0.45, 1.0)
    if weight <= 0 or not exposure.any():
        return None
    law = fit.law.laws[:, wearing].mean(1)
    gains = fit.by_bin(law) * record.recorded
    usual = float(gains.sum() / exposure.sum())
    factors = np.where(exposure > record.slack, gains / usual / (exposure + record.slack), 1.0)
    highest = _MOST_GROWTH * np.maximum(factors.max(1), 1)
    ageing = Ageing(fit.cohort.members, present_state(fit, law[:, None]), usual, weight, highest)
    return ageing, 1 + weight * (factors - 1)
