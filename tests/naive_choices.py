"""Slow, obvious answers for books with modes or stops, whose numbers are small and whole.

Every sequence is tried with every mode and every whole compression, and walked from one stop to
the next. Nothing here is shared with the solver.
"""

from itertools import pairwise, product
from typing import NamedTuple

from tests import naive_orders as naive
from tests.naive import orders as sequences


class Outcome(NamedTuple):
    sequence: tuple
    cost: float
    makespan: float
    shortfall: float
    bought: bool


def ways(shop, job, machine):
    """The length and the cost of each way to run an operation, as it is first."""
    duration = shop.durations[job, machine]
    cuts = range(int(shop.max_compressions[job, machine]) + 1)
    plain = [(duration - cut, naive.compression_cost(shop, job, machine, cut)) for cut in cuts]
    return plain + [(mode.duration, mode.cost) for mode in shop.modes[job][machine]]


def resumption(shop, machine, moment):
    """The first moment from this one on at which the machine can work."""
    while ends := [stop.end for stop in shop.stops[machine] if stop.start <= moment < stop.end]:
        moment = max(ends)
    return moment


def work(shop, machine, moment, length):
    """When so much work is done."""
    while length:
        moment = resumption(shop, machine, moment)
        next_stops = (stop.start for stop in shop.stops[machine] if stop.start > moment)
        worked = min([length, *(start - moment for start in next_stops)])
        moment, length = moment + worked, length - worked
    return moment


def ends_of(shop, sequence, lengths):
    """Each operation's earliest end: starts are put off until no rule is broken."""
    machines = range(len(shop.machine_names))
    before = {
        (job, machine): (previous, time)
        for machine in machines
        for previous, job, time, _ in naive.queue(shop, sequence, machine)
    }
    ends = {}
    for job in sequence:
        route, starts, settled = naive.route(shop, job), {}, None
        for machine in route:
            previous, time = before[job, machine]
            free = shop.ready_times[machine] if previous is None else ends[previous, machine]
            starts[machine] = max(work(shop, machine, free, time), shop.release_times[job])
        while starts != settled:
            settled = dict(starts)
            for machine in route:
                start = starts[machine]
                if resumption(shop, machine, start - 1) > start:
                    start = resumption(shop, machine, start)
                ends[job, machine] = work(shop, machine, start, lengths[job, machine])
            for machine, following in pairwise(route):
                arrival = ends[job, machine] + shop.min_waits[job, machine]
                starts[following] = max(starts[following], arrival)
                soonest = starts[following] - shop.max_waits[job, machine] - lengths[job, machine]
                starts[machine] = max(starts[machine], soonest)
    return ends


def outcomes(shop, prefix=()):
    operations = [(job, k) for job in range(len(shop.job_ids)) for k in naive.route(shop, job)]
    found = []
    for sequence in sequences(shop, prefix):
        changeovers = naive.changeover_cost(shop, sequence)
        for chosen in product(*(ways(shop, *operation) for operation in operations)):
            lengths = {at: length for at, (length, _) in zip(operations, chosen, strict=True)}
            ends = ends_of(shop, sequence, lengths)
            done = {job: ends[job, naive.route(shop, job)[-1]] for job in sequence}
            late = sum(shop.tardiness_costs[j] * max(done[j] - shop.due_times[j], 0) for j in done)
            found.append(
                Outcome(
                    tuple(sequence),
                    changeovers + late + sum(cost for _, cost in chosen),
                    max(done.values()),
                    sum(max(done[job] - shop.deadlines[job], 0) for job in done),
                    any(length != shop.durations[at] for at, length in lengths.items()),
                )
            )
    return found


def least_cost(found, deadline):
    costs = (each.cost for each in found if each.makespan <= deadline and not each.shortfall)
    return min(costs, default=None)


def earliest_finish(found, budget):
    """Among whole compressions: a budget may also buy a part of a unit."""
    finishes = (each.makespan for each in found if each.cost <= budget and not each.shortfall)
    return min(finishes, default=None)
