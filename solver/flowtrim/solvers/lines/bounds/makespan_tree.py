"""Whether any sequence meets a deadline, for known times: depth-first branch and bound.

Each node fixes one more job at the front or at the back, whichever leaves its children less room,
and bounds them by each machine's load (Gmys, Mezmaz, Melab and Tuyttens, EJOR 284, 2020). All
numbers are whole.

Tables for the back list the machines from last to first, so that both ends are treated alike.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.textbook.timetable import append_job, earliest_ends
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.search.state import Search
from flowtrim.search.turns import ROUND, Work

_NEVER = 2**62
_BEFORE_ROOT = -1
"""The depth before the search begins, and when it is over."""
_MOST_JOBS = 2000
"""The path takes 16 bytes for each pair of jobs."""
_ROUND_OPERATIONS = 250_000
_NODE_WORK = 10
"""What a node takes beside its open jobs, counted in jobs."""


class _Path(NamedTuple):
    """One row for each depth from the root to the present node."""

    edges: Ints
    """Depths x ends x machines: the least time that the machine needs outside the open jobs."""
    loads: Ints
    """Depths x machines: the open jobs' work."""
    firsts: Ints
    """The first open place."""
    sides: Ints
    """The end at which the node branches: 0 for the front."""
    children: Ints
    """Depths x children x (bound, job), by falling bound."""
    waiting: Ints
    """How many children are left."""


def try_all_sequences(search: Search) -> Work:
    """With everything compressed, find one that meets the deadline, or prove that there is none."""
    scaled = search.scaled
    if scaled.free_jobs > _MOST_JOBS:
        return
    tick = int(np.gcd.reduce(scaled.shortest, axis=None)) or 1
    times, deadline = scaled.shortest // tick, search.deadline // tick
    both_ways, path = np.stack([times, times[:, ::-1]]), _root(times, scaled.fixed)
    sequence, depth = np.arange(scaled.jobs), _BEFORE_ROOT
    while True:
        best = np.full(scaled.jobs, -1)
        depth, deadline = _explore(both_ways, sequence, path, depth, deadline, best)
        if best[0] >= 0:
            search.offer(best)
        if depth == _BEFORE_ROOT:
            search.raise_finish_bound((deadline + 1) * tick)
            return
        yield ROUND


def _root(times: Ints, fixed: int) -> _Path:
    depths, machines = len(times) - fixed + 1, times.shape[1]
    edges = np.zeros((depths, 2, machines), np.int64)
    if fixed:
        edges[0, 0] = earliest_ends(times, np.arange(fixed))[-1]
    return _Path(
        edges,
        np.tile(times[fixed:].sum(axis=0), (depths, 1)),
        np.full(depths, fixed),
        np.zeros(depths, np.int64),
        np.zeros((depths, depths, 2), np.int64),
        np.zeros(depths, np.int64),
    )


@kernel
def _explore(
    times: Ints, sequence: Ints, path: _Path, depth: int, deadline: int, best: Ints
) -> tuple[int, int]:
    """Search for a round. Each sequence found goes into `best`, and lowers the deadline below its
    makespan. Overwrites `sequence` and the path, and returns the depth and the deadline."""
    free_jobs, machines = len(path.sides) - 1, times.shape[2]
    bounds, starts = np.zeros((2, free_jobs), np.int64), np.zeros((2, machines), np.int64)
    operations = _ROUND_OPERATIONS
    if depth == _BEFORE_ROOT:
        depth = 0
        _branch(times, sequence, path, depth, deadline, bounds, starts)
    while depth > _BEFORE_ROOT and operations > 0:
        child = path.waiting[depth] - 1
        if child < 0 or path.children[depth, child, 0] > deadline:
            depth -= 1
            continue
        path.waiting[depth] = child
        _descend(times, sequence, path, depth, path.children[depth, child, 1])
        depth += 1
        if depth == free_jobs:
            # The last job's bound is the makespan.
            deadline = path.children[depth - 1, child, 0] - 1
            for place, job in enumerate(sequence):
                best[place] = job
        else:
            _branch(times, sequence, path, depth, deadline, bounds, starts)
        operations -= (free_jobs - depth + _NODE_WORK) * machines
    return depth, deadline


@inlined
def _descend(times: Ints, sequence: Ints, path: _Path, depth: int, job: int) -> None:
    """Fix a job at the node's end, and write the child's row."""
    side, first, machines = path.sides[depth], path.firsts[depth], times.shape[2]
    place = first + side * (len(path.sides) - 2 - depth)
    old = first
    while sequence[old] != job:
        old += 1
    sequence[old], sequence[place] = sequence[place], job
    path.firsts[depth + 1] = first + 1 - side
    append_job(path.edges[depth, side], times[side, job], path.edges[depth + 1, side])
    for machine in range(machines):
        path.edges[depth + 1, 1 - side, machine] = path.edges[depth, 1 - side, machine]
        path.loads[depth + 1, machine] = path.loads[depth, machine] - times[0, job, machine]


@inlined
def _branch(
    times: Ints, sequence: Ints, path: _Path, depth: int, deadline: int, bounds: Ints, starts: Ints
) -> None:
    """Choose the node's end and list its children. `bounds` and `starts` are scratch space."""
    first = path.firsts[depth]
    jobs = sequence[first : first + len(path.sides) - 1 - depth]
    path.waiting[depth], most_room = 0, np.inf
    for turn in range(2):
        side = (turn + 1 + path.sides[max(depth - 1, 0)]) % 2
        room = _bound_children(times[side], jobs, path, depth, side, deadline, bounds[side], starts)
        if not room:
            return
        if room <= most_room:
            path.sides[depth], most_room = side, room
    children, count = path.children[depth], 0
    for offset, job in enumerate(jobs):
        bound, rank = bounds[path.sides[depth], offset], count
        if bound <= deadline:
            while rank and children[rank - 1, 0] < bound:
                children[rank, 0], children[rank, 1] = children[rank - 1, 0], children[rank - 1, 1]
                rank -= 1
            children[rank, 0], children[rank, 1] = bound, job
            count += 1
    path.waiting[depth] = count


@inlined
def _bound_children(
    times: Ints,
    jobs: Ints,
    path: _Path,
    depth: int,
    side: int,
    deadline: int,
    bounds: Ints,
    starts: Ints,
) -> float:
    """Overwrites `bounds` with each open job's if it comes next at this end. Returns the room that
    those within the deadline leave, which is 0 if there are none.

    One of those must come next, so the edge is raised to the earliest of their starts.
    """
    edge, other, loads = path.edges[depth, side], path.edges[depth, 1 - side], path.loads[depth]
    last, room = len(edge) - 1, 0.0
    beyond, least = starts[0], starts[1]
    for machine in range(len(edge)):
        beyond[machine] = other[last - machine] + loads[last - machine if side else machine]
        least[machine] = _NEVER
    for offset, job in enumerate(jobs):
        end = bound = 0
        for machine in range(len(edge)):
            end = max(end, edge[machine])
            bound = max(bound, end + beyond[machine])
            end += times[job, machine]
        bounds[offset] = bound
        if bound <= deadline:
            room += 1.0 + deadline - bound
            end = 0
            for machine in range(len(edge)):
                end = max(end, edge[machine])
                least[machine] = min(least[machine], end)
                end += times[job, machine]
    for machine in range(len(edge)):
        edge[machine] = least[machine]
    return room
