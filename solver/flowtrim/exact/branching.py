"""Proofs for small shops: branch and bound, fixing the sequence from both ends.

A node's bound is its network's cost, in whole-number arithmetic, so no tolerance is involved.
"""

import math
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.runtime.compiling import kernel
from flowtrim.search.state import Rounds, Search
from flowtrim.sequence.arcs import OpenPlaces
from flowtrim.sequence.costs import at_least
from flowtrim.sequence.network import Network
from flowtrim.sequence.timetable import append_job, prepend_job

_NODES_A_ROUND = 20
"""About as long as a round of iterated greedy, with which branching takes turns."""


class _Node(NamedTuple):
    bound: float
    parent: Ints
    """The sequence before `swap`. Siblings share it, so that a large shop's nodes fit in memory."""
    swap: tuple[int, int]
    unordered: OpenPlaces

    def sequence(self) -> Ints:
        sequence, (one, other) = self.parent.copy(), self.swap
        sequence[one], sequence[other] = sequence[other], sequence[one]
        return sequence


def branch_and_bound(search: Search) -> Rounds:
    scaled = search.scaled
    stack = [
        _Node(search.bound, np.arange(scaled.jobs), (0, 0), OpenPlaces(scaled.fixed, scaled.jobs))
    ]
    visited = 0
    while stack:
        node = stack.pop()
        if node.bound > search.cutoff:
            continue
        if node.unordered.last - node.unordered.first <= 1:
            search.offer(node.sequence())
            continue
        stack += sorted(_children(search, node), key=lambda child: -child.bound)
        visited += 1
        if visited % _NODES_A_ROUND == 0 and stack:
            search.raise_bound_below(min(node.bound for node in stack), search.cutoff)
            yield
    search.raise_bound_below(math.inf, search.cutoff)


def _children(search: Search, node: _Node) -> list[_Node]:
    """Fix one more job, at the end of the open places where that looks to rule out most."""
    scaled, (first, last) = search.scaled, node.unordered
    sequence = node.sequence()
    search.clock.check()
    soonest = _finishes(scaled.shortest, sequence, first, last)
    nominal = _finishes(scaled.durations, sequence, first, last)
    possible = soonest <= search.deadline
    promise = (possible * (nominal.max() - nominal + 1.0)).sum(axis=1)
    end = int(promise[1] < promise[0])
    place, unordered = (
        (last - 1, OpenPlaces(first, last - 1)) if end else (first, OpenPlaces(first + 1, last))
    )
    children = []
    for offset in np.argsort(-nominal[end], kind="stable").tolist():
        if not possible[end, offset]:
            continue
        child = _Node(node.bound, sequence, (place, first + offset), unordered)
        if nominal[end, offset] > search.deadline:
            search.clock.check()
            network = Network(
                scaled,
                child.sequence(),
                unordered if unordered.last - unordered.first > 1 else None,
            )
            if not network.solve(search.deadline, search.clock):
                continue
            child = child._replace(bound=max(node.bound, at_least(network.cost)))
        if child.bound <= search.cutoff:
            children.append(child)
    return children


@kernel
def _finishes(times: Ints, sequence: Ints, first: int, last: int) -> Ints:
    """A bound on the makespan if each open job comes first of them (row 0) or last (row 1)."""
    machines = times.shape[1]
    edges = np.zeros((2, machines), np.int64)
    load = np.zeros(machines, np.int64)
    for job in sequence[:first]:
        append_job(edges[0], times[job], edges[0])
    for job in sequence[last:][::-1]:
        prepend_job(edges[1], times[job], edges[1])
    for job in sequence[first:last]:
        for machine in range(machines):
            load[machine] += times[job, machine]

    # through[side, k] is when job k would clear each machine if it were next on that side.
    through = np.zeros((2, last - first, machines), np.int64)
    least = np.full((2, machines), 2**62, np.int64)
    for offset, job in enumerate(sequence[first:last]):
        append_job(edges[0], times[job], through[0, offset])
        prepend_job(edges[1], times[job], through[1, offset])
        for side in range(2):
            for machine in range(machines):
                start = through[side, offset, machine] - times[job, machine]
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
