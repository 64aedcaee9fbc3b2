"""Simulated annealing on a list of routed operations, with their machines and times.

A worse plan is accepted with a chance that falls with the temperature (Kirkpatrick, Gelatt and
Vecchi 1983). The most that a move may add is drawn before it is priced, so pricing can stop early.
A long list is swept from start to end, one stretch at a time, so a move takes as long at any size.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import Timing, time_again
from flowtrim.runtime.compiling import kernel, subkernel
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.solvers.routes.searches.delays import Delays, price_delays
from flowtrim.solvers.routes.searches.moves import change_time, exchange_machines, move_jobs
from flowtrim.solvers.routes.searches.record import (
    LAST,
    Record,
    Stretch,
    copy_places,
    retime,
    settle,
)

_EXCHANGE_SHARE = 0.08
"""Of the moves, those in which two machines exchange their work."""
_EFFORT = 200
"""How often an operation may be timed again for greatest waits, on average."""


class Chain(NamedTuple):
    """The annealing's state. Between its calls the timings are equal, and of a workable list."""

    kept: Timing
    trial: Timing
    spare: Timing
    delays: Delays


class Visit(NamedTuple):
    """One stay in a stretch."""

    stretch: Stretch
    moves: int
    time_share: float
    """Of them, those that change a time."""
    temperature: float
    finish_price: float
    idle_price: float
    """As in `Record`."""


@kernel
def anneal(plant: Plant, chain: Chain, visit: Visit, seed: int) -> float:
    """Overwrites the chain, and leaves its list sorted by start. Returns what that costs."""
    kept, trial, spare, delays = chain
    count = len(kept.order)
    price_delays(plant, kept, visit.finish_price, delays)
    finishes = np.zeros(2, np.int64)
    for timed in kept.timed:
        finishes[0] = max(finishes[0], timed.end)
    touched = np.array([NO_LIMIT, 0])
    prices = visit.finish_price, visit.idle_price
    record = Record(kept, trial, delays, visit.stretch, *prices, touched, finishes)
    try_moves(plant, record, visit, seed)
    # Only true starts sort into a workable order, and those after the stretch are out of date.
    cost = time_again(plant, trial, _EFFORT * count)
    if cost < np.inf:
        _sort_by_start(trial)
        cost = time_again(plant, trial, _EFFORT * count)
    if cost == np.inf:  # A greatest wait reached beyond the stretch.
        copy_places(spare, trial, 0, count)
        cost = time_again(plant, trial, NO_LIMIT)
    copy_places(trial, kept, 0, count)
    copy_places(trial, spare, 0, count)
    return cost


@kernel
def try_moves(plant: Plant, record: Record, visit: Visit, seed: int) -> None:
    """Overwrites the record's timings, up to the end of its stretch."""
    np.random.seed(seed)
    for _ in range(visit.moves):
        allowed = visit.temperature * np.random.standard_exponential()
        kind = np.random.random()
        if kind < visit.time_share:
            change_time(plant, record)
        elif kind > 1 - _EXCHANGE_SHARE:
            exchange_machines(plant, record)
        else:
            move_jobs(plant, record)
        if record.touched[LAST]:
            added = retime(plant, record, allowed)
            settle(record, added <= allowed)


@subkernel
def _sort_by_start(timing: Timing) -> None:
    """No machine's order changes, but neighbours in time become neighbours in the list."""
    order = timing.order
    timed = timing.timed
    for place in range(1, len(order)):
        number = order[place]
        while place and timed[order[place - 1]].start > timed[number].start:
            order[place] = order[place - 1]
            timed[order[place]].place = place
            place -= 1
        order[place] = number
        timed[number].place = place
