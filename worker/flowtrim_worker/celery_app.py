"""Celery's settings. The broker carries only tickets: messages that wake an idle process."""

import os
from typing import Any
from urllib.parse import quote

from celery import Celery
from kombu import Queue
from redis.connection import parse_url

from flowtrim_api.formats import NEWEST_FORMAT
from flowtrim_worker.scripts import CONNECTION_OPTIONS, PREFIX

TICKETS = PREFIX + "tickets"
TASK_NAME = "flowtrim.take_runs"
_QUEUES = [f"flowtrim:v{number}:tickets" for number in range(1, NEWEST_FORMAT + 1)]
"""One for each format, so that a worker never uses up a ticket for runs that it cannot take."""


def create_app(redis_url: str) -> Any:
    # Celery lets these override any setting, and they may be meant for another application.
    for variable in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[variable]
    app = Celery("flowtrim")
    app.conf.update(
        **_broker(redis_url),
        broker_connection_max_retries=None,
        # Tickets need no redelivery, so the worker writes nothing to Redis on their account. That
        # saves two syncs for each, and lets a worker start on a full Redis.
        broker_transport_options={
            "ack_emulation": False,
            "socket_timeout": CONNECTION_OPTIONS["socket_timeout"],
            "socket_connect_timeout": CONNECTION_OPTIONS["socket_connect_timeout"],
        },
        task_queues=[Queue(name, no_declare=True) for name in _QUEUES],
        task_default_queue=TICKETS,
        task_ignore_result=True,
        accept_content=["json"],
        # With late acks, prefetching or remote control, a restart of Redis can crash the worker.
        task_acks_late=False,
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        # Forked children share the compiled kernels, so a replacement is ready at once.
        worker_pool_start_method="fork",
        worker_proc_alive_timeout=60,
    )
    return app


def _broker(redis_url: str) -> dict[str, Any]:
    """The same server in kombu's terms, which differ from redis-py's for sockets and TLS."""
    parts = parse_url(redis_url)  # type: ignore[no-untyped-call]
    user, password = (quote(parts.get(name, ""), safe="") for name in ("username", "password"))
    login = f"{user}:{password}@" if user or password else ""
    database = parts.get("db", 0)
    if "path" in parts:
        path = quote(parts["path"])
        return {"broker_url": f"redis+socket://{login}{path}?virtual_host={database}"}
    host = parts.get("host", "localhost")
    address = f"{f'[{host}]' if ':' in host else host}:{parts.get('port', 6379)}"
    tls = {name: value for name, value in parts.items() if name.startswith("ssl_")}
    return {
        "broker_url": f"redis://{login}{address}/{database}",
        "broker_use_ssl": redis_url.startswith("rediss:") and {"ssl_cert_reqs": "required", **tls},
    }
