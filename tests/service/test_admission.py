from dataclasses import replace

import numpy as np
import pytest
from grpc import StatusCode

from flowtrim import Instance, InvalidInput
from flowtrim_api.convert import instance_to_proto
from flowtrim_api.v1.run_service_pb2 import SubmitBatchRequest
from flowtrim_client import Client, CurveGoal, Options, RunRequest, ServiceError
from flowtrim_service.admission import admit_batch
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


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        ([RunRequest(SMALL, budget=0)] * 4, "FLOWTRIM_MAX_BATCH_RUNS"),
        ([RunRequest(SMALL, budget=0, options=Options(time_limit=31))], "FLOWTRIM_MAX_TIME_LIMIT"),
        ([RunRequest(shop(20, 2), curve=CurveGoal(points=43))], "at most 42 points"),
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
