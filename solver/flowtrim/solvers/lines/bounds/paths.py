"""Lower bounds on the makespan and on the cost, for any number of machines."""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.textbook.timetable import earliest_ends
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.paper.johnson import johnson

_MOST_PAIR_WORK = 200_000
_PAIR_OVERHEAD = 500
"""Jobs sorted for all pairs of machines, and what a pair costs beside its jobs: some 20 ms."""
_STEPS = 150
_MOST_WORK = 8_000_000
"""Subgradient steps, and operations weighed in all of them. More gain little."""
_FIRST_STEP, _LAST_STEP = 0.5, 0.001
"""As shares of the median unit cost, which is the scale of a good weight."""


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
    for first, second in pairs[: _MOST_PAIR_WORK // (len(free) + _PAIR_OVERHEAD)]:
        lags = before[:, second] - through[:, first]
        order = johnson(free[:, [first, second]] + lags[:, None], 0)
        paths = np.cumsum(free[order, first]) + lags[order]
        paths += np.cumsum(free[order[::-1], second])[::-1]
        bound = max(bound, int(heads[first] + paths.max() + tails[second]))
    return bound


def _ends_apart(heads: Ints, tails: Ints) -> Ints:
    """On each machine, the least head of one job plus the tail of another."""
    if len(heads) == 1:
        return (heads + tails).ravel()
    (head, next_head), (tail, next_tail) = (np.partition(t, 1, axis=0)[:2] for t in (heads, tails))
    same = heads.argmin(axis=0) == tails.argmin(axis=0)
    ends: Ints = np.where(same, np.minimum(head + next_tail, next_head + tail), head + tail)
    return ends


def cost_bound(scaled: ScaledInstance, deadline: int) -> tuple[float, float]:
    """A bound from a weight on each machine's path, and the sum of the weights.

    Machine i's path runs down the first job, along the machine and down the last job. With its
    weights known each operation decides alone whether to be compressed, and the first and the
    last job are whichever add least. The weights climb by subgradient steps.
    """
    if scaled.jobs == 1 or not scaled.costs.any():
        return 0.0, 0.0
    tables = np.array(scaled.tables, dtype=np.float64)
    rounding = tables[0].size * 2.0**-50 * tables[0].sum()
    weights = np.zeros(scaled.machines)
    best, price = 0.0, 0.0
    steps = min(_STEPS, _MOST_WORK // scaled.costs.size + 1)
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, steps) * np.median(
        scaled.costs[scaled.costs > 0]
    ):
        value, overruns = _weigh(tables, scaled.fixed, deadline, weights)
        total = float(weights.sum())
        if value - total * rounding > best:
            best, price = value - total * rounding, total
        if not overruns.any():
            break
        weights = np.maximum(weights + step * overruns, 0)
    return best, price


@kernel
def _weigh(tables: Floats, fixed: int, deadline: int, weights: Floats) -> tuple[float, Floats]:
    """The bound at these weights, and the direction in which it rises, scaled to at most 1.

    `tables` holds the durations, the limits and the unit costs.
    """
    _, jobs, machines = tables.shape
    # The weight on each machine's operation of a middle job, of the first and of the last.
    loads = np.zeros((3, machines))
    for machine in range(machines):
        loads[0, machine] = weights[machine]
        for other in range(machines):
            loads[1, machine] += weights[other] * (other >= machine)
            loads[2, machine] += weights[other] * (other <= machine)

    def time(job: int, machine: int, role: int) -> float:
        pays = loads[role, machine] > tables[2, job, machine]
        return float(tables[0, job, machine] - tables[1, job, machine] * pays)

    value, overruns = -loads[1, 0] * deadline, np.full(machines, -float(deadline))
    least, ends, charges = np.full(3, np.inf), np.zeros(3, np.int64), np.zeros(3)
    for job in range(jobs):
        for role in range(3):
            charges[role] = 0
            for machine in range(machines):
                taken = time(job, machine, role)
                charges[role] += loads[role, machine] * taken
                charges[role] += tables[2, job, machine] * (tables[0, job, machine] - taken)
                overruns[machine] += taken * (role == 0)
            allowed = (job == 0 or not fixed) if role == 1 else job >= min(fixed, jobs - 1)
            if allowed and charges[role] - charges[0] < least[role]:
                least[role], ends[role] = charges[role] - charges[0], job
        value += charges[0]

    largest = 0.0
    for machine in range(machines):
        overruns[machine] -= time(ends[1], machine, 0) + time(ends[2], machine, 0)
        for other in range(machines):
            overruns[machine] += time(ends[1], other, 1) * (other <= machine)
            overruns[machine] += time(ends[2], other, 2) * (other >= machine)
        if weights[machine] == 0:
            overruns[machine] = max(overruns[machine], 0.0)
        largest = max(largest, abs(overruns[machine]))
    for machine in range(machines):
        overruns[machine] /= largest or 1.0
    return float(value + least[1] + least[2]), overruns
