"""Which form an instance's jobs have, a line or routes, and the size of its tables.

Both readers of an instance, from JSON and from protobuf, ask here before they allocate anything.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flowtrim.model.arrays import Flags
from flowtrim.model.errors import Faults
from flowtrim.model.fields import Size, operation_path

MAX_ROUTE_MACHINES = 1000
MAX_ROUTE_OPERATIONS = 100_000
"""Of all routes together."""
MAX_ROUTE_TABLE = 2_000_000
"""The jobs times the steps of the longest route, which is the size of each table of operations."""

NEEDS_A_MACHINE = "must name a machine or a work center"
ONLY_IN_ROUTES = "has no place in a line: give each job a route in place of its operations"
NOT_SKIPPED = "has no place in a route: leave the operation out"


def route_size(
    job_ids: Sequence[str], operations: Sequence[int], routes: Sequence[int], machines: int
) -> Size | None:
    """None for a line. Raises InvalidInput if the forms are mixed, or the routes too long.

    Args:
        job_ids: of the instance.
        operations, routes: the length of each job's list of that name.
        machines: how many are listed.
    """
    if not any(routes):
        return None
    faults = Faults()
    for row, job_id in enumerate(job_ids):
        if operations[row] and routes[row]:
            faults.add(f"jobs[{row}].route", "cannot be given with operations", None, job_id)
        elif operations[row]:
            rule = "cannot be given where other jobs have a route: all jobs use one form"
            faults.add(f"jobs[{row}].operations", rule, None, job_id)
        elif not routes[row]:
            faults.add(f"jobs[{row}].route", "must hold at least one operation", None, job_id)
    if not machines:
        faults.add("machines", "must list the machines that the routes name")
    size = Size(len(job_ids), machines, max(routes))
    check_route_size(faults, size, sum(routes))
    faults.raise_any()
    return size


def check_route_size(faults: Faults, size: Size, operations: int) -> None:
    if operations > MAX_ROUTE_OPERATIONS:
        rule = f"must have at most {MAX_ROUTE_OPERATIONS:,} operations in all their routes"
        faults.add("jobs", rule, operations)
    elif size.jobs * size.columns > MAX_ROUTE_TABLE:
        rule = f"times the steps of the longest route must be at most {MAX_ROUTE_TABLE:,}"
        faults.add("jobs", rule, size.jobs * size.columns)


def check_line_tables(faults: Faults, job_ids: Sequence[str], tables: dict[str, Any]) -> None:
    """Of tables that were read from `operations`. Drops any machines, which would make routes."""
    if tables["routes"] is not None:
        for row, column in np.argwhere(tables["routes"]).tolist():
            path = f"{operation_path(row, column, False)}.machine"
            faults.add(path, ONLY_IN_ROUTES, tables["routes"][row, column], job_ids[row])
        tables["routes"] = None


def check_route_tables(
    faults: Faults, job_ids: Sequence[str], tables: dict[str, Any], lengths: Sequence[int]
) -> None:
    """Of tables that were read from routes of these lengths. Fills in the table `skipped`.

    Raises InvalidInput if no step names a machine, as they would then pass for a line.
    """
    if tables["skipped"] is not None:
        for row, column in np.argwhere(tables["skipped"]).tolist():
            path = f"{operation_path(row, column, True)}.skipped"
            faults.add(path, NOT_SKIPPED, None, job_ids[row])
    tables["skipped"] = beyond_routes(lengths)
    if tables["routes"] is None or not tables["routes"].any():
        for row, job_id in enumerate(job_ids):
            faults.add(f"{operation_path(row, 0, True)}.machine", NEEDS_A_MACHINE, None, job_id)
        faults.raise_any()


def beyond_routes(lengths: Sequence[int]) -> Flags:
    """The table `skipped` for routes of these lengths."""
    return np.arange(max(lengths)) >= np.array(lengths)[:, None]
