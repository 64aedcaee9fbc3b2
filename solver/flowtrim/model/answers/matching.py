"""Finds an instance's operations in a plan that was made for an earlier state of the shop.

Jobs are matched by id. Operations are matched by their names, which by default are their places in
the route; in a line, by their machines.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.calendar.calendar import end_dates, start_dates, working_times
from flowtrim.model.enums import OperationState
from flowtrim.model.instance import Instance, operation_names, ways_of


class Matched(NamedTuple):
    """Each table has the shape of the instance's own, and means nothing where `is_held` is not."""

    is_held: Flags
    """Whether the plan has the operation, and not as done."""
    is_usable: Flags
    """Whether it has it on a machine that can still do it."""
    states: NDArray[Any]
    """How far it had got when the plan was made; None if it had not started, or is not in it."""
    cells: tuple[Ints, Ints]
    """Its row and column in the plan's schedule."""
    machines: Ints
    """The instance's number for that machine; -1 if it has no such one."""
    ranks: Ints
    """All differ, and they rise along each machine's list."""
    starts: Floats
    ends: Floats
    """In the instance's working time, whichever calendar the plan has."""


def match(instance: Instance, plan: Solution) -> Matched:
    schedule = plan.schedule
    assert schedule
    places = {job_id: place for place, job_id in enumerate(schedule.sequence)}
    rows = np.array([places.get(job_id, -1) for job_id in instance.job_ids])
    columns = _columns(instance, plan, rows)
    cells = np.broadcast_to(rows[:, None], columns.shape), columns
    is_held = (cells[0] >= 0) & (columns >= 0) & ~instance.skipped & ~schedule.skipped[cells]
    states = np.full(is_held.shape, None) if schedule.states is None else schedule.states[cells]
    states = np.where(is_held, states, np.array(None))
    is_held &= states != OperationState.DONE
    numbers = {name: number for number, name in enumerate(instance.machine_names)}
    names = _machine_names(instance, plan)
    machines = np.reshape([numbers.get(name, -1) for name in names.flat], names.shape)[cells]
    is_usable = is_held
    if instance.has_routes:
        ways = ways_of(instance)
        is_usable = np.zeros_like(is_held)
        is_taken = machines[ways.rows, ways.columns] == ways.machines
        is_usable[ways.rows[is_taken], ways.columns[is_taken]] = True
    starts, ends = _times(instance, plan)
    return Matched(
        is_held=is_held,
        is_usable=is_usable & is_held,
        states=states,
        cells=cells,
        machines=machines,
        ranks=_ranks(schedule)[cells],
        starts=starts[cells],
        ends=ends[cells],
    )


def _machine_names(instance: Instance, plan: Solution) -> NDArray[Any]:
    """For each cell of the plan's schedule."""
    schedule = plan.schedule
    assert schedule
    if schedule.has_routes:
        return (
            np.full(schedule.starts.shape, None) if schedule.machines is None else schedule.machines
        )
    names = [load.name for load in plan.machines] or instance.machine_names
    return np.broadcast_to(np.array(names, object), schedule.starts.shape)


def _columns(instance: Instance, plan: Solution, rows: Ints) -> Ints:
    """The plan's column for each of the instance's operations, or -1."""
    schedule = plan.schedule
    assert schedule
    if not instance.has_routes:
        own = {name: column for column, name in enumerate(_machine_names(instance, plan)[0])}
        found = [own.get(name, -1) for name in instance.machine_names]
        return np.broadcast_to(found, instance.durations.shape)
    columns = np.full(instance.durations.shape, -1)
    wanted = operation_names(instance)
    for row in np.flatnonzero(rows >= 0).tolist():
        steps = np.flatnonzero(~schedule.skipped[rows[row]]).tolist()
        names = [None] * len(steps) if schedule.names is None else schedule.names[rows[row], steps]
        own = dict(zip(names, steps, strict=True))
        for column, name in enumerate(filter(None, wanted[row])):
            is_unnamed = column < len(steps) and not names[column]
            columns[row, column] = own.get(name, steps[column] if is_unnamed else -1)
    return columns


def _ranks(schedule: Schedule) -> Ints:
    """A line's operations follow its sequence. Routed ones follow their positions or times."""
    keys: list[NDArray[Any]] = [np.arange(schedule.starts.size)]
    if schedule.has_routes:
        keys += [schedule.ends.ravel(), schedule.starts.ravel()]
    if schedule.positions is not None:
        is_listed = ~schedule.skipped
        if schedule.states is not None:
            is_listed &= ~schedule.states.astype(np.bool_)
        if None not in schedule.positions[is_listed]:
            keys.append(np.where(is_listed, schedule.positions, -1).astype(np.int64).ravel())
    return np.argsort(np.lexsort(keys)).reshape(schedule.starts.shape)


def _times(instance: Instance, plan: Solution) -> tuple[Floats, Floats]:
    schedule = plan.schedule
    own = instance.calendar
    theirs = plan.calendar
    assert schedule
    if own is None or theirs is None or own == theirs:
        return schedule.starts, schedule.ends
    dates = start_dates(theirs, schedule.starts), end_dates(theirs, schedule.ends)
    starts, ends = (working_times(own, each.ravel().tolist()).reshape(each.shape) for each in dates)
    return starts, np.maximum(starts, ends)
