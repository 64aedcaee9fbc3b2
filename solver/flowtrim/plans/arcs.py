"""An order book's rules as arcs, with one function for each family. `arcs.py` explains them."""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.machine_time import machine_time
from flowtrim.plans.order_books.timetable import NO_JOB, changeover
from flowtrim.plans.simplex import UNLIMITED
from flowtrim.plans.textbook.arcs import ORIGIN, Arcs, Events, number_events
from flowtrim.runtime.compiling import kernel, subkernel
from flowtrim.scaled.rules import NO_LIMIT, Rules


@kernel
def build_order_arcs(
    rules: Rules, durations: Ints, limits: Ints, sequence: Ints, machine_dues: Ints
) -> Ints:
    """All arcs of some or all jobs, one to a row. The last is the deadline's.

    Each row (machine, time, price) of `machine_dues` charges for that machine's work after a time.
    """
    events = number_events(len(sequence), durations.shape[1])
    arcs = [(ORIGIN, ORIGIN, 0, 0)][:0]  # Empty, with a type that numba can see.
    last_ends = machine_arcs(arcs, events, rules, sequence)
    completions = _route_arcs(arcs, events, rules, sequence)
    _operation_arcs(arcs, events, rules, durations, limits, sequence)
    max_wait_arcs(arcs, events, rules, durations, sequence)
    _date_arcs(arcs, rules, sequence, completions)
    for machine, time, price in machine_dues:
        if last_ends[machine] != ORIGIN:
            arcs.append((last_ends[machine], ORIGIN, -time, price))
    finish_arcs(arcs, events, last_ends)
    return np.array(arcs)


@subkernel
def machine_arcs(arcs: Arcs, events: Events, rules: Rules, sequence: Ints) -> Ints:
    """A machine starts a job when it has ended the one before and changed over.

    Returns each machine's last event.
    """
    machines = events.starts.shape[1]
    last_ends, last = np.full(machines, ORIGIN), np.full(machines, NO_JOB)
    for place, job in enumerate(sequence):
        for machine in range(machines):
            start = events.starts[place, machine]
            if rules.operations[job, machine].skipped:
                arcs.append((ORIGIN, start, 0, UNLIMITED))
                continue
            length = rules.changeover_times[changeover(rules, last[machine], job, machine)]
            if last[machine] == NO_JOB:
                length += machine_time(rules, machine, rules.ready[machine])
            arcs.append((last_ends[machine], start, length, UNLIMITED))
            last_ends[machine], last[machine] = events.ends[place, machine], job
    return last_ends


@subkernel
def _route_arcs(arcs: Arcs, events: Events, rules: Rules, sequence: Ints) -> Ints:
    """A job starts once it is released, and goes on after each least wait.

    Returns each job's last event.
    """
    completions = np.empty(len(sequence), np.int64)
    for place, job in enumerate(sequence):
        left, wait = ORIGIN, rules.jobs[job].release
        for machine in range(events.starts.shape[1]):
            operation = rules.operations[job, machine]
            if not operation.skipped:
                arcs.append((left, events.starts[place, machine], wait, UNLIMITED))
                left, wait = events.ends[place, machine], operation.min_wait
        completions[place] = left
    return completions


@subkernel
def _operation_arcs(
    arcs: Arcs, events: Events, rules: Rules, durations: Ints, limits: Ints, sequence: Ints
) -> None:
    """An operation pays each step's price for the ticks beyond it, and keeps to its limit."""
    for place, job in enumerate(sequence):
        for machine in range(durations.shape[1]):
            start, end = events.starts[place, machine], events.ends[place, machine]
            operation, duration = rules.operations[job, machine], durations[job, machine]
            for step in range(operation.first_step, operation.last_step):
                if rules.steps[step, 0] < limits[job, machine]:
                    arcs.append((start, end, duration - rules.steps[step, 0], rules.steps[step, 1]))
            arcs.append((start, end, duration - limits[job, machine], UNLIMITED))


@subkernel
def max_wait_arcs(
    arcs: Arcs, events: Events, rules: Rules, durations: Ints, sequence: Ints
) -> None:
    """A job goes on within each greatest wait, and cannot hide a wait by a longer operation."""
    for place, job in enumerate(sequence):
        left, wait = ORIGIN, NO_LIMIT
        for machine in range(durations.shape[1]):
            operation = rules.operations[job, machine]
            if not operation.skipped:
                start, end = events.starts[place, machine], events.ends[place, machine]
                if wait < NO_LIMIT:
                    arcs.append((start, left, -wait, UNLIMITED))
                    if operation.max_wait < NO_LIMIT:
                        arcs.append((end, start, -durations[job, machine], UNLIMITED))
                left, wait = end, operation.max_wait


@subkernel
def _date_arcs(arcs: Arcs, rules: Rules, sequence: Ints, completions: Ints) -> None:
    """A job pays for each tick after its due time, and ends by its deadline."""
    for place, job in enumerate(sequence):
        dates = rules.jobs[job]
        if dates.tardiness_cost:
            arcs.append((completions[place], ORIGIN, -dates.due, dates.tardiness_cost))
        if dates.deadline < NO_LIMIT:
            arcs.append((completions[place], ORIGIN, -dates.deadline, UNLIMITED))


@subkernel
def finish_arcs(arcs: Arcs, events: Events, last_ends: Ints) -> None:
    """The finish follows every machine's last operation, and comes no later than the deadline."""
    for end in last_ends:
        arcs.append((end, events.finish, 0, UNLIMITED))
    arcs.append((events.finish, ORIGIN, 0, UNLIMITED))
