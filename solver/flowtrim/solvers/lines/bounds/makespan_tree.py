"""Whether any sequence meets a deadline, for known times: depth-first branch and bound.

Each node fixes one more job at the front or at the back, whichever leaves its children less room,
and bounds them by each machine's load (Gmys, Mezmaz, Melab and Tuyttens, EJOR 284, 2020). All
numbers are whole.

Tables for the back list the machines from last to first, so that both ends are treated alike. In
the kernels, `times` is ends x jobs x machines, `sequence` has the open jobs between those fixed at
either end, and `depth` is the present node's row in the `path`.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.textbook.timetable import append_job, earliest_ends
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.search.state import Search
from flowtrim.search.turns import ROUND, Work

_NEVER = 2**62
"""Later than any start."""
_FRONT, _BACK = range(2)
"""The ends of the sequence. The one opposite to `side` is `1 - side`."""
_BOUND, _JOB = range(2)
"""The columns of a list of children."""
_BEFORE_ROOT = -1
"""The depth before the search begins, and when it is over."""
_MOST_JOBS = 2000
"""The path takes 16 bytes for each pair of jobs."""
_ROUND_OPERATIONS = 250_000
"""Operations weighed in about the time of a `ROUND`."""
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
    """The end at which the node branches."""
    children: Ints
    """Depths x children x (bound, job), by falling bound."""
    waiting: Ints
    """How many children are left."""


class _Scratch(NamedTuple):
    """Overwritten at each node, so that no node makes an array."""

    bounds: Ints
    """Ends x open jobs: the bound if that job comes next at that end."""
    beyond: Ints
    """For each machine, the open jobs' work and the time that the other end needs."""
    starts: Ints
    """For each machine, the earliest start of any child that can meet the deadline."""


def try_all_sequences(search: Search) -> Work:
    """With everything compressed, find one that meets the deadline, or prove that there is none."""
    scaled = search.scaled
    if scaled.free_jobs > _MOST_JOBS:
        return
    tick = int(np.gcd.reduce(scaled.shortest, axis=None)) or 1
    times = scaled.shortest // tick
    deadline = search.deadline // tick
    both_ways = np.stack([times, times[:, ::-1]])
    path = _root(times, scaled.fixed)
    sequence = np.arange(scaled.jobs)
    depth = _BEFORE_ROOT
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
    depths = len(times) - fixed + 1
    machines = times.shape[1]
    edges = np.zeros((depths, 2, machines), np.int64)
    if fixed:
        edges[0, _FRONT] = earliest_ends(times, np.arange(fixed))[-1]
    return _Path(
        edges=edges,
        loads=np.tile(times[fixed:].sum(axis=0), (depths, 1)),
        firsts=np.full(depths, fixed),
        sides=np.full(depths, _FRONT),
        children=np.zeros((depths, depths, 2), np.int64),
        waiting=np.zeros(depths, np.int64),
    )


@kernel
def _explore(
    times: Ints, sequence: Ints, path: _Path, depth: int, deadline: int, best: Ints
) -> tuple[int, int]:
    """Search for a round. Each sequence found goes into `best`, and lowers the deadline below its
    makespan. Overwrites `sequence` and the path, and returns the depth and the deadline."""
    free_jobs = len(path.sides) - 1
    machines = times.shape[2]
    scratch = _Scratch(
        bounds=np.zeros((2, free_jobs), np.int64),
        beyond=np.zeros(machines, np.int64),
        starts=np.zeros(machines, np.int64),
    )
    operations = _ROUND_OPERATIONS
    if depth == _BEFORE_ROOT:
        depth = 0
        _branch(times, sequence, path, depth, deadline, scratch)
    while depth > _BEFORE_ROOT and operations > 0:
        child = path.waiting[depth] - 1
        if child < 0 or path.children[depth, child, _BOUND] > deadline:
            depth -= 1
            continue
        path.waiting[depth] = child
        _descend(times, sequence, path, depth, path.children[depth, child, _JOB])
        depth += 1
        if depth == free_jobs:
            # The last job's bound is the makespan.
            deadline = path.children[depth - 1, child, _BOUND] - 1
            for place, job in enumerate(sequence):
                best[place] = job
        else:
            _branch(times, sequence, path, depth, deadline, scratch)
        operations -= (free_jobs - depth + _NODE_WORK) * machines
    return depth, deadline


@inlined
def _descend(times: Ints, sequence: Ints, path: _Path, depth: int, job: int) -> None:
    """Fix a job at the node's end, and write the child's row."""
    side = path.sides[depth]
    first = path.firsts[depth]
    machines = times.shape[2]
    if side == _FRONT:
        place = first
        path.firsts[depth + 1] = first + 1
    else:
        place = first + _open_jobs(path, depth) - 1
        path.firsts[depth + 1] = first
    old = first
    while sequence[old] != job:
        old += 1
    sequence[old] = sequence[place]
    sequence[place] = job
    append_job(path.edges[depth, side], times[side, job], path.edges[depth + 1, side])
    for machine in range(machines):
        path.edges[depth + 1, 1 - side, machine] = path.edges[depth, 1 - side, machine]
        path.loads[depth + 1, machine] = path.loads[depth, machine] - times[_FRONT, job, machine]


@inlined
def _open_jobs(path: _Path, depth: int) -> int:
    """How many jobs are fixed at neither end."""
    return len(path.sides) - 1 - depth


@inlined
def _branch(
    times: Ints, sequence: Ints, path: _Path, depth: int, deadline: int, scratch: _Scratch
) -> None:
    """Pick the node's end and list its children. On a tie it is the parent's end."""
    first = path.firsts[depth]
    jobs = sequence[first : first + _open_jobs(path, depth)]
    path.waiting[depth] = 0
    least_room = np.inf
    for turn in range(2):
        side = (turn + 1 + path.sides[max(depth - 1, 0)]) % 2
        room = _bound_children(times[side], jobs, path, depth, side, deadline, scratch)
        if not room:
            return
        if room <= least_room:
            path.sides[depth] = side
            least_room = room
    children = path.children[depth]
    count = 0
    for offset, job in enumerate(jobs):
        bound = scratch.bounds[path.sides[depth], offset]
        if bound <= deadline:
            rank = count
            while rank and children[rank - 1, _BOUND] < bound:
                children[rank, _BOUND] = children[rank - 1, _BOUND]
                children[rank, _JOB] = children[rank - 1, _JOB]
                rank -= 1
            children[rank, _BOUND] = bound
            children[rank, _JOB] = job
            count += 1
    path.waiting[depth] = count


@inlined
def _bound_children(
    times: Ints, jobs: Ints, path: _Path, depth: int, side: int, deadline: int, scratch: _Scratch
) -> float:
    """Bound each of the open `jobs` as the next at this end, for which `times` is the table.
    Returns the room that those within the deadline leave, which is 0 if there are none.

    One of those must come next, so the edge is raised to the earliest of their starts.
    """
    edge = path.edges[depth, side]
    other = path.edges[depth, 1 - side]
    loads = path.loads[depth]
    last = len(edge) - 1
    room = 0.0
    bounds = scratch.bounds[side]
    beyond = scratch.beyond
    least = scratch.starts
    for machine in range(len(edge)):
        beyond[machine] = (
            other[last - machine] + loads[last - machine if side == _BACK else machine]
        )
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
