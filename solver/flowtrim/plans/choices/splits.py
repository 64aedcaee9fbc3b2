"""Reads the network's answer within some ranges: the plan that it suggests, and where to split.

The network can be too hopeful in two ways. It may give an operation a time between two modes, and
it may let a job reach its next machine sooner than the stops allow. Its times are therefore rounded
to real modes and timed exactly, which gives a plan. The range in which the network is most wrong is
the one to split. Stops come first, as they move the cost most.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.plans.choices.clocks import due_reading
from flowtrim.plans.choices.ranges import Ranges, window, within_modes
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.machine_time import first_moment, machine_time
from flowtrim.plans.operations import NONE, Operations
from flowtrim.plans.order_books.operations import by_job
from flowtrim.plans.order_books.timetable import earliest_times, job_costs, late_start, latest_ends
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import NO_LIMIT, Rules

NO_SPLIT, MODES, ENDS = range(3)
"""Which of an operation's ranges is split."""

Readings = tuple[Ints, Ints]
"""The network's start and end for each operation, on its machine's clock."""


class Sequenced(NamedTuple):
    durations: Ints
    """Jobs x machines."""
    sequence: Ints
    operations: Operations


class Split(NamedTuple):
    """One part keeps the values of a range up to `value`, and the other those above."""

    kind: int
    operation: int
    value: int
    above: bool
    """Whether the network's answer is nearer to the part above."""


class Suggestion(NamedTuple):
    compressions: Ints
    """The network's, jobs x machines, with each between two modes raised to the faster."""
    cost: float
    """Their true cost; infinite if they miss a deadline."""
    split: Split


@kernel
def suggest(
    rules: Rules, sequenced: Sequenced, deadline: int, ranges: Ranges, readings: Readings
) -> Suggestion:
    """From the network's answer at this deadline and within these ranges."""
    durations, sequence, operations = sequenced
    starts, ends = readings
    times = np.empty(len(operations), np.int64)
    for number, planned in enumerate(within_modes(rules, operations, ranges)):
        times[number] = max(min(ends[number] - starts[number], planned.longest), planned.shortest)

    split = _no_split()
    if len(rules.stops):
        paid_for = _ends_paid_for(rules, sequenced, deadline, ranges, ends)
        is_late = _late_operations(rules, sequenced, times, paid_for)
        if is_late.any():
            split = _split_ends(rules, operations, ranges, readings, paid_for, is_late)
    mode_split = _round_to_modes(rules, operations, ranges, times)
    if split.kind == NO_SPLIT:
        split = mode_split

    rounded = by_job(times, sequence, durations)
    compressions = durations - rounded
    return Suggestion(compressions, _true_cost(rules, sequenced, rounded, deadline), split)


@subkernel
def _true_cost(rules: Rules, sequenced: Sequenced, times: Ints, deadline: int) -> float:
    """With these times, jobs x machines. Infinite if a deadline is missed."""
    timetable = earliest_times(rules, times, times, sequenced.sequence)
    costs = job_costs(rules, sequenced.durations - times, sequenced.sequence, timetable)
    total = 0.0
    for place, job in enumerate(sequenced.sequence):
        if timetable.completions[place] > min(rules.jobs[job].deadline, deadline):
            return np.inf
        if late_start(rules, job, timetable.starts[place]):
            return np.inf
        total += costs[0, place] + costs[1, place] + costs[2, place]
    return total


@subkernel
def _round_to_modes(rules: Rules, operations: Operations, ranges: Ranges, times: Ints) -> Split:
    """Overwrites each time between two modes with the faster's.

    Returns a split at the operation that is farthest, in money, from a mode.
    """
    split = _no_split()
    farthest = -np.inf
    for number, allowed in enumerate(ranges):
        if allowed.slowest >= allowed.fastest:
            continue
        taken = operations[number].duration - times[number]
        mode = allowed.slowest + 1
        while rules.modes[mode].compression < taken:
            mode += 1
        slower = rules.modes[mode - 1]
        faster = rules.modes[mode]
        share = (taken - slower.compression) / (faster.compression - slower.compression)
        rise = abs(faster.cost - slower.cost)
        if slower.compression < taken < faster.compression:
            distance = min(share, 1 - share) * rise
        else:
            # At a mode, only one above the hull or a rounded slope can hide some cost. So these
            # rank below all others, and among them the dearest first.
            distance = -1 / (1 + share * rise)
        if distance > farthest:
            farthest = distance
            split = Split(MODES, number, mode - 1, share > 0.5)
        if taken > slower.compression:
            times[number] = operations[number].duration - faster.compression
    return split


