"""Order books whose deadlines are set just after a hidden plan's ends, so that a plan exists."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import flowtrim
from benchmarks.measure import checked, duration, limit, table
from flowtrim import Instance, Solution
from tests.solver.solvers.order_books.tight import RULES, tight_book

_MACHINES = (2, 4, 8)
_SLACKS = (10, 30, 150)
"""The most by which a deadline lies after the hidden end. An operation takes 30 on average."""
_SHARES = (1.0, 0.4)
"""Of the jobs have a deadline."""


def planted() -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for jobs in (25, 100, 200):
            kinds = enumerate(product(RULES, _MACHINES, _SLACKS, _SHARES))
            times = [_time_to_a_plan(tight_book(seed, jobs, *kind)) for seed, kind in kinds]
            within = (sum(each <= seconds for each in times) for seconds in (2, 30))
            yield jobs, len(times), *within, duration(max(times))

    header = ("Jobs", "Books", "A plan in 2 s", "In 30 s", "Slowest")
    table("Tight deadlines with a planted plan", header, rows())


def _time_to_a_plan(book: Instance) -> float:
    seen: list[Solution] = []
    found = flowtrim.solve(
        book,
        time_limit=limit(30),
        on_progress=lambda step: seen.append(step) if step.schedule else None,
        should_stop=lambda: bool(seen),
    )
    assert found.status != "INFEASIBLE"
    return checked(book, found).solve_seconds if found.schedule else np.inf
