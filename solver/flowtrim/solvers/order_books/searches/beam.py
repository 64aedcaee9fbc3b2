"""Beam search for a sequence that meets every job's deadline, with everything compressed.

Tight deadlines leave each job few places, all near its place by deadline, but annealing is slow to
hit on a sequence that suits them all. So prefixes grow a job at a time, as in restricted dynamic
programming (Malandraki and Dial 1996). One is dropped if another has the same jobs and frees every
machine as early. Of the rest, those are kept that have wasted the least machine time.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.plans.order_books.timetable import NO_JOB, late_start, place_job
from flowtrim.plans.terms import is_out_of_turn
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import NO_LIMIT, Rules
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.order_books.searches.dispatching import by_deadline

_LOOKED_AT = 16
"""The jobs that may come next: the first so many that are left, by deadline."""
_MOST_AHEAD = 62
"""No job passes more than so many, so that a set of them fits in one number."""
_MOST_COMPARED = 100
"""Of the prefixes with the same jobs, the best so many may rule out another."""
_FIRST_WIDTH, _WIDENING = 30, 3
"""The prefixes of each length that are kept, and the factor on that at each dead end."""
_FIRST_RETREAT, _LONGEST_RETREAT = 8, 60
"""The jobs by which the beam goes back for each dead end in a row, and at most."""
_MOST_NUMBERS = 300_000
"""In the prefixes of one length. All that are kept then take some 150 MB."""
_LAYER_WORK, _ROUND_WORK = 300, 40_000
"""Counted in such numbers: the overhead for a length, and some 10 ms."""

_PARENT, _JOB, _FIRST, _AHEAD, _WASTE, _FREE = range(6)
"""A prefix is a row: its row among those one job shorter, and its last job; the first place in the
order whose job it lacks, and a bit for each later place whose job it has; the machines' time so far
that was no work; and then when each machine is free, and each one's last job."""


class _Jobs(NamedTuple):
    order: Ints
    shortest: Ints
    longest: Ints
    latest_ends: Ints
    """Jobs x machines, like the two before. The last machine's is the job's deadline."""


def beam_search(search: Search) -> Rounds:
    """Offer a sequence that meets the deadlines, or else the nearest that the widest beam finds.

    At a dead end the beam goes back and widens, each time more. Once past that, it narrows again.
    """
    scaled = search.scaled
    rules = scaled.order_rules
    jobs = _jobs_of(search)
    # The prefixes of each length.
    layers = [np.array([[0] * _FREE + [*rules.ready] + [NO_JOB] * scaled.machines], np.int64)]
    deepest = dead_ends = work = 0
    while len(layers) <= scaled.jobs:
        looked_at = 1 if len(layers) <= scaled.fixed else _LOOKED_AT
        longer = _extended(rules, jobs, layers[-1], looked_at)
        work += layers[-1].size + _LAYER_WORK
        if len(longer):
            layers.append(_best_of(rules, longer, _width(dead_ends)))
            if len(layers) > deepest + _FIRST_RETREAT:
                dead_ends = 0
            if len(layers) > _LONGEST_RETREAT + 1:
                # The beam never goes back so far, so only the parents and jobs are still needed.
                old = -_LONGEST_RETREAT - 2
                layers[old] = layers[old][:, :_FIRST].copy()
        else:
            if len(layers) > deepest:
                deepest = len(layers)
                search.offer(_sequence(layers, jobs.order))
            dead_ends += 1
            if _width(dead_ends) * layers[-1].shape[1] > _MOST_NUMBERS:
                return
            retreat = min(_FIRST_RETREAT * dead_ends, _LONGEST_RETREAT)
            del layers[max(deepest - retreat, 1) :]
        if work >= _ROUND_WORK:
            work = 0
            yield
    search.offer(_sequence(layers, jobs.order))
    yield


def _width(dead_ends: int) -> int:
    return int(_FIRST_WIDTH * _WIDENING**dead_ends)


def _jobs_of(search: Search) -> _Jobs:
    scaled = search.scaled
    rules = scaled.order_rules
    steps = scaled.shortest + rules.operations["min_wait"][:-1]
    tails = steps[:, ::-1].cumsum(axis=1)[:, ::-1] - scaled.shortest
    latest_ends = np.minimum(rules.jobs["deadline"], search.deadline)[:, None] - tails
    return _Jobs(by_deadline(scaled), scaled.shortest, scaled.durations, latest_ends)


def _best_of(rules: Rules, prefixes: Ints, width: int) -> Ints:
    prefixes = prefixes[np.lexsort(prefixes[:, [_WASTE, _AHEAD, _FIRST]].T)]
    prefixes = prefixes[_are_undominated(rules, prefixes)]
    return prefixes[np.argsort(prefixes[:, _WASTE], kind="stable")[:width]]


