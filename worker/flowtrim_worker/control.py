"""Answers `celery inspect`, `celery status` and Flower, with runs where they expect tasks.

Commands that would change something are refused. They carry no token, so revoke and terminate
would reach any tenant's run, and shutdown and the pool and consumer commands could leave runs
waiting on workers that look well. No reply holds a tenant, a label, an instance or a password.
"""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import Any

from kombu import Exchange, Producer, Queue
from kombu.pidbox import Mailbox, Node

from flowtrim_worker.broker import CHECK_SECONDS
from flowtrim_worker.celery_app import QUEUES
from flowtrim_worker.events import RUN_NAME
from flowtrim_worker.leases import Holding
from flowtrim_worker.settings import Settings
from flowtrim_worker.side_channel import require_primary

logger = logging.getLogger(__name__)

_REFUSAL = (
    "a flowtrim worker only answers questions: cancel a run with `flowtrim cancel`, "
    "stop a worker with SIGTERM, and turn on events with FLOWTRIM_CELERY_EVENTS=1"
)
_ROUTINE_COMMANDS = ("enable_events", "heartbeat", "hello")
"""Monitors and other Celery applications send these unasked, so they are not logged."""
_SHOWN_SETTINGS = ("workers", "lease_seconds", "overrun_seconds", "min_replicas", "celery_events")


class Control:
    def __init__(
        self, node: str, settings: Settings, holdings: Callable[[], list[Holding]], finished: Event
    ) -> None:
        self._node = node
        self._settings = settings
        self._holdings = holdings
        self._finished = finished
        self._started = time.monotonic()

    def serve(self, connection: Any) -> None:
        """Answer until the worker has finished. Raises whatever the connection does."""
        channel = connection.default_channel
        mailbox = Mailbox("celery", type="fanout", connection=connection, queue_expires=10)
        with _Node(self._node, channel, mailbox, self._answer).listen():
            while not self._finished.is_set():
                with suppress(TimeoutError):
                    connection.drain_events(timeout=CHECK_SECONDS)
                connection.transport.cycle.maybe_check_subclient_health()
                require_primary(channel)

    def _answer(self, command: str) -> object:
        match command:
            case "ping":
                return {"ok": "pong"}
            case "active":
                return [self._task(holding) for holding in self._holdings()]
            case "reserved" | "scheduled" | "revoked":
                return []
            case "registered":
                return [RUN_NAME]
            case "active_queues":
                return [Queue(name, routing_key=name).as_dict(recurse=True) for name in QUEUES]
            case "conf":
                return {name: getattr(self._settings, name) for name in _SHOWN_SETTINGS}
            case "stats":
                return {
                    "pid": os.getpid(),
                    "uptime": round(time.monotonic() - self._started),
                    "pool": {"max-concurrency": self._settings.workers},
                    # Flower's page for a worker fails without these two.
                    "broker": {"transport": "redis"},
                    "total": {},
                }
            case "enable_events" if self._settings.celery_events:
                return {"ok": "task events already enabled"}
        if command not in _ROUTINE_COMMANDS:
            logger.warning("remote command refused", extra={"command": f"{command:.50}"})
        return {"error": _REFUSAL}

    def _task(self, holding: Holding) -> dict[str, object]:
        return {
            "id": holding.run_id,
            "name": RUN_NAME,
            "args": [],
            "kwargs": {"attempt": holding.attempt},
            "hostname": self._node,
            "time_start": holding.started,
            "acknowledged": True,
            "worker_pid": int(holding.slot.rpartition(":")[2]),
        }


class _Node(Node):  # type: ignore[misc]
    def __init__(self, name: str, channel: Any, mailbox: Any, answer: Callable[[str], object]):
        super().__init__(name, channel=channel, mailbox=mailbox)
        self._answer = answer

    def handle(self, method: str, arguments: object = None) -> object:
        return self._answer(str(method))

    def reply(self, data: object, exchange: str, routing_key: str, ticket: str) -> None:
        # kombu would retry for ever, on a new connection that listens for no more commands.
        Producer(self.channel, Exchange(exchange, durable=False)).publish(
            data, routing_key=routing_key, headers={"ticket": ticket}
        )
