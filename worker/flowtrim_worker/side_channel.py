"""A thread with a broker connection of its own, whose troubles never reach the taking of runs."""

import logging
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Thread
from typing import Any

from flowtrim_worker.scripts import NOTHING

logger = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0


def start(name: str, app: Any, serve: Callable[[Any], None], finished: Event) -> Thread:
    """Call `serve` with a new connection, and again whenever it fails, until `finished`."""

    def keep_serving() -> None:
        reported = ""
        while not finished.is_set():
            connection = app.connection_for_write(transport_options={"max_retries": 0})
            try:
                serve(connection)
            except Exception as error:
                if type(error).__name__ != reported:
                    logger.warning("%s paused, and runs go on: %s", name, error)
                reported = type(error).__name__
            with suppress(Exception):
                connection.collect()
            finished.wait(_RETRY_SECONDS)

    thread = Thread(target=keep_serving, name=name, daemon=True)
    thread.start()
    return thread


def require_primary(channel: Any) -> None:
    """Raises if the channel leads nowhere, or to a replica, where it would wait unheard."""
    with channel.conn_or_acquire() as client:
        client.delete(NOTHING)
