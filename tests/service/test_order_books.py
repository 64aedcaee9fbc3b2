"""Order books as callers in other languages send them, and fields that the service lacks."""

import asyncio
from threading import Event, current_thread, main_thread

import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from flowtrim import Fault
from flowtrim_api.convert import instance_to_proto
from flowtrim_api.errors import error_from_rpc
from flowtrim_api.v1 import planner_service_pb2 as planner
from flowtrim_api.v1 import run_service_pb2 as runs
from flowtrim_service.admission import admit_batch
from flowtrim_service.calls import Call, Encoding
from flowtrim_service.planner import Planner
from flowtrim_service.settings import Settings
from flowtrim_service.subprocesses import Subprocesses
from tests.sample_runs import BOOK, BOOK_COST, DATED, FIELD_99, MONDAY, NEWER_SHOPS, SMALL
from tests.service.harness import refusal

PLAIN, ORDERS = instance_to_proto(SMALL), instance_to_proto(BOOK)
METHODS = [
    method
    for module in (planner, runs)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
]


def faults(call, request):
    error = refusal(call, request)
    assert error.code() == StatusCode.INVALID_ARGUMENT
    return error_from_rpc(error).faults


def test_an_order_book_may_come_in_either_field_but_not_both(stubs):
    def request(**fields):
        return planner.CompressSequenceRequest(sequence=["J2", "J1"], **fields)

    for field in ("instance", "order_book"):
        assert stubs.planner.CompressSequence(request(**{field: ORDERS})).solution.cost == BOOK_COST
    (fault,) = faults(stubs.planner.CompressSequence, request(instance=PLAIN, order_book=ORDERS))
    assert fault.field == "order_book"


def test_the_format_follows_from_the_fields_used_wherever_they_are_sent():
    sent = [{field: shop} for shop in (PLAIN, ORDERS) for field in ("instance", "order_book")]
    batch = runs.SubmitBatchRequest(runs=[{**each, "deadline": 20} for each in sent])

    admitted = admit_batch(Settings(), batch)

    assert admitted.formats == [1, 1, 2, 2]
    stored = [runs.RunRequest.FromString(run.request) for run in admitted.runs]
    assert [run.instance for run in stored] == [PLAIN, PLAIN, ORDERS, ORDERS]


def test_calendars_modes_and_stops_are_kept_from_released_workers():
    sent = [{"instance": instance_to_proto(shop), "deadline": 20} for shop in NEWER_SHOPS]
    assert admit_batch(Settings(), runs.SubmitBatchRequest(runs=sent)).formats == [2, 2, 2]


def test_a_date_that_cannot_be_the_goal_is_refused(stubs):
    dated = {"instance": instance_to_proto(DATED), "deadline_at": MONDAY}
    sent = [
        {"instance": PLAIN, "deadline_at": MONDAY, "budget": 1},
        {**dated, "deadline": 10},
        {**dated, "deadline_at": {"seconds": 2**60}},
        {**dated, "budget": 1},
        {**dated, "curve": {}},
    ]
    found = faults(stubs.runs.SubmitBatch, runs.SubmitBatchRequest(runs=sent))
    assert [fault.field.partition(".")[2] for fault in found] == [
        *["deadline_at"] * 3,
        "budget",
        "curve",
    ]
    (fault,) = faults(
        stubs.planner.GetBounds, planner.GetBoundsRequest(instance=PLAIN, deadline_at=MONDAY)
    )
    assert fault.rule == "needs a calendar on the instance"


def test_a_fault_has_its_field_job_and_rule(stubs):
    batch = runs.SubmitBatchRequest(runs=[{"order_book": ORDERS}] * 2 + [{"instance": PLAIN}])
    batch.runs[0].order_book.jobs[1].ClearField("due_time")
    batch.runs[1].options.method = "METHOD_PAPER"

    undated, *paper, goal = faults(stubs.runs.SubmitBatch, batch)

    assert undated == Fault("runs[0].jobs[1].tardiness_cost", "needs a due_time", "100", "J2")
    assert {fault.field for fault in paper} == {"runs[1].method"}
    assert "does not cover changeovers" in paper[-1].rule
    assert goal.field == "runs[2].deadline"


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_rpc_refuses_an_unknown_field(stubs, method):
    stub = getattr(stubs.planner, method.name, None) or getattr(stubs.runs, method.name)
    call = (lambda request: next(stub(request))) if method.server_streaming else stub

    (fault,) = faults(call, GetMessageClass(method.input_type).FromString(FIELD_99))

    assert fault.field == "#99"


@pytest.mark.parametrize("size", [2, 1000], ids=["small", "large"])
def test_unknown_fields_are_named_at_any_depth(stubs, size):
    batch = runs.SubmitBatchRequest(runs=[{"order_book": ORDERS}] * size)
    batch.runs[0].options.MergeFromString(FIELD_99)
    batch.runs[1].order_book.jobs[0].operations[0].price_steps[0].MergeFromString(FIELD_99)

    assert [fault.field for fault in faults(stubs.runs.SubmitBatch, batch)] == [
        "runs[0].options.#99",
        "runs[1].order_book.jobs[0].operations[0].price_steps[0].#99",
    ]


def test_bytes_that_are_no_message_are_bad_input(stubs):
    call = stubs.channel.unary_unary("/flowtrim_api.v1.PlannerService/GetBounds")
    assert [fault.field for fault in faults(call, b"\xff")] == ["request"]


@pytest.mark.parametrize(
    ("shop", "on_the_loop"),
    [(PLAIN, True), (ORDERS, False), *((instance_to_proto(each), False) for each in NEWER_SHOPS)],
)
def test_only_a_textbook_shop_is_answered_on_the_event_loop(shop, on_the_loop, monkeypatch):
    monkeypatch.setattr("flowtrim_service.planner._respond", lambda *_: current_thread())
    ready, body = Event(), planner.GetBoundsRequest(instance=shop).SerializeToString()
    ready.set()
    call = Call("GetBounds", "default", Encoding.PROTOBUF, body)

    thread = asyncio.run(Planner(Settings(), Subprocesses(), ready).answer(call))

    assert (thread is main_thread()) == on_the_loop
