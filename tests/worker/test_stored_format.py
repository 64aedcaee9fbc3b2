"""Opens what version 1 wrote. If this fails, the format has changed: never rewrite the sample."""

import json
from pathlib import Path

import pytest

from flowtrim_api import convert
from flowtrim_api.v1 import run_service_pb2 as api
from flowtrim_worker import answers
from flowtrim_worker.attempt import Attempt
from tests.sample_runs import SMALL, SMALL_COST

SAMPLE = Path(__file__).parents[1] / "release" / "format_1" / "stored_v1.json"


@pytest.fixture(autouse=True)
def _load_sample(redis):
    """The sample maps each key to its type and content, with bytes written as Latin-1."""
    for key, stored in json.loads(SAMPLE.read_text()).items():
        match stored:
            case {"hash": fields}:
                redis.hset(key, mapping={name: fields[name].encode("latin-1") for name in fields})
            case {"zset": scores}:
                redis.zadd(key, scores)
            case {"list": items}:
                redis.rpush(key, *items)


def test_an_ended_batch_can_be_read(store):
    _, ended = store.list_batches("acme").batches

    solved, curve, failed, cancelled = (
        store.get_run("acme", run.id) for run in store.get_batch("acme", ended.id).batch.runs
    )

    assert (ended.succeeded, ended.failed, ended.cancelled) == (2, 1, 1)
    assert (solved.label, solved.progress.cost, solved.attempts) == ("solved", SMALL_COST, 1)
    assert [job.job_id for job in solved.solution.schedule] == ["J1", "J2"]
    assert [point.cost for point in curve.curve.points] == [SMALL_COST, 0]
    assert failed.error == "MemoryError: no room"
    assert cancelled.state == api.RUN_STATE_CANCELLED


def test_a_request_id_is_still_known(store):
    instance = convert.instance_to_proto(SMALL)
    runs = [api.RunRequest(label=x, instance=instance, deadline=14) for x in ("running", "queued")]

    assert store.submit("acme", runs, "tuesday").running == 1


def test_an_unfinished_batch_can_be_finished(store, leases, warm_kernels):
    leases.report_death("gone:1", "it was upgraded")
    assert answers.from_stored(leases.claim("slot").earlier).cost == SMALL_COST

    while claim := leases.claim("slot"):
        Attempt(leases, claim, 30, lambda: False).execute()

    (last,) = store.watch("acme", store.list_batches("acme").batches[0].id)
    assert [run.progress.cost for run in last.batch.runs] == [SMALL_COST] * 2
    assert last.batch.succeeded == 2
