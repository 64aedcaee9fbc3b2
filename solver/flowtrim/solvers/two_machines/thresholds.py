"""The threshold method: relax, narrow the times that are still of use, and solve what is left.

Johnson's rule gives the best sequence for any times, so only the times are sought, under the
rows of `rows.py`. A Lagrangian relaxation bounds the cost. Times that would lift its bound above
the best plan are dropped, as in reduced-cost fixing. The rest is a small mixed-integer model,
which gains rows as its answers break them. docs/thresholds.md has the proofs.
"""

import math

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.costs import COST_NOISE, exact_cost
from flowtrim.plans.textbook.timetable import makespan
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.paper.johnson import johnson
from flowtrim.solvers.two_machines import local_search
from flowtrim.solvers.two_machines.cells import CellModel, needs_variables
from flowtrim.solvers.two_machines.mip import solve_model
from flowtrim.solvers.two_machines.relaxation import Relaxation
from flowtrim.solvers.two_machines.rows import Row, Side, TimeRanges, broken_rows

_KICKS = 5
_KICK_WORK = {1: 400_000, 2: 40_000}
"""Kicks after each relaxation, and their jobs in all. With two compressible machines, pricing is
ten times slower."""
_MOST_RELAXATIONS = 12
_STALLED = 0.7
"""Relaxing ends when both the gap and the open jobs stay above this share of what they were."""
_EXTRA_RELAXATIONS = 5
"""In a large shop new rows are worth so many more tries, since the model would be slow."""
_SMALL_MODEL = 150
_LARGEST_MODEL = 20_000
"""In jobs with variables of their own: what HiGHS solves at once, and what still fits in memory."""
_PART_OF_WHOLE = 3
_PART_GROWTH = 4
_PART_NODES = 200
"""A part of the jobs is solved, briefly and for plans only, while it is under a third of them.
It grows fourfold when it finds nothing."""
_MEAN_NOISE = 1e-3
"""Ticks by which a mean of whole times may overrun without breaking a row."""
_UNLIMITED_NODES = 2**31 - 1
"""The largest limit that HiGHS takes."""
_CUTOFF_ROOM = 1 + 10 * COST_NOISE
"""Keeps the rounding of a sum of costs from dropping a time that is just affordable."""
_MOST_TICKS = 2**60
"""More than any compression, and still a 64-bit number."""


