"""The paper's own results."""

import numpy as np
import pytest

import flowtrim
from flowtrim.solvers.paper.complexity import partition
from tests import naive
from tests.solver.shops import between


def test_theorem_1_the_cost_2b_is_reached_exactly_when_the_numbers_split():
    outcomes = set()
    for seed in range(40):
        numbers = np.random.default_rng(seed).integers(1, 60, 3 + seed % 6)
        numbers[0] += numbers.sum() % 2
        half = int(numbers.sum()) // 2
        shop = flowtrim.Instance.from_arrays(*partition(numbers))
        solution = flowtrim.solve(shop, deadline=4 * half)
        reached = solution.status == "OPTIMAL" and solution.cost <= 2 * half
        assert reached == naive.splits_evenly(numbers.tolist())
        outcomes.add(reached)
    assert outcomes == {True, False}


@pytest.mark.parametrize("equal", ["ab", "bu", "au"])
def test_the_easy_cases_are_one_proved_line(equal):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        ranges = {"a": (6, 13), "b": (1, 13), "u": (0, 7)}
        a, b, u = (
            np.broadcast_to(rng.integers(*ranges[letter], 1 if letter in equal else 5), 5)
            for letter in "abu"
        )
        shop = flowtrim.Instance.from_arrays(np.c_[a, b], np.c_[u, 0 * u], np.full((5, 2), 3))
        nominal, deadline = flowtrim.bounds(shop).nominal_makespan, between(shop, 0.3)
        solution = flowtrim.solve(shop, deadline=deadline, method="heuristic", max_iterations=1)
        assert (solution.status, solution.cost) == ("OPTIMAL", 3 * (nominal - deadline))
        assert solution.cost == naive.exact_paper_optimum(shop, deadline)
        line = flowtrim.curve(shop, points=5)
        assert line.linear
        assert all(point.cost == 3 * (nominal - point.deadline) for point in line.points)


def published_heuristic(shop, deadline, k_max):
    (a, b), u, c = shop.durations.T, shop.max_compressions[:, 0], shop.unit_costs[:, 0]
    x, costs = u.copy(), [np.inf]
    for _ in range(k_max):
        p = a - x
        order = sorted(range(len(a)), key=lambda j: (0, p[j]) if p[j] < b[j] else (1, -b[j]))
        x[order] = naive.algorithm_1(*(list(v[order]) for v in (a, u, b, c)), deadline)
        if c @ x >= costs[-1]:
            break
        costs.append(c @ x)
    return costs[-1]


@pytest.mark.parametrize("k_max", [1, 2, 20])
def test_the_heuristic_and_its_bound_are_as_published(k_max):
    for seed in range(60):
        shop = flowtrim.generate(["uniform", "lots", "correlated"][seed % 3], 20, seed)
        deadline = between(shop, 0.5)
        solution = flowtrim.solve(shop, deadline=deadline, method="paper", max_iterations=k_max)
        assert solution.cost == published_heuristic(shop, deadline, k_max)
        ticks = np.repeat(shop.unit_costs[:, 0], shop.max_compressions[:, 0].astype(int))
        needed = int(flowtrim.bounds(shop).nominal_makespan - deadline)
        assert solution.lower_bound == np.sort(ticks)[:needed].sum()
