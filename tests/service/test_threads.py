"""`threads`, from the command through the service to a worker."""

import sys

import pytest
from typer.testing import CliRunner

import flowtrim
from flowtrim import InvalidInput
from flowtrim_api.convert import options_from_proto, options_to_proto
from flowtrim_cli.main import app
from flowtrim_client import Client, Options
from tests.processes import Process, Valkey
from tests.service.harness import Service


def test_one_thread_is_not_sent_and_more_are():
    assert options_to_proto(Options()).threads == 0
    for options in (Options(), Options(threads=3)):
        assert options_from_proto(options_to_proto(options)) == options


def test_the_service_refuses_too_many_and_a_worker_caps_the_rest(tmp_path, warm_kernels):
    shop = flowtrim.generate("taillard", 6, machines=3)
    with (
        Valkey(tmp_path) as valkey,
        Service(tmp_path, valkey.url, max_threads=3) as service,
        Process(
            [sys.executable, "-m", "flowtrim_worker"],
            tmp_path / "worker.log",
            redis_url=valkey.url,
            max_threads=2,
        ) as worker,
        Client(service.address) as client,
    ):
        with pytest.raises(InvalidInput, match=r"^threads: .* 3 \(FLOWTRIM_MAX_THREADS\), got 4"):
            client.solve(shop, budget=50, threads=4)
        queued = client.solve(shop, budget=50, threads=3)
        assert queued.makespan == flowtrim.solve(shop, budget=50).makespan
        worker.wait_for_event(
            "run asks for 3 threads and gets 2, this worker's FLOWTRIM_MAX_THREADS"
        )


def test_the_flag_reaches_the_options():
    words = ["solve", "-", "--deadline", "9", "--threads", "65"]
    result = CliRunner().invoke(app, words, input="Job,Cut,Sew\nA,1,2\nB,2,1\n")
    assert "threads" in result.stderr
    assert "from 1 to 64, got 65" in result.stderr
