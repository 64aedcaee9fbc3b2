"""Solves a stored request, and decides which of two answers to keep."""

import math
from collections.abc import Callable
from dataclasses import replace

import flowtrim
from flowtrim import Curve, CurvePoint, Solution, Status
from flowtrim_api import convert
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
    instance = convert.instance_from_proto(request.instance)
    options = convert.options_from_proto(request.options)
    if isinstance(earlier, Solution) and earlier.schedule:
        options = replace(options, start_from=earlier.sequence)
    shared = {**vars(options), "on_progress": on_progress, "should_stop": should_stop}
    if request.HasField("curve"):
        deadlines, points = convert.curve_goal_from_proto(request.curve)
        resume_from = earlier if isinstance(earlier, Curve) else None
        return flowtrim.curve(instance, deadlines, points=points, resume_from=resume_from, **shared)
    return flowtrim.solve(
        instance,
        deadline=convert.optional(request, "deadline"),
        budget=convert.optional(request, "budget"),
        compare_with=list(request.compare_with),
        **shared,
    )


def better(old: Answer | None, new: Answer) -> Answer:
    """The better of two solutions, or of two curves point by point. A tie goes to the new."""
    if isinstance(old, Solution) and isinstance(new, Solution) and _rank(old) < _rank(new):
        return replace(old, stop_reason=new.stop_reason, solve_seconds=new.solve_seconds)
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


def _rank(solution: Solution) -> tuple[float, ...]:
    """Lower is better: a proof, then a schedule, then the goal's figure, then its bound."""
    if solution.schedule is None:
        value, bound = solution.earliest_finish, solution.earliest_finish_lower_bound
    elif solution.budget is not None:
        value, bound = solution.makespan, solution.makespan_lower_bound
    else:
        value, bound = solution.cost, solution.lower_bound
    return solution.status not in _PROVED, solution.schedule is None, *_figures(value, bound)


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
