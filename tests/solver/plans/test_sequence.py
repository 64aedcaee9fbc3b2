"""One given sequence: its compression, its cost curve and its explanation."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import flowtrim
from tests import naive
from tests.solver.shops import ids, random_shop, saved


def lineup(seed, machines, first_only=False):
    shop = random_shop(seed, 1 + seed % 12, machines, first_only=first_only, ready=seed % 3 == 0)
    order = np.random.default_rng(seed).permutation(len(shop.job_ids)).tolist()
    ends = (
        naive.makespan(times.tolist(), order, shop.ready_times.tolist())
        for times in (shop.durations - shop.max_compressions, shop.durations)
    )
    return shop, order, *ends


def test_a_case_worked_out_on_paper():
    # The paths are 4 + 5 = 9 and 4 + 6 + 2 = 12. The cheap second job shortens only the longer.
    shop = flowtrim.Instance.from_arrays([[4, 3], [6, 2]], [[2, 0], [5, 0]], [[7, 0], [1, 0]])
    solution = flowtrim.compress(shop, ["J1", "J2"], deadline=8)
    assert solution.schedule.compressions.tolist() == [[1, 0], [3, 0]]
    assert (solution.cost, solution.saving_if_later, solution.cost_if_earlier) == (10, 7, 7)
    assert [(m.busy, m.idle) for m in solution.machines] == [(6, 2), (5, 3)]
    corners = flowtrim.sequence_curve(shop, ["J1", "J2"]).points
    assert [(point.deadline, point.cost) for point in corners] == [(7, 17), (9, 3), (12, 0)]


def test_the_sweep_makes_the_purchases_of_algorithm_1_as_printed():
    for seed in range(600):
        shop = random_shop(seed, 1 + seed % 15, first_only=True)
        (a, b), u = shop.durations.T.tolist(), shop.max_compressions[:, 0].tolist()
        deadline = max(0, naive.makespan(shop.durations.tolist(), range(len(a))) - seed % 25)
        expected = naive.algorithm_1(a, u, b, shop.unit_costs[:, 0].tolist(), deadline)
        schedule = flowtrim.compress(shop, shop.job_ids, deadline=deadline).schedule
        assert (schedule and schedule.compressions[:, 0].tolist()) == expected


@pytest.mark.parametrize(("machines", "first_only"), [(1, 0), (2, 1), (2, 0), (3, 0), (7, 0)])
def test_cost_and_margins_match_a_linear_program(machines, first_only):
    for seed in range(120):
        shop, order, soonest, nominal = lineup(seed, machines, first_only)
        deadline = soonest + (nominal - soonest) * (seed % 5) // 4
        solution = flowtrim.compress(shop, ids(shop, order), deadline=deadline)
        cost, later, earlier = (naive.linear_program(shop, order, deadline + d) for d in (0, 1, -1))
        assert solution.status == "OPTIMAL"
        assert solution.cost == approx(cost)
        assert solution.saving_if_later == approx(cost - later)
        assert solution.cost_if_earlier == (None if earlier is None else approx(earlier - cost))
        assert not (solution.schedule.compressions % 1).any()


@pytest.mark.parametrize(("machines", "first_only"), [(2, 1), (2, 0), (4, 0)])
def test_the_curve_has_exactly_the_corners_of_the_linear_program(machines, first_only):
    for seed in range(40):
        shop, order, soonest, nominal = lineup(seed, machines, first_only)
        points = flowtrim.sequence_curve(shop, ids(shop, order)).points
        deadlines, costs = [p.deadline for p in points], [p.cost for p in points]
        assert (deadlines[0], deadlines[-1]) == (soonest, nominal)
        for deadline in np.linspace(soonest, nominal, 9):
            expected = naive.linear_program(shop, order, deadline)
            assert np.interp(deadline, deadlines, costs) == approx(expected, abs=1e-7)
        slopes = np.diff(costs) / np.diff(deadlines)
        assert all(steeper < gentler for steeper, gentler in pairwise(slopes))


@pytest.mark.parametrize("machines", [1, 2, 4])
def test_a_budget_buys_what_the_linear_program_says(machines):
    for seed in range(80):
        shop, order, *_ = lineup(seed, machines, first_only=seed % 2)
        budget = [0, 1, 7.3, 50, 10_000][seed % 5]
        solution = flowtrim.compress(shop, ids(shop, order), budget=budget)
        assert solution.status == "OPTIMAL"
        assert solution.makespan == approx(naive.linear_program(shop, order, budget=budget))
        earlier = naive.linear_program(shop, order, solution.makespan - 1)
        added = None if earlier is None else approx(earlier - solution.cost, abs=1e-6)
        assert solution.cost_if_earlier == added


@pytest.mark.parametrize("machines", [2, 3])
def test_nothing_is_compressed_without_need_and_slack_is_exact(machines):
    for seed in range(60):
        shop, order, soonest, nominal = lineup(seed, machines)
        deadline = (soonest + nominal) // 2
        solution = flowtrim.compress(shop, ids(shop, order), deadline=deadline)
        schedule = solution.schedule
        times = schedule.ends - schedule.starts

        def finish_if_longer(operation, extra, times=times, shop=shop):
            longer = times.copy()
            longer[operation] += extra
            return naive.makespan(longer.tolist(), range(len(times)), shop.ready_times)

        for operation, slack in np.ndenumerate(schedule.slacks):
            assert finish_if_longer(operation, slack) == solution.makespan
            assert finish_if_longer(operation, slack + 0.5) > solution.makespan
            if schedule.compressions[operation]:
                assert finish_if_longer(operation, 0.5) > deadline


def test_an_impossible_deadline_is_explained():
    shop = flowtrim.Instance.from_arrays(
        [[2, 9], [3, 8]], [[1, 0], [1, 0]], machine_names=["Saw", "Kiln"]
    )
    solution = flowtrim.compress(shop, ["J2", "J1"], deadline=15)
    assert solution.status == "INFEASIBLE"
    assert (solution.earliest_finish, solution.shortfall, solution.bottleneck) == (19, 4, "Kiln")
    assert (solution.cost, solution.schedule, solution.sequence) == (None, None, [])


@pytest.mark.parametrize(
    ("deadline", "added"), [(1e300, 0), (27, 0), (25, 0), (24.75, 1.75), (24, 7)]
)
def test_one_unit_less_costs_only_what_the_slack_does_not_cover(deadline, added):
    solution = flowtrim.solve(saved("cost-if-earlier-1"), deadline=deadline)
    assert (solution.cost, solution.cost_if_earlier, solution.saving_if_later) == (0, added, 0)


def test_one_unit_less_is_in_reach_of_a_rigid_shop_with_slack():
    shop = flowtrim.Instance.from_arrays([[0.3, 2.1]])
    margins = [flowtrim.solve(shop, deadline=d).cost_if_earlier for d in (3.4, 3.3)]
    assert margins == [0, None]
