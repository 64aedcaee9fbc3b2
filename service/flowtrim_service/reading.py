"""Turns the bytes of a call into its request, and refuses fields that are not known."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar

from google.protobuf.message import DecodeError, Message

from flowtrim import Fault, InvalidInput
from flowtrim_api.unknown import refuse_unknown_fields

Parser = Callable[[bytes], Message]

REQUEST_BYTES: ContextVar[int] = ContextVar("request_bytes")
"""The size of the present call's request, which a message can tell only by writing itself out."""

_TINY_BYTES = 64_000
"""Up to here, reading takes about as long as handing it to a thread would."""


class Reader:
    def __init__(self) -> None:
        # Protobuf holds the GIL, so a second thread would only lengthen the event loop's waits.
        self._thread = ThreadPoolExecutor(1)

    async def read(self, parse: Parser, sent: bytes) -> Message:
        """Raises InvalidInput."""
        REQUEST_BYTES.set(len(sent))
        if len(sent) <= _TINY_BYTES:
            return _read(parse, sent)
        return await asyncio.wrap_future(self._thread.submit(_read, parse, sent))


def _read(parse: Parser, sent: bytes) -> Message:
    try:
        request = parse(sent)
    except DecodeError:
        raise InvalidInput(Fault("request", "must be this RPC's protobuf message")) from None
    refuse_unknown_fields(request)
    return request
