"""An earlier plan, as far as it concerns the work that remains: what ties the next plan to it, and
the same plan mended, for a search to start from."""

import heapq
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from flowtrim.api.replanning.remaining import NONE, Remaining
from flowtrim.model.answers.matching import match
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.instance import Instance, has_next_operation, in_working_time
from flowtrim.plans.pricers import Start
from flowtrim.scaled.rules import NOT_FROZEN
from flowtrim.scaled.scaling import Scaling
from flowtrim.scaled.ties import Ties

_LEAD = 2.0
"""A new job is put in so many times its own work before it is due."""


@dataclass
class EarlierPlan:
    """Tables have the shape of the remaining instance's own."""

    shop: Instance
    """That instance, in working time."""
    sequence: tuple[str, ...]
    is_held: Flags
    is_usable: Flags
    machines: Ints
    ranks: Ints
    starts: Floats
    """As in `Matched`. A stand-in is held on its own machine, before all else."""
    compressions: Floats
    is_frozen: Flags

    @classmethod
    def of(cls, remaining: Remaining, plan: Solution | None) -> Self:
        """Without a plan, it holds the stand-ins alone. Nothing is frozen yet."""
        shop = in_working_time(remaining.instance)
        is_stand_in = remaining.is_stand_in
        machines = np.full(is_stand_in.shape, NONE)
        machines[is_stand_in] = len(remaining.given.machine_names) + np.arange(is_stand_in.sum())
        earlier = cls(
            shop=shop,
            sequence=tuple(plan.sequence if plan else ()),
            is_held=is_stand_in,
            is_usable=is_stand_in,
            machines=machines,
            ranks=np.full(machines.shape, NONE),
            starts=np.full(machines.shape, -math.inf),
            compressions=np.zeros(machines.shape),
            is_frozen=np.zeros_like(is_stand_in),
        )
        if plan and plan.schedule:
            matched = match(remaining.given, plan)
            compressions = plan.schedule.compressions[matched.cells]
            earlier.is_held = remaining.of_cells(matched.is_held, is_stand_in)
            earlier.is_usable = remaining.of_cells(matched.is_usable, is_stand_in)
            earlier.machines = remaining.of_cells(matched.machines, machines)
            earlier.ranks = remaining.of_cells(matched.ranks, NONE)
            earlier.starts = remaining.of_cells(matched.starts, -math.inf)
            earlier.compressions = remaining.of_cells(compressions * matched.is_usable, 0.0)
        return earlier

    def freeze(self, wanted: Flags) -> bool:
        """Freeze these operations, but for those that must now follow work that is not frozen.

        Returns whether all that it holds of them could be frozen.
        """
        self.is_frozen = wanted & self.is_usable
        count = self.is_frozen.sum()
        while self.shop.has_routes and (stuck := self._workable_order(self.starts)[1]):
            is_frozen = self.is_frozen[~self.shop.skipped]
            is_frozen[stuck] = False
            self.is_frozen[~self.shop.skipped] = is_frozen
        return bool(self.is_frozen.sum() == count)

    def ties(self, remaining: Remaining, change_cost: float) -> Ties:
        gone = len(self.shop.machine_names)  # No operation has a way on this machine.
        machines = np.where(self.machines == NONE, gone, self.machines)
        return Ties(
            latest_starts=remaining.latest_starts,
            is_running=remaining.rows == NONE,
            old_machines=np.where(self.is_held, machines, NONE),
            old_places=self._places(self.is_held, NONE),
            frozen_places=self._places(self.is_frozen, NOT_FROZEN),
            change_cost=change_cost,
        )

    def _places(self, counted: Flags, otherwise: int) -> Ints:
        """Each one's place on its machine, among those that are counted."""
        machines = self.machines[counted]
        by_place = np.lexsort([self.ranks[counted], machines])
        places = np.full(counted.shape, otherwise)
        places[counted] = np.argsort(by_place) - np.searchsorted(machines[by_place], machines)
        return places

    def shares(self, scaling: Scaling) -> Floats | None:
        """As in `Start`. A textbook shop needs none."""
        if (terms := scaling.terms) is None:
            return None
        limits = scaling.times(scaling.scaled.limits)
        if self.shop.has_routes:
            cells = terms.jobs, terms.columns
            taken = np.where(self.machines[cells] == terms.machines, self.compressions[cells], 0)
        else:
            taken = self.compressions[scaling.rows]
        return np.clip(np.divide(taken, limits, np.zeros_like(taken), where=limits > 0), 0, 1)

    def routed_starts(self, scaling: Scaling) -> list[Start]:
        """With new work last, and if there is any, also with it put in by its dates."""
        routing = scaling.scaled.routes
        steps = ~self.shop.skipped
        assert scaling.terms
        machines = np.where(self.is_usable, self.machines, NONE)[steps]
        is_elsewhere = routing.machine_of != machines[routing.operation_of]
        keys = (
            scaling.terms.durations[0],
            scaling.terms.costs[0],
            is_elsewhere,
            routing.operation_of,
        )
        ways = np.lexsort(keys)[routing.steps["first_way"]]
        moments: list[float | Floats] = (
            [math.inf] if self.is_held[steps].all() else [math.inf, self._wanted_starts()]
        )
        orders = (
            self._workable_order(np.where(self.is_held, self.starts, each)) for each in moments
        )
        return [Start(ways[order], self.shares(scaling)) for order, _ in orders]

    def _wanted_starts(self) -> Floats:
        """For each operation, if its job is new. Those under a greatest wait stay together."""
        shop = self.shop
        times = shop.durations + shop.min_waits
        dues = np.minimum(shop.due_times, shop.deadlines)
        firsts = np.maximum(dues - _LEAD * times.sum(axis=1), shop.release_times)
        times = np.where(shop.max_waits < math.inf, 0, times)
        return np.asarray(
            np.maximum(firsts, shop.ready_times.min())[:, None] + times.cumsum(1) - times
        )

    def _workable_order(self, moments: Floats) -> tuple[list[int], list[int]]:
        """The operations, numbered job by job: frozen ones first, and then by these moments, as far
        as routes, links and the machines' orders allow. Also the frozen ones that do not fit in."""
        steps = ~self.shop.skipped
        is_frozen = self.is_frozen[steps]
        keys = list(zip((~is_frozen).tolist(), moments[steps].tolist(), strict=True))
        in_jobs, on_machines = self._arcs()
        stuck = [later for earlier, later in in_jobs if is_frozen[later] > is_frozen[earlier]]
        order, forced = _topological_order(keys, in_jobs, on_machines)
        return order, stuck or [number for number in forced if is_frozen[number]]

    def _arcs(self) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """Pairs (earlier, later): from routes and links, and from the machines' orders."""
        shop = self.shop
        steps = ~self.shop.skipped
        numbers = steps.cumsum().reshape(steps.shape) - 1
        in_jobs = [(number, number + 1) for number in numbers[has_next_operation(shop)].tolist()]
        for row, own in enumerate(shop.after):
            for column, ids in enumerate(own):
                awaited = numbers[shop.rows_of(ids), -1].tolist() if ids else ()
                in_jobs += [(last, int(numbers[row, column])) for last in awaited]
        kept = self.is_usable
        machines = self.machines[steps].tolist()
        listed = numbers[kept][
            np.lexsort([self.ranks[kept], ~self.is_frozen[kept], self.machines[kept]])
        ]
        on_machines = [(a, b) for a, b in pairwise(listed.tolist()) if machines[a] == machines[b]]
        return in_jobs, on_machines


