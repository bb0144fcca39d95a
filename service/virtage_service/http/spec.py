"""The OpenAPI document. Routes read and write raw bytes, so their schemas are attached here."""

import functools
import json
import operator
import re
from datetime import datetime
from http import HTTPStatus
from typing import Any, Literal, cast

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, Field, TypeAdapter, create_model

from virtage.importing.schemas import Dataset
from virtage.jobs.kind import Kind
from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.result import AssetPlan
from virtage.jobs.plan.review.trail import PlanTrail
from virtage_service.http.problems import MEDIA_TYPE
from virtage_service.http.uploads import Orders
from virtage_worker.schemas import CONFIG, DatasetEntry, Job, Problem, request_type, strict

_Ending = Literal["job.succeeded", "job.failed", "job.cancelled"]
_TEMPLATE = "#/components/schemas/{model}"
_ANY_ROUTE_ERRORS = (401, 403, 409, 422, 503)


def _content(name: str, media_type: str = "application/json", **extra: Any) -> dict[str, Any]:
    return {"content": {media_type: {"schema": {"$ref": _TEMPLATE.format(model=name)}, **extra}}}


def answers(successes: dict[int, str], *errors: int) -> dict[int | str, dict[str, Any]]:
    contents = {status: _content(name) for status, name in successes.items()}
    contents |= {
        status: _content("Problem", MEDIA_TYPE) for status in sorted({*_ANY_ROUTE_ERRORS, *errors})
    }
    # Named here because Python's own names for these differ between versions.
    names = {413: "Content Too Large", 422: "Unprocessable Content"}
    return {
        status: {"description": names.get(status, HTTPStatus(status).phrase), **each}
        for status, each in contents.items()
    }


def document(media_type: str, is_binary: bool = False) -> dict[int | str, dict[str, Any]]:
    """Generators of clients know few types, so a binary one stands beside the general type."""
    content = {media_type: {"schema": _FILE if is_binary else {"type": "string"}}}
    general = {"application/octet-stream": {"schema": _FILE}} if is_binary else {}
    return {200: {"content": content | general}, **answers({}, 404)}


def start_route(kind: Kind) -> dict[str, Any]:
    name = kind.title
    body = {"required": True, **_content(f"{name}Request", example=kind.example)}
    return {
        "responses": answers({200: f"{name}Job", 202: f"{name}Job"}, 413, 429),
        "openapi_extra": {"requestBody": body},
    }


_FILE = {"type": "string", "format": "binary"}
_UPLOADS = {
    "text/csv": {
        "schema": {"type": "string"},
        "example": "system,time,type\nA,50,CM\nA,93,CM\nA,114,PM\nA,150,end\n",
    },
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "properties": {"file": {"anyOf": [_FILE, {"type": "array", "items": _FILE}]}},
            "required": ["file"],
        }
    },
    "application/octet-stream": {"schema": _FILE},
}
IMPORT_ROUTE: dict[str, Any] = {
    "responses": answers({201: "Dataset"}, 400, 413, 429),
    "openapi_extra": {"requestBody": {"required": True, "content": _UPLOADS}},
}


ORDERS_ROUTE: dict[str, Any] = {
    "responses": answers({200: "Dataset"}, 400, 404, 413, 429),
    "openapi_extra": {
        "requestBody": {"required": False, "content": _content("Orders")["content"] | _UPLOADS}
    },
}
_WEBHOOK = {
    "summary": "A job has ended.",
    "description": "It goes to the request's `webhook`, signed as Standard Webhooks specifies.",
    "operationId": "job_ended",
    "parameters": [
        {"name": f"webhook-{name}", "in": "header", "required": True, "schema": {"type": "string"}}
        for name in ("id", "timestamp", "signature")
    ],
    "requestBody": {"required": True, **_content("JobEnded")},
    "responses": {"200": {"description": "Any 2xx ends the calls, and so does a 410."}},
}


def _job_type(name: str, result: Any, kind: Any = str) -> type[BaseModel]:
    own = kind, Field(description=Job.model_fields["kind"].description)
    return create_model(
        name, __base__=Job[result], __doc__=Job.__doc__, __cls_kwargs__=dict(CONFIG), kind=own
    )


def _without_defaults(schemas: dict[str, Any], name: str) -> None:
    """Move a request's defaults into words, all the way down.

    Generators take a field with a default for one that is always there, and clients must send it.
    """
    for field in schemas[name].get("properties", {}).values():
        if (default := field.pop("default", None)) is not None:
            field["x-default"] = default
            field["description"] = (
                f"{field.get('description', '')} Default: `{json.dumps(default)}`."
            )
    for other in set(re.findall(r'"#/components/schemas/(\w+)"', json.dumps(schemas[name]))) - {
        name
    }:
        _without_defaults(schemas, other)


def _list_type(name: str, field: str, item: Any, order: str = "Newest first.") -> type[BaseModel]:
    fields: Any = {
        field: (list[item], Field(description=order)),
        "next_cursor": (str | None, Field(description="Null on the last page.")),
    }
    made: type[BaseModel] = create_model(name, **fields)
    return made


def _schemas() -> dict[str, Any]:
    jobs = [
        _job_type(f"{kind.title}Job", kind.result, cast(Any, Literal)[name])
        for name, kind in KINDS.items()
    ]
    any_job = _job_type(
        "Job", functools.reduce(operator.or_, (kind.result for kind in KINDS.values()))
    )
    lists = (
        _list_type("JobList", "jobs", any_job),
        _list_type("DatasetList", "datasets", DatasetEntry),
        _list_type("SystemList", "systems", AssetPlan, "The riskiest first."),
    )
    kept: Any = {
        name: (
            DatasetEntry.model_fields[name].annotation,
            Field(None, description=DatasetEntry.model_fields[name].description),
        )
        for name in ("name", "created_at", "updated_at", "expires_at")
    }
    dataset = create_model("Dataset", __base__=strict(Dataset), __doc__=Dataset.__doc__, **kept)
    ended = create_model(
        "JobEnded",
        __doc__="The body of a webhook's call.",
        type=(_Ending, ...),
        timestamp=(datetime, Field(description="When the job ended.")),
        data=(any_job, Field(description="The job, without its result. A plan's has `alerts`.")),
    )
    types = [*map(request_type, KINDS), *jobs, *lists, dataset, Problem, Orders, PlanTrail, ended]
    inputs: Any = [(number, "validation", TypeAdapter(each)) for number, each in enumerate(types)]
    schemas: dict[str, Any] = TypeAdapter.json_schemas(inputs, ref_template=_TEMPLATE)[1]["$defs"]
    for kind in KINDS.values():
        _without_defaults(schemas, f"{kind.title}Request")
    # So that a client can tell a result's type by the job's kind.
    schemas["Job"]["oneOf"] = [{"$ref": _TEMPLATE.format(model=each.__name__)} for each in jobs]
    return schemas


def openapi(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        made = get_openapi(
            title=app.title, version=app.version, description=app.description, routes=app.routes
        )
        made["components"].setdefault("schemas", {}).update(_schemas())
        made["webhooks"] = {"job_ended": {"post": _WEBHOOK}}
        app.openapi_schema = made
    return app.openapi_schema
