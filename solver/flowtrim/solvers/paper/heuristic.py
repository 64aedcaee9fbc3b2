"""Sections 5 and 6: the heuristic and its lower bound, as published."""

import math
from collections.abc import Callable

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.costs import at_least
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import Rounds, Search

supports = Features.LATER_COMPRESSION | Features.MANY_MACHINES


def alternate(
    search: Search, good_sequence: Callable[[ScaledInstance, Ints, Clock], Ints]
) -> Rounds:
    """From full compression, sequence and compress in turn until the cost stops falling.

    `good_sequence` is Johnson's rule, or on more machines any flow shop heuristic.
    The paper suggests k_max <= n rounds.
    """
    scaled = search.scaled
    times = scaled.shortest
    cost = math.inf
    for _ in range(max(2, scaled.jobs)):
        plan = search.offer(good_sequence(scaled, times, search.clock))
        if plan is None or plan.cost >= cost:
            return
        times = plan.times
        cost = plan.cost
        yield


def knapsack_bound(scaled: ScaledInstance, ticks: int) -> tuple[float, Ints]:
    """The paper's LB: the cheapest compressions that add up to `ticks`, and their cost.

    A tick of compression brings the makespan down by a tick at most, so T2 - T of them are needed.
    """
    offers = np.flatnonzero(scaled.limits)
    offers = offers[np.argsort(scaled.costs.ravel()[offers], kind="stable")]
    amounts = scaled.limits.ravel()[offers]
    bought = np.zeros_like(scaled.limits)
    bought.ravel()[offers] = np.clip(ticks - (np.cumsum(amounts) - amounts), 0, amounts)
    cost = float(np.multiply(bought, scaled.costs, dtype=np.float64).sum())
    return at_least(cost), bought
