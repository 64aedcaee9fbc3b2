"""The network of one sequence with modes or stops. It stays warm as the ranges change."""

import math

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.choices.clocks import build_choice_arcs
from flowtrim.plans.choices.splits import Suggestion, suggest
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.network import NO_DUES, machine_prices
from flowtrim.plans.simplex import Simplex
from flowtrim.plans.textbook.arcs import ORIGIN, number_events
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import Rules

_MOST_PRICE_TICKS = 2.0**48
"""Of all prices together: fine enough for a mode's slope, with room for the prices of time."""


def price_scale(rules: Rules) -> float:
    """The power of two by which prices are multiplied, since a network's must be whole."""
    prices = float(rules.steps[:, 1].sum() + rules.jobs["tardiness_cost"].sum())
    gains = np.diff(rules.modes["compression"], prepend=0)
    slopes = float((rules.modes["cost"][gains > 0] / gains[gains > 0]).sum())
    scale = math.ldexp(_MOST_PRICE_TICKS, -math.frexp(prices + slopes or 1)[1])
    return max(scale, 1.0) if prices else scale


class ChoiceNetwork:
    """`sequence` may hold only the first jobs, with `machine_dues` standing in for the rest."""

    def __init__(
        self, scaled: ScaledInstance, sequence: Ints, scale: float, machine_dues: Ints = NO_DUES
    ) -> None:
        self._tables = scaled.order_rules, scaled.durations, scaled.limits, sequence
        self._scale, self._machine_dues = scale, machine_dues
        self._shape = len(sequence), scaled.machines
        self._simplex: Simplex | None = None

    def solve(self, deadline: int, ranges: Ints, clock: Clock) -> float:
        """A bound on the cost within the ranges, changeovers aside. Tightens the ranges."""
        arcs, fixed = build_choice_arcs(
            *self._tables, self._machine_dues, self._scale, deadline, ranges
        )
        if fixed == math.inf:
            return math.inf
        if self._simplex:
            self._simplex.set_lengths(arcs)
        else:
            self._simplex = Simplex(arcs)
        if not self._simplex.solve(-deadline, clock):
            return math.inf
        return (self._simplex.penalty() + fixed) * (1 - ROUNDING) / self._scale

    def suggestion(self, deadline: int, ranges: Ints) -> Suggestion:
        """This and the prices below are those of the last `solve`, which must have had a cost."""
        return suggest(*self._tables, deadline, ranges, self._solved.potentials)

    def operation_prices(self) -> Floats:
        """What a tick off each operation is worth, places x machines."""
        tails, heads, flows = self._solved.flows()
        own = flows * ((heads == tails + 1) & (tails % 2 == 1))
        return np.bincount(tails, own)[1:-1:2].reshape(self._shape) / self._scale

    def machine_prices(self) -> Floats:
        return machine_prices(self._solved, *self._shape) / self._scale

    def finish_price(self) -> float:
        """About what a tick of deadline is worth. With stops the last job's ranges carry it."""
        tails, heads, flows = self._solved.flows()
        last = (tails >= number_events(*self._shape).starts[-1, 0]) & (heads == ORIGIN)
        return float(flows[last].sum()) / self._scale

    @property
    def _solved(self) -> Simplex:
        assert self._simplex
        return self._simplex
