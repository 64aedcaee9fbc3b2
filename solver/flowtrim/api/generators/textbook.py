"""Seeded families of instances, for tests, benchmarks and trying things out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from flowtrim.api.generators import plants
from flowtrim.api.generators.order_books import ORDER_FAMILIES, order_book
from flowtrim.model.arrays import Ints
from flowtrim.model.errors import Faults
from flowtrim.model.instance import Instance
from flowtrim.model.options import MAX_SEED, check_count
from flowtrim.solvers.paper.complexity import partition

_Tables = tuple[Ints, Ints, Ints]
_Rng = np.random.Generator

_MOST_JOBS = 1_000_000
_PLANT = "plant"


def generate(family: str, jobs: int, seed: int = 0, machines: int | None = None) -> Instance:
    """A random instance.

    Args:
        family: uniform, correlated, fine, lots, proportional or partition, where only the first of
            two machines is compressible; both-uniform, both-correlated or both-lots, where both
            are; or taillard, with times from 1 to 99. The order books add releases, due times and
            prices for lateness to that: dates (with a deadline on one job in eight), changeovers,
            waits, no-wait, routes (skipped machines and price steps), modes, stops, or everything
            (all but modes and stops). A plant has work centers that are about 85% busy, a route
            for each job, changeovers, alternatives, assemblies and a crew.
        jobs: how many: up to a million, or 10,000 for a plant.
        seed: the same seed gives the same instance.
        machines: how many, unless the family has two. By default 5, or 12 for a plant.

    Returns:
        The instance, with whole numbers.

    Raises:
        InvalidInput: if an argument is out of range.
    """
    faults = Faults()
    if family not in FAMILIES:
        faults.add("family", f"must be one of {', '.join(FAMILIES)}", family)
    check_count(faults, "jobs", jobs, 1, plants.MOST_JOBS if family == _PLANT else _MOST_JOBS)
    check_count(faults, "seed", seed, 0, MAX_SEED)
    if machines is not None and family not in _TWO_MACHINES:
        check_count(faults, "machines", machines, 1, 100)
    elif machines not in (None, 2):
        families = ", ".join(each for each in FAMILIES if each not in _TWO_MACHINES)
        faults.add("machines", f"can be chosen only for {families}", machines)
    faults.raise_any()
    rng = np.random.default_rng(seed)
    if family == _PLANT:
        return plants.plant(jobs, machines or plants.DEFAULT_MACHINES, rng)
    if family in _TWO_MACHINES:
        tables = _TWO_MACHINES[family](rng, jobs)
    else:
        tables = _all_compressible(rng.integers(1, 100, (jobs, machines or 5)), rng)
    names = "AB" if tables[0].shape[1] == 2 else None
    shop = Instance.from_arrays(*tables, machine_names=names, name=f"{family}-{jobs}")
    return order_book(shop, family, rng) if family in ORDER_FAMILIES else shop


def _first_compressible(durations: Ints, limits: Ints, costs: Ints) -> _Tables:
    nothing = np.zeros_like(limits)
    return durations, np.column_stack([limits, nothing]), np.column_stack([costs, nothing])


def _all_compressible(durations: Ints, rng: _Rng) -> _Tables:
    return durations, _part(durations, 0.1, 0.4, rng), rng.integers(1, 11, durations.shape)


def _part(times: Ints, least: float, most: float, rng: _Rng) -> Ints:
    return np.rint(times * rng.uniform(least, most, times.shape)).astype(np.int64)


def _uniform(rng: _Rng, jobs: int) -> _Tables:
    durations = rng.integers(1, 51, (jobs, 2))
    limits = np.minimum(rng.integers(1, 26, jobs), durations[:, 0])
    return _first_compressible(durations, limits, rng.integers(1, 101, jobs))


def _correlated(rng: _Rng, jobs: int, unit: int = 1) -> _Tables:
    sizes = rng.integers(20 * unit, 200 * unit + 1, (jobs, 1))
    durations = sizes + rng.integers(0, 10 * unit + 1, (jobs, 2))
    limits = _part(durations[:, 0], 0.05, 0.4, rng)
    return _first_compressible(durations, limits, rng.integers(1, 101, jobs))


def _lots(rng: _Rng, jobs: int) -> _Tables:
    rates = rng.uniform([0.9, 0.8], [1.3, 1.2], (jobs, 2))
    durations = np.ceil(rng.lognormal(4.5, 1.0, (jobs, 1)) * rates).astype(np.int64)
    limits = _part(durations[:, 0], 0.1, 0.5, rng)
    return _first_compressible(durations, limits, rng.integers(1, 101, jobs))


def _proportional(rng: _Rng, jobs: int) -> _Tables:
    first = rng.integers(10, 1001, jobs)
    durations = np.column_stack([first, first * 9 // 10])
    return _first_compressible(durations, first * 3 // 10, rng.integers(8, 13, jobs))


def _partition(rng: _Rng, jobs: int) -> _Tables:
    numbers = rng.integers(1, 10_001, jobs - 1)
    numbers[:1] += numbers.sum() % 2
    return partition(numbers)


def _both(family: Callable[[_Rng, int], _Tables], rng: _Rng, jobs: int) -> _Tables:
    return _all_compressible(family(rng, jobs)[0], rng)


_TWO_MACHINES: dict[str, Callable[[_Rng, int], _Tables]] = {
    "uniform": _uniform,
    "correlated": _correlated,
    "fine": partial(_correlated, unit=1000),
    "lots": _lots,
    "proportional": _proportional,
    "partition": _partition,
    "both-uniform": partial(_both, _uniform),
    "both-correlated": partial(_both, _correlated),
    "both-lots": partial(_both, _lots),
}
TEXTBOOK_FAMILIES = (*_TWO_MACHINES, "taillard")
FAMILIES = (*TEXTBOOK_FAMILIES, *ORDER_FAMILIES, _PLANT)
