"""A solution as a report: its summary, what to shorten, what is late, and when each job runs."""

from datetime import datetime

import numpy as np

from flowtrim import Instance, Schedule, Solution
from flowtrim.model import derived
from flowtrim.model.instance import in_working_time
from flowtrim.model.local_dates import TimeWords
from flowtrim.model.pauses import has_stops
from flowtrim.model.text import Cell, clipped
from flowtrim_cli.display.summary import summary
from flowtrim_cli.display.text import MOST_ROWS, rows_left_out, table
from flowtrim_cli.display.timetable import timetable

_Columns = dict[str, list[Cell]]


def solution_report(
    solution: Solution, instance: Instance | None = None, *, sequence_given: bool = False
) -> list[str]:
    """The lines to print. Without the instance, late jobs are shown without their costs."""
    order_book = derived.is_order_book(solution, instance)
    choices, words = derived.has_choices(solution, instance), TimeWords(solution.calendar)
    sections = [
        summary(solution, order_book=order_book, choices=choices, sequence_given=sequence_given)
    ]
    if (schedule := solution.schedule) is None:
        sections.append(_missed_deadlines(solution, instance, words))
    else:
        machines = [clipped(name, 24) for name in derived.machine_names(solution)]
        # In an order book, time may be needed and still be too dear to buy.
        nothing = "Nothing is shortened." if order_book else "Nothing needs shortening."
        sections += [
            _late_jobs(schedule, instance, words),
            _what_to_shorten(solution, machines, instance, words) or [nothing],
            timetable(solution, instance, machines, order_book),
            _loads(solution, schedule, instance, words),
        ]
    return [line for section in sections if section for line in ("", *section)][1:]


def _missed_deadlines(solution: Solution, instance: Instance | None, words: TimeWords) -> list[str]:
    if not (missed := solution.missed_deadlines[:MOST_ROWS]):
        return []
    columns: _Columns = {"Job": [clipped(each.job_id) for each in missed]}
    if words.calendar and instance is not None:
        rows = instance.rows_of([each.job_id for each in missed])
        times = in_working_time(instance).deadlines
        columns["Deadline"] = [_limit(words, instance.deadline_at[row], times[row]) for row in rows]
    columns[words.heading("Shortfall")] = [each.shortfall for each in missed]
    return [
        "The nearest plan found misses these jobs' own deadlines:",
        *_table(columns),
        *rows_left_out(len(solution.missed_deadlines), "jobs", "--json lists them all"),
    ]


def _late_jobs(schedule: Schedule, instance: Instance | None, words: TimeWords) -> list[str]:
    every = np.flatnonzero(schedule.tardiness > 0)
    if not len(late := every[:MOST_ROWS]):
        return []
    ids = [schedule.sequence[job] for job in late]
    dues, ends = derived.due_times(schedule, instance)[late], derived.completions(schedule)[late]
    columns: _Columns = {"Late": list(map(clipped, ids)), "Due": list(dues), "Ends": list(ends)}
    if words.calendar:
        given = [instance.due_at[instance.job_index[job]] if instance else None for job in ids]
        columns["Due"] = [_limit(words, *due) for due in zip(given, dues, strict=True)]
        columns["Ends"] = list(map(words.end, ends))
    columns[words.heading("By")] = list(schedule.tardiness[late])
    if instance is not None:
        columns["Cost"] = list(derived.tardiness_costs(schedule, instance)[late])
    return [*_table(columns), *rows_left_out(len(every), "late jobs")]


def _limit(words: TimeWords, given: datetime | None, time: float) -> str:
    """A date that was given stays as it is, even if the plant is closed then."""
    return words.date(given) if given else words.end(time)


def _what_to_shorten(
    solution: Solution, machines: list[str], instance: Instance | None, words: TimeWords
) -> list[str]:
    schedule = solution.schedule
    assert schedule
    every = np.argwhere(schedule.compressions > 0)
    if not len(every):
        return []
    shown = tuple(every[:MOST_ROWS].T)
    durations, cuts = derived.work_times(solution, instance)[shown], schedule.compressions[shown]
    columns: _Columns = {
        "Shorten": [clipped(schedule.sequence[job]) for job in shown[0]],
        "On": [machines[machine] for machine in shown[1]],
    }
    if any(modes := schedule.modes[shown]):
        columns["Mode"] = list(map(clipped, modes))
    for heading, times in (("From", durations + cuts), ("To", durations), ("By", cuts)):
        columns[words.heading(heading)] = [None if np.isnan(time) else time for time in times]
    if (costs := derived.compression_costs(schedule, instance)) is not None:
        columns["Cost"] = list(costs[shown])
    return [*_table(columns), *rows_left_out(len(every), "operations")]


def _loads(
    solution: Solution, schedule: Schedule, instance: Instance | None, words: TimeWords
) -> list[str]:
    columns: _Columns = {
        "Machine": [clipped(load.name) for load in solution.machines],
        words.heading("Busy"): [load.busy for load in solution.machines],
    }
    if schedule.changeovers.any():
        columns["Of which changeovers"] = list(schedule.changeovers.sum(axis=0))
    idle = "Idle or stopped" if instance is not None and has_stops(instance) else "Idle"
    columns[words.heading(idle)] = [load.idle for load in solution.machines]
    return _table(columns)


def _table(columns: _Columns) -> list[str]:
    return table([list(columns), *zip(*columns.values(), strict=True)])
