"""What the record holds for the same dates of earlier years, by system and period."""

import math
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.fit import AMOUNTS, Fit
from virtage.plant.record import Record

_COVERED, _MOST_YEARS = 0.95, 3
_EPOCH = 719_163
"""The day number of 1 January 1970."""


def years_earlier(record: Record, times: Array, years: int) -> Array:
    """Return the same dates so many years before. A month's last day stays its last."""
    if record.today is None:
        return np.asarray(times - years * record.year)
    numbers = np.floor(record.today + times / record.day + 1e-6).astype(int)
    # The day after is moved, so that the end of February meets the end of February.
    days = (numbers + 1 - _EPOCH).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    moved = (months - np.timedelta64(12 * years, "M")).astype(days.dtype) + (days - months)
    return np.asarray(times - (days - moved).astype(int) * record.day)


class Past(NamedTuple):
    """The arrays end in the system and the period. Those of orders start with the stream."""

    covered: Array  # by period: whether the record holds those dates
    watched: Array  # the share of them for which it was in service
    aged: Array  # what its age and wear did to its rate then
    orders: Array
    amounts: dict[str, Array]  # NaN for a system whose orders never record one


def _summed(record: Record, starts: Array, ends: Array, weights: Array) -> Array:
    """Sum the events' weights by stream, system and stretch. No two stretches overlap."""
    order = np.argsort(starts, kind="stable")
    order = order[ends[order] > starts[order]]
    places = order[(np.searchsorted(starts[order], record.times - record.slack) - 1).clip(0)]
    inside = (record.times > starts[places] + record.slack) & (
        record.times <= ends[places] + record.slack
    )
    cells = (~record.failed * len(record) + record.owners) * len(starts) + places
    sums = np.bincount(cells[inside], weights[inside], 2 * len(record) * len(starts))
    return sums.reshape(2, len(record), -1).astype(float)


def last_year(record: Record, fitted: Fit, edges: Array) -> Past | None:
    """Lay the last twelve months over the periods, again and again if the horizon is longer."""
    if not record.has_unit or edges[-1] > 100 * record.year:
        return None
    model, lengths = fitted.model, np.diff(edges)
    assert model.curves is not None
    first = years_earlier(record, np.zeros(1), 1)[0]
    amounts = {
        x: own[record.events] for x in AMOUNTS if (own := record.fleet.details.get(x)) is not None
    }
    # Without dates, nothing places a retired asset's last months in the last year.
    counted = np.ones(len(record), bool) if record.today is not None else record.retired != 1
    weights = [1.0 * counted[record.owners]]
    weights += [np.nan_to_num(each) * weights[0] for each in amounts.values()]
    sums = np.zeros((len(weights), 2, len(record), len(lengths)))
    seen, whole, watched, aged = 0 * lengths, 0 * lengths, 0 * sums[0, 0], 0 * sums[0, 0]
    for years in range(1, math.ceil(edges[-1] / record.year) + 2):
        moved = years_earlier(record, edges, years).clip(first, 0)
        if moved[-1] <= moved[0]:
            continue
        starts, ends, middles = moved[:-1], moved[1:], (moved[:-1] + moved[1:]) / 2
        sums += [_summed(record, starts, ends, each) for each in weights]
        seen += record.seen(starts.clip(-record.span), ends.clip(-record.span))
        whole += ends - starts
        own = counted[:, None] * np.diff(
            moved.clip(model.first[:, None], np.maximum(model.last, model.first)[:, None])
        )
        worn = fitted.worn[:, record.bin_of(np.array([first]))[0] :].mean(1, keepdims=True)
        watched += own
        aged += own * worn * model.curves.of_own(model.groups, middles / record.year)
    recording = [record.totals(np.isfinite(each)) > 0 for each in amounts.values()]
    return Past(
        covered=(seen >= _COVERED * whole) & (whole > 0),
        watched=watched / whole.clip(1e-300),
        aged=aged / watched.clip(1e-300),
        orders=sums[0],
        amounts={
            name: np.where(known[:, None], own, np.nan)
            for name, own, known in zip(amounts, sums[1:], recording, strict=True)
        },
    )


class PastArrivals(NamedTuple):
    """The assets that arrived after each of some past dates, as the horizon will run from now."""

    came: Array  # by date and system
    orders: Array  # theirs, by date, stream, system and period
    last_year: int


def past_arrivals(record: Record, firsts: Array, edges: Array) -> PastArrivals | None:
    """Look from the same date of up to three past years. None if the record shows no arrival.

    In a record's first year, an asset's first order is no sign that it is new.
    """
    if record.today is None or edges[-1] > record.span:
        return None
    stride, came, orders = math.ceil(edges[-1] / (record.year + record.day)), [], []
    for years in range(stride, stride * _MOST_YEARS + 1, stride):
        moved = years_earlier(record, edges, years).clip(max=0)
        if moved[0] >= record.year - record.span and record.is_recorded(moved[:1], np.ptp(moved)):
            came.append((firsts > moved[0]) & (firsts <= moved[-1]))
            counts = _summed(record, moved[:-1], moved[1:], np.ones(len(record.times)))
            orders.append(counts * came[-1][:, None])
    lately = int(np.count_nonzero(firsts > years_earlier(record, np.zeros(1), 1)[0]))
    return PastArrivals(np.array(came), np.array(orders), lately) if np.any(came) else None
