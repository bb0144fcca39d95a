"""The OpenAPI document. Routes read and write raw bytes, so their schemas are attached here."""

import functools
import operator
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, Field, TypeAdapter, create_model

from virtage.importing.schemas import Dataset
from virtage.jobs.kind import Kind
from virtage.jobs.kinds import KINDS
from virtage_service.http.problems import MEDIA_TYPE
from virtage_worker.schemas import CONFIG, DatasetEntry, Job, Problem, request_type, strict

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


def document(media_type: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {"schema": {"type": "string"}}}}, **answers({}, 404)}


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


def _job_type(name: str, result: Any) -> type[BaseModel]:
    return create_model(
        name, __base__=Job[result], __doc__=Job.__doc__, __cls_kwargs__=dict(CONFIG)
    )


def _list_type(name: str, field: str, item: Any) -> type[BaseModel]:
    fields: Any = {
        field: (list[item], Field(description="Newest first.")),
        "next_cursor": (str | None, Field(description="Null on the last page.")),
    }
    made: type[BaseModel] = create_model(name, **fields)
    return made


def _schemas() -> dict[str, Any]:
    jobs = [_job_type(f"{kind.title}Job", kind.result) for kind in KINDS.values()]
    any_job = _job_type(
        "Job", functools.reduce(operator.or_, (kind.result for kind in KINDS.values()))
    )
    lists = (
        _list_type("JobList", "jobs", any_job),
        _list_type("DatasetList", "datasets", DatasetEntry),
    )
    kept: Any = {
        name: (
            DatasetEntry.model_fields[name].annotation,
            Field(None, description=DatasetEntry.model_fields[name].description),
        )
        for name in ("name", "created_at", "expires_at")
    }
    dataset = create_model("Dataset", __base__=strict(Dataset), __doc__=Dataset.__doc__, **kept)
    types = [*map(request_type, KINDS), *jobs, *lists, dataset, Problem]
    inputs: Any = [(number, "validation", TypeAdapter(each)) for number, each in enumerate(types)]
    schemas: dict[str, Any] = TypeAdapter.json_schemas(inputs, ref_template=_TEMPLATE)[1]["$defs"]
    return schemas


def openapi(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        made = get_openapi(
            title=app.title, version=app.version, description=app.description, routes=app.routes
        )
        made["components"].setdefault("schemas", {}).update(_schemas())
        app.openapi_schema = made
    return app.openapi_schema
