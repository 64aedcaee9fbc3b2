"""The API over gRPC. Health and reflection pass no gate: probes have no token, and the API is no
secret."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from flowtrim import Fault, InvalidInput
from flowtrim_api.errors import DETAILS_KEY, error_to_status
from flowtrim_service.access import tls_credentials
from flowtrim_service.calls import Call, Encoding, Handler, holds_only_ids
from flowtrim_service.compression import compression_of, unpack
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
_WAITS = 20
_WAIT_SECONDS = 0.1
"""A small request follows its head at once. It gets many short waits rather than one long one, so
that a stall of the event loop is not held against it."""


class GrpcApi:
    """Binds its port at once. Raises CannotListen.

    Each RPC is served as if its request were a stream, which is the same on the wire. Otherwise
    gRPC would receive the whole request before a handler could check the token or the budget.
    """

    def __init__(self, settings: Settings, gate: Gate, intake: Intake) -> None:
        self._gate = gate
        self._intake = intake
        self._server = grpc.aio.server(
            interceptors=[_OpenServices()],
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
        async def respond(_: object, context: _Context) -> Any:
            return await self._pass(rpc, context, lambda it: self._intake.answer(it, handler))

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
        receive = _receive_promptly if holds_only_ids(rpc) else _receive
        try:
            with self._gate.passing(rpc, authorization, context.peer()) as tenant:
                arrival = Arrival(rpc, tenant, Encoding.PROTOBUF, lambda _: receive(context))
                return await handler(arrival)
        except Refusal as refusal:
            await _abort(context, refusal)


class _OpenServices(grpc.aio.ServerInterceptor):
    """Holds health and reflection, whose handlers are gRPC's own, to small requests."""

    async def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None or handler.request_deserializer is None:
            return handler

        def parse(sent: bytes) -> Any:
            most = Encoding.PROTOBUF.value
            if len(sent) > most or len(body := unpack(sent, compression_of(sent), most)) > most:
                raise TooLarge(f"this request must have at most {most:,} bytes")
            return handler.request_deserializer(body)

        async def respond(_: object, context: _Context) -> Any:
            try:
                request = parse(await _receive_promptly(context))
            except (InvalidInput, TooLarge, TooSlow, CallerLeft) as error:
                return await _abort(context, refusal_for(handler_call_details.method, error))
            return await (handler.unary_unary or handler.unary_stream)(request, context)

        if handler.request_streaming:
            return handler._replace(request_deserializer=parse)
        if handler.response_streaming:
            return grpc.stream_stream_rpc_method_handler(respond, None, handler.response_serializer)
        return grpc.stream_unary_rpc_method_handler(respond, None, handler.response_serializer)


async def _receive(context: _Context) -> bytes:
    try:
        body = await context.read()
    except grpc.aio.BaseError:
        raise CallerLeft from None
    if not isinstance(body, bytes):
        # If gRPC refused the message for its size, the caller has heard that instead.
        raise InvalidInput(Fault("request", "must be sent"))
    return body


async def _receive_promptly(context: _Context) -> bytes:
    """Only time can limit what is received: gRPC has one limit on size for all RPCs."""
    receiving = asyncio.create_task(_receive(context))
    try:
        for _ in range(_WAITS):
            if (await asyncio.wait([receiving], timeout=_WAIT_SECONDS))[0]:
                return receiving.result()
        raise TooSlow("the request did not follow its headers: try again")
    finally:
        receiving.cancel()


async def _abort(context: _Context, refusal: Refusal) -> None:
    if refusal.code == grpc.StatusCode.CANCELLED or context.done():
        return
    if refusal.invalid:
        status = error_to_status(refusal.invalid)
        details = ((DETAILS_KEY, status.SerializeToString()),)
        await context.abort(refusal.code, status.message, details)
    await context.abort(refusal.code, str(refusal))
