"""The best sequence and compression for a deadline or a budget."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from flowtrim import methods
from flowtrim.arrays import Ints
from flowtrim.budget import BudgetSearch
from flowtrim.clock import Clock
from flowtrim.generators import generate, partition
from flowtrim.instance import Instance
from flowtrim.many_machines.insertion import complete
from flowtrim.matching import permutation
from flowtrim.options import DEFAULT_TIME_LIMIT, Options, validate_solve
from flowtrim.questions import answers
from flowtrim.results import Comparison, Method, Solution, Status, StopReason
from flowtrim.search import Search
from flowtrim.sequence.timetable import makespan
from flowtrim.shop import Frame

_GRACE = 0.1
"""Seconds past the time limit allowed for explaining the answer."""


def solve(
    instance: Instance,
    *,
    deadline: float | None = None,
    budget: float | None = None,
    method: Method | str = Method.EXACT,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    max_iterations: int | None = None,
    gap_limit: float = 0.0,
    fixed_prefix: Sequence[str] = (),
    start_from: Sequence[str] = (),
    compare_with: Sequence[str] = (),
    on_progress: Callable[[Solution], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solution:
    """The least cost that meets `deadline`, or the earliest finish within `budget`.

    The jobs of `fixed_prefix` stay first. The answer is never worse than `start_from`, an earlier
    sequence in which jobs may have come or gone. `compare_with`, the present sequence, is priced
    beside it. The search ends at `time_limit` seconds, `max_iterations` rounds, a gap of
    `gap_limit`, or when `should_stop` returns true; `on_progress` gets the answers on the way.
    """
    clock = Clock(time_limit, should_stop)
    options = Options(
        method=method,
        time_limit=time_limit,
        seed=seed,
        max_iterations=max_iterations,
        gap_limit=gap_limit,
        fixed_prefix=fixed_prefix,
        start_from=start_from,
    )
    validate_solve(instance, deadline, budget, options, compare_with)
    present = None
    if len(compare_with):
        as_planned = Frame.of(instance, compare_with)
        present = answer(as_planned, deadline, budget, Options(), clock.share(0.5))
    frame = Frame.of(instance, fixed_prefix)
    solution = answer(frame, deadline, budget, options, clock, compare_with, on_progress)
    if present is None:
        return solution
    return replace(solution, comparison=_compare(as_planned, present, solution))


def answer(
    coarse: Frame,
    deadline: float | None,
    budget: float | None,
    options: Options,
    clock: Clock,
    also_from: Sequence[str] = (),
    on_progress: Callable[[Solution], None] | None = None,
) -> Solution:
    """`solve`, for input that has been validated."""
    method, rng = Method(options.method), np.random.default_rng(options.seed)
    starts = [
        start_sequence(coarse, ids, clock) for ids in (options.start_from, also_from) if len(ids)
    ]
    search: Search | BudgetSearch
    if deadline is not None:
        frame, ticks = coarse.at_deadline(deadline)
        search = Search(frame.shop, ticks, clock, rng, frame.whole)
        work = methods.rounds(search, method, starts)
    else:
        assert budget is not None
        frame, inflation = coarse.for_budget()
        step = int(coarse.tick / frame.tick) if coarse.whole else 2**62
        search = BudgetSearch(
            frame.shop,
            frame.cost_in_ticks(budget),
            clock,
            rng,
            step,
            inflation,
            frame.rounding_grace(frame.horizon),
        )
        work = search.rounds(method, starts)

    def so_far() -> Solution:
        if isinstance(search, Search):
            solution = answers.deadline_answer(frame, search, float(deadline or 0))
        else:
            solution = answers.budget_answer(frame, search, float(budget or 0))
        return replace(solution, method=method, solve_seconds=clock.elapsed)

    def state() -> object:
        fastest = search.fastest if isinstance(search, Search) and not search.best else None
        return search.best and (search.best.cost, search.best.deadline), search.bound, fastest

    report = answers.Reporter(on_progress, state, so_far)
    reason = methods.run(work, clock, options, search.gap, report)
    if isinstance(search, Search) and method != Method.PAPER:
        methods.find_earliest_finish(search, options.max_iterations)
    solution = so_far()
    if search.best:
        grace = Clock(_GRACE + clock.remaining * (reason != StopReason.CANCELLED))
        solution = answers.with_margins(frame, solution, search.best, grace)
    if solution.status in (Status.OPTIMAL, Status.INFEASIBLE):
        reason = StopReason.FINISHED
    return replace(solution, stop_reason=reason, solve_seconds=clock.elapsed)


def start_sequence(frame: Frame, ids: Sequence[str], clock: Clock) -> Ints:
    """An earlier sequence after the fixed jobs, with each new job at its best place."""
    shop, known = frame.shop, frame.jobs_named(ids)
    new = np.setdiff1d(np.arange(shop.jobs), known)
    return complete(shop.shortest, known, new, shop.fixed, clock.share(0.25))


def _compare(frame: Frame, present: Solution, best: Solution) -> Comparison:
    feasible = present.schedule is not None
    if present.stop_reason != StopReason.FINISHED:  # Its cost so far would flatter the saving.
        present = replace(present, cost=None, makespan=None)
    saving = None
    if best.deadline is not None and present.cost is not None and best.cost is not None:
        saving = present.cost - best.cost
    return Comparison(
        feasible=feasible,
        cost=present.cost,
        makespan=present.makespan,
        earliest_finish=frame.moment(makespan(frame.shop.shortest, np.arange(frame.shop.jobs))),
        saving=saving,
    )


def warm_up() -> None:
    """Compile or load every kernel now, so that no later call waits for one."""
    for family, jobs, machines in (("both-lots", 3, None), ("taillard", 4, 3)):
        instance = generate(family, jobs, seed=1, machines=machines)
        solve(instance, budget=200, start_from=["J1"])
    # No subset of these numbers is half their sum, so the relaxation cannot settle it.
    solve(Instance.from_arrays(*partition(np.array([6, 6, 8]))), deadline=41, method="heuristic")
    permutation(["J1"], ["J1"])
