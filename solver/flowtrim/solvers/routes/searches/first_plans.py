"""First plans for a plant: a few orders of its jobs, each dispatched in a few manners."""

from collections.abc import Iterator

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import Features
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.timetable import Timing, empty_timing
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.solvers.order_books.searches.dispatching import by_family
from flowtrim.solvers.order_books.searches.rounds import tick_prices
from flowtrim.solvers.routes.bounds.loads import Loads
from flowtrim.solvers.routes.searches.dispatching import Policy, dispatcher_for, policy_for
from flowtrim.solvers.routes.searches.gates import gates_of
from flowtrim.solvers.routes.searches.job_order import Finish, Walk, anneal_jobs, policy_cost
from flowtrim.solvers.routes.searches.priority import by_priority, priority_rule

_URGENCIES = (1.0, 0.5, 0.0)
"""How far a job's date lies from its earliest start towards its latest."""
_PRICES = (1.0, 4.0, 16.0)
"""Of a machine's time, as multiples of the typical price of a tick."""
_MISSED_DEADLINE = 10.0
"""The charge for a tick after a job's deadline, as a multiple of the most that a tick costs."""
_FARTHEST = 40
"""With dates, no job belongs more places than this from where it is."""
MICROSECONDS_AN_OPERATION = 0.05
"""What dispatching takes."""


def priority_list(scaled: ScaledInstance, jobs: Ints) -> Ints:
    """The list of ways that a floor makes of these jobs, the most urgent first."""
    plant = plant_of(scaled)
    timing = empty_timing(plant)
    by_priority(plant, gates_of(plant), timing, priority_rule(plant, jobs))
    return listed(scaled, timing)[0]


def listed(scaled: ScaledInstance, timing: Timing) -> tuple[Ints, Ints]:
    """A timing's list of ways, and their compressions."""
    ways = timing.timed["way"].astype(np.int64)
    compressions = np.zeros_like(scaled.limits)
    compressions[0, ways] = scaled.durations[0, ways] - timing.timed["length"]
    return ways[timing.order], compressions


class JobOrders:
    """The search among orders of whole jobs, from the best that a few rules give."""

    def __init__(self, scaled: ScaledInstance, finish: Finish, clock: Clock) -> None:
        self._scaled = scaled
        self._plant = plant = plant_of(scaled)
        self.finish = finish
        ticks = tick_prices(scaled)
        timing = empty_timing(plant, _MISSED_DEADLINE * ticks.dearest if _has_prices(scaled) else 1)
        self._dispatcher = dispatcher_for(gates_of(plant), timing)
        steps = scaled.routes.steps
        self._families = plant.terms["family"][steps["first_way"][steps["is_first"]]].astype(
            np.int64
        )
        self.cost = np.inf
        best = None
        for jobs in self._orders():
            for patience in (1.0, 0.0):
                best = self._better(best, policy_for(plant, jobs, patience, ticks.typical))
            if clock.stop_reason():
                break
        assert best
        for price in _PRICES[1:] if scaled.limits.any() else ():
            patience = best.manner["patience"][0]
            best = self._better(best, policy_for(plant, best.jobs, patience, price * ticks.typical))
        policy_cost(plant, self._dispatcher, best, finish, np.inf)
        has_dates = scaled.features & (Features.TARDINESS | Features.RELEASE_TIMES)
        self._walk = Walk(
            current=_copied(best),
            trial=_copied(best),
            best=best,
            families=self._families[: None if Features.CHANGEOVERS in scaled.features else 0],
            price_range=(ticks.typical / 4, 2 * ticks.dearest),
            farthest=_FARTHEST if has_dates else scaled.jobs,
        )

    @property
    def plan(self) -> tuple[Ints, Ints]:
        """The best list of ways, and their compressions."""
        return listed(self._scaled, self._dispatcher.timing)

    def anneal(self, temperatures: Floats, seed: int) -> bool:
        """Try a move at each. Returns whether the best plan has changed."""
        before = self.cost
        self.cost = anneal_jobs(
            self._plant, self._dispatcher, self._walk, self.finish, temperatures, seed
        )
        return self.cost < before

    def _better(self, best: Policy | None, policy: Policy) -> Policy:
        cost = policy_cost(self._plant, self._dispatcher, policy, self.finish, self.cost)
        if best is not None and not cost < self.cost:
            return best
        self.cost = cost
        return policy

    def _orders(self) -> Iterator[Ints]:
        """Jobs that are under way come first in each."""
        scaled = self._scaled
        loads = Loads(scaled, scaled.shortest)
        must_start = scaled.order_rules.jobs["latest_start"]
        for dates in self._dates(loads):
            jobs = np.lexsort([dates, must_start])
            yield jobs
            if Features.CHANGEOVERS in scaled.features:
                for places in by_family(jobs, self._families):
                    yield np.lexsort([places, must_start])

    def _dates(self, loads: Loads) -> Iterator[Floats]:
        routing = self._scaled.routes
        jobs = self._scaled.order_rules.jobs
        firsts = routing.first_steps[:-1]
        earliest = loads.heads[firsts].astype(np.float64)
        dues = np.minimum(np.minimum(jobs["due"], jobs["soft_deadline"]), jobs["deadline"])
        if (dues < NO_LIMIT).any():
            latest = -loads.tails_with(-np.minimum(dues, self._scaled.horizon)) - loads.times
            for urgency in _URGENCIES:
                yield earliest + urgency * np.maximum(latest[firsts] - earliest, 0)
            yield latest[routing.first_steps[1:] - 1].astype(np.float64)
            return
        # Without dates: the longest first; and those first whose work comes late, as by Palmer.
        jobs_of = routing.steps["job"]
        work = np.bincount(jobs_of, loads.times)
        yield earliest - work
        lateness = np.arange(len(jobs_of)) - (firsts + routing.first_steps[1:] - 1)[jobs_of] / 2
        yield earliest - np.bincount(jobs_of, loads.times * lateness)


def _has_prices(scaled: ScaledInstance) -> bool:
    rules = scaled.order_rules
    priced = (rules.steps, rules.modes["cost"], rules.changeover_costs, rules.operations["cost"])
    return Features.TARDINESS in scaled.features or any(table.any() for table in priced)


def _copied(policy: Policy) -> Policy:
    return Policy._make(array.copy() for array in policy)
