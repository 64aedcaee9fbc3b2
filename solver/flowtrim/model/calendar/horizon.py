"""How late a shop's work can end, however it is planned, given its machines' stops."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.calendar.stops import end_of_work, merged
from flowtrim.model.ways import Ways

_MOST_SHARE = 0.95
"""Any share gives a true limit, as the burst makes up the rest. One near 1 gives a useless one."""


class Work(NamedTuple):
    machines: Ints
    """Those that may be used."""
    time: float
    """The most that it can take without stops."""
    finish: Callable[[Sequence[Floats], float], float]
    """Given each machine's stops and a start, a moment after which it does not end."""


def line_work(visited: Flags, times: Floats, waits: Floats) -> Work:
    """At worst each machine waits until those before it are done. Arrays are for each machine."""
    machines = np.flatnonzero(visited)

    def finish(stops: Sequence[Floats], moment: float) -> float:
        for machine in machines.tolist():
            moment = end_of_work(stops[machine], moment, times[machine]) + float(waits[machine])
        return moment

    return Work(machines, float(times.sum() + waits.sum()), finish)


def routed_work(ways: Ways, changeovers: Floats, waits: float) -> Work:
    """At worst one operation runs at a time, on its slowest machine, after the longest changeover.

    That work goes on whenever no machine at all is stopped. Where shifts leave no such time, each
    operation is taken to meet its own machine's stops at their worst.
    """
    machines = np.unique(ways.machines)
    times = ways.durations + changeovers[ways.machines]

    def in_all(values: Floats) -> float:
        return float(np.maximum.reduceat(values, ways.firsts[:-1]).sum()) + waits

    def finish(stops: Sequence[Floats], start: float) -> float:
        any_stop = merged(np.concatenate([stops[machine] for machine in machines]))
        shares, bursts = np.array([_stopped_at_most(own, start) for own in stops]).T
        slowest = in_all((times + 2 * bursts[ways.machines]) / (1 - shares[ways.machines]))
        return min(end_of_work(any_stop, start, in_all(times)), start + slowest)

    return Work(machines, in_all(times), finish)


def _stopped_at_most(stops: Floats, start: float) -> tuple[float, float]:
    """A share and a burst: of any span after `start`, the stops take at most that share plus the
    burst. A changeover and its operation are two spans."""
    edges = np.maximum(stops[stops[:, 1] > start], start) - start
    if not len(edges):
        return 0.0, 0.0
    stopped = np.append(0, np.cumsum(edges[:, 1] - edges[:, 0]))
    share = min(stopped[-1] / edges[-1, 1], _MOST_SHARE)
    ahead = stopped.repeat(2)[1:-1] - share * edges.ravel()
    return float(share), float((ahead - np.minimum.accumulate(ahead)).max())
