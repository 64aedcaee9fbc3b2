"""The nodes of a branch and bound that wait to be searched, least bound first."""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Generic, TypeVar

_Node = TypeVar("_Node")


class Frontier(Generic[_Node]):
    """Among equal bounds the newest node comes first, so that the search goes deep.

    Beyond `most` waiting nodes, new ones are searched depth first, which takes no more memory.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._heap: list[tuple[float, int, _Node]] = []
        self._stack: list[tuple[float, int, _Node]] = []
        self._ranks = count(0, -1)

    def __iter__(self) -> Iterator[tuple[float, _Node]]:
        """Each node with its bound, in no order."""
        return ((bound, node) for bound, _, node in (*self._heap, *self._stack))

    @property
    def bound(self) -> float:
        """The least of any node. Infinite if none is left."""
        return min((entry[0] for entry in (*self._heap[:1], *self._stack)), default=math.inf)

    def add(self, bound: float, node: _Node) -> None:
        entry = bound, next(self._ranks), node
        if len(self._heap) < self._most and not self._stack:
            heapq.heappush(self._heap, entry)
        else:
            self._stack.append(entry)

    def take(self, cutoff: float) -> tuple[float, _Node] | None:
        """The next node and its bound. None, and all are dropped, once none is within the cutoff.

        A node that is searched depth first comes out whatever its bound.
        """
        if self._stack:
            bound, _, node = self._stack.pop()
            return bound, node
        if self._heap and self._heap[0][0] <= cutoff:
            bound, _, node = heapq.heappop(self._heap)
            return bound, node
        self._heap.clear()
        return None
