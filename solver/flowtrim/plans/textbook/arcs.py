"""A textbook sequence's rules as arcs, and those of a set of sequences that bounds them all.

`plans/arcs.py` says what an arc is. Each function adds one family of them to `arcs`.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.simplex import ORIGIN, UNLIMITED
from flowtrim.runtime.compiling import kernel, subkernel

Arcs = list[tuple[int, int, int, int]]


class Tables(NamedTuple):
    """Jobs x machines."""

    durations: Ints
    limits: Ints
    """The max compressions."""
    costs: Ints
    """The unit costs."""


class OpenPlaces(NamedTuple):
    """Places `first` to `last` (exclusive) of a sequence, whose jobs have no sequence yet."""

    first: int
    last: int


class Events(NamedTuple):
    """The node of each event. They are numbered so that work flows from lower to higher."""

    starts: Ints
    """Places x machines, like `ends`."""
    ends: Ints
    finish: int


@kernel
def number_events(places: int, machines: int) -> Events:
    """For a sequence with so many places."""
    starts = np.arange(1, 2 * places * machines, 2).reshape(places, machines)
    return Events(starts, starts + 1, 2 * places * machines + 1)


@kernel
def build_arcs(tables: Tables, sequence: Ints) -> Ints:
    """All arcs, one to a row. The last is the deadline's, whose length is set when solving."""
    events = number_events(len(sequence), tables.durations.shape[1])
    arcs = [(ORIGIN, ORIGIN, 0, 0)][:0]  # Empty, with a type that numba can see.
    _machine_arcs(arcs, events)
    _job_arcs(arcs, events, tables, sequence, 0)
    _finish_arcs(arcs, events)
    return np.array(arcs)


@kernel
def build_open_arcs(tables: Tables, by_cost: Ints, sequence: Ints, open_places: OpenPlaces) -> Ints:
    """The same with the open jobs merged into one place, which bounds every sequence of them.

    `by_cost` lists the jobs for each machine, by rising unit cost.
    """
    first, last = open_places
    events = number_events(len(sequence) - (last - first) + 1, tables.durations.shape[1])
    arcs = [(ORIGIN, ORIGIN, 0, 0)][:0]
    _machine_arcs(arcs, events)
    _job_arcs(arcs, events, tables, sequence[:first], 0)
    _job_arcs(arcs, events, tables, sequence[last:], first + 1)
    _load_arcs(arcs, events, tables, by_cost, sequence[first:last], first)
    _passing_arcs(arcs, events, tables, sequence[first:last], first)
    _finish_arcs(arcs, events)
    return np.array(arcs)


@subkernel
def _machine_arcs(arcs: Arcs, events: Events) -> None:
    """A machine starts a job when it has ended the one before."""
    places, machines = events.starts.shape
    for place in range(places):
        for machine in range(machines):
            before = events.ends[place - 1, machine] if place else ORIGIN
            arcs.append((before, events.starts[place, machine], 0, UNLIMITED))


@subkernel
def _job_arcs(arcs: Arcs, events: Events, tables: Tables, jobs: Ints, first: int) -> None:
    """For jobs at the places from `first` on. Each starts on a machine when it has left the one
    before, pays for each tick below its duration, and never takes less than its limit."""
    durations, limits, costs = tables
    for offset, job in enumerate(jobs):
        starts = events.starts[first + offset]
        ends = events.ends[first + offset]
        for machine in range(len(starts)):
            start = starts[machine]
            end = ends[machine]
            duration = durations[job, machine]
            limit = limits[job, machine]
            if machine:
                arcs.append((ends[machine - 1], start, 0, UNLIMITED))
            if limit and costs[job, machine]:
                arcs.append((start, end, duration, costs[job, machine]))
            arcs.append((start, end, duration - limit, UNLIMITED))


@subkernel
def _load_arcs(
    arcs: Arcs, events: Events, tables: Tables, by_cost: Ints, jobs: Ints, place: int
) -> None:
    """Each machine works through the open `jobs` at `place`. The cheapest are compressed first."""
    durations, limits, costs = tables
    is_open = np.zeros(len(durations), np.bool_)
    for job in jobs:
        is_open[job] = True
    for machine in range(durations.shape[1]):
        start = events.starts[place, machine]
        end = events.ends[place, machine]
        load = price = 0
        for job in jobs:
            load += durations[job, machine]
        for job in by_cost[machine]:
            if is_open[job] and limits[job, machine]:
                if costs[job, machine] > price:
                    arcs.append((start, end, load, costs[job, machine] - price))
                load -= limits[job, machine]
                price = costs[job, machine]
        arcs.append((start, end, load, UNLIMITED))


@subkernel
def _passing_arcs(arcs: Arcs, events: Events, tables: Tables, jobs: Ints, place: int) -> None:
    """Whichever open job comes first or last, it takes at least the least time of any."""
    starts = events.starts[place]
    ends = events.ends[place]
    for machine in range(len(starts)):
        least = UNLIMITED
        for job in jobs:
            least = min(least, tables.durations[job, machine] - tables.limits[job, machine])
        if machine:
            arcs.append((ends[machine - 1], ends[machine], least, UNLIMITED))
        if machine + 1 < len(starts):
            arcs.append((starts[machine], starts[machine + 1], least, UNLIMITED))


@subkernel
def _finish_arcs(arcs: Arcs, events: Events) -> None:
    """The finish follows the last operation, and comes no later than the deadline."""
    arcs.append((events.ends[-1, -1], events.finish, 0, UNLIMITED))
    arcs.append((events.finish, ORIGIN, 0, UNLIMITED))
