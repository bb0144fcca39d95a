"""When each asset was in service, though exports seldom say that one came or went.

An asset leaves at a constant hazard h, and until then has orders at a gamma rate of its own, which
moves with the other assets' (Schmittlein, Morrison and Colombo, 1987). With Q(t) the chance that
one in service is silent for the time t since its last order,

    odds of being in service = exp(-h t) Q(t) / (d + integral of h exp(-h u) Q(u) du),

where d is the odds of having left at once. An asset that an export reveals only after a long
silence is watched from its first order on.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.grids import cells, gamma_rates, posterior
from virtage.plant.priors import Grid, Priors
from virtage.plant.record import Record
from virtage.plant.rhythm import rhythm


@dataclass
class Presence:
    exposure: Array  # by system and bin: the time in service that the whole record implies
    if_staying: Array  # the same, given that it is in service now
    as_known: Array  # the chance of being in service as each bin ended, from what was known then
    staying: Array  # by system: the chance of being in service now
    last: Array  # the median time of its departure
    hazard: float  # of leaving, from now on


class _Silences(NamedTuple):
    """By system and bin, of the silence that has lasted up to the bin's end."""

    last: Array  # the bin of the order before it, or the first bin watched
    orders: Array  # how many came before it
    quiet: Array  # Q


class _Departures(NamedTuple):
    present: Array  # by system and bin
    as_known: Array
    staying: Array
    hazard: float  # in a bin


