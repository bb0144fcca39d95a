"""Turns a request's body into a checked submission. Large ones run in another process."""

import dataclasses
import functools
import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import orjson
from pydantic import TypeAdapter
from pydantic_core import SchemaValidator

from virtage import InputError
from virtage.errors import pointer
from virtage.histories.counting import of_modes, recount
from virtage.histories.fleet import Fleet
from virtage.histories.reading import read_fleet
from virtage.jobs.kind import new_system
from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.options import unfit
from virtage.jobs.plan.review.baseline import Baseline, baseline_of
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage.models.costs import Absent
from virtage.plant.record import Record
from virtage.steps import PIECE_WORK
from virtage_service.http.validating import MOST_CONTAINERS, checked_json, fast_validator
from virtage_worker import webhooks
from virtage_worker.schemas import request_type
from virtage_worker.settings import Settings
from virtage_worker.store.codec import pack_fleet, unpack_fleet
from virtage_worker.store.jobs import Submission
from virtage_worker.store.models import unpack_plan

LATEST = "latest"
_OF_A_DATASET = {"systems", "resolution", "unit", "component_rules"}


class NeededError(Exception):
    """The request names stored things. Its one argument holds their ids, by the field's name."""


class Fetched(NamedTuple):
    """What a request names, from the store."""

    subject: bytes = b""  # the dataset's fleet, or the plan's model
    noted: Mapping[str, str] = {}  # what the job is to record of its dataset
    previous: bytes | None = None  # a plan's result
    latest: tuple[bytes | None, bytes | None] = None, None  # a dataset's last plan, and its memory


def validator(kind: str) -> SchemaValidator:
    return fast_validator(request_type(kind))


def _needs(request: Any) -> dict[str, str]:
    data = getattr(request, "data", None) or {}
    named = {x: getattr(request, x, None) for x in ("plan", "previous")} | {
        "dataset": data.get("dataset")
    }
    return {field: name for field, name in named.items() if name is not None}


def _previous(fetched: Fetched, fleet: Fleet) -> Baseline | str:
    """The dataset's last plan may be missing, or of other data. That is no fault of the request."""
    if fetched.previous:
        return baseline_of(orjson.loads(fetched.previous))
    last, memory = fetched.latest
    if last is None:
        return LATEST
    plain = orjson.loads(last) | ({"memory": orjson.loads(memory)} if memory else {})
    found = _baselines().validate_python(plain)
    return LATEST if unfit(found, Record.of(fleet)) else found


@functools.cache
def _baselines() -> TypeAdapter[Baseline]:
    return TypeAdapter(Baseline)


def _fleet(data: Any, dataset: bytes) -> Fleet:
    if data is None:
        return new_system()
    if "dataset" not in data:
        return read_fleet(data)
    return recount(
        of_modes(unpack_fleet(dataset), data.get("modes")), data.get("count", "failures")
    )


def _absent(value: object) -> None:
    if not isinstance(value, Absent):
        raise TypeError


def prepare(
    settings: Settings, name: str, body: bytes, fetched: Fetched | None = None
) -> Submission:
    """It raises `NeededError` if the request names stored things that have not been `fetched`."""
    request, kind = checked_json(validator(name), body), KINDS[name]
    if request.webhook is not None:
        webhooks.check_url(settings, request.webhook)
    data = getattr(request, "data", None) or {}
    if "dataset" in data and (extra := set(data) & _OF_A_DATASET):
        detail = 'a "dataset" brings its own; give one or the other'
        raise InputError(pointer("data", min(extra)), detail)
    if fetched is None and (needs := _needs(request)):
        raise NeededError(needs)
    fetched = fetched or Fetched()
    given = {field.name: getattr(request, field.name) for field in dataclasses.fields(kind.options)}
    if kind.data == "plan":
        subject: Fleet | KeptPlan = unpack_plan(fetched.subject, names_only=True)
    else:
        subject = _fleet(getattr(request, "data", None), fetched.subject)
        given |= {"previous": _previous(fetched, subject)} if given.get("previous") else {}
    options = kind.options(**given)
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
    packed = pack_fleet(subject) if isinstance(subject, Fleet) else fetched.subject
    noted = {"webhook": request.webhook, "label": request.label, **fetched.noted}
    # A plan of some modes alone, or of other events, is no part of the dataset's trail.
    if data.get("modes") is not None or data.get("count", "failures") != "failures":
        noted["name_key"] = None
    known = {field: value for field, value in noted.items() if value is not None}
    return Submission(name, chosen, packed, float(work), work <= PIECE_WORK, known)


def fingerprint(name: str, body: bytes) -> str:
    """The same for the same request, however its JSON is spaced or ordered."""
    try:
        if body.count(b"{") + body.count(b"[") <= MOST_CONTAINERS:
            body = orjson.dumps(orjson.loads(body), option=orjson.OPT_SORT_KEYS)
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        pass
    return hashlib.sha256(name.encode() + b" " + body).hexdigest()
