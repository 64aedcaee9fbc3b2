"""Reads the protobuf JSON form of an instance."""

from collections.abc import Mapping, Sequence
from typing import Any

from flowtrim.model.errors import Faults
from flowtrim.model.fields import INSTANCE_FIELDS, Owner
from flowtrim.model.json.calendar import read_calendar
from flowtrim.model.json.objects import JsonObject, as_text, keys_of
from flowtrim.model.json.tables import TableReader

_KEYS = keys_of(["name", "machines", "jobs", "calendar"])
_MOST_MISSING_OPERATIONS = 1_000_000
"""A small document can name many machines and many empty jobs: never allocate their product."""


def read_instance(faults: Faults, document: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Instance`. Faults of form are added to `faults`, and read as defaults."""
    top = JsonObject(faults, document, _KEYS)
    name, calendar = top.text("name"), read_calendar(top)
    if calendar is None and top.get("calendar") is not None:
        faults.raise_any()  # Or each timestamp would be blamed for the lack of a calendar.
    job_tables = TableReader(faults, Owner.JOB, INSTANCE_FIELDS, ["id", "operations"])
    job_ids, routes = [], []
    for row, value in enumerate(top.items("jobs")):
        given_id = as_text(value.get("id")) if isinstance(value, Mapping) else None
        job = job_tables.read(row, value, f"jobs[{row}]", given_id or f"J{row + 1}")
        job_ids.append(job.text("id") or f"J{row + 1}")
        routes.append(job.items("operations"))

    machine_tables = TableReader(faults, Owner.MACHINE, INSTANCE_FIELDS, ["name"])
    given = top.items("machines") or [{}] * (len(routes[0]) if routes else 1)
    names = [
        machine_tables.read(column, value, f"machines[{column}]").text("name") or f"M{column + 1}"
        for column, value in enumerate(given)
    ]
    jobs, machines = len(job_ids), len(names)
    return {
        "name": name,
        "calendar": calendar,
        "job_ids": job_ids,
        "machine_names": names,
        **job_tables.tables(jobs, jobs, machines),
        **machine_tables.tables(machines, jobs, machines),
        **_operation_tables(faults, job_ids, routes, machines),
    }


def _operation_tables(
    faults: Faults, job_ids: Sequence[str], routes: Sequence[Sequence[object]], machines: int
) -> dict[str, Any]:
    reader, missing = TableReader(faults, Owner.OPERATION, INSTANCE_FIELDS), 0
    for row, (job_id, operations) in enumerate(zip(job_ids, routes, strict=True)):
        if len(operations) != machines:
            rule = f"must have one operation for each of the {machines} machines"
            faults.add(f"jobs[{row}].operations", rule, len(operations), job_id)
            missing += machines
            continue
        for column, operation in enumerate(operations):
            if not reader.read_plain(place := row * machines + column, operation):
                reader.read(place, operation, Owner.OPERATION.value.format(row, column), job_id)
    if missing > _MOST_MISSING_OPERATIONS:
        faults.raise_any()
    return reader.tables(len(job_ids) * machines, len(job_ids), machines)
