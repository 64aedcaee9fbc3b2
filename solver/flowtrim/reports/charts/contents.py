"""What a Gantt chart shows, whether it is drawn as a picture or in a browser."""

from contextlib import suppress
from enum import Enum
from typing import NamedTuple

import numpy as np

from flowtrim.model.answers.derived import completions, due_times, is_order_book, last_operations
from flowtrim.model.answers.pauses import stops_until
from flowtrim.model.answers.placement import in_state, not_started, open_jobs, work_left
from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.enums import OperationState
from flowtrim.model.errors import InvalidInput
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.text import clipped, counted, rounded
from flowtrim.reports.charts import scheme
from flowtrim.reports.charts.rows import Rows
from flowtrim.reports.charts.scheme import GREY, INK, RED, Meaning

_FARTHEST_DEADLINE = 1.5
"""In lengths of the schedule. Drawing a later one would squeeze the bars into a corner."""
_BEFORE_NOW = 0.01
"""In lengths of the schedule. It keeps the line at now clear of the axis."""
_MOST_UNDERLINED = 30
_CRITICAL_FOR_EACH_OTHER = 3
"""Beyond both, the operations that can slip are marked in place of the critical ones. One path
through two machines takes just over half of the operations, and is best seen as a line."""
_LONGEST_NAME = 24
"""Characters of a due time's label. A longer one would crowd out its neighbours."""


class Kind(Enum):
    """The legend's words, the marker and its colour. Earlier kinds get their labels first."""

    BROKEN = ("job's deadline, missed by +n", "s", RED)
    OVERDUE = ("due before the start", "<", RED)
    MISSED = ("due, late by +n", "^", RED)
    DEADLINE = ("job's deadline", "s", INK)
    MET = ("due, on time", "^", GREY)


class Mark(NamedTuple):
    kind: Kind
    time: float
    label: str
    job_id: str


def due_marks(solution: Solution, instance: Instance | None) -> list[Mark]:
    """Of the jobs that are not done, the most urgent first. A date that has passed is marked at
    the start. Without the instance, only the dates that are missed are known."""
    schedule, start = solution.schedule, solution.now or 0.0
    assert schedule
    dues, is_open, found = due_times(schedule, instance), open_jobs(schedule), []
    for job in np.flatnonzero((dues < UNSET) & is_open).tolist():
        job_id, late = schedule.sequence[job], schedule.tardiness[job]
        name = clipped(job_id, _LONGEST_NAME)
        kind, label = (Kind.MISSED, f"{name} +{rounded(late)}") if late else (Kind.MET, name)
        kind = Kind.OVERDUE if dues[job] < start else kind
        found.append(Mark(kind, max(dues[job], start), label, job_id))
    places = {job_id: place for place, job_id in enumerate(schedule.sequence)}
    shortfalls = {each.job_id: each.shortfall for each in solution.missed_deadlines}
    ends = completions(schedule)
    for job_id, shortfall in shortfalls.items():
        label = f"{clipped(job_id, _LONGEST_NAME)} +{rounded(shortfall)}"
        found.append(Mark(Kind.BROKEN, max(ends[places[job_id]] - shortfall, start), label, job_id))
    if instance is not None:
        deadlines = in_working_time(instance).deadlines
        for row in np.flatnonzero(deadlines < UNSET).tolist():
            job_id = instance.job_ids[row]
            if is_open[places[job_id]] and job_id not in shortfalls:
                name = clipped(job_id, _LONGEST_NAME)
                found.append(Mark(Kind.DEADLINE, deadlines[row], name, job_id))
    return sorted(found, key=lambda mark: list(Kind).index(mark.kind))


class Extent(NamedTuple):
    """The stretch of time that is drawn, and the deadline if it lies within."""

    origin: float
    end: float
    deadline: float | None


def extent(solution: Solution, marks: list[Mark]) -> Extent:
    """The schedule, and the deadline and those of `marks` that come soon after it."""
    schedule, deadline = solution.schedule, solution.deadline
    assert schedule
    makespan = max(float(schedule.ends.max()), solution.now or 0.0)
    begins = schedule.starts - schedule.changeovers
    origin = float(begins.min(where=work_left(schedule), initial=makespan))
    if solution.now:
        origin = max(solution.now - _BEFORE_NOW * (makespan - solution.now), 0.0)
    elif 2 * origin < makespan:
        origin = 0.0  # A short wait for the first machine is worth seeing.
    farthest = origin + _FARTHEST_DEADLINE * (makespan - origin)
    if deadline is not None and deadline > farthest:
        deadline = None
    near = [float(mark.time) for mark in marks if mark.time <= farthest]
    return Extent(origin, max([makespan, deadline or 0.0, *near]), deadline)


def stops_within(
    schedule: Schedule, instance: Instance | None, shown: Extent, rows: Rows
) -> list[Floats]:
    """Each row's, unless the calendar ends too soon. An answer alone has none."""
    if instance is None:
        return [np.empty((0, 2))] * len(rows.machines)
    stops = None
    with suppress(InvalidInput):
        stops = stops_until(instance, shown.end)
    stops = stops or stops_until(instance, float(schedule.ends.max()))
    stops = [stops[machine] for machine in rows.machines]
    return [own[(shown.origin < own[:, 1]) & (own[:, 0] < shown.end)] for own in stops]


def fills(schedule: Schedule) -> dict[Meaning, Flags]:
    """The operations of each colour. One without a length has no bar, and so no colour."""
    drawn, in_mode = schedule.ends > schedule.starts, schedule.modes.astype(np.bool_)
    shortened = (schedule.compressions > 0) & ~in_mode
    running = in_state(schedule, OperationState.RUNNING)
    return {
        scheme.NOMINAL: drawn & ~shortened & ~in_mode & ~running,
        scheme.SHORTENED: drawn & shortened,
        scheme.IN_MODE: drawn & in_mode,
        **({scheme.RUNNING: drawn & running} if running.any() else {}),
    }


def done_note(schedule: Schedule) -> str | None:
    """For the legend. An answer does not say when what is done began, so that has no bar."""
    done = int(in_state(schedule, OperationState.DONE).sum())
    return f"done and not drawn: {counted(done, 'operation')}" if done else None


def late_operations(schedule: Schedule) -> Flags:
    """The last operation of each late job."""
    late: Flags = last_operations(schedule) & (schedule.tardiness > 0)[:, None]
    return late


class SlackMarks(NamedTuple):
    """A line under the critical operations; or, where nearly all are, a ring under the others."""

    operations: Flags
    rings: bool
    words: str


def slack_marks(solution: Solution, instance: Instance | None) -> SlackMarks:
    """The cheapest plan leaves little slack, and a mark on nearly every bar would say nothing."""
    schedule = solution.schedule
    assert schedule
    drawn = (schedule.ends > schedule.starts) & not_started(schedule)
    critical, loose = drawn & schedule.critical, drawn & ~schedule.critical
    if critical.sum() <= max(_MOST_UNDERLINED, _CRITICAL_FOR_EACH_OTHER * loose.sum()):
        words = "no slack" if is_order_book(solution, instance) else "critical path"
        return SlackMarks(critical, False, words)
    words = "can slip (all others are critical)" if loose.any() else "every operation is critical"
    if schedule.states is not None:
        words = f"of those not started: {words}"
    return SlackMarks(loose, True, words)
