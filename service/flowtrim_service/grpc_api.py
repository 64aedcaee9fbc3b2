"""The API over gRPC. Health and reflection pass no gate: probes have no token, and the API is no
secret."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from flowtrim_api.errors import DETAILS_KEY, error_to_status
from flowtrim_service.access import tls_credentials
from flowtrim_service.calls import Call, Encoding, Handler
from flowtrim_service.errors import CallerLeft, CannotListen
from flowtrim_service.gate import Gate, Refusal
from flowtrim_service.settings import Settings, address
from flowtrim_service.watches import Write

_Context = grpc.aio.ServicerContext[bytes, bytes]
_Streamer = Callable[[Call, Write], Awaitable[None]]


class GrpcApi:
    """Binds its port at once. Raises CannotListen."""

    def __init__(self, settings: Settings, gate: Gate) -> None:
        self._gate = gate
        self._server = grpc.aio.server(
            options=[
                ("grpc.so_reuseport", 0),  # Or a second server would silently share the port.
                ("grpc.max_receive_message_length", settings.max_message_bytes),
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
        async def respond(body: bytes, context: _Context) -> Any:
            return await self._pass(rpc, body, context, handler)

        return grpc.unary_unary_rpc_method_handler(respond)

    def _stream(self, rpc: str, streamer: _Streamer) -> Any:
        async def respond(body: bytes, context: _Context) -> None:
            async def write(response: bytes) -> None:
                try:
                    await context.write(response)
                except grpc.aio.BaseError:
                    raise CallerLeft from None

            await self._pass(rpc, body, context, lambda call: streamer(call, write))

        return grpc.unary_stream_rpc_method_handler(respond)

    async def _pass(
        self, rpc: str, body: bytes, context: _Context, handler: Callable[[Call], Awaitable[Any]]
    ) -> Any:
        metadata: Any = context.invocation_metadata()
        authorization = dict(metadata).get("authorization", "")
        try:
            with self._gate.passing(rpc, authorization, context.peer()) as tenant:
                return await handler(Call(rpc, tenant, Encoding.PROTOBUF, body))
        except Refusal as refusal:
            if refusal.code != grpc.StatusCode.CANCELLED and not context.done():
                await _abort(context, refusal)


async def _abort(context: _Context, refusal: Refusal) -> None:
    if refusal.invalid:
        status = error_to_status(refusal.invalid)
        details = ((DETAILS_KEY, status.SerializeToString()),)
        await context.abort(refusal.code, status.message, details)
    await context.abort(refusal.code, str(refusal))
