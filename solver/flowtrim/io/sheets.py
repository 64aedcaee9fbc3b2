"""Answers as rows for a spreadsheet, each with its header first."""

from collections.abc import Iterator

import numpy as np

from flowtrim.model.derived import compression_costs, machine_names
from flowtrim.model.instance import Instance
from flowtrim.model.results import Curve, SequenceCurve, Solution
from flowtrim.model.text import Cell

Rows = Iterator[list[Cell]]


def schedule_rows(solution: Solution, instance: Instance | None) -> Rows:
    """A row for each operation. Only the instance knows what each one costs."""
    schedule = solution.schedule
    assert schedule is not None
    columns = {
        "start": schedule.starts,
        "end": schedule.ends,
        "compression": schedule.compressions,
        **({"cost": compression_costs(schedule, instance)} if instance else {}),
        "slack": schedule.slacks,
    }
    yield ["position", "job", "machine", *columns, "critical"]
    machines = machine_names(solution)
    figures = np.stack(list(columns.values()), axis=2).tolist()
    for job, job_id in enumerate(schedule.sequence):
        for machine, values in zip(machines, figures[job], strict=True):
            yield [job + 1, job_id, machine, *values, "no" if values[-1] else "yes"]


def curve_rows(curve: Curve) -> Rows:
    """A row for each point. Its sequence is left to the JSON form: it may not fit in a cell."""
    yield ["deadline", "cost", "lower_bound", "status"]
    for point in curve.points:
        yield [point.deadline, point.cost, point.lower_bound, point.status.lower()]


def sequence_curve_rows(curve: SequenceCurve) -> Rows:
    yield ["deadline", "cost"]
    for point in curve.points:
        yield [point.deadline, point.cost]
