"""What one sequence costs at a deadline, and what a budget buys with it.

A line's *sequence* is its jobs. That of a shop with routes is a way for each operation, in an order
in which they can be done.
"""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.costs import COST_NOISE, exact_cost, total_cost, within
from flowtrim.plans.textbook import timetable
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance

_TICK_NOISE = 1e-3
"""A Newton step this little above a whole number of ticks is that number, blurred by rounding."""


@dataclass(frozen=True)
class Plan:
    """A sequence with compressions that meet a deadline."""

    pricer: "SequencePricer"
    deadline: int
    compressions: Ints
    cost: float
    price: int | None
    """A slope of the sequence's cost curve at this deadline; None if the plan is not on it."""

    @property
    def sequence(self) -> Ints:
        return self.pricer.sequence

    @property
    def times(self) -> Ints:
        return self.pricer.scaled.durations - self.compressions


class Costs(NamedTuple):
    """The parts of a plan's cost, in ticks."""

    compression: float
    tardiness: float = 0.0
    changeover: float = 0.0
    machine: float = 0.0
    change: float = 0.0


class Timetable(NamedTuple):
    """In ticks: places x machines for a line, and an entry for each operation with routes."""

    starts: Ints
    ends: Ints
    slacks: Ints
    changeovers: Ints
    """The number of the one before each operation."""


class SequencePricer(ABC):
    """Prices one sequence at any deadline. `pricers.py` has the methods."""

    supports: Features
    can_be_interrupted = True
    """Whether `cheapest` may raise Interrupted."""
    total_shortfall = 0.0
    """By how much the jobs miss their own deadlines in all, whatever is paid."""

    def __init__(self, scaled: ScaledInstance, sequence: Ints) -> None:
        self.scaled = scaled
        self.sequence = sequence
        self.compressed_makespan = timetable.makespan(scaled.shortest, sequence)

    @cached_property
    def nominal_makespan(self) -> int:
        return timetable.makespan(self.scaled.durations, self.sequence)

    def copy(self) -> Self:
        """One for another thread, without the network or anything else that is kept on the way."""
        twin = copy.copy(self)
        for name in list(vars(twin)):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(twin)[name]
        return twin

    def meets(self, deadline: int) -> bool:
        return self.compressed_makespan <= deadline and not self.total_shortfall

    @property
    def distance(self) -> tuple[float, int]:
        """The less, the nearer the sequence is to meeting any deadline."""
        return self.total_shortfall, self.compressed_makespan

    @abstractmethod
    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        """The sequence must meet the deadline."""

    def needed_compressions(self, plan: Plan) -> Ints:
        """The plan's compressions, less any that are free but not needed."""
        durations = self.scaled.durations
        return timetable.needed_compressions(
            durations, plan.compressions, self.sequence, plan.deadline
        )

    def cost_near(self, plan: Plan, deadline: int, clock: Clock) -> float:
        """The cost at another deadline, read off this sequence's plan where that is possible."""
        return plan.cost if deadline == plan.deadline else self.cheapest(deadline, clock).cost

    def any_plan(self, deadline: int) -> Plan:
        """A plan in linear time, to fall back on if the clock stops `cheapest`."""
        scaled = self.scaled
        needed = timetable.needed_compressions(
            scaled.durations, scaled.limits, self.sequence, deadline
        )
        return self._plan(deadline, needed, None)

    def fallback(self, budget: float) -> Plan | None:
        """The same for a budget. None if it finds no plan within that."""
        return self.any_plan(self.nominal_makespan)

    def timetable(self, compressions: Ints) -> Timetable:
        times = self.scaled.durations - compressions
        ends = timetable.earliest_ends(times, self.sequence)
        slacks = timetable.latest_ends(times, self.sequence, ends[-1, -1]) - ends
        return Timetable(
            ends - times.take(self.sequence, axis=0), ends, slacks, np.zeros_like(ends)
        )

    def critical_times(self) -> Ints:
        """How much of the earliest finish each machine holds."""
        starts, ends, slacks, _ = self.timetable(self.scaled.limits)
        return np.asarray((ends - starts).sum(axis=0, where=slacks == 0))

    def cost_parts(self, compressions: Ints) -> Costs:
        return Costs(total_cost(compressions, self.scaled.costs))

    def earliest(self, budget: float, clock: Clock, best: Plan | None = None) -> Plan | None:
        """The first deadline that the budget buys, if any: Newton's method on the convex curve.

        It starts from that of the `best` plan so far, which may be another sequence's.
        """
        guess = best.deadline if best and best.price else 0
        plan = self.cheapest(max(guess, self.compressed_makespan), clock)
        if within(plan.cost, budget) and plan.deadline > self.compressed_makespan:
            back = math.ceil((budget - plan.cost) / plan.price) + 1 if plan.price else plan.deadline
            plan = self.cheapest(max(plan.deadline - back, self.compressed_makespan), clock)
        while not within(plan.cost, budget):
            if not plan.price:
                return None
            ticks = min((plan.cost - budget) / plan.price * (1 - COST_NOISE), self.scaled.horizon)
            step = max(1, math.ceil(ticks - _TICK_NOISE))
            plan = self.cheapest(plan.deadline + step, clock)
        return plan

    def breakpoints(self, clock: Clock) -> list[tuple[int, float]]:
        """The corners of the cost curve as (deadline, cost), by rising deadline.

        Where two known tangents cross, the curve has either a corner or a new tangent.
        """
        soonest = self.cheapest(self.compressed_makespan, clock)
        points = [self._tangent(soonest)]
        last = self._least_cost_point(clock)
        ahead = [last] if last[0] > soonest.deadline else []
        while ahead:
            start, high, steep = points[-1]
            end, low, gentle = ahead[-1]
            drop = high - low
            span = end - start
            if span == 1 or drop in (steep * span, gentle * span):
                points.append(ahead.pop())
            else:
                crossing = start + max(1, (drop - gentle * span) // (steep - gentle))
                ahead.append(self._tangent(self.cheapest(crossing, clock)))
        corners = [points[0]]
        for point, after in zip(points[1:], [*points[2:], None], strict=False):
            run = point[0] - corners[-1][0]
            fall = corners[-1][1] - point[1]
            if after is None or fall * (after[0] - point[0]) != (point[1] - after[1]) * run:
                corners.append(point)
        return [(deadline, float(cost)) for deadline, cost, _ in corners]

    def _least_cost_point(self, clock: Clock) -> tuple[int, int, int]:
        return self.nominal_makespan, 0, 0

    def _tangent(self, plan: Plan) -> tuple[int, int, int]:
        return plan.deadline, exact_cost(plan.compressions, self.scaled.costs), plan.price or 0

    def _plan(self, deadline: int, compressions: Ints, price: int | None) -> Plan:
        cost = sum(self.cost_parts(compressions))
        return Plan(self, deadline, compressions, cost, price)
