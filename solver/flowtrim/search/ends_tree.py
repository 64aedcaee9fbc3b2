"""A tree that fixes the sequence from both ends. It suits shops whose jobs are alike in size.

A node's bound is the cost of a network in which the open jobs only load each machine. That is
whole-number arithmetic, so no tolerance is involved.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.costs import at_least
from flowtrim.plans.simplex import Simplex
from flowtrim.plans.textbook.arcs import OpenPlaces, Tables, build_open_arcs
from flowtrim.plans.textbook.network import SIMPLEX_POWER, pricing_work
from flowtrim.search.state import Search
from flowtrim.search.tree import Branching, Child, Tree, whole_sequence

_CHILD_WORK = 10.0
_ARC_WORK = 0.01
_OPERATION_WORK = 0.004
"""Microseconds for a child, for its network's arcs to `SIMPLEX_POWER`, and for each operation."""


class Ends(NamedTuple):
    front: tuple[int, ...]
    """After the fixed jobs."""
    back: tuple[int, ...]


def ends_tree(search: Search) -> Tree[Ends]:
    """The tree of all sequences for this search's shop and deadline, not yet explored."""
    by_cost = np.ascontiguousarray(np.argsort(search.scaled.costs.T, kind="stable"))
    return Tree(
        search, Ends((), ()), partial(_branch, search, by_cost), lambda node: node.front + node.back
    )


def _branch(search: Search, by_cost: Ints, node: Ends) -> Branching[Ends]:
    """Fix one more job, at whichever end leaves its children less room below the cutoff."""
    scaled = search.scaled
    front, back = node
    is_open = np.arange(scaled.jobs) >= scaled.fixed
    is_open[[*front, *back]] = False
    sequence = np.array([*range(scaled.fixed), *front, *np.flatnonzero(is_open).tolist(), *back])
    first = scaled.fixed + len(front)
    last = scaled.jobs - len(back)
    if last - first <= 1:
        yield pricing_work(scaled.durations.size)
        return whole_sequence(search, sequence)
    both: list[list[Child[Ends]]] = []
    tables = Tables(*scaled.tables)
    for place, rest in (
        (first, OpenPlaces(first + 1, last)),
        (last - 1, OpenPlaces(first, last - 1)),
    ):
        children: list[Child[Ends]] = []
        both.append(children)
        for old in range(first, last):
            job = int(sequence[old])
            swapped = sequence.copy()
            swapped[old] = swapped[place]
            swapped[place] = job
            arcs = build_open_arcs(tables, by_cost, swapped, rest)
            simplex = Simplex(arcs)
            if simplex.solve(-search.deadline, search.clock):
                child = Ends((*front, job), back) if place == first else Ends(front, (job, *back))
                children.append(Child(at_least(simplex.penalty()), simplex.last_flow, child))
            yield (
                _CHILD_WORK
                + _ARC_WORK * len(arcs) ** SIMPLEX_POWER
                + _OPERATION_WORK * scaled.durations.size
            )
        if sum(child.cost <= search.cutoff for child in children) <= 1:
            return children
    beyond = min(search.cutoff, scaled.most_cost) + 1
    return min(both, key=lambda children: sum(max(beyond - each.cost, 0) for each in children))
