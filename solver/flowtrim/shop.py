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
from flowtrim.errors import Faults
from flowtrim.instance import Instance
from flowtrim.options import check_scale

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
    has_ready_job: bool = False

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

    @property
    def latest_ready(self) -> int:
        """When the last machine becomes ready. Tolerances on a finish are measured from here."""
        return int(self.durations[0].sum()) if self.has_ready_job else 0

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
    origin: Fraction
    """The moment of tick 0: the first machine's ready time, before which nothing can start."""
    ready_times: Floats
    """Counted from the origin."""
    dropped: float = 0.0
    """The part of a tick by which the deadline was rounded down."""
    asked: Fraction | None = None
    """The deadline in ticks, where it lies before the origin or past the horizon."""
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
        """A frame fine enough to hold the deadline, and the deadline in its ticks.

        Those are kept between -1 and the horizon, beyond which the answer no longer changes.
        """
        horizon, deadline = self.horizon, float(deadline)
        span = Fraction(deadline) - self.origin
        room = ticks.MOST_TICKS // max(horizon, 1)
        simple = self._read_deadline(deadline, room)
        # A reported makespan was rounded to a double, and so was the origin before it.
        count = (span + Fraction(math.ulp(deadline)) / (1 if self.origin else 2)) / self.tick
        if simple is not None:
            count = simple
        elif not self.on_grid:
            count = Fraction(
                math.floor(count) + self.rounding_grace(Fraction(deadline) / self.tick)
            )
        if not 0 <= count < horizon:
            return replace(self, asked=count), -1 if count < 0 else horizon
        if simple is not None or not self.on_grid:
            frame = replace(self, whole=self.whole and (count * self.tick).denominator == 1)
            return frame._refined(count.denominator), count.numerator
        parts = _power_of_two(room)
        whole, dropped = divmod(count * parts, 1)
        return replace(self._refined(parts), dropped=float(dropped), whole=False), whole

    def rounding_grace(self, finish: Fraction | int) -> int:
        """The ticks by which rounding may lengthen a path that ends so many ticks from zero.

        Off a grid each of its operations was rounded to a tick, and the caller's sum has noise.
        """
        steps = self.shop.jobs + self.shop.machines
        return 0 if self.on_grid else finish * math.isqrt(steps) // 2**52 + steps // 2

    def _read_deadline(self, deadline: float, most_parts: int) -> Fraction | None:
        if not self.on_grid or deadline >= 2**53:
            return None
        span = Fraction(deadline) - self.origin
        if span.denominator == self.origin.denominator == self.tick.denominator == 1:
            noise = 0.0
        elif self.origin or self.shop.has_ready_job:
            noise = ticks.moment_noise(deadline)
        else:
            noise = math.ulp(deadline) / 2
        work = max(span - self.shop.latest_ready * self.tick, Fraction(0))
        return ticks.read_deadline(span, Fraction(noise), work, self.tick, most_parts)

    def for_budget(self) -> tuple["Frame", float]:
        """A frame that holds any finish to twelve digits, and the simple fractions exactly.

        Its unit costs are rounded up, so that no budget is overspent. The second value is the
        largest factor by which that overstates a cost.
        """
        load = max(int(self.shop.shortest[self.lead :].sum(axis=0).max()), 1)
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
        return frame, float(factors.max(initial=1.0))

    @property
    def operations(self) -> tuple[slice, slice]:
        """The part of a shop's table that stands for real operations."""
        return np.s_[self.lead :, : len(self.instance.machine_names)]

    def time(self, count: float) -> float:
        return ticks.amount(count, self.tick)

    def times(self, counts: Ints) -> Floats:
        return ticks.from_ticks(counts, self.tick)

    def moment(self, count: int) -> float:
        return float(self.moments(np.array([count]))[0]) if self.origin else self.time(count)

    def moments(self, counts: Ints) -> Floats:
        return ticks.to_moments(counts, self.tick, self.origin)

    def money(self, cost: float) -> float:
        return ticks.amount(cost, self.tick, self.cost_tick)

    def cost_in_ticks(self, money: float) -> float:
        """Above zero if the money is, and at most 2**126, which no plan costs."""
        count = min(Fraction(float(money)) / (self.tick * self.cost_tick), Fraction(2**126))
        return float(count) or math.ulp(0.0) * (money > 0)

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
        shop = Shop(durations, limits, costs, len(first), self.shop.has_ready_job)
        return replace(self, shop=shop, rows=order - self.lead, prefix=ids)

    def _refined(self, parts: int) -> "Frame":
        if parts == 1:
            return self
        shop = self.shop
        shop = replace(shop, durations=shop.durations * parts, limits=shop.limits * parts)
        return replace(self, shop=shop, tick=self.tick / parts)


_Measures = tuple[Shop, Ints, Fraction, Fraction, bool, bool, Fraction, Floats]
_measures: WeakKeyDictionary[Instance, _Measures] = WeakKeyDictionary()


def _measure(instance: Instance) -> _Measures:
    faults = Faults()
    check_scale(faults, instance)
    faults.raise_any()
    start = float(instance.ready_times[0])
    ready_times = ticks.elapsed(instance.ready_times, start)
    given = (instance.durations, instance.max_compressions, np.maximum(ready_times, 0))
    all_times = np.concatenate([table.ravel() for table in given])
    grid = ticks.find_tick(all_times, _MOST_TIME_TICKS)
    if grid is None:
        ready_times = instance.ready_times - start
        given = (*given[:2], np.maximum(ready_times, 0))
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
    shop = Shop(tables[0], tables[1], tables[2], lead, bool(lead))
    whole = all(step is not None and step.denominator == 1 for step in (grid, cost_grid))
    rows, origin = np.arange(-lead, len(durations)), ticks.read_moment(start)
    return shop, rows, tick, cost_tick, grid is not None, whole, origin, ready_times


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)
