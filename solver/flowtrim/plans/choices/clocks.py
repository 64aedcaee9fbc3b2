"""The arcs of a sequence with modes or stops, which bound its cost within some ranges.

Each event is read on its machine's clock, so that work and changeovers keep their lengths. Only
the way to the next machine and the dates depend on the stops, and each gets the least length that
its range allows. Modes are priced along their convex hull.

Narrower ranges change the arcs' lengths and nothing else, so the simplex stays warm.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.arcs import finish_arcs, machine_arcs, max_wait_arcs
from flowtrim.plans.choices.ranges import (
    EARLIEST,
    FASTEST,
    LATEST,
    NO_MACHINE,
    SLOWEST,
    next_machine,
    tighten,
    time_ranges,
)
from flowtrim.plans.machine_time import machine_time, next_stop
from flowtrim.plans.simplex import UNLIMITED
from flowtrim.plans.textbook.arcs import ORIGIN, Arcs, Events, number_events
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import END, NO_LIMIT, START, Rules

_STEEPEST = 2.0**58
"""The most that the modes' slopes may add up to, so that no flow overflows."""


@kernel
def build_choice_arcs(
    rules: Rules,
    durations: Ints,
    limits: Ints,
    sequence: Ints,
    machine_dues: Ints,
    scale: float,
    deadline: int,
    ranges: Ints,
) -> tuple[Ints, float]:
    """As `build_order_arcs`, with every price but those of `machine_dues` multiplied by `scale`.

    Tightens the ranges. Also returns the cost that no arc carries: infinite if they are empty.
    """
    events = number_events(len(sequence), durations.shape[1])
    arcs = [(ORIGIN, ORIGIN, 0, 0)][:0]  # Empty, with a type that numba can see.
    shortest, longest = time_ranges(rules, durations, limits, sequence, ranges)
    if len(rules.stops) and not tighten(rules, shortest, longest, sequence, deadline, ranges):
        return np.zeros((0, 4), np.int64), np.inf
    last_ends = machine_arcs(arcs, events, rules, sequence)
    max_wait_arcs(arcs, events, rules, longest, sequence)
    fixed, steepest = 0.0, _STEEPEST / durations.size
    for place, job in enumerate(sequence):
        _route_arcs(arcs, events, rules, place, job, scale, ranges)
        for machine in range(durations.shape[1]):
            start, end = events.starts[place, machine], events.ends[place, machine]
            operation, duration = rules.operations[job, machine], durations[job, machine]
            for step in range(operation.first_step, operation.last_step):
                price = int(rules.steps[step, 1] * scale) if scale > 1 else rules.steps[step, 1]
                arcs.append((start, end, duration - rules.steps[step, 0], price))
            if operation.last_mode:
                modes = ranges[SLOWEST, place, machine], ranges[FASTEST, place, machine]
                fixed += _mode_arcs(
                    arcs, start, rules, job, machine, duration, scale, steepest, modes
                )
            arcs.append((start, end, shortest[job, machine], UNLIMITED))
    for machine, time, price in machine_dues:
        if last_ends[machine] != ORIGIN:
            place = np.searchsorted(events.ends[:, machine], last_ends[machine])
            due = due_reading(rules, machine, time, ranges[EARLIEST, place, machine])
            arcs.append((last_ends[machine], ORIGIN, -due, price))
    finish_arcs(arcs, events, last_ends)
    return np.array(arcs), fixed


