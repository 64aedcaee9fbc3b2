"""Opens what releases stored. If this fails, a format has changed: never rewrite a sample."""

import json
from pathlib import Path
from typing import NamedTuple

import pytest

import flowtrim
from flowtrim_api import convert
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as api
from flowtrim_worker import answers
from flowtrim_worker.attempt import Attempt
from tests.sample_runs import (
    BOOK,
    BOOK_COST,
    DATED,
    DATED_COST,
    MONDAY,
    PLANT,
    PLANT_COST,
    SMALL,
    SMALL_COST,
)

RELEASES = Path(__file__).parents[1] / "release"
PLAN = model.Solution.FromString((RELEASES / "format_3/solution_compared.binpb").read_bytes())


class Sample(NamedTuple):
    """A batch that has ended, and one with a running and a queued run."""

    file: str
    cost: float
    sequence: list[str]
    curve_costs: list[float]
    unfinished: list[api.RunRequest]
    unfinished_costs: list[float]


def run_request(label, shop, **fields):
    return api.RunRequest(label=label, instance=convert.instance_to_proto(shop), **fields)


SAMPLES = [
    Sample(
        file="format_1/stored_v1.json",
        cost=SMALL_COST,
        sequence=["J1", "J2"],
        curve_costs=[SMALL_COST, 0],
        unfinished=[run_request(label, SMALL, deadline=14) for label in ("running", "queued")],
        unfinished_costs=[SMALL_COST, SMALL_COST],
    ),
    Sample(
        file="format_2/stored_v2.json",
        cost=BOOK_COST,
        sequence=["J2", "J1"],
        curve_costs=[13, BOOK_COST],
        unfinished=[
            run_request("running", BOOK, options={"time_limit": 30}),
            run_request("queued", DATED, options={"time_limit": 30}, deadline_at=MONDAY),
        ],
        unfinished_costs=[BOOK_COST, DATED_COST],
    ),
    Sample(
        file="format_3/stored_v3.json",
        cost=PLANT_COST,
        sequence=["A", "B", "C"],
        curve_costs=[10, 7, PLANT_COST],
        unfinished=[
            run_request("running", PLANT, options={"time_limit": 30}),
            run_request(
                "queued",
                flowtrim.read(RELEASES / "format_3/instance.json"),
                options={"previous": PLAN, "change_cost": 2},
            ),
        ],
        unfinished_costs=[PLANT_COST, PLAN.cost],
    ),
]


@pytest.fixture(params=SAMPLES, ids=lambda sample: sample.file)
def sample(request, redis):
    """Its file maps each key to its type and content, with bytes written as Latin-1."""
    for key, stored in json.loads((RELEASES / request.param.file).read_text()).items():
        match stored:
            case {"hash": fields}:
                redis.hset(key, mapping={name: fields[name].encode("latin-1") for name in fields})
            case {"zset": scores}:
                redis.zadd(key, scores)
            case {"list": items}:
                redis.rpush(key, *items)
    return request.param


def test_an_ended_batch_can_be_read(sample, store):
    _, ended = store.list_batches("acme").batches

    solved, curve, failed, cancelled = (
        store.get_run("acme", run.id) for run in store.get_batch("acme", ended.id).batch.runs
    )

    assert (ended.succeeded, ended.failed, ended.cancelled) == (2, 1, 1)
    assert (solved.label, solved.progress.cost, solved.attempts) == ("solved", sample.cost, 1)
    assert [job.job_id for job in solved.solution.schedule] == sample.sequence
    assert [point.cost for point in curve.curve.points] == sample.curve_costs
    assert failed.error == "MemoryError: no room"
    assert cancelled.state == api.RUN_STATE_CANCELLED


def test_a_request_id_is_still_known(sample, store):
    assert store.submit("acme", sample.unfinished, "tuesday").running == 1


def test_an_unfinished_batch_can_be_finished(sample, store, leases, warm_kernels):
    leases.report_death("gone:1", "it was upgraded")
    assert answers.from_stored(leases.claim("slot").earlier).cost == sample.cost

    while claim := leases.claim("slot"):
        Attempt(leases, claim, 30, lambda: False).execute()

    (last,) = store.watch("acme", store.list_batches("acme").batches[0].id)
    assert [run.progress.cost for run in last.batch.runs] == sample.unfinished_costs
    assert last.batch.succeeded == 2
