"""What one round of an order book's search does: anneal from a priced plan, and price the result.

Annealing moves jobs and guesses at their times. The network then finds the best times for the new
sequence, and the prices of machine time that stand in for the jobs after a stretch.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import CHOICES
from flowtrim.plans.choices.pricing import ChoicePricer
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.plans.pricing import Plan
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import Search
from flowtrim.solvers.order_books.searches.record import Times
from flowtrim.solvers.order_books.searches.stretches import TIME_SHARE, Annealer, Stretch, Worth

_DIVE_OPERATIONS = 100
"""Up to this size each round ends with a dive through the choices; above, ever fewer do."""
MISSED_DEADLINE = 0.4
"""The charge for a tick after a deadline, as a share of the most that a tick could cost. A higher
one keeps the search from passing through plans that miss a deadline."""


Moves = Generator[int, None, None]
"""A search that yields after each round, with about as many moves as would take as long."""


class TickPrices(NamedTuple):
    """What a tick costs in tardiness; without that, in compression, or else in changeovers."""

    typical: float
    dearest: float


def tick_prices(scaled: ScaledInstance) -> TickPrices:
    rules = scaled.order_rules
    modes = rules.modes[rules.modes["cost"] > 0]
    tardiness = rules.jobs["tardiness_cost"][rules.jobs["tardiness_cost"] > 0]
    shortening = np.append(rules.steps[:, 1], modes["cost"] / modes["compression"])
    usual = tardiness if tardiness.size else shortening
    if usual.size:
        return TickPrices(float(usual.mean()), float(max(usual.max(), shortening.max(initial=0))))
    price = float(rules.changeover_costs.mean() / max(scaled.durations.mean(), 1)) or 1.0
    return TickPrices(price, price)


def annealer_of(search: Search, plan: Plan, ticks: TickPrices) -> Annealer:
    """For a copy of the plan."""
    scaled = search.scaled
    rules = scaled.order_rules
    lengths = plan.times
    return Annealer(
        search,
        rules,
        plan.sequence.copy(),
        Times(lengths, lengths, scaled.durations, scaled.limits),
        heat=float(scaled.durations.mean() * ticks.typical + rules.changeover_costs.mean()) or 1.0,
        time_share=TIME_SHARE if scaled.limits.any() else 0.0,
    )


class PricedPlan:
    """A plan, with what its stretches need to know."""

    def __init__(self, search: Search, plan: Plan, ticks: TickPrices) -> None:
        pricer = plan.pricer
        assert isinstance(pricer, OrderPricer)
        self.plan = plan
        self.spent = pricer.job_costs(plan.compressions).sum(axis=0).cumsum()
        """On the jobs up to each place."""
        self._ticks = ticks
        self._ends = np.maximum.accumulate(pricer.times_with(plan.compressions).ends)
        self._prices = pricer.prices(plan, search.clock)
        reach = self._prices.machines.sum(axis=1).mean() / ticks.typical
        self.pricing_moves = int(plan.compressions.size * min(1 + reach, len(plan.sequence)))
        """About what pricing a like plan takes. The dearer time is, the more jobs a delay reaches.
        """

    def worth_after(self, stretch: Stretch, missed_share: float = MISSED_DEADLINE) -> Worth:
        machines = self._prices.machines
        busiest = machines[stretch.first : stretch.last].sum(axis=1).max()
        return Worth(
            ends=self._ends[stretch.last - 1],
            machines=machines[stretch.last],
            finish=self._prices.finish,
            typical=self._ticks.typical,
            missed_deadline=missed_share * (self._ticks.dearest * machines.shape[1] + busiest),
        )


def found_by(annealer: Annealer) -> tuple[Ints, Ints]:
    """A copy of its sequence, and its compressions."""
    return annealer.sequence.copy(), annealer.times.durations - annealer.times.shortest


def price(search: Search, sequence: Ints, compressions: Ints, cutoff: float) -> Plan | None:
    """Offer what annealing has found. Its compressions count only for their choices."""
    if not search.scaled.features & CHOICES:
        return search.offer(sequence)
    pricer = ChoicePricer(search.scaled, sequence, compressions)
    dives = search.rng.random() * compressions.size < _DIVE_OPERATIONS
    if dives or pricer.plan_with(compressions, search.deadline) is None:
        plan = pricer.cheaper_than(cutoff, search.deadline, search.clock)
    else:
        plan = pricer.polished(compressions, search.deadline, search.clock)
    return plan and search.take(plan)
