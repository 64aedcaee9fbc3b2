"""The compressed and the nominal makespan, and what they say about a deadline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flowtrim.arrays import Ints
from flowtrim.clock import Clock
from flowtrim.errors import Faults
from flowtrim.instance import Instance
from flowtrim.many_machines.bounds import cost_bound, makespan_bound
from flowtrim.many_machines.insertion import neh
from flowtrim.many_machines.solver import shortest_makespan
from flowtrim.options import check_amount, check_ids
from flowtrim.results import Bounds, Status
from flowtrim.sequence.pricing import Lineup
from flowtrim.sequence.timetable import makespan
from flowtrim.shop import Frame, Shop
from flowtrim.two_machines.easy import knapsack_bound
from flowtrim.two_machines.johnson import johnson

_SECONDS = 0.5
"""For each makespan beyond two machines. Only NEH on a very large shop comes near it."""


def bounds(
    instance: Instance, *, deadline: float | None = None, fixed_prefix: Sequence[str] = ()
) -> Bounds:
    """The best finish with everything compressed (T1) and with nothing compressed (T2)."""
    faults = Faults()
    if deadline is not None:
        check_amount(faults, "deadline", deadline)
    check_ids(faults, "fixed_prefix", fixed_prefix, instance)
    faults.raise_any()
    frame = Frame.of(instance, fixed_prefix)
    frame, ticks = (frame, 0) if deadline is None else frame.at_deadline(deadline)
    shop = frame.shop
    (fast, soonest, soonest_bound), (plain, nominal, nominal_bound) = extremes(shop, Clock())
    found = Bounds(
        compressed_makespan=frame.moment(soonest),
        compressed_lower_bound=frame.moment(soonest_bound),
        compressed_proved=soonest == soonest_bound,
        compressed_sequence=frame.ids(fast),
        nominal_makespan=frame.moment(nominal),
        nominal_lower_bound=frame.moment(nominal_bound),
        nominal_proved=nominal == nominal_bound,
        nominal_sequence=frame.ids(plain),
    )
    if deadline is None:
        return found
    if ticks < soonest_bound:
        return replace(found, feasibility=Status.INFEASIBLE)
    cost = knapsack_bound(shop, nominal_bound - ticks)[0]
    if shop.machines > 2:
        cost = max(cost, cost_bound(shop, ticks)[0])
    feasibility = Status.FEASIBLE if ticks >= soonest else Status.UNKNOWN
    return replace(found, feasibility=feasibility, cost_lower_bound=frame.money(cost))


_Extreme = tuple[Ints, int, int]


def extremes(shop: Shop, clock: Clock) -> tuple[_Extreme, _Extreme]:
    """The sequence, makespan and bound with everything compressed, and with nothing."""
    shortest = shop.shortest
    fast, plain = (_shortest(shop, times, clock) for times in (shortest, shop.durations))
    if shop.machines > 2 and (span := makespan(shortest, plain[0])) < fast[1]:
        fast = (plain[0], span, fast[2])
    return fast, plain


def _shortest(shop: Shop, times: Ints, clock: Clock) -> _Extreme:
    if shop.machines == 2:
        sequence = johnson(times, shop.fixed)
        span = makespan(times, sequence)
        return sequence, span, span
    clock = Clock(min(_SECONDS, clock.remaining / 4))
    rigid = replace(shop, durations=times, limits=np.zeros_like(times))
    start = Lineup(rigid, neh(times, shop.fixed, clock))
    best, bound = shortest_makespan(start, makespan_bound(times, shop.fixed), clock)
    return best.sequence, best.compressed_makespan, bound
