"""What a caller may ask beside the instance, and the rules for it."""

import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from numbers import Integral, Real
from typing import Any, TypedDict, TypeVar, cast

import numpy as np

from flowtrim.model import timestamps
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Ints
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.enums import Method
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.fields import LARGEST_NUMBER
from flowtrim.model.given_plans import check_plan, check_previous
from flowtrim.model.instance import Instance, in_working_time, order_fields
from flowtrim.model.progress import is_done

DEFAULT_TIME_LIMIT = 30.0
"""Seconds: about as long as a planner will wait."""
DEFAULT_PRICING_LIMIT = 3.0
"""Seconds for one sequence with modes or stops: short enough for a synchronous call."""
DEFAULT_POINTS = 21
"""Steps of 5% along a curve."""
MAX_POINTS = 1000
"""Each point of a curve carries a whole sequence."""
DEFAULT_OFFERS = 5
MAX_OFFERS = 20
"""Each offer of a quote carries a whole solution."""
MAX_THREADS = 64
"""Each keeps a search of its own in memory."""
MAX_SEED = 2**32 - 1
_MAX_ITERATIONS = 2**31 - 1
"""Like the seed's, this is what the protobuf field can hold."""
_SMALLEST_SCALE = 1e-250
"""Below this, a tick's length or price would lose digits to the underflow of doubles."""
_HARMLESS_TO_THE_PAPER = ("due_time", "family", "initial_family")
"""These bind only through `tardiness_cost` and `changeovers`."""

