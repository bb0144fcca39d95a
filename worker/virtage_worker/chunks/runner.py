"""Runs one chunk of a job.

The chunk `advance` carries the analysis forward, doing small stages itself. At a large stage it
fans out chunks named `<stage>.<index>`, and the last of those to end queues `advance` again.
"""

import itertools
import logging
import time
from collections.abc import Callable
from typing import Any

import redis

from virtage import AnalysisError, InputError
from virtage.reporting.result import as_json
from virtage.steps import Piece
from virtage_worker.broker import send
from virtage_worker.chunks.keeping import beside
from virtage_worker.chunks.lease import Lease, LeaseLostError
from virtage_worker.chunks.replay import Replay
from virtage_worker.logs import log
from virtage_worker.store.codec import encode, encode_later
from virtage_worker.store.jobs import JobStore, as_messages, problem_json

_ADVANCE_SECONDS = 1.0
_KEPT_REPLAYS = 2


def _run_batch(lease: Lease, batch: list[Piece]) -> list[Any]:
    results = []
    for piece in batch:
        lease.check()
        results.append(piece.run())
    return results


class Runner:
    def __init__(self, store: JobStore, app: Any) -> None:
        self.store, self.app = store, app
        self._replays: dict[str, Replay] = {}

    def run(self, job: str, chunk: str) -> None:
        try:
            if lease := Lease.claim(self.store, job, chunk):
                with lease:
                    self._run_or_fail(lease)
        except LeaseLostError:
            log("chunk abandoned", job=job, chunk=chunk)
        except redis.RedisError as error:
            log(
                "chunk left to the reconciler", logging.WARNING, job=job, error=type(error).__name__
            )

    def _run_or_fail(self, lease: Lease) -> None:
        log("chunk started", logging.DEBUG, job=lease.job, chunk=lease.chunk)
        try:
            self._run(lease)
            return
        except (LeaseLostError, redis.RedisError):
            raise
        except (AnalysisError, InputError) as error:
            problem = problem_json(422, str(error))
        except Exception:
            log("internal error", logging.ERROR, job=lease.job)
            problem = problem_json(
                500, "Virtage met an error of its own; the log has it under this job's id."
            )
        self._conclude(lease, "failed", problem)

    def _run(self, lease: Lease) -> None:
        stage, replay = int(lease.record["stage"]), self._replays.pop(lease.job, None)
        if replay is None or replay.stage > stage:
            replay = Replay(self.store, lease.job, lease.record["kind"])
        replay.catch_up(stage)
        if lease.chunk == "advance":
            messages = self._advance(lease, replay)
        else:
            part = encode(_run_batch(lease, replay.batches[int(lease.chunk.partition(".")[2])]))
            lease.renew()
            messages = lease.write("store_part", lease.chunk, lease.token, part)
        send(self.app, as_messages(messages))
        if replay.result is None:
            self._replays = dict([*self._replays.items(), (lease.job, replay)][-_KEPT_REPLAYS:])

    def _advance(self, lease: Lease, replay: Replay) -> Any:
        deadline = time.monotonic() + _ADVANCE_SECONDS
        done: dict[int, Callable[[], bytes]] = {}
        while replay.result is None:
            if len(replay.batches) > 1 or (replay.batches and time.monotonic() > deadline):
                left = max(float(lease.record["work"]) - replay.work_before, replay.work, 1)
                return lease.write(
                    "fan_out",
                    lease.token,
                    replay.stage,
                    len(replay.batches),
                    replay.work / left,
                    *(each for stage, part in done.items() for each in (f"{stage}.0", part())),
                )
            results = _run_batch(lease, replay.batches[0]) if replay.batches else []
            # Only a fan-out stores these, so a job's last and largest is never encoded.
            done[replay.stage] = encode_later(results)
            replay.step(results)
        content, limit = as_json(replay.result), self.store.settings.max_result_bytes
        if len(content) > limit:
            raise AnalysisError(
                f"The result passes the limit of {limit:,} bytes (VIRTAGE_MAX_RESULT_BYTES); ask "
                "for a summary, or split the fleet."
            )
        self._conclude(
            lease,
            "succeeded",
            content,
            *itertools.chain(*beside(replay.result, content, lease.record)),
        )
        return []

    def _conclude(self, lease: Lease, status: str, content: bytes, *kept: str | bytes) -> None:
        if lease.write("conclude", lease.chunk, lease.token, status, content, *kept):
            log("job ended", job=lease.job, kind=lease.record["kind"], status=status)
