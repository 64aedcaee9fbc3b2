"""Calls that stay open until a batch ends: a watch with its heartbeats, and a wait."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager, suppress

from flowtrim_api.v1.run_service_pb2 import WatchBatchResponse
from flowtrim_service.errors import Stopping

Changes = AsyncGenerator[WatchBatchResponse, None]
Write = Callable[[bytes], Awaitable[None]]


class Watches:
    def __init__(self, heartbeat_seconds: float) -> None:
        self.streams = 0
        self._heartbeat_seconds = heartbeat_seconds
        self._open: set[asyncio.Timeout] = set()

    async def stream(self, changes: Changes, write: Write) -> None:
        """Write each change, and heartbeats between them. Raises Stopping."""
        writing: asyncio.Future[None] | None = None
        responses = _with_heartbeats(changes, self._heartbeat_seconds)
        self.streams += 1
        try:
            async with aclosing(changes), aclosing(responses), self._until_stop(None):
                async for response in responses:
                    writing = asyncio.ensure_future(write(response.SerializeToString()))
                    await asyncio.shield(writing)
        except TimeoutError:
            if writing:  # gRPC cannot send a status while a write is under way.
                await writing
            raise Stopping("the service is stopping: resume the watch when it is back") from None
        finally:
            self.streams -= 1

    async def wait(self, changes: Changes, seconds: float) -> None:
        """Return when the batch has ended, the time is up or the service stops."""
        with suppress(TimeoutError):
            async with aclosing(changes), self._until_stop(seconds):
                async for _ in changes:
                    pass

    def end_all(self) -> None:
        """End them now, or a graceful stop would wait its whole time for them."""
        for timeout in self._open:
            if not timeout.expired():
                timeout.reschedule(0)

    @asynccontextmanager
    async def _until_stop(self, seconds: float | None) -> AsyncIterator[None]:
        async with asyncio.timeout(seconds) as timeout:
            self._open.add(timeout)
            try:
                yield
            finally:
                self._open.remove(timeout)


async def _with_heartbeats(changes: Changes, seconds: float) -> Changes:
    """A heartbeat is the last response again without its runs, which any client reads rightly."""
    response = await anext(changes, None)
    while response is not None:
        yield response
        coming = asyncio.ensure_future(anext(changes, None))
        try:
            while not (await asyncio.wait([coming], timeout=seconds))[0]:
                response.batch.ClearField("runs")
                yield response
        finally:
            if coming.cancel():  # The changes cannot be closed while they are being read.
                await asyncio.wait([coming])
        response = coming.result()
