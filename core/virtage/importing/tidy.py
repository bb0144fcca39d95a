"""Tables made from an import: its histories in the tidy form, and the rows that it left out."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from virtage.histories.calendar import UNITS_PER_DAY, day_number, iso
from virtage.histories.data import Data
from virtage.histories.fields import ASSET_FIELDS, EVENT_FIELDS
from virtage.importing.schemas import Skipped

Rows = list[list[Any]]


_EXTRAS = ("action", "degree", *(each.name for each in EVENT_FIELDS))
_HEADERS = {each.name: each.purpose for each in EVENT_FIELDS}


def tidy_form(data: Data, extras: tuple[str, ...] = _EXTRAS) -> tuple[list[str], Rows]:
    """Headers and rows that read back as the same histories. Dates stay dates."""
    systems: Any = data["systems"]
    dated = all("in_service" in each for each in systems)
    covariates = list(
        dict.fromkeys(name for each in systems for name in each.get("covariates", {}))
    )
    fields = [
        name
        for name in extras
        if name in ("action", "degree")
        or any(name in e for each in systems for e in (*each["events"], *each.get("readings", ())))
    ]
    labels = [
        name
        for name in ("group", "retired", *(each.name for each in ASSET_FIELDS))
        if any(name in each for each in systems)
    ]
    installed = dated and any(each.get("new") for each in systems)
    rows = []
    for system in systems:
        origin = day_number(datetime.fromisoformat(system["in_service"])) if dated else 0.0
        per_day = UNITS_PER_DAY[data.get("unit") or "days"] if dated else 1.0
        edges = [
            {"time": system.get(edge, 0.0), "type": edge}
            for edge in ("start", "end")
            if dated or edge in system
        ]
        edges += [{**x, "type": "reading"} for x in system.get("readings", ()) if "meter" in x]
        own = [system.get(name) for name in labels]
        own = [("yes" if each else "no") if isinstance(each, bool) else each for each in own]
        own += [iso(origin) if system.get("new") else None] * installed
        own += [system.get("covariates", {}).get(name) for name in covariates]
        rows += [
            [
                system["id"],
                iso(origin + e["time"] / per_day) if dated else e["time"],
                e["type"],
                *(int(x) if isinstance(x, bool) else x for x in map(e.get, fields)),
                *own,
            ]
            for e in system["events"] + edges
        ]
    return [
        "system",
        "date" if dated else "time",
        "type",
        *(_HEADERS.get(name, name) for name in fields),
        *labels,
        *["in_service"] * installed,
        *covariates,
    ], rows


def skipped_rows(skipped: Iterable[Skipped]) -> tuple[list[str], Rows]:
    rows: Rows = [
        [each.source or "", row, each.reason, each.message.partition("row(s) ")[2]]
        for each in skipped
        for row in each.rows
    ]
    return ["source", "row", "reason", "these_rows"], sorted(rows)
