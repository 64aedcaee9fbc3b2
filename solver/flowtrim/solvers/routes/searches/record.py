"""A list's timetable, kept so that a change within a stretch of it can be priced quickly.

A change is priced by timing the list from the first place that it touches. That stops as soon as
the shop is back where it was, or as soon as the change is sure to cost too much.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import Timing, go_back, is_saved_place, place_next
from flowtrim.runtime.compiling import inlined
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.solvers.order_books.searches.record import Charges
from flowtrim.solvers.order_books.searches.stretches import Stretch
from flowtrim.solvers.routes.searches.job_order import last_end

FIRST, LAST = range(2)
_EFFORT = 4
"""How often each place of a stretch may be timed again, before a change counts as unworkable."""


class Record(NamedTuple):
    kept: Timing
    trial: Timing
    """Equal to the kept one, but for the change that is being tried."""
    stretch: Stretch
    charges: Charges
    touched: Ints
    """The `FIRST` and `LAST` (exclusive) place at which the two may differ."""
    charged: Floats
    """What the charges come to: for the kept list, and for the trial."""


@inlined
def touch(record: Record, place: int) -> None:
    record.touched[FIRST] = min(record.touched[FIRST], place)
    record.touched[LAST] = max(record.touched[LAST], place + 1)


@inlined
def retime(plant: Plant, record: Record, allowed: float) -> float:
    """What the change to the trial adds. If that is above `allowed`, no more than that is sure.

    Afterwards the caller must `settle` it.
    """
    trial, kept, last = record.trial, record.kept, record.stretch.last
    unseen, rearranged = record.touched[FIRST], record.touched[LAST]
    # Until these places, something waits for an operation that has moved; or has moved forward.
    changed_until = earlier_until = rearranged
    trial.effort[0] = _EFFORT * (last - record.stretch.first)
    record.charged[1] = record.charged[0]
    place = record.touched[FIRST] = go_back(trial, unseen)
    added = 0.0
    while place < last and added < np.inf:
        if place >= max(unseen, earlier_until) and is_saved_place(trial, place):
            is_same, is_no_earlier = _compare(plant, record, place)
            if (is_same and place >= changed_until) or (is_no_earlier and added > allowed):
                record.touched[LAST] = place
                return added
        number = trial.order[place]
        timed, before = trial.timed[number], kept.timed[number]
        if place >= unseen:
            unseen = place + 1
            if not _prepare(plant, record, number):
                added = np.inf
        added -= timed.cost
        place = place_next(plant, trial, place)
        added += timed.cost
        record.touched[FIRST] = min(record.touched[FIRST], place)
        if timed.end != before.end or timed.start != before.start:
            reader = _last_reader(plant, trial, number)
            changed_until = max(changed_until, reader + 1)
            if timed.end < before.end:
                earlier_until = max(earlier_until, reader + 1)
    record.touched[LAST] = max(unseen, rearranged)
    record.charged[1] = charge(plant, trial, record.charges)
    return float(added + record.charged[1] - record.charged[0])


@inlined
def settle(record: Record, keeps: bool) -> None:
    """Keep the change, or else take it back."""
    source, target = (record.trial, record.kept) if keeps else (record.kept, record.trial)
    first, last = record.touched[FIRST], record.touched[LAST]
    for place in range(first, last):
        number = target.order[place] = source.order[place]
        target.timed[number] = source.timed[number]
    for state in range((first >> source.shift) + 1, ((last - 1) >> source.shift) + 1):
        for row in range(len(source.holds)):
            target.saved[state, row] = source.saved[state, row]
    if keeps:
        record.charged[0] = record.charged[1]
    record.touched[FIRST] = NO_LIMIT
    record.touched[LAST] = 0


@inlined
def charge(plant: Plant, timing: Timing, charges: Charges) -> float:
    """For the state in which the timing has left the machines."""
    machines = len(plant.rules.ready)
    total = 0.0
    for entry in range(machines + 1):
        time = timing.holds[entry].free if entry < machines else last_end(plant, timing)
        late = time - charges.targets[entry]
        total += late * (charges.if_later[entry] if late > 0 else charges.if_earlier[entry])
    return total


@inlined
def _prepare(plant: Plant, record: Record, number: int) -> bool:
    """Forget what the operation was put off for. False if it comes before a job that it awaits."""
    step, timed = plant.routing.steps[number], record.trial.timed
    max_wait = plant.terms[timed[number].way].max_wait
    if max_wait < NO_LIMIT:
        is_beyond = timed[number + 1].place >= record.stretch.last
        timed[number].earliest_end = timed[number + 1].start - max_wait if is_beyond else -NO_LIMIT
    for link in range(step.first_link, step.last_link):
        if timed[plant.routing.links[link]].place > timed[number].place:
            return False
    return True


@inlined
def _last_reader(plant: Plant, timing: Timing, number: int) -> int:
    """The last place whose operation waits for this one, machines aside."""
    routing, job = plant.routing, plant.routing.steps[number].job
    if not routing.steps[number].is_last:
        return int(timing.timed[number + 1].place)
    place = 0
    for link in range(routing.first_followers[job], routing.first_followers[job + 1]):
        place = max(place, timing.timed[routing.followers[link]].place)
    return place


@inlined
def _compare(plant: Plant, record: Record, place: int) -> tuple[bool, bool]:
    """Whether the trial's machines and resources are as they were here, and whether no earlier."""
    is_same = True
    for row, hold in enumerate(record.trial.holds):
        before = record.kept.saved[place >> record.kept.shift, row]
        if hold.free < before.free or hold.old_place != before.old_place:
            return False, False
        if plant.terms[hold.last].family != plant.terms[before.last].family:
            return False, False
        is_same &= (hold.free == before.free) & (hold.amount == before.amount)
    return is_same, True
