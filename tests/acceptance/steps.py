"""What the acceptance tests do and expect again and again."""

import os
import subprocess
import sys

import flowtrim
from flowtrim_client import RunState
from tests.processes import PATIENCE, wait_until
from tests.sample_runs import SMALL_COST, quick, slow

LEASE = 3


def with_a_schedule(client, run_id):
    """The run, once a first schedule has been stored for it."""

    def stored():
        run = client.get_run(run_id)
        return run if run.solution and run.solution.schedule else None

    return wait_until(stored, "a first schedule")


def start_slow_run(client, seconds=600):
    return with_a_schedule(client, client.submit([slow(seconds)]).runs[0].id)


def assert_no_worse(run, earlier):
    assert flowtrim.check(slow().instance, run.solution)
    assert run.solution.cost <= earlier.solution.cost


def assert_succeeds(client, earlier):
    """The slow run ends well, with at least the schedule that it had. Returns it."""
    client.wait(earlier.batch_id, timeout=PATIENCE)
    run = client.get_run(earlier.id)
    assert run.state == RunState.SUCCEEDED, run.error
    assert_no_worse(run, earlier)
    return run


def assert_solved(client, batch):
    """Every one of a batch's quick runs ends with the right cost."""
    ended = client.wait(batch.id, timeout=PATIENCE)
    assert ended.succeeded == batch.size
    assert {run.progress.cost for run in ended.runs} == {SMALL_COST}
    return ended


def assert_works(client):
    assert_solved(client, client.submit([quick()]))


def run_module(module, *words, redis_url):
    command = [sys.executable, "-m", module, *map(str, words)]
    environ = os.environ | {"FLOWTRIM_REDIS_URL": redis_url}
    return subprocess.run(command, env=environ, capture_output=True, text=True, timeout=PATIENCE)


def worker_probe_passes(redis_url):
    return run_module("flowtrim_service.probe", "worker", redis_url=redis_url).returncode == 0
