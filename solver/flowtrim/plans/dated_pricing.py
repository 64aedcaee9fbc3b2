"""What pricing has in common wherever jobs have dates: in order books, and with routes."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.network import Network
from flowtrim.plans.pricing import Plan, SequencePricer
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled import rules as scaled_rules
from flowtrim.scaled.instance import ScaledInstance

_GIVING_BACK_SECONDS = 0.25
"""The most that is spent on giving back free compression, which only tidies a plan."""
UNWORKABLE = 2.0**100
"""The shortfall of a sequence that no timetable fits, or that goes before frozen work."""


class Outcome(NamedTuple):
    """Of the earliest timetable for some times. Arrays follow the pricer's `jobs`."""

    completions: Ints
    late_starts: Ints
    """By how much each job misses its latest start."""
    is_workable: bool


class DatedPricer(SequencePricer):
    jobs: Ints
    """The job of each entry in the arrays that have one for each."""
    network: Network
    """Of a sequence that one network prices exactly."""

    def __init__(self, scaled: ScaledInstance, sequence: Ints, jobs: Ints) -> None:
        self.scaled = scaled
        self.sequence = sequence
        self.jobs = jobs
        self._rules = scaled.order_rules

    @abstractmethod
    def outcome(self, compressions: Ints) -> Outcome:
        """With these compressions."""

    @abstractmethod
    def fastest_plan(self) -> Plan:
        """One that ends at the compressed makespan."""

    @abstractmethod
    def for_instance(self, scaled: ScaledInstance, known: Ints) -> "DatedPricer":
        """The same sequence in a like instance. `known` are compressions that serve it well."""

    def _record_fastest(self, fastest: Outcome) -> tuple[float, int]:
        """Take this as the best that can be done, whatever is paid. Returns its distance."""
        self.compressed_makespan = int(fastest.completions.max())
        self.shortfalls = np.maximum(
            fastest.completions - self._rules.jobs["deadline"][self.jobs], 0
        )
        self.late_starts = fastest.late_starts
        missed = float((self.shortfalls + self.late_starts).sum(dtype=np.float64))
        self.total_shortfall = missed if fastest.is_workable else UNWORKABLE
        return self.distance

    @cached_property
    def nominal_makespan(self) -> int:
        return int(self.outcome(np.zeros_like(self.scaled.limits)).completions.max())

    def any_plan(self, deadline: int) -> Plan:
        """With nothing bought if that keeps every deadline, and else as fast as can be."""
        plan = self.plan_with(np.zeros_like(self.scaled.limits), deadline)
        return plan or replace(self.fastest_plan(), deadline=deadline)

    def plan_with(self, compressions: Ints, deadline: int) -> Plan | None:
        """None if these compressions miss a deadline, or break another rule."""
        completions, late_starts, is_workable = self.outcome(compressions)
        deadlines = np.minimum(self._rules.jobs["deadline"][self.jobs], deadline)
        if not is_workable or late_starts.any() or (completions > deadlines).any():
            return None
        return self._plan(deadline, compressions, None)

    def fallback(self, budget: float) -> Plan | None:
        plan = self.any_plan(max(self.nominal_makespan, self.compressed_makespan))
        return plan if plan.cost <= budget and not self.total_shortfall else None

    def needed_compressions(self, plan: Plan) -> Ints:
        """What is free is given back where the cost and the rules allow: first modes, and then,
        by a second network, all other compression."""
        scaled = self.scaled
        clock = Clock(_GIVING_BACK_SECONDS)
        compressions = self._without_free_modes(plan, clock)
        free = scaled_rules.free_compressions(self._rules, scaled.limits)
        optional = np.where(compressions <= free, compressions, 0)
        if not optional.any():
            return compressions
        latest = np.empty_like(self.jobs)
        completions = self.outcome(compressions).completions
        latest[self.jobs] = self._latest_completions(completions, plan.deadline)
        kept = compressions - optional
        rest = scaled.with_times(scaled.durations - kept)
        rules = scaled_rules.with_deadlines(scaled_rules.without_prices(rest.order_rules), latest)
        rules.operations["last_step"][:-1] = optional > 0
        rest = replace(rest, limits=optional, rules=rules._replace(steps=np.array([[0, 1]])))
        try:
            least = self.for_instance(rest, optional).cheapest(plan.deadline, clock)
        except Interrupted:
            return compressions
        # With resources, other times may need the operations in another order.
        needed = kept + least.compressions
        return needed if self._is_as_good(needed, plan) else compressions

    def _is_as_good(self, compressions: Ints, plan: Plan) -> bool:
        """Whether these compressions keep the rules, at no more than the plan's cost."""
        found = self.plan_with(compressions, plan.deadline)
        return found is not None and found.cost <= plan.cost

    def _without_free_modes(self, plan: Plan, clock: Clock) -> Ints:
        compressions = plan.compressions
        for cell in map(tuple, np.argwhere(self.scaled.has_modes & (compressions > 0))):
            operation = self._rules.operations[cell]
            modes = self._rules.modes[operation["first_mode"] : operation["last_mode"]]
            is_free = not modes["cost"][modes["compression"] == compressions[cell]].any()
            if is_free and not clock.stop_reason():
                tried = compressions.copy()
                tried[cell] = 0
                if self._is_as_good(tried, plan):
                    compressions = tried
        return compressions

    def _latest_completions(self, completions: Ints, finish: int) -> Ints:
        """By which each job must be done, to add no cost and break no rule."""
        dates = self._rules.jobs[self.jobs]
        free_until = np.maximum(np.minimum(dates["due"], dates["soft_deadline"]), completions)
        return np.asarray(np.minimum(np.minimum(free_until, dates["deadline"]), finish))

    def _least_cost_point(self, clock: Clock) -> tuple[int, int, int]:
        return self._tangent(self.cheapest(self.scaled.horizon + 1, clock))

    def _tangent(self, plan: Plan) -> tuple[int, int, int]:
        """The plan must be the network's last. What no arc carries is the same at any deadline."""
        costs = self.cost_parts(plan.compressions)
        fixed = int(costs.changeover + costs.machine + costs.change)
        return plan.deadline, self.network.exact_cost() + fixed, plan.price or 0

    def breakpoints(self, clock: Clock) -> list[tuple[int, float]]:
        """Without the last stretch, which is level."""
        return [] if self.total_shortfall else super().breakpoints(clock)[:-1]
