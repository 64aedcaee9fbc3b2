from dataclasses import replace

import numpy as np
import pytest
from grpc import StatusCode

import flowtrim
from flowtrim import Instance, InvalidInput, Job, Operation
from flowtrim_api.convert import instance_to_proto
from flowtrim_api.v1.run_service_pb2 import SubmitBatchRequest
from flowtrim_client import Client, CurveGoal, Options, QuoteGoal, RunRequest, ServiceError
from flowtrim_service.admission import admit_batch, hides_work
from flowtrim_service.settings import Settings
from tests.processes import Valkey
from tests.sample_runs import SMALL
from tests.service.harness import Service

LIMITS = {
    "max_message_bytes": 20_000,
    "max_operations": 40,
    "max_machines": 4,
    "max_changeover_rules": 2,
    "max_price_steps": 3,
    "max_batch_runs": 3,
    "max_waiting_runs": 4,
    "max_time_limit": 30,
    "max_compress_operations": 12,
    "max_curve_operations": 8,
}


@pytest.fixture(scope="module")
def client(tmp_path_factory, warm_kernels):
    folder = tmp_path_factory.mktemp("limits")
    with (
        Valkey(folder) as valkey,
        Service(folder, valkey.url, **LIMITS) as service,
        Client(service.address) as client,
    ):
        yield client


def shop(jobs, machines, compressible=1):
    limits = np.zeros((jobs, machines))
    limits[:, :compressible] = 1
    return Instance.from_arrays(np.full((jobs, machines), 2), limits, limits)


def test_an_instance_may_reach_each_limit_but_not_pass_it(client):
    assert client.bounds(shop(10, 4)).nominal_makespan == 26
    with pytest.raises(InvalidInput, match=r"40 operations \(FLOWTRIM_MAX_OPERATIONS\), got 42"):
        client.bounds(shop(21, 2))
    with pytest.raises(InvalidInput, match=r"^machines: .* \(FLOWTRIM_MAX_MACHINES\), got 5"):
        client.solve(shop(1, 5), budget=0)


def test_large_work_on_a_sequence_is_pointed_to_a_run(client):
    for allowed in (shop(4, 3), shop(20, 2, compressible=2)):
        assert client.compress(allowed, allowed.job_ids, budget=1).status == "OPTIMAL"
    for allowed in (shop(2, 4), shop(20, 2)):
        assert client.sequence_curve(allowed, allowed.job_ids).points[-1].cost == 0
    three_machines, both_compressible = shop(5, 3), shop(5, 2, compressible=2)
    with pytest.raises(InvalidInput, match=r"MAX_COMPRESS_OPERATIONS.*fixed_prefix"):
        client.compress(three_machines, three_machines.job_ids, budget=1)
    with pytest.raises(InvalidInput, match=r"MAX_CURVE_OPERATIONS.*fixed_prefix"):
        client.sequence_curve(both_compressible, both_compressible.job_ids)


def stepped(jobs, steps):
    return replace(shop(jobs, 1), price_steps=[[[(0.5, 2)]]] * steps + [[[]]] * (jobs - steps))


def test_rules_and_steps_may_reach_their_limits_but_not_pass_them(client):
    rules = [("J1", "J2", 1), ("J2", "J1", 1)]
    assert client.bounds(replace(shop(2, 2), changeovers=[rules, []])).nominal_makespan == 7
    assert client.bounds(stepped(4, 3)).nominal_makespan == 8
    with pytest.raises(InvalidInput, match=r"FLOWTRIM_MAX_CHANGEOVER_RULES\), got 3"):
        client.bounds(replace(shop(2, 2), changeovers=[rules, rules[:1]]))
    with pytest.raises(InvalidInput, match=r"FLOWTRIM_MAX_PRICE_STEPS\), got 4"):
        client.solve(stepped(4, 4), budget=0)


def test_modes_count_as_price_steps(client):
    def with_modes(jobs, modes):
        some = [[[("fast", 1, 1)]]] * modes + [[[]]] * (jobs - modes)
        return replace(shop(jobs, 1, compressible=0), modes=some)

    assert client.compress(with_modes(10, 2), shop(10, 1).job_ids, budget=1).makespan == 19
    with pytest.raises(InvalidInput, match=r"modes .*MAX_COMPRESS_OPERATIONS.*a run.*got 13"):
        client.compress(with_modes(10, 3), shop(10, 1).job_ids, budget=1)
    with pytest.raises(InvalidInput, match=r"modes \(FLOWTRIM_MAX_PRICE_STEPS\), got 4"):
        client.bounds(with_modes(4, 4))


def test_an_order_book_on_one_machine_has_the_limits_of_many(client):
    allowed, large = stepped(10, 2), stepped(10, 3)
    assert client.compress(allowed, allowed.job_ids, budget=1).status == "OPTIMAL"
    with pytest.raises(InvalidInput, match=r"price steps .*MAX_COMPRESS_OPERATIONS.*got 13"):
        client.compress(large, large.job_ids, budget=1)
    with pytest.raises(InvalidInput, match="MAX_CURVE_OPERATIONS"):
        client.sequence_curve(allowed, allowed.job_ids)


