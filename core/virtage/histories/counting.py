"""Which orders count as events of the process, and which of them as one."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from virtage.arrays import Array
from virtage.errors import InputError, Notice, quoted, some_of
from virtage.histories.fields import EVENT_FIELDS
from virtage.histories.fleet import PM, Fleet

_TEXTS = [each.name for each in EVENT_FIELDS if not each.is_number]


def _best_known(values: Array, firsts: Array, ranks: Array) -> Array:
    """Return each run's known value of the highest rank; of equals, the lowest value."""
    runs = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(values)))
    ranks = np.where(np.isnan(values), -np.inf, ranks)
    best = ranks == np.maximum.reduceat(ranks, firsts)[runs]
    return np.asarray(np.fmin.reduceat(np.where(best, values, np.nan), firsts))


def _joined(orders: Fleet, begins: Array) -> Fleet:
    """Make one event of each run of orders, with the lowest degree among them."""
    if begins.all():
        return orders
    firsts, details = np.flatnonzero(begins), {}
    costs = np.zeros(len(begins)) if orders.costs is None else np.nan_to_num(orders.costs)
    for field in EVENT_FIELDS:
        if (values := orders.details.get(field.name)) is None:
            continue
        if field.kind == "sum":
            known = np.add.reduceat(~np.isnan(values), firsts) > 0
            sums = np.add.reduceat(np.nan_to_num(values), firsts)
            details[field.name] = np.where(known, sums, np.nan)
        elif field.is_number:
            details[field.name] = (np.fmin if field.kind == "flag" else np.fmax).reduceat(
                values, firsts
            )
        else:
            details[field.name] = _best_known(values, firsts, costs)
    degrees = np.fmin.reduceat(orders.degrees, firsts)
    return dataclasses.replace(orders.keep(firsts), details=details, degrees=degrees)


def _in_order(orders: Fleet) -> Fleet:
    later = (np.diff(orders.times) > 0) | (np.diff(orders.owners) > 0)
    if later.all():
        return orders
    texts = [orders.details[name] for name in _TEXTS if name in orders.details]
    return orders.keep(np.lexsort((*texts[::-1], orders.actions, orders.times, orders.owners)))


def count_once(orders: Fleet) -> Fleet:
    """Sort the orders, and count those of one system, type and time as one event.

    Those that some text tells apart stay apart in `recorded`. So does a failure at age 0, which
    opens a record and is no event of the process.
    """
    orders = _in_order(orders)
    if orders.is_first.all() and not orders.is_opening.any():
        return orders
    differs = orders.is_first.copy()
    for name in set(_TEXTS) & set(orders.details):
        differs[1:] |= np.diff(np.nan_to_num(orders.details[name], nan=-1)) != 0
    orders = _joined(orders, differs)
    events = _joined(orders, orders.is_first)
    if events.is_opening.any():
        events = events.keep(np.flatnonzero(~events.is_opening))
    return events if events is orders else dataclasses.replace(events, recorded=orders)


def counted_with_notice(orders: Fleet) -> Fleet:
    """The same, with a warning of repeats that nothing tells apart, which may be mistakes."""
    fleet = count_once(orders)
    if repeats := len(orders.times) - len(fleet.orders.times):
        ordered = _in_order(orders)
        first = int(np.argmin(ordered.is_first))
        message = (
            f"{repeats} event(s) repeat another of the same type at the same time, and count once. "
            f"The first is on system {quoted(ordered.ids[ordered.owners[first]])} at "
            f"{ordered.times[first]:g}."
        )
        fleet.warnings.append(Notice("merged_events", message))
    return fleet


def of_modes(fleet: Fleet, modes: Sequence[str] | None) -> Fleet:
    """Keep the PM, and the failures that have an order of one of these modes."""
    if modes is None:
        return fleet
    if not modes or not set(modes) <= set(fleet.mode_names):
        known = some_of(fleet.mode_names) or "they have none"
        raise InputError("/data/modes", f"give a list from the modes in the data: {known}")
    orders = dataclasses.replace(fleet.orders, warnings=fleet.warnings)
    wanted = np.isin(orders.details["mode"], [fleet.mode_names.index(each) for each in modes])
    return count_once(orders.keep(np.flatnonzero(wanted | (orders.actions >= PM))))


def recount(fleet: Fleet, count: str) -> Fleet:
    """Make all maintenance, or the preventive work alone, the process that is modelled."""
    if count == "failures":
        return fleet
    if count not in ("all", "preventive"):
        raise InputError("/data/count", "use failures, all or preventive")
    counted = (fleet.times > 0) & ((fleet.actions >= PM) | (count == "all"))
    fleet = fleet.keep(np.flatnonzero(counted))
    failures = np.zeros_like(fleet.actions)
    return counted_with_notice(
        dataclasses.replace(fleet, actions=failures, action_names=[], count=count)
    )
