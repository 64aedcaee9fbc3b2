"""The ways to find one sequence's cheapest compression, and the choice between them."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import SEARCHED, Features, first_supporting
from flowtrim.plans.choices.pricing import ChoicePricer
from flowtrim.plans.dated_pricing import DatedPricer
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.plans.pricing import Plan, SequencePricer
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.plans.textbook import sweep
from flowtrim.plans.textbook.network import TextbookNetwork
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance


class Algorithm1Pricer(SequencePricer):
    """The paper's Algorithm 1, whose one pass also gives the margins and the whole curve."""

    supports = Features.NONE
    can_be_interrupted = False

    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        return self._plan(
            deadline, *sweep.algorithm_1(*self.scaled.tables, self.sequence, deadline)
        )

    def needed_compressions(self, plan: Plan) -> Ints:
        return plan.compressions

    def cost_near(self, plan: Plan, deadline: int, clock: Clock) -> float:
        if deadline == plan.deadline + 1:
            return plan.cost - (plan.price or 0)
        if deadline == plan.deadline - 1:
            tables = self.scaled.tables
            return plan.cost + sweep.next_price(*tables, self.sequence, plan.compressions, deadline)
        return super().cost_near(plan, deadline, clock)

    def breakpoints(self, clock: Clock) -> list[tuple[int, float]]:
        """Algorithm 1 buys at rising prices, so a later deadline drops its dearest purchases."""
        soonest = self.cheapest(self.compressed_makespan, clock)
        bought = np.flatnonzero(soonest.compressions[:, 0])
        bought = bought[np.argsort(self.scaled.costs[bought, 0])]
        prices = self.scaled.costs[bought, 0]
        amounts = soonest.compressions[bought, 0]
        last_at_price = np.diff(prices, append=-1) != 0
        deadlines = self.nominal_makespan - np.cumsum(amounts)[last_at_price]
        costs = np.cumsum(prices * amounts.astype(np.float64))[last_at_price]
        corners = zip(deadlines[::-1].tolist(), costs[::-1].tolist(), strict=True)
        return [*corners, (self.nominal_makespan, 0.0)]


class TwoMachinePricer(SequencePricer):
    """The same sweep at a given price of time, and bisection on that price."""

    supports = Features.LATER_COMPRESSION

    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        compressions, price = sweep.compress_both(self.scaled, self.sequence, deadline, clock)
        return self._plan(deadline, compressions, price)


class NetworkPricer(SequencePricer):
    """The network simplex method."""

    supports = Features.LATER_COMPRESSION | Features.MANY_MACHINES

    @cached_property
    def _network(self) -> TextbookNetwork:
        return TextbookNetwork(self.scaled, self.sequence)

    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        if deadline >= self.nominal_makespan:
            return self._plan(deadline, np.zeros_like(self.scaled.limits), 0)
        self._network.solve(deadline, clock)
        return self._plan(deadline, self._network.compressions(), self._network.deadline_price)

    def work_prices(self) -> Floats:
        """What a tick off each operation was worth in the last plan, jobs x machines."""
        return self._network.work_prices()


@cache
def pricer_type(features: Features) -> type[SequencePricer]:
    pricers: list[type[SequencePricer]] = [
        Algorithm1Pricer,
        TwoMachinePricer,
        NetworkPricer,
        OrderPricer,
        ChoicePricer,
        RoutePricer,
    ]
    return first_supporting(pricers, features)


def pricer_for(scaled: ScaledInstance, sequence: Ints) -> SequencePricer:
    """The fastest pricer that supports the instance."""
    return pricer_type(scaled.features)(scaled, sequence)


class Start(NamedTuple):
    """A plan for a search to begin with, whatever its ticks."""

    sequence: Ints
    shares: Floats | None = None
    """How much of its limit each operation takes off, as a scaled table. That matters only where
    the best compression takes a search."""

    @staticmethod
    def of(plan: Plan) -> "Start":
        return Start(plan.sequence, plan.compressions / np.maximum(plan.pricer.scaled.limits, 1))

    @staticmethod
    def for_next_deadline(plan: Plan) -> "Start":
        """A line's pricer finds the choices that suit another deadline itself."""
        return Start.of(plan) if plan.pricer.scaled.routing else Start(plan.sequence)

    def pricer(self, scaled: ScaledInstance) -> SequencePricer:
        pricer = pricer_for(scaled, self.sequence)
        if self.shares is None or not scaled.features & SEARCHED:
            return pricer
        assert isinstance(pricer, DatedPricer)
        known = np.minimum(np.rint(self.shares * scaled.limits).astype(np.int64), scaled.limits)
        rules = scaled.order_rules
        for cell in map(tuple, np.argwhere(scaled.has_modes & (known > 0))):
            operation = rules.operations[cell]
            offered = rules.modes["compression"][operation["first_mode"] : operation["last_mode"]]
            known[cell] = offered[np.abs(offered - known[cell]).argmin()]
        return pricer.for_instance(scaled, known)
