"""What is still open for one sequence with modes or stops: a range of modes and of ends for each
operation. A search narrows the ranges until the network is exact.

The ends are those of the earliest timetable, which is the best one for any given times.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.machine_time import latest_start, next_stop, run_work
from flowtrim.plans.order_books.timetable import NO_JOB, changeover
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import END, NO_LIMIT, START, Rules

SLOWEST, FASTEST, EARLIEST, LATEST = range(4)
"""The four tables of ranges, each places x machines: rows of `Rules.modes`, and ends in ticks.
Without modes an operation's `FASTEST` is below its `SLOWEST`."""
NO_MACHINE = -1


def open_ranges(rules: Rules, sequence: Ints) -> Ints:
    operations = rules.operations[sequence]
    ranges = np.zeros((4, *operations.shape), np.int64)
    ranges[SLOWEST], ranges[FASTEST] = operations["first_mode"], operations["last_mode"] - 1
    ranges[LATEST] = NO_LIMIT
    return ranges


@kernel
def fix_modes(rules: Rules, sequence: Ints, compressions: Ints, ranges: Ints) -> None:
    """Narrow the ranges to the modes that take off these compressions."""
    for place, job in enumerate(sequence):
        for machine in range(compressions.shape[1]):
            for mode in range(ranges[SLOWEST, place, machine], ranges[FASTEST, place, machine] + 1):
                if rules.modes[mode].compression == compressions[job, machine]:
                    ranges[SLOWEST, place, machine] = ranges[FASTEST, place, machine] = mode


@kernel
def fix_windows(rules: Rules, sequence: Ints, ends: Ints, ranges: Ints) -> None:
    """Narrow the ranges to the windows that hold these ends."""
    for place, job in enumerate(sequence):
        for machine in range(ends.shape[1]):
            first, last = window(rules, job, machine, ends[place, machine])
            ranges[EARLIEST, place, machine], ranges[LATEST, place, machine] = first, last


@inlined
def window(rules: Rules, job: int, machine: int, end: int) -> tuple[int, int]:
    """The ends around this one between which no stop begins, for the job's next machine either.

    Within it, the operation's rules are linear on the machines' clocks.
    """
    first, last = _between_stops(rules, machine, end)
    following = next_machine(rules, job, machine)
    if following != NO_MACHINE:
        wait = rules.operations[job, machine].min_wait
        sooner, later = _between_stops(rules, following, end + wait)
        first, last = max(first, sooner - wait), min(last, later - wait)
    return first, last


@inlined
def _between_stops(rules: Rules, machine: int, moment: int) -> tuple[int, int]:
    """From just after the start of one stop to the start of the next."""
    stop = next_stop(rules, machine, moment)
    stop += rules.stops[stop, START] < moment
    first = rules.stops[stop - 1, START] + 1 if stop > rules.first_stops[machine] else -NO_LIMIT
    return first, rules.stops[stop, START]


@inlined
def next_machine(rules: Rules, job: int, machine: int) -> int:
    for following in range(machine + 1, len(rules.ready)):
        if not rules.operations[job, following].skipped:
            return following
    return NO_MACHINE


@subkernel
def time_ranges(
    rules: Rules, durations: Ints, limits: Ints, sequence: Ints, ranges: Ints
) -> tuple[Ints, Ints]:
    """The shortest and the longest time that each operation can still take, jobs x machines."""
    shortest, longest = durations.copy(), durations.copy()
    for place, job in enumerate(sequence):
        for machine in range(durations.shape[1]):
            slowest, fastest = ranges[SLOWEST, place, machine], ranges[FASTEST, place, machine]
            if fastest < slowest:
                shortest[job, machine] -= limits[job, machine]
            else:
                shortest[job, machine] -= rules.modes[fastest].compression
                longest[job, machine] -= rules.modes[slowest].compression
    return shortest, longest


@subkernel
def tighten(
    rules: Rules, shortest: Ints, longest: Ints, sequence: Ints, deadline: int, ranges: Ints
) -> bool:
    """Narrow the ends by what comes before and after them. False if one is left with none."""
    _forward(rules, shortest, sequence, ranges[EARLIEST], True)
    _forward(rules, longest, sequence, ranges[LATEST], False)
    machines = len(rules.ready)
    needed, following = np.full(machines, NO_LIMIT), np.full(machines, NO_JOB)
    for place in range(len(sequence) - 1, -1, -1):
        job = sequence[place]
        departure = min(rules.jobs[job].deadline, deadline)
        for machine in range(machines - 1, -1, -1):
            operation = rules.operations[job, machine]
            if operation.skipped:
                continue
            end = min(ranges[LATEST, place, machine], departure - operation.min_wait)
            if following[machine] != NO_JOB:
                change = rules.changeover_times[changeover(rules, job, following[machine], machine)]
                end = min(end, latest_start(rules, machine, needed[machine], change))
            end = ranges[LATEST, place, machine] = latest_start(rules, machine, end, 0)
            if end < ranges[EARLIEST, place, machine]:
                return False
            needed[machine] = departure = latest_start(rules, machine, end, shortest[job, machine])
            following[machine] = job
    return True


@subkernel
def _forward(rules: Rules, times: Ints, sequence: Ints, ends: Ints, raises: bool) -> None:
    """Raise, or else lower, each end to where these times take it from the ends before it."""
    free, last = rules.ready.copy(), np.full(len(rules.ready), NO_JOB)
    for place, job in enumerate(sequence):
        arrival = rules.jobs[job].release
        for machine in range(len(free)):
            operation = rules.operations[job, machine]
            if operation.skipped:
                continue
            change = rules.changeover_times[changeover(rules, last[machine], job, machine)]
            _, end = run_work(rules, machine, free[machine], change, arrival, times[job, machine])
            end = max(end, ends[place, machine]) if raises else min(end, ends[place, machine])
            stop = next_stop(rules, machine, end)
            if end > rules.stops[stop, START]:
                end = rules.stops[stop, END if raises else START]
            ends[place, machine] = free[machine] = end
            last[machine], arrival = job, end + operation.min_wait
