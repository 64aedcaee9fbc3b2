"""When the best plan was found, and what reports make of it."""

from dataclasses import replace

import pytest

import flowtrim
from flowtrim import Instance, Solution, Status
from flowtrim.reports.html.pages import solution_page
from flowtrim.reports.summary import summary
from flowtrim.runtime import clock
from flowtrim.search import driving
from tests.solver.shops import between

SHOP = Instance.from_arrays([[9, 5], [4, 7]], [[4, 0], [2, 0]], [[3, 0], [1, 0]])
LINE = flowtrim.generate("taillard", 20, machines=8)
ROUNDS = 60


@pytest.fixture
def a_second_a_round(monkeypatch):
    seconds = 0.0
    run = driving.run

    def timed(work):
        nonlocal seconds
        for _ in work:
            seconds += 1
            yield

    monkeypatch.setattr(clock, "now", lambda: seconds)
    monkeypatch.setattr(driving, "run", lambda work, *rest: run(timed(work), *rest))


def solve(rounds=ROUNDS, **ask):
    return flowtrim.solve(LINE, method="heuristic", max_iterations=rounds, time_limit=1e6, **ask)


@pytest.mark.usefixtures("a_second_a_round")
@pytest.mark.parametrize("goal", ["deadline", "budget"])
def test_it_is_the_first_round_with_a_plan_so_good(goal):
    ask = {goal: between(LINE, 0.5) if goal == "deadline" else 500}

    def worth(solution):
        return solution.cost, solution.makespan

    last = solve(**ask)

    found = int(last.improved_seconds)
    assert 1 < found < last.solve_seconds
    assert worth(solve(found, **ask)) == worth(last) != worth(solve(found - 1, **ask))


def test_it_is_unknown_without_a_plan():
    solution = flowtrim.solve(SHOP, deadline=1)
    assert solution.improved_seconds is None
    assert "improvedSeconds" not in solution.to_dict()


def test_every_plan_has_it_within_its_own_seconds():
    late = replace(SHOP, deadlines=[1, 1])
    plan = flowtrim.solve(SHOP, deadline=15, threads=2)
    for solution in (
        plan,
        flowtrim.compress(SHOP, SHOP.job_ids, budget=3),
        flowtrim.solve(SHOP, deadline=15, previous=replace(plan, improved_seconds=1e9)),
        flowtrim.solve(SHOP, deadline=15, resume_from=replace(plan, improved_seconds=1e9)),
        flowtrim.solve(late, relax_deadlines=True),
        *(offer.solution for offer in flowtrim.quote(SHOP, "J1", deadline=20).offers),
    ):
        assert 0 <= solution.improved_seconds <= solution.solve_seconds


def unproved(**figures):
    plan = flowtrim.solve(SHOP, deadline=15)
    stated = {"status": Status.FEASIBLE, "solve_seconds": 10.04, "improved_seconds": 1.26}
    return replace(plan, **stated | figures)


def test_reports_say_when_an_unproved_plan_was_found_and_what_a_wide_gap_means():
    solution = unproved(gap=0.76)
    found = "after 1.3 s; nothing better turned up in the 8.7 s since"
    wide = "the proof may just be loose: the best plan is this one, or up to 76% better"

    facts = dict(summary(solution, SHOP, explain=True))

    assert (facts["Best found"], facts["Wide gap"]) == (found, wide)
    page = solution_page(Solution.from_dict(solution.to_dict()), SHOP)
    assert found in page
    assert wide in page


@pytest.mark.parametrize(
    ("figures", "labels"),
    [
        ({"gap": 0.09}, {"Best found"}),
        ({"improved_seconds": 0.0}, {"Best found"}),
        ({"gap": None, "makespan_gap": 0.5}, {"Best found", "Wide gap"}),
        ({"gap": 0.5, "improved_seconds": None}, {"Wide gap"}),
        ({"status": Status.OPTIMAL}, set()),
    ],
)
def test_reports_leave_out_what_is_unknown_or_needless(figures, labels):
    assert dict(summary(unproved(**figures), SHOP)).keys() & {"Best found", "Wide gap"} == labels
