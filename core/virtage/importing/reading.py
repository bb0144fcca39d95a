"""One reading of the tables, under one set of options: from their rows to a fleet."""

import dataclasses
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from virtage import limits
from virtage.arrays import Array
from virtage.errors import Notice, quoted, some_of
from virtage.histories.calendar import UNITS_PER_DAY
from virtage.histories.fleet import Fleet
from virtage.importing.account import described
from virtage.importing.columns import headers as h
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import factorised
from virtage.importing.events import build_fleet, places, sightings
from virtage.importing.evidence import coverage
from virtage.importing.evidence.assets import doubt_single_orders
from virtage.importing.evidence.losses import doubt_losses
from virtage.importing.ledger import FATES, USED, Ledger
from virtage.importing.meanings import assets as naming
from virtage.importing.meanings.attributes import read_covariates, read_traits
from virtage.importing.meanings.codes import code_key, listed, settle_codes
from virtage.importing.meanings.filters import conditions, read_filters
from virtage.importing.meanings.layouts import says_total
from virtage.importing.meanings.meters import mend_meters
from virtage.importing.orders import Orders, Reading
from virtage.importing.register import asked_restarts, read_facts
from virtage.importing.repeats import drop_recounted, drop_superseded
from virtage.importing.rows import read_orders
from virtage.importing.schemas import Code, Unit
from virtage.importing.span import settle_span
from virtage.importing.tables import Tables
from virtage.importing.windows import find_windows
from virtage.refusals import RefusalError, refusal


class Gathered(NamedTuple):
    """All tables' rows, as each was read. Nothing has yet been judged beside the rest."""

    reading: Reading
    facts: naming.Facts
    listed: list[str]  # the assets of the registers
    periods: list[tuple[float, float]]  # of the tables whose rows are counts
    warnings: list[Notice]  # so far


class Outcome(NamedTuple):
    """What a reading gave."""

    fleet: Fleet
    orders: Orders
    codes: list[Code]
    unit: Unit | None
    gathered: Gathered


def _all_codes(readings: list[Reading], tables: Tables, ledger: Ledger) -> list[Code]:
    options = ledger.options
    found: dict[str, Code] = {}
    for code in (each for reading in readings for each in reading.codes):
        if found.setdefault(code.code, code) is not code:
            found[code.code].count += code.count
    codes = sorted(found.values(), key=lambda each: -each.count)
    if (options.cm or options.pm) and not codes:
        raise refusal(
            "/type_column",
            f"no column holds these codes; set type_column: {tables.main.table.listing()}",
        )
    present = {
        code_key(text)
        for each in tables.orders
        if (column := each["type"])
        for text in set(column.texts.tolist())
    }
    present |= set(map(code_key, found))
    for option, asked in (("cm", options.cm), ("pm", options.pm)):
        absent = [code for code in asked if code_key(code) not in present]
        if absent and option == "cm" and len(absent) == len(asked):
            detail = (
                f"no row has the code {quoted(absent[0])}; the file has {listed(codes)}. Repeat "
                "cm for several"
            )
            raise refusal("/cm", detail, codes=[vars(each) for each in codes])
        if absent:
            ledger.warn("code_not_found", f"No row has the {option} code {quoted(absent[0])}.")
    return codes


def _read_all(tables: Tables, ledger: Ledger) -> list[Reading]:
    """The main table comes first, as its dates are the likeliest to show their order."""
    readings, several = {}, len(tables.orders) > 1
    for source, roles in sorted(
        enumerate(tables.orders), key=lambda pair: pair[1] is not tables.main
    ):
        sheet = roles.table.sheet
        stand_in = sheet.short_name if tables.by_name else None
        try:
            readings[source] = read_orders(roles, source, several, stand_in, ledger)
            if roles.dated != tables.main.dated:
                raise refusal(
                    "/time_column", "one table has dates and another ages; give all the same"
                )
        except RefusalError as error:
            error.members = {**described(roles), **error.members}
            raise (
                error.within(f"in {quoted(sheet.name)}") if several or sheet.title else error
            ) from None
    return [readings[source] for source in sorted(readings)]


def _unify_names(readings: list[Reading], ledger: Ledger) -> dict[str, str]:
    """One spelling for each asset. Returns the assets by name, and by their loose keys."""
    known: dict[str, str] = {}
    for reading in sorted(readings, key=lambda each: -len(each.orders.rows)):
        own = set(reading.orders.assets.tolist())
        # One system exports 000123 where another has 123.
        reading.orders.assets = naming.renamed(
            reading.orders.assets,
            {name: known.get(naming.loose_key(name), name) for name in own - set(known.values())}
            if known
            else {},
        )
        if len(readings) > 1 or not known:
            keys = {name: naming.loose_key(name) for name in sorted(own)}
            counts = Counter(keys.values())
            known = {key: name for name, key in keys.items() if counts[key] == 1} | known
    names = np.concatenate([each.orders.assets for each in readings]).tolist()
    spelled = naming.usual_names(names, ledger)
    for reading in readings:
        reading.orders.assets = naming.renamed(reading.orders.assets, spelled)
    return {naming.loose_key(name): usual for name, usual in spelled.items()} | spelled


