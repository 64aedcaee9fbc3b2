"""Simulated annealing on a stretch of an order book's sequence and its compressions together.

A move swaps two jobs, exchanges two neighbouring blocks, or gives an operation another time. A
worse plan is accepted with a chance that falls with the temperature (Kirkpatrick, Gelatt and Vecchi
1983). The most that a move may add is drawn before it is priced, so that pricing can stop early.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.terms import compression_cost
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import Rules
from flowtrim.search.draws import below, mostly_small
from flowtrim.solvers.order_books.searches.record import Record, retime, tie_cost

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


class Moves(NamedTuple):
    first_free: int
    last_free: int
    """The places of the stretch, the last one exclusive, whose jobs may change places."""
    per_temperature: int
    time_share: float
    """Of them, those that change a time."""


@kernel
def anneal(rules: Rules, record: Record, moves: Moves, temperatures: Floats, seed: int) -> float:
    """Overwrites the record, with its jobs and shortest times. Returns what the stretch costs."""
    np.random.seed(seed)
    for temperature in temperatures:
        _move_at(rules, record, moves, temperature)
    cost = record.spent[-1] + tie_cost(rules, record, 0, len(record.jobs))
    times = record.times
    for job in record.jobs:
        for machine in range(len(rules.ready)):
            taken = times.durations[job, machine] - times.shortest[job, machine]
            cost += compression_cost(rules, rules.operations[job, machine], taken)
    return float(cost)


@inlined
def _move_at(rules: Rules, record: Record, moves: Moves, temperature: float) -> None:
    for _ in range(moves.per_temperature):
        allowed = temperature * np.random.standard_exponential()
        if np.random.random() < moves.time_share:
            _try_times(rules, record, allowed)
        else:
            _try_places(rules, record, allowed, moves.first_free, moves.last_free)


@inlined
def _try_places(rules: Rules, record: Record, allowed: float, low: int, high: int) -> None:
    """Between places `low` and `high`, swap two jobs or two neighbouring blocks."""
    jobs = record.jobs
    places = high - low
    kind = np.random.random()
    size = 1
    if kind < _BLOCK_SHARE:
        size = min(1 + mostly_small(min(_LONGEST_BLOCK, places - 1)), places - 1)
    distance = mostly_small(places - size)
    first = low + below(places - size - distance + 1)
    last = first + size + distance
    first_block = size if np.random.random() < 0.5 else distance
    is_swap = kind > 1 - _SWAP_SHARE
    if len(rules.changeover_times) > 1 and np.random.random() < _FAMILY_SHARE:
        middle = _run_start(rules, jobs, low + below(places), low)
        first = _run_start(rules, jobs, max(middle - mostly_small(places), low), low)
        last = _run_start(rules, jobs, min(middle + mostly_small(places), high), middle)
        if not first < middle < last:
            return
        first_block = middle - first
        is_swap = False
    tied = tie_cost(rules, record, first, last)
    _rearrange(jobs[first:last], first_block, is_swap)
    if tied < np.inf:  # Otherwise frozen work is out of turn already.
        allowed -= tie_cost(rules, record, first, last) - tied
    if allowed == -np.inf or retime(rules, record, first, last, allowed, False) > allowed:
        _rearrange(jobs[first:last], last - first - first_block, is_swap)
    else:
        retime(rules, record, first, last, np.inf, True)


@inlined
def _try_times(rules: Rules, record: Record, allowed: float) -> None:
    """Give one operation a new time, and perhaps the difference to another nearby."""
    jobs = record.jobs
    times = record.times
    place = below(len(jobs))
    machine = below(len(rules.ready))
    job = jobs[place]
    time = times.durations[job, machine] - _draw_compression(rules, record, job, machine)
    longer = time - times.shortest[job, machine]
    if longer == 0:
        return
    other_place = place
    other_machine = machine
    shorter = 0
    if np.random.random() < _TRANSFER_SHARE:
        direction = 2 * below(2) - 1
        other_place = place + direction * (mostly_small(len(jobs)) - 1)
        other_place = min(max(other_place, 0), len(jobs) - 1)
        if other_place == place:
            other_machine = below(len(rules.ready))
        shorter = _nearest_change(rules, record, jobs[other_place], other_machine, longer)
        if shorter == 0 or (other_place, other_machine) == (place, machine):
            return
        if not rules.operations[job, machine].last_mode and abs(shorter) < abs(longer):
            longer = shorter
    added = _lengthen(rules, record, job, machine, longer)
    added += _lengthen(rules, record, jobs[other_place], other_machine, -shorter)
    first = min(place, other_place)
    last = max(place, other_place) + 1
    can_gain_time = longer < 0 or shorter != 0
    if can_gain_time or added <= allowed:
        added += retime(rules, record, first, last, allowed - added, False)
    if added > allowed:
        times.shortest[job, machine] -= longer
        times.shortest[jobs[other_place], other_machine] += shorter
    else:
        retime(rules, record, first, last, np.inf, True)


@inlined
def _draw_compression(rules: Rules, record: Record, job: int, machine: int) -> int:
    operation = rules.operations[job, machine]
    limit = record.times.limits[job, machine]
    draw = np.random.random()
    compression = 0
    if draw > _END_SHARE:
        compression = below(limit + 1)
    elif draw < _END_SHARE / 2:
        compression = limit
    if operation.last_mode:
        mode = operation.first_mode + below(operation.last_mode - operation.first_mode)
        compression = rules.modes[mode].compression
    return compression


@inlined
def _nearest_change(rules: Rules, record: Record, job: int, machine: int, wanted: int) -> int:
    """The further compression nearest to the one `wanted` that an operation can take."""
    operation = rules.operations[job, machine]
    times = record.times
    taken = times.durations[job, machine] - times.shortest[job, machine]
    target = min(max(taken + wanted, 0), times.limits[job, machine])
    nearest = 0 if operation.last_mode else target
    for mode in range(operation.first_mode, operation.last_mode):
        if abs(rules.modes[mode].compression - target) < abs(nearest - target):
            nearest = rules.modes[mode].compression
    return int(nearest - taken)


@inlined
def _lengthen(rules: Rules, record: Record, job: int, machine: int, ticks: int) -> float:
    """Returns by how much its compression's cost changes."""
    operation = rules.operations[job, machine]
    times = record.times
    taken = times.durations[job, machine] - times.shortest[job, machine]
    times.shortest[job, machine] += ticks
    before = compression_cost(rules, operation, taken)
    return compression_cost(rules, operation, taken - ticks) - before


@inlined
def _run_start(rules: Rules, jobs: Ints, place: int, low: int) -> int:
    """Where the jobs of one family that lead up to this place begin, from `low` on."""
    while low < place < len(jobs) and (
        rules.operations[jobs[place - 1], 0].family == rules.operations[jobs[place], 0].family
    ):
        place -= 1
    return place


@inlined
def _rearrange(jobs: Ints, first_block: int, is_swap: bool) -> None:
    """Swap the outer two of these jobs, or else move the first so many of them to the end."""
    if is_swap:
        jobs[0], jobs[-1] = jobs[-1], jobs[0]
        return
    for start, end in ((0, first_block), (first_block, len(jobs)), (0, len(jobs))):
        for step in range((end - start) // 2):
            jobs[start + step], jobs[end - 1 - step] = jobs[end - 1 - step], jobs[start + step]
