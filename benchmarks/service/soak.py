"""Runs under random SIGKILLs of a slot, the worker, the service and Redis."""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

import flowtrim
from benchmarks.service.system import Row, System, running_system
from flowtrim_client import Client, Run, RunRequest, RunState
from tests.processes import kill_all

_RUNS = 2000
_BATCHES = 10
_VICTIMS = ("slot", "worker", "service", "Redis")
_KILLS_OF_EACH = 4
_LONGEST_SECONDS = 120

_Endings = dict[str, set[tuple[object, ...]]]


def measure(folder: Path, scale: int) -> Iterator[Row]:
    requests = [_request(seed) for seed in range(_RUNS // scale)]
    costs = [flowtrim.solve(each.instance, deadline=each.deadline).cost for each in requests]
    size = len(requests) // _BATCHES
    # A short lease keeps the soak short. It also makes a false takeover likelier, not less so.
    with running_system(folder, lease_seconds=3) as system, ThreadPoolExecutor(_BATCHES) as threads:
        client, started = system.client, time.monotonic()
        batches = [client.submit(requests[n : n + size]) for n in range(0, len(requests), size)]
        watches = [threads.submit(_endings, client, batch.id) for batch in batches]
        kills: Counter[str] = Counter()
        for victim, due in _plan(len(requests), max(1, _KILLS_OF_EACH // scale)):
            while _ended(client) < due and time.monotonic() < started + _LONGEST_SECONDS:
                time.sleep(0.05)
            if not all(watch.done() for watch in watches):
                kills[victim] += _kill(system, victim)
        seen = {run: ends for watch in watches for run, ends in watch.result().items()}
        seconds = time.monotonic() - started
        runs = [client.get_run(run.id) for batch in batches for run in batch.runs]
        logged = Counter(event["run_id"] for event in system.serve.events("run succeeded"))

    lost = sum(not run.ended for run in runs)
    twice = sum(
        logged[run.id] > 1 or len(seen.get(run.id, set()) | {_ending(run)}) > 1 for run in runs
    )
    done = [(run, cost) for run, cost in zip(runs, costs, strict=True) if run.ended]
    wrong = sum(run.state == RunState.SUCCEEDED and run.solution.cost != cost for run, cost in done)
    yield Row("Runs", f"{len(runs):,} in {seconds:.0f} s")
    yield Row("Kills", ", ".join(f"{victim} {kills[victim]}" for victim in _VICTIMS))
    yield Row("Attempted more than once", str(sum(run.attempts > 1 for run in runs)))
    yield Row("Failed", str(sum(run.state == RunState.FAILED for run in runs)))
    for name, count in (("Lost", lost), ("Finished twice", twice), ("Wrong cost", wrong)):
        yield Row(name, str(count), "0", count == 0)


def _request(seed: int) -> RunRequest:
    shop = flowtrim.generate("uniform", 30, seed=seed)
    bounds = flowtrim.bounds(shop)
    return RunRequest(shop, deadline=(bounds.compressed_makespan + bounds.nominal_makespan) // 2)


def _plan(runs: int, kills_of_each: int) -> Iterator[tuple[str, int]]:
    """Each victim, with how many runs must have ended first: so kills land on a busy system."""
    chance = random.Random(0)
    victims = chance.sample(_VICTIMS * kills_of_each, len(_VICTIMS) * kills_of_each)
    return zip(victims, sorted(chance.sample(range(runs * 4 // 5), len(victims))), strict=True)


def _ended(client: Client) -> int:
    return sum(batch.succeeded + batch.failed for batch in client.list_batches())


def _kill(system: System, victim: str) -> bool:
    """False if there was none to kill, as when a new worker has no slots yet."""
    if victim == "Redis":
        system.valkey.kill()
        system.valkey.start()
        return True
    doomed = []
    with suppress(psutil.NoSuchProcess):
        parent = system.serve.child("service" if victim == "service" else "worker")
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
