"""A sequence with modes or stops as a plan without stops, which bounds its cost within ranges.

Each event is read on its machine's clock, so that work and changeovers keep their lengths. Only
the way to the next machine and the dates depend on the stops, and each gets the least length that
its range allows.
"""

from typing import NamedTuple

from flowtrim.model.arrays import Ints
from flowtrim.plans.choices.ranges import Ranges, tighten, within_modes
from flowtrim.plans.machine_time import machine_time, next_stop
from flowtrim.plans.operations import NONE, Operations
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import END, NO_LIMIT, START, Rules


class _Move(NamedTuple):
    """A job's way from one machine to the next."""

    source: int
    target: int
    wait: int


class Relaxed(NamedTuple):
    is_possible: bool
    """False if the ranges leave some operation no end."""
    operations: Operations
    machine_dues: Ints


@kernel
def on_machine_clocks(
    rules: Rules, operations: Operations, machine_dues: Ints, deadline: int, ranges: Ranges
) -> Relaxed:
    """Copies of the operations and of the `Extras.machine_dues`, for a network to price.

    Tightens the ranges, by the deadline too.
    """
    relaxed = within_modes(rules, operations, ranges)
    dues = machine_dues.copy()
    if not len(rules.stops):
        return Relaxed(True, relaxed, dues)
    if not tighten(rules, relaxed, deadline, ranges):
        return Relaxed(False, relaxed, dues)
    for number, planned in enumerate(relaxed):
        machine = planned.machine
        allowed = ranges[number]
        if machine == NONE:
            continue
        if planned.job_before != NONE:
            left = ranges[planned.job_before]
            planned.earliest_start = left.earliest + planned.wait
            move = _Move(relaxed[planned.job_before].machine, machine, planned.wait)
            planned.wait = _least_lead(rules, move, left.earliest, left.latest)
        planned.ready = machine_time(rules, machine, planned.ready)
        planned.earliest_start = machine_time(rules, machine, planned.earliest_start)
        planned.earliest_end = machine_time(rules, machine, allowed.earliest)
        planned.latest_end = machine_time(rules, machine, allowed.latest)
        if planned.tardiness_cost:
            planned.due = due_reading(rules, machine, planned.due, allowed.earliest)
        if planned.shortfall_cost:
            planned.soft_deadline = due_reading(
                rules, machine, planned.soft_deadline, allowed.earliest
            )
        if planned.deadline < NO_LIMIT:
            planned.deadline = machine_time(rules, machine, planned.deadline)
        if planned.machine_after == NONE:
            for row, (owner, time, _) in enumerate(machine_dues):
                if owner == machine:
                    dues[row, 1] = due_reading(rules, machine, time, allowed.earliest)
    return Relaxed(True, relaxed, dues)


@inlined
def due_reading(rules: Rules, machine: int, due: int, earliest_end: int) -> int:
    """An operation is at least as late as its end on the machine's clock is after this."""
    moment = max(due, earliest_end)
    return machine_time(rules, machine, moment) - (moment - due)


@inlined
def _least_lead(rules: Rules, move: _Move, first: int, last: int) -> int:
    """The least lead for any end from `first` to `last`.

    A lead stops falling only where the one machine stops or the next resumes.
    """
    least = min(_lead(rules, move, first), _lead(rules, move, last))
    stop = next_stop(rules, move.source, first)
    while rules.stops[stop, START] < last:
        least = min(least, _lead(rules, move, rules.stops[stop, START]))
        stop += 1
    stop = next_stop(rules, move.target, first + move.wait)
    while rules.stops[stop, END] - move.wait < last:
        least = min(least, _lead(rules, move, rules.stops[stop, END] - move.wait))
        stop += 1
    return least


@inlined
def _lead(rules: Rules, move: _Move, end: int) -> int:
    """By how much the next machine's clock at the job's arrival is ahead of this one's at `end`."""
    return machine_time(rules, move.target, end + move.wait) - machine_time(rules, move.source, end)
