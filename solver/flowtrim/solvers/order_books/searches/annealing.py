"""Simulated annealing on a stretch of an order book's sequence and its compressions together.

A move is priced by placing the jobs from the first one that it changes. The threshold for
accepting it is drawn beforehand, so that the pass can stop as soon as the outcome is known.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.order_books.timetable import NO_JOB, compression_cost, place_job, tardiness_cost
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import Rules

_SWAP_SHARE = 0.25
_BLOCK_SHARE = 0.25
"""Of the moves that change the sequence; the rest shift one job."""
_FAMILY_SHARE = 0.1
"""With changeovers, this share moves whole runs of one family's jobs, however long."""
_LONGEST_BLOCK = 12
"""Longer blocks are seldom accepted."""
_TRANSFER_SHARE = 0.4
"""Of the moves that change a time: these give it to another operation, so that few jobs move."""
_END_SHARE = 0.5
"""Of the new times: these are the shortest or the longest, as most are in a cheapest plan."""


class Stretch(NamedTuple):
    """The places `first` to `last` (exclusive), of which those from `first_free` to `last_free`
    may change their order."""

    first: int
    first_free: int
    last_free: int
    last: int


class Charges(NamedTuple):
    """What stands in for the deadlines, and for the jobs after the stretch.

    Entry k is for the time at which machine k is free after the stretch, the last for the latest.
    """

    targets: Ints
    if_later: Floats
    if_earlier: Floats
    """What each tick after a target costs, and each tick before it saves."""
    missed_deadline: float
    """What each tick after a job's own deadline costs."""


class Times(NamedTuple):
    """Jobs x machines. To fix the times, give one table as both `shortest` and `longest`."""

    shortest: Ints
    longest: Ints
    durations: Ints
    limits: Ints


class _Record(NamedTuple):
    """Row k is the state after the first k jobs of the stretch."""

    free: Ints
    last: Ints
    spent: Floats
    """On all but compression. One more entry adds the charges."""


@kernel
def anneal(
    rules: Rules,
    times: Times,
    sequence: Ints,
    stretch: Stretch,
    charges: Charges,
    temperatures: Floats,
    moves_each: int,
    time_share: float,
    seed: int,
) -> float:
    """Make so many moves at each temperature, of which `time_share` change a time.

    Overwrites the sequence and `times.shortest`. Returns what the stretch then costs.
    """
    np.random.seed(seed)
    jobs, machines = sequence[stretch.first : stretch.last], len(rules.ready)
    rows = (len(jobs) + 1, machines)
    record = _Record(np.zeros(rows, np.int64), np.zeros(rows, np.int64), np.zeros(len(jobs) + 2))
    work = np.zeros((3, machines), np.int64)
    record.free[0], record.last[0] = rules.ready, NO_JOB
    for job in sequence[: stretch.first]:
        place_job(
            rules, job, times.shortest, times.longest, record.free[0], record.last[0], work[2]
        )
    _rewrite(rules, times, jobs, charges, record, work, 0, len(jobs))
    free_places = stretch.first_free - stretch.first, stretch.last_free - stretch.first
    for temperature in temperatures:
        _moves(
            rules,
            times,
            jobs,
            charges,
            record,
            work,
            free_places,
            temperature,
            moves_each,
            time_share,
        )
    cost = record.spent[-1]
    for job in jobs:
        for machine in range(machines):
            taken = times.durations[job, machine] - times.shortest[job, machine]
            cost += compression_cost(rules, job, machine, taken)
    return float(cost)


@inlined
def _moves(
    rules: Rules,
    times: Times,
    jobs: Ints,
    charges: Charges,
    record: _Record,
    work: Ints,
    free_places: tuple[int, int],
    temperature: float,
    count: int,
    time_share: float,
) -> None:
    low, high = free_places
    for _ in range(count):
        allowed = temperature * np.random.standard_exponential()
        if np.random.random() < time_share:
            _try_times(rules, times, jobs, charges, record, work, allowed)
        else:
            _try_order(rules, times, jobs, charges, record, work, allowed, low, high)


