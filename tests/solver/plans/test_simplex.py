"""The simplex on networks that are no shops, against every choice of potentials."""

from itertools import product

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