class ThresholdSearch:
    """The times at which a better plan may still lie, and the rows that have mattered."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.scaled = search.scaled
        self.ranges = TimeRanges(self.scaled.shortest, self.scaled.durations)
        self.rows: list[Row] = []
        self.regrets: Floats = np.zeros(self.scaled.jobs)
        self.relaxation: Relaxation | None = None
        self.whole_ticks = False
        """Whether the model may compress by whole ticks only. That is slower, so it waits until
        an answer between two ticks breaks the deadline where no row at a whole level can tell."""

    def relax(self) -> Rounds:
        """Bound, look for plans near the bound's times, and narrow the ranges, while that pays."""
        search = self.search
        jobs = self.scaled.jobs
        compressible = 2 if self.scaled.limits[:, 1].any() else 1
        kicks = min(_KICKS, _KICK_WORK[compressible] // jobs)
        for attempt in range(_MOST_RELAXATIONS):
            if attempt and not self._narrow():
                return
            assert search.best
            gap = search.best.cost - search.bound
            open_jobs = self.ranges.open_jobs().sum()
            cutoff = search.cutoff
            self.relaxation = relaxation = Relaxation(search, self.ranges, self.rows)
            try:
                relaxation.solve()
            finally:
                search.raise_bound_below(relaxation.bound, cutoff if attempt else math.inf)
                if not attempt:
                    search.slope = (relaxation.bound, relaxation.price)
            if search.settled:
                return
            mean, rounded = relaxation.mixed_times()
            _, self.regrets = relaxation.narrowed(search.cutoff)
            local_search.repair(search, rounded, self.ranges, self.regrets)
            local_search.descend(search, mean)
            self.rows = relaxation.binding_rows()
            learned = self._learn(self._broken(mean, _MEAN_NOISE))
            self._learn(self._broken(rounded.astype(np.float64), 0.0))
            yield
            if not self._narrow():
                return
            local_search.kick(search, self.ranges, self.regrets, kicks, compressible)
            yield
            stalled = search.best.cost - search.bound > _STALLED * gap
            stalled &= bool(self.ranges.open_jobs().sum() > _STALLED * open_jobs)
            worth_more = learned and open_jobs > _SMALL_MODEL and attempt < _EXTRA_RELAXATIONS
            if stalled and not worth_more:
                return

    def close(self, most_nodes: int = _UNLIMITED_NODES) -> Rounds:
        """Solve the model within `most_nodes`, add the rows that its answer breaks, and repeat."""
        search = self.search
        part = _SMALL_MODEL // _PART_OF_WHOLE
        while self._narrow():
            whole = len(self._modelled_jobs()) <= _PART_OF_WHOLE * part
            if not whole and part > _LARGEST_MODEL:
                return
            before = search.cutoff
            grew = self._solve_model(
                self.ranges if whole else self._around_best(part), whole, most_nodes
            )
            yield
            if not grew and search.cutoff == before:
                if not whole:
                    part *= _PART_GROWTH
                elif self.whole_ticks:
                    return
                else:
                    self.whole_ticks = True

    def _solve_model(self, ranges: TimeRanges, whole: bool, most_nodes: int) -> bool:
        """True if rows were added. Only the whole ranges give a bound."""
        search = self.search
        scaled = self.scaled
        cutoff = search.cutoff
        base = exact_cost(scaled.durations - ranges.high, scaled.costs)
        model = CellModel(scaled, ranges, self.rows, search.deadline, cutoff - base)
        nodes = most_nodes if whole else min(most_nodes, _PART_NODES)
        outcome = solve_model(model, cutoff - base, search.clock, nodes, self.whole_ticks)
        if whole:
            search.raise_bound_below(base + outcome.bound, cutoff)
        if outcome.values is None or search.settled:
            return False
        times = model.times(outcome.values, self.whole_ticks)
        search.offer(johnson(times, scaled.fixed))
        local_search.repair(search, np.rint(times).astype(np.int64), self.ranges, self.regrets)
        return self._learn(self._broken(times, outcome.slack))

    def _around_best(self, count: int) -> TimeRanges:
        """The ranges with all but the jobs of least regret held where the best plan has them."""
        assert self.search.best
        times = self.search.best.times
        low = np.clip(times, *self.ranges)
        high = np.clip(times, *self.ranges)
        modelled = self._modelled_jobs()
        loose = modelled[np.argsort(self.regrets[modelled], kind="stable")[:count]]
        partial = np.flatnonzero(((low > self.ranges.low) & (low < self.ranges.high)).any(axis=1))
        for jobs in (loose, partial[:count]):
            low[jobs] = self.ranges.low[jobs]
            high[jobs] = self.ranges.high[jobs]
        return TimeRanges(low, high)

    def _narrow(self) -> bool:
        """Drop the times that cannot beat the best plan. False once nothing is left to find."""
        search = self.search
        scaled = self.scaled
        if search.settled:
            return False
        search.clock.check()
        cutoff = search.cutoff
        low, high = self.ranges
        if self.relaxation:
            narrowed, _ = self.relaxation.narrowed(cutoff)
            low = np.maximum(low, narrowed.low)
            high = np.minimum(high, narrowed.high)
        spent = np.multiply(scaled.durations - high, scaled.costs, dtype=np.float64).sum()
        spare = max(cutoff * _CUTOFF_ROOM - spent, 0.0)
        affordable = np.minimum(spare / np.maximum(scaled.costs, 1), _MOST_TICKS).astype(np.int64)
        low = np.where(scaled.costs > 0, np.maximum(low, high - affordable), low)
        self.ranges = TimeRanges(low, high)
        if (low > high).any() or makespan(low, johnson(low, scaled.fixed)) > search.deadline:
            search.raise_bound_below(math.inf, cutoff)
        return not search.settled

    def _modelled_jobs(self) -> Ints:
        return np.flatnonzero(needs_variables(self.ranges, self.rows, self.scaled.fixed))

    def _broken(self, times: Floats, slack: float) -> list[Row]:
        fixed = self.scaled.fixed
        sure = self.ranges.sure_level(self.scaled.fixed)
        return broken_rows(times, johnson(times, fixed), fixed, self.search.deadline, sure, slack)

    def _learn(self, rows: list[Row]) -> bool:
        """Keep these rows. True if any is new."""
        new = [row for row in dict.fromkeys(rows) if row not in self.rows]
        self.rows += new
        levels = self.search.experience.levels
        levels |= {row.level for row in self.rows if row.side != Side.FIXED}
        return bool(new)
