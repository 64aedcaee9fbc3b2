"""One sequence of an order book: its cheapest compression under all the rules, by the network."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import ORDER_BOOK, Features
from flowtrim.plans.network import Network
from flowtrim.plans.order_books.operations import sequence_operations
from flowtrim.plans.order_books.timetable import (
    EarliestTimes,
    earliest_times,
    job_costs,
    latest_ends,
)
from flowtrim.plans.pricing import Plan, SequencePricer, Timetable
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled import rules as scaled_rules
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import END, GRACE, START

_GIVING_BACK_SECONDS = 0.25
"""The most that is spent on giving back free compression, which only tidies a plan."""


class Prices(NamedTuple):
    machines: Floats
    """What a tick of each machine's time is worth just before each place, and after the last."""
    finish: float


class OrderPricer(SequencePricer):
    supports = ORDER_BOOK

    def __init__(self, scaled: ScaledInstance, sequence: Ints) -> None:
        self.scaled = scaled
        self.sequence = sequence
        self._rules = scaled.order_rules
        self._take_fastest(scaled.shortest, scaled.durations)

    def _take_fastest(self, shortest: Ints, longest: Ints) -> tuple[float, int]:
        """Take the earliest timetable within these times as the fastest. Returns its distance."""
        self.fastest_times = earliest_times(self._rules, shortest, longest, self.sequence)
        self.compressed_makespan = int(self.fastest_times.completions.max())
        deadlines = self._rules.jobs["deadline"][self.sequence]
        self.shortfalls = np.maximum(self.fastest_times.completions - deadlines, 0)
        self.total_shortfall = float(self.shortfalls.sum(dtype=np.float64))
        return self.distance

    @cached_property
    def nominal_makespan(self) -> int:
        return int(self.times_with(np.zeros_like(self.scaled.limits)).completions.max())

    @cached_property
    def network(self) -> Network:
        scaled = self.scaled
        operations = sequence_operations(
            self._rules, scaled.durations, scaled.limits, self.sequence
        )
        return Network(self._rules, operations)

    def prices(self, plan: Plan, clock: Clock) -> Prices:
        """What time is worth in one of this sequence's cheapest plans."""
        self.network.solve(plan.deadline, clock)
        machines = self._before_each_place(self.network.machine_prices())
        return Prices(machines, self.network.deadline_price)

    def _before_each_place(self, prices: Floats) -> Floats:
        """From a price for each operation. A skipped one takes that of the machine's next."""
        prices = np.pad(prices.reshape(len(self.sequence), -1), ((0, 1), (0, 0)))
        skipped = np.pad(self._rules.operations["skipped"][self.sequence], ((0, 1), (0, 0)))
        places = np.where(skipped, len(self.sequence), np.arange(len(prices))[:, None])
        return np.take_along_axis(prices, np.minimum.accumulate(places[::-1])[::-1], axis=0)

    def times_with(self, compressions: Ints) -> EarliestTimes:
        times = self.scaled.durations - compressions
        return earliest_times(self._rules, times, times, self.sequence)

    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        self.network.solve(deadline, clock)
        compressions = np.empty_like(self.scaled.limits)
        compressions[self.sequence] = self.network.compressions().reshape(compressions.shape)
        return self._plan(deadline, compressions, self.network.deadline_price)

    def any_plan(self, deadline: int) -> Plan:
        """With nothing bought if that keeps every deadline, and else as fast as can be."""
        plan = self.plan_with(np.zeros_like(self.scaled.limits), deadline)
        return plan or replace(self.fastest_plan(), deadline=deadline)

    def plan_with(self, compressions: Ints, deadline: int) -> Plan | None:
        """None if these compressions miss a deadline."""
        deadlines = np.minimum(self._rules.jobs["deadline"][self.sequence], deadline)
        late = self.times_with(compressions).completions > deadlines
        return None if late.any() else self._plan(deadline, compressions, None)

    def fastest_plan(self) -> Plan:
        compressions = self.scaled.limits
        if Features.MAX_WAITS in self.scaled.features:
            compressions = self.scaled.durations.copy()
            compressions[self.sequence] -= self.fastest_times.ends - self.fastest_times.starts
        return self._plan(self.compressed_makespan, compressions, None)

    def fallback(self, budget: float) -> Plan | None:
        plan = self.any_plan(max(self.nominal_makespan, self.compressed_makespan))
        return plan if plan.cost <= budget and not self.total_shortfall else None

    def needed_compressions(self, plan: Plan) -> Ints:
        """A second network finds the least free compression that keeps the cost and the rules."""
        scaled = self.scaled
        free = scaled_rules.free_compressions(self._rules, scaled.limits)
        optional = np.where(plan.compressions <= free, plan.compressions, 0)
        if not optional.any():
            return plan.compressions
        latest = np.empty_like(self.sequence)
        latest[self.sequence] = self._latest_completions(
            self.times_with(plan.compressions), plan.deadline
        )
        kept = plan.compressions - optional
        rest = scaled.with_times(scaled.durations - kept)
        rules = scaled_rules.with_deadlines(scaled_rules.without_prices(rest.order_rules), latest)
        rules.operations["last_step"][:-1] = optional > 0
        rest = replace(rest, limits=optional, rules=rules._replace(steps=np.array([[0, 1]])))
        try:
            return kept + self._least_compression(rest, plan.deadline, self._tidying_clock())
        except Interrupted:
            return plan.compressions

    def _least_compression(self, rest: ScaledInstance, deadline: int, clock: Clock) -> Ints:
        return OrderPricer(rest, self.sequence).cheapest(deadline, clock).compressions

    def _tidying_clock(self) -> Clock:
        return Clock(_GIVING_BACK_SECONDS)

    def timetable(self, compressions: Ints) -> Timetable:
        earliest = self.times_with(compressions)
        completions = self._latest_completions(earliest, int(earliest.completions.max()))
        times = self.scaled.durations - compressions
        slacks = latest_ends(self._rules, times, self.sequence, completions) - earliest.ends

        # A skipped operation lies at the end of the one before, or else at the job's first start.
        visits = ~self._rules.operations["skipped"][self.sequence]
        machines = np.arange(visits.shape[1])
        first = visits.argmax(axis=1, keepdims=True)
        beside = np.maximum.accumulate(np.where(visits, machines, first), axis=1)
        starts, ends, slacks = (
            np.take_along_axis(table, beside, axis=1)
            for table in (self._true_starts(earliest), earliest.ends, slacks)
        )
        starts = np.where(machines > beside, ends, starts)
        ends = np.where(machines < beside, starts, ends)
        return Timetable(starts, ends, slacks, earliest.changeovers)

    def _true_starts(self, times: EarliestTimes) -> Ints:
        """Work that a stop interrupts after no more than a rounding starts when that stop ends."""
        starts = times.starts.copy()
        for machine in range(self.scaled.machines):
            stops = scaled_rules.stops_of(self._rules, machine)
            if stops[:, GRACE].any():
                own = starts[:, machine]
                met = stops[np.searchsorted(stops[:-1, START], own)]
                barely_begun = (own <= met[:, START]) & (own >= met[:, START] - 2 * met[:, GRACE])
                is_interrupted = times.ends[:, machine] > met[:, END]
                starts[:, machine] = np.where(barely_begun & is_interrupted, met[:, END], own)
        return starts

    def critical_times(self) -> Ints:
        times = self.scaled.durations - self.fastest_plan().compressions
        finish = np.full_like(self.sequence, self.compressed_makespan)
        starts, ends, changeovers, _ = self.fastest_times
        critical = latest_ends(self._rules, times, self.sequence, finish) == ends
        held = ends - starts + self._rules.changeover_times[changeovers]
        return np.asarray(held.sum(axis=0, where=critical))

    def cost_parts(self, compressions: Ints) -> list[float]:
        return list(map(math.fsum, self.job_costs(compressions).tolist()))

    def job_costs(self, compressions: Ints) -> Floats:
        """What each job pays for compression, tardiness and changeovers: 3 x places."""
        return job_costs(self._rules, compressions, self.sequence, self.times_with(compressions))

    def _latest_completions(self, earliest: EarliestTimes, finish: int) -> Ints:
        """By which each job must be done, to add no cost and break no rule."""
        dates = self._rules.jobs[self.sequence]
        latest = np.minimum(np.maximum(dates["due"], earliest.completions), dates["deadline"])
        return np.asarray(np.minimum(latest, finish))

    def _least_cost_point(self, clock: Clock) -> tuple[int, int, int]:
        return self._tangent(self.cheapest(self.scaled.horizon + 1, clock))

    def _tangent(self, plan: Plan) -> tuple[int, int, int]:
        """The plan must be the network's last. Changeovers cost the same at every deadline."""
        changeovers = int(self.cost_parts(plan.compressions)[2])
        return plan.deadline, self.network.exact_cost() + changeovers, plan.price or 0

    def breakpoints(self, clock: Clock) -> list[tuple[int, float]]:
        """Without the last stretch, which is level."""
        return [] if self.total_shortfall else super().breakpoints(clock)[:-1]
