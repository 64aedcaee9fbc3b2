"""The best sequence and compression for a deadline or a budget."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, Unpack

import numpy as np

from flowtrim.api import answers
from flowtrim.api.budget import BudgetSearch
from flowtrim.api.precision import in_finest_ticks
from flowtrim.api.replanning.relaxing import relax_deadlines
from flowtrim.api.replanning.situation import Given, Situation
from flowtrim.api.schedules import TooCoarse
from flowtrim.model.answers.results import Comparison, Solution
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.enums import Method, Status, StopReason
from flowtrim.model.errors import Faults
from flowtrim.model.features import SEARCHED, Features
from flowtrim.model.given_plans import check_previous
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
from flowtrim.plans.pricers import Start
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.reach import BeyondReach
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.scaled.scaling import Scaling
from flowtrim.search import driving
from flowtrim.search.state import Search
from flowtrim.solvers import selection

_MARGINS_SECONDS = 0.1
"""Seconds past the time limit allowed for explaining the answer."""
_COMPARISON_SHARE = 0.5
"""The most of the time left for pricing `compare_with`."""
_CHOICES_SHARE = 0.15
"""For `compare_with` where modes or stops make it a search, which may use all that it is given."""
_FASTEST_MODES_SECONDS = 1.0
"""For its earliest finish, where that takes a search. A brief search uses a quarter of this."""


class Goal(NamedTuple):
    """At most one is set. With neither, it is the least cost."""

    deadline: float | None = None
    budget: float | None = None


@takes_options
def solve(
    instance: Instance,
    *,
    deadline: float | None = None,
    budget: float | None = None,
    compare_with: JobIds | Solution = (),
    on_progress: Callable[[Solution], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    deadline_at: datetime | None = None,
    resume_from: Solution | None = None,
    **keywords: Unpack[OptionKeywords],
) -> Solution:
    """The least cost that meets a deadline, or the earliest finish within a budget.

    Args:
        instance: the shop.
        deadline: the moment by which every job must be done.
        budget: the most that may be paid. With neither, the answer is the least cost, which
            needs a job's deadline or a price on tardiness or on a changeover.
        compare_with: the present plan, to price beside the best: a solution, or every id once.
            With routes, ids are a priority list.
        on_progress: called with the answer so far, at most five times a second.
        should_stop: polled often; when it returns true, the best answer so far is returned.
        deadline_at: with a calendar, an aware datetime in place of `deadline`.
        resume_from: an answer to the same question that was stopped. It lends its whole plan.
        keywords: `method`, `time_limit`, `seed`, `max_iterations`, `gap_limit`, `fixed_prefix`,
            `start_from`, `threads`, `previous`, `change_cost`, `freeze_until`, `freeze_until_at`
            and `relax_deadlines`, which `flowtrim_client.Options` describes.

    Returns:
        The best schedule found, with its status and bound; or why there is none.

    Raises:
        InvalidInput: if the goal, an option or an id is not valid.
    """
    require_instance(instance)
    options = options_from(keywords)
    clock = Clock(options.time_limit, should_stop)
    plan = compare_with if isinstance(compare_with, Solution) else id_texts(compare_with)
    goal = Goal(goal_deadline(instance, deadline, deadline_at), budget)
    validate_solve(instance, *goal, options, plan)
    if resume_from is not None and getattr(resume_from, "schedule", True) is not None:
        faults = Faults()
        check_previous(faults, "resume_from", instance, resume_from)
        faults.raise_any()
    present = None
    if isinstance(plan, Solution) or len(plan):
        given = Situation.of_plan(instance, plan, "compare_with", clock)
        present = in_finest_ticks(
            lambda scaling, _: _present_plan(given, scaling, goal, options, clock), given.problem
        )
    solution = solution_of(instance, goal, options, clock, [plan, resume_from], on_progress)
    if present and budget is None and present.cost is not None and solution.cost is not None:
        present = replace(present, saving=present.cost - solution.cost)
    return replace(solution, comparison=present)


def solution_of(
    instance: Instance,
    goal: Goal,
    options: Options,
    clock: Clock,
    plans: Sequence[Given | None],
    on_progress: Callable[[Solution], None] | None = None,
) -> Solution:
    """`solve` without a comparison, for validated input. It ends no worse than the `plans`."""
    situation = Situation(instance, options, clock)

    def ask(scaling: Scaling, found: list[Start]) -> Solution:
        starts = situation.starts(scaling, clock, options.start_from, *plans) + found
        if not options.relax_deadlines or Features.JOB_DEADLINES not in scaling.scaled.features:
            return answer(situation, scaling, goal, options, clock, starts, on_progress)
        scaling, starts, is_least = relax_deadlines(scaling, goal.deadline, options, clock, starts)

        def unproved(solution: Solution) -> Solution:
            if solution.status != Status.OPTIMAL or is_least or not solution.missed_deadlines:
                return solution
            return replace(solution, status=Status.FEASIBLE)

        report = on_progress and (lambda solution: on_progress(unproved(solution)))
        return unproved(answer(situation, scaling, goal, options, clock, starts, report))

    return in_finest_ticks(ask, situation.problem)


def answer(
    situation: Situation,
    coarse: Scaling,
    goal: Goal,
    options: Options,
    clock: Clock,
    starts: Sequence[Start],
    on_progress: Callable[[Solution], None] | None = None,
) -> Solution:
    """One search, on a scaling of the situation's problem."""
    method = Method(options.method)
    rng = np.random.default_rng(options.seed)
    deadline, budget = goal
    search: Search | BudgetSearch
    if budget is None:
        scaling, ticks = coarse.at_goal(deadline)
        # The price of a shortfall dwarfs the cost that is wanted, so no share may stay unproved.
        is_exact = scaling.whole or scaling.scaled.has_soft_deadlines
        search = Search(scaling.scaled, ticks, clock, rng, is_exact, threads=options.threads)
        work = selection.rounds(search, method, starts)
    else:
        scaling = coarse.for_budget()
        search = BudgetSearch(
            scaled=scaling.scaled,
            budget=scaling.cost_in_ticks(budget),
            clock=clock,
            rng=rng,
            step=int(coarse.tick / scaling.tick) if coarse.whole else NO_LIMIT,
            inflation=scaling.inflation or 1.0,
            grace=scaling.rounding_grace,
            threads=options.threads,
        )
        work = search.rounds(method, starts)

    def worth() -> tuple[float, int] | None:
        if search.best is None:
            return None
        return search.best.cost, 0 if budget is None else search.best.deadline

    improvements = driving.Improvements(clock, worth)

    def so_far() -> Solution:
        improvements.look()
        if isinstance(search, Search):
            solution = answers.deadline_answer(
                scaling, search, None if deadline is None else float(deadline)
            )
        else:
            solution = answers.budget_answer(scaling, search, float(budget or 0))
        return replace(
            situation.answer(solution),
            method=method,
            solve_seconds=clock.elapsed,
            improved_seconds=improvements.last_seconds,
        )

    def state() -> object:
        fastest = search.fastest if isinstance(search, Search) and not search.best else None
        return search.best and (search.best.cost, search.best.deadline), search.bound, fastest

    reporter = driving.Reporter(on_progress, state, so_far)

    def report() -> None:
        improvements.look()
        with suppress(BeyondReach, TooCoarse):  # A later plan may avoid the huge time.
            reporter()

    if scaling.scaled.has_soft_deadlines:  # The search's gap is then not the answer's.
        options = replace(options, gap_limit=0.0)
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
        left = 0.0 if reason == StopReason.CANCELLED else clock.remaining
        grace = Clock(_MARGINS_SECONDS + left)
        solution = answers.with_margins(scaling, solution, search.best, grace)
    if solution.status in (Status.OPTIMAL, Status.INFEASIBLE):
        reason = StopReason.FINISHED
    return replace(solution, stop_reason=reason, solve_seconds=clock.elapsed)


