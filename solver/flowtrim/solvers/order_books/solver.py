"""The solver for order books: annealing for plans, in turns with bounds and branching."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import ONE_SEQUENCE
from flowtrim.plans.choices.pricing import ChoicePricer, order_pricer
from flowtrim.plans.costs import ROUNDING
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import without_dates
from flowtrim.search.brief import brief_clock, nearest_plan, shorten
from flowtrim.search.state import LeastMakespan, Rounds, Search
from flowtrim.search.threads import together
from flowtrim.search.turns import rounds_in_turns, until_idle
from flowtrim.solvers.lines import portfolios
from flowtrim.solvers.order_books.bounds.branching import branch_and_bound
from flowtrim.solvers.order_books.bounds.choices import try_all_choices
from flowtrim.solvers.order_books.bounds.groups import group_bounds
from flowtrim.solvers.order_books.bounds.loads import Loads
from flowtrim.solvers.order_books.bounds.prices import priced_time
from flowtrim.solvers.order_books.bounds.textbook import textbook_bounds
from flowtrim.solvers.order_books.searches import dispatching
from flowtrim.solvers.order_books.searches.least_cost import find_plans
from flowtrim.solvers.order_books.searches.sweeps import first_sweep, is_swept

supports = ONE_SEQUENCE
proves_quickly = False
good_sequence, complete = dispatching.first_sequence, dispatching.complete

_PATIENCE = 10
"""The heuristic ends after this many rounds without a gain, times the square of the jobs."""
_HEURISTIC_TURN = 8
"""Its rounds of annealing for each round of the bound."""
_MOST_BRANCHED = 24
"""Beyond these free jobs, branching hardly raises the bound."""
_MOST_UNGROUPED = 17
"""Up to here, all the time is better spent on branching. No group is larger, so none has groups."""
_MOST_UNAIDED = 10
"""Up to here, branching ends before the textbook shop's bounds would help it."""
_FEW_JOBS = 5
"""Up to here, branching is quicker than finding prices."""
_STEPS_PER_PAIR = 2
_MOST_STEPS = 1500
"""Of the prices' ascent: so many for the square of the jobs, until it has long stopped paying."""
_LEADING_SHARE = 3.0
"""The rounds of the highest bound for each round of another."""
_JOBS_A_FIRST_ROUND = 20
"""The bounds start from a plan, so in a long book they wait a round for so many of its jobs."""
_BRIEF_ROUNDS = 60
_SMALL_BOOK_ROUNDS = 400
_SMALL_BOOK = 8
"""Rounds of a brief search: some 0.2 s. A small book's are quicker, and enough for a proof."""


def makespan_bound(scaled: ScaledInstance, times: Ints) -> int:
    return Loads(scaled, times).makespan_bound()


def makespans(scaled: ScaledInstance, clock: Clock) -> tuple[LeastMakespan, LeastMakespan]:
    """Both leave out due times and the jobs' own deadlines."""
    fastest = replace(scaled, rules=without_dates(scaled.order_rules))

    def least(line: ScaledInstance, *starts: Ints) -> LeastMakespan:
        brief = brief_clock(clock)
        pricers = (
            order_pricer(line, each)
            for each in (good_sequence(line, line.shortest, brief), *starts)
        )
        start = min(pricers, key=lambda pricer: pricer.distance)
        known = LeastMakespan(
            start.sequence, start.compressed_makespan, makespan_bound(line, line.shortest)
        )
        return shorten(line, known, exact, brief, _brief_rounds(line, None))

    nominal = least(fastest.with_times(scaled.durations))
    return least(fastest, nominal.sequence), nominal


def quick_bound(scaled: ScaledInstance, deadline: int, nominal_bound: int) -> float:
    return Loads(scaled, scaled.shortest).cost_bound(deadline, Clock().check) * (1 - ROUNDING)


def begin(search: Search) -> None:
    """Take a first plan and each machine's bounds. A search that follows another has both."""
    scaled = search.scaled
    if not search.finish_bound or search.fastest is None:
        _take_first_plan(search)
        loads = Loads(scaled, scaled.shortest)
        search.raise_finish_bound(loads.makespan_bound())
        if loads.deadlines_are_impossible():
            search.raise_bound(math.inf)


def _take_first_plan(search: Search) -> None:
    scaled = search.scaled
    pricer = order_pricer(scaled, good_sequence(scaled, scaled.shortest, search.clock))
    if is_swept(scaled) and not search.best and pricer.meets(search.deadline):
        rough = search.take(dispatching.rough_plan(pricer, search.deadline))
        if rough.cost and first_sweep(search, rough):
            return
    search.offer_pricer(pricer)


