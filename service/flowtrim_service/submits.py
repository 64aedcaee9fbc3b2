"""Reads and validates a batch, in the place that suits its size."""

from flowtrim_service.admission import Admitted, admit_batch, hides_work
from flowtrim_service.calls import Call
from flowtrim_service.pool import Pool
from flowtrim_service.settings import Settings
from flowtrim_service.subprocesses import Subprocesses

_TINY_RUNS = 10
"""So many small runs are validated on the event loop, and never wait behind a huge batch."""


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
        if len(batch.runs) <= _TINY_RUNS and not any(map(hides_work, batch.runs)):
            return admit_batch(settings, batch)
        return await self._pool.run(call.tenant, lambda: admit_batch(settings, batch))


def _whole(settings: Settings, call: Call) -> Admitted:
    return admit_batch(settings, call.read(settings))
