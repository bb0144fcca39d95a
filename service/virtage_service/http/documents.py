"""A stored result as a report or a table. These run in other processes when large."""

import functools
from typing import Any

import orjson
from pydantic import TypeAdapter

from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.review.trail import PlanBrief, trail_of
from virtage.reporting.result import Result, as_json, named_table, page_of, tables_of
from virtage.reporting.tables import as_csv, as_workbook
from virtage_worker.store.codec import unpack_fleet


@functools.cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(KINDS[kind].result)


def _result(kind: str, content: bytes, curves: bytes | None = None) -> Result:
    """Fields added since the result was stored take their defaults."""
    plain = orjson.loads(content)
    if curves:
        plain["curves"] = orjson.loads(curves)
    result: Result = _adapter(kind).validate_python(plain)
    return result


def html(kind: str, content: bytes, curves: bytes | None) -> str:
    return page_of(_result(kind, content, curves))


def csv(kind: str, content: bytes, name: str) -> bytes:
    return as_csv(named_table(_result(kind, content), name))


def workbook(kind: str, content: bytes) -> bytes:
    return as_workbook(tables_of(_result(kind, content)))


def trail(lines: bytes | None, fleet: bytes) -> bytes:
    """Each line is a day number and a plan in brief."""
    listed = b"[%b]" % b",".join(each.partition(b" ")[2] for each in (lines or b"").splitlines())
    return as_json(
        trail_of(TypeAdapter(list[PlanBrief]).validate_json(listed), unpack_fleet(fleet))
    )
