"""Limits of the store, of a tenant and of a run's time, and a batch that has lost a key."""

import grpc
import pytest

from flowtrim import StopReason
from flowtrim_client import Client, RunState, ServiceError
from flowtrim_worker.scripts import connect
from tests.acceptance.steps import (
    assert_solved,
    assert_succeeds,
    assert_works,
    start_slow_run,
    with_a_schedule,
)
from tests.processes import PATIENCE, Serve
from tests.sample_runs import quick, slow
from tests.service.harness import Service


def test_a_batch_that_loses_a_key_fails_alone(system, client):
    batch = client.submit([slow()] * 4)
    with_a_schedule(client, batch.runs[1].id)
    other = client.submit([quick()] * 3)
    watch = client.watch(batch.id, timeout=PATIENCE)
    next(watch)

    with connect(system.redis_url) as redis:
        redis.delete(f"flowtrim:v1:batch:{batch.id}")

    assert list(watch)[-1].failed == 4
    assert "Redis lost" in client.get_run(batch.runs[0].id).error
    assert client.cancel(batch.id).ended
    assert_solved(client, other)
    system.wait_for_output(f'Redis lost one of its keys.*"batch_id": "{batch.id}"')


@pytest.mark.faults
def test_a_run_ends_though_no_attempt_lasts_its_time_limit(system, client):
    run = start_slow_run(client, 6)

    for attempt in range(1, 10):
        system.wait_for_event("run started", run_id=run.id, attempt=attempt)
        try:
            client.wait(run.batch_id, timeout=3)
            break
        except TimeoutError:
            system.child("worker").terminate()
            system.wait_for_output(f'run (handed back|succeeded).*"{run.id}", "attempt": {attempt}')
            if client.get_run(run.id).ended:
                break
    else:
        pytest.fail("each attempt began with the whole time limit")

    ended = assert_succeeds(client, run)
    assert ended.attempts > 1
    assert ended.solution.stop_reason == StopReason.TIME_LIMIT
    assert ended.solution.solve_seconds > 5


@pytest.mark.faults
def test_one_tenant_cannot_fill_the_queue(tmp_path, redis_url, warm_kernels):
    settings = {"tokens": "north:token-1,south:token-2", "max_waiting_runs": 10}
    with (
        Service(tmp_path, redis_url.removesuffix("0") + "7", **settings) as service,
        Client(service.address, token="token-1", retry_for=0) as north,
        Client(service.address, token="token-2", retry_for=0) as south,
    ):
        batch = north.submit([quick()] * 5)

        with pytest.raises(ServiceError, match="PER_TENANT") as raised:
            north.submit([quick()])

        assert raised.value.code == grpc.StatusCode.RESOURCE_EXHAUSTED
        assert south.submit([quick()] * 4).queued == 4
        assert north.cancel(batch.runs[0].id).state == RunState.CANCELLED
        assert north.submit([quick()]).queued == 1


@pytest.mark.faults
def test_a_full_embedded_redis_says_so_until_batches_are_deleted(tmp_path, warm_kernels):
    with (
        Serve(tmp_path, "--workers", 1, max_store_bytes=2**22) as serve,
        Client(serve.address, retry_for=0) as client,
    ):
        accepted = []

        def fill():
            for _ in range(100):
                accepted.append(client.submit([slow()] * 50))

        with pytest.raises(ServiceError, match="out of memory") as raised:
            fill()

        assert raised.value.code == grpc.StatusCode.RESOURCE_EXHAUSTED
        assert accepted
        for batch in accepted:
            client.cancel(batch.id)
            assert client.wait(batch.id, timeout=PATIENCE).cancelled == 50
            client.delete(batch.id)
        assert_works(client)
