"""Answers as rows for a spreadsheet, each with its header first."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.files.writing.spreadsheets import SheetCell
from flowtrim.model.answers import derived, pauses, placement
from flowtrim.model.answers.plant_use import chosen_terms
from flowtrim.model.answers.results import Curve, Quote, SequenceCurve, Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.local_dates import dates_of, local
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.records import Need
from flowtrim.model.text import precise

Rows = Iterator[list[SheetCell]]
_Columns = dict[str, ArrayLike]
"""By heading, what broadcasts to the shape of the schedule's tables."""


def schedule_rows(solution: Solution, instance: Instance | None) -> Rows:
    """A row for each operation. Programs read these columns, so a textbook shop's never change."""
    schedule = solution.schedule
    assert schedule is not None
    order_book = derived.is_order_book(solution, instance)
    costs = derived.compression_costs(schedule, instance) if instance or order_book else None
    columns: _Columns = {
        **_naming_columns(solution),
        "start": schedule.starts,
        "end": schedule.ends,
        "compression": schedule.compressions,
        **({} if costs is None else {"cost": costs}),
        "slack": schedule.slacks,
        "critical": _yes_or_no(schedule.critical & placement.not_started(schedule)),
        **(_order_columns(schedule, instance) if order_book else {}),
        **_choice_columns(schedule, instance),
        **_date_columns(solution, instance if order_book else None),
        **(_route_columns(schedule, instance) if instance and schedule.has_routes else {}),
        **_replanning_columns(schedule),
    }
    yield list(columns)
    shape = schedule.starts.shape
    is_listed = ~schedule.skipped if schedule.has_routes else np.ones(shape, np.bool_)
    tables = [np.broadcast_to(table, shape)[is_listed].tolist() for table in columns.values()]
    yield from map(list, zip(*tables, strict=True))


def _naming_columns(solution: Solution) -> _Columns:
    """A position counts from 1: in a line's sequence, or else in the machine's work list."""
    schedule = solution.schedule
    assert schedule
    jobs = np.array(schedule.sequence, object)[:, None]
    if not schedule.has_routes:
        return {
            "position": np.arange(1, len(jobs) + 1)[:, None],
            "job": jobs,
            "machine": np.array(placement.machine_names(solution), object),
        }
    places = placement.list_places(solution)
    return {
        "position": np.where(places > 0, places.astype(object), np.array(None)),
        "job": jobs,
        "operation": placement.step_names(schedule),
        "machine": np.array(schedule.machines, object),
    }


def _route_columns(schedule: Schedule, instance: Instance) -> _Columns:
    rows = instance.rows_of(schedule.sequence).tolist()
    columns: _Columns = {"machine_cost": chosen_terms(schedule, instance).machine_costs}
    if any(instance.work_centers):
        machines = placement.machine_numbers(schedule, instance.machine_names)
        centers = np.array(instance.work_centers, object)[machines]
        columns["work_center"] = np.where(machines == placement.NO_MACHINE, "", centers)
    if any(map(any, instance.after)):
        parts = [[", ".join(ids) for ids in instance.after[row]] for row in rows]
        columns["after"] = np.array(parts, object)
    if instance.resources:
        needs = [list(map(_needs_text, instance.needs[row])) for row in rows]
        columns["needs"] = np.array(needs, object)
    return columns


def _needs_text(needs: Sequence[Need]) -> str:
    return ", ".join(f"{need.resource}={precise(need.amount)}" for need in needs)


def _replanning_columns(schedule: Schedule) -> _Columns:
    columns: _Columns = {}
    if schedule.states is not None:
        lower = np.vectorize(lambda state: state.lower() if state else "", [object])
        columns["state"] = lower(schedule.states)
    for heading, table in (
        ("frozen", schedule.frozen),
        ("changed", schedule.changed),
        ("wait_broken", schedule.waits_broken),
    ):
        if table is not None:
            columns[heading] = _yes_or_no(placement.marked(schedule, table))
    return columns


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
    headings, *dates = _dates("deadline_at", calendar, [point.deadline for point in curve.points])
    yield ["deadline", "cost", "lower_bound", "status", *headings]
    for point, date in zip(curve.points, dates, strict=True):
        yield [point.deadline, point.cost, point.lower_bound, point.status.lower(), *date]


def quote_rows(quote: Quote) -> Rows:
    """A row for each offer. Its plan is left to the JSON form."""
    finishes = [offer.finish for offer in quote.offers]
    headings, *dates = _dates("finish_at", derived.quote_calendar(quote), finishes)
    yield ["offer", "job", "finish", "extra_cost", "delayed_jobs", "missed_deadlines", *headings]
    for number, (offer, date) in enumerate(zip(quote.offers, dates, strict=True), 1):
        delayed = ", ".join(offer.delayed_jobs)
        missed = ", ".join(each.job_id for each in offer.solution.missed_deadlines)
        yield [number, quote.job_id, offer.finish, offer.extra_cost, delayed, missed, *date]


def sequence_curve_rows(curve: SequenceCurve, calendar: Calendar | None) -> Rows:
    headings, *dates = _dates("deadline_at", calendar, [point.deadline for point in curve.points])
    yield ["deadline", "cost", *headings]
    for point, date in zip(curve.points, dates, strict=True):
        yield [point.deadline, point.cost, *date]


def _dates(heading: str, calendar: Calendar | None, times: Sequence[float]) -> Rows:
    """What a calendar adds to a table's header, and to each of its rows."""
    if calendar is None:
        yield from [[]] * (1 + len(times))
        return
    yield [heading, "time_zone"]
    for moment in dates_of(calendar, times):
        yield [moment and local(calendar, moment), calendar.time_zone]