@inlined
def _try_order(
    rules: Rules,
    times: Times,
    jobs: Ints,
    charges: Charges,
    record: _Record,
    work: Ints,
    allowed: float,
    low: int,
    high: int,
) -> None:
    """Swap two jobs, or let two neighbouring blocks change places."""
    kind = np.random.random()
    size = 1 if kind >= _BLOCK_SHARE else 1 + _short(min(_LONGEST_BLOCK, high - low - 1))
    size = min(size, high - low - 1)
    distance = _short(high - low - size)
    first = low + _below(high - low - size - distance + 1)
    last = first + size + distance
    turn = size if np.random.random() < 0.5 else distance
    swap = kind > 1 - _SWAP_SHARE
    if len(rules.changeover_times) > 1 and np.random.random() < _FAMILY_SHARE:
        middle = _run_start(rules, jobs, low + _below(high - low), low)
        first = _run_start(rules, jobs, max(middle - _short(high - low), low), low)
        last = _run_start(rules, jobs, min(middle + _short(high - low), high), middle)
        if not first < middle < last:
            return
        turn, swap = middle - first, False
    _reorder(jobs, first, last, turn, swap)
    change = _change(rules, times, jobs, charges, record, work, first, last, allowed)
    if change > allowed:
        _reorder(jobs, first, last, last - first - turn, swap)
        return
    _rewrite(rules, times, jobs, charges, record, work, first, last)


@inlined
def _try_times(
    rules: Rules,
    times: Times,
    jobs: Ints,
    charges: Charges,
    record: _Record,
    work: Ints,
    allowed: float,
) -> None:
    """Give one operation a new time, and perhaps the difference to another nearby."""
    place, machine = _below(len(jobs)), _below(len(rules.ready))
    job, draw = jobs[place], np.random.random()
    longest, limit = times.durations[job, machine], times.limits[job, machine]
    taken = _below(limit + 1) if draw > _END_SHARE else limit * (draw < _END_SHARE / 2)
    operation = rules.operations[job, machine]
    if operation.last_mode:
        mode = operation.first_mode + _below(operation.last_mode - operation.first_mode)
        taken = rules.modes[mode].compression
    gained = longest - taken - times.shortest[job, machine]
    if gained == 0:
        return
    other_place, other_machine, given = place, machine, 0
    if np.random.random() < _TRANSFER_SHARE:
        other_place = min(
            max(place + (2 * _below(2) - 1) * (_short(len(jobs)) - 1), 0), len(jobs) - 1
        )
        other_machine = machine if other_place != place else _below(len(rules.ready))
        other = jobs[other_place]
        used = times.durations[other, other_machine] - times.shortest[other, other_machine]
        given = min(max(gained, -used), times.limits[other, other_machine] - used)
        given = _nearest_mode(rules, other, other_machine, used + given) - used
        if given == 0 or (other_place, other_machine) == (place, machine):
            return
        if not operation.last_mode and abs(given) < abs(gained):
            gained = given
    change = _lengthen(rules, times, job, machine, gained)
    change += _lengthen(rules, times, jobs[other_place], other_machine, -given)
    first, last = min(place, other_place), max(place, other_place) + 1
    if gained < 0 or given or change <= allowed:
        change += _change(rules, times, jobs, charges, record, work, first, last, allowed - change)
    if change > allowed:
        times.shortest[job, machine] -= gained
        times.shortest[jobs[other_place], other_machine] += given
        return
    _rewrite(rules, times, jobs, charges, record, work, first, last)


@inlined
def _nearest_mode(rules: Rules, job: int, machine: int, compression: int) -> int:
    """What the mode nearest to this compression takes off. Without modes, the compression."""
    operation = rules.operations[job, machine]
    nearest = 0 if operation.last_mode else compression
    for mode in range(operation.first_mode, operation.last_mode):
        if abs(rules.modes[mode].compression - compression) < abs(nearest - compression):
            nearest = rules.modes[mode].compression
    return nearest


@inlined
def _lengthen(rules: Rules, times: Times, job: int, machine: int, ticks: int) -> float:
    """Returns by how much its compression's cost changes."""
    taken = times.durations[job, machine] - times.shortest[job, machine]
    times.shortest[job, machine] += ticks
    return compression_cost(rules, job, machine, taken - ticks) - compression_cost(
        rules, job, machine, taken
    )


