"""Reads and validates a batch, in the place that suits its size."""

from typing import NamedTuple

from flowtrim_api.v1.run_service_pb2 import SubmitBatchRequest
from flowtrim_service.admission import admit_batch, has_calendar
from flowtrim_service.calls import Call
from flowtrim_service.pool import Pool
from flowtrim_service.settings import Settings
from flowtrim_service.subprocesses import Subprocesses
from flowtrim_worker.store import PackedRun

_TINY_RUNS = 10
"""So many small runs are validated on the event loop, and never wait behind a huge batch."""


class Admitted(NamedTuple):
    runs: list[PackedRun]
    request_id: str
    formats: list[int]


class Submits:
    def __init__(self, settings: Settings, subprocesses: Subprocesses) -> None:
        self._settings = settings
        self._subprocesses = subprocesses
        self._pool = Pool(settings.threads, settings.max_waiting_calls)

    async def admit(self, call: Call) -> Admitted:
        """The runs, ready to store. Raises InvalidInput."""
        settings = self._settings
        if call.is_large:
            return await self._pool.run(
                call.tenant, lambda: self._subprocesses.call(len(call.body), _whole, settings, call)
            )
        batch = call.read(settings)
        if len(batch.runs) <= _TINY_RUNS and not any(map(has_calendar, batch.runs)):
            return _admit(settings, batch)
        return await self._pool.run(call.tenant, lambda: _admit(settings, batch))


def _whole(settings: Settings, call: Call) -> Admitted:
    return _admit(settings, call.read(settings))


def _admit(settings: Settings, batch: SubmitBatchRequest) -> Admitted:
    formats = admit_batch(settings, batch)
    return Admitted([PackedRun.of(run) for run in batch.runs], batch.request_id, formats)
