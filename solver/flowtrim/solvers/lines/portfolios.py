"""Methods for three or more machines that suit different shops, sharing the time by their gains."""

from collections import deque
from typing import Any

from flowtrim.search.ends_tree import ends_tree
from flowtrim.search.state import Search
from flowtrim.search.tree import Tree
from flowtrim.search.turns import Work, take_turns
from flowtrim.solvers.lines.bounds.anchors import anchor_tree
from flowtrim.solvers.lines.searches import beam_runs, completion, iterated_greedy, smooth_annealing

_MAKESPAN_SHARES = 1, 4
"""Iterated greedy is quick to find a good sequence, and beams go on to better ones."""
_REMEMBERED = 6
"""So many of the latest gains each count for one share, beside one that every method keeps."""
_LEADER_SHARES = 6
"""For the tree whose bound is heading higher, beside one for the other."""
_MOST_ANCHORED = 3000
_MOST_ANCHORED_MACHINES = 100
"""Operations and machines. Beyond these, a linear program takes too long for a node."""


def short_sequences(search: Search) -> Work:
    """Lower the makespan with everything compressed."""
    methods = iterated_greedy.shorten(search), beam_runs.shorten(search)
    return (work for _, work in take_turns(methods, _MAKESPAN_SHARES))


def cheap_plans(search: Search) -> Work:
    """Lower the cost. Methods that found the latest better plans get more of the time."""
    modules = iterated_greedy, smooth_annealing, beam_runs, completion
    methods = [each.lower_cost(search) for each in modules]
    shares = [1] * len(methods)
    best = search.best
    gainers: deque[int] = deque(maxlen=_REMEMBERED)
    for number, work in take_turns(methods, shares):
        if search.best is not best:
            gainers.append(number)
            shares[:] = (1 + gainers.count(each) for each in range(len(methods)))
        yield work
        best = search.best


def cost_bounds(search: Search) -> Work:
    """Raise the bound on the cost. The tree whose bound is heading higher gets most of the time."""
    if (
        search.scaled.durations.size > _MOST_ANCHORED
        or search.scaled.machines > _MOST_ANCHORED_MACHINES
    ):
        yield from ends_tree(search).search()
        return
    trees: tuple[Tree[Any], ...] = ends_tree(search), anchor_tree(search)
    shares = [1, 1]
    spent = [0.0, 0.0]
    # Each tree's work when it last doubled, and its bounds at the last two doublings.
    doubled = [0.0, 0.0]
    earlier = [deque([0.0], maxlen=2) for _ in trees]
    for number, work in take_turns([tree.search() for tree in trees], shares):
        spent[number] += work
        if spent[number] >= 2 * doubled[number]:
            doubled[number] = spent[number]
            earlier[number].append(trees[number].bound)
        ends, anchors = map(_heading, trees, earlier)
        shares[:] = (
            _LEADER_SHARES if ends > anchors else 1,
            _LEADER_SHARES if anchors > ends else 1,
        )
        yield work


def _heading(tree: Tree[Any], earlier: deque[float]) -> float:
    """A bound rises with the logarithm of the work, so it should gain as much again."""
    return tree.bound + (tree.bound - earlier[0])
