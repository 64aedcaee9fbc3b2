"""Short makespans for an order book with known times: insertion, and iterated greedy.

This is `search/insertion.py` under the rules of an order book. Taillard's acceleration still holds,
if each machine's tail also remembers which job needs it next. Due times and deadlines play no part.

`times` is jobs x machines. The first `fixed` places of a sequence are never touched.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.order_books.timetable import NO_JOB, changeover, place_job, place_job_late
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import NO_LIMIT, Rules
from flowtrim.search.insertion import move, shuffled

_SLICE = 2_000_000
"""Operations placed between two looks at the clock: some 20 ms."""


class _Ends(NamedTuple):
    """Row k of the first two is for the first k jobs; of the others, for the last k."""

    free: Ints
    last: Ints
    needed: Ints
    """When each machine is needed, as minus the time from then to the finish."""
    following: Ints
    released: Ints
    """The finish that those jobs' release times force."""
    scratch: Ints
    """Three rows of machines."""


class Ruin(NamedTuple):
    """How one step of iterated greedy goes."""

    removed: int
    """The jobs that are taken out."""
    longest_block: int
    most_moves: int
    """Of the blocks that are moved afterwards."""
    seed: int


def complete(
    rules: Rules, times: Ints, begun: Ints, missing: Ints, fixed: int, clock: Clock
) -> Ints:
    """Insert jobs into a sequence one by one. If time runs out, the rest go last."""
    sequence = np.concatenate([begun, missing])
    at_once = max(1, _SLICE // times.size)
    for start in range(len(begun), len(sequence), at_once):
        if start > len(begun) and clock.stop_reason():
            break
        _insert_all(rules, times, sequence, fixed, start, min(start + at_once, len(sequence)))
    return sequence


@subkernel
def _empty_ends(rules: Rules, jobs: int) -> _Ends:
    """With room for so many jobs, and none placed yet."""
    shape = (jobs + 1, len(rules.ready))
    free = np.zeros(shape, np.int64)
    for machine, ready in enumerate(rules.ready):
        free[0, machine] = ready
    return _Ends(
        free=free,
        last=np.full(shape, NO_JOB),
        needed=np.zeros(shape, np.int64),
        following=np.full(shape, NO_JOB),
        released=np.zeros(jobs + 1, np.int64),
        scratch=np.zeros((3, len(rules.ready)), np.int64),
    )


@kernel
def _insert_all(rules: Rules, times: Ints, sequence: Ints, fixed: int, start: int, end: int) -> int:
    """Move the jobs at places `start` to `end` to their best places. Returns the makespan."""
    ends = _empty_ends(rules, len(sequence))
    first_changed = span = 0
    last_changed = start
    for length in range(start, end):
        _refresh(rules, times, sequence[:length], ends, first_changed, last_changed)
        place, span = _best_place(rules, times, sequence[length : length + 1], ends, fixed, length)
        move(sequence, length, place)
        first_changed = place
        last_changed = place + 1
    return span


@kernel
def rebuild(rules: Rules, times: Ints, sequence: Ints, fixed: int, ruin: Ruin) -> tuple[Ints, int]:
    """One step of iterated greedy: take out a few jobs, put each back at its best place, and then
    move jobs and blocks of them while that helps. Returns the new sequence and its makespan."""
    np.random.seed(ruin.seed)
    result = sequence.copy()
    jobs = len(sequence)
    kept = max(fixed, jobs - ruin.removed)
    for length in range(jobs, kept, -1):
        move(result, np.random.randint(fixed, length), length - 1)
    best = _insert_all(rules, times, result, fixed, kept, jobs)

    ends = _empty_ends(rules, jobs)
    turns = shuffled(result[fixed:])
    # The tables stay right before the first and after the last place that a move touches.
    first_changed = 0
    last_changed = jobs
    idle = 0
    for turn in range(ruin.most_moves):
        if idle >= len(turns):
            break
        old = fixed
        while result[old] != turns[turn % len(turns)]:
            old += 1
        size = min(np.random.randint(1, ruin.longest_block + 1), jobs - old)
        for _ in range(size):
            move(result, old, jobs - 1)
        length = jobs - size
        first_changed = min(first_changed, old)
        last_changed = min(max(last_changed - size, old), length)
        _refresh(rules, times, result[:length], ends, first_changed, last_changed)
        new, span = _best_place(rules, times, result[length:], ends, fixed, length)
        for _ in range(size):
            move(result, jobs - 1, new)
        first_changed = new
        last_changed = new + size
        idle = 0 if span < best else idle + 1
        best = span
    return result, best


@inlined
def _refresh(rules: Rules, times: Ints, sequence: Ints, ends: _Ends, first: int, last: int) -> None:
    """Renew the rows that depend on places `first` to `last` (exclusive)."""
    for place in range(first, len(sequence)):
        free = ends.free[place + 1]
        last_jobs = ends.last[place + 1]
        _copy_pair(ends.free[place], ends.last[place], free, last_jobs)
        place_job(rules, sequence[place], times, times, free, last_jobs, ends.scratch[2])
    for row in range(len(sequence) - last, len(sequence)):
        job = sequence[-row - 1]
        needed = ends.needed[row + 1]
        following = ends.following[row + 1]
        _copy_pair(ends.needed[row], ends.following[row], needed, following)
        start = place_job_late(rules, job, times, 0, needed, following)
        ends.released[row + 1] = max(ends.released[row], rules.jobs[job].release - start)


@inlined
def _best_place(
    rules: Rules, times: Ints, block: Ints, ends: _Ends, fixed: int, length: int
) -> tuple[int, int]:
    """Where among `length` jobs the block gives the least makespan, and that makespan.

    Ties go to the place where the paths through it are shortest in total, which leaves most room
    for the next move.
    """
    free = ends.scratch[0]
    last = ends.scratch[1]
    best_place = fixed
    best = NO_LIMIT
    best_total = np.inf
    for place in range(fixed, length + 1):
        _copy_pair(ends.free[place], ends.last[place], free, last)
        for job in block:
            place_job(rules, job, times, times, free, last, ends.scratch[2])
        needed = ends.needed[length - place]
        following = ends.following[length - place]
        longest = ends.released[length - place]
        total = 0.0
        for machine in range(len(free)):
            path = free[machine] - needed[machine]
            if following[machine] != NO_JOB:
                change = changeover(rules, last[machine], following[machine], machine)
                path += rules.changeover_times[change]
            longest = max(longest, path)
            total += path
            if longest > best:
                break
        if longest < best or (longest == best and total < best_total):
            best_place = place
            best = longest
            best_total = total
    return best_place, best


@inlined
def _copy_pair(times: Ints, jobs: Ints, new_times: Ints, new_jobs: Ints) -> None:
    for machine in range(len(times)):
        new_times[machine] = times[machine]
        new_jobs[machine] = jobs[machine]
