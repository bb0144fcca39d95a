"""The routes that import, grow, read and remove datasets."""

import math
import zlib
from dataclasses import dataclass
from typing import Annotated, Any, Literal, cast

import orjson
from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.exceptions import HTTPException

from virtage import limits
from virtage.fields import about
from virtage.importing.containers.files import is_packed
from virtage.importing.containers.sheet import File
from virtage.importing.growth.request import UpdateOptions
from virtage.importing.schemas import ImportOptions, Skipped
from virtage.importing.tidy import skipped_rows
from virtage.refusals import refusal
from virtage.reporting.tables import Table, as_csv
from virtage_service.http import documents, spec, uploads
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
from virtage_service.http.conventions import Named, note_ignored, refuse_unknown
from virtage_worker.schemas import strict
from virtage_worker.settings import LONGEST_RETENTION_DAYS, Settings
from virtage_worker.store.codec import unpack_fleet
from virtage_worker.store.datasets import BEFORE, Stored
from virtage_worker.store.jobs import is_id, new_id

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"], dependencies=[Depends(note_ignored)])
_MOST_RACES = 30
_STRICT = [Depends(refuse_unknown)]


@dataclass(kw_only=True)
class _UploadOptions(ImportOptions):
    name: str | None = about(
        "Jobs can use it for the id. It replaces the dataset of that name.",
        None,
        min_length=1,
        max_length=limits.NAME_LENGTH,
    )
    if_smaller: Literal["warn", "refuse"] | None = about(
        "What to do if it has a tenth fewer assets or events than the one it replaces. Absent: "
        "warn.",
        None,
    )
    expires_in_days: float | None = about(
        "Absent: as the operator has set, which by default is never.",
        None,
        gt=0,
        le=LONGEST_RETENTION_DAYS,
    )


_ImportQuery, _UpdateQuery = strict(_UploadOptions), strict(UpdateOptions)


def _row_numbers(summary: bytes) -> bytes:
    """Before format 3, the rows themselves were not kept."""
    skipped = [Skipped(**each) for each in orjson.loads(summary)["skipped"]]
    return as_csv(Table(*skipped_rows(skipped)))


def _with_data(described: bytes, fleet: bytes) -> bytes:
    return described[:-1] + b',"data":' + orjson.dumps(unpack_fleet(fleet).to_data()) + b"}"


async def _stored(
    backend: Backend, owner: str, dataset: str, *fields: str, key: str | None = None
) -> Stored:
    stored = await backend.store(backend.datasets.get, owner, dataset, fields, key)
    if stored is None:
        raise not_found("dataset")
    return stored


def _answer(request: Request, stored: Stored, status: int, is_repeat: bool = False) -> Response:
    headers = {"Location": place(request, f"/v1/datasets/{stored.id}")}
    headers |= {"Idempotent-Replayed": "true"} if is_repeat else {}
    return Response(stored.described(), status, headers, "application/json")


def _no_room(limit: Settings) -> HTTPException:
    return HTTPException(
        429,
        f"This key's datasets would pass the limit of {limit.max_datasets:,} "
        "(VIRTAGE_MAX_DATASETS) or of "
        f"{limit.max_dataset_bytes:,} bytes (VIRTAGE_MAX_DATASET_BYTES). Delete some, or "
        "upload under a `name` to replace one.",
    )


def _size(files: list[File]) -> float:
    contents = [cast(bytes, each.content) for each in files]
    return math.inf if any(map(is_packed, contents)) else sum(map(len, contents))


async def _keep(
    backend: Backend,
    owner: str,
    files: list[File],
    query: dict[str, Any],
    key: str | None,
    mark: str,
) -> Stored | None:
    """Return the new dataset; or None if one with this key has come first."""
    name, days, if_smaller = (query.pop(each) for each in ("name", "expires_in_days", "if_smaller"))
    if name and is_id(name):
        raise refusal("/name", "this could be taken for an id; choose another name")
    old = await backend.store(backend.datasets.get, owner, name, BEFORE) if name else None
    options, replaced = ImportOptions(**query), old.summary if old else None
    upload = await backend.compute(
        _size(files), uploads.imported, files, options, bool(name), replaced
    )
    if old and if_smaller == "refuse" and uploads.is_smaller(upload.counts, old.counts):
        sizes = uploads.shrinking(upload.counts, old.counts)
        raise HTTPException(409, f"{sizes} To add orders, post them to its /orders.")
    # A second small upload by mistake must not push the last whole version out.
    keeps_older = bool(
        old
        and (older := old.counts_before)
        and all(uploads.is_smaller(x, older) for x in (old.counts, upload.counts))
    )
    put = backend.datasets.put
    if (
        dataset := await backend.store(put, owner, upload, name, days, key, mark, keeps_older)
    ) is None:
        raise _no_room(backend.settings)
    if dataset != upload.id:
        return None
    # Another upload may replace it by name at any moment; this one still succeeded.
    return await backend.store(backend.datasets.get, owner, dataset) or Stored(
        dataset, {"summary": upload.summary}, ""
    )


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
    files, key, given = (
        await uploads.files_of(request, _ImportQuery.model_fields),
        idempotency_key,
        dict(vars(query)),
    )
    mark, name = (
        await backend.compute(0, uploads.fingerprint, files, given) if key else "",
        given["name"],
    )
    earlier = await backend.store(backend.datasets.repeated, owner, key, name) if key else None
    if earlier is None and (stored := await _keep(backend, owner, files, given, key, mark)):
        return _answer(request, stored, 201)
    if (
        earlier := earlier or await backend.store(backend.datasets.repeated, owner, key, name)
    ) is None:
        raise not_found("dataset")
    check_repeat(mark, earlier.repeat)
    return _answer(request, earlier, 201, True)


