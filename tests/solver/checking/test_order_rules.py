"""The checker catches a breach of each rule of an order book."""

from dataclasses import replace

import numpy as np
import pytest

import flowtrim
from flowtrim import Changeover, Instance, PriceStep, Schedule, Solution, Status

BOOK = Instance.from_arrays(
    [[4, 0, 3], [2, 5, 1]],
    [[3, 0, 0], [0, 0, 0]],
    [[1, 0, 0], [0, 0, 0]],
    skipped=[[False, True, False], [False, False, False]],
    release_times=[2, 0],
    due_times=[6, None],
    tardiness_costs=[10, 0],
    deadlines=[None, 15],
    families=["red", "blue"],
    price_steps=[[[PriceStep(1, 4)], [], []], [[], [], []]],
    min_waits=[[1, 0, 0], [0, 0, 0]],
    max_waits=[[2, None, None], [None, 0, None]],
    changeovers=[[Changeover("red", "blue", 3, 7)], [], [Changeover("", "red", 5, 2)]],
    initial_families=["", "", "blue"],
)
SCHEDULE = Schedule(
    ("J1", "J2"),
    starts=np.array([[2.0, 4, 5], [7, 9, 14]]),
    ends=np.array([[4.0, 4, 8], [9, 14, 15]]),
    compressions=np.array([[2.0, 0, 0], [0, 0, 0]]),
    slacks=np.zeros((2, 3)),
    skipped=BOOK.skipped,
)
PARTS = {"compression_cost": 5, "tardiness_cost": 20, "changeover_cost": 9}
SOLUTION = Solution(status=Status.FEASIBLE, schedule=SCHEDULE, cost=34, makespan=15, **PARTS)


def test_a_schedule_worked_out_on_paper_passes():
    verdict = flowtrim.check(BOOK, SOLUTION)
    assert (verdict.violations, verdict.cost, verdict.makespan) == ((), 34, 15)


@pytest.mark.parametrize("size", [1, 1e-4])
@pytest.mark.parametrize(
    ("place", "machine", "direction", "rule"),
    [
        (0, 0, -1, "starts before the job is released"),
        (0, 0, 1, "starts before its least wait is over"),
        (0, 2, -1, "starts before the changeover is done"),
        (1, 0, -1, "starts before the changeover is done"),
        (1, 1, -1, "starts before the job has left the previous machine"),
        (1, 1, -1, "starts after its greatest wait is over"),
        (0, 2, 2e4, "starts after its greatest wait is over"),
        (0, 2, 7e4, "starts before the machine is free"),
        (1, 2, 1, "ends after the job's deadline"),
    ],
)
def test_a_moved_operation_breaks_its_rule(place, machine, direction, rule, size):
    move = np.zeros((2, 3))
    move[place, machine] = direction * size
    moved = replace(SCHEDULE, starts=SCHEDULE.starts + move, ends=SCHEDULE.ends + move)
    verdict = flowtrim.check(BOOK, Solution(status=Status.FEASIBLE, schedule=moved))
    assert any(violation.endswith(rule) for violation in verdict.violations)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("error", [0.001, np.nan])
def test_a_wrong_part_of_the_cost_is_caught(part, error):
    (violation,) = flowtrim.check(BOOK, replace(SOLUTION, **{part: PARTS[part] + error})).violations
    assert violation.startswith(f"the {part.replace('_', ' ')} is {PARTS[part]}, not")


def test_a_visit_cannot_be_marked_as_skipped():
    marked = replace(SCHEDULE, skipped=np.array([[False, True, False]] * 2))
    (violation,) = flowtrim.check(BOOK, replace(SOLUTION, schedule=marked)).violations
    assert violation == "job 'J2' on 'M2' is marked as skipped, but the job visits the machine"


def test_an_operation_of_no_duration_still_queues():
    visiting = replace(BOOK, skipped=None, ready_times=[0, 6, 0])
    verdict = flowtrim.check(visiting, replace(SOLUTION, schedule=replace(SCHEDULE, skipped=None)))
    assert "job 'J1' on 'M2' starts before the machine is free" in verdict.violations