def enter(ledger: Ledger, roles: Roles, rows: Array, fates: Array, several: bool) -> None:
    unread = roles.table.unread
    rows = np.concatenate([rows, *unread.values()]).astype(int)
    fates = np.concatenate([fates, *([FATES[reason]] * len(own) for reason, own in unread.items())])
    ledger.enter(roles.table.sheet.name if several else None, rows, fates)


def describe_assets(
    roles: Roles, assets: Array, facts: naming.Facts, dated: bool, tidy: bool, ledger: Ledger
) -> None:
    read_facts(roles, assets, facts, dated, roles.holds == "register", ledger)
    read_traits(roles, assets, facts, ledger)
    read_covariates(roles, assets, tidy, facts, ledger)


def assets_by_row(orders: Orders) -> Array:
    """A row that lists several assets, or is a total, describes none."""
    _, firsts = np.unique(orders.rows, return_index=True)
    lasts = np.append(firsts[1:], len(orders.rows)) - 1
    plain = (orders.assets[firsts] == orders.assets[lasts]) & (
        orders.fates[firsts] != FATES["total_row"]
    )
    return np.where(plain, orders.assets[firsts], "")


def read_register(
    roles: Roles,
    dated: bool,
    orders: Orders,
    known: dict[str, str],
    facts: naming.Facts,
    ledger: Ledger,
) -> tuple[Array, Array]:
    """Return each row's asset, and its fate so far."""
    own = naming.read_assets(roles, None, ledger)
    assert own is not None
    naming.check_lengths(own)
    own = naming.renamed(own, {name: _known_as(name, known) for name in set(own.tolist())})
    filtered, totals = read_filters(roles, ledger)[0], roles.table.columns[0].read(says_total, bool)
    totals &= places(own, list(known.values())) < 0
    own = np.where(totals, "", own)
    describe_assets(roles, own, facts, dated, False, ledger)
    unwanted = places(orders.assets, own[filtered].tolist()) >= 0
    orders.drop(unwanted, "filtered")
    orders.listed &= ~unwanted
    # An asset that `where` took out of the orders stays out.
    gone = set(orders.assets[orders.fates == FATES["filtered"]].tolist())
    filtered |= places(own, list(gone - set(orders.assets[orders.sighted].tolist()))) >= 0
    reasons = [FATES[each] for each in ("total_row", "no_asset", "filtered")]
    return own, np.select([totals, own == "", filtered], reasons, USED)


def _known_as(name: str, known: dict[str, str]) -> str:
    return known.get(name) or known.get(naming.loose_key(name), name)


def _extend_filters(tables: Tables, orders: Orders, ledger: Ledger) -> None:
    """A rule on the assets holds in the tables that lack its column too, by the others' word."""
    for header in {header for header, _ in conditions(ledger.options)}:
        having = np.array([bool(each.table.named(header)) for each in tables.orders])
        if having.all() or not having.any():
            continue
        judged = having[orders.sources]
        passed = set(orders.assets[judged & orders.sighted].tolist())
        failed = set(orders.assets[judged & (orders.fates == FATES["filtered"])].tolist()) - passed
        unwanted = ~judged & (places(orders.assets, list(failed)) >= 0)
        orders.drop(unwanted, "filtered")
        orders.listed &= ~unwanted
        lacking = [
            x.table.sheet.label for x, has in zip(tables.orders, having, strict=True) if not has
        ]
        ledger.warn(
            "where_not_everywhere",
            f"{some_of(lacking)} has no column {quoted(header)}. Its rows are left out only "
            "for the assets that the rule wholly leaves out elsewhere.",
        )


def _mend_meters(orders: Orders, ledger: Ledger) -> None:
    if "meter" in orders.details:
        owners, readings = factorised(orders.assets.tolist())[1], orders.details["meter"]
        days = np.where(orders.sighted, orders.times, np.nan)
        orders.details["meter"] = mend_meters(orders.assets, owners, days, readings, ledger)


def _meter_unit(tables: Tables) -> str | None:
    headers = [column.header for each in tables.orders if (column := each["meter"])]
    return next(
        (unit for x in headers for unit, words in h.METER_UNITS.items() if x in words), None
    )


