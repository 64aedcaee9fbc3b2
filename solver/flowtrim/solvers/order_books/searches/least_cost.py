"""The search for an order book's cheapest plan: anneal a stretch, then price the result exactly.

Annealing moves jobs and guesses at their times. The network then finds the best times for the new
sequence, and the prices that the next stretch needs. A round's plan is kept if it is not much
dearer than the last, as in iterated local search (Lourenco, Martin and Stuetzle 2003).
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import CHOICES
from flowtrim.plans.choices.pricing import ChoicePricer
from flowtrim.plans.order_books.pricing import OrderPricer, Prices
from flowtrim.plans.pricing import Plan
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.order_books.searches.deadlines import meet_deadlines
from flowtrim.solvers.order_books.searches.record import Times
from flowtrim.solvers.order_books.searches.stretches import (
    TIME_SHARE,
    Annealer,
    Worth,
    draw_stretch,
    style_for,
)

_FOCUS = 0.3
"""The share of the stretches that are drawn where the cost is. The others are drawn evenly."""
_DIVE_OPERATIONS = 100
"""Up to this size each round ends with a dive through the choices; above, ever fewer do."""
_MISSED_DEADLINE = 0.4
"""The charge for a tick after a deadline, as a share of the most that a tick could cost. A higher
one keeps the search from passing through plans that miss a deadline."""
_PRICING_WORK = 1000
"""Pricing takes about as long as the square of the operations over this many moves. In a large
book it therefore waits for several stretches."""


class TickPrices(NamedTuple):
    """What a tick costs in tardiness; without that, in compression, or else in changeovers."""

    typical: float
    dearest: float


class _Priced(NamedTuple):
    """A plan, with what its stretches need to know."""

    plan: Plan
    ends: Ints
    prices: Prices
    spent: Floats
    """On the jobs up to each place."""


def find_plans(search: Search) -> Rounds:
    """Meet the deadlines, and then lower the cost, for as long as the caller asks."""
    yield from meet_deadlines(search)
    assert search.best
    scaled = search.scaled
    ticks = tick_prices(scaled)
    changeover = scaled.order_rules.changeover_costs.mean()
    heat = float(scaled.durations.mean() * ticks.typical + changeover) or 1.0
    current = search.offer_pricer(search.best.pricer)
    seen = search.best
    priced = None
    while True:
        if search.best is not seen:  # Another method has found it.
            current = search.best
        assert current
        if priced is None or priced.plan is not current:
            priced = _with_prices(search, current)
        sequence, compressions = _anneal_stretches(search, priced, ticks, heat)
        cutoff = current.cost + style_for(scaled).tolerance * heat * search.rng.exponential()
        plan = _price(search, current, sequence, compressions, cutoff)
        if plan and plan.cost <= cutoff:
            current = plan
        seen = search.best
        yield


def tick_prices(scaled: ScaledInstance) -> TickPrices:
    rules = scaled.order_rules
    modes = rules.modes[rules.modes["cost"] > 0]
    tardiness = rules.jobs["tardiness_cost"][rules.jobs["tardiness_cost"] > 0]
    shortening = np.append(rules.steps[:, 1], modes["cost"] / modes["compression"])
    usual = tardiness if tardiness.size else shortening
    if usual.size:
        return TickPrices(float(usual.mean()), float(max(usual.max(), shortening.max(initial=0))))
    price = float(rules.changeover_costs.mean() / max(scaled.durations.mean(), 1)) or 1.0
    return TickPrices(price, price)


def _with_prices(search: Search, plan: Plan) -> _Priced:
    pricer = plan.pricer
    assert isinstance(pricer, OrderPricer)
    return _Priced(
        plan,
        pricer.times_with(plan.compressions).ends,
        pricer.prices(plan, search.clock),
        pricer.job_costs(plan.compressions).sum(axis=0).cumsum(),
    )


def _anneal_stretches(
    search: Search, priced: _Priced, ticks: TickPrices, heat: float
) -> tuple[Ints, Ints]:
    """A new sequence and its compressions, after about as much work as pricing them will take."""
    scaled = search.scaled
    rng = search.rng
    plan, ends, prices, spent = priced
    lengths = plan.times
    annealer = Annealer(
        search,
        scaled.order_rules,
        plan.sequence.copy(),
        Times(lengths, lengths, scaled.durations, scaled.limits),
        heat,
        time_share=TIME_SHARE if scaled.limits.any() else 0.0,
    )
    moves = 0
    while moves <= scaled.durations.size**2 // _PRICING_WORK:
        dear_place = int(np.searchsorted(spent, rng.random() * spent[-1]))
        stretch = draw_stretch(search, dear_place if rng.random() < _FOCUS else None)
        busiest = prices.machines[stretch.first : stretch.last].sum(axis=1).max()
        worth = Worth(
            machines=prices.machines[stretch.last],
            finish=prices.finish,
            typical=ticks.typical,
            missed_deadline=_MISSED_DEADLINE * (ticks.dearest * scaled.machines + busiest),
        )
        moves += annealer.anneal(stretch, ends, worth)
    return annealer.sequence, scaled.durations - lengths


def _price(
    search: Search, current: Plan, sequence: Ints, compressions: Ints, cutoff: float
) -> Plan | None:
    """What annealing has found, if it is new. Its compressions count only for their choices."""
    is_same = np.array_equal(sequence, current.sequence)
    if not search.scaled.features & CHOICES:
        return None if is_same else search.offer(sequence)
    if is_same and np.array_equal(compressions, current.compressions):
        return None
    pricer = ChoicePricer(search.scaled, sequence, compressions)
    dives = search.rng.random() * compressions.size < _DIVE_OPERATIONS
    if dives or pricer.plan_with(compressions, search.deadline) is None:
        plan = pricer.cheaper_than(cutoff, search.deadline, search.clock)
    else:
        plan = pricer.polished(compressions, search.deadline, search.clock)
    return plan and search.take(plan)
