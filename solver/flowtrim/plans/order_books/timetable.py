"""When an order book's operations start and end, under all of its rules.

Each job is placed by a pass along its route and, if it has a greatest wait, a pass back. Every
cost and rule favours an earlier end, so the earliest timetable is the best for given times.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.machine_time import latest_start, run_work
from flowtrim.plans.terms import changeover_between, compression_cost, tardiness_cost
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import NO_LIMIT, Rules

NO_JOB = -1
"""Before a machine's first job, where it stands for the initial family; and after its last."""


class EarliestTimes(NamedTuple):
    """Rows follow the sequence. A skipped operation holds zeros."""

    starts: Ints
    ends: Ints
    changeovers: Ints
    """The number of the one before each operation."""
    completions: Ints
    """When each job is done."""
    late_starts: Ints
    """By how much it misses its latest start."""


@inlined
def changeover(rules: Rules, before: int, job: int, machine: int) -> int:
    """The number of the changeover between two jobs on a machine."""
    if len(rules.changeover_times) == 1:
        return 0
    return changeover_between(rules.operations[before, machine], rules.operations[job, machine])


@inlined
def place_job(
    rules: Rules, job: int, shortest: Ints, longest: Ints, free: Ints, last: Ints, starts: Ints
) -> tuple[int, float]:
    """Place a job as early as can be. Returns when it is done, and what its changeovers cost.

    Each operation takes from its `shortest` to its `longest` time, both jobs x machines: under a
    greatest wait the shortest is not always the best. Overwrites, for the machines that the job
    visits, when each is `free`, its `last` job, and the job's `starts`.
    """
    end = arrival = rules.jobs[job].release
    cost = 0.0
    for machine in range(len(free)):
        operation = rules.operations[job, machine]
        if not operation.skipped:
            change = changeover(rules, last[machine], job, machine)
            cost += rules.changeover_costs[change]
            set_up = rules.changeover_times[change]
            length = shortest[job, machine]
            starts[machine], end = run_work(rules, machine, free[machine], set_up, arrival, length)
            free[machine] = end
            last[machine] = job
            arrival = end + operation.min_wait
    if rules.jobs[job].has_max_wait:
        next_start = 0
        for machine in range(len(free) - 1, -1, -1):
            operation = rules.operations[job, machine]
            if not operation.skipped:
                soonest_end = next_start - operation.max_wait
                free[machine] = max(free[machine], soonest_end)
                next_start = max(starts[machine], soonest_end - longest[job, machine])
                starts[machine] = next_start
    return end, cost


@inlined
def late_start(rules: Rules, job: int, starts: Ints) -> int:
    """By how much a job with these `starts` on each machine misses its latest start."""
    if rules.jobs[job].latest_start == NO_LIMIT:
        return 0
    machine = 0
    while rules.operations[job, machine].skipped:
        machine += 1
    return int(max(starts[machine] - rules.jobs[job].latest_start, 0))


@inlined
def place_job_late(
    rules: Rules, job: int, times: Ints, latest_end: int, needed: Ints, following: Ints
) -> int:
    """The mirror of `place_job`: place a job as late as can be, and return its first start.

    It takes its `times`, jobs x machines, and is done by `latest_end`. Overwrites, for the
    machines that it visits, when each is `needed` and by which `following` job.
    """
    start = departure = latest_end
    for machine in range(len(needed) - 1, -1, -1):
        operation = rules.operations[job, machine]
        if not operation.skipped:
            end = needed[machine]
            if following[machine] != NO_JOB:
                change = rules.changeover_times[changeover(rules, job, following[machine], machine)]
                end = latest_start(rules, machine, end, change)
            end = min(end, departure - operation.min_wait)
            start = departure = latest_start(rules, machine, end, times[job, machine])
            needed[machine] = start
            following[machine] = job
    latest = rules.jobs[job].latest_start
    if rules.jobs[job].has_max_wait or latest < NO_LIMIT:
        for machine in range(len(needed)):
            operation = rules.operations[job, machine]
            if not operation.skipped:
                needed[machine] = min(needed[machine], latest)
                latest = needed[machine] + times[job, machine] + operation.max_wait
    return start


@kernel
def earliest_times(rules: Rules, shortest: Ints, longest: Ints, sequence: Ints) -> EarliestTimes:
    """Of a sequence whose operations take from their `shortest` to their `longest` times."""
    shape = (len(sequence), shortest.shape[1])
    starts = np.zeros(shape, np.int64)
    ends = np.zeros(shape, np.int64)
    changeovers = np.zeros(shape, np.int64)
    completions = np.zeros(len(sequence), np.int64)
    late_starts = np.zeros(len(sequence), np.int64)
    free = rules.ready.copy()
    last = np.full(shape[1], NO_JOB)
    before = last.copy()
    for place, job in enumerate(sequence):
        completions[place], _ = place_job(rules, job, shortest, longest, free, last, starts[place])
        late_starts[place] = late_start(rules, job, starts[place])
        for machine in range(shape[1]):
            if last[machine] == job:
                ends[place, machine] = free[machine]
                changeovers[place, machine] = changeover(rules, before[machine], job, machine)
                before[machine] = job
    return EarliestTimes(starts, ends, changeovers, completions, late_starts)


@kernel
def latest_ends(rules: Rules, times: Ints, sequence: Ints, completions: Ints) -> Ints:
    """With which each job is done by its completion. Rows follow the sequence, as those do."""
    ends = np.zeros((len(sequence), times.shape[1]), np.int64)
    needed = np.full(times.shape[1], NO_LIMIT)
    following = np.full(times.shape[1], NO_JOB)
    for place in range(len(sequence) - 1, -1, -1):
        job = sequence[place]
        place_job_late(rules, job, times, completions[place], needed, following)
        for machine in range(times.shape[1]):
            if following[machine] == job:
                start = needed[machine]
                length = times[job, machine]
                _, ends[place, machine] = run_work(rules, machine, start, 0, start, length)
    return ends


@kernel
def job_costs(rules: Rules, compressions: Ints, sequence: Ints, times: EarliestTimes) -> Floats:
    """What each job pays for compression, tardiness and changeovers: 3 x places."""
    costs = np.zeros((3, len(sequence)))
    for place, job in enumerate(sequence):
        costs[1, place] = tardiness_cost(rules, job, times.completions[place])
        for machine in range(compressions.shape[1]):
            operation = rules.operations[job, machine]
            costs[0, place] += compression_cost(rules, operation, compressions[job, machine])
            costs[2, place] += rules.changeover_costs[times.changeovers[place, machine]]
    return costs
