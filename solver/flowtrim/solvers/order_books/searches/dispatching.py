"""First sequences for an order book, by the rules that a planner would try."""

from collections.abc import Iterator
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import Features
from flowtrim.plans.choices.pricing import order_pricer
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.plans.pricing import Plan
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT, NOT_FROZEN, without_stops
from flowtrim.solvers.order_books.searches import insertion as order_insertion

DATES = Features.RELEASE_TIMES | Features.TARDINESS | Features.JOB_DEADLINES

_URGENCIES = (1.0, 0.75, 0.5, 0.25, 0.0)
"""How far a job's date lies from its earliest end towards its due time. Due times alone leave
machines idle until a release; releases alone let an urgent job wait."""
_BOUGHT = (0.0, 0.5, 1.0)
"""Guesses at the share of all compression that a good plan buys."""
_BATCHES = (1, 3, 8, 25)
"""With changeovers, so many times as many jobs as there are families are sorted by family."""
LONG_BOOK = 80
"""With more free jobs, a search is slow to carry one from end to end."""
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
        cost = rough_plan(pricer, scaled.horizon).cost
        return pricer.total_shortfall, cost, pricer.compressed_makespan

    if scaled.features & DATES:
        sequences = [np.append(fixed, by(_dates(scaled, urgency))) for urgency in _URGENCIES]
        if scaled.free_jobs > LONG_BOOK:
            sequences += [np.append(fixed, by(places)) for places in _far_from_the_dates(scaled)]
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


def by_deadline(scaled: ScaledInstance) -> Ints:
    """But for fixed jobs, those that are under way and frozen work, which come first."""
    free = np.arange(scaled.fixed, scaled.jobs)
    jobs = scaled.order_rules.jobs[free]
    free = free[np.lexsort([jobs["release"], jobs["deadline"], jobs["latest_start"]])]
    return np.append(np.arange(scaled.fixed), _frozen_first(scaled, free))


def rough_plan(pricer: OrderPricer, deadline: int) -> Plan:
    """With nothing bought or with everything, whichever is cheaper and keeps the deadlines."""
    fastest = replace(pricer.fastest_plan(), deadline=deadline)
    return min(pricer.any_plan(deadline), fastest, key=lambda plan: plan.cost)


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


def by_family(jobs: Ints, families: Ints) -> Iterator[Ints]:
    """Each job's place, where batches of these jobs are sorted by family. The batches grow."""
    places = np.argsort(jobs)
    for size in _BATCHES:
        batches = places // (size * len(np.unique(families)))
        # Every other batch takes the families backwards, to go on with the last one.
        yield np.argsort(np.lexsort([places, np.where(batches % 2, -families, families), batches]))


def _far_from_the_dates(scaled: ScaledInstance) -> Iterator[Ints]:
    """Each job's place, in sequences that a search from the dates' order would be slow to reach."""
    if Features.TARDINESS in scaled.features:
        yield from (_from_the_end(scaled, bought) for bought in _BOUGHT)
    if Features.CHANGEOVERS in scaled.features:
        families = scaled.order_rules.operations["family"][:-1].max(axis=1)
        yield from by_family(np.argsort(_dates(scaled, 0.5)), families)


def _from_the_end(scaled: ScaledInstance, bought: float) -> Ints:
    """Each job's place, if the book is filled from its end at the pace of its busiest machine.

    A job that is on time there goes last, or else the one whose lateness costs least for its work.
    In a book that cannot all be on time, a few cheap jobs then wait, and not all.
    """
    jobs = scaled.order_rules.jobs
    times = scaled.durations - bought * scaled.limits
    pace = times.sum(axis=0).max() / max(times.sum(), 1)
    works = np.maximum(pace * times.sum(axis=1), 1)
    prices = (jobs["tardiness_cost"] + jobs["shortfall_cost"].astype(float)) / works
    prices[jobs["deadline"] < NO_LIMIT] = np.inf
    dates = _dates(scaled, 1.0) - times.sum(axis=1)
    by_date = np.argsort(dates).tolist()
    by_price = np.argsort(-prices).tolist()
    places = np.full(scaled.jobs, -1)
    now = max(works.sum() + scaled.order_rules.ready.max(), jobs["release"].max())
    for place in range(scaled.jobs - 1, -1, -1):
        for listed in (by_date, by_price):
            while places[listed[-1]] >= 0:
                listed.pop()
        job = by_date[-1] if dates[by_date[-1]] >= now else by_price[-1]
        places[job] = place
        now -= works[job]
    return places


def _dates(scaled: ScaledInstance, urgency: float) -> Floats:
    """A job with neither a due time nor a deadline is wanted at the horizon."""
    jobs = scaled.order_rules.jobs
    possible = jobs["release"] + scaled.shortest.sum(axis=1)
    wanted = np.minimum(np.minimum(jobs["due"], jobs["deadline"]), scaled.horizon)
    return np.asarray(possible + urgency * np.maximum(wanted - possible, 0))
