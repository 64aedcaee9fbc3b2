"""RunService: queued solves, kept by the run store."""

import asyncio
import logging
from contextlib import aclosing

from flowtrim_api.v1 import run_service_pb2 as messages
from flowtrim_api.v1.run_service_pb2_grpc import RunServiceServicer
from flowtrim_service.access import TENANT
from flowtrim_service.admission import admit_batch, has_calendar
from flowtrim_service.gate import Context, Stopping
from flowtrim_service.pool import Pool
from flowtrim_service.reading import REQUEST_BYTES
from flowtrim_service.settings import Settings
from flowtrim_worker.store import RunStore

logger = logging.getLogger(__name__)

# Up to these sizes a batch is validated on the event loop, and so never waits behind a huge one.
_TINY_RUNS = 10
_TINY_BYTES = 32_000


class Runs(RunServiceServicer):
    def __init__(self, settings: Settings, store: RunStore) -> None:
        self._settings = settings
        self._store = store
        self._pool = Pool(settings.threads, settings.max_waiting_calls)
        self.watches: set[asyncio.Timeout] = set()
        """One for each open stream. It has no deadline until the service stops."""

    async def SubmitBatch(
        self, request: messages.SubmitBatchRequest, context: Context
    ) -> messages.SubmitBatchResponse:
        small = len(request.runs) <= _TINY_RUNS and REQUEST_BYTES.get() <= _TINY_BYTES
        if small and not any(map(has_calendar, request.runs)):
            formats = admit_batch(self._settings, request)
        else:
            formats = await self._pool.run(lambda: admit_batch(self._settings, request))
        batch = await self._store.submit(TENANT.get(), request.runs, request.request_id, formats)
        _log("batch accepted", batch_id=batch.id, runs=len(request.runs))
        return messages.SubmitBatchResponse(batch=batch)

    async def GetBatch(
        self, request: messages.GetBatchRequest, context: Context
    ) -> messages.GetBatchResponse:
        return await self._store.get_batch(
            TENANT.get(), request.batch_id, request.page_size, request.page_token
        )

    async def ListBatches(
        self, request: messages.ListBatchesRequest, context: Context
    ) -> messages.ListBatchesResponse:
        return await self._store.list_batches(TENANT.get(), request.page_size, request.page_token)

    async def WatchBatch(  # type: ignore[override]  # The stubs know only generators.
        self, request: messages.WatchBatchRequest, context: Context
    ) -> None:
        changes = self._store.watch(TENANT.get(), request.batch_id, request.resume_token)
        watch = asyncio.timeout(None)
        writing: asyncio.Future[None] | None = None
        try:
            async with aclosing(changes), watch:
                self.watches.add(watch)
                try:
                    async for response in changes:
                        writing = asyncio.ensure_future(context.write(response))
                        await asyncio.shield(writing)
                finally:
                    self.watches.remove(watch)
        except TimeoutError:
            if writing:  # gRPC cannot send a status while a write is under way.
                await writing
            raise Stopping("the service is stopping: resume the watch when it is back") from None

    async def GetRun(
        self, request: messages.GetRunRequest, context: Context
    ) -> messages.GetRunResponse:
        return messages.GetRunResponse(run=await self._store.get_run(TENANT.get(), request.run_id))

    async def CancelRun(
        self, request: messages.CancelRunRequest, context: Context
    ) -> messages.CancelRunResponse:
        run = await self._store.cancel_run(TENANT.get(), request.run_id)
        _log("cancel requested", run_id=run.id)
        return messages.CancelRunResponse(run=run)

    async def CancelBatch(
        self, request: messages.CancelBatchRequest, context: Context
    ) -> messages.CancelBatchResponse:
        batch = await self._store.cancel_batch(TENANT.get(), request.batch_id)
        _log("cancel requested", batch_id=batch.id)
        return messages.CancelBatchResponse(batch=batch)

    async def DeleteBatch(
        self, request: messages.DeleteBatchRequest, context: Context
    ) -> messages.DeleteBatchResponse:
        await self._store.delete_batch(TENANT.get(), request.batch_id)
        _log("batch deleted", batch_id=request.batch_id)
        return messages.DeleteBatchResponse()

    def end_watches(self) -> None:
        """End the open streams now, or a graceful stop would wait its whole time for them."""
        for watch in self.watches:
            watch.reschedule(0)


def _log(event: str, **facts: object) -> None:
    logger.info(event, extra={"tenant": TENANT.get(), **facts})
