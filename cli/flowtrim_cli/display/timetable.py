"""When each job runs on each machine, as a table."""

from datetime import date, datetime

import numpy as np

from flowtrim import Instance, Schedule, Solution
from flowtrim.model.answers import pauses
from flowtrim.model.calendar.local_dates import TimeWords, clock_text, day_text, to_the_second
from flowtrim.model.text import clipped, rounded
from flowtrim.reports.tables import starts_and_ends
from flowtrim_cli.display.text import MOST_ROWS, columns, rows_left_out, table

_MOST_MACHINE_COLUMNS = 6
"""With more machines the timetable is too wide, and shows only each job's start and end."""


def timetable(
    solution: Solution, instance: Instance | None, machines: list[str], order_book: bool
) -> list[str]:
    schedule = solution.schedule
    assert schedule
    rest = rows_left_out(len(schedule.sequence), "jobs")
    if len(machines) > _MOST_MACHINE_COLUMNS:
        pointer = "--output plan.csv gives the times on each machine"
        return [*columns(starts_and_ends(solution, MOST_ROWS)), *(rest or [pointer])]
    paused = pauses.paused_times(schedule, instance) if instance else 0 * schedule.starts
    rows = [["Job", *(["Day"] if solution.calendar else []), *machines]]
    for job, job_id in enumerate(schedule.sequence[:MOST_ROWS]):
        day, spans = _spans(solution, schedule, job)
        cells = [
            _cell(schedule, job, machine, span + " ~" * bool(paused[job, machine]))
            for machine, span in enumerate(spans)
        ]
        rows.append([clipped(job_id), *day, *cells])
    harm = "moves the finish, adds cost or breaks a rule" if order_book else "moves the finish"
    length = TimeWords(solution.calendar).length(0, lambda _: "n")
    legend = [f"* critical: any delay {harm}; (+n) can slip by {length}"]
    if schedule.changeovers[:MOST_ROWS].any():
        legend.append(f"[n] a changeover of length {length} comes first")
    if paused[:MOST_ROWS].any():
        legend.append("~ pauses while its machine is stopped")
    elif instance is None and (unseen := pauses.machines_with_pauses(solution)).any():
        names = ", ".join(np.array(machines)[unseen])
        legend.append(f"Some times on {names} include a pause while the machine is stopped.")
    return [*table(rows), *rest, *legend]


def _spans(solution: Solution, schedule: Schedule, job: int) -> tuple[list[str], list[str]]:
    """The day on which a job starts, if there is a calendar, and its times on each machine."""
    calendar = solution.calendar
    if calendar is None or schedule.start_at is None or schedule.end_at is None:
        times = zip(schedule.starts[job], schedule.ends[job], strict=True)
        return [], [f"{rounded(start)} - {rounded(end)}" for start, end in times]
    starts, ends = (
        [to_the_second(calendar, moment) for moment in dates[job]]
        for dates in (schedule.start_at, schedule.end_at)
    )
    first = starts[np.flatnonzero(~schedule.skipped[job])[0]]
    return [day_text(first)], [
        f"{_time(start, first.date(), first.date())} - {_time(end, start.date(), first.date())}"
        for start, end in zip(starts, ends, strict=True)
    ]


def _time(moment: datetime, known_day: date, first_day: date) -> str:
    """With as little of its day as is clear: a weekday names one only within the week."""
    if moment.date() == known_day:
        return clock_text(moment)
    day = f"{moment:%a}" if (moment.date() - first_day).days in range(7) else day_text(moment)
    return f"{day} {clock_text(moment)}"


def _cell(schedule: Schedule, job: int, machine: int, span: str) -> str:
    if schedule.skipped[job, machine]:
        return "skipped"
    slack, changeover = schedule.slacks[job, machine], schedule.changeovers[job, machine]
    cell = f"{span} {f'(+{rounded(slack)})' if slack else '*'}"
    return f"[{rounded(changeover)}] {cell}" if changeover else cell
