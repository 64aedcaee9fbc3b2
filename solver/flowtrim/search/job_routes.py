"""One job's cheapest way along its route when machine time has a price: a dynamic programme.

Time is counted in slots. An event at tick t falls in slot t // slot, and an operation holds the
slots from its start's to just before its end's, so operations that do not overlap share no slot.
Every rule is loosened by what that rounding can hide, which is nothing if a slot is one `unit`.
A slot that lies wholly within a stop does not count towards an operation's length. Of an overlap,
only the start that it allows is kept.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.terms import compression_cost, tardiness_cost
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import Rules


class Grid(NamedTuple):
    slot: int
    unit: int
    """Both in ticks. The unit divides the slot, the deadline and every time of the instance."""
    deadline: int
    open_before: Ints
    """For each machine and slot, how many earlier slots are not within a stop."""
    open_slots: Ints
    """For each machine those slots, and then ones beyond the last."""


class Alone(NamedTuple):
    """The jobs, each planning alone. Arrays are for each way, or for each job."""

    rules: Rules
    routing: Routing
    terms: NDArray[Any]
    durations: Ints
    limits: Ints
    heads: Ints
    """A way's `OPERATION` record, its time, the most taken off it, and its earliest start."""
    latest_ends: Ints
    payers: Ints
    lags: Ints
    shares: Floats
    """A job pays this share of its payer's tardiness, as if that ended `lags` after it."""


@kernel
def route_jobs(
    alone: Alone, grid: Grid, paid: Floats, jobs: Ints, last_slots: Ints, booked: Floats
) -> Floats:
    """The least costs of these jobs. Books their slots.

    `paid[k, t]` is the price of the first t slots of machine k, or of all of a resource, whose rows
    follow the machines'. `booked` gains what an operation holds where it starts, and loses that
    where it ends. A job is followed only to its entry in `last_slots`.
    """
    tables = _empty_tables(alone, paid)
    values = np.empty(len(jobs))
    for row, job in enumerate(jobs):
        last = last_slots[job]
        _costs_to_go(alone, grid, paid, job, last, tables)
        first = _first_slot(alone, grid, job, last)
        start = first + int(np.argmin(tables.starts[0, first : last + 1]))
        values[row] = min(tables.starts[0, start], _cost_beyond(alone, grid, job, last))
        if values[row] == tables.starts[0, start] < np.inf:
            _book(alone, grid, paid, job, (start, last), tables, booked)
    return values


@kernel
def values_by_start(alone: Alone, grid: Grid, paid: Floats, jobs: Ints) -> Floats:
    """Each of these jobs' least cost if it starts no earlier than each slot: jobs x slots."""
    last = paid.shape[1] - 1
    tables = _empty_tables(alone, paid)
    values = np.empty((len(jobs), last + 1))
    for row, job in enumerate(jobs):
        _costs_to_go(alone, grid, paid, job, last, tables)
        least = _cost_beyond(alone, grid, job, last)
        for slot in range(last, -1, -1):
            if slot >= alone.rules.jobs[job].release // grid.slot:
                least = min(least, tables.starts[0, slot])
            values[row, slot] = least
    return values


class _Tables(NamedTuple):
    """A job's least cost from the start, or the end, of each of its steps in each slot."""

    starts: Floats
    ends: Floats
    scratch: Floats
    """Three rows of slots."""


@subkernel
def _empty_tables(alone: Alone, paid: Floats) -> _Tables:
    first_steps = alone.routing.first_steps
    steps = 0
    for job in range(len(first_steps) - 1):
        steps = max(steps, first_steps[job + 1] - first_steps[job])
    slots = paid.shape[1]
    return _Tables(np.empty((steps, slots)), np.empty((steps, slots)), np.empty((3, slots)))


