"""The network simplex method for a circulation of greatest length, in whole numbers.

Its dual gives each node a potential, so as to pay least for the arcs that are too short: an arc
pays its capacity for each unit by which its head is less than its length above its tail.

Each pivot takes an arc that would lengthen the circulation, sends flow round the cycle that it
closes in a spanning tree, and drops an arc that then blocks. The tree is kept strongly feasible
(Cunningham 1976), and arcs are priced in blocks (Grigoriadis 1986).

Nodes are numbered roughly by time, and a change seldom reaches far back. So a large network is
grown a part at a time, and each part is solved before the next is added. A pivot then neither
looks at all the arcs nor shifts all the later nodes, and the work is about linear in the size.

Kernels take the two tables `arcs` and `nodes`, whose rows and columns are named below.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.costs import exact_cost
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import inlined, kernel, subkernel

ORIGIN = 0
"""The node whose potential is 0."""
UNLIMITED = 2**62
"""A capacity that no flow reaches."""

_SLICE = 5_000_000
"""Steps between two looks at the clock: some 20 ms."""
_BLOCKS = 8
_SMALLEST_BLOCK = 32
"""The best arc of a block enters. Larger blocks need fewer pivots, but more looking for each."""
_PART = 200
"""The nodes that are added at once."""
_UNCHANGED, _IMPROVED, _UNBOUNDED = range(3)

TAIL, HEAD, _LENGTH, _CAPACITY, _FLOW, _DIRECTION, _GIVEN = range(7)
"""Rows of the arc table. The direction in which flow can change is 0 for arcs of the tree. The last
is the arc's row as it was given."""
_POTENTIAL, _PARENT, _ARC, _DEPTH, _CHILD, _NEXT, _PREVIOUS = range(7)
"""Columns of the node table: the potential, and the place in the spanning tree."""


class _Cycle(NamedTuple):
    apex: int
    length: int
    amount: int
    """The most flow that it has room for."""
    leaving: int
    """The node below the tree's arc that blocks; -1 if the entering arc does."""
    on_source_side: bool


class Simplex:
    """A network that stays warm while the lengths of its arcs change.

    Each row of `arcs` begins (tail, head, length, capacity). Every node but the origin must be the
    head of an arc from a lower node, and the last arc must lead from the highest node.
    """

    def __init__(self, arcs: Ints) -> None:
        self._arcs, self._first_arcs, self._nodes = _start(arcs)
        self._grown = 1
        """How many nodes are in the tree."""
        self._work = 0
        """Since the last look at the clock."""

    def set_lengths(self, arcs: Ints) -> None:
        """Take the lengths of these arcs, which must be the first ones in all else."""
        _set_lengths(self._arcs, self._nodes, arcs)

    def solve(self, last_length: int, clock: Clock) -> bool:
        """False if no potentials satisfy all the arcs of unlimited capacity."""
        count = len(self._nodes)
        self._work = 0
        _set_last_length(self._arcs, self._nodes, last_length)
        while self._grown < count:
            first = self._grown
            self._grown = min(first + _PART, count)
            _grow(self._arcs, self._nodes, self._first_arcs[first], self._first_arcs[self._grown])
            reach = 2 * _PART
            # Ever earlier arcs may enter, for as long as some do.
            while self._grown < count and self._pivot_within(reach, clock) == _IMPROVED:
                reach *= 2
        return self._pivot_within(count, clock) != _UNBOUNDED

    def _pivot_within(self, reach: int, clock: Clock) -> int:
        """Until no arc of the last so many nodes in the tree can enter."""
        first = self._first_arcs[max(self._grown - reach, 0)]
        last = self._first_arcs[self._grown]
        outcome = _UNCHANGED
        while work := _pivot(self._arcs, self._nodes, first, last):
            if work < 0:
                return _UNBOUNDED
            outcome = _IMPROVED
            self._work += work
            if self._work >= _SLICE:
                self._work = 0
                clock.while_waiting()
                clock.check()
            if work < _SLICE:
                break
        return outcome

    @property
    def potentials(self) -> Ints:
        """Node 0 has the potential 0."""
        return self._nodes[:, _POTENTIAL]

    @property
    def last_flow(self) -> int:
        return int(self._arcs[_FLOW, -1])

    def flows(self) -> Ints:
        """Of the arcs, in the order in which they were given."""
        flows: Ints = np.empty_like(self._arcs[_FLOW])
        flows[self._arcs[_GIVEN]] = self._arcs[_FLOW]
        return flows

    def penalty(self) -> float:
        """What the potentials pay."""
        return _penalty(self._arcs, self._nodes)

    def exact_penalty(self) -> int:
        tails, heads, lengths, capacities = self._arcs[: _CAPACITY + 1]
        return exact_cost(self.potentials[tails] + lengths - self.potentials[heads], capacities)


