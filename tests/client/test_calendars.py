"""Dated goals and answers, modes and stops, through the real service."""

from dataclasses import replace
from datetime import timedelta

import pytest

import flowtrim
from flowtrim import InvalidInput, Status, StopReason
from flowtrim_client import CurveGoal, RunRequest
from tests.client.answers import timeless
from tests.sample_runs import DATED, DATED_COST, MONDAY, SMALL

IDS = ["J2", "J1"]
OVER_AT_ONCE = 1e-9
"""A time limit that has passed before the search begins, on any computer."""
VERBS = {
    "bounds": lambda api, shop, **goal: api.bounds(shop, **goal),
    "compress": lambda api, shop, **goal: api.compress(shop, IDS, **goal),
    "solve": lambda api, shop, **goal: api.solve(shop, **goal),
}


@pytest.mark.parametrize("verb", ["compress", "solve"])
def test_a_dated_goal_gets_a_dated_answer_with_its_modes(client, verb):
    solution = VERBS[verb](client, DATED, deadline_at=MONDAY)

    assert (solution.status, solution.cost, solution.deadline) == (Status.OPTIMAL, DATED_COST, 10)
    assert (solution.finish_at, solution.calendar) == (MONDAY, DATED.calendar)
    assert list(solution.schedule.modes[solution.sequence.index("J1")]) == ["fast", ""]
    local = VERBS[verb](flowtrim, DATED, deadline_at=MONDAY)
    assert timeless(solution) == timeless(local)
    assert client.check(DATED, solution).valid


def test_bounds_judges_a_date(client):
    too_soon = MONDAY - timedelta(hours=2)
    assert client.bounds(DATED, deadline_at=MONDAY).feasibility == Status.FEASIBLE
    assert client.bounds(DATED, deadline_at=too_soon).feasibility == Status.INFEASIBLE


def test_machines_shifts_and_dated_jobs_arrive_whole(client):
    book = replace(
        DATED,
        shifts=[[(("FRI", "MON"), "09:00", "15:00")], []],
        due_at=[MONDAY, None],
        tardiness_costs=[5, 0],
    )
    for ask in (lambda api: api.solve(book), lambda api: api.curve(book, points=3)):
        assert timeless(ask(client)) == timeless(ask(flowtrim))


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize(
    ("shop", "goal"),
    [
        (SMALL, {"deadline_at": MONDAY}),
        (DATED, {"deadline_at": MONDAY, "deadline": 10}),
        (DATED, {"deadline_at": MONDAY.replace(tzinfo=None)}),
        (DATED, {"deadline_at": "Monday"}),
    ],
)
def test_a_bad_date_gets_the_librarys_error(client, verb, shop, goal):
    with pytest.raises(InvalidInput) as local:
        VERBS[verb](flowtrim, shop, **goal)
    with pytest.raises(InvalidInput, match=r"^deadline_at") as remote:
        VERBS[verb](client, shop, **goal)
    assert remote.value.faults == local.value.faults


def test_a_curve_takes_no_date():
    with pytest.raises(InvalidInput, match=r"^curve"):
        RunRequest(DATED, curve=CurveGoal(), deadline_at=MONDAY)


def test_pricing_that_runs_out_of_time_gives_a_bound_and_more_time_needs_a_run(client):
    book = flowtrim.generate("modes", 200, seed=1, machines=5)

    solution = client.compress(book, book.job_ids, time_limit=OVER_AT_ONCE)

    assert (solution.status, solution.stop_reason) == (Status.FEASIBLE, StopReason.TIME_LIMIT)
    assert solution.lower_bound < solution.cost
    assert flowtrim.check(book, solution)
    with pytest.raises(InvalidInput, match=r"^time_limit: must be at most 3 s.*submit a run"):
        client.compress(book, book.job_ids, time_limit=4)


@pytest.mark.parametrize("without", ["modes", "stops"])
def test_a_sequence_curve_is_refused_where_the_cost_jumps(client, without):
    with pytest.raises(InvalidInput, match=r"modes or stops.*fixed_prefix"):
        client.sequence_curve(replace(DATED, **{without: None}), IDS)
