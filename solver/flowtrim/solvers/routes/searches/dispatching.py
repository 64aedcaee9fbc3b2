"""Makes a list of operations from an order of whole jobs.

Jobs enter the shop in that order. Their later operations are taken as they arrive, or sooner, and
each goes to the machine where it ends first or costs least. For a hybrid flow shop this is the
usual first-in, first-out decoding (Ruiz and Vazquez-Rodriguez 2010).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.machine_time import run_work
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.resources import resources_free
from flowtrim.plans.routes.timetable import Timing, arrival_of, go_back, put_in_list, time_through
from flowtrim.plans.terms import changeover_between, compression_cost
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.heap import pop, push
from flowtrim.solvers.routes.searches.gates import Gates

MANNER = np.dtype(
    [
        # From 0, where each job is placed whole, to 1, where operations go as they arrive.
        ("patience", np.float64),
        # What a tick in an operation's end counts, when its machine is chosen.
        ("haste", np.float64),
    ]
)
_EFFORT = 50
"""How often an operation may be timed again for greatest waits, on average."""


class Policy(NamedTuple):
    jobs: Ints
    """In the order in which they enter."""
    manner: NDArray[Any]
    """One `MANNER` record."""
    machine_prices: Floats
    """What a tick of each machine's time is worth. Compression that costs less is bought."""
    lengths: Ints
    costs: Floats
    """For each way, at those prices."""


class Dispatcher(NamedTuple):
    gates: Gates
    timing: Timing
    """The last list made."""
    waiting: Ints
    entries: Ints
    """When each job entered."""
    heap: Ints


def dispatcher_for(gates: Gates, timing: Timing) -> Dispatcher:
    jobs = len(gates.first_open)
    heap = np.zeros((jobs + 1, 2), np.int64)
    return Dispatcher(gates, timing, gates.waiting.copy(), np.zeros(jobs, np.int64), heap)


def policy_for(plant: Plant, jobs: Ints, patience: float, price: float) -> Policy:
    """With one `price` for a tick of any machine's time, and for a tick in any end."""
    policy = Policy(
        jobs=jobs.copy(),
        manner=np.array([(patience, price)], MANNER),
        machine_prices=np.full(len(plant.rules.ready), float(price)),
        lengths=plant.durations.copy(),
        costs=np.zeros(len(plant.durations)),
    )
    buy_compression(plant, policy)
    return policy


@kernel
def buy_compression(plant: Plant, policy: Policy) -> None:
    """Overwrites the policy's lengths and costs with those that its prices call for."""
    rules = plant.rules
    for way, machine in enumerate(plant.routing.machine_of):
        terms = plant.terms[way]
        price = policy.machine_prices[machine]
        taken = plant.limits[way]
        unit_cost = 0
        for step in range(terms.first_step, terms.last_step):
            unit_cost += rules.steps[step, 1]
            if unit_cost > price:
                taken = min(taken, rules.steps[step, 0])
        least = np.inf
        for mode in rules.modes[terms.first_mode : terms.last_mode]:
            if mode.cost - price * mode.compression <= least:
                least = mode.cost - price * mode.compression
                taken = mode.compression
        policy.lengths[way] = plant.durations[way] - taken
        policy.costs[way] = terms.cost + compression_cost(rules, terms, taken)


@kernel
def dispatch(plant: Plant, dispatcher: Dispatcher, policy: Policy, allowed: float) -> float:
    """Overwrites the dispatcher's timing with the policy's list, and returns what that costs.

    It ends early, with the list unfinished, once that is more than `allowed`.
    """
    gates, timing, waiting, entries, heap = dispatcher
    steps = plant.routing.steps
    for number in range(len(steps)):
        waiting[number] = gates.waiting[number]
    timing.effort[0] = _EFFORT * len(steps)
    place = go_back(timing, 0)
    size = entered = 0
    entry = -NO_LIMIT
    cost = 0.0
    while place < len(steps) and not cost > allowed:
        is_entering = False
        if place < len(gates.frozen):
            way = gates.frozen[place]
        elif entered < len(policy.jobs) and (size == 0 or entry < heap[0, 0]):
            job = policy.jobs[entered]
            entered += 1
            entries[job] = entry
            if gates.first_open[job] == plant.routing.first_steps[job + 1]:
                continue
            waiting[gates.first_open[job]] -= 1
            if waiting[gates.first_open[job]]:
                continue
            way = _best_way(plant, timing, policy, gates.first_open[job])
            is_entering = True
        else:
            way = _best_way(plant, timing, policy, heap[0, 1])
            size = pop(heap, size)
        put_in_list(plant, timing, place, way, policy.lengths[way])
        cost += time_through(plant, timing, place)
        number = timing.order[place]
        if is_entering:
            entry = entries[steps[number].job] = max(entry, timing.timed[number].start)
        if place >= len(gates.frozen):
            size = _release_after(plant, dispatcher, policy, number, size)
        place += 1
    return np.inf if np.isnan(cost) else cost


@inlined
def _release_after(
    plant: Plant, dispatcher: Dispatcher, policy: Policy, number: int, size: int
) -> int:
    """Queue what waited only for this operation. Returns the heap's new size."""
    routing = plant.routing
    waiting = dispatcher.waiting
    timed = dispatcher.timing.timed[number]
    step = routing.steps[number]
    terms = plant.terms[timed.way]
    if step.is_last:
        for link in range(routing.first_followers[step.job], routing.first_followers[step.job + 1]):
            gate = dispatcher.gates.gate_of[routing.followers[link]]
            waiting[gate] -= 1
            if waiting[gate] == 0:
                size = push(dispatcher.heap, size, timed.end, gate)
        return size
    waiting[number + 1] -= 1
    if waiting[number + 1]:
        return size
    key = -NO_LIMIT
    if terms.max_wait == NO_LIMIT:
        entry = max(dispatcher.entries[step.job], 0)
        key = entry + int(policy.manner[0].patience * (timed.end + terms.min_wait - entry))
    return push(dispatcher.heap, size, key, number + 1)


@inlined
def _best_way(plant: Plant, timing: Timing, policy: Policy, number: int) -> int:
    rules = plant.rules
    step = plant.routing.steps[number]
    if step.last_way == step.first_way + 1:
        return int(step.first_way)
    arrival = max(arrival_of(plant, timing, number), resources_free(plant, timing.holds, number))
    best = step.first_way
    least = np.inf
    for way in range(step.first_way, step.last_way):
        machine = plant.ways[way].machine
        hold = timing.holds[machine]
        change = changeover_between(plant.ways[hold.last], plant.ways[way])
        set_up = rules.changeover_times[change]
        length = policy.lengths[way]
        end = max(hold.free + set_up, arrival) + length
        if end >= hold.stops_at:
            _, end = run_work(rules, machine, hold.free, set_up, arrival, length)
        cost = policy.costs[way] + rules.changeover_costs[change]
        cost += policy.manner[0].haste * (end - arrival)
        cost += policy.machine_prices[machine] * (set_up + length)
        if cost < least:
            least = cost
            best = way
    return int(best)
