"""Each bound on an order book by itself. With the annealer at work a false one would go unseen."""

import math
from dataclasses import replace
from functools import cache
from itertools import islice, permutations

import numpy as np
import pytest

from flowtrim import Instance, Mode, PriceStep, Stop
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Problem, Scaling
from flowtrim.search import priced_time
from flowtrim.search.state import TOLERANCE, Search
from flowtrim.solvers.lines import portfolios
from flowtrim.solvers.order_books.bounds import branching, families, groups, prices
from flowtrim.solvers.order_books.bounds.loads import Loads
from flowtrim.solvers.order_books.bounds.textbook import textbook_bounds
from tests import naive_choices
from tests.solver.books import KINDS, random_book, wild_book
from tests.solver.choice_cases import CHOICE_SEEDS, choice_case
from tests.solver.searches import search_at

SEEDS = range(60)


class Enumerated:
    """Every sequence of a book, priced in ticks at one deadline.

    The pricer is the solver's, which `test_order_sequence.py` holds to the linear programme.
    """

    def __init__(self, seed, book=None):
        rng = np.random.default_rng([seed, 2])
        book = book or (wild_book(seed // 5, 5) if seed % 5 == 4 else random_book(seed, 5))
        scaling = Scaling.of(Problem(book, book.job_ids[: rng.choice([0, 0, 1, 2])]))
        scaled = self.scaled = (scaling.for_budget() if rng.random() < 0.3 else scaling).scaled
        if not scaled.rules:
            vars(self).update(vars(Enumerated(seed + 1_000_003)))
            return
        self.pricers = [
            OrderPricer(scaled, np.array([*range(scaled.fixed), *rest]))
            for rest in permutations(range(scaled.fixed, scaled.jobs))
        ]
        finishes = sorted(pricer.compressed_makespan for pricer in self.pricers)
        choices = [finishes[0], finishes[len(finishes) // 4] + 1, finishes[-1], scaled.horizon]
        self.deadline = min(choices[rng.integers(4)], scaled.horizon)
        meeting = [pricer for pricer in self.pricers if pricer.meets(self.deadline)]
        self.plans = [pricer.cheapest(self.deadline, Clock()) for pricer in meeting]
        self.least = min((plan.cost for plan in self.plans), default=math.inf)

    def search(self, *, with_plan=True):
        """One that knows at most the dearest plan."""
        search = Search(self.scaled, self.deadline, Clock(), np.random.default_rng(0))
        if with_plan and self.plans:
            search.offer(max(self.plans, key=lambda plan: plan.cost).sequence)
        return search

    def changeover_bound(self):
        return Loads(self.scaled, self.scaled.shortest).changeover_bound()


enumerated = cache(Enumerated)


def holds(bound, least):
    """A cost summed in doubles may be off in its last digits."""
    return bound <= least * (1 + 1e-14)


def prices_found(search, case, seed, monkeypatch):
    """On slots as fine as usual, or coarser than an operation."""
    monkeypatch.setattr(priced_time, "_SLOTS_PER_OPERATION", [40, 5, 2, 0.5][seed // 3 % 4])
    monkeypatch.setattr(priced_time, "_MOST_SLOTS", 2000)
    priced = prices.priced_time(search)
    if search.best:
        list(priced.ascend(60, case.changeover_bound()))
    return priced


@pytest.mark.parametrize("seed", SEEDS)
def test_the_machines_loads(seed, monkeypatch):
    case = enumerated(seed)
    for in_a_walk, most in ((11, 1000), (1, 1000), (11, 2)):
        monkeypatch.setattr(families, "MOST_FAMILIES_IN_A_WALK", in_a_walk)
        monkeypatch.setattr(families, "_MOST_FAMILIES", most)
        loads = Loads(case.scaled, case.scaled.shortest)
        assert loads.makespan_bound() <= min(each.compressed_makespan for each in case.pricers)
        if loads.deadlines_are_impossible():
            assert all(pricer.total_shortfall for pricer in case.pricers)
        for plan in case.plans:
            changeovers = plan.pricer.cost_parts(plan.compressions)[2]
            assert holds(loads.changeover_bound(), changeovers)
        bound = loads.cost_bound(case.deadline, lambda: None)
        assert holds(math.ceil(bound * (1 - ROUNDING)), case.least)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_walk_through_the_families(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 6))
    weights = rng.integers(0, 9, (count + 1, count)) ** 2 * (1 - np.eye(count + 1, count))
    ways = weights
    for _ in range(count):
        ways = np.minimum(ways, (ways[:, :, None] + ways[:-1]).min(axis=1))
    least = min(ways[(count, *walk[:-1]), walk].sum() for walk in permutations(range(count)))
    assert families.least_walk(weights) == least
    monkeypatch.setattr(families, "MOST_FAMILIES_IN_A_WALK", 0)
    assert families.least_walk(weights) <= least


@pytest.mark.parametrize("seed", SEEDS)
def test_priced_time_and_every_node_of_the_branching(seed, monkeypatch):
    case = enumerated(seed)
    search = case.search()
    priced = prices_found(search, case, seed, monkeypatch)
    assert holds(search.bound, case.least)

    least = {}
    for plan in case.plans:
        rest = tuple(plan.sequence[case.scaled.fixed :].tolist())
        for length in range(len(rest) + 1):
            least[rest[:length]] = min(least.get(rest[:length], math.inf), plan.cost)
    # With no plan to beat, only what cannot meet the deadlines may be dropped.
    unbeaten, reached = case.search(with_plan=False), set()
    bounds, nodes = branching._Bounds(unbeaten, priced), [(0.0, branching._Node((), 0.0))]
    while nodes:
        own_bound, node = nodes.pop()
        if len(node.prefix) == case.scaled.free_jobs:
            reached.add((*range(case.scaled.fixed), *node.prefix))
            continue
        for bound, job, others in bounds.children(node, own_bound):
            child = branching._Node((*node.prefix, job), others)
            nodes.append((bound, child))
            assert holds(bound, least.get(child.prefix, math.inf)), child
    assert reached >= {tuple(plan.sequence.tolist()) for plan in case.plans}


@pytest.mark.parametrize("seed", SEEDS)
def test_branching_alone_finds_and_proves_the_best(seed, monkeypatch):
    monkeypatch.setattr(branching, "_NODES_A_ROUND", 1)
    monkeypatch.setattr(branching, "_MOST_NODES", [3, 1000][seed // 2 % 2])
    case = enumerated(seed)
    search = case.search(with_plan=seed % 2)
    for _ in branching.branch_and_bound(search, prices_found(search, case, seed, monkeypatch)):
        assert holds(search.bound, case.least)
    assert search.settled
    assert holds(search.bound, case.least)
    assert (search.best.cost if search.best else math.inf) <= case.least * (1 + TOLERANCE)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_groups(seed, monkeypatch):
    monkeypatch.setattr(groups, "_FIRST_SIZE", 2 + seed % 2)
    monkeypatch.setattr(groups, "_MOST_UNPRICED", 1 if seed % 4 else 9)
    monkeypatch.setattr(groups, "_MOST_FAMILIES", [200, 200, 1][seed % 3])
    kinds = [kind for kind in KINDS if kind != "deadlines" and (seed % 5 or kind != "skips")]
    case = Enumerated(seed, random_book(seed, 5, kinds=kinds))
    if (search := case.search()).best:
        list(islice(groups.group_bounds(search, case.changeover_bound()), 9999))
        assert holds(search.bound, case.least)


def test_groups_under_modes_and_stops(monkeypatch):
    monkeypatch.setattr(groups, "_FIRST_SIZE", 2)
    raised = 0
    for book, prefix, found, _ in map(choice_case, CHOICE_SEEDS):
        best = min(found, key=lambda each: (each.shortfall, each.makespan))
        scaling, search = search_at(book, prefix, best.makespan)
        sequence = scaling.jobs_named([book.job_ids[job] for job in best.sequence])
        if scaling.scaled.rules and search.offer(sequence):
            list(groups.group_bounds(search, 0))
            least = naive_choices.least_cost(found, best.makespan)
            assert scaling.money(search.bound) <= least + 1e-9
            raised += search.bound > 0
    assert raised


def test_groups_that_never_meet_add_up_to_the_least_cost():
    """Each three jobs arrive together, and the last of them meets a stop."""
    arrivals = 1000 * np.arange(12)
    book = Instance.from_arrays(
        np.full((36, 1), 10),
        release_times=arrivals.repeat(3),
        due_times=arrivals.repeat(3) + 10,
        tardiness_costs=1,
        stops=[[Stop(arrival + 25, arrival + 32) for arrival in arrivals]],
    )
    scaling, search = search_at(book, (), 10**6)
    search.offer(np.arange(36))
    for _ in groups.group_bounds(search, 0):
        if search.settled:
            break
    assert scaling.money(search.bound) == 12 * (10 + 27)


def textbook_bound(search, changeover_bound):
    list(textbook_bounds(search, portfolios.cost_bounds, changeover_bound))
    return search.bound


def test_the_textbook_shops_bound_holds_under_all_rules():
    for case in map(enumerated, SEEDS):
        if case.plans:
            bound = textbook_bound(case.search(), case.changeover_bound())
            assert holds(bound, case.least)


def test_the_textbook_shops_bound_holds_under_modes_and_stops():
    for book, prefix, found, _ in map(choice_case, CHOICE_SEEDS):
        best = min(found, key=lambda each: (each.shortfall, each.makespan))
        scaling, ticks = Scaling.of(Problem(book, prefix)).at_deadline(best.makespan)
        search = Search(scaling.scaled, ticks, Clock(), np.random.default_rng(0))
        sequence = scaling.jobs_named([book.job_ids[job] for job in best.sequence])
        if scaling.scaled.rules and scaling.scaled.free_jobs and search.offer(sequence):
            bound = scaling.money(textbook_bound(search, 0))
            assert bound <= naive_choices.least_cost(found, best.makespan) + 1e-9


@pytest.mark.parametrize(
    ("rules", "price"),
    [
        ({"release_times": [0, 0, 1]}, 2),
        ({"price_steps": [[[PriceStep(1, 7)]] * 2] * 3}, 2),
        ({"stops": [[Stop(25, 26)], []]}, 2),
        ({"max_compressions": None, "modes": [[[Mode("fast", 5, 15)]] * 2] * 3}, 3),
    ],
    ids=["releases", "price steps", "stops", "modes"],
)
def test_the_textbook_shops_bound_charges_each_hour_at_its_least_price(rules, price):
    """Three jobs of ten hours on each of two machines take 40 in any order, so four must go."""
    table = np.ones((3, 2))
    book = replace(Instance.from_arrays(10 * table, 5 * table, 2 * table), **rules)
    scaling, search = search_at(book, (), 36)
    search.offer(np.arange(3))
    assert scaling.money(textbook_bound(search, 0)) == 4 * price
