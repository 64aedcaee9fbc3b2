"""Keeps the standard health service, and the queue's metrics, in step with the run store."""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from grpc_health.v1.health_pb2 import HealthCheckResponse

from flowtrim_service.calls import PLANNER_SERVICE, RUN_SERVICE
from flowtrim_service.metrics import Metrics
from flowtrim_worker.errors import StoreError
from flowtrim_worker.store import RunStore

logger = logging.getLogger(__name__)

PLANNER = PLANNER_SERVICE.full_name
RUNS = RUN_SERVICE.full_name

_INTERVAL_SECONDS = 1.0
"""Between checks of Redis: how stale health and metrics may be, against one write each."""


class Monitor:
    """PlannerService is always SERVING; RunService and the whole ("") while Redis takes writes."""

    def __init__(self, store: RunStore, health: Any, metrics: Metrics) -> None:
        self._store = store
        self._health = health
        self._metrics = metrics
        self._trouble = ""

    async def start(self) -> asyncio.Task[None]:
        """Check once, briefly in case Redis hangs, and go on in the task that is returned."""
        await self._announce(store_ready=False)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._check(), _INTERVAL_SECONDS)
        return asyncio.create_task(self._keep_checking())

    async def _keep_checking(self) -> None:
        while True:
            await asyncio.sleep(_INTERVAL_SECONDS)
            await self._check()

    async def _check(self) -> None:
        stats, trouble = None, ""
        try:
            stats = await self._store.stats()
            await self._store.check()
        except StoreError as error:
            trouble = str(error)
        if trouble != self._trouble:
            logger.log(logging.WARNING if trouble else logging.INFO, trouble or "the store is back")
            self._trouble = trouble
        self._metrics.queue = stats
        self._metrics.store_ready.set(not trouble)
        await self._announce(store_ready=not trouble)

    async def _announce(self, *, store_ready: bool) -> None:
        for service, serving in ((PLANNER, True), (RUNS, store_ready), ("", store_ready)):
            status = HealthCheckResponse.SERVING if serving else HealthCheckResponse.NOT_SERVING
            await self._health.set(service, status)
