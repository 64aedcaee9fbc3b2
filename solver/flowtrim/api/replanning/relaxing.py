"""Finds out which limits can no longer be kept, and what to ask for in their place.

Deadlines are relaxed in two steps. One search finds the least time by which they must be missed in
all. Each tick of that then gets a price above any other cost, so that a second search finds the
cheapest of the plans that miss them by no more, whichever jobs those make late.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.enums import Method
from flowtrim.model.options import Options
from flowtrim.plans.dated_pricing import DatedPricer
from flowtrim.plans.pricers import Start
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled.rules import (
    NO_LIMIT,
    Rules,
    all_prices,
    deadlines_as_due_times,
    with_deadlines,
    with_soft_deadlines,
    without_prices,
)
from flowtrim.scaled.scaling import Scaling
from flowtrim.search.brief import brief_clock
from flowtrim.search.state import Search
from flowtrim.solvers import selection

_SHORTFALL_SHARE = 0.3
"""Of the time left, for the first step. The second goes on lowering the shortfall too."""
_WAIT_ROUNDS = 300
_FAR_ABOVE = 1000
"""Where no price can be above every cost, it is at least so many times the others."""
_EXACT_COSTS = 2**40
_MOST_PRICES = 2**56
"""Up to the first, a cost is still exact to one tick. The second keeps flows within 64 bits."""


class Relaxed(NamedTuple):
    scaling: Scaling
    """With soft deadlines, unless they can all be met."""
    starts: list[Start]
    is_least: bool
    """Whether it is proved that the cheapest plan there misses them by as little as can be."""


def relax_deadlines(
    coarse: Scaling, deadline: float | None, options: Options, clock: Clock, starts: Sequence[Start]
) -> Relaxed:
    scaling, ticks = coarse.at_goal(deadline)
    rules = scaling.scaled.order_rules
    search = _search(scaling, deadlines_as_due_times(rules), ticks, clock.share(_SHORTFALL_SHARE))
    search.rng = np.random.default_rng(options.seed)
    _run(search, Method(options.method), starts, options.max_iterations)
    if search.best is None:
        return Relaxed(
            with_shortfall_price(coarse, price_above_all(scaling, 0, 1)), list(starts), False
        )
    start = Start.of(search.best)
    shortfall = search.best.cost
    if shortfall == 0:
        return Relaxed(coarse, [*starts, start], True)
    free = replace(scaling.scaled, rules=with_deadlines(rules, NO_LIMIT))
    pricer = start.pricer(free)
    cost = sum(pricer.cost_parts(search.best.compressions))
    price = price_above_all(scaling, cost, shortfall)
    is_least = search.settled and (price > cost or not scaling.on_grid)
    return Relaxed(with_shortfall_price(coarse, price), [*starts, start], is_least)


def price_above_all(scaling: Scaling, cost: float, shortfall: float) -> int:
    """For a tick of shortfall, where a plan with so many of them has this other cost, in ticks."""
    others = max(all_prices(scaling.scaled.order_rules), cost / shortfall, 1)
    wanted = max(min(cost + 1, _EXACT_COSTS / shortfall), _FAR_ABOVE * others)
    return int(min(wanted, _MOST_PRICES // scaling.scaled.jobs))


def with_shortfall_price(scaling: Scaling, prices: int | Ints) -> Scaling:
    """The jobs with a price above 0 may miss their deadlines, at so much a tick."""
    rules = with_soft_deadlines(scaling.scaled.order_rules, prices)
    return replace(scaling, scaled=replace(scaling.scaled, rules=rules))


def without_lost_waits(
    scaling: Scaling, starts: Sequence[Start], clock: Clock
) -> tuple[Floats, Start]:
    """Each job's latest start, or infinity where a brief search cannot keep it; and a plan that
    keeps all the others."""
    assert scaling.problem.ties
    latest = scaling.problem.ties.latest_starts.copy()
    rules = with_deadlines(without_prices(scaling.scaled.order_rules), NO_LIMIT)
    search = _search(scaling, rules, scaling.scaled.horizon, brief_clock(clock))
    _run(search, Method.EXACT, starts, _WAIT_ROUNDS)
    if search.best:
        return latest, Start.of(search.best)
    nearest = search.fastest
    assert isinstance(nearest, DatedPricer)
    if search.settled:  # It may have ended with the first plan that it saw.
        selection.solver_for(search.scaled).find_earliest_finish(search, _WAIT_ROUNDS)
        nearest = search.fastest
        assert isinstance(nearest, DatedPricer)
    latest[scaling.rows[nearest.jobs[nearest.late_starts > 0]]] = math.inf
    return latest, Start.of(nearest.fastest_plan())


def _search(scaling: Scaling, rules: Rules, deadline: int, clock: Clock) -> Search:
    scaled = replace(scaling.scaled, rules=rules)
    return Search(scaled, deadline, clock, np.random.default_rng(0), whole=scaling.on_grid)


def _run(search: Search, method: Method, starts: Sequence[Start], most_rounds: int | None) -> None:
    with suppress(Interrupted):
        for _ in islice(selection.rounds(search, method, starts), most_rounds):
            search.clock.check()
