"""`python -m flowtrim_service.probe service|worker`: a container's health check.

It reads the FLOWTRIM_* variables of the process that it checks, and exits with 0 if that is well.
"""

import socket
import sys
from typing import Any

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from flowtrim_api.addresses import NO_PROXY
from flowtrim_service.settings import LOOPBACK_FOR, Settings, address
from flowtrim_worker.errors import StoreError
from flowtrim_worker.readiness import local_worker_is_ready
from flowtrim_worker.settings import Settings as QueueSettings

_TIMEOUT_SECONDS = 3
"""A service that hangs must fail the check, and not hang it too."""


def service_is_well() -> bool:
    settings = Settings.from_env()
    host = LOOPBACK_FOR.get(settings.host, settings.host)
    if settings.tls_cert:  # The probe has no certificate, nor a name that the server's holds.
        socket.create_connection((host, settings.port), _TIMEOUT_SECONDS).close()
        return True
    with grpc.insecure_channel(address(host, settings.port), [NO_PROXY]) as channel:
        health: Any = HealthStub(channel)  # Its published types leave out the methods.
        response = health.Check(HealthCheckRequest(), timeout=_TIMEOUT_SECONDS)
    return bool(response.status == HealthCheckResponse.SERVING)


def worker_is_well() -> bool:
    return local_worker_is_ready(QueueSettings.from_env())


def main(arguments: list[str]) -> str | None:
    """What is wrong, or None."""
    checks = {"service": service_is_well, "worker": worker_is_well}
    if len(arguments) != 1 or arguments[0] not in checks:
        return "usage: python -m flowtrim_service.probe service|worker"
    try:
        return None if checks[arguments[0]]() else f"the {arguments[0]} is not ready"
    except (grpc.RpcError, StoreError, OSError) as error:
        return f"the {arguments[0]} cannot be checked: {type(error).__name__}"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
