"""Proofs for small order books: branch and bound on the sequence's prefix, least bound first.

A prefix is priced by its network, and pays for all machine time until it ends. The other jobs plan
alone at the same prices, so the bound is the priced-time bound, with the prefix made real.
"""

import heapq
import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import CHOICES
from flowtrim.plans.choices.network import ChoiceNetwork, price_scale
from flowtrim.plans.choices.pricing import ChoicePricer
from flowtrim.plans.choices.ranges import open_ranges
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.network import Network
from flowtrim.plans.order_books.timetable import NO_JOB
from flowtrim.scaled.rules import with_prices_multiplied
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
from flowtrim.solvers.order_books.bounds.priced_time import PricedTime

_NODES_A_ROUND = 60
"""Some 5 ms."""
_MOST_NODES = 1_000_000
"""Some 250 MB. Beyond this many waiting, new nodes are searched depth first."""
_PRICE_PARTS = 64
_MOST_PRICE_TICKS = 2**54
"""A network's prices are whole, so they are counted in finer parts where those fit."""

_Costs = TypeVar("_Costs", float, Floats)


class _Node(NamedTuple):
    bound: float
    age: int
    """Falls with each node, so that among equal bounds the search goes deep."""
    prefix: tuple[int, ...]
    """After the fixed jobs."""
    others: float
    """The least that the jobs after the prefix cost."""


def branch_and_bound(search: Search, priced: PricedTime) -> Rounds:
    scaled, bounds, ages = search.scaled, _Bounds(search, priced), count(0, -1)
    heap, stack = [_Node(search.bound, 0, (), 0.0)], list[_Node]()
    for visited in count(1):
        if not stack and (not heap or heap[0].bound > search.cutoff):
            break
        if visited % _NODES_A_ROUND == 0:
            search.raise_bound_below(min(node.bound for node in [*heap[:1], *stack]), search.cutoff)
            yield
        node = stack.pop() if stack else heapq.heappop(heap)
        for bound, job, others in bounds.children(node):
            if len(node.prefix) + 1 == scaled.free_jobs:
                yield from _price(search, np.array([*range(scaled.fixed), *node.prefix, job]))
                continue
            child = _Node(bound, next(ages), (*node.prefix, job), others)
            if len(heap) < _MOST_NODES and not stack:
                heapq.heappush(heap, child)
            else:
                stack.append(child)
    search.raise_bound_below(math.inf, search.cutoff)


def _price(search: Search, sequence: Ints) -> Rounds:
    if search.scaled.features & CHOICES:
        for _ in try_all_choices(search, ChoicePricer(search.scaled, sequence)):
            yield
    else:
        search.offer(sequence)


class _Bounds:
    def __init__(self, search: Search, priced: PricedTime) -> None:
        self._search, self._grid, self._paid = search, priced.grid, priced.paid
        scaled, rules = search.scaled, search.scaled.order_rules
        self._jobs = range(scaled.fixed, scaled.jobs)
        jobs = np.array(self._jobs)
        matrices = [
            family_matrix(rules, jobs, machine, NO_JOB) for machine in range(scaled.machines)
        ]
        times, costs = (
            np.column_stack(
                [
                    np.append(least_entries(getattr(each, part)), 0)[each.family_of]
                    for each in matrices
                ]
            )
            for part in ("times", "costs")
        )
        tails = Loads(scaled, scaled.shortest).tails
        self._free_jobs = FreeJobs(priced.values_by_start(jobs), tails, whole_ticks(times), costs)
        self._capacity = float(self._paid[:, -1].sum()) * (1 + ROUNDING * scaled.jobs)
        prices = int(rules.steps[:, 1].sum() + rules.jobs["tardiness_cost"].sum())
        self._has_prices, self._scale = prices > 0, price_scale(rules)
        self._parts = max(1, min(_PRICE_PARTS, _MOST_PRICE_TICKS // max(prices, 1)))
        self._finer = replace(scaled, rules=with_prices_multiplied(rules, self._parts))

    def children(self, node: _Node) -> list[tuple[float, int, float]]:
        """The bound, the job and the others' cost for each next job that may lead to a gain."""
        search, scaled = self._search, self._search.scaled
        if node.bound > search.cutoff:
            return []
        waiting = [job for job in self._jobs if job not in node.prefix]
        prefix = np.array([*range(scaled.fixed), *node.prefix], np.int64)
        tables = scaled.order_rules, scaled.shortest, scaled.durations
        state = prefix_state(*tables, prefix)
        spent = self._prefix_cost(prefix, state)
        if self._bound(spent + node.others) > search.cutoff:
            return []
        own, others = next_jobs(
            *tables, self._grid.slot, search.deadline, self._free_jobs, state, np.array(waiting)
        )
        least = max(node.bound, self._bound(spent + node.others))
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
        scaled, deadline, clock = self._search.scaled, self._grid.deadline, self._search.clock
        has_choices = scaled.features & CHOICES
        scale = self._scale if has_choices else float(self._parts)
        least, charges = time_charges(self._grid, self._paid, state, scale)
        cost = state.changeover_cost + least
        if prefix.size and has_choices:
            ranges = open_ranges(scaled.order_rules, prefix)
            return cost + ChoiceNetwork(scaled, prefix, scale, charges).solve(
                deadline, ranges, clock
            )
        if prefix.size and self._has_prices:
            network = Network(self._finer, prefix, machine_dues=charges)
            if not network.solve(deadline, clock):
                return math.inf
            cost += network.cost / self._parts
        return cost
