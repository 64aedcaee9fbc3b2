"""Solves a stored request, and decides which of two answers to keep."""

import math
from collections.abc import Callable
from dataclasses import replace

import flowtrim
from flowtrim import Comparison, Curve, CurvePoint, Quote, Solution, Status
from flowtrim_api import convert
from flowtrim_api.requests import request_from_proto
from flowtrim_api.unknown import refuse_unknown_fields
from flowtrim_api.v1.run_service_pb2 import Progress, Run, RunRequest

Answer = Solution | Curve | Quote

_PROVED = (Status.OPTIMAL, Status.INFEASIBLE)
_SHORTFALL_DIGITS = 9
"""Two plans that miss deadlines by sums that agree so far are told apart by their costs."""
_ROUNDING = 1e-12
"""The share by which a plan's figures may differ when it is priced again."""


def solve(
    message: RunRequest,
    earlier: Answer | None,
    on_progress: Callable[[Answer], None],
    should_stop: Callable[[], bool],
) -> Answer:
    """Answer the request, going on from an earlier attempt's best."""
    refuse_unknown_fields(message)  # A service of release 1.0 stores whatever it is sent.
    instance = convert.instance_from_proto(message.instance)
    request = request_from_proto(message, instance)
    shared = {**vars(request.options), "on_progress": on_progress, "should_stop": should_stop}
    if request.curve:
        deadlines, points = request.curve.deadlines, request.curve.points
        resume_from = earlier if isinstance(earlier, Curve) else None
        if resume_from and any(point.cost is not None for point in resume_from.points):
            # Even steps rest on a brief search, which may end elsewhere this time.
            deadlines = deadlines or [point.deadline for point in resume_from.points]
        return flowtrim.curve(instance, deadlines, points=points, resume_from=resume_from, **shared)
    shared |= {"deadline": request.deadline, "deadline_at": request.deadline_at}
    if request.quote:
        return flowtrim.quote(
            instance,
            request.quote.job_id,
            offers=request.quote.offers,
            resume_from=earlier if isinstance(earlier, Quote) else None,
            **shared,
        )
    return flowtrim.solve(
        instance,
        budget=request.budget,
        compare_with=request.compare_with,
        resume_from=earlier if isinstance(earlier, Solution) and earlier.schedule else None,
        **shared,
    )


def better(old: Answer | None, new: Answer) -> Answer:
    """The better of two solutions, or of two curves point by point. A tie goes to the new.

    A quote's offers share one plan without the job, so two quotes cannot be mixed. A retry finds
    the cheapest offer first, and takes over once it has reached the earliest too.
    """
    if isinstance(old, Solution) and isinstance(new, Solution):
        return _better_solution(old, new)
    if isinstance(old, Curve) and isinstance(new, Curve):
        return replace(new, points=_better_points(old.points, new.points))
    if isinstance(old, Quote) and isinstance(new, Quote) and _earliest(old) < _earliest(new):
        return replace(old, stop_reason=new.stop_reason, solve_seconds=new.solve_seconds)
    return new


def delayed(answer: Answer, seconds: float) -> Answer:
    """An attempt's answer on the clock of its run, whose earlier attempts took these seconds."""
    if isinstance(answer, Solution) and answer.improved_seconds is not None:
        answer = replace(answer, improved_seconds=seconds + answer.improved_seconds)
    return replace(answer, solve_seconds=seconds + answer.solve_seconds)


def to_stored(answer: Answer) -> Run:
    """A Run with only the answer and its figures."""
    if isinstance(answer, Curve):
        proved = sum(point.status in _PROVED for point in answer.points)
        progress = Progress(points_proved=proved, points=len(answer.points))
        return Run(curve=convert.curve_to_proto(answer), progress=progress)
    if isinstance(answer, Quote):
        quote = convert.quote_to_proto(answer)
        return Run(quote=quote, progress=Progress(status=quote.status, offers=len(quote.offers)))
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
    if stored.HasField("quote"):
        return convert.quote_from_proto(stored.quote)
    return convert.solution_from_proto(stored.solution) if stored.HasField("solution") else None


def _better_solution(old: Solution, new: Solution) -> Solution:
    """A retry starts by finding the old plan again, which is no improvement."""
    found = old.improved_seconds
    if found is not None:
        found = min(found, new.solve_seconds)  # A crash can leave the last seconds uncounted.
    if _rank(old) < _rank(new):
        return replace(
            old,
            stop_reason=new.stop_reason,
            solve_seconds=new.solve_seconds,
            improved_seconds=found,
            comparison=_comparison(old, new),
            fixed_jobs=new.fixed_jobs,  # A worker of an earlier release left it out.
        )
    return replace(new, improved_seconds=found) if _is_as_good(old, new) else new


def _is_as_good(old: Solution, new: Solution) -> bool:
    """Whether both have a schedule, and only rounding tells their worth apart."""
    if old.schedule is None or new.schedule is None:
        return False
    pairs = [(_shortfall(old), _shortfall(new)), (old.cost or 0, new.cost or 0)]
    if new.budget is not None:
        pairs.append((old.makespan or 0, new.makespan or 0))
    return all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in pairs)


def _shortfall(solution: Solution) -> float:
    total = sum(each.shortfall for each in solution.missed_deadlines)
    return float(f"{total:.{_SHORTFALL_DIGITS}g}")


def _earliest(quote: Quote) -> float:
    return quote.offers[0].finish if quote.offers else math.inf


def _comparison(kept: Solution, new: Solution) -> Comparison | None:
    """Only an attempt's last answer has one, and its saving must be that of the schedule kept."""
    present = new.comparison or kept.comparison
    if present is None or present.cost is None or kept.cost is None or kept.budget is not None:
        return present
    return replace(present, saving=present.cost - kept.cost)


def _rank(solution: Solution) -> tuple[float, ...]:
    """Lower is better: a schedule, its relaxed deadlines, a proof, the goal's figures, a bound."""
    is_open = solution.status not in _PROVED
    if solution.schedule is None:
        return math.inf, is_open, *_distance_from_a_schedule(solution)
    missed = _shortfall(solution)
    if solution.budget is None:
        return missed, is_open, *_figures(solution.cost, solution.lower_bound)
    makespan, bound = _figures(solution.makespan, solution.makespan_lower_bound)
    return missed, is_open, makespan, solution.cost or 0, bound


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
