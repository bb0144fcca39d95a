"""A worker's hold on a chunk, renewed in the background while it computes."""

import contextlib
import os
import secrets
import threading
import time
from typing import Any

import redis

from virtage import __version__
from virtage_worker.logs import log
from virtage_worker.store.jobs import JobStore, Record, as_record, problem_json

_RENEWAL, _GRACE = 0.5, 1.0
_PATIENCE = 60.0


class LeaseLostError(Exception):
    """The job ended, or another worker took the chunk over."""


class Lease:
    def __init__(self, store: JobStore, job: str, chunk: str, token: str, record: Record) -> None:
        self.store, self.job, self.chunk, self.token, self.record = store, job, chunk, token, record
        self._released, self._lost = threading.Event(), False
        self._charged = time.monotonic()

    @classmethod
    def claim(cls, store: JobStore, job: str, chunk: str) -> "Lease | None":
        token = f"{os.getpid()} {secrets.token_hex(8)}"
        reply = store.script("claim", job, chunk, token, __version__)
        return cls(store, job, reply[0].decode(), token, as_record(reply[1])) if reply else None

    def __enter__(self) -> "Lease":
        threading.Thread(target=self._keep, daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._released.set()

    def renew(self) -> None:
        """Also charges the time used to the job, and fails a job that is past its limit."""
        limit, now = self.store.settings.max_run_seconds, time.monotonic()
        seconds, self._charged = now - self._charged, now
        detail = (
            f"The job passed the limit of {limit:g} s of run time (VIRTAGE_MAX_RUN_SECONDS); ask "
            "for less."
        )
        with contextlib.suppress(redis.RedisError):
            arguments = self.job, self.chunk, self.token, seconds, limit, problem_json(422, detail)
            self._lost = not self.store.script("renew", *arguments)

    def _keep(self) -> None:
        while not self._lost and not self._released.wait(_RENEWAL):
            self.renew()
        if not self._released.wait(_GRACE):
            # Nothing else interrupts a kernel. The pool forks a warm process in this one's place.
            log("stopping a chunk that is no longer wanted", job=self.job, chunk=self.chunk)
            os._exit(0)

    def check(self) -> None:
        if self._lost:
            raise LeaseLostError

    def write(self, script: str, *arguments: str | bytes | float) -> Any:
        """Waits out a short absence of Redis, so that finished work is not done twice."""
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                return self.store.script(script, self.job, *arguments)
            except redis.RedisError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(_RENEWAL)
