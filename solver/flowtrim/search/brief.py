"""Brief searches: for the least makespan, and for the plan nearest to deadlines that none meets."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from flowtrim.model.features import Features
from flowtrim.plans.pricers import Start, pricer_for
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import deadlines_as_due_times, without_prices
from flowtrim.search.state import Experience, LeastMakespan, Rounds, Search

_SECONDS = 0.5
_SHARE = 0.25
"""Its limit, and its share of the time left. Only a very large shop comes near them."""


def brief_clock(clock: Clock) -> Clock:
    """A clock for one brief step within `clock`'s time."""
    brief = clock.share(_SHARE)
    brief.limit_to(min(_SECONDS, brief.remaining))
    return brief


def shorten(
    scaled: ScaledInstance,
    known: LeastMakespan,
    method: Callable[[Search], Rounds],
    clock: Clock,
    rounds: int,
) -> LeastMakespan:
    """Improve the `known` sequence and bound of a shop where nothing has a price.

    `method` searches at one deadline. All its searches together get so many `rounds`, and not
    seconds, so that the answer does not depend on the computer's speed.
    """
    rng = np.random.default_rng(0)
    best, finish, bound, compressions = known
    experience = Experience()
    while rounds > 0 and bound < finish and not clock.stop_reason():
        search = Search(scaled, finish - 1, clock, rng, experience=experience)
        with suppress(Interrupted):
            search.offer(best)
            for _ in method(search):
                rounds -= 1
                if search.best or search.settled or rounds <= 0 or clock.stop_reason():
                    break
        if search.best:
            best = search.best.sequence
            finish = search.best.pricer.compressed_makespan
            compressions = search.best.compressions
            rounds = rounds - 1
        elif search.settled:
            bound = finish
        bound = max(bound, search.finish_bound)
    return LeastMakespan(best, finish, bound, compressions)


def nearest_plan(search: Search, method: Callable[[Search], Rounds], rounds: int) -> None:
    """Improve the `fastest` of a search that has no plan, in a shop with dates.

    First it looks for the plan that misses the jobs' own deadlines by least; if by nothing, for
    the earliest. `method` and `rounds` are as for `shorten`.
    """
    assert search.fastest
    scaled = search.scaled
    if search.fastest.total_shortfall:
        rules = deadlines_as_due_times(scaled.order_rules)
        nearest = Search(replace(scaled, rules=rules), scaled.horizon, search.clock, search.rng)
        with suppress(Interrupted):
            nearest.offer(search.fastest.sequence)
            for _ in islice(method(nearest), rounds):
                search.clock.check()
                if nearest.settled:
                    break
        if nearest.best:
            search.fastest = Start.of(nearest.best).pricer(scaled)
        elif nearest.fastest and Features.LATEST_STARTS in scaled.features:
            search.fastest = pricer_for(scaled, nearest.fastest.sequence)
    if search.fastest.total_shortfall or search.fastest.meets(search.deadline):
        return
    search.raise_finish_bound(search.deadline + 1)
    known = LeastMakespan(
        search.fastest.sequence, search.fastest.compressed_makespan, search.finish_bound
    )
    free_of_charge = replace(scaled, rules=without_prices(scaled.order_rules))
    found = shorten(free_of_charge, known, method, search.clock, rounds)
    search.finish_bound = found.bound
    if found.makespan < known.makespan:
        assert found.compressions is not None
        shares = found.compressions / np.maximum(scaled.limits, 1)
        search.fastest = Start(found.sequence, shares).pricer(scaled)
