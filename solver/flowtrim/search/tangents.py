"""What a bound at one deadline says about earlier ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

_NOISE = 1e-9
"""The relative error allowed for in what is read off a tangent."""


@dataclass(frozen=True)
class Tangents:
    """Some ticks before the deadline, every plan costs at least cost + price * ticks for one of
    these pairs. Each stands for some of the sequences, as a leaf of a search tree does."""

    cost_by_price: Mapping[float, float] = field(default_factory=lambda: {0.0: 0.0})

    @cached_property
    def cost(self) -> float:
        """At the deadline itself."""
        return self.cost_before(0)

    def cost_before(self, ticks: float) -> float:
        costs = (cost + price * ticks for price, cost in self.cost_by_price.items())
        return min(costs, default=float("inf")) * (1 - _NOISE)

    def ticks_bought(self, budget: float) -> float:
        """No plan within the budget ends more ticks than this before the deadline."""
        ticks = (
            (budget * (1 + _NOISE) - cost) / price if price else float("inf")
            for price, cost in self.cost_by_price.items()
            if cost <= budget * (1 + _NOISE)
        )
        return max(ticks, default=0.0) * (1 + _NOISE)
