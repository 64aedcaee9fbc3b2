"""A bound from groups of jobs, each solved as a book of its own.

Taking jobs out of a schedule leaves one for the rest, so the groups' least costs add up to a bound.
It sees the changeovers and the one sequence that priced time cannot, but no queue between groups.
So the best plan is cut where its queues are shortest, and its dearest groups are solved first.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import ONE_SEQUENCE, require_support
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.plans.order_books.timetable import NO_JOB
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import earlier_by, without_ties
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.order_books.bounds.branching import branch_and_bound
from flowtrim.solvers.order_books.bounds.families import family_matrix, whole_ticks
from flowtrim.solvers.order_books.bounds.prices import priced_time

supports = ONE_SEQUENCE

_FIRST_SIZE, _LAST_SIZE = 6, 16
"""Groups have about so many jobs: one more each time that they have covered the book. Larger ones
would hardly ever be proved."""
_LEEWAY = 1
"""The jobs by which a group may be larger or smaller, so as to end at a shorter queue."""
_MOST_UNPRICED = 9
_STEPS_PER_PAIR = 2
"""A larger group's branching needs prices, which take so many steps for the square of its jobs."""
_FIRST_ROUNDS, _MORE_ROUNDS = 30, 1.7
"""Of branching in a group of the first size, and the factor for each job more."""
_MOST_FAMILIES = 200
"""With more, finding the shortest changeovers takes too long, and the groups have none."""


def group_bounds(search: Search, changeover_bound: float) -> Rounds:
    """Solve ever larger stretches of the best sequence, and add up the best that do not overlap.

    Their changeovers are free, so `changeover_bound`, on the cost of those, is added.
    """
    require_support(supports, search.scaled.features)
    assert search.best
    scaled = search.scaled
    plan = search.best
    assert isinstance(plan.pricer, OrderPricer)
    paid = np.append(0, plan.pricer.job_costs(plan.compressions)[:2].sum(axis=0).cumsum())
    queues = plan.pricer.prices(plan, search.clock).machines.sum(axis=1)
    shortest = _shortest_changeovers(scaled)
    found: list[list[tuple[int, float]]] = [[] for _ in plan.sequence]
    for size in range(_FIRST_SIZE, min(_LAST_SIZE + 1, scaled.jobs)):
        stretches = np.array(list(pairwise(_cuts(queues, size, search.rng))))
        costs = paid[stretches[:, 1]] - paid[stretches[:, 0]]
        for first, last in stretches[np.argsort(-costs)[: np.count_nonzero(costs)]].tolist():
            book = _book_of(scaled, plan.sequence[first:last], shortest)
            start = int(book.order_rules.jobs["release"].min())
            book = replace(book, rules=earlier_by(book.order_rules, start))
            group = Search(book, search.deadline - start, search.clock, search.rng)
            yield from _prove(group)
            found[last - 1].append((first, min(group.bound, paid[last] - paid[first])))
            search.raise_bound((_best_total(found) + changeover_bound) * (1 - ROUNDING))
            yield


def _prove(group: Search) -> Rounds:
    """Raise a group's bound, for as long as is worth while at its size."""
    jobs = group.scaled.jobs
    if not group.offer(np.arange(jobs)) or group.settled:
        return
    priced = priced_time(group)
    ascent = priced.ascend(_STEPS_PER_PAIR * jobs**2, 0.0) if jobs > _MOST_UNPRICED else ()
    rounds = int(_FIRST_ROUNDS * _MORE_ROUNDS ** (jobs - _FIRST_SIZE)) + 1
    for _ in chain(ascent, islice(branch_and_bound(group, priced), rounds)):
        yield
        if group.settled:
            return


def _cuts(queues: Floats, size: int, rng: np.random.Generator) -> Iterator[int]:
    """The places at which groups begin, and then the end. `queues` has a price for each."""
    end = len(queues) - 1
    yield 0
    wanted = int(rng.integers(size // 2, size)) + _LEEWAY
    while wanted + _LEEWAY < end:
        cut = wanted - _LEEWAY + int(np.argmin(queues[wanted - _LEEWAY : wanted + _LEEWAY + 1]))
        yield cut
        wanted = cut + size
    yield end


def _best_total(found: list[list[tuple[int, float]]]) -> float:
    """The most that bounds of stretches add up to, if no two of them overlap.

    `found` lists for each place the stretches that end there: their first place and their bound.
    """
    totals = [0.0]
    for ending in found:
        totals.append(max([totals[-1], *(totals[start] + bound for start, bound in ending)]))
    return totals[-1]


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
