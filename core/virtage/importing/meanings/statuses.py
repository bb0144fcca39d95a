"""Whether an order was carried out."""

import re
from collections import Counter

import numpy as np

from virtage.arrays import Array
from virtage.errors import quoted, some_of
from virtage.importing.cells.codes import (
    NO,
    is_not_performed,
    order_status,
)
from virtage.importing.cells.text import Concept, plain, text_of
from virtage.importing.columns import headers as h
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import Column
from virtage.importing.columns.scores import KNOWN
from virtage.importing.ledger import Doubt, Ledger
from virtage.importing.schemas import Answer

_MOST_RESULTS, _MOST_STATUSES = 15, 100
_NOTABLE, _AS_EARLY = 0.1, 0.4
_RESULT = Concept("result résultat risultat outcome resolution ergebnis closure")


def _fate(status: str, done: set[str], column: Column) -> str | None:
    usual = order_status(status)
    if column.is_flags and not done:
        return "unfinished" if plain(status) in NO else "done"
    if not done:
        return usual
    if done & {plain(status), *map(plain, re.split(r"[\s,;/]+", status))}:
        return "done"
    return "cancelled" if usual == "cancelled" else "unfinished"


def _is_of_something_else(roles: Roles, column: Column) -> bool:
    """Tell whether it calls many rows open that are no later than the rest, as open orders are.

    Then it is the status of a claim or of a transfer, unless its header is a well-known one.
    """
    if roles.score("status") >= KNOWN or roles.options.done or not (time := roles["time"]):
        return False
    # Only orders are cancelled.
    if column.header in h.WORK or "cancelled" in map(order_status, set(column.sample)):
        return False
    open_ = np.array([_fate(text, set(), column) == "unfinished" for text in column.sample])
    days = time.sample_days
    if open_.mean() <= _NOTABLE or not np.isfinite(days[~open_]).any():
        return False
    finish = _finish_date(roles)
    ended = finish is not None and np.mean(np.array(finish.sample)[open_] != "") > 1 - _NOTABLE
    if not ended and any(column.header in each for each in (h.STATUS, h.DONE)):
        return False
    return ended or bool(np.mean(days[open_] < np.nanmedian(days[~open_])) > _AS_EARLY)


def _finish_date(roles: Roles) -> Column | None:
    named = (x for x in roles.dates if x.header in h.ENDED and x.header not in h.NOT_WHEN)
    return next((x for x in named if x is not roles["time"] or len(roles.dates) > 1), None)


def _never_finished(column: Column, finish: Column | None) -> set[str]:
    """Return the statuses whose rows have no finish date, if those of another all have one."""
    if finish is None:
        return set()
    rows, ended = (Counter(column.texts[own].tolist()) for own in (slice(None), ~finish.blank))
    shares = {text: ended[text] / count for text, count in rows.items()}
    has_done = max(shares.values()) > 1 - _NOTABLE
    return {text for text, share in shares.items() if has_done and text and share < _NOTABLE}


def read_statuses(roles: Roles, ledger: Ledger) -> Array:
    """For each row "cancelled" or "unfinished" if it is to be left out, and else anything else."""
    column, done = roles["status"], set(map(plain, roles.options.done))
    if column and _is_of_something_else(roles, column):
        question = "Which column, if any, says whether the work was done?"
        ledger.doubt(Doubt("status_column", question, ["", column.header]))
        roles.prefer("status", None)
        return np.full(len(roles.table), None)
    if column is None:
        finish = next((each for each in roles.columns if each.name in h.FINISH_DATES), None)
        if finish is None or roles.asked("status") is not None:
            return np.full(len(roles.table), None)
        roles.prefer("status", finish)
        return np.where(finish.blank, "unfinished", "done").astype(object)
    fates = {text: _fate(text, done, column) for text in set(map(text_of, column.values))}
    if None in fates.values():
        open_ = _never_finished(column, _finish_date(roles))
        fates |= {text: "unfinished" for text in open_ if fates[text] is None}
    if unknown := sorted(text for text, fate in fates.items() if text and fate is None):
        ledger.warn(
            "unknown_status",
            (
                f"Rows with the status {some_of(unknown)} are taken as finished; if some are not, "
                "list the finished ones in done."
            ),
        )
    by_row = column.read(fates.__getitem__)
    # Beside statuses that plainly mean finished, or among several, one may well mean otherwise.
    doubted = unknown if "done" in fates.values() or len(unknown) > 1 else []
    # Where hardly any order is called finished, the site may end them under another word.
    if not (done or roles.options.unfinished or "done" in fates.values()):
        doubted = doubted + [text for text, fate in fates.items() if fate == "unfinished"]
    if np.mean(np.isin(column.texts, doubted)) > _NOTABLE:
        choices = [
            Answer(
                value=text,
                effect=f"{count:,} row(s) would count",
                taken=fates[text] in ("done", None),
            )
            for text, count in Counter(column.texts.tolist()).most_common(_MOST_STATUSES)
            if text
        ]
        question = f"Which values of {quoted(column.header)} mean that the work was done?"
        ledger.doubt(Doubt("done", question, [], choices=choices))
    return by_row


def read_omissions(roles: Roles, failed: Array, ledger: Ledger) -> Array:
    """Tell of each row whether a column beside the status says that the work was never done.

    A column of something else, such as a sample or a deadline, cannot undo a failure.
    """
    omitted = np.zeros(len(roles.table), bool)
    for column in roles.free() if roles.asked("status") is None else ():
        if column.distinct <= _MOST_RESULTS and any(map(is_not_performed, set(column.sample))):
            is_outcome = any(column.header in each for each in (h.STATUS, h.DONE, _RESULT))
            if (own := column.read(is_not_performed, bool) & (is_outcome | ~failed)).any():
                omitted |= own
                roles.also_read.append(column)
                ledger.warn(
                    "not_performed",
                    f"By {quoted(column.header)}, {own.sum():,} order(s) were never done, and are "
                    "left out. If they were done, name the status_column or leave it empty.",
                )
    return omitted
