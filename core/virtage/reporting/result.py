"""What every job's result can do: become JSON, a frame, a plot or a page."""

import importlib
import importlib.util
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import orjson

from virtage.errors import AnalysisError, InputError, Notice
from virtage.fields import about
from virtage.reporting.page import Section
from virtage.reporting.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


@dataclass(kw_only=True)
class Result:
    warnings: list[Notice] = about("What to know before using this result.", list)
    _job: ClassVar[str]

    def __init_subclass__(cls, job: str = "") -> None:
        """The job's folder holds the `view`: `sections` and `table`, and if it needs them
        `other_tables` and a `page` of its own.
        """
        if job:
            cls._job = job

    def to_dict(self) -> dict[str, Any]:
        """The JSON that the service gives for the same request."""
        plain: dict[str, Any] = orjson.loads(as_json(self))
        return plain

    def to_frame(
        self, library: Literal["pandas", "polars"] | None = None, table: str = "main"
    ) -> Any:
        """A table, as a frame of pandas if that is installed, and else of Polars."""
        import narwhals

        found = [name for name in ("pandas", "polars") if importlib.util.find_spec(name)]
        if not (library or found):
            raise ImportError("a data frame needs pandas or Polars; install one, or use to_dict()")
        headers, rows = named_table(self, table)
        columns = {name: [row[at] for row in rows] for at, name in enumerate(headers)}
        backend: Any = library or found[0]
        return narwhals.from_dict(columns, backend=backend).to_native()

    def plot(self) -> "Figure":
        """The report's first plot, as a matplotlib figure."""
        for section in sections_of(self):
            for plot in section.plots:
                return plot.figure(titled=True)
        raise AnalysisError("This result has nothing to plot; see its warnings.")

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the self-contained HTML report, and return where it is."""
        Path(path).write_text(page_of(self), encoding="utf-8")
        return Path(path)

    def _repr_html_(self) -> str:
        from virtage.reporting import render

        first, *rest = sections_of(self)
        first.plots = [plot for section in (first, *rest) for plot in section.plots]
        first.tables = first.tables or [table_of(self)]
        return render.cell(first)


@dataclass(kw_only=True)
class RandomResult(Result):
    seed: int | None = about("Repeats this result. Null if nothing was random.", None)


def _view(result: Result) -> Any:
    return importlib.import_module(f"virtage.jobs.{result._job}.view")


def table_of(result: Result) -> Table:
    table: Table = _view(result).table(result)
    return table


def tables_of(result: Result) -> dict[str, Table]:
    """By name, the main one first."""
    others: Any = getattr(_view(result), "other_tables", lambda result: {})
    return {"main": table_of(result), **others(result)}


def named_table(result: Result, name: str) -> Table:
    if name == "main":
        return table_of(result)
    if name not in (tables := tables_of(result)):
        raise InputError("/table", f"this result has the tables {', '.join(tables)}")
    return tables[name]


def sections_of(result: Result) -> list[Section]:
    sections: list[Section] = _view(result).sections(result)
    sections[0].warnings = sections[0].warnings or result.warnings
    return sections


def page_of(result: Result) -> str:
    from virtage.reporting import render

    if own := getattr(_view(result), "page", None):
        return str(own(result))
    return render.page(sections_of(result), getattr(result, "seed", None))
