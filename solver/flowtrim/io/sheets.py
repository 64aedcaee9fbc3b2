"""Answers as rows for a spreadsheet, each with its header first."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.model import derived
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance
from flowtrim.model.results import Curve, SequenceCurve, Solution
from flowtrim.model.schedule import Schedule
from flowtrim.model.text import Cell

Rows = Iterator[list[Cell]]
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
    rows = instance.rows_of(schedule.sequence)
    return columns | {
        "cost_of_tardiness": last * derived.tardiness_costs(schedule, instance)[:, None],
        "family": np.array(instance.families, object)[rows, None],
        "release_time": instance.release_times[rows, None],
        "due_time": _blank_if_unset(instance.due_times[rows, None]),
        "deadline": _blank_if_unset(instance.deadlines[rows, None]),
    }


def _yes_or_no(flags: Flags) -> ArrayLike:
    return np.array(["no", "yes"], object)[flags.astype(np.intp)]


def _blank_if_unset(times: Floats) -> ArrayLike:
    cells = times.astype(object)
    cells[times == UNSET] = None
    return cells


def curve_rows(curve: Curve) -> Rows:
    """A row for each point. Its sequence is left to the JSON form: it may not fit in a cell."""
    yield ["deadline", "cost", "lower_bound", "status"]
    for point in curve.points:
        yield [point.deadline, point.cost, point.lower_bound, point.status.lower()]


def sequence_curve_rows(curve: SequenceCurve) -> Rows:
    yield ["deadline", "cost"]
    for point in curve.points:
        yield [point.deadline, point.cost]
