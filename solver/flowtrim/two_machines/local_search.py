"""Good plans from good guesses at the times: Johnson's rule and compression, in turn."""

import numpy as np

from flowtrim.arrays import Floats, Ints
from flowtrim.search import Search
from flowtrim.sequence.pricing import Plan
from flowtrim.two_machines.johnson import johnson
from flowtrim.two_machines.rows import Box


def descend(search: Search, times: Ints | Floats, most_rounds: int = 4) -> Plan | None:
    """The paper's alternation, from any times. None if their sequence cannot meet the deadline."""
    best = None
    for _ in range(most_rounds):
        search.clock.check()
        plan = search.offer(johnson(times, search.shop.fixed))
        if plan is None or (best and plan.cost >= best.cost):
            break
        best, times = plan, plan.times
    return best


def repair(search: Search, times: Ints, box: Box, regrets: Floats) -> None:
    """Descend from these times, with ever more of the jobs of least regret fully compressed."""
    candidates = np.flatnonzero((times > box.low).any(axis=1))
    candidates = candidates[np.argsort(regrets[candidates])]
    times, count = times.copy(), 1
    while descend(search, times) is None and count < 4 * len(candidates):
        times[candidates[:count]] = box.low[candidates[:count]]
        count *= 4


def shake(search: Search, box: Box, regrets: Floats, kicks: int) -> None:
    """Move a few jobs to an end of their range and descend, again and again.

    Jobs of little regret are picked most, and those that the present plan pays for come next.
    """
    assert search.best
    rng, current = search.rng, search.best
    open_jobs = np.flatnonzero(np.isfinite(regrets) & box.open_jobs())
    if not open_jobs.size:
        return
    ranked = open_jobs[np.argsort(regrets[open_jobs], kind="stable")]
    machines = 1 if search.shop.fits_paper else 2
    paid = np.flatnonzero(current.compressions.any(axis=1))
    for count, owing, *draws in rng.random((kicks, 11)).tolist():
        if search.settled:
            return
        times = current.times
        for move in range(1 + int(3 * count)):
            pick, side, turn = draws[3 * move : 3 * move + 3]
            job = ranked[int((len(ranked) + 1) ** pick) - 1]
            if move == 0 and paid.size and owing < 0.5:
                job = paid[int(pick * len(paid))]
            operation = job, int(side * machines)
            low, high = box.low[operation], box.high[operation]
            nearer_high = times[operation] - low > high - times[operation]
            times[operation] = low if nearer_high == (turn < 0.8) else high
        plan = descend(search, times, most_rounds=2)
        if plan and plan.cost <= current.cost:
            current, paid = plan, np.flatnonzero(plan.compressions.any(axis=1))
