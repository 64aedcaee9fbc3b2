"""A bound on changeovers and tardiness together, from cutting time into periods.

A family whose work reaches some machines during a period is either changed to in that period, or
its jobs wait for the period's end, which may make them late. Only one family for each machine can
be there already. So the periods' least costs add up to a bound, and a dynamic programme finds the
cuts that give the highest. It needs arrivals that are spread over time, and grows with the book.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import PLANT, require_support
from flowtrim.plans.costs import ROUNDING
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.state import Search
from flowtrim.solvers.routes.bounds.loads import Loads
from flowtrim.solvers.routes.bounds.prices import jobs_alone

supports = PLANT

_MOST_ARRIVALS = 200
"""Operations in one period."""
_ARRIVAL = np.dtype(
    [
        ("head", np.int64),
        # The latest start that keeps its job on time, and the latest that a deadline allows.
        ("due_start", np.int64),
        ("latest_start", np.int64),
        # Its share of what a tick of that job's tardiness costs.
        ("price", np.float64),
        ("family", np.int64),
    ]
)


def period_bound(search: Search, loads: Loads) -> float:
    """No plan that meets the search's deadline costs less."""
    require_support(supports, search.scaled.features)
    groups = loads.changeover_groups()
    if not groups:
        return 0.0
    arrivals = _arrivals(search, loads, np.concatenate([numbers for _, numbers in groups]))
    bound = 0.0
    for machines, numbers in groups:
        numbers = numbers[np.argsort(loads.heads[numbers], kind="stable")]
        own = arrivals[numbers]
        families, own["family"] = np.unique(own["family"], return_inverse=True)
        entry_costs = np.full(len(families), np.inf)
        np.minimum.at(entry_costs, own["family"], loads.entries.costs[numbers])
        rounding = ROUNDING * len(own) * float(entry_costs[own["family"]].sum())
        bound += _best_periods(own, entry_costs, len(machines)) - rounding
    return max(bound, 0.0)


def _arrivals(search: Search, loads: Loads, counted: Ints) -> NDArray[Any]:
    """For every operation. Those that are `counted` share their job's tardiness equally."""
    alone = jobs_alone(search, loads)
    jobs = alone.routing.steps["job"]
    payers = alone.payers[jobs]
    dates = alone.rules.jobs[payers]
    rest = loads.times + loads.tails_within_jobs()
    sharers = np.bincount(payers[counted], minlength=search.scaled.jobs).clip(1)
    arrivals = np.zeros(len(jobs), _ARRIVAL)
    arrivals["head"] = loads.heads
    arrivals["due_start"] = dates["due"] - alone.lags[jobs] - rest
    arrivals["latest_start"] = alone.latest_ends[jobs] - rest
    arrivals["price"] = dates["tardiness_cost"] / sharers[payers]
    arrivals["family"] = loads.entries.families
    return arrivals


@kernel
def _best_periods(arrivals: NDArray[Any], entry_costs: Floats, machines: int) -> float:
    """The highest sum over any cuts.

    `arrivals` are sorted by head, and a period runs from one's head to a later one's.
    `entry_costs` hold each family's cheapest changeover on these machines.
    """
    count = len(arrivals)
    best = np.zeros(count + 1)
    paid = np.zeros(len(entry_costs))
    for last in range(1, count + 1):
        end = arrivals[last].head if last < count else NO_LIMIT
        earliest = max(last - _MOST_ARRIVALS, 0)
        best[last] = best[last - 1]
        total = dearest = 0.0
        for first in range(last - 1, earliest - 1, -1):
            arrival = arrivals[first]
            added = entry_costs[arrival.family] - paid[arrival.family]
            if end <= arrival.latest_start:
                added = min(added, arrival.price * max(end - arrival.due_start, 0))
            paid[arrival.family] += added
            total += added
            dearest = max(dearest, paid[arrival.family])
            best[last] = max(best[last], best[first] + total - machines * dearest)
        for first in range(earliest, last):
            paid[arrivals[first].family] = 0.0
    return float(best[count])
