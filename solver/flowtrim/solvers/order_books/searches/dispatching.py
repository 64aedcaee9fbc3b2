"""First sequences for an order book, by the rules that a planner would try."""

from graphlib import TopologicalSorter

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import Features
from flowtrim.plans.choices.pricing import order_pricer
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NOT_FROZEN, without_stops
from flowtrim.solvers.order_books.searches import insertion as order_insertion

DATES = Features.RELEASE_TIMES | Features.TARDINESS | Features.JOB_DEADLINES

_URGENCIES = (1.0, 0.75, 0.5, 0.25, 0.0)
"""How far a job's date lies from its earliest end towards its due time. Due times alone leave
machines idle until a release; releases alone let an urgent job wait."""
_INSERTION_SHARE = 0.25
"""The most of the time left that NEH may take."""


def first_sequence(scaled: ScaledInstance, times: Ints, clock: Clock) -> Ints:
    """The best by date if there are dates, and else of NEH's and of family by family."""
    fixed = np.arange(scaled.fixed)
    free = np.arange(scaled.fixed, scaled.jobs)

    def by(keys: Floats | Ints) -> Ints:
        return free[np.lexsort([keys[free], scaled.order_rules.jobs["latest_start"][free]])]

    def merit(sequence: Ints) -> tuple[float, float, int]:
        pricer = order_pricer(scaled, sequence)
        return (
            pricer.total_shortfall,
            pricer.any_plan(scaled.horizon).cost,
            pricer.compressed_makespan,
        )

    if scaled.features & DATES:
        sequences = [np.append(fixed, by(_dates(scaled, urgency))) for urgency in _URGENCIES]
    else:
        rules = without_stops(scaled.order_rules)
        longest_first = by(-times.sum(axis=1))
        brief = clock.share(_INSERTION_SHARE)
        sequences = [
            order_insertion.complete(rules, times, fixed, longest_first, scaled.fixed, brief),
            np.append(fixed, by(rules.operations["family"][:, 0])),
        ]
    if Features.FROZEN_WORK in scaled.features:
        sequences = [
            np.append(fixed, _frozen_first(scaled, each[scaled.fixed :])) for each in sequences
        ]
    return min(sequences, key=merit)


def _frozen_first(scaled: ScaledInstance, jobs: Ints) -> Ints:
    """The same jobs, with those that have frozen work put first, in the order that it needs."""
    places = scaled.order_rules.operations["frozen_place"][jobs]
    graph: TopologicalSorter[int] = TopologicalSorter()
    for own in places.T:
        listed = jobs[own != NOT_FROZEN][np.argsort(own[own != NOT_FROZEN])].tolist()
        for place, job in enumerate(listed):
            graph.add(job, *listed[max(place - 1, 0) : place])
    frozen = np.array(list(graph.static_order()), np.int64)
    return np.append(frozen, jobs[~np.isin(jobs, frozen)])


def complete(scaled: ScaledInstance, begun: Ints, missing: Ints, clock: Clock) -> Ints:
    """With dates, each new job follows as many jobs as are due before it."""
    if not scaled.features & DATES:
        return order_insertion.complete(
            without_stops(scaled.order_rules), scaled.shortest, begun, missing, scaled.fixed, clock
        )
    dates = _dates(scaled, 1.0)
    missing = missing[np.argsort(dates[missing], kind="stable")]
    places = np.searchsorted(np.sort(dates[begun[scaled.fixed :]]), dates[missing], "right")
    return np.insert(begun, scaled.fixed + places, missing)


def _dates(scaled: ScaledInstance, urgency: float) -> Floats:
    """A job with neither a due time nor a deadline is wanted at the horizon."""
    jobs = scaled.order_rules.jobs
    possible = jobs["release"] + scaled.shortest.sum(axis=1)
    wanted = np.minimum(np.minimum(jobs["due"], jobs["deadline"]), scaled.horizon)
    return np.asarray(possible + urgency * np.maximum(wanted - possible, 0))
