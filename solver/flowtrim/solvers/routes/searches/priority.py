"""The plan that a floor makes: whenever a machine is free, it takes the most urgent operation that
waits for it. By a priority list, that is the one whose job comes first.

Of several free machines, the one where the operation costs least takes it, and then the fastest. A
machine that has taken an operation waits for its resources. An operation under a greatest wait is
taken with the one before it, or the wait could not be kept.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.plans.machine_time import run_work
from flowtrim.plans.operations import NONE
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import Timing, arrival_of, go_back, put_in_list, time_through
from flowtrim.plans.terms import changeover_between
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.heap import pop, push
from flowtrim.solvers.routes.searches.gates import Gates

_EFFORT = 50
"""How often an operation may be timed again for greatest waits, on average."""


class _Floor(NamedTuple):
    """Each machine has a heap of (rank, way). One more heap has (time, operation) for arrivals."""

    heaps: Ints
    firsts: Ints
    sizes: Ints
    """Where each heap's rows begin, and how many it has."""
    waiting: Ints
    is_taken: Flags


class Rule(NamedTuple):
    """A machine looks at some of the waiting operations of least rank, and takes the one with the
    least penalty. Arrays are for each operation, but `lengths` for each way."""

    ranks: Ints
    lengths: Ints
    looked_at: int
    penalties: Floats
    latest_starts: Floats
    per_slack: float
    per_changeover: float
    per_cost: float
    """What is added for each tick until its latest start, in its changeover, and in its cost."""


def priority_rule(plant: Plant, jobs: Ints) -> Rule:
    """For these jobs, the most urgent first, with nothing compressed."""
    ranks = np.argsort(jobs)[plant.routing.steps["job"]]
    nothing = np.zeros(len(plant.routing.steps))
    return Rule(ranks, plant.durations, 1, nothing, nothing, 0.0, 0.0, 0.0)


def by_priority(plant: Plant, gates: Gates, timing: Timing, rule: Rule) -> float:
    """Overwrites the timing with the list. Returns its cost."""
    routing = plant.routing
    counts = np.bincount(routing.machine_of, minlength=len(plant.rules.ready))
    floor = _Floor(
        heaps=np.zeros((len(routing.machine_of) + len(routing.steps), 2), np.int64),
        firsts=np.append(0, counts.cumsum()),
        sizes=np.zeros(len(counts) + 1, np.int64),
        waiting=gates.waiting.copy(),
        is_taken=np.zeros(len(routing.steps), np.bool_),
    )
    return _dispatch(plant, gates, timing, rule, floor)


@kernel
def _dispatch(plant: Plant, gates: Gates, timing: Timing, rule: Rule, floor: _Floor) -> float:
    routing = plant.routing
    timing.effort[0] = _EFFORT * len(routing.steps)
    go_back(timing, 0)
    now = -NO_LIMIT
    tied = NONE
    cost = 0.0
    for place in range(len(routing.steps)):
        if place == len(gates.frozen):
            for job, number in enumerate(gates.first_open):
                if number < routing.first_steps[job + 1]:
                    _release(plant, timing, floor, number)
        if place < len(gates.frozen):
            way = gates.frozen[place]
        elif tied != NONE:
            way = _first_free_way(plant, timing, tied)
        else:
            now = _wait_for_a_start(plant, timing, rule, floor, now)
            way = _most_urgent(plant, timing, rule, floor, now)
        put_in_list(plant, timing, place, way, rule.lengths[way])
        cost += time_through(plant, timing, place)
        number = routing.operation_of[way]
        floor.is_taken[number] = True
        tied = NONE
        job = routing.steps[number].job
        if place < len(gates.frozen):
            continue
        if routing.steps[number].is_last:
            for link in range(routing.first_followers[job], routing.first_followers[job + 1]):
                _release(plant, timing, floor, gates.gate_of[routing.followers[link]])
        elif plant.terms[way].max_wait < NO_LIMIT:
            tied = number + 1
        else:
            _release(plant, timing, floor, number + 1)
    return np.inf if np.isnan(cost) else cost


@inlined
def _release(plant: Plant, timing: Timing, floor: _Floor, number: int) -> None:
    floor.waiting[number] -= 1
    if floor.waiting[number] == 0:
        arrival = arrival_of(plant, timing, number)
        floor.sizes[-1] = push(floor.heaps[floor.firsts[-1] :], floor.sizes[-1], arrival, number)


@inlined
def _wait_for_a_start(plant: Plant, timing: Timing, rule: Rule, floor: _Floor, now: int) -> int:
    """Returns when a machine next takes an operation. All that arrive by then are queued."""
    heaps = floor.heaps
    firsts = floor.firsts
    sizes = floor.sizes
    moment = NO_LIMIT
    for machine in range(len(plant.rules.ready)):
        queue = heaps[firsts[machine] :]
        while sizes[machine] and floor.is_taken[plant.routing.operation_of[queue[0, 1]]]:
            sizes[machine] = pop(queue, sizes[machine])
        if sizes[machine]:
            moment = min(moment, _working_from(plant, timing, machine, now))
    arrivals = heaps[firsts[-1] :]
    while sizes[-1] and arrivals[0, 0] <= moment:
        now = max(now, arrivals[0, 0])
        number = arrivals[0, 1]
        sizes[-1] = pop(arrivals, sizes[-1])
        for way in range(
            plant.routing.steps[number].first_way, plant.routing.steps[number].last_way
        ):
            machine = plant.routing.machine_of[way]
            sizes[machine] = push(heaps[firsts[machine] :], sizes[machine], rule.ranks[number], way)
            moment = min(moment, _working_from(plant, timing, machine, now))
    return moment


@inlined
def _most_urgent(plant: Plant, timing: Timing, rule: Rule, floor: _Floor, now: int) -> int:
    """Of the ways that could be taken now."""
    rules = plant.rules
    best = (np.inf, 0, 0.0, 0, NONE)
    for machine in range(len(rules.ready)):
        if not floor.sizes[machine] or _working_from(plant, timing, machine, now) > now:
            continue
        first = floor.firsts[machine]
        for row in range(first, first + min(floor.sizes[machine], rule.looked_at)):
            rank = floor.heaps[row, 0]
            way = floor.heaps[row, 1]
            number = plant.routing.operation_of[way]
            cost = plant.terms[way].cost
            change = changeover_between(plant.ways[timing.holds[machine].last], plant.ways[way])
            penalty = rule.penalties[number]
            penalty += rule.per_slack * max(rule.latest_starts[number] - now, 0)
            penalty += rule.per_changeover * rules.changeover_times[change]
            penalty += rule.per_cost * (cost + rules.changeover_costs[change])
            if not floor.is_taken[number] and penalty <= best[0]:
                found = penalty, rank, cost, plant.durations[way], way
                best = found if found < best else best
    return best[-1]


@inlined
def _working_from(plant: Plant, timing: Timing, machine: int, now: int) -> int:
    hold = timing.holds[machine]
    if max(hold.free, now) < hold.stops_at:
        return int(max(hold.free, now))
    return run_work(plant.rules, machine, hold.free, 0, now, 1)[0]


@inlined
def _first_free_way(plant: Plant, timing: Timing, number: int) -> int:
    step = plant.routing.steps[number]
    machine_of = plant.routing.machine_of
    best = step.first_way
    for way in range(step.first_way, step.last_way):
        if timing.holds[machine_of[way]].free < timing.holds[machine_of[best]].free:
            best = way
    return int(best)
