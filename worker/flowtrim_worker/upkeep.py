"""A worker's background duties: reconciling, and a heartbeat for as long as it can take work."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from threading import Event

from flowtrim_worker import scripts
from flowtrim_worker.errors import Misconfigured, StoreError
from flowtrim_worker.leases import Leases
from flowtrim_worker.readiness import check_store
from flowtrim_worker.reconciler import Reconciler
from flowtrim_worker.settings import Settings

logger = logging.getLogger(__name__)

_DEAF_SECONDS = 4.0
"""With a free slot and no word from the broker for this long, a worker cannot take work."""
_HEARTBEAT_SECONDS = 5.0
"""How long a heartbeat counts, and so how long a worker that is cut off passes its probe."""


class Upkeep:
    def __init__(self, worker: str, settings: Settings, stopping: Callable[[], bool]) -> None:
        self._worker = worker
        self._settings = settings
        self._stopping = stopping
        self._redis = scripts.connect(settings.redis_url)
        self._leases = Leases(self._redis, min(settings.lease_seconds, _HEARTBEAT_SECONDS))
        self._listening_at = 0.0
        self._last_obstacle = ""

    def note_listening(self, moment: float) -> None:
        """At this monotonic time the worker heard from the broker, or had no free slot."""
        self._listening_at = max(self._listening_at, moment)

    def run(self, finished: Event) -> None:
        reconciler = Reconciler(self._redis, self._settings)
        while not finished.is_set():
            reconciler.step()
            if self._listening_at:
                with suppress(StoreError):
                    self._report()
            finished.wait(reconciler.interval)
        with suppress(StoreError):
            self._leases.sign_off(self._worker)

    def _report(self) -> None:
        obstacle = self._obstacle()
        if obstacle and obstacle != self._last_obstacle:
            logger.warning("worker cannot take work: %s", obstacle)
        self._last_obstacle = obstacle
        if obstacle or self._stopping():
            self._leases.sign_off(self._worker)
        else:
            self._leases.heartbeat(self._worker)

    def _obstacle(self) -> str:
        try:
            check_store(self._redis, self._settings)
        except Misconfigured as error:
            return str(error)
        deaf = time.monotonic() - self._listening_at > _DEAF_SECONDS
        return "it hears nothing from the broker" if deaf and not self._stopping() else ""
