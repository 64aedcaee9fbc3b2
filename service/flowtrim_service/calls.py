"""A call as the handlers get it, whether it came by gRPC or by HTTP."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any

from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from flowtrim import Fault, InvalidInput
from flowtrim_api.json_form import message_from_json, message_to_json
from flowtrim_api.unknown import refuse_unknown_fields
from flowtrim_api.v1 import planner_service_pb2, run_service_pb2
from flowtrim_service.counting import count_json, count_protobuf
from flowtrim_service.settings import Settings

PLANNER_SERVICE = planner_service_pb2.DESCRIPTOR.services_by_name["PlannerService"]
RUN_SERVICE = run_service_pb2.DESCRIPTOR.services_by_name["RunService"]
RPCS: dict[str, Any] = {
    rpc.name: rpc for service in (PLANNER_SERVICE, RUN_SERVICE) for rpc in service.methods
}
"""The descriptor of each RPC, by its name."""


class Encoding(Enum):
    """The value is the most bytes of a small message: some milliseconds to read."""

    PROTOBUF = 64_000
    JSON = 128_000

    def write(self, message: Message) -> bytes:
        return message_to_json(message) if self is Encoding.JSON else message.SerializeToString()


@dataclass(frozen=True)
class Call:
    """The body is still unread, so that a large one can be read in another process."""

    rpc: str
    tenant: str
    encoding: Encoding
    body: bytes | bytearray

    @property
    def is_large(self) -> bool:
        return len(self.body) > self.encoding.value

    def read(self, settings: Settings) -> Any:
        """The request. Raises InvalidInput, also for a field that is not known."""
        descriptor = RPCS[self.rpc].input_type
        kind = GetMessageClass(descriptor)
        if self.encoding is Encoding.JSON:
            if self.is_large:
                count_json(settings, self.body)
            return message_from_json(kind, self.body)
        try:
            if self.is_large:
                count_protobuf(settings, descriptor, self.body)
            request = kind.FromString(bytes(self.body))
        except (DecodeError, IndexError):
            raise InvalidInput(Fault("request", "must be this RPC's protobuf message")) from None
        refuse_unknown_fields(request)
        return request


Handler = Callable[[Call], Awaitable[bytes]]
"""Gives the response, in the call's encoding."""


@cache
def holds_only_ids(rpc: str) -> bool:
    """Whether its request is a few strings and numbers, as are those of health and reflection."""
    fields = RPCS[rpc].input_type.fields if rpc in RPCS else ()
    return not any(each.message_type or each.is_repeated for each in fields)


def path_of(rpc: Any) -> str:
    """The same for gRPC and HTTP."""
    return f"/{rpc.containing_service.full_name}/{rpc.name}"
