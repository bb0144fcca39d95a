"""Gives each purpose its column, and says how sure that is."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from virtage.importing.cells.codes import mentions
from virtage.importing.cells.numbers import read_numbers
from virtage.importing.cells.text import plain
from virtage.importing.columns import headers as h
from virtage.importing.columns import scores
from virtage.importing.columns.column import Column, factorised
from virtage.importing.columns.split_dates import joined_date
from virtage.importing.columns.table import Table
from virtage.importing.schemas import BY_SHEET, ColumnChoice, Holds, ImportOptions

_CLOSE, _CLEAR = 0.3, 1.5
_FEWEST_STEPS = 4


class Roles:
    """The columns of one table, by purpose, the likeliest first."""

    def __init__(self, table: Table, options: ImportOptions) -> None:
        self.table, self.options = table, options
        self.ranked: dict[str, list[tuple[float, Column]]] = {}
        self.columns = [each for each in table.columns if each.filled]
        dates = [each for each in self.columns if scores.holds_dates(each)]
        # Columns that are read beside those of the purposes, such as a second cost.
        self.also_read: list[Column] = []
        self.holds: Holds = "orders"
        self.by_month = False
        # These are found as the table is read, unless an earlier table has settled them.
        self.added_costs: list[Column] = []
        self.is_worded: bool | None = None
        if not dates and (joined := joined_date(table)):
            self.also_read += joined.parts
            self.by_month = len(joined.parts) < 3
            self.columns = [x for x in self.columns if x not in joined.parts] + [joined.column]
            dates = [joined.column]
        self.dates, asked = dates, {plain(code) or code.strip() for code in options.cm + options.pm}
        self._given = {
            column
            for name, header in vars(options).items()
            if name.endswith("_column") and isinstance(header, str)
            for column in table.named(header)
        }
        self._rank("asset", scores.asset)
        assets = self["asset"]
        self._rank(
            "time",
            lambda each: (
                scores.event_date(each, dates, assets) if each in dates else scores.age(each)
            ),
        )
        self._rank("type", lambda each: scores.work_type_column(each, assets, asked))
        self._rank("status", scores.status)
        self._rank("plant", scores.plant)
        self._rank("group", lambda each: scores.group(each, assets, self.dated or not self["time"]))
        for purpose in ("in_service", "retired", "restart"):
            self._rank(purpose, partial(scores.asset_date, assets=assets, purpose=purpose))
        # Beside ages, a column that is steady within each system is a covariate.
        usable = [each for each in self.columns if self.dated or scores.varies(each, assets)]
        self._rank("cost", lambda each: scores.cost(each) * (each in usable))
        stops = self.is_of_stoppages
        self._rank("downtime", lambda each: scores.downtime(each, stops) * (each in usable))
        self._rank("count", lambda each: scores.count(each) * self.dated)
        self._rank("order", lambda each: scores.order(each) * (each in usable))
        self._rank("meter", lambda each: self._meter_score(each) if self.dated else 0.0)
        self._rank("parent", partial(scores.labels, concept=h.PARENT))
        self._rank("criticality", partial(scores.labels, concept=h.CRITICALITY))
        self._rank("component", lambda each: scores.component(each) * (each in usable))
        self._rank("position", lambda each: scores.position(each) * bool(self["component"]))
        self._rank("part_kept", lambda each: scores.KNOWN * (each.name == "partkept"))
        # Where nothing else says how an asset failed, the part that failed does.
        self._rank("mode", lambda each: scores.mode(each) * (each in usable), "component")
        self._rank("action", partial(scores.labels, concept=h.ACTION))
        self._rank(
            "description",
            lambda each: scores.description(each) * scores.varies(each, assets),
            "action",
        )

    @property
    def is_of_stoppages(self) -> bool:
        """Whether its name or its date's header says that it logs failures."""
        time, sheet = self["time"], self.table.sheet
        texts = sheet.short_name, sheet.upload, time.header if time else ""
        return any(mentions(text) == "CM" or text in h.DOWNTIME for text in texts)

    def _meter_score(self, column: Column) -> float:
        time, assets = self["time"], self["asset"]
        if time is None or column.header not in h.METER or not column.is_numbers:
            return 0.0
        values = np.array(read_numbers(column.sample_cells, column.delimiter), float)
        owners = factorised(assets.sample)[1] if assets else np.zeros(len(values), int)
        rows = np.flatnonzero((values > 0) & np.isfinite(time.sample_days))
        rows = rows[np.lexsort((time.sample_days[rows], owners[rows]))]
        later = (np.diff(owners[rows]) == 0) & (np.diff(time.sample_days[rows]) > 0)
        steps = np.diff(values[rows])[later]
        steps = steps[steps != 0]
        if not len(rows) or (later.sum() >= _FEWEST_STEPS and not len(steps)):
            return 0.0
        return scores.meter(column, np.mean(steps > 0) if len(steps) >= _FEWEST_STEPS else None)

    def asked(self, purpose: str) -> str | None:
        """A header that this table lacks may be meant for another."""
        header: str | None = getattr(self.options, f"{purpose}_column", None)
        if header == BY_SHEET:
            return ""
        return header if not header or self._named(header) else None

    def _named(self, header: str) -> list[Column]:
        return self.table.named(header) or [each for each in self.columns if each.header == header]

    def _rank(self, purpose: str, score: Callable[[Column], float], shared: str = "") -> None:
        """A column serves one purpose, though that of `shared` may serve this one too."""
        if (header := self.asked(purpose)) is not None:
            self.ranked[purpose] = (
                [(np.inf, each) for each in self._named(header)] if header else []
            )
            return
        taken = {own[0][1] for name, own in self.ranked.items() if own and name != shared}
        scored = [(score(each), each) for each in self.columns if each not in taken]
        # A column that the caller gave one purpose serves another only by its own name.
        scored = [
            (x, each)
            for x, each in scored
            if x > 0 and (each not in self._given or x >= scores.KNOWN)
        ]
        self.ranked[purpose] = sorted(scored, key=lambda pair: -pair[0])

    def __getitem__(self, purpose: str) -> Column | None:
        return self.ranked[purpose][0][1] if self.ranked[purpose] else None

    def all(self, purpose: str, least: float = 0.0) -> list[Column]:
        return [
            column
            for at, (score, column) in enumerate(self.ranked[purpose])
            if score >= least or not at
        ]

    def prefer(self, purpose: str, column: Column | None) -> None:
        others = [pair for pair in self.ranked[purpose] if pair[1] is not column]
        best = max((score for score, _ in self.ranked[purpose]), default=scores.KNOWN / 2)
        self.ranked[purpose] = [(best, column), *others] if column else []

    @property
    def dated(self) -> bool:
        return self["time"] in self.dates

    def choice(self, purpose: str) -> ColumnChoice | None:
        if not (ranked := self.ranked[purpose]):
            return None
        (score, column), (second, other) = ranked[0], ranked[1] if len(ranked) > 1 else (0.0, None)
        confidence: Literal["given", "sure", "likely", "unsure"] = "likely"
        if score == np.inf:
            confidence = "given"
        elif score >= scores.KNOWN or (score >= 4 and score - second >= _CLEAR):
            confidence = "sure"
        elif score < 2 or score - second < _CLOSE:
            confidence = "unsure"
        return ColumnChoice(
            column=column.header, confidence=confidence, runner_up=other.header if other else None
        )

    def score(self, purpose: str) -> float:
        """Return the score of the column that has this purpose, and 0 without one."""
        return self.ranked[purpose][0][0] if self.ranked[purpose] else 0.0

    def rival(self, purpose: str) -> Column | None:
        """Return the runner-up, if it is about as likely as the column that was taken."""
        ranked = self.ranked[purpose]
        if len(ranked) > 1 and ranked[0][0] < scores.KNOWN and ranked[0][0] - ranked[1][0] < _CLOSE:
            return ranked[1][1]
        return None

    def give(self, purpose: str, column: Column) -> None:
        """Take the column for this purpose, and for no other."""
        for other, own in self.ranked.items():
            if other != purpose and self.score(other) < np.inf:
                self.ranked[other] = [pair for pair in own if pair[1] is not column]
        self.ranked.setdefault(purpose, [])
        self.prefer(purpose, column)

    def free(self) -> list[Column]:
        """Return the columns that serve no purpose."""
        taken = {self[purpose] for purpose in self.ranked} | set(self.also_read)
        return [each for each in self.columns if each not in taken]
