"""The searches for three or more machines, each alone."""

import math
from itertools import islice

import numpy as np
import pytest

import flowtrim
from flowtrim.search.turns import ROUND
from flowtrim.solvers.lines.searches import beam_runs, completion, iterated_greedy, smooth_annealing
from flowtrim.solvers.lines.searches.beam import beam_search
from flowtrim.solvers.lines.searches.smooth_moves import Weights, anneal
from tests import naive
from tests.solver.searches import returned, search_at
from tests.solver.shops import between, random_shop


def test_a_beam_that_keeps_every_node_finds_the_least_makespan():
    for seed in range(30):
        shop, fixed = random_shop(seed, 5, 3 + seed % 3), seed % 3
        _, least = naive.extremes(shop, shop.job_ids[:fixed])
        sequence = returned(beam_search(shop.durations, fixed, least + 9, 240, 0.1)).tolist()
        assert (sorted(sequence), sequence[:fixed]) == ([0, 1, 2, 3, 4], [0, 1][:fixed])
        assert naive.makespan(shop.durations, sequence) == least
        assert returned(beam_search(shop.durations, fixed, least - 0.5, 240, 0.1)) is None


def sum_over_paths(weights, place=0, machine=0):
    if place == len(weights) or machine == weights.shape[1]:
        return 0
    last = (place + 1, machine + 1) == weights.shape
    onward = sum_over_paths(weights, place + 1, machine) + sum_over_paths(
        weights, place, machine + 1
    )
    return weights[place, machine] * (1 if last else onward)


def test_cold_annealing_ends_where_no_move_lowers_the_sum_over_all_paths():
    for seed in range(10):
        table, sequence = np.random.default_rng(seed).uniform(0.1, 9, (6, 3)), np.arange(6)
        ones = np.ones((6, 3))
        anneal(Weights(table.copy(), table, table, ones, ones), sequence, 1, 1e9, 300, seed)
        assert sequence[0] == 0
        for old in range(1, 6):
            for new in range(1, 6):
                moved = np.insert(np.delete(sequence, old), new, sequence[old])
                assert sum_over_paths(table[moved]) >= sum_over_paths(table[sequence]) * (1 - 1e-9)


def test_weights_that_overflow_leave_a_sequence():
    table, sequence = np.full((9, 4), 1e300), np.arange(9)
    anneal(Weights(table.copy(), table, table, table, table), sequence, 0, 5.0, 100, 0)
    assert sorted(sequence) == list(range(9))


@pytest.mark.parametrize("method", [iterated_greedy, smooth_annealing, beam_runs, completion])
def test_each_search_lowers_the_cost_and_keeps_the_prefix(method):
    shop = flowtrim.generate("taillard", 14, seed=2)
    deadline = between(shop, 0.9, ["J3"])
    scaling, search = search_at(shop, ["J3"], deadline)
    first = search.offer(np.arange(14)).cost
    search.experience.promising = (4, 2)
    list(islice(method.lower_cost(search), 100))
    assert search.best.cost < first / 2
    found = scaling.ids(search.best.sequence)
    assert found[0] == "J3"
    cost = naive.linear_program(shop, shop.rows_of(found), deadline)
    assert math.isclose(scaling.money(search.best.cost), cost, abs_tol=1e-6)


def test_completion_passes_over_a_trees_root():
    _, search = search_at(flowtrim.generate("taillard", 6), (), 10**6)
    search.offer(np.arange(6))
    search.experience.promising = (3,)
    steps = completion.lower_cost(search)
    next(steps)
    search.experience.promising = ()
    assert list(islice(steps, 500))[-1] == ROUND
