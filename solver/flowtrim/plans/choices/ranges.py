"""What is still open for one sequence with modes or stops: a range of modes and of ends for each
operation. A search narrows the ranges until the network is exact.

The ends are those of the earliest timetable, which is the best one for any given times. Kernels
take the sequence's `operations`, and `ranges` with a `RANGE` record for each of them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Ints
from flowtrim.plans.machine_time import latest_start, next_stop, run_work
from flowtrim.plans.operations import NONE, Operations
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import END, NO_LIMIT, START, Rules

RANGE = np.dtype(
    [
        # Rows of `Rules.modes`, both inclusive. Without modes `fastest` is below `slowest`.
        ("slowest", np.int64),
        ("fastest", np.int64),
        # Of its end, in ticks.
        ("earliest", np.int64),
        ("latest", np.int64),
    ]
)
Ranges = NDArray[Any]


def open_ranges(operations: Operations) -> Ranges:
    """Those that allow everything."""
    ranges = np.zeros(len(operations), RANGE)
    ranges["slowest"] = operations["slowest_mode"]
    ranges["fastest"] = operations["fastest_mode"]
    ranges["latest"] = NO_LIMIT
    return ranges


@kernel
def fix_modes(rules: Rules, compressions: Ints, ranges: Ranges) -> None:
    """Narrow each operation's range to the mode that takes off its compression."""
    for number, allowed in enumerate(ranges):
        for mode in range(allowed.slowest, allowed.fastest + 1):
            if rules.modes[mode].compression == compressions[number]:
                allowed.slowest = allowed.fastest = mode


@kernel
def fix_windows(rules: Rules, operations: Operations, ends: Ints, ranges: Ranges) -> None:
    """Narrow each operation's range to the window that holds its end."""
    for number, allowed in enumerate(ranges):
        if operations[number].machine != NONE:
            allowed.earliest, allowed.latest = window(rules, operations, number, ends[number])


@inlined
def window(rules: Rules, operations: Operations, number: int, end: int) -> tuple[int, int]:
    """The ends around this one between which no stop begins, for the job's next machine either.

    Within it, the operation's rules are linear on the machines' clocks.
    """
    first, last = _between_stops(rules, operations[number].machine, end)
    if operations[number].job_after != NONE:
        following = operations[operations[number].job_after]
        sooner, later = _between_stops(rules, following.machine, end + following.wait)
        first = max(first, sooner - following.wait)
        last = min(last, later - following.wait)
    return first, last


@inlined
def _between_stops(rules: Rules, machine: int, moment: int) -> tuple[int, int]:
    """From just after the start of one stop to the start of the next."""
    stop = next_stop(rules, machine, moment)
    if rules.stops[stop, START] < moment:
        stop += 1
    first = rules.stops[stop - 1, START] + 1 if stop > rules.first_stops[machine] else -NO_LIMIT
    return first, rules.stops[stop, START]


@subkernel
def within_modes(rules: Rules, operations: Operations, ranges: Ranges) -> Operations:
    """A copy in which each operation takes only the times that its range of modes leaves."""
    narrowed = operations.copy()
    for number, allowed in enumerate(ranges):
        planned = narrowed[number]
        if allowed.slowest <= allowed.fastest:
            planned.slowest_mode = allowed.slowest
            planned.fastest_mode = allowed.fastest
            planned.shortest = planned.duration - rules.modes[allowed.fastest].compression
            planned.longest = planned.duration - rules.modes[allowed.slowest].compression
    return narrowed


@subkernel
def tighten(rules: Rules, operations: Operations, deadline: int, ranges: Ranges) -> bool:
    """Narrow the ends by what comes before and after them. False if one is left with none."""
    _narrow_forwards(rules, operations, ranges)
    latest_starts = np.empty(len(operations), np.int64)
    for number in range(len(operations) - 1, -1, -1):
        planned = operations[number]
        allowed = ranges[number]
        machine = planned.machine
        if machine == NONE:
            continue
        if planned.job_after == NONE:
            end = min(planned.deadline, deadline)
        else:
            end = latest_starts[planned.job_after] - operations[planned.job_after].wait
        after = planned.machine_after
        if after != NONE:
            changeover = operations[after].changeover
            end = min(end, latest_start(rules, machine, latest_starts[after], changeover))
        allowed.latest = latest_start(rules, machine, min(end, allowed.latest), 0)
        if allowed.latest < allowed.earliest:
            return False
        latest_starts[number] = latest_start(rules, machine, allowed.latest, planned.shortest)
    return True


@subkernel
def _narrow_forwards(rules: Rules, operations: Operations, ranges: Ranges) -> None:
    """No end is before that of the shortest times, after that of the longest, or within a stop."""
    for number, allowed in enumerate(ranges):
        planned = operations[number]
        machine = planned.machine
        if machine == NONE:
            continue
        soonest_free = latest_free = planned.ready
        if planned.machine_before != NONE:
            soonest_free = ranges[planned.machine_before].earliest
            latest_free = ranges[planned.machine_before].latest
        soonest_arrival = latest_arrival = planned.earliest_start
        if planned.job_before != NONE:
            soonest_arrival = ranges[planned.job_before].earliest + planned.wait
            latest_arrival = ranges[planned.job_before].latest + planned.wait
        change = planned.changeover

        _, end = run_work(rules, machine, soonest_free, change, soonest_arrival, planned.shortest)
        allowed.earliest = _outside_stops(rules, machine, max(end, allowed.earliest), END)
        _, end = run_work(rules, machine, latest_free, change, latest_arrival, planned.longest)
        allowed.latest = _outside_stops(rules, machine, min(end, allowed.latest), START)


@inlined
def _outside_stops(rules: Rules, machine: int, moment: int, edge: int) -> int:
    """The moment; or, if it lies within a stop, that stop's `START` or `END`."""
    stop = next_stop(rules, machine, moment)
    return int(rules.stops[stop, edge]) if moment > rules.stops[stop, START] else moment
