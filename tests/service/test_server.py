import os
import socket
import subprocess
import sys

import grpc
import pytest
from grpc import StatusCode
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import flowtrim
from flowtrim_api.convert import instance_to_proto
from flowtrim_api.v1.planner_service_pb2 import GetBoundsRequest
from flowtrim_api.v1.run_service_pb2 import WatchBatchRequest
from flowtrim_client import Client, NotFound, Unavailable
from flowtrim_service.health import PLANNER, RUNS
from tests.processes import Process, Serve, Valkey, wait_until
from tests.sample_runs import SMALL, quick
from tests.service.harness import COMMAND, Service


@pytest.fixture(scope="module")
def valkey(tmp_path_factory):
    with Valkey(tmp_path_factory.mktemp("valkey")) as valkey:
        yield valkey


@pytest.fixture(scope="module")
def service(tmp_path_factory, valkey, warm_kernels):
    folder = tmp_path_factory.mktemp("service")
    with Service(
        folder, valkey.url, threads=1, max_waiting_calls=1, http_port=0, watch_heartbeat_seconds=0.2
    ) as service:
        service.wait_for_event("kernels ready")
        yield service


@pytest.fixture
def client(service):
    with Client(service.address, retry_for=0) as client:
        yield client


def probe(*arguments, **settings):
    """Its exit code and its complaint."""
    environ = {**os.environ, **{f"FLOWTRIM_{name.upper()}": v for name, v in settings.items()}}
    command = [sys.executable, "-m", "flowtrim_service.probe", *arguments]
    ended = subprocess.run(command, env=environ, capture_output=True, text=True)
    return ended.returncode, ended.stderr.strip()


def test_reflection_describes_both_services(service):
    database = ProtoReflectionDescriptorDatabase(service.stubs.channel)
    assert {PLANNER, RUNS, "grpc.health.v1.Health"} <= set(database.get_services())
    assert database.FindFileContainingSymbol(RUNS).name == "flowtrim_api/v1/run_service.proto"


def test_metrics_show_calls_the_queue_and_outcomes(service, client):
    batch = client.submit([quick()] * 3)
    client.cancel(batch.runs[0].id)
    with pytest.raises(NotFound):
        client.get_run("none")
    wait_until(lambda: service.metric("flowtrim_runs_ended_total", state="cancelled") == 1)
    assert service.metric("flowtrim_runs_queued") == 2
    assert service.metric("flowtrim_queue_age_seconds") > 0
    assert service.metric("flowtrim_workers_live") == 0
    calls = "flowtrim_rpc_duration_seconds_count"
    assert service.metric(calls, method="SubmitBatch", code="OK") == 1
    assert service.metric(calls, method="GetRun", code="NOT_FOUND") == 1
    assert service.events("batch accepted", batch_id=batch.id, tenant="default")


def test_a_quiet_watch_repeats_its_counts_and_token_without_runs(service, client):
    batch = client.submit([quick()] * 2)
    stream = service.stubs.runs.WatchBatch(WatchBatchRequest(batch_id=batch.id))
    first = next(stream)
    first.batch.ClearField("runs")
    assert [next(stream), next(stream)] == [first, first]
    client.cancel(batch.id)
    assert [run.id for each in stream for run in each.batch.runs] == [run.id for run in batch.runs]


def test_watchers_that_leave_are_forgotten(service, client):
    request = WatchBatchRequest(batch_id=client.submit([quick()]).id)
    streams = [service.stubs.runs.WatchBatch(request) for _ in range(50)]
    assert all(next(stream).batch.queued == 1 for stream in streams)
    assert service.metric("flowtrim_watchers") == 50
    for stream in streams:
        stream.cancel()
    wait_until(lambda: service.metric("flowtrim_watchers") == 0)
    assert not service.events("call failed")


def test_large_calls_fill_their_pool_and_no_more(service, client):
    shop = flowtrim.generate("taillard", 1000, machines=20)
    request = GetBoundsRequest(instance=instance_to_proto(shop))
    calls = [service.stubs.planner.GetBounds.future(request) for _ in range(8)]
    wait_until(lambda: any(c.done() and c.code() == StatusCode.RESOURCE_EXHAUSTED for c in calls))
    assert client.bounds(SMALL).nominal_makespan == 16
    assert client.submit([quick()] * 20).queued == 20
    assert {call.code() for call in calls} == {StatusCode.OK, StatusCode.RESOURCE_EXHAUSTED}


def test_health_follows_redis_and_the_planner_does_not(service, client, valkey):
    port = service.address.rpartition(":")[2]
    assert probe("service", port=port) == (0, "")
    valkey.kill()
    wait_until(lambda: not service.stubs.serving(RUNS))
    assert (service.stubs.serving(), service.stubs.serving(PLANNER)) == (False, True)
    assert probe("service", port=port) == (1, "the service is not ready")
    assert service.http().send("GET", "/healthz")[:2] == (503, {"status": "NOT_SERVING"})
    assert service.http().send("GET", f"/healthz?service={PLANNER}").status == 200
    status, body, _ = service.http().post("ListBatches", {})
    assert (status, body["code"]) == (503, "unavailable")
    assert service.metric("flowtrim_store_ready") == 0
    assert service.metric("flowtrim_runs_queued") is None
    assert client.bounds(SMALL).nominal_makespan == 16
    with pytest.raises(Unavailable, match="Redis"):
        client.submit([quick()])
    valkey.start()
    wait_until(service.stubs.serving)


@pytest.mark.faults
def test_the_workers_probe_reads_its_heartbeat(tmp_path, valkey, warm_kernels):
    assert probe("worker", redis_url=valkey.url) == (1, "the worker is not ready")
    with Serve(tmp_path, "--workers", 1) as serve:
        wait_until(lambda: probe("worker", redis_url=serve.redis_url) == (0, ""))


@pytest.mark.parametrize("arguments", [(), ("redis",), ("service", "worker")])
def test_the_probe_takes_one_of_two_roles(arguments):
    assert probe(*arguments) == (1, "usage: python -m flowtrim_service.probe service|worker")


@pytest.mark.parametrize("role", ["service", "worker"])
def test_the_probe_fails_when_nothing_answers(role):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = str(deaf.getsockname()[1])
        code, complaint = probe(role, port=port, redis_url=f"redis://127.0.0.1:{port}/0")
    assert (code, complaint.partition(":")[0]) == (1, f"the {role} cannot be checked")


def test_a_second_service_does_not_share_the_port(tmp_path, service, valkey):
    port = service.address.rpartition(":")[2]
    with Process(COMMAND, tmp_path / "second.log", port=port, redis_url=valkey.url) as second:
        assert second.wait() == 1
        assert f"error: cannot listen on {service.address}" in second.output()


def test_a_taken_http_port_is_named(tmp_path, service, valkey):
    taken = service.http().address
    settings = {"port": 0, "http_port": taken.rpartition(":")[2], "redis_url": valkey.url}
    with Process(COMMAND, tmp_path / "second.log", **settings) as second:
        assert second.wait() == 1
        assert f"error: cannot serve HTTP on {taken}" in second.output()


def test_a_stop_sends_watchers_away_and_exits_cleanly(service, client):
    stream = service.stubs.runs.WatchBatch(WatchBatchRequest(batch_id=client.submit([quick()]).id))
    next(stream)
    assert service.stop() == 0
    with pytest.raises(grpc.RpcError) as raised:
        list(stream)
    assert raised.value.code() == StatusCode.UNAVAILABLE
    assert "is stopping" in raised.value.details()
    service.start()
