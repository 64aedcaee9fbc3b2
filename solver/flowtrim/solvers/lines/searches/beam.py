"""Short makespans for known times: beam search that fixes jobs at both ends of the sequence
(Libralesso, Focke, Secardin and Jost, EJOR 301, 2022).

A node's guide is its share of idle time at first, and its bound more and more as it fills. We add
a barrier, which rises as any machine's load nears the deadline: without it, the first jobs use up
the busiest machine's room.

The search proves nothing, so it works in single precision. The nodes are the last axis of each
table, which lets the processor weigh many at once. The back's tables list the machines in reverse.
In the kernels, `times` is ends x free jobs x machines, in mean operations.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.runtime.compiling import inlined, kernel, subkernel

Singles = NDArray[np.float32]

MOST_JOBS = 5000
"""Beyond these, even the narrowest beam takes minutes."""

_NARROWEST = 16
"""Nodes in a beam: fewer would leave the vector instructions idle, and save no time."""
_MOST_BYTES = 100_000_000
_MACHINE_BYTES = 40
_JOB_BYTES = 4
"""The memory for a beam, and what a node and its parent take for each machine and each job."""
_LEVEL_WORK = 15.0
_OPERATION_WORK = 0.0005
"""Microseconds for a step, and for each operation of each node."""
_EXTRA_JOBS = 10
_EXTRA_MACHINES = 8
"""What a node takes beside its operations, counted as further jobs and machines."""
_BLOCK = 240
"""Nodes weighed together: enough for vector instructions, and few enough for the cache. Like the
widths, it is no power of two, which would put a table's rows on the same lines of the cache."""
_SLICE = 4_000_000
"""Operations weighed in one step."""
_BARRIER_OFFSET = np.float32(0.6)
"""In mean operations: the room that a machine seems to have when it has none."""
_OPEN = -1
_FRONT, _BACK = range(2)
"""The ends of the sequence. The one opposite to `side` is `1 - side`."""
_TINY = np.float32(1e-9)
"""Keeps a share of no time at all from being undefined."""


class _Nodes(NamedTuple):
    edges: Singles
    """Ends x machines x nodes: the time that the fixed jobs take on the machine."""
    idles: Singles
    """The same shape: how much of that the machine is idle."""
    loads: Singles
    """Machines x nodes: the open jobs' work."""
    places: NDArray[np.int16]
    """Free jobs x nodes: where each is fixed, or `_OPEN`."""
    fronts: Ints
    """For each node, the jobs fixed at its front."""


class _Guide(NamedTuple):
    """How the nodes of one depth are judged."""

    depth: int
    deadline: float
    barrier: float
    """Its weight, beside 1 for a machine that has been idle throughout."""


