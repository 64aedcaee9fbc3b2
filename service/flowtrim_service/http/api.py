"""Routes HTTP to the same gate and handlers as gRPC."""

import asyncio
import json
import logging
import re
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from aiohttp import typedefs, web
from aiohttp.http import HttpProcessingError
from grpc import StatusCode
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim_service.access import tls_context
from flowtrim_service.calls import Encoding, Handler, path_of
from flowtrim_service.compression import IDENTITY, UNPACKERS
from flowtrim_service.connections import Connections, max_api_connections
from flowtrim_service.errors import CallerLeft, CannotListen, TooSlow
from flowtrim_service.gate import Gate, Refusal
from flowtrim_service.http.browsers import refuse_web_pages
from flowtrim_service.http.errors import error_response
from flowtrim_service.http.openapi import JSON, openapi_document
from flowtrim_service.intake import Arrival, Intake
from flowtrim_service.settings import Settings, address

logger = logging.getLogger(__name__)

_CHUNK_BYTES = 2**18
"""A longer response is written in pieces: copying or encrypting it whole would stall others."""
_HEAD_SECONDS = 75
"""For a whole head, from the connection's start or its last answer. Gateways reuse an idle
connection for 60 s, and fail a call if it closes under them."""
_SILENCE_SECONDS = 30
"""The longest pause in sending a body, or in taking a piece of an answer."""


class HttpApi:
    def __init__(
        self,
        settings: Settings,
        gate: Gate,
        intake: Intake,
        services: Mapping[Any, Handler],
        status: Any,
    ) -> None:
        self._settings = settings
        self._gate = gate
        self._intake = intake
        self._connections = Connections(max_api_connections())
        self._status = status
        self._health_names = ["", *(service.full_name for service in services)]
        self._openapi = json.dumps(openapi_document(tokens=bool(settings.tokens)), indent=1)
        self._app = web.Application(middlewares=[self._guard])
        self._app.router.add_get("/healthz", self._health)
        self._app.router.add_get("/openapi.json", self._describe)
        for service, handler in services.items():
            for rpc in service.methods:
                self._app.router.add_post(path_of(rpc), partial(self._call, rpc, handler))

    async def start(self, port: int, grace_seconds: float) -> str:
        """Returns its URL. Raises CannotListen."""
        host = self._settings.host
        logger.addFilter(_is_our_fault)
        self._runner = web.AppRunner(
            self._app,
            logger=logger,
            access_log=None,
            handler_cancellation=True,
            auto_decompress=False,
            keepalive_timeout=_HEAD_SECONDS,
            shutdown_timeout=grace_seconds / 2,  # aiohttp waits for twice this.
        )
        await self._runner.setup()
        tls = tls_context(self._settings)
        try:
            for listener in self._connections.listen(host, port):
                await web.SockSite(self._runner, listener, ssl_context=tls).start()
        except OSError as error:
            raise CannotListen(f"cannot serve HTTP on {address(host, port)}: {error}") from None
        return self._settings.http_url(self._runner.addresses[0][1])

    async def stop(self) -> None:
        await self._runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: typedefs.Handler) -> web.StreamResponse:
        try:
            if request.path != "/healthz":  # Probes come under any name, and learn nothing.
                refuse_web_pages(self._settings, request.headers)
            return await handler(request)
        except Refusal as refusal:
            return error_response(refusal)
        except web.HTTPNotFound:
            message = f"there is nothing at {show(request.path)}: /openapi.json lists the paths"
            return error_response(Refusal(StatusCode.UNIMPLEMENTED, message), 404)
        except web.HTTPMethodNotAllowed as error:
            message = f"the method must be {min(error.allowed_methods)}, got {request.method}"
            response = error_response(Refusal(StatusCode.UNIMPLEMENTED, message), 405)
            response.headers["Allow"] = error.headers["Allow"]
            return response

    async def _health(self, request: web.Request) -> web.Response:
        if (name := request.query.get("service", "")) not in self._health_names:
            known = " or ".join(self._health_names[1:])
            raise Refusal(StatusCode.NOT_FOUND, f"service: must be {known}, got {show(name)}")
        status = (await self._status.Check(HealthCheckRequest(service=name), None)).status
        return web.json_response(
            {"status": HealthCheckResponse.ServingStatus.Name(status)},
            status=200 if status == HealthCheckResponse.SERVING else 503,
        )

    async def _describe(self, _: web.Request) -> web.Response:
        return web.json_response(text=self._openapi)

    async def _call(self, rpc: Any, handler: Handler, request: web.Request) -> web.StreamResponse:
        if rpc.server_streaming:
            message = f"{rpc.name} is a stream, which only gRPC has: use GetBatch with waitSeconds"
            raise Refusal(StatusCode.UNIMPLEMENTED, message)
        if request.content_type != JSON:
            given = show(request.headers.get("Content-Type", ""))
            message = f"the Content-Type must be {JSON}, got {given}"
            response = error_response(Refusal(StatusCode.INVALID_ARGUMENT, message), 415)
            response.headers["Accept-Post"] = JSON
            return response
        compression = request.headers.get("Content-Encoding", "").lower() or IDENTITY
        if compression not in UNPACKERS:
            known = ", ".join(UNPACKERS)
            message = f"the Content-Encoding must be one of {known}, got {show(compression)}"
            response = error_response(Refusal(StatusCode.UNIMPLEMENTED, message))
            response.headers["Accept-Encoding"] = known
            return response
        authorization = request.headers.get("Authorization", "")
        with ExitStack() as until_sent:
            try:
                async with asyncio.timeout(_time_limit(request)):
                    with self._gate.passing(rpc.name, authorization, request.remote) as tenant:
                        until_sent.enter_context(self._connections.calling(_file_of(request)))
                        arrival = Arrival(
                            rpc.name,
                            tenant,
                            Encoding.JSON,
                            partial(_receive, request),
                            request.content_length,
                            compression,
                        )
                        answer = await self._intake.answer(arrival, handler, until_sent)
            except TimeoutError:
                message = "there was no answer within Connect-Timeout-Ms"
                raise Refusal(StatusCode.DEADLINE_EXCEEDED, message) from None
            return await _respond(request, answer)


