"""Reads and validates a batch, in the place that suits its size."""

from typing import NamedTuple

from flowtrim_api.v1.run_service_pb2 import RunRequest
from flowtrim_service.admission import admit_batch, has_calendar
from flowtrim_service.calls import Call
from flowtrim_service.pool import Pool
from flowtrim_service.settings import Settings
from flowtrim_service.subprocesses import Subprocesses

_TINY_RUNS = 10
"""So many small runs are validated on the event loop, and never wait behind a huge batch."""


class Admitted(NamedTuple):
    runs: list[RunRequest]
    request_id: str
    formats: list[int]


class Submits:
    def __init__(self, settings: Settings, subprocesses: Subprocesses) -> None:
        self._settings = settings
        self._subprocesses = subprocesses
        self._pool = Pool(settings.threads, settings.max_waiting_calls)

    async def admit(self, call: Call) -> Admitted:
        """The runs, ready to store. Raises InvalidInput."""
        if call.is_large:
            return await self._pool.run(lambda: self._admit_large(call))
        batch = call.read()
        if len(batch.runs) <= _TINY_RUNS and not any(map(has_calendar, batch.runs)):
            formats = admit_batch(self._settings, batch)
        else:
            formats = await self._pool.run(lambda: admit_batch(self._settings, batch))
        return Admitted(batch.runs[:], batch.request_id, formats)

    def _admit_large(self, call: Call) -> Admitted:
        runs, request_id, formats = self._subprocesses.call(_admit_as_bytes, self._settings, call)
        # One run at a time, so that the event loop has its turns in between.
        return Admitted([RunRequest.FromString(run) for run in runs], request_id, formats)


def _admit_as_bytes(settings: Settings, call: Call) -> tuple[list[bytes], str, list[int]]:
    batch = call.read()
    formats = admit_batch(settings, batch)
    return [run.SerializeToString() for run in batch.runs], batch.request_id, formats
