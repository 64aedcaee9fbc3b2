"""Branch and bound over sequences, least bound first, so that the bound rises as it goes.

Each node also has a price of time, so the tree says what every earlier deadline costs at least.
"""

import math
from collections.abc import Callable, Generator
from typing import Generic, NamedTuple, TypeVar

from flowtrim.model.arrays import Ints
from flowtrim.plans.costs import at_least
from flowtrim.plans.frontier import Frontier
from flowtrim.search.state import Search
from flowtrim.search.tangents import Tangents
from flowtrim.search.turns import Work

_Node = TypeVar("_Node")

_MOST_NODES = 300_000
"""Some 100 MiB."""
_REPORT_GROWTH = 1.2
"""The tangents are gathered anew each time that the tree has grown by this factor."""


class Child(NamedTuple, Generic[_Node]):
    cost: float
    """No plan below it costs less."""
    price: float
    """What each tick off the deadline adds to that, at least."""
    node: _Node | None
    """None for a whole sequence."""


Branching = Generator[float, None, list[Child[_Node]]]
"""Yields its work, and returns a node's children. It may leave out those that miss the deadline."""


def whole_sequence(search: Search, sequence: Ints) -> list[Child[_Node]]:
    plan = search.offer(sequence)
    return [Child(at_least(plan.cost), plan.price or 0, None)] if plan else []


class Tree(Generic[_Node]):
    """The search of one tree, which raises the search's bound and keeps its tangents.

    Args:
        search: the one that it serves.
        root: the node that stands for all sequences.
        branch: gives a node's children.
        jobs_of: gives the jobs that a node has fixed, in their sequence.
    """

    def __init__(
        self,
        search: Search,
        root: _Node,
        branch: Callable[[_Node], Branching[_Node]],
        jobs_of: Callable[[_Node], tuple[int, ...]],
    ) -> None:
        self._search = search
        self._branch = branch
        self._jobs_of = jobs_of
        self._waiting: Frontier[tuple[float, _Node]] = Frontier(_MOST_NODES)
        """Each node with its price."""
        self._waiting.add(0.0, (0.0, root))
        self._closed: dict[float, float] = {}
        """The least cost at each price, among the nodes that need no more search."""
        self.bound = 0.0

    def search(self) -> Work:
        search = self._search
        taken = 0
        next_report = 0.0
        while entry := self._waiting.take(search.cutoff):
            cost, (price, node) = entry
            if self.bound + 1 >= search.bound:  # The tree that leads knows the shop best.
                search.experience.promising = self._jobs_of(node)
            children = yield from self._branch(node)
            for child in sorted(children, key=lambda child: -child.cost):
                self._add(child if child.cost >= cost else Child(cost, price, child.node))
            self.bound = self._waiting.bound
            search.raise_bound_below(self.bound, search.cutoff)
            taken += 1
            if taken >= next_report or search.settled:
                next_report = taken * _REPORT_GROWTH
                self._report_tangents()
        search.raise_bound_below(math.inf, search.cutoff)
        yield 0.0

    def _add(self, child: Child[_Node]) -> None:
        cost, price, node = child
        if node is None or cost > self._search.cutoff:
            self._closed[price] = min(cost, self._closed.get(price, cost))
        else:
            self._waiting.add(cost, (price, node))

    def _report_tangents(self) -> None:
        least = dict(self._closed)
        for cost, (price, _) in self._waiting:
            least[price] = min(cost, least.get(price, cost))
        if (tangents := Tangents(least)).cost >= self._search.tangents.cost:
            self._search.tangents = tangents
