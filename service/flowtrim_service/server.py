"""Puts the service together, runs it, and stops it gracefully."""

import asyncio
import logging
import signal
from threading import Event, Thread

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import start_http_server

import flowtrim
from flowtrim_api.v1.planner_service_pb2_grpc import add_PlannerServiceServicer_to_server
from flowtrim_api.v1.run_service_pb2_grpc import add_RunServiceServicer_to_server
from flowtrim_service.access import Tenants, tls_credentials, warn_of_exposure
from flowtrim_service.gate import Gate
from flowtrim_service.health import PLANNER, RUNS, Monitor
from flowtrim_service.metrics import Metrics
from flowtrim_service.planner import Planner
from flowtrim_service.runs import Runs
from flowtrim_service.settings import Settings, address
from flowtrim_worker.store import RunStore

logger = logging.getLogger(__name__)

_GRACE_SECONDS = 4.0
"""For running calls to finish at a stop. The launcher waits longer before it kills."""


class CannotListen(Exception):
    """A port cannot be bound."""


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT, then let running calls finish. Raises CannotListen."""
    asyncio.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    warn_of_exposure(settings)
    metrics = Metrics()
    server = _create_server(settings, metrics)
    port = _listen(server, settings)
    _serve_metrics(settings, metrics)

    async with RunStore(settings.queue) as store:
        runs, status = Runs(settings, store), health.aio.HealthServicer()
        metrics.watchers.set_function(lambda: len(runs.watches))
        add_PlannerServiceServicer_to_server(Planner(settings, _warm_up()), server)
        add_RunServiceServicer_to_server(runs, server)
        health_pb2_grpc.add_HealthServicer_to_server(status, server)
        names = [PLANNER, RUNS, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, server)

        monitoring = await Monitor(store, status, metrics).start()
        await server.start()
        logger.info("service ready", extra={"address": address(settings.host, port)})

        await stop.wait()
        monitoring.cancel()
        await status.enter_graceful_shutdown()
        runs.end_watches()
        await server.stop(_GRACE_SECONDS)
    logger.info("service stopped")


def _create_server(settings: Settings, metrics: Metrics) -> grpc.aio.Server:
    return grpc.aio.server(
        interceptors=[Gate(Tenants(settings.tokens), metrics)],
        options=[
            ("grpc.so_reuseport", 0),  # Or a second server would silently share the port.
            ("grpc.max_receive_message_length", settings.max_message_bytes),
            # Accept clients' pings every 10 s, with room for jitter, and find dead watchers.
            ("grpc.keepalive_permit_without_calls", 1),
            ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
            ("grpc.keepalive_time_ms", 60_000),
        ],
    )


def _listen(server: grpc.aio.Server, settings: Settings) -> int:
    """The port that was bound."""
    wanted, credentials = address(settings.host, settings.port), tls_credentials(settings)
    try:
        if credentials:
            return server.add_secure_port(wanted, credentials)
        return server.add_insecure_port(wanted)
    except RuntimeError:
        reason = "the port is in use, or the address is not this host's"
        raise CannotListen(f"cannot listen on {wanted}: {reason}") from None


def _serve_metrics(settings: Settings, metrics: Metrics) -> None:
    if settings.metrics_port is None:
        return
    try:
        start_http_server(settings.metrics_port, settings.host, metrics.registry)
    except OSError as error:
        wanted = address(settings.host, settings.metrics_port)
        raise CannotListen(f"cannot serve metrics on {wanted}: {error.strerror}") from None


def _warm_up() -> Event:
    """Load the kernels in the background, since a first compile takes a minute or more."""
    ready = Event()

    def load() -> None:
        flowtrim.warm_up()
        ready.set()
        logger.info("kernels ready")

    Thread(target=load, name="warm-up", daemon=True).start()
    return ready
