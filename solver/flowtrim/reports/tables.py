"""The tables of a report. Each takes the most rows that its reader has room for."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from flowtrim.model.answers import derived
from flowtrim.model.answers.pauses import has_stops
from flowtrim.model.answers.results import Curve, SequenceCurve, Solution
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.text import Cell, clipped, first_few

Columns = dict[str, list[Cell]]

_JOBS_PER_POINT = 7
"""Ids shown of each point's sequence, which shares its line with four other columns."""
_LONGEST_MACHINE = 24
"""Characters of a machine's name, where it is repeated in each row."""


class Table(NamedTuple):
    columns: Columns
    """The first rows, by heading."""
    total: int
    """How many rows the whole table has."""

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def missed_deadlines(solution: Solution, instance: Instance | None, most: int) -> Table:
    missed, words = solution.missed_deadlines[:most], TimeWords(solution.calendar)
    columns: Columns = {"Job": [clipped(each.job_id) for each in missed]}
    if words.calendar and instance is not None:
        rows = instance.rows_of([each.job_id for each in missed])
        times = in_working_time(instance).deadlines
        columns["Deadline"] = [words.limit(instance.deadline_at[row], times[row]) for row in rows]
    columns[words.heading("Shortfall")] = [each.shortfall for each in missed]
    return Table(columns, len(solution.missed_deadlines))


def late_jobs(solution: Solution, instance: Instance | None, most: int) -> Table:
    """Without the instance, they are shown without their costs."""
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    every = np.flatnonzero(schedule.tardiness > 0)
    if not len(late := every[:most]):
        return Table({}, 0)
    ids = [schedule.sequence[job] for job in late]
    dues, ends = derived.due_times(schedule, instance)[late], derived.completions(schedule)[late]
    columns: Columns = {"Late": list(map(clipped, ids)), "Due": list(dues), "Ends": list(ends)}
    if words.calendar:
        given = [instance.due_at[instance.job_index[job]] if instance else None for job in ids]
        columns["Due"] = [words.limit(*due) for due in zip(given, dues, strict=True)]
        columns["Ends"] = list(map(words.end, ends))
    columns[words.heading("By")] = list(schedule.tardiness[late])
    if instance is not None:
        columns["Cost"] = list(derived.tardiness_costs(schedule, instance)[late])
    return Table(columns, len(every))


def what_to_shorten(solution: Solution, instance: Instance | None, most: int) -> Table:
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    every = np.argwhere(schedule.compressions > 0)
    if not len(every):
        return Table({}, 0)
    shown, machines = tuple(every[:most].T), short_machine_names(solution)
    durations, cuts = derived.work_times(solution, instance)[shown], schedule.compressions[shown]
    columns: Columns = {
        "Shorten": [clipped(schedule.sequence[job]) for job in shown[0]],
        "On": [machines[machine] for machine in shown[1]],
    }
    if any(modes := schedule.modes[shown]):
        columns["Mode"] = list(map(clipped, modes))
    for heading, times in (("From", durations + cuts), ("To", durations), ("By", cuts)):
        columns[words.heading(heading)] = [None if np.isnan(time) else time for time in times]
    if (costs := derived.compression_costs(schedule, instance)) is not None:
        columns["Cost"] = list(costs[shown])
    return Table(columns, len(every))


def nothing_to_shorten(order_book: bool) -> str:
    """In an order book, time may be needed and still be too dear to buy."""
    return "Nothing is shortened." if order_book else "Nothing needs shortening."


def short_machine_names(solution: Solution) -> list[str]:
    return [clipped(name, _LONGEST_MACHINE) for name in derived.machine_names(solution)]


def loads(solution: Solution, instance: Instance | None) -> Table:
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    columns: Columns = {
        "Machine": [clipped(load.name) for load in solution.machines],
        words.heading("Busy"): [load.busy for load in solution.machines],
    }
    if schedule.changeovers.any():
        columns["Of which changeovers"] = list(schedule.changeovers.sum(axis=0))
    idle = "Idle or stopped" if instance is not None and has_stops(instance) else "Idle"
    columns[words.heading(idle)] = [load.idle for load in solution.machines]
    return Table(columns, len(solution.machines))


def starts_and_ends(solution: Solution, most: int) -> Table:
    """When each job enters its first machine and leaves its last."""
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    columns: Columns = {"Job": list(map(clipped, schedule.sequence[:most])), "Start": [], "End": []}
    for job, skipped in enumerate(schedule.skipped[:most]):
        first, last = ((job, machine) for machine in np.flatnonzero(~skipped)[[0, -1]])
        times: list[Cell] = [schedule.starts[first], schedule.ends[last]]
        if words.calendar and schedule.start_at is not None and schedule.end_at is not None:
            times = [words.date(schedule.start_at[first]), words.date(schedule.end_at[last])]
        columns["Start"].append(times[0])
        columns["End"].append(times[1])
    return Table(columns, len(schedule.sequence))


def curve_points(curve: Curve | SequenceCurve, calendar: Calendar | None, most: int) -> Table:
    points, words = curve.points[:most], TimeWords(calendar)
    columns: Columns = {"Deadline": [point.deadline for point in points]}
    if calendar:
        columns[words.heading("After")] = columns["Deadline"]
        columns["Deadline"] = [words.end(point.deadline) for point in points]
    columns["Cost"] = [point.cost for point in points]
    if isinstance(curve, Curve):
        solved = curve.points[:most]
        columns["Bound"] = [point.lower_bound for point in solved]
        columns["Status"] = [point.status.lower() for point in solved]
        columns["Sequence"] = [first_few(point.sequence, _JOBS_PER_POINT) for point in solved]
    return Table(columns, len(curve.points))


def jobs(instance: Instance, most: int, most_machines: int) -> Table:
    """Each job's durations on the first machines, and its family and dates if any job has one."""
    shop, words = in_working_time(instance), TimeWords(instance.calendar)
    columns: Columns = {"Job": list(map(clipped, shop.job_ids[:most]))}
    if any(shop.families):
        columns["Family"] = list(map(clipped, shop.families[:most]))
    for machine, name in enumerate(shop.machine_names[:most_machines]):
        # The number keeps a machine called Job or Due apart from those columns.
        heading = words.heading(f"{machine + 1}. {clipped(name, _LONGEST_MACHINE)}")
        times = zip(shop.durations[:most, machine], shop.skipped[:most, machine], strict=True)
        columns[heading] = [None if skipped else time for time, skipped in times]
    for heading, dates, limits in (
        ("Due", instance.due_at, shop.due_times),
        ("Deadline", instance.deadline_at, shop.deadlines),
    ):
        if np.isfinite(limits).any():
            given = zip(dates[:most], limits[:most], strict=True)
            columns[heading] = [_limit_cell(words, *limit) for limit in given]
    return Table(columns, len(shop.job_ids))


def _limit_cell(words: TimeWords, given: datetime | None, time: float) -> Cell:
    if not np.isfinite(time):
        return None
    return words.limit(given, time) if words.calendar else time
