"""The simplex on networks that are no shops, against every choice of potentials."""

from itertools import product

import highspy
import numpy as np
import pytest

from flowtrim.plans.simplex import UNLIMITED, Simplex
from flowtrim.runtime.clock import Clock


def least_penalty(arcs, nodes):
    """None if the arcs of unlimited capacity contradict each other."""
    potentials = np.array([(0, *rest) for rest in product(range(-12, 13), repeat=nodes - 1)])
    tails, heads, lengths, capacities = arcs.T
    short = np.maximum(potentials[:, tails] + lengths - potentials[:, heads], 0)
    hard = capacities == UNLIMITED
    penalties = (short[:, ~hard] @ capacities[~hard])[~short[:, hard].any(axis=1)]
    return penalties.min() if penalties.size else None


@pytest.mark.parametrize("seed", range(60))
def test_arcs_in_both_directions_and_a_last_length_that_changes(seed):
    rng, nodes = np.random.default_rng(seed), 4
    ends = [(rng.integers(head), head) for head in range(1, nodes)]
    ends += [rng.choice(nodes, 2, replace=False) for _ in range(6)] + [(3, rng.integers(3))]
    arcs = np.array(
        [(*pair, rng.integers(-4, 5), rng.choice([1, 2, 7, UNLIMITED])) for pair in ends]
    )
    simplex = Simplex(arcs)
    for arcs[-1, 2] in (-4, 3, -1, 4, -3):
        solved = simplex.solve(arcs[-1, 2], Clock())
        assert (simplex.penalty() if solved else None) == least_penalty(arcs, nodes)


@pytest.mark.parametrize("seed", range(8))
def test_a_network_that_is_grown_in_parts_agrees_with_a_linear_program(seed):
    rng, nodes = np.random.default_rng(seed), 900
    reach = (3, 500)[seed % 2]
    arcs = [(head - 1, head, rng.integers(3), UNLIMITED) for head in range(1, nodes)]
    for tail in range(1, nodes - 1):
        head = min(tail + rng.integers(1, reach), nodes - 1)
        arcs.append((tail, head, rng.integers(4 * (head - tail)), rng.integers(1, 9)))
        arcs.append((tail, 0, -2 * tail - rng.integers(20), rng.integers(1, 4)))
    arcs = np.array([*arcs, (nodes - 1, 0, 0, UNLIMITED)])
    simplex = Simplex(arcs)
    for arcs[-1, 2] in (-5 * nodes, -nodes // 2, -3 * nodes // 2):
        solved = simplex.solve(arcs[-1, 2], Clock())
        assert (simplex.penalty() if solved else None) == by_linear_program(arcs, nodes)


def by_linear_program(arcs, nodes):
    highs = highspy.Highs()
    highs.silent()
    potentials = [highs.addVariable(ub=highs.inf if node else 0) for node in range(nodes)]
    for tail, head, length, capacity in arcs.tolist():
        short = 0 if capacity == UNLIMITED else highs.addVariable(obj=capacity)
        highs.addConstr(potentials[head] - potentials[tail] + short >= length)
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(highs.getObjectiveValue()) if is_solved else None
