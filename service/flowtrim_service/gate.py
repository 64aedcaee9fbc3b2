"""What every call passes, by gRPC or HTTP: the token check, error codes and timing."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from grpc import StatusCode

from flowtrim import InvalidInput
from flowtrim_api.errors import SERVICE_FAILED
from flowtrim_service import errors
from flowtrim_service.access import Tenants
from flowtrim_service.metrics import Metrics
from flowtrim_worker import errors as store

logger = logging.getLogger(__name__)

_CODES: dict[type[Exception], StatusCode] = {
    InvalidInput: StatusCode.INVALID_ARGUMENT,
    errors.Unauthenticated: StatusCode.UNAUTHENTICATED,
    errors.Busy: StatusCode.RESOURCE_EXHAUSTED,
    errors.TooLarge: StatusCode.RESOURCE_EXHAUSTED,
    errors.TooSlow: StatusCode.UNAVAILABLE,
    errors.Stopping: StatusCode.UNAVAILABLE,
    errors.CallerLeft: StatusCode.CANCELLED,
    store.NotFound: StatusCode.NOT_FOUND,
    store.Conflict: StatusCode.ALREADY_EXISTS,
    store.NotEnded: StatusCode.FAILED_PRECONDITION,
    store.Full: StatusCode.RESOURCE_EXHAUSTED,
    store.Unavailable: StatusCode.UNAVAILABLE,
    store.Misconfigured: StatusCode.UNAVAILABLE,
}


class Refusal(Exception):
    """A call's end in an error, as its caller is to hear of it."""

    def __init__(self, code: StatusCode, message: str, invalid: InvalidInput | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.invalid = invalid


class Gate:
    def __init__(self, tenants: Tenants, metrics: Metrics) -> None:
        self._tenants = tenants
        self._metrics = metrics

    @contextmanager
    def passing(self, rpc: str, authorization: str, peer: str | None) -> Iterator[str]:
        """Gives the caller's tenant, and turns any error into a Refusal."""
        started, code = time.perf_counter(), StatusCode.CANCELLED
        try:
            yield self._identify(authorization, peer)
            code = StatusCode.OK
        except Exception as error:
            refusal = refusal_for(rpc, error)
            code = refusal.code
            raise refusal from None
        finally:
            self._metrics.observe(rpc, code, time.perf_counter() - started)

    def _identify(self, authorization: str, peer: str | None) -> str:
        if (tenant := self._tenants.identify(authorization)) is None:
            logger.info("outsider refused", extra={"peer": peer})
            raise errors.Unauthenticated(
                "the token is missing or unknown: send the header `authorization: Bearer TOKEN`"
            )
        return tenant


def refusal_for(rpc: str, error: Exception) -> Refusal:
    for kind, code in _CODES.items():
        if isinstance(error, kind):
            return Refusal(code, str(error), error if isinstance(error, InvalidInput) else None)
    logger.error("call failed", exc_info=error, extra={"method": rpc})
    return Refusal(StatusCode.INTERNAL, SERVICE_FAILED)
