"""What every flowtrim call passes: the token check, its reading, error codes and timing."""

import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any, NoReturn

import grpc
from grpc import StatusCode

from flowtrim import InvalidInput
from flowtrim_api.errors import DETAILS_KEY, error_to_status
from flowtrim_service.access import TENANT, Tenants
from flowtrim_service.metrics import Metrics
from flowtrim_service.pool import Busy
from flowtrim_service.reading import Parser, Reader
from flowtrim_worker import errors as store

logger = logging.getLogger(__name__)

Context = grpc.aio.ServicerContext[Any, Any]
_Behaviour = Callable[[Any, Context], Awaitable[Any]]


class Unauthenticated(Exception):
    """The call has no token that the service knows."""


class Stopping(Exception):
    """The service is shutting down."""


_CODES: dict[type[Exception], StatusCode] = {
    InvalidInput: StatusCode.INVALID_ARGUMENT,
    Unauthenticated: StatusCode.UNAUTHENTICATED,
    Busy: StatusCode.RESOURCE_EXHAUSTED,
    Stopping: StatusCode.UNAVAILABLE,
    store.NotFound: StatusCode.NOT_FOUND,
    store.Conflict: StatusCode.ALREADY_EXISTS,
    store.NotEnded: StatusCode.FAILED_PRECONDITION,
    store.Full: StatusCode.RESOURCE_EXHAUSTED,
    store.Unavailable: StatusCode.UNAVAILABLE,
}


class Gate(grpc.aio.ServerInterceptor):
    """Health and reflection pass freely: probes have no token, and the API is no secret."""

    def __init__(self, tenants: Tenants, metrics: Metrics) -> None:
        self._tenants = tenants
        self._metrics = metrics
        self._reader = Reader()

    async def intercept_service(
        self, continuation: Callable[..., Any], handler_call_details: grpc.HandlerCallDetails
    ) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None or not handler_call_details.method.startswith("/flowtrim_api."):
            return handler
        method = handler_call_details.method.rpartition("/")[2]
        kind = "unary_stream" if handler.response_streaming else "unary_unary"
        tenant = self._tenants.identify(handler_call_details.invocation_metadata)
        if tenant is None:  # Without a valid token, the message is not even parsed.
            guarded = self._guard(method, "", _refuse)
        else:
            behaviour = self._reading(handler.request_deserializer, getattr(handler, kind))
            guarded = self._guard(method, tenant, behaviour)
        return handler._replace(request_deserializer=None, **{kind: guarded})

    def _reading(self, parse: Parser, behaviour: _Behaviour) -> _Behaviour:
        async def read_first(sent: bytes, context: Context) -> Any:
            return await behaviour(await self._reader.read(parse, sent), context)

        return read_first

    def _guard(self, method: str, tenant: str, behaviour: _Behaviour) -> _Behaviour:
        async def guarded(request: Any, context: Context) -> Any:
            TENANT.set(tenant)
            started, code = time.perf_counter(), StatusCode.CANCELLED
            try:
                response = await behaviour(request, context)
                code = StatusCode.OK
                return response
            except Exception as error:
                if context.done():  # A write to a caller who has left.
                    return None
                code = _CODES.get(type(error), StatusCode.INTERNAL)
                await _abort(context, method, code, error)
            finally:
                self._metrics.observe(method, code, time.perf_counter() - started)

        return guarded


async def _refuse(_: bytes, context: Context) -> NoReturn:
    logger.info("outsider refused", extra={"peer": context.peer()})
    raise Unauthenticated(
        "the token is missing or unknown: send the header `authorization: Bearer TOKEN`"
    )


async def _abort(context: Context, method: str, code: StatusCode, error: Exception) -> None:
    if isinstance(error, InvalidInput):
        status = error_to_status(error)
        await context.abort(code, status.message, ((DETAILS_KEY, status.SerializeToString()),))
    if code == StatusCode.INTERNAL:
        logger.error("call failed", exc_info=error, extra={"method": method})
        await context.abort(code, "the service failed on this call: see its log")
    await context.abort(code, str(error))
