"""Imported datasets. They stay until they are deleted, replaced by name, or expire."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from virtage_worker.schemas import DatasetEntry
from virtage_worker.store import FORMAT
from virtage_worker.store.connection import PREFIX
from virtage_worker.store.jobs import JobStore, check_format, hashed, is_id

_COUNTS = ("systems", "failures", "preventive")
_TIMES = ("name", "created_at", "updated_at", "expires_at")
_ENTRY = ("format", *_TIMES, *_COUNTS)
BEFORE = tuple(f"before_{each}" for each in _COUNTS)
Counts = tuple[int, int, int]
_OWN_ID = re.compile(rb'^\{"id":"\w*",')


@dataclass(frozen=True)
class Upload:
    """An import, ready to store."""

    id: str
    summary: bytes  # as JSON, without an id
    fleet: bytes
    skipped: bytes  # the rows that were left out, as CSV packed by zlib
    book: bytes  # what orders are added to; empty if none can be
    counts: Counts

    def arguments(self) -> list[Any]:
        """Return the size that counts towards the limit, and then the fields with their values."""
        fields = {"format": FORMAT, **vars(self), **dict(zip(_COUNTS, self.counts, strict=True))}
        pairs = (pair for pair in fields.items() if pair[0] not in ("id", "counts"))
        return [len(self.summary) + len(self.fleet) + len(self.skipped), *itertools.chain(*pairs)]


class Stored(NamedTuple):
    """A dataset as it stood at one moment."""

    id: str
    fields: dict[str, Any]  # bytes, or None where it has none
    repeat: str  # the fingerprint of an earlier request with the key that was asked about

    @property
    def summary(self) -> bytes:
        return bytes(self.fields["summary"])

    @property
    def name(self) -> str | None:
        return name.decode() if (name := self.fields.get("name")) else None

    @property
    def counts(self) -> Counts:
        systems, failures, preventive = map(orjson.loads(self.summary).get, _COUNTS)
        return systems, failures, preventive

    @property
    def counts_before(self) -> Counts | None:
        """Those of the version that it replaced."""
        systems, failures, preventive = (int(self.fields[each] or 0) for each in BEFORE)
        return (systems, failures, preventive) if systems else None

    def with_summary(self, summary: bytes) -> "Stored":
        return self._replace(fields=self.fields | {"summary": summary})

    def described(self) -> bytes:
        """Return the summary with its id, name and times. Earlier formats kept an id in it."""
        entry = _entry(self.id, *map(self.fields.get, _TIMES), 0, 0, 0)
        added = entry.model_dump_json(include={"id", *_TIMES}).encode()
        return added[:-1] + b"," + _OWN_ID.sub(b"{", self.summary)[1:]


def _address(dataset: str) -> tuple[str, str]:
    """Return an id or else a name's hash, as the scripts take them."""
    return (dataset, "") if is_id(dataset) else ("", hashed(dataset))


def _key(owner: str, dataset: str) -> str:
    return f"{PREFIX}dataset:{owner}:{dataset}"


