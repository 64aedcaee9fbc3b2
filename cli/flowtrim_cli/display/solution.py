"""A solution in words and tables: how good it is, what to shorten, and when each job runs."""

import numpy as np

from flowtrim import Instance, Schedule, Solution, Status, StopReason
from flowtrim.model.derived import compression_costs, machine_names
from flowtrim.model.text import Cell, clipped, percent, precise, rounded
from flowtrim_cli.display.text import facts, first_few, table

_MOST_ROWS = 30
"""Rows printed of a table, to keep the report short. `--output` saves them all."""
_MOST_MACHINE_COLUMNS = 6
"""With more machines the timetable is too wide, and shows only each job's start and end."""

STOPS = {
    StopReason.TIME_LIMIT: "at the time limit",
    StopReason.ITERATION_LIMIT: "at the iteration limit",
    StopReason.GAP_REACHED: "at the gap limit",
    StopReason.CANCELLED: "on request",
}


def solution_report(
    solution: Solution, instance: Instance | None = None, *, sequence_given: bool = False
) -> list[str]:
    """The lines to print. Without the instance, operations are shown without their costs."""
    summary = facts(_summary(solution, sequence_given=sequence_given))
    if (schedule := solution.schedule) is None:
        return summary
    machines = [clipped(name, 24) for name in machine_names(solution)]
    loads = [(clipped(load.name), load.busy, load.idle) for load in solution.machines]
    return [
        *summary,
        "",
        *_what_to_shorten(schedule, machines, instance),
        "",
        *_timetable(schedule, machines),
        "",
        *table([("Machine", "Busy", "Idle"), *loads]),
    ]


def _summary(solution: Solution, *, sequence_given: bool = False) -> list[tuple[str, str | None]]:
    return [
        ("Status", _status(solution) + (", in the sequence given" if sequence_given else "")),
        ("Stopped", _stop(solution)),
        *(_schedule_facts(solution) if solution.schedule else _no_schedule_facts(solution)),
        ("Present plan", _comparison(solution)),
    ]


def _status(solution: Solution) -> str:
    match solution.status:
        case Status.OPTIMAL if solution.budget is None:
            return "optimal: no cheaper schedule meets the deadline"
        case Status.OPTIMAL:
            return "optimal: no schedule within the budget ends sooner"
        case Status.INFEASIBLE:
            return "infeasible: no schedule meets the deadline"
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


def _schedule_facts(solution: Solution) -> list[tuple[str, str | None]]:
    return [
        ("Cost", _against(solution.cost, "budget", solution.budget)),
        ("Finish", _against(solution.makespan, "deadline", solution.deadline)),
        ("Sequence", first_few(solution.sequence)),
        ("Trade-off", _trade_off(solution)),
    ]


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


def _no_schedule_facts(solution: Solution) -> list[tuple[str, str | None]]:
    finish, bound = solution.earliest_finish, solution.earliest_finish_lower_bound
    earliest = None if finish is None else f"{precise(finish)}, with everything shortened"
    if finish is not None and bound is not None and bound < finish:
        earliest = f"{earliest}: the best found; nothing ends before {precise(bound)}"
    return [
        ("Deadline", None if solution.deadline is None else precise(solution.deadline)),
        ("Earliest finish", earliest),
        ("Shortfall", None if solution.shortfall is None else rounded(solution.shortfall)),
        ("Bottleneck", solution.bottleneck and clipped(solution.bottleneck)),
    ]


def _comparison(solution: Solution) -> str | None:
    if (present := solution.comparison) is None:
        return None
    if not present.feasible:
        earliest = precise(present.earliest_finish)
        return f"cannot meet the deadline: it ends at {earliest} at the earliest"
    if present.cost is None or present.makespan is None:
        return "is feasible, but the search was stopped before it was priced"
    if solution.budget is not None:
        return f"ends at {precise(present.makespan)} for a cost of {precise(present.cost)}"
    costs = f"costs {precise(present.cost)}"
    if present.saving is None:
        return costs
    if present.saving < 0:
        return f"{costs}, which is {rounded(-present.saving)} less than this one"
    return f"{costs}, so this one saves {rounded(present.saving)}"


def _what_to_shorten(
    schedule: Schedule, machines: list[str], instance: Instance | None
) -> list[str]:
    shortened = np.argwhere(schedule.compressions > 0)
    if not len(shortened):
        return ["Nothing needs shortening."]
    durations = schedule.ends - schedule.starts
    columns = {
        "From": durations + schedule.compressions,
        "To": durations,
        "By": schedule.compressions,
    }
    if instance is not None:
        columns["Cost"] = compression_costs(schedule, instance)
    rows: list[list[Cell]] = [
        [
            clipped(schedule.sequence[job]),
            machines[machine],
            *(values[job, machine] for values in columns.values()),
        ]
        for job, machine in shortened[:_MOST_ROWS]
    ]
    return [*table([["Shorten", "On", *columns], *rows]), *_rest(len(shortened), "operations")]


def _timetable(schedule: Schedule, machines: list[str]) -> list[str]:
    jobs = [clipped(job_id) for job_id in schedule.sequence[:_MOST_ROWS]]
    rest = _rest(len(schedule.sequence), "jobs")
    if len(machines) > _MOST_MACHINE_COLUMNS:
        rows = zip(jobs, schedule.starts[:, 0], schedule.ends[:, -1], strict=False)
        pointer = "--output plan.csv gives the times on each machine"
        return [*table([("Job", "Start", "End"), *rows]), *(rest or [pointer])]
    spans = [
        [job_id, *(_span(schedule, job, machine) for machine in range(len(machines)))]
        for job, job_id in enumerate(jobs)
    ]
    legend = "* critical: any delay moves the finish; (+n) can slip by n"
    return [*table([["Job", *machines], *spans]), *rest, legend]


def _span(schedule: Schedule, job: int, machine: int) -> str:
    start, end = schedule.starts[job, machine], schedule.ends[job, machine]
    slack = schedule.slacks[job, machine]
    return f"{rounded(start)} - {rounded(end)} {f'(+{rounded(slack)})' if slack else '*'}"


def _rest(count: int, things: str) -> list[str]:
    if count <= _MOST_ROWS:
        return []
    return [f"... and {count - _MOST_ROWS:,} more {things}: --output plan.csv saves them all"]
