"""A client behind a gateway that resets streams, or with a proxy in its environment."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc import StatusCode

from flowtrim_client import Client, RunFailed, ServiceError, Unavailable
from tests.acceptance.gateways import CANCEL, INTERNAL_ERROR, NO_ERROR, Gateway, Proxy
from tests.processes import PATIENCE, Valkey, wait_until
from tests.sample_runs import SMALL, quick
from tests.service.harness import Service

HEARTBEAT = 0.4


@pytest.fixture(scope="module")
def service(tmp_path_factory, warm_kernels):
    """It has no worker, so a run changes only when a test cancels it."""
    folder = tmp_path_factory.mktemp("gateways")
    with (
        Valkey(folder) as valkey,
        Service(folder, valkey.url, watch_heartbeat_seconds=HEARTBEAT) as service,
    ):
        yield service


@pytest.fixture
def direct(service):
    with Client(service.address, retry_for=PATIENCE) as client:
        yield client


@pytest.fixture
def threads():
    """It does not wait for them, so that a failed test cannot hang."""
    threads = ThreadPoolExecutor()
    yield threads
    threads.shutdown(wait=False)


def test_heartbeats_cross_the_gateway_and_are_no_news(service, direct, threads):
    batch = direct.submit([quick()])
    with Gateway(service.address, PATIENCE) as gateway, Client(gateway.address) as client:
        watching = threads.submit(list, client.watch(batch.id))
        wait_until(lambda: gateway.messages >= 3, "two heartbeats")
        direct.cancel(batch.id)
        assert [(each.queued, each.cancelled) for each in watching.result()] == [(1, 0), (0, 1)]


@pytest.mark.parametrize("reason", [INTERNAL_ERROR, NO_ERROR, CANCEL])
def test_a_watch_resumes_after_each_reset(service, direct, threads, reason):
    batch = direct.submit([quick()] * 2)
    with (
        Gateway(service.address, HEARTBEAT / 10, reason) as gateway,
        Client(gateway.address) as client,
    ):
        watching = threads.submit(list, client.watch(batch.id))
        wait_until(lambda: gateway.resets >= 3 or watching.done(), "resets")
        direct.cancel(batch.id)
        seen = [(run.id, run.state) for each in watching.result() for run in each.runs]
    assert seen == [(run.id, state) for state in ("QUEUED", "CANCELLED") for run in batch.runs]


def test_a_solve_outlasts_the_service_or_says_which_batch_it_left(service, direct, threads):
    with (
        Gateway(service.address, PATIENCE) as gateway,
        Client(gateway.address, retry_for=PATIENCE) as patient,
        Client(gateway.address, retry_for=1) as hasty,
    ):
        outlasting = threads.submit(patient.solve, SMALL, deadline=14)
        wait_until(lambda: gateway.messages >= 2, "a submit and a watch")
        polled = []
        giving_up = [
            threads.submit(hasty.solve, SMALL, deadline=14, should_stop=lambda: polled.append(1)),
            threads.submit(hasty.wait, direct.submit([quick()]).id),
        ]
        wait_until(lambda: polled, "the second solve to be queued")
        service.kill()
        errors = [each.exception(PATIENCE) for each in giving_up]
        service.start()

        assert gateway.resets
        for error in errors:
            assert isinstance(error, Unavailable)
            assert f"batch {error.batch_id} " in str(error)
            assert direct.get_batch(error.batch_id).queued == 1
        for batch in direct.list_batches():
            direct.cancel(batch.id)
        assert isinstance(ended := outlasting.exception(PATIENCE), RunFailed)
        assert direct.get_batch(ended.batch_id).cancelled == 1


def test_closing_the_client_ends_a_watch(service, direct, threads):
    with Gateway(service.address, PATIENCE) as gateway, Client(gateway.address) as client:
        waiting = threads.submit(client.wait, direct.submit([quick()]).id)
        wait_until(lambda: gateway.messages, "the watch to open")
    error = waiting.exception(PATIENCE)
    assert (type(error), error.code) == (ServiceError, StatusCode.CANCELLED)


@pytest.fixture(params=["http_proxy", "https_proxy", "grpc_proxy"])
def proxy(request, service, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with Proxy(service.address) as proxy:
        proxy.variable = request.param
        monkeypatch.setenv(proxy.variable, f"http://user:secret@{proxy.address}")
        yield proxy


def test_loopback_is_never_proxied(service, proxy):
    proxy.refusing, port = True, service.address.rpartition(":")[2]
    for host in ("127.0.0.1", "localhost", "dns:///127.0.0.1", "ipv4:127.0.0.1"):
        with Client(f"{host}:{port}") as client:
            assert client.bounds(SMALL).nominal_makespan == 16
    assert proxy.asked == []


@pytest.mark.parametrize("proxy", ["http_proxy"], indirect=True)
def test_the_probe_takes_no_proxy(service, proxy, monkeypatch):
    proxy.refusing = True
    monkeypatch.setenv("FLOWTRIM_PORT", service.address.rpartition(":")[2])
    subprocess.run([sys.executable, "-m", "flowtrim_service.probe", "service"], check=True)
    assert proxy.asked == []


def test_another_host_is_proxied_and_an_error_says_so(proxy):
    with Client("planner.test:50051") as client:
        assert client.bounds(SMALL).nominal_makespan == 16
    assert proxy.asked == ["planner.test:50051"]

    proxy.refusing = True
    with Client("planner.test:50051", retry_for=0) as client, pytest.raises(Unavailable) as raised:
        client.bounds(SMALL)
    assert f"through the proxy in {proxy.variable}" in str(raised.value)
    assert "secret" not in str(raised.value)
