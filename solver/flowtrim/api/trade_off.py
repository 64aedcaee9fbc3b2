"""Cost against deadline over all sequences."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Unpack

import numpy as np

from flowtrim.api import answers
from flowtrim.api.precision import in_finest_ticks
from flowtrim.api.replanning.situation import Situation
from flowtrim.api.schedules import with_schedule
from flowtrim.model.answers.results import Curve, CurvePoint, Solution
from flowtrim.model.arrays import Ints
from flowtrim.model.enums import Method, Status, StopReason
from flowtrim.model.instance import Instance, require_instance
from flowtrim.model.options import (
    DEFAULT_POINTS,
    OptionKeywords,
    Options,
    options_from,
    takes_options,
    validate_curve,
)
from flowtrim.plans.costs import COST_NOISE
from flowtrim.plans.pricers import Start
from flowtrim.plans.pricing import Plan
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled.scaling import Scaling
from flowtrim.search import driving
from flowtrim.search.state import Experience, LeastMakespan, Search
from flowtrim.search.tangents import Tangents
from flowtrim.solvers import selection
from flowtrim.solvers.paper.polynomial import sequence_for_all_deadlines


@takes_options
def curve(
    instance: Instance,
    deadlines: Sequence[float] | None = None,
    *,
    points: int = DEFAULT_POINTS,
    resume_from: Curve | None = None,
    on_progress: Callable[[Curve], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **keywords: Unpack[OptionKeywords],
) -> Curve:
    """The least cost at each of several deadlines.

    Args:
        instance: the shop.
        deadlines: where to solve. By default, even steps from T1 to T2.
        points: how many such steps.
        resume_from: an earlier curve, which lends its sequences but never its bounds.
        on_progress: called with the answer so far, at most five times a second.
        should_stop: polled often; when it returns true, the best answer so far is returned.
        keywords: the options of `solve`. The time limit is for the whole curve; the limits on
            iterations and gap are for each point.

    Returns:
        The points by rising deadline, each with its status, cost, bound and sequence.

    Raises:
        InvalidInput: if a deadline, an option or an id is not valid.
    """
    require_instance(instance)
    options = options_from(keywords)
    clock = Clock(options.time_limit, should_stop)
    validate_curve(instance, deadlines, points, options)
    situation = Situation(instance, options, clock)
    earlier = [
        options.start_from,
        *(point.sequence for point in (resume_from or Curve(points=())).points),
    ]

    def ask(scaling: Scaling, found: list[Start]) -> Curve:
        compressed, nominal = selection.solver_for(scaling.scaled).makespans(scaling.scaled, clock)
        wanted = deadlines
        if wanted is None:
            wanted = _even_steps(scaling, compressed.makespan, nominal.makespan, points)
        starts = situation.starts(scaling, clock, *dict.fromkeys(map(tuple, earlier)))
        search = _CurveSearch(scaling, sorted(set(map(float, wanted))), options, clock, compressed)

        def so_far(reason: StopReason | None = None) -> Curve:
            own = search.curve(reason)
            named = (replace(point, sequence=situation.ids(point.sequence)) for point in own.points)
            return replace(own, points=tuple(named))

        report = driving.Reporter(on_progress, search.state, so_far)
        return so_far(search.run([Start(nominal.sequence), *starts, *found], report))

    return in_finest_ticks(ask, situation.problem)


def _even_steps(scaling: Scaling, first: int, last: int, points: int) -> list[float]:
    scaling.require_reach(last)
    steps = (Fraction(step * (last - first), points - 1) for step in range(points))
    return [float(scaling.origin + (first + step) * scaling.tick) for step in steps]


def _is_other(start: Start, before: Start | None) -> bool:
    return before is None or start.sequence is not before.sequence


@dataclass(eq=False)
class _Point:
    deadline: float
    cost: float | None = None
    start: Start | None = None
    ids: tuple[str, ...] = ()
    bound: float = 0.0
    """In money; infinite if the deadline is ruled out."""
    proved: bool = False
    reason: StopReason | None = None
    plan: Plan | None = None
    """The last one looked at, while the point is being solved."""


class _CurveSearch:
    """Solves the points from the latest back. Each lends the others its sequence and its bounds."""

    def __init__(
        self,
        scaling: Scaling,
        deadlines: list[float],
        options: Options,
        clock: Clock,
        compressed: LeastMakespan,
    ) -> None:
        self._scaling = scaling
        self._options = options
        self._clock = clock
        self._fastest = Start(compressed.sequence)
        self._finish_bound = compressed.bound
        self._points = [_Point(deadline) for deadline in deadlines]
        self._rng = np.random.default_rng(options.seed)
        self._tangents: list[tuple[Fraction, Fraction]] = []
        """Lines under the whole curve: the cost at deadline zero, and its fall with time."""
        self._earlier: list[tuple[Scaling, int, Tangents]] = []
        """Search trees' tangents, each with the deadline that they hold up to."""
        self._experience = Experience()
        self._linear = False

    def run(self, starts: list[Start], report: Callable[[], None]) -> StopReason:
        try:
            if pricer := sequence_for_all_deadlines(self._scaling.scaled):
                self._draw_line(pricer.sequence)
                return StopReason.FINISHED
            is_slow = not selection.solver_for(self._scaling.scaled).proves_quickly
            if len(starts) > 1 or is_slow:
                with self._clock.grace():
                    self._price([self._fastest, *starts], report)
            # What the first sweep leaves of the time goes to the points that it cut short.
            for _ in range(2):
                waiting = [p for p in self._points if p.reason in (None, StopReason.TIME_LIMIT)]
                for left, point in reversed(list(enumerate(waiting, 1))):
                    before = point.start
                    self._solve(point, self._clock.share(1 / left), report)
                    self._clock.check()
                    if is_slow and point.start and _is_other(point.start, before):
                        self._price([point.start], report, around=point)
        except Interrupted as interruption:
            if not all(point.proved for point in self._points):
                return interruption.reason
        reasons = {point.reason for point in self._points if not point.proved}
        limits = (StopReason.TIME_LIMIT, StopReason.ITERATION_LIMIT, StopReason.GAP_REACHED)
        return next((reason for reason in limits if reason in reasons), StopReason.FINISHED)

    def state(self) -> object:
        return [(point.cost, point.bound) for point in self._points]

    def curve(self, reason: StopReason | None) -> Curve:
        """A plan also meets every later deadline, and a bound holds for every earlier one."""
        bounds = np.maximum.accumulate([point.bound for point in self._points[::-1]])[::-1].tolist()
        cost = None
        ids = tuple[str, ...]()
        points = []
        for point, bound in zip(self._points, bounds, strict=True):
            if point.start and (cost is None or (point.cost or 0) < cost):
                cost = point.cost
                ids = point.ids
            if cost is None:
                status = Status.INFEASIBLE if bound == math.inf else Status.UNKNOWN
            else:
                status = Status.OPTIMAL if point.proved or bound >= cost else Status.FEASIBLE
                bound = cost if status == Status.OPTIMAL else bound
            known = None if bound == math.inf else bound
            points.append(
                CurvePoint(
                    deadline=point.deadline,
                    status=status,
                    cost=cost,
                    lower_bound=known,
                    sequence=ids,
                )
            )
        return Curve(
            points=tuple(points),
            linear=self._linear,
            method=Method(self._options.method),
            stop_reason=reason,
            solve_seconds=self._clock.elapsed,
            calendar=self._scaling.instance.calendar,
            fixed_jobs=len(self._options.fixed_prefix) or None,
        )

    def _draw_line(self, sequence: Ints) -> None:
        """Theorem 2: this one sequence is the best at every deadline."""
        self._linear = True
        for point in self._points:
            scaling, search = self._search_at(point, self._clock)
            plan = search.offer(sequence)
            search.raise_bound(plan.cost if plan else math.inf)
            self._record(point, scaling, search)
            self._clock.check()

    def _price(
        self, starts: list[Start], report: Callable[[], None], around: _Point | None = None
    ) -> None:
        """At every point; or `around` one, outwards for as long as they are the best."""
        place = self._points.index(around) if around else -1
        for points in (self._points[place + 1 :], self._points[: max(place, 0)][::-1]):
            for point in (each for each in points if not each.proved):
                scaling, search = self._search_at(point, self._clock)
                before = point.cost
                try:
                    for start in starts:
                        search.offer_pricer(start.pricer(scaling.scaled))
                        self._clock.check()
                finally:
                    self._record(point, scaling, search)
                    point.plan = None
                    report()
                if around and point.cost == before:
                    break

    def _solve(self, point: _Point, clock: Clock, report: Callable[[], None]) -> None:
        scaling, search = self._search_at(point, clock)
        place = self._points.index(point)
        nearby = [near.start for near in self._points[max(0, place - 1) : place + 2]]
        known = list({each.sequence.tobytes(): each for each in nearby if each}.values())

        def record() -> None:
            self._record(point, scaling, search)
            report()

        try:
            work = selection.rounds(search, Method(self._options.method), known or [self._fastest])
            point.reason = driving.run(work, clock, self._options, search.gap, record)
            cost, price = map(Fraction, search.slope)
            self._tangents.append(((cost + price * search.deadline) * scaling.tick, price))
            self._earlier.append((scaling, search.deadline, search.tangents))
        finally:
            record()
            point.plan = None

    def _search_at(self, point: _Point, clock: Clock) -> tuple[Scaling, Search]:
        """One that starts with all that the other points have proved."""
        scaling, ticks = self._scaling.at_deadline(point.deadline)
        search = Search(scaling.scaled, ticks, clock, self._rng, scaling.whole)
        search.threads = self._options.threads
        search.experience = self._experience
        if point.bound < math.inf:
            search.bound = math.floor(scaling.cost_in_ticks(point.bound) * (1 - COST_NOISE))
        search.raise_finish_bound(self._finish_bound * int(self._scaling.tick / scaling.tick))
        for at_zero, price in self._tangents:
            start = at_zero / scaling.tick
            fall = price * ticks
            search.raise_bound(float(start - fall) - COST_NOISE * float(abs(start) + fall))
        for other, deadline, tangents in self._earlier:
            ratio = other.tick / scaling.tick
            if (earlier := deadline - ticks / ratio) >= 0:
                search.raise_bound(tangents.cost_before(float(earlier)) * float(ratio))
        return scaling, search

    def _record(self, point: _Point, scaling: Scaling, search: Search) -> None:
        if search.best is None:
            point.proved = search.bound == math.inf
            point.bound = math.inf if point.proved else scaling.money(search.bound)
            return
        if point.plan is not search.best:
            point.plan = search.best
            asked = Solution(status=Status.FEASIBLE, deadline=point.deadline)
            solution = with_schedule(scaling, search.best, asked)
            if point.cost is None or (solution.cost or 0) <= point.cost:
                point.cost = solution.cost
                point.ids = tuple(solution.sequence)
                point.start = Start.for_next_deadline(search.best)
        status, point.bound = answers.status_and_bound(scaling, search, point.cost or 0)
        point.proved = status == Status.OPTIMAL
