"""The timetable of a stretch of jobs, kept so that a change to it can be priced quickly.

A change is priced by placing the jobs from the first one that it touches. That stops as soon as
the machines are back where they were, or as soon as the change is sure to cost too much.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.order_books.ties import departure_cost
from flowtrim.plans.order_books.timetable import NO_JOB, late_start, place_job
from flowtrim.plans.terms import tardiness_cost
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import Rules


class Charges(NamedTuple):
    """What stands in for the deadlines, and for the jobs after the stretch.

    Entry k is for the time at which machine k is free after the stretch, the last for the latest.
    """

    targets: Ints
    if_later: Floats
    if_earlier: Floats
    """What each tick after a target costs, and each tick before it saves."""
    missed_deadline: float
    """What each tick after a job's own deadline costs."""


class Times(NamedTuple):
    """Jobs x machines. To fix the times, give one table as both `shortest` and `longest`."""

    shortest: Ints
    longest: Ints
    durations: Ints
    limits: Ints


class Opening(NamedTuple):
    """Each machine's time and job after the first so many jobs of a sequence."""

    placed: int
    free: Ints
    last: Ints

    @classmethod
    def of(cls, rules: Rules) -> "Opening":
        """Before any job."""
        return cls(0, rules.ready.copy(), np.full(len(rules.ready), NO_JOB))


class Record(NamedTuple):
    sequence: Ints
    offset: int
    jobs: Ints
    """The stretch, as a view of the sequence from that place on."""
    is_tied: bool
    """Whether the order of jobs matters beside an earlier plan."""
    times: Times
    charges: Charges
    free: Ints
    last: Ints
    """Row k has each machine's time and job after the first k jobs."""
    spent: Floats
    """By then, on all but compression and changes. One more entry adds the charges."""
    scratch: Ints
    """Three rows of machines."""


@kernel
def make_record(
    rules: Rules,
    sequence: Ints,
    places: tuple[int, int],
    opening: Opening,
    times: Times,
    charges: Charges,
) -> Record:
    """Of the first to the last (exclusive) of these places. The opening is for no later a place."""
    first, last = places
    jobs = sequence[first:last]
    machines = len(rules.ready)
    free = np.zeros((len(jobs) + 1, machines), np.int64)
    last_jobs = np.full(free.shape, NO_JOB)
    scratch = np.zeros((3, machines), np.int64)
    for machine in range(machines):
        free[0, machine] = opening.free[machine]
        last_jobs[0, machine] = opening.last[machine]
    for job in sequence[opening.placed : first]:
        place_job(rules, job, times.shortest, times.longest, free[0], last_jobs[0], scratch[2])
    is_tied = rules.change_cost > 0
    for unused_machine in rules.operations[NO_JOB]:
        is_tied |= unused_machine.next_is_frozen
    spent = np.zeros(len(jobs) + 2)
    record = Record(sequence, first, jobs, is_tied, times, charges, free, last_jobs, spent, scratch)
    retime(rules, record, 0, len(jobs), np.inf, True)
    return record


@inlined
def retime(
    rules: Rules, record: Record, first: int, last: int, allowed: float, writes: bool
) -> float:
    """What a change to the jobs or the times at places `first` to `last` (exclusive) adds.

    Args:
        rules: the book's.
        record: with the change made to its jobs and times, and the rest as it was.
        first, last: the places.
        allowed: if the change adds more than this, the result is only sure to be above it.
        writes: whether the record is brought up to date. `allowed` must then be infinite.
    """
    free = record.scratch[0]
    previous = record.scratch[1]
    for machine in range(len(free)):
        free[machine] = record.free[first, machine]
        previous[machine] = record.last[first, machine]
    spent = record.spent[first]
    for place in range(first, len(record.jobs)):
        spent += _job_cost(rules, record, record.jobs[place])
        row = place + 1
        if row >= last and last < len(record.jobs):
            added = spent - record.spent[row]
            is_same, is_no_earlier = _compare(record, row)
            # The jobs that follow then cost the same, or no less.
            if is_same or (is_no_earlier and added > allowed):
                if writes:
                    for later in range(row, len(record.spent)):
                        record.spent[later] += added
                return float(added)
        if writes:
            record.spent[row] = spent
            for machine in range(len(free)):
                record.free[row, machine] = free[machine]
                record.last[row, machine] = previous[machine]
    spent += _charge(record.charges, free)
    added = spent - record.spent[-1]
    if writes:
        record.spent[-1] = spent
    return float(added)


@inlined
def tie_cost(rules: Rules, record: Record, first: int, last: int) -> float:
    """`departure_cost` for these places of the stretch."""
    if not record.is_tied:
        return 0.0
    return departure_cost(rules, record.sequence, record.offset + first, record.offset + last)


@inlined
def _compare(record: Record, row: int) -> tuple[bool, bool]:
    """Whether the machines in the scratch rows are as in this row, and whether no earlier."""
    free = record.scratch[0]
    previous = record.scratch[1]
    is_same = is_no_earlier = True
    for machine in range(len(free)):
        is_alike = previous[machine] == record.last[row, machine]
        is_same &= is_alike & (free[machine] == record.free[row, machine])
        is_no_earlier &= is_alike & (free[machine] >= record.free[row, machine])
    return is_same, is_no_earlier


@inlined
def _job_cost(rules: Rules, record: Record, job: int) -> float:
    """Place a job after the machines in the scratch rows."""
    times = record.times
    scratch = record.scratch
    end, cost = place_job(
        rules, job, times.shortest, times.longest, scratch[0], scratch[1], scratch[2]
    )
    missed = max(end - rules.jobs[job].deadline, 0) + late_start(rules, job, scratch[2])
    return float(cost + tardiness_cost(rules, job, end) + missed * record.charges.missed_deadline)


@inlined
def _charge(charges: Charges, free: Ints) -> float:
    charge = 0.0
    latest = 0
    for entry in range(len(free) + 1):
        time = free[entry] if entry < len(free) else latest
        latest = max(latest, time)
        late = time - charges.targets[entry]
        charge += late * (charges.if_later[entry] if late > 0 else charges.if_earlier[entry])
    return charge
