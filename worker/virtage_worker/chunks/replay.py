"""Brings an analysis to a given stage, from its request and its stored partial results."""

from typing import Any

from virtage.jobs.kinds import KINDS
from virtage.steps import PIECE_WORK, Piece
from virtage_worker.chunks.lease import LeaseLostError
from virtage_worker.schemas import options_adapter
from virtage_worker.store.codec import decode, unpack_fleet
from virtage_worker.store.jobs import JobStore, job_key
from virtage_worker.store.models import unpack_plan

CHUNK_WORK = 1.5 * PIECE_WORK


def _batched(pieces: list[Piece]) -> list[list[Piece]]:
    batches: list[list[Piece]] = []
    room = 0.0
    for piece in pieces:
        if piece.work > room or not batches:
            batches.append([])
            room = CHUNK_WORK
        batches[-1].append(piece)
        room -= piece.work
    return batches


class Replay:
    """`batches` are the chunks of the present stage; `result` is set when none are left."""

    def __init__(self, store: JobStore, job: str, kind: str) -> None:
        request, fleet = store.redis.mget(job_key(job, "request"), job_key(job, "fleet"))
        if request is None:
            raise LeaseLostError
        options = options_adapter(kind).validate_json(request)
        self.store, self.job = store, job
        unpack = unpack_plan if KINDS[kind].data == "plan" else unpack_fleet
        self._steps = KINDS[kind].steps(unpack(fleet), options)
        self.stage, self.work, self.work_before = -1, 0.0, 0.0
        self.result: Any = None
        self.batches: list[list[Piece]] = []
        self.step(None)

    def step(self, results: list[Any] | None) -> None:
        self.stage, self.work_before = self.stage + 1, self.work_before + self.work
        try:
            pieces = self._steps.send(results)  # type: ignore[arg-type]
        except StopIteration as stop:
            pieces, self.result = [], stop.value
        self.batches, self.work = _batched(pieces), sum(piece.work for piece in pieces)

    def catch_up(self, stage: int) -> None:
        while self.stage < stage:
            results = []
            for index in range(len(self.batches)):
                part = self.store.redis.hget(job_key(self.job, "parts"), f"{self.stage}.{index}")
                if part is None:
                    raise LeaseLostError
                results += decode(part)
            self.step(results)
