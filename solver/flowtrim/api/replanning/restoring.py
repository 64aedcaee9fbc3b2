"""Turns a solution for the work that remains into one for the instance that was given."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.api.replanning.remaining import NONE, Remaining
from flowtrim.api.replanning.running import progress_ends
from flowtrim.model.answers.results import MachineLoad, Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.enums import OperationState
from flowtrim.model.fields import SCHEDULE_FIELDS, UNSET, Owner
from flowtrim.model.instance import Instance, in_working_time, operation_names
from flowtrim.model.progress import progress_of

_NOISE = 1e-12
"""The share of a moment by which it may pass a limit through rounding."""


def given_ids(
    remaining: Remaining, ids: tuple[str, ...], prefix: tuple[str, ...]
) -> tuple[str, ...]:
    """A sequence of the remaining jobs as one of all: the `prefix`, those that have nothing left to
    start, and then the others."""
    shop = remaining.instance
    is_open = (remaining.cells != NONE).any(axis=1)
    others = [job_id for job_id in ids if is_open[shop.job_index[job_id]]]
    later = set(others)
    under_way = [job_id for job_id in remaining.given.job_ids if job_id not in later]
    return tuple(dict.fromkeys([*prefix, *under_way, *others]))


def restored(remaining: Remaining, solution: Solution, prefix: tuple[str, ...]) -> Solution:
    """Its times are not dated yet. `prefix` are the ids that a line's sequence must begin with."""
    given = in_working_time(remaining.given)
    solution = replace(solution, now=given.now)
    if solution.bottleneck is not None:
        machines = [*range(len(given.machine_names)), *remaining.stood_in_for]
        machine = machines[remaining.instance.machine_names.index(solution.bottleneck)]
        solution = replace(solution, bottleneck=given.machine_names[machine])
    if solution.schedule is None:
        return solution
    tables = _given_tables(remaining, solution.schedule)
    _add_progress(given, tables)
    rows = given.rows_of(given_ids(remaining, solution.schedule.sequence, prefix))
    if given.has_routes:
        rows = rows[np.argsort(tables["starts"][rows, 0], kind="stable")]
    ids = tuple(given.job_ids[row] for row in rows.tolist())
    schedule = Schedule(ids, **{name: table[rows] for name, table in tables.items()})
    return replace(solution, schedule=schedule, machines=_loads(given, solution))


def _given_tables(remaining: Remaining, schedule: Schedule) -> dict[str, NDArray[Any]]:
    """The schedule's tables in the given instance's shape and order, with defaults elsewhere."""
    own_rows = remaining.instance.rows_of(schedule.sequence)
    shape = remaining.given.durations.shape
    tables = {}
    for field in SCHEDULE_FIELDS:
        if (own := getattr(schedule, field.table)) is not None:
            is_job = field.owner is Owner.JOB
            targets = (remaining.rows if is_job else remaining.cells)[own_rows]
            default = 0.0 if field.default == UNSET else field.default
            table = tables[field.table] = np.full(
                shape[:1] if is_job else shape, default, field.dtype
            )
            np.put(table, targets[targets != NONE], own[targets != NONE])
    tables["skipped"] = remaining.given.skipped
    tables["waits_broken"] = np.full(shape, None)
    for row, latest in zip(remaining.rows, remaining.latest_starts, strict=True):
        if row != NONE and latest < UNSET:
            own = remaining.cells[remaining.rows == row].ravel()
            first = own[own != NONE][0]
            if tables["starts"].flat[first] > latest * (1 + _NOISE):
                tables["waits_broken"].flat[first] = True
    if not tables["waits_broken"].any():
        del tables["waits_broken"]
    return tables


def _add_progress(given: Instance, tables: dict[str, NDArray[Any]]) -> None:
    """Overwrites what has started, and the operations that a job skips."""
    progress = progress_of(given)
    ends = np.maximum(progress_ends(given), 0)
    done = progress.done
    running = progress.running
    tables["starts"] = np.select([done, running], [ends, given.now], tables["starts"])
    tables["ends"] = np.where(done | running, ends, tables["ends"])
    _place_skipped(given, tables["starts"], tables["ends"], tables["slacks"])
    if done.any() or running.any():
        tables["states"] = np.full(done.shape, None)
        tables["states"][done] = OperationState.DONE
        tables["states"][running] = OperationState.RUNNING
    if not given.has_routes:
        return
    tables["names"] = operation_names(given)
    names = np.array([*given.machine_names, None], object)
    tables["machines"] = np.where(done | running, names[progress.machines], tables["machines"])
    is_planned = ~given.skipped & ~done & ~running
    busy = names[progress.machines[running]]
    tables["positions"][is_planned & np.isin(tables["machines"], busy)] += 1
    tables["positions"][running] = 0


def _place_skipped(given: Instance, starts: Floats, ends: Floats, slacks: Floats) -> None:
    """A skipped operation lies at the end of the one before, or else at the job's first start."""
    visits = ~given.skipped
    columns = np.arange(starts.shape[1])
    first = visits.argmax(axis=1, keepdims=True)
    beside: Ints = np.maximum.accumulate(np.where(visits, columns, first), axis=1)
    begun, ended, slack = (np.take_along_axis(t, beside, axis=1) for t in (starts, ends, slacks))
    starts[~visits] = ends[~visits] = np.where(columns > beside, ended, begun)[~visits]
    if not given.has_routes:
        slacks[~visits] = slack[~visits]


def _loads(given: Instance, solution: Solution) -> tuple[MachineLoad, ...]:
    """From `now` on."""
    progress = progress_of(given)
    loads = list(solution.machines[: len(given.machine_names)])
    for cell in map(tuple, np.argwhere(progress.running)):
        name, busy, _ = vars(loads[progress.machines[cell]]).values()
        busy += float(progress.remaining[cell])
        idle = max((solution.makespan or 0.0) - given.now - busy, 0.0)
        loads[progress.machines[cell]] = MachineLoad(name, busy, idle)
    return tuple(loads)
