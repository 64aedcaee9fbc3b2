"""Words a search's state as a checked Solution, in the caller's units."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from flowtrim.arrays import Ints
from flowtrim.budget import BudgetSearch
from flowtrim.checker import check_rows
from flowtrim.clock import Clock, Stopped
from flowtrim.compiling import now
from flowtrim.results import MachineLoad, Schedule, Solution, Status
from flowtrim.search import TOLERANCE, Search
from flowtrim.sequence import timetable
from flowtrim.sequence.pricing import Lineup, Plan
from flowtrim.shop import Frame

_Answer = TypeVar("_Answer")


def deadline_answer(frame: Frame, search: Search, deadline: float) -> Solution:
    if search.best is None:
        return _no_schedule(frame, search, deadline)
    solution = scheduled(frame, search.best, Solution(status=Status.FEASIBLE, deadline=deadline))
    assert solution.cost is not None
    status, bound = judge(frame, search, solution.cost)
    gap = 1 - bound / solution.cost if solution.cost else 0.0
    return replace(solution, status=status, lower_bound=bound, gap=gap)


def judge(frame: Frame, search: Search, cost: float) -> tuple[Status, float]:
    """The status and the bound that go with the best plan's true cost."""
    assert search.best
    blur = frame.dropped * (search.best.price or 0)
    bound = min(frame.money(max(min(search.bound, search.best.cost) - blur, 0)), cost)
    if search.settled and bound >= cost * (1 - TOLERANCE):
        return Status.OPTIMAL, cost
    return Status.FEASIBLE, bound


def budget_answer(frame: Frame, search: BudgetSearch, budget: float) -> Solution:
    assert search.best
    solution = scheduled(frame, search.best, Solution(status=Status.FEASIBLE, budget=budget))
    finish = int(timetable.makespan(search.best.times, search.best.sequence))
    return replace(
        solution,
        status=Status.OPTIMAL if search.earliest and search.cheapest else Status.FEASIBLE,
        makespan_lower_bound=solution.makespan if search.earliest else frame.moment(search.bound),
        makespan_gap=0.0 if search.earliest else 1 - search.bound / finish,
    )


def with_margins(frame: Frame, solution: Solution, plan: Plan, clock: Clock) -> Solution:
    """Add what a unit of time either way is worth. What the clock cuts short stays unknown."""
    deadline, unit = Fraction(frame.asked or plan.deadline), 1 / frame.tick

    def change(moved: Fraction) -> float:
        # The curve is straight between ticks, and a unit need not be a whole number of them.
        tick, part = divmod(min(moved, Fraction(frame.horizon)), 1)
        cost = plan.lineup.cost_near(plan, tick, clock)
        step = plan.lineup.cost_near(plan, tick + 1, clock) - cost if part else 0.0
        return frame.money(abs(cost - plan.cost + step * part))

    with suppress(Stopped):
        if plan.lineup.shop is not frame.shop:  # A budget of 0 searches without what has a price.
            plan = Lineup(frame.shop, plan.sequence).cheapest(plan.deadline, clock)
        if plan.price is not None:
            reachable = deadline - unit >= plan.lineup.compressed_makespan
            return replace(
                solution,
                cost_if_earlier=change(deadline - unit) if reachable else None,
                saving_if_later=change(deadline + unit),
            )
    return solution


def scheduled(frame: Frame, plan: Plan, solution: Solution) -> Solution:
    """The solution with the plan's timetable and cost, once the checker has passed them."""
    instance, shop, sequence = frame.instance, frame.shop, plan.sequence
    compressions = plan.compressions
    if not shop.fits_paper:  # Algorithm 1 buys only what it needs; the other methods may not.
        compressions = timetable.release(shop.durations, compressions, sequence, plan.deadline)
    times = shop.durations - compressions
    ends = timetable.earliest_ends(times, sequence)
    finish = int(ends[-1, -1])
    slacks = timetable.latest_ends(times, sequence, finish) - ends
    if shop.fixed < shop.jobs:
        times, compressions = times.take(sequence, axis=0), compressions.take(sequence, axis=0)
    real = frame.operations
    makespan = frame.moment(finish)
    loads = []
    for name, column, ready in zip(
        instance.machine_names, times[real].T, frame.ready_times.tolist(), strict=True
    ):
        busy = int(column.sum())
        loads.append(
            MachineLoad(name, frame.time(busy), max(frame.time(finish - busy) - ready, 0.0))
        )
    starts, stops = frame.moments(np.stack([(ends - times)[real], ends[real]]))
    schedule = Schedule(
        frame.ids(sequence),
        starts,
        stops,
        frame.times(compressions[real]),
        frame.times(slacks[real]),
    )
    solution = replace(solution, makespan=makespan, machines=tuple(loads), schedule=schedule)
    verdict = check_rows(instance, solution, schedule, frame.rows[sequence[frame.lead :]])
    if not verdict or verdict.cost is None:
        raise RuntimeError(f"flowtrim made an invalid schedule: {'; '.join(verdict.violations)}")
    # The cost in ticks has no noise (0.3, not 0.30000000000000004), but ticks may have rounded it.
    clean = frame.money(plan.cost)
    return replace(
        solution, cost=clean if math.isclose(clean, verdict.cost, rel_tol=1e-13) else verdict.cost
    )


def _no_schedule(frame: Frame, search: Search, deadline: float) -> Solution:
    assert search.fastest
    ruled_out = search.bound == math.inf
    finish = search.fastest.compressed_makespan
    bound = max(search.finish_bound, search.deadline + 1 if ruled_out else 0)
    return Solution(
        status=Status.INFEASIBLE if ruled_out else Status.UNKNOWN,
        deadline=deadline,
        lower_bound=None if ruled_out else frame.money(search.bound),
        earliest_finish=frame.moment(finish),
        earliest_finish_lower_bound=frame.moment(bound),
        shortfall=float((finish - (frame.asked or search.deadline)) * frame.tick),
        bottleneck=frame.instance.machine_names[_bottleneck(frame, search.fastest)],
    )


def _bottleneck(frame: Frame, lineup: Lineup) -> int:
    """The machine with the most critical time, any wait for it after the origin included."""
    times: Ints = frame.shop.shortest
    ends = timetable.earliest_ends(times, lineup.sequence)
    critical = ends == timetable.latest_ends(times, lineup.sequence, lineup.compressed_makespan)
    held = (times[lineup.sequence] * critical).sum(axis=0)
    return int(held[: len(frame.instance.machine_names)].argmax())


class Reporter(Generic[_Answer]):
    """Calls back with the answer so far when it has changed, but not so often as to slow the
    search: at most five times a second, and for a tenth of the time."""

    def __init__(
        self,
        on_progress: Callable[[_Answer], None] | None,
        state: Callable[[], object],
        answer: Callable[[], _Answer],
    ) -> None:
        self._on_progress, self._state, self._answer = on_progress, state, answer
        self._reported: object = None
        self._due = now() + 0.05  # A search that ends at once needs no report.

    def __call__(self) -> None:
        if self._on_progress and (started := now()) >= self._due:
            state = self._state()
            if state != self._reported:
                self._reported = state
                self._on_progress(self._answer())
                self._due = now() + max(0.2, 9 * (now() - started))
