"""RunService: queued solves, kept by the run store."""

import logging
from collections.abc import Awaitable, Callable
from contextlib import nullcontext, suppress

from google.protobuf.message import Message

from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim_api.v1 import run_service_pb2 as messages
from flowtrim_service.calls import Call
from flowtrim_service.printing import Printer
from flowtrim_service.settings import Settings
from flowtrim_service.submits import Submits
from flowtrim_service.subprocesses import Subprocesses
from flowtrim_service.turns import Turns
from flowtrim_service.watches import Watches, Write
from flowtrim_worker.errors import StoreError
from flowtrim_worker.store import RunStore

logger = logging.getLogger(__name__)

_MAX_WAIT_SECONDS = 60
"""About the longest that a gateway lets a call be silent."""


class Runs:
    def __init__(self, settings: Settings, subprocesses: Subprocesses, store: RunStore) -> None:
        self.watches = Watches(settings.watch_heartbeat_seconds)
        self._settings = settings
        self._store = store
        self._instance_reads = Turns(settings.threads)
        self._submits = Submits(settings, subprocesses)
        self._printer = Printer(settings.threads, subprocesses)
        self._rpcs: dict[str, Callable[[Call], Awaitable[Message]]] = {
            "SubmitBatch": self._submit_batch,
            "GetBatch": self._get_batch,
            "ListBatches": self._list_batches,
            "GetRun": self._get_run,
            "CancelRun": self._cancel_run,
            "CancelBatch": self._cancel_batch,
            "DeleteBatch": self._delete_batch,
        }

    async def answer(self, call: Call) -> bytes:
        # An instance may be as large as a request, and nothing tells that before it is fetched.
        with_instance = call.rpc == "GetRun" and call.read(self._settings).include_instance
        async with self._instance_reads.take(call.tenant) if with_instance else nullcontext():
            return await self._printer.write(call, await self._rpcs[call.rpc](call))

    async def watch_batch(self, call: Call, write: Write) -> None:
        request: messages.WatchBatchRequest = call.read(self._settings)
        changes = self._store.watch(call.tenant, request.batch_id, request.resume_token)
        await self.watches.stream(changes, write)

    async def _submit_batch(self, call: Call) -> Message:
        runs, request_id, formats = await self._submits.admit(call)
        batch = await self._store.submit(call.tenant, runs, request_id, formats)
        _log(call, "batch accepted", batch_id=batch.id, runs=len(runs))
        return messages.SubmitBatchResponse(batch=batch)

    async def _get_batch(self, call: Call) -> Message:
        request: messages.GetBatchRequest = call.read(self._settings)
        if not 0 <= (seconds := request.wait_seconds) <= _MAX_WAIT_SECONDS:
            rule = f"must be from 0 to {_MAX_WAIT_SECONDS}: to wait longer, ask again"
            raise InvalidInput(Fault("wait_seconds", rule, show(seconds)))
        page = call.tenant, request.batch_id, request.page_size, request.page_token
        response = await self._store.get_batch(*page)
        if seconds and not response.batch.HasField("end_time"):
            await self.watches.wait(self._store.watch(call.tenant, request.batch_id), seconds)
            response = await self._store.get_batch(*page)
        if response.batch.queued:
            with suppress(StoreError):  # The batch is worth having without it.
                response.batch.live_workers = (await self._store.stats()).live_workers
        return response

    async def _list_batches(self, call: Call) -> Message:
        request: messages.ListBatchesRequest = call.read(self._settings)
        return await self._store.list_batches(call.tenant, request.page_size, request.page_token)

    async def _get_run(self, call: Call) -> Message:
        request: messages.GetRunRequest = call.read(self._settings)
        run = await self._store.get_run(call.tenant, request.run_id, request.include_instance)
        return messages.GetRunResponse(run=run)

    async def _cancel_run(self, call: Call) -> Message:
        request: messages.CancelRunRequest = call.read(self._settings)
        run = await self._store.cancel_run(call.tenant, request.run_id)
        _log(call, "cancel requested", run_id=run.id)
        return messages.CancelRunResponse(run=run)

    async def _cancel_batch(self, call: Call) -> Message:
        request: messages.CancelBatchRequest = call.read(self._settings)
        batch = await self._store.cancel_batch(call.tenant, request.batch_id)
        _log(call, "cancel requested", batch_id=batch.id)
        return messages.CancelBatchResponse(batch=batch)

    async def _delete_batch(self, call: Call) -> Message:
        request: messages.DeleteBatchRequest = call.read(self._settings)
        await self._store.delete_batch(call.tenant, request.batch_id)
        _log(call, "batch deleted", batch_id=request.batch_id)
        return messages.DeleteBatchResponse()


def _log(call: Call, event: str, **facts: object) -> None:
    logger.info(event, extra={"tenant": call.tenant, **facts})