_Verb = TypeVar("_Verb", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments that `solve` and `curve` share, as one value.

    Attributes:
        method: `exact` searches for a proof and keeps its best if stopped; `heuristic` is fast;
            `paper` is the 1986 heuristic.
        time_limit: seconds, set-up included. Compiling is not counted.
        seed: the same input and seed give the same answer, unless a clock stopped the search.
            With routes the clock also paces it, so it must end well before the time limit.
        max_iterations: the most rounds of the search; for `paper`, its k_max.
        gap_limit: stop at this gap: 0.01 is 1%.
        fixed_prefix: ids of jobs that stay first, in this sequence.
        start_from: an earlier sequence, which the answer is never worse than. Unknown ids are
            dropped and new jobs inserted.
        threads: how many cores the search may use, on three or more machines or in an order book.
            With more than one, a seed no longer repeats its answer.
        previous: the last solution. The answer is never worse than that plan, mended for the jobs
            that have come or gone.
        change_cost: the price of each operation that is not where `previous` has it.
        freeze_until, freeze_until_at: what `previous` starts before then keeps its machine and its
            order, and nothing else goes before it there. As a time, or as an aware datetime.
        relax_deadlines: where the jobs' own deadlines cannot be met, miss them by as little in all
            as the search can find, and give the cheapest such plan.
    """

    method: Method | str = Method.EXACT
    time_limit: float = DEFAULT_TIME_LIMIT
    seed: int = 0
    max_iterations: int | None = None
    gap_limit: float = 0.0
    fixed_prefix: Sequence[str] = ()
    start_from: Sequence[str] = ()
    threads: int = 1
    previous: Solution | None = None
    change_cost: float = 0.0
    freeze_until: float | None = None
    freeze_until_at: datetime | None = None
    relax_deadlines: bool = False

    def __post_init__(self) -> None:
        for name in ("fixed_prefix", "start_from"):
            vars(self)[name] = id_texts(getattr(self, name))


class OptionKeywords(TypedDict, total=False):
    """The fields of `Options` for type checkers, which cannot derive them."""

    method: Method | str
    time_limit: float
    seed: int
    max_iterations: int | None
    gap_limit: float
    fixed_prefix: JobIds
    start_from: JobIds
    threads: int
    previous: Solution | None
    change_cost: float
    freeze_until: float | None
    freeze_until_at: datetime | None
    relax_deadlines: bool


def options_from(keywords: OptionKeywords) -> Options:
    return Options(**cast(dict[str, Any], keywords))  # It makes texts of numbered ids itself.


def takes_options(verb: _Verb) -> _Verb:
    """Show a verb's `**options` as the fields of `Options`, to `help` and to notebooks."""
    signature = inspect.signature(verb)
    *own, _ = signature.parameters.values()
    shared = inspect.signature(Options).parameters.values()
    verb.__dict__["__signature__"] = signature.replace(parameters=[*own, *shared])
    return verb


def validate_solve(
    instance: Instance,
    deadline: float | None,
    budget: float | None,
    options: Options,
    compare_with: Sequence[str] | Solution = (),
) -> None:
    """Raise what `solve` would raise, without solving."""
    faults = Faults()
    check_goal(faults, instance, deadline, budget)
    _check_options(faults, instance, options)
    if budget is not None and options.relax_deadlines:
        faults.add("relax_deadlines", "cannot be given with a budget, which it would overspend")
    if isinstance(compare_with, Solution):
        check_plan(faults, "compare_with", instance, compare_with)
    elif len(compare_with):
        check_sequence(faults, "compare_with", instance, compare_with)
    faults.raise_any()


def validate_quote(
    instance: Instance, job_id: str, offers: int, deadline: float | None, options: Options
) -> None:
    """Raise what `quote` would raise, without solving."""
    faults = Faults()
    if not isinstance(job_id, str) or job_id not in instance.job_index:
        faults.add("job_id", "must be the id of a job", job_id)
    elif is_done(instance, instance.job_index[job_id]):
        faults.add("job_id", "must be a job that is not done yet", job_id)
    check_count(faults, "offers", offers, 1, MAX_OFFERS)
    if deadline is not None:
        check_amount(faults, "deadline", deadline)
    if options.method == Method.PAPER:
        faults.add("method", "cannot be paper for a quote: use exact or heuristic")
    _check_options(faults, instance, options)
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
    if options.relax_deadlines:
        faults.add("relax_deadlines", "is not for a curve, whose points cannot name what they miss")
    _check_options(faults, instance, options)
    faults.raise_any()


def goal_deadline(
    instance: Instance, deadline: float | None, deadline_at: datetime | None
) -> float | None:
    """The deadline in working time, whichever form it has. Raises InvalidInput."""
    if deadline_at is None:
        return deadline
    if deadline is not None:
        rule = "cannot be given with a deadline: choose one"
    elif instance.calendar is None:
        rule = "needs a calendar on the instance"
    elif timestamps.in_utc(deadline_at) is None:
        rule = timestamps.NEEDS_A_ZONE
    elif deadline_at < instance.calendar.start:
        rule = f"must not be before the calendar's start, {show(instance.calendar.start)}"
    else:
        return instance.calendar.working_time(deadline_at)
    raise InvalidInput(Fault("deadline_at", rule, show(deadline_at)))


def check_goal(
    faults: Faults, instance: Instance, deadline: float | None, budget: float | None
) -> None:
    if deadline is not None and budget is not None:
        faults.add("budget", "cannot be given with a deadline: choose one goal", budget)
    elif deadline is not None:
        check_amount(faults, "deadline", deadline)
    elif budget is not None:
        check_amount(faults, "budget", budget)
    elif not _has_goal_of_its_own(in_working_time(instance)):
        rule = "is missing: give a deadline or a budget"
        if order_fields(instance):
            rule += ", since no job has a deadline, and lateness and changeovers have no price"
        faults.add("deadline", rule)


def _has_goal_of_its_own(instance: Instance) -> bool:
    """Whether the least cost could be more than nothing, given all the time in the world."""
    priced = (rule.cost for rules in instance.changeovers for rule in rules)
    others = (other.cost for row in instance.alternatives for own in row for other in own)
    has_dates = instance.tardiness_costs.any() or np.isfinite(instance.deadlines).any()
    has_machine_costs = instance.has_routes and (instance.machine_costs.any() or any(others))
    return bool(has_dates or any(priced) or has_machine_costs)


def check_amount(faults: Faults, field: str, value: object) -> None:
    if type(value) is float and 0 <= value < math.inf:
        return
    if isinstance(value, datetime) and field == "deadline":
        faults.add(field, "must be a number: give a date as deadline_at", value)
    elif isinstance(value, bool) or not isinstance(value, Real) or not _finite(value):
        faults.add(field, "must be a finite number", value)
    elif float(value) < 0:
        faults.add(field, "must not be negative", value)


def _finite(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def check_sequence(faults: Faults, field: str, instance: Instance, ids: Sequence[str]) -> Ints:
    """Every job must be named exactly once. Returns their rows."""
    rows = check_ids(faults, field, ids, instance)
    if len(rows) < len(instance.job_ids) and not isinstance(ids, str):
        for row in np.setdiff1d(np.arange(len(instance.job_ids)), rows).tolist():
            rule = "must name every job, and leaves this one out"
            faults.add(field, rule, job_id=instance.job_ids[row])
    return rows


def check_ids(
    faults: Faults,
    field: str,
    ids: Sequence[str],
    instance: Instance,
    unknown_allowed: bool = False,
) -> Ints:
    """The ids must differ and, unless `unknown_allowed`, be the instance's. Returns the
    rows of those that pass."""
    if isinstance(ids, str):
        faults.add(field, "must be a list of job ids", ids)
        ids = ()
    if not len(ids):
        return np.zeros(0, dtype=np.int64)
    with suppress(TypeError):
        rows = instance.rows_of(ids)
        if rows.min() >= 0 and np.bincount(rows).max() == 1:
            return rows
    rows = instance.rows_of([job_id if isinstance(job_id, str) else "" for job_id in ids])
    named: dict[str, int] = {}
    for place, (job_id, row) in enumerate(zip(ids, rows.tolist(), strict=True)):
        if not isinstance(job_id, str) or (row < 0 and not unknown_allowed):
            faults.add(f"{field}[{place}]", "must be the id of a job", job_id)
        elif job_id in named:
            faults.add(f"{field}[{place}]", "must not be repeated", job_id)
        else:
            named[job_id] = row
    return np.array([row for row in named.values() if row >= 0], dtype=np.int64)


def check_count(faults: Faults, field: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        faults.add(field, f"must be a whole number from {least} to {most}", value)


def check_time_limit(faults: Faults, seconds: float) -> None:
    if seconds == 0:
        faults.add("time_limit", "must be above zero", seconds)
    check_amount(faults, "time_limit", seconds)


def check_scale(faults: Faults, instance: Instance) -> None:
    """Single numbers may be as small as they like, but not all times or all costs at once."""
    longest = float(instance.durations.max())
    dearest = float(instance.unit_costs.max(where=instance.max_compressions > 0, initial=0))
    dearest = max(dearest, float(instance.tardiness_costs.max()))
    if 0 < longest < _SMALLEST_SCALE:
        rule = f"must have a duration of at least {_SMALLEST_SCALE:g}: use a smaller unit of time"
        faults.add("jobs", rule, longest)
    elif dearest and min(longest or 1, 1) * dearest < _SMALLEST_SCALE:
        rule = "must have unit costs that a double can price with: use a smaller unit of money"
        faults.add("jobs", rule, dearest)


def _check_options(faults: Faults, instance: Instance, options: Options) -> None:
    check_scale(faults, instance)
    if options.method not in list(Method):
        faults.add("method", f"must be one of {', '.join(Method)}", options.method)
    if options.method == Method.PAPER:
        for field in order_fields(in_working_time(instance)):
            if field.name not in _HARMLESS_TO_THE_PAPER:
                rule = f"cannot be paper, which does not cover {field.name}: use exact or heuristic"
                faults.add("method", rule)
        for name in ("previous", "relax_deadlines"):
            if getattr(options, name):
                faults.add("method", f"cannot be paper with {name}: use exact or heuristic")
        if instance.now or instance.now_at:
            faults.add(
                "method", "cannot be paper, which does not cover now: use exact or heuristic"
            )
    _check_replanning(faults, instance, options)
    check_time_limit(faults, options.time_limit)
    check_amount(faults, "gap_limit", options.gap_limit)
    check_count(faults, "seed", options.seed, 0, MAX_SEED)
    check_count(faults, "threads", options.threads, 1, MAX_THREADS)
    if options.max_iterations is not None:
        check_count(faults, "max_iterations", options.max_iterations, 1, _MAX_ITERATIONS)
    check_prefix(faults, instance, options.fixed_prefix)
    check_ids(faults, "start_from", options.start_from, instance, unknown_allowed=True)


def check_prefix(faults: Faults, instance: Instance, ids: Sequence[str]) -> None:
    if instance.has_routes and len(ids):
        rule = "is only for a line. With routes, give previous and freeze_until"
        faults.add("fixed_prefix", rule)
    check_ids(faults, "fixed_prefix", ids, instance)


def _check_replanning(faults: Faults, instance: Instance, options: Options) -> None:
    check_amount(faults, "change_cost", options.change_cost)
    if not faults.found and options.change_cost > LARGEST_NUMBER:
        faults.add("change_cost", "must be at most 1e15", options.change_cost)
    if options.freeze_until is not None:
        check_amount(faults, "freeze_until", options.freeze_until)
    if (moment := options.freeze_until_at) is not None:
        if options.freeze_until is not None:
            faults.add("freeze_until_at", "cannot be given with freeze_until: choose one", moment)
        elif instance.calendar is None:
            faults.add("freeze_until_at", "needs a calendar on the instance", moment)
        elif timestamps.in_utc(moment) is None:
            faults.add("freeze_until_at", timestamps.NEEDS_A_ZONE, moment)
    if not isinstance(options.relax_deadlines, bool | np.bool_):
        faults.add("relax_deadlines", "must be true or false", options.relax_deadlines)
    if options.previous is not None:
        check_previous(faults, "previous", instance, options.previous)
        return
    if options.change_cost:
        faults.add("change_cost", "needs a previous plan", options.change_cost)
    for name in ("freeze_until", "freeze_until_at"):
        if getattr(options, name) is not None:
            faults.add(name, "needs a previous plan", getattr(options, name))
