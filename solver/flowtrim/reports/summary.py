"""The head of a report: how good an answer is and what it costs, or why there is none."""

from collections.abc import Callable
from itertools import compress

from flowtrim.model.answers.derived import is_order_book, status_words
from flowtrim.model.answers.placement import open_jobs
from flowtrim.model.answers.results import Comparison, Curve, Quote, SequenceCurve, Solution
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.enums import Status, StopReason
from flowtrim.model.instance import Instance
from flowtrim.model.scope import scope_of
from flowtrim.model.text import clipped, counted, first_few, percent, precise, rounded
from flowtrim.reports.replanning import replanning_facts

_Facts = list[tuple[str, str | None]]

_STOPS = {
    StopReason.TIME_LIMIT: "at the time limit",
    StopReason.ITERATION_LIMIT: "at the iteration limit",
    StopReason.GAP_REACHED: "at the gap limit",
    StopReason.CANCELLED: "on request",
}
_WIDE_GAP = 0.1
"""From here on a gap is explained, since a reader would take it for a fault of the plan."""


def summary(
    solution: Solution, instance: Instance | None, *, explain: bool = False
) -> list[tuple[str, str]]:
    """Labelled facts, without those that have nothing to say.

    `explain` adds what the status says of other schedules. It is not for a solution that may come
    from a file, since releases up to 1.1 did not record which jobs were fixed.
    """
    order_book = is_order_book(solution, instance)
    status = _status(solution, order_book) if explain else status_words(solution)
    details = _schedule_facts if solution.schedule else _no_schedule_facts
    scope = scope_of(solution, instance)
    facts = [
        ("Status", status + scope),
        ("Wide gap", _wide_gap(solution, scope)),
        ("Stopped", stop_words(solution)),
        ("Best found", _best_found(solution)),
        *details(solution, order_book),
        *replanning_facts(solution),
        ("Present plan", _comparison(solution, order_book)),
        ("Calendar", TimeWords(solution.calendar).key()),
    ]
    return [(label, words) for label, words in facts if words]


def curve_notes(curve: Curve | SequenceCurve, calendar: Calendar | None) -> list[str]:
    """How to read a curve's points, and what holds between them."""
    notes = [f"Calendar: {TimeWords(calendar).key()}."] if calendar else []
    if isinstance(curve, SequenceCurve):
        notes.append("For this sequence, the cost is a straight line from each point to the next.")
    elif curve.linear:
        notes.append("The cost is one straight line from the compressed to the nominal makespan.")
    else:
        notes.append("The cost can jump between these deadlines: do not interpolate.")
    if isinstance(curve, Curve) and (scope := scope_of(curve)):
        notes.append(f"Each status and bound is for its deadline{scope}.")
    if isinstance(curve, Curve) and (stop := stop_words(curve)):
        notes.append(f"Stopped {stop}.")
    return notes


def _status(solution: Solution, order_book: bool) -> str:
    deadlines = "every deadline" if order_book else "the deadline"
    if solution.schedule and solution.missed_deadlines:
        deadlines = "the deadline for all jobs"
    match solution.status:
        case Status.OPTIMAL if solution.budget is not None:
            return "optimal: no schedule within the budget ends sooner"
        case Status.OPTIMAL if solution.deadline is None:
            return "optimal: no schedule costs less"
        case Status.OPTIMAL:
            return f"optimal: no cheaper schedule meets {deadlines}"
        case Status.INFEASIBLE if solution.budget is None:
            return f"infeasible: no schedule meets {deadlines}"
        case Status.INFEASIBLE if solution.missed_deadlines:
            return f"infeasible: no schedule within the budget meets {deadlines}"
        case Status.INFEASIBLE:
            return "infeasible: no schedule is within the budget"
        case Status.UNKNOWN:
            return "unknown: no schedule was found, and none was ruled out"
    if solution.lower_bound is not None and solution.gap is not None:
        bound = rounded(solution.lower_bound)
        return f"feasible, gap {percent(solution.gap)}: no schedule costs less than {bound}"
    if solution.makespan_lower_bound is not None and solution.makespan_gap is not None:
        bound = TimeWords(solution.calendar).end(solution.makespan_lower_bound)
        return f"feasible, gap {percent(solution.makespan_gap)}: no schedule ends before {bound}"
    return "feasible"


def stop_words(answer: Solution | Curve | Quote) -> str | None:
    if answer.stop_reason not in _STOPS:
        return None
    return f"{_STOPS[answer.stop_reason]}, after {answer.solve_seconds:.1f} s"


def _wide_gap(solution: Solution, scope: str) -> str | None:
    gap = solution.gap or solution.makespan_gap or 0
    if gap < _WIDE_GAP:
        return None
    best = f"the best plan is this one, or up to {percent(gap)} better"
    return f"the proof may just be loose: {best}{scope}"


def _best_found(solution: Solution) -> str | None:
    if solution.status != Status.FEASIBLE or solution.improved_seconds is None:
        return None
    # Rounded first, so that the two add up to the time that is shown for the whole search.
    found = round(solution.improved_seconds, 1)
    since = round(solution.solve_seconds, 1) - found
    return f"after {found:.1f} s; nothing better turned up in the {max(since, 0):.1f} s since"