def beam_search(
    times: Ints | Floats, fixed: int, deadline: float, width: int, barrier: float
) -> Generator[float, None, Ints | None]:
    """The shortest sequence found within the deadline, if any. It yields its work.

    `times` is jobs x machines, and its first `fixed` jobs keep their places. Each depth keeps
    `width` nodes. `barrier` is the barrier's weight.
    """
    unit = float(times.mean()) or 1.0
    nodes = _root(times / unit, fixed)
    free = (times[fixed:] / unit).astype(np.float32)
    both_ways = np.stack([free, free[:, ::-1]])
    jobs, machines = free.shape
    at_once = _BLOCK * max(1, _SLICE // (_BLOCK * free.size))
    for depth in range(jobs):
        guide = _Guide(depth, deadline / unit, barrier)
        count = len(nodes.fronts)
        values = np.zeros(0, np.float32)
        children = np.zeros(0, np.int64)
        worst = np.inf
        for first in range(0, count, at_once):
            last = min(first + at_once, count)
            new_values, new_children = _children(both_ways, nodes, (first, last), guide, worst)
            values = np.append(values, new_values)
            children = np.append(children, new_children)
            if len(values) > (width if last == count else 2 * width):
                kept = np.sort(np.argpartition(values, width)[:width])
                values = values[kept]
                children = children[kept]
                worst = float(values.max())
            yield _LEVEL_WORK + (last - first + _NARROWEST) * _node_work(jobs, machines)
        if not len(children):
            return None
        nodes = _grow(both_ways, nodes, children, depth)
    return np.append(np.arange(fixed), fixed + np.argsort(nodes.places[:, values.argmin()]))


def width_for(work: float, jobs: int, machines: int) -> int:
    """That of a beam that takes so many microseconds, if memory allows: an odd multiple of 16."""
    affordable = work / (jobs * _node_work(jobs, machines))
    width = min(affordable, _MOST_BYTES / (_MACHINE_BYTES * machines + _JOB_BYTES * jobs))
    return _NARROWEST * (int(width / _NARROWEST) | 1)


def _node_work(jobs: int, machines: int) -> float:
    return (jobs + _EXTRA_JOBS) * (machines + _EXTRA_MACHINES) * _OPERATION_WORK


def _root(times: Floats, fixed: int) -> _Nodes:
    edges = np.zeros((2, times.shape[1], 1), np.float32)
    for job in times[:fixed]:
        through = np.cumsum(job)
        free = edges[_FRONT, :, 0]
        free[:] = through + np.maximum.accumulate(free - (through - job))
    loads = times[fixed:].sum(axis=0).astype(np.float32).reshape(-1, 1)
    places = np.full((len(times) - fixed, 1), _OPEN, np.int16)
    return _Nodes(edges, np.zeros_like(edges), loads, places, fronts=np.zeros(1, np.int64))


@kernel
def _children(
    times: Singles, nodes: _Nodes, span: tuple[int, int], guide: _Guide, worst: float
) -> tuple[Singles, Ints]:
    """The guides below `worst` among the children of the nodes in `span`, and each such child's
    number: (node * jobs + job) * 2 + end.

    A node branches at the end with fewer children, once each end has a job.
    """
    jobs = times.shape[1]
    start, end = span
    guides = np.empty((end - start) * jobs, np.float32)
    children = np.empty(len(guides), np.int64)
    count = 0
    weighed = np.empty((2, jobs, _BLOCK), np.float32)
    for first in range(start, end, _BLOCK):
        last = min(first + _BLOCK, end)
        front = _weigh(times[_FRONT], nodes, _FRONT, first, last, guide, weighed[_FRONT])
        back = _weigh(times[_BACK], nodes, _BACK, first, last, guide, weighed[_BACK])
        for lane in range(last - first):
            prefers_back = guide.depth == 1 or (guide.depth > 1 and back[lane] < front[lane])
            side = _BACK if prefers_back else _FRONT
            for job in range(jobs):
                if weighed[side, job, lane] < worst:
                    guides[count] = weighed[side, job, lane]
                    children[count] = ((first + lane) * jobs + job) * 2 + side
                    count += 1
    return guides[:count], children[:count]


@subkernel
def _weigh(
    times: Singles,
    nodes: _Nodes,
    side: int,
    first: int,
    last: int,
    guide: _Guide,
    guides: Singles,
) -> Singles:
    """Weigh the children of nodes `first` to `last` at one end, for which `times` is the table.

    Overwrites `guides`, jobs x nodes; a closed job's is infinite. Returns each node's count of
    children, with a fraction for the room that they leave. A lane is one of these nodes.
    """
    jobs, machines = times.shape
    lanes = last - first
    edges, idles, beyond = np.empty((3, machines, lanes), np.float32)
    ends, bounds, shares, other_shares, counts = np.zeros((5, lanes), np.float32)
    for machine in range(machines):
        mirrored = machines - 1 - machine
        for lane in range(lanes):
            node = first + lane
            other = nodes.edges[1 - side, mirrored, node]
            edges[machine, lane] = nodes.edges[side, machine, node]
            idles[machine, lane] = nodes.idles[side, machine, node] - edges[machine, lane] + _TINY
            load = nodes.loads[mirrored if side == _BACK else machine, node]
            beyond[machine, lane] = other + load
            other_shares[lane] += (nodes.idles[1 - side, mirrored, node] + _TINY) / (other + _TINY)
    filled = np.float32((guide.depth + 1) / jobs)
    most = np.float32(guide.deadline)
    barrier = np.float32(guide.barrier)
    for job in range(jobs):
        for lane in range(lanes):
            ends[lane] = 0
            bounds[lane] = 0
            shares[lane] = other_shares[lane]
        for machine in range(machines):
            time = times[job, machine]
            edge = edges[machine]
            idle = idles[machine]
            rest = beyond[machine]
            for lane in range(lanes):
                start = max(ends[lane], edge[lane])
                ends[lane] = start + time
                bounds[lane] = max(bounds[lane], start + rest[lane])
                shares[lane] += (idle[lane] + start) / (start + time + _TINY)
                room = max(most - start - rest[lane], np.float32(0))
                shares[lane] += barrier / (room + _BARRIER_OFFSET)
        places = nodes.places[job, first:last]
        row = guides[job]
        for lane in range(lanes):
            bound = bounds[lane]
            lives = (places[lane] == _OPEN) & (bound <= most)
            value = bound * (filled + (np.float32(1) - filled) * shares[lane])
            row[lane] = value if lives else np.float32(np.inf)
            counts[lane] += np.float32(2) - bound / most if lives else np.float32(0)
    return counts


@kernel
def _grow(times: Singles, nodes: _Nodes, children: Ints, depth: int) -> _Nodes:
    """The nodes of the next depth, from the numbers that `_children` gave them."""
    _, jobs, machines = times.shape
    count = len(children)
    parents = children // (2 * jobs)
    edges, idles = np.empty((2, 2, machines, count), np.float32)
    loads = np.empty((machines, count), np.float32)
    places = np.empty((jobs, count), np.int16)
    fronts = np.empty(count, np.int64)
    for side in range(2):
        _take(nodes.edges[side], parents, edges[side])
        _take(nodes.idles[side], parents, idles[side])
    _take(nodes.loads, parents, loads)
    _take(nodes.places, parents, places)
    for node in range(count):
        job = children[node] // 2 % jobs
        side = children[node] % 2
        front = nodes.fronts[parents[node]]
        if side == _FRONT:
            places[job, node] = front
            fronts[node] = front + 1
        else:
            places[job, node] = jobs - 1 - (depth - front)
            fronts[node] = front
        end = np.float32(0)
        for machine in range(machines):
            start = max(end, edges[side, machine, node])
            idles[side, machine, node] += start - edges[side, machine, node]
            end = start + times[side, job, machine]
            edges[side, machine, node] = end
            loads[machine, node] -= times[_FRONT, job, machine]
    return _Nodes(edges, idles, loads, places, fronts)


@inlined
def _take(table: NDArray[np.generic], columns: Ints, taken: NDArray[np.generic]) -> None:
    """Overwrites `taken` with these columns of the table."""
    for row in range(len(table)):
        for place, column in enumerate(columns):
            taken[row, place] = table[row, column]
