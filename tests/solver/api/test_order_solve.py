"""The searches over an order book's sequences, against enumeration."""

from functools import cache

import numpy as np
import pytest

import flowtrim
from tests import naive_orders as naive
from tests.solver.books import at_most, close, random_book, transformed, wild_book
from tests.solver.proofs import ROUNDS, assert_brackets, assert_proves, stop_after, total_missed
from tests.solver.shops import ids

SEEDS = range(48)
NO_HURRY = 1e6


@cache
def case(seed):
    """A book, a fixed prefix for some seeds, and the best finishes with and without compression."""
    book, rng = random_book(seed), np.random.default_rng(seed)
    prefix = ids(book, rng.permutation(len(book.job_ids))[: rng.choice([0, 0, 0, 1, 2])])
    finishes = (naive.best(naive.finish, book, prefix, compressed=each) for each in (True, False))
    return book, prefix, *finishes


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_proves_the_least_cost_and_the_heuristic_brackets_it(seed):
    book, prefix, soonest, nominal = case(seed)
    goals = [max(soonest - 0.05, 0), soonest, (soonest + nominal) / 2]
    has_goal = book.tardiness_costs.any() or np.isfinite(book.deadlines).any()
    has_goal |= any(rule.cost for rules in book.changeovers for rule in rules)
    for deadline in [*goals, None if has_goal else NO_HURRY]:
        least = naive.best(naive.price, book, prefix, deadline=deadline)
        asked = {"deadline": deadline, "fixed_prefix": prefix}
        solution = flowtrim.solve(book, **asked, **ROUNDS)
        assert_proves(solution, least)
        assert_brackets(flowtrim.solve(book, **asked, method="heuristic", max_iterations=9), least)
        if least is not None:
            assert solution.sequence[: len(prefix)] == prefix
            assert flowtrim.check(book, solution.to_dict())
            continue
        assert total_missed(solution) == close(naive.best(naive.shortfall, book, prefix))
        if not solution.missed_deadlines:
            earliest = naive.best(naive.price, book, prefix, budget=1e9)
            assert solution.earliest_finish == close(earliest)
            assert at_most(solution.earliest_finish_lower_bound, earliest)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_proves_the_earliest_finish_within_a_budget(seed):
    book, prefix, soonest, nominal = case(seed)
    least = naive.best(naive.price, book, prefix)
    middle = naive.best(naive.price, book, prefix, deadline=(soonest + nominal) / 2)
    for budget in {0, 0.9 * (least or 0), least or 0, (middle or 0) + 1}:
        finish = naive.best(naive.price, book, prefix, budget=budget)
        asked = {"budget": max(budget, 0), "fixed_prefix": prefix}
        solution = flowtrim.solve(book, **asked, **ROUNDS)
        assert_proves(solution, finish)
        assert_brackets(flowtrim.solve(book, **asked, method="heuristic", max_iterations=9), finish)
        if finish is None:
            assert total_missed(solution) == close(naive.best(naive.shortfall, book, prefix))
            assert at_most(solution.lower_bound or 0, least)
        else:
            cheapest = naive.best(naive.price, book, prefix, deadline=solution.makespan)
            assert solution.cost == close(cheapest, 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_bounds_gives_both_finishes_and_no_false_word_on_a_deadline(seed):
    book, prefix, soonest, nominal = case(seed)
    for deadline in (max(soonest - 0.05, 0), soonest, (soonest + nominal) / 2):
        found = flowtrim.bounds(book, deadline=deadline, fixed_prefix=prefix)
        assert found.compressed_makespan == found.compressed_lower_bound == close(soonest)
        assert found.nominal_makespan == found.nominal_lower_bound == close(nominal)
        reached = naive.finish(book, book.rows_of(found.nominal_sequence), compressed=False)
        assert reached == close(nominal)
        least = naive.best(naive.price, book, prefix, deadline=deadline)
        assert found.feasibility == ("INFEASIBLE" if least is None else "FEASIBLE")
        assert at_most(found.cost_lower_bound or 0, least)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_point_of_the_curve_is_proved(seed):
    book, prefix, soonest, nominal = case(seed)
    points = flowtrim.curve(book, points=4, fixed_prefix=prefix, **ROUNDS).points
    assert (points[0].deadline, points[-1].deadline) == (close(soonest), close(nominal))
    for point in points:
        assert_proves(point, naive.best(naive.price, book, prefix, deadline=point.deadline))
        if point.sequence:
            sequence = book.rows_of(point.sequence)
            assert naive.price(book, sequence, point.deadline) == close(point.cost, 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_callers_sequence_is_priced_and_never_beaten_by_the_answer(seed, counted_time):
    book, _, _, nominal = case(seed)
    sequence = np.random.default_rng(seed).permutation(len(book.job_ids)).tolist()
    named, cost = ids(book, sequence), naive.price(book, sequence, nominal)
    started = flowtrim.solve(book, deadline=nominal, start_from=named, should_stop=lambda: True)
    assert cost is None or at_most(started.cost, cost)
    least = naive.best(naive.price, book, deadline=nominal)
    solution = flowtrim.solve(
        book, deadline=nominal, compare_with=named, start_from=["gone", *named[1:]], **ROUNDS
    )
    assert_proves(solution, least)
    present = solution.comparison
    assert (present.feasible, present.cost) == (cost is not None, close(cost))
    assert present.saving == close(None if cost is None else cost - least, 1e-5)
    assert present.earliest_finish == close(naive.finish(book, sequence, compressed=True))


@pytest.mark.parametrize("seed", SEEDS[:24])
def test_a_stop_at_any_moment_leaves_true_bounds(seed):
    book = random_book(seed, 4)
    deadline = naive.best(naive.finish, book, compressed=False)
    budget = (naive.best(naive.price, book) or 0) + 2
    for goal in ({"deadline": deadline}, {"budget": budget}):
        least = naive.best(naive.price, book, **goal)
        for polls in (0, 1, 2, 3, 5, 8, 13):
            assert_brackets(flowtrim.solve(book, **goal, should_stop=stop_after(polls)), least)
    least = naive.best(naive.price, book, deadline=deadline)
    for polls in (0, 2, 5, 13):
        stopped = flowtrim.curve(book, [0.8 * deadline, deadline], should_stop=stop_after(polls))
        assert_brackets(stopped.points[1], least)


@pytest.mark.parametrize("seed", SEEDS[:24])
@pytest.mark.parametrize(
    ("time", "money", "shift"),
    [(1, 1, 1.8e9), (0.1, 0.01, 1.8e9), (1000, 1e6, 1.8e12), (1e-7, np.e, 0), (1e9 / 7, 1e-9, 0)],
)
def test_shifting_and_scaling_change_only_the_units(seed, time, money, shift):
    book = random_book(seed, 4, units=[1])
    moved = transformed(book, time=time, money=money, shift=shift)
    deadline = flowtrim.bounds(book).nominal_makespan
    plain = flowtrim.solve(book, deadline=deadline, **ROUNDS)
    found = flowtrim.solve(moved, deadline=deadline * time + shift, **ROUNDS)
    assert found.status == plain.status
    assert total_missed(found) / time == close(total_missed(plain))
    if plain.schedule:
        assert found.cost / time / money == close(plain.cost, 1e-6)
        finish = flowtrim.solve(book, budget=plain.cost, **ROUNDS).makespan
        bought = flowtrim.solve(moved, budget=found.cost, **ROUNDS)
        assert bought.status == "OPTIMAL"
        assert (bought.makespan - shift) / time == close(finish, 1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_wild_numbers_are_proved_and_agree_with_each_sequence_priced_alone(seed):
    book = wild_book(seed, 4)
    found = flowtrim.bounds(book)
    deadline = (found.compressed_makespan + found.nominal_makespan) / 2
    sequences = [ids(book, each) for each in naive.sequences(book)]
    costs = [flowtrim.compress(book, each, deadline=deadline).cost for each in sequences]
    least = min((cost for cost in costs if cost is not None), default=None)
    assert_proves(flowtrim.solve(book, deadline=deadline, **ROUNDS), least)
    if least is not None:
        bought = flowtrim.solve(book, budget=least, **ROUNDS)
        assert bought.status == "OPTIMAL"
        assert bought.makespan <= deadline * (1 + 1e-6)


def test_a_book_without_any_work_can_still_be_late():
    book = flowtrim.Instance.from_arrays(
        [[0]], release_times=[5], due_times=[3], tardiness_costs=[3]
    )
    assert flowtrim.solve(book).cost == 6
