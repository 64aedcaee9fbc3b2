"""Puts the service together, runs it, and stops it gracefully."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Mapping
from functools import partial
from threading import Event, Thread
from typing import TYPE_CHECKING, Any

from grpc_health.v1 import health
from prometheus_client import start_http_server

import flowtrim
from flowtrim_service.access import Tenants, warn_of_exposure
from flowtrim_service.calls import PLANNER_SERVICE, RUN_SERVICE, Handler
from flowtrim_service.connections import Connections, raise_file_limit
from flowtrim_service.errors import CannotListen
from flowtrim_service.gate import Gate
from flowtrim_service.grpc_api import GrpcApi
from flowtrim_service.health import Monitor
from flowtrim_service.intake import Intake
from flowtrim_service.metrics import Metrics
from flowtrim_service.planner import Planner
from flowtrim_service.runs import Runs
from flowtrim_service.settings import Settings, address
from flowtrim_service.subprocesses import Subprocesses
from flowtrim_worker.store import RunStore

if TYPE_CHECKING:
    from flowtrim_service.http.api import HttpApi

logger = logging.getLogger(__name__)

_GRACE_SECONDS = 4.0
"""For running calls to finish at a stop. The launcher waits longer before it kills."""
_METRICS_CONNECTIONS = 32
"""Each takes a thread, and a scraper needs one."""
_SWITCH_SECONDS = 0.0005
"""How long a busy thread may keep the event loop from the interpreter's lock. The loop needs it
dozens of times for one call, so Python's 5 ms would add up to a tenth of a second."""


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT, then let running calls finish. Raises CannotListen."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    raise_file_limit()
    with Subprocesses() as subprocesses:
        asyncio.run(_serve(settings, subprocesses))


async def _serve(settings: Settings, subprocesses: Subprocesses) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    warn_of_exposure(settings)
    metrics = Metrics()
    gate = Gate(Tenants(settings.tokens), metrics)
    intake = Intake(settings)
    grpc = GrpcApi(settings, gate, intake)
    _serve_metrics(settings, metrics)

    async with RunStore(settings.queue, tenants=settings.tenants) as store:
        runs, status = Runs(settings, subprocesses, store), health.aio.HealthServicer()
        metrics.watchers.set_function(lambda: runs.watches.streams)
        planner = Planner(settings, subprocesses, _warm_up())
        services = {PLANNER_SERVICE: planner.answer, RUN_SERVICE: runs.answer}

        monitoring = await Monitor(store, status, metrics).start()
        http = await _start_http(settings, gate, intake, services, status)
        await grpc.start(services, runs.watch_batch, status)
        logger.info("service ready", extra={"address": grpc.address})

        await stop.wait()
        monitoring.cancel()
        await status.enter_graceful_shutdown()
        runs.watches.end_all()
        await asyncio.gather(grpc.stop(_GRACE_SECONDS), *([http.stop()] if http else []))
    logger.info("service stopped")


async def _start_http(
    settings: Settings, gate: Gate, intake: Intake, services: Mapping[Any, Handler], status: Any
) -> "HttpApi | None":
    if settings.http_port is None:
        return None
    from flowtrim_service.http.api import HttpApi  # Importing aiohttp would slow every start.

    http = HttpApi(settings, gate, intake, services, status)
    logger.info("HTTP ready", extra={"url": await http.start(settings.http_port, _GRACE_SECONDS)})
    return http


def _serve_metrics(settings: Settings, metrics: Metrics) -> None:
    if settings.metrics_port is None:
        return
    try:
        server, _ = start_http_server(settings.metrics_port, settings.host, metrics.registry)
    except OSError as error:
        wanted = address(settings.host, settings.metrics_port)
        raise CannotListen(f"cannot serve metrics on {wanted}: {error.strerror}") from None
    server.socket.listen()  # Its own backlog is 5, and a caller beyond that waits a second.
    accept = partial(Connections(_METRICS_CONNECTIONS).accept, server.socket)
    server.get_request = accept  # type: ignore[method-assign]


def _warm_up() -> Event:
    """Load the kernels in the background, since a first compile takes a minute or more."""
    ready = Event()

    def load() -> None:
        flowtrim.warm_up()
        gc.freeze()  # Or each full collection would stall all calls to go through numba's objects.
        ready.set()
        logger.info("kernels ready")

    Thread(target=load, name="warm-up", daemon=True).start()
    return ready
