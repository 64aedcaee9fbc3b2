"""Redis users with the manual's least ACL, and with less."""

import grpc
import pytest

from flowtrim_client import Client, ServiceError
from tests.acceptance.steps import (
    assert_succeeds,
    assert_works,
    run_module,
    start_slow_run,
    worker_probe_passes,
)
from tests.networks import ask, replica_of
from tests.processes import PATIENCE, Flowtrim, Serve, Valkey, wait_until
from tests.sample_runs import BOOK, BOOK_COST, quick
from tests.service.harness import Service
from tests.worker.acl import add_user, documented_rules

pytestmark = [pytest.mark.faults, pytest.mark.usefixtures("warm_kernels")]


@pytest.fixture
def valkey(tmp_path):
    with Valkey(tmp_path) as valkey:
        yield valkey


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_a_user_without_channels_is_refused_at_the_start(valkey, tmp_path, command):
    url = add_user(valkey, ["+@all", "~*"])

    with Flowtrim([command], tmp_path / "log", redis_url=url, port=0) as process:
        assert process.wait() == 1

    assert process.output().endswith("ACL SETUSER NAME &flowtrim:*\n")


def test_the_service_alone_serves_runs_only_while_it_has_its_permissions(valkey, tmp_path):
    url = add_user(valkey, ["+@all", "~*", "-hincrby"])

    with Service(tmp_path, url) as service, Client(service.address, retry_for=0) as client:
        service.wait_for_output(r"lacks permissions.*&flowtrim:\* \+hincrby")
        assert not service.stubs.serving()
        with pytest.raises(ServiceError, match="hincrby") as raised:
            client.submit([quick()])
        assert raised.value.code == grpc.StatusCode.UNAVAILABLE
        assert ask(valkey.url, "KEYS", "*batch*") == []

        ask(valkey.url, "ACL", "SETUSER", "flowtrim", "&flowtrim:*", "+hincrby")
        wait_until(service.stubs.serving)
        assert client.submit([quick()]).queued == 1


@pytest.mark.parametrize("with_tools", [False, True])
def test_the_least_acl_is_enough(valkey, tmp_path, with_tools):
    runs, tools = documented_rules()
    tools = [rule.replace("/0.", "/3.") for rule in tools]
    url = add_user(valkey, runs + tools * with_tools).removesuffix("0") + "3"
    settings = {"redis_url": url, "celery_events": int(with_tools), "min_replicas": 1}

    with (
        replica_of(valkey, tmp_path / "replica"),
        Serve(tmp_path, "--workers", 1, **settings) as serve,
        Client(serve.address, retry_for=PATIENCE) as client,
    ):
        run = start_slow_run(client, 2)
        client.cancel(client.submit([quick()] * 2).id)
        serve.child("worker").children()[0].kill()
        assert_succeeds(client, run)
        assert client.solve(BOOK).cost == BOOK_COST
        assert_works(client)
        for batch in list(client.list_batches()):
            client.delete(batch.id)
        wait_until(lambda: worker_probe_passes(url))

        if with_tools:
            words = ("--app", "flowtrim_worker", "inspect", "ping", "--timeout", 3)
            assert "pong" in run_module("celery", *words, redis_url=url).stdout
            assert "paused" not in serve.output()
        else:
            assert serve.output().count("remote control paused") == 1
        assert not serve.events("child died")

        ask(valkey.url, "ACL", "SETUSER", "flowtrim", "-brpop")
        wait_until(lambda: not worker_probe_passes(url), "the probe to fail")
        serve.wait_for_output(r"cannot take work.*\+brpop")
