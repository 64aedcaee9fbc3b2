"""Tabu search for a short makespan, on a plan's graph.

Only a move of an operation on a critical path can shorten it. Each step takes the best such move
that does not undo a recent one, by an estimate from heads and tails. Within a machine, operations
move to or from the ends of a critical block (Nowicki and Smutnicki 1996; Balas and Vazacopoulos
1998; Zhang, Li, Guan and Rao 2007). To other machines they move as in Mastrolilli and Gambardella
(2000).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Ints
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.terms import changeover_between
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.draws import below
from flowtrim.solvers.routes.searches.graph import (
    NONE,
    Graph,
    changeover_time,
    free_after,
    load,
    relocate,
    update_times,
)

_PAIRS = 1 << 16
_SPREAD = 40_503
"""Pairs of operations share so many entries of a table, over which this odd factor spreads them."""
MICROSECONDS_AN_OPERATION = 0.015
"""What a step takes."""
_TENURE, _WAY_TENURE = 5, 15
"""An order of two operations, or a machine for one, stays forbidden for so many steps or up to
twice as many. Fewer let the search go round in circles, and more keep it from good plans."""
_PATIENCE = 20_000
"""After so many steps without a record, it goes back to the best plan."""
_FARTHEST = 16
"""The most operations that one passes on its machine."""
_NEAR = 2
"""With changeovers, a move so short may pay anywhere in a block."""

STATE = np.dtype(
    [
        ("step", np.int64),
        ("improved", np.int64),  # The step at which the search last began anew or improved.
        ("shortest", np.int64),
        # The best move of this step so far: an operation, its way, and the one that it follows.
        ("estimate", np.int64),
        ("ties", np.int64),
        ("operation", np.int64),
        ("way", np.int64),
        ("before", np.int64),
    ]
)


class Memory(NamedTuple):
    state: NDArray[Any]
    """One `STATE` record."""
    current: Ints
    best: Ints
    """Lists of ways."""
    pairs: Ints
    ways: Ints
    """The step until which one operation may not go before another, or take a way, again."""


def memory_from(plant: Plant, ways: Ints) -> Memory:
    state = np.zeros(1, STATE)
    state["shortest"] = NO_LIMIT
    pairs = np.zeros(_PAIRS, np.int64)
    banned = np.zeros(len(plant.durations), np.int64)
    return Memory(state, ways.copy(), ways.copy(), pairs, banned)


@kernel
def search_tabu(plant: Plant, graph: Graph, memory: Memory, steps: int, seed: int) -> int:
    """Go on for so many steps. Returns the length of the longest path in the best plan."""
    np.random.seed(seed)
    state = memory.state[0]
    last_place = len(graph.order) - 1
    start = memory.current
    first = NONE
    last = last_place
    for _ in range(steps):
        if state.step - state.improved > _PATIENCE:
            state.improved = state.step
            start = memory.best
            first = NONE
        if first == NONE:
            load(plant, graph, start)
            first = 0
            last = last_place
        longest = update_times(plant, graph, first, last)
        if longest < state.shortest:
            state.shortest = longest
            state.improved = state.step
            _save(graph, memory.best)
        state.step += 1
        _choose_move(plant, graph, memory, longest)
        first = last_place
        last = 0
        if state.operation != NONE:
            _forbid_undoing(plant, graph, memory)
            changed = relocate(plant, graph, state.operation, state.way, state.before)
            if changed[0] != NONE:
                first, last = changed
    _save(graph, memory.current)
    return int(state.shortest)


@inlined
def _save(graph: Graph, ways: Ints) -> None:
    for place, number in enumerate(graph.order):
        ways[place] = graph.nodes[number].way


@inlined
def _choose_move(plant: Plant, graph: Graph, memory: Memory, longest: int) -> None:
    """Walk one critical path backwards, block by block."""
    state = memory.state[0]
    nodes = graph.nodes
    state.estimate = 2 * NO_LIMIT
    state.operation = NONE
    last = _critical_end(plant, graph, longest)
    while last != NONE:
        first = last
        while _follows_closely(graph, first) and (
            nodes[first].head > nodes[first].job_head or below(2)
        ):
            first = nodes[first].before
        number = first
        while True:
            _try_own_machine(plant, graph, memory, number, first, last)
            _try_other_machines(plant, graph, memory, number)
            if number == last:
                break
            number = nodes[number].after
        last = _critical_before(plant, graph, first)


@inlined
def _critical_end(plant: Plant, graph: Graph, longest: int) -> int:
    found = NONE
    count = 0
    for job, tail in enumerate(graph.final_tails):
        number = plant.routing.first_steps[job + 1] - 1
        if graph.nodes[number].head + graph.nodes[number].length + tail == longest:
            count += 1
            if below(count) == 0:
                found = number
    return found


@inlined
def _follows_closely(graph: Graph, number: int) -> bool:
    node = graph.nodes[number]
    if node.before == NONE:
        return False
    before = graph.nodes[node.before]
    return bool(before.head + before.length + node.changeover == node.head)


@inlined
def _critical_before(plant: Plant, graph: Graph, number: int) -> int:
    """The operation of its job, or the linked one, that sets this one's start."""
    nodes = graph.nodes
    step = plant.routing.steps[number]
    if not step.is_first:
        before = nodes[number - 1]
        if before.head + before.length + nodes[number].wait == nodes[number].head:
            return number - 1
    for link in plant.routing.links[step.first_link : step.last_link]:
        if nodes[link].head + nodes[link].length == nodes[number].head:
            return int(link)
    return NONE


