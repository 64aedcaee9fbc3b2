"""Runs ever wider beams: for the makespan, and on likely times for the cost."""

from collections.abc import Generator

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.pricing import Plan
from flowtrim.plans.textbook.network import pricing_work
from flowtrim.plans.textbook.timetable import makespan
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.lines.searches.beam import MOST_JOBS, beam_search, width_for
from flowtrim.solvers.lines.searches.iterated_greedy import improve
from flowtrim.solvers.lines.searches.likely_times import compressions_by_price, in_fine_ticks

_MAKESPAN_GROWTH = 0.3
_COST_GROWTH = 0.06
"""A beam's work, as a share of all before it. Likely times are a guess, so there many narrow beams
find more than a few wide ones."""
_BARRIERS = 0.002, 0.015
"""The range of the barrier's weight, for each job."""
_BLURS = 0.1, 0.8
"""The range of the blur in `compressions_by_price`."""
_MOST_OWN_TIMES = 0.7
"""The greatest share of the best plan's own times in the blend."""
_MOST_LEEWAY = 0.8
"""In mean operations: how much longer than the best sequence a new one may be on likely times."""
_PROMISING = 0.15
"""A beam's plan is improved if it is within so many mean operations' worth of the best."""
_HALF_TICK = 0.5
"""A deadline so far below a makespan rules it out, and keeps the next despite any rounding."""


def shorten(search: Search) -> Work:
    """Lower the makespan with everything compressed."""
    times = search.scaled.shortest
    tick = int(np.gcd.reduce(times, axis=None)) or 1
    while search.scaled.free_jobs <= MOST_JOBS:
        assert search.fastest
        deadline = search.fastest.compressed_makespan // tick - _HALF_TICK
        sequence = yield from _run(search, times // tick, deadline, _MAKESPAN_GROWTH)
        if sequence is not None:
            search.offer(sequence)


def lower_cost(search: Search) -> Work:
    """One beam after another, each from the best plan so far."""
    while search.scaled.free_jobs <= MOST_JOBS:
        assert search.best
        yield from resequence(search, search.best)


def resequence(search: Search, start: Plan) -> Work:
    """One beam, on a blend of this plan's times and the likely ones. A good result is improved."""
    scaled = search.scaled
    rng = search.rng
    best = search.best
    before = search.experience.beam_work
    assert best
    own = rng.uniform(0, _MOST_OWN_TIMES)
    likely = compressions_by_price(best, rng.uniform(*_BLURS))
    times = in_fine_ticks(scaled, own * start.compressions + (1 - own) * likely)
    deadline = min(makespan(times, each.sequence) for each in (start, best))
    deadline += rng.uniform(0, _MOST_LEEWAY) * times.mean()
    sequence = yield from _run(search, times, deadline, _COST_GROWTH)
    plan = None if sequence is None else search.offer(sequence)
    yield pricing_work(times.size)
    margin = _PROMISING * scaled.durations.mean() * (best.price or 0)
    if plan and plan.cost != best.cost and plan.cost <= best.cost + margin:
        left = search.experience.beam_work - before
        for work in improve(search, plan):
            yield work
            left -= work
            if left < 0:
                return


def _run(
    search: Search, times: Ints, deadline: float, growth: float
) -> Generator[float, None, Ints | None]:
    """One beam on `times`, whose work is the share `growth` of all beams' so far."""
    scaled = search.scaled
    experience = search.experience
    width = width_for(growth * experience.beam_work, scaled.free_jobs, scaled.machines)
    barrier = scaled.free_jobs * search.draw_between(*_BARRIERS)
    steps = beam_search(times, scaled.fixed, deadline, width, barrier)
    while True:
        try:
            work = next(steps)
        except StopIteration as end:
            sequence: Ints | None = end.value
            return sequence
        experience.beam_work += work
        yield work
