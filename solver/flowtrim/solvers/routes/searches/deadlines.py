"""Searches for any plan of a plant that meets the deadlines, whatever it costs.

Whole jobs are annealed in turns with a search on single operations. That is tabu search where the
plan is a plain graph. Stops, resources and greatest waits leave annealing, on the time by which
the deadlines are missed.
"""

from dataclasses import replace

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.dated_pricing import UNWORKABLE
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import (
    deadlines_as_due_times,
    free_compressions,
    with_deadlines,
    without_prices,
)
from flowtrim.search.state import Experience, Search
from flowtrim.search.turns import Work, take_turns
from flowtrim.solvers.routes.searches import tabu
from flowtrim.solvers.routes.searches.cooling import Cooling, Listing
from flowtrim.solvers.routes.searches.first_plans import MICROSECONDS_AN_OPERATION, JobOrders
from flowtrim.solvers.routes.searches.graph import empty_graph
from flowtrim.solvers.routes.searches.job_order import Finish

BEYOND_A_GRAPH = (
    Features.STOPS
    | Features.RESOURCES
    | Features.MAX_WAITS
    | Features.LATEST_STARTS
    | Features.FROZEN_WORK
)
_JOB_HEAT = 0.03
"""The temperature for whole jobs, as a share of a typical operation."""
_SPARE_TIME = 0.1
"""What a tick of makespan counts where jobs' own deadlines are in question, beside 1 for those."""
_FIRST_SLICE, _SLICE = 300, 15_000
"""Microseconds in a turn. They grow from the first, so that an easy deadline is met at once."""
_CLOSE = 1.02
_TRIAL = 200_000
_LITTLE = 0.05
"""Whole jobs get half the time while they come within this factor of the tabu search, and for so
many microseconds at first. Otherwise they get this share."""
_WORTH_TAKING = 1.01
"""The tabu search goes on from their best plan if that is within this factor of its own."""


class Shortener:
    """Shortens the makespan of plans with fixed times. It can go on from one deadline to the next.

    Args:
        search: the first that it serves.
        scaled: the shop, with all the compression that may be used.
    """

    def __init__(self, search: Search, scaled: ScaledInstance) -> None:
        self._free = free = replace(scaled, rules=without_prices(scaled.order_rules))
        self._plant = plant_of(free)
        weight = _SPARE_TIME if Features.JOB_DEADLINES in scaled.features else 1.0
        self._orders = JobOrders(free, Finish(search.deadline, 1.0, weight), search.clock)
        self._heat = _JOB_HEAT * max(float(np.median(free.shortest)), 1.0)
        self._graph = empty_graph(self._plant, free.shortest[0].copy(), search.deadline)
        self._memory = tabu.memory_from(self._plant, self._orders.plan[0])
        self._uses_tabu = not scaled.features & BEYOND_A_GRAPH
        self._shortest = np.inf
        self._slice = float(_FIRST_SLICE)
        self._job_turns = self._tabu_turns = 0.0
        """The time that each has had, over its share."""
        self._is_new = True
        if search.fastest and not search.fastest.total_shortfall:
            start = RoutePricer(free, search.fastest.sequence)
            if start.distance < RoutePricer(free, self._orders.plan[0]).distance:
                self.take(start.sequence)

    def take(self, ways: Ints) -> None:
        """Let the tabu search go on from this list."""
        self._memory = tabu.memory_from(self._plant, ways)

    def steps(self, search: Search) -> Work:
        if self._is_new:
            self._is_new = False
            self._offer(search, self._orders.plan[0])
        while True:
            self._slice = min(1.2 * self._slice, _SLICE)
            is_close = self._orders.cost <= _CLOSE * self._shortest
            share = 1.0 if is_close or self._job_turns < _TRIAL else _LITTLE
            if self._uses_tabu and self._tabu_turns <= self._job_turns:
                self._tabu_turns += self._slice
                self._search_tabu(search)
            else:
                self._job_turns += self._slice / share
                self._order_jobs(search)
            yield self._slice

    def _order_jobs(self, search: Search) -> None:
        moves = int(self._slice / (MICROSECONDS_AN_OPERATION * len(self._graph.order))) + 1
        if self._orders.anneal(np.full(moves, self._heat), search.draw_seed()):
            ways = self._orders.plan[0]
            if self._orders.cost <= _WORTH_TAKING * self._shortest:
                self.take(ways)
            if self._orders.cost < self._shortest:
                self._offer(search, ways)

    def _search_tabu(self, search: Search) -> None:
        steps = int(self._slice / (tabu.MICROSECONDS_AN_OPERATION * len(self._graph.order))) + 1
        found = tabu.search_tabu(self._plant, self._graph, self._memory, steps, search.draw_seed())
        if found < self._shortest:
            self._shortest = found
            self._offer(search, self._memory.best.copy())

    def _offer(self, search: Search, ways: Ints) -> None:
        known = search.scaled.durations - self._free.shortest
        search.offer_pricer(RoutePricer(search.scaled, ways, known))


def meet_deadlines(search: Search, experience: Experience) -> Work:
    """Ends once the search has a plan. If it may spend nothing, and only compression has a price,
    then once it has a free one."""
    scaled = search.scaled
    is_free = search.ceiling < 1 and only_compression_costs(scaled)
    if is_free:
        free = free_compressions(scaled.order_rules, scaled.limits)
        scaled = scaled.with_times(scaled.durations - free)

    def is_met() -> bool:
        return search.best is not None and not (is_free and search.best.cost)

    if is_met():
        return
    if experience.shortener is None or Features.JOB_DEADLINES in scaled.features:
        experience.shortener = Shortener(search, scaled)
    methods = [experience.shortener.steps(search)]
    if scaled.features & (BEYOND_A_GRAPH | Features.JOB_DEADLINES):
        methods.append(_anneal_lateness(search))
    for _, work in take_turns(methods, [1.0, 2.0]):
        yield work
        if is_met():
            return


def only_compression_costs(scaled: ScaledInstance) -> bool:
    rules = scaled.order_rules
    has_fixed_costs = rules.changeover_costs.any() or rules.operations["cost"].any()
    return not (has_fixed_costs or scaled.features & (Features.TARDINESS | Features.CHANGE_COSTS))


def _anneal_lateness(search: Search) -> Work:
    scaled = search.scaled
    rules = search.scaled.order_rules
    deadlines = np.minimum(rules.jobs["deadline"], search.deadline)
    lateness = replace(scaled, rules=deadlines_as_due_times(with_deadlines(rules, deadlines)))
    cooling = Cooling(search, lateness)
    cooling.follows_the_deadline = False
    cooling.finish_price = _SPARE_TIME
    while True:
        nearest = search.fastest
        assert isinstance(nearest, RoutePricer)
        if nearest.total_shortfall == UNWORKABLE:
            yield _SLICE
            continue
        start = Listing(nearest.sequence, nearest.fastest_plan().compressions)
        found = yield from cooling.run(start)
        search.offer_pricer(RoutePricer(scaled, *found))
        yield len(found.ways)
