"""Each bound for three or more machines, alone, against enumeration of all sequences."""

import math
import os
from functools import cache
from itertools import islice, permutations

import highspy
import numpy as np
import pytest

import flowtrim
from flowtrim.search import tree
from flowtrim.search.ends_tree import ends_tree
from flowtrim.solvers.lines.bounds.anchor_model import AnchorModel
from flowtrim.solvers.lines.bounds.anchors import anchor_tree
from flowtrim.solvers.lines.bounds.makespan_tree import try_all_sequences
from tests import naive
from tests.solver.searches import returned, search_at
from tests.solver.shops import ids, random_shop

SEEDS = range(int(os.environ.get("LINE_SEEDS", 40)))
"""Set LINE_SEEDS to some thousands after changing a bound."""


def line(seed, jobs):
    shop = random_shop(seed, jobs, 3 + seed % 3, ready=seed % 4 == 0)
    return shop, ids(shop, range(min([0, 0, 0, 1, 2][seed % 5], jobs - 2)))


@cache
def case(seed):
    """A shop, its prefix, a deadline, and each sequence's cost then and two ticks sooner."""
    shop, prefix = line(seed, 3 + seed % 2 + (seed % 7 == 0))
    soonest, nominal = naive.extremes(shop, prefix)
    deadline = soonest + (nominal - soonest) * [0, 1, 2, 3][seed // 2 % 4] // 4
    costs = {
        tuple(order): [naive.linear_program(shop, order, deadline - ticks) for ticks in (0, 2)]
        for order in naive.orders(shop, prefix)
    }
    return shop, prefix, deadline, costs


def least(costs):
    return min((cost for cost in costs if cost is not None), default=math.inf)


@pytest.mark.parametrize("most_nodes", [1, 1000])
@pytest.mark.parametrize("grow", [ends_tree, anchor_tree])
def test_a_tree_never_passes_the_optimum_and_ends_on_it(grow, most_nodes, monkeypatch):
    monkeypatch.setattr(tree, "_MOST_NODES", most_nodes)
    for seed in SEEDS:
        shop, prefix, deadline, costs = case(seed)
        now, sooner = map(least, zip(*costs.values(), strict=True))
        scaling, search = search_at(shop, prefix, deadline)
        for _ in grow(search).search():
            assert scaling.money(search.bound) <= now + 1e-6
            tangents = search.tangents.cost_before(float(2 / scaling.tick))
            assert sooner == math.inf or scaling.money(tangents) <= sooner + 1e-6
        assert search.settled
        assert scaling.money(search.best.cost) == pytest.approx(now, abs=1e-6)


def test_every_order_of_any_anchors_bounds_the_sequences_that_have_it():
    """And it is no less than what the anchors would cost in a shop without the other jobs."""
    for seed in SEEDS:
        shop, prefix, deadline, costs = case(seed)
        scaling, search = search_at(shop, prefix, deadline)
        scaled, rng = scaling.scaled, np.random.default_rng(seed)
        free = rng.permutation(np.arange(scaled.fixed, scaled.jobs))
        anchors, others = np.split(free, [rng.integers(1, len(free))])
        model = AnchorModel(scaled, search.deadline, others)
        for order in permutations(anchors.tolist()):
            sequence = np.array([*range(scaled.fixed), *order])
            rows = shop.rows_of(scaling.ids(sequence)).tolist()
            bound, _ = returned(model.bound(sequence, math.inf))
            best = least(
                cost for each, (cost, _) in costs.items() if [j for j in each if j in rows] == rows
            )
            assert scaling.money(bound) <= best + 1e-9
            if (alone := naive.linear_program(shop, rows, deadline)) is None:
                assert bound > 0
            else:
                assert scaling.money(bound) >= alone - 1e-4


def test_the_makespan_tree_meets_t1_and_rules_out_a_tick_less():
    for seed in range(3 * len(SEEDS)):
        shop, prefix = line(seed, 2 + seed % 5)
        soonest, _ = naive.extremes(shop, prefix)
        for deadline in {max(soonest - 1, 0), soonest, soonest + 9}:
            scaling, search = search_at(shop, prefix, deadline)
            list(try_all_sequences(search))
            assert (search.best is None) == (search.bound == math.inf) == (deadline < soonest)
            assert scaling.moment(search.finish_bound) <= soonest
            if search.best:
                assert scaling.moment(search.fastest.compressed_makespan) == soonest


def test_anchors_bound_a_shop_whose_ends_say_nothing():
    """One giant job must pass all machines, and the two small ones beside it."""
    durations = np.array([[100] * 3, *[[5] * 3] * 8])
    shop = flowtrim.Instance.from_arrays(durations, durations // 5, np.ones((9, 3)))
    bounds = {}
    for grow in (ends_tree, anchor_tree):
        _, search = search_at(shop, (), 320)
        list(islice(grow(search).search(), 20))
        bounds[grow] = search.bound
    assert bounds == {ends_tree: 0, anchor_tree: 20}


@pytest.mark.parametrize("threads", [2, 3])
def test_the_callers_own_highs_works_before_and_after(threads):
    def own_run():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    shop = flowtrim.Instance.from_arrays(
        [[9, 9, 9], [1, 1, 1]], [[2, 2, 2], [0] * 3], [[1] * 3] * 2
    )
    _, search = search_at(shop, (), 25)
    model = AnchorModel(search.scaled, search.deadline, np.array([1]))
    for _ in range(2):
        assert returned(model.bound(np.array([0]), math.inf))[0] == pytest.approx(3)
        assert own_run() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
