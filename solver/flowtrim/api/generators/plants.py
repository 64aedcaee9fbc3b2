"""Random plants: work centers, products with routes through them, and a stream of orders.

Each center's times are set so that orders arriving at a steady pace keep it about 85% busy. The
queues are therefore alike at any size, and more jobs only make the plan longer.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats
from flowtrim.model.forms import MAX_ROUTE_OPERATIONS
from flowtrim.model.instance import Instance
from flowtrim.model.parts import Job, Machine, Operation
from flowtrim.model.records import Alternative, Changeover, Need, Resource

_Rng = np.random.Generator

DEFAULT_MACHINES = 12
_LONGEST_ROUTE = 10
"""The shortest has half as many steps. A plant with fewer centers has shorter routes."""
MOST_JOBS = MAX_ROUTE_OPERATIONS // _LONGEST_ROUTE

_TRADES = (
    *("Saw", "Laser", "Punch", "Press", "Lathe", "Mill", "Drill", "Broach", "Harden", "Grind"),
    *("Hone", "Deburr", "Weld", "Blast", "Wash", "Plate", "Paint", "Fit", "Test", "Pack"),
)
"""In the order in which most products pass them. There are enough for 100 machines."""
_LOAD = 0.85
"""Of each center's time, changeovers included and nothing shortened."""
_MEAN_DURATION = 60
_PRODUCTS = 12
_SWAP_SHARE = 0.3
"""Of the products take two centers in the other order, so that routes cross."""
_PRODUCT_TIMES = (0.6, 1.4)
_LOT_SIZES = (0.4, 1.6)
"""Both are factors on a center's mean time."""
_CENTERS_PER_CHANGEOVER = 3
_CHANGEOVER_SHARE = 0.2
"""Of the time that such a center spends on an order."""
_CHANGEOVER_COSTS = (10, 41)
_COMPRESSIBLE_SHARE = 0.5
_COMPRESSIONS = (0.1, 0.3)
"""As shares of the duration."""
_UNIT_COSTS = (1, 6)
_TARDINESS_COSTS = (1, 6)
"""Alike, so that neither lateness nor shortening always wins."""
_ALTERNATIVE_SHARE = 0.1
_ALTERNATIVE_TIME = 1.3
_ALTERNATIVE_COSTS = (10, 41)
"""A neighbouring center can do such an operation, more slowly and for a fee."""
_JOBS_PER_ASSEMBLY = 8
_PARTS = 2
"""An assembly's last operation waits for so many of the jobs that came just before it."""
_CREW = "Fitters"
_CREWED_CENTERS = 2
_CREW_SHARE = 0.6
"""Of the operations at the last centers need a fitter, and there are as many for each machine."""
_BACKLOG_SHARE = 0.5
"""Of the machines' count: the orders in hand at the start, so that a small plant has queues too."""
_ALLOWANCES = (1.1, 1.8)
"""The time from release to due time, as a factor on the job's own work."""


class _Center(NamedTuple):
    name: str
    size: int
    duration: float
    """Of an average operation."""
    changeover: int


def plant(jobs: int, machines: int, rng: _Rng) -> Instance:
    count = min(machines, round(2 * math.sqrt(machines)))
    sizes = 1 + np.bincount(rng.integers(count, size=machines - count), minlength=count)
    products = _products(count, rng)
    visits = products.sum(axis=0) / _PRODUCTS
    gap = _MEAN_DURATION * float(visits.sum()) / (_LOAD * machines)
    centers = _centers(sizes.tolist(), (_LOAD * gap * sizes / visits).tolist())
    routes = [_route(product, rng) for product in products]
    orders: list[Job] = []
    for number in range(jobs):
        product = int(rng.integers(_PRODUCTS))
        times = products[product] * rng.uniform(*_LOT_SIZES)
        route = [_operation(centers, center, times[center], rng) for center in routes[product]]
        release = max(round(gap * (number + rng.random() - _BACKLOG_SHARE * machines)), 0)
        work = sum(operation.duration for operation in route)
        order = Job(
            f"J{number + 1}",
            route,
            family=f"F{product + 1}",
            release_time=release,
            due_time=release + round(work * rng.uniform(*_ALLOWANCES)),
            tardiness_cost=int(rng.integers(*_TARDINESS_COSTS)),
        )
        orders.append(order)
        if len(orders) % _JOBS_PER_ASSEMBLY == _PARTS + 1:
            orders[-_PARTS - 1 :] = _assembled(orders[-_PARTS - 1 : -1], order)
    crew = math.ceil(_CREW_SHARE * sizes[-_CREWED_CENTERS:].sum())
    return Instance.from_jobs(
        orders,
        [machine for center in centers for machine in _machines(center, rng)],
        resources=[Resource(_CREW, crew)],
        name=f"plant-{jobs}",
    )


