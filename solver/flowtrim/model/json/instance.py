"""Reads the protobuf JSON form of an instance."""

from collections.abc import Mapping, Sequence
from typing import Any

from flowtrim.model.errors import Faults
from flowtrim.model.fields import INSTANCE_FIELDS, Owner, Size, operation_path
from flowtrim.model.forms import check_line_tables, check_route_tables, route_size
from flowtrim.model.json.calendar import read_calendar
from flowtrim.model.json.objects import JsonObject, as_text, keys_of
from flowtrim.model.json.tables import TableReader, read_records
from flowtrim.model.records import Resource

_KEYS = keys_of(["name", "machines", "jobs", "calendar", "resources", "now", "now_at"])
_MOST_MISSING_OPERATIONS = 1_000_000
"""A small document can name many machines and many empty jobs: never allocate their product."""


def read_instance(faults: Faults, document: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Instance`. Faults of form are added to `faults`, and read as defaults."""
    top = JsonObject(faults, document, _KEYS)
    name = top.text("name")
    calendar = read_calendar(top)
    if calendar is None and top.get("calendar") is not None:
        faults.raise_any()  # Or each timestamp would be blamed for the lack of a calendar.
    job_tables = TableReader(faults, Owner.JOB, INSTANCE_FIELDS, ["id", "operations", "route"])
    job_ids = []
    operations = []
    routes = []
    for row, value in enumerate(top.items("jobs")):
        given_id = as_text(value.get("id")) if isinstance(value, Mapping) else None
        job = job_tables.read(row, value, f"jobs[{row}]", given_id or f"J{row + 1}")
        job_ids.append(job.text("id") or f"J{row + 1}")
        operations.append(job.items("operations"))
        routes.append(job.items("route"))

    machines = top.items("machines")
    size = route_size(job_ids, list(map(len, operations)), list(map(len, routes)), len(machines))
    if size:
        operation_tables = _route_tables(faults, job_ids, routes, size)
    else:
        machines = machines or [{}] * (len(operations[0]) if operations else 1)
        size = Size(len(job_ids), len(machines), len(machines))
    machine_tables = TableReader(faults, Owner.MACHINE, INSTANCE_FIELDS, ["name"])
    names = [
        machine_tables.read(column, value, f"machines[{column}]").text("name") or f"M{column + 1}"
        for column, value in enumerate(machines)
    ]
    if not any(routes):
        operation_tables = _line_tables(faults, job_ids, operations, size)
    return {
        "name": name,
        "calendar": calendar,
        "job_ids": job_ids,
        "machine_names": names,
        "resources": read_records(top, "resources", Resource),
        "now": top.number("now"),
        "now_at": top.timestamp("now_at"),
        **job_tables.tables(size),
        **machine_tables.tables(size),
        **operation_tables,
    }


def _line_tables(
    faults: Faults, job_ids: Sequence[str], lists: Sequence[Sequence[object]], size: Size
) -> dict[str, Any]:
    reader = TableReader(faults, Owner.OPERATION, INSTANCE_FIELDS)
    missing = 0
    for row, (job_id, operations) in enumerate(zip(job_ids, lists, strict=True)):
        if len(operations) != size.machines:
            rule = f"must have one operation for each of the {size.machines} machines"
            faults.add(f"jobs[{row}].operations", rule, len(operations), job_id)
            missing += size.machines
            continue
        for column, operation in enumerate(operations):
            if not reader.read_plain(place := row * size.machines + column, operation):
                reader.read(place, operation, operation_path(row, column, False), job_id)
    if missing > _MOST_MISSING_OPERATIONS:
        faults.raise_any()
    tables = reader.tables(size)
    check_line_tables(faults, job_ids, tables)
    return tables


def _route_tables(
    faults: Faults, job_ids: Sequence[str], routes: Sequence[Sequence[object]], size: Size
) -> dict[str, Any]:
    reader = TableReader(faults, Owner.OPERATION, INSTANCE_FIELDS)
    for row, (job_id, route) in enumerate(zip(job_ids, routes, strict=True)):
        for column, operation in enumerate(route):
            path = operation_path(row, column, True)
            reader.read(row * size.columns + column, operation, path, job_id)
    tables = reader.tables(size)
    check_route_tables(faults, job_ids, tables, list(map(len, routes)))
    return tables
