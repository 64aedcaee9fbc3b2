"""One sequence with modes or stops, whose cheapest plan takes a search.

Its cost is not convex in the deadline, so no plan here has a price. `cheapest` and `earliest`
search briefly and prove nothing: a proof comes from exhausting a `tree`.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import CHOICES, ORDER_BOOK, Features
from flowtrim.plans.choices.network import ChoiceNetwork
from flowtrim.plans.choices.ranges import Ranges, fix_modes, fix_windows
from flowtrim.plans.choices.tree import ChoiceTree, Fixed
from flowtrim.plans.costs import COST_NOISE, within
from flowtrim.plans.network import price_scale
from flowtrim.plans.order_books.pricing import OrderPricer, Prices
from flowtrim.plans.pricing import Plan
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance

_BRIEF_NODES = 30
"""Enough for a first dive."""
_BRIEF_HALVINGS = 10
"""Of the deadline under a budget, before the modes and windows are kept as they are."""


class ChoicePricer(OrderPricer):
    """`known` are compressions that have served this sequence well, with real modes."""

    supports = ORDER_BOOK | CHOICES

    def __init__(self, scaled: ScaledInstance, sequence: Ints, known: Ints | None = None) -> None:
        self._known = known
        super().__init__(scaled, sequence)
        if not scaled.knows_fastest_times:
            tried = [scaled.limits, np.zeros_like(scaled.limits), *self._all_known]
            ranges = [self._times_in_modes(compressions) for compressions in tried]
            self._take_fastest(*min(ranges, key=lambda times: self._take_fastest(*times)))

    @cached_property
    def choice_network(self) -> ChoiceNetwork:
        return ChoiceNetwork(self.scaled, self.sequence, price_scale(self._rules))

    def tree(self, deadline: int) -> ChoiceTree:
        changeovers = float(self._rules.changeover_costs[self.fastest_times.changeovers].sum())
        fixed = Fixed((changeovers + self._change_cost) * (1 - COST_NOISE), self._change_cost)
        return ChoiceTree(self.scaled, self.choice_network, deadline, fixed)

    def plan_of(self, compressions: Ints, deadline: int) -> Plan:
        """They must meet the deadline. The plan's own pricer knows them."""
        return ChoicePricer(self.scaled, self.sequence, compressions)._plan(
            deadline, compressions, None
        )

    def cheapest(self, deadline: int, clock: Clock) -> Plan:
        return self.cheaper_than(math.inf, deadline, clock) or self.any_plan(deadline)

    def cheaper_than(self, cutoff: float, deadline: int, clock: Clock) -> Plan | None:
        """The best plan of a brief search, if it costs at most `cutoff`."""
        best = None
        for known in self._all_known:
            plan = self.polished(known, deadline, clock)
            if plan and plan.cost <= cutoff:
                best = plan
                cutoff = plan.cost - 1
        tree = self.tree(deadline)
        for _ in range(_BRIEF_NODES):
            if (compressions := tree.step(cutoff, clock)) is not None:
                best = self.plan_of(compressions, deadline)
                cutoff = min(best.cost - 1, cutoff)
            if tree.bound > cutoff or tree.bound == math.inf:
                break
            clock.check()
        return best

    def any_plan(self, deadline: int) -> Plan:
        plans = (self.plan_with(known, deadline) for known in self._all_known)
        return min([super().any_plan(deadline), *filter(None, plans)], key=lambda plan: plan.cost)

    def earliest(self, budget: float, clock: Clock, best: Plan | None = None) -> Plan | None:
        """By bisection: with brief searches, and then exactly for the choices that they made."""
        ceiling = budget * (1 + COST_NOISE)
        best = self.cheaper_than(ceiling, best.deadline if best else self.scaled.horizon, clock)
        if best is None:
            return None
        best = self._at_its_finish(best)
        soonest = self.compressed_makespan
        for _ in range(_BRIEF_HALVINGS):
            if soonest < best.deadline:
                middle = (soonest + best.deadline) // 2
                plan = _own_pricer(best).cheaper_than(ceiling, middle, clock)
                if plan:
                    best = self._at_its_finish(plan)
                else:
                    soonest = middle + 1
        soonest = self.compressed_makespan
        choices = best.compressions
        while soonest < best.deadline:
            clock.check()
            middle = (soonest + best.deadline) // 2
            plan = self.polished(choices, middle, clock)
            if plan and within(plan.cost, budget):
                best = self._at_its_finish(plan)
            else:
                soonest = middle + 1
        return best

    def prices(self, plan: Plan, clock: Clock) -> Prices:
        """Within the plan's windows. Modes stay open, or time would have no price."""
        network = self.choice_network
        network.solve(plan.deadline, self._ranges_around(plan.compressions), clock)
        return Prices(self._before_each_place(network.machine_prices()), network.finish_price())

    def for_instance(self, scaled: ScaledInstance, known: Ints) -> "ChoicePricer":
        return ChoicePricer(scaled, self.sequence, known)

    @property
    def _all_known(self) -> list[Ints]:
        return [] if self._known is None else [self._known]

    def _times_in_modes(self, compressions: Ints) -> tuple[Ints, Ints]:
        """The shortest and longest times, where each operation with modes keeps this one."""
        scaled = self.scaled
        times = scaled.durations - compressions
        return (
            np.where(scaled.has_modes, times, scaled.shortest),
            np.where(scaled.has_modes, times, scaled.durations),
        )

    def polished(self, compressions: Ints, deadline: int, clock: Clock) -> Plan | None:
        """The cheapest plan with the same modes, and each end in the same window."""
        ranges = self._ranges_around(compressions)
        fix_modes(self._rules, compressions[self.sequence].ravel(), ranges)
        if self.choice_network.solve(deadline, ranges, clock) == math.inf:
            return None
        return self.plan_of(self.choice_network.suggestion(deadline, ranges).compressions, deadline)

    def _ranges_around(self, compressions: Ints) -> Ranges:
        """With each end in the window that these compressions give it."""
        ranges = self.choice_network.open_ranges()
        if Features.STOPS in self.scaled.features:
            ends = self.times_with(compressions).ends.ravel()
            fix_windows(self._rules, self.choice_network.operations, ends, ranges)
        return ranges

    def _at_its_finish(self, plan: Plan) -> Plan:
        return replace(plan, deadline=int(self.times_with(plan.compressions).completions.max()))


def order_pricer(scaled: ScaledInstance, sequence: Ints, known: Ints | None = None) -> OrderPricer:
    if scaled.features & CHOICES:
        return ChoicePricer(scaled, sequence, known)
    return OrderPricer(scaled, sequence)


def _own_pricer(plan: Plan) -> ChoicePricer:
    assert isinstance(plan.pricer, ChoicePricer)
    return plan.pricer
