"""The search for a plant's cheapest plan: anneal, then price the result exactly.

Whole jobs are put in order first. From there single operations are annealed, stretch by stretch.
The network then finds the best times for the new plan, and the prices that the next stretches
need. A plan is kept if it is not much dearer than the last, as in iterated local search.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.pricing import Plan
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.order_books.searches.least_cost import tick_prices
from flowtrim.solvers.routes.searches.first_plans import MICROSECONDS_AN_OPERATION, JobOrders
from flowtrim.solvers.routes.searches.job_order import Finish
from flowtrim.solvers.routes.searches.stretches import P, Sweeper, Worth

_TOLERANCE = P("TOL", 0.1)
"""The temperature at which a priced plan is accepted, as a share of what an operation costs."""
_JOB_MOVES = P("JM", 30)
"""Times the square of the jobs."""
_MOST_JOB_WORK = P("JW", 1.5e6)
"""Microseconds. A large plant gains more from annealing its stretches."""
_JOB_HEAT = P("JH", 1.0), P("JC", 0.1)
"""The first and the last temperature for whole jobs, as a share of what an operation costs."""
_SLICE = 15_000
"""Microseconds between two looks at the clock."""
_PRICING_WORK = 0.004
"""Pricing takes about so many microseconds times the square of the operations."""
_PRICE_SPREAD = 0.3


def lower_cost(search: Search) -> Work:
    """From the search's best plan, for as long as the caller asks."""
    assert search.best
    sweeper = Sweeper(search, search.scaled)
    if Features.CHANGE_COSTS not in search.scaled.features and not search.scaled.has_one_plan_left:
        yield from _order_jobs(search, sweeper.heat)
    pricing = _PRICING_WORK * len(search.scaled.routes.steps) ** 2
    current = seen = search.best
    while True:
        if search.best is not seen:  # Another method has found it.
            current = search.best
        sweeper.take(current.sequence, current.compressions, _worth(search, current))
        work = 0.0
        while work <= pricing * (1 if sweeper.is_whole else P("PW", 5)):
            for step in sweeper.anneal_next():
                work += step
                yield step
        seen_before = search.best
        plan = price(search, *sweeper.plan)
        cutoff = current.cost + _TOLERANCE * sweeper.heat * search.rng.exponential()
        if plan and plan.cost <= cutoff:
            current = plan
        if seen_before is seen or search.best is not seen_before:
            seen = search.best
        yield pricing + 500


def price(search: Search, ways: Ints, compressions: Ints) -> Plan | None:
    """Offer a list with the compressions that annealing gave it."""
    pricer = RoutePricer(search.scaled, ways, compressions)
    if as_found := pricer.plan_with(compressions, search.deadline):
        search.take(as_found)  # In case the clock stops the network.
    return search.offer_pricer(pricer)


def _worth(search: Search, plan: Plan) -> Worth:
    assert isinstance(plan.pricer, RoutePricer)
    return Worth(*plan.pricer.prices(plan, search.clock))


def _order_jobs(search: Search, heat: float) -> Work:
    assert search.best
    scaled = search.scaled
    work = MICROSECONDS_AN_OPERATION * len(scaled.routes.steps)
    moves = int(min(_JOB_MOVES * scaled.jobs**2, _MOST_JOB_WORK / work))
    orders = JobOrders(scaled, _finish(search, search.best), search.clock)
    plan = price(search, *orders.plan)
    if moves < 10 * scaled.jobs:
        return
    for temperatures in np.array_split(heat * np.geomspace(*_JOB_HEAT, moves), 4):
        orders.finish = _finish(search, plan or search.best)
        for batch in np.array_split(temperatures, int(len(temperatures) * work // _SLICE) + 1):
            orders.anneal(batch, search.draw_seed())
            yield len(batch) * work
        plan = price(search, *orders.plan)


def _finish(search: Search, plan: Plan) -> Finish:
    if search.deadline >= search.scaled.horizon:
        return Finish(search.deadline, 0.0, 0.0)
    worth, typical = _worth(search, plan).finish, tick_prices(search.scaled).typical
    if_later = worth * (1 + _PRICE_SPREAD) + typical
    return Finish(search.deadline, if_later, worth * (1 - _PRICE_SPREAD))
