"""The API over gRPC. Health and reflection pass no gate: probes have no token, and the API is no
secret."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from flowtrim import Fault, InvalidInput
from flowtrim_api.errors import DETAILS_KEY, error_to_status
from flowtrim_service.access import tls_credentials
from flowtrim_service.calls import Call, Encoding, Handler, holds_only_ids
from flowtrim_service.connections import max_api_connections
from flowtrim_service.errors import CallerLeft, CannotListen, TooLarge, TooSlow
from flowtrim_service.gate import Gate, Refusal, refusal_for
from flowtrim_service.intake import Arrival, Intake
from flowtrim_service.settings import Settings, address
from flowtrim_service.watches import Write

_Context = grpc.aio.ServicerContext[bytes, bytes]
_Streamer = Callable[[Call, Write], Awaitable[None]]

_UNREAD_BYTES = 2**18
"""What a caller may send of a request that is not being read. gRPC's own choice grows to 4 MB."""
_HANDSHAKE_MILLISECONDS = 10_000
_PROMPT_WAITS = 5
_LATE_WAITS = 15
_WAIT_SECONDS = 0.1
"""A small request follows its head at once. It gets many short waits rather than one long one, so
that a stall of the event loop is not held against it."""
_UNREAD = (InvalidInput, TooLarge, TooSlow, CallerLeft)
"""Why a request may not be received."""


class GrpcApi:
    """Binds its port at once. Raises CannotListen.

    Each RPC is served as if its request were a stream, which is the same on the wire. Otherwise
    gRPC would receive the whole request before a handler could check the token or the budget.
    """

    def __init__(self, settings: Settings, gate: Gate, intake: Intake) -> None:
        self._gate = gate
        self._intake = intake
        self._prompt = _PromptRequests()
        self._server = grpc.aio.server(
            interceptors=[_OpenServices(intake, self._prompt)],
            options=[
                ("grpc.so_reuseport", 0),  # Or a second server would silently share the port.
                ("grpc.max_receive_message_length", settings.max_message_bytes),
                ("grpc.per_message_decompression", 0),
                ("grpc.http2.bdp_probe", 0),
                ("grpc.http2.lookahead_bytes", _UNREAD_BYTES),
                ("grpc.max_allowed_incoming_connections", max_api_connections()),
                ("grpc.server_handshake_timeout_ms", _HANDSHAKE_MILLISECONDS),
                # Accept clients' pings every 10 s, with room for jitter, and find dead watchers.
                ("grpc.keepalive_permit_without_calls", 1),
                ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
                ("grpc.keepalive_time_ms", 60_000),
            ],
        )
        self.address = address(settings.host, self._listen(settings))

    async def start(self, services: Mapping[Any, Handler], watch: _Streamer, status: Any) -> None:
        """Serve each service's unary RPCs with its handler, and the one stream with `watch`."""
        for service, handler in services.items():
            rpcs = {
                rpc.name: self._stream(rpc.name, watch)
                if rpc.server_streaming
                else self._unary(rpc.name, handler)
                for rpc in service.methods
            }
            handlers = grpc.method_handlers_generic_handler(service.full_name, rpcs)
            self._server.add_generic_rpc_handlers([handlers])
        health_pb2_grpc.add_HealthServicer_to_server(status, self._server)
        names = [each.full_name for each in services]
        names += health.SERVICE_NAME, reflection.SERVICE_NAME
        reflection.enable_server_reflection(names, self._server)
        logging.getLogger("grpc._cython.cygrpc").addFilter(_is_our_fault)
        await self._server.start()

    async def stop(self, grace_seconds: float) -> None:
        await self._server.stop(grace_seconds)

    def _listen(self, settings: Settings) -> int:
        wanted, credentials = address(settings.host, settings.port), tls_credentials(settings)
        try:
            if credentials:
                return self._server.add_secure_port(wanted, credentials)
            return self._server.add_insecure_port(wanted)
        except RuntimeError:
            reason = "the port is in use, or the address is not this host's"
            raise CannotListen(f"cannot listen on {wanted}: {reason}") from None

    def _unary(self, rpc: str, handler: Handler) -> Any:
        async def respond(_: object, context: Any) -> Any:
            until_sent = ExitStack()
            context.add_done_callback(lambda _: until_sent.close())
            answer = partial(self._intake.answer, handler=handler, until_sent=until_sent)
            return await self._pass(rpc, context, answer)

        return grpc.stream_unary_rpc_method_handler(respond)

    def _stream(self, rpc: str, streamer: _Streamer) -> Any:
        async def respond(_: object, context: _Context) -> None:
            async def write(response: bytes) -> None:
                try:
                    await context.write(response)
                except grpc.aio.BaseError:
                    raise CallerLeft from None

            async def stream(arrival: Arrival) -> None:
                await streamer(await self._intake.receive(arrival), write)

            await self._pass(rpc, context, stream)

        return grpc.stream_stream_rpc_method_handler(respond)

    async def _pass(
        self, rpc: str, context: _Context, handler: Callable[[Arrival], Awaitable[Any]]
    ) -> Any:
        metadata: Any = context.invocation_metadata()
        authorization = dict(metadata).get("authorization", "")
        try:
            with self._gate.passing(rpc, authorization, context.peer()) as tenant:
                receive = partial(self._prompt.receive, tenant) if holds_only_ids(rpc) else _receive
                arrival = Arrival(rpc, tenant, Encoding.PROTOBUF, lambda _: receive(context))
                return await handler(arrival)
        except Refusal as refusal:
            await _abort(context, refusal)