def settle(gathered: Gathered, unit: Unit | None, ledger: Ledger) -> tuple[Fleet | None, Orders]:
    """Judge the orders together. Return the fleet, if any row gives an event, and their fates."""
    reading = dataclasses.replace(gathered.reading, orders=gathered.reading.orders.to_judge())
    facts, orders, options = gathered.facts, reading.orders, ledger.options
    facts = dataclasses.replace(facts, traits=defaultdict(dict, facts.traits))
    if dated := reading.kind == "date":
        settle_span(reading, gathered.periods, ledger)
        _mend_meters(orders, ledger)
    if not orders.sighted.any():
        return None, orders
    seen = sightings(orders, gathered.listed)
    facts.restart = facts.restart | asked_restarts(options, list(seen), dated)
    windows = find_windows(seen, facts, reading, ledger)
    scale = UNITS_PER_DAY[options.unit] if dated else 1.0
    return build_fleet(reading, windows, facts, scale, unit, ledger), orders


def read_tables(tables: Tables, ledger: Ledger) -> Outcome:
    """Read them as the ledger's options say, and enter every row and every doubt in it."""
    main, options, facts = tables.main, ledger.options, naming.Facts()
    readings = _read_all(tables, ledger)
    codes, known = _all_codes(readings, tables, ledger), _unify_names(readings, ledger)
    for roles, part in zip(tables.orders, readings, strict=True):
        assets = assets_by_row(part.orders)
        describe_assets(roles, assets, facts, roles.dated, part.kind == "age", ledger)
    drop_recounted(readings)
    reading = readings[tables.orders.index(main)]
    orders = reading.orders = Orders.joined([each.orders for each in readings])
    if typed := main["type"] or next(filter(None, (x["type"] for x in tables.orders)), None):
        orders.meanings = settle_codes(typed.header, orders.meanings, codes, ledger)
        kinds = [each.code for each in codes if each.meaning == "PM"]
        if 1 < len(kinds) <= limits.ACTIONS and (orders.actions == "").all() and not typed.is_prose:
            ledger.warn(
                "one_kind_of_pm",
                f"{some_of(kinds)} are taken as one kind of PM. If each has its own interval, set "
                f"action_column to {quoted(typed.header)}.",
            )
    _extend_filters(tables, orders, ledger)
    for roles in tables.registers:
        named = roles.table.named(main["plant"].header) if main["plant"] else None
        if named is not None and (plant := roles["plant"] or next(iter(named), None)):
            roles.ranked["plant"] = [(np.inf, plant)]
    registers = [
        read_register(each, main.dated, orders, known, facts, ledger) for each in tables.registers
    ]
    facts.traits["parent"] = {k: _known_as(v, known) for k, v in facts.traits["parent"].items()}
    if main.dated:
        drop_superseded(orders)
    elif any(options.unobserved):
        raise refusal("/unobserved", "it needs dates, and these times are ages; leave it out")
    time = main["time"]
    unit: Unit | None = (
        options.unit if main.dated else "hours" if time and time.is_durations else None
    )
    listed = [name for own, fates in registers for name in own[fates == USED]]
    periods = [each.periods for each in readings if each.periods]
    gathered = Gathered(reading, facts, listed, periods, list(ledger.warnings))
    fleet, orders = settle(gathered, unit, ledger)
    several = len(tables.orders) + len(tables.registers) > 1
    for source, roles in enumerate(tables.orders):
        own = orders.sources == source
        enter(ledger, roles, orders.rows[own], orders.fates[own], several)
        doubt_losses(roles, orders.fates[own], orders.meanings[own], ledger)
        doubt_single_orders(roles, orders.assets[own & orders.sighted], ledger)
    if fleet is None:
        reasons = "; ".join(each.message for each in ledger.skipped) or "it holds no repairs or PM"
        detail = f"no row gives an event: {reasons}. Check the columns and codes"
        raise refusal("/file", f"{detail}: {main.table.listing()}")
    for roles, (assets, fates) in zip(tables.registers, registers, strict=True):
        fates[(fates == USED) & (places(assets, fleet.ids) < 0)] = FATES["never_in_service"]
        enter(ledger, roles, roles.table.numbers, fates, True)
    if main.dated and not np.isin(orders.meanings, ("start", "end")).any():
        failures = orders.times[(orders.meanings == "CM") & (orders.fates == USED)]
        coverage.doubt_a_leap(failures, orders.times[orders.sighted], fleet.unobserved, ledger)
    fleet = dataclasses.replace(fleet, meter_unit=_meter_unit(tables))
    return Outcome(fleet, orders, codes, unit, gathered)
