"""One job's cheapest way along its route when machine time has a price: a dynamic programme.

Time is counted in slots. An event at tick t falls in slot t // slot, and an operation holds the
slots from its start's to just before its end's, so operations that do not overlap share no slot.
Every rule is loosened by what that rounding can hide, which is nothing if a slot is one `unit`.
A slot that lies wholly within a stop does not count towards an operation's length.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.terms import compression_cost, tardiness_cost
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import Rules


class Grid(NamedTuple):
    slot: int
    unit: int
    """Both in ticks. The unit divides the slot, the deadline and every time of the instance."""
    deadline: int
    heads: Ints
    """The earliest start of each operation, jobs x machines."""
    open_before: Ints
    """For each machine and slot, how many earlier slots are not within a stop."""
    open_slots: Ints
    """For each machine those slots, and then ones beyond the last."""


@kernel
def route_jobs(
    rules: Rules,
    durations: Ints,
    limits: Ints,
    grid: Grid,
    paid: Floats,
    jobs: Ints,
    last_slots: Ints,
    values: Floats,
    booked: Floats,
) -> None:
    """Overwrites the `values` of these jobs with their least costs, and books their slots.

    `paid[k, t]` is the price of machine k's first t slots. `booked` gains 1 where an operation
    starts and loses 1 where it ends. A job is followed only to its entry in `last_slots`.
    """
    tables = np.empty((2, durations.shape[1], paid.shape[1]))
    for job in jobs:
        last = last_slots[job]
        machine = _costs_to_go(rules, durations, limits, grid, paid, job, last, tables)
        first = min(rules.jobs[job].release // grid.slot, last)
        start = first + np.argmin(tables[0, machine, first : last + 1])
        values[job] = min(tables[0, machine, start], _cost_beyond(rules, grid, job, last))
        if values[job] == tables[0, machine, start] < np.inf:
            _book(rules, durations, limits, grid, job, start, last, tables, booked)


@kernel
def values_by_start(
    rules: Rules, durations: Ints, limits: Ints, grid: Grid, paid: Floats, jobs: Ints
) -> Floats:
    """Each of these jobs' least cost if it starts no earlier than each slot: jobs x slots."""
    last = paid.shape[1] - 1
    tables, values = np.empty((2, durations.shape[1], last + 1)), np.empty((len(jobs), last + 1))
    for row, job in enumerate(jobs):
        machine = _costs_to_go(rules, durations, limits, grid, paid, job, last, tables)
        least = _cost_beyond(rules, grid, job, last)
        for slot in range(last, -1, -1):
            if slot >= rules.jobs[job].release // grid.slot:
                least = min(least, tables[0, machine, slot])
            values[row, slot] = least
    return values