class DatasetStore:
    def __init__(self, jobs: JobStore) -> None:
        self.jobs, self.redis, self.settings = jobs, jobs.redis, jobs.settings

    def put(
        self,
        owner: str,
        upload: Upload,
        name: str | None,
        days: float | None,
        key: str | None,
        fingerprint: str,
        keeps_older: bool = False,
    ) -> str | None:
        """Its id, or that of the earlier one with this key. None if the owner has no room.

        It keeps the dataset that it replaces; or with `keeps_older`, the one that that had kept.
        """
        days, (size, *fields) = days or self.settings.dataset_retention_days, upload.arguments()
        stored = self.jobs.script(
            "put_dataset",
            owner,
            upload.id,
            hashed(name) if name else "",
            hashed(key) if key else "",
            days * 86_400 if days else "",
            self.settings.max_datasets,
            self.settings.max_dataset_bytes,
            size,
            int(keeps_older),
            *fields,
            *("fingerprint", fingerprint),
            *(("name", name) if name else ()),
        )
        return stored.decode() if stored else None

    def _change(self, script: str, owner: str, read: Stored, key: str | None, *others: Any) -> str:
        version, repeats = read.fields["version"] or 0, hashed(key) if key else ""
        return str(self.jobs.script(script, owner, read.id, version, repeats, *others).decode())

    def update(
        self, owner: str, read: Stored, upload: Upload, key: str | None, fingerprint: str
    ) -> str:
        """Return `done`; `raced` if it has changed since it was read; or `full`."""
        most = self.settings.max_dataset_bytes
        return self._change(
            "update_dataset", owner, read, key, fingerprint, most, *upload.arguments()
        )

    def restore(self, owner: str, read: Stored, key: str | None, fingerprint: str) -> bool:
        """Return False if it has changed since it was read."""
        return self._change("restore_dataset", owner, read, key, fingerprint) == "done"

    def get(
        self, owner: str, dataset: str, fields: Sequence[str] = (), key: str | None = None
    ) -> Stored | None:
        """By id or name, with these fields beside its summary."""
        names = "format", "summary", "version", *_TIMES, *fields
        found, repeat, values = self.jobs.script(
            "read_dataset", owner, *_address(dataset), hashed(key) if key else "", *names
        )
        if values[0] is None:
            return None
        check_format(values[0])
        return Stored(found.decode(), dict(zip(names, values, strict=True)), repeat.decode())

    def repeated(self, owner: str, key: str, name: str | None) -> Stored | None:
        """Return the dataset that was uploaded with this key, or what has since taken its name."""
        earlier = self.redis.hget(f"{PREFIX}dataset_repeats:{owner}", hashed(key))
        if earlier and (stored := self.get(owner, earlier.decode(), ["fingerprint"])):
            return stored._replace(repeat=stored.fields["fingerprint"].decode())
        stored = self.get(owner, name, key=key) if name else None
        return stored if stored and stored.repeat else None

    def page(
        self, owner: str, before: int | None, limit: int
    ) -> tuple[list[DatasetEntry], int | None]:
        """Newest first, and the cursor to go on from."""
        top = "+inf" if before is None else f"({before}"
        rows = self.redis.zrevrangebyscore(
            f"{PREFIX}datasets:{owner}", top, "-inf", 0, limit + 1, withscores=True
        )
        entries = []
        for dataset in (each.decode() for each, _ in rows[:limit]):
            version, *values = self.redis.hmget(_key(owner, dataset), *_ENTRY)
            # Format 1 kept the counts in the summary alone.
            if values[-1] is None and (summary := self.redis.hget(_key(owner, dataset), "summary")):
                values[-3:] = map(orjson.loads(summary).get, _COUNTS)
            if version is not None:
                entries.append(_entry(dataset, *values))
        return entries, int(rows[limit - 1][1]) if len(rows) > limit else None

    def delete(self, owner: str, dataset: str) -> bool:
        return bool(self.jobs.script("delete_dataset", owner, *_address(dataset)))

    def expire(self) -> None:
        for each in self.redis.zrangebyscore(
            f"{PREFIX}dataset_expiry", "-inf", self.jobs.now(), 0, 500
        ):
            self.delete(*each.decode().split(":"))

    def totals(self) -> tuple[int, int]:
        """How many there are, and their bytes."""
        count, size = (
            sum(map(int, self.redis.hvals(f"{PREFIX}dataset_{each}")))
            for each in ("counts", "bytes")
        )
        return count, size


def _entry(dataset: str, name: bytes | None, *values: Any) -> DatasetEntry:
    """`values` are its times, and then its counts."""
    times = {x: own and float(own) for x, own in zip(_TIMES[1:], values, strict=False)}
    counts = dict(zip(_COUNTS, values[len(times) :], strict=True))
    return DatasetEntry.model_validate(
        {"id": dataset, "name": name and name.decode(), **times, **counts}
    )
