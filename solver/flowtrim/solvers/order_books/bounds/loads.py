"""Bounds from one machine at a time: the work and the changeovers that it has to get through.

An operation cannot start before its head, and its job needs its tail afterwards. If work may be
interrupted, Jackson's rule sequences one machine exactly (as in Carlier, 1982), which bounds the
finish. For the cost, the machine's time gets a price, at which each operation and the
changeovers decide alone: a Lagrangian relaxation.
"""

import heapq
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import ONE_SEQUENCE, require_support
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.order_books.timetable import NO_JOB, earliest_times
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import END, NO_LIMIT, START, STOPPED, stops_of
from flowtrim.solvers.order_books.bounds.families import (
    family_matrix,
    least_first_times,
    least_walk,
    whole_ticks,
)

supports = ONE_SEQUENCE

_SEARCH_STEPS = 30
"""Of the golden-section search for a machine's price: they narrow it to a millionth."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class Loads:
    """The jobs after the fixed ones, with the least time before and after each operation."""

    def __init__(self, scaled: ScaledInstance, shortest: Ints) -> None:
        """`shortest` holds the least time that each operation may take, jobs x machines."""
        require_support(supports, scaled.features)
        self._scaled = scaled
        rules = scaled.order_rules
        fixed = scaled.fixed
        prefix = earliest_times(rules, shortest, scaled.durations, np.arange(fixed))
        self._prefix = prefix
        jobs = np.arange(fixed, scaled.jobs)
        visits = ~rules.operations["skipped"][:-1]
        last = np.where(visits[:fixed], np.arange(fixed)[:, None], NO_JOB).max(
            axis=0, initial=NO_JOB
        )
        self._free = np.where(last == NO_JOB, rules.ready, prefix.ends.max(axis=0, initial=0))
        self._families = [family_matrix(rules, jobs, k, last[k]) for k in range(scaled.machines)]

        self._visits = visits[fixed:]
        self._times = shortest[fixed:]
        steps = self._times + rules.operations["min_wait"][fixed:-1]
        before = np.cumsum(steps, axis=1) - steps
        first_changes = whole_ticks(np.column_stack(list(map(least_first_times, self._families))))
        delays = np.where(self._visits, self._free + first_changes - before, 0)
        self.heads = before + np.maximum.accumulate(
            np.maximum(delays, rules.jobs["release"][fixed:, None]), axis=1
        )
        self.tails = steps.sum(axis=1, keepdims=True) - before - self._times

    def makespan_bound(self) -> int:
        """No sequence finishes sooner."""
        bound = max(int(self._prefix.completions.max(initial=0)), self._lateness(self.tails))
        for machine in np.flatnonzero(self._visits.any(axis=0)).tolist():
            visiting = self._visits[:, machine]
            times = self._families[machine].times
            work = int(self._times[:, machine].sum())
            tail = int(self.tails[visiting, machine].min())
            for start, walk in self._openings(machine, times):
                changeovers = int(whole_ticks(np.array(least_walk(walk))))
                bound = max(bound, self._end_of_work(machine, start, work + changeovers) + tail)
        return bound

    def deadlines_are_impossible(self) -> bool:
        """Whether some job is sure to miss its own deadline."""
        deadlines = self._scaled.order_rules.jobs["deadline"]
        fixed = self._scaled.fixed
        missed = (self._prefix.completions > deadlines[:fixed]).any()
        return bool(missed) or self._lateness(self.tails - deadlines[fixed:, None]) > 0

    def changeover_bound(self) -> float:
        """On what the changeovers cost, however long they take."""
        return self._prefix_cost + sum(least_walk(each.costs) for each in self._families)

    def cost_bound(self, deadline: int, check: Callable[[], None]) -> float:
        """On compression and changeovers. Each machine's time gets the one price that says most.

        `check` is called before each machine, and may raise to end the work.
        """
        bound = self._prefix_cost
        for machine in np.flatnonzero(self._visits.any(axis=0)).tolist():
            check()
            bound += self._machine_cost(machine, deadline)
        return bound

    @property
    def _prefix_cost(self) -> float:
        return float(self._scaled.order_rules.changeover_costs[self._prefix.changeovers].sum())

    def _openings(self, machine: int, times: Floats) -> list[tuple[int, Floats]]:
        """Two starts for the machine's work, with the changeovers that still follow: when it is
        free, or when a job can first arrive, by which time the first changeover may be done."""
        later = times.copy()
        later[-1] = 0
        arrival = self.heads[self._visits[:, machine], machine].min()
        return [(int(self._free[machine]), times), (int(arrival), later)]

    def _machine_time(self, machine: int, moment: int) -> int:
        """How long the machine has been able to work by this moment, its stops left out."""
        stops = stops_of(self._scaled.order_rules, machine)
        return moment - int(np.diff(np.minimum(stops[:, :STOPPED], moment)).sum())

    def _end_of_work(self, machine: int, start: int, work: int) -> int:
        """When so much work ends, if it pauses for each stop."""
        stops = stops_of(self._scaled.order_rules, machine)
        reading = self._machine_time(machine, start) + work
        crossed = stops[stops[:, START] - stops[:, STOPPED] < reading]
        return max(reading + int((crossed[:, END] - crossed[:, START]).sum()), start)

    def _machine_cost(self, machine: int, deadline: int) -> float:
        """The least that one machine's compression and changeovers cost."""
        scaled = self._scaled
        families = self._families[machine]
        rules = scaled.order_rules
        fixed = scaled.fixed
        work = int(scaled.durations[fixed:, machine].sum())
        tail = int(self.tails[self._visits[:, machine], machine].min())
        operations = rules.operations[fixed:-1, machine]
        limits = scaled.limits[fixed:, machine]
        stepped_limits = np.where(operations["last_mode"] == 0, limits, 0)
        amounts, prices = _offers(operations, rules.steps, stepped_limits)
        gains, costs = _modes(operations, rules.modes)
        dearest = max(prices.max(initial=0), (costs / np.maximum(gains, 1)).max(initial=0))
        best = least_walk(families.costs)
        for start, times in self._openings(machine, families.times):
            room = self._machine_time(machine, deadline - tail) - self._machine_time(machine, start)
            excess = float(work - room)

            def value(price: float, times: Floats = times, excess: float = excess) -> float:
                walk = least_walk(families.costs + price * times)
                saved = float(amounts @ np.maximum(price - prices, 0))
                saved += float(
                    (price * gains * (1 + ROUNDING) - costs).max(axis=1, initial=0).sum()
                )
                return (
                    walk + price * excess - saved - ROUNDING * (walk + price * abs(excess) + saved)
                )

            if excess + times.max(initial=0) * len(times) > 0:
                best = max(best, _highest(value, 2 * dearest + families.costs.max()))
        return best

    def _lateness(self, tails: Ints) -> int:
        """No schedule has every end plus its tail below this."""
        latest = -NO_LIMIT
        for machine, visiting in enumerate(self._visits.T):
            jobs = np.flatnonzero(visiting)
            jobs = jobs[np.argsort(self.heads[jobs, machine])]
            tables = (table[jobs, machine] for table in (self.heads, self._times, tails))
            latest = max(latest, preemptive(*tables))
        return latest