@kernel
def _start(given: Ints) -> tuple[Ints, Ints, Ints]:
    """The arcs with no flow, sorted by their higher node; where each node's arcs begin, and the
    last one's end; and the nodes, of which only the origin is in the tree."""
    count = 0
    for arc in range(len(given)):
        count = max(count, given[arc, HEAD] + 1)
    firsts = np.zeros(count + 1, np.int64)
    for arc in range(len(given)):
        firsts[max(given[arc, TAIL], given[arc, HEAD])] += 1
    for node in range(count):
        firsts[node + 1] += firsts[node]
    arcs = np.zeros((7, len(given)), np.int64)
    for arc in range(len(given) - 1, -1, -1):
        node = max(given[arc, TAIL], given[arc, HEAD])
        firsts[node] -= 1
        for row in range(_CAPACITY + 1):
            arcs[row, firsts[node]] = given[arc, row]
        arcs[_DIRECTION, firsts[node]] = 1
        arcs[_GIVEN, firsts[node]] = arc
    nodes = np.full((count, 7), -1, np.int64)
    nodes[ORIGIN, _POTENTIAL] = nodes[ORIGIN, _DEPTH] = 0
    return arcs, firsts, nodes


@kernel
def _grow(arcs: Ints, nodes: Ints, first: int, last: int) -> None:
    """Hang the higher nodes of the arcs `first` to `last` in the tree, each by its longest path."""
    for arc in range(first, last):
        tail = arcs[TAIL, arc]
        head = arcs[HEAD, arc]
        reached = nodes[tail, _POTENTIAL] + arcs[_LENGTH, arc]
        if tail < head and (nodes[head, _ARC] < 0 or reached > nodes[head, _POTENTIAL]):
            nodes[head, _POTENTIAL] = reached
            nodes[head, _ARC] = arc
    for arc in range(first, last):
        head = arcs[HEAD, arc]
        if nodes[head, _ARC] == arc:
            arcs[_DIRECTION, arc] = 0
            nodes[head, _DEPTH] = nodes[arcs[TAIL, arc], _DEPTH] + 1
            _attach(nodes, head, arcs[TAIL, arc])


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
        rise = arcs[_LENGTH, arc] if arcs[HEAD, arc] == node else -arcs[_LENGTH, arc]
        nodes[node, _POTENTIAL] = nodes[nodes[node, _PARENT], _POTENTIAL] + rise


@kernel
def _penalty(arcs: Ints, nodes: Ints) -> float:
    """What the arcs that are too short pay in all."""
    total = 0.0
    for arc in range(arcs.shape[1]):
        rise = nodes[arcs[HEAD, arc], _POTENTIAL] - nodes[arcs[TAIL, arc], _POTENTIAL]
        total += float(max(arcs[_LENGTH, arc] - rise, 0)) * arcs[_CAPACITY, arc]
    return total


@subkernel
def _attach(nodes: Ints, node: int, parent: int) -> None:
    """Make a node the first child of a parent."""
    sibling = nodes[parent, _CHILD]
    nodes[node, _PARENT] = parent
    nodes[node, _NEXT] = sibling
    nodes[node, _PREVIOUS] = -1
    nodes[parent, _CHILD] = node
    if sibling >= 0:
        nodes[sibling, _PREVIOUS] = node


@subkernel
def _detach(nodes: Ints, node: int) -> None:
    """Take a node out of its parent's children."""
    before = nodes[node, _PREVIOUS]
    after = nodes[node, _NEXT]
    if before >= 0:
        nodes[before, _NEXT] = after
    else:
        nodes[nodes[node, _PARENT], _CHILD] = after
    if after >= 0:
        nodes[after, _PREVIOUS] = before


