"""Cost against deadline over all sequences."""

from itertools import pairwise

import pytest
from pytest import approx  # noqa: PT013

import flowtrim
from flowtrim.api import trade_off
from flowtrim.api.schedules import with_schedule
from flowtrim.solvers.lines import solver as many_machines
from tests import naive
from tests.solver.shops import random_shop


@pytest.mark.parametrize("machines", [1, 2, 3])
def test_every_point_is_the_enumerated_optimum(machines):
    for seed in range(20):
        shop = random_shop(seed, 4, machines, first_only=seed % 4 == 1, ready=seed % 2)
        prefix = ["J3"][: seed % 3 == 0]
        points = flowtrim.curve(shop, points=4, fixed_prefix=prefix).points
        assert (points[0].deadline, points[-1].deadline) == naive.extremes(shop, prefix)
        for point in points:
            best = naive.optimum(shop, prefix, deadline=point.deadline)
            assert point.status == "OPTIMAL"
            assert (point.cost, point.lower_bound) == approx((best, best), abs=1e-6)
            assert list(point.sequence[: len(prefix)]) == prefix
            reached = flowtrim.compress(shop, point.sequence, deadline=point.deadline)
            assert reached.cost == approx(point.cost)


@pytest.mark.parametrize("family", ["correlated", "lots", "both-uniform"])
def test_shared_work_changes_no_answer(family):
    shop = flowtrim.generate(family, 25, seed=3)
    curve = flowtrim.curve(shop)
    assert len(curve.points) == 21
    assert curve.stop_reason == "FINISHED"
    for point in curve.points:
        assert point.cost == approx(flowtrim.solve(shop, deadline=point.deadline).cost)


def test_given_deadlines_are_sorted_and_may_be_impossible():
    shop = random_shop(5, 5)
    soonest, nominal = naive.extremes(shop)
    points = flowtrim.curve(shop, [nominal + 9, soonest - 1, soonest]).points
    assert [point.status for point in points] == ["INFEASIBLE", "OPTIMAL", "OPTIMAL"]
    assert (points[0].cost, points[2].cost) == (None, 0)


def test_a_cancel_keeps_the_points_done_and_a_resume_is_no_worse():
    shop = flowtrim.generate("taillard", 25, seed=1)
    seen = []
    first = flowtrim.curve(shop, max_iterations=5, points=5)
    stopped = flowtrim.curve(
        shop,
        points=5,
        resume_from=first,
        on_progress=seen.append,
        should_stop=lambda: len(seen) > 1,
    )
    assert (first.stop_reason, stopped.stop_reason) == ("ITERATION_LIMIT", "CANCELLED")
    assert all(new.cost <= old.cost for new, old in zip(stopped.points, first.points, strict=True))
    for earlier, later in pairwise(stopped.points):
        assert earlier.cost >= later.cost >= later.lower_bound <= earlier.lower_bound


def test_what_the_points_lend_each_other_is_true():
    for seed, rounds in enumerate([4, 8, 16, 32]):
        shop = random_shop(seed, 6, 4, ready=seed % 2)
        for point in flowtrim.curve(shop, points=6, max_iterations=rounds).points:
            least = flowtrim.solve(shop, deadline=point.deadline).cost
            assert point.lower_bound - 1e-6 <= least <= point.cost + 1e-6
            finish = flowtrim.solve(shop, budget=least, max_iterations=rounds).makespan_lower_bound
            assert finish <= point.deadline + 1e-6


def test_the_opening_search_polls_for_a_stop(monkeypatch):
    searched = []
    monkeypatch.setattr(many_machines, "exact", searched.append)
    shop = flowtrim.generate("taillard", 30, machines=9)
    curve = flowtrim.curve(shop, method="paper", should_stop=lambda: True)
    assert (curve.stop_reason, searched) == ("CANCELLED", [])


def test_the_points_of_an_easy_case_pass_the_checker(monkeypatch):
    checked = []
    monkeypatch.setattr(
        trade_off, "with_schedule", lambda *given: checked.append(1) or with_schedule(*given)
    )
    shop = flowtrim.Instance.from_arrays([[5, 3]] * 4, [[2, 0]] * 4, [[7, 0]] * 4)
    curve = flowtrim.curve(shop, [14, 15, 20, 23])
    assert (curve.linear, len(checked)) == (True, 3)
    assert [point.cost for point in curve.points] == [None, 56, 21, 0]
