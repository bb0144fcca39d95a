"""The account of one reading: what became of every row, and what is in doubt."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.errors import Notice, quoted
from virtage.importing.schemas import Answer, ImportOptions, RowCounts, Skipped, Unused

_REASONS = {
    "merged": "repeat the same type of work on the same asset and day, or age, and count once",
    "same_job": "follow the same type of work within `merge_days`, and count with it",
    "same_outage": "go on with the outage or the order of the day before, and count with it",
    "duplicate": "stand in a later file or sheet too",
    "superseded": "are orders whose number stands in a later export, which counts instead",
    "filtered": "are left out by `where`",
    "cancelled": "are cancelled orders",
    "unfinished": "are orders that are not finished",
    "not_performed": "are orders that were closed without being done",
    "no_reading": "are meter readings without a value that can be used",
    "no_event": "say that nothing failed",
    "other_type": "have a type that is neither a repair nor PM",
    "no_type": "have no type",
    "no_asset": "name no asset",
    "no_time": "have no date or age",
    "unreadable_time": "have a date or age that cannot be read, or cannot be right",
    "before_since": "come before `since`",
    "after_until": "come after `until`",
    "stray_date": "lie far outside the time in which the plant was recording",
    "before_restart": "come before the asset's restart",
    "outside_service": "come before the asset's in-service date, or after its retirement",
    "never_in_service": "list assets that were not in service at any time of the record",
    "at_origin": "are failures at age 0, with no running time before them",
    "total_row": "are totals",
    "repeated_header": "repeat the header",
    "extra_cells": "have more cells than the header, so their columns cannot be trusted",
}
SAME = 0.03
"""Readings whose figures all agree to this share give the same answer."""
USED = -1
FATES = {reason: place for place, reason in enumerate(_REASONS)}
_MERGED = ("merged", "same_job", "same_outage")
# These may hide failures that the user meant to count.
_WORTH_A_WARNING = (
    "other_type",
    "no_type",
    "no_asset",
    "no_time",
    "unreadable_time",
    "extra_cells",
    "outside_service",
    "never_in_service",
    "not_performed",
)


class Doubt(NamedTuple):
    """Another plausible reading. It becomes a question if trying it changes the answer."""

    option: str
    question: str
    values: list[str]  # the reading went on with the first
    refusal: str = ""  # what to say where no value is the clear favourite
    choices: list[Answer] | None = None  # of a list of codes, whose effects need no trial
    decisive: int | None = None  # it is asked only if one of so many first values matters
    members: dict[str, Any] | None = None  # further facts for the refusal


class Ledger:
    def __init__(self, options: ImportOptions) -> None:
        self.options = options
        self.warnings: list[Notice] = []
        self.doubts: dict[str, Doubt] = {}
        self.types: Counter[str] = Counter()  # of the rows with a type: all, unknown and lost
        self.unused: list[Unused] = []
        self.date_order: str | None = None
        self._used = 0
        self._skipped: list[Skipped] = []

    def warn(self, code: str, message: str) -> None:
        if (notice := Notice(code, message)) not in self.warnings:
            self.warnings.append(notice)

    def doubt(self, doubt: Doubt) -> None:
        """Note the doubt, unless the caller has set its option. Each option is asked once."""
        if doubt.choices is None and getattr(self.options, doubt.option) not in (None, []):
            return
        earlier = self.doubts.get(doubt.option)
        if earlier is None or (doubt.refusal and not earlier.refusal):
            self.doubts[doubt.option] = doubt

    def enter(self, source: str | None, rows: Array, fates: Array) -> None:
        """A row that gave several orders is used if any of them is."""
        order = np.lexsort((fates, rows))
        rows, firsts = np.unique(rows[order], return_index=True)
        fates = fates[order][firsts]
        self._used += int(np.count_nonzero(fates == USED))
        for reason, text in _REASONS.items():
            if own := rows[fates == FATES[reason]].tolist():
                message = f"{len(own):,} row(s) {f'of {quoted(source)} ' * bool(source)}{text}"
                self._skipped.append(
                    Skipped(reason=reason, message=message, count=len(own), source=source, rows=own)
                )

    @property
    def skipped(self) -> list[Skipped]:
        return self._skipped

    def close(self) -> RowCounts:
        for each in self._skipped:
            if each.reason in _WORTH_A_WARNING:
                self.warn(
                    f"skipped_{each.reason}",
                    f"{each.message}, and are left out; the first is row {each.rows[0]}.",
                )
        merged = sum(each.count for each in self._skipped if each.reason in _MERGED)
        others = sum(each.count for each in self._skipped) - merged
        return RowCounts(
            total=self._used + merged + others, used=self._used, merged=merged, skipped=others
        )
