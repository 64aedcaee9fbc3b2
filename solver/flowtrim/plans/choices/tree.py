"""Branch and bound over one sequence's modes and windows between stops.

It dives from the least bound until a branch ends, since plans lie deep and the simplex is warm.
"""

import math
from typing import NamedTuple

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.choices.network import ChoiceNetwork
from flowtrim.plans.choices.ranges import Ranges
from flowtrim.plans.choices.splits import MODES, NO_SPLIT, Split, drop_dear_modes
from flowtrim.plans.frontier import Frontier
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance

_MOST_NODES = 500_000
"""Some 200 MB."""


class _Path(NamedTuple):
    """The parts chosen on the way from the root, the last one first."""

    split: Split
    before: "_Path | None"


class _Node(NamedTuple):
    bound: float
    path: _Path | None
    ranges: Ranges


class Fixed(NamedTuple):
    """What a sequence costs whatever its times are."""

    least: float
    """In all, rounded down."""
    changes: float


class ChoiceTree:
    """The search of one sequence, whose `network` is given."""

    def __init__(
        self, scaled: ScaledInstance, network: ChoiceNetwork, deadline: int, fixed: Fixed
    ) -> None:
        self._scaled = scaled
        self._network = network
        self._deadline = deadline
        self._fixed = fixed
        self._root = network.open_ranges()
        self._waiting: Frontier[_Path] = Frontier(_MOST_NODES)
        self._diving: _Node | None = _Node(fixed.least, None, self._root)

    @property
    def bound(self) -> float:
        """On the plans that no step has yet returned or cut off. Infinite if none is left."""
        return min(self._waiting.bound, self._diving.bound if self._diving else math.inf)

    def step(self, cutoff: float, clock: Clock) -> Ints | None:
        """Look at one node. Returns compressions if it finds some that cost at most `cutoff`.

        The cutoff must not rise from step to step.
        """
        # The node stays until it is solved, so an interruption loses no part of the tree.
        node = self._diving = self._diving or self._take_waiting(cutoff)
        if node is None:
            return None
        own = self._network.solve(self._deadline, node.ranges, clock) + self._fixed.least
        self._diving = None
        bound = max(own, node.bound)
        if bound > cutoff or bound == math.inf:
            return None
        compressions, cost, split = self._network.suggestion(self._deadline, node.ranges)
        cost += self._fixed.changes
        if split.kind != NO_SPLIT:
            features = self._scaled.features
            if Features.MODES in features and Features.MAX_WAITS not in features:
                prices = self._network.work_prices()
                drop_dear_modes(self._scaled.order_rules, prices, cutoff - own, node.ranges)
            self._branch(node, split, bound)
        return compressions if cost <= cutoff and cost < math.inf else None

    def _branch(self, node: _Node, split: Split, bound: float) -> None:
        """Dive into the part that the network's answer is nearer to, and let the other wait."""
        self._waiting.add(bound, _Path(split._replace(above=not split.above), node.path))
        ranges = node.ranges.copy()
        if _narrow(ranges, split):
            self._diving = _Node(bound, _Path(split, node.path), ranges)

    def _take_waiting(self, cutoff: float) -> _Node | None:
        while entry := self._waiting.take(cutoff):
            bound, path = entry
            ranges = self._root.copy()
            rest: _Path | None = path
            while rest and _narrow(ranges, rest.split):
                rest = rest.before
            if rest is None:
                return _Node(bound, path, ranges)
        return None


def _narrow(ranges: Ranges, split: Split) -> bool:
    """Keep the part that the split is nearer to. False if that is empty."""
    allowed = ranges[split.operation]
    low, high = ("slowest", "fastest") if split.kind == MODES else ("earliest", "latest")
    if split.above:
        allowed[low] = max(allowed[low], split.value + 1)
    else:
        allowed[high] = min(allowed[high], split.value)
    return bool(allowed[low] <= allowed[high])
