"""Short makespans for an order book with known times: insertion, and iterated greedy.

This is `insertion.py` under the rules of an order book. Taillard's acceleration still holds, if
each machine's tail also remembers which job needs it next. Due times and deadlines play no part.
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


def complete(
    rules: Rules, times: Ints, begun: Ints, missing: Ints, fixed: int, clock: Clock
) -> Ints:
    """Insert jobs into a sequence one by one. If time runs out, the rest go last."""
    sequence, at_once = np.concatenate([begun, missing]), max(1, _SLICE // times.size)
    for start in range(len(begun), len(sequence), at_once):
        if start > len(begun) and clock.stop_reason():
            break
        _insert_all(rules, times, sequence, fixed, start, min(start + at_once, len(sequence)))
    return sequence


@subkernel
def _tables(rules: Rules, jobs: int) -> tuple[_Ends, Ints]:
    """The ends of no jobs yet, and three rows to work in."""
    machines = len(rules.ready)
    tables = np.zeros((4, jobs + 1, machines), np.int64)
    for machine in range(machines):
        tables[0, 0, machine] = rules.ready[machine]
        tables[1, 0, machine] = tables[3, 0, machine] = NO_JOB
    ends = _Ends(tables[0], tables[1], tables[2], tables[3], np.zeros(jobs + 1, np.int64))
    return ends, np.zeros((3, machines), np.int64)


@kernel
def _insert_all(rules: Rules, times: Ints, sequence: Ints, fixed: int, start: int, end: int) -> int:
    """Move the jobs at places `start` to `end` to their best places. Returns the makespan."""
    ends, work = _tables(rules, len(sequence))
    first, last, span = 0, start, 0
    for length in range(start, end):
        _refresh(rules, times, sequence[:length], ends, work, first, last)
        first, span = _best_place(
            rules, times, sequence[length : length + 1], ends, work, fixed, length
        )
        move(sequence, length, first)
        last = first + 1
    return span


@kernel
def rebuild(
    rules: Rules,
    times: Ints,
    sequence: Ints,
    fixed: int,
    removed: int,
    longest_block: int,
    most_moves: int,
    seed: int,
) -> tuple[Ints, int]:
    """One step of iterated greedy: take out a few jobs, put each back at its best place, and then
    move jobs and blocks of them while that helps. Returns the new sequence and its makespan."""
    np.random.seed(seed)
    result, jobs = sequence.copy(), len(sequence)
    kept = max(fixed, jobs - removed)
    for length in range(jobs, kept, -1):
        move(result, np.random.randint(fixed, length), length - 1)
    best = _insert_all(rules, times, result, fixed, kept, jobs)
    ends, work = _tables(rules, jobs)

    # The tables stay right before the first and after the last place that a move touches.
    order, first, last, idle = shuffled(result[fixed:]), 0, jobs, 0
    for turn in range(most_moves):
        if idle >= len(order):
            break
        old = fixed
        while result[old] != order[turn % len(order)]:
            old += 1
        size = min(np.random.randint(1, longest_block + 1), jobs - old)
        for _ in range(size):
            move(result, old, jobs - 1)
        length = jobs - size
        _refresh(
            rules,
            times,
            result[:length],
            ends,
            work,
            min(first, old),
            min(max(last - size, old), length),
        )
        new, span = _best_place(rules, times, result[length:], ends, work, fixed, length)
        for _ in range(size):
            move(result, jobs - 1, new)
        first, last = new, new + size
        idle = 0 if span < best else idle + 1
        best = span
    return result, best


@inlined
def _refresh(
    rules: Rules, times: Ints, sequence: Ints, ends: _Ends, work: Ints, first: int, last: int
) -> None:
    """Renew the rows that depend on places `first` to `last` (exclusive)."""
    for place in range(first, len(sequence)):
        _copy_pair(ends.free[place], ends.last[place], ends.free[place + 1], ends.last[place + 1])
        place_job(
            rules,
            sequence[place],
            times,
            times,
            ends.free[place + 1],
            ends.last[place + 1],
            work[2],
        )
    for row in range(len(sequence) - last, len(sequence)):
        job, needed, following = sequence[-row - 1], ends.needed[row + 1], ends.following[row + 1]
        _copy_pair(ends.needed[row], ends.following[row], needed, following)
        start = place_job_late(rules, job, times, 0, needed, following)
        ends.released[row + 1] = max(ends.released[row], rules.jobs[job].release - start)


@inlined
def _best_place(
    rules: Rules, times: Ints, block: Ints, ends: _Ends, work: Ints, fixed: int, length: int
) -> tuple[int, int]:
    """Where the block gives the least makespan, and that makespan. Ties go to the place where the
    paths through it are shortest in total, which leaves most room for the next move."""
    free, last = work[0], work[1]
    best_place, best, best_total = fixed, NO_LIMIT, np.inf
    for place in range(fixed, length + 1):
        _copy_pair(ends.free[place], ends.last[place], free, last)
        for job in block:
            place_job(rules, job, times, times, free, last, work[2])
        needed, following = ends.needed[length - place], ends.following[length - place]
        longest, total = ends.released[length - place], 0.0
        for machine in range(len(free)):
            path = free[machine] - needed[machine]
            if following[machine] != NO_JOB:
                path += rules.changeover_times[
                    changeover(rules, last[machine], following[machine], machine)
                ]
            longest, total = max(longest, path), total + path
            if longest > best:
                break
        if longest < best or (longest == best and total < best_total):
            best_place, best, best_total = place, longest, total
    return best_place, best


@inlined
def _copy_pair(times: Ints, jobs: Ints, new_times: Ints, new_jobs: Ints) -> None:
    for machine in range(len(times)):
        new_times[machine], new_jobs[machine] = times[machine], jobs[machine]