def _products(centers: int, rng: _Rng) -> Floats:
    """Products x centers: the factor on the center's time, or 0 where the product passes it by.

    Each product takes the centers that have been taken least, so that none is left without work.
    """
    longest = min(centers, _LONGEST_ROUTE)
    factors = np.zeros((_PRODUCTS, centers))
    for row in factors:
        steps = rng.integers(math.ceil(longest / 2), longest + 1)
        taken = np.count_nonzero(factors, axis=0) + rng.random(centers)
        row[np.argsort(taken)[:steps]] = rng.uniform(*_PRODUCT_TIMES, steps)
    scale = np.count_nonzero(factors, axis=0) / factors.sum(axis=0)
    return np.asarray(factors * scale)


def _route(product: Floats, rng: _Rng) -> list[int]:
    route: list[int] = np.flatnonzero(product).tolist()
    if len(route) > 2 and rng.random() < _SWAP_SHARE:
        step = rng.integers(len(route) - 2)
        route[step], route[step + 1] = route[step + 1], route[step]
    return route


def _centers(sizes: list[int], times: list[float]) -> list[_Center]:
    """`times` are what each may spend on an order that visits it."""
    trades = np.linspace(0, len(_TRADES) - 1, len(sizes)).round().astype(int)
    centers = []
    for number, (size, time) in enumerate(zip(sizes, times, strict=True)):
        has_changeovers = number % _CENTERS_PER_CHANGEOVER == 0
        changeover = round(_CHANGEOVER_SHARE * time) if has_changeovers else 0
        centers.append(_Center(_TRADES[trades[number]], size, time - changeover, changeover))
    return centers


def _machines(center: _Center, rng: _Rng) -> list[Machine]:
    cost = int(rng.integers(*_CHANGEOVER_COSTS))
    rules = [Changeover(duration=center.changeover, cost=cost)] if center.changeover else []
    if center.size == 1:
        return [Machine(center.name, changeovers=rules)]
    names = (f"{center.name} {number + 1}" for number in range(center.size))
    return [Machine(name, center.name, changeovers=rules) for name in names]


def _operation(centers: list[_Center], center: int, factor: float, rng: _Rng) -> Operation:
    duration = max(round(centers[center].duration * factor), 1)
    limit = 0
    if rng.random() < _COMPRESSIBLE_SHARE:
        limit = round(duration * rng.uniform(*_COMPRESSIONS))
    alternatives = []
    if center and rng.random() < _ALTERNATIVE_SHARE:
        cost = int(rng.integers(*_ALTERNATIVE_COSTS))
        slower = round(_ALTERNATIVE_TIME * duration)
        alternatives.append(Alternative(centers[center - 1].name, slower, cost))
    is_crewed = center >= len(centers) - _CREWED_CENTERS and rng.random() < _CREW_SHARE
    return Operation(
        centers[center].name,
        duration,
        max_compression=limit,
        unit_cost=int(rng.integers(*_UNIT_COSTS)) if limit else 0,
        alternatives=alternatives,
        needs=[Need(_CREW)] if is_crewed else [],
    )


def _assembled(parts: list[Job], assembly: Job) -> list[Job]:
    """The parts lose their due times, and the assembly's allows for theirs."""
    *first, last = assembly.route
    ready = max(part.due_time or 0 for part in parts)
    return [
        *(replace(part, due_time=None, tardiness_cost=0) for part in parts),
        replace(
            assembly,
            route=[*first, replace(last, after=[part.id for part in parts])],
            due_time=max(assembly.due_time or 0, ready + last.duration),
        ),
    ]
