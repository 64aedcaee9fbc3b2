"""Every verb with an order book, against the real service and against one that drops its fields."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import grpc
import pytest
from google.protobuf import descriptor_pb2, message_factory

import flowtrim
from flowtrim import Status, StopReason
from flowtrim_client import Client, RunRequest, ServiceError
from tests.client.answers import timeless
from tests.sample_runs import (
    BOOK,
    BOOK_COST,
    DATED,
    MONDAY,
    NEWER_SHOPS,
    SMALL,
    SMALL_COST,
    format_3_calls,
    quick,
    slow_book,
)

IDS = ["J2", "J1"]
EVERY_FIELD = replace(
    flowtrim.Instance.from_arrays(
        [[4, 3, 2], [2, 0, 5], [3, 3, 3]], [[2, 0, 1]] * 3, [[1, 0, 2]] * 3
    ),
    release_times=[0, 1, 2.5],
    due_times=[9, 8, None],
    tardiness_costs=[3, 2, 0],
    deadlines=[None, None, 30],
    families=["a", "b", "a"],
    price_steps=[[[(1, 4)], [], []]] * 3,
    min_waits=[[1, 0, 0]] * 3,
    max_waits=[[None, 0, None]] * 3,
    skipped=[[0, 0, 0], [0, 1, 0], [0, 0, 0]],
    changeovers=[[("", "", 1, 2)], [], [("b", "a", 2, 0)]],
    initial_families=["b", "", ""],
)


def test_each_verb_gives_the_librarys_answer(client):
    book, ids = EVERY_FIELD, EVERY_FIELD.job_ids
    solution = flowtrim.solve(book)
    for ask in (
        lambda api: api.bounds(book, deadline=20, fixed_prefix=["J3"]),
        lambda api: api.compress(book, ids),
        lambda api: api.compress(book, ids, deadline=19),
        lambda api: api.compress(book, ids, budget=0),
        lambda api: api.sequence_curve(book, ids),
        lambda api: api.check(book, solution),
        lambda api: api.check(replace(book, release_times=[5, 5, 5]), solution),
        lambda api: api.solve(book, compare_with=ids),
        lambda api: api.solve(book, deadline=19, start_from=["gone", "J3"], method="heuristic"),
        lambda api: api.solve(book, budget=solution.cost + 5, fixed_prefix=solution.sequence[:1]),
        lambda api: api.curve(book, points=3),
    ):
        assert timeless(ask(client)) == timeless(ask(flowtrim))


def test_a_run_needs_no_goal(client):
    solution = client.solve(BOOK)
    assert (solution.status, solution.cost) == (Status.OPTIMAL, BOOK_COST)
    assert (solution.compression_cost, solution.changeover_cost) == (7, 2)


def test_a_budget_may_be_too_small(client):
    solution = client.solve(BOOK, budget=BOOK_COST - 1)
    assert (solution.status, solution.schedule) == (Status.INFEASIBLE, None)


def test_missed_deadlines_are_named(client):
    book = replace(BOOK, deadlines=[None, 3])
    for solution in (client.solve(book), client.solve(book, budget=99)):
        assert solution.status == Status.INFEASIBLE
        assert [(each.job_id, each.shortfall) for each in solution.missed_deadlines] == [("J2", 1)]


def test_a_budget_stopped_early_may_be_unknown(client):
    book = slow_book().instance
    reached = flowtrim.solve(book, max_iterations=1)
    solution = client.solve(book, budget=reached.cost / 2, max_iterations=1)
    assert (solution.status, solution.schedule) == (Status.UNKNOWN, None)


def test_a_cancel_keeps_the_best_that_progress_showed(client):
    book, seen = slow_book().instance, []
    solution = client.solve(
        book,
        time_limit=600,
        on_progress=seen.append,
        should_stop=lambda: any(each.schedule for each in seen),
    )
    assert solution.stop_reason == StopReason.CANCELLED
    assert 0 < solution.tardiness_cost <= solution.cost <= seen[-1].cost
    assert flowtrim.check(book, solution)


class _ReleasedView(grpc.GenericRpcHandler):
    """Passes on to a real service what release 1.0 would see of each request."""

    def __init__(self, channel):
        image = (Path(__file__).parents[1] / "release" / "format_1" / "protos.binpb").read_bytes()
        files = descriptor_pb2.FileDescriptorSet.FromString(image).file
        self._messages, self._channel = message_factory.GetMessages(files), channel
        self.calls = 0

    def service(self, details):
        kind = self._messages[f"flowtrim_api.v1.{details.method.rpartition('/')[2]}Request"]

        def forward(request, context):
            self.calls += 1
            request.DiscardUnknownFields()
            try:
                return self._channel.unary_unary(details.method)(request.SerializeToString())
            except grpc.RpcError as error:
                context.set_trailing_metadata(error.trailing_metadata())
                context.abort(error.code(), error.details())

        return grpc.unary_unary_rpc_method_handler(forward, kind.FromString)


@pytest.fixture
def old(server):
    with grpc.insecure_channel(server) as channel, ThreadPoolExecutor(1) as threads:
        view = _ReleasedView(channel)
        front = grpc.server(threads, [view])
        port = front.add_insecure_port("127.0.0.1:0")
        front.start()
        with Client(f"127.0.0.1:{port}") as view.client:
            yield view
        front.stop(0).wait()


def test_an_old_service_is_noticed_and_queues_nothing(old, client):
    before = [batch.id for batch in client.list_batches()]
    for ask in (
        lambda api: api.bounds(BOOK),
        lambda api: api.compress(BOOK, IDS, deadline=20),
        lambda api: api.sequence_curve(BOOK, IDS),
        lambda api: api.check(BOOK, flowtrim.solve(SMALL, deadline=20)),
        lambda api: api.solve(BOOK),
        lambda api: api.curve(BOOK),
        lambda api: api.submit([quick(), RunRequest(BOOK, deadline=20)]),
        lambda api: api.bounds(DATED, deadline_at=MONDAY),
        lambda api: api.compress(DATED, IDS, deadline_at=MONDAY),
        lambda api: api.solve(DATED, deadline_at=MONDAY),
        *(lambda api, shop=shop: api.solve(shop, deadline=20) for shop in NEWER_SHOPS),
    ):
        with pytest.raises(ServiceError, match="too old for order books") as raised:
            ask(old.client)
        assert raised.value.code == grpc.StatusCode.UNIMPLEMENTED
    assert [batch.id for batch in client.list_batches()] == before


def test_an_old_service_answers_nothing_of_format_3(old):
    for ask in format_3_calls(old.client):
        with pytest.raises(ServiceError, match=r"too old for .* replanning"):
            ask()


def test_a_plain_instance_takes_one_call_to_an_old_service(old):
    assert old.client.compress(SMALL, ["J1", "J2"], deadline=14).cost == SMALL_COST
    assert old.calls == 1
