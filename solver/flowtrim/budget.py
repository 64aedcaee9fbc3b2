"""The earliest finish within a budget, by searches at deadlines just before the best one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from flowtrim import methods
from flowtrim.arrays import Ints
from flowtrim.clock import Clock
from flowtrim.many_machines.bounds import makespan_bound
from flowtrim.paper import good_sequence
from flowtrim.results import Method
from flowtrim.search import TOLERANCE, Rounds, Search
from flowtrim.sequence.pricing import COST_NOISE, Lineup, Plan, within
from flowtrim.shop import Shop


@dataclass
class BudgetSearch:
    shop: Shop
    budget: float
    clock: Clock
    rng: np.random.Generator
    step: int
    """The ticks between two finishes that the caller's own numbers can tell apart."""
    inflation: float
    """By at most this factor the shop's costs overstate the true ones."""
    grace: int
    """The ticks by which two finishes may differ through rounding alone."""

    best: Plan | None = None
    bound: int = 0
    """Nothing within the budget ends before this."""
    cheapest: bool = False
    """Whether it is proved that nothing reaches the best finish for less."""
    levels: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.budget == 0:
            self.shop = replace(self.shop, limits=self.shop.limits * (self.shop.costs == 0))

    @property
    def earliest(self) -> bool:
        """Whether the best finish is proved to be the first."""
        return self.best is not None and self.bound + self.grace > self._probe(self.best.deadline)

    @property
    def _ceiling(self) -> float:
        """The most that a plan within the budget can cost at the shop's overstated prices."""
        overstated = self.budget * self.inflation if self.budget else 0.0
        return min(overstated, 2.0**126) * (1 + COST_NOISE)

    def gap(self) -> float:
        if self.best is None:
            return math.inf
        if self.earliest:
            return 0.0 if self.cheapest else math.ulp(0.0)
        return (self.best.deadline - self.bound) / self.best.deadline

    def rounds(self, method: Method, starts: Sequence[Ints]) -> Rounds:
        shop = self.shop
        with self.clock.grace():
            for sequence in starts:
                self._offer(sequence)
        self._offer(good_sequence(shop, shop.durations, self.clock))
        soonest = makespan_bound(shop.shortest, shop.fixed)
        self.bound = soonest
        if shop.limits.any():
            self._offer(good_sequence(shop, shop.shortest, self.clock))
        assert self.best
        yield

        while self.bound <= self._probe(self.best.deadline):
            before = self.best
            search = self._search(self._probe(before.deadline))
            search.ceiling = self._ceiling
            search.finish_bound = soonest
            try:
                for _ in methods.rounds(search, method, [before.sequence]):
                    self._take_bound(search)
                    if search.best and within(search.best.cost, self.budget):
                        break
                    yield
            finally:
                self._take_bound(search)
                if search.best and within(search.best.cost, self.budget):
                    self.best = search.best
            if self.best is before:
                break
            self._offer(self.best.sequence)
            yield
        if not self.cheapest:
            yield from self._make_cheapest(method, soonest)

    def _make_cheapest(self, method: Method, soonest: int) -> Rounds:
        assert self.best
        search = self._search(self.best.deadline + self.grace)
        search.best, search.fastest = self.best, self.best.lineup
        search.finish_bound = soonest
        try:
            if not search.settled:
                yield from methods.rounds(search, method, [])
        finally:
            self.best = search.best
            self.cheapest = search.settled and self.inflation < 1 + TOLERANCE / 10

    def _search(self, deadline: int) -> Search:
        return Search(self.shop, deadline, self.clock, self.rng, levels=self.levels)

    def _probe(self, finish: int) -> int:
        """The latest deadline that would count as earlier than `finish`."""
        margin = int(0.9 * TOLERANCE * (finish - self.shop.latest_ready))
        return finish - max(1, min(margin, self.step // 2))

    def _offer(self, sequence: Ints) -> None:
        lineup = Lineup(self.shop, sequence)
        if self.best is None:
            self.best = lineup.any_plan(lineup.nominal_makespan)
        if lineup.compressed_makespan <= self.best.deadline:
            guess = self.best.deadline if self.best.price else 0
            plan = lineup.earliest(self.budget, self.clock, guess)
            if (plan.deadline, plan.cost) <= (self.best.deadline, self.best.cost):
                self.best = plan

    def _take_bound(self, search: Search) -> None:
        if search.bound > search.ceiling:
            self.bound = max(self.bound, search.deadline + 1)
        cost, price = search.slope
        if price > 0:
            affordable = (search.ceiling - cost) / price
            self.bound = max(
                self.bound, search.deadline - math.ceil(affordable + 1e-9 * abs(affordable))
            )
        self.bound = max(self.bound, search.finish_bound)
