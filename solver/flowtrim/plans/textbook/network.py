"""The cheapest compression of one textbook sequence, by the network simplex method.

It is the network of `plans/network.py` without an order book's rules, and is built in a fraction
of the time. The searches for textbook lines price thousands of sequences a second.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.simplex import HEAD, Simplex
from flowtrim.plans.textbook.arcs import Tables, build_arcs, number_events
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.instance import ScaledInstance

_START_WORK = 40.0
_OPERATION_WORK = 0.06
"""Microseconds for pricing a sequence: at least, and for its operations to `SIMPLEX_POWER`."""
SIMPLEX_POWER = 1.5
"""The simplex method's time grows about as this power of a network's size."""


class TextbookNetwork:
    """The network of one sequence. It stays warm from one deadline to the next."""

    def __init__(self, scaled: ScaledInstance, sequence: Ints) -> None:
        self._scaled = scaled
        self._sequence = sequence
        self._arcs = build_arcs(Tables(*scaled.tables), sequence)
        self._simplex = Simplex(self._arcs)

    def solve(self, deadline: int, clock: Clock) -> bool:
        """Whether the deadline can be met."""
        return self._simplex.solve(-deadline, clock)

    @property
    def deadline_price(self) -> int:
        """What a tick of deadline is worth."""
        return self._simplex.last_flow

    def compressions(self) -> Ints:
        """Jobs x machines."""
        scaled = self._scaled
        times = self._simplex.potentials
        return _compressions(scaled.durations, scaled.limits, self._sequence, times)

    def work_prices(self) -> Floats:
        """What a tick off each operation is worth, jobs x machines."""
        prices = np.empty(self._scaled.durations.shape)
        events = number_events(self._scaled.jobs, self._scaled.machines)
        inflows = np.bincount(self._arcs[:, HEAD], self._simplex.flows())
        prices[self._sequence] = inflows[events.ends]
        return prices


def pricing_work(operations: int) -> float:
    """About how many microseconds it takes to price a sequence of so many operations."""
    return float(_START_WORK + _OPERATION_WORK * operations**SIMPLEX_POWER)


@kernel
def _compressions(durations: Ints, limits: Ints, sequence: Ints, times: Ints) -> Ints:
    """What each operation must give up to fit between the `times` of its two events."""
    starts, ends, _ = number_events(*durations.shape)
    compressions = np.empty_like(durations)
    for place, job in enumerate(sequence):
        for machine in range(durations.shape[1]):
            allowed = times[ends[place, machine]] - times[starts[place, machine]]
            taken = max(durations[job, machine] - allowed, 0)
            compressions[job, machine] = min(taken, limits[job, machine])
    return compressions
