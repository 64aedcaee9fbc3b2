"""A list's timetable, kept so that a change within a stretch of it can be priced quickly.

A change is priced by timing the list from the first place that it touches. That stops as soon as
the shop is back where it was, or as soon as the delays that are still on their way are likely to
cost too much. At the end of the stretch, their prices stand in for the rest of the list.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import (
    Timing,
    go_back,
    is_saved_place,
    last_end,
    place_next,
    save,
)
from flowtrim.runtime.compiling import inlined
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.solvers.routes.searches.delays import Delays

FIRST, LAST = range(2)
_EFFORT = 4
"""How often each place of a stretch may be timed again, before a change counts as unworkable."""
_DOUBT = 0.15
"""The share by which the price of a delay may be wrong, in a change's favour."""


class Stretch(NamedTuple):
    """Operations move among the places `first` to `last_free`, and are timed up to `last`. Both
    are exclusive, and the last is the end of the list or a place with a saved state."""

    first: int
    last_free: int
    last: int
    reach: int
    """The most operations of its machine that one passes in a move."""


class Record(NamedTuple):
    kept: Timing
    trial: Timing
    """Equal to the kept one, but for the change that is being tried."""
    delays: Delays
    stretch: Stretch
    finish_price: float
    idle_price: float
    """What a tick in the last end costs; and one of any machine, after the stretch, at least."""
    touched: Ints
    """The `FIRST` and `LAST` (exclusive) place at which the two timings may differ."""
    finishes: Ints
    """The last end, of the kept list and of the trial."""


class _Difference(NamedTuple):
    """Between the trial's machines and resources and the kept ones, at one place."""

    is_none: bool
    cost: float
    size: float
    """What its delays cost, less what its gains save; and the two added up."""
    ticks: int
    """The machines' delays in all."""


@inlined
def touch(record: Record, place: int) -> None:
    record.touched[FIRST] = min(record.touched[FIRST], place)
    record.touched[LAST] = max(record.touched[LAST], place + 1)


@inlined
def retime(plant: Plant, record: Record, allowed: float) -> float:
    """What the change to the trial adds; or infinity, once it seems to add more than `allowed`.

    Afterwards the caller must `settle` it.
    """
    trial = record.trial
    last = record.stretch.last
    unseen = record.touched[FIRST]
    rearranged = record.touched[LAST]
    trial.effort[0] = _EFFORT * (last - record.stretch.first)
    record.finishes[1] = record.finishes[0]
    place = record.touched[FIRST] = go_back(trial, unseen)
    added = 0.0
    # The delays that are on their way to some job's next operation: their price, and their ticks.
    pending = 0.0
    on_the_way = 0
    while place < last:
        if is_saved_place(trial, place) and place >= max(unseen, rearranged):
            record.touched[LAST] = place
            difference = _difference(plant, record, place)
            if difference.is_none and on_the_way == 0:
                return added
            doubt = _DOUBT * (difference.size + abs(pending))
            if added + pending + difference.cost - doubt > allowed:
                return np.inf
        number = trial.order[place]
        timed = trial.timed[number]
        way = plant.ways[timed.way]
        if place >= unseen:
            unseen = place + 1
            if way.has_links_or_needs | way.has_other_rules:
                if not _prepare(plant, record, number):
                    record.touched[LAST] = max(unseen, rearranged)
                    return np.inf
                price, ticks = _linked_delays(plant, record, number)
                pending -= price
                on_the_way -= ticks
            delay = 0 if way.is_first else _delay(record, number - 1)
            pending -= record.delays.of_jobs[number - 1] * delay
            on_the_way -= delay
        end = timed.end
        added -= timed.cost
        place = place_next(plant, trial, place)
        added += timed.cost
        pending += record.delays.of_jobs[number] * (timed.end - end)
        on_the_way += (timed.end - end) * way.readers
        if way.has_other_rules:
            record.touched[FIRST] = min(record.touched[FIRST], place)
            if added == np.inf:
                break
    record.touched[LAST] = max(unseen, rearranged)
    if added == np.inf:
        return added
    if last == len(trial.order):
        record.finishes[1] = last_end(plant, trial)
        return float(added + record.finish_price * (record.finishes[1] - record.finishes[0]))
    difference = _difference(plant, record, last)
    save(trial, last)
    record.touched[LAST] = last + 1
    return float(added + pending + difference.cost + record.idle_price * difference.ticks)


@inlined
def settle(record: Record, keeps: bool) -> None:
    """Keep the change, or else take it back."""
    source, target = (record.trial, record.kept) if keeps else (record.kept, record.trial)
    copy_places(source, target, record.touched[FIRST], record.touched[LAST])
    if keeps:
        record.finishes[0] = record.finishes[1]
    record.touched[FIRST] = NO_LIMIT
    record.touched[LAST] = 0


@inlined
def copy_places(source: Timing, target: Timing, first: int, last: int) -> None:
    """With the states that were saved after the first of them."""
    for place in range(first, last):
        number = target.order[place] = source.order[place]
        target.timed[number] = source.timed[number]
    for state in range((first >> source.shift) + 1, ((last - 1) >> source.shift) + 1):
        for row in range(len(source.holds)):
            target.saved[state, row] = source.saved[state, row]


@inlined
def _linked_delays(plant: Plant, record: Record, number: int) -> tuple[float, int]:
    """The price and the ticks of the delays that reach an operation by its links."""
    step = plant.routing.steps[number]
    price = 0.0
    ticks = 0
    for link in range(step.first_link, step.last_link):
        awaited = plant.routing.links[link]
        readers = plant.ways[record.trial.timed[awaited].way].readers
        price += record.delays.of_jobs[awaited] * _delay(record, awaited) / readers
        ticks += _delay(record, awaited)
    return price, ticks


@inlined
def _delay(record: Record, number: int) -> int:
    return int(record.trial.timed[number].end - record.kept.timed[number].end)


@inlined
def _prepare(plant: Plant, record: Record, number: int) -> bool:
    """Forget what the operation was put off for. False if it comes before a job that it awaits."""
    step = plant.routing.steps[number]
    timed = record.trial.timed
    max_wait = plant.terms[timed[number].way].max_wait
    if max_wait < NO_LIMIT:
        is_beyond = timed[number + 1].place >= record.stretch.last
        timed[number].earliest_end = timed[number + 1].start - max_wait if is_beyond else -NO_LIMIT
    for link in range(step.first_link, step.last_link):
        if timed[plant.routing.links[link]].place > timed[number].place:
            return False
    return True


@inlined
def _difference(plant: Plant, record: Record, place: int) -> _Difference:
    state = place >> record.kept.shift
    is_none = True
    cost = size = 0.0
    ticks = 0
    saved = record.kept.saved[state]
    prices = record.delays.of_holds[state]
    for row in range(len(saved)):
        hold = record.trial.holds[row]
        before = saved[row]
        # A part of a resource that was never used has been free for ever.
        delay = max(hold.free, 0) - max(before.free, 0)
        cost += prices[row] * delay
        size += prices[row] * abs(delay)
        ticks += delay
        is_none &= (hold.free == before.free) & (hold.amount == before.amount)
        is_none &= (hold.last == before.last) & (hold.old_place == before.old_place)
    return _Difference(is_none, cost, size, ticks)
