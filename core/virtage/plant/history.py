"""What an asset's recent orders say beyond the rest of the model, as the plant's own past shows.

At each of many past origins, the model's forecast for the next stretch is the offset of a
regression on features of the asset's history then. That learns what no law here states, such as
that an asset whose PM has stopped is about to be sold. It is smooth in the data, so it does not
jump when a day is added.
"""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.presence import Presence, is_listed
from virtage.plant.priors import Priors
from virtage.plant.rates import Rates
from virtage.plant.record import Record
from virtage.plant.regression import Block, regress
from virtage.plant.risk import origins_of, risks_at, stretch_of
from virtage.plant.use import Use, clock

_MOST_ORIGINS, _MOST_ROWS = 20, 50_000
_NEGLIGIBLE = 1e-5
_FURTHEST = 2.5
"""A feature counts up to so many standard deviations from its mean, so that no slope is carried far
beyond the assets that it was learned from."""


def _latest(record: Record, chosen: Array, origins: Array) -> Array:
    """Return the time of the last chosen event by system and origin, or else the system's start."""
    latest = np.tile(record.starts[:, None], len(origins) + 1)
    places = np.searchsorted(origins, record.times[chosen] - record.slack)
    np.maximum.at(latest, (record.owners[chosen], places), record.times[chosen])
    return np.minimum(np.maximum.accumulate(latest, 1)[:, :-1], origins)


def _order_features(record: Record, origins: Array, stretch: float, priors: Priors) -> list[Array]:
    """Return features of the orders before each origin, each by system and origin."""
    lags, features = (origins - record.middles[:, None]) / stretch, []
    everything = np.ones(len(record.times), bool)
    for chosen in (record.failed, ~record.failed):
        counts = record.counts(chosen)
        faded = [
            counts @ (0.5 ** (lags.clip(0) / life) * (lags > 0))
            for life in priors.history_half_lives
        ]
        features += [np.log(each + 0.3) for each in faded]
        features.append(np.log((origins - _latest(record, chosen, origins)) / stretch + 0.2))
    counts, lived = (
        record.counts(record.failed),
        (origins - record.starts[:, None]).clip(0) / stretch,
    )
    features.append(np.log((origins - _latest(record, everything, origins)) / stretch + 0.2))
    features += [np.log(lived + 0.2), np.exp(-lived)]
    # The same stretch a year ago shows an asset that works in one season.
    phase = np.cos(2 * np.pi * (lags + 0.5) * stretch / record.year)
    faded = 0.5 ** (lags.clip(0) * stretch / record.year / 2) * (lags > 0)
    features.append(counts @ (faded * phase) / (counts @ faded + 2))
    # Assets that came together, as a batch of cars does, go into use and out of it together.
    batches = np.unique(
        record.groups * len(record.edges) + record.bin_of(record.starts), return_inverse=True
    )[1]
    others = np.bincount(batches)[batches, None] - 1
    for own in (features[0], features[1] - features[2]):
        sums = np.zeros((batches.max() + 1, len(origins)))
        np.add.at(sums, batches, own)
        features.append((sums[batches] - own + np.median(own)) / (others + 1))
    features.append(np.log(others + 1) * np.exp(-lived / 4))
    return features


def _age_features(record: Record, use: Use | None, origins: Array, stretch: float) -> list[Array]:
    """Return the logs of the age, and of the use since new and since the last failure."""
    ages = (origins - record.births[:, None]).clip(0)
    if use is None:
        return [np.log(ages / stretch + 1)]
    owners = np.arange(len(record))[:, None]
    now, first, last = (
        clock(record, use.past, owners, each)
        for each in (origins, record.starts[:, None], _latest(record, record.failed, origins))
    )
    earlier = np.where(np.isnan(use.ages), record.starts - record.births, use.ages)[:, None]
    total = (earlier + now - first).clip(0)
    since = np.where(last > first, now - last, total)
    # In units of the meter, so that the groups' assets can be compared.
    paces = np.nan_to_num(use.typical / np.nanmean(use.typical), nan=1.0)[:, None]
    return [np.log(each / stretch + 1) for each in (ages, total * paces, since * paces)]


