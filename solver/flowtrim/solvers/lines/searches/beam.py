"""Short makespans for known times: beam search that fixes jobs at both ends of the sequence
(Libralesso, Focke, Secardin and Jost, EJOR 301, 2022).

A node's guide is its share of idle time at first, and its bound more and more as it fills. We add
a barrier, which rises as any machine's load nears the deadline: without it, the first jobs use up
the busiest machine's room.

The search proves nothing, so it works in single precision. The nodes are the last axis of each
table, which lets the processor weigh many at once. The back's tables list the machines in reverse.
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
_MOST_BYTES = 100_000_000
_LEVEL_WORK, _OPERATION_WORK = 15.0, 0.0005
"""Microseconds for a step, and for each operation of each node."""
_BLOCK = 240
"""Nodes weighed together: enough for vector instructions, and few enough for the cache. Like the
widths, it is no power of two, which would put a table's rows on the same lines of the cache."""
_SLICE = 4_000_000
"""Operations weighed in one step."""
_BARRIER_OFFSET = np.float32(0.6)
"""In mean operations: the room that a machine seems to have when it has none."""
_OPEN = -1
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
    depth: int
    deadline: float
    barrier: float
    """Its weight, beside 1 for a machine that has been idle throughout."""


def beam_search(
    times: Ints | Floats, fixed: int, deadline: float, width: int, barrier: float
) -> Generator[float, None, Ints | None]:
    """The shortest sequence found within the deadline, if any. It yields its work."""
    unit = float(times.mean()) or 1.0
    nodes = _root(times / unit, fixed)
    free = (times[fixed:] / unit).astype(np.float32)
    both_ways, (jobs, machines) = np.stack([free, free[:, ::-1]]), free.shape
    at_once = _BLOCK * max(1, _SLICE // (_BLOCK * free.size))
    for depth in range(jobs):
        guide, count = _Guide(depth, deadline / unit, barrier), len(nodes.fronts)
        values, children, worst = np.zeros(0, np.float32), np.zeros(0, np.int64), np.inf
        for first in range(0, count, at_once):
            last = min(first + at_once, count)
            found = _children(both_ways, nodes, (first, last), guide, worst)
            values, children = np.append(values, found[0]), np.append(children, found[1])
            if len(values) > (width if last == count else 2 * width):
                kept = np.sort(np.argpartition(values, width)[:width])
                values, children = values[kept], children[kept]
                worst = float(values.max())
            yield _LEVEL_WORK + (last - first + _NARROWEST) * _node_work(jobs, machines)
        if not len(children):
            return None
        nodes = _grow(both_ways, nodes, children, depth)
    return np.append(np.arange(fixed), fixed + np.argsort(nodes.places[:, values.argmin()]))


def width_for(work: float, jobs: int, machines: int) -> int:
    """That of a beam that takes so many microseconds, if memory allows: an odd multiple of 16."""
    width = min(
        work / (jobs * _node_work(jobs, machines)), _MOST_BYTES / (40 * machines + 4 * jobs)
    )
    return _NARROWEST * (int(width / _NARROWEST) | 1)


def _node_work(jobs: int, machines: int) -> float:
    return (jobs + 10) * (machines + 8) * _OPERATION_WORK


def _root(times: Floats, fixed: int) -> _Nodes:
    edges = np.zeros((2, times.shape[1], 1), np.float32)
    for job in times[:fixed]:
        through = np.cumsum(job)
        edges[0, :, 0] = through + np.maximum.accumulate(edges[0, :, 0] - (through - job))
    loads = times[fixed:].sum(axis=0).astype(np.float32).reshape(-1, 1)
    places = np.full((len(times) - fixed, 1), _OPEN, np.int16)
    return _Nodes(edges, 0 * edges, loads, places, np.zeros(1, np.int64))


@kernel
def _children(
    times: Singles, nodes: _Nodes, span: tuple[int, int], guide: _Guide, worst: float
) -> tuple[Singles, Ints]:
    """The guides below `worst` among these nodes' children, and each such child's number:
    (node * jobs + job) * 2 + end."""
    jobs = times.shape[1]
    guides = np.empty((span[1] - span[0]) * jobs, np.float32)
    children, count = np.empty(len(guides), np.int64), 0
    weighed = np.empty((2, jobs, _BLOCK), np.float32)
    for first in range(span[0], span[1], _BLOCK):
        last = min(first + _BLOCK, span[1])
        front = _weigh(times[0], nodes, 0, first, last, guide, weighed[0])
        back = _weigh(times[1], nodes, 1, first, last, guide, weighed[1])
        for lane in range(last - first):
            side = guide.depth if guide.depth < 2 else int(back[lane] < front[lane])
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
    """Overwrites `guides`, jobs x nodes, for the children at one end; a closed job's is infinite.
    Returns each node's count of children, with a fraction for the room that they leave."""
    (jobs, machines), lanes = times.shape, last - first
    edges, idles, beyond = np.empty((3, machines, lanes), np.float32)
    ends, bounds, shares, other_shares, counts = np.zeros((5, lanes), np.float32)
    for machine in range(machines):
        mirrored = machines - 1 - machine
        for lane in range(lanes):
            node = first + lane
            other = nodes.edges[1 - side, mirrored, node]
            edges[machine, lane] = nodes.edges[side, machine, node]
            idles[machine, lane] = nodes.idles[side, machine, node] - edges[machine, lane] + _TINY
            beyond[machine, lane] = other + nodes.loads[mirrored if side else machine, node]
            other_shares[lane] += (nodes.idles[1 - side, mirrored, node] + _TINY) / (other + _TINY)
    filled, most = np.float32((guide.depth + 1) / jobs), np.float32(guide.deadline)
    barrier = np.float32(guide.barrier)
    for job in range(jobs):
        for lane in range(lanes):
            ends[lane], bounds[lane], shares[lane] = 0, 0, other_shares[lane]
        for machine in range(machines):
            time, edge, idle, rest = (
                times[job, machine],
                edges[machine],
                idles[machine],
                beyond[machine],
            )
            for lane in range(lanes):
                start = max(ends[lane], edge[lane])
                ends[lane] = start + time
                bounds[lane] = max(bounds[lane], start + rest[lane])
                shares[lane] += (idle[lane] + start) / (start + time + _TINY)
                room = max(most - start - rest[lane], np.float32(0))
                shares[lane] += barrier / (room + _BARRIER_OFFSET)
        places, row = nodes.places[job, first:last], guides[job]
        for lane in range(lanes):
            bound = bounds[lane]
            lives = (places[lane] == _OPEN) & (bound <= most)
            value = bound * (filled + (np.float32(1) - filled) * shares[lane])
            row[lane] = value if lives else np.float32(np.inf)
            counts[lane] += np.float32(2) - bound / most if lives else np.float32(0)
    return counts


@kernel
def _grow(times: Singles, nodes: _Nodes, children: Ints, depth: int) -> _Nodes:
    (_, jobs, machines), count = times.shape, len(children)
    parents = children // (2 * jobs)
    edges, idles = np.empty((2, 2, machines, count), np.float32)
    loads, places = np.empty((machines, count), np.float32), np.empty((jobs, count), np.int16)
    fronts = np.empty(count, np.int64)
    for side in range(2):
        _take(nodes.edges[side], parents, edges[side])
        _take(nodes.idles[side], parents, idles[side])
    _take(nodes.loads, parents, loads)
    _take(nodes.places, parents, places)
    for node in range(count):
        job, side, front = (
            children[node] // 2 % jobs,
            children[node] % 2,
            nodes.fronts[parents[node]],
        )
        places[job, node] = jobs - 1 - (depth - front) if side else front
        fronts[node], end = front + 1 - side, np.float32(0)
        for machine in range(machines):
            start = max(end, edges[side, machine, node])
            idles[side, machine, node] += start - edges[side, machine, node]
            edges[side, machine, node] = end = start + times[side, job, machine]
            loads[machine, node] -= times[0, job, machine]
    return _Nodes(edges, idles, loads, places, fronts)


@inlined
def _take(table: NDArray[np.generic], columns: Ints, taken: NDArray[np.generic]) -> None:
    for row in range(len(table)):
        for place, column in enumerate(columns):
            taken[row, place] = table[row, column]
