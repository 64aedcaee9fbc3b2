"""The cheapest compression of one plan, by the network simplex method.

The linear program's dual is a circulation of greatest length in the network of `arcs.py`. At its
optimum the node potentials are a timetable, and each arc's flow is the price of its rule.
"""

import math

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.arcs import KIND, LIMIT, MACHINE, OWNER, WORK, Extras, build_arcs, events
from flowtrim.plans.operations import Operations
from flowtrim.plans.simplex import Simplex
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.rules import Rules, all_prices

NO_EXTRAS = Extras(
    precedences=np.zeros((0, 2), np.int64), machine_dues=np.zeros((0, 3), np.int64), scale=1.0
)
_MOST_PRICE_TICKS = 2.0**48
"""Of all prices together: fine enough for a mode's slope, with room for the prices of time."""


def price_scale(rules: Rules) -> float:
    """A power of two for `Extras.scale`, with which the slopes between modes lose little."""
    prices = float(all_prices(rules))
    gains = np.diff(rules.modes["compression"], prepend=0)
    slopes = float((rules.modes["cost"][gains > 0] / gains[gains > 0]).sum())
    scale = math.ldexp(_MOST_PRICE_TICKS, -math.frexp(prices + slopes or 1)[1])
    return max(scale, 1.0) if prices else scale


class Network:
    """It stays warm from one deadline to the next, and as the operations' numbers change.

    Costs and prices are those of the last `solve`, multiplied by the scale of the `extras`.
    Changeovers and the costs of machines are not among them, since no arc carries those.
    """

    def __init__(self, rules: Rules, operations: Operations, extras: Extras = NO_EXTRAS) -> None:
        self._rules = rules
        self._operations = operations
        self._arcs, self._mode_costs = build_arcs(rules, operations, extras)
        self._simplex = Simplex(self._arcs)

    def update(self, operations: Operations, extras: Extras) -> None:
        """Take other lengths and limits for the same plan. No limit may be added or dropped."""
        self._operations = operations
        self._arcs, self._mode_costs = build_arcs(self._rules, operations, extras)
        self._simplex.set_lengths(self._arcs)

    def solve(self, deadline: int, clock: Clock) -> bool:
        """Whether all the rules and this deadline can be met."""
        return self._simplex.solve(-deadline, clock)

    @property
    def cost(self) -> float:
        return self._simplex.penalty() + self._mode_costs

    def exact_cost(self) -> int:
        """Of a plan without modes."""
        return self._simplex.exact_penalty()

    def events(self) -> tuple[Ints, Ints]:
        """When each operation starts, and when it ends."""
        return events(self._simplex.potentials)

    def compressions(self) -> Ints:
        """For each operation. One that has time to spare is not compressed."""
        starts, ends = self.events()
        planned = self._operations
        times = np.minimum(np.maximum(ends - starts, planned["shortest"]), planned["longest"])
        return np.asarray(planned["duration"] - times)

    @property
    def deadline_price(self) -> int:
        """What a tick of deadline is worth."""
        return self._simplex.last_flow

    def work_prices(self) -> Floats:
        """What a tick off each operation is worth."""
        return self._flows(WORK)[:-1]

    def machine_prices(self) -> Floats:
        """What it costs if the operation before each on its machine ends a tick later."""
        return self._flows(MACHINE)[:-1]

    def limit_prices(self) -> Floats:
        """What a tick more in each operation's dates and limits is worth; last, in the deadline."""
        return self._flows(LIMIT)

    def _flows(self, kind: int) -> Floats:
        chosen = self._arcs[:, KIND] == kind
        flows = self._simplex.flows()[chosen]
        totals = np.bincount(self._arcs[chosen, OWNER], flows, len(self._operations) + 1)
        return totals.astype(np.float64)
