"""Random order books: a textbook shop, given rules and then dates that fit its capacity.

Orders arrive a little faster than the shop could take them unplanned, and are due soon after their
own work could be done. So at any size some must be hurried, regrouped or late.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance
from flowtrim.model.records import Changeover, Mode, PriceStep, Stop

_Rng = np.random.Generator

_LOAD = 1.05
"""The pace of arrivals, against that of a random sequence with nothing bought. Shortening gains a
quarter, so the shop can keep up, but not for nothing."""
_NO_WAIT_LOAD = 1.2
"""Higher, since a good sequence gains far more when no job may wait."""
_BACKLOG = 3
"""Orders that are in hand at the start. A small book would otherwise never build up a queue."""
_QUEUEING = (0.0, 2.5)
"""The time that a due date allows beyond the job's own, in gaps between arrivals."""
_TARDINESS_COSTS = (1, 11)
"""The range of the unit costs, so that neither lateness nor shortening always wins."""
_JOBS_PER_DEADLINE = 8
"""With many more deadlines, little choice of sequence would be left."""
_JOBS_PER_FAMILY = 3
_MOST_FAMILIES = 12
"""Few enough for neighbouring jobs to share one, and for the rules not to grow with the jobs."""
_CHANGEOVER_TIMES = (5, 41)
_CHANGEOVER_COSTS = (0, 61)
"""Up to most of an average operation, and about the price of shortening one."""
_WAIT_SHARE = 0.3
"""Of the operations have a least wait, and as many a greatest one."""
_WAITS = (5, 41)
"""Shorter than an average operation, so that a greatest wait binds."""
_SKIP_SHARE = 0.25
"""Routes differ, and most jobs still meet on most machines."""
_STEP_FACTOR = 2
"""The second half of a compression costs this much more, as double time does."""
_DAY, _NIGHT = 960, 480
"""Two shifts of minutes, and what they leave of a day."""


def order_book(shop: Instance, family: str, rng: _Rng) -> Instance:
    for add in _FAMILIES[family]:
        shop = add(shop, rng)
    return shop


