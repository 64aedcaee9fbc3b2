"""What one sequence costs at a deadline, and what a budget buys with it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowtrim.arrays import Ints
from flowtrim.clock import Clock
from flowtrim.compiling import kernel
from flowtrim.sequence import sweep, timetable
from flowtrim.sequence.network import Network
from flowtrim.shop import Shop

COST_NOISE = 1e-13
"""The relative error of a cost summed in doubles."""


@dataclass(frozen=True)
class Plan:
    """A sequence with compressions that meet a deadline."""

    lineup: "Lineup"
    deadline: int
    compressions: Ints
    cost: float
    price: int | None
    """A slope of the sequence's cost curve at this deadline; None if the plan is not on it."""

    @property
    def sequence(self) -> Ints:
        return self.lineup.sequence

    @property
    def times(self) -> Ints:
        return self.lineup.shop.durations - self.compressions


class Lineup:
    """A shop's jobs in one sequence."""

    def __init__(self, shop: Shop, sequence: Ints) -> None:
        self.shop, self.sequence = shop, sequence
        self.compressed_makespan = timetable.makespan(shop.shortest, sequence)

    @cached_property
    def nominal_makespan(self) -> int:
        return timetable.makespan(self.shop.durations, self.sequence)

    @cached_property
    def network(self) -> Network:
        return Network(self.shop, self.sequence)

    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        """The deadline must be no earlier than the compressed makespan."""
        shop = self.shop
        if shop.fits_paper:
            compressions, price = sweep.compress_first(shop, self.sequence, deadline)
        elif shop.machines == 2:
            compressions, price = sweep.compress_both(shop, self.sequence, deadline, clock)
        elif deadline >= self.nominal_makespan:
            compressions, price = np.zeros_like(shop.limits), 0
        else:
            self.network.solve(deadline, clock)
            compressions, price = self.network.compressions()[0], self.network.price
        return self._plan(deadline, compressions, price)

    def cost_near(self, plan: Plan, deadline: int, clock: Clock) -> float:
        """The cost at another deadline, read off this sequence's plan where that is possible."""
        later = deadline - plan.deadline
        if later == 0 or (later == 1 and self.shop.fits_paper):
            return plan.cost - later * (plan.price or 0)
        if later == -1 and self.shop.fits_paper:
            return plan.cost + sweep.next_price(
                self.shop, self.sequence, plan.compressions, deadline
            )
        return self.cheapest(deadline, clock).cost

    def any_plan(self, deadline: int) -> Plan:
        """A plan in linear time, to fall back on if the clock stops `cheapest`."""
        shop = self.shop
        needed = timetable.release(shop.durations, shop.limits, self.sequence, deadline)
        return self._plan(deadline, needed, None)

    def earliest(self, budget: float, clock: Clock, guess: int = 0) -> Plan:
        """The first deadline that the budget buys: Newton's method on the convex cost curve."""
        plan = self.cheapest(max(guess, self.compressed_makespan), clock)
        if within(plan.cost, budget) and plan.deadline > self.compressed_makespan:
            back = math.ceil((budget - plan.cost) / plan.price) + 1 if plan.price else plan.deadline
            plan = self.cheapest(max(plan.deadline - back, self.compressed_makespan), clock)
        while not within(plan.cost, budget):
            assert plan.price, "a cost above zero falls with time"
            step = max(1, math.ceil((plan.cost - budget) / plan.price * (1 - COST_NOISE) - 1e-3))
            plan = self.cheapest(plan.deadline + step, clock)
        return plan

    def breakpoints(self, clock: Clock) -> list[tuple[int, float]]:
        """The corners of the cost curve as (deadline, cost), by rising deadline."""
        soonest = self.cheapest(self.compressed_makespan, clock)
        if self.shop.fits_paper:
            return self._corners_in_one_pass(soonest)
        return self._corners_by_tangents(soonest, clock)

    def _corners_in_one_pass(self, soonest: Plan) -> list[tuple[int, float]]:
        """Algorithm 1 buys at rising prices, so a later deadline drops its dearest purchases."""
        bought = np.flatnonzero(soonest.compressions[:, 0])
        bought = bought[np.argsort(self.shop.costs[bought, 0])]
        prices, amounts = self.shop.costs[bought, 0], soonest.compressions[bought, 0]
        last_at_price = np.diff(prices, append=-1) != 0
        deadlines = self.nominal_makespan - np.cumsum(amounts)[last_at_price]
        costs = np.cumsum(prices * amounts.astype(np.float64))[last_at_price]
        corners = zip(deadlines[::-1].tolist(), costs[::-1].tolist(), strict=True)
        return [*corners, (self.nominal_makespan, 0.0)]

    def _corners_by_tangents(self, soonest: Plan, clock: Clock) -> list[tuple[int, float]]:
        """Where two known tangents cross, the curve has either a corner or a new tangent."""
        points = [self._tangent(soonest)]
        ahead = [(self.nominal_makespan, 0, 0)] if self.nominal_makespan > soonest.deadline else []
        while ahead:
            (start, high, steep), (end, low, gentle) = points[-1], ahead[-1]
            drop, span = high - low, end - start
            if span == 1 or drop in (steep * span, gentle * span):
                points.append(ahead.pop())
            else:
                crossing = start + max(1, (drop - gentle * span) // (steep - gentle))
                ahead.append(self._tangent(self.cheapest(crossing, clock)))
        corners = [points[0]]
        for point, after in zip(points[1:], [*points[2:], None], strict=False):
            run, fall = point[0] - corners[-1][0], corners[-1][1] - point[1]
            if after is None or fall * (after[0] - point[0]) != (point[1] - after[1]) * run:
                corners.append(point)
        return [(deadline, float(cost)) for deadline, cost, _ in corners]

    def _tangent(self, plan: Plan) -> tuple[int, int, int]:
        return plan.deadline, exact_cost(self.shop, plan.compressions), plan.price or 0

    def _plan(self, deadline: int, compressions: Ints, price: int | None) -> Plan:
        cost = _cost(compressions, self.shop.costs)
        return Plan(self, deadline, compressions, cost, price)


@kernel
def _cost(compressions: Ints, costs: Ints) -> float:
    """Kahan's sum, whose error does not grow with the size of the shop."""
    total = lost = 0.0
    for job in range(len(costs)):
        for machine in range(costs.shape[1]):
            if compressions[job, machine]:
                term = float(compressions[job, machine]) * costs[job, machine] - lost
                total, lost = total + term, (total + term) - total - term
    return total


def at_least(cost: float) -> float:
    """A bound from a cost summed in doubles, which is exact only below 2**53."""
    return cost if cost < 2**53 else cost * (1 - COST_NOISE)


def within(cost: float, budget: float) -> bool:
    return cost <= budget * (1 + COST_NOISE)


def exact_cost(shop: Shop, compressions: Ints) -> int:
    used = compressions > 0
    return sum(map(int.__mul__, compressions[used].tolist(), shop.costs[used].tolist()))
