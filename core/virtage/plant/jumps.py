"""Finds the assets and the groups whose failure rate has lately jumped.

Before a time t, a rate is gamma(a, b), from its own failures and its like. With k failures since t,
where its clock ran for w, the Bayes factor of a rise by the factor r at t is

    r^k * ((b + w) / (b + r * w))^(a + k)

Its integral over t is Shiryaev and Roberts's statistic. At a steady rate, that takes on average at
least A years to reach A, however high the rate. Counts and clocks are divided by their dispersion,
and an asset's repeat failures count for less.
"""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.fit import Fit
from virtage.plant.record import Record

_STARTS, _LONGEST_YEARS, _BEFORE_YEARS = 56, 1.5, 3.0
_REPEAT_DAYS = 14
_ENOUGH_PEERS = 10
"""With fewer assets, one's own jump would move the level that it is held against."""


class Jumps(NamedTuple):
    """The arrays are by system, or by group. The last three are from the likeliest start on."""

    years: Array  # the statistic
    since: Array
    failures: Array
    expected: Array


def _since(record: Record, by_bin: Array, starts: Array) -> Array:
    """Return by row and start how much of these amounts, which are by bin, came after it."""
    shares = (record.edges[1:] - starts[:, None]) / np.diff(record.edges)
    return np.asarray(by_bin @ shares.clip(0, 1).T)


def _weights(record: Record, failed: Array) -> Array:
    """A failure soon after another counts by the share of such pairs that chance explains."""
    owners, window = record.owners[failed], _REPEAT_DAYS * record.day
    is_soon = (np.diff(owners, prepend=-1) == 0) & (
        np.diff(record.times[failed], prepend=0) <= window
    )
    counts = np.bincount(owners, minlength=len(record))
    rates = (counts - 1).clip(0) / record.seen(record.starts, record.ends).clip(window)
    return np.where(
        is_soon, min((counts @ -np.expm1(-rates * window) + 1) / (is_soon.sum() + 1), 1), 1.0
    )


def _scan(
    starts: Array,
    counts: Array,
    clocks: Array,
    prior: Array,
    rise: float,
    evidence: tuple[Array, Array],
) -> Jumps:
    """`starts` are in years, and the last is where the stretch before begins.

    `prior` holds a, b, and the largest a that a record can give. `evidence` is the counts and
    the clocks as they are to be weighed.
    """
    after, ran = (each[:, :-1] for each in evidence)
    shape = prior[0] + evidence[0][:, -1:] - after
    rate = prior[1] + evidence[1][:, -1:] - ran
    # However long the record, a rate wanders.
    doubt = np.minimum(prior[2] / shape, 1)
    shape, rate = shape * doubt, rate * doubt
    logs = after * np.log(rise) + (shape + after) * np.log((rate + ran) / (rate + rise * ran))
    widths, rows = -np.diff(starts[:-1], prepend=0), np.arange(len(counts))
    best = logs.argmax(1)
    return Jumps(
        years=np.exp(logs.clip(max=500)) @ widths,
        since=starts[best],
        failures=counts[rows, best],
        expected=(clocks[:, :-1] * shape / rate)[rows, best],
    )


def find_jumps(record: Record, fitted: Fit, seasons: Array) -> tuple[Jumps, Jumps]:
    """Return the systems' and the groups'. `seasons` are the groups' factors by bin.

    An asset is held against its peers of the same time, and a group against its own past.
    """
    model, priors, rates = fitted.model, fitted.model.priors, fitted.rates
    longest = max(min(_LONGEST_YEARS * record.year, record.span / 2), 2 * record.day)
    days = np.unique(np.geomspace(1, longest / record.day, _STARTS).round())
    starts = -np.append(days * record.day, longest + _BEFORE_YEARS * record.year)
    failed = record.failed & record.is_evidence
    weights = _weights(record, failed) / max(model.failures.memory.dispersion, 1)
    failures = np.zeros((2, len(record), len(starts) + 1))
    places = record.owners[failed], np.searchsorted(-starts, record.slack - record.times[failed])
    np.add.at(failures[0], places, 1)
    np.add.at(failures[1], places, weights)
    counts, weighed = np.cumsum(failures[..., :-1], 2)

    peers = record.by_group(1.0 * (model.staying >= 0.5))
    plant = rates.usual / rates.shares * rates.factors.by_system[:, None]
    plant = plant if peers.sum() >= _ENOUGH_PEERS else plant.mean(1, keepdims=True)
    usual = np.where(peers[record.groups, None] >= _ENOUGH_PEERS, rates.usual, plant)
    shape = rates.factors.shape
    prior = np.array([shape, shape, priors.surest_asset])
    clocks = _since(record, usual * fitted.exposure, starts)
    evidence = weighed, clocks * (weights.sum() + 1) / (len(weights) + 1)
    of_systems = _scan(starts / record.year, counts, clocks, prior, priors.asset_jump, evidence)

    # A group's clock holds its assets' own risks, so that one's coming or going is no jump.
    risks = (shape + counts[:, -1]) / (shape + clocks[:, -1]) * rates.usual.mean(1)
    expected = record.by_group(risks[:, None] * fitted.exposure) * seasons
    seen = record.by_group(record.counts(record.failed))[:, :-1]
    swings = (np.diff(seen - expected[:, :-1]) ** 2).sum(1) / 2
    dispersions = ((swings + 10) / (seen[:, 1:].sum(1) + 10)).clip(1)[:, None]
    clocks, prior = _since(record, expected, starts), np.array([1, 1, priors.surest_group])
    counts = record.by_group(counts)
    evidence = counts / dispersions, clocks / dispersions
    of_groups = _scan(starts / record.year, counts, clocks, prior, priors.group_jump, evidence)
    return of_systems._replace(since=of_systems.since * record.year), of_groups._replace(
        since=of_groups.since * record.year
    )
