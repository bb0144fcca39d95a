"""Reads one table's rows as orders."""

import numpy as np

from virtage.arrays import Array
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import factorised
from virtage.importing.evidence.assets import settle_asset
from virtage.importing.evidence.times import settle_time
from virtage.importing.evidence.types import doubt_a_full_grid, says_nothing, settle_type
from virtage.importing.ledger import USED, Ledger
from virtage.importing.meanings import counts, layouts
from virtage.importing.meanings.assets import check_lengths, listed_assets, read_assets
from virtage.importing.meanings.clock import Clock, limit, read_clock
from virtage.importing.meanings.codes import is_reading, read_types
from virtage.importing.meanings.details import read_actions, read_degrees, read_details
from virtage.importing.meanings.filters import read_filters
from virtage.importing.meanings.statuses import read_omissions, read_statuses
from virtage.importing.orders import Orders, Reading
from virtage.importing.schemas import BLANK, Code
from virtage.refusals import refusal

ONE_ASSET = "asset"
_MOST_ORDERS = 3_000_000


def _assets(roles: Roles, times: Array, stand_in: str | None, ledger: Ledger) -> Array:
    if stand_in:
        roles.prefer("asset", None)
        return np.full(len(roles.table), stand_in, object)
    settle_asset(roles, np.unique(times, return_inverse=True)[1], ledger)
    if (assets := read_assets(roles, times, ledger)) is not None:
        return assets
    ledger.warn(
        "no_asset_column",
        "No column names an asset, so all rows are one asset's; if one does, set asset_column.",
    )
    return np.full(len(roles.table), ONE_ASSET, object)


def _meanings(
    roles: Roles, owners: Array, clock: Clock, spells: bool, several: bool, ledger: Ledger
) -> tuple[Array, list[Code]]:
    flag = layouts.end_flag(roles, owners, clock.times, spells)
    if flag:
        roles.give("end", flag[0])
    else:
        settle_type(roles, ledger)
    meanings, codes = read_types(roles, several, ledger)
    if roles["meter"]:
        meanings = np.where(is_reading(roles), "reading", meanings)
    if flag:
        meanings = np.where(flag[1], "end", meanings)
        codes = codes or [
            Code(
                code=str(flag[0].texts[own][0]),
                count=int(own.sum()),
                meaning="end" if own is flag[1] else "CM",
            )
            for own in (~flag[1] & ~flag[0].blank, flag[1])
        ]
    return meanings, codes


def _outside_the_rest(filtered: Array, times: Array) -> Array:
    """A filter on dates or years closes the record: what it leaves out lies beyond the rest."""
    kept = times[~filtered & np.isfinite(times)]
    outside = filtered & ((times < kept.min(initial=np.inf)) | (times > kept.max(initial=-np.inf)))
    return np.asarray(outside & (outside.sum() >= 0.9 * filtered.sum()))


def _multiplied(orders: Orders, times: Array) -> Orders:
    if times.sum() > _MOST_ORDERS:
        raise refusal("/file", f"the rows stand for over {_MOST_ORDERS:,} orders; split the fleet")
    return orders.repeated(times)


def _one_asset_each(orders: Orders, ledger: Ledger) -> Orders:
    names, places = factorised(orders.assets.tolist())
    if lists := listed_assets(set(names)):
        ledger.warn(
            "several_assets",
            f"{len(lists):,} different cell(s) list several assets. Each of those gets the order, "
            "and an equal share of its cost and downtime.",
        )
        parts = [lists.get(name, [name]) for name in names]
        orders = _multiplied(orders, np.array([len(each) for each in parts])[places])
        orders.assets = np.array([name for at in places.tolist() for name in parts[at]], object)
    check_lengths(orders.assets)
    return orders


def _one_failure_each(roles: Roles, owners: Array, reading: Reading, ledger: Ledger) -> None:
    """Turn rows that count a period's failures, or name only their month, into dated orders."""
    orders = reading.orders
    periodic = roles["count"] is not None and counts.are_periods(roles, owners, orders.times)
    counts.settle_count(roles, owners, orders.times, periodic, ledger)
    numbers = counts.read_counts(roles)
    if periodic:
        orders.drop(counts.are_sums(owners, orders.times, numbers), "total_row")
    # In a log of orders, PM with no failure beside it was still done.
    counted = ("CM", "PM", "unknown") if periodic and roles["type"] else ("CM",)
    orders.seal((numbers == 0) & np.isin(orders.meanings, counted), "no_event")
    dated = orders.sighted & np.isfinite(orders.times)
    if not dated.any() or not (roles.by_month or (numbers > 1).any()):
        return
    starts, lengths = counts.periods_of(orders.times[dated], roles)
    reading.periods = starts.min(), (starts + lengths).max() - 1
    events = np.isin(orders.meanings, ("CM", "PM", "unknown")) & (orders.fates == USED)
    times = np.where(events, numbers, 1).clip(1)
    periods = np.zeros((2, len(times)))
    periods[:, dated] = starts, lengths
    starts, lengths, events = (np.repeat(each, times) for each in (*periods, events))
    orders = reading.orders = _multiplied(orders, times)
    keys = zip(orders.assets[events], starts[events], orders.meanings[events], strict=True)
    orders.times[events] = counts.scattered(factorised(keys)[1], starts[events], lengths[events])
    ledger.warn(
        "counts_by_period",
        "The rows give a period's failures, and not their dates, so each is put on a day of its "
        "period at random. Counts and rates hold; what is said of wear and of repairs does not.",
    )


