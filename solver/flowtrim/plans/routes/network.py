"""The network of a plant's plan, around one timetable of it.

With the machines and their orders given, only modes, stops and resources keep the cost from being
convex. So the timetable's windows and handovers are kept, and its modes may be. Without any of
those, the network is exact.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import Features
from flowtrim.plans.network import NO_EXTRAS, Network, price_scale
from flowtrim.plans.operations import Operations
from flowtrim.plans.routes.operations import Listed, listed_operations
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.resources import handovers
from flowtrim.plans.routes.timetable import Timing
from flowtrim.plans.routes.windows import add_pauses, keep_to_windows
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import Rules


def by_start(timing: Timing) -> Ints:
    """The operations by rising start, which is also an order in which they can be done."""
    order = timing.order.astype(np.int64)
    return order[np.argsort(timing.timed["start"][order], kind="stable")]


def listed_by_start(scaled: ScaledInstance, timing: Timing) -> Listed:
    """The plan with its handovers. Its places are those of `by_start`."""
    timed = timing.timed[by_start(timing)]
    ways = timed["way"].astype(np.int64)
    listed = listed_operations(plant_of(scaled), ways, len(ways))
    pairs = listed.precedences
    if Features.RESOURCES in scaled.features:
        pairs = np.vstack([pairs, handovers(scaled.routes, ways, timed["start"], timed["end"])])
    return listed._replace(precedences=pairs[np.argsort(pairs[:, 1], kind="stable")])


def mode_rows(rules: Rules, operations: Operations, compressions: Ints) -> Ints:
    """For each operation with modes, the slowest that it may take and that takes off as much."""
    rows: Ints = operations["slowest_mode"].copy()
    while True:
        may_rise = np.flatnonzero(rows < operations["fastest_mode"])
        too_slow = may_rise[rules.modes["compression"][rows[may_rise]] < compressions[may_rise]]
        if not too_slow.size:
            return rows
        rows[too_slow] += 1


def keep_to_modes(rules: Rules, operations: Operations) -> None:
    """Overwrites the times that each operation may take with those of its range of modes."""
    moded = np.flatnonzero(operations["last_mode"])
    own = operations[moded]
    taken = rules.modes["compression"]
    operations["shortest"][moded] = own["duration"] - taken[own["fastest_mode"]]
    operations["longest"][moded] = own["duration"] - taken[own["slowest_mode"]]


class PlantNetwork:
    """A network over some list of ways, and what its answer means for them.

    Args:
        scaled: the shop.
        ways: the list.
        listed: its operations, with any limits. Their pauses are added here.
    """

    def __init__(self, scaled: ScaledInstance, ways: Ints, listed: Listed) -> None:
        self._scaled = scaled
        self._ways = ways
        self._fixed_cost = listed.fixed_cost
        self._operations = listed.operations.copy()
        rules = scaled.order_rules
        self._scale = 1.0
        if Features.MODES in scaled.features:
            self._scale = price_scale(rules)
            keep_to_modes(rules, self._operations)
        if Features.STOPS in scaled.features:
            add_pauses(rules, self._operations)
        extras = NO_EXTRAS._replace(precedences=listed.precedences, scale=self._scale)
        self.network = Network(rules, self._operations, extras)

    @classmethod
    def around(cls, scaled: ScaledInstance, timing: Timing, *, keeps_modes: bool) -> "PlantNetwork":
        timed = timing.timed[by_start(timing)]
        listed = listed_by_start(scaled, timing)
        rules = scaled.order_rules
        operations = listed.operations
        if Features.STOPS in scaled.features:
            keep_to_windows(rules, operations, timed["start"].copy(), timed["end"].copy())
        if keeps_modes and Features.MODES in scaled.features:
            rows = mode_rows(rules, operations, operations["duration"] - timed["length"])
            operations["slowest_mode"] = operations["fastest_mode"] = rows
        return cls(scaled, timed["way"].astype(np.int64), listed)

    def solve(self, deadline: int, clock: Clock) -> float:
        """The least cost. Infinite if the rules and the deadline cannot be met."""
        if not self.network.solve(deadline, clock):
            return np.inf
        return self.network.cost / self._scale + self._fixed_cost

    def compressions(self) -> Ints:
        """As a scaled table. Each that lies between two modes is raised to the faster."""
        taken = self.network.compressions()
        rules = self._scaled.order_rules
        if Features.MODES in self._scaled.features:
            moded = self._operations["last_mode"] > 0
            rows = mode_rows(rules, self._operations, taken)
            taken[moded] = rules.modes["compression"][rows[moded]]
        table = np.zeros_like(self._scaled.limits)
        table[0, self._ways] = taken
        return table

    def ways_by_start(self) -> Ints:
        """The list in the order of the network's timetable."""
        return self._ways[np.argsort(self.network.events()[0], kind="stable")]

    def prices(self) -> tuple[Floats, float]:
        """What a tick off each operation is worth, and a tick of deadline."""
        prices = np.zeros(len(self._ways))
        prices[self._scaled.routes.operation_of[self._ways]] = self.network.work_prices()
        return prices / self._scale, self.network.deadline_price / self._scale
