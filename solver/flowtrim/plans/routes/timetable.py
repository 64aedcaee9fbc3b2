"""The earliest timetable of a list of routed operations, under all of a plant's rules.

The list has each operation after those that it waits for, and gives each machine its order. One
pass places them. Where an operation starts after a greatest wait is over, those before it in its
job are put off, and the pass goes back to the first of them. For that, and so that a search can
time a changed list from where it differs, the machines' state is saved every few places.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Ints
from flowtrim.plans.machine_time import first_moment, machine_time, next_stop, run_work
from flowtrim.plans.routes.plant import HOLD, Holds, Plant
from flowtrim.plans.routes.resources import resources_free, take_resources
from flowtrim.plans.terms import (
    changeover_between,
    compression_cost,
    is_changed,
    is_out_of_turn,
)
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import END, GRACE, NEW, NO_LIMIT, START

TIMED = np.dtype(
    [
        ("way", np.uint32),
        ("place", np.int32),
        # Its working time. It may take up to `longest` where that lets it start sooner.
        ("length", np.int64),
        ("longest", np.int64),
        # What its job's next operation has put its end off to.
        ("earliest_end", np.int64),
        ("start", np.int64),
        ("end", np.int64),
        # What its machine and compression cost; and all its cost, infinite if it breaks a rule.
        ("own_cost", np.float64),
        ("cost", np.float64),
        ("changeover", np.uint32),
    ],
    align=True,
)
_LEAST_SPACING = 8
"""Places between two saved states. Fewer mean more copying, and more mean more timing."""


class Timing(NamedTuple):
    """A list and its timetable."""

    order: NDArray[np.uint32]
    """The operation at each place."""
    timed: NDArray[Any]
    """A `TIMED` record for each operation."""
    holds: Holds
    """After the last one placed."""
    saved: Holds
    shift: int
    """Row k of `saved` has the holds before the place `k << shift`."""
    effort: Ints
    """One number: how many more places may be timed again for greatest waits."""
    missed_price: float
    """What is charged for each tick by which a deadline or a latest start is missed."""


def empty_timing(plant: Plant, missed_price: float = 0.0) -> Timing:
    count = len(plant.routing.steps)
    rows = len(plant.opening)
    shift = max(_LEAST_SPACING, rows // 3).bit_length() - 1
    saved = np.empty(((count >> shift) + 1, rows), HOLD)
    saved[0] = plant.opening
    return Timing(
        order=np.zeros(count, np.uint32),
        timed=np.zeros(count, TIMED),
        holds=plant.opening.copy(),
        saved=saved,
        shift=shift,
        effort=np.zeros(1, np.int64),
        missed_price=float(missed_price),
    )


@kernel
def time_list(
    plant: Plant, timing: Timing, ways: Ints, lengths: Ints, longest: Ints, effort: int
) -> None:
    """Overwrites the timing with that of a list.

    Args:
        plant: the shop.
        timing: any of this shop.
        ways: the list.
        lengths, longest: for each way of the shop, as in `TIMED`.
        effort: as in `Timing`.
    """
    for place, way in enumerate(ways):
        put_in_list(plant, timing, place, way, lengths[way])
        timing.timed[timing.order[place]].longest = longest[way]
    time_again(plant, timing, effort)


@kernel
def time_again(plant: Plant, timing: Timing, effort: int) -> float:
    """Time the whole list as it stands. Returns its cost."""
    for timed in timing.timed:
        timed.earliest_end = -NO_LIMIT
        timed.cost = 0.0
    timing.effort[0] = effort
    go_back(timing, 0)
    cost = 0.0
    for place in range(len(timing.order)):
        cost += time_through(plant, timing, place)
    return np.inf if np.isnan(cost) else cost


@inlined
def put_in_list(plant: Plant, timing: Timing, place: int, way: int, length: int) -> None:
    """Overwrites a place of the list with an operation that is not timed yet."""
    number = plant.routing.operation_of[way]
    timed = timing.timed[number]
    timing.order[place] = number
    timed.place = place
    timed.earliest_end = -NO_LIMIT
    timed.cost = 0.0
    set_way(plant, timed, way, length)


@inlined
def set_way(plant: Plant, timed: Any, way: int, length: int) -> None:
    timed.way = way
    timed.length = timed.longest = length
    terms = plant.terms[way]
    taken = plant.durations[way] - length
    timed.own_cost = terms.cost + (compression_cost(plant.rules, terms, taken) if taken else 0.0)


@inlined
def go_back(timing: Timing, place: int) -> int:
    """Take up the last state that was saved by this place. Returns the place to go on from."""
    for row in range(len(timing.holds)):
        timing.holds[row] = timing.saved[place >> timing.shift, row]
    return place >> timing.shift << timing.shift


@inlined
def save(timing: Timing, place: int) -> None:
    for row in range(len(timing.holds)):
        timing.saved[place >> timing.shift, row] = timing.holds[row]


@inlined
def last_end(plant: Plant, timing: Timing) -> int:
    """Of the operations placed so far."""
    end = 0
    for hold in timing.holds[: len(plant.rules.ready)]:
        if hold.last < len(plant.durations):
            end = max(end, hold.free)
    return end


@inlined
def is_saved_place(timing: Timing, place: int) -> bool:
    return place >> timing.shift << timing.shift == place


@inlined
def time_through(plant: Plant, timing: Timing, last: int) -> float:
    """Time the next place, `last`, and any that it puts off. Returns the cost added."""
    place = last
    added = 0.0
    while place <= last:
        timed = timing.timed[timing.order[place]]
        added -= timed.cost
        place = place_next(plant, timing, place)
        added += timed.cost
    return added


@inlined
def place_next(plant: Plant, timing: Timing, place: int) -> int:
    """Time the operation at this place. Returns the place to go on from."""
    if is_saved_place(timing, place):
        save(timing, place)
    number = timing.order[place]
    timed = timing.timed[number]
    way = plant.ways[timed.way]
    hold = timing.holds[way.machine]
    _set_times(plant, timing, number)
    timed.cost = timed.own_cost + plant.rules.changeover_costs[timed.changeover]
    timed.cost += max(timed.end - way.due, 0) * way.tardiness_cost
    earlier = hold.last
    hold.free = timed.end
    hold.last = timed.way
    if not way.has_other_rules:
        return place + 1
    timed.cost += _other_costs(plant, timing, number, earlier)
    if way.max_wait == NO_LIMIT or timed.start - timing.timed[number - 1].end <= way.max_wait:
        return place + 1
    if timing.effort[0] <= 0 or timed.start > plant.horizon:
        timed.cost = np.inf
        return place + 1
    back = go_back(timing, _put_off(plant, timing, number))
    timing.effort[0] -= place - back + 1
    return back


@inlined
def arrival_of(plant: Plant, timing: Timing, number: int) -> int:
    """The earliest start that an operation's job and links allow."""
    step = plant.routing.steps[number]
    way = plant.ways[step.first_way]
    arrival = _job_arrival(timing, number, way)
    for link in range(step.first_link, step.last_link):
        arrival = max(arrival, timing.timed[plant.routing.links[link]].end)
    return arrival