@inlined
def _try_own_machine(
    plant: Plant, graph: Graph, memory: Memory, number: int, first: int, last: int
) -> None:
    """Move an operation within its block, from `first` to `last`."""
    nodes = graph.nodes
    node = graph.nodes[number]
    step = memory.state[0].step
    near = _NEAR if len(plant.rules.changeover_times) > 1 else 0
    for is_later in (True, False):
        end, other_end = (last, first) if is_later else (first, last)
        other = number
        is_tabu = False
        for distance in range(1, _FARTHEST + 1):
            if other == end:
                break
            other = nodes[other].after if is_later else nodes[other].before
            passed = nodes[other]
            # Beyond here, the operation might pass one that its own job leads to.
            if is_later:
                is_unsafe = passed.length + passed.tail < node.job_tail
                is_tabu |= memory.pairs[_pair(other, number)] > step
            else:
                is_unsafe = passed.head + passed.length < node.job_head
                is_tabu |= memory.pairs[_pair(number, other)] > step
            if is_unsafe or plant.routing.steps[other].job == plant.routing.steps[number].job:
                break
            is_twin = distance == 1 and not is_later  # The same as a move of the other.
            if not is_twin and (other == end or number == other_end or distance <= near):
                before = other if is_later else passed.before
                estimate = _estimate_shift(plant, graph, number, other, is_later)
                _consider(memory, estimate, is_tabu, number, node.way, before)


@inlined
def _estimate_shift(plant: Plant, graph: Graph, number: int, other: int, is_later: bool) -> int:
    """The longest path through the operations that change places, if one passes another."""
    nodes = graph.nodes
    first, last = (number, other) if is_later else (other, number)
    before = nodes[first].before
    free = free_after(plant, graph, before, nodes[number].machine)
    longest = 0
    current = nodes[number].after if is_later else number
    while current != NONE:
        node = nodes[current]
        free += changeover_time(plant, graph, before, node.way)
        free = max(free, node.job_head) + node.length
        longest = max(longest, free + node.job_tail)
        before = current
        if is_later:
            current = NONE if current == number else number if current == other else node.after
        else:
            current = other if current == number else NONE if node.after == number else node.after
    return max(longest, free + _tail_before(plant, graph, nodes[before].way, nodes[last].after))


