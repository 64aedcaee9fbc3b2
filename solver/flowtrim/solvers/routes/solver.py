"""The solver for shops with routes: searches for plans, in turns with bounds and branching."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import PLANT, Features
from flowtrim.plans.costs import ROUNDING, at_least
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT, free_compressions, with_deadlines, without_prices
from flowtrim.search.brief import brief_clock, shorten
from flowtrim.search.state import LeastMakespan, Rounds, Search
from flowtrim.search.threads import together
from flowtrim.search.turns import Work, in_rounds, take_turns, until_idle
from flowtrim.solvers.routes.bounds.branching import branch_and_bound, root_bound
from flowtrim.solvers.routes.bounds.loads import Loads
from flowtrim.solvers.routes.searches.deadlines import Shortener, meet_deadlines
from flowtrim.solvers.routes.searches.first_plans import JobOrders, priority_list
from flowtrim.solvers.routes.searches.job_order import Finish
from flowtrim.solvers.routes.searches.least_cost import lower_cost, price

supports = PLANT
proves_quickly = False

_MOST_BRANCHED = 40
"""Beyond these operations that are free to move, branching hardly raises the bound."""
_FEW_OPERATIONS = 20
"""Up to here, branching is likely to end, and gets most of the time."""
_PATIENCE = 5
"""The heuristic ends after this many rounds without a gain, times the operations."""


def good_sequence(scaled: ScaledInstance, times: Ints, clock: Clock) -> Ints:
    fixed = scaled.with_times(times)
    free = replace(fixed, rules=without_prices(fixed.order_rules))
    return JobOrders(free, Finish(0, 1.0, 1.0), clock).plan[0]


def complete(scaled: ScaledInstance, begun: Ints, missing: Ints, clock: Clock) -> Ints:
    """The jobs are a priority list, in which the missing ones come last."""
    return priority_list(scaled, np.concatenate([begun, missing]))


def makespan_bound(scaled: ScaledInstance, times: Ints) -> int:
    return Loads(scaled, times).makespan_bound()


def begin(search: Search) -> None:
    """Take a first plan and the loads' bounds. A search that follows another has both."""
    scaled = search.scaled
    if not search.finish_bound or search.fastest is None:
        loads = Loads(scaled, scaled.shortest)
        search.raise_finish_bound(loads.makespan_bound())
        if loads.deadlines_are_impossible():
            search.raise_bound(math.inf)
        if search.deadline < scaled.horizon:
            search.offer(good_sequence(scaled, scaled.shortest, search.clock))
        else:
            price(search, *JobOrders(scaled, Finish(0, 0.0, 0.0), search.clock).plan)


def exact(search: Search) -> Rounds:
    operations = len(search.scaled.routes.steps)
    share = 3.0 if operations <= _FEW_OPERATIONS else 0.15
    return in_rounds(
        search, (w for _, w in take_turns([_plans(search), _proof(search)], [1, share]))
    )


heuristic = exact


def _proof(search):
    if len(search.scaled.routes.steps) <= _MOST_BRANCHED:
        yield from branch_and_bound(search)


def _plans(search: Search) -> Work:
    scaled = search.scaled
    if search.best is None or search.ceiling < 1:
        if search.experience.shortener is None:
            search.experience.shortener = Shortener(search, scaled)
        for work in meet_deadlines(search, search.experience.shortener):
            yield work
            if search.best:
                break
    yield from lower_cost(search)


def find_earliest_finish(search, most_rounds):
    pass
