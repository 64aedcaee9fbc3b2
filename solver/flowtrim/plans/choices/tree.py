"""Branch and bound over one sequence's modes and windows between stops.

It dives from the least bound until a branch ends, since plans lie deep and the simplex is warm.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.choices.network import ChoiceNetwork
from flowtrim.plans.choices.ranges import open_ranges
from flowtrim.plans.choices.splits import NO_SPLIT, Split, drop_dear_modes
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance

_MOST_NODES = 500_000
"""Some 200 MB. Beyond this many waiting, new nodes are searched depth first."""


class _Path(NamedTuple):
    """The parts chosen on the way from the root, the last one first."""

    split: Split
    before: "_Path | None"


class _Node(NamedTuple):
    bound: float
    age: int
    path: _Path | None


class ChoiceTree:
    def __init__(
        self,
        scaled: ScaledInstance,
        sequence: Ints,
        network: ChoiceNetwork,
        deadline: int,
        changeover_cost: float,
    ) -> None:
        self._scaled, self._network, self._deadline = scaled, network, deadline
        self._changeover_cost = changeover_cost
        self._root = open_ranges(scaled.order_rules, sequence)
        self._heap, self._stack = list[_Node](), list[_Node]()
        self._ages: Iterator[int] = count(0, -1)
        self._next: tuple[_Node, Ints] | None = _Node(changeover_cost, 0, None), self._root

    @property
    def bound(self) -> float:
        """On the plans that no step has yet returned or cut off. Infinite if none is left."""
        nodes = [*self._heap[:1], *self._stack, *(self._next or ())[:1]]
        return min((node.bound for node in nodes), default=math.inf)

    def step(self, cutoff: float, clock: Clock) -> Ints | None:
        """Look at one node. Returns compressions if it finds some that cost at most `cutoff`.

        The cutoff must not rise from step to step.
        """
        self._next = self._next or self._take_waiting(cutoff)
        if self._next is None:
            return None
        node, ranges = self._next
        own = self._network.solve(self._deadline, ranges, clock) + self._changeover_cost
        bound, self._next = max(own, node.bound), None
        if bound > cutoff or bound == math.inf:
            return None
        compressions, cost, split = self._network.suggestion(self._deadline, ranges)
        if split.table != NO_SPLIT:
            features = self._scaled.features
            if Features.MODES in features and Features.MAX_WAITS not in features:
                prices = self._network.operation_prices()
                drop_dear_modes(self._scaled.order_rules, prices, cutoff - own, ranges)
            self._branch(node, ranges.copy(), split, bound)
        return compressions if cost <= cutoff and cost < math.inf else None

    def _branch(self, node: _Node, ranges: Ints, split: Split, bound: float) -> None:
        other = _Node(
            bound, next(self._ages), _Path(split._replace(above=not split.above), node.path)
        )
        if len(self._heap) < _MOST_NODES and not self._stack:
            heapq.heappush(self._heap, other)
        else:
            self._stack.append(other)
        if _narrow(ranges, split):
            self._next = _Node(bound, 0, _Path(split, node.path)), ranges

    def _take_waiting(self, cutoff: float) -> tuple[_Node, Ints] | None:
        while self._stack or (self._heap and self._heap[0].bound <= cutoff):
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            ranges, path = self._root.copy(), node.path
            while path and _narrow(ranges, path.split):
                path = path.before
            if path is None:
                return node, ranges
        self._heap.clear()
        return None


def _narrow(ranges: Ints, split: Split) -> bool:
    """Keep the part that the split is nearer to. False if that is empty."""
    ends = ranges[split.table : split.table + 2, split.place, split.machine]
    low, high = ends.tolist()
    low, high = (max(low, split.value + 1), high) if split.above else (low, min(high, split.value))
    ends[:] = low, high
    return bool(low <= high)
