"""The ways to do each operation of a route. A *way* is one machine, with the terms that hold there.

A work center gives a way for each of its machines, and so does each alternative.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints


class Ways(NamedTuple):
    """An entry for each way. Those of one operation are together, and operations go job by job."""

    rows: Ints
    columns: Ints
    """Its operation's job and step."""
    machines: Ints
    is_own: Flags
    """False for an alternative. Only the operation's own ways have its price steps and modes."""
    durations: Floats
    max_compressions: Floats
    unit_costs: Floats
    costs: Floats
    firsts: Ints
    """Where each operation's ways begin, and the last one's end."""


def machines_by_name(names: Sequence[str], work_centers: Sequence[str]) -> dict[str, list[int]]:
    """The machines that each name of a machine or of a work center stands for."""
    found = {name: [machine] for machine, name in enumerate(names)}
    for machine, center in enumerate(work_centers):
        if center:
            found.setdefault(center, []).append(machine)
    return found


def list_ways(tables: Mapping[str, Any], machines: Mapping[str, Sequence[int]]) -> Ways:
    """From an instance's attributes, and the machines that each name stands for."""
    own_tables = ("durations", "max_compressions", "unit_costs", "machine_costs")
    steps = ~tables["skipped"]
    own_terms = np.column_stack([tables[name][steps] for name in own_tables]).tolist()
    offers: list[tuple[float, ...]] = []
    offered: list[Sequence[int]] = []
    for (row, column), terms in zip(np.argwhere(steps).tolist(), own_terms, strict=True):
        offers.append((row, column, True, *terms))
        offered.append(machines[tables["routes"][row][column]])
        for other in tables["alternatives"][row][column]:
            terms = other.duration, other.max_compression, other.unit_cost, other.cost
            offers.append((row, column, False, *terms))
            offered.append(machines[other.machine])
    table = np.repeat(offers, list(map(len, offered)), axis=0).T
    rows, columns = table[:2].astype(np.int64)
    begins = np.flatnonzero(np.diff(rows * steps.shape[1] + columns, prepend=-1))
    durations, limits, unit_costs, costs = np.ascontiguousarray(table[3:])
    return Ways(
        rows=rows,
        columns=columns,
        machines=np.fromiter(chain.from_iterable(offered), np.int64),
        is_own=table[2] > 0,
        durations=durations,
        max_compressions=limits,
        unit_costs=unit_costs,
        costs=costs,
        firsts=np.append(begins, len(rows)),
    )
