"""A tree that sequences only the longest jobs, the anchors. It suits jobs that differ in size.

A child inserts the next longest job among the anchors. Its bound is a linear program in which all
other jobs are split freely over the gaps between them: see `anchor_model.py`.
"""

from functools import cache

import numpy as np

from flowtrim.search.state import Search
from flowtrim.search.tree import Branching, Child, Tree, whole_sequence
from flowtrim.solvers.lines.bounds.anchor_model import AnchorModel

Anchors = tuple[int, ...]
"""From first to last in the sequence."""


def anchor_tree(search: Search) -> Tree[Anchors]:
    """The tree of all sequences for this search's shop and deadline, not yet explored."""
    scaled = search.scaled
    fixed = search.scaled.fixed
    longest_first = fixed + np.argsort(-scaled.durations[fixed:].sum(axis=1), kind="stable")

    @cache
    def model(anchors: int) -> AnchorModel:
        """Nodes of one depth differ only in bounds and costs, so their model stays warm."""
        return AnchorModel(scaled, search.deadline, longest_first[anchors:])

    def branch(node: Anchors) -> Branching[Anchors]:
        children: list[Child[Anchors]] = []
        for place in range(len(node) + 1):
            anchors = (*node[:place], int(longest_first[len(node)]), *node[place:])
            sequence = np.array([*range(fixed), *anchors])
            if len(sequence) == scaled.jobs:
                children += whole_sequence(search, sequence)
                yield float(scaled.durations.size)
            else:
                cost, price = yield from model(len(anchors)).bound(sequence, search.cutoff)
                children.append(Child(cost, price, anchors))
        return children

    return Tree(search, (), branch, tuple)
