"""The quick price of a move, against two timetables made from nothing."""

import math

import pytest

from tests.solver.books import close
from tests.solver.solvers.order_books.stretches import MixedStretch, price_change

SEEDS = range(60)
MOVES = 25


def change_some_places(stretch):
    """Shuffle a few neighbours, and perhaps give one another time. Returns their places."""
    rng, jobs, scaled = stretch.rng, stretch.record.jobs, stretch.scaling.scaled
    first = int(rng.integers(len(jobs)))
    last = min(first + int(rng.integers(1, 5)), len(jobs))
    rng.shuffle(jobs[first:last])
    if rng.random() < 0.5:
        operation = rng.choice(jobs[first:last]), rng.integers(scaled.machines)
        compression = rng.integers(scaled.limits[operation] + 1)
        stretch.lengths[operation] = scaled.durations[operation] - compression
    return first, last


@pytest.mark.parametrize("seed", SEEDS)
def test_each_move_is_priced_as_a_fresh_timetable_is(seed):
    stretch = MixedStretch(seed)
    rules, record = stretch.rules, stretch.record
    cost = stretch.fresh_cost()
    assert record.spent[-1] == close(cost)
    for _ in range(MOVES):
        first, last = change_some_places(stretch)
        added = stretch.fresh_cost() - cost
        cost += added
        assert price_change(rules, record, first, last, math.inf, False) == close(added)
        assert price_change(rules, record, first, last, math.inf, True) == close(added)
        assert record.spent[-1] == close(cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_pricing_stops_early_only_for_a_move_that_adds_more_than_is_allowed(seed):
    stretch = MixedStretch(seed)
    rules, record = stretch.rules, stretch.record
    for _ in range(MOVES):
        before = stretch.fresh_cost()
        first, last = change_some_places(stretch)
        added = stretch.fresh_cost() - before
        assert price_change(rules, record, first, last, added + 0.5, False) == close(added)
        for allowed in (added - 0.5, added - 50):
            assert allowed < price_change(rules, record, first, last, allowed, False) < added + 0.5
        price_change(rules, record, first, last, math.inf, True)
