"""Picks the search for a method and a shop, and runs it until it has a reason to stop."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from flowtrim import paper
from flowtrim.arrays import Ints
from flowtrim.clock import Clock, Stopped
from flowtrim.many_machines import solver as many_machines
from flowtrim.options import Options
from flowtrim.results import Method, StopReason
from flowtrim.search import Rounds, Search
from flowtrim.sequence.pricing import at_least
from flowtrim.two_machines import solver as two_machines


def rounds(search: Search, method: Method, starts: Sequence[Ints]) -> Rounds:
    """The whole search at one deadline. It ends no worse than any of the `starts`."""
    shop = search.shop
    with search.clock.grace():
        if shop.jobs - shop.fixed <= 1:
            _price_only_sequence(search)
            return
        for sequence in starts:
            search.offer(sequence)
    if method == Method.PAPER:
        paper.take_bounds(search)
        work = paper.alternate(search)
    else:
        solver = two_machines if shop.machines == 2 else many_machines
        if not (search.best and search.settled):
            solver.open_search(search)
        yield
        work = solver.exact(search) if method == Method.EXACT else solver.heuristic(search)
    if search.settled and search.fastest:
        return
    for _ in work:
        yield
        if search.settled:
            return


def _price_only_sequence(search: Search) -> None:
    plan = search.offer(np.arange(search.shop.jobs))
    assert search.fastest
    search.raise_finish_bound(search.fastest.compressed_makespan)
    if plan:
        search.raise_bound(at_least(plan.cost))


def run(
    work: Rounds,
    clock: Clock,
    options: Options,
    gap: Callable[[], float],
    report: Callable[[], None],
) -> StopReason:
    """Drive a search, reporting after each round, and say why it ended."""
    most, clock.while_waiting = options.max_iterations, report
    done = 0
    try:
        for _ in islice(work, most):
            done += 1
            if 0 < gap() <= options.gap_limit:
                return StopReason.GAP_REACHED
            if gap() > 0:
                clock.check()
            report()
    except Stopped as stopped:
        return stopped.reason
    finally:
        work.close()
    return StopReason.ITERATION_LIMIT if done == most and gap() > 0 else StopReason.FINISHED


def find_earliest_finish(search: Search, most_rounds: int | None) -> None:
    """Once the deadline is ruled out, spend a little on the earliest finish to report instead."""
    if search.bound < math.inf or search.shop.machines == 2:
        return
    assert search.fastest
    search.raise_finish_bound(search.deadline + 1)
    with suppress(Stopped):
        search.fastest, search.finish_bound = many_machines.shortest_makespan(
            search.fastest, search.finish_bound, search.clock, most_rounds
        )
