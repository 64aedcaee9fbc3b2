"""What annealing leaves behind, against a timetable made from nothing."""

import numpy as np
import pytest

from flowtrim.solvers.order_books.searches.annealing import Moves, anneal
from tests.solver.books import at_most, close
from tests.solver.solvers.order_books.stretches import MixedStretch

SEEDS = range(60)


def anneal_at(stretch, temperature, seed):
    """The stretch's first and last jobs keep their places."""
    moves = Moves(
        first_free=1, last_free=len(stretch.record.jobs) - 1, per_temperature=40, time_share=0.4
    )
    return anneal(stretch.rules, stretch.record, moves, np.array([temperature]), seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cost_that_it_reports_is_that_of_the_plan_that_it_leaves(seed):
    stretch = MixedStretch(seed)
    start = stretch.sequence.copy()
    free = np.s_[stretch.first + 1 : stretch.last - 1]
    for temperature in (1e6, 100.0, 10.0, 1.0, 0.0):
        cost = anneal_at(stretch, temperature, seed)
        assert cost == close(stretch.fresh_cost() + stretch.compression_cost())
        assert sorted(stretch.sequence) == sorted(start)
        assert np.delete(stretch.sequence, free).tolist() == np.delete(start, free).tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_without_heat_the_cost_never_rises(seed):
    stretch = MixedStretch(seed)
    cost = stretch.fresh_cost()
    for draw in range(8):
        before = cost
        cost = anneal_at(stretch, 0.0, draw)
        assert at_most(cost, before)
