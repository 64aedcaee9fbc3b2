"""Proofs for small order books: branch and bound on the sequence's prefix, least bound first.

A prefix is priced by its network, and pays for all machine time until it ends. The other jobs plan
alone at the same prices, so the bound is the priced-time bound, with the prefix made real.
"""

import math
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import CHOICES, ONE_SEQUENCE, TIES, require_support
from flowtrim.plans.choices.network import ChoiceNetwork
from flowtrim.plans.choices.pricing import ChoicePricer
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.frontier import Frontier
from flowtrim.plans.network import NO_EXTRAS, Network, price_scale
from flowtrim.plans.order_books.operations import sequence_operations
from flowtrim.plans.order_books.ties import departures
from flowtrim.plans.order_books.timetable import NO_JOB
from flowtrim.scaled.rules import all_prices, with_prices_multiplied
from flowtrim.search.priced_time import PricedTime
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.order_books.bounds.choices import try_all_choices
from flowtrim.solvers.order_books.bounds.families import family_matrix, least_entries, whole_ticks
from flowtrim.solvers.order_books.bounds.loads import Loads
from flowtrim.solvers.order_books.bounds.prefix_bounds import (
    FreeJobs,
    PrefixState,
    next_jobs,
    prefix_state,
    time_charges,
)

supports = ONE_SEQUENCE

_NODES_A_ROUND = 60
"""Some 5 ms."""
_MOST_NODES = 1_000_000
"""Some 250 MB."""
_PRICE_PARTS = 64
_MOST_PRICE_TICKS = 2**54
"""A network's prices are whole, so they are counted in finer parts where those fit."""

_Costs = TypeVar("_Costs", float, Floats)


class _Node(NamedTuple):
    prefix: tuple[int, ...]
    """After the fixed jobs."""
    others: float
    """The least that the jobs after the prefix cost."""


def branch_and_bound(search: Search, priced: PricedTime) -> Rounds:
    """Search until the best plan is proved. `priced` gives the prices of time for the bounds."""
    scaled = search.scaled
    require_support(supports, scaled.features)
    bounds = _Bounds(search, priced)
    waiting: Frontier[_Node] = Frontier(_MOST_NODES)
    waiting.add(search.bound, _Node((), 0.0))
    for visited in count(1):
        if visited % _NODES_A_ROUND == 0 and waiting.bound <= search.cutoff:
            search.raise_bound_below(waiting.bound, search.cutoff)
            yield
        if (entry := waiting.take(search.cutoff)) is None:
            break
        least, node = entry
        for bound, job, others in bounds.children(node, least):
            prefix = (*node.prefix, job)
            if len(prefix) == scaled.free_jobs:
                yield from _price(search, np.array([*range(scaled.fixed), *prefix]))
            else:
                waiting.add(bound, _Node(prefix, others))
    search.raise_bound_below(math.inf, search.cutoff)


def _price(search: Search, sequence: Ints) -> Rounds:
    if search.scaled.features & CHOICES:
        for _ in try_all_choices(search, ChoicePricer(search.scaled, sequence)):
            yield
    else:
        search.offer(sequence)


def _by_job(changeovers: Floats, family_of: Ints) -> Floats:
    """The least changeover into each job's family; 0 for a job that skips the machine."""
    return np.append(least_entries(changeovers), 0)[family_of]


class _Bounds:
    def __init__(self, search: Search, priced: PricedTime) -> None:
        self._search = search
        self._grid = priced.grid
        self._paid = priced.paid
        scaled = search.scaled
        rules = search.scaled.order_rules
        self._jobs = range(scaled.fixed, scaled.jobs)
        jobs = np.array(self._jobs)
        matrices = [
            family_matrix(rules, jobs, machine, NO_JOB) for machine in range(scaled.machines)
        ]
        times = np.column_stack([_by_job(each.times, each.family_of) for each in matrices])
        costs = np.column_stack([_by_job(each.costs, each.family_of) for each in matrices])
        tails = Loads(scaled, scaled.shortest).tails
        self._free_jobs = FreeJobs(
            values=priced.values_by_start(jobs),
            slot=self._grid.slot,
            deadline=search.deadline,
            tails=tails,
            entry_times=whole_ticks(times),
            entry_costs=costs,
        )
        self._capacity = float(self._paid[:, -1].sum()) * (1 + ROUNDING * scaled.jobs)
        prices = all_prices(rules)
        self._has_prices = prices > 0
        self._scale = price_scale(rules)
        self._parts = max(1, min(_PRICE_PARTS, _MOST_PRICE_TICKS // max(prices, 1)))
        self._finer = with_prices_multiplied(rules, self._parts)

    def children(self, node: _Node, least: float) -> list[tuple[float, int, float]]:
        """The bound, the job and the others' cost for each next job that may lead to a gain.

        `least` is the node's own bound.
        """
        search = self._search
        scaled = self._search.scaled
        if least > search.cutoff:
            return []
        waiting = [job for job in self._jobs if job not in node.prefix]
        prefix = np.array([*range(scaled.fixed), *node.prefix], np.int64)
        tables = scaled.order_rules, scaled.shortest, scaled.durations
        state = prefix_state(*tables, prefix)
        spent = self._prefix_cost(prefix, state)
        if scaled.features & TIES:
            changed, out_of_turn = departures(scaled.order_rules, prefix)
            spent += (
                math.inf if out_of_turn else int(changed.sum()) * scaled.order_rules.change_cost
            )
        if self._bound(spent + node.others) > search.cutoff:
            return []
        own, others = next_jobs(*tables, self._free_jobs, state, np.array(waiting))
        least = max(least, self._bound(spent + node.others))
        bounds = np.maximum(self._bound(spent + own + others), least)
        children = [
            child
            for child in zip(bounds.tolist(), waiting, others.tolist(), strict=True)
            if child[0] <= search.cutoff and child[0] < math.inf
        ]
        return sorted(children, reverse=True)

    def _bound(self, costs: _Costs) -> _Costs:
        return costs * (1 - ROUNDING) - self._capacity

    def _prefix_cost(self, prefix: Ints, state: PrefixState) -> float:
        """The prefix's least cost, with the price of each machine's time until it is free."""
        scaled = self._search.scaled
        clock = self._search.clock
        deadline = self._grid.deadline
        has_choices = scaled.features & CHOICES
        scale = self._scale if has_choices else float(self._parts)
        least, charges = time_charges(self._grid, self._paid, state, scale)
        cost = state.changeover_cost + least
        if prefix.size and has_choices:
            choices = ChoiceNetwork(scaled, prefix, scale, charges)
            return cost + choices.solve(deadline, choices.open_ranges(), clock)
        if prefix.size and self._has_prices:
            operations = sequence_operations(self._finer, scaled.durations, scaled.limits, prefix)
            network = Network(self._finer, operations, NO_EXTRAS._replace(machine_dues=charges))
            if not network.solve(deadline, clock):
                return math.inf
            cost += network.cost / self._parts
        return cost
