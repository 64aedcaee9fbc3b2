"""A plan's rules as the arcs of a network, with one function for each family of them.

A node is an event. An arc (tail, head, length, capacity) asks that its head come at least `length`
after its tail, and charges `capacity` for each tick by which it comes sooner. A rule that must
hold has an unlimited capacity. An arc may lead backwards, and its length may be negative.

This is the time-cost trade-off of Fulkerson and of Kelley (1961). Which arcs there are depends on
the plan's shape alone, and not on its numbers, so a network can be kept warm as those change.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.operations import NONE, Operations
from flowtrim.plans.simplex import ORIGIN, UNLIMITED
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import NO_LIMIT, Rules

Arcs = list[tuple[int, int, int, int, int, int]]

KIND, OWNER = 4, 5
"""The columns after an arc's capacity: its family, and the operation whose rule it is."""
WORK, MACHINE, LIMIT, OTHER = range(4)
"""The families that have a price to report: an operation's own time, its wait for the machine's
previous operation, and a due time or a limit on how late an event may be."""

_STEEPEST = 2.0**58
"""The most that the modes' slopes may add up to, so that no flow overflows."""


class Extras(NamedTuple):
    """What a network holds beside its operations."""

    precedences: Ints
    """Rows (earlier, later) of operations: the one ends before the other starts."""
    machine_dues: Ints
    """Rows (machine, time, price), each of which charges for that machine's work after a time."""
    scale: float
    """The factor on all other prices, since those of a network must be whole."""


@inlined
def start_of(number: int) -> int:
    """The node at which an operation starts."""
    return 2 * number + 1


@inlined
def end_of(number: int) -> int:
    return 2 * number + 2


@kernel
def events(potentials: Ints) -> tuple[Ints, Ints]:
    """The start and the end of each operation, from a value for each node."""
    count = (len(potentials) - 1) // 2
    starts = np.empty(count, np.int64)
    ends = np.empty(count, np.int64)
    for number in range(count):
        starts[number] = potentials[start_of(number)]
        ends[number] = potentials[end_of(number)]
    return starts, ends


@kernel
def build_arcs(rules: Rules, operations: Operations, extras: Extras) -> tuple[Ints, float]:
    """All arcs, one to a row. The last is the deadline's, whose length is set when solving.

    Also returns the least that the modes cost beyond what their arcs charge.
    """
    arcs = [(ORIGIN, ORIGIN, 0, 0, OTHER, NONE)][:0]  # Empty, with a type that numba can see.
    last_ends = _machine_arcs(arcs, operations, len(rules.ready))
    _greatest_wait_arcs(arcs, operations)
    mode_costs = 0.0
    for number in range(len(operations)):
        _arrival_arcs(arcs, operations, number)
        _date_arcs(arcs, operations, number, extras.scale)
        _step_arcs(arcs, rules, operations, number, extras.scale)
        if operations[number].last_mode:
            mode_costs += _mode_arcs(arcs, rules, operations, number, extras.scale)
        shortest = operations[number].shortest
        arcs.append((start_of(number), end_of(number), shortest, UNLIMITED, WORK, number))
    for earlier, later in extras.precedences:
        arcs.append((end_of(earlier), start_of(later), 0, UNLIMITED, OTHER, later))
    for machine, time, price in extras.machine_dues:
        if last_ends[machine] != ORIGIN:
            arcs.append((last_ends[machine], ORIGIN, -time, price, OTHER, NONE))
    _finish_arcs(arcs, operations, last_ends)
    return np.array(arcs), mode_costs


@subkernel
def _machine_arcs(arcs: Arcs, operations: Operations, machines: int) -> Ints:
    """A machine starts an operation when it has ended the one before and changed over.

    Returns each machine's last event.
    """
    last_ends = np.full(machines, ORIGIN)
    for number, planned in enumerate(operations):
        start = start_of(number)
        before = planned.machine_before
        if before == NONE:
            ready = planned.ready + planned.changeover
            arcs.append((ORIGIN, start, ready, UNLIMITED, OTHER, number))
        else:
            arcs.append((end_of(before), start, planned.changeover, UNLIMITED, MACHINE, number))
        if planned.machine != NONE and planned.machine_after == NONE:
            last_ends[planned.machine] = end_of(number)
    return last_ends


@subkernel
def _greatest_wait_arcs(arcs: Arcs, operations: Operations) -> None:
    """A job goes on within each greatest wait.

    An operation's arcs let it last too long. That does no harm, unless its end is pushed and its
    start pulls something with it. There one more arc holds it to its longest time.
    """
    for number, planned in enumerate(operations):
        start = start_of(number)
        end = end_of(number)
        if planned.max_wait < NO_LIMIT:
            left = end_of(planned.job_before)
            arcs.append((start, left, -planned.max_wait, UNLIMITED, OTHER, number))
        end_is_pushed = planned.overlaps
        start_pulls = planned.max_wait < NO_LIMIT or planned.latest_start < NO_LIMIT
        if planned.job_after != NONE:
            end_is_pushed |= operations[planned.job_after].max_wait < NO_LIMIT
            start_pulls |= operations[planned.job_after].overlaps
        if end_is_pushed and start_pulls:
            arcs.append((end, start, -planned.longest, UNLIMITED, OTHER, number))