def _topological_order(
    keys: list[tuple[bool, float]], firm: list[tuple[int, int]], loose: list[tuple[int, int]]
) -> tuple[list[int], list[int]]:
    """Kahn's method, least key first. Where the arcs close a circle, a `loose` one gives way: each
    number has at most one of those before it. Also returns the numbers for which one did."""
    followers: list[list[int]] = [[] for _ in keys]
    waiting = [0] * len(keys)
    for earlier, later in firm:
        followers[earlier].append(later)
        waiting[later] += 1
    next_of = dict(loose)
    is_queued = {later for _, later in loose}
    free: list[tuple[tuple[bool, float], int]] = []
    queued: list[tuple[tuple[bool, float], int]] = []

    def release(number: int) -> None:
        heapq.heappush(queued if number in is_queued else free, (keys[number], number))

    for number in range(len(keys)):
        if not waiting[number]:
            release(number)
    order: dict[int, None] = {}
    forced = []
    while len(order) < len(keys):
        _, number = heapq.heappop(free or queued)
        if number in order:
            continue
        if number in is_queued:
            forced.append(number)
        order[number] = None
        if (following := next_of.get(number)) is not None:
            is_queued.discard(following)
            if not waiting[following]:
                release(following)
        for later in followers[number]:
            waiting[later] -= 1
            if not waiting[later]:
                release(later)
    return list(order), forced
