"""Runs methods on further threads. Kernels release the interpreter lock, so they use more cores.

Each thread has a `Search` of its own, which no other writes to. Between its rounds it takes what
the others have found. Only the `Experience` is shared, and that holds mere hints.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.search.state import Rounds, Search

Method = Callable[[Search], Rounds]


def together(search: Search, lead: Method, helpers: Sequence[Method]) -> Rounds:
    """The rounds of `lead`, on the caller's thread, while each helper runs on another."""
    if not helpers:
        yield from lead(search)
        return
    finished = threading.Event()
    copies = [
        replace(search, clock=Clock(search.clock.remaining, finished.is_set), rng=rng, threads=1)
        for rng in search.rng.spawn(len(helpers))
    ]
    for each in copies:
        each.best = each.fastest = None
        _learn(each, [search])
    everyone = [search, *copies]

    def assist(method: Method, own: Search) -> None:
        with suppress(Interrupted):
            for _ in method(own):
                _learn(own, everyone)
                own.clock.check()
                if own.settled:
                    return

    with ThreadPoolExecutor(len(helpers), "flowtrim") as pool:
        try:
            running = list(map(pool.submit, [assist] * len(helpers), helpers, copies))
            for _ in lead(search):
                _learn(search, copies)
                for helper in running:
                    if helper.done():
                        helper.result()  # Raises what the helper raised.
                yield
        finally:
            finished.set()
            _learn(search, copies)


def _learn(search: Search, others: Sequence[Search]) -> None:
    """A pricer's network changes as it is used, so each thread gets a copy."""
    for other in others:
        # The bound is read first, so that it never comes without the plan that it rests on.
        bound = other.bound
        plan = other.best
        fastest = other.fastest
        if fastest and (search.fastest is None or fastest.distance < search.fastest.distance):
            search.fastest = fastest.copy()
        if plan and (search.best is None or plan.cost < search.best.cost):
            search.take(replace(plan, pricer=plan.pricer.copy()))
        search.raise_bound(bound)
        search.raise_finish_bound(other.finish_bound)
        if other is not search:
            search.tangents = max(search.tangents, other.tangents, key=lambda each: each.cost)
