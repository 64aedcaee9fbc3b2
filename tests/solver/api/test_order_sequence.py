"""One given sequence of an order book, against its linear programme."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import flowtrim
from tests import naive_orders as naive
from tests.solver.books import at_most, close, random_book
from tests.solver.shops import ids

SEEDS = range(72)
NO_HURRY = 1e6


@cache
def case(seed):
    """A book, a sequence, and deadlines from just too soon to ample."""
    book, rng = random_book(seed), np.random.default_rng(seed)
    sequence = rng.permutation(len(book.job_ids)).tolist()
    soonest, nominal = (naive.finish(book, sequence, compressed=each) for each in (True, False))
    deadlines = [max(soonest - 0.05, 0), soonest, (soonest + nominal) / 2, nominal, NO_HURRY]
    return book, sequence, deadlines


@cache
def plans(seed):
    book, sequence, deadlines = case(seed)
    named = ids(book, sequence)
    solutions = (flowtrim.compress(book, named, deadline=each) for each in deadlines[1:])
    return [(book, sequence, solution) for solution in solutions if solution.schedule]


def by_job(table, sequence):
    return table[np.argsort(sequence)]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cost_and_its_margins_are_the_programmes(seed):
    book, sequence, deadlines = case(seed)
    for deadline in deadlines:
        solution = flowtrim.compress(book, ids(book, sequence), deadline=deadline)
        cost = naive.price(book, sequence, deadline)
        assert solution.cost == solution.lower_bound == close(cost)
        assert solution.status == ("INFEASIBLE" if cost is None else "OPTIMAL")
        missed = sum(each.shortfall for each in solution.missed_deadlines)
        assert missed == close(naive.shortfall(book, sequence))
        if cost is not None:
            earlier, later = (naive.price(book, sequence, deadline + step) for step in (-1, 1))
            assert solution.saving_if_later == close(cost - later)
            assert solution.cost_if_earlier == close(None if earlier is None else earlier - cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_budget_buys_the_programmes_finish(seed):
    book, sequence, deadlines = case(seed)
    least = naive.price(book, sequence) or 0
    costs = [naive.price(book, sequence, deadline) or 0 for deadline in deadlines[1:3]]
    for budget in {0, 0.9 * least, least, least + 1, *costs, 1e9}:
        solution = flowtrim.compress(book, ids(book, sequence), budget=max(budget, 0))
        finish = naive.price(book, sequence, budget=budget)
        assert solution.makespan == close(finish)
        assert solution.status == ("INFEASIBLE" if finish is None else "OPTIMAL")
        missed = sum(each.shortfall for each in solution.missed_deadlines)
        assert missed == close(naive.shortfall(book, sequence))
        assert at_most(solution.lower_bound or 0, naive.price(book, sequence))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_curve_is_straight_between_true_corners(seed):
    book, sequence, deadlines = case(seed)
    points = flowtrim.sequence_curve(book, ids(book, sequence)).points
    least = naive.price(book, sequence)
    assert bool(points) == (least is not None)
    if points:
        assert (points[0].deadline, points[-1].cost) == (close(deadlines[1]), close(least))
    for point in points:
        assert point.cost == close(naive.price(book, sequence, point.deadline))
    for left, right in pairwise(points):
        middle = naive.price(book, sequence, (left.deadline + right.deadline) / 2)
        assert middle == close((left.cost + right.cost) / 2)
        assert left.cost >= right.cost


@pytest.mark.parametrize("seed", SEEDS)
def test_the_schedule_states_its_costs_lateness_and_changeovers(seed):
    for book, sequence, solution in plans(seed):
        schedule = solution.schedule
        costs, changeovers = np.zeros((2, *book.durations.shape))
        for machine in range(len(book.machine_names)):
            for _, job, time, _ in naive.queue(book, sequence, machine):
                place = sequence.index(job)
                taken = schedule.compressions[place, machine]
                costs[place, machine] = naive.compression_cost(book, job, machine, taken)
                changeovers[place, machine] = time
        ends = [schedule.ends[at, naive.route(book, job)[-1]] for at, job in enumerate(sequence)]
        tardiness = np.maximum(ends - book.due_times[sequence], 0)
        assert schedule.costs == close(costs)
        assert schedule.changeovers == close(changeovers)
        assert schedule.tardiness == close(tardiness)
        assert (schedule.skipped == book.skipped[sequence]).all()
        assert solution.compression_cost == close(costs.sum())
        assert solution.tardiness_cost == close(tardiness @ book.tardiness_costs[sequence])
        assert solution.changeover_cost == close(naive.changeover_cost(book, sequence))
        busy = (schedule.ends - schedule.starts + changeovers).sum(axis=0)
        assert [load.busy for load in solution.machines] == close(busy)
        idle = np.maximum(max(ends) - book.ready_times - busy, 0)
        assert [load.idle for load in solution.machines] == close(idle)


@pytest.mark.parametrize("seed", SEEDS)
def test_slack_is_how_much_later_an_operation_could_end(seed):
    for book, sequence, solution in plans(seed):
        schedule = solution.schedule
        tables = (schedule.compressions, schedule.ends, schedule.slacks)
        taken, ends, slacks = (by_job(table, sequence) for table in tables)
        for operation, latest in naive.latest_ends(book, sequence, taken, ends).items():
            assert slacks[operation] == close(latest - ends[operation])


@pytest.mark.parametrize("seed", SEEDS)
def test_no_compression_can_be_given_back_for_nothing(seed):
    for book, sequence, solution in plans(seed):
        taken = by_job(solution.schedule.compressions, sequence)
        for job, machine in np.argwhere(taken > 1e-3):
            less = taken.copy()
            less[job, machine] -= 1e-3
            lp = naive.Programme(book, sequence, less).with_deadlines()
            lp.cap({lp.makespan: 1}, solution.deadline)
            tardiness_cost = lp.least(lp.cost)
            assert tardiness_cost is None or tardiness_cost > solution.tardiness_cost + 1e-6
