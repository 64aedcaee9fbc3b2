"""Good plans from good guesses at the times: Johnson's rule and compression, in turn.

That is the heuristic of the paper's Section 5, started from other times than its own, and kicked
as in iterated local search. `times` is jobs x 2, and `ranges` are the times still of use. A
job's regret is how far the bound would rise if it took other times than the relaxation's.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.pricing import Plan
from flowtrim.search.state import Search
from flowtrim.solvers.paper.johnson import johnson
from flowtrim.solvers.two_machines.rows import TimeRanges

_DESCENT_ROUNDS = 4
_ROUNDS_AFTER_A_KICK = 2
"""The alternation seldom gains after its first rounds."""
_REPAIR_GROWTH = 4
"""Compressing four times as many jobs each time reaches all of them in a few tries."""
_MOST_MOVES = 3
"""In one kick: enough to trade one job's compression for two others'."""
_PAID_CHANCE = 0.5
"""That a kick first undoes a purchase, which is where savings come from."""
_FAR_END_CHANCE = 0.8
"""That a time moves to the farther end of its range, which changes most."""


def descend(
    search: Search, times: Ints | Floats, most_rounds: int = _DESCENT_ROUNDS
) -> Plan | None:
    """The paper's alternation, from any times. None if their sequence cannot meet the deadline."""
    best = None
    for _ in range(most_rounds):
        search.clock.check()
        plan = search.offer(johnson(times, search.scaled.fixed))
        if plan is None or (best and plan.cost >= best.cost):
            break
        best = plan
        times = plan.times
    return best


def repair(search: Search, times: Ints, ranges: TimeRanges, regrets: Floats) -> None:
    """Descend from these times, with ever more of the jobs of least regret fully compressed."""
    candidates = np.flatnonzero((times > ranges.low).any(axis=1))
    candidates = candidates[np.argsort(regrets[candidates])]
    times = times.copy()
    count = 1
    while descend(search, times) is None and count < _REPAIR_GROWTH * len(candidates):
        times[candidates[:count]] = ranges.low[candidates[:count]]
        count *= _REPAIR_GROWTH


def kick(search: Search, ranges: TimeRanges, regrets: Floats, kicks: int, machines: int) -> None:
    """Move a few jobs to an end of their range and descend, `kicks` times.

    Jobs of little regret are picked most, and those that the present plan pays for come next.
    The first `machines` are compressible.
    """
    assert search.best
    rng = search.rng
    current = search.best
    open_jobs = np.flatnonzero(np.isfinite(regrets) & ranges.open_jobs())
    if not open_jobs.size:
        return
    ranked = open_jobs[np.argsort(regrets[open_jobs], kind="stable")]
    paid = np.flatnonzero(current.compressions.any(axis=1))
    for size_draw, paid_draw, *draws in rng.random((kicks, 2 + 3 * _MOST_MOVES)).tolist():
        if search.settled:
            return
        times = current.times
        for move in range(1 + int(_MOST_MOVES * size_draw)):
            job_draw, machine_draw, end_draw = draws[3 * move : 3 * move + 3]
            job = ranked[int((len(ranked) + 1) ** job_draw) - 1]
            if move == 0 and paid.size and paid_draw < _PAID_CHANCE:
                job = paid[int(job_draw * len(paid))]
            operation = job, int(machine_draw * machines)
            low = ranges.low[operation]
            high = ranges.high[operation]
            nearer_high = times[operation] - low > high - times[operation]
            farther, nearer = (low, high) if nearer_high else (high, low)
            times[operation] = farther if end_draw < _FAR_END_CHANCE else nearer
        plan = descend(search, times, most_rounds=_ROUNDS_AFTER_A_KICK)
        if plan and plan.cost <= current.cost:
            current = plan
            paid = np.flatnonzero(plan.compressions.any(axis=1))