@subkernel
def _shift(nodes: Ints, top: int, amount: int) -> int:
    """Raise a subtree's potentials and renew its depths. Returns its size."""
    node = top
    size = 0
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
def _pivot(arcs: Ints, nodes: Ints, first: int, last: int) -> int:
    """Until none of the arcs `first` to `last` (exclusive) can enter, or for one slice of work.

    Overwrites both tables. Returns the work, or -1 if the circulation has no greatest length.
    """
    block = max(_SMALLEST_BLOCK, (last - first) // _BLOCKS)
    last_seen = first
    work = 0
    while work < _SLICE:
        entering, gain, last_seen = _best_of_a_block(arcs, nodes, (first, last), last_seen, block)
        if entering < 0:
            break
        direction = arcs[_DIRECTION, entering]
        source = arcs[TAIL, entering]
        target = arcs[HEAD, entering]
        if direction < 0:
            source, target = target, source
        cycle = _trace_cycle(arcs, nodes, source, target, arcs[_CAPACITY, entering])
        work += block + cycle.length
        if cycle.amount > UNLIMITED // 2:
            return -1
        if cycle.amount:
            arcs[_FLOW, entering] += direction * cycle.amount
            _send_down(arcs, nodes, cycle.apex, source, cycle.amount)
            _send_down(arcs, nodes, cycle.apex, target, -cycle.amount)
        if cycle.leaving < 0:  # The entering arc itself blocks.
            arcs[_DIRECTION, entering] = -direction
        elif cycle.on_source_side:
            _exchange(arcs, nodes, entering, cycle.leaving, source, target)
            work += _shift(nodes, source, -gain)
        else:
            _exchange(arcs, nodes, entering, cycle.leaving, target, source)
            work += _shift(nodes, target, gain)
    return work


@kernel
def _set_last_length(arcs: Ints, nodes: Ints, length: int) -> None:
    """If that arc is in the tree, the potentials below it follow."""
    last = arcs.shape[1] - 1
    if arcs[_DIRECTION, last] == 0:
        if nodes[arcs[TAIL, last], _ARC] == last:
            _shift(nodes, arcs[TAIL, last], arcs[_LENGTH, last] - length)
        else:
            _shift(nodes, arcs[HEAD, last], length - arcs[_LENGTH, last])
    arcs[_LENGTH, last] = length


@inlined
def _best_of_a_block(
    arcs: Ints, nodes: Ints, among: tuple[int, int], arc: int, block: int
) -> tuple[int, int, int]:
    """Look at the arcs before `arc`: a block of them, and more until one gains.

    Returns the best or -1, what it gains for each unit of flow, and the last arc seen.
    """
    tails = arcs[TAIL]
    heads = arcs[HEAD]
    lengths = arcs[_LENGTH]
    directions = arcs[_DIRECTION]
    first, last = among
    best = -1
    most = 0
    for seen in range(last - first):
        arc = arc - 1 if arc > first else last - 1
        excess = nodes[tails[arc], _POTENTIAL] + lengths[arc] - nodes[heads[arc], _POTENTIAL]
        if directions[arc] * excess > most:
            best = arc
            most = directions[arc] * excess
        if best >= 0 and seen >= block:
            break
    return best, most, arc


@inlined
def _trace_cycle(arcs: Ints, nodes: Ints, source: int, target: int, amount: int) -> _Cycle:
    """Flow runs from the apex down to `source`, over the entering arc, which has room for
    `amount`, and up from `target`. The first arc to block on that way leaves, which rules out
    cycling."""
    capacities = arcs[_CAPACITY]
    flows = arcs[_FLOW]
    leaving = -1
    on_source_side = False
    length = 0
    while source != target:
        length += 1
        if nodes[source, _DEPTH] >= nodes[target, _DEPTH]:
            arc = nodes[source, _ARC]
            room = capacities[arc] - flows[arc] if arcs[HEAD, arc] == source else flows[arc]
            if room <= amount:
                amount = room
                leaving = source
                on_source_side = True
            source = nodes[source, _PARENT]
        else:
            arc = nodes[target, _ARC]
            room = capacities[arc] - flows[arc] if arcs[TAIL, arc] == target else flows[arc]
            if room < amount:
                amount = room
                leaving = target
                on_source_side = False
            target = nodes[target, _PARENT]
    return _Cycle(source, length, amount, leaving, on_source_side)


@inlined
def _send_down(arcs: Ints, nodes: Ints, apex: int, node: int, amount: int) -> None:
    """Send flow along the tree, from a node's ancestor to the node."""
    while node != apex:
        arc = nodes[node, _ARC]
        arcs[_FLOW, arc] += amount if arcs[HEAD, arc] == node else -amount
        node = nodes[node, _PARENT]


@inlined
def _exchange(arcs: Ints, nodes: Ints, arc: int, leaving: int, node: int, parent: int) -> None:
    """Cut the tree above `leaving`, and hang that part from `parent`, by this arc to its `node`."""
    dropped = nodes[leaving, _ARC]
    arcs[_DIRECTION, arc] = 0
    arcs[_DIRECTION, dropped] = -1 if arcs[_FLOW, dropped] else 1
    while parent != leaving:
        old_parent = nodes[node, _PARENT]
        old_arc = nodes[node, _ARC]
        _detach(nodes, node)
        _attach(nodes, node, parent)
        nodes[node, _ARC] = arc
        parent = node
        node = old_parent
        arc = old_arc