@inlined
def _job_arrival(timing: Timing, number: int, way: Any) -> int:
    before = timing.timed[number - 1]  # For a job's first, its wait makes this count for nothing.
    arrival = max(way.release, before.end + way.wait)
    return int(max(arrival, before.start) if way.overlaps else arrival)


@inlined
def _set_times(plant: Plant, timing: Timing, number: int) -> None:
    """Overwrites an operation's changeover, start and end, and takes its resources."""
    timed = timing.timed[number]
    way = plant.ways[timed.way]
    hold = timing.holds[way.machine]
    timed.changeover = changeover_between(plant.ways[hold.last], way)
    arrival = _job_arrival(timing, number, way)
    if way.has_links_or_needs:
        arrival = arrival_of(plant, timing, number)
        if timed.length:
            arrival = max(arrival, resources_free(plant, timing.holds, number))
    timed.start = max(hold.free + plant.rules.changeover_times[timed.changeover], arrival)
    timed.end = timed.start + timed.length
    earliest_end = timing.timed[number - 1].end if way.overlaps else -NO_LIMIT
    earliest_end = max(earliest_end, timed.earliest_end)
    if (timed.end >= hold.stops_at) | (timed.end < earliest_end):
        _set_span(plant, timed, hold.free, arrival, earliest_end)
        hold.stops_at = NO_LIMIT
        if len(plant.rules.stops):
            hold.stops_at = plant.rules.stops[next_stop(plant.rules, way.machine, timed.end), START]
    if way.has_links_or_needs and timed.length:
        take_resources(plant, timing.holds, number, timed.start, timed.end)


