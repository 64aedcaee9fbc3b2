"""Gives a solution's working times their dates."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.answers.pauses import stops_until
from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.calendar.calendar import Calendar, end_dates, start_dates
from flowtrim.model.instance import Instance


def with_dates(solution: Solution, instance: Instance) -> Solution:
    """At a shift's edge, a start is the next opening and an end is the last closing.

    An operation of no length has one date: the closing, unless something holds it back until the
    opening. The instance must be in working time.
    """
    schedule, calendar = solution.schedule, instance.calendar
    if calendar is None or schedule is None:
        return replace(solution, calendar=calendar)
    starts, ends = start_dates(calendar, schedule.starts), end_dates(calendar, schedule.ends)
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
    """Overwrites the `ends` of these operations, each a place and a machine, so that none is dated
    before its job's release, its machine's ready time or stop, or the work that it follows."""
    releases = start_dates(calendar, instance.release_times[instance.rows_of(schedule.sequence)])
    stops = stops_until(instance, float(schedule.ends.max()))
    resumptions = [
        start_dates(calendar, np.append(ready, own[own[:, 1] <= schedule.ends.max(), 1]).clip(0))
        for ready, own in zip(instance.ready_times, stops, strict=True)
    ]
    for place, machine in operations:
        opening = calendar.start_at(schedule.starts[place, machine])
        held_until = [releases[place], *ends[place, :machine]]
        if not schedule.skipped[place, machine]:
            held_until += [*resumptions[machine]]
            held_until += [*ends[:place, machine][~schedule.skipped[:place, machine]][-1:]]
        if opening in held_until:
            ends[place, machine] = opening