@subkernel
def _ends_paid_for(
    rules: Rules, sequenced: Sequenced, deadline: int, ranges: Ranges, ends: Ints
) -> Ints:
    """For each job, the latest that it may truly end at no more cost than the network charges."""
    paid_for = np.zeros(len(sequenced.durations), np.int64)
    for number, planned in enumerate(sequenced.operations):
        if planned.machine != NONE and planned.job_after == NONE:
            paid_for[planned.job] = min(planned.deadline, deadline)
            for due in (planned.due, planned.soft_deadline):
                if due < NO_LIMIT:
                    reading = due_reading(rules, planned.machine, due, ranges[number].earliest)
                    lateness = max(ends[number] - reading, 0)
                    paid_for[planned.job] = min(paid_for[planned.job], due + lateness)
    return paid_for


@subkernel
def _late_operations(rules: Rules, sequenced: Sequenced, times: Ints, paid_for: Ints) -> Flags:
    """Those that, with these times, truly end too late for some job to end as it has paid for."""
    durations, sequence, _ = sequenced
    table = by_job(times, sequence, durations)
    true_ends = earliest_times(rules, table, table, sequence).ends
    return true_ends.ravel() > latest_ends(rules, table, sequence, paid_for[sequence]).ravel()


@subkernel
def _split_ends(
    rules: Rules,
    operations: Operations,
    ranges: Ranges,
    readings: Readings,
    paid_for: Ints,
    is_late: Flags,
) -> Split:
    """Split a range of several windows: a late operation's, where the network hides most time."""
    starts, ends = readings
    split = _no_split()
    best_rank = (False, -1)
    for number, allowed in enumerate(ranges):
        planned = operations[number]
        if planned.machine == NONE:
            continue
        end = max(first_moment(rules, planned.machine, ends[number]), allowed.earliest)
        opens, closes = window(rules, operations, number, end)
        if opens <= allowed.earliest and allowed.latest <= closes:
            continue
        after = planned.job_after
        if after == NONE:
            hidden = end - paid_for[planned.job]
        else:
            arrival = end + operations[after].wait
            hidden = machine_time(rules, operations[after].machine, arrival) - starts[after]
        rank = (is_late[number], max(hidden, 0))
        if rank > best_rank:
            best_rank = rank
            # The range is cut at whichever edge of the window leaves more on the other side.
            above = opens - allowed.earliest > allowed.latest - closes
            split = Split(ENDS, number, opens - 1 if above else closes, above)
    assert split.kind != NO_SPLIT, "within windows the network is exact"
    return split


@inlined
def _no_split() -> Split:
    return Split(NO_SPLIT, 0, 0, False)


@kernel
def drop_dear_modes(rules: Rules, prices: Floats, room: float, ranges: Ranges) -> None:
    """Narrow the ranges by the modes that would add more than `room` to the network's cost.

    `prices` say what a tick off each operation is worth. At those prices the network's cost counts
    no more than each operation's best mode.
    """
    for number, allowed in enumerate(ranges):
        price = prices[number]
        most = np.inf
        for mode in range(allowed.slowest, allowed.fastest + 1):
            most = min(most, _net_cost(rules, mode, price, ROUNDING) + room)
        while allowed.slowest < allowed.fastest:
            if _net_cost(rules, allowed.slowest, price, -ROUNDING) > most:
                allowed.slowest += 1
            elif _net_cost(rules, allowed.fastest, price, -ROUNDING) > most:
                allowed.fastest -= 1
            else:
                break


@inlined
def _net_cost(rules: Rules, mode: int, price: float, error: float) -> float:
    """A mode's cost less what its time is worth, moved by this share of both."""
    cost = rules.modes[mode].cost
    saved = price * rules.modes[mode].compression
    return float(cost - saved + error * (cost + saved))
