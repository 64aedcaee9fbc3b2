"""Kernels that bound the sequences which begin with a given prefix, at given prices of time."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.machine_time import run_work
from flowtrim.plans.order_books.timetable import NO_JOB, place_job
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import NO_LIMIT, Rules
from flowtrim.search.job_routes import Grid

_STEEPEST = 2.0**50
"""A price of time is cut off here, so that no flow overflows."""


class FreeJobs(NamedTuple):
    """Rows are the jobs after the fixed ones, so a job's row counts back from the end."""

    values: Floats
    """A job's least cost, with the price of its time, if it starts no earlier than each slot."""
    slot: int
    """In ticks."""
    deadline: int
    tails: Ints
    """The least time from the end of each operation to the job's."""
    entry_times: Ints
    entry_costs: Floats
    """The least changeover on each machine to the job's family, from that of another free job."""


class PrefixState(NamedTuple):
    free: Ints
    """The earliest that each machine can be free after the prefix."""
    latest: Ints
    """No compression makes it free later."""
    last: Ints
    changeover_cost: float


@kernel
def prefix_state(rules: Rules, shortest: Ints, durations: Ints, prefix: Ints) -> PrefixState:
    """After these jobs, each taking from its `shortest` time to its duration, jobs x machines."""
    free = rules.ready.copy()
    latest = rules.ready.copy()
    starts = rules.ready.copy()
    last = np.full(len(free), NO_JOB)
    same_last = np.full(len(free), NO_JOB)
    cost = 0.0
    for job in prefix:
        cost += place_job(rules, job, shortest, durations, free, last, starts)[1]
        place_job(rules, job, durations, shortest, latest, same_last, starts)
    return PrefixState(free, latest, last, cost)


@kernel
def time_charges(grid: Grid, paid: Floats, state: PrefixState, scale: float) -> tuple[float, Ints]:
    """The price of each machine's time until it is free, as a convex function that stays below it.

    `paid[k, t]` is the price of machine k's first t slots. Returns the function's least value, and
    its rises as rows of (machine, time, price), each price multiplied by `scale` and rounded down.
    """
    least = 0.0
    rises = [(0, 0, 0)][:0]  # Empty, with a type that numba can see.
    for machine in range(len(paid)):
        first = max(state.free[machine], 0) // grid.slot
        hull = _lower_hull(paid[machine], first, state.latest[machine] // grid.slot)
        least += hull[0][1]
        charged = 0
        for corner in range(len(hull) - 1):
            slope = int(min(_slope(hull[corner], hull[corner + 1]) * scale / grid.slot, _STEEPEST))
            if slope > charged:
                slot_end = (hull[corner][0] + 1) * grid.slot - grid.unit
                rises.append((machine, slot_end, slope - charged))
                charged = slope
    table = np.zeros((len(rises), 3), np.int64)
    for row, rise in enumerate(rises):
        table[row, 0], table[row, 1], table[row, 2] = rise
    return least, table


@subkernel
def _lower_hull(paid: Floats, first: int, last: int) -> list[tuple[int, float]]:
    """The corners (slot, price) from slot `first` to `last`. Beyond the table, time is free."""
    top = len(paid) - 1
    hull = [(first, paid[min(first, top)])]
    for slot in range(first + 1, min(last, top + 1) + 1):
        point = (slot, paid[slot]) if slot <= top else (last, paid[top])
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


@kernel
def next_jobs(
    rules: Rules,
    shortest: Ints,
    durations: Ints,
    free_jobs: FreeJobs,
    state: PrefixState,
    waiting: Ints,
) -> tuple[Floats, Floats]:
    """For each `waiting` job, if it comes next after the prefix: the least that it costs, and the
    least that the others then cost. Both are infinite if it leaves a deadline out of reach."""
    own = np.full(len(waiting), np.inf)
    others = np.full(len(waiting), np.inf)
    free = state.free.copy()
    last = state.last.copy()
    starts = state.free.copy()
    rest = np.empty(len(waiting) - 1, np.int64)
    for number, job in enumerate(waiting):
        for machine in range(len(free)):
            free[machine] = state.free[machine]
            last[machine] = state.last[machine]
        end, cost = place_job(rules, job, shortest, durations, free, last, starts)
        if end > min(rules.jobs[job].deadline, free_jobs.deadline):
            continue
        for place in range(len(rest)):
            rest[place] = waiting[place] if place < number else waiting[place + 1]
        own[number] = cost + _value(rules, free_jobs, job, starts, last)
        others[number] = _changeovers(rules, shortest, free_jobs, free, last, rest)
        for other in rest:
            others[number] += _value(rules, free_jobs, int(other), free, last)
    return own, others


@inlined
def _value(rules: Rules, free_jobs: FreeJobs, job: int, free: Ints, last: Ints) -> float:
    """A job's least cost once its first machine is `free`, and has changed from its `last` job."""
    machine = 0
    while rules.operations[job, machine].skipped:
        machine += 1
    row = job - len(rules.jobs)
    start = free[machine]
    family = rules.operations[job, machine].family
    if family != rules.operations[last[machine], machine].family and _is_free(
        rules, free_jobs, last[machine]
    ):
        start += free_jobs.entry_times[row, machine]
    slot = min(max(start, 0) // free_jobs.slot, free_jobs.values.shape[1] - 1)
    return float(free_jobs.values[row, slot])


@inlined
def _changeovers(
    rules: Rules, shortest: Ints, free_jobs: FreeJobs, free: Ints, last: Ints, jobs: Ints
) -> float:
    """The least that these jobs' changeovers cost, once each machine is `free` of its `last` job.

    Infinite if some machine cannot get through them and their work by the deadline.
    """
    total = 0.0
    for machine in range(len(free)):
        work = longest = 0
        dearest = 0.0
        tail = NO_LIMIT
        for place, job in enumerate(jobs):
            if rules.operations[job, machine].skipped:
                continue
            row = job - len(rules.jobs)
            work += shortest[job, machine]
            tail = min(tail, free_jobs.tails[row, machine])
            if _brings_a_new_family(rules, jobs, place, machine, last[machine]):
                work += free_jobs.entry_times[row, machine]
                total += free_jobs.entry_costs[row, machine]
                longest = max(longest, free_jobs.entry_times[row, machine])
                dearest = max(dearest, free_jobs.entry_costs[row, machine])
        # The entries do not cover a change from what the machine held before any free job.
        if not _is_free(rules, free_jobs, last[machine]):
            work -= longest
            total -= dearest
        if tail < NO_LIMIT:
            _, end = run_work(rules, machine, free[machine], 0, free[machine], work)
            if end + tail > free_jobs.deadline:
                return np.inf
    return total


@inlined
def _brings_a_new_family(rules: Rules, jobs: Ints, place: int, machine: int, last: int) -> bool:
    """Whether neither the machine's `last` job nor any visitor before this place has its family."""
    family = rules.operations[jobs[place], machine].family
    if len(rules.changeover_times) == 1 or family == rules.operations[last, machine].family:
        return False
    for earlier in jobs[:place]:
        operation = rules.operations[earlier, machine]
        if operation.family == family and not operation.skipped:
            return False
    return True


@inlined
def _is_free(rules: Rules, free_jobs: FreeJobs, job: int) -> bool:
    return job >= len(rules.jobs) - len(free_jobs.values)


@inlined
def _slope(left: tuple[int, float], right: tuple[int, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
