"""The work that an earlier plan has frozen, with which every list can begin."""

from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.routes.plant import Plant
from flowtrim.scaled.rules import NOT_FROZEN


def frozen_ways(plant: Plant) -> Ints:
    """In an order in which they can be done, with any that are under way first."""
    routing = plant.routing
    places = plant.terms["frozen_place"][: len(routing.machine_of)]
    ways = np.flatnonzero(places != NOT_FROZEN)
    ways = ways[np.lexsort([places[ways], routing.machine_of[ways]])]
    numbers = routing.operation_of[ways]
    urgency = plant.rules.jobs["latest_start"][routing.steps["job"][numbers]]
    graph: TopologicalSorter[int] = TopologicalSorter()
    for number in numbers[np.argsort(urgency, kind="stable")].tolist():
        graph.add(number)
    for earlier, later in pairwise(ways.tolist()):
        if places[later]:
            graph.add(int(routing.operation_of[later]), int(routing.operation_of[earlier]))
    for number, step in zip(numbers.tolist(), routing.steps[numbers], strict=True):
        graph.add(number, *routing.links[step["first_link"] : step["last_link"]].tolist())
        if not step["is_first"]:
            graph.add(number, number - 1)
    return routing.steps["first_way"][list(graph.static_order())].astype(np.int64)
