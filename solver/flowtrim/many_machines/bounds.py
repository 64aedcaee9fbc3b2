"""Lower bounds on the makespan and on the cost, for any number of machines."""

import numpy as np

from flowtrim.arrays import Floats, Ints
from flowtrim.clock import Clock
from flowtrim.sequence.timetable import earliest_ends
from flowtrim.shop import Shop
from flowtrim.two_machines.johnson import johnson

_MOST_PAIR_WORK = 200_000
_STEPS = 150


def makespan_bound(times: Ints, fixed: int) -> int:
    """The best of the bounds from one job, one machine and a pair of machines."""
    ready = earliest_ends(times, np.arange(fixed))[-1] if fixed else np.zeros_like(times[0])
    free = times[fixed:]
    if not len(free):
        return int(ready[-1])
    through = np.cumsum(free, axis=1)
    before, after = through - free, through[:, -1:] - through
    starts = before + np.maximum.accumulate(ready - before, axis=1)
    bound = int((starts[:, -1] + free[:, -1]).max())
    heads, tails = starts.min(axis=0), after.min(axis=0)
    bound = max(bound, int((_ends_apart(starts, after) + free.sum(axis=0)).max()))

    # Between a pair, the other machines only delay each job: Johnson's rule with lags is exact.
    machines = times.shape[1]
    pairs = [(a, a + span) for span in range(1, machines) for a in range(machines - span)]
    for first, second in pairs[: _MOST_PAIR_WORK // (len(free) + 500)]:
        lags = before[:, second] - through[:, first]
        order = johnson(free[:, [first, second]] + lags[:, None], 0)
        paths = np.cumsum(free[order, first]) + lags[order]
        paths += np.cumsum(free[order[::-1], second])[::-1]
        bound = max(bound, int(heads[first] + paths.max() + tails[second]))
    return bound


def _ends_apart(heads: Ints, tails: Ints) -> Ints:
    """On each machine, the least head of one job plus the tail of another."""
    if len(heads) == 1:
        return np.add(heads[0], tails[0])
    (head, next_head), (tail, next_tail) = (np.partition(t, 1, axis=0)[:2] for t in (heads, tails))
    same = heads.argmin(axis=0) == tails.argmin(axis=0)
    return np.where(same, np.minimum(head + next_tail, next_head + tail), head + tail)


def cost_bound(shop: Shop, deadline: int, clock: Clock) -> tuple[float, float]:
    """A bound from a weight on each machine's path, and the sum of the weights.

    Machine i's path runs down the first job, along the machine and down the last job. With its
    weights known each operation decides alone whether to be compressed, and the first and the
    last job are whichever add least. The weights climb by subgradient steps.
    """
    durations, limits, costs = (table.astype(np.float64) for table in shop[:3])
    firsts = slice(0, 1) if shop.fixed else slice(None)
    lasts = slice(min(shop.fixed, shop.jobs - 1), None)

    def charge(weights: Floats, jobs: slice) -> Floats:
        return weights * durations[jobs] - limits[jobs] * np.maximum(weights - costs[jobs], 0)

    def times(weights: Floats, job: int | slice) -> Floats:
        return np.asarray(durations[job] - limits[job] * (weights > costs[job]))

    weights = np.zeros(shop.machines)
    best, price = 0.0, 0.0
    step = float(np.median(costs[costs > 0])) / 2 if costs.any() and shop.jobs > 1 else 0.0
    for _ in range(min(_STEPS, 3_000_000 // costs.size + 4) if step else 0):
        if clock.stop_reason():
            break
        alone = charge(weights, slice(None))
        on_first, on_last = np.cumsum(weights[::-1])[::-1], np.cumsum(weights)
        opening = (charge(on_first, firsts) - alone[firsts]).sum(axis=1)
        closing = (charge(on_last, lasts) - alone[lasts]).sum(axis=1)
        total = alone.sum() + opening.min() + closing.min()
        value = total - weights.sum() * deadline - 1e-12 * weights.sum() * durations.sum()
        if value > best:
            best, price = float(value), float(weights.sum())
        first, last = int(opening.argmin()), lasts.start + int(closing.argmin())
        lengths = times(weights, slice(None)).sum(axis=0) - deadline
        lengths += np.cumsum(times(on_first, first)) - times(weights, first)
        lengths += np.cumsum(times(on_last, last)[::-1])[::-1] - times(weights, last)
        lengths[(weights == 0) & (lengths < 0)] = 0
        if not lengths.any():
            break
        weights = np.maximum(weights + step * lengths / np.abs(lengths).max(), 0)
        step *= 0.96
    return best, price
