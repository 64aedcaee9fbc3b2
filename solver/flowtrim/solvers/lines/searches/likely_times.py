"""The times that operations are likely to have in a good plan, whatever its sequence.

A plan's own times fit its sequence so well that they make every other look bad.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.pricers import NetworkPricer
from flowtrim.plans.pricing import Plan
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import Search

_FINEST = 64.0
"""Likely times are counted in these parts of a tick, since whole ticks would round them away."""
_LARGEST_SUM = 2.0**60
"""The most that times may add up to over all machines' paths, so that nothing overflows."""
_PRECISION = 1000
"""The bisection places the step to within this part of its width."""


def priced(search: Search, plan: Plan) -> Plan:
    """The cheapest plan of its sequence, with the network that says so."""
    return search.take(plan.pricer.cheapest(search.deadline, search.clock))


def compressions_by_flow(plan: Plan) -> Floats:
    """For each operation, how often its unit cost would pay along its machine, times its limit."""
    scaled = plan.pricer.scaled
    if not plan.price:
        return plan.compressions.astype(np.float64)
    assert isinstance(plan.pricer, NetworkPricer)
    flows = np.sort(plan.pricer.work_prices(), axis=0)
    likely = np.empty(flows.shape)
    for machine, (worth, costs) in enumerate(zip(flows.T, scaled.costs.T, strict=True)):
        below = np.searchsorted(worth, costs, "left") + np.searchsorted(worth, costs, "right")
        likely[:, machine] = 1 - below / (2 * scaled.jobs)
    return likely * scaled.limits


def compressions_by_price(plan: Plan, blur: float) -> Floats:
    """As much on each machine as the plan has, but taken from the cheapest operations.

    The step from all to nothing is spread over the share `blur` of them.
    """
    scaled = plan.pricer.scaled
    rising = np.sort(scaled.costs, axis=0)
    ranks = np.column_stack(list(map(np.searchsorted, rising.T, scaled.costs.T))) / scaled.jobs
    wanted = plan.compressions.sum(axis=0)
    middle = np.full(scaled.machines, 0.5)
    step = 0.5 + blur
    while step > blur / _PRECISION:
        likely: Floats = np.clip(0.5 + (middle - ranks) / blur, 0, 1) * scaled.limits
        step /= 2
        middle += np.where(likely.sum(axis=0) < wanted, step, -step)
    return likely


def in_fine_ticks(scaled: ScaledInstance, compressions: Floats) -> Ints:
    """The times that these compressions leave, in parts of a tick. Both are jobs x machines."""
    parts = min(_FINEST, _LARGEST_SUM / (float(scaled.durations.sum()) * scaled.machines + 1))
    return ((scaled.durations - compressions) * parts).astype(np.int64)
