"""Keeps a time that stands for "never" from costing the other times their precision.

A changeover of 1e9 forbids a change, as does a stop until 1e15 or an alternative as long.
Ticks must be coarse enough to count every plan, even one that meets such a time. So those times are
first cut down, to a length that no plan without them comes near. That only makes plans easier, so
bounds stay true, and a plan that ends before the *reach* is a plan of the true instance. Only if
the answer ends later is the question asked again, in coarse ticks.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.calendar.stops import machine_stops
from flowtrim.model.instance import (
    Instance,
    has_next_operation,
    in_working_time,
    latest_finish,
    longest_changeovers,
    ways_of,
)
from flowtrim.model.records import Alternative, Changeover, Stop
from flowtrim.scaled.terms import first_start, visited_machines

_HUGE = 256
"""A time is cut down if it is this many times the whole book's work. Shorter ones
cost few digits, and a plan may well meet them."""


class BeyondReach(Exception):
    """An answer meets a time that was cut down. `sequence` is its plan's, if it has one."""

    def __init__(self, sequence: Ints | None = None) -> None:
        self.sequence = sequence


def unavoidable_time(instance: Instance) -> float:
    """The work and the waits of the whole book, and the time until all of it can begin."""
    timed = in_working_time(instance)
    work = timed.durations
    if timed.has_routes:
        ways = ways_of(timed)
        work = np.minimum.reduceat(ways.durations, ways.firsts[:-1])
    last = max(timed.ready_times[visited_machines(timed)].max(), timed.release_times.max())
    waits = timed.min_waits.sum(where=has_next_operation(timed))
    return float(last - first_start(timed) + work.sum() + waits)


def without_huge_times(instance: Instance) -> tuple[Instance, float]:
    """The instance with its huge times cut down, and its reach: infinite if it has none."""
    timed = in_working_time(instance)
    huge = _HUGE * unavoidable_time(instance)
    start = first_start(timed)
    stops = [own.clip(0) for own in machine_stops(instance.calendar, instance.stops, (), start)]
    is_huge = [own[:, 1] - np.maximum(own[:, 0], start) > huge for own in stops]
    longest = max(longest_changeovers(instance).max(), _longest_way(instance))
    if not huge or (longest <= huge and not any(map(any, is_huge))):
        return instance, math.inf

    ordinary = _with(
        _with_ways_cut(instance, huge, 0),
        [[rule for rule in rules if rule.duration <= huge] for rules in instance.changeovers],
        [own[~left_out] for own, left_out in zip(stops, is_huge, strict=True)],
    )
    finish, _ = latest_finish(in_working_time(ordinary), longest_changeovers(ordinary))
    # A machine that is set up for some family may begin a changeover before any job starts.
    is_set_up = np.array(instance.initial_families) != ""
    first_change = float(timed.ready_times[is_set_up].min(initial=start))
    # A power of two lies on nearly every grid.
    length = 2.0 ** math.ceil(math.log2(2 * (finish - first_change)))
    cut = _with(
        _with_ways_cut(instance, length, length),
        [
            [rule._replace(duration=min(rule.duration, length)) for rule in rules]
            for rules in instance.changeovers
        ],
        [np.minimum(own, start + length) for own in stops],
    )
    return cut, (finish + first_change + length) / 2


def _longest_way(instance: Instance) -> float:
    return float(ways_of(instance).durations.max()) if instance.has_routes else 0.0


def _with_ways_cut(instance: Instance, longest: float, duration: float) -> Instance:
    """Each way that is longer than `longest` at its shortest takes this duration, and no less."""
    if _longest_way(instance) <= longest:
        return instance
    modes = [[[mode.duration for mode in own] for own in row] for row in instance.modes]
    is_huge = instance.durations - instance.max_compressions > longest
    is_huge &= [[min(own, default=math.inf) > longest for own in row] for row in modes]

    def cut(other: Alternative) -> Alternative:
        if other.duration - other.max_compression <= longest:
            return other
        return other._replace(duration=duration, max_compression=0.0)

    def unless_huge(table: Sequence[Sequence[Any]]) -> tuple[tuple[Any, ...], ...]:
        return tuple(
            tuple(() if is_huge[row, column] else own for column, own in enumerate(cells))
            for row, cells in enumerate(table)
        )

    return replace(
        instance,
        durations=np.where(is_huge, duration, instance.durations),
        max_compressions=np.where(is_huge, 0, instance.max_compressions),
        price_steps=unless_huge(instance.price_steps),
        modes=unless_huge(instance.modes),
        alternatives=tuple(
            tuple(tuple(map(cut, others)) for others in row) for row in instance.alternatives
        ),
    )


def _with(instance: Instance, changeovers: list[list[Changeover]], stops: list[Floats]) -> Instance:
    return replace(
        instance,
        changeovers=tuple(map(tuple, changeovers)),
        stops=tuple(tuple(Stop(*row) for row in own.tolist()) for own in stops),
    )
