"""The longest that a health check waits while the service works on one heavy call."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

import flowtrim
from benchmarks.service.system import Row, System, milliseconds
from flowtrim_client import Client, RunRequest
from tests.service.harness import Http

_JOBS = 125_000
"""On two machines, the most that the service takes."""
_TARGET_SECONDS = 0.1
_PAUSE_SECONDS = 0.005
"""Between health checks: far less than the target, so that no stall slips between two."""


def measure(system: System, scale: int) -> Iterator[Row]:
    jobs, addresses = _JOBS // scale, (system.serve.address, system.serve.http_address)
    calls: dict[str, Callable[[str, str, int], None]] = {
        f"CompressSequence of {2 * jobs:,} operations": _compress,
        "the same as JSON": _compress_as_json,
        "SubmitBatch of the same": _submit,
        "a search of 3 s among modes": _search,
    }
    # In a process of its own, so that building the request does not delay the stopwatch.
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as caller,
        grpc.insecure_channel(system.serve.address) as channel,
    ):
        check = HealthStub(channel).Check
        check(HealthCheckRequest())
        for name, call in calls.items():
            heavy, longest = caller.submit(call, *addresses, jobs), 0.0
            while not heavy.done():
                started = time.perf_counter()
                check(HealthCheckRequest())
                longest = max(longest, time.perf_counter() - started)
                time.sleep(_PAUSE_SECONDS)
            heavy.result()
            target = f"under {1000 * _TARGET_SECONDS:g} ms"
            yield Row(f"During {name}", milliseconds(longest), target, longest < _TARGET_SECONDS)


def _compress(address: str, _: str, jobs: int) -> None:
    shop = flowtrim.generate("uniform", jobs, seed=1)
    with Client(address) as client:
        client.compress(shop, shop.job_ids, budget=jobs)


def _compress_as_json(_: str, http_address: str, jobs: int) -> None:
    shop = flowtrim.generate("uniform", jobs, seed=1)
    Http(http_address).call(
        "CompressSequence", instance=shop.to_dict(), sequence=shop.job_ids, budget=jobs
    )


def _submit(address: str, _: str, jobs: int) -> None:
    with Client(address) as client:
        batch = client.submit([RunRequest(flowtrim.generate("uniform", jobs, seed=1), budget=0)])
        client.cancel(batch.id)


def _search(address: str, _: str, __: int) -> None:
    """Its message is small, so a thread of the service itself answers it."""
    book = flowtrim.generate("modes", 150, seed=1, machines=5)
    with Client(address) as client:
        client.compress(book, book.job_ids)
