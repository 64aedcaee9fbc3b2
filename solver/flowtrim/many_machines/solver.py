"""The search on three or more machines."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from flowtrim.clock import Clock, Stopped
from flowtrim.many_machines.annealing import anneal
from flowtrim.many_machines.bounds import cost_bound, makespan_bound
from flowtrim.many_machines.branching import branch_and_bound
from flowtrim.many_machines.insertion import neh
from flowtrim.search import Rounds, Search
from flowtrim.sequence.pricing import Lineup

_ALWAYS_BRANCHED = 13
_MOST_BRANCHED = 20
_MOST_BRANCHED_OPERATIONS = 150
"""Beyond these a proof is out of reach, and all time goes to better plans."""
_BRIEF_ROUNDS = 500
_BRIEF_WORK = 4_000_000


def open_search(search: Search) -> None:
    """Take the bounds and NEH's sequences. A search that follows another has both already."""
    shop, clock = search.shop, search.clock
    if not search.finish_bound or search.fastest is None:
        search.raise_finish_bound(makespan_bound(shop.shortest, shop.fixed))
        search.offer(neh(shop.shortest, shop.fixed, clock))
        if not search.settled and shop.limits.any():
            search.offer(neh(shop.durations, shop.fixed, clock))
    if not search.settled:
        search.slope = cost_bound(shop, search.deadline)
        search.raise_bound(search.slope[0])


def heuristic(search: Search) -> Rounds:
    """Anneal until nothing has improved for a number of rounds that grows with the shop."""
    patience = 40 * (search.shop.jobs - search.shop.fixed) ** 2
    idle, seen = 0, (search.best, search.fastest)
    for _ in anneal(search):
        yield
        idle = idle + 1 if search.best is seen[0] and search.fastest is seen[1] else 0
        seen = (search.best, search.fastest)
        if idle >= patience:
            return


def exact(search: Search) -> Rounds:
    """Take turns between annealing, for plans, and branching, for the proof."""
    free_jobs = search.shop.jobs - search.shop.fixed
    plans = anneal(search)
    wide = free_jobs * search.shop.machines > _MOST_BRANCHED_OPERATIONS
    if free_jobs > (_ALWAYS_BRANCHED if wide else _MOST_BRANCHED):
        yield from plans
    turn = int(np.clip(1.7 ** (free_jobs - 11), 1, 100))
    for _ in range(free_jobs**2):
        yield next(plans)
    for _ in branch_and_bound(search):
        for _ in range(turn):
            yield next(plans)


def shortest_makespan(
    start: Lineup, bound: int, clock: Clock, most_rounds: int | None = None
) -> tuple[Lineup, int]:
    """A brief search for the least makespan with everything compressed: a sequence and a bound.

    Its length is counted in rounds, so that the answer does not depend on the machine's speed.
    """
    shop, best = start.shop, start
    rigid = replace(shop, durations=shop.shortest, limits=np.zeros_like(shop.limits))
    rng = np.random.default_rng(0)
    left = min(most_rounds or _BRIEF_ROUNDS, _BRIEF_WORK // (shop.jobs * shop.durations.size))
    while left > 0 and bound < best.compressed_makespan and not clock.stop_reason():
        search = Search(rigid, best.compressed_makespan - 1, clock, rng)
        search.offer(best.sequence)
        with suppress(Stopped):
            for _ in exact(search):
                left -= 1
                if search.best or left <= 0 or clock.stop_reason():
                    break
        if search.best:
            best, left = Lineup(shop, search.best.sequence), left - 1
        elif search.settled:
            bound = best.compressed_makespan
    return best, bound
