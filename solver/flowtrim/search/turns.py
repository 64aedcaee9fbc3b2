"""Shares a search's time between methods.

Time is estimated from the work done, never read from a clock, so a search can be repeated.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence

from flowtrim.search.state import Rounds, Search

Work = Generator[float, None, None]
"""A method that yields after each step, with about how many microseconds the step took."""

ROUND = 500.0
"""Microseconds in a round: short enough for a small shop's answer, and long beside the polling."""


def take_turns(
    methods: Sequence[Iterator[float]], shares: Sequence[float]
) -> Generator[tuple[int, float], None, None]:
    """Step whichever method has had least of its share, and yield its number and its work.

    The caller may change the shares on the way. A method that ends leaves its time to the others.
    """
    used = dict.fromkeys(range(len(methods)), 0.0)
    while used:
        number = min(used, key=used.__getitem__)
        if (work := next(methods[number], None)) is None:
            del used[number]
        else:
            used[number] += work / shares[number]
            yield number, work


def rounds_in_turns(methods: Sequence[Iterable[None]], shares: Sequence[float]) -> Iterator[int]:
    """As `take_turns`, where every round counts the same. Yields the number of its method."""
    for number, _ in take_turns([(1.0 for _ in each) for each in methods], shares):
        yield number


def in_rounds(search: Search, steps: Iterator[float]) -> Rounds:
    """Gather the work of short `steps` into rounds. A better plan or a proof ends one at once."""
    work = 0.0
    best = search.best
    for step in steps:
        work += step
        if work >= ROUND or search.best is not best or search.settled:
            yield
            work = 0.0
            best = search.best


def until_idle(search: Search, rounds: Iterator[None], patience: int) -> Rounds:
    """These rounds, until `patience` in a row have found no better plan and no nearer sequence."""
    idle = 0
    best = search.best
    fastest = search.fastest
    for _ in rounds:
        yield
        idle = idle + 1 if search.best is best and search.fastest is fastest else 0
        best = search.best
        fastest = search.fastest
        if idle >= patience:
            return
