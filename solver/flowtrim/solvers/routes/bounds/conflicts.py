"""What is wrong in the network's timetable for a whole plan, and the ways in which it can be right.

Every valid schedule of the plan keeps to at least one of the parts that are returned.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.network import Network
from flowtrim.plans.operations import NONE, Operations
from flowtrim.plans.routes.network import mode_rows
from flowtrim.plans.routes.operations import Listed
from flowtrim.plans.routes.plant import Plant
from flowtrim.scaled.rules import END, START, stops_of


class Precedence(NamedTuple):
    """The one ends before the other starts. If both are the same, it has no length."""

    earlier: int
    later: int


class Limit(NamedTuple):
    """A new value for a field of one operation's `PLANNED` record."""

    place: int
    field: str
    value: int


def conflict_parts(
    plant: Plant, ways: Ints, listed: Listed, network: Network
) -> list[Precedence] | list[Limit]:
    """Empty if nothing is wrong. `network` is that of the `listed` ways, solved."""
    starts, ends = network.events()
    return (
        _resource_parts(plant, ways, starts, ends)
        or _stop_parts(plant, listed.operations, starts, ends)
        or _mode_parts(plant, listed.operations, network.compressions())
    )


def _resource_parts(plant: Plant, ways: Ints, starts: Ints, ends: Ints) -> list[Precedence]:
    """Of operations that together need too much, some two do not overlap."""
    routing = plant.routing
    steps = routing.steps[routing.operation_of[ways]]
    holders: list[list[tuple[int, int]]] = [[] for _ in routing.capacities]
    for place in np.argsort(starts, kind="stable").tolist() if holders else ():
        if ends[place] == starts[place]:
            continue
        needs = routing.needs[steps[place]["first_need"] : steps[place]["last_need"]]
        for resource, amount in needs.tolist():
            held = [each for each in holders[resource] if ends[each[1]] > starts[place]]
            held = holders[resource] = sorted([*held, (amount, place)], reverse=True)
            is_over = np.cumsum([amount for amount, _ in held]) > routing.capacities[resource]
            if is_over.any():
                places = [place for _, place in held[: is_over.argmax() + 1]]
                pairs = sorted(
                    permutations(places, 2), key=lambda two: ends[two[0]] - starts[two[1]]
                )
                is_instant = plant.durations[ways] == plant.limits[ways]
                pairs += [(place, place) for place in places if is_instant[place]]
                return [Precedence(*pair) for pair in pairs]
    return []


def _stop_parts(plant: Plant, operations: Operations, starts: Ints, ends: Ints) -> list[Limit]:
    """An event near a stop lies before it or after it."""
    for place in np.argsort(starts, kind="stable").tolist() if len(plant.rules.stops) else ():
        planned = operations[place]
        first = starts[place]
        events = [(place, "start"), (place, "end")]
        if planned["changeover"]:
            before = int(planned["machine_before"])
            first = planned["ready"] if before == NONE else ends[before]
            events += [] if before == NONE else [(before, "end")]
        stops = stops_of(plant.rules, planned["machine"])
        for stop in stops[(stops[:, START] < ends[place]) & (stops[:, END] > first)].tolist():
            for owner, event in events:
                earliest = f"earliest_{event}"
                latest = f"latest_{event}"
                if operations[owner][earliest] <= stop[START] < operations[owner][latest]:
                    return [Limit(owner, latest, stop[START]), Limit(owner, earliest, stop[END])]
    return []


def _mode_parts(plant: Plant, operations: Operations, compressions: Ints) -> list[Limit]:
    """An operation's mode is at most some one, or faster."""
    slowest = operations["slowest_mode"]
    fastest = operations["fastest_mode"]
    for place in np.flatnonzero((slowest < fastest) & (compressions > 0))[:1].tolist():
        rounded = int(mode_rows(plant.rules, operations, compressions)[place])
        faster = max(rounded, int(slowest[place]) + 1)
        return [Limit(place, "slowest_mode", faster), Limit(place, "fastest_mode", faster - 1)]
    return []
