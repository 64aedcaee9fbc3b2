"""The changeovers that a group of machines cannot avoid.

Each family with work there must be changed to on some machine, unless one starts with it. That
takes at least the lightest change to it from any other family. For the cost of a few families, the
cheapest way to share them out among the machines' walks is found exactly.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.features import Features
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.order_books.bounds.families import (
    MOST_FAMILIES_IN_A_WALK,
    best_walks,
    whole_ticks,
)

_MOST_PAIRS = 1_000_000
"""Of families on one machine. With more, its changeovers are bounded by 0."""
_NO_FAMILY = -1


class Entries:
    def __init__(self, scaled: ScaledInstance) -> None:
        self._routing = routing = scaled.routes
        self._rules = rules = scaled.order_rules
        self._costs_anything = rules.changeover_costs.any()
        terms, openings = rules.operations
        self.families = terms["family"][routing.steps["first_way"]]
        self._initial = np.full(scaled.machines, _NO_FAMILY)
        self._initial[routing.machine_of] = openings["family"]
        self._has_any = Features.CHANGEOVERS in scaled.features
        # For each way, the lightest change to its family on its machine.
        times, costs = np.zeros((2, len(terms)))
        for machine in np.unique(routing.machine_of).tolist() if self._has_any else ():
            ways = np.flatnonzero(routing.machine_of == machine)
            _, firsts, kinds = np.unique(terms["family"][ways], True, True)
            if len(firsts) ** 2 <= _MOST_PAIRS:
                targets = sources = terms[ways[firsts]]
                if self._initial[machine] != _NO_FAMILY:
                    sources = np.append(targets, openings[ways[0]])
                numbers, is_change = _changes(sources, targets)
                times[ways] = _lightest(rules.changeover_times[numbers], is_change)[kinds]
                costs[ways] = _lightest(rules.changeover_costs[numbers], is_change)[kinds]
        self._times, self.costs = np.minimum.reduceat([times, costs], routing.steps["first_way"], 1)
        """For each operation, the lightest on any of its machines."""
        needs_one = (openings["family"] != terms["family"]) & (openings["family"] != _NO_FAMILY)
        self.first_times = np.where(needs_one, whole_ticks(times), 0)
        """For each way, the least changeover before its machine can do it at all."""

    def least_cost(self, machines: Ints, numbers: Ints) -> float:
        """Of the changeovers on some machines that share these operations, and have no others."""
        families = np.unique(self.families[numbers])
        if not self._costs_anything or len(families) > MOST_FAMILIES_IN_A_WALK:
            return float(self._needed(self.costs, machines, numbers).sum())
        least = np.append(0.0, np.full(2 ** len(families) - 1, np.inf))
        for machine in machines.tolist():
            least = _shared_out(least, best_walks(self._cost_matrix(machine, families)))
        return float(least[-1])

    def _cost_matrix(self, machine: int, families: Ints) -> Floats:
        """From each of these families to each, and last from the initial one. They must be all
        that the machine can do. Those that it cannot are infinitely dear."""
        terms, openings = self._rules.operations[:, self._routing.machine_of == machine]
        own, firsts = np.unique(terms["family"], return_index=True)
        places = np.searchsorted(families, own)
        numbers, is_change = _changes(np.append(terms[firsts], openings[0]), terms[firsts])
        matrix = np.full((len(families) + 1, len(families)), np.inf)
        costs = np.where(is_change, self._rules.changeover_costs[numbers], 0)
        matrix[np.ix_(np.append(places, -1), places)] = costs
        return matrix

    def least_times(self, machines: Ints, numbers: Ints) -> list[int]:
        """Of each changeover that they need if only they can do these operations, rising."""
        return list(whole_ticks(self._needed(self._times, machines, numbers)).tolist())

    def _needed(self, weights: Floats, machines: Ints, numbers: Ints) -> Floats:
        """A machine with no initial family begins with any for nothing."""
        if not self._has_any:
            return np.zeros(0)
        families, kinds = np.unique(self.families[numbers], return_inverse=True)
        lightest = np.full(len(families), np.inf)
        np.minimum.at(lightest, kinds, weights[numbers])
        initial = self._initial[machines]
        needed = np.sort(lightest[~np.isin(families, initial)])
        return needed[: max(len(needed) - int((initial == _NO_FAMILY).sum()), 0)]


def _changes(sources: NDArray[Any], targets: NDArray[Any]) -> tuple[Ints, Flags]:
    """From x to, for `OPERATION` records: the changeover, and whether the families differ."""
    numbers = sources["changeover_row"][:, None] + targets["changeover_column"]
    return numbers, sources["family"][:, None] != targets["family"]


@kernel
def _shared_out(some: Floats, others: Floats) -> Floats:
    """For each set of families, the least that two sets of machines together pay to cover it."""
    least = others.copy()
    for whole in range(len(least)):
        part = whole
        while part:
            least[whole] = min(least[whole], some[part] + others[whole ^ part])
            part = (part - 1) & whole
    return least


def _lightest(weights: Floats | Ints, is_change: Flags) -> Floats:
    """In each column; 0 where nothing can come before."""
    least = np.where(is_change, weights, np.inf).min(axis=0)
    return np.where(least < np.inf, least, 0.0)
