"""Order books whose numbers are awkward, or whose rules are many or change nothing."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import flowtrim
from flowtrim import Changeover, Instance, InvalidInput, PriceStep
from flowtrim.scaled.measuring import measure
from tests.solver.shops import between

NOTHING_BINDS = {
    "a due time with no price": {"due_times": [5] * 30},
    "a due time that no job can miss": {"due_times": [1e9] * 30, "tardiness_costs": [3] * 30},
    "a deadline that no job can miss": {"deadlines": [1e9] * 30},
    "families without rules": {"families": ["a", "b"] * 15, "initial_families": ["a", "c"]},
    "rules for no job's family": {"changeovers": [[Changeover("x", "", 9, 9)], []]},
    "rules within one family": {"families": ["a"] * 30, "changeovers": [[("", "", 9, 9)]] * 2},
    "waits after the last operation": {"min_waits": [[0, 7]] * 30, "max_waits": [[1e9, 7]] * 30},
    "steps beyond the limit": {"price_steps": [[[PriceStep(1e6, 1e6)]] * 2] * 30},
}


@pytest.mark.parametrize("fields", NOTHING_BINDS.values(), ids=NOTHING_BINDS)
def test_fields_that_change_nothing_keep_the_two_machine_proofs(fields):
    shop = flowtrim.generate("both-lots", 30, seed=1)
    book, deadline = replace(shop, **fields), between(shop, 0.5)
    assert measure(book).scaled.rules is None
    plain, found = (flowtrim.solve(each, deadline=deadline) for each in (shop, book))
    assert (found.status, found.cost, found.sequence) == ("OPTIMAL", plain.cost, plain.sequence)
    late = found.schedule.ends[:, 1] - book.due_times[book.rows_of(found.sequence)]
    assert found.schedule.tardiness == pytest.approx(np.maximum(late, 0))


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("release_time", {"release_times": [0, 1]}),
        ("tardiness_cost", {"due_times": [1, 1], "tardiness_costs": [0, 1]}),
        ("deadline", {"deadlines": [None, 9]}),
        ("price_steps", {"price_steps": [[[(1, 5)], []], [[], []]]}),
        ("min_wait", {"min_waits": [[1, 0], [0, 0]]}),
        ("max_wait", {"max_waits": [[0, None], [None, None]]}),
        ("skipped", {"skipped": [[False, False], [False, True]]}),
        ("changeovers", {"changeovers": [[], [Changeover(duration=1)]]}),
    ],
)
def test_the_papers_method_refuses_a_field_by_name(name, fields):
    book = Instance.from_arrays([[3, 2], [4, 0]], [[2, 0], [2, 0]], [[1, 0], [1, 0]], **fields)
    with pytest.raises(InvalidInput, match=f"does not cover {name}:"):
        flowtrim.solve(book, deadline=9, method="paper")
    with pytest.raises(InvalidInput, match=f"does not cover {name}:"):
        flowtrim.curve(book, method="paper")


@pytest.mark.parametrize("above", [1 - 0.9, 0.1, *(math.pi / parts for parts in range(300, 308))])
def test_compression_up_to_a_step_pays_nothing_for_the_step(above):
    book = Instance.from_arrays([[70]], [[1]], price_steps=[[[PriceStep(above, 5)]]])
    for goal in ({"budget": 0}, {"deadline": 70 - above}):
        solution = flowtrim.solve(book, **goal)
        assert (solution.status, solution.cost) == ("OPTIMAL", 0)
        assert solution.makespan == pytest.approx(70 - above)


@pytest.mark.parametrize("price", [0, math.e, math.e * 1e-9])
@pytest.mark.parametrize("cost", [1e5, 1e15])
def test_a_budget_covers_a_changeover_far_dearer_than_all_the_time(price, cost):
    rules = [[Changeover(cost=cost)]]
    book = Instance.from_arrays([[math.pi], [2]], [[1], [0]], [[price], [0]], changeovers=rules)
    solution = flowtrim.solve(book, budget=2 * cost)
    assert (solution.status, solution.makespan) == ("OPTIMAL", pytest.approx(math.pi + 1))
    assert flowtrim.solve(book, budget=cost / 2).status == "INFEASIBLE"


def test_a_tiny_changeover_cost_beside_long_times_is_proved():
    rules = [
        [Changeover("J1", "J2", cost=math.pi / 1e6), Changeover("J2", "J1", cost=math.e / 1e6)]
    ]
    solution = flowtrim.solve(Instance.from_arrays([[1e9], [2e9]], changeovers=rules))
    assert (solution.status, solution.sequence) == ("OPTIMAL", ["J2", "J1"])


def few_families(jobs):
    rules = [Changeover(old, new, 3, 1) for old in "abcd" for new in "abcd" if old != new]
    return {"families": list("abcd") * (jobs // 4), "changeovers": [rules] * 2}


def a_rule_for_each_job(jobs):
    return {"changeovers": [[Changeover("", f"J{job + 1}", job % 7, 1) for job in range(jobs)]] * 2}


@pytest.mark.parametrize("rules", [few_families, a_rule_for_each_job])
def test_memory_does_not_grow_with_the_square_of_the_jobs(rules):
    def peak(jobs):
        durations = np.random.default_rng(0).integers(1, 9, (jobs, 2))
        dates = {"due_times": 5 * np.arange(jobs), "tardiness_costs": np.ones(jobs)}
        tracemalloc.start()
        try:
            flowtrim.solve(
                Instance.from_arrays(durations, **dates, **rules(jobs)), max_iterations=9
            )
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(20)  # Loads the kernels.
    assert peak(4400) < 6 * peak(1100)
