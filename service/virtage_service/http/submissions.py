"""Turns a request's body into a checked submission. Large ones run in another process."""

import dataclasses
import functools
import hashlib
from typing import Any

import orjson
from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, SchemaValidator

from virtage import InputError, limits
from virtage.errors import pointer
from virtage.histories.counting import of_modes, recount
from virtage.histories.fleet import Fleet
from virtage.histories.reading import read_fleet
from virtage.jobs.kind import new_system
from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage.models.costs import Absent
from virtage.refusals import RefusalError
from virtage.steps import PIECE_WORK
from virtage_worker import webhooks
from virtage_worker.schemas import request_type
from virtage_worker.settings import Settings
from virtage_worker.store.codec import pack_fleet, unpack_fleet
from virtage_worker.store.jobs import Submission
from virtage_worker.store.models import unpack_plan

_MOST_ERRORS = 20
_MOST_CONTAINERS, _MOST_VALUES = limits.EVENTS + 3 * limits.SYSTEMS + 1_000, 8 * limits.EVENTS
_BRANCH_NAMES = {
    "Effect",
    "Policy",
    "UncertainCost",
    "float",
    "int",
    "str",
    "constrained-float",
    "constrained-str",
}
_MESSAGES = {
    "extra_forbidden": "this field is unknown; check its spelling, or leave it out",
    "unexpected_keyword_argument": "this field is unknown; check its spelling, or leave it out",
    "missing": "this field is required",
    "dataclass_type": "Input should be an object",
}


class DatasetNeededError(Exception):
    """The request names a dataset; its one argument is the id."""


class PlanNeededError(Exception):
    """The request names a plan; its one argument is the job's id."""


def _failing_fast(schema: Any) -> Any:
    """The same schema, but a list stops at its first bad item: a million could follow."""
    if isinstance(schema, list):
        return [_failing_fast(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    copy = {name: _failing_fast(item) for name, item in schema.items()}
    return {**copy, "fail_fast": True} if copy.get("type") == "list" else copy


@functools.cache
def validator(kind: str) -> SchemaValidator:
    return SchemaValidator(_failing_fast(TypeAdapter(request_type(kind)).core_schema))


def _faults(errors: list[ErrorDetails]) -> list[tuple[str, str]]:
    """A union reports every branch; only the one that the caller meant is kept."""
    found: dict[str, str] = {}
    for error in sorted(
        errors[: 10 * _MOST_ERRORS], key=lambda each: each["type"].endswith("_type")
    ):
        steps = [
            s
            for s in error["loc"]
            if not (isinstance(s, str) and (s in _BRANCH_NAMES or s.endswith("]")))
        ]
        message = _MESSAGES.get(error["type"], error["msg"][:500])
        found.setdefault(
            pointer(*steps),
            message.replace("recursion limit exceeded", "nested past the depth limit of 200"),
        )
    deepest = [
        (where, detail)
        for where, detail in found.items()
        if not any(o.startswith(where + "/") for o in found)
    ]
    return deepest[:_MOST_ERRORS]


def _fleet(data: Any, dataset: bytes | None) -> Fleet:
    if data is None:
        return new_system()
    if "dataset" not in data:
        return read_fleet(data)
    if extra := {"systems", "resolution", "unit"} & set(data):
        raise InputError(
            pointer("data", min(extra)), 'a "dataset" brings its own; give one or the other'
        )
    if dataset is None:
        raise DatasetNeededError(data["dataset"])
    return recount(
        of_modes(unpack_fleet(dataset), data.get("modes")), data.get("count", "failures")
    )


def _absent(value: object) -> None:
    if not isinstance(value, Absent):
        raise TypeError


def prepare(settings: Settings, name: str, body: bytes, stored: bytes | None = None) -> Submission:
    """`stored` is the dataset or the plan's model that the request names, once fetched."""
    if body.count(b"{") + body.count(b"[") > _MOST_CONTAINERS or body.count(b",") > _MOST_VALUES:
        raise InputError(
            "",
            f"the limit is {limits.EVENTS:,} events and {limits.SYSTEMS:,} systems; split the "
            "fleet",
        )
    try:
        request = validator(name).validate_json(body, strict=True)
    except ValidationError as error:
        raise RefusalError(_faults(error.errors(include_url=False, include_input=False))) from None
    if request.webhook is not None:
        webhooks.check_url(settings, request.webhook)
    kind = KINDS[name]
    if kind.data != "plan":
        subject: Fleet | KeptPlan = _fleet(getattr(request, "data", None), stored)
    elif stored is None:
        raise PlanNeededError(request.plan)
    else:
        subject = unpack_plan(stored, names_only=True)
    options = kind.options(
        **{field.name: getattr(request, field.name) for field in dataclasses.fields(kind.options)}
    )
    work = kind.check(subject, options)
    if work > settings.max_work:
        culprit = next(
            (
                each
                for each in ("replicates", "datasets", "paths", "systems")
                if hasattr(options, each)
            ),
            None,
        )
        raise InputError(
            pointer(culprit) if culprit else "",
            f"the work (replicates times events, weighted by the model's cost) is {work:.3g}, past "
            f"the limit of {settings.max_work:.3g} (VIRTAGE_MAX_WORK); ask for less",
        )
    chosen = orjson.dumps(options.seeded(), default=_absent)
    packed = pack_fleet(subject) if isinstance(subject, Fleet) else stored or b""
    return Submission(name, chosen, packed, float(work), work <= PIECE_WORK, request.webhook)


def fingerprint(name: str, body: bytes) -> str:
    """The same for the same request, however its JSON is spaced or ordered."""
    try:
        if body.count(b"{") + body.count(b"[") <= _MOST_CONTAINERS:
            body = orjson.dumps(orjson.loads(body), option=orjson.OPT_SORT_KEYS)
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        pass
    return hashlib.sha256(name.encode() + b" " + body).hexdigest()
