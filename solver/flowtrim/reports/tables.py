"""The tables of a report. Each takes the most rows that its reader has room for."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from flowtrim.model.answers import derived, placement
from flowtrim.model.answers.pauses import has_stops
from flowtrim.model.answers.placement import Cells
from flowtrim.model.answers.plant_use import chosen_terms
from flowtrim.model.answers.results import Curve, SequenceCurve, Solution
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.enums import OperationState
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.text import Cell, clipped, first_few

Columns = dict[str, list[Cell]]

_JOBS_PER_POINT = 7
"""Ids shown of each point's sequence, which shares its line with four other columns."""
_LONGEST_MACHINE = 24
"""Characters of a machine's name, where it is repeated in each row."""
_MOST_STEPS = 10
"""Machines named of a job's way through the plant."""


class Table(NamedTuple):
    columns: Columns
    """The first rows, by heading."""
    total: int
    """How many rows the whole table has."""

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def operation_columns(solution: Solution, cells: Cells, heading: str) -> Columns:
    """What names each operation: its job under `heading`, its step in a route, and its machine."""
    schedule, names = solution.schedule, short_machine_names(solution)
    assert schedule
    columns: Columns = {heading: [clipped(schedule.sequence[job]) for job in cells[0]]}
    if schedule.has_routes:
        columns["Operation"] = list(map(clipped, placement.step_names(schedule)[cells]))
    columns["On"] = [names[machine] for machine in placement.machines_of(solution)[cells]]
    return columns


def moments(solution: Solution, cells: Cells) -> tuple[list[Cell], list[Cell]]:
    """The operations' starts and ends, as dates where there is a calendar."""
    schedule, date = solution.schedule, TimeWords(solution.calendar).date
    assert schedule
    if solution.calendar and schedule.start_at is not None and schedule.end_at is not None:
        return list(map(date, schedule.start_at[cells])), list(map(date, schedule.end_at[cells]))
    return list(schedule.starts[cells]), list(schedule.ends[cells])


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
    shown = every[:most, 0], every[:most, 1]
    durations, cuts = derived.work_times(solution, instance)[shown], schedule.compressions[shown]
    columns = operation_columns(solution, shown, "Shorten")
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
    return [clipped(name, _LONGEST_MACHINE) for name in placement.machine_names(solution)]


def loads(solution: Solution, instance: Instance | None) -> Table:
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    columns: Columns = {"Machine": [clipped(load.name) for load in solution.machines]}
    if instance is not None and any(instance.work_centers):
        columns["Work center"] = list(map(clipped, instance.work_centers))
    columns[words.heading("Busy")] = [load.busy for load in solution.machines]
    if schedule.changeovers.any():
        columns["Of which changeovers"] = list(placement.by_machine(solution, schedule.changeovers))
    idle = "Idle or stopped" if instance is not None and has_stops(instance) else "Idle"
    columns[words.heading(idle)] = [load.idle for load in solution.machines]
    if instance is not None and solution.machine_cost:
        costs = chosen_terms(schedule, instance).machine_costs
        columns["Machine cost"] = list(placement.by_machine(solution, costs))
    order = placement.grouped_machines(solution, instance)
    grouped = {heading: [cells[row] for row in order] for heading, cells in columns.items()}
    return Table(grouped, len(order))


def starts_and_ends(solution: Solution, most: int) -> Table:
    """When each job that is not done enters its first machine and leaves its last."""
    schedule = solution.schedule
    assert schedule
    every = np.flatnonzero(placement.open_jobs(schedule))
    jobs = every[:most]
    left = placement.work_left(schedule)[jobs]
    # Of operations that end together, the last has the job's date.
    backwards = np.where(left, schedule.ends[jobs], -np.inf)[:, ::-1]
    lasts = left.shape[1] - 1 - backwards.argmax(axis=1)
    starts = moments(solution, (jobs, left.argmax(axis=1)))[0]
    started = placement.in_state(schedule, OperationState.DONE)
    started |= placement.in_state(schedule, OperationState.RUNNING)
    for row in np.flatnonzero(started[jobs].any(axis=1)):
        starts[row] = "started"
    columns: Columns = {
        "Job": [clipped(schedule.sequence[job]) for job in jobs],
        "Start": starts,
        "End": moments(solution, (jobs, lasts))[1],
    }
    if schedule.machines is not None:
        ways = (
            schedule.machines[job, steps].tolist() for job, steps in zip(jobs, left, strict=True)
        )
        columns["Still to pass" if started.any() else "Passes"] = list(map(_way, ways))
    return Table(columns, len(every))


def _way(machines: Sequence[str]) -> str:
    return first_few(machines, _MOST_STEPS)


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
    """Each job's route, or its durations on the first machines; and any family and dates."""
    shop, words = in_working_time(instance), TimeWords(instance.calendar)
    columns: Columns = {"Job": list(map(clipped, shop.job_ids[:most]))}
    if any(shop.families):
        columns["Family"] = list(map(clipped, shop.families[:most]))
    if shop.has_routes:
        columns["Route"] = [_way(list(filter(None, route))) for route in shop.routes[:most]]
    for machine, name in enumerate(() if shop.has_routes else shop.machine_names[:most_machines]):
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