async def _changing(
    request: Request,
    backend: Backend,
    owner: str,
    dataset: str,
    key: str | None,
    mark: str,
    change: Any,
    *fields: str,
) -> Response:
    """Make a change once, from the dataset as it then stands, however many come together."""
    async with backend.turn(owner, dataset):
        for _ in range(_MOST_RACES):
            stored = await _stored(backend, owner, dataset, *fields, key=key)
            if stored.repeat and not stored.repeat.strip("0"):
                detail = "The orders of this key went to a version that has since been replaced."
                raise HTTPException(409, f"{detail} To add them to this one, use a new key.")
            if stored.repeat:
                check_repeat(mark, stored.repeat)
                return _answer(request, stored, 200, True)
            if changed := await change(stored):
                return _answer(request, changed, 200)
    raise HTTPException(
        503, "Other requests keep changing this dataset; try again.", {"Retry-After": "2"}
    )


@router.post("/{id}/orders", dependencies=_STRICT, **spec.ORDERS_ROUTE)
async def add_orders(
    request: Request,
    backend: Shared,
    owner: Owner,
    id: Named,
    query: Annotated[_UpdateQuery, Query()],  # type: ignore[valid-type]
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Add orders to a named dataset, or correct them by their number. It keeps its id.

    Files are read as the dataset's own were. With no body, `until` still moves the record's end.
    """
    files, options = (
        await uploads.files_of(request, _UpdateQuery.model_fields),
        UpdateOptions(**vars(query)),
    )
    key, first = idempotency_key, cast(bytes, files[0].content)
    mark = (
        await backend.compute(0, uploads.fingerprint, files, {"": "orders", **vars(options)})
        if key
        else ""
    )
    sent = first if len(files) == 1 and first.lstrip()[:1] == b"{" else files

    async def change(stored: Stored) -> Stored | None:
        if not (book := stored.fields["book"]):
            raise HTTPException(
                409,
                "Orders can be added only to a dataset that has a name, a row for each dated "
                "order, and was uploaded to release 0.4 or later. Upload the whole export under a "
                "`name`.",
            )
        upload = await backend.compute(
            _size(files) + len(book), uploads.grown, stored.summary, book, sent, options
        )
        outcome = await backend.store(backend.datasets.update, owner, stored, upload, key, mark)
        if outcome == "full":
            raise _no_room(backend.settings)
        now = (
            await backend.store(backend.datasets.get, owner, stored.id)
            if outcome == "done"
            else None
        )
        # The answer tells of these orders, though others may have followed already.
        return None if outcome != "done" else (now or stored).with_summary(upload.summary)

    return await _changing(request, backend, owner, id, key, mark, change, "book")


@router.post("/{id}/restore", dependencies=_STRICT, responses=spec.answers({200: "Dataset"}, 404))
async def restore_dataset(
    request: Request,
    backend: Shared,
    owner: Owner,
    id: Named,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Swap a named dataset with the one that it replaced. Doing so again swaps them back."""
    # With a key, the store's own retry cannot swap them twice.
    key, mark = idempotency_key or new_id(), uploads.fingerprint([], {"": "restore"})

    async def change(stored: Stored) -> Stored | None:
        if not (before := stored.fields["before_summary"]):
            raise HTTPException(409, "This dataset has replaced none, so there is none to restore.")
        done = await backend.store(backend.datasets.restore, owner, stored, key, mark)
        return stored.with_summary(before) if done else None

    return await _changing(request, backend, owner, id, key, mark, change, "before_summary")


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
async def get_dataset(
    backend: Shared,
    owner: Owner,
    id: Named,
    data: Annotated[bool, Query(description="Whether to give the histories too.")] = True,
) -> Response:
    """What the import gave, with its `data`. A name serves for the id, here and below."""
    stored = await _stored(backend, owner, id, *["fleet"] * data)
    content = stored.described()
    if fleet := stored.fields.get("fleet"):
        content = await backend.compute(len(fleet), _with_data, content, fleet)
    return Response(content, media_type="application/json")


@router.get("/{id}/plans", dependencies=_STRICT, responses=spec.answers({200: "PlanTrail"}, 404))
async def list_plans(backend: Shared, owner: Owner, id: Named) -> Response:
    """A named dataset's past plans in brief, and how they came out."""
    fields = (await _stored(backend, owner, id, "trail", "fleet")).fields
    content = await backend.compute(
        len(fields["fleet"]), documents.trail, fields["trail"], fields["fleet"]
    )
    return Response(content, media_type="application/json")


@router.get("/{id}/skipped.csv", response_class=Response, responses=spec.document("text/csv"))
async def get_skipped_rows(backend: Shared, owner: Owner, id: Named) -> Response:
    """Every row that was merged or left out: its number, the reason, and its cells."""
    stored = await _stored(backend, owner, id, "skipped")
    if packed := stored.fields["skipped"]:
        content = await backend.compute(0, zlib.decompress, packed)
    else:
        content = await backend.compute(len(stored.summary), _row_numbers, stored.summary)
    return download(content, "skipped.csv", "text/csv")


@router.delete("/{id}", status_code=204, responses=spec.answers({}, 404))
async def delete_dataset(backend: Shared, owner: Owner, id: Named) -> None:
    """Remove it, with its past plans. Jobs that named it have their own copy."""
    if not await backend.store(backend.datasets.delete, owner, id):
        raise not_found("dataset")
