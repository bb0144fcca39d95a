"""Which of a dataset's orders the later ones take the place of."""

import re
from collections import defaultdict

import numpy as np

from virtage.arrays import Array
from virtage.errors import quoted, some_of
from virtage.importing.cells.text import plain
from virtage.importing.growth.book import LONG_JOB_DAYS, Book
from virtage.importing.ledger import Ledger
from virtage.importing.orders import Orders
from virtage.refusals import refusal

_NO_NUMBER = {"", "0", "na", "none", "null"}
_ONE_EACH = "start", "end", "listed"
"""An asset has one row of each of these meanings, whatever its date."""

_FORMATTED = re.compile(r"(\d{1,3}(?:[,.'\s]\d{3})+|\d+(?=[.,]0))(?:[.,]0{1,2})?")

_Key = tuple[object, ...]


def unformatted(numbers: Array, known: Array) -> Array:
    """Undo a spreadsheet's 11,790 and 11790.0, unless the dataset's own numbers look like that."""
    if any(map(_FORMATTED.fullmatch, known[:: len(known) // 1_000 + 1].tolist())):
        return numbers
    found = ((each, _FORMATTED.fullmatch(each)) for each in numbers.tolist())
    return np.array([re.sub(r"\D", "", own[1]) if own else each for each, own in found], object)


def _keys(book: Book, orders: Orders, rows: Array) -> list[_Key]:
    """A number holds within its plant and its table. Without one, the asset, day and type do."""
    by_table = {"pm", "failures"} <= {each.holds for each in book.layouts}
    by_plant = any("plant" in each.columns for each in book.layouts)
    is_numbered = "id" in orders.details and "id" in book.orders.details
    numbers = orders.details["id"][rows] if is_numbered else [""] * len(rows)
    found: list[_Key] = []
    own = numbers, orders.assets[rows], orders.times[rows], orders.meanings[rows]
    for number, asset, time, meaning in zip(*own, strict=True):
        if plain(number) in _NO_NUMBER:
            found.append((asset, None if meaning in _ONE_EACH else time, meaning))
        else:
            plant = asset.partition("/")[0] if by_plant else None
            day = time if book.numbers_recur else None
            found.append((number, plant, by_table and meaning == "PM", day))
    return found


def _having(old: Orders, numbers: set[str]) -> Array:
    if "id" not in old.details or not numbers:
        return np.zeros(len(old.rows), bool)
    return np.array([each in numbers for each in old.details["id"].tolist()], bool)


def cancelled_orders(book: Book, numbers: list[str], ledger: Ledger) -> Array:
    """Mark the book's orders of these numbers."""
    marked = _having(book.orders, set(numbers) - {""})
    rows, keys = np.flatnonzero(marked), defaultdict(set)
    for row, key in zip(rows, _keys(book, book.orders, rows), strict=True):
        keys[book.orders.details["id"][row]].add(key)
    for number in (each for each, own in keys.items() if len(own) > 1):
        mend = "send that order's row with a cancelled status instead"
        raise refusal("/cancelled", f"several orders have the number {quoted(number)}; {mend}")
    if unknown := set(numbers).difference(keys):
        message = f"The dataset has no order {some_of(sorted(unknown))} to cancel."
        ledger.warn("unknown_orders", message)
    return marked


def replaced_orders(
    book: Book, of_assets: Array, fresh: Orders, ledger: Ledger
) -> tuple[Array, Array]:
    """Mark the book's orders that the fresh ones replace, and the fresh ones that do so.

    `of_assets` marks the book's orders whose asset has a fresh one.
    """
    old, rows = book.orders, np.flatnonzero(of_assets)
    maybe = _having(old, set(fresh.details.get("id", ())) - {""})
    maybe[rows] |= np.isin(old.times[rows], fresh.times) | np.isin(old.meanings[rows], _ONE_EACH)
    rows, wanted = np.flatnonzero(maybe), _keys(book, fresh, np.arange(len(fresh.rows)))
    found, sent = _keys(book, old, rows), {key: at for at, key in enumerate(wanted)}
    moved = {
        str(key[0])
        for row, key in zip(rows, found, strict=True)
        if key in sent
        and old.assets[row] != fresh.assets[sent[key]]
        and abs(old.times[row] - fresh.times[sent[key]]) > LONG_JOB_DAYS
    }
    if moved:
        ledger.warn(
            "numbers_reused",
            f"The order(s) {some_of(sorted(moved))} took the place of ones with another asset and "
            "a distant date. If those were other work, send them again under other numbers.",
        )
    marked = old.marked(rows[[each in sent for each in found]] if found else rows)
    return marked, np.array(list(map(set(found).__contains__, wanted)), bool)
