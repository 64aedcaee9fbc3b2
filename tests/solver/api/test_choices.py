"""Books with modes or stops, against enumeration on a grid of whole units."""

import math
from dataclasses import replace

import pytest

import flowtrim
from flowtrim import Instance, InvalidInput, Mode, Stop
from tests import naive_choices as naive
from tests.solver.books import close, transformed
from tests.solver.choice_cases import CHOICE_SEEDS, choice_case
from tests.solver.proofs import ROUNDS, assert_brackets, assert_proves, stop_after, total_missed
from tests.solver.shops import ids


@pytest.mark.parametrize("seed", CHOICE_SEEDS)
def test_exact_proves_the_least_cost_and_the_heuristic_brackets_it(seed):
    book, prefix, found, deadlines = choice_case(seed)
    for deadline in deadlines:
        least, asked = (
            naive.least_cost(found, deadline),
            {"deadline": deadline, "fixed_prefix": prefix},
        )
        solution = flowtrim.solve(book, **asked, **ROUNDS)
        assert_proves(solution, least)
        assert_brackets(flowtrim.solve(book, **asked, method="heuristic", max_iterations=9), least)
        if least is not None:
            assert flowtrim.check(book, solution.to_dict())
            continue
        assert total_missed(solution) == min(each.shortfall for each in found)
        if not solution.missed_deadlines:
            assert solution.earliest_finish == naive.earliest_finish(found, math.inf)


@pytest.mark.parametrize("seed", CHOICE_SEEDS)
def test_each_sequence_is_priced_exactly(seed):
    book, _, found, deadlines = choice_case(seed)
    for sequence in {each.sequence for each in found}:
        own = [each for each in found if each.sequence == sequence]
        for deadline in deadlines[-2:]:
            solution = flowtrim.compress(
                book, ids(book, sequence), deadline=deadline, time_limit=60
            )
            assert_proves(solution, naive.least_cost(own, deadline))


@pytest.mark.parametrize("seed", CHOICE_SEEDS)
def test_exact_proves_the_earliest_finish_within_a_budget(seed):
    book, prefix, found, deadlines = choice_case(seed)
    for budget in {0, *(naive.least_cost(found, deadline) or 0 for deadline in deadlines[1:4])}:
        solution = flowtrim.solve(book, budget=budget, fixed_prefix=prefix, **ROUNDS)
        whole = naive.earliest_finish(found, budget)
        assert solution.status == ("INFEASIBLE" if whole is None else "OPTIMAL")
        if whole is not None:
            assert math.ceil(solution.makespan - 1e-5) == whole
            assert solution.cost <= budget + 1e-9


@pytest.mark.parametrize("seed", CHOICE_SEEDS)
def test_bounds_and_the_curve_are_proved(seed):
    book, prefix, found, deadlines = choice_case(seed)
    bounds = flowtrim.bounds(book, deadline=deadlines[1 % len(deadlines)], fixed_prefix=prefix)
    assert bounds.compressed_makespan == bounds.compressed_lower_bound
    assert bounds.compressed_makespan == min(each.makespan for each in found)
    assert bounds.nominal_makespan == min(each.makespan for each in found if not each.bought)
    least = naive.least_cost(found, deadlines[1 % len(deadlines)])
    assert bounds.feasibility == ("INFEASIBLE" if least is None else "FEASIBLE")
    assert least is None or bounds.cost_lower_bound <= least
    for point in flowtrim.curve(book, deadlines, fixed_prefix=prefix, **ROUNDS).points:
        assert_proves(point, naive.least_cost(found, point.deadline))


@pytest.mark.parametrize("seed", CHOICE_SEEDS)
def test_a_stop_at_any_moment_leaves_true_bounds(seed):
    book, prefix, found, deadlines = choice_case(seed)
    asked = {"deadline": deadlines[len(deadlines) // 2], "fixed_prefix": prefix}
    for polls in (0, 1, 2, 3, 5, 8, 13):
        solution = flowtrim.solve(book, **asked, should_stop=stop_after(polls))
        assert_brackets(solution, naive.least_cost(found, asked["deadline"]))


@pytest.mark.parametrize("seed", CHOICE_SEEDS[:24])
@pytest.mark.parametrize(
    ("time", "money", "shift"), [(0.1, 0.01, 0), (1 / 3, 1e6, 1.8e9), (math.pi, math.e, 0)]
)
def test_shifting_and_scaling_change_only_the_units(seed, time, money, shift):
    book, prefix, found, deadlines = choice_case(seed)
    moved = transformed(book, time=time, money=money, shift=shift)
    for deadline in deadlines[1:3]:
        least = naive.least_cost(found, deadline)
        solution = flowtrim.solve(
            moved, deadline=deadline * time + shift, fixed_prefix=prefix, **ROUNDS
        )
        assert solution.status == ("INFEASIBLE" if least is None else "OPTIMAL")
        assert least is None or solution.cost / time / money == close(least, 1e-6)


NIGHT = Instance.from_arrays(
    [[300], [200]],
    [[30], [0]],
    [[2], [0]],
    due_times=[400, 600],
    tardiness_costs=[1, 1],
    stops=[[Stop(480, 1440)]],
)


def test_twenty_minutes_are_bought_to_end_before_the_night():
    solution = flowtrim.solve(NIGHT)
    assert (solution.status, solution.cost, solution.makespan) == ("OPTIMAL", 40, 480)
    assert solution.schedule.compressions.tolist() == [[20], [0]]
    assert solution.schedule.slacks.tolist() == [[0], [0]]


def test_work_pauses_over_a_stop_which_counts_as_idle():
    solution = flowtrim.compress(replace(NIGHT, tardiness_costs=None), ["J1", "J2"], deadline=2000)
    assert solution.schedule.starts.tolist() == [[0], [300]]
    assert solution.schedule.ends.tolist() == [[300], [1460]]
    assert (solution.machines[0].busy, solution.machines[0].idle) == (500, 960)


def test_the_schedule_names_the_mode_and_gives_back_a_free_one():
    modes = [[[Mode("fast", 7, 5), Mode("fastest", 4, 6)]], [[Mode("free", 1, 0)]]]
    book = Instance.from_arrays([[10], [3]], unit_costs=[[9], [9]], modes=modes)
    tight, easy = (flowtrim.compress(book, ["J1", "J2"], deadline=limit) for limit in (7, 13))
    assert tight.schedule.modes.tolist() == [["fastest"], [""]]
    assert (tight.schedule.compressions.tolist(), tight.schedule.costs.tolist()) == (
        [[6], [0]],
        [[6], [0]],
    )
    assert (tight.compression_cost, tight.saving_if_later) == (6, None)
    assert easy.schedule.modes.tolist() == [[""], [""]]


@pytest.mark.parametrize(
    "book", [NIGHT, Instance.from_arrays([[2], [2]], modes=[[[("a", 1, 1)]], [[]]])]
)
def test_what_needs_a_convex_cost_refuses(book):
    with pytest.raises(InvalidInput, match=r"no convex curve.*fixed_prefix"):
        flowtrim.sequence_curve(book, book.job_ids)
    with pytest.raises(InvalidInput, match=r"does not cover (modes|stops)"):
        flowtrim.solve(book, deadline=9, method="paper")
