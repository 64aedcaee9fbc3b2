"""InvalidInput as a gRPC status and back, so that a caller gets the library's own error."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import grpc
from google.rpc import code_pb2, error_details_pb2, status_pb2  # type: ignore[import-untyped]

from flowtrim.model.errors import Fault, InvalidInput

DETAILS_KEY = "grpc-status-details-bin"
SERVICE_FAILED = "the service failed on this call: see its log"
"""Tells the service's own INTERNAL from that of a reset stream. Release 1.0 has it too."""

# gRPC turns a status above 8 KB into RESOURCE_EXHAUSTED, and sends the message twice.
_MAX_STATUS_BYTES = 5500
_MAX_MESSAGE_BYTES = 400
_MAX_TEXT = 160


def error_to_status(error: InvalidInput) -> status_pb2.Status:
    """INVALID_ARGUMENT with a BadRequest for people and an ErrorInfo with each fault's parts."""
    faults = [_shortened(fault) for fault in error.faults]
    total = len(faults) + error.omitted
    while (status := _status(faults, total)).ByteSize() > _MAX_STATUS_BYTES and len(faults) > 1:
        faults.pop()
    return status


def error_from_status(status: status_pb2.Status) -> InvalidInput | None:
    """The error that `error_to_status` was given; None for any other status."""
    request, info = error_details_pb2.BadRequest(), error_details_pb2.ErrorInfo()
    for detail in status.details:
        _ = detail.Unpack(request) or detail.Unpack(info)
    if info.reason != "INVALID_INPUT":
        return None
    parts = info.metadata
    faults = [
        Fault(each.field, parts[f"rule{n}"], parts.get(f"value{n}"), parts.get(f"jobId{n}"))
        for n, each in enumerate(request.field_violations)
    ]
    return InvalidInput(faults, int(parts["omitted"]))


def error_from_rpc(error: grpc.RpcError) -> InvalidInput | None:
    """The InvalidInput that a failed call carries, if any."""
    trailers: Any = error.trailing_metadata()
    details = dict(trailers or ()).get(DETAILS_KEY)
    return error_from_status(status_pb2.Status.FromString(details)) if details else None


def bad_request(faults: Iterable[Fault]) -> error_details_pb2.BadRequest:
    violations = [{"field": fault.field, "description": str(fault)} for fault in faults]
    return error_details_pb2.BadRequest(field_violations=violations)


def _shortened(fault: Fault) -> Fault:
    job_id = fault.job_id and fault.job_id[:_MAX_TEXT]
    return replace(fault, field=fault.field[:_MAX_TEXT], job_id=job_id)


def _status(faults: list[Fault], total: int) -> status_pb2.Status:
    info = error_details_pb2.ErrorInfo(reason="INVALID_INPUT", domain="flowtrim")
    info.metadata["omitted"] = str(total - len(faults))
    for place, fault in enumerate(faults):
        for key, part in (("rule", fault.rule), ("value", fault.value), ("jobId", fault.job_id)):
            if part is not None:
                info.metadata[f"{key}{place}"] = part
    first = str(faults[0]).encode()[:_MAX_MESSAGE_BYTES].decode(errors="ignore")
    message = first if total == 1 else f"{first} (and {total - 1} more)"
    status = status_pb2.Status(code=code_pb2.INVALID_ARGUMENT, message=message)
    status.details.add().Pack(bad_request(faults))
    status.details.add().Pack(info)
    return status
