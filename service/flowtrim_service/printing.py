"""Prints the store's answers as JSON, which for a large schedule takes seconds."""

import math

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from flowtrim_service.calls import RPCS, Call, Encoding
from flowtrim_service.pool import Pool
from flowtrim_service.subprocesses import Subprocesses

_TINY_BYTES = 8_000
"""Of protobuf: some milliseconds to print, which the event loop can spare."""


class Printer:
    def __init__(self, threads: int, subprocesses: Subprocesses) -> None:
        self._subprocesses = subprocesses
        # It refuses nothing: by now the call has had its effect.
        self._pool = Pool(threads, max_waiting=math.inf)

    async def write(self, call: Call, response: Message) -> bytes:
        """The response in the call's encoding."""
        rpc, binary = call.rpc, response.SerializeToString()
        if call.encoding is Encoding.PROTOBUF:
            return binary
        if len(binary) <= _TINY_BYTES:
            return _as_json(rpc, binary)
        if len(binary) <= Encoding.PROTOBUF.value:
            return await self._pool.run(call.tenant, lambda: _as_json(rpc, binary))
        return await self._pool.run(
            call.tenant, lambda: self._subprocesses.call(len(binary), _as_json, rpc, binary)
        )


def _as_json(rpc: str, binary: bytes) -> bytes:
    return Encoding.JSON.write(GetMessageClass(RPCS[rpc].output_type).FromString(binary))
