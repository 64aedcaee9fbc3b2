"""A bound from groups of jobs, each solved as a book of its own.

Taking jobs out of a schedule leaves one for the rest, so the groups' least costs add up to a bound.
It sees the changeovers and the one sequence that priced time cannot, but no queue between groups.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import ONE_SEQUENCE, require_support
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.plans.order_books.timetable import NO_JOB
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import without_ties
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.order_books.bounds.families import family_matrix, whole_ticks

supports = ONE_SEQUENCE

_SMALLEST_GROUP = 5
_GROWTH = 2
"""Groups grow by this many jobs each time that they have covered the book twice."""
_LARGEST_GROUP = 17
"""Larger ones would hardly ever be proved."""
_ROUNDS_PER_JOB = 15
"""Times the square of a group's jobs over the smallest group's: enough for most proofs up to 11."""
_MOST_FAMILIES = 200
"""With more, finding the shortest changeovers takes too long, and the groups have none."""


def group_bounds(
    search: Search, solve: Callable[[Search], Rounds], changeover_bound: float
) -> Rounds:
    """Solve ever larger stretches of the best sequence, and add up the best that do not overlap.

    `solve` searches one group. Its changeovers are free, so `changeover_bound`, on their cost,
    is added.
    """
    require_support(supports, search.scaled.features)
    assert search.best
    scaled = search.scaled
    plan = search.best
    assert isinstance(plan.pricer, OrderPricer)
    paid = plan.pricer.job_costs(plan.compressions)[:2].sum(axis=0)
    shortest = _shortest_changeovers(scaled)
    found: list[list[tuple[int, float]]] = [[] for _ in plan.sequence]
    for first, last in _stretches(scaled.jobs):
        if not paid[first:last].any():
            continue
        book = _book_of(scaled, plan.sequence[first:last], shortest)
        group = Search(book, search.deadline, search.clock, search.rng)
        group.offer(np.arange(book.jobs))
        for _ in islice(solve(group), _ROUNDS_PER_JOB * book.jobs**3 // _SMALLEST_GROUP**2):
            yield
            if group.settled:
                break
        found[last - 1].append((first, min(group.bound, paid[first:last].sum())))
        search.raise_bound((_best_total(found) + changeover_bound) * (1 - ROUNDING))


def _best_total(found: list[list[tuple[int, float]]]) -> float:
    """The most that bounds of stretches add up to, if no two of them overlap.

    `found` lists for each place the stretches that end there: their first place and their bound.
    """
    totals = [0.0]
    for ending in found:
        totals.append(max([totals[-1], *(totals[start] + bound for start, bound in ending)]))
    return totals[-1]


def _stretches(jobs: int) -> Iterator[tuple[int, int]]:
    """The first and last (exclusive) places. Each size covers the book twice, staggered by half."""
    for size in range(_SMALLEST_GROUP, min(_LARGEST_GROUP + 1, jobs), _GROWTH):
        for offset in (0, size // 2):
            for first in range(-offset, jobs, size):
                yield max(first, 0), min(first + size, jobs)


def _shortest_changeovers(scaled: ScaledInstance) -> list[tuple[Ints, Ints]]:
    """For each machine, the least time from family to family, by way of any other jobs; and each
    job's family. A last row is for the initial family, and a last column for a skipped machine."""
    machines = []
    for machine in range(scaled.machines):
        times, _, family_of = family_matrix(
            scaled.order_rules, np.arange(scaled.jobs), machine, NO_JOB
        )
        if times.shape[1] > _MOST_FAMILIES:
            times = np.zeros((2, 1))
            family_of = np.minimum(family_of, 0)
        for via in range(times.shape[1]):
            work = scaled.shortest[family_of == via, machine].min()
            times = np.minimum(times, times[:, via, None] + work + times[via])
        machines.append((np.pad(whole_ticks(times), ((0, 0), (0, 1))), family_of))
    return machines


def _book_of(
    scaled: ScaledInstance, jobs: Ints, shortest: list[tuple[Ints, Ints]]
) -> ScaledInstance:
    """These jobs alone. Their changeovers are free, as two groups could share one."""
    book = scaled.of_jobs(jobs, 0)
    rules = without_ties(book.order_rules)
    size = len(jobs)
    tables = [
        times[np.append(family_of[jobs], -1)][:, family_of[jobs]] for times, family_of in shortest
    ]
    times = np.concatenate([[0], np.ravel(tables)])
    places = np.arange(size + 1)[:, None]
    # Each job is a family of its own. After one entry for no changeover, each machine has a table.
    operations = rules.operations
    operations["within_family"] = 0
    operations["changeover_column"] = places % size
    operations["changeover_row"] = 1 + size * (places + (size + 1) * np.arange(scaled.machines))
    return replace(
        book, rules=rules._replace(changeover_times=times, changeover_costs=np.zeros(len(times)))
    )
