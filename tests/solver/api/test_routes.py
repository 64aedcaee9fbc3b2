"""Every verb, on tiny shops with routes or progress and any mixture of fields, against enumeration.

Set FLOWTRIM_TEST_SEEDS to try more of them.
"""

import math
import os
from functools import cache

import numpy as np
import pytest

import flowtrim
from flowtrim import Instance, Solution
from tests import naive_routes as naive
from tests.solver.books import at_most, close
from tests.solver.plants import in_unit, random_plant, with_progress
from tests.solver.proofs import assert_brackets, assert_proves, total_missed

SEEDS = range(*map(int, os.environ.get("FLOWTRIM_TEST_SEEDS", "0,90").split(",")))
UNITS = (1, 1, 1, 0.1, 1 / 3, math.pi)
ROUNDS = {"max_iterations": 400}


class Case:
    """Of every three, one has routes, one has progress too, and one is a line with progress."""

    def __init__(self, seed):
        self.unit = UNITS[seed // 3 % len(UNITS)]
        self.document = random_plant(seed, is_line=seed % 3 == 2)
        self.before = self._shop(self.document)
        if seed % 3:
            self.document = with_progress(seed, self.document)
        self.shop = self._shop(self.document)
        self.outcomes = [
            each._replace(
                cost=each.cost * self.unit,
                makespan=each.makespan * self.unit,
                shortfall=each.shortfall * self.unit,
            )
            for each in naive.outcomes(self.document)
        ]
        # With both, a plan can come ever closer to a cost that none reaches.
        self.has_no_optimum = self.shop.overlaps.any() and any(self.shop.stops)
        self.loses_a_wait = all(each.late_starts for each in self.outcomes)

    def _shop(self, document):
        return Instance.from_dict(in_unit(document, self.unit))

    def deadline(self, rng):
        """A finish that some plan has exactly, or one unit less."""
        finishes = sorted({each.makespan for each in self.outcomes}) or [50]
        return max(rng.choice(finishes[:6]) - self.unit * rng.integers(2), 0)

    def assert_answers(self, solution, least):
        if isinstance(solution, Solution) and solution.schedule:
            assert flowtrim.check(self.shop, solution.to_dict()).violations == ()
        if self.loses_a_wait and self.outcomes:
            return
        if not self.has_no_optimum:
            assert_proves(solution, least)
        elif self.unit == 1:
            assert_brackets(solution, least)
        else:
            assert at_most(solution.lower_bound or 0, least)


enumerated = cache(Case)


@pytest.fixture(params=SEEDS)
def seed(request):
    return request.param


@pytest.fixture
def case(seed):
    return enumerated(seed)


@pytest.fixture
def rng(seed):
    return np.random.default_rng([seed, 8])


def least_cost(outcomes, deadline):
    return naive.least_cost(outcomes, deadline + 1e-9)


def test_solve(case, rng):
    deadline = case.deadline(rng)
    solution = flowtrim.solve(case.shop, deadline=deadline, **ROUNDS)
    case.assert_answers(solution, least_cost(case.outcomes, deadline))
    if case.loses_a_wait and solution.schedule:
        assert solution.schedule.waits_broken.any()


def test_a_budget(case, rng):
    """A budget may buy part of a unit, so the finish lies within one of the whole numbers'."""
    budget = rng.choice([each.cost for each in case.outcomes] or [0]) * rng.integers(2)
    finish = naive.earliest_finish(case.outcomes, budget + 1e-9)
    solution = flowtrim.solve(case.shop, budget=budget, **ROUNDS)
    if case.loses_a_wait:
        assert solution.schedule is None or flowtrim.check(case.shop, solution)
        return
    assert at_most(solution.makespan_lower_bound or 0, finish)
    if not case.has_no_optimum:
        assert solution.status == ("INFEASIBLE" if finish is None else "OPTIMAL")
        assert finish is None or finish - case.unit < solution.makespan <= finish + 1e-6


def test_bounds_and_curve(case, rng):
    deadline = case.deadline(rng)
    found = flowtrim.bounds(case.shop, deadline=deadline)
    if case.outcomes and not case.loses_a_wait:
        fastest = min(each.makespan for each in case.outcomes)
        assert at_most(found.compressed_lower_bound, fastest)
        assert case.has_no_optimum or found.compressed_makespan == close(fastest)
        nominal = min((each.makespan for each in case.outcomes if not each.bought), default=None)
        assert at_most(found.nominal_lower_bound, nominal)
        assert sorted(found.compressed_sequence) == sorted(case.shop.job_ids)
        least = least_cost(case.outcomes, deadline)
        assert found.feasibility in ("UNKNOWN", "INFEASIBLE" if least is None else "FEASIBLE")
        assert at_most(found.cost_lower_bound or 0, least)
    deadlines = [deadline, deadline + 2 * case.unit]
    for point in flowtrim.curve(case.shop, deadlines, **ROUNDS).points:
        case.assert_answers(point, least_cost(case.outcomes, point.deadline))


def some_plan(shop, rng):
    """Of a random priority list or sequence, whatever deadlines it misses."""
    free = Instance.from_dict(
        shop.to_dict()
        | {
            "jobs": [
                {key: value for key, value in job.items() if key != "deadline"}
                for job in shop.to_dict()["jobs"]
            ]
        }
    )
    return flowtrim.compress(free, list(rng.permutation(shop.job_ids)), deadline=1000)


def test_a_given_plan(case, rng):
    plan, deadline = some_plan(case.shop, rng), case.deadline(rng)
    if plan.schedule is None:
        assert case.shop.max_waits.min() < math.inf
        return
    own = [each for each in case.outcomes if each.lists == naive.lists_of(plan.to_dict())]
    solution = flowtrim.compress(case.shop, plan, deadline=deadline)
    present = flowtrim.solve(case.shop, deadline=deadline, compare_with=plan, **ROUNDS).comparison
    assert (present.feasible, present.cost) == (solution.schedule is not None, close(solution.cost))
    if solution.schedule:
        assert naive.lists_of(solution.to_dict()) == naive.lists_of(plan.to_dict())
    if not all(each.late_starts for each in own):
        case.assert_answers(solution, least_cost(own, deadline))


def test_changes_and_frozen_work(case, rng):
    previous, deadline = some_plan(case.before, rng), case.deadline(rng) + 5 * case.unit
    if previous.schedule is None:
        return
    price, until = rng.choice([0, 1, 4, 50]) * case.unit, rng.choice([0, 0, 4.5, 9.5]) * case.unit
    old, schedule = naive.lists_of(previous.to_dict()), previous.schedule

    def keeps_frozen_work(lists):
        left = {each for _, listed in lists for each in listed}
        for machine, listed in old:
            early = [
                (j, k) for j, k in listed if schedule.starts[schedule.sequence.index(j), k] < until
            ]
            frozen = tuple(each for each in early if each in left)
            if dict(lists).get(machine, ())[: len(frozen)] != frozen:
                return False
        return True

    outcomes = [
        each._replace(cost=each.cost + price * naive.changes(each.lists, old))
        for each in case.outcomes
        if keeps_frozen_work(each.lists)
    ]
    solution = flowtrim.solve(
        case.shop,
        deadline=deadline,
        previous=previous,
        change_cost=price,
        freeze_until=until,
        **ROUNDS,
    )
    if solution.schedule:
        lists = naive.lists_of(solution.to_dict())
        assert keeps_frozen_work(lists)
        assert solution.changes == naive.changes(lists, old)
        assert solution.changes == solution.schedule.changed.astype(bool).sum()
        assert solution.change_cost == close(price * solution.changes)
    if not all(each.late_starts for each in outcomes):
        case.assert_answers(solution, least_cost(outcomes, deadline))


def test_relaxed_deadlines(case, rng):
    document = in_unit(case.document, 1)
    for job in document["jobs"]:
        job["deadline"] = int(rng.integers(16))
    shop = Instance.from_dict(in_unit(document, case.unit))
    solution = flowtrim.solve(shop, relax_deadlines=True, **ROUNDS)
    assert (solution.schedule is not None) == bool(case.outcomes)
    assert solution.schedule is None or flowtrim.check(shop, solution.to_dict())
    if not case.loses_a_wait and not case.has_no_optimum:
        found = [each for each in naive.outcomes(document) if not each.late_starts]
        shortfall, cost = min((each.shortfall, each.cost) for each in found)
        assert total_missed(solution) == close(shortfall * case.unit)
        assert solution.cost == close(cost * case.unit, 1e-6)
        assert solution.status == "OPTIMAL" or case.unit == math.pi


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_quote(case):
    is_open = [
        job
        for job in case.document["jobs"]
        if "progress" not in (job.get("route") or job["operations"])[0]
    ]
    is_open = [
        job for job in is_open if not any("progress" in each for each in job.get("operations", ()))
    ]
    if not is_open or case.loses_a_wait or case.has_no_optimum:
        return
    job_id, document = is_open[0]["id"], in_unit(case.document, 1)
    for job in document["jobs"]:
        for key in ("dueTime", "tardinessCost", "deadline") if job["id"] == job_id else ():
            job.pop(key, None)
    found = naive.allowed(naive.outcomes(document))
    quote = flowtrim.quote(case.shop, job_id, offers=3, **ROUNDS)
    assert bool(quote.offers) == bool(found)
    shop = Instance.from_dict(in_unit(document, case.unit))
    for offer in quote.offers:
        assert flowtrim.check(shop, offer.solution)
        in_time = [
            o.cost for o in found if o.completions[job_id] * case.unit <= offer.finish + 1e-6
        ]
        assert at_most(offer.solution.cost, min(in_time) * case.unit + 1e-6)
        assert offer.extra_cost == close(offer.solution.cost - quote.base_cost)
    if found:
        assert quote.offers[0].finish == close(
            min(o.completions[job_id] for o in found) * case.unit
        )
        assert quote.offers[-1].solution.cost == close(min(o.cost for o in found) * case.unit)


@pytest.mark.parametrize("has_another_way", [False, True])
def test_a_greatest_wait_that_the_quickest_way_cannot_keep(has_another_way):
    """The oven changes over even within the family, for longer than the job may wait."""
    oven = flowtrim.Machine("Oven", changeovers=[flowtrim.Changeover("A", "A", 5)])
    others = [flowtrim.Alternative("Kiln", 30)] if has_another_way else []
    route = [
        flowtrim.Operation("Oven", 2, max_wait=1),
        flowtrim.Operation("Oven", 2, alternatives=others),
    ]
    shop = Instance.from_jobs([flowtrim.Job("A", route)], [oven, "Kiln"])
    found, solution = flowtrim.bounds(shop, deadline=99), flowtrim.solve(shop, deadline=99)
    if has_another_way:
        assert (found.compressed_makespan, found.feasibility, solution.makespan) == (
            32,
            "FEASIBLE",
            32,
        )
    else:
        assert found.feasibility == solution.status == "INFEASIBLE"
        assert solution.earliest_finish is None