@inlined
def _other_costs(plant: Plant, timing: Timing, number: int, earlier: int) -> float:
    """For limits that are missed, and for a change. `earlier` was the machine's last."""
    rules = plant.rules
    step = plant.routing.steps[number]
    timed = timing.timed[number]
    terms = plant.terms[timed.way]
    dates = rules.jobs[step.job]
    if is_out_of_turn(plant.terms[earlier], terms):
        return np.inf
    cost = 0.0
    hold = timing.holds[plant.ways[timed.way].machine]
    if is_changed(hold.old_place, terms):
        cost += rules.change_cost
    if terms.old_place != NEW:
        hold.old_place = terms.old_place
    if step.is_first:
        cost += max(timed.start - dates.latest_start, 0) * timing.missed_price
    if step.is_last:
        cost += max(timed.end - dates.deadline, 0) * timing.missed_price
        cost += max(timed.end - dates.soft_deadline, 0) * float(dates.shortfall_cost)
    return cost


@inlined
def _set_span(plant: Plant, timed: Any, free: int, arrival: int, earliest_end: int) -> None:
    """Overwrites an operation's start and end, on a machine that is `free` from then."""
    rules = plant.rules
    machine = plant.routing.machine_of[timed.way]
    changeover = rules.changeover_times[timed.changeover]
    start, end = run_work(rules, machine, free, changeover, arrival, timed.length)
    if end < earliest_end:
        if len(rules.stops):
            arrival = _start_for_end(plant, machine, earliest_end, timed.length)
            start, end = run_work(rules, machine, start, 0, arrival, timed.length)
        else:
            start = max(start, earliest_end - timed.longest)
            end = earliest_end
    if len(rules.stops) and end - start > timed.length:
        # Work that a stop interrupts after no more than a rounding starts when that stop ends.
        stop = next_stop(rules, machine, start)
        if start >= rules.stops[stop, START] - 2 * rules.stops[stop, GRACE]:
            start = rules.stops[stop, END]
    timed.start = start
    timed.end = end


@inlined
def _start_for_end(plant: Plant, machine: int, end: int, length: int) -> int:
    """The first moment from which so much work is not done before `end`."""
    if length == 0:
        return end
    reading = machine_time(plant.rules, machine, end)
    if (
        first_moment(plant.rules, machine, reading) < end
    ):  # Some work must be left for after a stop.
        reading += 1
    return first_moment(plant.rules, machine, reading - length)


@inlined
def _put_off(plant: Plant, timing: Timing, number: int) -> int:
    """Put off the operations before this one, to keep their greatest waits. Returns the place of
    the first of them."""
    start = timing.timed[number].start
    while not plant.routing.steps[number].is_first:
        before = timing.timed[number - 1]
        soonest = start - plant.terms[before.way].max_wait
        if soonest <= before.end:
            break
        before.earliest_end = soonest
        start = max(before.start, soonest - before.longest)
        number -= 1
    return int(timing.timed[number].place)