@inlined
def _try_other_machines(plant: Plant, graph: Graph, memory: Memory, number: int) -> None:
    """The best place lies after all that must come before the operation, and before all that must
    come after it."""
    nodes = graph.nodes
    node = graph.nodes[number]
    step = plant.routing.steps[number]
    for way in range(step.first_way, step.last_way):
        if way == node.way:
            continue
        machine = plant.routing.machine_of[way]
        is_tabu = memory.ways[way] > memory.state[0].step
        before, after = _around(plant, graph, number, machine)
        for _ in range(_FARTHEST):
            free = free_after(plant, graph, before, machine)
            start = max(node.job_head, free + changeover_time(plant, graph, before, way))
            tail = max(node.job_tail, _tail_before(plant, graph, way, after))
            _consider(memory, start + graph.lengths[way] + tail, is_tabu, number, way, before)
            if after == NONE or nodes[after].length + nodes[after].tail <= node.job_tail:
                break
            before = after
            after = nodes[after].after


@inlined
def _around(plant: Plant, graph: Graph, number: int, machine: int) -> tuple[int, int]:
    """Two neighbours on another machine: the last that ends before this operation can start, or
    else one not far before it; and the next."""
    nodes = graph.nodes
    node = graph.nodes[number]
    place = node.place
    while place >= 0 and nodes[graph.order[place]].machine != machine:
        place -= 1
    before = graph.order[place] if place >= 0 else NONE
    after = nodes[before].after if place >= 0 else graph.firsts[machine]
    while after != NONE and nodes[after].head + nodes[after].length <= node.job_head:
        before = after
        after = nodes[after].after
    for _ in range(_FARTHEST // 2):
        if before == NONE or nodes[before].head + nodes[before].length <= node.job_head:
            break
        after = before
        before = nodes[before].before
    return before, after


@inlined
def _tail_before(plant: Plant, graph: Graph, way: int, after: int) -> int:
    """The tail that a way gets from the operation after it on its machine."""
    if after == NONE:
        return 0
    node = graph.nodes[after]
    change = plant.rules.changeover_times[
        changeover_between(plant.terms[way], plant.terms[node.way])
    ]
    return int(change + node.length + node.tail)


@inlined
def _consider(
    memory: Memory, estimate: int, is_tabu: bool, number: int, way: int, before: int
) -> None:
    """A tabu move counts if it promises a record. If all are tabu, any one of them will do."""
    state = memory.state[0]
    if is_tabu and estimate >= state.shortest:
        estimate = NO_LIMIT
    if estimate > state.estimate:
        return
    state.ties = state.ties + 1 if estimate == state.estimate else 1
    state.estimate = estimate
    if state.ties == 1 or below(state.ties) == 0:
        state.operation = number
        state.way = way
        state.before = before


@inlined
def _forbid_undoing(plant: Plant, graph: Graph, memory: Memory) -> None:
    """The chosen move is not tried again at once either, in case it cannot be made."""
    state = memory.state[0]
    nodes = graph.nodes
    number = state.operation
    node = graph.nodes[state.operation]
    if state.way != node.way:
        memory.ways[node.way] = state.step + _WAY_TENURE + below(_WAY_TENURE)
        memory.ways[state.way] = state.step + 2
        return
    until = state.step + _TENURE + below(_TENURE + 1)
    if state.before != NONE and nodes[state.before].place > node.place:
        other = number
        while other != state.before:
            other = nodes[other].after
            memory.pairs[_pair(number, other)] = until
            memory.pairs[_pair(other, number)] = state.step + 2
    else:
        other = node.before
        while other != state.before:
            memory.pairs[_pair(other, number)] = until
            memory.pairs[_pair(number, other)] = state.step + 2
            other = nodes[other].before


@inlined
def _pair(earlier: int, later: int) -> int:
    return (earlier * _SPREAD + later) & (_PAIRS - 1)
