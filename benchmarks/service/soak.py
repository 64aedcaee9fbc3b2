"""Runs under random SIGKILLs of a slot, the worker, the service and Redis, and failovers.

The service is also killed whenever it passes the memory limit of the Kubernetes manifest.
"""

import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks.service.soak_runs import is_right, request_for
from benchmarks.service.system import Row, milliseconds, quietly, running_system, serving
from flowtrim_client import Batch, Client, Run, RunState
from tests.networks import Sentinels
from tests.processes import Serve, kill_all
from tests.service.harness import service_memory_limit
from tests.service.vitals import Vitals

_RUNS = 2000
_QUESTIONS = 200
"""The runs repeat so many, since each question is also solved here, to judge its answers."""
_FAULTS_OF_EACH = 4
_LONGEST_SECONDS = 900
_LEASE_SECONDS = 3
"""A short lease keeps the soak short. It also makes a false takeover likelier, not less so."""

_Endings = dict[str, set[tuple[object, ...]]]
_Faults = dict[str, Callable[[], bool]]
"""Each returns False if it found nothing to strike, as when a new worker has no slots yet."""


def with_restarts(folder: Path, scale: int) -> Iterator[Row]:
    with running_system(folder, lease_seconds=_LEASE_SECONDS) as system:

        def restart() -> bool:
            system.valkey.kill()
            system.valkey.start()
            return True

        yield from _soak(system.serve, system.client, {"Redis": restart}, scale)


def with_failovers(folder: Path, scale: int) -> Iterator[Row]:
    """Three Sentinels, and one replica that must have each change."""
    with (
        Sentinels(folder, quietly) as redis,
        serving(folder, redis.url, lease_seconds=_LEASE_SECONDS, min_replicas=1) as (serve, client),
    ):

        def fail_over(how: Callable[[], None]) -> bool:
            how()
            redis.rejoin()
            return True

        faults: _Faults = {
            "failover of a dead primary": partial(fail_over, redis.kill_primary),
            "failover of a live primary": partial(fail_over, redis.switch_over),
        }
        yield from _soak(serve, client, faults, scale)


def _soak(serve: Serve, client: Client, redis_faults: _Faults, scale: int) -> Iterator[Row]:
    faults = {name: partial(_kill, serve, name) for name in ("slot", "worker", "service")}
    faults |= redis_faults
    seeds = [number % _QUESTIONS for number in range(_RUNS // scale)]
    requests = list(map(request_for, seeds))
    limit = service_memory_limit()
    chance = random.Random(0)
    plan = [*faults] * max(1, _FAULTS_OF_EACH // scale)
    chance.shuffle(plan)
    size = math.ceil(len(requests) / len(plan))
    batches, watches, struck = [], [], Counter[str]()
    with (
        ThreadPoolExecutor(len(plan)) as threads,
        Vitals(lambda: serve.child("service"), serve.address, limit) as vitals,
    ):
        started = time.monotonic()
        # Each fault has a batch of its own to land on, however long the one before took.
        for name, first in zip(plan, range(0, len(requests), size), strict=True):
            batches.append(batch := client.submit(requests[first : first + size]))
            watches.append(threads.submit(_endings, client, batch.id))
            if not _once_begun(client, batch.id, chance.randrange(size // 2)).ended:
                struck[name] += faults[name]()
        seen = {run: ends for watch in watches for run, ends in watch.result().items()}
        seconds = time.monotonic() - started
    runs = [client.get_run(run.id) for batch in batches for run in batch.runs]
    logged = Counter(event["run_id"] for event in serve.events("run succeeded"))

    lost = sum(not run.ended for run in runs)
    twice = sum(
        logged[run.id] > 1 or len(seen.get(run.id, set()) | {_ending(run)}) > 1 for run in runs
    )
    # Three kills may fail a run, but nothing else may.
    judged = (pair for pair in zip(seeds, runs, strict=True) if "crashes" not in pair[1].error)
    wrong = sum(run.ended and not is_right(seed, run) for seed, run in judged)
    yield Row("Runs", f"{len(runs):,} in {seconds:.0f} s")
    yield Row("Faults", ", ".join(f"{name} {struck[name]}" for name in faults))
    yield Row("Attempted more than once", str(sum(run.attempts > 1 for run in runs)))
    yield Row("Failed", str(sum(run.state == RunState.FAILED for run in runs)))
    for name, count in (("Lost", lost), ("Finished twice", twice), ("Wrong answer", wrong)):
        yield Row(name, str(count), "0", count == 0)
    peak = f"{vitals.peak_bytes / 2**30:.2f} GiB"
    yield Row(
        "The service's peak memory", peak, f"under {limit / 2**30:g} GiB", vitals.peak_bytes < limit
    )
    longest = vitals.longest_check_seconds
    yield Row("The longest health check", milliseconds(longest), "under 1 s", longest < 1)


def _once_begun(client: Client, batch_id: str, due: int) -> Batch:
    """The batch, once more than so many of its runs have been taken."""
    changes = client.watch(batch_id, timeout=_LONGEST_SECONDS)
    return next(batch for batch in changes if batch.size - batch.queued > due)


def _kill(serve: Serve, victim: str) -> bool:
    doomed = []
    with suppress(psutil.NoSuchProcess):
        parent = serve.child("service" if victim == "service" else "worker")
        doomed = parent.children()[:1] if victim == "slot" else [parent, *parent.children()]
    kill_all(doomed)
    return bool(doomed)


def _endings(client: Client, batch_id: str) -> _Endings:
    """Every different ending that a watcher saw for each run."""
    seen: _Endings = defaultdict(set)
    with suppress(TimeoutError):
        for batch in client.watch(batch_id, timeout=_LONGEST_SECONDS):
            for run in batch.runs:
                if run.ended:
                    seen[run.id].add(_ending(run))
    return seen


def _ending(run: Run) -> tuple[object, ...]:
    return run.state, run.attempts, run.end_time
