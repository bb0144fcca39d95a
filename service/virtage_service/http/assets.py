"""The routes that read a plan's assets, a few at a time."""

from typing import Annotated, Any, Literal

import orjson
from fastapi import APIRouter, Depends, Query, Response
from starlette.exceptions import HTTPException

from virtage.jobs.plan.result import Decision
from virtage_service.http import spec
from virtage_service.http.access import Owner
from virtage_service.http.backend import Backend, Cursor, Limit, Shared, listing
from virtage_service.http.conventions import Named, refuse_unknown
from virtage_service.http.jobs import find_job, result_of
from virtage_worker.store import assets

router = APIRouter(
    prefix="/v1/jobs/{id}/systems", tags=["Jobs"], dependencies=[Depends(refuse_unknown)]
)


def _index_of(result: bytes) -> dict[str, bytes]:
    return assets.index_of(orjson.loads(result))


class _Index:
    """A plan of release 0.3 has none in the store, so its is made afresh for each request."""

    def __init__(self, backend: Backend, owner: str, job: str) -> None:
        self.backend, self.owner, self.job = backend, owner, job
        self.made: dict[str, bytes] = {}
        self.count = 0

    async def open(self) -> "_Index":
        if (kind := (await find_job(self.backend, self.owner, self.job))["kind"]) != "plan":
            raise HTTPException(
                409, f"Only a plan has assets to list; this job is of the kind {kind}."
            )
        if (count := (await self.fields([assets.COUNT]))[0]) is None:
            result = (await result_of(self.backend, self.owner, self.job))[1]
            self.made = await self.backend.compute(len(result), _index_of, result)
        self.count = int(count or self.made[assets.COUNT])
        return self

    async def fields(self, names: list[str]) -> list[bytes | None]:
        if self.made or not names:
            return list(map(self.made.get, names))
        return await self.backend.store(self.backend.jobs.fields, self.job, "assets", names)

    async def read(self, systems: list[str]) -> list[Any]:
        buckets = list({assets.bucket_of(each, self.count) for each in systems})
        found: dict[str, Any] = {}
        for content in filter(None, await self.fields(buckets)):
            found |= assets.unpacked(content)
        return [found[each] for each in systems if each in found]


@router.get("", responses=spec.answers({200: "SystemList"}, 404))
async def list_systems(
    backend: Shared,
    owner: Owner,
    id: str,
    group: str | None = None,
    parent: str | None = None,
    status: Literal["in_service", "probably_gone", "retired"] | None = None,
    decision: Annotated[Decision | None, Query(description="That of any of its advice.")] = None,
    search: Annotated[str | None, Query(description="A part of its id, in any case.")] = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> Response:
    """A plan's assets, the riskiest first."""
    given = {
        "group": group,
        "parent": parent,
        "status": status,
        "decision": decision,
        "search": search,
    }
    wanted = {name: value for name, value in given.items() if value is not None}
    index = await _Index(backend, owner, id).open()
    if not (listed := (await index.fields([assets.LIST]))[0]):
        raise HTTPException(404, "This job has just been removed.")
    names, following = await backend.compute(
        len(listed), assets.page_of, listed, wanted, int(cursor or 0), limit
    )
    return listing("systems", map(orjson.dumps, await index.read(names)), following)


@router.get("/{system:path}", responses=spec.answers({200: "AssetPlan"}, 404))
async def get_system(backend: Shared, owner: Owner, id: str, system: Named) -> Response:
    """One asset, with its advice and its due work. Percent-encode its id."""
    if not (found := await (await _Index(backend, owner, id).open()).read([system])):
        raise HTTPException(404, "This plan has no such asset.")
    return Response(orjson.dumps(found[0]), media_type="application/json")
