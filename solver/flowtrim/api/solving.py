"""The best sequence and compression for a deadline or a budget."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Unpack

import numpy as np

from flowtrim.api import answers
from flowtrim.api.budget import BudgetSearch
from flowtrim.api.dating import with_dates
from flowtrim.api.schedules import TooCoarse
from flowtrim.model.answers.results import Comparison, Solution
from flowtrim.model.arrays import Ints
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.enums import Method, Status, StopReason
from flowtrim.model.features import CHOICES
from flowtrim.model.instance import Instance, require_instance
from flowtrim.model.options import (
    DEFAULT_PRICING_LIMIT,
    OptionKeywords,
    Options,
    goal_deadline,
    options_from,
    takes_options,
    validate_solve,
)
from flowtrim.plans.pricers import pricer_for
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.reach import BeyondReach
from flowtrim.scaled.scaling import Problem, Scaling, in_finest_ticks
from flowtrim.search import driving
from flowtrim.search.state import Search
from flowtrim.solvers import selection

_MARGINS_SECONDS = 0.1
"""Seconds past the time limit allowed for explaining the answer."""
_COMPARISON_SHARE = 0.5
_INSERTION_SHARE = 0.25
"""The most of the time left for pricing `compare_with`, and for adding new jobs to a start."""
_CHOICES_SHARE = 0.15
"""For `compare_with` where modes or stops make it a search, which may use all that it is given."""
_FASTEST_MODES_SECONDS = 1.0
"""For its earliest finish, where that takes a search. A brief search uses a quarter of this."""


@takes_options
def solve(
    instance: Instance,
    *,
    deadline: float | None = None,
    budget: float | None = None,
    compare_with: JobIds = (),
    on_progress: Callable[[Solution], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    deadline_at: datetime | None = None,
    **keywords: Unpack[OptionKeywords],
) -> Solution:
    """The least cost that meets a deadline, or the earliest finish within a budget.

    Args:
        instance: the shop.
        deadline: the moment by which every job must be done.
        budget: the most that may be paid. With neither, the answer is the least cost, which
            needs a job's deadline or a price on tardiness or on a changeover.
        compare_with: the present sequence, every id once, to price beside the best.
        on_progress: called with the answer so far, at most five times a second.
        should_stop: polled often; when it returns true, the best answer so far is returned.
        deadline_at: with a calendar, an aware datetime in place of `deadline`.
        keywords: `method`, `time_limit`, `seed`, `max_iterations`, `gap_limit`, `fixed_prefix`,
            `start_from` and `threads`, which docs/python.md describes.

    Returns:
        The best schedule found, with its status and bound; or why there is none.

    Raises:
        InvalidInput: if the goal, an option or an id is not valid.
    """
    require_instance(instance)
    options, compare_with = options_from(keywords), id_texts(compare_with)
    clock = Clock(options.time_limit, should_stop)
    deadline = goal_deadline(instance, deadline, deadline_at)
    validate_solve(instance, deadline, budget, options, compare_with)
    present = None
    if len(compare_with):
        present = in_finest_ticks(
            lambda scaling, _: _present_plan(scaling, deadline, budget, options, clock),
            Problem(instance, compare_with),
        )

    def ask(scaling: Scaling, found: list[Ints]) -> Solution:
        named = (ids for ids in (options.start_from, compare_with) if len(ids))
        starts = [*(start_sequence(scaling, ids, clock) for ids in named), *found]
        return answer(scaling, deadline, budget, options, clock, starts, on_progress)

    solution = in_finest_ticks(ask, Problem(instance, options.fixed_prefix))
    if present and budget is None and present.cost is not None and solution.cost is not None:
        present = replace(present, saving=present.cost - solution.cost)
    return replace(solution, comparison=present)


def answer(
    coarse: Scaling,
    deadline: float | None,
    budget: float | None,
    options: Options,
    clock: Clock,
    starts: Sequence[Ints] = (),
    on_progress: Callable[[Solution], None] | None = None,
) -> Solution:
    """`solve`, for input that has been validated."""
    method, rng = Method(options.method), np.random.default_rng(options.seed)
    search: Search | BudgetSearch
    if budget is None:
        scaling, ticks = (
            (coarse, coarse.scaled.horizon) if deadline is None else coarse.at_deadline(deadline)
        )
        search = Search(scaling.scaled, ticks, clock, rng, scaling.whole, threads=options.threads)
        work = selection.rounds(search, method, starts)
    else:
        scaling = coarse.for_budget()
        step = int(coarse.tick / scaling.tick) if coarse.whole else 2**62
        search = BudgetSearch(
            scaling.scaled,
            scaling.cost_in_ticks(budget),
            clock,
            rng,
            step,
            scaling.inflation or 1.0,
            scaling.rounding_grace,
            options.threads,
        )
        work = search.rounds(method, starts)

    def so_far() -> Solution:
        if isinstance(search, Search):
            solution = answers.deadline_answer(
                scaling, search, None if deadline is None else float(deadline)
            )
        else:
            solution = answers.budget_answer(scaling, search, float(budget or 0))
        solution = with_dates(solution, scaling.instance)
        fixed_jobs = len(coarse.problem.prefix) or None
        return replace(solution, method=method, solve_seconds=clock.elapsed, fixed_jobs=fixed_jobs)

    def state() -> object:
        fastest = search.fastest if isinstance(search, Search) and not search.best else None
        return search.best and (search.best.cost, search.best.deadline), search.bound, fastest

    reporter = driving.Reporter(on_progress, state, so_far)

    def report() -> None:
        with suppress(BeyondReach, TooCoarse):  # A later plan may avoid the huge time.
            reporter()

    reason = driving.run(work, clock, options, search.gap, report)
    tried = search if isinstance(search, Search) else search.at_horizon
    knows_finish = scaling.scaled.has_one_sequence_left and scaling.scaled.knows_fastest_times
    if tried and tried.settled and not tried.best and not knows_finish and method != Method.PAPER:
        selection.solver_for(tried.scaled).find_earliest_finish(tried, options.max_iterations)
    try:
        solution = so_far()
    except TooCoarse:
        if reason == StopReason.FINISHED:
            raise
        search.best = None  # Given the time, the search might have found one that can be stated.
        solution = so_far()
    if search.best and (deadline is not None or budget is not None):
        grace = Clock(_MARGINS_SECONDS + clock.remaining * (reason != StopReason.CANCELLED))
        solution = answers.with_margins(scaling, solution, search.best, grace)
    if solution.status in (Status.OPTIMAL, Status.INFEASIBLE):
        reason = StopReason.FINISHED
    return replace(solution, stop_reason=reason, solve_seconds=clock.elapsed)


def start_sequence(scaling: Scaling, ids: Sequence[str], clock: Clock) -> Ints:
    """An earlier sequence after the fixed jobs, with each new job at a good place."""
    scaled, known = scaling.scaled, scaling.jobs_named(ids)
    new = np.setdiff1d(np.arange(scaled.jobs), known)
    return selection.solver_for(scaled).complete(scaled, known, new, clock.share(_INSERTION_SHARE))


def _present_plan(
    scaling: Scaling, deadline: float | None, budget: float | None, options: Options, clock: Clock
) -> Comparison:
    """What the caller's sequence achieves, in a share of the time. All its jobs are fixed."""
    scaled, share = scaling.scaled, _COMPARISON_SHARE
    if scaled.features & CHOICES:
        share = min(_CHOICES_SHARE, DEFAULT_PRICING_LIMIT / options.time_limit)
    present = answer(scaling, deadline, budget, Options(), clock.share(share))
    fastest = pricer_for(scaled, np.arange(scaled.jobs))
    finish, misses_a_deadline = fastest.compressed_makespan, fastest.total_shortfall > 0
    if not scaled.knows_fastest_times:
        compressed, _ = selection.solver_for(scaled).makespans(
            scaled, Clock(_FASTEST_MODES_SECONDS)
        )
        finish, misses_a_deadline = min(finish, compressed.makespan), False
    finishes = (scaling.moment(finish), present.makespan, present.earliest_finish)
    comparison = Comparison(
        feasible=present.schedule is not None,
        cost=present.cost,
        makespan=present.makespan,
        earliest_finish=min(each for each in finishes if each is not None),
    )
    if present.stop_reason == StopReason.FINISHED and present.status != Status.UNKNOWN:
        is_proved = present.status != Status.FEASIBLE or not scaled.features & CHOICES
    else:
        is_proved = misses_a_deadline
    if is_proved:
        return comparison
    if scaled.features & CHOICES or not comparison.feasible:
        return replace(comparison, lower_bound=present.lower_bound or 0.0)
    return replace(comparison, cost=None, makespan=None)  # Its cost so far would flatter a saving.
