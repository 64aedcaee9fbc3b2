"""The search for an order book's cheapest plan.

Each round anneals a stretch, and its plan is kept if it is not much dearer than the last, as in
iterated local search (Lourenco, Martin and Stuetzle 2003). In a long book with dates such rounds
take turns with runs of sweeps.
"""

import math
from collections.abc import Generator

import numpy as np

from flowtrim.model.features import CHOICES
from flowtrim.plans.pricing import Plan
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.order_books.searches.deadlines import meet_deadlines
from flowtrim.solvers.order_books.searches.rounds import (
    Moves,
    PricedPlan,
    annealer_of,
    found_by,
    price,
    tick_prices,
)
from flowtrim.solvers.order_books.searches.stretches import Annealer, draw_stretch, style_for
from flowtrim.solvers.order_books.searches.sweeps import cool, is_swept

_FOCUS = 0.3
"""The share of the stretches that are drawn where the cost is. The others are drawn evenly."""
_PRICING_WORK = 1000
"""The stretches that are priced together have at most the square of the operations over this many
moves."""
_FIRST_RUN, _GROWTH, _LONGEST_RUN = 300, 3, 75_000
"""The moves for each job in the first run of sweeps, the factor on them, and their limit."""
_LITTLE, _MUCH = 0.1, 3
"""The stretches' turn as a share of the run before it: while they gain less for their work than
sweeps, and otherwise."""


def find_plans(search: Search) -> Rounds:
    """Meet the deadlines, and then lower the cost, for as long as the caller asks."""
    yield from meet_deadlines(search)
    for _ in _in_turns(search) if is_swept(search.scaled) else _anneal_stretches(search):
        yield


def _in_turns(search: Search) -> Moves:
    stretches = _anneal_stretches(search)
    moves = _FIRST_RUN
    stretches_gain = 0.0
    while True:
        work, sweeps_gain = yield from _turn(search, cool(search, moves), math.inf)
        share = _LITTLE if stretches_gain < sweeps_gain else _MUCH
        _, stretches_gain = yield from _turn(search, stretches, share * work)
        moves = min(_GROWTH * moves, _LONGEST_RUN)


def _turn(search: Search, rounds: Moves, most: float) -> Generator[int, None, tuple[int, float]]:
    """These rounds, until their work passes `most`. Returns that work, and the gain for a move."""
    assert search.best
    cost = search.best.cost
    work = 0
    for moves in rounds:
        yield moves
        work += moves
        if work > most:
            break
    return work, (cost - search.best.cost) / work


def _anneal_stretches(search: Search) -> Moves:
    assert search.best
    scaled = search.scaled
    ticks = tick_prices(scaled)
    current = search.offer_pricer(search.best.pricer)
    seen = search.best
    priced = None
    while True:
        if search.best is not seen:  # Another method has found it.
            current = search.best
        assert current
        if priced is None or priced.plan is not current:
            priced = PricedPlan(search, current, ticks)
        annealer = annealer_of(search, current, ticks)
        moves = yield from _until_worth_pricing(annealer, priced)
        tolerance = style_for(scaled).tolerance * annealer.heat
        cutoff = current.cost + tolerance * search.rng.exponential()
        if _is_new(annealer, current):
            plan = price(search, *found_by(annealer), cutoff)
            if plan and plan.cost <= cutoff:
                current = plan
        seen = search.best
        yield moves + priced.pricing_moves


def _until_worth_pricing(annealer: Annealer, priced: PricedPlan) -> Generator[int, None, int]:
    """Anneal stretches. The moves of the last one are returned, and not yielded."""
    search = annealer.search
    rng = search.rng
    left = search.scaled.durations.size**2 // _PRICING_WORK
    if is_swept(search.scaled):
        left = min(left, priced.pricing_moves)
    while True:
        dear_place = int(np.searchsorted(priced.spent, rng.random() * priced.spent[-1]))
        stretch = draw_stretch(search, dear_place if rng.random() < _FOCUS else None)
        moves = annealer.anneal(stretch, priced.worth_after(stretch))
        left -= moves
        if left < 0:
            return moves
        yield moves


def _is_new(annealer: Annealer, plan: Plan) -> bool:
    if not np.array_equal(annealer.sequence, plan.sequence):
        return True
    has_choices = bool(annealer.search.scaled.features & CHOICES)
    return has_choices and not np.array_equal(annealer.times.shortest, plan.times)