@inlined
def _costs_to_go(
    rules: Rules,
    durations: Ints,
    limits: Ints,
    grid: Grid,
    paid: Floats,
    job: int,
    last: int,
    tables: Floats,
) -> int:
    """Overwrites `tables[0, k, t]` with the job's least cost from a start on machine k in slot t,
    and `tables[1, k, t]` with that from an end there, plus `paid[k, t]`. Returns its first machine.
    """
    first = min(rules.jobs[job].release // grid.slot, last)
    latest = min(rules.jobs[job].deadline, grid.deadline) // grid.slot
    following = -1
    for machine in range(durations.shape[1] - 1, -1, -1):
        operation = rules.operations[job, machine]
        if operation.skipped:
            continue
        starts, ends = tables[0, machine, first : last + 1], tables[1, machine, first : last + 1]
        if following < 0:
            for offset in range(len(ends)):
                cost = tardiness_cost(rules, job, (first + offset) * grid.slot)
                ends[offset] = cost if first + offset <= latest else np.inf
        else:
            least, most = _slots(grid, operation.min_wait, operation.max_wait)
            _least_within(tables[0, following, first : last + 1], least, most, ends)
        prices = paid[machine, first : last + 1]
        for offset in range(len(ends)):
            ends[offset] += prices[offset]
            starts[offset] = np.inf
        duration = durations[job, machine]
        shortest, longest = _slots(grid, duration - limits[job, machine], duration)
        for length in range(shortest, min(longest + 1, len(ends))):
            cost, later = _length_cost(rules, grid, job, machine, duration, length), ends[length:]
            if length and len(rules.stops):
                for offset in range(len(later)):
                    end = _end_slot(grid, machine, first + offset, length)
                    if end <= last:
                        starts[offset] = min(starts[offset], ends[end - first] + cost)
                continue
            for offset in range(len(later)):
                starts[offset] = min(starts[offset], later[offset] + cost)
        waiting = grid.heads[job, machine] // grid.slot - first
        for offset in range(len(starts)):
            starts[offset] = starts[offset] - prices[offset] if offset >= waiting else np.inf
        following = machine
    return following


@inlined
def _book(
    rules: Rules,
    durations: Ints,
    limits: Ints,
    grid: Grid,
    job: int,
    start: int,
    last: int,
    tables: Floats,
    booked: Floats,
) -> None:
    """Follow the cheapest way from this start."""
    earliest = latest = start
    for machine in range(durations.shape[1]):
        operation = rules.operations[job, machine]
        if operation.skipped:
            continue
        start = earliest
        for slot in range(earliest, min(latest, last) + 1):
            if tables[0, machine, slot] < tables[0, machine, start]:
                start = slot
        duration = durations[job, machine]
        shortest, longest = _slots(grid, duration - limits[job, machine], duration)
        end, best = start, np.inf
        for length in range(shortest, min(longest, last - start) + 1):
            reached = _end_slot(grid, machine, start, length) if length else start
            if reached <= last:
                cost = _length_cost(rules, grid, job, machine, duration, length)
                if cost + tables[1, machine, reached] < best:
                    end, best = reached, cost + tables[1, machine, reached]
        booked[machine, start] += 1
        booked[machine, end] -= 1
        least, most = _slots(grid, operation.min_wait, operation.max_wait)
        earliest, latest = end + least, end + most


@inlined
def _end_slot(grid: Grid, machine: int, start: int, length: int) -> int:
    """The first in which an operation can end that holds so many slots, at least one."""
    return int(grid.open_slots[machine, grid.open_before[machine, start] + length - 1] + 1)


@inlined
def _least_within(values: Floats, least: int, most: int, result: Floats) -> None:
    """Overwrites `result[t]` with the least of the values from t + least to t + most."""
    count = len(values)
    for place in range(count):
        result[place] = values[place + least] if place + least < count else np.inf
    if most >= count:
        for place in range(count - 2, -1, -1):
            result[place] = min(result[place], result[place + 1])
        return
    covered = 1
    while covered <= most - least:
        step = min(covered, most - least + 1 - covered)
        for place in range(count - step):
            result[place] = min(result[place], result[place + step])
        covered += step


@inlined
def _slots(grid: Grid, least: int, most: int) -> tuple[int, int]:
    """How many slots can lie between two events that are `least` to `most` ticks apart."""
    return least // grid.slot, -(-most // grid.slot)


@inlined
def _length_cost(
    rules: Rules, grid: Grid, job: int, machine: int, duration: int, length: int
) -> float:
    """The least that an operation can cost if it holds so many slots."""
    needed, operation = (
        duration - ((length + 1) * grid.slot - grid.unit),
        rules.operations[job, machine],
    )
    cost = compression_cost(rules, operation, needed)
    for mode in range(operation.first_mode, operation.last_mode):
        if rules.modes[mode].compression >= needed:
            cost = min(cost, rules.modes[mode].cost)
    return cost


@inlined
def _cost_beyond(rules: Rules, grid: Grid, job: int, last: int) -> float:
    """The least that the job can cost if it ends after the slot `last`."""
    end = (last + 1) * grid.slot
    return (
        tardiness_cost(rules, job, end)
        if end <= min(rules.jobs[job].deadline, grid.deadline)
        else np.inf
    )
