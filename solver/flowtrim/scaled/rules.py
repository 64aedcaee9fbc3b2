"""An order book's rules in whole ticks, laid out for kernels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints

NO_LIMIT = 2**60
"""A due time, deadline or greatest wait that no schedule reaches."""

JOB = np.dtype(
    [
        ("release", np.int64),
        ("due", np.int64),
        ("tardiness_cost", np.int64),
        ("deadline", np.int64),
        ("has_max_wait", np.bool_),
    ],
    align=True,
)
OPERATION = np.dtype(
    [
        ("min_wait", np.int64),
        ("max_wait", np.int64),
        # Its rows of `Rules.steps`, the last one exclusive.
        ("first_step", np.int32),
        ("last_step", np.int32),
        # The changeover between two jobs is `within_family` if their families are equal, and else
        # the earlier one's `changeover_row` plus the later one's `changeover_column`.
        ("family", np.int32),
        ("within_family", np.int32),
        ("changeover_row", np.int32),
        ("changeover_column", np.int32),
        ("skipped", np.bool_),
    ],
    align=True,
)


class Rules(NamedTuple):
    jobs: NDArray[Any]
    """A `JOB` record for each."""
    operations: NDArray[Any]
    """Jobs x machines of `OPERATION` records, and a last row for the machines' initial families."""
    ready: Ints
    """When each machine is first free. A first changeover may run before tick 0."""
    steps: Ints
    """Rows of (compression, price): each tick beyond that compression adds this price."""
    changeover_times: Ints
    changeover_costs: Floats
    """Whole numbers, which can pass 64 bits. Changeover 0 takes nothing and costs nothing."""
    longest_changeovers: Ints
    """On each machine."""


def reordered(rules: Rules, order: Ints) -> Rules:
    operations = rules.operations[np.append(order, -1)]
    return rules._replace(jobs=rules.jobs[order], operations=operations)


def refined(rules: Rules, parts: int) -> Rules:
    """With each tick cut into so many."""
    jobs, operations = rules.jobs.copy(), rules.operations.copy()
    for times in _time_columns(jobs, operations):
        times[times < NO_LIMIT] *= parts
    return Rules(
        jobs,
        operations,
        rules.ready * parts,
        rules.steps * np.array([parts, 1]),
        rules.changeover_times * parts,
        rules.changeover_costs * parts,
        rules.longest_changeovers * parts,
    )


def all_times(rules: Rules) -> Ints:
    """Every time that the rules name."""
    columns = (*_time_columns(rules.jobs, rules.operations), rules.ready, rules.steps[:, 0])
    times = np.concatenate([*(column.ravel() for column in columns), rules.changeover_times])
    return np.asarray(times[times < NO_LIMIT])


def without_prices(rules: Rules) -> Rules:
    jobs, operations = rules.jobs.copy(), rules.operations.copy()
    jobs["due"], jobs["tardiness_cost"] = NO_LIMIT, 0
    operations["first_step"] = operations["last_step"] = 0
    free = np.zeros_like(rules.changeover_costs)
    return rules._replace(
        jobs=jobs, operations=operations, steps=rules.steps[:0], changeover_costs=free
    )


def with_deadlines(rules: Rules, deadlines: Ints | int) -> Rules:
    jobs = rules.jobs.copy()
    jobs["deadline"] = deadlines
    return rules._replace(jobs=jobs)


def deadlines_as_due_times(rules: Rules) -> Rules:
    """Nothing has a price but each tick by which a job misses its deadline."""
    rules = without_prices(rules)
    jobs = rules.jobs
    jobs["due"], jobs["tardiness_cost"] = jobs["deadline"], jobs["deadline"] < NO_LIMIT
    jobs["deadline"] = NO_LIMIT
    return rules


def with_prices_multiplied(rules: Rules, factor: int) -> Rules:
    """Those of compression and tardiness."""
    jobs = rules.jobs.copy()
    jobs["tardiness_cost"] *= factor
    return rules._replace(jobs=jobs, steps=rules.steps * np.array([1, factor]))


def free_compressions(rules: Rules, limits: Ints) -> Ints:
    """How much of each operation's compression has no price."""
    operations = rules.operations[:-1]
    priced = operations["last_step"] > operations["first_step"]
    free = limits.copy()
    free[priced] = np.minimum(rules.steps[operations["first_step"][priced], 0], limits[priced])
    return free


def _time_columns(jobs: NDArray[Any], operations: NDArray[Any]) -> list[Ints]:
    of_jobs = [jobs[name] for name in ("release", "due", "deadline")]
    return [*of_jobs, operations["min_wait"], operations["max_wait"]]
