"""What the queue itself costs: runs whose solving takes next to no time."""

import statistics
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import psutil
from redis import Redis

from benchmarks.service import empty_tasks
from benchmarks.service.system import SLOTS, Row, System, milliseconds, quietly
from flowtrim_client import Client
from tests.processes import PATIENCE, Process, wait_until
from tests.sample_runs import SMALL, SMALL_COST, quick

_FLAT = 1.25


class _Timing(NamedTuple):
    accepted: float
    ended: float


def trivial_runs(system: System, scale: int) -> Iterator[Row]:
    count = 1000 // scale
    single = statistics.median(_one_run(system.client) for _ in range(100 // scale))
    yield Row("Submit to result when idle, median", milliseconds(single), "50 ms", single <= 0.05)
    tasks = count / _time_empty_tasks(system, count)
    runs = count / _time_batch(system.client, count).ended
    yield Row(f"{count:,} empty Celery tasks on the same Redis", f"{tasks:.0f} a second")
    result = f"{runs:.0f} a second, {runs / tasks:.2f} x"
    yield Row(f"{count:,} trivial runs", result, "0.5 x the tasks", runs >= tasks / 2)


def large_batches(system: System, scale: int) -> Iterator[Row]:
    few, many = 1000 // scale, 10_000 // scale
    small, before = _time_batch(system.client, few), _memory(system)
    large, after = _time_batch(system.client, many), _memory(system)
    yield Row(f"{many:,} runs accepted in", f"{large.accepted:.2f} s", "5 s", large.accepted <= 5)
    sizes = f"{few:,} then {many:,} runs"
    yield _growth(f"Time a run, {sizes}", 1000 * small.ended / few, 1000 * large.ended / many, "ms")
    for name in before:
        yield _growth(f"Memory of the {name}, {sizes}", before[name], after[name], "MiB")


def _growth(measure: str, first: float, second: float, unit: str) -> Row:
    result = f"{first:.1f} then {second:.1f} {unit}, {second / first:.2f} x"
    return Row(measure, result, f"flat: {_FLAT} x", second <= _FLAT * first)


def _one_run(client: Client) -> float:
    request = quick()
    time.sleep(0.02)  # Lets the slot go back to waiting for a ticket: that is what idle means.
    started = time.perf_counter()
    solution = client.solve(request.instance, deadline=request.deadline)
    assert solution.cost == SMALL_COST
    return time.perf_counter() - started


def _time_batch(client: Client, count: int) -> _Timing:
    # Each has an instance of its own, since a repeated one is converted and validated only once.
    requests = [replace(quick(), instance=replace(SMALL, name=str(n))) for n in range(count)]
    started = time.perf_counter()
    batch = client.submit(requests)
    accepted = time.perf_counter() - started
    *_, last = client.watch(batch.id, timeout=5 * PATIENCE)
    assert last.succeeded == count
    return _Timing(accepted, time.perf_counter() - started)


def _time_empty_tasks(system: System, count: int) -> float:
    """From the first publish to the end of the last task, as for a batch."""
    url = system.valkey.url
    command = [sys.executable, empty_tasks.__file__, url, "--concurrency", SLOTS]
    with (
        quietly(Process(command, system.folder / "celery.log")),
        empty_tasks.create_app(url) as app,
        Redis.from_url(url) as redis,
    ):

        def publish_and_wait(tasks: int) -> float:
            started = time.perf_counter()
            for name in ["empty"] * (tasks - 1) + ["last"]:
                app.send_task(name)
            wait_until(lambda: redis.blpop([empty_tasks.DONE], 1), "the last task")
            return time.perf_counter() - started

        publish_and_wait(10)  # The worker is up once these are through.
        return publish_and_wait(count)


def _memory(system: System) -> dict[str, float]:
    """Resident MiB, a worker's slots included."""

    def resident(process: psutil.Process) -> float:
        return sum(each.memory_info().rss for each in [process, *process.children()]) / 2**20

    return {name: resident(system.serve.child(name)) for name in ("service", "worker")}