def plant(*lengths, machines=("Saw",)):
    jobs = [Job(route=[Operation("Saw", 1)] * length) for length in lengths]
    return Instance.from_jobs(jobs, machines)


def test_routes_count_as_the_table_that_holds_them(client):
    assert client.bounds(plant(*[1] * 19, 2, machines=["Saw", "a", "b"])).nominal_makespan == 21
    with pytest.raises(InvalidInput, match=r"longest route \(FLOWTRIM_MAX_OPERATIONS\), got 42"):
        client.bounds(plant(1, 21))
    with pytest.raises(InvalidInput, match=r"FLOWTRIM_MAX_MACHINES\), got 5"):
        client.bounds(plant(1, machines=["Saw", *"abcd"]))


def test_links_count_as_work_on_a_plan(client):
    allowed = plant(1, 11)
    linked = replace(allowed, after=[[()] * 11, [("J1",)] + [()] * 10])
    assert client.compress(allowed, allowed.job_ids, budget=0).makespan == 12
    with pytest.raises(InvalidInput, match=r"links .*MAX_COMPRESS_OPERATIONS.*previous.*got 13"):
        client.compress(linked, linked.job_ids, budget=0)


def test_progress_gives_a_textbook_shop_the_limits_of_an_order_book(client):
    later = replace(shop(20, 2), now=1)
    with pytest.raises(InvalidInput, match="MAX_COMPRESS_OPERATIONS"):
        client.compress(later, later.job_ids, budget=1)


def test_a_plan_may_be_no_larger_than_an_instance(client):
    plan = flowtrim.solve(shop(21, 2), budget=0)
    for name, ask in (
        ("previous", lambda: client.solve(SMALL, budget=0, previous=plan)),
        ("plan", lambda: client.advance(SMALL, plan, 1)),
        ("solution", lambda: client.check(SMALL, plan)),
    ):
        with pytest.raises(InvalidInput, match=rf"^{name}.schedule: .*MAX_OPERATIONS\), got 42"):
            ask()


@pytest.mark.parametrize(
    ("run", "hides"),
    [
        ({"options": {"previous": {"schedule": [{"operations": [{}]}] * 2}}}, False),
        ({"options": {"previous": {"schedule": [{"operations": [{}]}, {}]}}}, True),
        ({"compare_with_plan": {"calendar": {}}}, True),
        ({"order_book": {"jobs": [{"route": [{}]}]}}, True),
    ],
)
def test_what_a_few_bytes_can_make_long_is_kept_off_the_event_loop(run, hides):
    assert hides_work(SubmitBatchRequest(runs=[run]).runs[0]) == hides


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        ([RunRequest(SMALL, budget=0)] * 4, "FLOWTRIM_MAX_BATCH_RUNS"),
        ([RunRequest(SMALL, budget=0, options=Options(time_limit=31))], "FLOWTRIM_MAX_TIME_LIMIT"),
        ([RunRequest(shop(20, 2), curve=CurveGoal(points=43))], "at most 42 points"),
        ([RunRequest(shop(20, 2), quote=QuoteGoal("J1", 6))], "offers: must be at most 5 with"),
    ],
)
def test_a_batch_over_a_limit_is_refused(client, requests, message):
    with pytest.raises(InvalidInput, match=message):
        client.submit(requests)


def test_a_large_message_is_refused(client):
    with pytest.raises(ServiceError, match="larger than max") as raised:
        client.bounds(Instance.from_arrays([[1]], name="x" * 20_000))
    assert raised.value.code == StatusCode.RESOURCE_EXHAUSTED


def test_a_full_queue_refuses_until_there_is_room(client):
    three = [RunRequest(SMALL, budget=0)] * 3
    waiting = client.submit(three)
    with pytest.raises(ServiceError, match="FLOWTRIM_MAX_WAITING_RUNS") as full:
        client.submit(three)
    with pytest.raises(ServiceError, match="has not ended") as not_ended:
        client.delete(waiting.id)
    assert full.value.code == StatusCode.RESOURCE_EXHAUSTED
    assert not_ended.value.code == StatusCode.FAILED_PRECONDITION
    client.cancel(waiting.id)
    assert client.submit(three).queued == 3


@pytest.mark.parametrize(
    ("settings", "seconds"), [({}, 30), ({"default_time_limit": 5}, 5), ({"max_time_limit": 2}, 2)]
)
def test_a_run_without_a_time_limit_gets_the_default(settings, seconds):
    batch = SubmitBatchRequest(runs=[{"instance": instance_to_proto(SMALL), "budget": 0}])
    (run,) = admit_batch(Settings(**settings), batch).runs
    assert type(batch.runs[0]).FromString(run.request).options.time_limit == seconds
