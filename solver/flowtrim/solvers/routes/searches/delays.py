"""What a delay at any point of a timetable costs the work after it.

Each late job passes its price back along the path that makes it late. For fixed times the cost is
convex in the delays, so these prices say what a change adds at least, without timing the rest.
They are averaged over the last few timetables, since annealing keeps changing the paths.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats
from flowtrim.plans.machine_time import run_work
from flowtrim.plans.operations import NONE
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import Timing, arrival_of, is_saved_place
from flowtrim.runtime.compiling import inlined, subkernel

_NEWEST = 0.4
"""The weight of the newest timetable."""
_PASSED_ON = 0.5
"""Of a resource's price, the share that each holder takes on. Who hands it over is not known."""


class Delays(NamedTuple):
    of_jobs: Floats
    """For each operation: the price of its end to its job's next, or to those that await it."""
    of_holds: Floats
    """For each entry of a timing's `saved`: the price of its being free."""


def no_delays(timing: Timing) -> Delays:
    return Delays(np.zeros(len(timing.order)), np.zeros(timing.saved.shape))


@subkernel
def price_delays(plant: Plant, timing: Timing, finish_price: float, delays: Delays) -> None:
    """Take a timetable into the averages. `finish_price` is that of its last end."""
    routing = plant.routing
    timed = timing.timed
    of_jobs = np.zeros(len(timed))
    of_holds = np.zeros(len(timing.holds))
    before = np.empty(len(timed), np.int64)
    last_on_machine = np.full(len(plant.rules.ready), NONE)
    finishing = timing.order[-1]
    for number in timing.order:
        before[number] = last_on_machine[routing.machine_of[timed[number].way]]
        last_on_machine[routing.machine_of[timed[number].way]] = number
        if timed[number].end >= timed[finishing].end:
            finishing = number
    for place in range(len(timed) - 1, -1, -1):
        number = timing.order[place]
        machine = routing.machine_of[timed[number].way]
        price = of_jobs[number] + of_holds[machine] + _own_price(plant, timing, number)
        price += _take_from_resources(plant, of_holds, number)
        if number == finishing:
            price += finish_price
        of_holds[machine] = 0.0
        _pass_back(plant, timing, number, before[number], price, Delays(of_jobs, of_holds))
        delays.of_jobs[number] += _NEWEST * (of_jobs[number] - delays.of_jobs[number])
        if is_saved_place(timing, place):
            averages = delays.of_holds[place >> timing.shift]
            for row, newest in enumerate(of_holds):
                averages[row] += _NEWEST * (newest - averages[row])


@inlined
def _own_price(plant: Plant, timing: Timing, number: int) -> float:
    step = plant.routing.steps[number]
    end = timing.timed[number].end
    dates = plant.rules.jobs[step.job]
    price = 0.0
    if step.is_last and end > dates.due:
        price += dates.tardiness_cost
    if step.is_last and end > dates.soft_deadline:
        price += dates.shortfall_cost
    if step.is_last and end > dates.deadline:
        price += timing.missed_price
    return price


@inlined
def _take_from_resources(plant: Plant, of_holds: Floats, number: int) -> float:
    step = plant.routing.steps[number]
    taken = 0.0
    for resource in plant.routing.needs[step.first_need : step.last_need, 0]:
        for part in range(plant.first_parts[resource], plant.first_parts[resource + 1]):
            taken += _PASSED_ON * of_holds[part]
            of_holds[part] *= 1 - _PASSED_ON
    return taken


@inlined
def _pass_back(
    plant: Plant, timing: Timing, number: int, before: int, price: float, prices: Delays
) -> None:
    """To whatever sets the operation's start: its job, a link, its machine or else a resource."""
    rules = plant.rules
    step = plant.routing.steps[number]
    timed = timing.timed[number]
    machine = plant.routing.machine_of[timed.way]
    free = rules.ready[machine] if before == NONE else timing.timed[before].end
    set_up, _ = run_work(rules, machine, free, rules.changeover_times[timed.changeover], free, 0)
    arrival = arrival_of(plant, timing, number)
    if step.last_need > step.first_need and timed.start > max(arrival, set_up):
        resource = plant.routing.needs[step.first_need, 0]
        first = plant.first_parts[resource]
        last = plant.first_parts[resource + 1]
        for part in range(first, last):
            prices.of_holds[part] += price / (last - first)
    elif set_up >= timed.start or (set_up > arrival and len(rules.stops)):
        prices.of_holds[machine] = price
    else:
        for link in plant.routing.links[step.first_link : step.last_link]:
            if timing.timed[link].end == arrival:
                prices.of_jobs[link] += price
                return
        if not step.is_first:
            prices.of_jobs[number - 1] += price
