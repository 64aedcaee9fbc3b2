"""Iterated greedy: take a few jobs out, put them back at their best places, accept or not.

This is the method of Ruiz and Stützle (EJOR 177, 2007). A worse result is accepted by chance, at
a constant temperature. To lower the cost, jobs are placed on guessed times, and the network then
prices the sequence.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.pricing import Plan
from flowtrim.plans.textbook.network import pricing_work
from flowtrim.plans.textbook.timetable import makespan
from flowtrim.search.insertion import rebuild
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.lines.searches.likely_times import compressions_by_flow, in_fine_ticks, priced

_MAKESPAN_HEAT = 0.04
"""The temperature of the search for a makespan, as a part of the mean operation's time."""
_COST_HEAT = 0.02
"""The same for the search for a cost, in which time counts at its present price."""
_RENEWAL = 0.1
"""How far each accepted plan moves the estimate of what is likely to be compressed."""
_FEWEST_REMOVED = 2
_MOST_REMOVED = 4
"""Jobs taken out in a round: enough to leave a local optimum, few enough to keep the rest."""
_START_WORK = 15.0
_MOVE_WORK = 0.008
_MOST_WORK = 30_000.0
"""Microseconds for rebuilding a sequence: at least, for each job and operation, and at most."""


def shorten(search: Search) -> Work:
    """Lower the makespan with everything compressed."""
    times = search.scaled.shortest
    seen = None
    temperature = _MAKESPAN_HEAT * float(times.mean())
    while True:
        assert search.fastest
        if search.fastest is not seen:  # Another method has found it.
            current = search.fastest.sequence
            span = search.fastest.compressed_makespan
        sequence, new_span = _rebuild(search, times, current)
        if new_span - span <= temperature * search.rng.exponential():
            current = sequence
            span = new_span
        if new_span < search.fastest.compressed_makespan:
            search.offer(sequence)
        seen = search.fastest
        yield rebuild_work(times)


def lower_cost(search: Search) -> Work:
    """From the best plan, and anew from each better one that another method finds."""
    while True:
        assert search.best
        for work in improve(search, search.best):
            seen = search.best
            yield work
            if search.best is not seen:
                break


def improve(search: Search, start: Plan) -> Work:
    """From `start`, rebuild on a blend of a plan's own and the likely times, and price that."""
    scaled = search.scaled
    rng = search.rng
    shortest = scaled.shortest
    current = priced(search, start)
    likely = compressions_by_flow(current)
    while True:
        share = rng.random()
        work = rebuild_work(shortest)
        times = in_fine_ticks(scaled, share * current.compressions + (1 - share) * likely)
        sequence, _ = _rebuild(search, times, current.sequence)
        if makespan(shortest, sequence) > search.deadline:
            sequence, _ = _rebuild(search, shortest, current.sequence)
            work *= 2
        if not np.array_equal(sequence, current.sequence):
            plan = search.offer(sequence)
            work = work + pricing_work(shortest.size)
            temperature = _COST_HEAT * float(shortest.mean()) * (current.price or 1)
            if plan and plan.cost - current.cost <= temperature * rng.exponential():
                current = plan
                likely += _RENEWAL * (compressions_by_flow(plan) - likely)
        yield work


def _rebuild(search: Search, times: Ints, sequence: Ints) -> tuple[Ints, int]:
    removed = int(search.rng.integers(_FEWEST_REMOVED, _MOST_REMOVED + 1))
    return rebuild(times, sequence, search.scaled.fixed, removed, search.draw_seed())


def rebuild_work(times: Ints) -> float:
    """About how many microseconds a rebuilding takes, for a table of jobs x machines."""
    return min(_START_WORK + _MOVE_WORK * len(times) * times.size, _MOST_WORK)
