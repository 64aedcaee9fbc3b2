"""The plan that a floor makes of a priority list: whenever a machine is free, it takes the waiting
operation of the job that comes first.

Of several free machines, the one where the operation costs least takes it, and then the fastest. A
machine that has taken an operation waits for its resources. An operation under a greatest wait is
taken with the one before it, or the wait could not be kept.
"""

import heapq

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.plans.machine_time import run_work
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import Timing, arrival_of, go_back, put_in_list, time_through
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.solvers.routes.searches.gates import Gates

_EFFORT = 50
"""How often an operation may be timed again for greatest waits, on average."""

Arrivals = list[tuple[int, int]]
"""A heap of (time, operation)."""
Queues = list[list[tuple[int, float, int, int]]]
"""For each machine, a heap of (rank of the job, cost, duration, way)."""


@kernel
def by_priority(plant: Plant, gates: Gates, timing: Timing, ranks: Ints) -> None:
    """Overwrites the timing with the list, uncompressed. `ranks` has each job's place."""
    routing, waiting = plant.routing, gates.waiting.copy()
    is_taken = np.zeros(len(routing.steps), np.bool_)
    arrivals = [(0, 0)][:0]  # Empty, with a type that numba can see.
    queues = [[(0, 0.0, 0, 0)][:0] for _ in plant.rules.ready]
    timing.effort[0] = _EFFORT * len(routing.steps)
    go_back(timing, 0)
    now = -NO_LIMIT
    tied = -1
    for place in range(len(routing.steps)):
        if place == len(gates.frozen):
            for job, number in enumerate(gates.first_open):
                if number < routing.first_steps[job + 1]:
                    _release(plant, timing, waiting, arrivals, number)
        if place < len(gates.frozen):
            way = gates.frozen[place]
        elif tied >= 0:
            way = _first_free_way(plant, timing, tied)
        else:
            way, moment = _next_start(plant, timing, queues, is_taken, now)
            while arrivals and arrivals[0][0] <= moment:
                now, number = heapq.heappop(arrivals)
                _queue(plant, queues, ranks, number)
                way, moment = _next_start(plant, timing, queues, is_taken, now)
            now = moment
        put_in_list(plant, timing, place, way, plant.durations[way])
        time_through(plant, timing, place)
        number = routing.operation_of[way]
        is_taken[number] = True
        tied = -1
        job = routing.steps[number].job
        if place < len(gates.frozen):
            continue
        if routing.steps[number].is_last:
            for link in range(routing.first_followers[job], routing.first_followers[job + 1]):
                _release(plant, timing, waiting, arrivals, gates.gate_of[routing.followers[link]])
        elif plant.terms[way].max_wait < NO_LIMIT:
            tied = number + 1
        else:
            _release(plant, timing, waiting, arrivals, number + 1)


@subkernel
def _release(plant: Plant, timing: Timing, waiting: Ints, arrivals: Arrivals, number: int) -> None:
    waiting[number] -= 1
    if waiting[number] == 0:
        heapq.heappush(arrivals, (arrival_of(plant, timing, number)[0], number))


@subkernel
def _queue(plant: Plant, queues: Queues, ranks: Ints, number: int) -> None:
    step = plant.routing.steps[number]
    for way in range(step.first_way, step.last_way):
        entry = ranks[step.job], plant.terms[way].cost, plant.durations[way], np.int64(way)
        heapq.heappush(queues[plant.routing.machine_of[way]], entry)


@subkernel
def _next_start(
    plant: Plant, timing: Timing, queues: Queues, is_taken: Flags, now: int
) -> tuple[int, int]:
    """The way that a machine takes next of those that wait, and when. Never, if none waits."""
    first = NO_LIMIT, (0, 0.0, 0, -1)
    for machine, queue in enumerate(queues):
        while queue and is_taken[plant.routing.operation_of[queue[0][3]]]:
            heapq.heappop(queue)
        if queue and (_working_from(plant, timing, machine, now), queue[0]) < first:
            first = _working_from(plant, timing, machine, now), queue[0]
    return first[1][3], first[0]


@inlined
def _working_from(plant: Plant, timing: Timing, machine: int, now: int) -> int:
    return run_work(plant.rules, machine, timing.holds[machine].free, 0, now, 1)[0]


@inlined
def _first_free_way(plant: Plant, timing: Timing, number: int) -> int:
    step, machine_of = plant.routing.steps[number], plant.routing.machine_of
    best = step.first_way
    for way in range(step.first_way, step.last_way):
        if timing.holds[machine_of[way]].free < timing.holds[machine_of[best]].free:
            best = way
    return int(best)
