import math

import pytest
from grpc import StatusCode

import flowtrim
from flowtrim import InvalidInput
from flowtrim_api import convert
from flowtrim_api.errors import error_from_rpc
from flowtrim_api.v1 import planner_service_pb2 as messages
from tests.sample_runs import SMALL, SMALL_COST
from tests.service.harness import refusal

SHOP = convert.instance_to_proto(SMALL)


def test_an_impossible_deadline_is_an_answer(stubs):
    request = messages.CompressSequenceRequest(instance=SHOP, sequence=["J2", "J1"], deadline=0)
    solution = convert.solution_from_proto(stubs.planner.CompressSequence(request).solution)
    assert (solution.status, solution.earliest_finish) == ("INFEASIBLE", 12)


def test_a_budget_of_zero_is_a_goal(stubs):
    request = messages.CompressSequenceRequest(instance=SHOP, sequence=["J2", "J1"], budget=0)
    assert stubs.planner.CompressSequence(request).solution.makespan == 16


@pytest.mark.parametrize(
    "arguments",
    [
        {"sequence": ["J1", "J2"]},
        {"sequence": ["J1", "J2"], "deadline": 14.0, "budget": 1.0},
        {"sequence": ["J1", "J2"], "deadline": math.nan},
        {"sequence": ["J1", "J1", "J9"], "budget": -1.0},
    ],
)
def test_bad_input_gets_the_librarys_error(stubs, arguments):
    with pytest.raises(InvalidInput) as expected:
        flowtrim.compress(SMALL, **arguments)
    request = messages.CompressSequenceRequest(instance=SHOP, **arguments)
    error = refusal(stubs.planner.CompressSequence, request)
    assert error.code() == StatusCode.INVALID_ARGUMENT
    assert error_from_rpc(error).faults == expected.value.faults


@pytest.mark.parametrize("name", ["J", "注" * 3000])
def test_a_thousand_faults_still_arrive_as_invalid_argument(stubs, name):
    jobs = [{"id": f"{name}{n}", "operations": [{"duration": math.inf}]} for n in range(1000)]
    error = refusal(stubs.planner.GetBounds, messages.GetBoundsRequest(instance={"jobs": jobs}))
    assert error.code() == StatusCode.INVALID_ARGUMENT
    assert "jobs[0].operations[0].duration" in error.details()
    invalid = error_from_rpc(error)
    assert len(invalid.faults) + invalid.omitted == 1000


def test_check_validates_an_instance_alone(stubs):
    assert stubs.planner.CheckSchedule(messages.CheckScheduleRequest(instance=SHOP)).verdict.valid
    error = refusal(stubs.planner.CheckSchedule, messages.CheckScheduleRequest())
    assert "must hold at least one job" in error.details()


def test_check_prices_a_callers_own_schedule(stubs):
    schedule = [
        {"job_id": "J2", "operations": [{"end": 2}, {"start": 2, "end": 4}]},
        {
            "job_id": "J1",
            "operations": [{"start": 2, "end": 9, "compression": 2}, {"start": 9, "end": 14}],
        },
    ]
    request = messages.CheckScheduleRequest(instance=SHOP, solution={"schedule": schedule})
    verdict = stubs.planner.CheckSchedule(request).verdict
    assert (verdict.valid, verdict.cost, verdict.makespan) == (True, SMALL_COST, 14)
    request.solution.schedule[1].operations[1].start = math.nan
    assert not stubs.planner.CheckSchedule(request).verdict.valid


PLAN = {"schedule": [{"job_id": each, "operations": [{}, {}]} for each in SMALL.job_ids]}


@pytest.mark.parametrize(
    ("rpc", "fields", "fault"),
    [
        ("AdvanceInstance", {"now": 1}, "plan: is missing"),
        ("AdvanceInstance", {"plan": PLAN}, "now: must be given"),
        ("AdvanceInstance", {"plan": PLAN, "now": 0, "now_at": {}}, "now: must be given"),
        ("AdvanceInstance", {"plan": PLAN, "now": math.nan}, "now: must be a finite number"),
        ("AdvanceInstance", {"plan": {"schedule": [{}]}, "now": 1}, "plan.machines: must list"),
        ("CompressSequence", {"plan": {}, "budget": 0}, "plan: must have a schedule"),
        ("GetSequenceCurve", {"plan": PLAN, "sequence": ["J1"]}, "plan: cannot be given with"),
    ],
)
def test_a_plan_or_moment_that_is_missing_or_doubled_is_refused(stubs, rpc, fields, fault):
    request = getattr(messages, f"{rpc}Request")(instance=SHOP, **fields)
    assert refusal(getattr(stubs.planner, rpc), request).details().startswith(fault)
