"""Every method against enumeration of all sequences."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import flowtrim
from flowtrim.api.generators.textbook import TEXTBOOK_FAMILIES
from tests import naive
from tests.solver.shops import between, ids, random_shop

SHAPES = [(1, False), (2, True), (2, False), (3, False), (4, False)]


def replanned(seed, machines, first_only):
    """A small shop, at times with decimals, ready times or a fixed prefix."""
    unit = [1, 1, 0.1, 1 / 3, np.pi][seed % 5]
    jobs = 1 + seed % 4 + (seed % 7 == 0)
    shop = random_shop(seed, jobs, machines, first_only=first_only, unit=unit, ready=seed % 3 == 0)
    return shop, list(shop.job_ids[::-1][: [0, 0, 0, 1, 2][seed // 4 % 5]])


@pytest.mark.parametrize(("machines", "first_only"), SHAPES)
def test_each_method_brackets_the_optimum_and_exact_proves_it(machines, first_only):
    for seed in range(60):
        shop, prefix = replanned(seed, machines, first_only)
        soonest, nominal = naive.extremes(shop, prefix)
        found = flowtrim.bounds(shop, fixed_prefix=prefix)
        assert (found.compressed_makespan, found.nominal_makespan) == approx((soonest, nominal))
        deadline = soonest + (nominal - soonest) * [0, 0.25, 0.5, 1][seed // 3 % 4]
        best = naive.optimum(shop, prefix, deadline=deadline)
        assert flowtrim.bounds(shop, deadline=deadline, fixed_prefix=prefix).cost_lower_bound <= (
            best + 1e-6
        )
        for method in flowtrim.Method:
            solution = flowtrim.solve(shop, deadline=deadline, method=method, fixed_prefix=prefix)
            assert solution.lower_bound <= best + 1e-6
            assert solution.sequence[: len(prefix)] == prefix
            assert solution.cost >= best - 1e-6
            assert solution.status == "OPTIMAL" or method != "exact"
            assert solution.status == "FEASIBLE" or solution.cost == approx(best, abs=1e-6)


@pytest.mark.parametrize(("machines", "first_only"), SHAPES)
def test_just_before_t1_is_infeasible_and_tells_t1(machines, first_only):
    for seed in range(40):
        shop, prefix = replanned(seed, machines, first_only)
        soonest, _ = naive.extremes(shop, prefix)
        if soonest:
            solution = flowtrim.solve(shop, deadline=soonest * (1 - 1e-9), fixed_prefix=prefix)
            assert solution.status == "INFEASIBLE"
            assert solution.earliest_finish == approx(soonest)


@pytest.mark.parametrize(("machines", "first_only"), SHAPES)
def test_a_budget_buys_the_earliest_finish_in_the_cheapest_way(machines, first_only):
    for seed in range(40):
        shop, prefix = replanned(seed, machines, first_only)
        budget = [0, 2, 17.5, 90, 1e6][seed // 2 % 5]
        finish = naive.optimum(shop, prefix, budget=budget)
        solution = flowtrim.solve(shop, budget=budget, fixed_prefix=prefix)
        assert solution.status == "OPTIMAL"
        assert (solution.makespan, solution.makespan_lower_bound) == approx((finish, finish))
        assert solution.cost == approx(naive.optimum(shop, prefix, deadline=finish), abs=1e-5)
        for method in ("heuristic", "paper"):
            rough = flowtrim.solve(shop, budget=budget, fixed_prefix=prefix, method=method)
            assert rough.makespan_lower_bound - 1e-6 <= finish <= rough.makespan + 1e-6


@pytest.mark.parametrize("family", ["lots", "fine", "proportional", "both-lots", "taillard"])
def test_the_cost_of_a_deadline_buys_that_deadline(family):
    for seed in range(4):
        shop = flowtrim.generate(family, 6 if family == "taillard" else 14, seed)
        deadline = between(shop, 0.4)
        cost = flowtrim.solve(shop, deadline=deadline).cost
        solution = flowtrim.solve(shop, budget=cost)
        assert (solution.status, solution.makespan, solution.cost) == ("OPTIMAL", deadline, cost)


@pytest.mark.parametrize("machines", [2, 3])
def test_never_worse_than_the_start_even_when_stopped_at_once(machines):
    for seed in range(25):
        shop = random_shop(seed, 7, machines)
        deadline = between(shop, 0.3)
        best = flowtrim.solve(shop, deadline=deadline)
        start = ["gone", *best.sequence]
        for method in flowtrim.Method:
            again = flowtrim.solve(
                shop, deadline=deadline, method=method, start_from=start, max_iterations=1
            )
            assert again.cost == best.cost
        fewer = flowtrim.solve(shop, deadline=deadline, start_from=best.sequence[2:])
        assert fewer.cost == best.cost


@pytest.mark.parametrize("machines", [2, 3])
def test_the_present_plan_is_priced_beside_the_best(machines):
    outcomes = set()
    for seed in range(30):
        shop = random_shop(seed, 4, machines, ready=seed % 2)
        deadline, order = between(shop, 0.5), [2, 0, 3, 1]
        solution = flowtrim.solve(shop, deadline=deadline, compare_with=ids(shop, order))
        cost, present = naive.linear_program(shop, order, deadline), solution.comparison
        outcomes.add(present.feasible)
        assert present.feasible == (cost is not None) == (present.earliest_finish <= deadline)
        if present.feasible:
            assert (present.cost, present.saving) == approx((cost, cost - solution.cost))
    assert outcomes == {True, False}


def test_a_poor_start_does_no_harm():
    shop = flowtrim.generate("taillard", 60, machines=6)
    question = {"deadline": between(shop, 0.9), "max_iterations": 1}
    started = flowtrim.solve(shop, start_from=shop.job_ids, **question)
    assert started.cost <= flowtrim.solve(shop, **question).cost


def test_the_heuristic_is_never_worse_than_the_paper():
    for seed, family in enumerate(TEXTBOOK_FAMILIES[:-1] * 2):
        shop = flowtrim.generate(family, 40, seed)
        paper, heuristic = (
            flowtrim.solve(shop, deadline=between(shop, 0.2), method=method).cost
            for method in ("paper", "heuristic")
        )
        assert heuristic <= paper


@pytest.mark.parametrize("seed", [0, 2])
def test_a_reported_t1_is_met_by_every_method_even_when_stopped_at_once(seed, counted_time):
    shop = flowtrim.generate("taillard", 15 + 10 * seed, seed, machines=12)
    soonest = flowtrim.bounds(shop).compressed_makespan
    for method in flowtrim.Method:
        solution = flowtrim.solve(shop, deadline=soonest, method=method, max_iterations=1)
        assert solution.makespan <= soonest
    assert flowtrim.solve(shop, deadline=soonest, should_stop=lambda: True).makespan <= soonest
    assert flowtrim.curve(shop, [soonest], time_limit=1e-3).points[0].sequence


def test_a_search_on_one_thread_repeats_itself():
    shop = flowtrim.generate("taillard", 30, machines=8)
    asked = {"deadline": between(shop, 0.5), "max_iterations": 150, "seed": 7}
    first, second = (flowtrim.solve(shop, **asked) for _ in range(2))
    assert (first.sequence, first.lower_bound) == (second.sequence, second.lower_bound)
    assert first.stop_reason == "ITERATION_LIMIT"
