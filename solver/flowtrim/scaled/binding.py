"""The numbers of an instance that can bind, with its moments counted from the first that matters.

What cannot change an answer is left out here, so that it keeps no method from the instance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, has_next_operation, latest_finish
from flowtrim.scaled.changeovers import Changeovers, resolve
from flowtrim.scaled.rules import OPERATION

Elapsed = Callable[[Floats, float], Floats]
"""The time from an origin to each of some moments."""


class Modes(NamedTuple):
    """Those that shorten their operation."""

    owners: Ints
    """The place of each one's operation in a flattened table."""
    numbers: Ints
    """Its place among that operation's modes."""
    durations: Floats
    costs: Floats


@dataclass(frozen=True)
class BindingRules:
    """An order book's rules in the caller's units. What sets no limit is `UNSET`."""

    operations: NDArray[Any]
    """`OPERATION` records, with their changeovers and skips filled in."""
    changeovers: Changeovers
    ready_times: Floats
    release_times: Floats
    due_times: Floats
    tardiness_costs: Floats
    deadlines: Floats
    min_waits: Floats
    max_waits: Floats
    step_owners: Ints
    """For each price step, the place of its operation in a flattened table."""
    step_starts: Floats
    step_prices: Floats
    modes: Modes
    stops: list[Floats]
    """Each machine's rows (start, end)."""
    horizon: float
    """No job need end later."""

    @property
    def any_binds(self) -> bool:
        """If none does, the instance is a textbook shop."""
        limits = (self.deadlines, self.max_waits)
        amounts = (
            self.release_times,
            self.tardiness_costs,
            self.min_waits,
            self.operations["skipped"],
            self.changeovers.durations,
            self.changeovers.costs,
        )
        lists = (self.step_owners, self.modes.owners, *self.stops)
        return (
            any((table < UNSET).any() for table in limits)
            or any(table.any() for table in amounts)
            or any(map(len, lists))
        )

    @property
    def times(self) -> Floats:
        """Every time that the rules name, without its sign."""
        moments = (self.ready_times, self.release_times, self.due_times, self.deadlines)
        lengths = (self.min_waits, self.max_waits, self.step_starts, self.changeovers.durations)
        times = np.abs(
            np.concatenate(
                [table.ravel() for table in (*moments, *lengths, self.modes.durations, *self.stops)]
            )
        )
        return np.asarray(times[times < UNSET])

    @property
    def longest_path(self) -> float:
        """No sum of times in a network passes this, either way."""
        waits = self.max_waits[self.max_waits < UNSET].sum()
        stopped = sum(np.diff(stops).sum() for stops in self.stops)
        return float(self.horizon + waits + self.times.max() + 2 * stopped)


def first_start(instance: Instance) -> float:
    """The moment before which no operation can start."""
    ready = instance.ready_times[instance.skipped.argmin(axis=1)]
    return float(np.maximum(ready, instance.release_times).min())


def binding_rules(instance: Instance, origin: float, elapsed: Elapsed) -> BindingRules:
    jobs, machines = instance.durations.shape
    operations = np.zeros((jobs + 1, machines), OPERATION)
    operations["skipped"][:-1] = instance.skipped
    changeovers = resolve(instance, operations)
    visits = ~instance.skipped
    has_next = has_next_operation(instance)
    min_waits = instance.min_waits * has_next

    # A machine that is ready early can use the time only for its first changeover.
    finish, given_stops = _stops_until_the_finish(instance, changeovers.longest)
    stops = [elapsed(own.ravel(), origin).reshape(-1, 2) for own in given_stops]
    stopped_early = [np.diff(np.minimum(own, 0)).sum() for own in stops]
    ready = np.maximum(elapsed(instance.ready_times, origin), -changeovers.longest - stopped_early)
    ready *= visits.any(axis=0)
    releases = np.maximum(elapsed(instance.release_times, origin), 0)
    work = instance.durations.sum() + min_waits.sum() + visits.sum(axis=0) @ changeovers.longest
    horizon = max(float(max(ready.max(), releases.max()) + work), finish - origin)
    stops = [
        np.minimum(own[(own[:, 1] > free) & (own[:, 0] < horizon) & visited], math.ceil(horizon))
        for own, free, visited in zip(stops, ready, visits.sum(axis=0) > 0, strict=True)
    ]

    def within_horizon(moments: Floats) -> Floats:
        spans = np.full(jobs, UNSET)
        spans[moments < UNSET] = elapsed(moments[moments < UNSET], origin)
        return np.where(spans < horizon, spans, UNSET)

    dues = within_horizon(np.where(instance.tardiness_costs > 0, instance.due_times, UNSET))
    return BindingRules(
        operations,
        changeovers,
        ready,
        releases,
        dues,
        instance.tardiness_costs * (dues < UNSET),
        within_horizon(instance.deadlines),
        min_waits,
        np.where(has_next & (instance.max_waits < horizon), instance.max_waits, UNSET),
        *_price_steps(instance),
        _modes(instance),
        stops,
        horizon,
    )


def _stops_until_the_finish(instance: Instance, changeovers: Floats) -> tuple[float, list[Floats]]:
    """Without stops the horizon is known already."""
    if any(instance.stops) or any(instance.shifts):
        finish, stops = latest_finish(instance, changeovers)
        return finish, [own[own[:, 0] < finish] for own in stops]
    return 0.0, [np.zeros((0, 2))] * len(changeovers)


def _modes(instance: Instance) -> Modes:
    machines = len(instance.machine_names)
    modes = np.reshape(
        [
            (row * machines + column, number, mode.duration, mode.cost)
            for row, operations in enumerate(instance.modes)
            for column, own in enumerate(operations)
            for number, mode in enumerate(own)
        ],
        (-1, 4),
    )
    owners, numbers = modes[:, :2].T.astype(np.int64)
    shortens = modes[:, 2] < instance.durations.ravel()[owners]
    return Modes(owners[shortens], numbers[shortens], modes[shortens, 2], modes[shortens, 3])


def _price_steps(instance: Instance) -> tuple[Ints, Floats, Floats]:
    """The steps that begin within their operation's limit, and raise its price."""
    machines = len(instance.machine_names)
    steps = np.reshape(
        [
            (row * machines + column, *step)
            for row, operations in enumerate(instance.price_steps)
            for column, own in enumerate(operations)
            for step in own
        ],
        (-1, 3),
    )
    owners, starts, prices = steps[:, 0].astype(np.int64), steps[:, 1], steps[:, 2]
    binds = starts < instance.max_compressions.ravel()[owners]
    binds &= prices > instance.unit_costs.ravel()[owners]
    return owners[binds], starts[binds], prices[binds]
