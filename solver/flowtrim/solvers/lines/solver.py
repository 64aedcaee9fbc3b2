"""The solver for three or more machines: first meet the deadline, then lower the cost.

In both phases, searches for better sequences take turns with a proof. `solvers/selection.py`
says what a solver offers. `times` is jobs x machines.
"""

import math
from collections.abc import Callable
from functools import partial

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.pricers import pricer_for
from flowtrim.plans.textbook.timetable import makespan
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search import insertion
from flowtrim.search.brief import brief_clock, shorten
from flowtrim.search.state import LeastMakespan, Rounds, Search
from flowtrim.search.threads import together
from flowtrim.search.turns import Work, in_rounds, take_turns, until_idle
from flowtrim.solvers.lines import portfolios
from flowtrim.solvers.lines.bounds import paths as bounds
from flowtrim.solvers.lines.bounds.makespan_tree import try_all_sequences
from flowtrim.solvers.paper.heuristic import knapsack_bound

supports = Features.LATER_COMPRESSION | Features.MANY_MACHINES
proves_quickly = False

_PATIENCE = 5
"""The heuristic ends after this many rounds without a gain, times the square of the jobs."""
_FEW_JOBS = 25
_FEW_MACHINES = 12
"""Within either, the least makespan is often proved. Within the first, so is the least cost."""
_LITTLE = 0.1
_SOME = 0.3
_HALF = 0.5
"""The proof's shares of the time."""
_LEAST_PLAN_SHARE = 0.01
"""On a thread that is all the proof's, the searches keep this: a share may not be 0."""
_BRIEF_ROUNDS = 200
_BRIEF_WORK = 4_000_000
"""A brief search's rounds, and their operations times jobs: some 0.1 s."""


def good_sequence(scaled: ScaledInstance, times: Ints, clock: Clock) -> Ints:
    """NEH's sequence for these times."""
    return insertion.neh(times, scaled.fixed, clock)


def complete(scaled: ScaledInstance, begun: Ints, missing: Ints, clock: Clock) -> Ints:
    """The sequence `begun`, with each of the `missing` jobs inserted where it delays least."""
    return insertion.complete(scaled.shortest, begun, missing, scaled.fixed, clock)


def makespan_bound(scaled: ScaledInstance, times: Ints) -> int:
    """No sequence finishes sooner with these times."""
    return bounds.makespan_bound(times, scaled.fixed)


def makespans(scaled: ScaledInstance, clock: Clock) -> tuple[LeastMakespan, LeastMakespan]:
    """T1 and T2, as far as brief searches find them.

    No time limit cuts those short, so that every caller gets the same answer.
    """
    untimed = clock.share(1)
    if _brief_rounds(scaled, None):
        untimed.limit_to(math.inf)

    def least(times: Ints) -> LeastMakespan:
        start = good_sequence(scaled, times, brief_clock(untimed))
        bound = makespan_bound(scaled, times)
        return _brief_search(scaled.with_times(times), start, bound, untimed)

    compressed = least(scaled.shortest)
    nominal = least(scaled.durations) if scaled.limits.any() else compressed
    if (finish := makespan(scaled.shortest, nominal.sequence)) < compressed.makespan:
        compressed = LeastMakespan(nominal.sequence, finish, compressed.bound)
    return compressed, nominal


def quick_bound(scaled: ScaledInstance, deadline: int, nominal_bound: int) -> float:
    """On the cost of meeting the deadline. `nominal_bound` is a bound on T2."""
    return max(
        knapsack_bound(scaled, nominal_bound - deadline)[0], bounds.cost_bound(scaled, deadline)[0]
    )


def begin(search: Search) -> None:
    """Take the bounds and NEH's sequences. A search that follows another has both already."""
    scaled = search.scaled
    clock = search.clock
    if not search.finish_bound or search.fastest is None:
        search.raise_finish_bound(makespan_bound(scaled, scaled.shortest))
        search.offer(good_sequence(scaled, scaled.shortest, clock))
        if not search.settled and scaled.limits.any():
            search.offer(good_sequence(scaled, scaled.durations, clock))
        _repeat_brief_search(search)
    if not search.settled:
        search.slope = bounds.cost_bound(scaled, search.deadline)
        search.raise_bound(search.slope[0])


