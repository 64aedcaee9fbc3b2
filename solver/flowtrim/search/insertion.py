"""Short makespans for known times, by putting one job at a time at its best place.

NEH (Nawaz, Enscore and Ham, 1983) builds a sequence that way, and iterated greedy (Ruiz and
Stützle, 2007) rebuilds a part of one. With the heads and tails of the other jobs at hand, all
places are tried in the time of one timetable (Taillard, 1990).

`times` is jobs x machines. The first `fixed` places of a sequence are never touched, and only
its first `length` jobs count as placed.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.textbook.timetable import append_job, prepend_job
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import kernel, subkernel

_SLICE = 4_000_000
"""Operations weighed between two looks at the clock: some 20 ms."""
_NEVER = 2**62
"""Later than any makespan."""


def neh(times: Ints, fixed: int, clock: Clock) -> Ints:
    """Nawaz, Enscore and Ham: insert the jobs, longest first, each at its best place."""
    by_length = fixed + np.argsort(-times[fixed:].sum(axis=1), kind="stable")
    return complete(times, np.arange(fixed), by_length, fixed, clock)


def complete(times: Ints, begun: Ints, missing: Ints, fixed: int, clock: Clock) -> Ints:
    """Insert the `missing` jobs in turn among those `begun`. When time is up, the rest go last."""
    sequence = np.concatenate([begun, missing])
    length = len(begun)
    while length < len(sequence):
        end = min(len(sequence), length + max(1, _SLICE // times.size))
        _insert_all(times, sequence, fixed, length, end)
        length = end
        if length < len(sequence) and clock.stop_reason():
            break
    return sequence


@kernel
def _insert_all(times: Ints, sequence: Ints, fixed: int, start: int, end: int) -> None:
    """Move each job from place `start` to `end` (exclusive) to its best place before it."""
    heads, tails = _tables(times)
    for length in range(start, end):
        _refresh(times, sequence, length, heads, tails, 0, length)
        place, _ = _best_place(times, sequence[length], heads, tails, fixed, length)
        move(sequence, length, place)


@subkernel
def _tables(times: Ints) -> tuple[Ints, Ints]:
    """Empty heads and tails: see `_refresh`."""
    shape = (len(times) + 1, times.shape[1])
    return np.zeros(shape, np.int64), np.zeros(shape, np.int64)


@subkernel
def _refresh(
    times: Ints, sequence: Ints, length: int, heads: Ints, tails: Ints, first: int, last: int
) -> None:
    """heads[k] is when the first k jobs leave each machine; tails[k] is what the last k take
    from each machine on. Renews the rows that depend on places `first` to `last` (exclusive)."""
    for place in range(first, length):
        append_job(heads[place], times[sequence[place]], heads[place + 1])
    for place in range(last - 1, -1, -1):
        prepend_job(tails[length - place - 1], times[sequence[place]], tails[length - place])


@subkernel
def _best_place(
    times: Ints, job: int, heads: Ints, tails: Ints, fixed: int, length: int
) -> tuple[int, int]:
    """Where the job gives the least makespan, and that makespan. Ties go to the place where the
    paths through the job are shortest in total, which leaves most room for the next move."""
    row = times[job]
    best_place = fixed
    best = _NEVER
    best_total = np.inf
    for place in range(fixed, length + 1):
        before = heads[place]
        after = tails[length - place]
        end = longest = 0
        total = 0.0
        # This is `append_job` with an early exit, without which a round is 65% slower.
        for machine in range(len(row)):
            end = max(end, before[machine]) + row[machine]
            longest = max(longest, end + after[machine])
            if longest > best:
                break
            total += end + after[machine]
        if longest < best or (longest == best and total < best_total):
            best_place = place
            best = longest
            best_total = total
    return best_place, best


@subkernel
def move(sequence: Ints, old: int, new: int) -> None:
    """Move the job at place `old` to place `new`. Those between shift by one."""
    job = sequence[old]
    step = 1 if new > old else -1
    for place in range(old, new, step):
        sequence[place] = sequence[place + step]
    sequence[new] = job


@subkernel
def shuffled(jobs: Ints) -> Ints:
    """A copy, shuffled by Fisher and Yates's method."""
    drawn = jobs.copy()
    for place in range(len(drawn) - 1, 0, -1):
        other = np.random.randint(0, place + 1)
        drawn[place], drawn[other] = drawn[other], drawn[place]
    return drawn


@subkernel
def _settle(times: Ints, sequence: Ints, fixed: int, length: int, most_moves: int) -> int:
    """Move each placed job to its best place, until the makespan stops falling or `most_moves`
    are made. Overwrites `sequence`, and returns the makespan.
    """
    heads, tails = _tables(times)
    _refresh(times, sequence, length, heads, tails, 0, length)
    best = heads[length, -1]
    jobs = shuffled(sequence[fixed:length])
    # The tables stay right before the first and after the last place that a move touches.
    first = length
    last = 0
    idle = 0
    for turn in range(most_moves):
        if idle >= len(jobs):
            break
        job = jobs[turn % len(jobs)]
        old = fixed
        while sequence[old] != job:
            old += 1
        move(sequence, old, length - 1)
        _refresh(times, sequence, length - 1, heads, tails, min(first, old), max(last, old))
        new, span = _best_place(times, job, heads, tails, fixed, length - 1)
        move(sequence, length - 1, new)
        first = new
        last = min(new + 1, length - 1)
        idle = 0 if span < best else idle + 1
        best = span
    return int(best)


@kernel
def rebuild(times: Ints, sequence: Ints, fixed: int, removed: int, seed: int) -> tuple[Ints, int]:
    """One step of iterated greedy: take out `removed` jobs, settle the rest, put them back and
    settle again. Returns the new sequence and its makespan.
    """
    np.random.seed(seed)
    result = sequence.copy()
    jobs = len(result)
    kept = max(fixed, jobs - removed)
    for length in range(jobs, kept, -1):
        move(result, np.random.randint(fixed, length), length - 1)
    most_moves = max(1, 2 * _SLICE // times.size)
    _settle(times, result, fixed, kept, most_moves)
    _insert_all(times, result, fixed, kept, jobs)
    return result, _settle(times, result, fixed, jobs, most_moves)
