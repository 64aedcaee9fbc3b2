"""Solvers that misbehave, which the real one cannot be made to do."""

import multiprocessing
from threading import Event

import pytest

from flowtrim import Solution, Status
from flowtrim.runtime.compiling import _compiler
from flowtrim_api.v1 import run_service_pb2 as api
from flowtrim_api.v1.model_pb2 import STOP_REASON_TIME_LIMIT
from flowtrim_worker import answers
from flowtrim_worker.attempt import Attempt
from flowtrim_worker.leases import Leases
from flowtrim_worker.scripts import connect

# Run in a process of their own, since a hard stop ends it.
SPAWN = multiprocessing.get_context("spawn")


def hangs(request, earlier, on_progress, should_stop):
    Event().wait()


def answers_then_hangs(request, earlier, on_progress, should_stop):
    on_progress(Solution(status=Status.UNKNOWN, earliest_finish=7))
    Event().wait()


def reads_slowly(request, earlier, on_progress, should_stop):
    Event().wait(0.5)
    return Solution(status=Status.UNKNOWN)


def compiles_slowly(request, earlier, on_progress, should_stop):
    with _compiler._timed():
        Event().wait(1)
    return Solution(status=Status.UNKNOWN)


def raises(request, earlier, on_progress, should_stop):
    raise MemoryError("no room")


def attempt(url, solver, stopping):
    answers.solve = solver
    leases = Leases(connect(url), 600)
    Attempt(leases, leases.claim("slot"), 0.1, lambda: stopping).execute()


@pytest.fixture
def outcome(store, url):
    def run_with(solver, time_limit=0.1, stopping=False, size=0):
        options = api.SolveOptions(time_limit=time_limit)
        request = api.RunRequest(instance={"name": "x" * size}, options=options)
        run_id = store.submit("acme", [request]).runs[0].id
        process = SPAWN.Process(target=attempt, args=(url, solver, stopping), daemon=True)
        process.start()
        process.join(60)
        assert not process.is_alive()
        return store.get_run("acme", run_id)

    return run_with


def test_an_overrun_ends_with_the_best_answer(outcome):
    run = outcome(answers_then_hangs)

    assert run.state == api.RUN_STATE_SUCCEEDED
    assert (run.solution.earliest_finish, run.solution.stop_reason) == (7, STOP_REASON_TIME_LIMIT)


def test_an_overrun_without_an_answer_fails(outcome):
    run = outcome(hangs)

    assert run.state == api.RUN_STATE_FAILED
    assert "overran its time limit" in run.error


def test_reading_a_large_request_is_no_overrun(outcome):
    assert outcome(reads_slowly, size=10_000_000).state == api.RUN_STATE_SUCCEEDED


def test_a_run_is_handed_back_even_if_its_solver_will_not_stop(outcome):
    run = outcome(answers_then_hangs, time_limit=600, stopping=True)

    assert (run.state, run.solution.earliest_finish) == (api.RUN_STATE_QUEUED, 7)


@pytest.mark.parametrize(("spent", "left"), [(0, 10), (4, 6), (25, 1)])
def test_a_retry_gets_the_time_that_is_left(store, leases, monkeypatch, spent, left):
    def uses_its_time(request, *_):
        return Solution(status=Status.UNKNOWN, solve_seconds=request.options.time_limit)

    monkeypatch.setattr(answers, "solve", uses_its_time)
    (run,) = store.submit("acme", [api.RunRequest(options={"time_limit": 10})]).runs
    leases.release(leases.claim("slot"), "queued", None, seconds=spent)

    Attempt(leases, leases.claim("slot"), 30, lambda: False).execute()

    assert store.get_run("acme", run.id).solution.solve_seconds == spent + left


def test_an_error_fails_the_run_at_once(outcome):
    run = outcome(raises)

    assert (run.state, run.attempts, run.error) == (api.RUN_STATE_FAILED, 1, "MemoryError: no room")


def test_compiling_is_not_an_overrun(store, url):
    request = api.RunRequest(options=api.SolveOptions(time_limit=0.4))
    run_id = store.submit("acme", [request]).runs[0].id
    process = SPAWN.Process(target=attempt, args=(url, compiles_slowly, False), daemon=True)
    process.start()
    process.join()

    run = store.get_run("acme", run_id)
    assert (run.state, run.HasField("compiling")) == (api.RUN_STATE_SUCCEEDED, False)
