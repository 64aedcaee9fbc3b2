"""The shape of a shop's routes, laid out for kernels: operations, their ways, links and needs.

Operations are numbered job by job. A *way* is a cell of the flattened scaled tables.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.instance import Instance
from flowtrim.scaled import ticks
from flowtrim.scaled.terms import Terms

_MOST_AMOUNT_TICKS = 2**40
"""Of all amounts together, on a fractional grid."""

ROUTE_STEP = np.dtype(
    [
        ("job", np.int32),
        ("is_first", np.bool_),
        ("is_last", np.bool_),
        # Its ways, and its rows of `Routing.links` and `Routing.needs`. Each last one is exclusive.
        ("first_way", np.int32),
        ("last_way", np.int32),
        ("first_link", np.int32),
        ("last_link", np.int32),
        ("first_need", np.int32),
        ("last_need", np.int32),
    ],
    align=True,
)


class Routing(NamedTuple):
    steps: NDArray[Any]
    """A `ROUTE_STEP` record for each operation."""
    first_steps: Ints
    """Each job's first operation, and then the count of all."""
    operation_of: Ints
    machine_of: Ints
    """For each way."""
    links: Ints
    """Operations that must be done before another starts. Each is the last of its job."""
    followers: Ints
    first_followers: Ints
    """The operations that wait for each job in turn, and where each job's begin."""
    needs: Ints
    """Rows of (resource, amount)."""
    capacities: Ints
    """Of the resources that can run short."""


def plant_routing(instance: Instance, terms: Terms) -> Routing:
    """Of a shop with routes."""
    jobs = terms.jobs[0]
    columns = terms.columns[0]
    is_new = np.diff(jobs * instance.durations.shape[1] + columns, prepend=-1) != 0
    first_ways = np.flatnonzero(is_new)
    steps, first_steps = _steps(jobs[first_ways], first_ways, np.append(first_ways[1:], len(jobs)))
    cells = list(zip(jobs[first_ways].tolist(), columns[first_ways].tolist(), strict=True))

    earlier = [instance.rows_of(list(dict.fromkeys(instance.after[j][k]))) for j, k in cells]
    steps["last_link"] = np.cumsum(list(map(len, earlier)))
    steps["first_link"][1:] = steps["last_link"][:-1]

    awaited = np.concatenate(earlier)
    followers = np.arange(len(steps)).repeat(list(map(len, earlier)))
    by_job = np.argsort(awaited, kind="stable")

    operations, needs, capacities = _scarce_needs(instance, cells)
    steps["first_need"] = np.searchsorted(operations, np.arange(len(steps)), "left")
    steps["last_need"] = np.searchsorted(operations, np.arange(len(steps)), "right")
    return Routing(
        steps=steps,
        first_steps=first_steps,
        operation_of=np.cumsum(is_new) - 1,
        machine_of=terms.machines[0].copy(),
        links=first_steps[awaited + 1] - 1,
        followers=followers[by_job],
        first_followers=np.searchsorted(awaited[by_job], np.arange(len(first_steps))),
        needs=needs,
        capacities=capacities,
    )


def line_routing(skipped: NDArray[np.bool_]) -> Routing:
    """A line's, from its table of jobs x machines: each operation has one way."""
    ways = np.flatnonzero(~skipped)
    machines = skipped.shape[1]
    steps, first_steps = _steps(ways // machines, ways, ways + 1)
    return Routing(
        steps=steps,
        first_steps=first_steps,
        operation_of=np.cumsum(~skipped) - 1,
        machine_of=np.arange(skipped.size) % machines,
        links=np.zeros(0, np.int64),
        followers=np.zeros(0, np.int64),
        first_followers=np.zeros_like(first_steps),
        needs=np.zeros((0, 2), np.int64),
        capacities=np.zeros(0, np.int64),
    )


def _steps(jobs: Ints, first_ways: Ints, last_ways: Ints) -> tuple[NDArray[Any], Ints]:
    """`Routing.steps` without links or needs, and `Routing.first_steps`."""
    steps = np.zeros(len(jobs), ROUTE_STEP)
    steps["job"] = jobs
    steps["first_way"] = first_ways
    steps["last_way"] = last_ways
    steps["is_first"] = np.diff(jobs, prepend=-1) != 0
    steps["is_last"] = np.diff(jobs, append=-1) != 0
    return steps, np.append(np.flatnonzero(steps["is_first"]), len(jobs))


def _scarce_needs(instance: Instance, cells: list[tuple[int, int]]) -> tuple[Ints, Ints, Ints]:
    """The operation of each need that can bind, those needs, and their resources' capacities."""
    wanted: dict[str, list[tuple[int, float]]] = {name: [] for name, _ in instance.resources}
    for operation, (row, column) in enumerate(cells):
        for resource, amount in instance.needs[row][column]:
            if amount:
                wanted[resource].append((operation, amount))
    rows: list[tuple[int, int, int]] = []
    capacities: list[int] = []
    for name, capacity in instance.resources:
        amounts = np.array([amount for _, amount in wanted[name]])
        if np.sort(amounts)[::-1][: len(instance.machine_names)].sum() > capacity:
            counts, most = _in_ticks(amounts, capacity)
            owners = (operation for operation, _ in wanted[name])
            rows += [(at, len(capacities), n) for at, n in zip(owners, counts, strict=True) if n]
            capacities.append(most)
    table = np.array(sorted(rows), np.int64).reshape(-1, 3)
    return table[:, 0], table[:, 1:].copy(), np.array(capacities, np.int64)


def _in_ticks(amounts: Floats, capacity: float) -> tuple[list[int], int]:
    """On no grid, the capacity is raised by what rounding may add to any sum of the amounts."""
    values = np.append(amounts, capacity)
    grid = ticks.find_tick(values, _MOST_AMOUNT_TICKS)
    *counts, most = ticks.to_ticks(values, grid or ticks.finest_tick(values.sum())).tolist()
    return counts, most if grid else most + len(counts) + int(most * ticks.NOISE)
