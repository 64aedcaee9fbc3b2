"""Takes back the runs of dead workers, replaces lost tickets and forgets expired batches."""

import logging
import time

from redis import Redis

from flowtrim_worker.errors import StoreError
from flowtrim_worker.scripts import Script
from flowtrim_worker.settings import Settings

logger = logging.getLogger(__name__)

_STEPS_PER_LEASE = 8
_LONGEST_INTERVAL_SECONDS = 1.0
"""With both, a lapsed lease is noticed soon, whether leases are short or long."""
_DAMAGED = "batch failed, as Redis lost one of its keys: set maxmemory-policy noeviction"


class Reconciler:
    """Every worker and every service runs one, calling `step` once in each `interval`."""

    def __init__(self, redis: Redis, settings: Settings) -> None:
        self.interval = min(_LONGEST_INTERVAL_SECONDS, settings.lease_seconds / _STEPS_PER_LEASE)
        self._script = Script(redis, "upkeep")
        self._lease_milliseconds = round(1000 * settings.lease_seconds)
        self._renewal_grace = settings.lease_seconds / 3
        self._last_contact = self._in_contact_since = time.monotonic()
        self._failing = False

    def step(self) -> None:
        # Nobody could renew a lease while Redis was away. So after any break in contact, workers
        # get time to renew before a lapsed lease counts as a crash.
        started = time.monotonic()
        if self._failing or started - self._last_contact > self._renewal_grace:
            self._in_contact_since = started
        judge_leases = started - self._in_contact_since >= self._renewal_grace
        try:
            for run_id in self._script("reconcile", int(judge_leases), self._lease_milliseconds):
                logger.warning("lease lapsed", extra={"run_id": run_id.decode()})
            for report in self._script("take_damaged"):
                batch_id, part = report.decode().split()
                logger.error(_DAMAGED, extra={"batch_id": batch_id, "lost": part})
        except StoreError as error:
            if not self._failing:
                logger.warning("%s", error, extra={"cause": str(error.__cause__)})
            self._failing = True
            return
        if self._failing:
            logger.info("the run store is back")
        self._failing = False
        self._last_contact = started
