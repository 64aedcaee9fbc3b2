"""The cheapest compression of one sequence on any number of machines.

The linear program's dual is a circulation of greatest length in the network of `arcs.py`. At its
optimum the node potentials are a timetable, and the deadline's arc carries the price of time.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.arcs import build_order_arcs
from flowtrim.plans.simplex import Simplex
from flowtrim.plans.textbook.arcs import build_arcs, number_events
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.instance import ScaledInstance

NO_DUES = np.zeros((0, 3), np.int64)


class Network:
    """One sequence's network. It stays warm from one deadline to the next.

    An order book's `sequence` may hold only its first jobs, with `machine_dues` standing in for the
    rest.
    """

    def __init__(
        self,
        scaled: ScaledInstance,
        sequence: Ints,
        machine_dues: Ints = NO_DUES,
    ) -> None:
        self._scaled, self._sequence = scaled, sequence
        if scaled.rules:
            tables = (scaled.rules, scaled.durations, scaled.limits)
            self._simplex = Simplex(build_order_arcs(*tables, sequence, machine_dues))
        else:
            self._simplex = Simplex(build_arcs(*scaled.tables, sequence))

    def solve(self, deadline: int, clock: Clock) -> bool:
        """Whether the deadline can be met."""
        return self._simplex.solve(-deadline, clock)

    @property
    def price(self) -> int:
        """What a tick of deadline is worth."""
        return self._simplex.last_flow

    @property
    def cost(self) -> float:
        """Without changeovers, which no arc carries."""
        return self._simplex.penalty()

    def exact_cost(self) -> int:
        return self._simplex.exact_penalty()

    def compressions(self) -> Ints:
        """Jobs x machines."""
        scaled, times = self._scaled, self._simplex.potentials
        return _compressions(scaled.durations, scaled.limits, self._sequence, times)

    def flows(self) -> Floats:
        """What a tick off each operation is worth, jobs x machines."""
        flows = np.empty(self._scaled.durations.shape)
        events = number_events(self._scaled.jobs, self._scaled.machines)
        flows[self._sequence] = np.bincount(*self._simplex.flows()[1:])[events.ends]
        return flows

    def machine_prices(self) -> Floats:
        return machine_prices(self._simplex, len(self._sequence), self._scaled.machines)


def pricing_work(operations: int) -> float:
    """About how many microseconds it takes to price a sequence."""
    return float(40 + 0.06 * operations**1.5)


def machine_prices(simplex: Simplex, places: int, machines: int) -> Floats:
    """What it costs to free each machine a tick later for each job, places x machines."""
    events = number_events(places, machines)
    tails, heads, flows = simplex.flows()
    machine = np.full(events.finish + 1, -1)
    machine[events.starts] = machine[events.ends] = np.arange(machines)
    is_start = np.isin(heads, events.starts)
    on_machine = is_start & (tails < heads) & (machine[tails] == machine[heads])
    return np.bincount(heads, flows * on_machine)[events.starts].astype(np.float64)


@kernel
def _compressions(durations: Ints, limits: Ints, sequence: Ints, times: Ints) -> Ints:
    starts, ends, _ = number_events(*durations.shape)
    compressions = np.empty_like(durations)
    for place, job in enumerate(sequence):
        for machine in range(durations.shape[1]):
            allowed = times[ends[place, machine]] - times[starts[place, machine]]
            taken = max(durations[job, machine] - allowed, 0)
            compressions[job, machine] = min(taken, limits[job, machine])
    return compressions
