"""Finds an instance's units of time and cost, and counts its numbers in them."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.errors import Faults
from flowtrim.model.instance import Instance, in_working_time, longest_chain, order_fields
from flowtrim.model.options import check_scale
from flowtrim.scaled import ticks
from flowtrim.scaled.binding import BindingRules, binding_rules
from flowtrim.scaled.counting import Counter, count_rules
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.money import Money, count_money
from flowtrim.scaled.reach import unavoidable_time, without_huge_times
from flowtrim.scaled.rounding import Rounding, tick_error
from flowtrim.scaled.routing import plant_routing
from flowtrim.scaled.terms import Terms, first_start
from flowtrim.scaled.ties import Ties

_MOST_TIME_TICKS = 2**40
"""On a fractional grid: with more, the noise of doubles would near a hundredth of a tick."""
_ROOM_ON_A_GRID = 2**26
"""While no path is longer than the work by this factor, exact ticks can be cut finely enough for
any deadline or budget."""


@dataclass(frozen=True)
class Measures:
    """An instance in ticks, and what a tick stands for."""

    scaled: ScaledInstance
    tick: Fraction
    cost_tick: Fraction
    rounding: Rounding | None
    """None if the times are exact multiples of the tick."""
    whole: bool
    """Whether every number given was whole, so that a proof must be exact."""
    origin: Fraction
    """The moment of tick 0: the first ready or release time, before which nothing can start."""
    ready_times: Floats
    """Counted from the origin."""
    inflation: float | None
    """None if no cost was rounded; else the largest factor by which one is overstated."""
    changeover_costs: Floats
    """The true cost of each numbered changeover."""
    terms: Terms | None = None
    """What the scaled tables were counted from, unless it is a textbook shop."""
    reach: float = math.inf
    """The moment up to which the ticks are true to the instance: see `reach.py`."""

    @property
    def on_grid(self) -> bool:
        return self.rounding is None


class Manner(NamedTuple):
    """How to measure."""

    round_up: bool = False
    """Whether costs on no grid are rounded up. By default they are rounded down."""
    coarse: bool = False
    """Whether huge times keep their length, whatever precision that costs."""


_USUAL = Manner()
_measured: WeakKeyDictionary[Instance, dict[Manner, Measures]] = WeakKeyDictionary()


def measure(instance: Instance, manner: Manner = _USUAL, ties: Ties | None = None) -> Measures:
    """Without ties, this is worked out once for each instance.

    Raises InvalidInput if its numbers are all too small.
    """
    known = {} if ties else _measured.setdefault(instance, {})
    if manner not in known:
        measures = _measure(in_working_time(instance), manner, ties)
        if not manner.coarse and not _has_room(instance, measures):
            cut, reach = without_huge_times(instance)
            if cut is not instance:
                measures = replace(_measure(in_working_time(cut), manner, ties), reach=reach)
        known[manner] = measures
    return known[manner]


def _has_room(instance: Instance, measures: Measures) -> bool:
    if not measures.scaled.rules:
        return True
    longest = measures.scaled.longest_path * measures.tick
    return measures.on_grid and longest <= _ROOM_ON_A_GRID * unavoidable_time(instance)


def _measure(instance: Instance, manner: Manner, ties: Ties | None) -> Measures:
    faults = Faults()
    check_scale(faults, instance)
    faults.raise_any()
    if not order_fields(instance) and ties is None:
        return _measure_textbook(instance, float(instance.ready_times[0]), manner)
    start = first_start(instance)
    binding = binding_rules(instance, start, ticks.elapsed, ties)
    if binding.any_binds or instance.has_routes:
        return _measure_rules(instance, start, binding, manner)
    return _measure_textbook(instance, start, manner)


def _measure_textbook(instance: Instance, start: float, manner: Manner) -> Measures:
    ready_times = ticks.elapsed(instance.ready_times, start)
    given = (instance.durations, instance.max_compressions, np.maximum(ready_times, 0))
    all_times = np.concatenate([table.ravel() for table in given])
    grid = ticks.find_tick(all_times, _MOST_TIME_TICKS)
    if grid is None:
        ready_times = instance.ready_times - start
        given = (*given[:2], np.maximum(ready_times, 0))
    tick = grid or ticks.finest_tick(float(all_times.sum()))
    durations, limits, ready = (ticks.to_ticks(table, tick) for table in given)
    prices = np.where(limits > 0, instance.unit_costs, 0.0)
    money = count_money(prices.ravel(), np.zeros(1), tick, manner.round_up)
    scaled = _with_ready_job([durations, limits, money.prices.reshape(prices.shape)], ready)
    terms = scaled.jobs + scaled.machines
    rounding = None if grid else Rounding(start, terms, tick_error(terms, tick))
    return _measures(scaled, Counter(tick, rounding), money, start, ready_times)


def _measure_rules(
    instance: Instance, start: float, binding: BindingRules, manner: Manner
) -> Measures:
    terms = binding.terms
    lengths = np.concatenate([terms.durations, terms.max_compressions, binding.times], axis=None)
    work = unavoidable_time(instance)
    grid = ticks.find_tick(lengths, _MOST_TIME_TICKS, work)
    if grid and grid.denominator * binding.longest_path <= ticks.MOST_TICKS:
        counter = Counter(grid, None)
    else:
        binding = binding_rules(instance, start, np.subtract, binding.ties)
        tick = ticks.finest_tick(binding.longest_path)
        # A wait and a changeover come with each operation of a path.
        count = 3 * longest_chain(instance)
        error = tick_error(count, tick, math.inf if manner.coarse else work)
        stop_starts = np.sort(np.concatenate(binding.stops)[:, 0])
        counter = Counter(tick, Rounding(start, count, error, stop_starts))
    routing = plant_routing(instance, terms) if instance.has_routes else None
    scaled, money = count_rules(binding, routing, counter, manner.round_up)
    measures = _measures(scaled, counter, money, start, ticks.elapsed(instance.ready_times, start))
    return replace(measures, changeover_costs=binding.changeovers.costs, terms=terms)


def _measures(
    scaled: ScaledInstance, counter: Counter, money: Money, start: float, ready_times: Floats
) -> Measures:
    return Measures(
        scaled=scaled,
        tick=counter.tick,
        cost_tick=money.cost_tick,
        rounding=counter.rounding,
        whole=money.whole and counter.rounding is None and counter.tick.denominator == 1,
        origin=ticks.read_moment(start),
        ready_times=ready_times,
        inflation=money.inflation,
        changeover_costs=np.zeros(1),
    )


def _with_ready_job(tables: list[Ints], ready: Ints) -> ScaledInstance:
    """The textbook methods know no ready times, so a fixed first job ends at them. They need two
    machines, so a lone one is followed by an idle one."""
    ready_jobs = 1 if ready.any() else 0
    idle_machines = 1 if len(ready) == 1 else 0
    if ready_jobs or idle_machines:
        tables = [np.pad(table, ((ready_jobs, 0), (0, idle_machines))) for table in tables]
    durations, limits, costs = tables
    if ready_jobs:
        durations[0, : len(ready)] = np.diff(np.maximum.accumulate(ready), prepend=0)
    return ScaledInstance(durations, limits, costs, fixed=ready_jobs, ready_jobs=ready_jobs)
