"""The changeovers that a group of machines cannot avoid.

Each family with work there must be changed to on some machine, unless one starts with it. That
takes at least the lightest change to it from any other family.
"""

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.features import Features
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.order_books.bounds.families import whole_ticks

_MOST_PAIRS = 1_000_000
"""Of families on one machine. With more, its changeovers are bounded by 0."""
_NO_FAMILY = -1


class Entries:
    def __init__(self, scaled: ScaledInstance) -> None:
        self._routing = routing = scaled.routes
        rules = scaled.order_rules
        terms, openings = rules.operations
        self._families = terms["family"][routing.steps["first_way"]]
        self._initial = np.full(scaled.machines, _NO_FAMILY)
        self._initial[routing.machine_of] = openings["family"]
        self._has_any = Features.CHANGEOVERS in scaled.features
        times, self._costs = np.zeros((2, len(terms)))
        """For each way, the lightest change to its family on its machine."""
        for machine in np.unique(routing.machine_of).tolist() if self._has_any else ():
            ways = np.flatnonzero(routing.machine_of == machine)
            _, firsts, kinds = np.unique(terms["family"][ways], True, True)
            if len(firsts) ** 2 <= _MOST_PAIRS:
                targets = sources = terms[ways[firsts]]
                if self._initial[machine] != _NO_FAMILY:
                    sources = np.append(targets, openings[ways[0]])
                numbers = sources["changeover_row"][:, None] + targets["changeover_column"]
                is_change = sources["family"][:, None] != targets["family"]
                times[ways] = _lightest(rules.changeover_times[numbers], is_change)[kinds]
                self._costs[ways] = _lightest(rules.changeover_costs[numbers], is_change)[kinds]
        self._times = times
        needs_one = (openings["family"] != terms["family"]) & (openings["family"] != _NO_FAMILY)
        self.first_times = np.where(needs_one, whole_ticks(times), 0)
        """For each way, the least changeover before its machine can do it at all."""

    def least_cost(self, machines: Ints, numbers: Ints) -> float:
        """Of the changeovers on these machines, if only they can do these operations."""
        return self._least(self._costs, machines, numbers, 0)

    def least_time(self, machines: Ints, numbers: Ints, free: int) -> int:
        """Likewise, where so many more changeovers than usual do not count."""
        return int(whole_ticks(np.array(self._least(self._times, machines, numbers, free))))

    def _least(self, weights: Floats, machines: Ints, numbers: Ints, free: int) -> float:
        if not self._has_any:
            return 0.0
        by_operation = np.minimum.reduceat(weights, self._routing.steps["first_way"])[numbers]
        families, kinds = np.unique(self._families[numbers], return_inverse=True)
        lightest = np.full(len(families), np.inf)
        np.minimum.at(lightest, kinds, by_operation)
        initial = self._initial[machines]
        needed = np.sort(lightest[~np.isin(families, initial)])
        return float(needed[: max(len(needed) - free - (initial == _NO_FAMILY).sum(), 0)].sum())


def _lightest(weights: Floats | Ints, is_change: Flags) -> Floats:
    """In each column; 0 where nothing can come before."""
    least = np.where(is_change, weights, np.inf).min(axis=0)
    return np.where(least < np.inf, least, 0.0)
