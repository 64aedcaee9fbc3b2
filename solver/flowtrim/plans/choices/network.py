"""The network of one sequence with modes or stops. It stays warm as the ranges change."""

import math

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.choices.clocks import on_machine_clocks
from flowtrim.plans.choices.ranges import Ranges, open_ranges
from flowtrim.plans.choices.splits import Sequenced, Suggestion, suggest
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.network import NO_EXTRAS, Network
from flowtrim.plans.operations import Operations
from flowtrim.plans.order_books.operations import sequence_operations
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance


class ChoiceNetwork:
    """Bounds a sequence's cost within any ranges, and is exact where they leave no choice.

    Args:
        scaled: the order book.
        sequence: all its jobs, or only the first ones.
        scale: the factor on its prices, from `price_scale`.
        machine_dues: as in `Extras`, to stand in for the jobs that are left out.
    """

    def __init__(
        self,
        scaled: ScaledInstance,
        sequence: Ints,
        scale: float,
        machine_dues: Ints = NO_EXTRAS.machine_dues,
    ) -> None:
        self._rules = scaled.order_rules
        operations = sequence_operations(self._rules, scaled.durations, scaled.limits, sequence)
        self._sequenced = Sequenced(scaled.durations, sequence, operations)
        self._extras = NO_EXTRAS._replace(machine_dues=machine_dues, scale=scale)
        self._network: Network | None = None

    @property
    def operations(self) -> Operations:
        return self._sequenced.operations

    def open_ranges(self) -> Ranges:
        return open_ranges(self.operations)

    def solve(self, deadline: int, ranges: Ranges, clock: Clock) -> float:
        """A bound on the cost within the ranges, changeovers aside. Tightens the ranges."""
        relaxed = on_machine_clocks(
            self._rules, self.operations, self._extras.machine_dues, deadline, ranges
        )
        if not relaxed.is_possible:
            return math.inf
        extras = self._extras._replace(machine_dues=relaxed.machine_dues)
        if self._network:
            self._network.update(relaxed.operations, extras)
        else:
            self._network = Network(self._rules, relaxed.operations, extras)
        if not self._network.solve(deadline, clock):
            return math.inf
        return self._network.cost * (1 - ROUNDING) / extras.scale

    def suggestion(self, deadline: int, ranges: Ranges) -> Suggestion:
        """This and the prices below are those of the last `solve`, which must have had a cost."""
        return suggest(self._rules, self._sequenced, deadline, ranges, self._solved.events())

    def work_prices(self) -> Floats:
        """What a tick off each operation is worth."""
        return self._solved.work_prices() / self._extras.scale

    def machine_prices(self) -> Floats:
        """What it costs to free the machine a tick later for each operation."""
        return self._solved.machine_prices() / self._extras.scale

    def finish_price(self) -> float:
        """About what a tick of deadline is worth. With stops the last job's ranges carry it."""
        machines = len(self._rules.ready)
        return float(self._solved.limit_prices()[-machines - 1 :].sum()) / self._extras.scale

    @property
    def _solved(self) -> Network:
        assert self._network
        return self._network
