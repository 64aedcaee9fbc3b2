"""One sequence of an order book: its cheapest compression under all the rules, by the network."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import ORDER_BOOK, TIES, Features
from flowtrim.plans.dated_pricing import DatedPricer, Outcome
from flowtrim.plans.network import Network
from flowtrim.plans.order_books.operations import sequence_operations
from flowtrim.plans.order_books.ties import departures
from flowtrim.plans.order_books.timetable import (
    EarliestTimes,
    earliest_times,
    job_costs,
    latest_ends,
)
from flowtrim.plans.pricing import Costs, Plan, Timetable
from flowtrim.runtime.clock import Clock
from flowtrim.scaled import rules as scaled_rules
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import END, GRACE, START


class Prices(NamedTuple):
    machines: Floats
    """What a tick of each machine's time is worth just before each place, and after the last."""
    finish: float


class OrderPricer(DatedPricer):
    supports = ORDER_BOOK

    def __init__(self, scaled: ScaledInstance, sequence: Ints) -> None:
        super().__init__(scaled, sequence, jobs=sequence)
        self._change_cost = 0.0
        self._keeps_frozen_work = True
        if scaled.features & TIES:
            changed, out_of_turn = departures(self._rules, sequence)
            self._change_cost = int(changed.sum()) * self._rules.change_cost
            self._keeps_frozen_work = not out_of_turn
        self._take_fastest(scaled.shortest, scaled.durations)

    def for_instance(self, scaled: ScaledInstance, known: Ints) -> "OrderPricer":
        return OrderPricer(scaled, self.sequence)

    def _take_fastest(self, shortest: Ints, longest: Ints) -> tuple[float, int]:
        """Take the earliest timetable within these times as the fastest. Returns its distance."""
        self.fastest_times = earliest_times(self._rules, shortest, longest, self.sequence)
        return self._record_fastest(self._outcome(self.fastest_times))

    def outcome(self, compressions: Ints) -> Outcome:
        return self._outcome(self.times_with(compressions))

    def _outcome(self, times: EarliestTimes) -> Outcome:
        return Outcome(times.completions, times.late_starts, self._keeps_frozen_work)

    @cached_property
    def network(self) -> Network:  # type: ignore[override]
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

    def fastest_plan(self) -> Plan:
        compressions = self.scaled.limits
        if Features.MAX_WAITS in self.scaled.features:
            compressions = self.scaled.durations.copy()
            compressions[self.sequence] -= self.fastest_times.ends - self.fastest_times.starts
        return self._plan(self.compressed_makespan, compressions, None)

    def timetable(self, compressions: Ints) -> Timetable:
        earliest = self.times_with(compressions)
        completions = self._latest_completions(earliest.completions, earliest.completions.max())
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
        starts, ends, changeovers, *_ = self.fastest_times
        critical = latest_ends(self._rules, times, self.sequence, finish) == ends
        held = ends - starts + self._rules.changeover_times[changeovers]
        return np.asarray(held.sum(axis=0, where=critical))

    def cost_parts(self, compressions: Ints) -> Costs:
        compression, tardiness, changeover = map(math.fsum, self.job_costs(compressions).tolist())
        return Costs(compression, tardiness, changeover, change=self._change_cost)

    def job_costs(self, compressions: Ints) -> Floats:
        """What each job pays for compression, tardiness and changeovers: 3 x places."""
        return job_costs(self._rules, compressions, self.sequence, self.times_with(compressions))
