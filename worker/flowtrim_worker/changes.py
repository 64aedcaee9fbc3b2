"""One Redis subscription that wakes every watcher in a process."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis.asyncio import Redis

from flowtrim_worker.errors import StoreError
from flowtrim_worker.scripts import PREFIX, store_errors

_QUIET_SECONDS = 2.5
"""Silence before a ping, and again before the connection is taken for dead."""
_RECONNECT_SECONDS = 0.25
"""Short, since watchers hear of no change meanwhile."""


class ChangeFeed:
    """Sets a watcher's event whenever its batch may have changed."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._watchers: dict[str, set[asyncio.Event]] = {}
        self._suspect = False

    @contextmanager
    def subscribe(self, batch_id: str) -> Iterator[asyncio.Event]:
        changed = asyncio.Event()
        watchers = self._watchers.setdefault(batch_id, set())
        watchers.add(changed)
        try:
            yield changed
        finally:
            watchers.remove(changed)
            if not watchers:
                del self._watchers[batch_id]

    def watcher_count(self, batch_id: str) -> int:
        return len(self._watchers.get(batch_id, ()))

    def reconnect(self) -> None:
        """Subscribe anew: a primary that has been replaced still answers pings, but has no news."""
        self._suspect = True

    async def listen(self) -> None:
        """Runs until cancelled."""
        while True:
            self._suspect = False
            with suppress(StoreError), store_errors():
                await self._listen_while_connected()
            self._wake(*self._watchers)
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _listen_while_connected(self) -> None:
        async with self._redis.pubsub() as subscription:
            await subscription.subscribe(PREFIX + "changed")
            pinged = False
            while not self._suspect:
                message = await subscription.get_message(timeout=_QUIET_SECONDS)
                if message is None:
                    if pinged:  # A connection can die without being closed.
                        return
                    await subscription.ping()
                elif message["type"] == "message":
                    self._wake(message["data"].decode(errors="replace"))
                elif message["type"] == "subscribe":  # Changes until now were missed.
                    self._wake(*self._watchers)
                pinged = message is None

    def _wake(self, *batch_ids: str) -> None:
        for batch_id in batch_ids:
            for changed in self._watchers.get(batch_id, ()):
                changed.set()
