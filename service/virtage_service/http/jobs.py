"""The routes that start, read and end jobs."""

import asyncio
import contextlib
import math
import re
import time
from enum import StrEnum
from typing import Annotated

import redis
from fastapi import APIRouter, Depends, Header, Query, Request, Response
from starlette.exceptions import HTTPException

from virtage import InputError
from virtage.jobs.kind import Kind
from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.report.page import SCRIPT
from virtage.reporting import render
from virtage_service.http import documents, spec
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
from virtage_service.http.conventions import note_ignored
from virtage_service.http.submissions import (
    LATEST,
    Fetched,
    NeededError,
    fingerprint,
    prepare,
)
from virtage_worker.broker import send
from virtage_worker.logs import log
from virtage_worker.schemas import UNFINISHED, Status
from virtage_worker.store.jobs import Record, Submission, is_id, job_json

router = APIRouter(prefix="/v1", dependencies=[Depends(note_ignored)])


async def _prefer(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(description="`wait=N` waits up to N seconds, at most 60, for the job to end."),
    ] = None,
) -> str | None:
    """Several lines of a header mean the same as one."""
    return ", ".join(request.headers.getlist("prefer")) or None


Prefer = Annotated[str | None, Depends(_prefer)]
KindName = StrEnum("KindName", list(KINDS))  # type: ignore[misc]
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_LONGEST_WAIT = 60.0
_WAIT = re.compile(r'(?:^|[,;\s])wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


async def find_job(backend: Backend, owner: str, job: str) -> Record:
    record = await backend.store(backend.jobs.get, owner, job) if is_id(job) else None
    if record is None:
        raise not_found("job")
    return record


async def _wait(backend: Backend, owner: str, job: str, prefer: str | None) -> Record:
    match = _WAIT.search(prefer or "")
    deadline = time.monotonic() + (min(float(match[1]), _LONGEST_WAIT) if match else 0)
    with backend.watching(job) as ended:
        while True:
            record, left = await find_job(backend, owner, job), deadline - time.monotonic()
            if record["status"] not in UNFINISHED or left <= 0 or backend.is_stopping():
                return record
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(left, 0.5)):
                    await ended.wait()
            ended.clear()


async def _body(backend: Backend, record: Record) -> bytes:
    if record["status"] != "succeeded":
        return job_json(record)
    result = await backend.store(backend.jobs.part, record["id"], "result")
    if result is None:
        raise not_found("job")
    return job_json(record, result)


def _json(content: bytes, status: int = 200, **headers: str) -> Response:
    """Answer with a job, which depends on how long the caller preferred to wait."""
    return Response(content, status, {"Vary": "Prefer", **headers}, "application/json")


async def _of_a_plan(
    backend: Backend, owner: str, field: str, job: str, part: str
) -> tuple[bytes, Record]:
    """Return a part of a plan's job, and its record; or say why there is none."""
    record = await backend.store(backend.jobs.get, owner, job) if is_id(job) else None
    if record is None:
        detail = "there is no such job; it may have expired, so make the plan again"
    elif record["kind"] != "plan":
        detail = f"this job is of the kind {record['kind']}; give the id of a plan"
    elif record["status"] != "succeeded":
        mend = "wait for it" if record["status"] in UNFINISHED else "make it again"
        detail = f"this plan is {record['status']}; {mend}"
    elif (content := await backend.store(backend.jobs.part, job, part)) is not None:
        return content, record
    else:
        detail = "this plan is from before release 0.4, which kept no model; make it again"
    raise InputError(f"/{field}", detail)


async def _fetch(backend: Backend, owner: str, needs: dict[str, str]) -> Fetched:
    found, previous = Fetched(), needs.get("previous")
    if "plan" in needs:
        model, record = await _of_a_plan(backend, owner, "plan", needs["plan"], "model")
        found = Fetched(model, {x: record[x] for x in ("dataset", "dataset_id") if x in record})
    if "dataset" in needs:
        fields = "fleet", "name_key", "lineage", *("last_plan", "memory") * (previous == LATEST)
        if not (
            stored := await backend.store(backend.datasets.get, owner, needs["dataset"], fields)
        ):
            raise InputError("/data/dataset", "there is no such dataset; import the file again")
        own, noted = stored.fields, {"dataset": stored.name or stored.id, "dataset_id": stored.id}
        noted |= {x: (own[x] or b"").decode() for x in ("name_key", "lineage") if stored.name}
        noted |= {"previous": LATEST} if previous == LATEST else {}
        found = Fetched(own["fleet"], noted, None, (own.get("last_plan"), own.get("memory")))
    if previous == LATEST and "name_key" not in found.noted:
        raise InputError("/previous", "only a named dataset has a latest plan; give a job's id")
    if previous not in (None, LATEST):
        result = await _of_a_plan(backend, owner, "previous", previous or "", "result")
        found = found._replace(previous=result[0])
    return found


async def _prepare(backend: Backend, owner: str, kind: str, body: bytes) -> Submission:
    try:
        return await backend.compute(len(body), prepare, backend.settings, kind, body)
    except NeededError as need:
        fetched = await _fetch(backend, owner, *need.args)
    size = len(body) + len(fetched.subject) + len(fetched.previous or b"")
    return await backend.compute(size, prepare, backend.settings, kind, body, fetched)


