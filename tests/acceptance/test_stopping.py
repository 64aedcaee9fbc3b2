"""SIGTERM, Ctrl-C and cancelling."""

import os
import signal

import pytest

from flowtrim import StopReason
from flowtrim_client import Client, RunState
from flowtrim_worker.scripts import connect
from tests.acceptance.steps import (
    assert_no_worse,
    assert_solved,
    assert_works,
    start_slow_run,
    with_a_schedule,
)
from tests.processes import Flowtrim, Serve, is_alive, kill_all, wait_until
from tests.sample_runs import quick, slow

DOCKER_GRACE = 10

pytestmark = pytest.mark.faults


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_hands_runs_back_and_leaves_no_process(system, client, number):
    batch = client.submit([slow()] * 3)
    run = with_a_schedule(client, batch.runs[0].id)
    family = system.family()

    os.killpg(system.pid, number)  # As a terminal does.

    try:
        assert system.wait(DOCKER_GRACE) == 0
        assert not any(map(is_alive, family))
        assert system.events("run handed back", run_id=run.id)
    finally:
        kill_all(family)
        system.start()
    wait_until(lambda: client.get_batch(batch.id).running == 2)
    assert client.get_batch(batch.id).queued == 1
    assert_no_worse(client.get_run(run.id), run)


def test_sigterm_for_every_process_of_a_worker_is_no_crash(system, client):
    run = start_slow_run(client)
    worker = system.child("worker")

    with connect(system.redis_url) as redis:
        crashes = redis.hget("flowtrim:v1:totals", "crashes")
        for process in [worker, *worker.children()]:
            process.terminate()
        system.wait_for_event("run started", run_id=run.id, attempt=2)

        assert redis.hget("flowtrim:v1:totals", "crashes") == crashes


def test_cancelling_is_final_and_repeatable_in_every_state(system, client):
    (finished,) = assert_solved(client, client.submit([quick()])).runs
    batch = client.submit([slow()] * 3)
    running = with_a_schedule(client, batch.runs[0].id)
    queued = batch.runs[2]

    first = [client.cancel(run.id) for run in (queued, running, finished)]

    assert [run.state for run in first] == [*[RunState.CANCELLED] * 2, RunState.SUCCEEDED]
    assert first[0].attempts == 0
    assert_works(client)  # The other slot is still busy, so the cancelled run has freed its own.
    kill_all([system.child("redis")])
    assert [client.cancel(run.id) for run in (queued, running, finished)] == first
    kept = client.get_run(running.id)
    assert kept.solution.stop_reason == StopReason.CANCELLED
    assert_no_worse(kept, running)


def test_cancelling_needs_no_worker(tmp_path, warm_kernels):
    with Serve(tmp_path, "--workers", 0) as serve, Client(serve.address) as client:
        command = ["worker", "--workers", 1, "--redis-url", serve.redis_url]
        with Flowtrim(command, tmp_path / "worker.log", lease_seconds=600) as worker:
            batch = client.submit([slow()] * 2)
            run = with_a_schedule(client, batch.runs[0].id)
            worker.kill()

        client.cancel(batch.id)

        assert client.wait(batch.id, timeout=30).cancelled == 2
        assert_no_worse(client.get_run(run.id), run)