def _offers(operations: NDArray[Any], steps: Ints, limits: Ints) -> tuple[Floats, Floats]:
    """The amounts of compression that these operations offer, and the price of each."""
    counts = operations["last_step"] - operations["first_step"]
    amounts = []
    prices = []
    price = np.zeros(len(limits))
    used = np.zeros_like(limits)
    for step in range(counts.max() + 1):
        has_next = counts > step
        following = np.zeros((len(limits), 2), np.int64)
        following[has_next] = steps[operations["first_step"][has_next] + step]
        end = np.where(has_next, np.minimum(following[:, 0], limits), limits)
        amounts.append(end - used)
        prices.append(price)
        price = price + following[:, 1]
        used = end
    return np.concatenate(amounts).astype(np.float64), np.concatenate(prices)


def _modes(operations: NDArray[Any], modes: NDArray[Any]) -> tuple[Floats, Floats]:
    """What each mode takes off and costs, with a row for each operation that has any."""
    firsts, lasts = (
        operations[operations["last_mode"] > 0][end] for end in ("first_mode", "last_mode")
    )
    rows = np.minimum(
        firsts[:, None] + np.arange((lasts - firsts).max(initial=0)), lasts[:, None] - 1
    )
    return modes["compression"][rows].astype(np.float64), modes["cost"][rows]


def _highest(value: Callable[[float], float], high: float) -> float:
    """About the most that a function reaches from 0 to `high`, if it is concave."""
    low = 0.0
    inner = _GOLDEN * high
    best = value(inner)
    for _ in range(_SEARCH_STEPS):
        other = low + high - inner
        if (found := value(other)) > best:
            best = found
            inner, other = other, inner
        low, high = (low, other) if other > inner else (other, high)
    return best


@kernel
def preemptive(heads: Ints, times: Ints, tails: Ints) -> int:
    """Jackson's rule: the least of the largest end plus tail, if work may be interrupted.

    The arrays have an entry for each operation of one machine, by rising head.
    """
    left = times.copy()
    waiting = [(0, 0)][:0]  # Empty, with a type that numba can see.
    now = -NO_LIMIT
    latest = -NO_LIMIT
    arrived = 0
    while waiting or arrived < len(heads):
        if not waiting:
            now = max(now, heads[arrived])
        while arrived < len(heads) and heads[arrived] <= now:
            heapq.heappush(waiting, (-tails[arrived], arrived))
            arrived += 1
        job = waiting[0][1]
        worked = left[job] if arrived == len(heads) else min(left[job], heads[arrived] - now)
        now += worked
        left[job] -= worked
        if left[job] == 0:
            heapq.heappop(waiting)
            latest = max(latest, now + tails[job])
    return latest
