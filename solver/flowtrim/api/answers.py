"""Builds a Solution from a search's best plan, or says why there is none."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from flowtrim.api.budget import BudgetSearch
from flowtrim.api.schedules import shortfall_cost, with_schedule
from flowtrim.model.answers.results import MissedDeadline, Solution
from flowtrim.model.enums import Status
from flowtrim.plans.dated_pricing import UNWORKABLE, DatedPricer
from flowtrim.plans.pricers import pricer_for
from flowtrim.plans.pricing import Plan, SequencePricer
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled.scaling import Scaling
from flowtrim.search.state import TOLERANCE, Search


def deadline_answer(scaling: Scaling, search: Search, deadline: float | None) -> Solution:
    if search.best is None:
        return _no_schedule(scaling, search, deadline)
    solution = with_schedule(
        scaling, search.best, Solution(status=Status.FEASIBLE, deadline=deadline)
    )
    assert solution.cost is not None
    status, bound = status_and_bound(scaling, search, solution.cost)
    gap = 1 - bound / solution.cost if solution.cost else 0.0
    return replace(solution, status=status, lower_bound=bound, gap=gap)


def status_and_bound(scaling: Scaling, search: Search, cost: float) -> tuple[Status, float]:
    """The status and the bound that go with the best plan's true cost."""
    assert search.best
    rounding_loss = scaling.dropped * (search.best.price or 0)
    least = min(search.bound, search.best.cost) - rounding_loss - shortfall_cost(search.best)
    bound = min(scaling.money(max(least, 0)), cost)
    if search.settled and bound >= cost * (1 - TOLERANCE):
        return Status.OPTIMAL, cost
    return Status.FEASIBLE, bound


def budget_answer(scaling: Scaling, search: BudgetSearch, budget: float) -> Solution:
    if search.best is None:
        return _nothing_affordable(scaling, search, budget)
    solution = with_schedule(scaling, search.best, Solution(status=Status.FEASIBLE, budget=budget))
    finish = search.best.deadline
    return replace(
        solution,
        status=Status.OPTIMAL if search.earliest and search.cheapest else Status.FEASIBLE,
        makespan_lower_bound=solution.makespan if search.earliest else scaling.moment(search.bound),
        makespan_gap=0.0 if search.earliest else 1 - search.bound / max(finish, 1),
    )


def with_margins(scaling: Scaling, solution: Solution, plan: Plan, clock: Clock) -> Solution:
    """Add what a unit of time either way is worth. What the clock cuts short stays unknown."""
    deadline = Fraction(scaling.asked or plan.deadline)
    unit = 1 / scaling.tick

    def change(moved: Fraction) -> float:
        # The curve is straight between ticks, and a unit need not be a whole number of them.
        tick, part = divmod(min(moved, Fraction(scaling.scaled.horizon)), 1)
        cost = plan.pricer.cost_near(plan, tick, clock)
        step = plan.pricer.cost_near(plan, tick + 1, clock) - cost if part else 0.0
        return scaling.money(abs(cost - plan.cost + step * part))

    with suppress(Interrupted):
        # A budget of 0 searches without what has a price.
        if plan.pricer.scaled is not scaling.scaled:
            plan = pricer_for(scaling.scaled, plan.sequence).cheapest(plan.deadline, clock)
        if plan.price is not None and not scaling.scaled.has_soft_deadlines:
            reachable = deadline - unit >= plan.pricer.compressed_makespan
            return replace(
                solution,
                cost_if_earlier=change(deadline - unit) if reachable else None,
                saving_if_later=change(deadline + unit),
            )
    return solution


def _no_schedule(scaling: Scaling, search: Search, deadline: float | None) -> Solution:
    assert search.fastest
    ruled_out = search.bound == math.inf
    solution = Solution(
        status=Status.INFEASIBLE if ruled_out else Status.UNKNOWN,
        deadline=deadline,
        lower_bound=None if ruled_out else scaling.money(search.bound),
    )
    if search.fastest.total_shortfall == UNWORKABLE:  # It has no timetable to speak of.
        return solution
    solution = replace(solution, missed_deadlines=_missed_deadlines(scaling, search.fastest))
    finish = search.fastest.compressed_makespan
    if finish <= search.deadline:
        return solution
    # With the jobs' own deadlines missed as well, those may be what ruled the deadline out.
    soonest = search.finish_bound
    if ruled_out and not solution.missed_deadlines:
        soonest = max(soonest, search.deadline + 1)
    return replace(
        solution,
        earliest_finish=scaling.moment(finish),
        earliest_finish_lower_bound=scaling.moment(soonest),
        shortfall=float((finish - (scaling.asked or search.deadline)) * scaling.tick),
        bottleneck=_bottleneck(scaling, search.fastest),
    )


def _nothing_affordable(scaling: Scaling, search: BudgetSearch, budget: float) -> Solution:
    solution = Solution(
        status=Status.INFEASIBLE if search.ruled_out else Status.UNKNOWN, budget=budget
    )
    if not (tried := search.at_horizon) or not tried.fastest:
        return solution
    missed = _missed_deadlines(scaling, tried.fastest)
    bound = None if missed else scaling.money(tried.bound) / search.inflation
    return replace(solution, lower_bound=bound, missed_deadlines=missed)


def _missed_deadlines(scaling: Scaling, pricer: SequencePricer) -> tuple[MissedDeadline, ...]:
    if not isinstance(pricer, DatedPricer) or pricer.total_shortfall == UNWORKABLE:
        return ()
    scaling.require_reach(pricer.compressed_makespan, pricer.sequence)
    shortfalls = zip(
        scaling.ids(pricer.jobs), scaling.times(pricer.shortfalls).tolist(), strict=True
    )
    return tuple(MissedDeadline(job, shortfall) for job, shortfall in shortfalls if shortfall)


def _bottleneck(scaling: Scaling, pricer: SequencePricer) -> str:
    """The machine with the most critical time, any wait for it after the origin included."""
    names = scaling.instance.machine_names
    return names[int(pricer.critical_times()[: len(names)].argmax())]
