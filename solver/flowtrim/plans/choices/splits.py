"""Reads the network's answer within some ranges: the plan that it suggests, and where to split."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.choices.clocks import due_reading
from flowtrim.plans.choices.ranges import (
    EARLIEST,
    FASTEST,
    LATEST,
    NO_MACHINE,
    SLOWEST,
    next_machine,
    time_ranges,
    window,
)
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.machine_time import first_moment, machine_time
from flowtrim.plans.order_books.timetable import earliest_times, job_costs, latest_ends
from flowtrim.plans.textbook.arcs import number_events
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.rules import Rules

NO_SPLIT = -1


class Split(NamedTuple):
    """One part keeps the values of a range up to `value`, and the other those above."""

    table: int
    """`SLOWEST` for modes, `EARLIEST` for ends, or `NO_SPLIT` if the network is exact."""
    place: int
    machine: int
    value: int
    above: bool
    """Whether the network's answer is nearer to the part above."""


class Suggestion(NamedTuple):
    compressions: Ints
    """The network's, with each between two modes raised to the faster."""
    cost: float
    """Their true cost; infinite if they miss a deadline."""
    split: Split


@kernel
def suggest(
    rules: Rules,
    durations: Ints,
    limits: Ints,
    sequence: Ints,
    deadline: int,
    ranges: Ints,
    readings: Ints,
) -> Suggestion:
    """`readings` are the network's potentials. Stops come first, as they move the cost most."""
    starts, ends, _ = number_events(len(sequence), durations.shape[1])
    shortest, times = time_ranges(rules, durations, limits, sequence, ranges)
    for place, job in enumerate(sequence):
        for machine in range(durations.shape[1]):
            allowed = readings[ends[place, machine]] - readings[starts[place, machine]]
            times[job, machine] = max(min(times[job, machine], allowed), shortest[job, machine])
    split = Split(NO_SPLIT, 0, 0, 0, False)
    if len(rules.stops):
        split = _split_ends(rules, times, sequence, deadline, ranges, readings)
    compressions = np.zeros_like(durations)
    mode_split = _round_modes(rules, durations, sequence, ranges, times, compressions)

    timetable, cost = earliest_times(rules, times, times, sequence), 0.0
    costs = job_costs(rules, compressions, sequence, timetable)
    for place, job in enumerate(sequence):
        cost += costs[0, place] + costs[1, place] + costs[2, place]
        if timetable.completions[place] > min(rules.jobs[job].deadline, deadline):
            cost = np.inf
    return Suggestion(compressions, cost, mode_split if split.table == NO_SPLIT else split)


@subkernel
def _round_modes(
    rules: Rules, durations: Ints, sequence: Ints, ranges: Ints, times: Ints, compressions: Ints
) -> Split:
    """Overwrites the last two. Splits at the operation that is farthest, in money, from a mode."""
    split, farthest = Split(NO_SPLIT, 0, 0, 0, False), -np.inf
    for place, job in enumerate(sequence):
        for machine in range(durations.shape[1]):
            taken = durations[job, machine] - times[job, machine]
            slowest, fastest = ranges[SLOWEST, place, machine], ranges[FASTEST, place, machine]
            if slowest < fastest:
                mode = slowest + 1
                while rules.modes[mode].compression < taken:
                    mode += 1
                slower, faster = rules.modes[mode - 1], rules.modes[mode]
                share = (taken - slower.compression) / (faster.compression - slower.compression)
                between = slower.compression < taken < faster.compression
                rise = abs(faster.cost - slower.cost)
                # At a mode, only one above the hull or a rounded slope can hide some cost.
                distance = min(share, 1 - share) * rise if between else -1 / (1 + share * rise)
                if distance > farthest:
                    split, farthest = (
                        Split(SLOWEST, place, machine, mode - 1, share > 0.5),
                        distance,
                    )
                taken = faster.compression if taken > slower.compression else taken
            compressions[job, machine] = taken
            times[job, machine] = durations[job, machine] - taken
    return split


@subkernel
def _split_ends(
    rules: Rules, times: Ints, sequence: Ints, deadline: int, ranges: Ints, readings: Ints
) -> Split:
    """If with these times some job truly ends later than the network has paid for, splits the
    range on its way that the network understates most."""
    starts, ends, _ = number_events(len(sequence), times.shape[1])
    paid_for = np.empty(len(sequence), np.int64)
    for place, job in enumerate(sequence):
        dates, machine = rules.jobs[job], times.shape[1] - 1
        while rules.operations[job, machine].skipped:
            machine -= 1
        paid_for[place] = min(dates.deadline, deadline)
        if dates.tardiness_cost:
            due = due_reading(rules, machine, dates.due, ranges[EARLIEST, place, machine])
            late = max(readings[ends[place, machine]] - due, 0)
            paid_for[place] = min(paid_for[place], dates.due + late)
    true_ends = earliest_times(rules, times, times, sequence).ends
    allowed = latest_ends(rules, times, sequence, paid_for)

    split, best, is_wrong = Split(NO_SPLIT, 0, 0, 0, False), (False, -1), False
    for place, job in enumerate(sequence):
        for machine in range(times.shape[1]):
            if rules.operations[job, machine].skipped:
                continue
            on_the_way = true_ends[place, machine] > allowed[place, machine]
            is_wrong |= on_the_way
            first, last = ranges[EARLIEST, place, machine], ranges[LATEST, place, machine]
            end = max(first_moment(rules, machine, readings[ends[place, machine]]), first)
            opens, closes = window(rules, job, machine, end)
            if opens <= first and last <= closes:
                continue
            following = next_machine(rules, job, machine)
            hidden = end - paid_for[place]
            if following != NO_MACHINE:
                arrival = end + rules.operations[job, machine].min_wait
                hidden = (
                    machine_time(rules, following, arrival) - readings[starts[place, following]]
                )
            if (on_the_way, max(hidden, 0)) > best:
                best, above = (on_the_way, max(hidden, 0)), opens - first > last - closes
                split = Split(EARLIEST, place, machine, opens - 1 if above else closes, above)
    assert split.table != NO_SPLIT or not is_wrong, "within windows the network is exact"
    return split if is_wrong else Split(NO_SPLIT, 0, 0, 0, False)


@kernel
def drop_dear_modes(rules: Rules, prices: Floats, room: float, ranges: Ints) -> None:
    """Narrow the ranges by the modes that would add more than `room` to the network's cost.

    `prices` say what a tick off each operation is worth, places x machines. At those prices the
    network's cost counts no more than each operation's best mode.
    """
    for place in range(prices.shape[0]):
        for machine in range(prices.shape[1]):
            slowest, fastest = ranges[SLOWEST, place, machine], ranges[FASTEST, place, machine]
            price, best = prices[place, machine], np.inf
            for mode in range(slowest, fastest + 1):
                best = min(best, _net_cost(rules, mode, price, ROUNDING))
            while slowest < fastest and _net_cost(rules, slowest, price, -ROUNDING) > best + room:
                slowest += 1
            while slowest < fastest and _net_cost(rules, fastest, price, -ROUNDING) > best + room:
                fastest -= 1
            ranges[SLOWEST, place, machine], ranges[FASTEST, place, machine] = slowest, fastest


@inlined
def _net_cost(rules: Rules, mode: int, price: float, error: float) -> float:
    cost, saved = rules.modes[mode].cost, price * rules.modes[mode].compression
    return float(cost - saved + error * (cost + saved))
