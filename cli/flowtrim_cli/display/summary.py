"""The head of a solution's report: how good it is and what it costs, or why there is none."""

from flowtrim import Comparison, Solution, Status, StopReason
from flowtrim.model.text import clipped, counted, percent, precise, rounded
from flowtrim_cli.display.text import facts, first_few

_Facts = list[tuple[str, str | None]]

STOPS = {
    StopReason.TIME_LIMIT: "at the time limit",
    StopReason.ITERATION_LIMIT: "at the iteration limit",
    StopReason.GAP_REACHED: "at the gap limit",
    StopReason.CANCELLED: "on request",
}


def summary(solution: Solution, *, order_book: bool, sequence_given: bool) -> list[str]:
    status = _status(solution, order_book) + (", in the sequence given" if sequence_given else "")
    details = _schedule_facts if solution.schedule else _no_schedule_facts
    return facts(
        [
            ("Status", status),
            ("Stopped", _stop(solution)),
            *details(solution, order_book),
            ("Present plan", _comparison(solution, order_book)),
        ]
    )


def _status(solution: Solution, order_book: bool) -> str:
    deadlines = "every deadline" if order_book else "the deadline"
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
        bound = rounded(solution.makespan_lower_bound)
        return f"feasible, gap {percent(solution.makespan_gap)}: no schedule ends before {bound}"
    return "feasible"


def _stop(solution: Solution) -> str | None:
    if solution.stop_reason not in STOPS:
        return None
    return f"{STOPS[solution.stop_reason]}, after {solution.solve_seconds:.1f} s"


def _schedule_facts(solution: Solution, order_book: bool) -> _Facts:
    return [
        ("Cost", _against(solution.cost, "budget", solution.budget)),
        *(_cost_parts(solution) if order_book else []),
        ("Finish", _against(solution.makespan, "deadline", solution.deadline)),
        ("Sequence", first_few(solution.sequence)),
        ("Trade-off", _trade_off(solution)),
    ]


def _cost_parts(solution: Solution) -> _Facts:
    assert solution.schedule
    late = int((solution.schedule.tardiness > 0).sum())
    parts = (
        ("  shortening", solution.compression_cost, ""),
        ("  lateness", solution.tardiness_cost, f" ({counted(late, 'late job')})" if late else ""),
        ("  changeovers", solution.changeover_cost, ""),
    )
    return [(label, rounded(cost) + remark) for label, cost, remark in parts if cost is not None]


def _against(value: float | None, goal: str, limit: float | None) -> str | None:
    if value is None:
        return None
    return precise(value) if limit is None else f"{precise(value)} ({goal} {precise(limit)})"


def _trade_off(solution: Solution) -> str | None:
    if solution.saving_if_later is None:
        return None
    extra = solution.cost_if_earlier
    earlier = "is out of reach" if extra is None else f"costs {rounded(extra)} more"
    later = rounded(solution.saving_if_later)
    return f"in this sequence, one more unit of time saves {later}; one less {earlier}"


def _no_schedule_facts(solution: Solution, order_book: bool) -> _Facts:
    finish, bound = solution.earliest_finish, solution.earliest_finish_lower_bound
    # Under a greatest wait, shortening everything is not the fastest plan.
    how = "at any cost" if order_book else "with everything shortened"
    earliest = None if finish is None else f"{precise(finish)}, {how}"
    least_cost = solution.lower_bound if order_book else None
    if finish is not None and bound is not None and bound < finish:
        earliest = f"{earliest}: the best found; nothing ends before {precise(bound)}"
    return [
        ("Deadline", None if solution.deadline is None else precise(solution.deadline)),
        ("Budget", None if solution.budget is None else precise(solution.budget)),
        (
            "Least cost",
            f"no schedule costs less than {rounded(least_cost)}" if least_cost else None,
        ),
        ("Earliest finish", earliest),
        ("Shortfall", None if solution.shortfall is None else rounded(solution.shortfall)),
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
        return f"ends at {precise(present.makespan)} for a cost of {precise(present.cost)}"
    costs = f"costs {precise(present.cost)}"
    if present.saving is None:
        return costs
    if present.saving < 0:
        return f"{costs}, which is {rounded(-present.saving)} less than this one"
    return f"{costs}, so this one saves {rounded(present.saving)}"


def _why_not(solution: Solution, present: Comparison) -> str:
    if solution.budget is not None:
        return "exceeds the budget, or misses a job's own deadline"
    if solution.deadline is None or present.earliest_finish <= solution.deadline:
        return "cannot meet every job's own deadline"
    return (
        f"cannot meet the deadline: it ends at {precise(present.earliest_finish)} at the earliest"
    )
