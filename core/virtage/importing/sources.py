"""What Python callers hand in: paths, bytes, data frames, dicts or plain failure times."""

import dataclasses
import html
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, cast, runtime_checkable

import numpy as np

from virtage.errors import InputError
from virtage.histories.data import Data
from virtage.histories.fleet import Fleet
from virtage.histories.reading import read_fleet
from virtage.importing.arrays import from_arrays, from_frame
from virtage.importing.containers.sheet import File
from virtage.importing.schemas import Dataset, ImportOptions, Unit
from virtage.validation import check_fields

if TYPE_CHECKING:
    from virtage.importing.importer import Imported


@runtime_checkable
class Frame(Protocol):
    """A pandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = str | os.PathLike[str] | bytes | Frame


class Records(dict[str, Any]):
    """Histories in the request's format. `summary` tells how they were read."""

    summary: Dataset

    def __repr__(self) -> str:
        return f"<Records: {self.summary.summary}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(each.message)}</li>" for each in self.summary.warnings)
        return f"<p>{html.escape(self.summary.summary)}</p><ul>{notes}</ul>"


Histories: TypeAlias = Data | Records | Frame | Iterable[float] | Iterable[Iterable[float]]


def _plain_cell(cell: Any) -> Any:
    """Return a frame's cell as a workbook would hold it."""
    if type(cell) in (str, int):
        return cell
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = cell.astype(f"{cell.dtype.kind}8[us]").item()
    elif isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, np.ndarray | list | tuple | set):
        return ", ".join(map(str, np.ravel(cell) if isinstance(cell, np.ndarray) else cell))
    if isinstance(cell, timedelta):
        return timedelta(seconds=cell.total_seconds())
    if cell is None or (isinstance(cell, float) and cell != cell):
        return ""
    return cell if isinstance(cell, Hashable) else str(cell)


def _frame_rows(frame: Frame) -> list[list[Any]]:
    import narwhals

    try:
        table = narwhals.from_native(cast(Any, frame), eager_only=True)
    except (TypeError, narwhals.exceptions.NarwhalsError):
        detail = "give an eager pandas or Polars frame whose columns have distinct names"
        raise InputError("/file", detail) from None
    # An asset or a date is often a pandas frame's index.
    index = getattr(narwhals.maybe_get_index(table), "names", ())
    if levels := [name for name in index if name and name not in table.columns]:
        table = narwhals.from_native(cast(Any, frame).reset_index(levels), eager_only=True)
    columns = [
        [
            "" if null else _plain_cell(cell)
            for cell, null in zip(series.to_list(), series.is_null().to_list(), strict=True)
        ]
        for series in table.iter_columns()
    ]
    return [[str(name) for name in table.columns], *map(list, zip(*columns, strict=True))]


def _file(source: Source) -> File:
    if isinstance(source, str | os.PathLike):
        return File(Path(source).read_bytes(), Path(source).name)
    return File(source if isinstance(source, bytes) else _frame_rows(source))


def imported(source: Source | Sequence[Source], options: ImportOptions) -> "Imported":
    # The readers of files are slow to import, and most callers need none.
    from virtage.importing.importer import import_files

    check_fields(options)
    sources = source if isinstance(source, list | tuple) else [cast(Source, source)]
    if not sources:
        raise InputError("/file", "give at least one file")
    return import_files(list(map(_file, sources)), options)


def _several(values: str | Sequence[str]) -> list[str]:
    return [values] if isinstance(values, str) else list(values)


def read(
    source: Source | Sequence[Source],
    *,
    asset_column: str | None = None,
    time_column: str | None = None,
    type_column: str | None = None,
    group_column: str | None = None,
    status_column: str | None = None,
    in_service_column: str | None = None,
    retired_column: str | None = None,
    restart_column: str | None = None,
    plant_column: str | None = None,
    cost_column: str | None = None,
    downtime_column: str | None = None,
    mode_column: str | None = None,
    order_column: str | None = None,
    meter_column: str | None = None,
    action_column: str | None = None,
    component_column: str | None = None,
    position_column: str | None = None,
    description_column: str | None = None,
    parent_column: str | None = None,
    count_column: str | None = None,
    criticality_column: str | None = None,
    covariate_column: str | Sequence[str] = (),
    component: str | Sequence[str] = (),
    cm: str | Sequence[str] = (),
    pm: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    failures_from: str | Sequence[str] = (),
    pm_from: str | Sequence[str] = (),
    register_from: str | Sequence[str] = (),
    done: str | Sequence[str] = (),
    unfinished: Literal["none", "failures", "all"] | None = None,
    where: str | Sequence[str] = (),
    restart: str | Sequence[str] = (),
    merge_days: int = 0,
    outages: Literal["joined", "apart"] | None = None,
    like_names: Literal["joined", "apart"] | None = None,
    downtime_unit: Literal["seconds", "minutes", "hours", "days"] | None = None,
    unobserved: str | Sequence[str] = (),
    times: Literal["ages", "gaps"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    unit: Unit = "days",
    since: str | None = None,
    until: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Records:
    """Read a path, a file's bytes, or a pandas or Polars frame, as data for any function.

    A list of them is read as one: failures, PM and an asset register, say.
    A column option names a header in place of the guess; `""` means that there is no such column.
    `cm` and `pm` are the codes that mean a repair and preventive work. Doubts about the reading
    are in `summary.questions`; where none of the answers is the likeliest, it raises `InputError`.

    >>> import virtage
    >>> export = b"Asset,Date,Type\\nFan,2024-01-08,ZP\\nFan,2024-03-01,ZR\\n"
    >>> data = virtage.read(export, cm="ZR", pm="ZP")
    >>> data.summary.failures, data["systems"][0]["events"][1]["time"]
    (1, 53.0)
    """
    given = locals()
    chosen: dict[str, Any] = {
        field.name: _several(given[field.name]) if field.type == list[str] else given[field.name]
        for field in dataclasses.fields(ImportOptions)
    }
    fleet, summary, *_ = imported(source, ImportOptions(**chosen))
    records = Records(fleet.to_data())
    records.summary = summary
    return records


def as_fleet(data: Histories) -> Fleet:
    if isinstance(data, Mapping):
        fleet = read_fleet(cast(Data, data))
        if isinstance(data, Records):
            fleet.warnings[:0], fleet.reading[:] = data.summary.warnings, data.summary.in_words()
        return fleet
    # A list is spared the check of a protocol, which is slow.
    if not isinstance(data, list) and isinstance(data, Frame):
        return from_frame(data) or imported(data, ImportOptions())[0]
    if isinstance(data, str | os.PathLike | bytes):
        return imported(data, ImportOptions())[0]
    given: Any = data if isinstance(data, np.ndarray) else list(data)
    nested = len(given) and isinstance(given[0], list | tuple | np.ndarray)
    systems: Any = list(given) if nested else [given]
    if not all(issubclass(kind, list | tuple | np.ndarray) for kind in set(map(type, systems))):
        raise InputError(
            "/data", "give one system's failure times, or a list of them for each system"
        )
    return from_arrays(systems) or read_fleet(
        {"systems": [{"events": [{"time": time} for time in each]} for each in systems]}
    )
