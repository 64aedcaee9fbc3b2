"""Crews and tools: when enough of one is free, and who takes it over from whom.

A resource is a few parts, each free from some time on. An operation takes those that came free
last before it starts. If operations are placed in the order in which any valid schedule starts
them, none starts later than it does there.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.routes.plant import Holds, Plant
from flowtrim.runtime.compiling import inlined
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import NO_LIMIT

_STOCK = -1
"""The holder of what no operation has used yet."""


@inlined
def resources_free(plant: Plant, holds: Holds, number: int) -> int:
    """When all that an operation needs is free."""
    step = plant.routing.steps[number]
    moment = -NO_LIMIT
    for need in range(step.first_need, step.last_need):
        part = plant.first_parts[plant.routing.needs[need, 0]]
        missing = plant.routing.needs[need, 1] - holds[part].amount
        while missing > 0:
            part += 1
            missing -= holds[part].amount
        moment = max(moment, holds[part].free)
    return int(moment)


@inlined
def take_resources(plant: Plant, holds: Holds, number: int, start: int, end: int) -> None:
    """Overwrites the holds, so that an operation has its needs from `start` to `end`."""
    step = plant.routing.steps[number]
    for need in range(step.first_need, step.last_need):
        resource = plant.routing.needs[need, 0]
        amount = plant.routing.needs[need, 1]
        first = plant.first_parts[resource]
        last = plant.first_parts[resource + 1]
        missing = amount
        empty = -1
        for part in range(last - 1, first - 1, -1):
            if holds[part].free <= start:
                taken = min(missing, holds[part].amount)
                holds[part].amount -= taken
                missing -= taken
            if holds[part].amount == 0:
                empty = part
        if empty < 0:  # The two earliest are free for any operation that is still to come.
            holds[first + 1].amount += holds[first].amount
            empty = first
        _insert_part(holds[first:last], empty - first, end, amount)


@inlined
def _insert_part(parts: Holds, empty: int, free: int, amount: int) -> None:
    """In place of an empty one, so that they still rise."""
    while empty + 1 < len(parts) and parts[empty + 1].free < free:
        parts[empty] = parts[empty + 1]
        empty += 1
    while empty > 0 and parts[empty - 1].free > free:
        parts[empty] = parts[empty - 1]
        empty -= 1
    parts[empty].free = free
    parts[empty].amount = amount


def handovers(routing: Routing, ways: Ints, starts: Ints, ends: Ints) -> Ints:
    """Rows (earlier, later) of places in a valid timetable, whose arrays go by rising start.

    While each earlier one ends before its later one starts, no resource runs short (Policella,
    Smith, Cesta and Oddi 2004). An operation takes over from its own machine where it can, since
    that binds nothing new, and otherwise from whoever ended first.
    """
    steps = routing.steps[routing.operation_of[ways]]
    machines = routing.machine_of[ways].tolist()
    needs = routing.needs.tolist()
    end_of = [*ends.tolist(), -NO_LIMIT]
    machines.append(_STOCK)
    holders = [{_STOCK: capacity} for capacity in routing.capacities.tolist()]
    pairs = []
    needy = np.flatnonzero((steps["last_need"] > steps["first_need"]) & (ends > starts))
    columns = (needy, starts[needy], steps["first_need"][needy], steps["last_need"][needy])
    for place, start, first, last in zip(*map(np.ndarray.tolist, columns), strict=True):
        for resource, amount in needs[first:last]:
            held = holders[resource]
            missing = amount
            done = ((machines[h] != machines[place], end_of[h], h) for h in held)
            for is_elsewhere, _, holder in sorted(each for each in done if each[1] <= start):
                taken = min(missing, held[holder])
                missing -= taken
                held[holder] -= taken
                if not held[holder]:
                    del held[holder]
                if is_elsewhere and holder != _STOCK:
                    pairs.append((holder, place))
                if not missing:
                    break
            held[place] = amount
    return np.array(pairs, np.int64).reshape(-1, 2)
