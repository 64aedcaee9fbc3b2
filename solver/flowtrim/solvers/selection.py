"""Picks the solver for an instance, and starts its search."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.enums import Method
from flowtrim.model.features import CHOICES, Features, first_supporting
from flowtrim.plans.costs import at_least
from flowtrim.plans.pricers import Start
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import LeastMakespan, Rounds, Search
from flowtrim.solvers.lines import solver as many_machines
from flowtrim.solvers.order_books import solver as order_books
from flowtrim.solvers.paper import heuristic as paper
from flowtrim.solvers.routes import solver as routes
from flowtrim.solvers.two_machines import solver as two_machines


class Solver(Protocol):
    """A module that answers every question about the instances that it supports."""

    supports: Features
    proves_quickly: bool
    """Whether a search normally ends so soon that a curve need not price all its points first."""

    def good_sequence(self, scaled: ScaledInstance, times: Ints, clock: Clock) -> Ints:
        """A short sequence for these times."""

    def complete(self, scaled: ScaledInstance, begun: Ints, missing: Ints, clock: Clock) -> Ints:
        """A sequence with the missing jobs inserted."""

    def makespan_bound(self, scaled: ScaledInstance, times: Ints) -> int:
        """No sequence ends sooner with these times."""

    def makespans(
        self, scaled: ScaledInstance, clock: Clock
    ) -> tuple[LeastMakespan, LeastMakespan]:
        """With everything compressed, and with nothing. Only a brief search may be spent."""

    def quick_bound(self, scaled: ScaledInstance, deadline: int, nominal_bound: int) -> float:
        """A bound on the cost, without search."""

    def begin(self, search: Search) -> None:
        """Take the plans and the bounds that come cheaply."""

    def heuristic(self, search: Search) -> Rounds:
        """Look for better plans, until that stops paying."""

    def exact(self, search: Search) -> Rounds:
        """Search until the best plan is proved, however long that takes."""

    def find_earliest_finish(self, search: Search, most_rounds: int | None) -> None:
        """Once the deadline is ruled out, improve on the earliest finish to report instead."""


_SOLVERS: tuple[Solver, ...] = (two_machines, many_machines, order_books, routes)


def solver_for(scaled: ScaledInstance) -> Solver:
    return first_supporting(_SOLVERS, scaled.features)


def rounds(search: Search, method: Method, starts: Sequence[Start]) -> Rounds:
    """The whole search at one deadline. It ends no worse than any of the `starts`."""
    solver = solver_for(search.scaled)
    with search.clock.grace():
        if search.scaled.has_one_sequence_left and not search.scaled.features & CHOICES:
            _price_only_sequence(search)
            return
        for start in starts:
            search.offer_pricer(start.pricer(search.scaled))
    if method == Method.PAPER:
        _take_the_papers_bounds(search, solver)
        work = _papers_rounds(search, solver)
    else:
        if not (search.best and search.settled):
            solver.begin(search)
        yield
        work = solver.exact(search) if method == Method.EXACT else solver.heuristic(search)
    if search.settled and search.fastest:
        return
    for _ in work:
        yield
        if search.settled:
            return


def _papers_rounds(search: Search, solver: Solver) -> Rounds:
    yield from paper.alternate(search, solver.good_sequence)
    if solver is many_machines:
        many_machines.meet_reported_makespan(search)


def _take_the_papers_bounds(search: Search, solver: Solver) -> None:
    """T1 and LB. Beyond two machines, lower bounds stand in for T1 and T2."""
    scaled = search.scaled
    search.raise_finish_bound(solver.makespan_bound(scaled, scaled.shortest))
    nominal = solver.makespan_bound(scaled, scaled.durations)
    search.raise_bound(paper.knapsack_bound(scaled, nominal - search.deadline)[0])


def _price_only_sequence(search: Search) -> None:
    plan = search.offer(np.arange(search.scaled.jobs))
    assert search.fastest
    search.raise_finish_bound(search.fastest.compressed_makespan)
    if plan:
        search.raise_bound(at_least(plan.cost))
        if plan.price:
            search.slope = at_least(plan.cost), plan.price
    else:
        search.raise_bound(math.inf)