def _changeovers(shop: Instance, rng: _Rng) -> Instance:
    jobs = len(shop.job_ids)
    count = min(max(jobs // _JOBS_PER_FAMILY, 2), _MOST_FAMILIES)
    names = [f"F{number + 1}" for number in range(count)]
    pairs = [(old, new) for old in names for new in names if old != new]

    def rule(old: str, new: str) -> Changeover:
        time = rng.integers(*_CHANGEOVER_TIMES)
        cost = rng.integers(*_CHANGEOVER_COSTS)
        return Changeover(old, new, float(time), float(cost))

    return replace(
        shop,
        families=tuple(names[each] for each in rng.integers(count, size=jobs)),
        changeovers=tuple(tuple(rule(*pair) for pair in pairs) for _ in shop.machine_names),
        initial_families=tuple(names[rng.integers(count)] for _ in shop.machine_names),
    )


def _waits(shop: Instance, rng: _Rng) -> Instance:
    def some(otherwise: float) -> Floats:
        chosen = (rng.random(shop.durations.shape) < _WAIT_SHARE) & ~shop.skipped
        chosen[:, -1] = False
        return np.where(chosen, rng.integers(*_WAITS, chosen.shape), otherwise)

    least = some(0.0)
    return replace(shop, min_waits=least, max_waits=least + some(UNSET))


def _no_wait(shop: Instance, rng: _Rng) -> Instance:
    return replace(shop, max_waits=np.zeros(shop.durations.shape))


def _skips(shop: Instance, rng: _Rng) -> Instance:
    jobs, machines = shop.durations.shape
    visits = rng.random((jobs, machines)) >= _SKIP_SHARE
    visits[np.arange(jobs), rng.integers(machines, size=jobs)] = True
    return replace(
        shop,
        durations=shop.durations * visits,
        max_compressions=shop.max_compressions * visits,
        unit_costs=shop.unit_costs * visits,
        skipped=~visits,
    )


def _price_steps(shop: Instance, rng: _Rng) -> Instance:
    halves = (shop.max_compressions // 2).tolist()
    prices = shop.unit_costs.tolist()
    steps = tuple(
        tuple(
            (PriceStep(half, _STEP_FACTOR * price),) if half else ()
            for half, price in zip(*row, strict=True)
        )
        for row in zip(halves, prices, strict=True)
    )
    return replace(shop, price_steps=steps)


def _modes(shop: Instance, rng: _Rng) -> Instance:
    """Half of each compression, or all of it, the second half at a higher price."""

    def modes(duration: float, limit: float, price: float) -> tuple[Mode, ...]:
        half = limit // 2
        fastest = Mode("fastest", duration - limit, price * (half + _STEP_FACTOR * (limit - half)))
        return (Mode("fast", duration - half, price * half), fastest) if half else ()

    tables = (each.tolist() for each in (shop.durations, shop.max_compressions, shop.unit_costs))
    offered = tuple(tuple(map(modes, *rows)) for rows in zip(*tables, strict=True))
    return replace(
        shop, max_compressions=0 * shop.durations, unit_costs=0 * shop.durations, modes=offered
    )


def _nights(shop: Instance, rng: _Rng) -> Instance:
    """All machines but the second stop for the night, and the dates move with the working time."""

    def on_the_clock(times: Floats) -> Floats:
        return np.asarray(times + _NIGHT * (times // _DAY))

    days = int(2 * shop.due_times.max() // _DAY) + 1
    nights = tuple(
        Stop(day * (_DAY + _NIGHT) + _DAY, (day + 1) * (_DAY + _NIGHT)) for day in range(days)
    )
    return replace(
        shop,
        release_times=on_the_clock(shop.release_times),
        due_times=on_the_clock(shop.due_times),
        stops=tuple(() if machine == 1 else nights for machine in range(len(shop.machine_names))),
    )


def _dates(shop: Instance, rng: _Rng, load: float = _LOAD) -> Instance:
    jobs = len(shop.job_ids)
    own_times = (shop.durations + shop.min_waits).sum(axis=1)
    makespan = _completions(shop, np.arange(jobs), shop.durations).max()
    # The time to fill the line is no part of its pace.
    gap = (makespan - own_times.mean()) / max(jobs - 1, 1) / load
    releases = np.rint(gap * (rng.permutation(jobs) + rng.random(jobs) - _BACKLOG).clip(0))
    return replace(
        shop,
        release_times=releases,
        due_times=releases + own_times + np.rint(gap * rng.uniform(*_QUEUEING, jobs)),
        tardiness_costs=rng.integers(*_TARDINESS_COSTS, jobs).astype(float),
    )


def _deadlines(shop: Instance, rng: _Rng) -> Instance:
    """Taking the jobs by due time, with everything shortened, meets them all."""
    by_due_time = np.argsort(shop.due_times, kind="stable")
    reached = _completions(shop, by_due_time, shop.durations - shop.max_compressions)
    chosen = rng.permutation(len(reached)) % _JOBS_PER_DEADLINE == 0
    return replace(shop, deadlines=np.where(chosen, np.maximum(reached, shop.due_times), UNSET))


def _completions(shop: Instance, sequence: Ints, times: Floats) -> Floats:
    """When each row of the shop is done, if all start as early as the rules allow."""
    changes = [{rule[:2]: rule.duration for rule in rules} for rules in shop.changeovers]
    free = shop.ready_times.tolist()
    set_up = list(shop.initial_families)
    done = np.zeros(len(sequence))
    for job in sequence.tolist():
        route = np.flatnonzero(~shop.skipped[job]).tolist()
        family = shop.families[job]
        time, least, most = (each[job].tolist() for each in (times, shop.min_waits, shop.max_waits))
        arrival = float(shop.release_times[job])
        for machine in route:
            ready = free[machine] + changes[machine].get((set_up[machine], family), 0.0)
            free[machine] = max(arrival, ready) + time[machine]
            set_up[machine] = family
            arrival = free[machine] + least[machine]
        for later, machine in zip(route[::-1], route[-2::-1], strict=False):
            free[machine] = max(free[machine], free[later] - time[later] - most[machine])
        done[job] = free[route[-1]]
    return done


_FAMILIES: dict[str, tuple[Callable[[Instance, _Rng], Instance], ...]] = {
    "dates": (_dates, _deadlines),
    "changeovers": (_changeovers, _dates),
    "waits": (_waits, _dates),
    "no-wait": (_no_wait, partial(_dates, load=_NO_WAIT_LOAD)),
    "routes": (_skips, _price_steps, _dates),
    "modes": (_dates, _modes),
    "stops": (_dates, _nights),
    "everything": (_skips, _price_steps, _changeovers, _waits, _dates, _deadlines),
}
ORDER_FAMILIES = tuple(_FAMILIES)
