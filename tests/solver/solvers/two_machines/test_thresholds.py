"""The threshold method on its own, with the shortcuts that small shops take switched off."""

from functools import cache

import numpy as np
import pytest

import flowtrim
from flowtrim.search.state import TOLERANCE
from flowtrim.solvers.two_machines import local_search, solver
from tests import naive
from tests.solver.shops import between, random_shop, saved, wild_shop


@pytest.fixture(params=["relaxation and model", "model alone"])
def thresholds(request, monkeypatch):
    """Solves with no branching, and no kicks that would find the optimum for a false bound."""

    def solve(shop, **question):
        with monkeypatch.context() as patch:
            patch.setattr(solver, "FEW_JOBS", 0)
            patch.setattr(solver, "in_rounds", lambda *_: iter(()))
            patch.setattr(local_search, "kick", lambda *_: None)
            if request.param == "model alone":
                patch.setattr(solver.ThresholdSearch, "relax", lambda *_, **__: iter(()))
            return flowtrim.solve(shop, max_iterations=12, **question)

    return solve


@pytest.fixture
def branching(monkeypatch):
    def solve(shop, **question):
        with monkeypatch.context() as patch:
            patch.setattr(solver, "FEW_JOBS", 99)
            return flowtrim.solve(shop, **question)

    return solve


@cache
def small_case(seed):
    """A shop, a deadline, and the least cost."""
    shop = random_shop(seed, 2 + seed % 4, first_only=True)
    deadline = between(shop, seed % 3 / 4)
    return shop, deadline, naive.exact_paper_optimum(shop, deadline)


@cache
def wild_case(seed):
    """The same, with large numbers and mixed scales."""
    shop = wild_shop(seed, 5)
    deadline = between(shop, seed % 3 / 4)
    return shop, deadline, float(naive.exact_paper_optimum(shop, deadline))


def test_proves_the_enumerated_optimum(thresholds):
    for seed in range(500):
        shop, deadline, best = small_case(seed)
        solution = thresholds(shop, deadline=deadline)
        assert solution.status == "OPTIMAL"
        assert solution.cost == best


def test_large_numbers_and_mixed_scales_never_give_a_false_bound(thresholds):
    """A proof may be missing only where one unit of cost is lost in the tolerance."""
    for seed in range(600):
        shop, deadline, best = wild_case(seed)
        solution = thresholds(shop, deadline=deadline)
        assert solution.lower_bound <= best <= solution.cost
        assert solution.status == "OPTIMAL" or best * TOLERANCE > 1
        assert solution.lower_bound == pytest.approx(best, rel=1e-3)


def test_large_numbers_are_proved_on_the_usual_path():
    for seed in range(200):
        shop, deadline, best = wild_case(seed)
        solution = flowtrim.solve(shop, deadline=deadline)
        assert solution.status == "OPTIMAL"
        assert solution.cost == best


def test_both_machines_with_ready_times_and_a_prefix(thresholds):
    for seed in range(100):
        shop = random_shop(seed, 5, unit=[1, 0.1, np.e][seed % 3], ready=seed % 2)
        prefix = ["J4", "J2"][: 1 + seed // 2 % 2]
        deadline = between(shop, seed % 5 / 6, prefix)
        solution = thresholds(shop, deadline=deadline, fixed_prefix=prefix)
        best = naive.optimum(shop, prefix, deadline=deadline)
        assert solution.lower_bound - 1e-6 <= best <= solution.cost + 1e-6
        assert solution.status == "OPTIMAL"


def test_agrees_with_branching_on_larger_shops(thresholds, branching):
    for seed in range(120):
        shop = wild_shop(seed, 7, first_only=False) if seed % 2 else random_shop(seed, 7)
        deadline = between(shop, seed % 3 / 4)
        solution, best = thresholds(shop, deadline=deadline), branching(shop, deadline=deadline)
        assert best.status == "OPTIMAL"
        assert solution.lower_bound <= best.cost <= solution.cost


@pytest.mark.parametrize(
    ("number", "deadline", "cost"),
    [(1, 2205, 2809), (2, 1170, 1218), (3, 1614, 1277), (4, 4466, 7006)],
)
def test_an_anchor_between_two_ticks_does_not_stall_the_proof(number, deadline, cost):
    solution = flowtrim.solve(saved(f"gives-up-{number}"), deadline=deadline, max_iterations=20)
    assert (solution.status, solution.cost) == ("OPTIMAL", cost)


def test_equal_jobs_between_two_ticks_do_not_stall_the_proof(monkeypatch):
    monkeypatch.setattr(solver, "in_rounds", lambda *_: iter(()))
    solution = flowtrim.solve(saved("equal-jobs"), deadline=2912)
    assert (solution.status, solution.cost) == ("OPTIMAL", 8423)


def test_exact_goes_on_to_the_callers_limit_when_the_model_gives_up(monkeypatch):
    for step in ("relax", "close"):
        monkeypatch.setattr(solver.ThresholdSearch, step, lambda *_: iter(()))
    shop = saved("gives-up-4")
    assert flowtrim.solve(shop, deadline=4466, max_iterations=5).stop_reason == "ITERATION_LIMIT"
