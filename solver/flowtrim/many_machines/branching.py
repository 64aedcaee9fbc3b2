"""Proofs for small shops: branch and bound, fixing the sequence from both ends.

A node's bound is its network's cost, in whole-number arithmetic, so no tolerance is involved.
"""

import math
from typing import NamedTuple

import numpy as np

from flowtrim.arrays import Ints
from flowtrim.compiling import kernel
from flowtrim.search import Rounds, Search
from flowtrim.sequence.network import Gap, Network
from flowtrim.sequence.pricing import at_least

_NODES_A_ROUND = 20


class _Node(NamedTuple):
    bound: float
    parent: Ints
    """The sequence before `swap`. Siblings share it, so that a large shop's nodes fit in memory."""
    swap: tuple[int, int]
    gap: Gap

    def sequence(self) -> Ints:
        sequence, (one, other) = self.parent.copy(), self.swap
        sequence[one], sequence[other] = sequence[other], sequence[one]
        return sequence


def branch_and_bound(search: Search) -> Rounds:
    shop = search.shop
    stack = [_Node(search.bound, np.arange(shop.jobs), (0, 0), Gap(shop.fixed, shop.jobs))]
    visited = 0
    while stack:
        node = stack.pop()
        if node.bound > search.cutoff:
            continue
        if node.gap.last - node.gap.first <= 1:
            search.offer(node.sequence())
            continue
        stack += sorted(_children(search, node), key=lambda child: -child.bound)
        visited += 1
        if visited % _NODES_A_ROUND == 0 and stack:
            search.raise_bound_below(min(node.bound for node in stack), search.cutoff)
            yield
    search.raise_bound_below(math.inf, search.cutoff)


def _children(search: Search, node: _Node) -> list[_Node]:
    """Fix one more job, at the end of the gap where that looks to rule out most."""
    shop, (first, last) = search.shop, node.gap
    sequence = node.sequence()
    search.clock.check()
    soonest = _finishes(shop.shortest, sequence, first, last)
    nominal = _finishes(shop.durations, sequence, first, last)
    possible = soonest <= search.deadline
    promise = (possible * (nominal.max() - nominal + 1.0)).sum(axis=1)
    end = int(promise[1] < promise[0])
    place, gap = (last - 1, Gap(first, last - 1)) if end else (first, Gap(first + 1, last))
    children = []
    for offset in np.argsort(-nominal[end], kind="stable").tolist():
        if not possible[end, offset]:
            continue
        child = _Node(node.bound, sequence, (place, first + offset), gap)
        if nominal[end, offset] > search.deadline:
            search.clock.check()
            network = Network(shop, child.sequence(), gap if gap.last - gap.first > 1 else None)
            if not network.solve(search.deadline, search.clock):
                continue
            child = child._replace(bound=max(node.bound, at_least(network.compressions()[1])))
        if child.bound <= search.cutoff:
            children.append(child)
    return children


@kernel
def _finishes(times: Ints, sequence: Ints, first: int, last: int) -> Ints:
    """A bound on the makespan if each job of the gap comes first in it (row 0) or last (row 1)."""
    machines = times.shape[1]
    edges = np.zeros((2, machines), np.int64)
    load = np.zeros(machines, np.int64)
    for job in sequence[:first]:
        end = 0
        for machine in range(machines):
            end = edges[0, machine] = max(end, edges[0, machine]) + times[job, machine]
    for job in sequence[last:][::-1]:
        end = 0
        for machine in range(machines - 1, -1, -1):
            end = edges[1, machine] = max(end, edges[1, machine]) + times[job, machine]
    for job in sequence[first:last]:
        for machine in range(machines):
            load[machine] += times[job, machine]

    # through[side, k] is when job k would clear each machine if it were next on that side.
    through = np.zeros((2, last - first, machines), np.int64)
    least = np.full((2, machines), 2**62, np.int64)
    for side in range(2):
        for offset, job in enumerate(sequence[first:last]):
            end = 0
            for step in range(machines):
                machine = machines - 1 - step if side else step
                start = max(end, edges[side, machine])
                end = through[side, offset, machine] = start + times[job, machine]
                least[side, machine] = min(least[side, machine], start)
    bounds = np.zeros((2, last - first), np.int64)
    for side in range(2):
        for offset, job in enumerate(sequence[first:last]):
            for machine in range(machines):
                rest = load[machine] - times[job, machine] + least[1 - side, machine]
                bounds[side, offset] = max(
                    bounds[side, offset], through[side, offset, machine] + rest
                )
    return bounds
