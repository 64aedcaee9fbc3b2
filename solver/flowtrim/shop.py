"""The instance as the searches see it, and the way back to the caller's units and ids."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from operator import itemgetter
from weakref import WeakKeyDictionary

import numpy as np

from flowtrim import ticks
from flowtrim.arrays import Floats, Ints
from flowtrim.instance import Instance

_MOST_TIME_TICKS = 2**40
"""On a fractional grid: with more, the noise of doubles would near a hundredth of a tick."""


@dataclass(frozen=True)
class Shop:
    """Tables of jobs x machines in whole ticks, with at least two machines.

    The first `fixed` jobs lead every sequence, in their order. Ready times are one such job,
    whose operations end at them; a lone machine is followed by one that takes no time.
    """

    durations: Ints
    limits: Ints
    costs: Ints
    fixed: int

    @property
    def jobs(self) -> int:
        return len(self.durations)

    @property
    def machines(self) -> int:
        return int(self.durations.shape[1])

    @property
    def tables(self) -> tuple[Ints, Ints, Ints]:
        return self.durations, self.limits, self.costs

    @cached_property
    def shortest(self) -> Ints:
        return self.durations - self.limits

    @cached_property
    def fits_paper(self) -> bool:
        """Two machines, of which only the first is compressible."""
        return self.machines == 2 and not self.limits[:, 1].any()


@dataclass(frozen=True)
class Frame:
    """A shop, with what its rows and ticks stand for."""

    instance: Instance
    shop: Shop
    rows: Ints
    """The instance's row for each job of the shop; -1 for the ready times."""
    tick: Fraction
    cost_tick: Fraction
    on_grid: bool
    """Whether the times are exact multiples of the tick."""
    whole: bool
    """Whether every number given was whole, so that a proof must be exact."""
    dropped: float = 0.0
    """The part of a tick by which the deadline was rounded down."""
    prefix: tuple[str, ...] = ()

    @staticmethod
    def of(instance: Instance, prefix: Sequence[str] = (), rows: Ints | None = None) -> "Frame":
        """`rows` are those of the prefix, for a caller that has looked them up already."""
        if (measures := _measures.get(instance)) is None:
            # A frame holds its instance, so keeping frames here would keep both alive for ever.
            measures = _measures[instance] = _measure(instance)
        frame = Frame(instance, *measures)
        if not len(prefix):
            return frame
        return frame._with_prefix(tuple(prefix), instance.rows_of(prefix) if rows is None else rows)

    @property
    def horizon(self) -> int:
        """No sequence ends later than this."""
        return int(self.shop.durations.sum())

    def at_deadline(self, deadline: float) -> tuple["Frame", int]:
        """A frame fine enough to hold the deadline, and the deadline in its ticks."""
        horizon = self.horizon
        deadline = float(deadline)
        if self.on_grid and self.tick == 1 and deadline.is_integer() and deadline < 2**53:
            return self, min(int(deadline), horizon)
        # A reported makespan may have been rounded down to the nearest double.
        exact = (Fraction(deadline) + Fraction(math.ulp(deadline)) / 2) / self.tick
        if exact >= horizon:
            return self, horizon
        if not self.on_grid:
            # Each operation of a path was rounded to a tick, and the caller's own sum has noise.
            steps = self.shop.jobs + self.shop.machines
            return self, math.floor(exact * (1 + Fraction(math.isqrt(steps), 2**52))) + steps // 2
        room = ticks.MOST_TICKS // horizon
        simple = ticks.read_deadline(deadline, self.tick, room) if deadline < 2**53 else None
        frame = replace(self, whole=self.whole and deadline.is_integer())
        if simple is not None:
            return frame._refined(simple.denominator), simple.numerator
        parts = _power_of_two(room)
        count, dropped = divmod(exact * parts, 1)
        return replace(frame._refined(parts), dropped=float(dropped), whole=False), count

    def for_budget(self) -> tuple["Frame", float]:
        """A frame that holds any finish to twelve digits, and the simple fractions exactly.

        Its unit costs are rounded up, so that no budget is overspent. The second value is the
        largest factor by which that overstates a cost.
        """
        load = max(int(self.shop.shortest.sum(axis=0).max()), 1)
        room = max(min(2**41 // load, ticks.MOST_TICKS // max(self.horizon, 1)), 1)
        simple = max(parts for parts in (1, 60, 3600, 3603600) if parts <= room)
        frame = self._refined(simple * _power_of_two(room // simple))
        true = np.zeros(self.shop.costs.shape)
        true[self.operations] = self.instance.unit_costs[self.rows[self.lead :]]
        true *= self.shop.limits > 0
        short = ticks.from_ticks(self.shop.costs, self.cost_tick) < true * (1 - 1e-14)
        costs = self.shop.costs + short
        with np.errstate(over="ignore"):
            factors = ticks.from_ticks(costs[short], self.cost_tick) / true[short]
        frame = replace(frame, shop=replace(frame.shop, costs=costs), whole=False)
        return frame, min(float(factors.max(initial=1.0)), 2.0**100)

    @property
    def operations(self) -> tuple[slice, slice]:
        """The part of a shop's table that stands for real operations."""
        return np.s_[self.lead :, : len(self.instance.machine_names)]

    def time(self, count: float) -> float:
        return ticks.amount(count, self.tick)

    def times(self, counts: Ints) -> Floats:
        return ticks.from_ticks(counts, self.tick)

    def money(self, cost: float) -> float:
        return ticks.amount(cost, self.tick, self.cost_tick)

    def cost_in_ticks(self, money: float) -> float:
        return float(min(Fraction(float(money)) / (self.tick * self.cost_tick), Fraction(2**126)))

    def ids(self, sequence: Ints) -> tuple[str, ...]:
        rows, names = self.rows[sequence[self.shop.fixed :]].tolist(), self.instance.job_ids
        return self.prefix + (
            itemgetter(*rows)(names) if rows[1:] else tuple(names[r] for r in rows)
        )

    def jobs_named(self, ids: Sequence[str]) -> Ints:
        """The fixed jobs, then those of the others that are named, in the order given."""
        job_of_row = np.full(self.shop.jobs + 1, -1)
        job_of_row[self.rows[self.lead :]] = np.arange(self.lead, self.shop.jobs)
        named = job_of_row[self.instance.rows_of(ids)]
        return np.concatenate([np.arange(self.shop.fixed), named[named >= self.shop.fixed]])

    @property
    def lead(self) -> int:
        """How many jobs stand for ready times: 0 or 1."""
        return int(self.rows[0] < 0)

    def _with_prefix(self, ids: tuple[str, ...], rows: Ints) -> "Frame":
        first = np.concatenate([np.arange(self.lead), rows + self.lead])
        rest = np.ones(self.shop.jobs, dtype=np.bool_)
        rest[first] = False
        order = np.concatenate([first, np.flatnonzero(rest)])
        durations, limits, costs = (table.take(order, axis=0) for table in self.shop.tables)
        shop = Shop(durations, limits, costs, len(first))
        return replace(self, shop=shop, rows=order - self.lead, prefix=ids)

    def _refined(self, parts: int) -> "Frame":
        if parts == 1:
            return self
        shop = self.shop
        shop = replace(shop, durations=shop.durations * parts, limits=shop.limits * parts)
        return replace(self, shop=shop, tick=self.tick / parts)


_Measures = tuple[Shop, Ints, Fraction, Fraction, bool, bool]
_measures: WeakKeyDictionary[Instance, _Measures] = WeakKeyDictionary()


def _measure(instance: Instance) -> _Measures:
    given = (instance.durations, instance.max_compressions, instance.ready_times)
    all_times = np.concatenate([table.ravel() for table in given])
    grid = ticks.find_tick(all_times, _MOST_TIME_TICKS)
    tick = grid or ticks.finest_tick(all_times)
    durations, limits, ready = (ticks.to_ticks(table, tick) for table in given)

    prices = np.where(limits > 0, instance.unit_costs, 0.0)
    cost_grid = ticks.find_tick(prices.ravel(), 2**50)
    cost_tick = cost_grid or ticks.finest_tick(prices)
    costs = ticks.to_ticks(prices, cost_tick)
    if cost_grid is None:
        # Rounded down, so that a bound in ticks holds for the true costs.
        costs -= ticks.from_ticks(costs, cost_tick) > prices

    lead = int(ready.any())
    tables = [durations, limits, costs]
    padding = ((lead, 0), (0, int(len(ready) == 1)))
    if lead or len(ready) == 1:
        tables = [np.pad(table, padding) for table in tables]
    if lead:
        tables[0][0, : len(ready)] = np.diff(np.maximum.accumulate(ready), prepend=0)
    shop = Shop(tables[0], tables[1], tables[2], lead)
    whole = all(step is not None and step.denominator == 1 for step in (grid, cost_grid))
    return shop, np.arange(-lead, len(durations)), tick, cost_tick, grid is not None, whole


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)
