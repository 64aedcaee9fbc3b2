"""What the paper settles without search: its lower bound, and Theorem 2."""

import numpy as np

from flowtrim.arrays import Ints
from flowtrim.sequence.pricing import Lineup, at_least
from flowtrim.sequence.timetable import makespan
from flowtrim.shop import Shop
from flowtrim.two_machines.johnson import johnson


def knapsack_bound(shop: Shop, ticks: int) -> tuple[float, Ints]:
    """The paper's LB: the cheapest compressions that add up to `ticks`, and their cost.

    A tick of compression brings the makespan down by a tick at most, so T2 - T of them are needed.
    """
    offers = np.flatnonzero(shop.limits)
    offers = offers[np.argsort(shop.costs.ravel()[offers], kind="stable")]
    amounts = shop.limits.ravel()[offers]
    bought = np.zeros_like(shop.limits)
    bought.ravel()[offers] = np.clip(ticks - (np.cumsum(amounts) - amounts), 0, amounts)
    cost = float(np.multiply(bought, shop.costs, dtype=np.float64).sum())
    return at_least(cost), bought


def sequence_for_all_deadlines(shop: Shop) -> Lineup | None:
    """Theorem 2: with equal unit costs, a sequence that reaches both T1 and T2 is always optimal.

    Ties in Johnson's rule decide whether it does, so each rule's are broken by the other. That
    finds the sequence in the paper's three easy cases, and in any others that happen to have one.
    """
    prices = shop.costs[shop.limits > 0]
    if not shop.fits_paper or (prices != prices[:1]).any():
        return None
    shortest = shop.shortest
    nominal, compressed = johnson(shop.durations, shop.fixed), johnson(shortest, shop.fixed)
    ends = makespan(shortest, compressed), makespan(shop.durations, nominal)
    by_second = np.argsort(-shop.durations[shop.fixed :, 1], kind="stable") + shop.fixed
    by_first = np.argsort(shortest[shop.fixed :, 0], kind="stable") + shop.fixed
    for ties in (compressed, nominal, by_first, by_second):
        order = np.concatenate([np.arange(shop.fixed), ties[ties >= shop.fixed]])
        for times in (shop.durations, shortest):
            lineup = Lineup(shop, order[johnson(times[order], shop.fixed)])
            if (lineup.compressed_makespan, lineup.nominal_makespan) == ends:
                return lineup
    return None
