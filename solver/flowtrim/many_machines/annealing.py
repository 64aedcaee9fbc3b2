"""Iterated greedy joined with the network: re-sequence on likely times, price, accept or not.

A compressed plan has many critical paths, so its own times make every move look bad. The times
used instead blend it with what the prices of time on each machine say is worth compressing.
"""

import numpy as np

from flowtrim.arrays import Floats, Ints
from flowtrim.many_machines.insertion import rebuild
from flowtrim.search import Rounds, Search
from flowtrim.sequence.pricing import Plan
from flowtrim.sequence.timetable import makespan

_MAKESPAN_HEAT = 0.04
"""The temperature of the search for a makespan, as a part of the mean operation's time."""
_COST_HEAT = 0.02
"""The same for the search for a cost, in which time counts at its present price."""
_RENEWAL = 0.1
"""How far each accepted plan moves the estimate of what is likely to be compressed."""


def reach_deadline(search: Search) -> Rounds:
    """Shorten the makespan with everything compressed, until it meets the deadline."""
    assert search.fastest
    shop, rng = search.shop, search.rng
    times = shop.shortest
    current, span = search.fastest.sequence, search.fastest.compressed_makespan
    temperature = _MAKESPAN_HEAT * float(times.mean())
    while search.best is None:
        sequence, new_span = rebuild(times, current, shop.fixed, _removed(search), _seed(search))
        if new_span - span <= temperature * rng.exponential():
            current, span = sequence, new_span
        if new_span < search.fastest.compressed_makespan:
            search.offer(sequence)
        yield


def anneal(search: Search) -> Rounds:
    yield from reach_deadline(search)
    assert search.best
    shop, rng = search.shop, search.rng
    shortest = shop.shortest
    current = search.offer(search.best.sequence) if search.best.price is None else search.best
    assert current
    likely = _likely_compressions(search, current)
    while True:
        times = _blend(search, current, likely)
        sequence, _ = rebuild(times, current.sequence, shop.fixed, _removed(search), _seed(search))
        if makespan(shortest, sequence) > search.deadline:
            sequence, _ = rebuild(shortest, current.sequence, shop.fixed, 2, _seed(search))
        plan = None if np.array_equal(sequence, current.sequence) else search.offer(sequence)
        temperature = _COST_HEAT * float(shortest.mean()) * (current.price or 1)
        if plan and plan.cost - current.cost <= temperature * rng.exponential():
            current = plan
            likely += _RENEWAL * (_likely_compressions(search, plan) - likely)
        yield


def _likely_compressions(search: Search, plan: Plan) -> Floats:
    """For each operation, how far operations as cheap as it are compressed on its machine."""
    shop = search.shop
    if not plan.price:
        return plan.compressions.astype(np.float64)
    flows = np.sort(plan.lineup.network.flows(), axis=0)
    likely = np.empty(flows.shape)
    for machine, (worth, costs) in enumerate(zip(flows.T, shop.costs.T, strict=True)):
        below = np.searchsorted(worth, costs, "left") + np.searchsorted(worth, costs, "right")
        likely[:, machine] = 1 - below / (2 * shop.jobs)
    return likely * shop.limits


def _blend(search: Search, plan: Plan, likely: Floats) -> Ints:
    shop, share = search.shop, search.rng.random()
    compressions = share * plan.compressions + (1 - share) * likely
    # Coarse ticks would round most of the blend away.
    scale = min(64.0, 2.0**60 / (float(shop.durations.sum()) * shop.machines + 1))
    return ((shop.durations - compressions) * scale).astype(np.int64)


def _removed(search: Search) -> int:
    return int(search.rng.integers(2, 5))


def _seed(search: Search) -> int:
    return int(search.rng.integers(2**31))