def _present_plan(
    given: Situation, scaling: Scaling, goal: Goal, options: Options, clock: Clock
) -> Comparison:
    """What the caller's plan achieves, in a share of the time. All its jobs are fixed."""
    scaled = scaling.scaled
    share = _COMPARISON_SHARE
    if scaled.features & SEARCHED:
        share = min(_CHOICES_SHARE, DEFAULT_PRICING_LIMIT / options.time_limit)
    starts = given.starts(scaling, clock)
    present = answer(given, scaling, goal, Options(), clock.share(share), starts)
    fastest = given.only_plan(scaling, clock).pricer(scaled)
    finish = fastest.compressed_makespan
    misses_a_deadline = fastest.total_shortfall > 0
    if not scaled.knows_fastest_times:
        compressed, _ = selection.solver_for(scaled).makespans(
            scaled, Clock(_FASTEST_MODES_SECONDS)
        )
        finish = min(finish, compressed.makespan)
        misses_a_deadline = False
    finishes = (scaling.moment(finish), present.makespan, present.earliest_finish)
    comparison = Comparison(
        feasible=present.schedule is not None,
        cost=present.cost,
        makespan=present.makespan,
        earliest_finish=min(each for each in finishes if each is not None),
    )
    if present.stop_reason == StopReason.FINISHED and present.status != Status.UNKNOWN:
        is_proved = present.status != Status.FEASIBLE or not scaled.features & SEARCHED
    else:
        is_proved = misses_a_deadline
    if is_proved:
        return comparison
    if scaled.features & SEARCHED or not comparison.feasible:
        return replace(comparison, lower_bound=present.lower_bound or 0.0)
    return replace(comparison, cost=None, makespan=None)  # Its cost so far would flatter a saving.
