"""Tells what a reading did with every file, sheet, column and row."""

import statistics
from typing import TYPE_CHECKING, Any

import numpy as np

from virtage.errors import quoted
from virtage.garbage import uncollected
from virtage.histories.calendar import UNITS_PER_DAY, iso
from virtage.histories.fleet import Fleet
from virtage.importing.cells.text import text_of
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import Column
from virtage.importing.columns.scores import KNOWN
from virtage.importing.ledger import Ledger
from virtage.importing.schemas import Dataset, RowCounts, Skipped, SourceRead, Unused
from virtage.importing.tables import Tables
from virtage.importing.tidy import Rows, skipped_rows

if TYPE_CHECKING:
    from virtage.importing.reading import Outcome

_HORIZON_DAYS = 90
_PURPOSES = ("asset", "time", "type", "group", "status", "in_service")


def _columns(roles: Roles) -> dict[str, str | None]:
    chosen = {purpose: column.header for purpose in roles.ranked if (column := roles[purpose])}
    return {**dict.fromkeys(_PURPOSES), **chosen}


def described(roles: Roles) -> dict[str, Any]:
    """Describe a table, so that a page can offer the choices."""
    choices = {purpose: choice for purpose in roles.ranked if (choice := roles.choice(purpose))}
    return {
        "headers": roles.table.headers,
        "columns": _columns(roles),
        "choices": choices,
        "sample": roles.table.first_rows(),
    }


def failures_of(fleet: Fleet) -> int:
    """Count the failures on record, with those that open one."""
    orders = fleet.orders
    return len(fleet.times) - fleet.preventive + int((orders.is_opening & orders.is_first).sum())


def dates_of(fleet: Fleet) -> list[str]:
    """Return the record's first and last date, or nothing for a record in ages."""
    if fleet.origins is None:
        return []
    scale = UNITS_PER_DAY[fleet.unit or "days"]
    first, last = fleet.origins + fleet.starts / scale, fleet.origins + fleet.ends / scale
    return [iso(first.min()), iso(last.max())]


def _why_unused(roles: Roles, column: Column) -> str:
    if not column.filled:
        return "It is empty."
    for purpose, ranked in roles.ranked.items():
        if any(each is column and 2 * x > min(ranked[0][0], KNOWN) for x, each in ranked[1:]):
            taken = quoted(ranked[0][1].header)
            return f"{taken} serves better for the {purpose.replace('_', '-')}."
    if column.distinct == 1 and len(roles.table) > 1:
        return "It is the same on every row."
    return "Neither its header nor its cells say that it is anything that Virtage uses."


def _unused(roles: Roles) -> list[Unused]:
    table, free = roles.table, set(roles.free())
    source, above = table.sheet.name or None, table.above
    found = [
        Unused(
            kind="column",
            name=each.header or f"Column {each.place + 1}",
            source=source,
            reason=_why_unused(roles, each),
        )
        for each in table.columns
        if each in free or (each.header and not each.filled)
    ]
    if above:
        name = f"{above[0]} to {above[-1]}" if len(above) > 1 else str(above[0])
        found.append(
            Unused(kind="rows", name=name, source=source, reason="They are above the header.")
        )
    return found


def _source(roles: Roles, days: np.ndarray) -> SourceRead:
    return SourceRead(
        name=roles.table.sheet.name,
        role="register" if roles.holds == "register" else "orders",
        rows=len(roles.table),
        columns=_columns(roles),
        holds=roles.holds,
        first_date=iso(days.min()) if len(days) else None,
        last_date=iso(days.max()) if len(days) else None,
    )


def figures(fleet: Fleet, rows: RowCounts, of_rows: str) -> dict[str, Any]:
    """Return a dataset's counts, dates and summary. `of_rows` begins the sentence on the rows."""
    failures, dates = failures_of(fleet), dates_of(fleet)
    return {
        "summary": f"{len(fleet):,} asset(s), {failures:,} failures and {fleet.preventive:,} PM"
        f"{', from {} to {}'.format(*dates) if dates else ''}. {of_rows}, "
        f"{rows.used:,} are used, {rows.merged:,} merged and {rows.skipped:,} skipped.",
        "systems": len(fleet),
        "failures": failures,
        "preventive": fleet.preventive,
        "first_date": dates[0] if dates else None,
        "last_date": dates[1] if dates else None,
        "rows": rows,
    }


def account(tables: Tables, outcome: "Outcome", ledger: Ledger) -> Dataset:
    """Close the ledger, and return the account of the import."""
    (fleet, orders, codes, unit, _), main = outcome, described(tables.main)
    if not tables.main.table.has_header:
        ledger.warn(
            "no_header",
            "The file has no header row, so its columns were told apart by what they hold.",
        )
    for purpose in ("asset", "time"):
        choice, option = main["choices"].get(purpose), f"{purpose}_column"
        if choice and choice.confidence == "unsure" and option not in ledger.doubts:
            message = f"{quoted(choice.column)} is only a guess for the {purpose}"
            ledger.warn("unsure_column", f"{message}; if it is wrong, set {option}.")
    rows, dates = ledger.close(), dates_of(fleet)
    typical = statistics.median((fleet.ends - fleet.starts).tolist()) or 1.0
    dated = orders.sighted & bool(dates)
    return Dataset(
        **figures(fleet, rows, f"Of {rows.total:,} rows"),
        warnings=ledger.warnings,
        unit=unit,
        suggested_horizon=_HORIZON_DAYS * UNITS_PER_DAY[unit or "days"]
        if dates
        else float(f"{typical / 10:.1g}"),
        codes=codes,
        sources=[
            _source(each, orders.times[dated & (orders.sources == at)])
            for at, each in enumerate((*tables.orders, *tables.registers))
        ],
        unused=ledger.unused
        + [x for each in (*tables.orders, *tables.registers) for x in _unused(each)],
        skipped=ledger.skipped,
        **main,
    )


@uncollected()
def left_out(tables: Tables, skipped: list[Skipped]) -> tuple[list[str], Rows]:
    """Return the rows that were merged or skipped: each with its reason, and then its cells."""
    headers, rows = skipped_rows(skipped)
    by_name = {each.table.sheet.name: each.table for each in (*tables.orders, *tables.registers)}
    names: dict[tuple[str, int], int] = {}
    places = {
        name: [
            names.setdefault((header, table.headers[:at].count(header)), len(names))
            for at, header in enumerate(table.headers)
        ]
        for name, table in by_name.items()
    }
    moved = {name: table.by_number() for name, table in by_name.items()}
    for row in rows:
        name = row[0] or tables.main.table.sheet.name
        own, cells = places[name], moved[name].get(row[1]) or by_name[name].sheet.rows[row[1] - 1]
        spread = [""] * len(names)
        for place, cell in zip(own, cells, strict=False):
            spread[place] = cell if type(cell) in (str, float, int) else text_of(cell)
        row += spread + list(map(text_of, cells[len(own) :]))
    return headers + [header for header, _ in names], rows
