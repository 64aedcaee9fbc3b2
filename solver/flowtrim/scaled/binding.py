"""The numbers of an instance that can bind, with its moments counted from the first that matters.

What cannot change an answer is left out here, so that it keeps no method from the instance.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, latest_finish, most_work
from flowtrim.scaled.changeovers import Changeovers, resolve
from flowtrim.scaled.rules import OPERATION
from flowtrim.scaled.terms import Terms, terms_of, visited_machines
from flowtrim.scaled.ties import Ties, mark_ties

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


class Steps(NamedTuple):
    """The price steps that begin within their operation's limit, and raise its price."""

    owners: Ints
    """The place of each one's operation in a flattened table."""
    starts: Floats
    prices: Floats


@dataclass(frozen=True)
class BindingRules:
    """An order book's rules in the caller's units. What sets no limit is `UNSET`."""

    terms: Terms
    ties: Ties | None
    operations: NDArray[Any]
    """`OPERATION` records, with all filled in that is no time or price."""
    changeovers: Changeovers
    ready_times: Floats
    release_times: Floats
    due_times: Floats
    tardiness_costs: Floats
    deadlines: Floats
    latest_starts: Floats
    min_waits: Floats
    max_waits: Floats
    steps: Steps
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
        lists = (self.steps.owners, self.modes.owners, *self.stops)
        return (
            bool(self.ties and self.ties.any_binds)
            or any((table < UNSET).any() for table in limits)
            or any(table.any() for table in amounts)
            or any(map(len, lists))
        )

    @property
    def times(self) -> Floats:
        """Every time that the rules name, without its sign."""
        limits = (self.due_times, self.deadlines, self.latest_starts)
        moments = (self.ready_times, self.release_times, *limits)
        lengths = (self.min_waits, self.max_waits, self.steps.starts, self.changeovers.durations)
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


def binding_rules(
    instance: Instance, origin: float, elapsed: Elapsed, ties: Ties | None
) -> BindingRules:
    """With every moment counted from the `origin`, by the function `elapsed`."""
    terms = terms_of(instance, ties and np.where(ties.is_frozen, ties.old_machines, -1))
    operations = np.zeros((len(terms.jobs) + 1, terms.jobs.shape[1]), OPERATION)
    operations["skipped"][:-1] = terms.skipped
    mark_ties(ties, terms, operations)
    changeovers = resolve(instance, terms, operations)
    visited = visited_machines(instance)

    finish, given_stops = latest_finish(instance, changeovers.longest)
    stops = [elapsed(own[own[:, 0] < finish].ravel(), origin).reshape(-1, 2) for own in given_stops]
    # A machine that is ready early can use the time only for its first changeover.
    stopped_early = [np.diff(np.minimum(own, 0)).sum() for own in stops]
    ready = np.maximum(elapsed(instance.ready_times, origin), -changeovers.longest - stopped_early)
    ready[~visited] = 0
    releases = np.maximum(elapsed(instance.release_times, origin), 0)
    horizon = (
        float(max(ready.max(), releases.max())) + most_work(instance, changeovers.longest).time
    )
    if any(map(len, given_stops)):
        horizon = max(horizon, finish - origin)
    stops = [
        np.minimum(own[(own[:, 1] > free) & (own[:, 0] < horizon) & is_used], math.ceil(horizon))
        for own, free, is_used in zip(stops, ready, visited, strict=True)
    ]

    def within_horizon(moments: Floats) -> Floats:
        spans = np.full(len(moments), UNSET)
        spans[moments < UNSET] = elapsed(moments[moments < UNSET], origin)
        return np.where(spans < horizon, spans, UNSET)

    dues = within_horizon(np.where(instance.tardiness_costs > 0, instance.due_times, UNSET))
    return BindingRules(
        terms=terms,
        ties=ties,
        operations=operations,
        changeovers=changeovers,
        ready_times=ready,
        release_times=releases,
        due_times=dues,
        tardiness_costs=np.where(dues < UNSET, instance.tardiness_costs, 0),
        deadlines=within_horizon(instance.deadlines),
        latest_starts=within_horizon(ties.latest_starts if ties else np.full(len(dues), UNSET)),
        # An overlap that outlasts all the work is as good as any longer one.
        min_waits=np.maximum(terms.min_waits, -math.ceil(horizon) - 1),
        max_waits=np.where(terms.max_waits < horizon, terms.max_waits, UNSET),
        steps=_price_steps(instance, terms),
        modes=_modes(instance, terms),
        stops=stops,
        horizon=horizon,
    )


def _own_lists(table: Sequence[Sequence[Any]], terms: Terms) -> Iterator[tuple[int, Any]]:
    """The lists of one of the instance's tables, each with its place in a flattened scaled one."""
    if any(map(any, table)):
        owners = np.flatnonzero(terms.is_own)
        cells = (terms.jobs.ravel()[owners].tolist(), terms.columns.ravel()[owners].tolist())
        for owner, row, column in zip(owners.tolist(), *cells, strict=True):
            yield owner, table[row][column]


def _modes(instance: Instance, terms: Terms) -> Modes:
    rows = [
        (owner, number, mode.duration, mode.cost)
        for owner, own in _own_lists(instance.modes, terms)
        for number, mode in enumerate(own)
    ]
    modes = np.reshape(rows, (-1, 4))
    owners, numbers = modes[:, :2].T.astype(np.int64)
    shortens = modes[:, 2] < terms.durations.ravel()[owners]
    return Modes(owners[shortens], numbers[shortens], modes[shortens, 2], modes[shortens, 3])


def _price_steps(instance: Instance, terms: Terms) -> Steps:
    rows = [
        (owner, *step) for owner, own in _own_lists(instance.price_steps, terms) for step in own
    ]
    steps = np.reshape(rows, (-1, 3))
    owners = steps[:, 0].astype(np.int64)
    starts = steps[:, 1]
    prices = steps[:, 2]
    binds = starts < terms.max_compressions.ravel()[owners]
    binds &= prices > terms.unit_costs.ravel()[owners]
    return Steps(owners[binds], starts[binds], prices[binds])
