"""Shops with routes or progress whose right answers can be worked out on paper."""

import math

import pytest

import flowtrim
from flowtrim import (
    Alternative,
    Changeover,
    Instance,
    Job,
    Machine,
    Mode,
    Operation,
    OperationProgress,
    OperationState,
    PriceStep,
    Stop,
)

both_forms = pytest.mark.parametrize("has_routes", [False, True], ids=["line", "routes"])


def done(end):
    return OperationProgress(OperationState.DONE, end=end)


def one_job(progress, has_routes):
    """At 10. It was due at 4, and pays 1 for each unit after that."""
    operations = [Operation(duration=1, progress=each) for each in progress]
    job = Job("A", operations=operations, due_time=4, tardiness_cost=1)
    line = Instance.from_jobs([job], now=10)
    return line.with_routes() if has_routes else line


@both_forms
@pytest.mark.parametrize("remaining", [0, 2])
def test_a_job_is_open_while_any_of_its_operations_runs(remaining, has_routes):
    running = OperationProgress(OperationState.RUNNING, remaining=remaining)
    solution = flowtrim.solve(one_job([running, done(3)], has_routes), max_iterations=50)
    assert (solution.status, solution.cost) == ("OPTIMAL", 6 + remaining)
    assert solution.makespan == 10 + remaining


@both_forms
def test_a_job_whose_operations_were_done_out_of_order(has_routes):
    solution = flowtrim.solve(one_job([done(7), done(5)], has_routes), max_iterations=50)
    assert (solution.status, solution.cost, solution.makespan) == ("OPTIMAL", 0, 7)


@both_forms
def test_a_quote_for_a_job_without_which_there_is_no_plan(has_routes):
    """From black to white takes 9, but by way of grey nothing."""
    mixer = Machine("Mixer", initial_family="black", changeovers=[Changeover("black", "white", 9)])
    jobs = [Job(name, operations=[Operation(duration=2)], deadline=5) for name in ("grey", "white")]
    line = Instance.from_jobs(jobs, [mixer])
    shop = line.with_routes() if has_routes else line
    (offer,) = flowtrim.quote(shop, "grey", max_iterations=50).offers
    assert (offer.finish, offer.solution.makespan) == (2, 4)
    assert flowtrim.quote(shop, "grey", deadline=3, max_iterations=50).status == "INFEASIBLE"


@pytest.mark.parametrize("never", [1e9, 1e15])
@pytest.mark.parametrize("kind", ["alternative", "price steps", "modes"])
@pytest.mark.parametrize("count", [3, 4, 5])
def test_a_way_that_takes_for_ever_even_at_its_shortest(never, kind, count):
    """It must not cost the other times the digits that an exact deadline needs."""
    usable = {"alternatives": [Alternative("Saw", math.pi)]}
    operation = {
        "alternative": Operation("Saw", math.pi, alternatives=[Alternative("Old", never, 0, 2, 1)]),
        "price steps": Operation(
            "Old", never, max_compression=2, price_steps=[PriceStep(1, 1)], **usable
        ),
        "modes": Operation("Old", never, modes=[Mode("fast", never / 2, 1)], **usable),
    }[kind]
    route = [operation, *[Operation("Saw", math.e)] * count]
    shop = Instance.from_jobs([Job("A", route)], ["Saw", "Old"])
    finish = math.pi + count * math.e
    solution = flowtrim.solve(shop, deadline=finish, max_iterations=50)
    assert (solution.status, solution.makespan) == ("OPTIMAL", pytest.approx(finish, rel=1e-12))


def test_a_later_stop_does_not_keep_a_mode_from_being_proved():
    """The mode costs 10 and ends the job in time. Without it the job is 1 late, which costs 11."""
    operation = Operation("Saw", 9, modes=[Mode("fast", 4, 10)])
    job = Job("A", [operation], due_time=8, tardiness_cost=11)
    other = Job("B", [Operation("Saw", 2)])
    shop = Instance.from_jobs([job, other], [Machine("Saw", stops=[Stop(10, 20)])])
    solution = flowtrim.solve(shop, max_iterations=400)
    assert (solution.status, solution.cost) == ("OPTIMAL", 10)


def test_a_priority_list_that_no_timetable_fits():
    """The changeover between a job's two operations is longer than it may wait."""
    oven = Machine("Oven", changeovers=[Changeover("A", "A", 2)])
    job = Job("A", [Operation("Oven", 9, max_wait=0), Operation("Oven", 1)])
    solution = flowtrim.compress(Instance.from_jobs([job], [oven]), ["A"], deadline=1000)
    assert solution.status == "INFEASIBLE"
