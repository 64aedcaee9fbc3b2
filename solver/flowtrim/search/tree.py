"""Branch and bound that takes the least bound first, so that the bound rises as it goes."""

import heapq
import math
from collections.abc import Callable, Generator
from itertools import count
from typing import Generic, NamedTuple, TypeVar

from flowtrim.model.arrays import Ints
from flowtrim.plans.costs import at_least
from flowtrim.search.state import Search
from flowtrim.search.tangents import Tangents
from flowtrim.search.turns import Work

_Node = TypeVar("_Node")

_MOST_NODES = 300_000
"""Some 100 MiB. Beyond these, each node taken is searched to its end, depth first."""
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
    def __init__(
        self,
        search: Search,
        root: _Node,
        branch: Callable[[_Node], Branching[_Node]],
        jobs_of: Callable[[_Node], tuple[int, ...]],
    ) -> None:
        self._search, self._branch, self._jobs_of = search, branch, jobs_of
        self._newest_first = count(0, -1)
        self._heap = [(0.0, next(self._newest_first), 0.0, root)]
        self._closed: dict[float, float] = {}
        """The least cost at each price, among the nodes that need no more search."""
        self.bound = 0.0

    def search(self) -> Work:
        search, taken, next_report = self._search, 0, 0.0
        while self._heap and self._heap[0][0] <= search.cutoff:
            stack = [heapq.heappop(self._heap)]
            if self.bound + 1 >= search.bound:  # The tree that leads knows the shop best.
                search.experience.promising = self._jobs_of(stack[0][-1])
            while stack:
                cost, _, price, node = stack.pop()
                children = yield from self._branch(node)
                for child in sorted(children, key=lambda child: -child.cost):
                    self._add(
                        child if child.cost >= cost else Child(cost, price, child.node), stack
                    )
            self.bound = self._heap[0][0] if self._heap else math.inf
            search.raise_bound_below(self.bound, search.cutoff)
            if (taken := taken + 1) >= next_report or search.settled:
                next_report = taken * _REPORT_GROWTH
                self._report_tangents()
        search.raise_bound_below(math.inf, search.cutoff)
        yield 0.0

    def _add(self, child: Child[_Node], stack: list[tuple[float, int, float, _Node]]) -> None:
        cost, price, node = child
        if node is None or cost > self._search.cutoff:
            self._closed[price] = min(cost, self._closed.get(price, cost))
        elif len(self._heap) < _MOST_NODES:
            heapq.heappush(self._heap, (cost, next(self._newest_first), price, node))
        else:
            stack.append((cost, 0, price, node))

    def _report_tangents(self) -> None:
        least = dict(self._closed)
        for cost, _, price, _ in self._heap:
            least[price] = min(cost, least.get(price, cost))
        if (tangents := Tangents(least)).cost >= self._search.tangents.cost:
            self._search.tangents = tangents
