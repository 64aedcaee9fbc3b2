"""Celery's events, for monitors such as Flower. Each run appears as a task under its own id."""

import json
import os
import select
import socket
import time
from contextlib import suppress
from threading import Event
from typing import Any

from celery.events.dispatcher import EventDispatcher
from celery.worker import state

from flowtrim_worker.leases import Claim
from flowtrim_worker.side_channel import require_primary

RUN_NAME = "flowtrim.run"

_HEARTBEAT_SECONDS = 2.0
"""Celery's own interval."""
_POLL_SECONDS = 0.25
"""How soon the worker's end is noticed."""
_LONGEST_EVENT = 2048
"""Bytes."""


class Events:
    """Slots hand their events to the main process, and drop them rather than wait."""

    def __init__(self, node: str, enabled: bool, finished: Event) -> None:
        self._node = node
        self._enabled = enabled
        self._finished = finished
        self._inbox, self._outbox = socket.socketpair(type=socket.SOCK_DGRAM)
        self._outbox.setblocking(False)
        self._processed = 0

    def started(self, claim: Claim) -> None:
        retries = claim.attempt - 1
        self._post("received", claim.run_id, name=RUN_NAME, args="()", kwargs="{}", retries=retries)
        self._post("started", claim.run_id)

    def ended(self, run_id: str, run_state: str, seconds: float = 0) -> None:
        """A run that is "lost" to this attempt is another's to report."""
        match run_state:
            case "succeeded":
                self._post("succeeded", run_id, runtime=seconds)
            case "failed":  # The reason may quote the tenant's data.
                self._post("failed", run_id, exception="GetRun tells why")
            case "cancelled":
                self._post("revoked", run_id)
            case "queued" | "crashed":
                self._post("retried", run_id, exception=run_state)

    def serve(self, connection: Any, app: Any) -> None:
        """In the main process: publish until it has finished. Raises what the connection does."""
        channel = connection.default_channel
        dispatcher = EventDispatcher(
            channel=channel, hostname=self._node, app=app, buffer_while_offline=False
        )
        self._announce(dispatcher, "online")
        next_heartbeat = 0.0
        while True:
            if time.monotonic() >= next_heartbeat:
                require_primary(channel)
                self._announce(dispatcher, "heartbeat")
                next_heartbeat = time.monotonic() + _HEARTBEAT_SECONDS
            if select.select([self._inbox], [], [], _POLL_SECONDS)[0]:
                event = json.loads(self._inbox.recv(_LONGEST_EVENT))
                self._processed += event["type"] == "task-started"
                dispatcher.pid = event.pop("pid")
                dispatcher.send(**event)
            elif self._finished.is_set():
                return self._announce(dispatcher, "offline")

    def _post(self, what: str, run_id: str, **fields: object) -> None:
        if self._enabled:
            event = {"type": f"task-{what}", "uuid": run_id, "pid": os.getpid(), **fields}
            with suppress(OSError):
                self._outbox.send(json.dumps(event).encode())

    def _announce(self, dispatcher: Any, what: str) -> None:
        dispatcher.pid = os.getpid()
        dispatcher.send(
            f"worker-{what}",
            freq=_HEARTBEAT_SECONDS,
            active=len(state.active_requests),
            processed=self._processed,
            loadavg=[round(load, 2) for load in os.getloadavg()],
            **state.SOFTWARE_INFO,
        )
