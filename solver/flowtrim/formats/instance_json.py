"""An instance from its protobuf JSON form."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowtrim.arrays import Floats
from flowtrim.errors import Faults, InvalidInput
from flowtrim.formats.json_fields import Fields, as_text, keys_of
from flowtrim.instance import LARGEST_NUMBER, Instance

_INSTANCE = keys_of(["name", "machines", "jobs"])
_MACHINE = keys_of(["name", "ready_time"])
_JOB = keys_of(["id", "operations"])
_QUANTITIES = ["duration", "max_compression", "unit_cost"]
_OPERATION = keys_of(_QUANTITIES)
_POSITION = {key: _QUANTITIES.index(name) for key, name in _OPERATION.items()}
_MOST_PADDING = 1_000_000

_Job = tuple[str, Sequence[object]]


def instance_from_dict(document: Mapping[str, Any]) -> Instance:
    """The instance that a JSON document describes. Raises all of its faults at once."""
    faults = Faults()
    fields = Fields(faults, document, _INSTANCE)
    name = fields.text("name")
    jobs = [_job(faults, job, row) for row, job in enumerate(fields.items("jobs"))]
    given = fields.items("machines") or [{}] * (len(jobs[0][1]) if jobs else 1)
    machines = [
        Fields(faults, machine, _MACHINE, f"machines[{column}]")
        for column, machine in enumerate(given)
    ]
    names = [machine.text("name") or f"M{number}" for number, machine in enumerate(machines, 1)]
    ready_times = [machine.number("ready_time") for machine in machines]
    tables = _tables(faults, jobs, len(machines))
    durations, limits, costs = (np.ascontiguousarray(tables[:, :, k]) for k in range(3))
    try:
        instance = Instance(
            name,
            tuple(job_id for job_id, _ in jobs),
            tuple(names),
            durations,
            limits,
            costs,
            np.array(ready_times, dtype=np.float64),
        )
    except InvalidInput as error:
        raise _joined(faults, error) from None
    faults.raise_any()
    return instance


def _job(faults: Faults, job: object, row: int) -> _Job:
    given = as_text(job.get("id")) if isinstance(job, Mapping) else None
    job_id = given or f"J{row + 1}"
    fields = Fields(faults, job, _JOB, f"jobs[{row}]", job_id)
    if given is None:
        fields.text("id")
    return job_id, fields.items("operations")


def _tables(faults: Faults, jobs: Sequence[_Job], machines: int) -> Floats:
    """Jobs x machines x quantities. A job of the wrong length is left as zeros."""
    rule = f"must have one operation for each of the {machines} machines"
    whole, numbers = [], []
    for row, (job_id, operations) in enumerate(jobs):
        if len(operations) != machines:
            faults.add(f"jobs[{row}].operations", rule, len(operations), job_id)
            continue
        whole.append(row)
        for column, operation in enumerate(operations):
            numbers += _plain(operation) or _careful(
                Fields(faults, operation, _OPERATION, f"jobs[{row}].operations[{column}]", job_id)
            )
    # A small document can name many machines and many empty jobs: never allocate their product.
    if (len(jobs) - len(whole)) * machines > _MOST_PADDING:
        faults.raise_any()
    tables = np.zeros((len(jobs), machines, 3))
    tables[whole] = np.reshape(numbers, (len(whole), machines, 3))
    return tables


def _plain(operation: object) -> list[float] | None:
    """The usual operation, read several times faster: known keys, each once, holding numbers."""
    if type(operation) is not dict:
        return None
    numbers = [0.0, 0.0, 0.0]
    seen = 0
    for key, value in operation.items():
        position = _POSITION.get(key)
        if position is None or seen >> position & 1:
            return None
        if type(value) is not float and not (type(value) is int and abs(value) <= LARGEST_NUMBER):
            return None
        numbers[position] = value
        seen |= 1 << position
    return numbers


def _careful(operation: Fields) -> list[float]:
    # An unreadable duration stands in as the largest, so that its limit is not blamed as well.
    return [
        operation.number("duration", if_broken=LARGEST_NUMBER),
        operation.number("max_compression"),
        operation.number("unit_cost"),
    ]


def _joined(faults: Faults, error: InvalidInput) -> InvalidInput:
    """The faults of form, then those of content."""
    try:
        faults.raise_any()
    except InvalidInput as first:
        return InvalidInput(first.faults + error.faults, first.omitted + error.omitted)
    return error
