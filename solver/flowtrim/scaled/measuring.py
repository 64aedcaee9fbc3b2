"""Finds an instance's units of time and cost, and counts its numbers in them."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.errors import Faults
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, in_working_time, order_fields
from flowtrim.model.options import check_scale
from flowtrim.scaled import ticks
from flowtrim.scaled.binding import BindingRules, binding_rules, first_start
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.modes import list_modes
from flowtrim.scaled.money import Money, count_money
from flowtrim.scaled.reach import unavoidable_time, without_huge_times
from flowtrim.scaled.rounding import Rounding, tick_error
from flowtrim.scaled.rules import JOB, NO_LIMIT, Rules, stop_table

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
    changeover_costs: Floats
    """The true cost of each numbered changeover."""
    inflation: float | None
    """None if no cost was rounded; else the largest factor by which one is overstated."""
    reach: float = math.inf
    """The moment up to which the ticks are true to the instance: see `reach.py`."""

    @property
    def on_grid(self) -> bool:
        return self.rounding is None


_measured: WeakKeyDictionary[Instance, dict[tuple[bool, bool], Measures]] = WeakKeyDictionary()


def measure(instance: Instance, *, round_up: bool = False, coarse: bool = False) -> Measures:
    """Worked out once for each instance.

    Args:
        instance: the shop.
        round_up: whether costs on no grid are rounded up. By default they are rounded down.
        coarse: whether huge times keep their length, whatever precision that costs.

    Raises:
        InvalidInput: if its numbers are all too small.
    """
    known = _measured.setdefault(instance, {})
    if (round_up, coarse) not in known:
        measures = _measure(in_working_time(instance), round_up, coarse)
        if not coarse and not _has_room(instance, measures):
            cut, reach = without_huge_times(instance)
            if cut is not instance:
                measures = replace(_measure(in_working_time(cut), round_up, coarse), reach=reach)
        known[round_up, coarse] = measures
    return known[round_up, coarse]


def _has_room(instance: Instance, measures: Measures) -> bool:
    if not measures.scaled.rules:
        return True
    longest = measures.scaled.longest_path * measures.tick
    return measures.on_grid and longest <= _ROOM_ON_A_GRID * unavoidable_time(instance)


def _measure(instance: Instance, round_up: bool, coarse: bool) -> Measures:
    faults = Faults()
    check_scale(faults, instance)
    faults.raise_any()
    if not order_fields(instance):
        return _measure_textbook(instance, float(instance.ready_times[0]), round_up)
    start = first_start(instance)
    rules = binding_rules(instance, start, ticks.elapsed)
    if rules.any_binds:
        return _measure_orders(instance, start, rules, round_up, coarse)
    return _measure_textbook(instance, start, round_up)


def _measure_textbook(instance: Instance, start: float, round_up: bool) -> Measures:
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
    money = count_money(prices.ravel(), np.zeros(1), tick, round_up)
    scaled = _with_ready_job([durations, limits, money.prices.reshape(prices.shape)], ready)
    terms = scaled.jobs + scaled.machines
    rounding = None if grid else Rounding(start, terms, tick_error(terms, tick))
    return _measures(scaled, tick, rounding, money, start, ready_times, np.zeros(1))


def _measure_orders(
    instance: Instance, start: float, binding: BindingRules, round_up: bool, coarse: bool
) -> Measures:
    lengths = (instance.durations.ravel(), instance.max_compressions.ravel(), binding.times)
    work = unavoidable_time(instance)
    grid = ticks.find_tick(np.concatenate(lengths), _MOST_TIME_TICKS, work)
    if grid and grid.denominator * binding.longest_path > ticks.MOST_TICKS:
        grid = None
    if grid is None:
        binding = binding_rules(instance, start, np.subtract)
    tick = grid or ticks.finest_tick(binding.longest_path)
    rounding = None
    if grid is None:
        terms = 3 * sum(instance.durations.shape)  # A wait and a changeover come with each step.
        error = tick_error(terms, tick, math.inf if coarse else work)
        rounding = Rounding(start, terms, error, np.sort(np.concatenate(binding.stops)[:, 0]))

    def count(times: Floats) -> Ints:
        counted = ticks.to_ticks(np.where(times < UNSET, times, 0), tick)
        return np.where(times < UNSET, counted, NO_LIMIT)

    def count_limit(moments: Floats) -> Ints:
        counted, is_set = count(moments), moments < UNSET
        if rounding:
            counted[is_set] += rounding.limit_grace(moments[is_set], tick)
        return counted

    def count_stops(stops: Floats) -> Ints:
        starts, ends = count(stops).T
        graces = rounding.stop_grace(stops[:, 0], tick) if rounding else np.zeros_like(starts)
        rows: Ints = np.column_stack([starts + graces, ends, graces])
        return rows[starts + graces < ends, :]

    durations, limits = count(instance.durations), count(instance.max_compressions)
    first_prices = np.where(limits > 0, instance.unit_costs, 0.0).ravel()
    prices = (first_prices, binding.step_prices, binding.tardiness_costs)
    fixed_costs = np.append(binding.changeovers.costs, binding.modes.costs)
    money = count_money(np.concatenate(prices), fixed_costs, tick, round_up)
    changeover_costs, mode_costs = np.split(money.fixed_costs, [len(binding.changeovers.costs)])
    costs, step_prices, tardiness_costs = np.split(
        money.prices, np.cumsum([p.size for p in prices[:2]])
    )

    jobs, operations = np.zeros(len(durations), JOB), binding.operations.copy()
    jobs["release"], jobs["tardiness_cost"] = count(binding.release_times), tardiness_costs
    jobs["due"], jobs["deadline"] = count_limit(binding.due_times), count_limit(binding.deadlines)
    jobs["has_max_wait"] = (binding.max_waits < UNSET).any(axis=1)
    operations["min_wait"][:-1], operations["max_wait"][:-1] = (
        count(binding.min_waits),
        count(binding.max_waits),
    )
    steps, firsts = _steps(costs, binding.step_owners, count(binding.step_starts), step_prices)
    operations["first_step"][:-1] = firsts[:-1].reshape(limits.shape)
    operations["last_step"][:-1] = firsts[1:].reshape(limits.shape)
    changeovers = (
        count(binding.changeovers.durations),
        changeover_costs,
        count(binding.changeovers.longest),
    )
    gains = durations.ravel()[binding.modes.owners] - count(binding.modes.durations)
    modes = list_modes(operations, binding.modes.owners, binding.modes.numbers, gains, mode_costs)
    np.maximum.at(limits.ravel(), binding.modes.owners, gains)
    stops = list(map(count_stops, binding.stops))
    rules = Rules(
        jobs, operations, count(binding.ready_times), steps, *changeovers, modes, *stop_table(stops)
    )
    scaled = ScaledInstance(durations, limits, costs.reshape(limits.shape), 0, rules=rules)
    ready_times = ticks.elapsed(instance.ready_times, start)
    return _measures(scaled, tick, rounding, money, start, ready_times, binding.changeovers.costs)


def _steps(first_prices: Ints, owners: Ints, starts: Ints, prices: Ints) -> tuple[Ints, Ints]:
    """Every rise in price, the first from nothing; and where each operation's rises begin."""
    operations = np.arange(len(first_prices))
    owners = np.concatenate([operations, owners])
    order = np.argsort(owners, kind="stable")
    owners, prices = owners[order], np.concatenate([first_prices, prices])[order]
    starts = np.concatenate([0 * operations, starts])[order]
    rises = np.where(np.diff(owners, prepend=-1) == 0, np.diff(prices, prepend=0), prices)
    firsts = np.searchsorted(owners[rises > 0], np.arange(len(operations) + 1))
    return np.column_stack([starts, rises])[rises > 0], firsts


def _measures(
    scaled: ScaledInstance,
    tick: Fraction,
    rounding: Rounding | None,
    money: Money,
    start: float,
    ready_times: Floats,
    changeover_costs: Floats,
) -> Measures:
    return Measures(
        scaled=scaled,
        tick=tick,
        cost_tick=money.cost_tick,
        rounding=rounding,
        whole=money.whole and rounding is None and tick.denominator == 1,
        origin=ticks.read_moment(start),
        ready_times=ready_times,
        changeover_costs=changeover_costs,
        inflation=money.inflation,
    )


def _with_ready_job(tables: list[Ints], ready: Ints) -> ScaledInstance:
    ready_jobs, idle_machines = int(ready.any()), int(len(ready) == 1)
    if ready_jobs or idle_machines:
        tables = [np.pad(table, ((ready_jobs, 0), (0, idle_machines))) for table in tables]
    durations, limits, costs = tables
    if ready_jobs:
        durations[0, : len(ready)] = np.diff(np.maximum.accumulate(ready), prepend=0)
    return ScaledInstance(durations, limits, costs, ready_jobs, ready_jobs)
