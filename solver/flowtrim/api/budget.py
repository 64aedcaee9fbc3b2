"""The earliest finish within a budget, by searches at deadlines just before the best one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from flowtrim.model.enums import Method
from flowtrim.plans.costs import COST_NOISE, within
from flowtrim.plans.pricers import Start, pricer_for
from flowtrim.plans.pricing import Plan, SequencePricer
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import MARGIN, TOLERANCE, Experience, Rounds, Search
from flowtrim.solvers import selection

_SLOPE_NOISE = 1e-9
"""The relative error allowed for in a finish read off a tangent."""


@dataclass
class BudgetSearch:
    scaled: ScaledInstance
    budget: float
    clock: Clock
    rng: np.random.Generator
    step: int
    """The ticks between two finishes that the caller's own numbers can tell apart."""
    inflation: float
    """By at most this factor the scaled costs overstate the true ones."""
    grace: Callable[[int], int]
    """The ticks by which another finish may differ from this one through rounding alone."""
    threads: int = 1

    best: Plan | None = None
    bound: int = 0
    """Nothing within the budget ends before this."""
    cheapest: bool = False
    """Whether it is proved that nothing reaches the best finish for less."""
    experience: Experience = field(default_factory=Experience)
    at_horizon: Search | None = None
    """The search for any plan within the budget, where that is in doubt."""

    def __post_init__(self) -> None:
        # An order book may have no free plan, and what is then said of it must hold at any cost.
        if self.budget == 0 and not self.scaled.rules:
            self.scaled = self.scaled.with_free_compression()

    @property
    def earliest(self) -> bool:
        """Whether the best finish is proved to be the first."""
        if self.best is None:
            return False
        finish = self.best.deadline
        return self.bound + self.grace(finish) > self._probe(finish)

    @property
    def ruled_out(self) -> bool:
        return self.bound > self.scaled.horizon

    @property
    def _ceiling(self) -> float:
        """The most that a plan within the budget can cost at the overstated prices."""
        overstated = self.budget * self.inflation if self.budget else 0.0
        return min(overstated, self.scaled.most_cost) * (1 + COST_NOISE)

    def gap(self) -> float:
        if self.best is None:
            return 0.0 if self.ruled_out else math.inf
        if self.earliest:
            return 0.0 if self.cheapest else math.ulp(0.0)
        return (self.best.deadline - self.bound) / self.best.deadline

    def rounds(self, method: Method, starts: Sequence[Start]) -> Rounds:
        scaled = self.scaled
        solver = selection.solver_for(self.scaled)
        with self.clock.grace():
            for start in starts:
                self._offer(start.pricer(scaled))
        self._offer(pricer_for(scaled, solver.good_sequence(scaled, scaled.durations, self.clock)))
        soonest = solver.makespan_bound(scaled, scaled.shortest)
        self.bound = soonest
        if scaled.limits.any():
            self._offer(
                pricer_for(scaled, solver.good_sequence(scaled, scaled.shortest, self.clock))
            )
        yield

        while self.bound <= (deadline := self._next_deadline()):
            before = self.best
            search = self._search(deadline)
            if before is None:
                self.at_horizon = search
            search.ceiling = self._ceiling
            search.finish_bound = soonest
            try:
                known = [Start.for_next_deadline(before)] if before else starts
                for _ in selection.rounds(search, method, known):
                    self._take_bound(search)
                    if search.best and within(search.best.cost, self.budget):
                        break
                    yield
            finally:
                self._take_bound(search)
                if search.best and within(search.best.cost, self.budget):
                    self.best = search.best
            if self.best is before or self.best is None:
                break
            self._offer(self.best.pricer)
            yield
        if self.best and not self.cheapest:
            yield from self._make_cheapest(method, soonest)

    def _make_cheapest(self, method: Method, soonest: int) -> Rounds:
        assert self.best
        search = self._search(self.best.deadline + self.grace(self.best.deadline))
        search.best = self.best
        search.fastest = self.best.pricer
        search.finish_bound = soonest
        try:
            if not search.settled:
                yield from selection.rounds(search, method, [])
        finally:
            self.best = search.best
            self.cheapest = search.settled and self.inflation < 1 + TOLERANCE - MARGIN

    def _search(self, deadline: int) -> Search:
        return Search(
            self.scaled,
            deadline,
            self.clock,
            self.rng,
            threads=self.threads,
            experience=self.experience,
        )

    def _next_deadline(self) -> int:
        return self._probe(self.best.deadline) if self.best else self.scaled.horizon

    def _probe(self, finish: int) -> int:
        """The latest deadline that would count as earlier than `finish`."""
        margin = int(MARGIN * (finish - self.scaled.latest_ready))
        return finish - max(1, min(margin, self.step // 2))

    def _offer(self, pricer: SequencePricer) -> None:
        best = self.best = self.best or pricer.fallback(self.budget)
        if pricer.meets(best.deadline if best else self.scaled.horizon):
            plan = pricer.earliest(self.budget, self.clock, best)
            if plan and (not best or (plan.deadline, plan.cost) <= (best.deadline, best.cost)):
                self.best = plan

    def _take_bound(self, search: Search) -> None:
        if search.bound > search.ceiling:
            self.bound = max(self.bound, search.deadline + 1)
        cost, price = search.slope
        if price > 0:
            affordable = (search.ceiling - cost) / price
            self.bound = max(
                self.bound, search.deadline - math.ceil(affordable + _SLOPE_NOISE * abs(affordable))
            )
        ticks = min(search.tangents.ticks_bought(search.ceiling), search.deadline)
        self.bound = max(self.bound, search.finish_bound, search.deadline - math.ceil(ticks))
