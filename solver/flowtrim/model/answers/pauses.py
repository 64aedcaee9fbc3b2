"""Where the machines' stops interrupt a schedule's operations and changeovers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.calendar.stops import machine_stops
from flowtrim.model.instance import Instance

_NOISE = 1e-12
"""A length below this share of the moment at which it ends is rounding error."""


class Pieces(NamedTuple):
    """Stretches of uninterrupted work, by job and then by machine. `jobs` count in sequence."""

    jobs: Ints
    machines: Ints
    starts: Floats
    ends: Floats

    def only(self, chosen: Flags | Ints) -> "Pieces":
        return Pieces(
            self.jobs[chosen], self.machines[chosen], self.starts[chosen], self.ends[chosen]
        )

    def of(self, operations: Flags) -> "Pieces":
        """Those of the operations that are marked in a table of jobs x machines."""
        return self.only(operations[self.jobs, self.machines])


def has_stops(instance: Instance) -> bool:
    return any(instance.stops) or any(instance.shifts)


def stops_until(instance: Instance, until: float) -> list[Floats]:
    return machine_stops(instance.calendar, instance.stops, instance.shifts, until)


def pieces(starts: Floats, ends: Floats, stops: Sequence[Floats]) -> Pieces:
    """What the stops leave of each span, jobs x machines. A span of no length has no piece."""
    found = []
    for machine, own in enumerate(stops):
        opens, closes = np.append(-np.inf, own[:, 1]), np.append(own[:, 0], np.inf)
        first = np.searchsorted(closes, starts[:, machine], "right")
        counts = np.maximum(np.searchsorted(opens, ends[:, machine], "left") - first, 0)
        jobs = np.arange(len(starts)).repeat(counts)
        windows = np.arange(len(jobs)) + (first - counts.cumsum() + counts)[jobs]
        left = np.maximum(starts[jobs, machine], opens[windows])
        right = np.minimum(ends[jobs, machine], closes[windows])
        real = right - left > _NOISE * right * (counts[jobs] > 1)
        found.append(Pieces(jobs, np.full(len(jobs), machine), left, right).only(real))
    every = Pieces(*map(np.concatenate, zip(*found, strict=True)))
    return every.only(np.argsort(every.jobs, kind="stable"))


def pauses_between(work: Pieces) -> Pieces:
    """The gaps between two pieces of one operation."""
    paused = np.flatnonzero((np.diff(work.jobs) == 0) & (np.diff(work.machines) == 0))
    return work.only(paused)._replace(starts=work.ends[paused], ends=work.starts[paused + 1])


def paused_times(schedule: Schedule, instance: Instance) -> Floats:
    """How long each operation stands still between its start and its end."""
    paused = np.zeros(schedule.starts.shape)
    if has_stops(instance):
        stops = stops_until(instance, float(schedule.ends.max()))
        gaps = pauses_between(pieces(schedule.starts, schedule.ends, stops))
        np.add.at(paused, (gaps.jobs, gaps.machines), gaps.ends - gaps.starts)
    return paused


def changeover_starts(schedule: Schedule, stops: Sequence[Floats]) -> Floats:
    """The latest at which each changeover can begin, given the stops that it must pause for."""
    begins = schedule.starts - schedule.changeovers
    for machine, own in enumerate(stops):
        if len(own):
            stopped = np.append(0, np.cumsum(own[:, 1] - own[:, 0]))
            starts, lengths = schedule.starts[:, machine], schedule.changeovers[:, machine]
            worked = starts - np.interp(starts, own.ravel(), stopped.repeat(2)[1:-1]) - lengths
            passed = np.searchsorted(own[:, 0] - stopped[:-1], worked, "right")
            begins[:, machine] = np.where(lengths > 0, worked + stopped[passed], starts)
    return begins


def machines_with_pauses(solution: Solution) -> Flags:
    """Those whose operations span more than their busy time: all that an answer alone shows."""
    schedule = solution.schedule
    assert schedule
    if not solution.machines:
        return np.zeros(schedule.starts.shape[1], np.bool_)
    spanned = (schedule.ends - schedule.starts + schedule.changeovers).sum(axis=0)
    busy = np.array([load.busy for load in solution.machines])
    return np.asarray(spanned - busy > _NOISE * schedule.ends.sum(axis=0))
