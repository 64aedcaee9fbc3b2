"""Receives requests within the budget of bytes, FLOWTRIM_MAX_HELD_BYTES.

A request that finds no room is left unread, so that flow control keeps it with its sender. Answers
that wait to be sent are limited by the same setting.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import dataclass

from flowtrim_service.calls import Call, Encoding, Handler, holds_only_ids
from flowtrim_service.compression import IDENTITY, compression_of, unpack
from flowtrim_service.errors import TooLarge, TooSlow
from flowtrim_service.memory import release_memory
from flowtrim_service.settings import Settings
from flowtrim_service.turns import Turns
from flowtrim_service.unsent import Unsent

_TENANTS_SHARE = 0.75
"""Of the budget, for one of several tenants. By default the rest fits one largest request."""
_WORKING_SHARE = 0.125
"""Of the budget, for the requests being worked on. Each then takes some 15 times its size."""
_UNSENT_SHARE = 0.5
"""Answers that their callers have yet to take may hold so much beside the budget."""
_PATIENCE_SECONDS = 60
"""How long a request may take to arrive while others wait for its room."""
_RELEASE_AFTER_BYTES = 2**26
"""Received between two releases of memory, each of which holds up the event loop briefly."""


@dataclass(frozen=True)
class Arrival:
    """A call whose token has passed, and whose body is yet to be received."""

    rpc: str
    tenant: str
    encoding: Encoding
    receive: Callable[[int], Awaitable[bytes | bytearray]]
    """Gives the body as it was sent. It may stop once it has more than so many bytes."""
    length: int | None = None
    """Of the body as it is sent, if that is announced."""
    compression: str | None = None
    """None if only the body can tell."""


class Intake:
    def __init__(self, settings: Settings) -> None:
        self._max_message_bytes = settings.max_message_bytes
        budget = settings.max_held_bytes
        share = int(budget * _TENANTS_SHARE) if settings.tenants > 1 else budget
        self._held = Turns(budget, share=share)
        self._working = Turns(int(budget * _WORKING_SHARE))
        self._unsent = Unsent(int(budget * _UNSENT_SHARE), settings.tenants)
        self._bytes_since_release = 0

    async def answer(self, arrival: Arrival, handler: Handler, until_sent: ExitStack) -> bytes:
        """The answer counts as held until `until_sent` is closed."""
        answer = await self._answer(arrival, handler)
        size = len(answer)
        # A submit has had its effect, so its answer must go out.
        if arrival.rpc != "SubmitBatch" and not self._unsent.has_room(arrival.tenant, size):
            del answer  # Or the error's traceback would keep it.
            raise TooSlow("earlier answers have not been read yet: read them, and try again")
        until_sent.enter_context(self._unsent.holding(arrival.tenant, size))
        return answer

    async def _answer(self, arrival: Arrival, handler: Handler) -> bytes:
        if holds_only_ids(arrival.rpc):
            return await handler(await self.receive(arrival))
        # In a task of its own, which keeps its room until its thread ends, even if the caller left.
        answering = asyncio.create_task(self._answer_within_budget(arrival, handler))
        try:
            return await asyncio.shield(answering)
        finally:
            answering.cancel()

    async def receive(self, arrival: Arrival) -> Call:
        """Raises TooLarge, or InvalidInput if it cannot be unpacked."""
        small = arrival.encoding.value
        most = self._max_message_bytes
        limit = f"a request must have at most {most:,} bytes (FLOWTRIM_MAX_MESSAGE_BYTES)"
        if holds_only_ids(arrival.rpc) and small < most:
            most = small
            limit = f"a request to {arrival.rpc} must have at most {small:,} bytes"
        if (arrival.length or 0) > most:
            raise TooLarge(limit)
        sent = await arrival.receive(most)
        self._check_size(sent, most, limit)
        compression = arrival.compression or compression_of(sent)
        body = unpack(sent, compression, small) if len(sent) <= small else sent
        if len(body) > small and compression != IDENTITY:
            body = await asyncio.to_thread(unpack, sent, compression, most)
        if compression != IDENTITY:
            self._check_size(body, most, limit)
        return Call(arrival.rpc, arrival.tenant, arrival.encoding, body)

    def _check_size(self, body: bytes | bytearray, most: int, limit: str) -> None:
        """Every body passes here, so this also sees to it that earlier ones are freed."""
        self._bytes_since_release += len(body)
        if self._bytes_since_release > _RELEASE_AFTER_BYTES:
            self._bytes_since_release = 0
            release_memory()
        if len(body) > most:
            raise TooLarge(limit)

    async def _answer_within_budget(self, arrival: Arrival, handler: Handler) -> bytes:
        size = arrival.length if arrival.compression == IDENTITY else None
        if size is None:
            size = self._max_message_bytes
        elif size <= arrival.encoding.value or size > self._max_message_bytes:
            return await handler(await self.receive(arrival))  # Small, or refused unread.
        async with self._held.take(arrival.tenant, size) as turn:
            call = await self._receive_in_time(arrival)
            self._held.reduce(turn, len(call.body))
            if not call.is_large:
                return await handler(call)
            async with self._working.take(call.tenant, len(call.body)):
                return await handler(call)

    async def _receive_in_time(self, arrival: Arrival) -> Call:
        receiving = asyncio.create_task(self.receive(arrival))
        try:
            while not (await asyncio.wait([receiving], timeout=_PATIENCE_SECONDS))[0]:
                if self._held.is_contended:
                    raise TooSlow("the request came too slowly while others waited: try again")
            return receiving.result()
        finally:
            receiving.cancel()
