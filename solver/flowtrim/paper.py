"""The heuristic of the 1986 paper (its sections 5 and 6), as published."""

import math

from flowtrim.arrays import Ints
from flowtrim.clock import Clock
from flowtrim.many_machines.bounds import makespan_bound
from flowtrim.many_machines.insertion import neh
from flowtrim.search import Rounds, Search
from flowtrim.sequence.timetable import makespan
from flowtrim.shop import Shop
from flowtrim.two_machines.easy import knapsack_bound
from flowtrim.two_machines.johnson import johnson


def alternate(search: Search) -> Rounds:
    """From full compression, sequence and compress in turn until the cost stops falling.

    The paper suggests k_max <= n rounds.
    """
    shop = search.shop
    times, cost = shop.shortest, math.inf
    for _ in range(max(2, shop.jobs)):
        plan = search.offer(good_sequence(shop, times, search.clock))
        if plan is None or plan.cost >= cost:
            return
        times, cost = plan.times, plan.cost
        yield


def good_sequence(shop: Shop, times: Ints, clock: Clock) -> Ints:
    """The best sequence for these times on two machines, and NEH's on more."""
    return johnson(times, shop.fixed) if shop.machines == 2 else neh(times, shop.fixed, clock)


def take_bounds(search: Search) -> None:
    """T1 and the knapsack bound. Beyond two machines, lower bounds stand in for T1 and T2."""
    shop = search.shop
    soonest, nominal = (
        makespan(times, johnson(times, shop.fixed))
        if shop.machines == 2
        else makespan_bound(times, shop.fixed)
        for times in (shop.shortest, shop.durations)
    )
    search.raise_finish_bound(soonest)
    search.raise_bound(knapsack_bound(shop, nominal - search.deadline)[0])
