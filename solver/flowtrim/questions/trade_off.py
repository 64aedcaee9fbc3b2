"""Cost against deadline over all sequences."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from flowtrim import methods
from flowtrim.arrays import Ints
from flowtrim.clock import Clock, Stopped
from flowtrim.instance import Instance
from flowtrim.options import DEFAULT_POINTS, DEFAULT_TIME_LIMIT, Options, validate_curve
from flowtrim.questions import answers
from flowtrim.questions.makespans import extremes
from flowtrim.questions.solving import start_sequence
from flowtrim.results import Curve, CurvePoint, Method, Solution, Status, StopReason
from flowtrim.search import Search
from flowtrim.sequence.pricing import COST_NOISE, Plan
from flowtrim.shop import Frame
from flowtrim.two_machines.easy import sequence_for_all_deadlines


def curve(
    instance: Instance,
    deadlines: Sequence[float] | None = None,
    *,
    points: int = DEFAULT_POINTS,
    method: Method | str = Method.EXACT,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    max_iterations: int | None = None,
    gap_limit: float = 0.0,
    fixed_prefix: Sequence[str] = (),
    start_from: Sequence[str] = (),
    resume_from: Curve | None = None,
    on_progress: Callable[[Curve], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Curve:
    """The least cost at each of the `deadlines`, or at `points` even steps from T1 to T2.

    The options are those of `solve`. The time limit is for the whole curve; the limits on
    iterations and gap are for each point. `resume_from` lends its sequences, never its bounds.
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
    validate_curve(instance, deadlines, points, options)
    frame = Frame.of(instance, fixed_prefix)
    (fast, soonest, bound), (plain, nominal, _) = extremes(frame.shop, clock)
    if deadlines is None:
        steps = (Fraction(step * (nominal - soonest), points - 1) for step in range(points))
        deadlines = [float(frame.origin + (soonest + step) * frame.tick) for step in steps]
    earlier = [start_from, *(point.sequence for point in (resume_from or Curve(points=())).points)]
    starts = [
        start_sequence(frame, ids, clock) for ids in dict.fromkeys(map(tuple, earlier)) if ids
    ]

    tracer = _Tracer(frame, sorted(set(map(float, deadlines))), options, clock, fast, bound)
    report = answers.Reporter(on_progress, tracer.state, lambda: tracer.curve(None))
    return tracer.curve(tracer.trace([plain, *starts], nominal, report))


@dataclass(eq=False)
class _Point:
    deadline: float
    cost: float | None = None
    sequence: Ints | None = None
    bound: float = 0.0
    """In money; infinite if the deadline is ruled out."""
    proved: bool = False
    reason: StopReason | None = None
    plan: Plan | None = None
    """The last one looked at, while the point is being solved."""


