"""Anneals a long book with dates as a whole, in sweeps from its start to its end.

There a job meets only those near it in time. A sweep visits each stretch in turn, so what one gains
is passed on to the next at once, and its work is linear in the jobs. A run of sweeps cools slowly,
which finds far better plans than many quick ones. Each run is several times as long as the last.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from flowtrim.model.features import Features
from flowtrim.plans.choices.pricing import order_pricer
from flowtrim.plans.pricing import Plan
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import Search
from flowtrim.solvers.order_books.searches.dispatching import LONG_BOOK
from flowtrim.solvers.order_books.searches.rounds import (
    MISSED_DEADLINE,
    Moves,
    PricedPlan,
    annealer_of,
    found_by,
    price,
    tick_prices,
)
from flowtrim.solvers.order_books.searches.stretches import (
    EDGE,
    Annealer,
    Stretch,
    Worth,
)

_FIRST_MOVES = 200
"""For each job in the first sweep, which accepts nothing worse."""
_FIRST_PRICE = 8.0
"""Of the time of all machines together there, as a multiple of the typical price of a tick."""
_MOVES_A_SWEEP = 8
"""For each job, times the root of the moves that it gets in the run."""
_HOTTEST, _COLDEST = 0.8, 0.2
"""A run's first and last temperature, as shares of what a typical operation costs."""
_PATIENT_MOVES = 5000
_HASTE_POWER = 0.25
"""A run with fewer moves for each job is cooler by their ratio to this power, since it could not
repair what heat undoes."""
_MISSED_STEP, _MET_STEP = 3.0, 0.8
"""The factor on the charge for a missed deadline after a sweep that misses one, and otherwise."""
_QUENCHES = 4
"""The most sweeps at a run's end that accept nothing worse, until one keeps the deadlines."""
_SHORTEST_STEP, _LONGEST_STEP = 7, 16
"""A sweep goes on by so many jobs, and twice as many may change places."""
_CAMPAIGN = 2
"""The factor on the longest step with changeovers, where whole runs of a family must move."""
_FOLLOWING = 10
"""The jobs after those that are placed too, before prices stand in for the rest."""
_ROUND_MOVES = 20_000
"""Some 10 ms."""


def is_swept(scaled: ScaledInstance) -> bool:
    has_dates = bool(scaled.features & (Features.TARDINESS | Features.RELEASE_TIMES))
    return has_dates and scaled.free_jobs > LONG_BOOK


def first_sweep(search: Search, plan: Plan) -> Plan | None:
    """Offer a far better plan, with one price for all machine time in place of the network's.

    None if its sequence cannot meet the deadlines.
    """
    scaled = search.scaled
    ticks = tick_prices(scaled)
    annealer = annealer_of(search, plan, ticks)
    worth = Worth(
        ends=np.zeros(scaled.machines, np.int64),
        machines=np.full(scaled.machines, _FIRST_PRICE * ticks.typical / scaled.machines),
        finish=0.0,
        typical=0.0,
        missed_deadline=ticks.dearest * scaled.jobs,
    )
    for _ in _sweep(annealer, lambda _: worth, 0.0, _FIRST_MOVES):
        pass
    sequence, compressions = found_by(annealer)
    pricer = order_pricer(scaled, sequence, compressions)
    if found := pricer.plan_with(compressions, search.deadline):
        search.take(found)  # In case the clock stops the network.
    return price(search, sequence, compressions, math.inf)


def cool(search: Search, moves: int) -> Moves:
    """One run from the best plan, with so many moves for each job."""
    assert search.best
    ticks = tick_prices(search.scaled)
    priced = PricedPlan(search, search.best, ticks)
    annealer = annealer_of(search, priced.plan, ticks)
    each = int(_MOVES_A_SWEEP * math.sqrt(moves))
    haste = min(moves / _PATIENT_MOVES, 1) ** _HASTE_POWER
    temperatures = haste * np.geomspace(_HOTTEST, _COLDEST, moves // each)
    missed = MISSED_DEADLINE
    unpriced = 0
    for temperature in [*temperatures.tolist(), *[0.0] * _QUENCHES]:
        worth_after = partial(priced.worth_after, missed_share=missed)
        yield from _sweep(annealer, worth_after, temperature, each)
        unpriced += each * search.scaled.free_jobs
        if temperature and unpriced < priced.pricing_moves:
            continue
        unpriced = 0
        plan = price(search, *found_by(annealer), math.inf)
        yield priced.pricing_moves
        if plan is None:
            missed *= _MISSED_STEP
        elif temperature:
            missed = max(missed * _MET_STEP, MISSED_DEADLINE)
            priced = PricedPlan(search, plan, ticks)
            annealer = annealer_of(search, plan, ticks)
        else:
            return


def _sweep(
    annealer: Annealer, worth_after: Callable[[Stretch], Worth], temperature: float, moves: int
) -> Moves:
    """With so many moves for each job."""
    scaled = annealer.search.scaled
    longest = _LONGEST_STEP * (_CAMPAIGN if Features.CHANGEOVERS in scaled.features else 1)
    step = int(annealer.search.draw_between(_SHORTEST_STEP, longest))
    done = 0
    start = scaled.fixed - int(annealer.search.rng.integers(step))
    for place in range(start, scaled.jobs - 2, step):
        first = max(place, scaled.fixed)
        last = min(place + 2 * step, scaled.jobs)
        stretch = Stretch(max(first - EDGE, 0), first, last, min(last + _FOLLOWING, scaled.jobs))
        annealer.visit(stretch, worth_after(stretch), temperature, moves * step)
        done += moves * step
        if done >= _ROUND_MOVES:
            yield done
            done = 0
