"""A refusal as the Connect protocol words it."""

import base64
from typing import Any

from aiohttp import web
from google.protobuf.json_format import MessageToDict
from grpc import StatusCode

from flowtrim_api.errors import bad_request
from flowtrim_service.gate import Refusal

STATUSES = {
    StatusCode.INVALID_ARGUMENT: 400,
    StatusCode.FAILED_PRECONDITION: 400,
    StatusCode.UNAUTHENTICATED: 401,
    StatusCode.PERMISSION_DENIED: 403,
    StatusCode.NOT_FOUND: 404,
    StatusCode.ALREADY_EXISTS: 409,
    StatusCode.RESOURCE_EXHAUSTED: 429,
    StatusCode.INTERNAL: 500,
    StatusCode.UNIMPLEMENTED: 501,
    StatusCode.UNAVAILABLE: 503,
    StatusCode.DEADLINE_EXCEEDED: 504,
}


def error_response(refusal: Refusal, status: int | None = None) -> web.Response:
    """`status` is for a fault of HTTP itself, such as a wrong method or content type."""
    body: dict[str, Any] = {"code": refusal.code.name.lower(), "message": str(refusal)}
    if refusal.invalid:
        detail = bad_request(refusal.invalid.faults)
        value = base64.b64encode(detail.SerializeToString()).decode().rstrip("=")
        body["details"] = [
            {"type": detail.DESCRIPTOR.full_name, "value": value, "debug": MessageToDict(detail)}
        ]
    response = web.json_response(body, status=status or STATUSES[refusal.code])
    if refusal.code == StatusCode.UNAUTHENTICATED:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