def _schedule_facts(solution: Solution, order_book: bool) -> _Facts:
    assert solution.schedule
    finish = TimeWords(solution.calendar).exact_end
    left = list(compress(solution.sequence, open_jobs(solution.schedule)))
    return [
        ("Cost", _against(solution.cost, "budget", solution.budget, precise)),
        *(_cost_parts(solution) if order_book else []),
        ("Finish", _against(solution.makespan, "deadline", solution.deadline, finish)),
        ("By first start" if solution.schedule.has_routes else "Sequence", first_few(left)),
        ("Trade-off", _trade_off(solution)),
    ]


def _cost_parts(solution: Solution) -> _Facts:
    assert solution.schedule
    late = int((solution.schedule.tardiness > 0).sum())
    parts = (
        ("  shortening", solution.compression_cost, ""),
        ("  lateness", solution.tardiness_cost, f" ({counted(late, 'late job')})" if late else ""),
        ("  changeovers", solution.changeover_cost, ""),
        ("  machines", solution.machine_cost, ""),
        ("  changes", solution.change_cost, ""),
    )
    return [(label, rounded(cost) + remark) for label, cost, remark in parts if cost is not None]


def _against(
    value: float | None, goal: str, limit: float | None, shown: Callable[[float], str]
) -> str | None:
    if value is None:
        return None
    return shown(value) if limit is None else f"{shown(value)} ({goal} {shown(limit)})"


def _trade_off(solution: Solution) -> str | None:
    if solution.saving_if_later is None:
        return None
    extra = solution.cost_if_earlier
    earlier = "is out of reach" if extra is None else f"costs {rounded(extra)} more"
    later, unit = rounded(solution.saving_if_later), TimeWords(solution.calendar).unit
    has_routes = solution.schedule and solution.schedule.has_routes
    plan = "with these machines and orders" if has_routes else "in this sequence"
    return f"{plan}, one more {unit} saves {later}; one less {earlier}"


def _no_schedule_facts(solution: Solution, order_book: bool) -> _Facts:
    words = TimeWords(solution.calendar)
    finish, bound = solution.earliest_finish, solution.earliest_finish_lower_bound
    # Under a greatest wait, shortening everything is not the fastest plan.
    how = "at any cost" if order_book else "with everything shortened"
    earliest = None if finish is None else f"{words.exact_end(finish)}, {how}"
    least_cost = solution.lower_bound if order_book else None
    if finish is not None and bound is not None and bound < finish:
        earliest = f"{earliest}: the best found; nothing ends before {words.end(bound, precise)}"
    return [
        ("Deadline", None if solution.deadline is None else words.exact_end(solution.deadline)),
        ("Budget", None if solution.budget is None else precise(solution.budget)),
        (
            "Least cost",
            f"no schedule costs less than {rounded(least_cost)}" if least_cost else None,
        ),
        ("Earliest finish", earliest),
        ("Shortfall", None if solution.shortfall is None else words.length(solution.shortfall)),
        ("Bottleneck", solution.bottleneck and clipped(solution.bottleneck)),
    ]


def _comparison(solution: Solution, order_book: bool) -> str | None:
    if (present := solution.comparison) is None:
        return None
    if not present.feasible:
        return _why_not(solution, present)
    if present.cost is None or present.makespan is None:
        if order_book:
            return "was not priced before the search was stopped"
        return "is feasible, but the search was stopped before it was priced"
    if solution.budget is not None:
        finish = TimeWords(solution.calendar).end(present.makespan, precise)
        return f"ends at {finish} for a cost of {precise(present.cost)}"
    if present.lower_bound is not None:
        return _unproved_cost(present.lower_bound, present.cost, solution.cost)
    costs = f"costs {precise(present.cost)}"
    if present.saving is None:
        return costs
    if present.saving < 0:
        return f"{costs}, which is {rounded(-present.saving)} less than this one"
    return f"{costs}, so this one saves {rounded(present.saving)}"


def _unproved_cost(least: float, found: float, best: float | None) -> str:
    """The present plan's true cost lies in a range, and so does the saving."""
    costs = f"costs between {rounded(least)} and {precise(found)}"
    if best is None:
        return costs
    if best > found:
        return f"{costs}, which is at least {rounded(best - found)} less than this one"
    if best > least:
        return f"{costs}, so this one saves at most {rounded(found - best)}, and may cost more"
    return f"{costs}, so this one saves between {rounded(least - best)} and {rounded(found - best)}"


def _why_not(solution: Solution, present: Comparison) -> str:
    if solution.deadline is not None and present.earliest_finish > solution.deadline:
        finish = TimeWords(solution.calendar).end(present.earliest_finish, precise)
        return f"cannot meet the deadline: it ends at {finish} at the earliest"
    if present.lower_bound is not None:  # The time ran out, so this is no proof.
        limits = "every deadline" if solution.budget is None else "the budget and every deadline"
        return f"no schedule was found for it that keeps to {limits}"
    if solution.budget is not None:
        return "exceeds the budget, or misses a job's own deadline"
    return "cannot meet every job's own deadline"
