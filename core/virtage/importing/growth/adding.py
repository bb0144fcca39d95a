"""Adds later orders to a dataset's book, and settles the whole afresh."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.errors import InputError, pointer, quoted, some_of
from virtage.garbage import uncollected
from virtage.histories.calendar import iso
from virtage.histories.fleet import Fleet
from virtage.importing.account import figures, left_out
from virtage.importing.cells.text import plain
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import factorised
from virtage.importing.containers.files import read_sheets
from virtage.importing.containers.sheet import File, Sheet
from virtage.importing.events import places
from virtage.importing.growth import codes as new_codes
from virtage.importing.growth.book import Book, without_descriptions
from virtage.importing.growth.layout import Layout, layout_of
from virtage.importing.growth.request import NewOrders, UpdateOptions, as_table
from virtage.importing.ledger import FATES, Ledger
from virtage.importing.meanings import assets as naming
from virtage.importing.meanings.clock import limit
from virtage.importing.meanings.codes import code_key
from virtage.importing.orders import Orders, Reading
from virtage.importing.reading import (
    Gathered,
    assets_by_row,
    describe_assets,
    enter,
    read_register,
    settle,
)
from virtage.importing.rows import read_orders
from virtage.importing.schemas import Code, Dataset, Update
from virtage.importing.tables import Tables, find_tables
from virtage.importing.tidy import Rows
from virtage.refusals import refusal

_NO_NUMBER = {"", "0", "na", "none", "null"}
_LABELS = "mode", "component", "position"


class Grown(NamedTuple):
    book: Book
    fleet: Fleet
    dataset: Dataset
    left_out: Callable[[], tuple[list[str], Rows]]


def _spelled(values: Array, known: list[str], key: Callable[[str], str]) -> Array:
    """Return the texts in the spelling that the dataset has for them."""
    unknown = set(values.tolist()).difference(known)
    usual = {key(each): each for each in known} if unknown else {}
    return naming.renamed(values, {each: usual.get(key(each), each) for each in unknown})


def _has_rows(sheet: Sheet, layouts: list[Layout]) -> bool:
    """A night without orders may send nothing, or only the header."""
    filled = [row for row in sheet.rows[:50] if any(str(each).strip() for each in row)]
    last = {str(each).strip() for each in filled[-1]} if filled else set()
    return bool(filled) and (
        len(sheet.rows) > 50 or not any(last >= set(x.headers) for x in layouts)
    )


class _Update:
    """The book is changed in place, and is to be thrown away if anything is refused."""

    def __init__(self, book: Book, earlier: Dataset, options: UpdateOptions) -> None:
        self.book, self.codes = (
            book,
            {each.code: dataclasses.replace(each) for each in earlier.codes},
        )
        self.until = limit(options.until, "until", True)
        self._answer(options)
        order = options.date_order or book.options.date_order
        self.ledger = Ledger(
            dataclasses.replace(book.options, until=options.until, date_order=order)
        )
        self.ledger.date_order = book.date_order
        self.assets = factorised(book.orders.assets.tolist())
        self.read: list[tuple[Roles, Orders]] = []
        self.registers: list[tuple[Roles, Array]] = []

    def _answer(self, options: UpdateOptions) -> None:
        """A list of codes that is given must be whole, so it takes in those known so far."""
        book = self.book
        given = [(x, own) for x in ("cm", "pm", "ignore") for own in getattr(options, x)]
        for option, text in given:
            if {x for x, own in given if code_key(own) == code_key(text)} != {option}:
                raise refusal(f"/{option}", f"{quoted(text)} is given two meanings; choose one")
            key, meaning = code_key(text), "other" if option == "ignore" else option.upper()
            same = [each for each in self.codes.values() if code_key(each.code) == key]
            for code in same or [
                self.codes.setdefault(text, Code(code=text, count=0, meaning=None))
            ]:
                code.meaning = meaning  # type: ignore[assignment]
            book.open_codes = [each for each in book.open_codes if code_key(each) != key]
            if "code" in book.orders.details and same:
                chosen = places(book.orders.details["code"], [each.code for each in same]) >= 0
                book.orders.meanings[chosen] = meaning
        for side in ("cm", "pm") * bool(given):
            own = [each.code for each in self.codes.values() if each.meaning == side.upper()]
            rest = set(getattr(book.options, side)) - {text for _, text in given}
            setattr(book.options, side, sorted(rest.union(own)))

    def _count_codes(self, found: list[Code]) -> None:
        self.book.open_codes += new_codes.unexplained(found, list(self.codes.values()))
        for code in found:
            self.codes.setdefault(code.code, dataclasses.replace(code, count=0)).count += code.count

    def _named(self, assets: Array) -> Array:
        is_loose = self.book.options.like_names == "joined"
        known = [*self.assets[0], *self.book.listed]
        key = naming.loose_key if is_loose else naming.spelling_key
        return _spelled(naming.one_spelling(assets), known, key)

    def _read_orders(self, roles: Roles, layout: Layout, source: int) -> None:
        book, ledger = self.book, self.ledger
        stand_in = roles.table.sheet.short_name if layout.by_name else None
        reading = read_orders(roles, source, False, stand_in, ledger)
        if reading.periods:
            raise refusal("/file", "rows that count several failures cannot be added; upload all")
        orders = without_descriptions(reading.orders, book.rules)
        orders.assets = self._named(orders.assets)
        orders.meanings = np.where(orders.meanings == "unknown", "other", orders.meanings)
        groups = dict(book.facts.groups)
        describe_assets(roles, assets_by_row(orders), book.facts, True, False, ledger)
        # As in one export, an asset's first order gives its group. JSON may move it.
        book.facts.groups |= groups if layout in book.layouts else {}
        self._count_codes(reading.codes * (not layout.is_worded))
        self.read.append((roles, orders))

    def read_files(self, files: list[File]) -> None:
        book, ledger = self.book, self.ledger
        sheets = [x for file in files if file.content for x in read_sheets([file], ledger)]
        sheets = [each for each in sheets if _has_rows(each, book.layouts)]
        for table in find_tables(sheets, ledger) if sheets else ():
            layout = book.layouts[source := layout_of(table, book.layouts, book.options)]
            roles = layout.roles(table, ledger.options, ledger)
            if layout.holds != "register":
                self._read_orders(roles, layout, source)
                continue
            known = {naming.loose_key(x): x for x in self.assets[0]} | {
                x: x for x in self.assets[0]
            }
            assets, fates = read_register(roles, True, book.orders, known, book.facts, ledger)
            book.listed = list(dict.fromkeys([*book.listed, *assets[fates < 0].tolist()]))
            self.registers.append((roles, fates))

    def read_json(self, given: NewOrders) -> None:
        for at, system in enumerate(given.get("systems", ())):
            if not str(system.get("id", "")).strip():
                raise InputError(pointer("systems", at, "id"), "name the asset")
            for place, event in enumerate(system.get("events", ())):
                path = pointer("systems", at, "events", place, "time")
                try:
                    limit(str(event["time"]) if isinstance(event["time"], str) else "?", "", True)
                except InputError:
                    raise InputError(path, "give an ISO date such as 2024-03-31") from None
        if given.get("systems"):
            file, layout = as_table(given)
            own = self.ledger.options
            # Its types may be the site's codes, and its columns are none that a rule names.
            options = dataclasses.replace(
                own,
                cm=[*own.cm, "CM"] * bool(own.cm),
                pm=[*own.pm, "PM"] * bool(own.pm),
                where=[],
                downtime_unit="hours",
                plant_column="",
                unfinished="all",
            )
            (table,) = find_tables(read_sheets([file], self.ledger), Ledger(options))
            kinds = [each.holds for each in self.book.layouts]
            source = next((kinds.index(x) for x in ("orders", "failures") if x in kinds), 0)
            self._read_orders(layout.roles(table, options, self.ledger), layout, source)

    def _replaced(self, fresh: Orders, cancelled: list[str]) -> tuple[Array, int]:
        """Mark the book's orders that these take the place of, and count those that do so.

        An order without a number is known by its asset, day and type.
        """
        old, book = self.book.orders, self.book
        by_table = {"pm", "failures"} <= {each.holds for each in book.layouts}

        def keys(orders: Orders, rows: Array) -> list[tuple[object, ...]]:
            numbers = orders.details["id"][rows] if "id" in orders.details else [""] * len(rows)
            own = numbers, orders.assets[rows], orders.times[rows], orders.meanings[rows]
            return [
                (asset, time * (meaning not in ("start", "end")), meaning)
                if plain(number) in _NO_NUMBER or ("id" not in old.details)
                else (number, by_table and meaning == "PM", book.numbers_recur and time)
                for number, asset, time, meaning in zip(*own, strict=True)
            ]

        wanted = keys(fresh, np.flatnonzero(fresh.fates != FATES["after_until"]))
        touched = set(fresh.assets.tolist())
        maybe = np.array([each in touched for each in self.assets[0]], bool)[self.assets[1]]
        maybe &= (
            np.isin(old.times, fresh.times) | ~np.isin(old.meanings, ("CM", "PM"))
            if maybe.any()
            else False
        )
        marked = np.zeros(len(maybe), bool)
        if "id" in old.details:
            numbers = {*fresh.details.get("id", ()), *cancelled} - {""}
            maybe |= np.array([each in numbers for each in old.details["id"].tolist()], bool)
            marked[maybe] = [each in cancelled for each in old.details["id"][maybe].tolist()]
        if unknown := set(cancelled).difference(old.details["id"][marked] if marked.any() else ()):
            message = f"The dataset has no order {some_of(sorted(unknown))} to cancel."
            self.ledger.warn("unknown_orders", message)
        found, sent = keys(old, np.flatnonzero(maybe)), set(wanted)
        marked[maybe] |= np.array([each in sent for each in found], bool)
        return marked, sum(map(set(found).__contains__, wanted))

    def merge(self, cancelled: list[str]) -> tuple[Array, Update]:
        """Put the orders in the book. Return the place there of each that was read, and counts."""
        book, old = self.book, self.book.orders
        fresh = Orders.joined([*(own for _, own in self.read)] or [old.taken(np.zeros(0, int))])
        for name in set(_LABELS) & set(fresh.details) & set(old.details):
            known = list(set(old.details[name].tolist()))
            fresh.details[name] = _spelled(fresh.details[name], known, naming.spelling_key)
        fresh.actions = _spelled(
            fresh.actions, list(set(old.actions.tolist())), naming.spelling_key
        )
        replaced, corrected = self._replaced(fresh, cancelled)
        end = max(book.until or 0, np.max(old.times[old.sighted], initial=0))
        book.until = max(book.until or 0, self.until or 0) or None
        # An end row at the record's end says only how far the export reached.
        if (closing := old.meanings[at_end := np.flatnonzero(old.times == end)] == "end").any():
            old.times[at_end[closing]] = max(end, book.until or 0, *fresh.times[fresh.sighted])
        whole = Orders.joined([old.taken(np.flatnonzero(~replaced)), fresh])
        order = np.argsort(whole.sources, kind="stable")
        book.orders = whole.taken(order) if whole.sources.any() else whole
        removed = max(int(replaced.sum()) - corrected, 0)
        counts = Update(added=len(fresh.rows) - corrected, corrected=corrected, removed=removed)
        return np.argsort(order)[len(order) - len(fresh.rows) :], counts


@uncollected()
def add_orders(
    book: Book, earlier: Dataset, sent: list[File] | NewOrders, options: UpdateOptions
) -> Grown:
    """Return the dataset as one export of all its orders would give it.

    The account of the rows, and the sample, are of those that were sent.
    """
    cancelled = []
    if not isinstance(sent, list):
        options = dataclasses.replace(options, until=sent.get("until") or options.until)
        cancelled = list(map(str, sent.get("cancelled", ())))
    update = _Update(book, earlier, options)
    ledger = update.ledger
    update.read_files(sent) if isinstance(sent, list) else update.read_json(sent)
    for doubt in (each for each in ledger.doubts.values() if each.refusal):
        raise refusal(f"/{doubt.option}", doubt.refusal)
    fresh, counts = update.merge(cancelled)
    last = np.max(book.orders.times[book.orders.sighted], initial=0)
    until = book.until if book.until and book.until >= last else None
    ledger.options = dataclasses.replace(book.options, until=iso(until) if until else None)
    reading = Reading(book.orders, "date", [], book.since, until)
    fleet, settled = settle(
        Gathered(reading, book.facts, book.listed, [], []), book.options.unit, ledger
    )
    if fleet is None:
        raise refusal("/file", "no repair or PM would be left; delete the dataset instead")
    several = len(update.read) + len(update.registers) > 1
    for roles, own in update.read:
        enter(ledger, roles, own.rows, settled.fates[fresh[: len(own.rows)]], several)
        fresh = fresh[len(own.rows) :]
    for roles, fates in update.registers:
        enter(ledger, roles, roles.table.numbers, fates, several)
    codes, rows = sorted(update.codes.values(), key=lambda each: -each.count), ledger.close()
    questions, asked = new_codes.asking(book.open_codes, codes, "send it as cm, pm or ignore")
    tables = [each for each, _ in (*update.read, *update.registers)]
    book.date_order = ledger.date_order or book.date_order
    dataset = dataclasses.replace(
        earlier,
        **figures(fleet, rows, f"Of the {rows.total:,} rows last sent"),
        update=counts,
        codes=codes,
        questions=questions
        + [x for x in earlier.questions if not x.question.startswith(new_codes.NEW_CODE)],
        warnings=asked
        + book.warnings
        + [x for x in ledger.warnings if x not in book.warnings and x.code != "where_not_found"],
        skipped=ledger.skipped,
        sample=tables[0].table.first_rows()
        if tables and tables[0].table.headers == earlier.headers
        else [],
    )
    fleet = dataclasses.replace(
        fleet,
        warnings=dataset.warnings,
        reading=dataset.in_words(),
        meter_unit=book.meter_unit,
        component_rules=book.rules,
    )
    skipped = (
        partial(left_out, Tables(tables[0], tables, [], False), ledger.skipped) if tables else None
    )
    return Grown(
        book, fleet, dataset, skipped or (lambda: (["source", "row", "reason", "these_rows"], []))
    )
