"""The search for a plant's cheapest plan: anneal, then price the result exactly.

The annealing of whole jobs, or in a large plant a dispatching rule, finds the broad shape of a
plan. Runs of annealing on single operations go on from there, and then from the best plan. The
network finds the best times for each result. Once the runs are at their full length, every other
one starts afresh.
"""

from collections.abc import Generator
from itertools import count

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.pricing import Plan
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.runtime.compiling import now
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import Search
from flowtrim.search.turns import Work, take_turns
from flowtrim.solvers.order_books.searches.dispatching import DATES
from flowtrim.solvers.order_books.searches.rounds import tick_prices
from flowtrim.solvers.routes.searches import apparent_cost
from flowtrim.solvers.routes.searches.cooling import Cooling, Listing
from flowtrim.solvers.routes.searches.first_plans import MICROSECONDS_AN_OPERATION, JobOrders
from flowtrim.solvers.routes.searches.job_order import Finish

_MOST_RULE_WORK = 4e5
"""Microseconds for the dispatching rule's weights, of which one set is tried for each job."""
_JOB_MOVES = 20
_FEWEST_JOB_MOVES = 500
_MOST_JOB_WORK = 4e5
"""Moves of whole jobs: so many times the square of the jobs, within so many microseconds. Where
that is less than so many for each job, the dispatching rule does better."""
_MOST_UNDATED_JOB_WORK = 2e6
"""Without dates a job may belong anywhere, which moves of single operations are slow to find."""
_JOB_HEAT = 5.0, 0.6
"""Their first and last temperature, as shares of what an operation costs."""
_JOB_STAGES = 4
"""After each, the plan is priced."""
_FIRST_PRICE = 1.5
"""Of the finish, as a multiple of the typical price of a tick."""
_SLICE = 15_000
"""Microseconds between two looks at the clock."""
_PRICING_MICROSECONDS = 15
"""For each operation."""
_LITTLE, _MEMORY = 0.25, 0.8
"""The share of the method that gains less, and the weight of earlier gains beside the newest."""
_PRICE_SPREAD = 0.3
"""The true cost is convex, so a later finish is charged this share above its price, an earlier one
below."""


def offer_first_plans(search: Search) -> None:
    """Where no deadline binds: the best simple order of whole jobs, and in a large plant that had
    no plan, the dispatching rule's too."""
    scaled = search.scaled
    had_no_plan = search.best is None
    price(search, *JobOrders(scaled, _finish(search, 0.0), search.clock).plan)
    if had_no_plan and _is_large(scaled) and not search.clock.stop_reason():
        for _ in _dispatch(search, tries=1):
            pass


def lower_cost(search: Search, *, orders_jobs: bool = True) -> Work:
    """From the search's best plan, for as long as the caller asks.

    In a long list, runs on the whole take turns with runs on its dear stretches, which mend a plan
    that is good but for one disturbance. Whichever has lately gained more gets most of the time. A
    plan that a dispatching rule can beat is not such a plan, and gets runs on the whole alone.
    """
    start = search.best
    scaled = search.scaled
    orders_jobs &= Features.CHANGE_COSTS not in scaled.features and not scaled.has_one_plan_left
    cooling = Cooling(search, scaled)
    if orders_jobs and _is_large(scaled):
        orders_jobs = False
        yield from _dispatch(search, tries=scaled.jobs)
    methods = [_whole_runs(search, cooling, orders_jobs)]
    if cooling.is_long and search.best is start:
        methods.append(_stretch_runs(search))
    shares = [1.0] * len(methods)
    gains = [0.0] * len(methods)
    assert search.best
    cost = search.best.cost
    for number, work in take_turns(methods, shares):
        if search.best.cost < cost:
            gains = [_MEMORY * gain for gain in gains]
            gains[number] += (cost - search.best.cost) / shares[number]
            shares[:] = [1.0 if gain == max(gains) else _LITTLE for gain in gains]
        yield work
        cost = search.best.cost


