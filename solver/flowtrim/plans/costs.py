"""Costs in ticks. They can pass 64 bits, so they are summed in doubles and compared with care."""

from flowtrim.model.arrays import Ints
from flowtrim.runtime.compiling import kernel

COST_NOISE = 1e-13
"""The relative error of a cost summed in doubles."""
ROUNDING = 1e-12
"""The share by which a bound worked out in doubles is lowered: thousands of their roundings."""
EXACT_BELOW = 2**53
"""A sum of whole numbers that stays below this has no error."""


@kernel
def total_cost(amounts: Ints, prices: Ints) -> float:
    """Of two tables of one shape, by Kahan's sum, whose error does not grow with their size."""
    total = lost = 0.0
    for row in range(len(prices)):
        for column in range(prices.shape[1]):
            if amounts[row, column]:
                term = float(amounts[row, column]) * prices[row, column] - lost
                total, lost = total + term, (total + term) - total - term
    return total


def exact_cost(amounts: Ints, prices: Ints) -> int:
    used = amounts > 0
    return sum(map(int.__mul__, amounts[used].tolist(), prices[used].tolist()))


def at_least(cost: float) -> float:
    """A true bound from a cost summed in doubles."""
    return cost if cost < EXACT_BELOW else cost * (1 - COST_NOISE)


def within(cost: float, budget: float) -> bool:
    return cost <= budget * (1 + COST_NOISE)
