"""Kernels that bound the sequences which begin with a given prefix, at given prices of time."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.machine_time import run_work
from flowtrim.plans.order_books.timetable import NO_JOB, place_job
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import NO_LIMIT, Rules
from flowtrim.solvers.order_books.bounds.job_routes import Grid

_STEEPEST = 2.0**50
"""A price of time is cut off here, so that no flow overflows."""


class FreeJobs(NamedTuple):
    """Rows are the jobs after the fixed ones, so a job's row counts back from the end."""

    values: Floats
    """A job's least cost, with the price of its time, if it starts no earlier than each slot."""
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
    free, last = rules.ready.copy(), np.full(len(rules.ready), NO_JOB)
    latest, same_last, starts, cost = free.copy(), last.copy(), free.copy(), 0.0
    for job in prefix:
        cost += place_job(rules, job, shortest, durations, free, last, starts)[1]
        place_job(rules, job, durations, shortest, latest, same_last, starts)
    return PrefixState(free, latest, last, cost)


@kernel
def time_charges(grid: Grid, paid: Floats, state: PrefixState, scale: float) -> tuple[float, Ints]:
    """The price of each machine's time until it is free, as a convex function that stays below it.

    Returns its least value, and its rises as rows of (machine, time, price) with each price
    multiplied by `scale` and rounded down.
    """
    least, rises = 0.0, [(0, 0, 0)][:0]
    for machine in range(len(paid)):
        first, last = max(state.free[machine], 0) // grid.slot, state.latest[machine] // grid.slot
        top = paid.shape[1] - 1
        least += paid[machine, min(first, top)]
        hull = [(first, paid[machine, min(first, top)])]
        for point in range(first + 1, min(last, top + 1) + 1):
            slot, price = point if point <= top else last, paid[machine, min(point, top)]
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], (slot, price)):
                hull.pop()
            hull.append((slot, price))
        charged = 0
        for corner in range(len(hull) - 1):
            slope = int(min(_slope(hull[corner], hull[corner + 1]) * scale / grid.slot, _STEEPEST))
            if slope > charged:
                rises.append(
                    (machine, (hull[corner][0] + 1) * grid.slot - grid.unit, slope - charged)
                )
                charged = slope
    table = np.zeros((len(rises), 3), np.int64)
    for row, rise in enumerate(rises):
        table[row, 0], table[row, 1], table[row, 2] = rise
    return least, table


@kernel
def next_jobs(
    rules: Rules,
    shortest: Ints,
    durations: Ints,
    slot: int,
    deadline: int,
    free_jobs: FreeJobs,
    state: PrefixState,
    waiting: Ints,
) -> tuple[Floats, Floats]:
    """For each waiting job, if it comes next: the least that it costs, and the least that the
    others then cost. Both are infinite if it leaves a deadline out of reach."""
    own, others = np.full(len(waiting), np.inf), np.full(len(waiting), np.inf)
    free, last, starts = state.free.copy(), state.last.copy(), state.free.copy()
    for choice, job in enumerate(waiting):
        for machine in range(len(free)):
            free[machine], last[machine] = state.free[machine], state.last[machine]
        end, cost = place_job(rules, job, shortest, durations, free, last, starts)
        if end > min(rules.jobs[job].deadline, deadline):
            continue
        own[choice] = cost + _value(rules, slot, free_jobs, job, starts, last)
        others[choice] = _changeovers(
            rules, shortest, deadline, free_jobs, free, last, waiting, job
        )
        for other in waiting:
            if other != job:
                others[choice] += _value(rules, slot, free_jobs, other, free, last)
    return own, others


@inlined
def _value(rules: Rules, slot: int, free_jobs: FreeJobs, job: int, free: Ints, last: Ints) -> float:
    """A job's least cost once its first machine is `free`, and has changed from its `last` job."""
    machine = 0
    while rules.operations[job, machine].skipped:
        machine += 1
    row, start = job - len(rules.jobs), free[machine]
    changes = (
        rules.operations[job, machine].family != rules.operations[last[machine], machine].family
    )
    if changes and last[machine] >= len(rules.jobs) - len(free_jobs.values):
        start += free_jobs.entry_times[row, machine]
    return float(free_jobs.values[row, min(max(start, 0) // slot, free_jobs.values.shape[1] - 1)])


@inlined
def _changeovers(
    rules: Rules,
    shortest: Ints,
    deadline: int,
    free_jobs: FreeJobs,
    free: Ints,
    last: Ints,
    waiting: Ints,
    placed: int,
) -> float:
    """The least that the other waiting jobs' changeovers cost; infinite if some machine cannot get
    through them and their work by the deadline."""
    total = 0.0
    for machine in range(len(free)):
        end, tail, longest, dearest = free[machine], NO_LIMIT, 0, 0.0
        for place, job in enumerate(waiting):
            operation, row = rules.operations[job, machine], job - len(rules.jobs)
            if job == placed or operation.skipped:
                continue
            end, tail = end + shortest[job, machine], min(tail, free_jobs.tails[row, machine])
            is_new = (
                len(rules.changeover_times) > 1
                and operation.family != rules.operations[last[machine], machine].family
            )
            for earlier in waiting[: place * is_new]:
                twin = rules.operations[earlier, machine]
                is_new &= earlier == placed or twin.skipped or twin.family != operation.family
            if is_new:
                end, total = (
                    end + free_jobs.entry_times[row, machine],
                    total + free_jobs.entry_costs[row, machine],
                )
                longest = max(longest, free_jobs.entry_times[row, machine])
                dearest = max(dearest, free_jobs.entry_costs[row, machine])
        # The entries do not cover a change from what the machine held before any free job.
        if last[machine] < len(rules.jobs) - len(free_jobs.values):
            end, total = end - longest, total - dearest
        if tail < NO_LIMIT:
            _, end = run_work(rules, machine, free[machine], 0, free[machine], end - free[machine])
            if end + tail > deadline:
                return np.inf
    return total


@inlined
def _slope(left: tuple[int, float], right: tuple[int, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
