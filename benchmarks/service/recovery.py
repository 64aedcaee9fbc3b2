"""How soon work goes on after Redis fails over or falls silent, on default settings."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.service.system import Row, quietly, serving
from tests.acceptance.steps import assert_works, start_slow_run
from tests.networks import Relay, Sentinels, ask, replica_of
from tests.processes import Valkey, wait_until

_TRIALS = 3

_Fault = tuple[str, Callable[[], None]]
"""The URL of a Redis, and what breaks it."""


def measure(folder: Path, scale: int) -> Iterator[Row]:
    """Each time runs from the fault until a new run has succeeded, beside one that goes on."""
    trials = max(1, _TRIALS // scale)
    for name, prepare, target in (
        ("The primary becomes a replica, and the address moves", _moved_address, 30),
        ("The primary is killed, and Sentinels replace it after 2 s", _killed_primary, 30),
        ("Sentinels replace a live primary", _switched_primary, 30),
        ("Connections are dropped silently", _silence, 15),
    ):
        seconds = [_trial(folder / f"{prepare.__name__}-{n}", prepare) for n in range(trials)]
        result = f"{max(seconds):.1f} s, the longest of {trials}"
        yield Row(name, result, f"{target} s", max(seconds) <= target)


def _trial(folder: Path, prepare: Callable[[Path, ExitStack], _Fault]) -> float:
    with ExitStack() as stack:
        url, strike = prepare(folder, stack)
        _, client = stack.enter_context(serving(folder, url))
        for _ in range(4):  # So that both slots hold connections to lose.
            assert_works(client)
        busy = start_slow_run(client)

        started = time.monotonic()
        strike()
        assert_works(client)
        seconds = time.monotonic() - started

        lease = "ZSCORE", "flowtrim:v1:leases", busy.id
        before = wait_until(lambda: ask(url, *lease), "the busy run's lease")
        wait_until(lambda: (ask(url, *lease) or 0) > before, "its renewal")
        return seconds


def _moved_address(folder: Path, stack: ExitStack) -> _Fault:
    old = stack.enter_context(quietly(Valkey(folder / "old")))
    new = stack.enter_context(quietly(replica_of(old, folder / "new")))
    relay = stack.enter_context(Relay(old.port))

    def strike() -> None:
        ask(new.url, "REPLICAOF", "NO", "ONE")
        ask(old.url, "REPLICAOF", "127.0.0.1", new.port)
        relay.target = new.port

    return relay.url, strike


def _killed_primary(folder: Path, stack: ExitStack) -> _Fault:
    redis = stack.enter_context(Sentinels(folder, quietly))
    return redis.url, redis.kill_primary


def _switched_primary(folder: Path, stack: ExitStack) -> _Fault:
    redis = stack.enter_context(Sentinels(folder, quietly))
    return redis.url, redis.switch_over


def _silence(folder: Path, stack: ExitStack) -> _Fault:
    relay = stack.enter_context(Relay(stack.enter_context(quietly(Valkey(folder))).port))
    return relay.url, relay.fall_silent
