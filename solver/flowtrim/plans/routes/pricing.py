"""One plan of a shop with routes: its cheapest compression, by the network.

That is exact unless the shop has modes, stops or resources. With those it is the best for the
choices of a good timetable, has no price of time, and proves nothing.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.features import PLANT, Features
from flowtrim.plans.costs import within
from flowtrim.plans.dated_pricing import DatedPricer, Outcome
from flowtrim.plans.network import Network
from flowtrim.plans.pricing import Costs, Plan, Timetable
from flowtrim.plans.routes.network import PlantNetwork, by_start, listed_by_start
from flowtrim.plans.routes.operations import latest_ends
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.timetable import Timing, empty_timing, time_list
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NEW, NO_LIMIT, OPENING

_EFFORT = 3000
"""How often an operation may be timed again, on average, before a list counts as unworkable."""
_POLISHES = 2
"""The first may round to modes, or move an event to another window. More seldom gain."""


class RoutePricer(DatedPricer):
    """`known` are compressions that have served this sequence well, with real modes."""

    supports = PLANT

    def __init__(self, scaled: ScaledInstance, sequence: Ints, known: Ints | None = None) -> None:
        super().__init__(scaled, sequence, jobs=np.arange(scaled.jobs))
        self._plant = plant_of(scaled)
        self._known = known
        self._last: tuple[Ints, Timing] | None = None
        timings = [self._fastest_timing()]
        if not scaled.knows_fastest_times and scaled.limits.any():
            timings += [self.timing(each) for each in self._all_known]
        self._fastest = min(timings, key=lambda each: self._record_fastest(self._outcome(each)))
        self._record_fastest(self._outcome(self._fastest))

    def for_instance(self, scaled: ScaledInstance, known: Ints) -> "RoutePricer":
        return RoutePricer(scaled, self.sequence, known)

    # Timetables

    def timing(self, compressions: Ints, effort: int = _EFFORT) -> Timing:
        """It must not be changed."""
        last = self._last
        if last is None or last[0] is not compressions or effort != _EFFORT:
            lengths = (self.scaled.durations - compressions)[0]
            last = self._last = compressions, self._timing(lengths, lengths, effort)
        return last[1]

    def _timing(self, lengths: Ints, longest: Ints, effort: int = _EFFORT) -> Timing:
        timing = empty_timing(self._plant)
        time_list(self._plant, timing, self.sequence, lengths, longest, effort * len(self.sequence))
        return timing

    def _fastest_timing(self) -> Timing:
        """Where an overlap or a greatest wait holds an end back, the shortest time is not best."""
        scaled = self.scaled
        longest = np.where(scaled.has_modes, scaled.shortest, scaled.durations)
        if scaled.features & (Features.STOPS | Features.RESOURCES):
            longest = scaled.shortest
        return self._timing(scaled.shortest[0], longest[0])

    def outcome(self, compressions: Ints) -> Outcome:
        return self._outcome(self.timing(compressions))

    def _outcome(self, timing: Timing) -> Outcome:
        firsts = self.scaled.routes.first_steps
        timed = timing.timed
        late_starts = np.maximum(timed["start"][firsts[:-1]] - self._rules.jobs["latest_start"], 0)
        return Outcome(timed["end"][firsts[1:] - 1], late_starts, timed["cost"].max() < math.inf)

    def timetable(self, compressions: Ints) -> Timetable:
        timing = self._plans_timing(compressions)
        completions = self._outcome(timing).completions
        latest = self._latest_ends(timing, self._latest_completions(completions, completions.max()))
        timed = timing.timed
        slacks = np.maximum(latest - timed["end"], 0)
        return Timetable(timed["start"], timed["end"], slacks, timed["changeover"])

    def _plans_timing(self, compressions: Ints) -> Timing:
        """Of compressions that are known to be workable, however long that takes to find."""
        timing = self.timing(compressions)
        if self._outcome(timing).is_workable or self.total_shortfall:
            return timing
        return self.timing(compressions, NO_LIMIT // len(self.sequence))

    def _latest_ends(self, timing: Timing, completions: Ints) -> Ints:
        if not self._outcome(timing).is_workable:  # Its greatest waits would pull for ever.
            return timing.timed["end"]
        numbers = by_start(timing)
        ends = np.empty_like(self.sequence)
        listed = listed_by_start(self.scaled, timing)
        lengths = timing.timed["length"][numbers]
        ends[numbers] = latest_ends(self._rules, listed, lengths, completions)
        return ends

    def critical_times(self) -> Ints:
        timing = self.timing(self.fastest_plan().compressions)
        timed = timing.timed
        finish = np.full(self.scaled.jobs, self.compressed_makespan)
        held = timed["length"] + self._rules.changeover_times[timed["changeover"]]
        if not self.total_shortfall:
            held = np.where(self._latest_ends(timing, finish) <= timed["end"], held, 0)
        machines = self.scaled.routes.machine_of[timed["way"]]
        return np.bincount(machines, held, self.scaled.machines).astype(np.int64)

    def cost_parts(self, compressions: Ints) -> Costs:
        rules = self._rules
        timing = self._plans_timing(compressions)
        timed = timing.timed
        ends = self._outcome(timing).completions
        jobs = rules.jobs
        late = np.maximum(ends - jobs["due"], 0) * jobs["tardiness_cost"].astype(float)
        late += np.maximum(ends - jobs["soft_deadline"], 0) * jobs["shortfall_cost"].astype(float)
        machines = self._plant.terms["cost"][timed["way"]]
        changes = int(self.changed.sum()) if rules.change_cost else 0
        return Costs(
            compression=_sum(timed["own_cost"] - machines),
            tardiness=_sum(late),
            changeover=_sum(rules.changeover_costs[timed["changeover"]]),
            machine=_sum(machines),
            change=changes * rules.change_cost,
        )

    @cached_property
    def changed(self) -> Flags:
        """The operations that are not where an earlier plan has them."""
        routing = self.scaled.routes
        places = self._plant.terms["old_place"]
        ways = self.sequence[places[self.sequence] != NEW]
        ways = ways[np.argsort(routing.machine_of[ways], kind="stable")]
        is_first = np.diff(routing.machine_of[ways], prepend=-1) != 0
        changed = np.zeros(len(self.sequence), np.bool_)
        before = np.where(is_first, OPENING, np.roll(places[ways], 1))
        changed[routing.operation_of[ways]] = places[ways] != before + 1
        return changed

    # Plans

    def fastest_plan(self) -> Plan:
        timed = self._fastest.timed
        lengths = np.minimum(timed["end"] - timed["start"], timed["longest"])
        compressions = np.zeros_like(self.scaled.limits)
        compressions[0, timed["way"]] = self._plant.durations[timed["way"]] - np.maximum(
            lengths, timed["length"]
        )
        return self._plan(self.compressed_makespan, compressions, None)

    def any_plan(self, deadline: int) -> Plan:
        plans = (self.plan_with(known, deadline) for known in self._all_known)
        fastest = replace(self.fastest_plan(), deadline=deadline)
        return min([*filter(None, plans), fastest], key=lambda plan: plan.cost)

    @property
    def _all_known(self) -> list[Ints]:
        nothing = np.zeros_like(self.scaled.limits)
        return [nothing] if self._known is None else [self._known, nothing]

    @cached_property
    def _exact_network(self) -> PlantNetwork:
        return PlantNetwork.around(self.scaled, self._fastest, keeps_modes=True)

    @property
    def network(self) -> Network:  # type: ignore[override]
        return self._exact_network.network

    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        is_exact = self.scaled.knows_fastest_times
        if not self.scaled.limits.any():
            return self._plan(deadline, self.scaled.limits, 0 if is_exact else None)
        if is_exact:
            self._exact_network.solve(deadline, clock)
            compressions = self._exact_network.compressions()
            return self._plan(deadline, compressions, self.network.deadline_price)
        best = self.any_plan(deadline)
        around = best.compressions if self._known is None else self._known
        keeps_modes = self._known is not None
        for _ in range(_POLISHES):
            network = PlantNetwork.around(self.scaled, self.timing(around), keeps_modes=keeps_modes)
            plan = self._answer_of(network, deadline, clock)
            if plan and plan.cost < best.cost:
                best = plan
            if best.pricer is not self or around is best.compressions:
                break
            around = best.compressions
        if best.pricer is self or self._known is not None:
            return best
        return best.pricer.cheapest(deadline, clock)

    def _answer_of(self, network: PlantNetwork, deadline: int, clock: Clock) -> Plan | None:
        """The network's answer as a plan, whose own pricer knows its compressions."""
        if network.solve(deadline, clock) == math.inf:
            return None
        compressions = network.compressions()
        pricer = RoutePricer(self.scaled, network.ways_by_start(), compressions)
        return pricer.plan_with(compressions, deadline)

    def prices(self, plan: Plan, clock: Clock) -> tuple[Floats, float]:
        """What a tick off each operation is worth in a plan, and a tick of its deadline."""
        if self.scaled.knows_fastest_times:
            network = self._exact_network
        else:  # Modes stay open, or time would have no price.
            timing = self.timing(plan.compressions)
            network = PlantNetwork.around(self.scaled, timing, keeps_modes=False)
        if network.solve(plan.deadline, clock) == math.inf:
            return np.zeros(len(self.sequence)), 0.0
        return network.prices()

    def earliest(self, budget: float, clock: Clock, best: Plan | None = None) -> Plan | None:
        """Unless the network is exact: by bisection, for the choices of one plan."""
        if self.scaled.knows_fastest_times:
            return super().earliest(budget, clock, best)
        plan = self.cheapest(best.deadline if best else self.scaled.horizon, clock)
        if not within(plan.cost, budget):
            return None
        pricer = plan.pricer
        assert isinstance(pricer, RoutePricer)
        timing = pricer.timing(plan.compressions)
        network = PlantNetwork.around(self.scaled, timing, keeps_modes=True)
        soonest = 0
        latest = int(timing.timed["end"].max())
        plan = replace(plan, deadline=latest)
        while soonest < latest and self.scaled.limits.any():
            clock.check()
            middle = (soonest + latest) // 2
            if within(network.solve(middle, clock), budget):
                latest = middle
            else:
                soonest = middle + 1
        sooner = pricer._answer_of(network, latest, clock) if latest < plan.deadline else None
        return sooner if sooner and within(sooner.cost, budget) else plan


def _sum(costs: Floats) -> float:
    return math.fsum(costs[costs != 0].tolist())
