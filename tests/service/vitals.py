"""Watches a service's memory and its health checks while something else loads it."""

import math
import time
from contextlib import suppress
from threading import Event, Thread

import grpc
import psutil
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

from tests.processes import PATIENCE, kill_all

_PAUSE_SECONDS = 0.02
_RECONNECT_SOON = [
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 100),
    ("grpc.use_local_subchannel_pool", 1),
]


class Vitals:
    """`find_service` gives the present service as a psutil process.

    Memory is the resident size of it and its subprocesses, added up. Beyond `most_bytes` they are
    killed, as in a container. A check that finds no service is not timed, but one that hangs is.
    """

    def __init__(self, find_service, address, most_bytes=math.inf):
        self.peak_bytes = 0
        self.longest_check_seconds = 0.0
        self._most_bytes = most_bytes
        self._find_service = find_service
        self._channel = grpc.insecure_channel(address, _RECONNECT_SOON)
        self._stop = Event()
        self._threads = [Thread(target=self._weigh), Thread(target=self._check)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        for thread in self._threads:
            thread.join()
        self._channel.close()

    def _weigh(self):
        while not self._stop.wait(_PAUSE_SECONDS):
            with suppress(psutil.NoSuchProcess):
                service = self._find_service()
                # Until it runs its own command, a child shows its parent's memory as its own.
                children = [c for c in service.children() if c.cmdline() != service.cmdline()]
                size = sum(each.memory_info().rss for each in (service, *children))
                self.peak_bytes = max(self.peak_bytes, size)
                if size > self._most_bytes:
                    kill_all([service, *children])

    def _check(self):
        check = HealthStub(self._channel).Check
        while not self._stop.wait(_PAUSE_SECONDS):
            started = time.perf_counter()
            try:
                check(HealthCheckRequest(), timeout=PATIENCE)
            except grpc.RpcError as error:
                if error.code() == grpc.StatusCode.UNAVAILABLE:
                    continue
            seconds = time.perf_counter() - started
            self.longest_check_seconds = max(self.longest_check_seconds, seconds)
