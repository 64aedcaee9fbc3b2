"""Threads for large calls, so that the event loop stays free for the rest."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from flowtrim_service.turns import Turns

Result = TypeVar("Result")


class Pool:
    def __init__(self, threads: int, max_waiting: float) -> None:
        self._executor = ThreadPoolExecutor(threads)
        self._turns = Turns(threads, max_waiting=max_waiting)

    async def run(self, tenant: str, work: Callable[[], Result]) -> Result:
        """The result. Raises Busy.

        Work whose caller gives up is dropped. If it has begun, the cancellation waits for its end,
        so that the thread and the memory stay counted while they are in use.
        """
        async with self._turns.take(tenant):
            working = asyncio.wrap_future(self._executor.submit(work))
            try:
                return await asyncio.shield(working)
            except asyncio.CancelledError:
                await asyncio.wait([working])
                raise
