"""Celery's settings. The broker carries only tickets: messages that wake an idle process."""

import os
from typing import Any

from celery import Celery
from kombu import Queue

from flowtrim_api.formats import NEWEST_FORMAT
from flowtrim_worker.broker import CHECK_SECONDS
from flowtrim_worker.scripts import PREFIX

TICKETS = PREFIX + "tickets"
TASK_NAME = "flowtrim.take_runs"
QUEUES = [f"flowtrim:v{number}:tickets" for number in range(1, NEWEST_FORMAT + 1)]
"""One for each format, so that a worker never uses up a ticket for runs that it cannot take."""


def create_app(redis_url: str) -> Any:
    """An application that reaches the broker, and consumes no tickets."""
    # Celery lets these override any setting, and they may be meant for another application.
    for variable in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[variable]
    app = Celery("flowtrim")
    app.conf.update(
        broker_url="redis://run-store",  # Only a name for logs: the transport reads `redis_url`.
        broker_transport="flowtrim_worker.broker:Transport",
        broker_transport_options={
            "redis_url": redis_url,
            "health_check_interval": CHECK_SECONDS,
            # Tickets need no redelivery, so the worker writes nothing to Redis on their account.
            # That saves two syncs for each, and lets a worker start on a full Redis.
            "ack_emulation": False,
        },
        accept_content=["json"],
    )
    return app


def create_worker_app(redis_url: str) -> Any:
    app = create_app(redis_url)
    app.conf.update(
        broker_connection_max_retries=None,
        # A primary that becomes a replica answers with an error, and keeps the connection open.
        broker_channel_error_retry=True,
        task_queues=[Queue(name, no_declare=True) for name in QUEUES],
        task_default_queue=TICKETS,
        task_ignore_result=True,
        # With late acks, prefetching or Celery's own remote control, a restart of Redis can crash
        # the worker. control.py answers Celery's tools instead.
        task_acks_late=False,
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        # Forked children share the compiled kernels, so a replacement is ready at once.
        worker_pool_start_method="fork",
        worker_proc_alive_timeout=60,
    )
    return app
