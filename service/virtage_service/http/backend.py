"""What the routes share: the stores, a pool for heavy work, and news of finished jobs."""

import asyncio
import contextlib
import multiprocessing
import os
import weakref
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Annotated, Any, TypeVar

import redis
import redis.asyncio
from fastapi import Depends, Header, Query, Request, Response
from starlette.exceptions import HTTPException

from virtage import InputError
from virtage.refusals import TooLargeError
from virtage_worker.broker import celery_app
from virtage_worker.housekeeping import reconcile
from virtage_worker.settings import Settings
from virtage_worker.store.connection import FINISHED_CHANNEL, TIMEOUT
from virtage_worker.store.datasets import DatasetStore
from virtage_worker.store.jobs import JobStore
from virtage_worker.store.owners import settle
from virtage_worker.supervisor import die_with_parent

T = TypeVar("T")
_STORE_DEADLINE = TIMEOUT + 0.5
_SMALL_BYTES = 100_000
_HEAVY_PROCESSES = 2


def _process_pool() -> ProcessPoolExecutor:
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(_HEAVY_PROCESSES, context, die_with_parent, (os.getpid(),))


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.jobs, self.celery = settings, JobStore(settings), celery_app(settings)
        self.datasets = DatasetStore(self.jobs)
        self._settled = asyncio.Event()
        self.is_stopping: Callable[[], bool] = lambda: False
        self._store_threads, self._light_threads = ThreadPoolExecutor(16), ThreadPoolExecutor(4)
        self._processes: ProcessPoolExecutor | None = None
        self._turns = weakref.WeakValueDictionary[tuple[str, str], asyncio.Lock]()
        self._watchers: dict[str, set[asyncio.Event]] = {}

    async def store(self, call: Callable[..., T], *arguments: Any) -> T:
        """A call to Redis, which must answer in time for a prompt 503."""
        async with asyncio.timeout(_STORE_DEADLINE):
            return await asyncio.get_running_loop().run_in_executor(
                self._store_threads, call, *arguments
            )

    async def compute(self, size: float, call: Callable[..., T], *arguments: Any) -> T:
        """Work on `size` bytes. Large work goes to another process, where it stalls no poll."""
        loop = asyncio.get_running_loop()
        if size <= _SMALL_BYTES:
            return await loop.run_in_executor(self._light_threads, call, *arguments)
        for _ in range(2):
            pool = self._processes = self._processes or _process_pool()
            try:
                return await loop.run_in_executor(pool, call, *arguments)
            except BrokenProcessPool:
                self._processes = None if self._processes is pool else self._processes
        raise TooLargeError("This input needs more memory than the server has; split it.")

    @contextlib.contextmanager
    def watching(self, job: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._watchers.setdefault(job, set()).add(event)
        try:
            yield event
        finally:
            self._watchers[job].discard(event)
            if not self._watchers[job]:
                del self._watchers[job]

    def turn(self, owner: str, dataset: str) -> asyncio.Lock:
        """Changes to a dataset wait for each other here, which spares them most of their races."""
        return self._turns.setdefault((owner, dataset), asyncio.Lock())

    async def _listen(self) -> None:
        """Only makes waits prompt: a waiter also polls, in case a message is missed."""
        while True:
            with contextlib.suppress(redis.RedisError, OSError):
                client = redis.asyncio.Redis.from_url(
                    self.settings.redis, protocol=2, socket_timeout=None
                )
                async with client, client.pubsub(ignore_subscribe_messages=True) as news:
                    await news.subscribe(FINISHED_CHANNEL)
                    async for message in news.listen():
                        for event in self._watchers.get(message["data"].decode(), ()):
                            event.set()
            await asyncio.sleep(0.5)

    async def _reconcile(self) -> None:
        """Workers do this too; here it goes on while a chunk takes all of them down."""
        while True:
            with contextlib.suppress(redis.RedisError, TimeoutError):
                await self.store(reconcile, self.jobs, self.celery)
            await asyncio.sleep(1)

    async def _settle(self) -> None:
        while True:
            try:
                await asyncio.to_thread(settle, self.jobs)
                return self._settled.set()
            except redis.ResponseError:
                # A full Redis must still let callers read and delete.
                self._settled.set()
                await asyncio.sleep(5)
            except redis.RedisError:
                await asyncio.sleep(0.1)

    async def settled(self) -> None:
        """Until older records are indexed and carried over, an answer could miss some."""
        async with asyncio.timeout(_STORE_DEADLINE):
            await self._settled.wait()

    @contextlib.asynccontextmanager
    async def running(self, app: object) -> AsyncIterator[None]:
        tasks = [
            asyncio.create_task(each)
            for each in (self._listen(), self._reconcile(), self._settle())
        ]
        yield
        for task in tasks:
            task.cancel()
        if self._processes:
            self._processes.shutdown(cancel_futures=True)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    await backend.settled()
    return backend


Shared = Annotated[Backend, Depends(_backend)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="A repeat with the same key and body gives the same answer.",
    ),
]
Limit = Annotated[int, Query(ge=1, le=200)]
Cursor = Annotated[
    str | None, Query(pattern="^[0-9]{1,15}$", description="A page's `next_cursor`.")
]


def check_repeat(fingerprint: str, earlier: str) -> None:
    """A dataset keeps only the start of an earlier request's fingerprint."""
    if fingerprint[: len(earlier) or None] != earlier:
        raise InputError("/Idempotency-Key", "this key was used for another request; use a new key")


def listing(name: str, items: Iterable[bytes], following: int | None) -> Response:
    onward = b"null" if following is None else b'"%d"' % following
    content = b'{"%b":[%b],"next_cursor":%b}' % (name.encode(), b",".join(items), onward)
    return Response(content, media_type="application/json")


def place(request: Request, path: str) -> str:
    """For `Location`, under the root path."""
    return f"{request.scope.get('root_path', '')}{path}"


def not_found(what: str) -> HTTPException:
    return HTTPException(
        404, f"There is no such {what}. It may have been removed, or belong to another key."
    )


def download(content: bytes, name: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type=media_type)
