"""Solves a stored request, and decides which of two answers to keep."""

import math
from collections.abc import Callable
from dataclasses import replace

import flowtrim
from flowtrim import Comparison, Curve, CurvePoint, InvalidInput, Solution, Status
from flowtrim_api import convert
from flowtrim_api.errors import CURVE_STANDS_ALONE
from flowtrim_api.unknown import refuse_unknown_fields
from flowtrim_api.v1.run_service_pb2 import Progress, Run, RunRequest

Answer = Solution | Curve

_PROVED = (Status.OPTIMAL, Status.INFEASIBLE)


def solve(
    request: RunRequest,
    earlier: Answer | None,
    on_progress: Callable[[Answer], None],
    should_stop: Callable[[], bool],
) -> Answer:
    """Answer the request, going on from an earlier attempt's best."""
    refuse_unknown_fields(request)  # A service of release 1.0 stores whatever it is sent.
    instance = convert.instance_from_proto(request.instance)
    options = convert.options_from_proto(request.options)
    if isinstance(earlier, Solution) and earlier.schedule:
        options = replace(options, start_from=earlier.sequence)
    shared = {**vars(options), "on_progress": on_progress, "should_stop": should_stop}
    deadline = convert.deadline_from_proto(request, instance)
    if request.HasField("curve"):
        if deadline is not None:  # A service of release 1.0 cannot see a `deadline_at`.
            raise InvalidInput(CURVE_STANDS_ALONE)
        deadlines, points = convert.curve_goal_from_proto(request.curve)
        resume_from = earlier if isinstance(earlier, Curve) else None
        if resume_from and any(point.cost is not None for point in resume_from.points):
            # Even steps rest on a brief search, which may end elsewhere this time.
            deadlines = deadlines or [point.deadline for point in resume_from.points]
        return flowtrim.curve(instance, deadlines, points=points, resume_from=resume_from, **shared)
    return flowtrim.solve(
        instance,
        deadline=deadline,
        budget=convert.optional(request, "budget"),
        compare_with=list(request.compare_with),
        **shared,
    )


def better(old: Answer | None, new: Answer) -> Answer:
    """The better of two solutions, or of two curves point by point. A tie goes to the new."""
    if isinstance(old, Solution) and isinstance(new, Solution) and _rank(old) < _rank(new):
        return replace(
            old,
            stop_reason=new.stop_reason,
            solve_seconds=new.solve_seconds,
            comparison=_comparison(old, new),
            fixed_jobs=new.fixed_jobs,  # A worker of an earlier release left it out.
        )
    if isinstance(old, Curve) and isinstance(new, Curve):
        return replace(new, points=_better_points(old.points, new.points))
    return new


def to_stored(answer: Answer) -> Run:
    """A Run with only the answer and its figures."""
    if isinstance(answer, Curve):
        proved = sum(point.status in _PROVED for point in answer.points)
        progress = Progress(points_proved=proved, points=len(answer.points))
        return Run(curve=convert.curve_to_proto(answer), progress=progress)
    solution = convert.solution_to_proto(answer)
    progress = Progress(
        status=solution.status,
        cost=answer.cost,
        lower_bound=answer.lower_bound,
        makespan=answer.makespan,
        makespan_lower_bound=answer.makespan_lower_bound,
    )
    return Run(solution=solution, progress=progress)


def from_stored(stored: Run) -> Answer | None:
    if stored.HasField("curve"):
        return convert.curve_from_proto(stored.curve)
    return convert.solution_from_proto(stored.solution) if stored.HasField("solution") else None


def _comparison(kept: Solution, new: Solution) -> Comparison | None:
    """Only an attempt's last answer has one, and its saving must be that of the schedule kept."""
    present = new.comparison or kept.comparison
    if present is None or present.cost is None or kept.cost is None or kept.budget is not None:
        return present
    return replace(present, saving=present.cost - kept.cost)


def _rank(solution: Solution) -> tuple[float, ...]:
    """Lower is better: a proof, then a schedule, then the goal's figures, then its bound."""
    if solution.schedule is None:
        figures = _distance_from_a_schedule(solution)
    elif solution.budget is not None:
        makespan, bound = _figures(solution.makespan, solution.makespan_lower_bound)
        figures = makespan, solution.cost or 0, bound
    else:
        figures = _figures(solution.cost, solution.lower_bound)
    return solution.status not in _PROVED, solution.schedule is None, *figures


def _distance_from_a_schedule(solution: Solution) -> tuple[float, ...]:
    """By how much the nearest plan misses the jobs' deadlines, then the goal's; then the bounds."""
    missed, finish = solution.missed_deadlines, solution.earliest_finish
    if not missed and finish is None and solution.lower_bound is None:
        return (math.inf,)  # No plan has been tried.
    return (
        sum(each.shortfall for each in missed),
        finish or 0,  # Unset if the plan ends in time.
        -(solution.earliest_finish_lower_bound or 0),
        -(solution.lower_bound or 0),
    )


def _point_rank(point: CurvePoint) -> tuple[float, ...]:
    return point.status not in _PROVED, *_figures(point.cost, point.lower_bound)


def _figures(value: float | None, bound: float | None) -> tuple[float, float]:
    return math.inf if value is None else value, -(bound or 0)


def _better_points(
    old: tuple[CurvePoint, ...], new: tuple[CurvePoint, ...]
) -> tuple[CurvePoint, ...]:
    if [point.deadline for point in old] != [point.deadline for point in new]:
        return max(new, old, key=len)
    return tuple(min(pair, key=_point_rank) for pair in zip(new, old, strict=True))
