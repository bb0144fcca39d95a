"""The routes that import, read and remove datasets."""

import email.message
import hashlib
import math
import zlib
from dataclasses import dataclass
from typing import Annotated, Any, cast

import orjson
from fastapi import APIRouter, Query, Request, Response
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from virtage import limits
from virtage.fields import about
from virtage.importing.containers.files import is_packed
from virtage.importing.containers.sheet import MOST_FILES, File
from virtage.importing.importer import import_files
from virtage.importing.schemas import ImportOptions, Skipped
from virtage.importing.tidy import skipped_rows
from virtage.refusals import refusal
from virtage.reporting.tables import Table, as_csv
from virtage_service.http import spec
from virtage_service.http.access import Owner
from virtage_service.http.backend import (
    Backend,
    Cursor,
    IdempotencyKey,
    Limit,
    Shared,
    check_repeat,
    download,
    listing,
    not_found,
    place,
)
from virtage_worker.schemas import strict
from virtage_worker.settings import LONGEST_RETENTION_DAYS
from virtage_worker.store.codec import pack_fleet, unpack_fleet
from virtage_worker.store.datasets import Stored, Upload
from virtage_worker.store.jobs import hashed, is_id, new_id

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])


@dataclass(kw_only=True)
class _UploadOptions(ImportOptions):
    name: str | None = about(
        "Jobs can use it for the id. It replaces the dataset of that name.",
        None,
        min_length=1,
        max_length=limits.NAME_LENGTH,
    )
    expires_in_days: float | None = about(
        "Absent: as the operator has set, which by default is never.",
        None,
        gt=0,
        le=LONGEST_RETENTION_DAYS,
    )


_ImportQuery = strict(_UploadOptions)


def _import(files: list[File], options: ImportOptions) -> Upload:
    fleet, summary, left_out, _ = import_files(files, options)
    summary.id = new_id()
    fields = {name: value for name, value in vars(summary).items() if name != "data"}
    counts = summary.systems, summary.failures, summary.preventive
    skipped = zlib.compress(as_csv(Table(*left_out())), 1)
    return Upload(summary.id, orjson.dumps(fields), pack_fleet(fleet), skipped, counts)


def _fingerprint(files: list[File], query: dict[str, Any]) -> str:
    """The same for the same files and options, whatever a form's boundary."""
    parts = [
        (hashlib.sha256(cast(bytes, each.content)).hexdigest(), each.charset) for each in files
    ]
    return hashed(repr((parts, [pair for pair in query.items() if pair[1] not in (None, [])])))


def _row_numbers(summary: bytes) -> bytes:
    """Before format 3, the rows themselves were not kept."""
    skipped = [Skipped(**each) for each in orjson.loads(summary)["skipped"]]
    return as_csv(Table(*skipped_rows(skipped)))


def _with_data(summary: bytes, fleet: bytes) -> bytes:
    return summary[:-1] + b',"data":' + orjson.dumps(unpack_fleet(fleet).to_data()) + b"}"


def _charset(content_type: str | None) -> str | None:
    header = email.message.Message()
    header["content-type"] = content_type or ""
    return header.get_content_charset()


async def _upload(request: Request) -> list[File]:
    content_type = request.headers.get("content-type", "")
    if not content_type.lower().startswith("multipart/"):
        return [File(await request.body(), charset=_charset(content_type))]
    async with request.form(max_files=MOST_FILES, max_fields=20) as form:
        parts = [each for each in form.getlist("file") if isinstance(each, UploadFile)]
        if others := [name for name in form if name in _ImportQuery.model_fields]:
            raise refusal(f"/{others[0]}", "options go in the query string, not in the form")
        files = sum(isinstance(each, UploadFile) for _, each in form.multi_items())
        if not parts or len(parts) < max(files, len(form.getlist("file"))):
            raise refusal("/file", 'send each export as a file in a form field named "file"')
        return [
            File(await each.read(), each.filename or "", _charset(each.content_type))
            for each in parts
        ]


async def _stored(backend: Backend, owner: str, dataset: str) -> Stored:
    stored = await backend.store(backend.datasets.get, owner, dataset)
    if stored is None:
        raise not_found("dataset")
    return stored


