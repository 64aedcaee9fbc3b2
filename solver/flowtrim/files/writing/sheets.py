"""Answers as rows for a spreadsheet, each with its header first."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.files.writing.spreadsheets import SheetCell
from flowtrim.model.answers import derived, pauses
from flowtrim.model.answers.results import Curve, SequenceCurve, Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.local_dates import dates_of, local
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, in_working_time

Rows = Iterator[list[SheetCell]]
_Columns = dict[str, ArrayLike]
"""By heading, what broadcasts to jobs in sequence x machines."""


def schedule_rows(solution: Solution, instance: Instance | None) -> Rows:
    """A row for each operation. Programs read these columns, so a textbook shop's never change."""
    schedule = solution.schedule
    assert schedule is not None
    order_book = derived.is_order_book(solution, instance)
    costs = derived.compression_costs(schedule, instance) if instance or order_book else None
    columns: _Columns = {
        "start": schedule.starts,
        "end": schedule.ends,
        "compression": schedule.compressions,
        **({} if costs is None else {"cost": costs}),
        "slack": schedule.slacks,
        "critical": _yes_or_no(schedule.critical & ~schedule.skipped),
        **(_order_columns(schedule, instance) if order_book else {}),
        **_choice_columns(schedule, instance),
        **_date_columns(solution, instance if order_book else None),
    }
    yield ["position", "job", "machine", *columns]
    machines = derived.machine_names(solution)
    tables = [np.broadcast_to(table, schedule.starts.shape).tolist() for table in columns.values()]
    for job, job_id in enumerate(schedule.sequence):
        for cells in zip(machines, *(table[job] for table in tables), strict=True):
            yield [job + 1, job_id, *cells]


def _order_columns(schedule: Schedule, instance: Instance | None) -> _Columns:
    """A job's tardiness stands at its last operation alone, so that the column can be summed."""
    last = derived.last_operations(schedule)
    columns: _Columns = {
        "skipped": _yes_or_no(schedule.skipped),
        "changeover": schedule.changeovers,
        "tardiness": last * schedule.tardiness[:, None],
    }
    if instance is None:
        return columns
    instance, rows = in_working_time(instance), instance.rows_of(schedule.sequence)
    return columns | {
        "cost_of_tardiness": last * derived.tardiness_costs(schedule, instance)[:, None],
        "family": np.array(instance.families, object)[rows, None],
        "release_time": instance.release_times[rows, None],
        "due_time": _blank_if_unset(instance.due_times[rows, None]),
        "deadline": _blank_if_unset(instance.deadlines[rows, None]),
    }


def _choice_columns(schedule: Schedule, instance: Instance | None) -> _Columns:
    columns: _Columns = {"mode": schedule.modes} if derived.has_modes(schedule, instance) else {}
    if instance is not None and pauses.has_stops(instance):
        columns["paused"] = pauses.paused_times(schedule, instance)
    return columns


def _date_columns(solution: Solution, book: Instance | None) -> _Columns:
    schedule, calendar = solution.schedule, solution.calendar
    if schedule is None or calendar is None:
        return {}
    dates = {"start_at": schedule.start_at, "end_at": schedule.end_at}
    if book is not None:
        rows = book.rows_of(schedule.sequence)
        dates |= {name: by[rows, None] for name, by in derived.job_dates(book, calendar).items()}
    in_zone = np.vectorize(lambda moment: moment and local(calendar, moment), [object])
    columns: _Columns = {name: in_zone(table) for name, table in dates.items()}
    return columns | {"time_zone": np.array(calendar.time_zone, object)}


def _yes_or_no(flags: Flags) -> ArrayLike:
    return np.array(["no", "yes"], object)[flags.astype(np.intp)]


def _blank_if_unset(times: Floats) -> ArrayLike:
    cells = times.astype(object)
    cells[times == UNSET] = None
    return cells


def curve_rows(curve: Curve, calendar: Calendar | None) -> Rows:
    """A row for each point. Its sequence is left to the JSON form: it may not fit in a cell."""
    headings, *dates = _deadline_dates(calendar, [point.deadline for point in curve.points])
    yield ["deadline", "cost", "lower_bound", "status", *headings]
    for point, date in zip(curve.points, dates, strict=True):
        yield [point.deadline, point.cost, point.lower_bound, point.status.lower(), *date]


def sequence_curve_rows(curve: SequenceCurve, calendar: Calendar | None) -> Rows:
    headings, *dates = _deadline_dates(calendar, [point.deadline for point in curve.points])
    yield ["deadline", "cost", *headings]
    for point, date in zip(curve.points, dates, strict=True):
        yield [point.deadline, point.cost, *date]


def _deadline_dates(calendar: Calendar | None, deadlines: Sequence[float]) -> Rows:
    """What a calendar adds to a curve's header, and to each of its rows."""
    if calendar is None:
        yield from [[]] * (1 + len(deadlines))
        return
    yield ["deadline_at", "time_zone"]
    for moment in dates_of(calendar, deadlines):
        yield [moment and local(calendar, moment), calendar.time_zone]
