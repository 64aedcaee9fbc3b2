"""One sequence's rules as the arcs of a network, with one function for each family of them.

A node is an event. An arc (tail, head, length, capacity) asks that its head come at least `length`
after its tail, and charges `capacity` for each tick by which it comes sooner. A rule that must
hold has an unlimited capacity. An arc may lead backwards, and its length may be negative.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.runtime.compiling import kernel
from flowtrim.sequence.simplex import UNLIMITED

Arcs = list[tuple[int, int, int, int]]

ORIGIN = 0


class OpenPlaces(NamedTuple):
    """Places `first` to `last` (exclusive) of a sequence, whose jobs are in no order yet."""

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
    starts = np.arange(1, 2 * places * machines, 2).reshape(places, machines)
    return Events(starts, starts + 1, 2 * places * machines + 1)


@kernel
def build_arcs(
    durations: Ints, limits: Ints, costs: Ints, sequence: Ints, unordered: OpenPlaces
) -> Ints:
    """All arcs, one to a row. The last is the deadline's, whose length is set when solving."""
    events = number_events(len(sequence), durations.shape[1])
    arcs = [(ORIGIN, ORIGIN, 0, 0)][:0]  # Empty, with a type that numba can see.
    _machine_arcs(arcs, events)
    _route_arcs(arcs, events, unordered)
    _operation_arcs(arcs, events, durations, limits, costs, sequence)
    _open_place_arcs(arcs, events, durations, limits, sequence, unordered)
    _finish_arcs(arcs, events)
    return np.array(arcs)


@kernel
def _machine_arcs(arcs: Arcs, events: Events) -> None:
    """A machine starts a job when it has ended the one before."""
    places, machines = events.starts.shape
    for place in range(places):
        for machine in range(machines):
            before = events.ends[place - 1, machine] if place else ORIGIN
            arcs.append((before, events.starts[place, machine], 0, UNLIMITED))


@kernel
def _route_arcs(arcs: Arcs, events: Events, unordered: OpenPlaces) -> None:
    """A job starts on a machine when it has left the one before. Open places are exempt."""
    places, machines = events.starts.shape
    for place in range(places):
        if not unordered.first <= place < unordered.last:
            for machine in range(1, machines):
                left, start = events.ends[place, machine - 1], events.starts[place, machine]
                arcs.append((left, start, 0, UNLIMITED))


@kernel
def _operation_arcs(
    arcs: Arcs, events: Events, durations: Ints, limits: Ints, costs: Ints, sequence: Ints
) -> None:
    """An operation pays for each tick below its duration, and never takes less than its limit."""
    for place, job in enumerate(sequence):
        for machine in range(durations.shape[1]):
            start, end = events.starts[place, machine], events.ends[place, machine]
            duration, limit = durations[job, machine], limits[job, machine]
            if limit and costs[job, machine]:
                arcs.append((start, end, duration, costs[job, machine]))
            arcs.append((start, end, duration - limit, UNLIMITED))


@kernel
def _open_place_arcs(
    arcs: Arcs, events: Events, durations: Ints, limits: Ints, sequence: Ints, unordered: OpenPlaces
) -> None:
    """Whichever open job comes first or last, it takes at least the least time of any."""
    first, last = unordered
    if first == last:
        return
    starts, ends = events.starts[first], events.ends[last - 1]
    for machine in range(len(starts)):
        least = UNLIMITED
        for job in sequence[first:last]:
            least = min(least, durations[job, machine] - limits[job, machine])
        if machine:
            arcs.append((ends[machine - 1], ends[machine], least, UNLIMITED))
        if machine + 1 < len(starts):
            arcs.append((starts[machine], starts[machine + 1], least, UNLIMITED))


@kernel
def _finish_arcs(arcs: Arcs, events: Events) -> None:
    """The finish follows the last operation, and comes no later than the deadline."""
    arcs.append((events.ends[-1, -1], events.finish, 0, UNLIMITED))
    arcs.append((events.finish, ORIGIN, 0, UNLIMITED))
