"""A list of routed operations as a plan: the table from which its network is built."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.machine_time import latest_start, run_work
from flowtrim.plans.operations import (
    NONE,
    PLANNED,
    Operations,
    begin_job,
    describe,
    end_job,
    follow_in_job,
    follow_on_machine,
)
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.terms import changeover_between, is_changed
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.rules import NEW, NO_LIMIT, Rules


class Listed(NamedTuple):
    operations: Operations
    """A row for each place."""
    precedences: Ints
    """As in `Extras`."""
    fixed_cost: float
    """What no arc carries: changeovers, machines and changes."""


@kernel
def listed_operations(plant: Plant, ways: Ints, placed: int) -> Listed:
    """Only the first operations, so many as are `placed`, are put on their machines."""
    rules = plant.rules
    routing = plant.routing
    operations = np.empty(len(ways), PLANNED)
    places = np.empty(len(ways), np.int64)
    holds = plant.opening.copy()
    last_on_machine = np.full(len(rules.ready), NONE)
    cost = 0.0
    for place, way in enumerate(ways):
        planned = operations[place]
        terms = plant.terms[way]
        number = routing.operation_of[way]
        places[number] = place
        describe(planned, routing.steps[number].job, terms, plant.durations[way], plant.limits[way])
        if place < placed:
            machine = planned.machine = routing.machine_of[way]
            planned.ready = rules.ready[machine]
            change = changeover_between(plant.terms[holds[machine].last], terms)
            time = rules.changeover_times[change]
            follow_on_machine(operations, last_on_machine[machine], place, time)
            cost += terms.cost + rules.changeover_costs[change]
            if is_changed(holds[machine].old_place, terms):
                cost += rules.change_cost
            if terms.old_place != NEW:
                holds[machine].old_place = terms.old_place
            holds[machine].last = way
            last_on_machine[machine] = place

    links = np.empty((len(routing.links), 2), np.int64)
    for number, step in enumerate(routing.steps):
        place = places[number]
        if step.is_first:
            begin_job(operations[place], rules.jobs[step.job])
        else:
            follow_in_job(
                operations, places[number - 1], place, plant.terms[ways[places[number - 1]]]
            )
            operations[place].overlaps = operations[place].wait < 0
        if step.is_last:
            end_job(operations[place], rules.jobs[step.job])
        for link in range(step.first_link, step.last_link):
            links[link, 0] = places[routing.links[link]]
            links[link, 1] = place
    return Listed(operations, links, cost)


@kernel
def latest_ends(rules: Rules, listed: Listed, lengths: Ints, completions: Ints) -> Ints:
    """For each place, the latest end with which every job is done by its completion.

    Every operation must come after those that it waits for, and the precedences must go by their
    later place. `lengths` are for each place.
    """
    operations, precedences, _ = listed
    starts = np.full(len(operations), NO_LIMIT)
    ends = np.full(len(operations), NO_LIMIT)
    is_settled = False
    while not is_settled:  # Only a greatest wait needs a second pass.
        link = len(precedences) - 1
        for place in range(len(operations) - 1, -1, -1):
            planned = operations[place]
            length = lengths[place]
            machine = planned.machine
            after = planned.job_after
            start = min(starts[place], planned.latest_start)
            end = ends[place]
            if after == NONE:
                end = min(end, completions[planned.job])
            else:
                start = min(start, starts[after])
                end = min(end, starts[after] - operations[after].wait, ends[after])
            if planned.machine_after != NONE:
                change = operations[planned.machine_after].changeover
                end = min(end, latest_start(rules, machine, starts[planned.machine_after], change))
            if length and start < end:  # Work must begin by then, and not only be due to.
                start = latest_start(rules, machine, start + 1, 1)
            starts[place] = min(start, latest_start(rules, machine, end, length))
            _, ends[place] = run_work(rules, machine, starts[place], 0, starts[place], length)
            while link >= 0 and precedences[link, 1] == place:
                ends[precedences[link, 0]] = min(ends[precedences[link, 0]], starts[place])
                link -= 1
        is_settled = True
        for place, planned in enumerate(operations):
            if planned.max_wait < NO_LIMIT:
                latest = ends[planned.job_before] + planned.max_wait
                if starts[place] > latest:
                    starts[place] = latest
                    ends[place] = latest + lengths[place]
                    is_settled = False
    return ends
