"""The primary changes, or the connections to it die without a word."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from flowtrim_client import Client, ServiceError
from tests.acceptance.steps import (
    assert_solved,
    assert_succeeds,
    assert_works,
    run_module,
    start_slow_run,
    worker_probe_passes,
)
from tests.networks import Relay, Sentinels, ask, replica_of
from tests.processes import PATIENCE, Flowtrim, Serve, Valkey, free_port, is_alive, wait_until
from tests.sample_runs import quick, slow

pytestmark = [pytest.mark.faults, pytest.mark.usefixtures("warm_kernels")]


def serve_on(url, folder, **settings):
    return Serve(folder, "--workers", 2, redis_url=url, celery_events=1, **settings)


def patient_client(serve):
    serve.wait_for_event("worker ready")
    return Client(serve.address, retry_for=PATIENCE)


@pytest.fixture
def relay(tmp_path):
    with Valkey(tmp_path) as valkey, Relay(valkey.port) as relay:
        yield relay


@pytest.fixture
def serve(relay, tmp_path):
    with serve_on(relay.url, tmp_path) as serve:
        yield serve


@pytest.fixture
def client(serve):
    with patient_client(serve) as client:
        yield client


def assert_nothing_died(serve, url):
    assert not serve.events("child died")
    wait_until(lambda: worker_probe_passes(url), "the probe to pass")
    status = ("celery", "--app", "flowtrim_worker", "status")
    wait_until(lambda: "1 node online" in run_module(*status, redis_url=url).stdout, "a status")


@pytest.mark.parametrize("busy", [0, 1, 2])
def test_a_primary_becomes_a_replica_and_the_address_moves_on(tmp_path, busy):
    with (
        Valkey(tmp_path / "old") as old,
        replica_of(old, tmp_path / "new") as new,
        Relay(old.port) as relay,
        serve_on(relay.url, tmp_path) as serve,
        patient_client(serve) as client,
    ):
        assert_works(client)
        runs = [start_slow_run(client, 4) for _ in range(busy)]
        watches = [client.watch(run.batch_id, timeout=PATIENCE) for run in runs]
        for watch in watches:
            next(watch)

        # The old primary follows nobody, so nothing but READONLY tells that it is out of date.
        ask(old.url, "REPLICAOF", "127.0.0.1", free_port())
        ask(new.url, "REPLICAOF", "NO", "ONE")
        assert not worker_probe_passes(relay.url)
        relay.target = new.port

        assert_works(client)
        assert [list(watch)[-1].succeeded for watch in watches] == [1] * busy
        assert [assert_succeeds(client, run).attempts for run in runs] == [1] * busy
        assert_nothing_died(serve, relay.url)


def test_runs_follow_the_sentinels_through_a_crash_and_a_planned_switch(tmp_path):
    with (
        Sentinels(tmp_path) as redis,
        serve_on(redis.url, tmp_path, min_replicas=1, log_level="debug") as serve,
        patient_client(serve) as client,
    ):
        for fail_over in (redis.kill_primary, redis.switch_over):
            run = start_slow_run(client, 5)
            batch = client.submit([quick()] * 300)

            fail_over()
            redis.rejoin()

            assert_solved(client, batch)
            assert_succeeds(client, run)
            assert all(
                len(serve.events("run succeeded", run_id=r.id)) <= 1 for r in batch.runs[::9]
            )
        assert_nothing_died(serve, redis.url)
        assert Sentinels.PASSWORD not in serve.output()
        assert Sentinels.OWN_PASSWORD not in serve.output()


def test_a_replaced_primary_that_still_takes_writes_gets_no_batch(tmp_path):
    with (
        Sentinels(tmp_path) as redis,
        serve_on(redis.url, tmp_path) as serve,
        patient_client(serve) as client,
    ):
        assert "set FLOWTRIM_MIN_REPLICAS" in serve.output()
        assert_works(client)
        ask(redis.primary.url, "ACL", "SETUSER", "default", "-slaveof", "-replicaof")

        with ThreadPoolExecutor(1) as thread:
            switch = thread.submit(redis.switch_over)
            batches = []
            wait_until(lambda: batches.append(client.submit([quick()])) or switch.done())
            switch.result()

        for batch in [*batches, client.submit([quick()])]:
            assert_solved(client, batch)
        assert ask(redis.replica.url, "ROLE")[0] == b"master"


def test_sentinels_are_needed_only_to_start(tmp_path):
    with (
        Sentinels(tmp_path) as redis,
        serve_on(redis.url, tmp_path) as serve,
        patient_client(serve) as client,
    ):
        for right, message in (
            ("runs", "no primary of that name"),
            (redis.OWN_PASSWORD, "password"),
        ):
            url = redis.url.replace(right, "wrong")
            with Flowtrim(["worker"], tmp_path / "wrong.log", redis_url=url) as worker:
                assert worker.wait() == 1
            assert message in worker.output()
        for sentinel in redis.sentinels:
            sentinel.kill()

        ask(redis.primary.url, "CLIENT", "KILL", "TYPE", "normal")

        assert_works(client)


def test_nothing_is_accepted_that_a_replica_lacks(tmp_path):
    with (
        Valkey(tmp_path / "old") as primary,
        replica_of(primary, tmp_path / "new") as replica,
        serve_on(primary.url, tmp_path, min_replicas=1) as serve,
        patient_client(serve) as client,
        Client(serve.address, retry_for=0) as impatient,
    ):
        ended = assert_solved(client, client.submit([quick()]))
        (frozen,) = replica.family()
        frozen.suspend()
        try:
            for call in (
                lambda: impatient.submit([quick()]),
                lambda: impatient.get_batch(ended.id),
            ):
                with pytest.raises(ServiceError, match="FLOWTRIM_MIN_REPLICAS") as raised:
                    call()
                assert raised.value.code == grpc.StatusCode.UNAVAILABLE
        finally:
            frozen.resume()

        assert_works(client)


def test_work_goes_on_after_connections_are_dropped_silently(relay, serve, client):
    assert_works(client)
    run = start_slow_run(client, 8)

    relay.fall_silent()

    # Far above the 15 s that the benchmark holds it to, and below kombu's own 50 s.
    assert client.wait(client.submit([quick()]).id, timeout=40).succeeded == 1
    assert assert_succeeds(client, run).attempts == 1
    assert_nothing_died(serve, relay.url)


def test_a_worker_that_is_cut_off_fails_its_probe_and_comes_back(relay, serve, client):
    direct_url = f"redis://127.0.0.1:{relay.target}/0"
    assert_works(client)
    wait_until(lambda: worker_probe_passes(direct_url), "the probe to pass")

    relay.swallowed = b"*"  # Every command starts so, on new connections too.
    wait_until(lambda: not worker_probe_passes(direct_url), "the probe to fail")
    serve.wait_for_output("Connection to broker lost")
    relay.swallowed = b""

    assert_works(client)
    assert_nothing_died(serve, relay.url)


def test_the_probe_tells_whether_the_worker_can_take_work(relay, serve, client):
    busy = client.submit([slow(8)] * 2)
    client.wait(busy.id, timeout=PATIENCE)
    assert worker_probe_passes(relay.url)
    assert "cannot take work" not in serve.output()

    relay.swallowed = b"flowtrim:v1:tickets\x06\x16"  # Only the wait for a ticket has this.
    wait_until(lambda: not worker_probe_passes(relay.url), "the probe to fail")
    assert is_alive(serve.child("worker"))
    relay.swallowed = b""

    assert_works(client)
    assert_nothing_died(serve, relay.url)
