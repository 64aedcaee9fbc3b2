"""The threshold method: relax, narrow the times that are still of use, and solve what is left."""

import math

import numpy as np

from flowtrim.arrays import Floats, Ints
from flowtrim.search import Rounds, Search
from flowtrim.sequence.pricing import exact_cost
from flowtrim.sequence.timetable import makespan
from flowtrim.two_machines import local_search
from flowtrim.two_machines.cells import CellModel, has_choice
from flowtrim.two_machines.johnson import johnson
from flowtrim.two_machines.mip import solve_model
from flowtrim.two_machines.relaxation import Relaxation
from flowtrim.two_machines.rows import Box, Row, Side, broken_rows

_KICKS = 5
"""After each relaxation, unless the shop is so large that one kick is slow."""
_SMALL_MODEL = 150
_LARGEST_MODEL = 20_000
"""Both in jobs with a choice left."""


class Core:
    """The times at which a better plan may still lie, and the rows that have mattered."""

    def __init__(self, search: Search) -> None:
        self.search, self.shop = search, search.shop
        self.box = Box(self.shop.shortest, self.shop.durations)
        self.rows: list[Row] = []
        self.regrets: Floats = np.zeros(self.shop.jobs)
        self.relaxation: Relaxation | None = None
        self.whole_ticks = False
        """Whether the model may compress by whole ticks only. That is slower, so it waits until
        an answer between two ticks breaks the deadline where no row at a whole level can tell."""

    def relax(self) -> Rounds:
        """Bound, look for plans near the bound's times, and narrow the box, while that pays."""
        search, jobs = self.search, self.shop.jobs
        work = 400_000 if self.shop.fits_paper else 40_000
        kicks = min(_KICKS, work // jobs)
        for attempt in range(12):
            if attempt and not self._narrow():
                return
            assert search.best
            gap, volume = search.best.cost - search.bound, self.box.open_jobs().sum()
            cutoff = search.cutoff
            self.relaxation = relaxation = Relaxation(search, self.box, self.rows)
            try:
                relaxation.solve()
            finally:
                search.raise_bound_below(relaxation.bound, cutoff if attempt else math.inf)
                if not attempt:
                    search.slope = (relaxation.bound, relaxation.price)
            if search.settled:
                return
            mean, rounded = relaxation.mixed_times()
            self.regrets = relaxation.narrowed(search.cutoff)[1]
            local_search.repair(search, rounded, self.box, self.regrets)
            local_search.descend(search, mean)
            self.rows = relaxation.binding_rows()
            learned = self._learn(self._broken(mean, 1e-3))
            self._learn(self._broken(rounded.astype(np.float64), 0.0))
            yield
            if not self._narrow():
                return
            local_search.shake(search, self.box, self.regrets, kicks)
            yield
            stalled = search.best.cost - search.bound > 0.7 * gap
            stalled &= bool(self.box.open_jobs().sum() > 0.7 * volume)
            # In a large shop new rows are worth another try: the model would be slow.
            if stalled and not (learned and volume > _SMALL_MODEL and attempt < 5):
                return

    def close(self, most_nodes: int = 2**31 - 1) -> Rounds:
        """Solve the model, add the rows that its answer breaks, and repeat."""
        search = self.search
        core = _SMALL_MODEL // 3
        while self._narrow():
            whole = len(self._choosing()) <= 3 * core
            if not whole and core > _LARGEST_MODEL:
                return
            before = search.cutoff
            grew = self._solve_model(
                self.box if whole else self._around_best(core), whole, most_nodes
            )
            yield
            if not grew and search.cutoff == before:
                if not whole:
                    core *= 4
                elif self.whole_ticks:
                    return
                else:
                    self.whole_ticks = True

    def _solve_model(self, box: Box, whole: bool, most_nodes: int) -> bool:
        """True if rows were added. Only the whole box gives a bound."""
        search, shop = self.search, self.shop
        cutoff = search.cutoff
        base = exact_cost(shop, shop.durations - box.high)
        model = CellModel(shop, box, self.rows, search.deadline, cutoff - base)
        nodes = most_nodes if whole else min(most_nodes, 200)
        outcome = solve_model(model, cutoff - base, search.clock, nodes, self.whole_ticks)
        if whole:
            search.raise_bound_below(base + outcome.bound, cutoff)
        if outcome.values is None or search.settled:
            return False
        times = model.times(outcome.values, self.whole_ticks)
        search.offer(johnson(times, shop.fixed))
        local_search.repair(search, np.rint(times).astype(np.int64), self.box, self.regrets)
        return self._learn(self._broken(times, outcome.slack))

    def _around_best(self, count: int) -> Box:
        """The box with all but the jobs of least regret held where the best plan has them."""
        assert self.search.best
        times = self.search.best.times
        low, high = np.clip(times, *self.box), np.clip(times, *self.box)
        choosing = self._choosing()
        loose = choosing[np.argsort(self.regrets[choosing], kind="stable")[:count]]
        partial = np.flatnonzero(((low > self.box.low) & (low < self.box.high)).any(axis=1))
        for jobs in (loose, partial[:count]):
            low[jobs], high[jobs] = self.box.low[jobs], self.box.high[jobs]
        return Box(low, high)

    def _narrow(self) -> bool:
        """Drop the times that cannot beat the best plan. False once nothing is left to find."""
        search, shop = self.search, self.shop
        if search.settled:
            return False
        search.clock.check()
        cutoff = search.cutoff
        low, high = self.box
        if self.relaxation:
            narrowed = self.relaxation.narrowed(cutoff)[0]
            low, high = np.maximum(low, narrowed.low), np.minimum(high, narrowed.high)
        spent = np.multiply(shop.durations - high, shop.costs, dtype=np.float64).sum()
        spare = max(cutoff * (1 + 1e-12) - spent, 0.0)
        affordable = np.minimum(spare / np.maximum(shop.costs, 1), 2**60).astype(np.int64)
        low = np.where(shop.costs > 0, np.maximum(low, high - affordable), low)
        self.box = Box(low, high)
        if (low > high).any() or makespan(low, johnson(low, shop.fixed)) > search.deadline:
            search.raise_bound_below(math.inf, cutoff)
        return not search.settled

    def _choosing(self) -> Ints:
        return np.flatnonzero(has_choice(self.box, self.rows, self.shop.fixed))

    def _broken(self, times: Floats, slack: float) -> list[Row]:
        fixed, sure = self.shop.fixed, self.box.sure_level(self.shop.fixed)
        return broken_rows(times, johnson(times, fixed), fixed, self.search.deadline, sure, slack)

    def _learn(self, rows: list[Row]) -> bool:
        new = [row for row in dict.fromkeys(rows) if row not in self.rows]
        self.rows += new
        self.search.levels |= {row.level for row in self.rows if row.side != Side.FIXED}
        return bool(new)