@subkernel
def _arrival_arcs(arcs: Arcs, operations: Operations, number: int) -> None:
    """An operation starts once it is released, and once its job has come from the one before."""
    planned = operations[number]
    start = start_of(number)
    end = end_of(number)
    if planned.earliest_start > -NO_LIMIT:
        arcs.append((ORIGIN, start, planned.earliest_start, UNLIMITED, OTHER, number))
    if planned.earliest_end > -NO_LIMIT:
        arcs.append((ORIGIN, end, planned.earliest_end, UNLIMITED, OTHER, number))
    before = planned.job_before
    if before != NONE:
        arcs.append((end_of(before), start, planned.wait, UNLIMITED, OTHER, number))
    if planned.overlaps:
        arcs.append((start_of(before), start, 0, UNLIMITED, OTHER, number))
        arcs.append((end_of(before), end, 0, UNLIMITED, OTHER, number))


@subkernel
def _date_arcs(arcs: Arcs, operations: Operations, number: int, scale: float) -> None:
    """An operation keeps to its limits, and a job pays for each tick after its due time."""
    planned = operations[number]
    start = start_of(number)
    end = end_of(number)
    if planned.latest_start < NO_LIMIT:
        arcs.append((start, ORIGIN, -planned.latest_start, UNLIMITED, LIMIT, number))
    if planned.latest_end < NO_LIMIT:
        arcs.append((end, ORIGIN, -planned.latest_end, UNLIMITED, LIMIT, number))
    if planned.tardiness_cost:
        price = _scaled(planned.tardiness_cost, scale)
        arcs.append((end, ORIGIN, -planned.due, price, LIMIT, number))
    if planned.shortfall_cost:
        price = _scaled(planned.shortfall_cost, scale)
        arcs.append((end, ORIGIN, -planned.soft_deadline, price, LIMIT, number))
    if planned.deadline < NO_LIMIT:
        arcs.append((end, ORIGIN, -planned.deadline, UNLIMITED, LIMIT, number))


@subkernel
def _step_arcs(arcs: Arcs, rules: Rules, operations: Operations, number: int, scale: float) -> None:
    """An operation pays each step's price for the ticks of compression beyond that step."""
    planned = operations[number]
    for step in range(planned.first_step, planned.last_step):
        length = planned.duration - rules.steps[step, 0]
        if length > planned.shortest:
            price = _scaled(rules.steps[step, 1], scale)
            arcs.append((start_of(number), end_of(number), length, price, WORK, number))


@subkernel
def _mode_arcs(
    arcs: Arcs, rules: Rules, operations: Operations, number: int, scale: float
) -> float:
    """An arc for each corner of the convex hull of an operation's modes, its slope rounded down.

    Returns the least by which a mode that it may still take costs more than the arcs charge.
    """
    planned = operations[number]
    modes = rules.modes
    first_arc = len(arcs)
    steepest = _STEEPEST / len(operations)
    corner = planned.first_mode
    charged = 0
    while corner + 1 < planned.last_mode:
        slope = np.inf
        next_corner = corner
        for mode in range(corner + 1, planned.last_mode):
            gain = modes[mode].compression - modes[corner].compression
            if (modes[mode].cost - modes[corner].cost) / gain <= slope:
                slope = (modes[mode].cost - modes[corner].cost) / gain
                next_corner = mode
        price = int(min(slope * scale, steepest))
        if price > charged:
            length = min(planned.duration - modes[corner].compression, planned.longest)
            arcs.append((start_of(number), end_of(number), length, price - charged, WORK, number))
            charged = price
        corner = next_corner

    least = np.inf
    for mode in range(planned.slowest_mode, planned.fastest_mode + 1):
        uncharged = modes[mode].cost * scale
        time = planned.duration - modes[mode].compression
        for _, _, length, price, _, _ in arcs[first_arc:]:
            uncharged -= float(max(length - time, 0)) * price
        least = min(least, uncharged)
    return float(least)


@subkernel
def _finish_arcs(arcs: Arcs, operations: Operations, last_ends: Ints) -> None:
    """The finish follows every machine's last operation, and comes no later than the deadline."""
    finish = start_of(len(operations))
    for end in last_ends:
        arcs.append((end, finish, 0, UNLIMITED, OTHER, NONE))
    arcs.append((finish, ORIGIN, 0, UNLIMITED, LIMIT, len(operations)))


@inlined
def _scaled(price: int, scale: float) -> int:
    """A price can pass 53 bits, so it goes through a double only if it must."""
    return int(price * scale) if scale > 1 else price
