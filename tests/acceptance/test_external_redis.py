"""A Redis that flowtrim does not run: down, full, or behind a password or TLS."""

import asyncio
import ssl
import subprocess
from contextlib import closing, contextmanager
from threading import Thread

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from flowtrim_client import Client, ServiceError
from flowtrim_worker.scripts import connect
from tests.acceptance.steps import (
    LEASE,
    assert_solved,
    assert_succeeds,
    assert_works,
    start_slow_run,
)
from tests.processes import Flowtrim, Serve, Valkey, wait_until
from tests.sample_runs import SMALL, quick, slow

PASSWORD = "hunter2-of-redis"

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def valkey(tmp_path_factory):
    with Valkey(tmp_path_factory.mktemp("valkey"), password=PASSWORD) as valkey:
        yield valkey


@pytest.fixture(scope="module")
def system(tmp_path_factory, valkey, warm_kernels):
    folder = tmp_path_factory.mktemp("front")
    settings = {"redis_url": valkey.url, "lease_seconds": LEASE, "log_level": "debug"}
    with Serve(folder, "--workers", 2, **settings) as serve:
        yield serve
        assert PASSWORD not in serve.output()


def is_healthy(system, service):
    request = HealthCheckRequest(service=f"flowtrim_api.v1.{service}")
    with grpc.insecure_channel(system.address) as channel:
        return HealthStub(channel).Check(request).status == HealthCheckResponse.SERVING


def assert_only_runs_are_refused(system, code):
    with Client(system.address, retry_for=0) as impatient:
        with pytest.raises(ServiceError) as raised:
            impatient.submit([quick()])
        assert raised.value.code == code
        assert impatient.bounds(SMALL).nominal_makespan == 16
    wait_until(lambda: not is_healthy(system, "RunService"), "health to show it")
    assert is_healthy(system, "PlannerService")


def test_an_outage_longer_than_the_lease_refuses_runs_and_loses_none(system, client, valkey):
    run = start_slow_run(client, 2)
    valkey.kill()
    try:
        assert_only_runs_are_refused(system, grpc.StatusCode.UNAVAILABLE)
        with pytest.raises(TimeoutError):
            wait_until(lambda: is_healthy(system, "RunService"), timeout=LEASE + 0.5)
    finally:
        valkey.start()

    assert assert_succeeds(client, run).attempts == 1
    wait_until(lambda: is_healthy(system, "RunService"))
    assert_works(client)


def test_a_full_redis_refuses_new_runs_and_finishes_the_accepted(system, client, valkey):
    blockers = client.submit([slow()] * 2)
    wait_until(lambda: client.get_batch(blockers.id).running == 2)
    accepted = client.submit([quick()] * 5)

    with connect(valkey.url) as redis:
        redis.config_set("maxmemory", 1)
        try:
            assert_only_runs_are_refused(system, grpc.StatusCode.RESOURCE_EXHAUSTED)
            client.cancel(blockers.id)
            assert_solved(client, accepted)
            client.delete(accepted.id)
        finally:
            redis.config_set("maxmemory", 0)

    assert_works(client)


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_a_wrong_password_is_reported_but_not_shown(valkey, tmp_path, command):
    url = valkey.url.replace(PASSWORD, "not-the-word")

    with Flowtrim([command], tmp_path / "log", redis_url=url, port=0) as process:
        assert process.wait() == 1

    assert "refused the user name or password" in process.output()
    assert "not-the-word" not in process.output()


@contextmanager
def tls_front(port, certificate, key):
    """A port that speaks TLS for Redis, as the bundled server was built without it."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    async def copy(reader, writer):
        with closing(writer):
            while data := await reader.read(65536):
                writer.write(data)

    async def relay(reader, writer):
        back_reader, back_writer = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(
            copy(reader, back_writer), copy(back_reader, writer), return_exceptions=True
        )

    with asyncio.Runner() as runner:
        loop = runner.get_loop()
        with closing(runner.run(asyncio.start_server(relay, "127.0.0.1", 0, ssl=context))) as front:
            thread = Thread(target=loop.run_forever)
            thread.start()
            try:
                yield front.sockets[0].getsockname()[1]
            finally:
                loop.call_soon_threadsafe(loop.stop)
                thread.join()


def test_runs_pass_through_tls_and_a_careless_redis_is_warned_of(tmp_path, warm_kernels):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    subprocess.run(
        [
            *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=redis"),
            *("-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key),
        ],
        check=True,
        capture_output=True,
    )
    with (
        Valkey(tmp_path, "--appendonly", "no", password="p@ss/word") as valkey,
        tls_front(valkey.port, certificate, key) as port,
    ):
        url = f"rediss://:p%40ss%2Fword@127.0.0.1:{port}/3?ssl_ca_certs={certificate}"
        with Serve(tmp_path, "--workers", 1, redis_url=url) as serve:
            with Client(serve.address) as client:
                assert_works(client)
            assert "set appendonly yes" in serve.output()