class _Rows(NamedTuple):
    """The forecasts that are learned from, and after them one for each system now."""

    systems: Array
    origins: Array  # as places; the last is now
    expected: Array  # of the past ones alone

    def table(self, features: list[Array]) -> Array:
        """Return a standardised column for each feature that varies."""
        table = np.column_stack([each[self.systems, self.origins] for each in features])
        past, weights = table[: len(self.expected)], np.sqrt(self.expected)
        table -= np.average(past, 0, weights)
        spreads = np.sqrt(np.average(past**2, 0, weights))
        table = (table / np.maximum(spreads, 0.05)).clip(-_FURTHEST, _FURTHEST)
        return np.asarray(table[:, spreads > 1e-6], np.float32)

    def products(self, table: Array) -> Array:
        """Return the columns' products in pairs, less what the columns explain of them alone."""
        bounded, past = np.tanh(table / 1.5) * 1.5, slice(len(self.expected))
        size, first = len(table.T), 0
        pairs = np.empty((len(table), size * (size + 1) // 2), np.float32)
        for at in range(size):
            pairs[:, first : (first := first + size - at)] = bounded[:, at:] * bounded[:, [at]]
        linear = np.column_stack([np.ones(len(table), np.float32), table])
        weighted = linear[past].T * np.sqrt(self.expected, dtype=np.float32)
        slopes = np.linalg.lstsq(weighted @ linear[past], weighted @ pairs[past], 1e-5)[0]
        # In parts, since the table is the largest array of a large plan.
        for part, own in zip(*(np.array_split(x, 8) for x in (pairs, linear)), strict=True):
            part -= own @ slopes
        return pairs

    def centred(self, table: Array) -> Array:
        """Return the past rows centred on each origin, so that they only share its total out."""
        past, origins = table[: len(self.expected)], self.origins[: len(self.expected)]
        for origin in np.unique(origins):
            own = origins == origin
            past[own] -= (self.expected[own] / self.expected[own].sum()) @ past[own]
        return past


def _known(record: Record, origins: Array, priors: Priors) -> Array:
    """Tell by system and origin whether a plan made then would have known of it."""
    known = record.starts[:, None] < origins
    if not is_listed(record, priors):
        arrived = record.starts > record.edges[1]
        known &= arrived[:, None] | (record.first_orders[:, None] <= origins)
    return np.asarray(known)


def history_factors(
    record: Record, presence: Presence, use: Use | None, usual: Array, rates: Rates, priors: Priors
) -> Array:
    """Return a factor on each system's expected failures, which leaves the plant's total as it is.

    `usual` is the rate of an average asset with each system's use and wear, by system and bin.
    """
    stretch, counts = stretch_of(record, priors), record.counts(record.failed)
    stride = (stretch + 1) // 2
    places = origins_of(record, stride)
    places = places[places >= stretch][-_MOST_ORIGINS:]
    origins, bins = np.append(record.edges[places], 0.0), np.arange(counts.shape[1])[:, None]
    ahead = 1.0 * ((bins >= places) & (bins < places + stretch))
    memory = rates.memory
    risks = risks_at(record, memory, counts, usual * presence.if_staying, origins)[0]
    staying = presence.as_known[:, np.append(places - 1, -1)].clip(priors.least_chance)
    expected = (usual * presence.if_staying) @ ahead * (risks * staying)[:, :-1]
    scored = _known(record, origins[:-1], priors) & (expected > _NEGLIGIBLE)
    systems, when = np.nonzero(scored & (np.cumsum(scored.sum(1)) <= _MOST_ROWS)[:, None])
    outcomes, expected = (counts @ ahead)[systems, when], expected[systems, when]
    if outcomes.sum() < priors.events_for_history:
        return np.ones(len(record))

    # The plant's total is the level's to forecast, so each origin is scaled to what came.
    came, said = (np.bincount(when, each) + 1 for each in (outcomes, expected))
    rows = _Rows(
        np.append(systems, np.arange(len(record))),
        np.append(when, np.full(len(record), -1)),
        expected * (came / said)[when],
    )
    features = _order_features(record, origins, stretch * record.width, priors)
    features += [np.log(risks), np.log(rates.factors.by_system[:, None] * risks)]
    orders = rows.table([*features, np.log(staying / (1 + priors.least_chance - staying))])
    ages = rows.table(_age_features(record, use, origins, stretch * record.width))
    tables = [(ages, priors.age_sizes), (orders, priors.history_sizes)]
    if outcomes.sum() >= priors.events_for_interactions:
        tables.append((rows.products(np.hstack([ages, orders])), priors.history_sizes))
    tables = [(table, sizes) for table, sizes in tables if table.size]
    blocks = [Block(rows.centred(table), sizes) for table, sizes in tables]
    # The stretches overlap, and repeat repairs tell less than their number.
    weight = stride / stretch / max(memory.dispersion, 1)
    found = regress(outcomes, rows.expected, blocks, priors.risk_shapes, weight)
    factors = np.ones(len(record))
    for effects, (table, _) in zip(found.effects, tables, strict=True):
        factors *= np.exp(effects.of(table[len(outcomes) :]))
    coming = usual[:, -1] * risks[:, -1] * presence.staying + 1e-300
    return np.asarray(factors * coming.sum() / (coming @ factors))
