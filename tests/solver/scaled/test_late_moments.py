"""Ready times far from zero, such as epoch seconds, cost no accuracy."""

from dataclasses import replace

import pytest
from pytest import approx  # noqa: PT013

import flowtrim
from flowtrim import Instance
from tests.solver.shops import saved

EPOCH = 1_790_000_000


@pytest.mark.parametrize(
    ("name", "budget", "finish"),
    [("budget-epoch-1", 29, 28872.333), ("budget-epoch-2", 31, 33936.667)],
)
def test_a_budget_buys_the_earliest_finish(name, budget, finish):
    solution = flowtrim.solve(saved(name), budget=budget)
    assert (solution.status, solution.makespan - EPOCH) == ("OPTIMAL", approx(finish, abs=1e-3))


@pytest.mark.parametrize("name", ["budget-epoch-1", "budget-epoch-2"])
def test_also_when_only_a_later_machine_is_ready_late(name):
    near, far = (
        flowtrim.solve(replace(saved(name), ready_times=[0, late, 0]), budget=29)
        for late in (100_000, EPOCH)
    )
    assert (far.status, far.makespan - EPOCH) == ("OPTIMAL", approx(near.makespan - 100_000))


def test_the_gap_under_a_budget_is_a_share_of_the_time_since_the_start():
    shop = flowtrim.generate("taillard", 30, machines=8)
    early, late = (
        flowtrim.solve(replace(shop, ready_times=[origin] * 8), budget=300, max_iterations=3)
        for origin in (0, EPOCH)
    )
    assert late.makespan_gap == early.makespan_gap > 0.01


@pytest.mark.parametrize(("name", "machine"), [("bottleneck-1", "M3"), ("bottleneck-2", "M2")])
def test_the_bottleneck_is_that_of_ready_times_of_zero(name, machine):
    assert flowtrim.solve(saved(name), deadline=100_100).bottleneck == machine


@pytest.mark.parametrize("early", [20, 1, 0.25])
def test_the_checker_sees_an_overlap(early):
    shop = saved("check-offset-1")
    solution = flowtrim.compress(shop, shop.job_ids, deadline=2e14)
    assert flowtrim.check(shop, solution)
    solution.schedule.starts[1, 0] -= early
    solution.schedule.ends[1, 0] -= early
    (violation,) = flowtrim.check(shop, solution).violations
    assert violation == "job 'J2' on 'M1' starts before the machine is free"


def test_a_deadline_before_the_first_machine_is_ready():
    shop = Instance.from_arrays([[0.1], [0.2]], ready_times=[EPOCH])
    solution = flowtrim.solve(shop, deadline=10)
    assert (solution.status, solution.earliest_finish) == ("INFEASIBLE", EPOCH + 0.3)
    assert solution.shortfall == EPOCH - 9.7


def test_moments_are_the_doubles_that_people_would_type():
    shop = Instance.from_arrays([[0.2, 0.84]], ready_times=[0.1, 0])
    assert flowtrim.solve(shop, budget=0).schedule.ends.tolist() == [[0.3, 1.14]]