@subkernel
def _route_arcs(
    arcs: Arcs, events: Events, rules: Rules, place: int, job: int, scale: float, ranges: Ints
) -> None:
    """A job is released, goes from machine to machine, keeps to its ranges and meets its dates."""
    dates, machine = rules.jobs[job], next_machine(rules, job, -1)
    release = machine_time(rules, machine, dates.release)
    arcs.append((ORIGIN, events.starts[place, machine], release, UNLIMITED))
    while True:
        end, following = events.ends[place, machine], next_machine(rules, job, machine)
        first, last = ranges[EARLIEST, place, machine], ranges[LATEST, place, machine]
        if len(rules.stops):
            arcs.append((ORIGIN, end, machine_time(rules, machine, first), UNLIMITED))
            arcs.append((end, ORIGIN, -machine_time(rules, machine, last), UNLIMITED))
        if following == NO_MACHINE:
            break
        start, wait = events.starts[place, following], rules.operations[job, machine].min_wait
        if len(rules.stops):
            arcs.append((ORIGIN, start, machine_time(rules, following, first + wait), UNLIMITED))
            wait = _least_lead(rules, machine, following, wait, first, last)
        arcs.append((end, start, wait, UNLIMITED))
        machine = following
    if dates.tardiness_cost:
        price = int(dates.tardiness_cost * scale) if scale > 1 else dates.tardiness_cost
        arcs.append((end, ORIGIN, -due_reading(rules, machine, dates.due, first), price))
    if dates.deadline < NO_LIMIT:
        arcs.append((end, ORIGIN, -machine_time(rules, machine, dates.deadline), UNLIMITED))


@inlined
def due_reading(rules: Rules, machine: int, due: int, earliest_end: int) -> int:
    """An operation is at least as late as its end on the machine's clock is after this."""
    moment = max(due, earliest_end)
    return machine_time(rules, machine, moment) - (moment - due)


@inlined
def _least_lead(
    rules: Rules, machine: int, following: int, wait: int, first: int, last: int
) -> int:
    """The least by which the next machine's clock at the job's arrival is ahead of this one's at
    its end. The lead stops falling only where this machine stops or the next resumes."""
    least = min(
        _lead(rules, machine, following, wait, first), _lead(rules, machine, following, wait, last)
    )
    stop = next_stop(rules, machine, first)
    while rules.stops[stop, START] < last:
        least = min(least, _lead(rules, machine, following, wait, rules.stops[stop, START]))
        stop += 1
    stop = next_stop(rules, following, first + wait)
    while rules.stops[stop, END] - wait < last:
        least = min(least, _lead(rules, machine, following, wait, rules.stops[stop, END] - wait))
        stop += 1
    return least


@inlined
def _lead(rules: Rules, machine: int, following: int, wait: int, end: int) -> int:
    return machine_time(rules, following, end + wait) - machine_time(rules, machine, end)


@subkernel
def _mode_arcs(
    arcs: Arcs,
    start: int,
    rules: Rules,
    job: int,
    machine: int,
    duration: int,
    scale: float,
    steepest: float,
    allowed: tuple[int, int],
) -> float:
    """An arc for each corner of the hull of all the operation's modes, with its slope rounded down.

    Returns the least by which an `allowed` mode costs more than the arcs charge for it.
    """
    operation, modes, first = rules.operations[job, machine], rules.modes, len(arcs)
    longest = duration - modes[allowed[0]].compression
    corner, charged = int(operation.first_mode), 0
    while corner + 1 < operation.last_mode:
        slope, reached = np.inf, corner
        for mode in range(corner + 1, operation.last_mode):
            run = modes[mode].compression - modes[corner].compression
            if (modes[mode].cost - modes[corner].cost) / run <= slope:
                slope, reached = (modes[mode].cost - modes[corner].cost) / run, mode
        price = int(min(slope * scale, steepest))
        if price > charged:
            length = min(duration - modes[corner].compression, longest)
            arcs.append((start, start + 1, length, price - charged))
            charged = price
        corner = reached
    least = np.inf
    for mode in range(allowed[0], allowed[1] + 1):
        rest = modes[mode].cost * scale
        for arc in range(first, len(arcs)):
            rest -= float(max(arcs[arc][2] - duration + modes[mode].compression, 0)) * arcs[arc][3]
        least = min(least, rest)
    return float(least)
