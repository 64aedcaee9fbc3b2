"""The solver for three or more machines: iterated greedy for plans, and branching for proofs."""

import numpy as np

from flowtrim.api.methods.brief import brief_clock, shorten
from flowtrim.exact import bounds
from flowtrim.exact.branching import branch_and_bound
from flowtrim.heuristics.iterated_greedy import anneal
from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.paper.heuristic import knapsack_bound
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import LeastMakespan, Rounds, Search
from flowtrim.sequence import insertion
from flowtrim.sequence.pricers import pricer_for
from flowtrim.sequence.timetable import makespan

supports = Features.LATER_COMPRESSION | Features.MANY_MACHINES
proves_quickly = False

_PATIENCE = 40
"""The heuristic ends after this many rounds without a gain, times the square of the jobs."""
_ALWAYS_BRANCHED = 13
_MOST_BRANCHED = 20
_MOST_BRANCHED_OPERATIONS = 150
"""Beyond these jobs and operations a proof is out of reach, and all time goes to better plans."""
_EVEN_TURNS_JOBS = 11
_TURN_GROWTH = 1.7
_LONGEST_TURN = 100
"""Rounds of iterated greedy for each of branching: more with each job, as proofs grow rarer."""
_BRIEF_ROUNDS = 500
_BRIEF_WORK = 4_000_000
"""A brief search's rounds, and their operations times jobs: some 0.1 s."""


def good_sequence(scaled: ScaledInstance, times: Ints, clock: Clock) -> Ints:
    return insertion.neh(times, scaled.fixed, clock)


def complete(scaled: ScaledInstance, begun: Ints, missing: Ints, clock: Clock) -> Ints:
    return insertion.complete(scaled.shortest, begun, missing, scaled.fixed, clock)


def makespan_bound(scaled: ScaledInstance, times: Ints) -> int:
    return bounds.makespan_bound(times, scaled.fixed)


def makespans(scaled: ScaledInstance, clock: Clock) -> tuple[LeastMakespan, LeastMakespan]:
    def least(times: Ints) -> LeastMakespan:
        brief = brief_clock(clock)
        start = good_sequence(scaled, times, brief)
        return _brief_search(scaled.with_times(times), start, makespan_bound(scaled, times), brief)

    compressed, nominal = least(scaled.shortest), least(scaled.durations)
    if (finish := makespan(scaled.shortest, nominal.sequence)) < compressed.makespan:
        compressed = LeastMakespan(nominal.sequence, finish, compressed.bound)
    return compressed, nominal


def quick_bound(scaled: ScaledInstance, deadline: int, nominal_bound: int) -> float:
    return max(
        knapsack_bound(scaled, nominal_bound - deadline)[0], bounds.cost_bound(scaled, deadline)[0]
    )


def begin(search: Search) -> None:
    """Take the bounds and NEH's sequences. A search that follows another has both already."""
    scaled, clock = search.scaled, search.clock
    if not search.finish_bound or search.fastest is None:
        search.raise_finish_bound(makespan_bound(scaled, scaled.shortest))
        search.offer(good_sequence(scaled, scaled.shortest, clock))
        if not search.settled and scaled.limits.any():
            search.offer(good_sequence(scaled, scaled.durations, clock))
    if not search.settled:
        search.slope = bounds.cost_bound(scaled, search.deadline)
        search.raise_bound(search.slope[0])


def heuristic(search: Search) -> Rounds:
    idle, seen = 0, (search.best, search.fastest)
    for _ in anneal(search):
        yield
        idle = idle + 1 if search.best is seen[0] and search.fastest is seen[1] else 0
        seen = (search.best, search.fastest)
        if idle >= _PATIENCE * search.scaled.free_jobs**2:
            return


def exact(search: Search) -> Rounds:
    """Take turns between iterated greedy, for plans, and branching, for the proof."""
    free_jobs = search.scaled.free_jobs
    plans = anneal(search)
    wide = free_jobs * search.scaled.machines > _MOST_BRANCHED_OPERATIONS
    if free_jobs > (_ALWAYS_BRANCHED if wide else _MOST_BRANCHED):
        yield from plans
    turn = int(np.clip(_TURN_GROWTH ** (free_jobs - _EVEN_TURNS_JOBS), 1, _LONGEST_TURN))
    for _ in range(free_jobs**2):
        yield next(plans)
    for _ in branch_and_bound(search):
        for _ in range(turn):
            yield next(plans)


def find_earliest_finish(search: Search, most_rounds: int | None) -> None:
    assert search.fastest
    search.raise_finish_bound(search.deadline + 1)
    compressed = search.scaled.with_times(search.scaled.shortest)
    start, bound = search.fastest.sequence, search.finish_bound
    found = _brief_search(compressed, start, bound, search.clock, most_rounds)
    search.fastest, search.finish_bound = pricer_for(search.scaled, found.sequence), found.bound


def _brief_search(
    scaled: ScaledInstance, best: Ints, bound: int, clock: Clock, most_rounds: int | None = None
) -> LeastMakespan:
    rounds = min(most_rounds or _BRIEF_ROUNDS, _BRIEF_WORK // (scaled.jobs * scaled.durations.size))
    known = LeastMakespan(best, makespan(scaled.durations, best), bound)
    return shorten(scaled, known, exact, clock, rounds)
