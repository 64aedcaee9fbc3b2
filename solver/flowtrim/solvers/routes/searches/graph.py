"""A plan with fixed times as a graph, in which each operation knows its head and its tail.

The head is its earliest start. The tail is the longest way from its end to the finish, which a
job's own deadline lengthens by as much as it lies before the goal's. So the plan meets them all if
no path is longer than the goal. Stops, resources and greatest waits have no place here.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Ints
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.terms import changeover_between
from flowtrim.runtime.compiling import inlined

NONE = -1
NODE = np.dtype(
    [
        ("way", np.int32),
        ("machine", np.int32),
        # Its neighbours on the machine, and its place in an order in which all can be done.
        ("before", np.int32),
        ("after", np.int32),
        ("place", np.int64),
        ("length", np.int64),
        # The time after its machine's previous operation, and after its job's.
        ("changeover", np.int64),
        ("wait", np.int64),
        # By its job and links alone, and with its machine.
        ("job_head", np.int64),
        ("job_tail", np.int64),
        ("head", np.int64),
        ("tail", np.int64),
    ],
    align=True,
)


class Graph(NamedTuple):
    nodes: NDArray[Any]
    order: Ints
    firsts: Ints
    """Each machine's first operation."""
    lengths: Ints
    """For each way."""
    final_tails: Ints
    """For each job."""
    marked: Flags
    scratch: Ints


def empty_graph(plant: Plant, lengths: Ints, deadline: int) -> Graph:
    count = len(plant.routing.steps)
    return Graph(
        nodes=np.zeros(count, NODE),
        order=np.zeros(count, np.int64),
        firsts=np.zeros(len(plant.rules.ready), np.int64),
        lengths=lengths,
        final_tails=np.maximum(deadline - plant.rules.jobs["deadline"], 0),
        marked=np.zeros(count, np.bool_),
        scratch=np.zeros(count, np.int64),
    )


@inlined
def load(plant: Plant, graph: Graph, ways: Ints) -> None:
    """Overwrites the graph with a list's plan. It still has to be timed."""
    for machine in range(len(graph.firsts)):
        graph.firsts[machine] = NONE
    for place in range(len(ways) - 1, -1, -1):
        number = graph.order[place] = plant.routing.operation_of[ways[place]]
        graph.nodes[number].place = place
        _link(plant, graph, number, ways[place], NONE)
    for number in range(len(ways)):
        _set_wait(plant, graph, number)


@inlined
def update_times(plant: Plant, graph: Graph, first: int, last: int) -> int:
    """Renew the heads from the place `first` on, and the tails up to `last`. Returns the length of
    the longest path."""
    nodes = graph.nodes
    routing = plant.routing
    for number in graph.order[first:]:
        node = nodes[number]
        step = routing.steps[number]
        if step.is_first:
            head = plant.rules.jobs[step.job].release
        else:
            head = nodes[number - 1].head + nodes[number - 1].length + node.wait
        for link in range(step.first_link, step.last_link):
            head = max(head, nodes[routing.links[link]].head + nodes[routing.links[link]].length)
        node.job_head = head
        node.head = max(head, free_after(plant, graph, node.before, node.machine) + node.changeover)
    for place in range(last, -1, -1):
        number = graph.order[place]
        node = nodes[number]
        job = routing.steps[number].job
        if routing.steps[number].is_last:
            tail = graph.final_tails[job]
            for link in range(routing.first_followers[job], routing.first_followers[job + 1]):
                follower = nodes[routing.followers[link]]
                tail = max(tail, follower.length + follower.tail)
        else:
            tail = nodes[number + 1].wait + nodes[number + 1].length + nodes[number + 1].tail
        node.job_tail = tail
        if node.after != NONE:
            after = nodes[node.after]
            tail = max(tail, after.changeover + after.length + after.tail)
        node.tail = tail
    longest = 0
    for job, tail in enumerate(graph.final_tails):
        node = nodes[routing.first_steps[job + 1] - 1]
        longest = max(longest, node.head + node.length + tail)
    return longest


@inlined
def free_after(plant: Plant, graph: Graph, number: int, machine: int) -> int:
    """When a machine is free after an operation, or before its first."""
    if number == NONE:
        return int(plant.rules.ready[machine])
    return int(graph.nodes[number].head + graph.nodes[number].length)


@inlined
def changeover_time(plant: Plant, graph: Graph, before: int, way: int) -> int:
    """From an operation, or from the machine's initial family, to a way on that machine."""
    if len(plant.rules.changeover_times) == 1:
        return 0
    earlier = len(plant.durations) + way if before == NONE else graph.nodes[before].way
    change = changeover_between(plant.terms[earlier], plant.terms[way])
    return int(plant.rules.changeover_times[change])


