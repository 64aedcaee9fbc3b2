"""However messages and workers misbehave, a run has one result."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest

from flowtrim import Status
from flowtrim_client import Client, CurveGoal, RunRequest, ServiceError
from flowtrim_worker.celery_app import TICKETS
from flowtrim_worker.scripts import connect
from tests.acceptance.steps import (
    LEASE,
    assert_solved,
    assert_succeeds,
    assert_works,
    start_slow_run,
)
from tests.processes import PATIENCE, Flowtrim, wait_until
from tests.sample_runs import SMALL, SMALL_COST, quick, slow

pytestmark = pytest.mark.faults


@contextmanager
def frozen(process: psutil.Process):
    family = [process, *process.children()]
    for member in family:
        member.suspend()
    try:
        yield
    finally:
        for member in family:
            member.resume()


def test_each_kind_of_goal_is_answered(client):
    assert client.solve(SMALL, deadline=14).cost == SMALL_COST
    assert client.solve(SMALL, deadline=1).status == Status.INFEASIBLE
    assert client.solve(SMALL, budget=SMALL_COST).makespan == 14
    batch = client.submit([RunRequest(SMALL, curve=CurveGoal([14, 16]))])
    (run,) = client.wait(batch.id, timeout=PATIENCE).runs
    assert [point.cost for point in client.get_run(run.id).curve.points] == [SMALL_COST, 0]


def test_a_worker_woken_after_its_lease_overwrites_nothing(system, client, tmp_path):
    run = start_slow_run(client, 2)
    second = ["worker", "--workers", 1, "--redis-url", system.redis_url]

    with frozen(system.child("worker")), Flowtrim(second, tmp_path / "worker.log"):
        result = assert_succeeds(client, run)
    system.wait_for_event("attempt dropped: the run has moved on", run_id=run.id)

    assert result.attempts == 2
    assert client.get_run(run.id).to_dict() == result.to_dict()


def test_lost_and_doubled_messages_change_nothing(system, client):
    assert_works(client)
    with connect(system.redis_url) as redis:
        with frozen(system.child("worker")):
            batch = client.submit([quick()] * 20)
            # The frozen worker may have been handed the first ticket, so it takes a reconciler.
            ticket = wait_until(lambda: redis.rpop(TICKETS), "a ticket to lose")
            wait_until(lambda: redis.llen(TICKETS), "its replacement")
            redis.lpush(TICKETS, *[ticket] * 10)

        assert {run.attempts for run in assert_solved(client, batch).runs} == {1}
        wait_until(lambda: not redis.llen(TICKETS), "the spare tickets to be used up")
    assert all(len(system.events("run started", run_id=run.id)) == 1 for run in batch.runs)


def test_a_run_much_longer_than_the_lease_is_executed_once(system, client):
    run = start_slow_run(client, 3 * LEASE)

    assert assert_succeeds(client, run).attempts == 1
    assert len(system.events("run started", run_id=run.id)) == 1


def test_concurrent_submits_with_one_request_id_make_one_batch(system, client):
    def submit(_):
        with Client(system.address) as own:
            return own.submit([quick()] * 3, request_id="monday").id

    before = len(list(client.list_batches()))
    with ThreadPoolExecutor(8) as threads:
        ids = set(threads.map(submit, range(8)))

    assert len(ids) == 1
    with pytest.raises(ServiceError, match="different runs"):
        client.submit([quick()] * 4, request_id="monday")
    assert len(list(client.list_batches())) == before + 1


def test_a_small_batch_overtakes_a_huge_one(client):
    huge = client.submit([slow(0.3)] * 1000)

    assert_solved(client, client.submit([quick()] * 3))

    assert client.get_batch(huge.id).queued > 900
