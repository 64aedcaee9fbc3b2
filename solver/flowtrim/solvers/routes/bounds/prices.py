"""Priced time for a shop with routes.

Links are loosened: a job that another awaits, and that has no due time of its own, pays a share of
that one's tardiness instead, as if all that follows it took the least time.
"""

from collections import defaultdict

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.pricing import Plan
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.job_routes import Alone
from flowtrim.search.priced_time import PlanPrices, PricedTime, each_alone, whole_units
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.routes.bounds.loads import Loads

_STEPS = 1500
"""Of the prices' ascent, which has by then long stopped paying."""
_MICROSECONDS_A_ROUND = 2000


def priced_time(search: Search, loads: Loads) -> Work:
    """Raise the search's bound. Its prices start from those of the best plan."""
    scaled = search.scaled
    plan = search.best
    assert plan
    assert isinstance(plan.pricer, RoutePricer)
    priced = PricedTime(
        search, jobs_alone(search, loads), _plan_prices(search, plan), _twins(scaled)
    )
    priced.follow_beyond(plan.pricer.outcome(plan.compressions).completions)
    for _ in priced.ascend(_STEPS, loads.changeover_bound()):
        yield _MICROSECONDS_A_ROUND


def jobs_alone(search: Search, loads: Loads) -> Alone:
    """With their links loosened, and the deadline among their latest ends."""
    routing = search.scaled.routes
    alone = each_alone(search.scaled, routing, loads.way_heads)
    _, deadline = whole_units(search)
    jobs = alone.rules.jobs
    lasts = routing.first_steps[1:] - 1
    payers = alone.payers.copy()
    lags = alone.lags.copy()
    own_tails = loads.tails_within_jobs()
    has_dates = np.minimum(jobs["due"], jobs["soft_deadline"]) < NO_LIMIT
    for job in loads.linked_jobs[::-1].tolist():
        if not has_dates[job] and routing.first_followers[job + 1] > routing.first_followers[job]:
            follower = routing.followers[routing.first_followers[job]]
            later = routing.steps["job"][follower]
            payers[job] = payers[later]
            lags[job] = loads.times[follower] + own_tails[follower] + lags[later]
    return alone._replace(
        latest_ends=-loads.tails_with(-np.minimum(jobs["deadline"], deadline))[lasts],
        payers=payers,
        lags=lags,
        shares=1 / np.bincount(payers)[payers],
    )


def _plan_prices(search: Search, plan: Plan) -> list[PlanPrices]:
    assert isinstance(plan.pricer, RoutePricer)
    prices, _ = plan.pricer.prices(plan, search.clock)
    timed = plan.pricer.timing(plan.compressions).timed
    machines = search.scaled.routes.machine_of[timed["way"]]
    found = []
    for machine in range(search.scaled.machines):
        own = np.flatnonzero(machines == machine)
        own = own[np.argsort(timed["end"][own])]
        found.append(PlanPrices(timed["end"][own], np.append(prices[own], 0.0)))
    return found


def _twins(scaled: ScaledInstance) -> list[Ints]:
    """Sets of machines that can do the same operations, in the same times."""
    routing = scaled.routes
    found = defaultdict(list)
    for machine in range(scaled.machines):
        own = routing.machine_of == machine
        found[routing.operation_of[own].tobytes(), scaled.durations[0, own].tobytes()].append(
            machine
        )
    return [np.array(machines) for machines in found.values() if len(machines) > 1]
