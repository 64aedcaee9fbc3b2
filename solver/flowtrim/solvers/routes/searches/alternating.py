"""The least compression that meets a deadline, by turns of tabu search and of the network.

This is the paper's alternating heuristic for a plant: shorten the makespan for given times, then
find the cheapest times for the new orders. The network's times fit their own orders so closely
that no other orders seem better. So the search gets the average of the last few plans' times, and
begins a few steps away.
"""

import math

import numpy as np

from flowtrim.model.arrays import Floats
from flowtrim.plans.pricers import Start
from flowtrim.plans.pricing import Plan
from flowtrim.plans.routes.plant import plant_of
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.routes.searches.graph import empty_graph
from flowtrim.solvers.routes.searches.tabu import (
    MICROSECONDS_AN_OPERATION,
    memory_from,
    search_tabu,
)

_NEWEST = 0.5
"""The weight of the newest plan's times."""
_LEAVING_STEPS = 30
_FEWEST_STEPS, _MOST_STEPS = 3, 12
"""Of a turn, for each operation."""
_PATIENCE = 60
_FRESH_STEPS = 30
"""At first, and after so many turns without a gain, a longer turn takes the same share off every
operation, which frees the orders from the times."""
_SLICE = 15_000
"""Microseconds between two looks at the clock."""
_PRICING_MICROSECONDS = 5
"""For each operation."""


def alternate(search: Search) -> Work:
    """From the search's best plan, for as long as the caller asks.

    It takes up no later plan of the annealing's: those are cheaper at first, but lead nowhere.
    """
    scaled = search.scaled
    plant = plant_of(search.scaled)
    count = len(scaled.routes.steps)
    work = MICROSECONDS_AN_OPERATION * count
    current = search.best
    assert current
    shares = np.zeros(count)
    idle = _PATIENCE
    least = math.inf
    while True:
        steps = count * search.draw_between(_FEWEST_STEPS, _MOST_STEPS)
        if idle < _PATIENCE:
            shares += _NEWEST * (_shares(current) - shares)
        else:
            shares[:] = _shares(current).mean()
            steps = count * _FRESH_STEPS
            idle = 0
            least = math.inf
        taken = np.rint(shares[scaled.routes.operation_of] * plant.limits).astype(np.int64)
        graph = empty_graph(
            plant, plant.durations - np.minimum(taken, plant.limits), search.deadline
        )
        memory = memory_from(plant, current.sequence)
        search_tabu(plant, graph, memory, _LEAVING_STEPS, search.draw_seed())
        memory = memory_from(plant, memory.current)
        turns = int(steps * work // _SLICE) + 1
        for _ in range(turns):
            search_tabu(plant, graph, memory, int(steps / turns) + 1, search.draw_seed())
            yield steps * work / turns
        found = Start(memory.best, shares[None, scaled.routes.operation_of])
        current = search.offer_pricer(found.pricer(scaled)) or current
        idle = 0 if current.cost < least else idle + 1
        least = min(least, current.cost)
        yield _PRICING_MICROSECONDS * count


def _shares(plan: Plan) -> Floats:
    """How much of its limit each operation takes off."""
    routing = plan.pricer.scaled.routes
    ways = plan.sequence
    shares = np.empty(len(ways))
    limits = np.maximum(plan.pricer.scaled.limits[0, ways], 1)
    shares[routing.operation_of[ways]] = plan.compressions[0, ways] / limits
    return shares
