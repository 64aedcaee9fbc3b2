"""The whole system under one process: Redis, a worker and the service, each a watched child."""

import logging
import signal
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from flowtrim import Fault, InvalidInput
from flowtrim_cli.launcher import children, embedded, ports
from flowtrim_cli.launcher.children import Child, ProcessGroup
from flowtrim_cli.launcher.disk import Disk
from flowtrim_cli.launcher.errors import CannotStart
from flowtrim_service.settings import Settings, address
from flowtrim_worker import logs, scripts
from flowtrim_worker.durability import warn_of_risks
from flowtrim_worker.errors import Misconfigured, StoreError
from flowtrim_worker.readiness import check_store

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
"""How soon a dead child or a signal is noticed."""
# Together within the ten seconds that Docker allows. Redis goes last, to take what is handed back.
_STOP_SECONDS = 7.0
_REDIS_STOP_SECONDS = 2.0


class System:
    """Settings are FLOWTRIM_* variables, which the children inherit. Raises InvalidInput."""

    def __init__(self, environ: Mapping[str, str]) -> None:
        self._environ = dict(environ)
        self._service = Settings.from_env(environ)
        self._queue = self._service.queue
        if self._queue.min_replicas and not environ.get("FLOWTRIM_REDIS_URL"):
            rule = "must be 0 with the embedded Redis, which has no replicas"
            raise InvalidInput(Fault("FLOWTRIM_MIN_REPLICAS", rule, str(self._queue.min_replicas)))
        self._children: list[Child] = []
        self._inherited_files: list[int] = []
        self._stopping = False

    def run(self) -> None:
        """Serve until SIGTERM, SIGINT or SIGHUP. Raises CannotStart."""
        logs.configure(self._queue.log_level)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            # `nohup` ignores SIGHUP on our behalf, and must go on working.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._ask_to_stop)
        host = self._service.host
        port = ports.free_port(host, self._service.port, "--port")
        self._environ["FLOWTRIM_PORT"] = str(port)
        if (http_port := self._service.http_port) is not None:
            http_port = ports.free_port(host, http_port, "--http-port")
            self._environ["FLOWTRIM_HTTP_PORT"] = str(http_port)
        if self._service.metrics_port:
            ports.free_port(host, self._service.metrics_port, "--metrics-port")

        with ExitStack() as stack:
            group = stack.enter_context(ProcessGroup())
            if self._environ.get("FLOWTRIM_REDIS_URL"):
                self._check_external_redis()
            else:
                self._start_redis(stack, group)
            self._start_service_and_worker(stack, group)
            self._wait_until(lambda: ports.is_served(host, port))
            if http_port:
                self._wait_until(lambda: ports.is_served(host, http_port))
            if http_port and not self._stopping:
                sys.stderr.write(f"HTTP and JSON are at {self._service.http_url(http_port)}\n")
            if not self._stopping:
                # One write, so that no child's log line can land before the newline.
                sys.stderr.write(f"flowtrim is serving on {address(host, port)}\n")
            while not self._stopping:
                for child in self._children:
                    child.restart_if_dead()
                time.sleep(_POLL_SECONDS)
            logger.info("stopping")

    def _ask_to_stop(self, *_: object) -> None:
        self._stopping = True

    def _check_external_redis(self) -> None:
        if self._queue.max_store_bytes:
            logger.warning("FLOWTRIM_MAX_STORE_BYTES is for the embedded Redis: set maxmemory")
        try:
            with scripts.connect(self._queue.redis_url) as redis:
                check_store(redis, self._queue)
                if self._queue.workers == 0:  # A worker gives these warnings itself.
                    warn_of_risks(redis, self._queue.min_replicas)
        except Misconfigured as error:
            raise CannotStart(str(error)) from None
        except StoreError as error:
            logger.warning("%s: starting without it", error)

    def _start_redis(self, stack: ExitStack, group: ProcessGroup) -> None:
        data_dir = Path(self._environ.get("FLOWTRIM_DATA_DIR") or embedded.default_data_dir())
        redis = stack.enter_context(embedded.reserve(data_dir, self._queue.max_store_bytes))
        disk = Disk(redis.log)
        if disk.is_full():
            raise CannotStart(disk.complaint())
        self._inherited_files.append(redis.lock)
        self._environ["FLOWTRIM_REDIS_URL"] = redis.url
        child = self._start("redis", redis.command, group, disk.allows_restart)
        stack.callback(children.stop, [child], _REDIS_STOP_SECONDS)
        self._wait_until(redis.answers, f"see {redis.log}")
        logger.info("embedded Redis ready", extra={"data_dir": data_dir, "redis_url": redis.url})

    def _start_service_and_worker(self, stack: ExitStack, group: ProcessGroup) -> None:
        started: list[Child] = []
        stack.callback(children.stop, started, _STOP_SECONDS)
        for name in ("service", "worker") if self._queue.workers else ("service",):
            # -P: a file in the current folder must not be mistaken for a module.
            started.append(self._start(name, [sys.executable, "-Pm", f"flowtrim_{name}"], group))

    def _start(
        self,
        name: str,
        command: list[str],
        group: ProcessGroup,
        may_restart: Callable[[], bool] = lambda: True,
    ) -> Child:
        try:
            child = Child(name, command, group, self._environ, self._inherited_files, may_restart)
        except OSError as error:
            raise CannotStart(f"cannot start the {name} process: {error}") from error
        self._children.append(child)
        return child

    def _wait_until(self, ready: Callable[[], bool], advice: str = "see its message above") -> None:
        """A child that dies this early would only die again, so that ends the start."""
        while not self._stopping and not ready():
            for child in self._children:
                if (code := child.exit_code) is not None:
                    raise CannotStart(f"the {child.name} process ended with code {code}: {advice}")
            time.sleep(_POLL_SECONDS)