class _OpenServices(grpc.aio.ServerInterceptor):
    """Holds health and reflection, whose handlers are gRPC's own, to small and prompt requests."""

    def __init__(self, intake: Intake, prompt: "_PromptRequests") -> None:
        self._intake = intake
        self._prompt = prompt

    async def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        handler, rpc = await continuation(handler_call_details), handler_call_details.method
        if handler is None or handler.request_deserializer is None:
            return handler

        async def read(context: _Context) -> Any:
            arrival = Arrival(
                rpc, "", Encoding.PROTOBUF, lambda _: self._prompt.receive("", context)
            )
            return handler.request_deserializer(bytes((await self._intake.receive(arrival)).body))

        async def read_all(context: _Context) -> AsyncIterator[Any]:
            with suppress(*_UNREAD):  # Reflection's clients open a new stream when they need one.
                while True:
                    yield await read(context)

        async def respond_to_each(_: object, context: _Context) -> None:
            async for response in handler.stream_stream(read_all(context), context):
                await context.write(response)

        async def respond(_: object, context: _Context) -> Any:
            try:
                request = await read(context)
            except _UNREAD as error:
                return await _abort(context, refusal_for(rpc, error))
            return await (handler.unary_unary or handler.unary_stream)(request, context)

        serve = respond_to_each if handler.request_streaming else respond
        if handler.response_streaming:
            return grpc.stream_stream_rpc_method_handler(serve, None, handler.response_serializer)
        return grpc.stream_unary_rpc_method_handler(serve, None, handler.response_serializer)


class _PromptRequests:
    """Receives the requests that should be small, and so take no room in the budget.

    Only time can limit what is received, since gRPC has one limit on size for all RPCs. A fast link
    carries much in that time, so each tenant may have only one such request that is late.
    """

    def __init__(self) -> None:
        self._tenants_late: set[str] = set()

    async def receive(self, tenant: str, context: _Context) -> bytes:
        receiving = asyncio.create_task(_receive(context))
        try:
            if (
                not await _ends_within(receiving, _PROMPT_WAITS)
                and tenant not in self._tenants_late
            ):
                self._tenants_late.add(tenant)
                try:
                    await _ends_within(receiving, _LATE_WAITS)
                finally:
                    self._tenants_late.remove(tenant)
            if not receiving.done():
                raise TooSlow("the request did not follow its headers: try again")
            return receiving.result()
        finally:
            receiving.cancel()


async def _ends_within(task: asyncio.Task[bytes], waits: int) -> bool:
    for _ in range(waits):
        if (await asyncio.wait([task], timeout=_WAIT_SECONDS))[0]:
            return True
    return False


async def _receive(context: _Context) -> bytes:
    try:
        body = await context.read()
    except grpc.aio.BaseError:
        raise CallerLeft from None
    if not isinstance(body, bytes):
        # If gRPC refused the message for its size, the caller has heard that instead.
        raise InvalidInput(Fault("request", "must be sent"))
    return body


def _is_our_fault(record: logging.LogRecord) -> bool:
    """gRPC logs an error, with a trace, for each caller who leaves before taking an answer."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "ExecuteBatchError")


async def _abort(context: _Context, refusal: Refusal) -> None:
    if refusal.code == grpc.StatusCode.CANCELLED or context.done():
        return
    if refusal.invalid:
        status = error_to_status(refusal.invalid)
        details = ((DETAILS_KEY, status.SerializeToString()),)
        await context.abort(refusal.code, status.message, details)
    await context.abort(refusal.code, str(refusal))
