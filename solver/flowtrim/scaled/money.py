"""Finds the unit in which an instance's prices and changeover costs are whole, and counts in it."""

from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.scaled import ticks

_MOST_PRICE_TICKS = 2**50
"""Of all prices together, on a fractional grid, so that each is whole in a double."""

_Counts = TypeVar("_Counts", Ints, Floats)


class Money(NamedTuple):
    cost_tick: Fraction
    """A price of one, for a tick of time, costs `tick * cost_tick`."""
    prices: Ints
    fixed_costs: Floats
    """Whole numbers, which can pass 64 bits."""
    whole: bool
    """Whether all that was given is whole."""
    inflation: float | None
    """None if nothing was rounded; else the largest factor by which a cost is overstated."""


def count_money(prices: Floats, fixed_costs: Floats, tick: Fraction, round_up: bool) -> Money:
    """`prices` are for a unit of time. What lies on no grid is rounded down, so that a bound holds
    for the true costs; or up, so that no budget is overspent."""
    price_grid = ticks.find_tick(prices, _MOST_PRICE_TICKS)
    cost_tick = price_grid or ticks.finest_tick(float(prices.sum()))
    counts = ticks.to_ticks(prices, cost_tick)
    inflation = None
    if price_grid is None:
        counts, inflation = _rounded(counts, prices, cost_tick, round_up)
    whole = price_grid is not None and price_grid.denominator == 1
    if not fixed_costs.any():
        return Money(cost_tick, counts, fixed_costs, whole, inflation)

    fixed_grid = ticks.find_tick(fixed_costs, _MOST_PRICE_TICKS)
    if not counts.any():  # Without prices, any unit will do.
        cost_tick = (fixed_grid or ticks.finest_tick(float(fixed_costs.sum()))) / tick
    most_parts = max(_MOST_PRICE_TICKS // int(counts.sum()), 1) if counts.any() else 1
    fixed: Floats
    if fixed_grid and (parts := (fixed_grid / (tick * cost_tick)).denominator) <= most_parts:
        fixed = ticks.to_ticks(fixed_costs, fixed_grid).astype(np.float64) * float(
            fixed_grid * parts / (tick * cost_tick)
        )
        whole &= fixed_grid.denominator == 1
    else:
        parts = most_parts
        whole = False
        unit = tick * cost_tick / parts
        nearest: Floats = np.rint(fixed_costs / float(unit))
        fixed, factor = _rounded(nearest, fixed_costs, unit, round_up)
        inflation = max(inflation or 1.0, factor)
    return Money(cost_tick / parts, counts * parts, fixed, whole, inflation)


def _rounded(nearest: _Counts, true: Floats, unit: Fraction, up: bool) -> tuple[_Counts, float]:
    """From the nearest counts of a unit, those below the true values or else those above. Also
    returns the largest factor by which one is overstated."""
    counts = np.where(ticks.from_ticks(nearest, unit) > true, nearest - 1, nearest)
    short = up & (ticks.from_ticks(counts, unit) < true * (1 - 2 * ticks.NOISE))
    counts = np.where(short, counts + 1, counts)
    with np.errstate(over="ignore"):
        factors = ticks.from_ticks(counts[short], unit) / true[short]
    return counts, float(factors.max(initial=1.0))
