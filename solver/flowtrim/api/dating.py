"""Gives a solution's working times their dates."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.answers.pauses import stops_until
from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Ints
from flowtrim.model.calendar.calendar import Calendar, end_dates, start_dates
from flowtrim.model.enums import OperationState
from flowtrim.model.instance import Instance


def with_dates(solution: Solution, instance: Instance) -> Solution:
    """At a shift's edge, a start is the next opening and an end is the last closing.

    An operation of no length has one date: the closing, unless something holds it back until the
    opening. The instance must be in working time.
    """
    schedule = solution.schedule
    calendar = instance.calendar
    if calendar is None or schedule is None:
        return replace(solution, calendar=calendar)
    starts = start_dates(calendar, schedule.starts)
    ends = end_dates(calendar, schedule.ends)
    on_an_edge = starts > ends
    if on_an_edge.any():
        _hold_back(instance, calendar, schedule, ends, np.argwhere(on_an_edge).tolist())
    return replace(
        solution,
        schedule=replace(schedule, start_at=np.minimum(starts, ends), end_at=ends),
        finish_at=ends.max(),
        calendar=calendar,
    )


def _hold_back(
    instance: Instance,
    calendar: Calendar,
    schedule: Schedule,
    ends: NDArray[Any],
    operations: list[list[int]],
) -> None:
    """Overwrites the `ends` of these operations, each a place and a column, so that none is dated
    before its job's release, its machine's ready time or stop, `now`, or the work that it follows.
    """
    rows = instance.rows_of(schedule.sequence)
    releases = start_dates(calendar, np.maximum(instance.release_times[rows], instance.now))
    stops = stops_until(instance, float(schedule.ends.max()))
    resumptions = [
        start_dates(calendar, np.append(ready, own[own[:, 1] <= schedule.ends.max(), 1]).clip(0))
        for ready, own in zip(instance.ready_times, stops, strict=True)
    ]
    states = np.full(ends.shape, None) if schedule.states is None else schedule.states
    places = {job_id: place for place, job_id in enumerate(schedule.sequence)}
    waiting = [
        (row, column) for row, column in operations if states[row, column] != OperationState.DONE
    ]
    while waiting:
        left = []
        for place, column in waiting:
            opening = calendar.start_at(schedule.starts[place, column])
            is_after_done_work = schedule.skipped[place, column] and states[place, :column].any()
            held_until = [*ends[place, :column], *([] if is_after_done_work else [releases[place]])]
            held_until += [ends[places[each], -1] for each in instance.after[rows[place]][column]]
            if not schedule.skipped[place, column]:
                machine, before = _machine_and_earlier_work(instance, schedule, place, column)
                held_until += [*resumptions[machine], *ends[before]]
            if opening in held_until:
                ends[place, column] = opening
            else:
                left.append((place, column))
        # With routes, the work that one follows may be listed after it.
        waiting = left if schedule.has_routes and len(left) < len(waiting) else []


def _machine_and_earlier_work(
    instance: Instance, schedule: Schedule, place: int, column: int
) -> tuple[int, tuple[Ints, Ints]]:
    """The second is the operation before it there, if there is one, as an index."""
    if schedule.machines is None or schedule.positions is None:
        earlier = np.flatnonzero(~schedule.skipped[:place, column])[-1:]
        return column, (earlier, np.full_like(earlier, column))
    name = schedule.machines[place, column]
    position = schedule.positions[place, column]
    places, columns = np.nonzero((schedule.machines == name) & (schedule.positions == position - 1))
    return instance.machine_names.index(name), (places, columns)
