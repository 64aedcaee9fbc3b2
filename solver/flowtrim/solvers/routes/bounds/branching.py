"""Proofs for small plants: branch and bound on the network, least bound first.

First each machine's list is built from its start: the machine takes one more operation, or no more
at all. Operations that have no machine yet get the best terms of any. Once all are placed, the
search branches on the first thing that is wrong in the network's timetable: a resource that runs
short, a time between two modes, or a stop that was not paused for.
"""

import math
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import PLANT, require_support
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.frontier import Frontier
from flowtrim.plans.operations import NONE
from flowtrim.plans.routes.frozen import frozen_ways
from flowtrim.plans.routes.network import PlantNetwork
from flowtrim.plans.routes.operations import Listed, listed_operations
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.routes.bounds.conflicts import Limit, Precedence, conflict_parts
from flowtrim.solvers.routes.bounds.partial import narrow, relax_unplaced

supports = PLANT

_MOST_NODES = 300_000
_MICROSECONDS_A_NODE = 100
_MICROSECONDS_AN_OPERATION = 3


class _Node(NamedTuple):
    ways: tuple[int, ...]
    """Those placed, each after the earlier ones on its machine."""
    closed: tuple[int, ...] = ()
    """The machines that take no more."""
    precedences: tuple[Precedence, ...] = ()
    limits: tuple[Limit, ...] = ()


def root_bound(search: Search) -> float:
    """What the jobs cost if each has the shop to itself, but for frozen work."""
    brancher = _Brancher(search)
    return brancher.bound(brancher.root)[0]


def branch_and_bound(search: Search) -> Work:
    """Search until the best plan is proved.

    Where work must end just after a stop, a plan can come ever closer to the network's cost without
    reaching it. The bound then stays at that cost.
    """
    brancher = _Brancher(search)
    waiting: Frontier[_Node] = Frontier(_MOST_NODES)
    waiting.add(search.bound, brancher.root)
    unreached = math.inf
    work = _MICROSECONDS_A_NODE + _MICROSECONDS_AN_OPERATION * len(search.scaled.routes.steps)
    while entry := waiting.take(search.cutoff):
        least, node = entry
        bound, network, listed = brancher.bound(node)
        bound = max(bound, least)
        if network and bound <= search.cutoff:
            children = list(brancher.children(node, network, listed))
            if not children and brancher.is_unreached(node, bound):
                unreached = min(unreached, bound)
            for child in reversed(children):
                waiting.add(bound, child)
        search.raise_bound_below(min(waiting.bound, unreached), search.cutoff)
        yield work
    search.raise_bound_below(unreached, search.cutoff)
    yield 0.0


class _Brancher:
    def __init__(self, search: Search) -> None:
        require_support(supports, search.scaled.features)
        self._search = search
        self._scaled = search.scaled
        self._plant = plant_of(search.scaled)
        self._routing = search.scaled.routes
        self.root = _Node(tuple(frozen_ways(self._plant).tolist()))

    def bound(self, node: _Node) -> tuple[float, PlantNetwork | None, Listed]:
        """With the solved network behind it, unless the node has no plan."""
        search = self._search
        ways = self._all_ways(node)
        placed = len(node.ways)
        listed = listed_operations(self._plant, ways, placed)
        operations = listed.operations
        for place, field, value in node.limits:
            operations[field][place] = value
        pairs = np.vstack([listed.precedences, *node.precedences])
        is_closed = np.zeros(self._scaled.machines, np.bool_)
        is_closed[list(node.closed)] = True
        least, queued = relax_unplaced(self._plant, operations, ways, is_closed, search.deadline)
        listed = Listed(operations, np.vstack([pairs, queued]), listed.fixed_cost + least)
        if least == math.inf or not narrow(self._plant, listed, ways, is_closed):
            return math.inf, None, listed
        network = PlantNetwork(self._scaled, ways, listed)
        cost = network.solve(search.deadline, search.clock)
        return cost * (1 - ROUNDING), network if cost < math.inf else None, listed

    def children(self, node: _Node, network: PlantNetwork, listed: Listed) -> Iterator[_Node]:
        """The most promising first. None of them leaves out a plan of the node."""
        if len(node.ways) < len(self._routing.steps):
            yield from self._next_operations(node, network.network.events()[0])
            return
        if (ways := self._workable_list(node, network, listed)) is None:
            return
        compressions = network.compressions()
        pricer = RoutePricer(self._scaled, ways, compressions)
        self._search.offer_pricer(pricer)
        for part in conflict_parts(self._plant, np.array(node.ways), listed, network.network):
            if isinstance(part, Limit):
                yield node._replace(limits=(*node.limits, part))
            else:
                yield node._replace(precedences=(*node.precedences, part))

    def is_unreached(self, node: _Node, bound: float) -> bool:
        """For a node without children: whether no plan has been found that is as cheap."""
        is_whole = len(node.ways) == len(self._routing.steps)
        return is_whole and not self._is_circular and bound <= self._search.cutoff

    def _all_ways(self, node: _Node) -> Ints:
        """The first way stands for each operation that is not placed."""
        placed = np.array(node.ways, np.int64)
        is_left = np.ones(len(self._routing.steps), np.bool_)
        is_left[self._routing.operation_of[placed]] = False
        return np.concatenate([placed, self._routing.steps["first_way"][is_left]])

    def _next_operations(self, node: _Node, starts: Ints) -> Iterator[_Node]:
        """For a machine of the operation that could start first."""
        routing = self._routing
        placed = len(node.ways)
        left = routing.operation_of[self._all_ways(node)[placed:]]
        steps = routing.steps[left[np.argsort(starts[placed:], kind="stable")]]
        ways = [way for step in steps for way in range(step["first_way"], step["last_way"])]
        machines = routing.machine_of[ways].tolist()
        machine = next(each for each in machines if each not in node.closed)
        for way, its_machine in zip(ways, machines, strict=True):
            if its_machine == machine:
                yield node._replace(ways=(*node.ways, way))
        yield node._replace(closed=(*node.closed, machine))

    def _workable_list(self, node: _Node, network: PlantNetwork, listed: Listed) -> Ints | None:
        """By the network's starts. None if operations of no length wait for each other."""
        operations = listed.operations
        links = len(self._routing.links)
        graph: TopologicalSorter[int] = TopologicalSorter()
        before = zip(
            operations["job_before"].tolist(), operations["machine_before"].tolist(), strict=True
        )
        for place, neighbours in enumerate(before):
            graph.add(place, *(each for each in neighbours if each != NONE))
        for earlier, later in listed.precedences[:links].tolist():
            graph.add(later, earlier)
        try:
            places = np.array(list(graph.static_order()))
        except CycleError:
            self._is_circular = True
            return None
        self._is_circular = False
        starts = network.network.events()[0]
        return np.take(node.ways, places[np.argsort(starts[places], kind="stable")])
