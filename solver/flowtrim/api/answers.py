"""Builds a Solution from a search's best plan, and has the checker verify it."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from flowtrim.api.methods.budget import BudgetSearch
from flowtrim.checking.checker import check_rows
from flowtrim.model.arrays import Ints
from flowtrim.model.enums import Status
from flowtrim.model.results import MachineLoad, Solution
from flowtrim.model.schedule import Schedule
from flowtrim.runtime.clock import Clock, Stopped
from flowtrim.scaled.scaling import Scaling
from flowtrim.search.state import TOLERANCE, Search
from flowtrim.sequence import timetable
from flowtrim.sequence.pricers import pricer_for
from flowtrim.sequence.pricing import Plan, SequencePricer

_SAME_COST = 1e-13
"""Two sums of the same costs differ by at most this share."""


def deadline_answer(scaling: Scaling, search: Search, deadline: float) -> Solution:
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
    bound = min(scaling.money(max(min(search.bound, search.best.cost) - rounding_loss, 0)), cost)
    if search.settled and bound >= cost * (1 - TOLERANCE):
        return Status.OPTIMAL, cost
    return Status.FEASIBLE, bound


def budget_answer(scaling: Scaling, search: BudgetSearch, budget: float) -> Solution:
    assert search.best
    solution = with_schedule(scaling, search.best, Solution(status=Status.FEASIBLE, budget=budget))
    finish = int(timetable.makespan(search.best.times, search.best.sequence))
    return replace(
        solution,
        status=Status.OPTIMAL if search.earliest and search.cheapest else Status.FEASIBLE,
        makespan_lower_bound=solution.makespan if search.earliest else scaling.moment(search.bound),
        makespan_gap=0.0 if search.earliest else 1 - search.bound / finish,
    )


def with_margins(scaling: Scaling, solution: Solution, plan: Plan, clock: Clock) -> Solution:
    """Add what a unit of time either way is worth. What the clock cuts short stays unknown."""
    deadline, unit = Fraction(scaling.asked or plan.deadline), 1 / scaling.tick

    def change(moved: Fraction) -> float:
        # The curve is straight between ticks, and a unit need not be a whole number of them.
        tick, part = divmod(min(moved, Fraction(scaling.scaled.horizon)), 1)
        cost = plan.pricer.cost_near(plan, tick, clock)
        step = plan.pricer.cost_near(plan, tick + 1, clock) - cost if part else 0.0
        return scaling.money(abs(cost - plan.cost + step * part))

    with suppress(Stopped):
        if (
            plan.pricer.scaled is not scaling.scaled
        ):  # A budget of 0 searches without what has a price.
            plan = pricer_for(scaling.scaled, plan.sequence).cheapest(plan.deadline, clock)
        if plan.price is not None:
            reachable = deadline - unit >= plan.pricer.compressed_makespan
            return replace(
                solution,
                cost_if_earlier=change(deadline - unit) if reachable else None,
                saving_if_later=change(deadline + unit),
            )
    return solution


def with_schedule(scaling: Scaling, plan: Plan, solution: Solution) -> Solution:
    """The solution with the plan's timetable and cost, once the checker has passed them."""
    instance, scaled, sequence = scaling.instance, scaling.scaled, plan.sequence
    compressions = plan.pricer.needed_compressions(plan)
    times = scaled.durations - compressions
    ends = timetable.earliest_ends(times, sequence)
    finish = int(ends[-1, -1])
    slacks = timetable.latest_ends(times, sequence, finish) - ends
    if scaled.fixed < scaled.jobs:
        times, compressions = times.take(sequence, axis=0), compressions.take(sequence, axis=0)
    real = scaling.operations
    makespan = scaling.moment(finish)
    loads = []
    for name, column, ready in zip(
        instance.machine_names, times[real].T, scaling.ready_times.tolist(), strict=True
    ):
        busy = int(column.sum())
        loads.append(
            MachineLoad(name, scaling.time(busy), max(scaling.time(finish - busy) - ready, 0.0))
        )
    starts, stops = scaling.moments(np.stack([(ends - times)[real], ends[real]]))
    schedule = Schedule(
        scaling.ids(sequence),
        starts,
        stops,
        scaling.times(compressions[real]),
        scaling.times(slacks[real]),
    )
    solution = replace(solution, makespan=makespan, machines=tuple(loads), schedule=schedule)
    verdict = check_rows(instance, solution, schedule, scaling.rows[sequence[scaled.ready_jobs :]])
    if not verdict or verdict.cost is None:
        raise RuntimeError(f"flowtrim made an invalid schedule: {'; '.join(verdict.violations)}")
    # The cost in ticks has no noise (0.3, not 0.30000000000000004), but ticks may have rounded it.
    clean = scaling.money(plan.cost)
    return replace(
        solution,
        cost=clean if math.isclose(clean, verdict.cost, rel_tol=_SAME_COST) else verdict.cost,
    )


def _no_schedule(scaling: Scaling, search: Search, deadline: float) -> Solution:
    assert search.fastest
    ruled_out = search.bound == math.inf
    finish = search.fastest.compressed_makespan
    bound = max(search.finish_bound, search.deadline + 1 if ruled_out else 0)
    return Solution(
        status=Status.INFEASIBLE if ruled_out else Status.UNKNOWN,
        deadline=deadline,
        lower_bound=None if ruled_out else scaling.money(search.bound),
        earliest_finish=scaling.moment(finish),
        earliest_finish_lower_bound=scaling.moment(bound),
        shortfall=float((finish - (scaling.asked or search.deadline)) * scaling.tick),
        bottleneck=scaling.instance.machine_names[_bottleneck(scaling, search.fastest)],
    )


def _bottleneck(scaling: Scaling, pricer: SequencePricer) -> int:
    """The machine with the most critical time, any wait for it after the origin included."""
    times: Ints = scaling.scaled.shortest
    ends = timetable.earliest_ends(times, pricer.sequence)
    critical = ends == timetable.latest_ends(times, pricer.sequence, pricer.compressed_makespan)
    held = (times[pricer.sequence] * critical).sum(axis=0)
    return int(held[: len(scaling.instance.machine_names)].argmax())