async def _keep(
    backend: Backend,
    owner: str,
    files: list[File],
    query: dict[str, Any],
    key: str | None,
    mark: str,
) -> Stored:
    name, days = query.pop("name"), query.pop("expires_in_days")
    if name and is_id(name):
        raise refusal("/name", "this could be taken for an id; choose another name")
    contents = [cast(bytes, each.content) for each in files]
    size = math.inf if any(map(is_packed, contents)) else sum(map(len, contents))
    upload = await backend.compute(size, _import, files, ImportOptions(**query))
    dataset = await backend.store(backend.datasets.put, owner, upload, name, days, key, mark)
    if dataset is None:
        limit = backend.settings
        raise HTTPException(
            429,
            f"This key's datasets would pass the limit of {limit.max_datasets:,} "
            "(VIRTAGE_MAX_DATASETS) or of "
            f"{limit.max_dataset_bytes:,} bytes (VIRTAGE_MAX_DATASET_BYTES). Delete some, or "
            "upload under a `name` to replace one.",
        )
    if dataset == upload.id:
        # Another upload may replace it by name at any moment; this one still succeeded.
        return await backend.store(backend.datasets.get, owner, dataset) or Stored(
            dataset, upload.summary, mark
        )
    return await _stored(backend, owner, dataset)


@router.post("", status_code=201, **spec.IMPORT_ROUTE)
async def import_dataset(
    request: Request,
    backend: Shared,
    owner: Owner,
    query: Annotated[_ImportQuery, Query()],  # type: ignore[valid-type]
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Import CSV, TSV or workbooks, plain or packed. Any job can then name it as `{"dataset": id}`.

    Several `file` parts are read as one: failures, PM and an asset register, say.
    """
    files, key, given = await _upload(request), idempotency_key, dict(vars(query))
    mark = await backend.compute(0, _fingerprint, files, given) if key else ""
    stored = await backend.store(backend.datasets.repeated, owner, key) if key else None
    stored = stored or await _keep(backend, owner, files, given, key, mark)
    check_repeat(mark, stored.fingerprint)
    headers = {"Location": place(request, f"/v1/datasets/{stored.id}")}
    return Response(stored.summary, 201, headers, "application/json")


@router.get("", responses=spec.answers({200: "DatasetList"}))
async def list_datasets(
    backend: Shared, owner: Owner, limit: Limit = 50, cursor: Cursor = None
) -> Response:
    """Newest first."""
    entries, following = await backend.store(
        backend.datasets.page, owner, int(cursor) if cursor else None, limit
    )
    return listing("datasets", (each.model_dump_json().encode() for each in entries), following)


@router.get("/{id}", responses=spec.answers({200: "Dataset"}, 404))
async def get_dataset(backend: Shared, owner: Owner, id: str) -> Response:
    """What the import gave, with its `data`. A name serves for the id, here and below."""
    stored = await _stored(backend, owner, id)
    if (fleet := await backend.store(backend.datasets.fleet, owner, stored.id)) is None:
        raise not_found("dataset")
    content = await backend.compute(len(fleet), _with_data, stored.summary, fleet)
    return Response(content, media_type="application/json")


@router.get("/{id}/skipped.csv", response_class=Response, responses=spec.document("text/csv"))
async def get_skipped_rows(backend: Shared, owner: Owner, id: str) -> Response:
    """Every row that was merged or left out: its number, the reason, and its cells."""
    stored = await _stored(backend, owner, id)
    if packed := await backend.store(backend.datasets.skipped, owner, stored.id):
        content = await backend.compute(0, zlib.decompress, packed)
    else:
        content = await backend.compute(len(stored.summary), _row_numbers, stored.summary)
    return download(content, "skipped.csv", "text/csv")


@router.delete("/{id}", status_code=204, responses=spec.answers({}, 404))
async def delete_dataset(backend: Shared, owner: Owner, id: str) -> None:
    """Remove it. Jobs that named it have their own copy."""
    if not await backend.store(backend.datasets.delete, owner, id):
        raise not_found("dataset")