@inlined
def relocate(plant: Plant, graph: Graph, number: int, way: int, before: int) -> tuple[int, int]:
    """Give an operation this way, after the operation `before`.

    Returns the first and the last place whose times are to be renewed. If the plan would wait for
    itself, nothing changes and the first is `NONE`.
    """
    nodes = graph.nodes
    node = graph.nodes[number]
    old_way = node.way
    old_before = node.before
    old_after = node.after
    place = node.place
    _unlink(plant, graph, number)
    _link(plant, graph, number, way, before)
    first = last = place
    is_workable = True
    if before != NONE and nodes[before].place > place:
        last = nodes[before].place
        is_workable = _put_later(plant, graph, number, last)
    elif node.after != NONE and nodes[node.after].place < place:
        first = nodes[node.after].place
        is_workable = _put_earlier(plant, graph, number, first)
    if not is_workable:
        _unlink(plant, graph, number)
        _link(plant, graph, number, old_way, old_before)
        return NONE, NONE
    _set_wait(plant, graph, number)
    if not plant.routing.steps[number].is_last:
        _set_wait(plant, graph, number + 1)
    if old_after != NONE:
        first = min(first, nodes[old_after].place)
    if old_before != NONE:
        last = max(last, nodes[old_before].place)
    return first, last


@inlined
def _unlink(plant: Plant, graph: Graph, number: int) -> None:
    node = graph.nodes[number]
    _join(plant, graph, node.before, node.after, node.machine)


@inlined
def _link(plant: Plant, graph: Graph, number: int, way: int, before: int) -> None:
    node = graph.nodes[number]
    node.way = way
    node.machine = plant.routing.machine_of[way]
    node.length = graph.lengths[way]
    after = graph.firsts[node.machine] if before == NONE else graph.nodes[before].after
    _join(plant, graph, before, number, node.machine)
    _join(plant, graph, number, after, node.machine)


@inlined
def _join(plant: Plant, graph: Graph, before: int, after: int, machine: int) -> None:
    if before == NONE:
        graph.firsts[machine] = after
    else:
        graph.nodes[before].after = after
    if after != NONE:
        graph.nodes[after].before = before
        graph.nodes[after].changeover = changeover_time(
            plant, graph, before, graph.nodes[after].way
        )


@inlined
def _set_wait(plant: Plant, graph: Graph, number: int) -> None:
    """An overlap is no longer than either operation."""
    if not plant.routing.steps[number].is_first:
        node = graph.nodes[number]
        before = graph.nodes[number - 1]
        node.wait = max(plant.terms[before.way].min_wait, -before.length, -node.length)


@inlined
def _put_later(plant: Plant, graph: Graph, number: int, last: int) -> bool:
    """Move an operation, and all that waits for it, after the place `last`."""
    first = graph.nodes[number].place
    marked = graph.marked
    routing = plant.routing
    marked[number] = True
    for other in graph.order[first + 1 : last + 1]:
        step = routing.steps[other]
        before = graph.nodes[other].before
        waits = (before != NONE and marked[before]) or (not step.is_first and marked[other - 1])
        for link in range(step.first_link, step.last_link):
            waits |= marked[routing.links[link]]
        marked[other] = waits
    return _regroup(graph, first, last, 1)


@inlined
def _put_earlier(plant: Plant, graph: Graph, number: int, first: int) -> bool:
    """Move an operation, and all that it waits for, before the place `first`."""
    last = graph.nodes[number].place
    marked = graph.marked
    routing = plant.routing
    marked[number] = True
    for place in range(last - 1, first - 1, -1):
        other = graph.order[place]
        step = routing.steps[other]
        after = graph.nodes[other].after
        awaited = (after != NONE and marked[after]) or (not step.is_last and marked[other + 1])
        if step.is_last:
            job = step.job
            for link in range(routing.first_followers[job], routing.first_followers[job + 1]):
                awaited |= marked[routing.followers[link]]
        marked[other] = awaited
    return _regroup(graph, last, first, -1)


@inlined
def _regroup(graph: Graph, start: int, end: int, direction: int) -> bool:
    """Move the marked operations from `start` to beyond `end`, and clear their marks. False, and
    nothing moves, if the one at `end` is marked itself."""
    order = graph.order
    marked = graph.marked
    is_workable = not marked[order[end]]
    target = start
    moved = 0
    for place in range(start, end + direction, direction):
        number = order[place]
        if marked[number] and is_workable:
            graph.scratch[moved] = number
            moved += 1
        else:
            order[target] = number
            graph.nodes[number].place = target
            target += direction
        marked[number] = False
    for number in graph.scratch[:moved]:
        order[target] = number
        graph.nodes[number].place = target
        target += direction
    return is_workable
