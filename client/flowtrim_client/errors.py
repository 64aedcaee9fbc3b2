"""What a call can raise, beside `flowtrim.InvalidInput`."""

from collections.abc import Iterator
from contextlib import contextmanager

import grpc

from flowtrim_api.errors import SERVICE_FAILED, error_from_rpc
from flowtrim_api.formats import saw_no_instance
from flowtrim_api.unknown import names_unknown_fields

_RESET_CODES = (grpc.StatusCode.INTERNAL, grpc.StatusCode.UNKNOWN, grpc.StatusCode.CANCELLED)
"""What gRPC makes of a stream that a gateway resets, depending on the reason given."""
_SINCE_1_1 = "routes, progress, replanning, quotes and plans in place of sequences"
_SINCE_1_0 = (
    "order books (dates, families, changeovers, price steps, waits, skips, modes, stops, shifts, "
    f"a calendar and deadline_at), {_SINCE_1_1}"
)


class ServiceError(Exception):
    """The service refused a call, or could not answer it.

    Attributes:
        code: the gRPC status.
        batch_id: the batch that the call was following, as `solve` and `wait` do; else None.
    """

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN) -> None:
        super().__init__(message)
        self.code = code
        self.batch_id: str | None = None


class NotFound(ServiceError):
    """The id is unknown, has expired, or is another tenant's."""


class Unavailable(ServiceError):
    """The service or its store stayed out of reach through every retry."""


class RunFailed(ServiceError):
    """The run behind `solve`, `curve` or `quote` ended without an answer."""


@contextmanager
def about_batch(batch_id: str) -> Iterator[None]:
    """Put the id on a ServiceError, so that the caller can find the runs again."""
    try:
        yield
    except ServiceError as error:
        if error.batch_id is None:
            error.batch_id = batch_id
            if not isinstance(error, NotFound | RunFailed):
                error.args = (f"{error}; batch {batch_id} is left as it is: watch or cancel it",)
        raise


def is_outage(error: grpc.RpcError) -> bool:
    """Whether the service is out of reach, or something on the way broke the call off."""
    reset = error.code() in _RESET_CODES and error.details() != SERVICE_FAILED
    return reset or error.code() == grpc.StatusCode.UNAVAILABLE


def unavailable(error: grpc.RpcError, service: str) -> Unavailable:
    details = error.details() or error.code().name
    return Unavailable(f"{service} is unavailable: {details}", grpc.StatusCode.UNAVAILABLE)


def translate(error: grpc.RpcError, service: str) -> Exception:
    """The exception to raise for a call that is not to be repeated."""
    code, details = error.code(), error.details() or error.code().name
    if code == grpc.StatusCode.INVALID_ARGUMENT and (invalid := error_from_rpc(error)):
        if saw_no_instance(invalid):  # An Instance always has a job.
            return _too_old(service, _SINCE_1_0)
        return _too_old(service, _SINCE_1_1) if names_unknown_fields(invalid) else invalid
    if code == grpc.StatusCode.UNIMPLEMENTED:
        return ServiceError(
            f"{service} is too old for this call, or is not flowtrim: {details}", code
        )
    if code == grpc.StatusCode.NOT_FOUND:
        return NotFound(details, code)
    if code == grpc.StatusCode.DEADLINE_EXCEEDED:
        return ServiceError(f"{service} did not answer in time", code)
    return ServiceError(details, code)


def _too_old(service: str, features: str) -> ServiceError:
    message = f"{service} is too old for {features}: upgrade every service at that address"
    return ServiceError(message, grpc.StatusCode.UNIMPLEMENTED)