def _whole_runs(search: Search, cooling: Cooling, orders_jobs: bool) -> Work:
    pricing_seconds = 0.0
    for run in count():
        start = search.best
        assert start
        if orders_jobs and (run == 1 or (cooling.full_runs and run % 2)):
            start = (yield from _order_jobs(search, cooling.heat)) or start
        if run <= 1:
            cooling.finish_price = _finish_price(search, start)
        found = yield from cooling.run(Listing(start.sequence, start.compressions), pricing_seconds)
        began = now()
        price(search, *found)
        pricing_seconds = now() - began
        yield _PRICING_MICROSECONDS * len(found.ways)


def _stretch_runs(search: Search) -> Work:
    assert search.best
    cooling = Cooling(search, search.scaled)
    cooling.finish_price = _finish_price(search, search.best)
    while True:
        start = Listing(search.best.sequence, search.best.compressions)
        found = yield from cooling.run_where_dear(start)
        price(search, *found)
        yield _PRICING_MICROSECONDS * len(found.ways)


def price(search: Search, ways: Ints, compressions: Ints) -> Plan | None:
    """Offer a list with the compressions that annealing gave it."""
    pricer = RoutePricer(search.scaled, ways, compressions)
    if as_found := pricer.plan_with(compressions, search.deadline):
        search.take(as_found)  # In case the clock stops the network.
    return search.offer_pricer(pricer)


def _dispatch(search: Search, tries: int) -> Work:
    """With at most so many sets of weights."""
    scaled = search.scaled
    work = apparent_cost.MICROSECONDS_AN_OPERATION * len(scaled.routes.steps)
    rule = apparent_cost.ApparentCost(scaled, _finish(search, _first_price(search)))
    for _ in range(max(min(tries, int(_MOST_RULE_WORK / work)), 1)):
        rule.try_weights(search.rng)
        yield work
    if rule.plan:
        price(search, *rule.plan)


def _is_large(scaled: ScaledInstance) -> bool:
    return _job_moves_afforded(scaled) < _FEWEST_JOB_MOVES * scaled.jobs


def _job_moves_afforded(scaled: ScaledInstance) -> int:
    work = _MOST_JOB_WORK if scaled.features & DATES else _MOST_UNDATED_JOB_WORK
    return int(work / (MICROSECONDS_AN_OPERATION * len(scaled.routes.steps)))


def _order_jobs(search: Search, heat: float) -> Generator[float, None, Plan | None]:
    assert search.best
    scaled = search.scaled
    work = MICROSECONDS_AN_OPERATION * len(scaled.routes.steps)
    moves = min(_JOB_MOVES * scaled.jobs**2, _job_moves_afforded(scaled))
    finish_price = _first_price(search)
    orders = JobOrders(scaled, _finish(search, finish_price), search.clock)
    plan = None
    for temperatures in np.array_split(heat * np.geomspace(*_JOB_HEAT, moves), _JOB_STAGES):
        for batch in np.array_split(temperatures, int(len(temperatures) * work // _SLICE) + 1):
            orders.anneal(batch, search.draw_seed())
            yield len(batch) * work
        if found := price(search, *orders.plan):
            plan = found
        else:  # It cannot meet the deadline.
            finish_price *= 2
            orders.finish = _finish(search, finish_price)
    return plan


def _finish(search: Search, price: float) -> Finish:
    if search.deadline >= search.scaled.horizon:
        return Finish(search.deadline, 0.0, 0.0)
    return Finish(search.deadline, price * (1 + _PRICE_SPREAD), price * (1 - _PRICE_SPREAD))


def _first_price(search: Search) -> float:
    """Of the finish. A poor plan's own is so high that time would be bought at any cost."""
    return _FIRST_PRICE * tick_prices(search.scaled).typical


def _finish_price(search: Search, plan: Plan) -> float:
    assert isinstance(plan.pricer, RoutePricer)
    if search.deadline >= search.scaled.horizon:
        return 0.0
    return plan.pricer.prices(plan, search.clock)[1]
