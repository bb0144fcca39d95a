"""Forecasts from past origins, scored on what then happened, beside the rules of thumb."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.amounts import records_any, usable
from virtage.plant.draws import Totals, added, asset_amounts, asset_counts
from virtage.plant.fit import AMOUNTS, fit
from virtage.plant.presence import is_listed
from virtage.plant.prices import mixed, recorded_prices
from virtage.plant.priors import Priors
from virtage.plant.project import project
from virtage.plant.record import Record

_PERIODS, _LEAST_MEAN, _LEAST_WATCHED = 6, 0.001, 0.25


class TotalScore(NamedTuple):
    """One total that was forecast, and what came."""

    mean: float
    paths: Array
    outcome: float


class AmountScore(NamedTuple):
    total: TotalScore
    last_year: float  # what "the same as last year" said
    errors: Array  # absolute and summed over the groups: the forecast's, and last year's


class BacktestScore(NamedTuple):
    origin: float
    systems: int
    failures: TotalScore
    coverage: float  # the share of the systems whose counts lay in their intervals
    deviance: float
    rules: Array  # the deviance of each rule of thumb
    amounts: dict[str, AmountScore]


def deviance(counts: Array, means: Array) -> Array:
    """Return the mean Poisson deviance along the last axis."""
    means = np.maximum(means, _LEAST_MEAN)
    return np.asarray(2 * (special.xlogy(counts, counts / means) - counts + means).mean(-1))


def rules_of_thumb(record: Record, year: float, horizon: float) -> Array:
    """Return the expected failures by rule and system.

    The rules are the asset's mean rate and its last year's, and then the fleet's.
    """
    own, fleet = [], []
    for since in (-np.inf, -year):
        counts = record.totals(record.failed & record.is_evidence & (record.times > since))
        times = record.seen(np.maximum(record.starts, since), record.ends)
        own.append((counts + 0.5) / np.maximum(times, record.width))
        fleet.append(np.full(len(record), counts.sum() / max(times.sum(), record.width)))
    return np.asarray(horizon * np.array(own + fleet))


def _sums(record: Record, field: str, start: float, end: float, priors: Priors) -> Array:
    """Return each system's amount between two times, with each blank as the mean of its kind."""
    inside = (record.times > start + record.slack) & (record.times <= end + record.slack)
    inside &= record.is_evidence
    sums, values = np.zeros(len(record)), usable(record, field, priors)
    for action in np.unique(record.actions):
        chosen = record.actions == action
        recorded = chosen & ~np.isnan(values)
        if (known := inside & recorded).any():
            counted = inside & chosen & records_any(record, chosen, recorded, priors)[record.owners]
            sums += record.totals(counted, np.where(known, values, values[known].mean())[counted])
    return sums


def score_origin(
    record: Record, origin: float, horizon: float, year: float, confidence: float, priors: Priors
) -> BacktestScore | None:
    """Fit the record as it stood at the origin, and score its forecast on the horizon after it."""
    then = record.before(origin, is_listed(record, priors))
    places = np.argsort(record.systems)[then.systems]
    # A history that was closed early shows nothing, but one that retired shows zeros.
    watched = (record.ends >= origin + horizon - record.slack) | (record.retired == 1)
    scored = np.flatnonzero(watched[places] & (then.retired != 1))
    # A forecast for a remnant of the plant would be no test of it.
    if len(scored) <= _LEAST_WATCHED * np.count_nonzero((then.ends == 0) & (then.retired != 1)):
        return None
    model = fit(then, dataclasses.replace(priors, effort=priors.brief_effort), False).model
    ahead = project(model, np.linspace(0, horizon, _PERIODS + 1), 0)
    counts, totals = asset_counts(ahead, confidence), Totals(ahead, scored, 0, whole=True)
    later = (record.times > origin + record.slack) & (
        record.times <= origin + horizon + record.slack
    )
    outcomes = record.totals(record.failed & record.is_evidence & later)[places[scored]]

    amounts, back = {}, min(year, then.span)
    recorded = max(float(then.seen(np.array(-back), np.array(0.0))), then.width)
    for field in AMOUNTS:
        failure, *kinds = recorded_prices(model, field, ahead.edges, 0)
        prices = [failure], mixed(kinds, ahead.by_kind)
        came = _sums(record, field, origin, origin + horizon, priors)[places[scored]]
        if drawn := added(totals.amounts(*prices)):
            before = _sums(then, field, -back, 0, priors)[scored] * horizon / recorded
            said = np.nan_to_num(asset_amounts(ahead, *prices))[scored]
            errors = [
                np.abs(np.bincount(then.groups[scored], x - came)).sum() for x in (said, before)
            ]
            total = TotalScore(drawn.means[-1], drawn.paths[:, -1], came.sum())
            amounts[field] = AmountScore(total, before.sum(), np.array(errors))
    held = (counts.lower[scored] <= outcomes) & (outcomes <= counts.upper[scored])
    return BacktestScore(
        origin=origin,
        systems=len(scored),
        failures=TotalScore(
            totals.failures.means[-1], totals.failures.paths[:, -1], outcomes.sum()
        ),
        coverage=float(held.mean()),
        deviance=float(deviance(outcomes, counts.mean[scored])),
        rules=deviance(outcomes, rules_of_thumb(then, year, horizon)[:, scored]),
        amounts=amounts,
    )
