"""The cheapest compression on any number of machines, by the network simplex method.

The linear program's dual is a circulation of greatest length. Each operation is an arc as long
as its shortest time, beside one as long as its duration that carries at most its unit cost.
A last arc leads from the finish back to the start, and is as long as minus the deadline.
At the optimum the node potentials are a timetable and the last arc's flow is the price of time.
All arithmetic is in whole numbers.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.arrays import Floats, Ints
from flowtrim.clock import Clock
from flowtrim.compiling import kernel
from flowtrim.shop import Shop

_UNLIMITED = 2**62
_SLICE = 5_000_000
"""Steps between two looks at the clock: some 20 ms."""
_SOLVED, _PAUSED, _TOO_SOON = range(3)

_TAIL, _HEAD, _LENGTH, _CAPACITY, _FLOW, _DIRECTION = range(6)
"""Rows of the arc table. The direction in which flow can change is 0 for arcs of the tree."""
_TIME, _PARENT, _ARC, _DEPTH, _CHILD, _NEXT, _PREVIOUS = range(7)
"""Columns of the node table: the potential, and the place in the spanning tree."""


class Gap(NamedTuple):
    """Places `first` to `last` (exclusive) whose jobs are in no order yet."""

    first: int
    last: int


class Network:
    """One sequence's network. It stays warm from one deadline to the next.

    Within a gap each machine works through its operations without regard to the others, so the
    cost bounds that of every way to order the gap.
    """

    def __init__(self, shop: Shop, sequence: Ints, gap: Gap | None = None) -> None:
        self._shop, self._sequence = shop, sequence
        first, last = gap or (0, 0)
        self._arcs, self._nodes = _build(*shop.tables, sequence, first, last)

    def solve(self, deadline: int, clock: Clock) -> bool:
        """Whether the deadline can be met."""
        while (state := _pivot(self._arcs, self._nodes, deadline)) == _PAUSED:
            clock.check()
        return state == _SOLVED

    @property
    def price(self) -> int:
        return int(self._arcs[_FLOW, -1])

    def compressions(self) -> tuple[Ints, float]:
        """Jobs x machines, with their cost."""
        return _read(*self._shop.tables, self._sequence, self._nodes)

    def flows(self) -> Floats:
        """What a tick off each operation is worth, jobs x machines."""
        count = self._shop.durations.size
        totals = np.bincount(self._arcs[_HEAD], self._arcs[_FLOW])[2 : 2 * count + 1 : 2]
        flows = np.empty(self._shop.durations.shape)
        flows[self._sequence] = totals.reshape(flows.shape)
        return flows


@kernel
def _build(
    durations: Ints, limits: Ints, costs: Ints, sequence: Ints, first: int, last: int
) -> tuple[Ints, Ints]:
    """The arcs, with no flow, and the tree of longest paths. Node 0 is the start, the last one
    the finish, and operation k runs from node 2k + 1 to node 2k + 2."""
    jobs, machines = durations.shape
    finish = 2 * jobs * machines + 1
    arcs = np.zeros((6, 4 * jobs * machines + machines * machines + machines + 2), np.int64)
    nodes = np.full((finish + 1, 7), -1, np.int64)
    nodes[0, _TIME] = nodes[0, _DEPTH] = 0

    def link(count: int, tail: int, head: int, length: int, capacity: int) -> int:
        arcs[_TAIL, count], arcs[_HEAD, count], arcs[_LENGTH, count] = tail, head, length
        arcs[_CAPACITY, count], arcs[_DIRECTION, count] = capacity, 1
        if head and nodes[tail, _TIME] + length > nodes[head, _TIME]:
            nodes[head, _TIME] = nodes[tail, _TIME] + length
            nodes[head, _PARENT], nodes[head, _ARC] = tail, count
        return count + 1

    # Whichever job opens or closes the gap takes at least this long on each machine.
    least = np.zeros(machines, np.int64)
    if first < last:
        for machine in range(machines):
            least[machine] = _UNLIMITED
            for job in sequence[first:last]:
                least[machine] = min(least[machine], durations[job, machine] - limits[job, machine])

    count = 0
    for place, job in enumerate(sequence):
        for machine in range(machines):
            start = 2 * (place * machines + machine) + 1
            count = link(count, start - 2 * machines + 1 if place else 0, start, 0, _UNLIMITED)
            if machine and not first <= place < last:
                count = link(count, start - 1, start, 0, _UNLIMITED)
            elif machine and place == first:
                count = link(count, start - 2, start, least[machine - 1], _UNLIMITED)
            duration, limit = durations[job, machine], limits[job, machine]
            if limit and costs[job, machine]:
                count = link(count, start, start + 1, duration, costs[job, machine])
            count = link(count, start, start + 1, duration - limit, _UNLIMITED)
            if machine and first <= place == last - 1:
                count = link(count, start - 1, start + 1, least[machine], _UNLIMITED)
    count = link(count, finish - 1, finish, 0, _UNLIMITED)
    count = link(count, finish, 0, 0, _UNLIMITED)

    for node in range(1, finish + 1):
        arcs[_DIRECTION, nodes[node, _ARC]] = 0
        nodes[node, _DEPTH] = nodes[nodes[node, _PARENT], _DEPTH] + 1
        _attach(nodes, node, nodes[node, _PARENT])
    return arcs[:, :count].copy(), nodes


@kernel
def _read(
    durations: Ints, limits: Ints, costs: Ints, sequence: Ints, nodes: Ints
) -> tuple[Ints, float]:
    compressions = np.empty_like(durations)
    cost, start = 0.0, 1
    for job in sequence:
        for machine in range(durations.shape[1]):
            allowed = nodes[start + 1, _TIME] - nodes[start, _TIME]
            taken = min(max(durations[job, machine] - allowed, 0), limits[job, machine])
            compressions[job, machine] = taken
            cost += float(taken) * costs[job, machine]
            start += 2
    return compressions, cost


@kernel
def _attach(nodes: Ints, node: int, parent: int) -> None:
    sibling = nodes[parent, _CHILD]
    nodes[node, _PARENT], nodes[node, _NEXT], nodes[node, _PREVIOUS] = parent, sibling, -1
    nodes[parent, _CHILD] = node
    if sibling >= 0:
        nodes[sibling, _PREVIOUS] = node


@kernel
def _detach(nodes: Ints, node: int) -> None:
    before, after = nodes[node, _PREVIOUS], nodes[node, _NEXT]
    if before >= 0:
        nodes[before, _NEXT] = after
    else:
        nodes[nodes[node, _PARENT], _CHILD] = after
    if after >= 0:
        nodes[after, _PREVIOUS] = before


@kernel
def _shift(nodes: Ints, top: int, ticks: int) -> int:
    """Move a subtree in time and renew its depths. Returns its size."""
    node, size = top, 0
    while True:
        nodes[node, _TIME] += ticks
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
def _pivot(arcs: Ints, nodes: Ints, deadline: int) -> int:
    """Pivot for one slice of work. Overwrites both tables."""
    tails, heads, lengths = arcs[_TAIL], arcs[_HEAD], arcs[_LENGTH]
    capacities, flows, directions = arcs[_CAPACITY], arcs[_FLOW], arcs[_DIRECTION]
    count = len(tails)
    if directions[-1] == 0:
        _shift(nodes, tails[-1], deadline + lengths[-1])
    lengths[-1] = -deadline

    block = max(32, count // 8)
    arc = work = 0
    while work < _SLICE:
        entering, best = -1, 0
        for seen in range(count):
            arc = arc - 1 if arc else count - 1
            excess = nodes[tails[arc], _TIME] + lengths[arc] - nodes[heads[arc], _TIME]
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
        if amount > _UNLIMITED // 2:
            return _TOO_SOON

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
