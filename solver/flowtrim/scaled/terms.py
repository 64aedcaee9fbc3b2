"""The terms of every operation, in the layout that all the scaled tables have.

For a line that is jobs x machines. For a shop with routes it is one row, with a column for each way
to do an operation. So prices, modes and changeovers are scaled by the same code for both.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, has_next_operation, ways_of


class Terms(NamedTuple):
    """In the caller's units."""

    jobs: Ints
    columns: Ints
    """The cell of the instance's tables that each comes from."""
    machines: Ints
    is_own: Flags
    """Whether that cell's price steps and modes hold for it."""
    skipped: Flags
    durations: Floats
    max_compressions: Floats
    unit_costs: Floats
    costs: Floats
    min_waits: Floats
    """Until the job's next operation. An overlap is a negative wait."""
    max_waits: Floats


def terms_of(instance: Instance, only_on: Ints | None = None) -> Terms:
    """With routes, `only_on` may give each operation the one machine to keep, or -1 for any."""
    has_next = has_next_operation(instance)
    min_waits = np.where(has_next, instance.min_waits - instance.overlaps, 0)
    max_waits = np.where(has_next, instance.max_waits, UNSET)
    if not instance.has_routes:
        jobs, machines = np.indices(list(instance.durations.shape), np.int64, sparse=False)
        return Terms(
            jobs=jobs,
            columns=machines,
            machines=machines,
            is_own=~instance.skipped,
            skipped=instance.skipped,
            durations=instance.durations,
            max_compressions=instance.max_compressions,
            unit_costs=instance.unit_costs,
            costs=instance.machine_costs,
            min_waits=min_waits,
            max_waits=max_waits,
        )
    ways = ways_of(instance)
    kept = np.arange(len(ways.rows))[None]
    if only_on is not None:
        wanted = only_on[ways.rows, ways.columns]
        kept = np.flatnonzero((wanted < 0) | (wanted == ways.machines))[None]
    cells = ways.rows[kept], ways.columns[kept]
    return Terms(
        jobs=cells[0],
        columns=cells[1],
        machines=ways.machines[kept],
        is_own=ways.is_own[kept],
        skipped=np.zeros(kept.shape, np.bool_),
        durations=ways.durations[kept],
        max_compressions=ways.max_compressions[kept],
        unit_costs=ways.unit_costs[kept],
        costs=ways.costs[kept],
        min_waits=min_waits[cells],
        max_waits=max_waits[cells],
    )


def visited_machines(instance: Instance) -> Flags:
    """Those that some operation may use."""
    if instance.has_routes:
        return np.bincount(ways_of(instance).machines, minlength=len(instance.machine_names)) > 0
    return np.asarray(~instance.skipped.all(axis=0))


def first_start(instance: Instance) -> float:
    """The moment before which no operation can start."""
    if instance.has_routes:
        ways = ways_of(instance)
        jobs = ways.rows[ways.columns == 0]
        machines = ways.machines[ways.columns == 0]
    else:
        jobs = np.arange(len(instance.job_ids))
        machines = instance.skipped.argmin(axis=1)
    return float(np.maximum(instance.ready_times[machines], instance.release_times[jobs]).min())