@inlined
def _change(
    rules: Rules,
    times: Times,
    jobs: Ints,
    charges: Charges,
    record: _Record,
    work: Ints,
    first: int,
    last: int,
    allowed: float,
) -> float:
    """What a change at places `first` to `last` adds; or anything above `allowed`, if it is so."""
    free, previous, starts = work[0], work[1], work[2]
    for machine in range(len(free)):
        free[machine], previous[machine] = record.free[first, machine], record.last[first, machine]
    spent = record.spent[first]
    for place in range(first, len(jobs)):
        spent += _job_cost(rules, times, jobs[place], charges, free, previous, starts)
        if place + 1 >= last:
            same = no_earlier = True
            for machine in range(len(free)):
                alike = previous[machine] == record.last[place + 1, machine]
                same &= alike & (free[machine] == record.free[place + 1, machine])
                no_earlier &= alike & (free[machine] >= record.free[place + 1, machine])
            # The jobs that follow cost the same, or no less.
            if same or (no_earlier and spent - record.spent[place + 1] > allowed):
                return float(spent - record.spent[place + 1])
    return float(spent + _charge(charges, free) - record.spent[-1])


@inlined
def _rewrite(
    rules: Rules,
    times: Times,
    jobs: Ints,
    charges: Charges,
    record: _Record,
    work: Ints,
    first: int,
    last: int,
) -> None:
    """Bring the record up to date after a change at places `first` to `last`."""
    free, previous, starts = work[0], work[1], work[2]
    for machine in range(len(free)):
        free[machine], previous[machine] = record.free[first, machine], record.last[first, machine]
    spent = record.spent[first]
    for place in range(first, len(jobs)):
        spent += _job_cost(rules, times, jobs[place], charges, free, previous, starts)
        same = place + 1 >= last and last < len(jobs)
        for machine in range(len(free)):
            same &= previous[machine] == record.last[place + 1, machine]
            same &= free[machine] == record.free[place + 1, machine]
            record.free[place + 1, machine], record.last[place + 1, machine] = (
                free[machine],
                previous[machine],
            )
        if same:
            added = spent - record.spent[place + 1]
            for later in range(place + 1, len(record.spent)):
                record.spent[later] += added
            return
        record.spent[place + 1] = spent
    record.spent[-1] = spent + _charge(charges, free)


@inlined
def _job_cost(
    rules: Rules, times: Times, job: int, charges: Charges, free: Ints, previous: Ints, starts: Ints
) -> float:
    end, cost = place_job(rules, job, times.shortest, times.longest, free, previous, starts)
    missed = max(end - rules.jobs[job].deadline, 0)
    return float(cost + tardiness_cost(rules, job, end) + missed * charges.missed_deadline)


@inlined
def _charge(charges: Charges, free: Ints) -> float:
    charge, latest = 0.0, 0
    for entry in range(len(free) + 1):
        time = free[entry] if entry < len(free) else latest
        latest, late = max(latest, time), time - charges.targets[entry]
        charge += late * (charges.if_later[entry] if late > 0 else charges.if_earlier[entry])
    return charge


@inlined
def _run_start(rules: Rules, jobs: Ints, place: int, low: int) -> int:
    """Where the jobs of one family that lead up to this place begin, from `low` on."""
    while low < place < len(jobs) and (
        rules.operations[jobs[place - 1], 0].family == rules.operations[jobs[place], 0].family
    ):
        place -= 1
    return place


@inlined
def _reorder(jobs: Ints, first: int, last: int, turn: int, swap: bool) -> None:
    """Swap the outer two of these places, or else move the first `turn` of them to the end."""
    if swap:
        jobs[first], jobs[last - 1] = jobs[last - 1], jobs[first]
        return
    for start, end in ((first, first + turn), (first + turn, last), (first, last)):
        for step in range((end - start) // 2):
            jobs[start + step], jobs[end - 1 - step] = jobs[end - 1 - step], jobs[start + step]


@inlined
def _below(count: int) -> int:
    return min(int(np.random.random() * count), count - 1)


@inlined
def _short(most: int) -> int:
    """From 1 to `most`, with the small far more likely."""
    draw = np.random.random()
    return 1 + min(int(draw * draw * most), most - 1)
