"""Priced time for an order book."""

import numpy as np

from flowtrim.model.features import ONE_SEQUENCE, require_support
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.scaled.routing import line_routing
from flowtrim.search.priced_time import PlanPrices, PricedTime, each_alone
from flowtrim.search.state import Search
from flowtrim.solvers.order_books.bounds.loads import Loads

supports = ONE_SEQUENCE


def priced_time(search: Search) -> PricedTime:
    """Its prices start from those of the search's best plan, if there is one."""
    scaled = search.scaled
    require_support(supports, scaled.features)
    heads = np.pad(Loads(scaled, scaled.shortest).heads, ((scaled.fixed, 0), (0, 0)))
    routing = line_routing(scaled.order_rules.operations["skipped"][:-1])
    alone = each_alone(scaled, routing, heads)
    if (plan := search.best) is None:
        return PricedTime(search, alone, [])
    assert isinstance(plan.pricer, OrderPricer)
    times = plan.pricer.times_with(plan.compressions)
    ends = np.maximum.accumulate(times.ends)
    prices = list(map(PlanPrices, ends.T, plan.pricer.prices(plan, search.clock).machines.T))
    priced = PricedTime(search, alone, prices)
    priced.follow_beyond(times.completions[np.argsort(plan.sequence)])
    return priced
