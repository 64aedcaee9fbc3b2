"""Finds an instance's units of time and cost, and counts its numbers in them."""

from dataclasses import dataclass
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.errors import Faults
from flowtrim.model.instance import Instance
from flowtrim.model.options import check_scale
from flowtrim.scaled import ticks
from flowtrim.scaled.instance import ScaledInstance

_MOST_TIME_TICKS = 2**40
"""On a fractional grid: with more, the noise of doubles would near a hundredth of a tick."""
_MOST_COST_TICKS = 2**50
"""Likewise for unit costs, whose ticks need only be whole in a double."""


@dataclass(frozen=True)
class Measures:
    """An instance in ticks, and what a tick stands for."""

    scaled: ScaledInstance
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


_measured: WeakKeyDictionary[Instance, Measures] = WeakKeyDictionary()


def measure(instance: Instance) -> Measures:
    """Worked out once for each instance. Raises InvalidInput if its numbers are all too small."""
    if instance not in _measured:
        faults = Faults()
        check_scale(faults, instance)
        faults.raise_any()
        _measured[instance] = _measure(instance)
    return _measured[instance]


def _measure(instance: Instance) -> Measures:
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
    cost_grid = ticks.find_tick(prices.ravel(), _MOST_COST_TICKS)
    cost_tick = cost_grid or ticks.finest_tick(prices)
    costs = ticks.to_ticks(prices, cost_tick)
    if cost_grid is None:
        # Rounded down, so that a bound in ticks holds for the true costs.
        costs -= ticks.from_ticks(costs, cost_tick) > prices

    scaled = _with_ready_job([durations, limits, costs], ready)
    whole = all(step is not None and step.denominator == 1 for step in (grid, cost_grid))
    origin = ticks.read_moment(start)
    return Measures(scaled, tick, cost_tick, grid is not None, whole, origin, ready_times)


def _with_ready_job(tables: list[Ints], ready: Ints) -> ScaledInstance:
    ready_jobs, idle_machines = int(ready.any()), int(len(ready) == 1)
    if ready_jobs or idle_machines:
        tables = [np.pad(table, ((ready_jobs, 0), (0, idle_machines))) for table in tables]
    durations, limits, costs = tables
    if ready_jobs:
        durations[0, : len(ready)] = np.diff(np.maximum.accumulate(ready), prepend=0)
    return ScaledInstance(durations, limits, costs, ready_jobs, ready_jobs)
