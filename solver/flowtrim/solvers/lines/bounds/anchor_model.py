"""The linear program that bounds the cost of all sequences with one subsequence of anchors.

The sequence is seen as a row of places: the fixed jobs, a slot, the anchors, and another slot. Each
place passes the machines in turn, as a job does. From the first slot to the last, gaps lie between
the places. A gap's work holds each machine, but need not wait for the machine before.

Every other job is split freely over the slots and gaps, its limits on compression with it. A slot
takes at most one job in all. It stands for the first or the last job, where that is no anchor, so
a job can be in the gap beside it only as far as others are in the slot.
"""

import math
from collections.abc import Generator

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.lines.bounds.linear_program import LinearProgram

_PRICE_CLASSES = 10
"""On each machine, compression is placed in the gaps by so many classes of unit cost. It is still
paid for at each operation's own."""
_OVERRUN_PRICE = 10
"""Times the highest unit cost and the machines. At this price the deadline may be overrun, so that
every program has duals."""


class AnchorModel:
    """`others` are the jobs that are neither fixed nor anchors."""

    def __init__(self, scaled: ScaledInstance, deadline: int, others: Ints) -> None:
        # Typical numbers are near 1 in these units.
        self._tick = max(float(scaled.durations.mean()), 1.0)
        self._price = max(float(scaled.costs.mean()), 1.0)
        self._durations = scaled.durations / self._tick
        self._limits = scaled.limits / self._tick
        self._costs = scaled.costs / self._price
        self._deadline = deadline / self._tick
        self._program = LinearProgram()

        places = scaled.jobs - len(others) + 2
        fixed = scaled.fixed
        slots = np.array([fixed, places - 1])
        after_gaps = np.arange(fixed + 1, places)
        lasting, waiting = self._add_places(places, scaled.machines)
        self._lasting = np.delete(lasting, slots, axis=0)
        self._compressions = self._program.add_columns(self._lasting.shape, cost=0, limit=0)
        self._program.add_terms(self._lasting, self._compressions, 1)
        shares = self._add_others(others, np.vstack([lasting[slots], waiting[after_gaps]]))
        in_first_slot, in_last_slot, *in_gaps = shares
        self._add_slot(in_first_slot, in_gaps[0])
        self._add_slot(in_last_slot, in_gaps[-1])

    def bound(self, anchors: Ints, cutoff: float) -> Generator[float, None, tuple[float, float]]:
        """The least cost and the price of a tick, if `anchors` lists the fixed jobs and the
        anchors from first to last.

        It may end at any bound above `cutoff`. It yields its work.
        """
        program = self._program
        money = self._tick * self._price
        program.set_rows(self._lasting, self._durations[anchors])
        program.set_columns(self._compressions, self._costs[anchors], self._limits[anchors])
        cost, duals = yield from program.bound((cutoff + 1) / money)
        return cost * money, float(duals[self._in_time]) * self._price

    def _add_places(self, places: int, machines: int) -> tuple[Ints, Ints]:
        """Rows, places x machines, that hold each end after its start, and each start after the
        machine's previous end. The work in between is added to them later."""
        program = self._program
        starts, ends = program.add_columns(
            (2, places, machines), cost=0, limit=np.inf, reach=self._deadline
        )
        lasting, waiting = program.add_rows((2, places, machines), floor=0)
        arriving = program.add_rows((places, machines - 1), floor=0)
        for rows, later, earlier in (
            (lasting, ends, starts),
            (waiting[1:], starts[1:], ends[:-1]),
            (arriving, starts[:, 1:], ends[:, :-1]),
        ):
            program.add_terms(rows, later, 1)
            program.add_terms(rows, earlier, -1)
        program.add_terms(waiting[0], starts[0], 1)
        self._in_time = program.add_rows((), -self._deadline)
        overrun_price = _OVERRUN_PRICE * machines * self._costs.max()
        overrun = program.add_columns((), cost=overrun_price, limit=np.inf, reach=0)
        program.add_terms(self._in_time, np.array([overrun, ends[-1, -1]]), np.array([1, -1]))
        return lasting, waiting

    def _add_others(self, jobs: Ints, loads: Ints) -> Ints:
        """`loads` has a row for each slot or gap and machine. Returns the jobs' share of each."""
        program = self._program
        cells, machines = loads.shape
        shares = program.add_columns((cells, len(jobs)), cost=0, limit=1)
        program.add_terms(program.add_rows((len(jobs),), floor=1, is_equation=True), shares, 1)
        program.add_terms(loads[:, None, :], shares[:, :, None], -self._durations[jobs])
        for machine in range(machines):
            able = self._limits[jobs, machine] > 0
            limits = self._limits[jobs[able], machine]
            costs = self._costs[jobs[able], machine]
            least_costs, classes = _price_classes(costs)
            shape = (cells, len(least_costs))
            taken = program.add_columns(shape, least_costs, np.inf, np.bincount(classes, limits))
            program.add_terms(loads[:, machine, None], taken, 1)
            within_limits = program.add_rows(shape, floor=0)
            program.add_terms(within_limits, taken, -1)
            program.add_terms(within_limits[:, classes], shares[:, able], limits)
            if (surcharges := costs - least_costs[classes]).any():
                paid_for = program.add_rows(least_costs.shape, floor=0)
                program.add_terms(paid_for, taken, -1)
                bought = program.add_columns(costs.shape, surcharges, limits)
                program.add_terms(paid_for[classes], bought, 1)
        return shares

    def _add_slot(self, in_slot: Ints, in_gap: Ints) -> None:
        """A slot holds at most one job, and its gap gets a job only as far as others fill it."""
        program = self._program
        filled = program.add_columns((), cost=0, limit=1)
        total = program.add_rows((), floor=0, is_equation=True)
        program.add_terms(total, in_slot, 1)
        program.add_terms(total, filled, -1)
        beside = program.add_rows(in_slot.shape, floor=0)
        program.add_terms(beside, filled, 1)
        program.add_terms(beside, np.stack([in_slot, in_gap]), -1)


def _price_classes(costs: Floats) -> tuple[Floats, Ints]:
    """The least cost in each class, and each cost's class."""
    distinct = np.unique(costs)
    per_class = max(math.ceil(len(distinct) / _PRICE_CLASSES), 1)
    least = distinct[::per_class]
    return least, np.searchsorted(least, costs, "right") - 1