def read_orders(
    roles: Roles, source: int, several: bool, stand_in: str | None, ledger: Ledger
) -> Reading:
    """`stand_in` names the asset of a table that has no column for it."""
    settle_time(roles, ledger)
    options, table, clock = roles.options, roles.table, read_clock(roles, None, ledger)
    assets = _assets(roles, clock.times, stand_in, ledger)
    owners, entries = factorised(assets.tolist())[1], np.full(len(table), np.nan)
    totals = layouts.totals(roles, owners, clock)
    if spells := layouts.start_stop(roles, owners, ledger):
        clock = clock._replace(kind="date" if roles.dated else "age", times=spells.stops)
        entries = spells.starts
    meanings, codes = _meanings(roles, owners, clock, spells is not None, several, ledger)
    if clock.kind == "date" and not spells:
        clock = read_clock(roles, meanings == "PM", ledger) if len(roles.all("time")) > 1 else clock
    elif not spells:
        clock = layouts.as_ages(roles, owners, clock, ~totals, meanings, ledger)

    by_date = clock.days is not None and "-" in (options.since or options.until or "")[1:]
    gauge = clock.days if by_date and clock.days is not None else clock.times
    since, until = (
        limit(getattr(options, name), name, by_date or clock.kind == "date")
        for name in ("since", "until")
    )
    if since is not None and until is not None and until <= since:
        raise refusal("/until", "it must come after since")
    statuses, (filtered, with_asset) = read_statuses(roles, ledger), read_filters(roles, ledger)
    early = gauge < (-np.inf if since is None else since)
    late = (gauge > (np.inf if until is None else until)) & (meanings != "end")
    # A left join of the register lists an asset that never failed, with nothing beside it.
    alone = (np.bincount(owners, ~clock.blank)[owners] == 0) & (
        (meanings == "")
        | (roles["type"] is None)
        | (roles["type"] is not None and roles["type"].blank)
    )
    idle = alone & (assets != "") & (clock.kind == "date" or until is not None) & ~totals
    # A failure has happened, though its repair be under way.
    counted = {"failures": meanings == "CM", "all": True}.get(options.unfinished or "", False)
    statuses = np.where((statuses == "unfinished") & counted, "done", statuses)
    undone = ((statuses == "cancelled") | (statuses == "unfinished")) & ~idle

    orders = Orders(
        sources=np.full(len(table), source),
        rows=table.numbers,
        fates=np.full(len(table), USED),
        assets=assets,
        times=clock.times.copy(),
        entries=entries,
        meanings=np.where(idle, "listed", meanings),
        sighted=~idle,
        listed=(idle | (undone & np.isfinite(gauge) & ~early & ~late & (clock.kind == "date")))
        & (assets != "")
        & ~with_asset,
        actions=read_actions(roles, owners, meanings == "PM"),
        degrees=read_degrees(roles, ledger),
        details=read_details(roles, ledger),
    )
    if (typed := roles["type"]) and not roles.is_worded:
        orders.details["code"] = np.where(typed.blank, BLANK, typed.texts)
    orders.drop(totals, "total_row")
    orders.drop(with_asset, "filtered")
    for status in ("cancelled", "unfinished"):
        orders.drop(undone & (statuses == status), status)
    orders.drop(clock.blank & ~idle, "no_time")
    orders.drop(np.isnan(clock.times + gauge) & ~idle, "unreadable_time")
    orders.drop(assets == "", "no_asset")
    orders.drop(early, "before_since")
    orders.drop(late, "after_until")
    filtered &= ~np.isin(orders.meanings, ("start", "end", "listed"))
    orders.seal(filtered, "filtered")
    orders.seal(read_omissions(roles, meanings == "CM", ledger), "not_performed")
    reading = Reading(orders, clock.kind, codes, *((None, None) if by_date else (since, until)))
    if clock.kind == "date":
        orders.drop(_outside_the_rest(filtered & ~with_asset, clock.times), "filtered")
        if roles["type"] is None and roles.holds in ("orders", "failures"):
            orders.seal(says_nothing(roles) & ~idle, "no_event")
            failed = (orders.fates == USED) & (orders.meanings == "CM")
            doubt_a_full_grid(roles, owners, np.where(failed, clock.times, np.nan), ledger)
        _one_failure_each(roles, owners, reading, ledger)
    reading.orders = _one_asset_each(reading.orders, ledger)
    return reading
