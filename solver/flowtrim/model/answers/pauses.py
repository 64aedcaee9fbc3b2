"""Where the machines' stops interrupt a schedule's operations and changeovers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowtrim.model.answers.placement import by_machine, machine_numbers
from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.calendar.stops import machine_stops
from flowtrim.model.instance import Instance

_NOISE = 1e-12
"""A length below this share of the moment at which it ends is rounding error."""


class Pieces(NamedTuple):
    """Stretches of uninterrupted work, job by job and step by step. `jobs` count in sequence."""

    jobs: Ints
    machines: Ints
    starts: Floats
    ends: Floats
    columns: Ints
    """In a line, these are the machines."""

    def only(self, chosen: Flags | Ints) -> "Pieces":
        return Pieces._make(np.asarray(field)[chosen] for field in self)

    def of(self, operations: Flags) -> "Pieces":
        """Those of the operations that are marked in a table of the schedule."""
        return self.only(operations[self.jobs, self.columns])


def has_stops(instance: Instance) -> bool:
    return any(instance.stops) or any(instance.shifts)


def stops_until(instance: Instance, until: float) -> list[Floats]:
    return machine_stops(instance.calendar, instance.stops, instance.shifts, until)


def pieces(starts: Floats, ends: Floats, machines: Ints, stops: Sequence[Floats]) -> Pieces:
    """What its machine's stops leave of each span. A span of no length has no piece."""
    found = []
    for machine, own in enumerate(stops):
        jobs, columns = cells = np.nonzero(machines == machine)
        opens = np.append(-np.inf, own[:, 1])
        closes = np.append(own[:, 0], np.inf)
        first = np.searchsorted(closes, starts[cells], "right")
        counts = np.maximum(np.searchsorted(opens, ends[cells], "left") - first, 0)
        spans = np.arange(len(jobs)).repeat(counts)
        windows = np.arange(len(spans)) + (first - counts.cumsum() + counts)[spans]
        left = np.maximum(starts[cells][spans], opens[windows])
        right = np.minimum(ends[cells][spans], closes[windows])
        real = right - left > _NOISE * right * (counts[spans] > 1)
        rows = np.full(len(spans), machine)
        found.append(Pieces(jobs[spans], rows, left, right, columns[spans]).only(real))
    every = Pieces(*map(np.concatenate, zip(*found, strict=True)))
    return every.only(np.lexsort([every.columns, every.jobs]))


def pauses_between(work: Pieces) -> Pieces:
    """The gaps between two pieces of one operation."""
    paused = np.flatnonzero((np.diff(work.jobs) == 0) & (np.diff(work.columns) == 0))
    return work.only(paused)._replace(starts=work.ends[paused], ends=work.starts[paused + 1])


def paused_times(schedule: Schedule, instance: Instance) -> Floats:
    """How long each operation stands still between its start and its end."""
    paused = np.zeros(schedule.starts.shape)
    if has_stops(instance):
        stops = stops_until(instance, float(schedule.ends.max()))
        machines = machine_numbers(schedule, instance.machine_names)
        gaps = pauses_between(pieces(schedule.starts, schedule.ends, machines, stops))
        np.add.at(paused, (gaps.jobs, gaps.columns), gaps.ends - gaps.starts)
    return paused


def changeover_starts(schedule: Schedule, machines: Ints, stops: Sequence[Floats]) -> Floats:
    """The latest at which each changeover can begin, given the stops that it must pause for."""
    begins = schedule.starts - schedule.changeovers
    for machine, own in enumerate(stops):
        if len(own):
            stopped = np.append(0, np.cumsum(own[:, 1] - own[:, 0]))
            cells = machines == machine
            starts = schedule.starts[cells]
            lengths = schedule.changeovers[cells]
            worked = starts - np.interp(starts, own.ravel(), stopped.repeat(2)[1:-1]) - lengths
            passed = np.searchsorted(own[:, 0] - stopped[:-1], worked, "right")
            begins[cells] = np.where(lengths > 0, worked + stopped[passed], starts)
    return begins


def machines_with_pauses(solution: Solution) -> Flags:
    """Those whose operations span more than their busy time: all that an answer alone shows."""
    schedule = solution.schedule
    assert schedule
    if not solution.machines:
        return np.zeros(schedule.starts.shape[1], np.bool_)
    spanned = by_machine(solution, schedule.ends - schedule.starts + schedule.changeovers)
    busy = np.array([load.busy for load in solution.machines])
    return np.asarray(spanned - busy > _NOISE * by_machine(solution, schedule.ends))
