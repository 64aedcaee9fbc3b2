"""Whether a Redis is set up to keep what it has been given."""

import logging
from contextlib import suppress
from typing import Any

from redis import Redis, ResponseError

from flowtrim_worker.scripts import store_errors

logger = logging.getLogger(__name__)

_OLDEST_VERSION = (6, 2)


def warn_of_risks(redis: Redis, min_replicas: int = 0) -> None:
    """Log each way in which this server could lose a run. Raises StoreError."""
    facts: dict[Any, Any] = {}
    # Hosted servers often forbid these commands, and what cannot be seen is not warned of.
    with store_errors():
        with suppress(ResponseError):
            facts.update(redis.info())
        with suppress(ResponseError):
            facts.update(redis.config_get("appendfsync"))

    version = str(facts.get("redis_version", ""))
    if version and tuple(map(int, version.split(".")[:2])) < _OLDEST_VERSION:
        logger.warning("Redis %s is too old: use 6.2 or later", version)
    if facts.get("maxmemory_policy", "noeviction") != "noeviction":
        logger.warning("Redis may evict runs when it is full: set maxmemory-policy noeviction")
    if facts.get("aof_enabled") == 0:
        logger.warning(
            "Redis does not persist each run, so a restart loses some: set appendonly yes"
        )
    elif facts.get("appendfsync", "always") != "always":
        logger.warning("Redis may lose the latest runs in a power cut: set appendfsync always")
    if facts.get("connected_slaves") and not min_replicas:
        logger.warning("a failover of Redis may lose the latest runs: set FLOWTRIM_MIN_REPLICAS")
