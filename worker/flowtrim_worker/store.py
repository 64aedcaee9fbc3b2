"""The run store as the service sees it: asyncio, protobuf messages, one tenant at a time."""

import asyncio
import hashlib
import math
import random
import re
import secrets
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeVar

from redis.asyncio import BlockingConnectionPool, Redis

from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim_api.v1.run_service_pb2 import (
    Batch,
    GetBatchResponse,
    ListBatchesResponse,
    Run,
    RunRequest,
    WatchBatchResponse,
)
from flowtrim_worker import scripts, views
from flowtrim_worker.changes import ChangeFeed
from flowtrim_worker.connections import TIMEOUT_SECONDS, async_pool_options, same_primary
from flowtrim_worker.errors import Conflict, Full, Misconfigured, NotEnded, NotFound, Unavailable
from flowtrim_worker.permissions import check_permissions
from flowtrim_worker.reconciler import Reconciler
from flowtrim_worker.settings import Settings

__all__ = [
    "Conflict",
    "Full",
    "NotEnded",
    "NotFound",
    "PackedRun",
    "RunStore",
    "Stats",
    "Unavailable",
]

DEFAULT_PAGE_SIZE = 100
MAX_PAGE_SIZE = 1000
"""Pages bound a response's size, and the time for which one script blocks Redis."""

_Ending = TypeVar("_Ending", Run, Batch)

_CONNECTIONS = 32
"""Further calls wait for one, so that a burst cannot use up Redis's connections."""
_CANCEL_GRACE_SECONDS = 2
"""How long a cancelled run's worker has to store its best answer."""
_PAUSE_PER_WATCHER_SECONDS = 0.005
_LONGEST_PAUSE_SECONDS = 1.0
"""Between a watcher's reads: less load on Redis, against later news of a change."""
_BATCH_ID = re.compile(r"[0-9a-f]{16}")
_RUN_ID = re.compile(rf"({_BATCH_ID.pattern})-(0|[1-9][0-9]{{0,8}})")


@dataclass(frozen=True)
class Stats:
    """Figures over all tenants. Outcomes and crashes count from the store's first day."""

    queued: int
    running: int
    succeeded: int
    failed: int
    cancelled: int
    crashes: int
    oldest_queued_seconds: float
    live_workers: int


class PackedRun(NamedTuple):
    """A run as it is stored, which takes far less memory than its message."""

    label: str
    request: bytes

    @classmethod
    def of(cls, run: "RunRequest | PackedRun") -> "PackedRun":
        if isinstance(run, PackedRun):
            return run
        return cls(run.label, run.SerializeToString(deterministic=True))