def heuristic(search: Search) -> Rounds:
    if search.scaled.has_one_sequence_left:
        return _within(_only_sequence(search), _PATIENCE * search.scaled.jobs)
    return together(search, _plans_until_idle, [find_plans] * (search.threads - 1))


def exact(search: Search) -> Rounds:
    if search.scaled.has_one_sequence_left:
        return _only_sequence(search)
    if search.threads == 1:
        return _plans_and_proof(search)
    return together(search, find_plans, [_proof_then_plans] + [find_plans] * (search.threads - 2))


def _within(work: Rounds, rounds: int) -> Rounds:
    yield from islice(work, rounds)


def _proof(search: Search) -> Rounds:
    return _bounds(search, branches=search.scaled.free_jobs <= _MOST_BRANCHED)


def _proof_then_plans(search: Search) -> Rounds:
    """The bounds wait for a first plan, so that is looked for until then."""
    plans = find_plans(search)
    for _ in _proof(search):
        if search.best is None:
            next(plans)
        yield
    yield from plans


def _plans_until_idle(search: Search) -> Rounds:
    return until_idle(search, _plans_and_bounds(search), _PATIENCE * search.scaled.free_jobs**2)


def _plans_and_bounds(search: Search) -> Rounds:
    bounds = _bounds(search, branches=False)
    for done, _ in enumerate(find_plans(search)):
        if done % _HEURISTIC_TURN == 0:
            next(bounds, None)
        yield


def _plans_and_proof(search: Search) -> Rounds:
    """The proof waits while plans improve quickly, and its turn grows while they do not."""
    jobs = search.scaled.free_jobs
    plans = find_plans(search)
    if is_swept(search.scaled) and search.best:
        yield from islice(plans, jobs // _JOBS_A_FIRST_ROUND)
    idle = 0
    seen = search.best
    proof = _proof(search)
    for done, _ in enumerate(plans):
        yield
        idle = idle + 1 if search.best is seen else 0
        seen = search.best
        is_stalled = idle * _HEURISTIC_TURN >= min(jobs, dispatching.LONG_BOOK)
        if is_stalled or done % _HEURISTIC_TURN == 0:
            yield from islice(proof, 1 + idle // jobs**2)
            yield


def find_earliest_finish(search: Search, most_rounds: int | None) -> None:
    nearest_plan(search, exact, _brief_rounds(search.scaled, most_rounds))


def _only_sequence(search: Search) -> Rounds:
    """Its choices are tried in turns with annealing, which finds a large book's plans sooner."""
    pricer = ChoicePricer(search.scaled, np.arange(search.scaled.jobs))
    plans = find_plans(search)
    for bound in try_all_choices(search, pricer):
        search.raise_bound_below(bound, search.cutoff)
        yield
        next(plans)
        yield
    search.raise_bound_below(math.inf, search.cutoff)


def _bounds(search: Search, *, branches: bool) -> Rounds:
    """Machine loads, then priced time and branching, beside groups. Prices wait for a plan."""
    scaled = search.scaled
    branching = (
        branch_and_bound(search, priced_time(search)) if branches and not search.best else iter(())
    )
    while search.best is None:
        next(branching, None)
        yield
    loads = Loads(scaled, scaled.shortest)
    search.raise_bound(loads.cost_bound(search.deadline, search.clock.check) * (1 - ROUNDING))
    yield
    priced = priced_time(search)
    changeover_bound = loads.changeover_bound()
    steps = min(_STEPS_PER_PAIR * scaled.free_jobs**2, _MOST_STEPS)
    work: list[Iterator[None]] = [iter(())]
    if scaled.free_jobs > _FEW_JOBS or not branches:
        work = [priced.ascend(steps, changeover_bound)]
    if scaled.features & dispatching.DATES and scaled.free_jobs > _MOST_UNGROUPED:
        work.append(group_bounds(search, changeover_bound))
    if scaled.free_jobs > _MOST_UNAIDED:
        work.append(textbook_bounds(search, portfolios.cost_bounds, changeover_bound))
    if branches:
        work[0] = chain(work[0], branch_and_bound(search, priced))
    yield from _favour_the_best(search, work)


def _favour_the_best(search: Search, bounds: list[Iterator[None]]) -> Rounds:
    """Their rounds in turns, most of which go to the one that last raised the bound."""
    shares = [1.0] * len(bounds)
    seen = search.bound
    for number in rounds_in_turns(bounds, shares):
        if search.bound > seen:
            shares[:] = [_LEADING_SHARE if each == number else 1.0 for each in range(len(bounds))]
        yield
        seen = search.bound


def _brief_rounds(scaled: ScaledInstance, most_rounds: int | None) -> int:
    rounds = _SMALL_BOOK_ROUNDS if scaled.free_jobs <= _SMALL_BOOK else _BRIEF_ROUNDS
    return min(rounds, most_rounds or rounds)