def _sequence(layers: list[Ints], order: Ints) -> Ints:
    """The best of the longest prefixes, and then the other jobs in this order."""
    begun = np.empty(len(layers) - 1, np.int64)
    row = 0
    for length in range(len(begun), 0, -1):
        row, begun[length - 1] = layers[length][row, [_PARENT, _JOB]]
    return np.append(begun, order[~np.isin(order, begun)])


@kernel
def _extended(rules: Rules, jobs: _Jobs, prefixes: Ints, looked_at: int) -> Ints:
    """Each prefix with each of the first so many jobs that it lacks, where that may succeed."""
    longer = np.empty((len(prefixes) * looked_at, prefixes.shape[1]), np.int64)
    starts = np.zeros(len(rules.ready), np.int64)
    count = 0
    for row, prefix in enumerate(prefixes):
        tried = 0
        for ahead in range(min(_MOST_AHEAD, len(jobs.order) - prefix[_FIRST])):
            if tried < looked_at and _lacks(prefix, ahead):
                tried += 1
                child = longer[count]
                for column in range(len(prefix)):
                    child[column] = prefix[column]
                child[_PARENT] = row
                if _append(rules, jobs, child, ahead, starts) and _has_room(rules, jobs, child):
                    count += 1
    return longer[:count]


@inlined
def _lacks(prefix: Ints, ahead: int) -> bool:
    """Whether it also lacks the job so far after the first that it lacks."""
    return bool((prefix[_AHEAD] >> ahead) & 1 == 0)


@inlined
def _append(rules: Rules, jobs: _Jobs, prefix: Ints, ahead: int, starts: Ints) -> bool:
    """Add the job so far after the first that the prefix lacks. False if that breaks a rule."""
    machines = len(starts)
    free = prefix[_FREE : _FREE + machines]
    last = prefix[_FREE + machines :]
    job = prefix[_JOB] = jobs.order[prefix[_FIRST] + ahead]
    for machine in range(machines):
        operation = rules.operations[job, machine]
        earlier = rules.operations[last[machine], machine]
        if not operation.skipped and is_out_of_turn(earlier, operation):
            return False
        prefix[_WASTE] -= free[machine] + jobs.shortest[job, machine]
    end, _ = place_job(rules, job, jobs.shortest, jobs.longest, free, last, starts)
    for machine in range(machines):
        prefix[_WASTE] += free[machine]
    prefix[_AHEAD] |= 1 << ahead
    while prefix[_AHEAD] & 1:
        prefix[_AHEAD] >>= 1
        prefix[_FIRST] += 1
    return bool(end <= jobs.latest_ends[job, -1] and not late_start(rules, job, starts))


@inlined
def _has_room(rules: Rules, jobs: _Jobs, prefix: Ints) -> bool:
    """Whether each machine could get through the next jobs that the prefix lacks in time."""
    reach = min(_LOOKED_AT, len(jobs.order) - prefix[_FIRST])
    for machine in range(len(rules.ready)):
        end = prefix[_FREE + machine]
        latest = -NO_LIMIT
        for ahead in range(reach):
            job = jobs.order[prefix[_FIRST] + ahead]
            if _lacks(prefix, ahead) and not rules.operations[job, machine].skipped:
                end += jobs.shortest[job, machine]
                latest = max(latest, jobs.latest_ends[job, machine])
                if end > latest:
                    return False
    return True


@kernel
def _are_undominated(rules: Rules, prefixes: Ints) -> Flags:
    """Those with the same jobs must be neighbours, by rising waste."""
    is_kept = np.ones(len(prefixes), np.bool_)
    first = 0
    for row, prefix in enumerate(prefixes):
        if prefix[_FIRST] != prefixes[first, _FIRST] or prefix[_AHEAD] != prefixes[first, _AHEAD]:
            first = row
        for other in range(first, min(row, first + _MOST_COMPARED)):
            if _is_no_worse(rules, prefixes[other], prefix):
                is_kept[row] = False
                break
    return is_kept


@inlined
def _is_no_worse(rules: Rules, one: Ints, other: Ints) -> bool:
    machines = len(rules.ready)
    for machine in range(machines):
        if one[_FREE + machine] > other[_FREE + machine]:
            return False
        own = rules.operations[one[_FREE + machines + machine], machine]
        theirs = rules.operations[other[_FREE + machines + machine], machine]
        if len(rules.changeover_times) > 1 and own.family != theirs.family:
            return False
    return True
