"""Iterated greedy joined with the network: re-sequence on likely times, price, accept or not.

A compressed plan has many critical paths, so its own times make every move look bad. The times
used instead blend it with what the prices of time on each machine say is worth compressing.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.search.state import Rounds, Search
from flowtrim.sequence.insertion import rebuild
from flowtrim.sequence.pricers import NetworkPricer
from flowtrim.sequence.pricing import Plan
from flowtrim.sequence.timetable import makespan

_MAKESPAN_HEAT = 0.04
"""The temperature of the search for a makespan, as a part of the mean operation's time."""
_COST_HEAT = 0.02
"""The same for the search for a cost, in which time counts at its present price."""
_RENEWAL = 0.1
"""How far each accepted plan moves the estimate of what is likely to be compressed."""
_FEWEST_REMOVED, _MOST_REMOVED = 2, 4
"""Jobs taken out in a round: enough to leave a local optimum, few enough to keep the rest."""
_FINEST_BLEND = 64.0
"""Blended times are counted in these parts of a tick, since whole ticks would round them away."""


def reach_deadline(search: Search) -> Rounds:
    """Shorten the makespan with everything compressed, until it meets the deadline."""
    assert search.fastest
    scaled, rng = search.scaled, search.rng
    times = scaled.shortest
    current, span = search.fastest.sequence, search.fastest.compressed_makespan
    temperature = _MAKESPAN_HEAT * float(times.mean())
    while search.best is None:
        sequence, new_span = rebuild(times, current, scaled.fixed, _removed(search), _seed(search))
        if new_span - span <= temperature * rng.exponential():
            current, span = sequence, new_span
        if new_span < search.fastest.compressed_makespan:
            search.offer(sequence)
        yield


def anneal(search: Search) -> Rounds:
    yield from reach_deadline(search)
    assert search.best
    scaled, rng = search.scaled, search.rng
    shortest = scaled.shortest
    current = search.offer(search.best.sequence) if search.best.price is None else search.best
    assert current
    likely = _likely_compressions(search, current)
    while True:
        times = _blend(search, current, likely)
        sequence, _ = rebuild(
            times, current.sequence, scaled.fixed, _removed(search), _seed(search)
        )
        if makespan(shortest, sequence) > search.deadline:
            sequence, _ = rebuild(
                shortest, current.sequence, scaled.fixed, _FEWEST_REMOVED, _seed(search)
            )
        plan = None if np.array_equal(sequence, current.sequence) else search.offer(sequence)
        temperature = _COST_HEAT * float(shortest.mean()) * (current.price or 1)
        if plan and plan.cost - current.cost <= temperature * rng.exponential():
            current = plan
            likely += _RENEWAL * (_likely_compressions(search, plan) - likely)
        yield


def _likely_compressions(search: Search, plan: Plan) -> Floats:
    """For each operation, how far operations as cheap as it are compressed on its machine."""
    scaled = search.scaled
    if not plan.price:
        return plan.compressions.astype(np.float64)
    assert isinstance(plan.pricer, NetworkPricer)
    flows = np.sort(plan.pricer.flows(), axis=0)
    likely = np.empty(flows.shape)
    for machine, (worth, costs) in enumerate(zip(flows.T, scaled.costs.T, strict=True)):
        below = np.searchsorted(worth, costs, "left") + np.searchsorted(worth, costs, "right")
        likely[:, machine] = 1 - below / (2 * scaled.jobs)
    return likely * scaled.limits


def _blend(search: Search, plan: Plan, likely: Floats) -> Ints:
    scaled, share = search.scaled, search.rng.random()
    compressions = share * plan.compressions + (1 - share) * likely
    scale = min(_FINEST_BLEND, 2.0**60 / (float(scaled.durations.sum()) * scaled.machines + 1))
    return ((scaled.durations - compressions) * scale).astype(np.int64)


def _removed(search: Search) -> int:
    return int(search.rng.integers(_FEWEST_REMOVED, _MOST_REMOVED + 1))


def _seed(search: Search) -> int:
    return int(search.rng.integers(2**31))