def meet_reported_makespan(search: Search) -> None:
    """For a search that did not `begin`: if it has no plan, offer the sequence behind T1."""
    if _brief_rounds(search.scaled, None):
        _repeat_brief_search(search)
    elif _lacks_a_plan(search):
        search.offer(good_sequence(search.scaled, search.scaled.durations, search.clock))


def _repeat_brief_search(search: Search) -> None:
    """If there is no plan yet, repeat the search of `bounds`, so that the T1 that it reports can
    always be met. Nothing cuts it short. In a large shop there is none, and T1 is NEH's."""
    if _lacks_a_plan(search) and _brief_rounds(search.scaled, None):
        compressed, _ = makespans(search.scaled, Clock())
        search.offer(compressed.sequence)
        search.raise_finish_bound(compressed.bound)


def _lacks_a_plan(search: Search) -> bool:
    return search.best is None and not search.settled and search.ceiling == math.inf


def heuristic(search: Search) -> Rounds:
    """Mostly searches for plans, until they have long found nothing."""
    patience = _PATIENCE * search.scaled.free_jobs**2
    return until_idle(search, _search(search, _LITTLE, _LITTLE), patience)


def exact(search: Search) -> Rounds:
    """Searches and proofs. The proofs get more of the time where they are likely to end."""
    is_small = search.scaled.free_jobs <= _FEW_JOBS
    is_short = search.scaled.machines <= _FEW_MACHINES
    return _search(search, _HALF if is_small or is_short else _LITTLE, _HALF if is_small else _SOME)


def _search(search: Search, makespan_share: float, cost_share: float) -> Rounds:
    """The shares are those of the proofs."""
    if search.best is None:
        for _ in _alongside(search, portfolios.short_sequences, try_all_sequences, makespan_share):
            if search.best or search.settled:
                break
            yield
        yield
    if not search.settled:
        yield from _alongside(search, portfolios.cheap_plans, portfolios.cost_bounds, cost_share)


def _alongside(
    search: Search, plans: Callable[[Search], Work], proof: Callable[[Search], Work], share: float
) -> Rounds:
    """The proof gets this share of all threads' time, or one whole thread if that is less."""

    def run(own: Search, share: float) -> Rounds:
        methods = [plans(own)]
        shares = [max(1 - share, _LEAST_PLAN_SHARE)]
        if share:
            methods = [proof(own), *methods]
            shares = [share, *shares]
        return in_rounds(own, (work for _, work in take_turns(methods, shares)))

    shares = [0.0] * (search.threads - 1) + [min(share * search.threads, 1)]
    lead, *helpers = (partial(run, share=each) for each in shares)
    return together(search, lead, helpers)


def find_earliest_finish(search: Search, most_rounds: int | None) -> None:
    """For a deadline that cannot be met: a brief search for T1, of at most so many rounds."""
    assert search.fastest
    search.raise_finish_bound(search.deadline + 1)
    compressed = search.scaled.with_times(search.scaled.shortest)
    start = search.fastest.sequence
    bound = search.finish_bound
    found = _brief_search(compressed, start, bound, search.clock, most_rounds)
    search.fastest = pricer_for(search.scaled, found.sequence)
    search.finish_bound = found.bound


def _brief_search(
    scaled: ScaledInstance, best: Ints, bound: int, clock: Clock, most_rounds: int | None = None
) -> LeastMakespan:
    known = LeastMakespan(best, makespan(scaled.durations, best), bound)
    return shorten(scaled, known, exact, clock, _brief_rounds(scaled, most_rounds))


def _brief_rounds(scaled: ScaledInstance, most_rounds: int | None) -> int:
    return min(most_rounds or _BRIEF_ROUNDS, _BRIEF_WORK // (scaled.jobs * scaled.durations.size))
