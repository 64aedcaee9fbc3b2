"""Limits, cancelling, progress and repeatability."""

import numpy as np
import pytest

import flowtrim
from flowtrim.runtime import clock
from flowtrim.solvers.paper.complexity import partition
from tests.solver.shops import between, saved

pytestmark = pytest.mark.usefixtures("counted_time")


@pytest.fixture(scope="module")
def hard():
    shop = flowtrim.generate("taillard", 40, machines=8)
    return shop, between(shop, 0.5)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"time_limit": 0.05}, "TIME_LIMIT"),
        ({"max_iterations": 5}, "ITERATION_LIMIT"),
        ({"gap_limit": 1}, "GAP_REACHED"),
        ({"should_stop": lambda: True}, "CANCELLED"),
    ],
)
def test_a_stopped_search_returns_its_best_and_says_why(hard, limit, reason):
    shop, deadline = hard
    for goal in ({"deadline": deadline}, {"budget": 500}):
        solution = flowtrim.solve(shop, **goal, **limit)
        assert (solution.status, solution.stop_reason) == ("FEASIBLE", reason)
        assert flowtrim.check(shop, solution)


@pytest.mark.parametrize("family", ["partition", "fine", "both-lots", "taillard"])
@pytest.mark.parametrize("goal", ["deadline", "budget"])
def test_a_stop_at_any_moment_leaves_true_bounds(family, goal):
    shop = flowtrim.generate(family, 7 if family == "taillard" else 12, seed=4)
    deadline = between(shop, 0.1)
    cost = flowtrim.solve(shop, deadline=deadline).cost
    for polls in (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89):
        counter = iter(range(polls))
        solution = flowtrim.solve(
            shop,
            **{goal: deadline if goal == "deadline" else cost},
            should_stop=lambda counter=counter: next(counter, None) is None,
        )
        if goal == "deadline":
            assert solution.lower_bound <= cost <= (solution.cost or cost)
        else:
            assert solution.makespan_lower_bound <= deadline <= solution.makespan


def test_progress_only_improves(hard):
    shop, deadline = hard
    seen = []
    final = flowtrim.solve(
        shop,
        deadline=deadline,
        on_progress=seen.append,
        should_stop=lambda: len({step.cost for step in seen}) == 2,
    )
    costs = [step.cost for step in seen]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1] >= final.cost
    assert all(step.stop_reason is None and flowtrim.check(shop, step) for step in seen)


def test_progress_is_reported_from_within_a_long_round():
    # No subset of even numbers is odd, which HiGHS can only find out by trying them all.
    numbers = 2 * np.random.default_rng(0).integers(1000, 9000, 80)
    numbers[0] += 2 * (numbers.sum() % 4 == 0)
    shop, seen = flowtrim.Instance.from_arrays(*partition(numbers)), []
    solution = flowtrim.solve(
        shop, deadline=2 * numbers.sum(), on_progress=seen.append, should_stop=lambda: bool(seen)
    )
    assert (solution.stop_reason, seen[0].status) == ("CANCELLED", "FEASIBLE")


@pytest.mark.parametrize("stop", [{"should_stop": lambda: True}, {"time_limit": 1e-9}])
@pytest.mark.parametrize(
    ("name", "deadline", "start", "cost"),
    [
        ("start-from-stopped-1", 19916, "J3 J5 J1 J4 J2", 112.03),
        ("start-from-stopped-2", 24782, "J6 J4 J3 J2 J5 J1", 109.39),
    ],
)
def test_the_callers_sequences_are_priced_before_a_stop_counts(name, deadline, start, cost, stop):
    shop, start = saved(name), start.split()
    assert flowtrim.solve(shop, deadline=deadline, start_from=start, **stop).cost == cost
    assert flowtrim.solve(shop, budget=cost, start_from=start, **stop).makespan <= deadline
    compared = flowtrim.solve(shop, deadline=deadline, compare_with=start, **stop)
    assert compared.cost == compared.comparison.cost == cost
    curve = flowtrim.curve(shop, [deadline - 9, deadline], start_from=start, **stop)
    assert curve.points[1].cost == cost


def test_a_present_plan_that_is_not_yet_priced_claims_no_saving(monkeypatch):
    monkeypatch.setattr(clock, "GRACE_SECONDS", 0)
    shop = flowtrim.generate("both-lots", 3000)
    found = flowtrim.bounds(shop)
    present = flowtrim.solve(
        shop,
        deadline=between(shop, 0.5),
        compare_with=found.compressed_sequence,
        should_stop=lambda: True,
    ).comparison
    assert (present.feasible, present.cost, present.saving) == (True, None, None)


def test_the_seed_decides_the_answer(hard):
    shop, deadline = hard
    first, again, other = (
        flowtrim.solve(shop, deadline=deadline, seed=seed, max_iterations=30).sequence
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_deadline_neither_met_nor_ruled_out_is_unknown():
    shop = flowtrim.generate("taillard", 30, machines=20)
    found = flowtrim.bounds(shop)
    assert not found.compressed_proved
    deadline = (found.compressed_lower_bound + 2 * found.compressed_makespan) // 3
    assert flowtrim.bounds(shop, deadline=deadline).feasibility == "UNKNOWN"
    solution = flowtrim.solve(shop, deadline=deadline, max_iterations=20)
    assert (solution.status, solution.schedule) == ("UNKNOWN", None)
    assert solution.earliest_finish_lower_bound <= deadline < solution.earliest_finish
