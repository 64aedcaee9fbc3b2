"""The network simplex method for a circulation of greatest length, in whole numbers.

Its dual gives each node a potential, so as to pay least for the arcs that are too short: an arc
pays its capacity for each unit by which its head is less than its length above its tail.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.costs import exact_cost
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import kernel, subkernel

UNLIMITED = 2**62
"""A capacity that no flow reaches."""

_SLICE = 5_000_000
"""Steps between two looks at the clock: some 20 ms."""
_BLOCKS = 8
_SMALLEST_BLOCK = 32
"""The best arc of a block enters. Larger blocks need fewer pivots, but more looking for each."""
_SOLVED, _PAUSED, _UNBOUNDED = range(3)

_TAIL, _HEAD, _LENGTH, _CAPACITY, _FLOW, _DIRECTION, _GIVEN = range(7)
"""Rows of the arc table. The direction in which flow can change is 0 for arcs of the tree. The last
is the arc's row as it was given."""
_POTENTIAL, _PARENT, _ARC, _DEPTH, _CHILD, _NEXT, _PREVIOUS = range(7)
"""Columns of the node table: the potential, and the place in the spanning tree."""


class Simplex:
    """A network that stays warm while the lengths of its arcs change.

    `arcs` has a row (tail, head, length, capacity) for each arc. Every node but 0 must be the head
    of an arc from a lower node, and the last arc must lead to a lower node.
    """

    def __init__(self, arcs: Ints) -> None:
        self._arcs, self._nodes = _start(arcs)

    def set_lengths(self, arcs: Ints) -> None:
        """Take the lengths of these arcs, which must be the first ones in all else."""
        _set_lengths(self._arcs, self._nodes, arcs)

    def solve(self, last_length: int, clock: Clock) -> bool:
        """False if no potentials satisfy all the arcs of unlimited capacity."""
        while (state := _pivot(self._arcs, self._nodes, last_length)) == _PAUSED:
            clock.while_waiting()
            clock.check()
        return state == _SOLVED

    @property
    def potentials(self) -> Ints:
        """Node 0 has the potential 0."""
        return self._nodes[:, _POTENTIAL]

    @property
    def last_flow(self) -> int:
        return int(self._arcs[_FLOW, -1])

    def flows(self) -> tuple[Ints, Ints, Ints]:
        """The tails, heads and flows of all arcs."""
        return self._arcs[_TAIL], self._arcs[_HEAD], self._arcs[_FLOW]

    def penalty(self) -> float:
        """What the potentials pay."""
        return _penalty(self._arcs, self._nodes)

    def exact_penalty(self) -> int:
        tails, heads, lengths, capacities = self._arcs[: _CAPACITY + 1]
        return exact_cost(self.potentials[tails] + lengths - self.potentials[heads], capacities)


@kernel
def _start(given: Ints) -> tuple[Ints, Ints]:
    """The arcs with no flow, and the tree of longest paths along those that lead to higher nodes.

    The arcs are sorted by their head, those that lead to lower nodes last.
    """
    count = 0
    for arc in range(len(given)):
        count = max(count, given[arc, _HEAD] + 1)
    places = np.zeros(count + 2, np.int64)
    for arc in range(len(given)):
        places[_sort_key(given, arc, count) + 1] += 1
    for key in range(count):
        places[key + 1] += places[key]
    rising = places[count]
    arcs = np.zeros((7, len(given)), np.int64)
    for arc in range(len(given)):
        key = _sort_key(given, arc, count)
        for row in range(_CAPACITY + 1):
            arcs[row, places[key]] = given[arc, row]
        arcs[_DIRECTION, places[key]], arcs[_GIVEN, places[key]] = 1, arc
        places[key] += 1

    nodes = np.full((count, 7), -1, np.int64)
    nodes[0, _POTENTIAL] = nodes[0, _DEPTH] = 0
    for arc in range(rising):
        tail, head = arcs[_TAIL, arc], arcs[_HEAD, arc]
        reached = nodes[tail, _POTENTIAL] + arcs[_LENGTH, arc]
        if nodes[head, _PARENT] < 0 or reached > nodes[head, _POTENTIAL]:
            nodes[head, _POTENTIAL], nodes[head, _PARENT], nodes[head, _ARC] = reached, tail, arc
    for node in range(1, count):
        arcs[_DIRECTION, nodes[node, _ARC]] = 0
        nodes[node, _DEPTH] = nodes[nodes[node, _PARENT], _DEPTH] + 1
        _attach(nodes, node, nodes[node, _PARENT])
    return arcs, nodes


@kernel
def _set_lengths(arcs: Ints, nodes: Ints, given: Ints) -> None:
    """The flows stay valid, and the potentials follow the tree's new lengths."""
    for arc in range(arcs.shape[1]):
        arcs[_LENGTH, arc] = given[arcs[_GIVEN, arc], _LENGTH]
    node = 0
    while True:
        if nodes[node, _CHILD] >= 0:
            node = nodes[node, _CHILD]
        else:
            while node and nodes[node, _NEXT] < 0:
                node = nodes[node, _PARENT]
            if not node:
                return
            node = nodes[node, _NEXT]
        arc = nodes[node, _ARC]
        rise = arcs[_LENGTH, arc] if arcs[_HEAD, arc] == node else -arcs[_LENGTH, arc]
        nodes[node, _POTENTIAL] = nodes[nodes[node, _PARENT], _POTENTIAL] + rise