class _Tracer:
    """Solves the points from the earliest on. Each lends the others its sequence and its bounds."""

    def __init__(
        self,
        frame: Frame,
        deadlines: list[float],
        options: Options,
        clock: Clock,
        fastest: Ints,
        finish_bound: int,
    ) -> None:
        self._frame, self._options, self._clock, self._fastest = frame, options, clock, fastest
        self._finish_bound = finish_bound
        self._points = [_Point(deadline) for deadline in deadlines]
        self._rng = np.random.default_rng(options.seed)
        self._tangents: list[tuple[Fraction, Fraction]] = []
        """Lines under the whole curve: the cost at deadline zero, and its fall with time."""
        self._linear = False

    def trace(self, starts: list[Ints], nominal: int, report: Callable[[], None]) -> StopReason:
        try:
            if lineup := sequence_for_all_deadlines(self._frame.shop):
                self._draw_line(lineup.sequence, lineup.compressed_makespan, nominal)
                return StopReason.FINISHED
            if len(starts) > 1 or self._frame.shop.machines > 2:
                with self._clock.grace():
                    for point in self._points:
                        self._solve(point, starts, self._clock, report, only_price=True)
            # What the first sweep leaves of the time goes to the points that it cut short.
            for _ in range(2):
                waiting = [p for p in self._points if p.reason in (None, StopReason.TIME_LIMIT)]
                for done, point in enumerate(waiting):
                    share = self._clock.share(1 / (len(waiting) - done))
                    self._solve(point, [], share, report)
                    self._clock.check()
        except Stopped as stopped:
            if not all(point.proved for point in self._points):
                return stopped.reason
        reasons = {point.reason for point in self._points if not point.proved}
        limits = (StopReason.TIME_LIMIT, StopReason.ITERATION_LIMIT, StopReason.GAP_REACHED)
        return next((reason for reason in limits if reason in reasons), StopReason.FINISHED)

    def state(self) -> object:
        return [(point.cost, point.bound) for point in self._points]

    def curve(self, reason: StopReason | None) -> Curve:
        """A plan also meets every later deadline, and a bound holds for every earlier one."""
        bounds = np.maximum.accumulate([point.bound for point in self._points[::-1]])[::-1].tolist()
        cost, ids = None, tuple[str, ...]()
        points = []
        for point, bound in zip(self._points, bounds, strict=True):
            if point.sequence is not None and (cost is None or (point.cost or 0) < cost):
                cost, ids = point.cost, self._frame.ids(point.sequence)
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
        )

    def _draw_line(self, sequence: Ints, soonest: int, nominal: int) -> None:
        """Theorem 2: the cost is the one unit cost times T2 - T."""
        self._linear = True
        price = int(self._frame.shop.costs.max())
        for point in self._points:
            frame, ticks = self._frame.at_deadline(point.deadline)
            parts = int(self._frame.tick / frame.tick)
            point.proved, point.bound = True, math.inf
            if ticks >= soonest * parts:
                point.cost = point.bound = frame.money(price * max(nominal * parts - ticks, 0))
                point.sequence = sequence

    def _solve(
        self,
        point: _Point,
        starts: list[Ints],
        clock: Clock,
        report: Callable[[], None],
        only_price: bool = False,
    ) -> None:
        frame, ticks = self._frame.at_deadline(point.deadline)
        search = Search(frame.shop, ticks, clock, self._rng, frame.whole)
        if point.bound < math.inf:
            search.bound = math.floor(frame.cost_in_ticks(point.bound) * (1 - COST_NOISE))
        search.raise_finish_bound(self._finish_bound * int(self._frame.tick / frame.tick))
        for at_zero, price in self._tangents:
            start, fall = at_zero / frame.tick, price * ticks
            search.raise_bound(float(start - fall) - COST_NOISE * float(abs(start) + fall))
        place = self._points.index(point)
        nearby = [near.sequence for near in self._points[max(0, place - 1) : place + 2]]
        known = [*(sequence for sequence in nearby if sequence is not None), *starts]
        known = known or [self._fastest]

        def record() -> None:
            self._record(point, frame, search)
            report()

        try:
            if only_price:
                for sequence in (self._fastest, *known):
                    search.offer(sequence)
                    clock.check()
                return
            work = methods.rounds(search, Method(self._options.method), known)
            point.reason = methods.run(work, clock, self._options, search.gap, record)
            cost, price = map(Fraction, search.slope)
            self._tangents.append(((cost + price * ticks) * frame.tick, price))
        finally:
            record()
            point.plan = None

    def _record(self, point: _Point, frame: Frame, search: Search) -> None:
        if search.best is None:
            point.proved = search.bound == math.inf
            point.bound = math.inf if point.proved else frame.money(search.bound)
            return
        if point.plan is not search.best:
            point.plan = search.best
            asked = Solution(status=Status.FEASIBLE, deadline=point.deadline)
            cost = answers.scheduled(frame, search.best, asked).cost
            if point.cost is None or (cost or 0) <= point.cost:
                point.cost, point.sequence = cost, search.best.sequence
        status, point.bound = answers.judge(frame, search, point.cost or 0)
        point.proved = status == Status.OPTIMAL
