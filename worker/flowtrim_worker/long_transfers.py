"""Makes redis-py's connections time out on silence alone.

Its timeout covers a whole write, and under asyncio a whole reply too. So a large run could never
cross a slow link.
"""

import asyncio
import math
from collections.abc import Iterator
from typing import Any

import redis

_PIECE_BYTES = 2**18
"""Each has the whole timeout, so a link must carry some 50 kB a second."""


class LongTransfers:
    def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        super().send_packed_command(_pieces(command), check_health)  # type: ignore[misc]


class AsyncLongTransfers:
    is_connected: bool
    socket_timeout: float | None
    _reader: Any
    _silence: asyncio.Timeout | None = None

    async def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        send = super().send_packed_command  # type: ignore[misc]
        pieces = list(_pieces(command))
        if sum(map(len, pieces)) <= _PIECE_BYTES:
            await send(pieces, check_health)
            return
        await send(pieces[:1], check_health)
        for piece in pieces[1:]:
            if not self.is_connected:  # On a new connection, the rest would pass for commands.
                raise redis.ConnectionError("the connection was closed during a write")
            await send([piece], False)

    async def read_response(
        self, disable_decoding: bool = False, timeout: float | None = None, **options: Any
    ) -> Any:
        read = super().read_response  # type: ignore[misc]
        if timeout is not None:
            return await read(disable_decoding, timeout, **options)
        try:
            async with asyncio.timeout(self.socket_timeout) as self._silence:
                return await read(disable_decoding, math.inf, **options)
        except TimeoutError:  # redis-py has dropped the connection, as on any cancellation.
            raise redis.TimeoutError("Redis fell silent") from None
        finally:
            self._silence = None

    async def _connect(self) -> None:
        await super()._connect()  # type: ignore[misc]
        feed = self._reader.feed_data

        def feed_and_wait_anew(data: bytes) -> None:
            if self._silence and self.socket_timeout and not self._silence.expired():
                self._silence.reschedule(asyncio.get_running_loop().time() + self.socket_timeout)
            feed(data)

        self._reader.feed_data = feed_and_wait_anew


def _pieces(command: Any) -> Iterator[memoryview]:
    if isinstance(command, str):
        command = command.encode()
    for part in [command] if isinstance(command, bytes) else command:
        whole = memoryview(part)
        for start in range(0, len(whole), _PIECE_BYTES):
            yield whole[start : start + _PIECE_BYTES]
