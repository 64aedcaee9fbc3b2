"""A solution as a report: its summary, what to shorten, what is late, and when each job runs."""

import numpy as np

from flowtrim import Instance, Schedule, Solution
from flowtrim.model import derived
from flowtrim.model.text import Cell, clipped, rounded
from flowtrim_cli.display.summary import summary
from flowtrim_cli.display.text import table

_MOST_ROWS = 30
"""Rows printed of a table, to keep the report short. `--output` saves them all."""
_MOST_MACHINE_COLUMNS = 6
"""With more machines the timetable is too wide, and shows only each job's start and end."""


def solution_report(
    solution: Solution, instance: Instance | None = None, *, sequence_given: bool = False
) -> list[str]:
    """The lines to print. Without the instance, late jobs are shown without their costs."""
    order_book = derived.is_order_book(solution, instance)
    sections = [summary(solution, order_book=order_book, sequence_given=sequence_given)]
    if (schedule := solution.schedule) is None:
        sections.append(_missed_deadlines(solution))
    else:
        machines = [clipped(name, 24) for name in derived.machine_names(solution)]
        # In an order book, time may be needed and still be too dear to buy.
        nothing = "Nothing is shortened." if order_book else "Nothing needs shortening."
        sections += [
            _late_jobs(schedule, instance),
            _what_to_shorten(schedule, machines, instance) or [nothing],
            _timetable(schedule, machines, order_book),
            _loads(solution, schedule),
        ]
    return [line for section in sections if section for line in ("", *section)][1:]


def _missed_deadlines(solution: Solution) -> list[str]:
    if not (missed := solution.missed_deadlines):
        return []
    rows = [(clipped(each.job_id), each.shortfall) for each in missed[:_MOST_ROWS]]
    return [
        "The nearest plan found misses these jobs' own deadlines:",
        *table([("Job", "Shortfall"), *rows]),
        *_rest(len(missed), "jobs", "--json lists them all"),
    ]


def _late_jobs(schedule: Schedule, instance: Instance | None) -> list[str]:
    late = np.flatnonzero(schedule.tardiness > 0)
    if not len(late):
        return []
    columns = {
        "Due": derived.due_times(schedule, instance),
        "Ends": derived.completions(schedule),
        "By": schedule.tardiness,
    }
    if instance is not None:
        columns["Cost"] = derived.tardiness_costs(schedule, instance)
    rows: list[list[Cell]] = [
        [clipped(schedule.sequence[job]), *(values[job] for values in columns.values())]
        for job in late[:_MOST_ROWS]
    ]
    return [*table([["Late", *columns], *rows]), *_rest(len(late), "late jobs")]


def _what_to_shorten(
    schedule: Schedule, machines: list[str], instance: Instance | None
) -> list[str]:
    shortened = np.argwhere(schedule.compressions > 0)
    if not len(shortened):
        return []
    durations = schedule.ends - schedule.starts
    columns = {
        "From": durations + schedule.compressions,
        "To": durations,
        "By": schedule.compressions,
    }
    if (costs := derived.compression_costs(schedule, instance)) is not None:
        columns["Cost"] = costs
    rows: list[list[Cell]] = [
        [
            clipped(schedule.sequence[job]),
            machines[machine],
            *(values[job, machine] for values in columns.values()),
        ]
        for job, machine in shortened[:_MOST_ROWS]
    ]
    return [*table([["Shorten", "On", *columns], *rows]), *_rest(len(shortened), "operations")]


def _timetable(schedule: Schedule, machines: list[str], order_book: bool) -> list[str]:
    jobs = [clipped(job_id) for job_id in schedule.sequence[:_MOST_ROWS]]
    rest = _rest(len(schedule.sequence), "jobs")
    if len(machines) > _MOST_MACHINE_COLUMNS:
        starts = schedule.starts.min(axis=1, where=~schedule.skipped, initial=np.inf)
        rows = zip(jobs, starts, derived.completions(schedule), strict=False)
        pointer = "--output plan.csv gives the times on each machine"
        return [*table([("Job", "Start", "End"), *rows]), *(rest or [pointer])]
    spans = [
        [job_id, *(_span(schedule, job, machine) for machine in range(len(machines)))]
        for job, job_id in enumerate(jobs)
    ]
    harm = "moves the finish, adds cost or breaks a rule" if order_book else "moves the finish"
    legend = [f"* critical: any delay {harm}; (+n) can slip by n"]
    if schedule.changeovers[:_MOST_ROWS].any():
        legend.append("[n] a changeover of length n comes first")
    return [*table([["Job", *machines], *spans]), *rest, *legend]


def _span(schedule: Schedule, job: int, machine: int) -> str:
    if schedule.skipped[job, machine]:
        return "skipped"
    start, end = schedule.starts[job, machine], schedule.ends[job, machine]
    slack, changeover = schedule.slacks[job, machine], schedule.changeovers[job, machine]
    span = f"{rounded(start)} - {rounded(end)} {f'(+{rounded(slack)})' if slack else '*'}"
    return f"[{rounded(changeover)}] {span}" if changeover else span


def _loads(solution: Solution, schedule: Schedule) -> list[str]:
    rows: list[list[Cell]] = [["Machine", "Busy", "Idle"]]
    rows += [[clipped(load.name), load.busy, load.idle] for load in solution.machines]
    if schedule.changeovers.any():
        column = ["Of which changeovers", *schedule.changeovers.sum(axis=0).tolist()]
        for row, cell in zip(rows, column, strict=True):
            row.insert(2, cell)
    return table(rows)


def _rest(count: int, things: str, pointer: str = "--output plan.csv saves them all") -> list[str]:
    if count <= _MOST_ROWS:
        return []
    return [f"... and {count - _MOST_ROWS:,} more {things}: {pointer}"]