@inlined
def _first_slot(alone: Alone, grid: Grid, job: int, last: int) -> int:
    return int(min(alone.rules.jobs[job].release // grid.slot, last))


@inlined
def _costs_to_go(
    alone: Alone, grid: Grid, paid: Floats, job: int, last: int, tables: _Tables
) -> None:
    """Overwrites the tables, from the job's release to the slot `last`."""
    routing = alone.routing
    first = _first_slot(alone, grid, job, last)
    latest = min(alone.latest_ends[job], grid.deadline) // grid.slot
    for number in range(routing.first_steps[job + 1] - 1, routing.first_steps[job] - 1, -1):
        step = routing.steps[number]
        row = number - routing.first_steps[job]
        starts = tables.starts[row, first : last + 1]
        ends = tables.ends[row, first : last + 1]
        if step.is_last:
            for offset in range(len(ends)):
                cost = _lateness_cost(alone, job, (first + offset) * grid.slot)
                ends[offset] = cost if first + offset <= latest else np.inf
        else:
            terms = alone.terms[step.first_way]
            least, most = _slots(grid, terms.min_wait, terms.max_wait)
            _least_within(tables.starts[row + 1, first : last + 1], least, most, ends)
        for offset in range(len(starts)):
            starts[offset] = np.inf
        for way in range(step.first_way, step.last_way):
            prices = tables.scratch[0, : len(ends)]
            for offset in range(len(prices)):
                prices[offset] = _paid_until(alone, paid, way, first + offset)
            _costs_by_way(alone, grid, way, first, ends, tables.scratch)
            by_way = tables.scratch[2]
            for offset in range(max(alone.heads[way] // grid.slot - first, 0), len(starts)):
                starts[offset] = min(starts[offset], by_way[offset] - prices[offset])


@inlined
def _costs_by_way(
    alone: Alone, grid: Grid, way: int, first: int, ends: Floats, scratch: Floats
) -> None:
    """Overwrites the last row of `scratch` with the cost from a start in each slot from `first` on,
    with the price of all time before it. Its first row has those prices.
    """
    prices = scratch[0, : len(ends)]
    paying = scratch[1, : len(ends)]
    starts = scratch[2, : len(ends)]
    for offset in range(len(ends)):
        paying[offset] = ends[offset] + prices[offset]
        starts[offset] = np.inf
    shortest, longest = _lengths(alone, grid, way)
    for length in range(shortest, min(longest + 1, len(ends))):
        cost = _length_cost(alone, grid, way, length)
        later = paying[length:]
        if length and len(alone.rules.stops):
            for offset in range(len(later)):
                end = _end_slot(grid, alone.routing.machine_of[way], first + offset, length) - first
                if end < len(ends):
                    starts[offset] = min(starts[offset], paying[end] + cost)
            continue
        for offset in range(len(later)):
            starts[offset] = min(starts[offset], later[offset] + cost)


@inlined
def _paid_until(alone: Alone, paid: Floats, way: int, slot: int) -> float:
    """The price of all that a way holds, before this slot."""
    routing = alone.routing
    step = alone.routing.steps[alone.routing.operation_of[way]]
    price = paid[routing.machine_of[way], slot]
    for need in range(step.first_need, step.last_need):
        row, share = _held(alone, need)
        price += share * paid[row, slot]
    return float(price)


@inlined
def _held(alone: Alone, need: int) -> tuple[int, float]:
    """A need's row of the prices, and its share of the resource."""
    resource = alone.routing.needs[need, 0]
    amount = alone.routing.needs[need, 1]
    return len(alone.rules.ready) + resource, amount / alone.routing.capacities[resource]


@inlined
def _book(
    alone: Alone,
    grid: Grid,
    paid: Floats,
    job: int,
    slots: tuple[int, int],
    tables: _Tables,
    booked: Floats,
) -> None:
    """Follow the job's cheapest way. `slots` are its start, and the last that it is followed to."""
    routing = alone.routing
    earliest, last = slots
    latest = earliest
    first = _first_slot(alone, grid, job, last)
    for row, step in enumerate(
        routing.steps[routing.first_steps[job] : routing.first_steps[job + 1]]
    ):
        start = earliest
        for slot in range(earliest, min(latest, last) + 1):
            if tables.starts[row, slot] < tables.starts[row, start]:
                start = slot
        end = start
        chosen = step.first_way
        best = np.inf
        for way in range(step.first_way, step.last_way):
            reached, cost = _best_end(alone, grid, paid, way, start, tables.ends[row, : last + 1])
            if start >= alone.heads[way] // grid.slot and cost < best:
                end = reached
                chosen = way
                best = cost
        booked[routing.machine_of[chosen], start] += 1
        booked[routing.machine_of[chosen], end] -= 1
        for need in range(step.first_need, step.last_need):
            resource, share = _held(alone, need)
            booked[resource, start] += share
            booked[resource, end] -= share
        least, most = _slots(grid, alone.terms[chosen].min_wait, alone.terms[chosen].max_wait)
        earliest = max(end + least, first)
        latest = end + most


@inlined
def _best_end(
    alone: Alone, grid: Grid, paid: Floats, way: int, start: int, ends: Floats
) -> tuple[int, float]:
    """The best slot for a way to end in, and the cost from its start."""
    shortest, longest = _lengths(alone, grid, way)
    end = start
    best = np.inf
    for length in range(shortest, min(longest + 1, len(ends) - start)):
        reached = _end_slot(grid, alone.routing.machine_of[way], start, length) if length else start
        if reached < len(ends):
            cost = _length_cost(alone, grid, way, length)
            cost += ends[reached] + _paid_until(alone, paid, way, reached)
            if cost < best:
                end = reached
                best = cost
    return end, best - _paid_until(alone, paid, way, start)


@inlined
def _lengths(alone: Alone, grid: Grid, way: int) -> tuple[int, int]:
    return _slots(grid, alone.durations[way] - alone.limits[way], alone.durations[way])


@inlined
def _end_slot(grid: Grid, machine: int, start: int, length: int) -> int:
    """The first in which an operation can end that holds so many slots, at least one."""
    return int(grid.open_slots[machine, grid.open_before[machine, start] + length - 1] + 1)


@inlined
def _least_within(values: Floats, least: int, most: int, result: Floats) -> None:
    """Overwrites `result[t]` with the least of the values from t + least to t + most."""
    count = len(values)
    for place in range(count):
        result[place] = values[max(place + least, 0)] if place + least < count else np.inf
    if most >= count:
        for value in values[max(count + least, 0) :]:  # Within an overlap of the last slot.
            result[count - 1] = min(result[count - 1], value)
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
def _length_cost(alone: Alone, grid: Grid, way: int, length: int) -> float:
    """The least that a way can cost if it holds so many slots."""
    rules = alone.rules
    terms = alone.terms[way]
    needed = alone.durations[way] - ((length + 1) * grid.slot - grid.unit)
    cost = compression_cost(rules, terms, needed)
    for mode in range(terms.first_mode, terms.last_mode):
        if rules.modes[mode].compression >= needed:
            cost = min(cost, rules.modes[mode].cost)
    return float(cost + terms.cost)


@inlined
def _lateness_cost(alone: Alone, job: int, end: int) -> float:
    cost = tardiness_cost(alone.rules, alone.payers[job], end + alone.lags[job])
    return float(alone.shares[job] * cost)


@inlined
def _cost_beyond(alone: Alone, grid: Grid, job: int, last: int) -> float:
    """The least that the job can cost if it ends after the slot `last`."""
    routing = alone.routing
    end = (last + 1) * grid.slot
    if end > min(alone.latest_ends[job], grid.deadline):
        return np.inf
    cost = _lateness_cost(alone, job, end)
    for step in routing.steps[routing.first_steps[job] : routing.first_steps[job + 1]]:
        cheapest = np.inf
        for way in range(step.first_way, step.last_way):
            cheapest = min(cheapest, alone.terms[way].cost)
        cost += cheapest
    return cost
