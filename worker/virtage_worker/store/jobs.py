"""The job records. They are the truth: a Celery message only wakes a worker."""

import hashlib
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, NamedTuple

import orjson

from virtage_worker.schemas import Job, Problem
from virtage_worker.settings import Settings
from virtage_worker.store import FORMAT
from virtage_worker.store.connection import BULK, PREFIX, QUICK, Scripts, connect

Record = dict[str, str]
_MOST_SCANNED, _PAGE = 20_000, 200


class Message(NamedTuple):
    job: str
    chunk: str
    queue: str


class NewerFormatError(Exception):
    """A record was written by a later release than this one."""


@dataclass(frozen=True)
class Submission:
    """A checked request, ready to store."""

    kind: str
    options: bytes
    fleet: bytes  # for `what_if`, a copy of its plan's model
    work: float
    quick: bool
    noted: Record  # its webhook, its label and its dataset, as far as it has them


def new_id() -> str:
    return secrets.token_hex(16)


def is_id(text: str) -> bool:
    """Only ids of our own making ever reach a Redis key; users' text is `hashed`."""
    return len(text) == 32 and set(text) <= set("0123456789abcdef")


def hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def problem_json(status: int, detail: str, **members: Any) -> bytes:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, **members)
    return problem.model_dump_json().encode()


def job_key(job: str, part: str | None = None) -> str:
    return f"{PREFIX}job:{job}" + (f":{part}" if part else "")


def check_format(version: str | bytes) -> None:
    if int(version) > FORMAT:
        raise NewerFormatError


def as_record(fields: list[bytes] | dict[bytes, bytes]) -> Record:
    pairs = (
        fields.items() if isinstance(fields, dict) else zip(fields[::2], fields[1::2], strict=True)
    )
    return {name.decode(): value.decode() for name, value in pairs}


def as_messages(rows: Iterable[list[bytes]]) -> list[Message]:
    return [Message(*(cell.decode() for cell in row)) for row in rows]


def job_json(record: Record, result: bytes | None = None) -> bytes:
    """The job as clients see it. A stored result is spliced in without being parsed."""
    times = {
        name: float(record[name])
        for name in ("created_at", "started_at", "finished_at")
        if name in record
    }
    error = orjson.loads(record.get("error", "null"))
    names = {x: record.get(x) for x in ("id", "kind", "status", "dataset", "label", "alerts")}
    delivery = None
    # Format 1 did not note how a call had ended.
    if "webhook" in record and (record["format"] != "1" or "webhook_status" in record):
        delivery = {
            "status": record.get("webhook_status", "pending"),
            "tries": record.get("webhook_tries", 0),
            "error": record.get("webhook_error") or None,
        }
    job = Job[None].model_validate(
        {
            "webhook_delivery": delivery,
            **names,
            **times,
            "error": error,
            "progress": round(float(record["progress"]), 4),
        }
    )
    return b"".join(
        [
            job.model_dump_json(exclude={"result"}).encode()[:-1],
            b',"result":',
            result or b"null",
            b"}",
        ]
    )


def _passes(record: Record, wanted: Record) -> bool:
    """A dataset is known by its name or its id."""
    return all(
        value == record.get(name) or (name == "dataset" and value == record.get("dataset_id"))
        for name, value in wanted.items()
    )


class JobStore:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.redis = settings, connect(settings)
        self.script = Scripts(self.redis, settings)

    @staticmethod
    def _idempotency_key(owner: str, key: str) -> str:
        return f"{PREFIX}idempotency:{owner}:{hashed(key)}"

    def repeated(self, owner: str, key: str) -> Record | None:
        job = self.redis.get(self._idempotency_key(owner, key))
        return self.get(owner, job.decode()) if job else None

    def submit(
        self, owner: str, submission: Submission, key: str | None = None, fingerprint: str = ""
    ) -> tuple[Record, list[Message]] | None:
        """The new job, or the earlier one with this key. None if the owner has too many waiting."""
        fields: list[Any] = ["format", FORMAT, "kind", submission.kind, "work", submission.work]
        fields += ["fingerprint", fingerprint] if key else []
        fields += [each for pair in submission.noted.items() for each in pair]
        reply = self.script(
            "submit",
            new_id(),
            owner,
            self._idempotency_key(owner, key) if key else "",
            self.settings.max_queued_jobs,
            QUICK if submission.quick else BULK,
            submission.options,
            submission.fleet,
            *fields,
        )
        return (as_record(reply[0]), as_messages(reply[1])) if reply else None

    def read(self, job: str) -> Record:
        return as_record(self.redis.hgetall(job_key(job)))

    def get(self, owner: str, job: str) -> Record | None:
        record = self.read(job)
        if record.get("owner") != owner:
            return None
        check_format(record["format"])
        return record

    def part(self, job: str, name: str) -> bytes | None:
        content: bytes | None = self.redis.get(job_key(job, name))
        return content

    def fields(self, job: str, part: str, names: list[str]) -> list[bytes | None]:
        """Return these fields of a part that is a hash."""
        return list(self.redis.hmget(job_key(job, part), names))

    def page(
        self, owner: str, before: int | None, limit: int, wanted: Record
    ) -> tuple[list[Record], int | None]:
        """Newest first, and the cursor to go on from."""
        found: list[Record] = []
        for _ in range(_MOST_SCANNED // _PAGE):
            top = "+inf" if before is None else f"({before}"
            size = _PAGE if wanted else limit + 1
            rows = self.redis.zrevrangebyscore(
                f"{PREFIX}jobs:{owner}", top, "-inf", 0, size, withscores=True
            )
            pipeline = self.redis.pipeline(transaction=False)
            for job, _ in rows:
                pipeline.hgetall(job_key(job.decode()))
            for (_, number), fields in zip(rows, pipeline.execute(), strict=True):
                if (record := as_record(fields)) and _passes(record, wanted):
                    if len(found) == limit:
                        return found, before
                    found.append(record)
                before = int(number)
            if len(rows) < size:
                return found, None
        return found, before

    def cancel(self, job: str) -> None:
        self.script("cancel", job)

    def delete(self, job: str) -> None:
        self.script("delete", job)

    def now(self) -> float:
        """Redis's clock, which all machines share."""
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)

    def announce_worker(self, name: str, slots: int) -> None:
        now = self.now()
        self.redis.zadd(f"{PREFIX}workers", {f"{slots} {name}": now + 4})
        self.redis.zremrangebyscore(f"{PREFIX}workers", "-inf", now)

    def worker_slots(self) -> int:
        return sum(
            int(each.split()[0])
            for each in self.redis.zrangebyscore(f"{PREFIX}workers", self.now(), "+inf")
        )

    def announce_warming(self) -> None:
        self.redis.set(f"{PREFIX}warming", 1, ex=4)

    def is_warming(self) -> bool:
        return bool(self.redis.exists(f"{PREFIX}warming"))