def _file_of(request: web.Request) -> int:
    if (connection := request.get_extra_info("socket")) is None:
        raise CallerLeft
    return int(connection.fileno())


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp answers broken HTTP with 400, but also logs it as an error of the service."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError)


def _time_limit(request: web.Request) -> float | None:
    if (milliseconds := request.headers.get("Connect-Timeout-Ms")) is None:
        return None
    if not re.fullmatch(r"[0-9]{1,10}", milliseconds):
        message = f"Connect-Timeout-Ms: must be a whole number, got {show(milliseconds)}"
        raise Refusal(StatusCode.INVALID_ARGUMENT, message)
    return int(milliseconds) / 1000


async def _receive(request: web.Request, most: int) -> bytearray:
    body = bytearray()
    try:
        while len(body) <= most and not request.content.at_eof():
            async with asyncio.timeout(_SILENCE_SECONDS):
                body += await request.content.readany()
    except web.RequestPayloadError:
        raise InvalidInput(Fault("request", "must be whole")) from None
    except TimeoutError:
        raise TooSlow(f"no more of the request came for {_SILENCE_SECONDS} s: try again") from None
    return body


async def _respond(request: web.Request, body: bytes) -> web.StreamResponse:
    if len(body) <= _CHUNK_BYTES:
        return web.Response(body=body, content_type=JSON)
    response = web.StreamResponse(headers={"Content-Type": JSON})
    response.content_length = len(body)
    await response.prepare(request)
    try:
        for start in range(0, len(body), _CHUNK_BYTES):
            async with asyncio.timeout(_SILENCE_SECONDS):
                await response.write(body[start : start + _CHUNK_BYTES])
            await asyncio.sleep(0)
    except (ConnectionError, TimeoutError):  # The caller has left, or does not read.
        if request.transport:
            request.transport.abort()
    return response
