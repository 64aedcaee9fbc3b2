"""What a call can raise, beside `flowtrim.InvalidInput`."""

import grpc

from flowtrim_api.errors import error_from_rpc
from flowtrim_api.formats import saw_no_instance


class ServiceError(Exception):
    """The service refused a call, or could not answer it.

    Attributes:
        code: the gRPC status.
    """

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN) -> None:
        super().__init__(message)
        self.code = code


class NotFound(ServiceError):
    """The id is unknown, has expired, or is another tenant's."""


class Unavailable(ServiceError):
    """The service or its store stayed out of reach through every retry."""


class RunFailed(ServiceError):
    """The run behind `solve` or `curve` ended without an answer."""


def translate(error: grpc.RpcError, address: str) -> Exception:
    """The exception to raise for a failed call."""
    code, details = error.code(), error.details() or error.code().name
    if code == grpc.StatusCode.INVALID_ARGUMENT and (invalid := error_from_rpc(error)):
        if saw_no_instance(invalid):  # An Instance always has a job.
            message = (
                f"the flowtrim service at {address} is too old for order books (dates, families, "
                "changeovers, price steps, waits, skips, modes, stops, shifts, a calendar and "
                "deadline_at): upgrade every service at that address"
            )
            return ServiceError(message, grpc.StatusCode.UNIMPLEMENTED)
        return invalid
    if code == grpc.StatusCode.NOT_FOUND:
        return NotFound(details, code)
    if code == grpc.StatusCode.UNAVAILABLE:
        return Unavailable(f"the flowtrim service at {address} is unavailable: {details}", code)
    if code == grpc.StatusCode.DEADLINE_EXCEEDED:
        return ServiceError(f"the flowtrim service at {address} did not answer in time", code)
    return ServiceError(details, code)
