"""A plan as a table of its operations, each with its neighbours and its terms.

A plan is each machine's list of operations. One sequence for all machines is a way to make such a
plan, and so is a list of a plant's routed operations. The network is built from this table alone.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.runtime.compiling import inlined
from flowtrim.scaled.rules import NO_LIMIT

NONE = -1
"""In place of a neighbour; and of the machine of an operation that holds none."""

PLANNED = np.dtype(
    [
        ("job", np.int64),
        ("machine", np.int64),
        # Rows of the same table.
        ("job_before", np.int64),
        ("job_after", np.int64),
        ("machine_before", np.int64),
        ("machine_after", np.int64),
        # When the machine is first free, and the changeover before this operation.
        ("ready", np.int64),
        ("changeover", np.int64),
        # The least and the most time from the end of `job_before` to this start.
        ("wait", np.int64),
        ("max_wait", np.int64),
        # Whether it may run beside `job_before`, though it starts and ends no earlier.
        ("overlaps", np.bool_),
        # Its time with nothing bought, and the range of times that it may still take.
        ("duration", np.int64),
        ("shortest", np.int64),
        ("longest", np.int64),
        # Its rows of `Rules.steps` and `Rules.modes`, as in `OPERATION`.
        ("first_step", np.int64),
        ("last_step", np.int64),
        ("first_mode", np.int64),
        ("last_mode", np.int64),
        # The modes that it may still take, both inclusive.
        ("slowest_mode", np.int64),
        ("fastest_mode", np.int64),
        # Limits on its events. Those that are not set are `NO_LIMIT`, or minus that.
        ("earliest_start", np.int64),
        ("latest_start", np.int64),
        ("earliest_end", np.int64),
        ("latest_end", np.int64),
        # Its job's, if it is the job's last.
        ("due", np.int64),
        ("tardiness_cost", np.int64),
        ("deadline", np.int64),
        ("soft_deadline", np.int64),
        ("shortfall_cost", np.int64),
    ],
    align=True,
)
Operations = NDArray[Any]
"""`PLANNED` records. Each should come after those that it waits for."""


@inlined
def describe(planned: Any, job: int, terms: Any, duration: int, limit: int) -> None:
    """Overwrites a `PLANNED` record with an operation that has no neighbour or limit yet.

    Args:
        planned: the record.
        job: its job.
        terms: its `OPERATION` record.
        duration, limit: its time, and the most that can be taken off.
    """
    planned.job = job
    planned.machine = NONE
    planned.job_before = planned.job_after = NONE
    planned.machine_before = planned.machine_after = NONE
    planned.ready = planned.changeover = planned.wait = 0
    planned.overlaps = False
    planned.duration = planned.longest = duration
    planned.shortest = duration - limit
    planned.first_step = terms.first_step
    planned.last_step = terms.last_step
    planned.first_mode = planned.slowest_mode = terms.first_mode
    planned.last_mode = terms.last_mode
    planned.fastest_mode = terms.last_mode - 1
    planned.earliest_start = planned.earliest_end = -NO_LIMIT
    planned.max_wait = planned.latest_start = planned.latest_end = NO_LIMIT
    planned.due = planned.deadline = planned.soft_deadline = NO_LIMIT
    planned.tardiness_cost = planned.shortfall_cost = 0


@inlined
def follow_in_job(operations: Operations, before: int, number: int, terms_before: Any) -> None:
    """Make one operation the next of another's job. `terms_before` has the waits between them."""
    operations[before].job_after = number
    operations[number].job_before = before
    operations[number].wait = terms_before.min_wait
    operations[number].max_wait = terms_before.max_wait


@inlined
def follow_on_machine(operations: Operations, before: int, number: int, changeover: int) -> None:
    """Make one operation the next of another's machine. `before` is `NONE` for the first."""
    operations[number].machine_before = before
    operations[number].changeover = changeover
    if before != NONE:
        operations[before].machine_after = number


@inlined
def begin_job(planned: Any, dates: Any) -> None:
    """Give a job's first operation the dates of its `JOB` record."""
    planned.earliest_start = dates.release
    planned.latest_start = dates.latest_start


@inlined
def end_job(planned: Any, dates: Any) -> None:
    """Give a job's last operation the dates of its `JOB` record."""
    planned.due = dates.due
    planned.tardiness_cost = dates.tardiness_cost
    planned.deadline = dates.deadline
    planned.soft_deadline = dates.soft_deadline
    planned.shortfall_cost = dates.shortfall_cost
