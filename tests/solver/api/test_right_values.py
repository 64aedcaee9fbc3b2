"""Questions that release 1.1 answered wrongly, each with its right value."""

import math
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from pytest import approx  # noqa: PT013

import flowtrim
from flowtrim import Changeover, Instance, Stop
from tests.solver.shops import saved

FRIDAY_CLOSING = datetime(2027, 3, 12, 13, tzinfo=UTC)
MONDAY_OPENING = datetime(2027, 3, 15, 5, tzinfo=UTC)


def book(name):
    return saved(f"wrong-answers/{name}")


@pytest.mark.parametrize(
    ("name", "makespan"),
    [("bounds-crash-ready-and-dates", 77), ("bounds-makespan-ignores-ready-time", 38)],
)
def test_ready_times_count_when_the_only_other_rules_are_dates(name, makespan):
    found = flowtrim.bounds(book(name))
    assert found.compressed_makespan == found.nominal_makespan == makespan
    assert found.compressed_lower_bound == found.nominal_lower_bound == makespan
    assert [point.deadline for point in flowtrim.curve(book(name)).points] == [makespan]


def test_a_huge_stop_that_is_never_met_hides_no_lateness():
    solution = flowtrim.solve(book("huge-unused-time-hides-lateness"))
    assert (solution.status, solution.cost) == ("OPTIMAL", 50)


def test_a_huge_changeover_that_is_never_met_excuses_no_deadline():
    shop = book("huge-unused-time-breaks-deadline")
    assert flowtrim.solve(shop).status == "INFEASIBLE"
    late = flowtrim.solve(replace(shop, deadlines=None), budget=0)
    violation = "job 'A' on 'M2' ends after the job's deadline"
    assert flowtrim.check(shop, late).violations == (violation,)


def test_a_huge_time_that_one_job_meets_excuses_no_other():
    shop = Instance.from_arrays([[2.5], [3.5]], stops=[[Stop(4, 1e15)]])
    solution = flowtrim.compress(shop, ["J1", "J2"], budget=0)
    assert solution.schedule.ends.tolist() == [[2.5], [1e15 + 2]]
    assert not flowtrim.check(replace(shop, deadlines=[2.499, None]), solution)


def test_a_budget_buys_part_of_a_unit_beside_a_huge_changeover():
    never = [[Changeover("J2", "J1", 1e15)]]
    shop = Instance.from_arrays([[10], [10]], [[5], [0]], 7, changeovers=never)
    assert flowtrim.solve(shop, budget=1).makespan == approx(20 - 1 / 7, abs=1e-9)


def test_a_large_book_on_no_grid_keeps_its_cost_beside_a_huge_stop():
    shop = flowtrim.generate("stops", 200, seed=1)
    shop = replace(shop, durations=shop.durations * (1 + math.pi / 1000))
    retired = replace(shop, stops=[(*own, Stop(1e6, 1e15)) for own in shop.stops])
    plain, found = (flowtrim.solve(each, max_iterations=1) for each in (shop, retired))
    assert found.cost == approx(plain.cost, rel=1e-7)


def test_a_plan_with_too_many_digits_is_refused():
    shop = Instance.from_arrays([[math.pi], [math.e]], stops=[[Stop(4, 1e15)]])
    with pytest.raises(flowtrim.InvalidInput, match="too few digits are left"):
        flowtrim.solve(shop, budget=0)


def test_t1_admits_every_plan_that_truly_ends_then():
    first = flowtrim.curve(book("t1-off-grid-with-stops"), points=2).points[0]
    assert (first.status, first.cost) == ("OPTIMAL", 0)


def test_work_on_no_grid_starts_when_its_machine_resumes():
    schedule = flowtrim.solve(book("start-at-a-stops-start-off-grid"), budget=0).schedule
    assert schedule.starts[0, 0] == 6
    assert schedule.start_at[0, 0] == datetime(2027, 3, 12, 5, tzinfo=UTC)


def test_an_operation_of_no_length_is_not_dated_before_its_release():
    shop = book("zero-length-dated-before-release")
    solution = flowtrim.solve(shop, budget=0)
    assert solution.schedule.start_at[0, 0] == solution.schedule.end_at[0, 0] == MONDAY_OPENING
    assert flowtrim.check(shop, solution)
    solution.schedule.start_at[0, 0] = solution.schedule.end_at[0, 0] = FRIDAY_CLOSING
    (violation,) = flowtrim.check(shop, solution).violations
    assert violation == "job 'A' on 'M1' has a start_at before the job is released"


@pytest.mark.parametrize(
    ("held_by", "date"),
    [
        ({"release_at": None, "durations": [[8, 0]]}, FRIDAY_CLOSING),
        ({}, MONDAY_OPENING),
        ({"release_at": None, "ready_times": [8, 0]}, MONDAY_OPENING),
        ({"release_at": None, "durations": [[7, 0]], "stops": [[], [(6, 8)]]}, MONDAY_OPENING),
    ],
)
def test_a_last_operation_of_no_length_waits_only_for_what_holds_it(held_by, date):
    shop = replace(book("zero-length-dated-before-release"), **{"durations": [[0, 0]]} | held_by)
    solution = flowtrim.solve(shop, budget=0)
    assert solution.schedule.start_at[0, 1] == solution.finish_at == date
    assert flowtrim.check(shop, solution)


def test_the_checker_sees_an_end_before_its_start_across_a_stop():
    shop = Instance.from_arrays([[0]], stops=[[Stop(2, 9)]])
    document = {"schedule": [{"jobId": "J1", "operations": [{"start": 9, "end": 2}]}]}
    assert flowtrim.check(shop, document).violations == ("job 'J1' on 'M1' ends before it starts",)


@pytest.mark.parametrize("stop", [{"time_limit": 1e-6}, {"should_stop": lambda: True}])
def test_an_early_stop_does_not_make_the_present_sequence_feasible(stop, counted_time):
    shop = book("comparison-feasible-when-stopped")
    present = flowtrim.solve(shop, budget=0, compare_with=["B", "A"], **stop).comparison
    assert (present.feasible, present.lower_bound) == (False, None)


def test_the_earliest_finish_of_a_sequence_that_misses_a_deadline():
    ids = ["J5", "J2", "J3", "J4", "J6", "J1"]
    shop = book("comparison-earliest-finish")
    solution = flowtrim.solve(shop, budget=97, compare_with=ids, max_iterations=1)
    assert solution.comparison.earliest_finish == 453


def test_two_hundred_tight_deadlines_that_a_plan_meets_get_a_plan():
    shop = book("unknown-though-planted")
    solution = flowtrim.solve(shop, max_iterations=200)
    assert solution.status == "OPTIMAL"
    assert flowtrim.check(shop, solution)