class RunStore:
    """Use as `async with RunStore(settings) as store`, which works even while Redis is down.

    While open it also reconciles, so that cancels and expiry need no worker. Methods raise a
    StoreError, or InvalidInput for a bad page size or token.
    """

    def __init__(self, settings: Settings, tenants: int = 1) -> None:
        self._settings = settings
        self._max_waiting_per_tenant = settings.max_waiting_runs_per_tenant or math.ceil(
            settings.max_waiting_runs / (2 if tenants > 1 else 1)
        )
        limits = {"max_connections": _CONNECTIONS, "timeout": TIMEOUT_SECONDS}
        pool = BlockingConnectionPool(**limits | async_pool_options(settings.redis_url))
        self._redis = Redis.from_pool(pool)
        self._blocking_redis = scripts.connect(settings.redis_url)
        self._feed = ChangeFeed(self._redis)
        self._batches = scripts.AsyncScript(self._redis, "batches", self._feed.reconnect)
        self._upkeep = scripts.AsyncScript(self._redis, "upkeep", self._feed.reconnect)
        self._misconfigured = ""
        self._background: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        self._background = [
            asyncio.create_task(self._feed.listen()),
            asyncio.create_task(self._reconcile()),
        ]
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._background:
            task.cancel()
        await asyncio.wait(self._background)
        await self._redis.aclose()
        # A thread may still be reading, and would wait out its timeout on a closed socket.
        self._blocking_redis.connection_pool.disconnect(inuse_connections=False)

    async def submit(
        self,
        tenant: str,
        runs: Sequence[RunRequest | PackedRun],
        request_id: str = "",
        formats: Sequence[int] = (),
    ) -> Batch:
        """Queue all of the runs, already validated, or none. The batch lists every run.

        `formats` has the format of each run; if empty, all are of format 1.
        A request id seen before returns its batch, or raises Conflict if the runs differ.
        """
        if not runs:
            raise InvalidInput(Fault("runs", "must not be empty"))
        digest, packed = await asyncio.to_thread(_pack, runs)
        with scripts.store_errors():
            async with same_primary(self._settings.redis_url):
                view = await self._call(
                    "submit",
                    tenant,
                    secrets.token_hex(8),
                    request_id,
                    digest,
                    self._settings.max_waiting_runs,
                    self._max_waiting_per_tenant,
                    round(self._settings.retention_seconds * 1000),
                    bytes(formats or [1] * len(runs)),
                    packed,
                )
        return await asyncio.to_thread(
            views.submitted_batch_from, view, [run.label for run in runs]
        )

    async def get_batch(
        self, tenant: str, batch_id: str, page_size: int = 0, page_token: str = ""
    ) -> GetBatchResponse:
        """A batch with a page of its runs, in the order submitted."""
        first = _position("page_token", page_token)
        view = await self._call("get_batch", tenant, _batch(batch_id), first, _count(page_size))
        batch = views.batch_from(view)
        following = first + len(batch.runs)
        more = following < views.batch_size(batch)
        return GetBatchResponse(batch=batch, next_page_token=str(following) if more else "")

    async def list_batches(
        self, tenant: str, page_size: int = 0, page_token: str = ""
    ) -> ListBatchesResponse:
        """A page of the tenant's batches, newest first."""
        before = _position("page_token", page_token) or "+inf"
        found, token = await self._call("list_batches", tenant, before, _count(page_size))
        return ListBatchesResponse(
            batches=map(views.batch_from, found), next_page_token=token.decode()
        )

    async def watch(
        self, tenant: str, batch_id: str, resume_token: str = ""
    ) -> AsyncGenerator[WatchBatchResponse, None]:
        """The runs changed since the token, then each further change, until the batch has ended.

        There is always a first response, and only the last has the batch's `end_time`.
        """
        since = _position("resume_token", resume_token)
        first = True
        with self._feed.subscribe(_batch(batch_id)) as changed:
            while True:
                changed.clear()
                view, reached = await self._call("changes", tenant, batch_id, since, MAX_PAGE_SIZE)
                batch, since = views.batch_from(view), int(reached)
                behind = since < int(views.hash_fields(view[1])["version"])
                if behind:
                    batch.ClearField("end_time")
                ended = batch.HasField("end_time")
                if first or ended or batch.runs:
                    yield WatchBatchResponse(batch=batch, resume_token=str(since))
                if ended:
                    return
                first = False
                if not behind:
                    # However many watch a busy batch, together they read it at a bounded rate.
                    # Unequal pauses keep them from all reading at the same moment.
                    pause = _PAUSE_PER_WATCHER_SECONDS * self._feed.watcher_count(batch_id)
                    await asyncio.sleep(
                        min(pause, _LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1.5)
                    )
                    await changed.wait()

    async def get_run(self, tenant: str, run_id: str, with_instance: bool = False) -> Run:
        """A run with its answer, or with the best so far."""
        return await self._read_run(tenant, run_id, with_answer=True, with_instance=with_instance)

    async def cancel_run(self, tenant: str, run_id: str) -> Run:
        """Stop a run, wait the moment that this takes, and return it without its answer."""
        batch_id, index = _run(run_id)
        await self._call("cancel_run", tenant, batch_id, index, _CANCEL_GRACE_SECONDS * 1000)
        return await self._once_ended(
            batch_id, lambda: self._read_run(tenant, run_id, with_answer=False)
        )

    async def cancel_batch(self, tenant: str, batch_id: str) -> Batch:
        """Stop every run that has not ended, wait as `cancel_run` does, and return the counts."""

        async def read() -> Batch:
            return views.batch_from(await self._call("get_batch", tenant, batch_id, 0, 0))

        await self._call("cancel_batch", tenant, _batch(batch_id), _CANCEL_GRACE_SECONDS * 1000)
        return await self._once_ended(batch_id, read)

    async def delete_batch(self, tenant: str, batch_id: str) -> None:
        """Forget a batch, its answers and its request id. Raises NotEnded until it has ended."""
        await self._call("delete_batch", tenant, _batch(batch_id))

    async def check(self) -> None:
        """For health: raises Unavailable or Full unless Redis would take a write.

        While it finds permissions missing, every call is refused.
        """
        replicas = self._settings.min_replicas
        try:
            await asyncio.to_thread(check_permissions, self._blocking_redis, replicas)
        except Misconfigured as error:
            self._misconfigured = str(error)
            raise
        self._misconfigured = ""
        await self._upkeep("probe", replicas=replicas)

    async def stats(self) -> Stats:
        try:
            stored, oldest, workers = await self._upkeep("stats")
        except Misconfigured:
            await self.check()  # It names all that is missing, where Redis names only the first.
            raise
        totals = views.hash_fields(stored)
        counts = {name: int(totals.get(name, 0)) for name in (*views.STATES, "crashes")}
        return Stats(**counts, oldest_queued_seconds=oldest / 1000, live_workers=workers)

    async def _call(self, operation: str, *arguments: scripts.Argument) -> Any:
        if self._misconfigured:
            raise Misconfigured(self._misconfigured)
        return await self._batches(operation, *arguments, replicas=self._settings.min_replicas)

    async def _read_run(
        self, tenant: str, run_id: str, *, with_answer: bool, with_instance: bool = False
    ) -> Run:
        batch_id, index = _run(run_id)
        parts = int(with_answer), int(with_instance)
        view, answer, request = await self._call("get_run", tenant, batch_id, index, *parts)
        return views.run_from(batch_id, view, answer, request)

    async def _once_ended(self, batch_id: str, read: Callable[[], Awaitable[_Ending]]) -> _Ending:
        with self._feed.subscribe(batch_id) as changed, suppress(TimeoutError):
            async with asyncio.timeout(2 * _CANCEL_GRACE_SECONDS):
                while not (current := await read()).HasField("end_time"):
                    await changed.wait()
                    changed.clear()
                return current
        return await read()

    async def _reconcile(self) -> None:
        reconciler = Reconciler(self._blocking_redis, self._settings)
        while True:
            await asyncio.to_thread(reconciler.step)
            await asyncio.sleep(reconciler.interval)


def _pack(runs: Sequence[RunRequest | PackedRun]) -> tuple[str, bytes]:
    """A digest of the runs, and all of them as one argument, which costs the event loop least."""
    parts: list[bytes] = []
    for run in map(PackedRun.of, runs):
        for part in (run.label.encode(), run.request):
            parts += len(part).to_bytes(4), part
    packed = b"".join(parts)
    return hashlib.sha256(packed).hexdigest(), packed


def _batch(batch_id: str) -> str:
    # Ids become parts of keys, so nothing else may pass for one.
    if not _BATCH_ID.fullmatch(batch_id):
        raise scripts.refusal("not_found")
    return batch_id


def _run(run_id: str) -> tuple[str, str]:
    if not (match := _RUN_ID.fullmatch(run_id)):
        raise scripts.refusal("not_found")
    return match[1], match[2]


def _position(field: str, token: str) -> int:
    if not re.fullmatch(r"[0-9]{0,14}", token):
        raise InvalidInput(Fault(field, "must be a token from an earlier response", show(token)))
    return int(token or 0)


def _count(page_size: int) -> int:
    if page_size < 0:
        raise InvalidInput(Fault("page_size", "must not be negative", show(page_size)))
    return min(page_size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)
