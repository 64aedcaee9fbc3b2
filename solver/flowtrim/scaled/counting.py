"""Counts an order book's or a plant's rules in ticks of time and of money."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.fields import UNSET
from flowtrim.scaled import ticks
from flowtrim.scaled.binding import BindingRules
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.modes import held_operations, list_modes
from flowtrim.scaled.money import Money, count_money
from flowtrim.scaled.rounding import Rounding
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import JOB, NO_LIMIT, Rules, stop_table


class Counter(NamedTuple):
    """Turns times into ticks."""

    tick: Fraction
    rounding: Rounding | None

    def times(self, times: Floats) -> Ints:
        """What is `UNSET` becomes `NO_LIMIT`."""
        counted = ticks.to_ticks(np.where(times < UNSET, times, 0), self.tick)
        return np.where(times < UNSET, counted, NO_LIMIT)

    def limits(self, moments: Floats) -> Ints:
        """Due times or deadlines, with their grace."""
        counted = self.times(moments)
        if self.rounding:
            is_set = moments < UNSET
            counted[is_set] += self.rounding.limit_grace(moments[is_set], self.tick)
        return counted

    def stops(self, stops: Floats) -> Ints:
        """Rows (start, end, grace), without the stops that their grace swallows."""
        starts, ends = self.times(stops).T
        graces = np.zeros_like(starts)
        if self.rounding:
            graces = self.rounding.stop_grace(stops[:, 0], self.tick)
        rows: Ints = np.column_stack([starts + graces, ends, graces])
        return rows[starts + graces < ends, :]


def count_rules(
    binding: BindingRules, routing: Routing | None, count: Counter, round_up: bool
) -> tuple[ScaledInstance, Money]:
    """The instance in ticks, and its unit of money. `round_up` is for costs on no grid."""
    terms = binding.terms
    modes = binding.modes
    durations = count.times(terms.durations)
    limits = count.times(terms.max_compressions)
    prices = [np.where(limits > 0, terms.unit_costs, 0.0), binding.steps.prices]
    prices.append(binding.tardiness_costs)
    change_cost = np.array([binding.ties.change_cost if binding.ties else 0.0])
    fixed = [binding.changeovers.costs, modes.costs, terms.costs, change_cost]
    money = count_money(_joined(prices), _joined(fixed), count.tick, round_up)
    first_prices, step_prices, tardiness_costs = _parted(money.prices, prices)
    changeover_costs, mode_costs, machine_costs, change_costs = _parted(money.fixed_costs, fixed)

    operations = binding.operations.copy()
    operations["min_wait"][:-1] = count.times(binding.min_waits)
    operations["max_wait"][:-1] = count.times(binding.max_waits)
    operations["cost"][:-1] = machine_costs
    step_starts = count.times(binding.steps.starts)
    steps, firsts = _steps(first_prices.ravel(), binding.steps.owners, step_starts, step_prices)
    operations["first_step"][:-1] = firsts[:-1].reshape(limits.shape)
    operations["last_step"][:-1] = firsts[1:].reshape(limits.shape)
    gains = durations.ravel()[modes.owners] - count.times(modes.durations)
    np.maximum.at(limits.ravel(), modes.owners, gains)
    held = held_operations(operations, routing)
    mode_table = list_modes(operations, modes, gains, mode_costs, held)

    jobs = np.zeros(len(binding.release_times), JOB)
    jobs["release"] = count.times(binding.release_times)
    jobs["due"] = count.limits(binding.due_times)
    jobs["tardiness_cost"] = tardiness_costs
    jobs["deadline"] = count.limits(binding.deadlines)
    jobs["has_max_wait"][terms.jobs[binding.max_waits < UNSET]] = True
    jobs["soft_deadline"] = NO_LIMIT
    jobs["latest_start"] = count.limits(binding.latest_starts)
    if binding.ties:
        jobs["is_waiting"] = ~binding.ties.is_running

    stops, first_stops = stop_table(list(map(count.stops, binding.stops)))
    rules = Rules(
        jobs=jobs,
        operations=operations,
        ready=count.times(binding.ready_times),
        steps=steps,
        changeover_times=count.times(binding.changeovers.durations),
        changeover_costs=changeover_costs,
        longest_changeovers=count.times(binding.changeovers.longest),
        modes=mode_table,
        stops=stops,
        first_stops=first_stops,
        change_cost=float(change_costs[0]),
    )
    return ScaledInstance(durations, limits, first_prices, 0, rules=rules, routing=routing), money


def _joined(tables: list[Floats]) -> Floats:
    return np.concatenate([table.ravel() for table in tables])


def _parted(values: NDArray[Any], like: list[Floats]) -> list[NDArray[Any]]:
    """The inverse of `_joined`."""
    parts = np.split(values, np.cumsum([table.size for table in like[:-1]]))
    return [part.reshape(table.shape) for part, table in zip(parts, like, strict=True)]


def _steps(first_prices: Ints, owners: Ints, starts: Ints, prices: Ints) -> tuple[Ints, Ints]:
    """Every rise in price, the first from nothing; and where each operation's rises begin."""
    operations = np.arange(len(first_prices))
    owners = np.concatenate([operations, owners])
    by_owner = np.argsort(owners, kind="stable")
    owners = owners[by_owner]
    prices = np.concatenate([first_prices, prices])[by_owner]
    starts = np.concatenate([np.zeros_like(operations), starts])[by_owner]
    rises = np.where(np.diff(owners, prepend=-1) == 0, np.diff(prices, prepend=0), prices)
    firsts = np.searchsorted(owners[rises > 0], np.arange(len(operations) + 1))
    return np.column_stack([starts, rises])[rises > 0], firsts
