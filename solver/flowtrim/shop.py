"""The instance as the searches see it, and the way back to the caller's units and ids."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flowtrim import ticks
from flowtrim.arrays import Floats, Ints
from flowtrim.instance import Instance


class Shop(NamedTuple):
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
    def shortest(self) -> Ints:
        return self.durations - self.limits

    @property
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

    @staticmethod
    def of(instance: Instance, fixed_prefix: Sequence[str] = ()) -> "Frame":
        if instance not in _frames:
            # A frame that held its own key would keep both alive for ever.
            _frames[instance] = _measure(instance)
        frame = Frame(instance, *_frames[instance])
        return frame._with_prefix(fixed_prefix) if len(fixed_prefix) else frame

    @property
    def horizon(self) -> int:
        """No sequence ends later than this."""
        return int(self.shop.durations.sum())

    def at_deadline(self, deadline: float) -> tuple["Frame", int]:
        """A frame fine enough to hold the deadline, and the deadline in its ticks."""
        horizon = self.horizon
        exact = Fraction(float(deadline)) / self.tick
        if exact >= horizon:
            return self, horizon
        if not self.on_grid:
            noise = math.isqrt(self.shop.jobs + self.shop.machines) + 2
            return self, math.floor(exact * (1 + Fraction(noise, 2**52))) + noise
        room = ticks.MOST_TICKS // horizon
        simple = ticks.snap(exact, min(room, 10**4))
        parts = _power_of_two(room) if simple is None else simple.denominator
        frame = replace(self._refined(parts), whole=self.whole and float(deadline).is_integer())
        return frame, math.floor((exact if simple is None else simple) * parts)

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
        true[self.operations] = self.unit_costs * (self.shop.limits[self.operations] > 0)
        short = ticks.from_ticks(self.shop.costs, self.cost_tick) < true * (1 - 1e-14)
        costs = self.shop.costs + short
        with np.errstate(over="ignore"):
            factors = ticks.from_ticks(costs[short], self.cost_tick) / true[short]
        frame = replace(frame, shop=frame.shop._replace(costs=costs), whole=False)
        return frame, min(float(factors.max(initial=1.0)), 2.0**100)

    @property
    def operations(self) -> tuple[slice, slice]:
        """The part of a shop's table that stands for real operations."""
        return np.s_[self.lead :, : len(self.instance.machine_names)]

    @property
    def unit_costs(self) -> Floats:
        """The caller's own, for those operations."""
        return self.instance.unit_costs.take(self.rows[self.lead :], axis=0)

    def time(self, count: float) -> float:
        return float(Fraction(count) * self.tick)

    def times(self, counts: Ints) -> Floats:
        return ticks.from_ticks(counts, self.tick)

    def money(self, cost: float) -> float:
        return float(Fraction(cost) * self.tick * self.cost_tick)

    def cost_in_ticks(self, money: float) -> float:
        return float(min(Fraction(float(money)) / (self.tick * self.cost_tick), Fraction(2**126)))

    def ids(self, sequence: Ints) -> tuple[str, ...]:
        names = np.array(self.instance.job_ids, dtype=object)
        return tuple(names[self.rows[sequence[self.lead :]]].tolist())

    def jobs_named(self, ids: Sequence[str]) -> Ints:
        """The fixed jobs, then those of the others that are named, in the order given."""
        index = self.instance.job_index
        job_of_row = np.full(len(index) + 1, -1)
        job_of_row[self.rows[self.lead :]] = np.arange(self.lead, self.shop.jobs)
        named = job_of_row[np.array([index.get(job_id, -1) for job_id in ids], dtype=np.int64)]
        return np.concatenate([np.arange(self.shop.fixed), named[named >= self.shop.fixed]])

    @property
    def lead(self) -> int:
        """How many jobs stand for ready times: 0 or 1."""
        return int(self.rows[0] < 0)

    def _with_prefix(self, ids: Sequence[str]) -> "Frame":
        first = self.jobs_named(ids)
        rest = np.ones(self.shop.jobs, dtype=np.bool_)
        rest[first] = False
        order = np.concatenate([first, np.flatnonzero(rest)])
        durations, limits, costs = (table.take(order, axis=0) for table in self.shop[:3])
        return replace(self, shop=Shop(durations, limits, costs, len(first)), rows=self.rows[order])

    def _refined(self, parts: int) -> "Frame":
        if parts == 1:
            return self
        shop = self.shop
        shop = shop._replace(durations=shop.durations * parts, limits=shop.limits * parts)
        return replace(self, shop=shop, tick=self.tick / parts)


_Measures = tuple[Shop, Ints, Fraction, Fraction, bool, bool]
_frames: WeakKeyDictionary[Instance, _Measures] = WeakKeyDictionary()


def _measure(instance: Instance) -> _Measures:
    given = (instance.durations, instance.max_compressions, instance.ready_times)
    all_times = np.concatenate([table.ravel() for table in given])
    grid = ticks.find_tick(all_times)
    tick = grid or ticks.finest_tick(all_times)
    durations, limits, ready = (ticks.to_ticks(table, tick) for table in given)

    prices = np.where(limits > 0, instance.unit_costs, 0.0)
    cost_grid = ticks.find_tick(prices.ravel())
    cost_tick = cost_grid or ticks.finest_tick(prices)
    costs = ticks.to_ticks(prices, cost_tick)
    if cost_grid is None:
        # Rounded down, so that a bound in ticks holds for the true costs.
        costs -= ticks.from_ticks(costs, cost_tick) > prices

    lead = int(ready.any())
    tables = [durations, limits, costs]
    padding = ((lead, 0), (0, int(len(ready) == 1)))
    if np.any(padding):
        tables = [np.pad(table, padding) for table in tables]
    if lead:
        tables[0][0, : len(ready)] = np.diff(np.maximum.accumulate(ready), prepend=0)
    shop = Shop(tables[0], tables[1], tables[2], lead)
    whole = all(step is not None and step.denominator == 1 for step in (grid, cost_grid))
    return shop, np.arange(-lead, len(durations)), tick, cost_tick, grid is not None, whole


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)
