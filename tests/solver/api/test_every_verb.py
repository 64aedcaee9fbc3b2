"""Every verb, on random mixtures of all the fields, against enumeration.

Each book is enumerated once, in whole numbers. The verbs are then asked about it in other units:
tenths, thirds, and one that puts its times on no grid.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import flowtrim
from flowtrim import Changeover, InvalidInput, Stop
from tests import naive_choices as naive
from tests.solver.books import at_most, close, small_book, transformed
from tests.solver.proofs import ROUNDS, assert_brackets, assert_proves

SEEDS = range(120)
UNITS = {"whole": 1, "tenths": 0.1, "thirds": 1 / 3, "off the grid": math.pi}


class Case:
    """A book in some unit of time, and all that can be done with it."""

    def __init__(self, seed, unit):
        self.unit = unit
        self.book, self.outcomes = in_unit(seed, unit)
        self.rng = np.random.default_rng([seed, 3])

    def deadline(self):
        """A finish that some plan has exactly, or one unit less."""
        finishes = sorted({each.makespan for each in self.outcomes if each.makespan < 1e6})
        return max(self.rng.choice(finishes[:6]) - self.unit * self.rng.integers(2), 0)

    def sequence(self):
        """Its ids, and its outcomes. It meets no time that stands for "never"."""
        sequences = {each.sequence for each in self.outcomes}
        endless = {each.sequence for each in self.outcomes if each.makespan >= 1e6}
        rows = tuple(self.rng.choice(sorted(sequences - endless)).tolist())
        own = [each for each in self.outcomes if each.sequence == rows]
        return [self.book.job_ids[row] for row in rows], own

    def least_cost(self, deadline, outcomes=None):
        return naive.least_cost(outcomes or self.outcomes, deadline + 1e-9)


@cache
def enumerated(seed):
    """Every other book has a changeover or a stop that stands for "never"."""
    book = small_book(seed)
    found = naive.outcomes(book)
    if seed % 2:
        rng = np.random.default_rng([seed, 4])
        never, machine = 10.0 ** rng.choice([9, 12, 14]), rng.integers(len(book.machine_names))
        spared = found[rng.integers(len(found))].sequence
        last = max(each.makespan for each in found if each.sequence == spared)
        families = [book.families[row] or book.job_ids[row] for row in spared]
        changeovers, stops = list(book.changeovers), list(book.stops)
        if np.isfinite(book.max_waits).any() or rng.random() < 0.5:
            visitors = [
                f for f, row in zip(families, spared, strict=True) if not book.skipped[row, machine]
            ]
            used = set(zip([book.initial_families[machine], *visitors], visitors, strict=False))
            kept = {rule[:2]: rule for rule in changeovers[machine]}
            pairs = {(old, new) for old in families for new in families if old != new} - used
            changeovers[machine] = [*(kept | {p: Changeover(*p, never) for p in pairs}).values()]
        else:
            stops[machine] = (*stops[machine], Stop(last, never))
        book = replace(book, changeovers=changeovers, stops=stops)
        found = naive.outcomes(book)
    return book, found


@cache
def in_unit(seed, unit):
    whole, outcomes = enumerated(seed)
    return transformed(whole, time=unit), [
        each._replace(cost=each.cost * unit, makespan=each.makespan * unit) for each in outcomes
    ]


@pytest.fixture(params=[(seed, unit) for seed in SEEDS for unit in UNITS], ids=str)
def case(request):
    seed, unit = request.param
    return Case(seed, UNITS[unit])


def test_bounds(case):
    deadline = case.deadline()
    found = flowtrim.bounds(case.book, deadline=deadline)
    assert found.compressed_makespan == close(min(each.makespan for each in case.outcomes))
    assert found.nominal_makespan == close(min(o.makespan for o in case.outcomes if not o.bought))
    assert found.compressed_lower_bound <= found.compressed_makespan
    assert found.nominal_lower_bound <= found.nominal_makespan
    least = case.least_cost(deadline)
    assert found.feasibility in ("UNKNOWN", "INFEASIBLE" if least is None else "FEASIBLE")
    assert at_most(found.cost_lower_bound or 0, least)


def test_curve(case):
    for point in flowtrim.curve(case.book, points=2, **ROUNDS).points:
        assert_proves(point, case.least_cost(point.deadline))


def test_solve_and_compare(case):
    deadline, (ids, own) = case.deadline(), case.sequence()
    solution = flowtrim.solve(case.book, deadline=deadline, compare_with=ids, **ROUNDS)
    assert_proves(solution, case.least_cost(deadline))
    assert solution.schedule is None or flowtrim.check(case.book, solution)
    present, least = solution.comparison, case.least_cost(deadline, own)
    assert (present.feasible, present.cost) == (least is not None, close(least))
    assert present.earliest_finish == close(min(each.makespan for each in own))


def test_a_budget_stopped_at_once(case, counted_time):
    (ids, own), budget = case.sequence(), case.rng.choice([0, 5, 50]) * case.unit
    solution = flowtrim.solve(case.book, budget=budget, compare_with=ids, should_stop=lambda: True)
    within = naive.earliest_finish(own, budget + 1e-9)
    present = solution.comparison
    assert present.feasible == (within is not None) or present.lower_bound is not None
    assert not present.feasible or within is not None
    assert at_most(
        solution.makespan_lower_bound or 0, naive.earliest_finish(case.outcomes, budget + 1e-9)
    )


def test_a_budget(case):
    """A budget may buy part of a unit, so the finish lies within one of the whole numbers'."""
    budget = case.rng.choice([each.cost for each in case.outcomes if each.makespan < 1e6])
    finish = naive.earliest_finish(case.outcomes, budget + 1e-9)
    try:
        solution = flowtrim.solve(case.book, budget=budget, **ROUNDS)
    except InvalidInput:  # Only a plan that meets "never" can have too many digits to be stated.
        assert finish > 1e11
        assert case.unit in (UNITS["thirds"], UNITS["off the grid"])
        return
    assert solution.status == ("INFEASIBLE" if finish is None else "OPTIMAL")
    if finish is not None:
        assert at_most(solution.makespan, finish)
        assert solution.makespan > finish - case.unit
        assert flowtrim.check(case.book, solution)


def test_one_sequence(case):
    deadline, (ids, own) = case.deadline(), case.sequence()
    solution = flowtrim.compress(case.book, ids, deadline=deadline)
    assert_proves(solution, case.least_cost(deadline, own))
    heuristic = flowtrim.solve(
        case.book, deadline=deadline, fixed_prefix=ids[:1], method="heuristic", max_iterations=5
    )
    after = [each for each in case.outcomes if each.sequence[0] == own[0].sequence[0]]
    assert_brackets(heuristic, case.least_cost(deadline, after))
    if not any(case.book.stops) and not any(map(any, case.book.modes)):
        for corner in flowtrim.sequence_curve(case.book, ids).points:
            assert corner.cost == close(case.least_cost(corner.deadline, own))
