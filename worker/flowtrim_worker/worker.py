"""A worker: Celery's pool of solving processes, with our own upkeep and shutdown around it."""

import gc
import itertools
import logging
import mmap
import os
import re
import secrets
import signal
import socket
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from threading import Event, Thread, Timer
from typing import Any

from celery import signals
from celery.worker import state
from celery.worker.consumer import Consumer
from celery.worker.request import Request

from flowtrim.api import warming
from flowtrim_worker import scripts, side_channel
from flowtrim_worker.attempt import HAND_BACK_SECONDS, Attempt
from flowtrim_worker.celery_app import TASK_NAME, create_worker_app
from flowtrim_worker.control import Control
from flowtrim_worker.durability import warn_of_risks
from flowtrim_worker.errors import Misconfigured, StoreError
from flowtrim_worker.events import Events
from flowtrim_worker.leases import Claim, Leases
from flowtrim_worker.readiness import check_store
from flowtrim_worker.settings import Settings
from flowtrim_worker.upkeep import Upkeep

logger = logging.getLogger(__name__)

STOP_SECONDS = HAND_BACK_SECONDS + 3
"""A worker is gone this long after SIGTERM, whatever it was waiting for."""

_RETRY_SECONDS = 0.25
"""Between tries while Redis is down: work resumes soon, without a busy loop."""
_FAREWELL_SECONDS = 1.0
"""For each thread to tell Redis that the worker has stopped."""


class Worker:
    """Made in the main process and inherited by each slot, as the pool's processes are called."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pid = os.getpid()
        self._name = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._node = f"flowtrim@{self._name}"
        self._connect()
        # A thread may hold one of the client's locks at a fork, so a slot needs a new client.
        os.register_at_fork(after_in_child=self._connect)
        self._finished = Event()
        self._events = Events(self._node, settings.celery_events, self._finished)
        # One byte that all slots share. It has no lock for a killed slot to leave held.
        self._stop_flag = mmap.mmap(-1, 1)
        self.upkeep = Upkeep(self._name, settings, lambda: bool(self._stop_flag[0]))

    def run(self) -> int:
        """Work until SIGTERM or SIGINT, and return the exit code.

        Waits for a Redis that is down, but raises Misconfigured.
        """
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: os._exit(0))  # Nothing is held yet.
        self._await_first_contact()
        # HiGHS ties its helper threads to the thread that first calls it, and a fork loses them.
        with ThreadPoolExecutor(1) as temporary_thread:
            compilers = temporary_thread.submit(warming.load_or_start_compiling).result()
        if compilers:  # Meanwhile each slot compiles or loads what its run needs.
            Thread(target=warming.wait_for, args=[compilers], name="compilers", daemon=True).start()

        controller = self._create_controller()
        gc.freeze()  # Or each slot's collector would walk, and so copy, all that numba has loaded.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self._stop())
        threads = self._start_threads(controller.app)
        controller.start()
        self._finished.set()
        for thread in threads:
            thread.join(_FAREWELL_SECONDS)
        logger.info("worker stopped", extra={"worker": self._name})
        return 0 if self._stop_flag[0] else 1

    def take_runs(self) -> None:
        """In a slot, woken by a ticket: solve runs in turn until none is waiting."""
        terminated = Event()

        def stopping() -> bool:
            return bool(self._stop_flag[0]) or terminated.is_set() or os.getppid() != self._pid

        # A service manager may signal every process, not only the main one.
        previous = signal.signal(signal.SIGTERM, lambda *_: terminated.set())
        try:
            while not stopping():
                try:
                    claim = self._leases.claim(self._slot(os.getpid()))
                except StoreError:
                    time.sleep(_RETRY_SECONDS)  # The claim may have been made: only asking tells.
                    continue
                if claim is None:
                    return
                self._attempt(claim, stopping)
        finally:
            signal.signal(signal.SIGTERM, previous)

    def report_death(self, pid: int, error: Exception) -> None:
        """Take a broken slot's run back at once. If this fails, its lease does the same later."""
        cause = re.search(r"signal \d+( \(\w+\))?|exitcode \d+", str(error))
        reason = (
            f"its process ended with {cause[0]}" if cause else f"its process raised {error!r:.200}"
        )
        with suppress(StoreError):
            if run_id := self._leases.report_death(self._slot(pid), reason):
                logger.warning("run crashed: %s", reason, extra={"run_id": run_id})
                self._events.ended(run_id, "crashed")

    def wait_for_store(self) -> None:
        while not self._stop_flag[0]:
            with suppress(StoreError):
                check_store(self._redis, self._settings)
                return
            time.sleep(_RETRY_SECONDS)
        state.maybe_shutdown()

    def _slot(self, pid: int) -> str:
        return f"{self._name}:{pid}"

    def _connect(self) -> None:
        settings = self._settings
        self._redis = scripts.connect(settings.redis_url)
        self._leases = Leases(self._redis, settings.lease_seconds, settings.min_replicas)

    def _attempt(self, claim: Claim, stopping: Callable[[], bool]) -> None:
        started = time.monotonic()
        self._events.started(claim)
        options, most = claim.request.options, self._settings.max_threads
        if options.threads > most:
            news = "run asks for %d threads and gets %d, this worker's FLOWTRIM_MAX_THREADS"
            logger.warning(news, options.threads, most, extra={"run_id": claim.run_id})
            options.threads = most
        ending = Attempt(self._leases, claim, self._settings.overrun_seconds, stopping).execute()
        self._events.ended(claim.run_id, ending, time.monotonic() - started)

    def _await_first_contact(self) -> None:
        for tries in itertools.count():
            try:
                check_store(self._redis, self._settings)
                warn_of_risks(self._redis, self._settings.min_replicas)
                return
            except Misconfigured:
                raise
            except StoreError as error:
                if not tries:
                    cause = {"cause": str(error.__cause__)}
                    logger.warning("%s: waiting for it", error, extra=cause)
                time.sleep(_RETRY_SECONDS)

    def _start_threads(self, app: Any) -> list[Thread]:
        """Returns those that have something to tell Redis when the worker has finished."""
        holdings = partial(self._leases.holdings, f"{self._name}:")
        control = Control(self._node, self._settings, holdings, self._finished)
        side_channel.start("remote control", app, control.serve, self._finished)
        threads = [
            Thread(target=self.upkeep.run, args=[self._finished], name="upkeep", daemon=True)
        ]
        threads[0].start()
        if self._settings.celery_events:
            publish = partial(self._events.serve, app=app)
            threads.append(side_channel.start("events", app, publish, self._finished))
        return threads

    def _create_controller(self) -> Any:
        app = create_worker_app(self._settings.redis_url)
        app.task(name=TASK_NAME, bind=True, shared=False, Request=_Ticket, worker=self)(_take_runs)
        signals.setup_logging.connect(_keep_our_logging)
        return app.WorkController(
            hostname=self._node,
            concurrency=self._settings.workers,
            pool_cls="prefork",
            consumer_cls=_PromptConsumer,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
            ready_callback=lambda _: logger.info("worker ready", extra={"worker": self._name}),
        )

    def _stop(self) -> None:
        if os.getpid() != self._pid or self._stop_flag[0]:
            return
        self._stop_flag[0] = 1
        state.should_stop = 0  # Celery's warm shutdown, with this exit code.
        backstop = Timer(STOP_SECONDS, os._exit, [1])
        backstop.daemon = True
        backstop.start()


