"""The proof for one sequence with modes or stops: branch and bound on its choices, in rounds."""

import math
from collections.abc import Iterator
from itertools import count

from flowtrim.plans.choices.pricing import ChoicePricer
from flowtrim.search.state import Search

_NODE_OPERATIONS_A_ROUND = 3000
_MOST_NODES_A_ROUND = 40
"""Some 5 ms, whatever the size."""


def try_all_choices(search: Search, pricer: ChoicePricer) -> Iterator[float]:
    """Give the search this sequence's better plans until it has no more.

    After each round, yields a bound on those that are left.
    """
    tree = pricer.tree(search.deadline)
    nodes = min(1 + _NODE_OPERATIONS_A_ROUND // search.scaled.durations.size, _MOST_NODES_A_ROUND)
    for visited in count(1):
        if (compressions := tree.step(search.cutoff, search.clock)) is not None:
            search.take(pricer.plan_of(compressions, search.deadline))
        bound = tree.bound
        if bound > search.cutoff or bound == math.inf:
            return
        if visited % nodes == 0:
            yield bound
