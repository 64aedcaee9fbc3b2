"""kombu's Redis transport, over the same connections as the run store's."""

import time
from typing import Any

from kombu.transport import redis

from flowtrim_worker.connections import pool_options

CHECK_SECONDS = 2
"""kombu drops a connection whose reply is this late, and looks as often. Its default is 25 s."""


class Channel(redis.Channel):  # type: ignore[misc]
    answered_at = 0.0
    """When Redis last answered a wait for a ticket, which it does at least once a second."""

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        options = pool_options(self.connection.client.transport_options["redis_url"])
        self.connection_class = options["connection_class"]
        return {
            "db": 0,
            **options,
            # kombu derives a class that tells its event loop of disconnections.
            "connection_class": super()._connparams(asynchronous)["connection_class"],
            "health_check_interval": CHECK_SECONDS,
            "max_connections": self.max_connections,
            "protocol": 2,
        }

    def _brpop_read(self, **options: Any) -> Any:
        try:
            delivered = super()._brpop_read(**options)
        except redis.Empty:
            self.answered_at = time.monotonic()
            raise
        self.answered_at = time.monotonic()
        return delivered

    def _after_fork(self) -> None:
        """A slot never uses this channel, whose locks a thread may have held at the fork."""


class Transport(redis.Transport):  # type: ignore[misc]
    Channel = Channel
