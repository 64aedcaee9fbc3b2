"""When operations end, given their times.

Tables are jobs x machines, and `sequence` lists their rows from the first job to the last. Where
one job is added, `times` is that job's row alone.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.runtime.compiling import inlined, kernel


@inlined
def append_job(free: Ints, times: Ints, ends: Ints) -> None:
    """Overwrites `ends` with when a job leaves each machine, after they were `free`."""
    end = 0
    for machine in range(len(times)):
        end = max(end, free[machine]) + times[machine]
        ends[machine] = end


@inlined
def prepend_job(later: Ints, times: Ints, tails: Ints) -> None:
    """The same, backwards: overwrites `tails` with the time from a job's start on each machine
    to the finish, where the `later` jobs take so long from theirs."""
    tail = 0
    for machine in range(len(times) - 1, -1, -1):
        tail = max(tail, later[machine]) + times[machine]
        tails[machine] = tail


@kernel
def makespan(times: Ints, sequence: Ints) -> int:
    """When the last job leaves the last machine."""
    free = np.zeros(times.shape[1], np.int64)
    for job in sequence:
        append_job(free, times[job], free)
    return int(free[-1])


@kernel
def earliest_ends(times: Ints, sequence: Ints) -> Ints:
    """The ends if nothing waits longer than it must, places x machines."""
    ends = np.zeros((len(sequence) + 1, times.shape[1]), np.int64)
    for place, job in enumerate(sequence):
        append_job(ends[place], times[job], ends[place + 1])
    return ends[1:]


@kernel
def latest_ends(times: Ints, sequence: Ints, deadline: int) -> Ints:
    """The latest ends that still meet the deadline. Rows follow the sequence."""
    ends = np.empty((len(sequence), times.shape[1]), np.int64)
    tails = np.zeros(times.shape[1], np.int64)
    for place in range(len(sequence) - 1, -1, -1):
        job = sequence[place]
        prepend_job(tails, times[job], tails)
        for machine in range(len(tails)):
            ends[place, machine] = deadline - tails[machine] + times[job, machine]
    return ends


@kernel
def needed_compressions(durations: Ints, compressions: Ints, sequence: Ints, deadline: int) -> Ints:
    """Give back compression until each tick that is left is needed to meet the deadline."""
    times = np.empty(durations.shape, np.int64)
    for job in sequence:
        for machine in range(durations.shape[1]):
            times[job, machine] = durations[job, machine] - compressions[job, machine]
    latest = latest_ends(times, sequence, deadline)
    needed = np.zeros_like(compressions)
    free = np.zeros(durations.shape[1], np.int64)
    for place, job in enumerate(sequence):
        end = 0
        for machine in range(len(free)):
            # Each compression moves the job's next operation, so `append_job` cannot serve.
            end = max(end, free[machine]) + durations[job, machine]
            needed[job, machine] = max(0, end - latest[place, machine])
            end -= needed[job, machine]
            free[machine] = end
    return needed
