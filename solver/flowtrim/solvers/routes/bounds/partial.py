"""A plan in which some operations have no machine yet, loosened so that its network is a bound.

Kernels take its `operations`, of which the placed ones come first; their `ways`, where any way of
an operation stands for it until it is placed; and whether each machine `is_closed` to more work.
"""

from typing import Any

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.plans.machine_time import next_stop, run_work
from flowtrim.plans.operations import NONE, Operations
from flowtrim.plans.routes.operations import Listed
from flowtrim.plans.routes.plant import Plant
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import END, MOVED, NO_LIMIT, START

_PASSES = 3
"""Heads hold after any number of passes. Operations are not in order, so one is too few."""


@kernel
def relax_unplaced(
    plant: Plant, operations: Operations, ways: Ints, is_closed: Flags, deadline: int
) -> tuple[float, Ints]:
    """Overwrites each operation that has no machine with the best terms of those left to it.

    Returns the least that they pay for their machines, which is infinite if one has none left; and
    precedences for those that have only one.
    """
    routing = plant.routing
    last_on = _last_on_machines(plant, operations)
    queued = np.empty((len(ways), 2), np.int64)
    count = 0
    total = 0.0
    for place, planned in enumerate(operations):
        if planned.machine != NONE:
            continue
        step = routing.steps[routing.operation_of[ways[place]]]
        planned.duration = planned.shortest = planned.longest = NO_LIMIT
        planned.first_mode = planned.last_mode = planned.slowest_mode = 0
        planned.fastest_mode = -1
        if step.is_last:
            planned.deadline = min(planned.deadline, deadline)
        cheapest = np.inf
        left = machine = 0
        for way in range(step.first_way, step.last_way):
            if not is_closed[routing.machine_of[way]]:
                machine = routing.machine_of[way]
                moving = plant.rules.change_cost if plant.terms[way].old_place == MOVED else 0.0
                cheapest = min(cheapest, plant.terms[way].cost + moving)
                _loosen(plant, planned, way, left == 0)
                left += 1
        total += cheapest
        if left == 1 and last_on[machine] != NONE:
            queued[count, 0] = last_on[machine]
            queued[count, 1] = place
            count += 1
    return total, queued[:count]


@inlined
def _loosen(plant: Plant, planned: Any, way: int, is_first: bool) -> None:
    """Make the operation no longer than this way, and no dearer to shorten."""
    terms = plant.terms[way]
    steps = plant.rules.steps
    duration = plant.durations[way]
    if is_first:
        planned.first_step = terms.first_step
        planned.last_step = terms.last_step
    elif not _has_same_steps(plant, planned, way):
        # Only a first price that holds from the first tick on can stand for several.
        rows = planned.first_step, np.int64(terms.first_step)
        has_both = planned.last_step > rows[0] and terms.last_step > rows[1]
        if has_both and steps[rows[0], 0] == steps[rows[1], 0] == 0:
            planned.first_step = rows[0] if steps[rows[0], 1] <= steps[rows[1], 1] else rows[1]
            planned.last_step = planned.first_step + 1
        else:
            planned.last_step = planned.first_step
    planned.duration = min(planned.duration, duration)
    planned.shortest = min(planned.shortest, duration - plant.limits[way])
    planned.longest = plant.horizon


@inlined
def _has_same_steps(plant: Plant, planned: Any, way: int) -> bool:
    terms = plant.terms[way]
    steps = plant.rules.steps
    if planned.last_step - planned.first_step != terms.last_step - terms.first_step:
        return False
    for offset in range(terms.last_step - terms.first_step):
        for column in range(2):
            if (
                steps[planned.first_step + offset, column]
                != steps[terms.first_step + offset, column]
            ):
                return False
    return True


@kernel
def narrow(plant: Plant, listed: Listed, ways: Ints, is_closed: Flags) -> bool:
    """Raise each operation's earliest start and end to its head. False if that passes a limit."""
    rules = plant.rules
    routing = plant.routing
    operations = listed.operations
    last_on = _last_on_machines(plant, operations)
    for _ in range(_PASSES):
        for earlier, later in listed.precedences:
            start = max(operations[later].earliest_start, operations[earlier].earliest_end)
            operations[later].earliest_start = start
        for place, planned in enumerate(operations):
            arrival = planned.earliest_start
            soonest = planned.earliest_end
            if planned.job_before != NONE:
                before = operations[planned.job_before]
                arrival = max(arrival, before.earliest_end + planned.wait, before.earliest_start)
                soonest = max(soonest, before.earliest_end)
            if planned.machine != NONE:
                free = _free_after(plant, operations, planned.machine_before, planned.machine)
                change = planned.changeover
                length = planned.shortest
                start, end = run_work(rules, planned.machine, free, change, arrival, length)
                end = _outside_stops(plant, planned.machine, max(end, soonest))
            else:
                start = end = NO_LIMIT
                step = routing.steps[routing.operation_of[ways[place]]]
                for way in range(step.first_way, step.last_way):
                    machine = routing.machine_of[way]
                    length = plant.durations[way] - plant.limits[way]
                    if not is_closed[machine]:
                        free = _free_after(plant, operations, last_on[machine], machine)
                        its_start, its_end = run_work(rules, machine, free, 0, arrival, length)
                        start = min(start, its_start)
                        end = min(end, max(its_end, soonest))
            planned.earliest_start = start
            planned.earliest_end = end
            if start > planned.latest_start or end > min(planned.latest_end, plant.horizon):
                return False
    return True


@subkernel
def _last_on_machines(plant: Plant, operations: Operations) -> Ints:
    last_on = np.full(len(plant.rules.ready), NONE)
    for place, planned in enumerate(operations):
        if planned.machine != NONE:
            last_on[planned.machine] = place
    return last_on


@inlined
def _free_after(plant: Plant, operations: Operations, place: int, machine: int) -> int:
    return int(plant.rules.ready[machine] if place == NONE else operations[place].earliest_end)


@inlined
def _outside_stops(plant: Plant, machine: int, moment: int) -> int:
    if not len(plant.rules.stops):
        return moment
    stop = plant.rules.stops[next_stop(plant.rules, machine, moment)]
    return int(stop[END]) if moment > stop[START] else moment