@subkernel
def _sort_key(given: Ints, arc: int, count: int) -> int:
    return int(given[arc, _HEAD]) if given[arc, _TAIL] < given[arc, _HEAD] else count


@kernel
def _penalty(arcs: Ints, nodes: Ints) -> float:
    total = 0.0
    for arc in range(arcs.shape[1]):
        rise = nodes[arcs[_HEAD, arc], _POTENTIAL] - nodes[arcs[_TAIL, arc], _POTENTIAL]
        total += float(max(arcs[_LENGTH, arc] - rise, 0)) * arcs[_CAPACITY, arc]
    return total


@subkernel
def _attach(nodes: Ints, node: int, parent: int) -> None:
    sibling = nodes[parent, _CHILD]
    nodes[node, _PARENT], nodes[node, _NEXT], nodes[node, _PREVIOUS] = parent, sibling, -1
    nodes[parent, _CHILD] = node
    if sibling >= 0:
        nodes[sibling, _PREVIOUS] = node


@subkernel
def _detach(nodes: Ints, node: int) -> None:
    before, after = nodes[node, _PREVIOUS], nodes[node, _NEXT]
    if before >= 0:
        nodes[before, _NEXT] = after
    else:
        nodes[nodes[node, _PARENT], _CHILD] = after
    if after >= 0:
        nodes[after, _PREVIOUS] = before


@subkernel
def _shift(nodes: Ints, top: int, amount: int) -> int:
    """Raise a subtree's potentials and renew its depths. Returns its size."""
    node, size = top, 0
    while True:
        nodes[node, _POTENTIAL] += amount
        nodes[node, _DEPTH] = nodes[nodes[node, _PARENT], _DEPTH] + 1
        size += 1
        if nodes[node, _CHILD] >= 0:
            node = nodes[node, _CHILD]
            continue
        while node != top and nodes[node, _NEXT] < 0:
            node = nodes[node, _PARENT]
        if node == top:
            return size
        node = nodes[node, _NEXT]


@kernel
def _pivot(arcs: Ints, nodes: Ints, last_length: int) -> int:
    """Pivot for one slice of work. Overwrites both tables."""
    tails, heads, lengths = arcs[_TAIL], arcs[_HEAD], arcs[_LENGTH]
    capacities, flows, directions = arcs[_CAPACITY], arcs[_FLOW], arcs[_DIRECTION]
    count = len(tails)
    if directions[-1] == 0:
        if nodes[tails[-1], _ARC] == count - 1:
            _shift(nodes, tails[-1], lengths[-1] - last_length)
        else:
            _shift(nodes, heads[-1], last_length - lengths[-1])
    lengths[-1] = last_length

    block = max(_SMALLEST_BLOCK, count // _BLOCKS)
    arc = work = 0
    while work < _SLICE:
        entering, best = -1, 0
        for seen in range(count):
            arc = arc - 1 if arc else count - 1
            excess = nodes[tails[arc], _POTENTIAL] + lengths[arc] - nodes[heads[arc], _POTENTIAL]
            if directions[arc] * excess > best:
                entering, best = arc, directions[arc] * excess
            if entering >= 0 and seen >= block:
                break
        if entering < 0:
            return _SOLVED
        work += block

        # Flow runs from the apex down to `source`, over the entering arc, and up from `target`.
        # The first arc to block on that way leaves, which rules out cycling.
        direction = directions[entering]
        source, target = tails[entering], heads[entering]
        if direction < 0:
            source, target = target, source
        amount, leaving, on_source_side = capacities[entering], -1, False
        down, up = source, target
        while down != up:
            if nodes[down, _DEPTH] >= nodes[up, _DEPTH]:
                step = nodes[down, _ARC]
                room = capacities[step] - flows[step] if heads[step] == down else flows[step]
                if room <= amount:
                    amount, leaving, on_source_side = room, down, True
                down = nodes[down, _PARENT]
            else:
                step = nodes[up, _ARC]
                room = capacities[step] - flows[step] if tails[step] == up else flows[step]
                if room < amount:
                    amount, leaving, on_source_side = room, up, False
                up = nodes[up, _PARENT]
            work += 1
        if amount > UNLIMITED // 2:
            return _UNBOUNDED

        if amount:
            flows[entering] += direction * amount
            for node, change in ((source, amount), (target, -amount)):
                while node != up:
                    step = nodes[node, _ARC]
                    flows[step] += change if heads[step] == node else -change
                    node = nodes[node, _PARENT]
        if leaving < 0:
            directions[entering] = -direction
            continue

        directions[entering] = 0
        directions[nodes[leaving, _ARC]] = -1 if flows[nodes[leaving, _ARC]] else 1
        top, parent = (source, target) if on_source_side else (target, source)
        node, step = top, entering
        while parent != leaving:
            old_parent, old_step = nodes[node, _PARENT], nodes[node, _ARC]
            _detach(nodes, node)
            _attach(nodes, node, parent)
            nodes[node, _ARC] = step
            parent, node, step = node, old_parent, old_step
        work += _shift(nodes, top, -best if on_source_side else best)
    return _PAUSED
