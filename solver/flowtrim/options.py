"""What a caller may ask beside the instance, and the rules for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from flowtrim.errors import Faults
from flowtrim.instance import Instance
from flowtrim.results import Method

DEFAULT_TIME_LIMIT = 30.0
DEFAULT_POINTS = 21
MAX_POINTS = 1000


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments that `solve` and `curve` share, as one value."""

    method: Method | str = Method.EXACT
    time_limit: float = DEFAULT_TIME_LIMIT
    seed: int = 0
    max_iterations: int | None = None
    gap_limit: float = 0.0
    fixed_prefix: Sequence[str] = ()
    start_from: Sequence[str] = ()


def validate_solve(
    instance: Instance,
    deadline: float | None,
    budget: float | None,
    options: Options,
    compare_with: Sequence[str] = (),
) -> None:
    """Raise what `solve` would raise, without solving."""
    faults = Faults()
    check_goal(faults, deadline, budget)
    _check_options(faults, instance, options)
    if len(compare_with):
        check_sequence(faults, "compare_with", instance, compare_with)
    faults.raise_any()


def validate_curve(
    instance: Instance, deadlines: Sequence[float] | None, points: int, options: Options
) -> None:
    """Raise what `curve` would raise, without solving."""
    faults = Faults()
    if deadlines is None:
        check_count(faults, "points", points, 2, MAX_POINTS)
    else:
        if not 1 <= len(deadlines) <= MAX_POINTS:
            faults.add("deadlines", f"must be 1 to {MAX_POINTS} numbers", len(deadlines))
        for place, deadline in enumerate(deadlines):
            check_amount(faults, f"deadlines[{place}]", deadline)
    _check_options(faults, instance, options)
    faults.raise_any()


def check_goal(faults: Faults, deadline: float | None, budget: float | None) -> None:
    if deadline is not None and budget is not None:
        faults.add("budget", "cannot be given with a deadline: choose one goal", budget)
    elif deadline is not None:
        check_amount(faults, "deadline", deadline)
    elif budget is not None:
        check_amount(faults, "budget", budget)
    else:
        faults.add("deadline", "is missing: give a deadline or a budget")


def check_amount(faults: Faults, field: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not _finite(value):
        faults.add(field, "must be a finite number", value)
    elif float(value) < 0:
        faults.add(field, "must not be negative", value)


def _finite(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def check_sequence(faults: Faults, field: str, instance: Instance, ids: Sequence[str]) -> None:
    """Every job must be named exactly once."""
    named = check_ids(faults, field, ids, instance)
    if named is not None and len(named) < len(instance.job_ids):
        for job_id in instance.job_ids:
            if job_id not in named:
                faults.add(field, "must name every job, and leaves this one out", job_id=job_id)


def check_ids(
    faults: Faults, field: str, ids: Sequence[str], instance: Instance | None
) -> set[str] | None:
    """The ids named, which must differ and, given an instance, belong to it."""
    if isinstance(ids, str):
        faults.add(field, "must be a list of job ids", ids)
        return None
    named: set[str] = set()
    for place, job_id in enumerate(ids):
        if not isinstance(job_id, str) or (instance and job_id not in instance.job_index):
            faults.add(f"{field}[{place}]", "must be the id of a job", job_id)
        elif job_id in named:
            faults.add(f"{field}[{place}]", "must not be repeated", job_id)
        else:
            named.add(job_id)
    return named


def check_count(faults: Faults, field: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        faults.add(field, f"must be a whole number from {least} to {most}", value)


def _check_options(faults: Faults, instance: Instance, options: Options) -> None:
    if options.method not in list(Method):
        faults.add("method", f"must be one of {', '.join(Method)}", options.method)
    if options.time_limit == 0:
        faults.add("time_limit", "must be above zero", options.time_limit)
    check_amount(faults, "time_limit", options.time_limit)
    check_amount(faults, "gap_limit", options.gap_limit)
    check_count(faults, "seed", options.seed, 0, 2**32 - 1)
    if options.max_iterations is not None:
        check_count(faults, "max_iterations", options.max_iterations, 1, 2**31 - 1)
    check_ids(faults, "fixed_prefix", options.fixed_prefix, instance)
    check_ids(faults, "start_from", options.start_from, None)
