"""A brief search for the least makespan, by searches at deadlines just before the best one."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled.instance import ScaledInstance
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
