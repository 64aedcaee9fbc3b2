import inspect
from dataclasses import asdict

import pytest
from google.protobuf.json_format import MessageToDict

import flowtrim
from flowtrim import InvalidInput, StopReason
from flowtrim_api.v1.run_service_pb2 import GetBatchRequest, GetRunRequest
from flowtrim_client import Batch, CurveGoal, NotFound, Run, RunRequest, RunState
from tests.client.answers import timeless
from tests.processes import wait_until
from tests.sample_runs import SMALL, SMALL_COST, quick, slow
from tests.service.harness import Stubs


@pytest.mark.parametrize(
    "verb", ["bounds", "compress", "sequence_curve", "check", "solve", "curve"]
)
def test_each_verb_has_the_librarys_parameters(client, verb):
    def parameters(owner):
        found = inspect.signature(getattr(owner, verb)).parameters.values()
        return {(p.name, p.kind, p.default) for p in found if p.name != "resume_from"}

    assert parameters(client) == parameters(flowtrim)


@pytest.mark.parametrize(("family", "machines"), [("uniform", None), ("taillard", 3)])
def test_each_verb_gives_the_librarys_answer(client, family, machines):
    shop = flowtrim.generate(family, 6, seed=3, machines=machines)
    ids, bounds = shop.job_ids, flowtrim.bounds(shop)
    deadline = (bounds.compressed_makespan + bounds.nominal_makespan) // 2
    solution = flowtrim.solve(shop, deadline=deadline)
    for ask in (
        lambda api: api.bounds(shop, deadline=deadline, fixed_prefix=["J4"]),
        lambda api: api.compress(shop, ids, budget=20),
        lambda api: api.sequence_curve(shop, ids),
        lambda api: api.check(shop, solution),
        lambda api: api.check(shop, {**solution.to_dict(), "cost": 0.5}),
        lambda api: api.solve(shop, deadline=deadline, compare_with=ids, seed=4),
        lambda api: api.solve(shop, budget=0, fixed_prefix=["J2"], start_from=["gone", "J5"]),
        lambda api: api.solve(shop, deadline=1, method="heuristic"),
        lambda api: api.curve(shop, points=3),
        lambda api: api.curve(shop, [deadline, 0]),
    ):
        assert timeless(ask(client)) == timeless(ask(flowtrim))


@pytest.mark.parametrize(
    "ask",
    [
        lambda api: api.bounds(SMALL, deadline="soon", fixed_prefix="J1"),
        lambda api: api.compress(SMALL, [1, 2], deadline=-1),
        lambda api: api.compress(SMALL, [1.5, None], deadline=-1),
        lambda api: api.sequence_curve(SMALL, ["J1"]),
        lambda api: api.check(SMALL, {"schedule": 3}),
        lambda api: api.solve(SMALL, deadline=1, budget=1, seed=-1, method="best"),
        lambda api: api.curve(SMALL, []),
    ],
)
def test_bad_input_gets_the_librarys_error(client, ask):
    with pytest.raises(InvalidInput) as expected:
        ask(flowtrim)
    with pytest.raises(InvalidInput) as raised:
        ask(client)
    assert raised.value.faults == expected.value.faults


def test_a_curve_takes_no_second_goal():
    with pytest.raises(InvalidInput, match="curve: cannot be given with a deadline"):
        RunRequest(SMALL, deadline=3, curve=CurveGoal())


def test_messages_may_exceed_grpcs_default_size(client):
    shop = flowtrim.generate("uniform", 70_000)
    solution = client.compress(shop, shop.job_ids, budget=1000)
    assert flowtrim.check(shop, solution)


def test_should_stop_keeps_the_best_that_progress_showed(client):
    request, seen = slow(), []
    solution = client.solve(
        request.instance,
        deadline=request.deadline,
        **asdict(request.options),
        on_progress=seen.append,
        should_stop=lambda: any(each.schedule for each in seen),
    )
    assert solution.stop_reason == StopReason.CANCELLED
    assert solution.cost <= seen[-1].cost
    assert flowtrim.check(request.instance, solution)


def test_an_interrupted_solve_cancels_its_run(client):
    def interrupt(_):
        raise KeyboardInterrupt

    request = slow()
    with pytest.raises(KeyboardInterrupt):
        client.solve(request.instance, deadline=request.deadline, on_progress=interrupt)
    assert client.wait(next(client.list_batches()).id).cancelled == 1


def test_one_id_serves_for_a_batch_or_a_run(client):
    batch = client.submit([slow(), slow()])
    with pytest.raises(TimeoutError):
        client.wait(batch.id, timeout=0.1)
    wait_until(lambda: client.get(batch.runs[0].id).solution)
    assert isinstance(client.cancel(batch.runs[0].id), Run)
    assert isinstance(client.cancel(batch.id), Batch)
    assert [run.state for run in client.wait(batch.id).runs] == [RunState.CANCELLED] * 2
    client.delete(batch.id)
    for ask in (client.get, client.cancel):
        with pytest.raises(NotFound, match=batch.id):
            ask(batch.id)


def test_runs_and_batches_print_as_their_messages(client, server):
    def printed(message):
        return MessageToDict(message, always_print_fields_with_no_presence=True)

    batch = client.wait(client.submit([quick("a")]).id)
    run, stubs = client.get_run(batch.runs[0].id), Stubs(server)
    assert (batch.ended, batch.size, run.progress.cost) == (True, 1, SMALL_COST)
    assert batch.to_dict() == printed(stubs.runs.GetBatch(GetBatchRequest(batch_id=batch.id)).batch)
    assert run.to_dict() == printed(stubs.runs.GetRun(GetRunRequest(run_id=run.id)).run)
