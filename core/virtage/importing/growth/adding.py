"""Adds later orders to a dataset's book, and settles the whole afresh."""

import dataclasses
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.errors import InputError, pointer, quoted, some_of
from virtage.garbage import uncollected
from virtage.histories.calendar import iso
from virtage.histories.fleet import Fleet
from virtage.importing.account import figures, left_out
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import factorised
from virtage.importing.containers.files import read_sheets
from virtage.importing.containers.sheet import File, Sheet
from virtage.importing.events import places
from virtage.importing.growth import codes as new_codes
from virtage.importing.growth.book import Book, without_descriptions
from virtage.importing.growth.layout import Layout, layout_of
from virtage.importing.growth.matching import cancelled_orders, replaced_orders, unformatted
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

_UNUSABLE = "no_time", "unreadable_time", "no_asset", "after_until", "total_row"
_LONGEST_STEP = 180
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
    """A night without orders may send nothing, or only a title and the header."""
    filled = [cells for row in sheet.rows[:50] if any(cells := {str(x).strip() for x in row})]
    heads = [any(cells >= set(x.headers) for x in layouts) for cells in filled]
    return len(sheet.rows) > 50 or not all(heads[heads.index(True) if any(heads) else 0 :])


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
                book.orders.meanings[chosen & (book.orders.meanings != "listed")] = meaning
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

    def _recount(self, orders: Orders, gone: Array) -> None:
        """Take these rows out of their codes' counts. A code without orders is no question."""
        for text in orders.details["code"][gone] if "code" in orders.details else ():
            if code := self.codes.get(text):
                code.count = max(code.count - 1, 0)
                if not code.count and text in self.book.open_codes:
                    self.book.open_codes.remove(text)
                    del self.codes[text]

    def _move_the_end(self, fresh: Orders) -> None:
        book, old = self.book, self.book.orders
        last, newest = (np.max(x.times[x.sighted], initial=0) for x in (old, fresh))
        end = max(book.until or 0, last)
        if self.until and self.until > date.today().toordinal() + 1:
            raise refusal("/until", "this date is yet to come; give the last day that was sent")
        if self.until and (days := self.until - max(end, newest)) > _LONGEST_STEP:
            detail = f"this is {days:,.0f} days after the record's end, with no order between; "
            raise refusal("/until", f"{detail}check it, or go in steps of {_LONGEST_STEP} days")
        # Newer orders than any before show that the feed is here, and a later end was a slip.
        is_sure = self.until and newest > last
        book.until = self.until if is_sure else max(book.until or 0, self.until or 0) or None
        # An end row at the record's end says only how far the export reached.
        closing = np.flatnonzero(old.times == end)
        old.times[closing[old.meanings[closing] == "end"]] = max(end, book.until or 0, newest)

    def merge(self, cancelled: list[str]) -> tuple[Array, Array, Update]:
        """Put the orders in the book. Return their fates so far, their places there, and counts.

        A row that can never count has no place, and so leaves the order of its number as it was.
        """
        book, old, ledger = self.book, self.book.orders, self.ledger
        read = Orders.joined([*(own for _, own in self.read)] or [old.taken(np.zeros(0, int))])
        is_kept = ~np.isin(read.fates, [FATES[each] for each in _UNUSABLE])
        if late := np.count_nonzero(read.fates == FATES["after_until"]):
            message = f"{late:,} row(s) come after `until`, and were not kept; send them again."
            ledger.warn("after_until", message)
        fresh = read.taken(np.flatnonzero(is_kept))
        for name in set(_LABELS) & set(fresh.details) & set(old.details):
            known = list(set(old.details[name].tolist()))
            fresh.details[name] = _spelled(fresh.details[name], known, naming.spelling_key)
        fresh.actions = _spelled(
            fresh.actions, list(set(old.actions.tolist())), naming.spelling_key
        )
        if "id" in fresh.details and "id" in old.details:
            fresh.details["id"] = unformatted(fresh.details["id"], old.details["id"])
        touched = set(fresh.assets.tolist())
        if new := touched.difference(self.assets[0], book.listed, [""]):
            ledger.warn("new_assets", f"The last orders named new assets: {some_of(sorted(new))}.")
        of_assets = np.array([each in touched for each in self.assets[0]], bool)[self.assets[1]]
        replaced, corrects = replaced_orders(book, of_assets, fresh, ledger)
        replaced |= cancelled_orders(book, cancelled, ledger)
        # A row that only names an asset is no order.
        were_orders, are_orders = replaced.copy(), fresh.meanings != "listed"
        were_orders[replaced] = old.meanings[replaced] != "listed"
        self._recount(old, were_orders)
        self._recount(read, ~is_kept | (read.meanings == "listed"))
        self._move_the_end(fresh)
        whole = Orders.joined([old.taken(np.flatnonzero(~replaced)), fresh])
        order = np.argsort(whole.sources, kind="stable")
        book.orders = whole.taken(order) if whole.sources.any() else whole
        corrected, added = (int((are_orders & each).sum()) for each in (corrects, ~corrects))
        removed = max(int(were_orders.sum()) - corrected, 0)
        found = np.full(len(read.rows), -1)
        found[is_kept] = np.argsort(order)[len(order) - len(fresh.rows) :]
        return read.fates, found, Update(added=added, corrected=corrected, removed=removed)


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
    fates, fresh, counts = update.merge(cancelled)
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
    fates = np.where(fresh < 0, fates, settled.fates[fresh])
    for roles, own in update.read:
        enter(ledger, roles, own.rows, fates[: len(own.rows)], several)
        fates = fates[len(own.rows) :]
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
