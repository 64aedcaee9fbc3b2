"""Whether Redis is fit to work with, and whether a worker on this host can take work."""

import socket

from redis import Redis

from flowtrim_worker import scripts
from flowtrim_worker.leases import Leases
from flowtrim_worker.permissions import check_permissions
from flowtrim_worker.settings import Settings


def check_store(redis: Redis, settings: Settings) -> None:
    """Raises StoreError unless this is a primary that permits all that flowtrim does."""
    check_permissions(redis, settings.min_replicas)
    with scripts.reconnecting(redis):
        redis.delete(scripts.NOTHING)


def local_worker_is_ready(settings: Settings) -> bool:
    """A worker keeps up its heartbeat only while it can take work. Raises StoreError."""
    with scripts.connect(settings.redis_url) as redis:
        live = Leases(redis, settings.lease_seconds).live_workers()
    return any(name.rpartition("-")[0] == socket.gethostname() for name in live)