def _wandering(orders: Array, paces: Array, bins_a_year: float, priors: Priors) -> float:
    """Return the variance of an asset's pace from one half-year to the next, by moments."""
    some, bins = orders > 0, orders.shape[1]
    paces = paces * (np.cumsum(some, 1) > 0) * (np.cumsum(some[:, ::-1], 1)[:, ::-1] > 0)
    expected = paces * (orders.sum(1) / np.maximum(paces.sum(1), 1e-300))[:, None]
    # Half-years begin at every bin, so that the result does not hang on where they are cut.
    half = int(np.clip(bins_a_year / 2, 1, max(bins // 4, 1)))
    windows = np.tri(bins, bins - half + 1) - np.tri(bins, bins - half + 1, -half)
    seen, due = orders @ windows, expected @ windows
    # Each asset's own rate was fitted, which hides a part of its variance.
    free = 1 - due / np.maximum(expected.sum(1, keepdims=True), 1e-300)
    weights = 1 / (1 + due) ** 2 / half
    excess = (weights * ((seen - due) ** 2 - due * free)).sum()
    return float(np.clip(excess / ((weights * due**2 * free).sum() + 5), priors.least_wandering, 2))


def _silences(record: Record, orders: Array, paces: Array, priors: Priors) -> _Silences:
    """`paces` are the orders that an average asset in service would have."""
    ends, bins_a_year = record.edges[1:] / record.width, record.year / record.width
    bins, some = np.arange(orders.shape[1]), orders > 0
    last = np.maximum(np.maximum.accumulate(some * bins, 1), np.argmax(paces > 0, 1)[:, None])
    counts, reached = np.cumsum(orders, 1), np.cumsum(paces, 1)
    sure = np.take_along_axis(reached, last, 1)
    shape, mean = gamma_rates(counts[:, -1], (sure + reached)[:, -1] / 2, priors.risk_shapes)
    variances = 1 / (shape + counts) + _wandering(orders, paces, bins_a_year, priors)
    missed = (shape + counts) / (shape / mean + sure) * np.maximum(reached - sure, 0)
    quiet = np.exp(-np.log1p(variances * missed) / variances)
    # Some silences are spells out of use, as frequent and as long as those that have ended.
    # The last bin counts only as far as it has run, or all silences would leap as it begins.
    lengths = np.maximum(ends - ends[last], 0)
    rests = some[:, 1:] & (quiet[:, :-1] < priors.improbable_gap)
    share = (rests.sum() + 0.3) / (some.sum() + 100)
    rest = (lengths[:, :-1][rests].sum() + bins_a_year / 2) / (rests.sum() + 1)
    return _Silences(last, counts, (1 - share) * quiet + share / (1 + lengths / rest / 2) ** 3)


def _departures(
    silences: _Silences, watched: Array, free: Array, odds: Array, hazards: Grid, at_once: Grid
) -> _Departures:
    """Only the `free` systems may have left. `odds` are further evidence that they have not."""
    present, as_known, staying = np.ones_like(watched), np.ones_like(watched), np.ones(len(free))
    if not free.any():
        return _Departures(present, as_known, staying, 0.0)
    last, orders, quiet = (each[free] for each in silences)
    bins, seen = np.arange(watched.shape[1]), watched[free] > 0
    first, final = np.argmax(seen, 1), bins[-1] - np.argmax(seen[:, ::-1], 1)
    since, count = last[:, -1], orders[:, -1]
    # Leaving at the end of a bin needs a later one in which it was watched.
    tail = quiet * ((bins >= since[:, None]) & (bins < final[:, None]))
    stays = quiet[:, -1] * odds[free]

    values, log_prior = cells(hazards, at_once)
    rate, drop = values.T
    # The chance of leaving at once falls with each order.
    dropping = np.outer(1 / (count + 1) ** 2, drop)
    earlier = np.outer(
        np.append(0, np.cumsum(1 / np.arange(1, count.max() + 2) ** 2))[count.astype(int)], drop
    )
    leaves = tail @ np.exp(-np.outer(bins, rate)) * -np.expm1(-rate)
    chances = (leaves + stays[:, None] * np.exp(-np.outer(final, rate))) * (1 - dropping)
    chances += np.where((since < final)[:, None], dropping, dropping * stays[:, None]) * np.exp(
        -np.outer(since, rate)
    )
    scores = (np.log(chances + 1e-300) + np.outer(first, rate) - earlier).sum(0)
    hazard, drop = posterior(scores + log_prior) @ values

    lasted = np.exp(-hazard * bins)[np.maximum(bins - last, 0)] * quiet
    leaving = lasted * -np.expm1(-hazard) + (bins == last) * drop / (orders + 1) ** 2
    leaving *= (bins >= first[:, None]) & (bins < final[:, None])
    left = np.cumsum(leaving, 1) - leaving
    left -= np.take_along_axis(left, last, 1)
    as_known[free] = lasted / np.maximum(lasted + left.clip(0), 1e-300)
    stays = np.exp(-hazard * (final - since)) * stays + 1e-300
    total = stays + left[:, -1]
    present[free] = np.maximum(1 - left * (bins >= since[:, None]) / total[:, None], 0)
    staying[free] = stays / total
    return _Departures(present, as_known, staying, float(hazard))


def _others_pace(orders: Array, exposure: Array, priors: Priors) -> Array:
    """Return how busy each bin was for the other assets, beside their usual."""
    shape, mean = gamma_rates(orders.sum(1), exposure.sum(1), priors.risk_shapes)
    expected = ((shape + orders.sum(1)) / (shape / mean + exposure.sum(1)))[:, None] * exposure
    return np.asarray((orders.sum(0) - orders + 3) / ((expected.sum(0) - expected).clip(0) + 3))


def _group_paces(record: Record) -> Array:
    """Return the yearly orders of an asset of each system's group, from its first order on.

    Time after the group's last order does not count, or a group that had left would seem slow.
    """
    counts, lasts = np.bincount(record.owners, minlength=len(record)), record.ends.copy()
    latest = record.latest(np.ones(len(record.times), bool))
    for members in record.members:
        lasts[members] = np.minimum(lasts[members], latest[members].max())
    later = record.by_group(np.maximum(counts - 1, 0))
    years = record.by_group(np.maximum(lasts - record.first_orders, 0)) / record.year
    # A small group leans on the plant.
    paces = (later + 10 * later.sum() / max(years.sum(), 1e-300)) / (years + 10)
    return np.asarray(paces[record.groups])


def _missed_pm(record: Record, priors: Priors) -> Array:
    """Return the chance that an asset in service would miss the regular PM that it has missed."""
    own = rhythm(record, ~record.failed, priors)
    overdue = own.regular & (record.ends - own.last > priors.missed_pm * own.interval)
    went_on = overdue & (record.latest(record.failed) > own.last + own.interval)
    lapse = (went_on.sum() + 0.3) / (np.count_nonzero(own.regular & (went_on | ~overdue)) + 10)
    return np.where(overdue & ~went_on, lapse, 1.0)


def _not_closed(record: Record, priors: Priors) -> Array:
    """A history closed a little before the others is late paperwork; long before, a departure."""
    lag = priors.paperwork_days * record.day
    late = np.exp(record.ends / lag) / lag
    return np.where(record.ends < 0, late / (late + 1 / max(record.span, 12 * lag)), 1.0)


def is_listed(record: Record, priors: Priors) -> bool:
    """An export knows an asset only by its orders. A list with idle ones knows them all."""
    idle = np.mean(np.bincount(record.owners, minlength=len(record)) == 0)
    return bool(record.today is None or idle >= priors.idle_in_a_list)


def with_arrivals(record: Record, priors: Priors) -> Record:
    """Return the record with each late arrival watched from its first order on.

    The rule uses none of the asset's later orders, so that a past origin is like the present.
    """
    paces, firsts = _group_paces(record), record.first_orders
    families, bound = record.families
    if bound.any():
        earliest = np.full(families.max() + 2, np.inf)
        np.minimum.at(earliest, families, firsts)
        firsts = np.where(bound, earliest[families], firsts)
    # What the assets seen by then had had, at the pace of this one's group.
    earlier, seen = (np.searchsorted(np.sort(each), firsts) for each in (record.times, firsts))
    late = earlier / np.maximum(seen, 1) * paces > priors.orders_missed * paces.mean()
    late &= (paces >= priors.frequent_orders) & (firsts < record.ends + record.slack)
    late &= (record.new != 1) & (record.starts <= record.edges[1]) & (not is_listed(record, priors))
    orders = record.fleet.orders
    late &= ~np.isin(record.systems, orders.owners[orders.times == 0])
    starts, births = np.where(late, firsts, [record.starts, record.births])
    return replace(record, starts=starts, births=births)


def _inferred(
    record: Record, orders: Array, watched: Array, free: Array, odds: Array, priors: Priors
) -> _Departures:
    """The arrays are by system, or by family."""
    hazards = tuple(
        (min(rate * record.width / record.year, 100 / len(record.edges)), weight)
        for rate, weight in priors.leaving
    )
    exposure = watched
    # The others' pace depends on who was there, so the second round knows it better.
    for _ in range(2):
        paces = watched * _others_pace(orders, exposure, priors)
        silences = _silences(record, orders, paces, priors)
        found = _departures(silences, watched, free, odds, hazards, priors.passing_through)
        exposure = watched * found.present
    return found


def _with_families(
    record: Record, own: _Departures, orders: Array, watched: Array, priors: Priors
) -> _Departures:
    """A machine's silence is that of all its parts, and none of them outlasts it."""
    families, bound = record.families
    inside, unknown = np.flatnonzero(families >= 0), np.isnan(record.retired)
    pooled, seen = np.zeros((2, families.max() + 1, orders.shape[1]))
    np.add.at(pooled, families[inside], orders[inside])
    np.maximum.at(seen, families[inside], watched[inside])
    vouched = np.bincount(families[inside], record.retired[inside] == 0) > 0
    is_busy = pooled.sum() >= priors.frequent_orders * seen.sum() / record.year
    free = ~vouched & is_busy & (seen.sum(1) > 0)
    whole = _inferred(record, pooled, seen, free, np.ones(len(free)), priors)
    moved = inside[unknown[inside]]
    for mine, theirs in zip(own[:3], whole[:3], strict=True):
        mine[moved[bound[moved]]] = 1.0
        mine[moved] = np.minimum(mine[moved], theirs[families[moved]])
    return own._replace(hazard=float(np.mean(np.where(bound, whole.hazard, own.hazard))))


def fit_presence(record: Record, priors: Priors) -> Presence:
    """Infer who has left. Silence never counts against what the data say."""
    retired, unknown = record.retired == 1, np.isnan(record.retired)
    orders = record.counts(np.ones(len(record.times), bool))
    watched = record.watched(record.starts, record.ends)
    free = unknown & (_group_paces(record) >= priors.frequent_orders) & (watched.sum(1) > 0)
    found = _inferred(record, orders, watched, free, _missed_pm(record, priors), priors)
    if (record.families[0] >= 0).any():
        found = _with_families(record, found, orders, watched, priors)
    exposure = watched * found.present
    announced = np.count_nonzero(retired) if record.today is not None else 0
    return Presence(
        exposure=exposure,
        if_staying=watched,
        as_known=found.as_known,
        staying=np.where(unknown, found.staying * _not_closed(record, priors), 1.0 * ~retired),
        last=np.minimum(record.edges[(found.present >= 0.5).sum(1)], record.ends),
        hazard=found.hazard / record.width + announced / float(exposure.sum() + record.span),
    )
