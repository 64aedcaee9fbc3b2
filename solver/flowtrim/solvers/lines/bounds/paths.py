"""Lower bounds on the makespan and on the cost, for any number of machines.

Whatever the sequence, some paths through the timetable must fit before the finish. For the
makespan they run along one job, one machine or a pair of machines (Lageweg, Lenstra and Rinnooy
Kan, 1978). For the cost, each machine's path gets a weight: a Lagrangian relaxation.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.textbook.timetable import earliest_ends
from flowtrim.runtime.compiling import kernel, subkernel
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.paper.johnson import johnson

_MOST_PAIR_WORK = 200_000
_PAIR_OVERHEAD = 500
"""Jobs sorted for all pairs of machines, and what a pair costs beside its jobs: some 20 ms."""
_STEPS = 150
_MOST_WORK = 8_000_000
"""Subgradient steps, and operations weighed in all of them. More gain little."""
_FIRST_STEP = 0.5
_LAST_STEP = 0.001
"""As shares of the median unit cost, which is the scale of a good weight."""
_ROUNDING = 2.0**-50
"""The relative error allowed for each operation in a weighted sum: eight roundings of a double."""
_DURATION, _LIMIT, _COST = range(3)
"""The tables of a scaled instance."""
_MIDDLE, _FIRST, _LAST = range(3)
"""A job's roles in the sequence."""


def makespan_bound(times: Ints, fixed: int) -> int:
    """The best of the bounds from one job, one machine and a pair of machines.

    `times` is jobs x machines, and its first `fixed` jobs keep their places.
    """
    ready = earliest_ends(times, np.arange(fixed))[-1] if fixed else np.zeros_like(times[0])
    free = times[fixed:]
    if not len(free):
        return int(ready[-1])
    through = np.cumsum(free, axis=1)
    before = through - free
    after = through[:, -1:] - through
    starts = before + np.maximum.accumulate(ready - before, axis=1)
    bound = int((starts[:, -1] + free[:, -1]).max())
    heads = starts.min(axis=0)
    tails = after.min(axis=0)
    bound = max(bound, int((_ends_apart(starts, after) + free.sum(axis=0)).max()))

    # Between a pair, the other machines only delay each job: Johnson's rule with lags is exact.
    machines = times.shape[1]
    pairs = [(a, a + span) for span in range(1, machines) for a in range(machines - span)]
    for first, second in pairs[: _MOST_PAIR_WORK // (len(free) + _PAIR_OVERHEAD)]:
        lags = before[:, second] - through[:, first]
        sequence = johnson(free[:, [first, second]] + lags[:, None], 0)
        paths = np.cumsum(free[sequence, first]) + lags[sequence]
        paths += np.cumsum(free[sequence[::-1], second])[::-1]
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
    rounding = tables[_DURATION].size * _ROUNDING * tables[_DURATION].sum()
    weights = np.zeros(scaled.machines)
    best = 0.0
    price = 0.0
    steps = min(_STEPS, _MOST_WORK // scaled.costs.size + 1)
    typical_cost = np.median(scaled.costs[scaled.costs > 0])
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, steps) * typical_cost:
        value, overruns = _weigh(tables, scaled.fixed, deadline, weights)
        total = float(weights.sum())
        if value - total * rounding > best:
            best = value - total * rounding
            price = total
        if not overruns.any():
            break
        weights = np.maximum(weights + step * overruns, 0)
    return best, price


@kernel
def _weigh(tables: Floats, fixed: int, deadline: int, weights: Floats) -> tuple[float, Floats]:
    """The bound at these weights, and the direction in which it rises, scaled to at most 1.

    `tables` holds the durations, the limits and the unit costs, and `weights` one for each
    machine's path. The first `fixed` jobs keep their places.
    """
    _, jobs, machines = tables.shape
    loads = _loads(weights)

    def time(job: int, machine: int, role: int) -> float:
        """An operation is compressed wholly if its weight passes its unit cost."""
        pays = loads[role, machine] > tables[_COST, job, machine]
        compression = tables[_LIMIT, job, machine] if pays else 0.0
        return float(tables[_DURATION, job, machine] - compression)

    value = -loads[_FIRST, 0] * deadline  # Every path passes the first job's first operation.
    overruns = np.full(machines, -float(deadline))
    # For each role: what the present job would be charged, the least that any job adds by taking
    # it instead of a middle place, and that job.
    charges = np.zeros(3)
    least = np.full(3, np.inf)
    holders = np.zeros(3, np.int64)
    for job in range(jobs):
        for role in range(3):
            charges[role] = 0
            for machine in range(machines):
                taken = time(job, machine, role)
                compression = tables[_DURATION, job, machine] - taken
                charges[role] += loads[role, machine] * taken
                charges[role] += tables[_COST, job, machine] * compression
                if role == _MIDDLE:
                    overruns[machine] += taken
            allowed = (job == 0 or not fixed) if role == _FIRST else job >= min(fixed, jobs - 1)
            if allowed and charges[role] - charges[_MIDDLE] < least[role]:
                least[role] = charges[role] - charges[_MIDDLE]
                holders[role] = job
        value += charges[_MIDDLE]

    first = holders[_FIRST]
    last = holders[_LAST]
    largest = 0.0
    for machine in range(machines):
        overruns[machine] -= time(first, machine, _MIDDLE) + time(last, machine, _MIDDLE)
        for other in range(machines):
            if other <= machine:
                overruns[machine] += time(first, other, _FIRST)
            if other >= machine:
                overruns[machine] += time(last, other, _LAST)
        if weights[machine] == 0:
            overruns[machine] = max(overruns[machine], 0.0)
        largest = max(largest, abs(overruns[machine]))
    for machine in range(machines):
        overruns[machine] /= largest or 1.0
    return float(value + least[_FIRST] + least[_LAST]), overruns


@subkernel
def _loads(weights: Floats) -> Floats:
    """Roles x machines: the `weights` of all paths that pass that operation."""
    machines = len(weights)
    loads = np.zeros((3, machines))
    for machine in range(machines):
        loads[_MIDDLE, machine] = weights[machine]
        for other in range(machine, machines):
            loads[_FIRST, machine] += weights[other]
        for other in range(machine + 1):
            loads[_LAST, machine] += weights[other]
    return loads
