"""Threads for large calls, so that the event loop stays free for the rest."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Semaphore
from typing import TypeVar

from flowtrim_service.errors import Busy

Result = TypeVar("Result")


class Pool:
    def __init__(self, threads: int, max_waiting: int) -> None:
        self._executor = ThreadPoolExecutor(threads)
        self._places = Semaphore(threads + max_waiting)

    async def run(self, work: Callable[[], Result]) -> Result:
        """The result. Work whose caller gives up is dropped, unless it has begun."""
        if not self._places.acquire(blocking=False):
            raise Busy("the service is busy with large calls (FLOWTRIM_THREADS): try again later")
        future = self._executor.submit(work)
        future.add_done_callback(lambda _: self._places.release())
        return await asyncio.wrap_future(future)
