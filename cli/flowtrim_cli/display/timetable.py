"""When each job of a line runs on each machine, as a table."""

from datetime import date, datetime

import numpy as np

from flowtrim import Instance, OperationState, Schedule, Solution
from flowtrim.model.answers import pauses, placement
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
    jobs = np.flatnonzero(placement.open_jobs(schedule))
    if not len(jobs):
        return []
    rest = rows_left_out(len(jobs), "jobs")
    jobs = jobs[:MOST_ROWS]
    if len(machines) > _MOST_MACHINE_COLUMNS:
        pointer = "--output plan.csv gives the times on each machine"
        return [*columns(starts_and_ends(solution, MOST_ROWS)), *(rest or [pointer])]
    paused = pauses.paused_times(schedule, instance) if instance else 0 * schedule.starts
    rows = [["Job", *(["Day"] if solution.calendar else []), *machines]]
    done = placement.in_state(schedule, OperationState.DONE)
    states = placement.state_words(schedule)
    for job in jobs.tolist():
        day, spans = _spans(solution, schedule, job, int((~done & ~schedule.skipped)[job].argmax()))
        cells = [
            _cell(schedule, job, machine, span + " ~" * bool(paused[job, machine]))
            for machine, span in enumerate(spans)
        ]
        for machine, state in enumerate(states[job]):
            cells[machine] = state if done[job, machine] else f"{cells[machine]} {state}".rstrip()
        rows.append([clipped(schedule.sequence[job]), *day, *cells])
    harm = "moves the finish, adds cost or breaks a rule" if order_book else "moves the finish"
    length = TimeWords(solution.calendar).length(0, lambda _: "n")
    legend = [f"* critical: any delay {harm}; (+n) can slip by {length}"]
    if schedule.changeovers[jobs].any():
        legend.append(f"[n] a changeover of length {length} comes first")
    if paused[jobs].any():
        legend.append("~ pauses while its machine is stopped")
    elif instance is None and (unseen := pauses.machines_with_pauses(solution)).any():
        names = ", ".join(np.array(machines)[unseen])
        legend.append(f"Some times on {names} include a pause while the machine is stopped.")
    return [*table(rows), *rest, *legend]


def _spans(
    solution: Solution, schedule: Schedule, job: int, machine: int
) -> tuple[list[str], list[str]]:
    """The day of a job's start on `machine`, if there is a calendar, and its times on each."""
    calendar = solution.calendar
    if calendar is None or schedule.start_at is None or schedule.end_at is None:
        times = zip(schedule.starts[job], schedule.ends[job], strict=True)
        return [], [f"{rounded(start)} - {rounded(end)}" for start, end in times]
    starts, ends = (
        [to_the_second(calendar, moment) for moment in dates[job]]
        for dates in (schedule.start_at, schedule.end_at)
    )
    first = starts[machine]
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
    if schedule.states is not None and schedule.states[job, machine]:
        return span
    cell = f"{span} {f'(+{rounded(slack)})' if slack else '*'}"
    return f"[{rounded(changeover)}] {cell}" if changeover else cell
