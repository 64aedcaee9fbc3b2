import uuid

import pytest
from grpc import StatusCode

from flowtrim_api import convert
from flowtrim_api.errors import error_from_rpc
from flowtrim_api.v1 import run_service_pb2 as messages
from tests.sample_runs import SMALL, SMALL_COST
from tests.service.harness import refusal

RUN = {"instance": convert.instance_to_proto(SMALL), "deadline": 14}


def submit(stubs, runs, request_id=""):
    request = messages.SubmitBatchRequest(runs=runs, request_id=request_id)
    return stubs.runs.SubmitBatch(request).batch


def watch(stubs, batch_id, token=""):
    request = messages.WatchBatchRequest(batch_id=batch_id, resume_token=token)
    return list(stubs.runs.WatchBatch(request, timeout=90))


def test_a_batch_from_submit_to_delete(stubs):
    batch = submit(stubs, [{**RUN, "label": label} for label in "abc"])
    last = watch(stubs, batch.id)[-1]
    assert last.batch.succeeded == 3
    assert [len(each.batch.runs) for each in watch(stubs, batch.id)] == [3]
    assert [len(each.batch.runs) for each in watch(stubs, batch.id, last.resume_token)] == [0]

    request = messages.GetBatchRequest(batch_id=batch.id, page_size=2)
    first = stubs.runs.GetBatch(request)
    request.page_token = first.next_page_token
    runs = [*first.batch.runs, *stubs.runs.GetBatch(request).batch.runs]
    assert [run.label for run in runs] == list("abc")
    assert not any(run.HasField("solution") for run in runs)

    get_run = messages.GetRunRequest(run_id=runs[2].id)
    assert stubs.runs.GetRun(get_run).run.solution.cost == SMALL_COST
    stubs.runs.DeleteBatch(messages.DeleteBatchRequest(batch_id=batch.id))
    assert refusal(stubs.runs.GetRun, get_run).code() == StatusCode.NOT_FOUND


def test_one_bad_run_queues_nothing_and_every_fault_is_named(stubs):
    def newest():
        return [b.id for b in stubs.runs.ListBatches(messages.ListBatchesRequest()).batches]

    before = newest()
    runs = [
        RUN,
        {**RUN, "budget": 1},
        {**RUN, "curve": {}},
        {**RUN, "options": {"fixed_prefix": ["J9"], "time_limit": -1}},
        {"instance": RUN["instance"], "curve": {"points": 0}},
        {"instance": {"jobs": [{"operations": [{"duration": -1}]}]}, "deadline": 1},
        {**RUN, "label": "x" * 201},
        RUN,
    ]
    error = refusal(stubs.runs.SubmitBatch, messages.SubmitBatchRequest(runs=runs))
    assert [fault.field for fault in error_from_rpc(error).faults] == [
        "runs[1].budget",
        "runs[2].curve",
        "runs[3].time_limit",
        "runs[3].fixed_prefix[0]",
        "runs[4].points",
        "runs[5].jobs[0].operations[0].duration",
        "runs[6].label",
    ]
    assert newest() == before


def test_faults_beyond_twenty_are_counted_across_runs(stubs):
    request = messages.SubmitBatchRequest(runs=[{**RUN, "deadline": -1}] * 50)
    invalid = error_from_rpc(refusal(stubs.runs.SubmitBatch, request))
    assert (len(invalid.faults), invalid.omitted) == (20, 30)


def test_a_request_id_stands_for_one_content(stubs):
    request_id = uuid.uuid4().hex
    assert submit(stubs, [RUN], request_id).id == submit(stubs, [RUN], request_id).id
    other = messages.SubmitBatchRequest(runs=[RUN, RUN], request_id=request_id)
    assert refusal(stubs.runs.SubmitBatch, other).code() == StatusCode.ALREADY_EXISTS


@pytest.mark.parametrize(
    ("method", "fields", "code"),
    [
        ("SubmitBatch", {}, StatusCode.INVALID_ARGUMENT),
        ("ListBatches", {"page_token": "next"}, StatusCode.INVALID_ARGUMENT),
        ("GetBatch", {"batch_id": "0" * 16}, StatusCode.NOT_FOUND),
        ("GetRun", {}, StatusCode.NOT_FOUND),
        ("CancelRun", {"run_id": "*"}, StatusCode.NOT_FOUND),
        ("CancelBatch", {"batch_id": "0" * 16}, StatusCode.NOT_FOUND),
        ("DeleteBatch", {"batch_id": "week 12"}, StatusCode.NOT_FOUND),
    ],
)
def test_refusals_have_their_codes(stubs, method, fields, code):
    request = getattr(messages, f"{method}Request")(**fields)
    assert refusal(getattr(stubs.runs, method), request).code() == code


def test_watching_an_unknown_batch_is_refused(stubs):
    assert refusal(lambda batch_id: watch(stubs, batch_id), "0" * 16).code() == StatusCode.NOT_FOUND