class _Ticket(Request):  # type: ignore[misc]
    """Celery's record, in the main process, of a ticket that a slot is working on."""

    def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> None:
        super().on_failure(exc_info, *args, **kwargs)
        error = getattr(exc_info.exception, "exc", exc_info.exception)
        self.task.worker.report_death(self.worker_pid, error)


class _PromptConsumer(Consumer):  # type: ignore[misc]
    """Reconnects as soon as Redis is back, where Celery would wait up to 30 s between tries."""

    def ensure_connected(self, conn: Any) -> Any:
        self.app.tasks[TASK_NAME].worker.wait_for_store()
        return super().ensure_connected(conn)

    def register_with_event_loop(self, hub: Any) -> None:
        super().register_with_event_loop(hub)
        # A slot's pipe closes just before it can be reaped. Celery would look again only after 5 s.
        hub.call_repeatedly(_RETRY_SECONDS * 2, self.pool.maintain_pool)
        hub.call_repeatedly(_RETRY_SECONDS * 2, self._note_listening)

    def _note_listening(self) -> None:
        worker, channel = self.app.tasks[TASK_NAME].worker, self.task_consumer.channel
        heard = channel.answered_at if channel.qos.can_consume() else time.monotonic()
        worker.upkeep.note_listening(heard)


def _take_runs(task: Any) -> None:
    task.worker.take_runs()


def _keep_our_logging(**_: object) -> None:
    """Celery leaves logging alone if anything listens to its `setup_logging` signal."""
