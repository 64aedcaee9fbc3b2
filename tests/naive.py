"""Slow, obvious answers. Nothing here is shared with the solver."""

import math
from fractions import Fraction
from itertools import permutations

import highspy
import numpy as np


def makespan(times, order, ready=None):
    free = list(ready) if ready is not None else [0] * len(times[0])
    for job in order:
        end = 0
        for machine, time in enumerate(times[job]):
            end = free[machine] = max(end, free[machine]) + time
    return free[-1]


def orders(shop, prefix=()):
    first = [shop.job_ids.index(job) for job in prefix]
    rest = [job for job in range(len(shop.job_ids)) if job not in first]
    return [[*first, *order] for order in permutations(rest)]


def extremes(shop, prefix=()):
    """T1 and T2."""
    return tuple(
        min(makespan(times, order, shop.ready_times.tolist()) for order in orders(shop, prefix))
        for times in ((shop.durations - shop.max_compressions).tolist(), shop.durations.tolist())
    )


def algorithm_1(a, u, b, c, deadline):
    """The paper's Algorithm 1, step by step, for jobs in the order given. None if infeasible."""
    n = len(a)
    x = [0] * n
    paths = [sum(a[: j + 1]) + sum(b[j:]) for j in range(n)]
    finish = max(paths)
    k = paths.index(finish)
    while finish > deadline:
        unexhausted = [j for j in range(k + 1) if x[j] != u[j]]
        if not unexhausted:
            return None
        cheapest = min(unexhausted, key=lambda j: c[j])
        before = max(paths[:cheapest], default=-math.inf)
        taken = min(u[cheapest] - x[cheapest], finish - before, finish - deadline)
        x[cheapest] += taken
        finish -= taken
        for j in range(cheapest, n):
            paths[j] -= taken
        if finish == before:
            k = paths.index(before)
    return x


def exact_paper_optimum(shop, deadline):
    """The least cost in exact arithmetic, when only A is compressible and the numbers are whole."""
    columns = (*shop.durations.T, shop.max_compressions[:, 0], shop.unit_costs[:, 0])
    jobs = [tuple(map(int, job)) for job in zip(*columns, strict=True)]
    costs = []
    for order in permutations(jobs):
        a, b, u, c = zip(*order, strict=True)
        if (x := algorithm_1(a, u, b, c, int(deadline))) is not None:
            costs.append(sum(map(int.__mul__, c, x)))
    return min(costs, default=None)


def linear_program(shop, order, deadline=None, budget=None):
    """One order's least cost at a deadline, or earliest finish within a budget. None if neither."""
    machines = len(shop.machine_names)
    count = len(order) * machines
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("presolve", "off")
    lp.addVars(count, np.zeros(count), shop.max_compressions[order].ravel())
    lp.addVars(count, np.zeros(count), np.full(count, math.inf))

    def row(lower, upper, terms):
        lp.addRow(lower, upper, len(terms), list(terms), list(terms.values()))

    for place, job in enumerate(order):
        for machine in range(machines):
            cut = place * machines + machine
            end, duration = count + cut, shop.durations[job, machine]
            row(duration + shop.ready_times[machine], math.inf, {end: 1, cut: 1})
            if place:
                row(duration, math.inf, {end: 1, cut: 1, end - machines: -1})
            if machine:
                row(duration, math.inf, {end: 1, cut: 1, end - 1: -1})
    prices, finish = dict(enumerate(shop.unit_costs[order].ravel())), {2 * count - 1: 1}
    limited, objective = (finish, prices) if budget is None else (prices, finish)
    row(-math.inf, deadline if budget is None else budget, limited)
    lp.changeColsCost(len(objective), list(objective), list(objective.values()))
    lp.run()
    solved = lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue() if solved else None


def optimum(shop, prefix=(), **goal):
    values = (linear_program(shop, order, **goal) for order in orders(shop, prefix))
    return min((value for value in values if value is not None), default=None)


def splits_evenly(numbers):
    sums = {0}
    for number in numbers:
        sums |= {total + number for total in sums}
    return Fraction(sum(numbers), 2) in sums
