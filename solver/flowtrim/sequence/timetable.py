"""When operations end, given their times. Tables are jobs x machines."""

import numpy as np

from flowtrim.arrays import Ints
from flowtrim.compiling import kernel


@kernel
def makespan(times: Ints, sequence: Ints) -> int:
    free = np.zeros(times.shape[1], np.int64)
    for job in sequence:
        end = 0
        for machine in range(len(free)):
            end = max(end, free[machine]) + times[job, machine]
            free[machine] = end
    return int(free[-1])


@kernel
def earliest_ends(times: Ints, sequence: Ints) -> Ints:
    """Rows follow the sequence."""
    ends = np.empty((len(sequence), times.shape[1]), np.int64)
    for place, job in enumerate(sequence):
        end = 0
        for machine in range(times.shape[1]):
            end = max(end, ends[place - 1, machine] if place else 0) + times[job, machine]
            ends[place, machine] = end
    return ends


@kernel
def latest_ends(times: Ints, sequence: Ints, deadline: int) -> Ints:
    """The latest ends that still meet the deadline. Rows follow the sequence."""
    ends = np.empty((len(sequence), times.shape[1]), np.int64)
    next_start = np.full(times.shape[1], deadline, np.int64)
    for place in range(len(sequence) - 1, -1, -1):
        start = deadline
        for machine in range(times.shape[1] - 1, -1, -1):
            ends[place, machine] = min(start, next_start[machine])
            start = ends[place, machine] - times[sequence[place], machine]
            next_start[machine] = start
    return ends


@kernel
def release(durations: Ints, compressions: Ints, sequence: Ints, deadline: int) -> Ints:
    """Give back compression until each tick that is left is needed to meet the deadline."""
    latest = latest_ends(durations - compressions, sequence, deadline)
    needed = np.zeros_like(compressions)
    free = np.zeros(durations.shape[1], np.int64)
    for place, job in enumerate(sequence):
        end = 0
        for machine in range(len(free)):
            end = max(end, free[machine]) + durations[job, machine]
            needed[job, machine] = max(0, end - latest[place, machine])
            end -= needed[job, machine]
            free[machine] = end
    return needed
