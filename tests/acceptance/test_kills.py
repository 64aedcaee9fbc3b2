"""SIGKILL for each part of the system, and for all of it."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest

import flowtrim
from flowtrim_client import QuoteGoal, RunState
from tests.acceptance.steps import (
    assert_solved,
    assert_succeeds,
    assert_works,
    start_slow_run,
    with_a_schedule,
)
from tests.processes import PATIENCE, is_alive, kill_all, wait_until
from tests.sample_runs import quick, slow, slow_plant

pytestmark = pytest.mark.faults


def slot_of(system, run, attempt=1):
    return psutil.Process(
        system.wait_for_event("run started", run_id=run.id, attempt=attempt)["pid"]
    )


def test_a_killed_slot_loses_neither_its_run_nor_its_schedule(system, client):
    run = start_slow_run(client, 2)

    slot_of(system, run).kill()

    assert assert_succeeds(client, run).attempts == 2


def test_a_killed_routed_run_goes_on_from_its_whole_plan(system, client):
    request = slow_plant(3)
    run = with_a_schedule(client, client.submit([request]).runs[0].id)

    slot_of(system, run).kill()

    saved = client.get_run(run.id).solution
    client.wait(run.batch_id, timeout=PATIENCE)
    run = client.get_run(run.id)
    assert (run.state, run.attempts) == (RunState.SUCCEEDED, 2)
    assert flowtrim.check(request.instance, run.solution)
    assert run.solution.cost <= saved.cost


def test_a_killed_quote_keeps_its_earliest_offer(system, client):
    run = client.submit([replace(slow_plant(4), quote=QuoteGoal("J7"))]).runs[0]
    wait_until(lambda: getattr(client.get_run(run.id).progress, "offers", 0), "an offer")

    slot_of(system, run).kill()

    saved = client.get_run(run.id).quote
    client.wait(run.batch_id, timeout=PATIENCE)
    run = client.get_run(run.id)
    assert (run.state, run.attempts) == (RunState.SUCCEEDED, 2)
    assert run.quote.offers[0].finish <= saved.offers[0].finish


def test_a_killed_worker_is_restarted_and_its_run_goes_on(system, client):
    run = start_slow_run(client, 2)
    slots = system.child("worker").children()

    system.child("worker").kill()

    assert assert_succeeds(client, run).attempts == 2
    assert not any(map(is_alive, slots))


def test_a_watch_outlives_the_service(system, client):
    run = start_slow_run(client, 2)
    watch = client.watch(run.batch_id, timeout=PATIENCE)
    next(watch)

    system.child("service").kill()

    assert list(watch)[-1].succeeded == 1
    assert assert_succeeds(client, run).attempts == 1


def test_redis_killed_when_idle_keeps_results_and_workers(system, client):
    ended = assert_solved(client, client.submit([quick()]))
    worker = system.child("worker")

    kill_all([system.child("redis")])

    assert client.get_batch(ended.id) == ended
    assert_works(client)
    assert is_alive(worker)


def test_redis_killed_three_times_when_busy_costs_no_attempt(system, client):
    run = start_slow_run(client, 3)
    batch = client.submit([quick()] * 300)

    for _ in range(3):
        kill_all([system.child("redis")])
        client.get_run(run.id)  # Each kill lands on a Redis that has begun to serve again.

    assert {each.attempts for each in assert_solved(client, batch).runs} == {1}
    assert assert_succeeds(client, run).attempts == 1


def test_everything_killed_at_once_goes_on_after_a_restart(system, client):
    run = start_slow_run(client, 2)
    batch = client.submit([quick()] * 200)

    system.kill()
    system.start()

    assert_solved(client, batch)
    assert assert_succeeds(client, run).attempts == 2


def test_a_killed_launcher_leaves_nothing_in_the_way_of_the_next(system, client):
    run = start_slow_run(client, 2)
    launcher, *descendants = system.family()

    kill_all([launcher])
    system.start()

    assert not any(map(is_alive, descendants))
    assert_succeeds(client, run)


def test_a_run_that_dies_three_times_fails_alone(system, client):
    batch = client.submit([slow(), *[quick()] * 5])
    doomed = batch.runs[0]

    for attempt in (1, 2, 3):
        slot_of(system, doomed, attempt).kill()

    failed, *others = client.wait(batch.id, timeout=PATIENCE).runs
    assert (failed.state, failed.attempts) == (RunState.FAILED, 3)
    assert "3 crashes" in failed.error
    assert "SIGKILL" in failed.error
    assert {run.state for run in others} == {RunState.SUCCEEDED}


def test_under_random_kills_each_run_ends_exactly_once(system, client):
    batch = client.submit([quick()] * 600)
    chance = random.Random(4)

    def watch_endings():
        changes = client.watch(batch.id, timeout=2 * PATIENCE)
        return [run.id for change in changes for run in change.runs if run.ended]

    with ThreadPoolExecutor(1) as watcher:
        endings = watcher.submit(watch_endings)
        victims = chance.sample(["slot", "redis", "worker", "service", "redis"], 5)
        for number, victim in enumerate(victims, 1):
            wait_until(lambda done=80 * number: next(client.list_batches()).succeeded >= done)
            slots = wait_until(lambda: system.child("worker").children())
            kill_all([chance.choice(slots) if victim == "slot" else system.child(victim)])

        assert sorted(endings.result()) == sorted(run.id for run in batch.runs)
    assert_solved(client, batch)