async def _accept(backend: Backend, owner: str, kind: str, body: bytes, key: str | None) -> Record:
    mark = await backend.compute(len(body), fingerprint, kind, body) if key else ""
    record = await backend.store(backend.jobs.repeated, owner, key) if key else None
    if record is None:
        submission = await _prepare(backend, owner, kind, body)
        stored = await backend.store(backend.jobs.submit, owner, submission, key, mark)
        if stored is None:
            limit = backend.settings.max_queued_jobs
            detail = (
                f"This key has {limit:,} unfinished jobs, which is the limit "
                "(VIRTAGE_MAX_QUEUED_JOBS)."
            )
            raise HTTPException(429, detail, {"Retry-After": "5"})
        record, messages = stored
        if messages:
            log("job accepted", job=record["id"], kind=kind)
            with contextlib.suppress(TimeoutError):
                await backend.store(send, backend.celery, messages)
    check_repeat(mark, record.get("fingerprint", ""))
    return record


def _add_start_route(kind: Kind) -> None:
    async def start(
        request: Request,
        backend: Shared,
        owner: Owner,
        prefer: Prefer = None,
        idempotency_key: IdempotencyKey = None,
    ) -> Response:
        record = await _accept(backend, owner, kind.name, await request.body(), idempotency_key)
        location = place(request, f"/v1/jobs/{record['id']}")
        # The job is accepted by now, so a fault while waiting must not hide its id.
        with contextlib.suppress(redis.RedisError, TimeoutError, HTTPException):
            latest = await _wait(backend, owner, record["id"], prefer) if prefer else record
            status = 200 if prefer and latest["status"] not in UNFINISHED else 202
            return _json(await _body(backend, latest), status, Location=location)
        return _json(job_json(record), 202, Location=location)

    router.post(
        f"/{kind.name}",
        name=kind.name,
        summary=kind.summary,
        status_code=202,
        tags=["Analyses"],
        **spec.start_route(kind),
    )(start)


for _kind in KINDS.values():
    _add_start_route(_kind)


@router.get("/jobs", tags=["Jobs"], responses=spec.answers({200: "JobList"}))
async def list_jobs(
    backend: Shared,
    owner: Owner,
    status: Status | None = None,
    kind: KindName | None = None,
    dataset: Annotated[str | None, Query(description="Its name or its id.")] = None,
    label: str | None = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> Response:
    """Newest first, without results."""
    given = {"status": status, "kind": kind, "dataset": dataset, "label": label}
    wanted = {name: str(value) for name, value in given.items() if value is not None}
    records, following = await backend.store(
        backend.jobs.page, owner, int(cursor) if cursor else None, limit, wanted
    )
    return listing("jobs", map(job_json, records), following)


@router.get("/jobs/{id}", tags=["Jobs"], responses=spec.answers({200: "Job"}, 404))
async def get_job(backend: Shared, owner: Owner, id: str, prefer: Prefer = None) -> Response:
    """The job, whatever its status."""
    return _json(await _body(backend, await _wait(backend, owner, id, prefer)))


@router.post("/jobs/{id}/cancel", tags=["Jobs"], responses=spec.answers({200: "Job"}, 404))
async def cancel_job(backend: Shared, owner: Owner, id: str) -> Response:
    """Stop the job. Repeating this is harmless, and a finished job keeps its result."""
    await find_job(backend, owner, id)
    await backend.store(backend.jobs.cancel, id)
    return await get_job(backend, owner, id)


@router.delete("/jobs/{id}", tags=["Jobs"], status_code=204, responses=spec.answers({}, 404))
async def delete_job(backend: Shared, owner: Owner, id: str) -> None:
    """Stop the job if it runs, and remove it."""
    await find_job(backend, owner, id)
    await backend.store(backend.jobs.delete, id)


async def result_of(backend: Backend, owner: str, job: str) -> tuple[str, bytes]:
    record = await find_job(backend, owner, job)
    result = await backend.store(backend.jobs.part, job, "result")
    if result is None:
        raise HTTPException(
            409, f"Only a job that succeeded has a result; this one is {record['status']}."
        )
    return record["kind"], result


@router.get(
    "/jobs/{id}/report",
    tags=["Jobs"],
    response_class=Response,
    responses=spec.document("text/html"),
)
async def get_report(backend: Shared, owner: Owner, id: str) -> Response:
    """A self-contained, printable report."""
    kind, result = await result_of(backend, owner, id)
    curves = await backend.store(backend.jobs.part, id, "curves")
    page = await backend.compute(math.inf, documents.html, kind, result, curves)
    return Response(
        page, headers={"Content-Security-Policy": render.policy(SCRIPT)}, media_type="text/html"
    )


@router.get(
    "/jobs/{id}/result.csv",
    tags=["Jobs"],
    response_class=Response,
    responses=spec.document("text/csv"),
)
async def get_table(
    backend: Shared,
    owner: Owner,
    id: str,
    table: Annotated[
        str,
        Query(
            max_length=50,
            description="The name of one of the workbook's sheets, such as `breakdown` or `due`.",
        ),
    ] = "main",
) -> Response:
    """A table of the result, safe to open in a spreadsheet."""
    kind, result = await result_of(backend, owner, id)
    content = await backend.compute(len(result), documents.csv, kind, result, table)
    return download(content, f"{kind}-{id[:8]}.csv", "text/csv")


@router.get(
    "/jobs/{id}/result.xlsx",
    tags=["Jobs"],
    response_class=Response,
    responses=spec.document(_WORKBOOK, True),
)
async def get_workbook(backend: Shared, owner: Owner, id: str) -> Response:
    """Every table of the result, a sheet each."""
    kind, result = await result_of(backend, owner, id)
    content = await backend.compute(len(result), documents.workbook, kind, result)
    return download(content, f"{kind}-{id[:8]}.xlsx", _WORKBOOK)
