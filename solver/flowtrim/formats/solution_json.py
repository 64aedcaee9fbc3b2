"""A solution from its protobuf JSON form: the inverse of `Solution.to_dict`."""

import dataclasses
import math
from collections.abc import Mapping
from enum import StrEnum
from typing import Any, TypeVar

import numpy as np

from flowtrim.errors import Faults
from flowtrim.formats.json_fields import Fields, as_text, keys_of
from flowtrim.results import (
    ENUM_PREFIXES,
    Comparison,
    MachineLoad,
    Method,
    Schedule,
    Solution,
    Status,
    StopReason,
)

_Member = TypeVar("_Member", bound=StrEnum)

_SOLUTION = keys_of(field.name for field in dataclasses.fields(Solution))
_COMPARISON = keys_of(field.name for field in dataclasses.fields(Comparison))
_LOAD = keys_of(field.name for field in dataclasses.fields(MachineLoad))
_JOB = keys_of(["job_id", "operations"])
_TIMES = ["start", "end", "compression", "slack"]
_OPERATION = keys_of([*_TIMES, "critical"])


def solution_from_dict(document: Mapping[str, Any]) -> Solution:
    """The solution that a JSON document describes. Whether it is right is for `check` to say.

    Numbers left out of a schedule are zero, as in protobuf. Without a status, the solution is
    FEASIBLE if it has a schedule and UNKNOWN if not.
    """
    faults = Faults()
    fields = Fields(faults, document, _SOLUTION)
    schedule = _schedule(fields)
    solution = Solution(
        status=_member(fields, "status", Status)
        or (Status.FEASIBLE if schedule else Status.UNKNOWN),
        method=_member(fields, "method", Method),
        stop_reason=_member(fields, "stop_reason", StopReason),
        solve_seconds=_finite(fields, "solve_seconds"),
        bottleneck=fields.text("bottleneck") or None,
        comparison=_comparison(fields),
        machines=_loads(fields),
        schedule=schedule,
        **_optional_numbers(fields, Solution),
    )
    faults.raise_any()
    return solution


def _finite(fields: Fields, name: str) -> float:
    number = fields.number(name)
    if not math.isfinite(number):
        fields.refuse(name, "must be a finite number", number)
    return number


def _optional_numbers(fields: Fields, result: type) -> dict[str, Any]:
    return {
        field.name: _finite(fields, field.name)
        for field in dataclasses.fields(result)
        if field.type == float | None and fields.get(field.name) is not None
    }


def _member(fields: Fields, name: str, kind: type[_Member]) -> _Member | None:
    """An enum's member, given by its protobuf name or number, or by its short name."""
    value = fields.get(name)
    if type(value) is int and 0 <= value <= len(kind):
        members: list[_Member | None] = [None, *kind]
        return members[value]
    short = str(value).upper().removeprefix(ENUM_PREFIXES[kind])
    if value is not None and short not in ("UNSPECIFIED", *kind.__members__):
        names = ", ".join(ENUM_PREFIXES[kind] + member.name for member in kind)
        fields.refuse(name, f"must be one of {names}", value)
    return kind.__members__.get(short)


def _comparison(solution: Fields) -> Comparison | None:
    if solution.get("comparison") is None:
        return None
    fields = Fields(solution.faults, solution.get("comparison"), _COMPARISON, "comparison")
    return Comparison(
        feasible=fields.flag("feasible"),
        earliest_finish=_finite(fields, "earliest_finish"),
        **_optional_numbers(fields, Comparison),
    )


def _loads(solution: Fields) -> tuple[MachineLoad, ...]:
    machines = (
        Fields(solution.faults, machine, _LOAD, f"machines[{column}]")
        for column, machine in enumerate(solution.items("machines"))
    )
    return tuple(
        MachineLoad(machine.text("name"), _finite(machine, "busy"), _finite(machine, "idle"))
        for machine in machines
    )


def _schedule(solution: Fields) -> Schedule | None:
    sequence: list[str] = []
    rows: list[list[list[float]]] = []
    for place, entry in enumerate(solution.items("schedule")):
        given = entry.get("jobId", entry.get("job_id")) if isinstance(entry, Mapping) else None
        job = Fields(solution.faults, entry, _JOB, f"schedule[{place}]", as_text(given) or None)
        sequence.append(job.text("job_id"))
        rows.append(_times(job))
        if len(rows[-1]) != len(rows[0]):
            rule = f"must have one operation for each of the {len(rows[0])} machines"
            job.refuse("operations", rule, len(rows[-1]))
    if len({len(row) for row in rows}) != 1:
        return None
    tables = np.reshape(rows, (len(rows), len(rows[0]), len(_TIMES)))
    return Schedule(tuple(sequence), *(tables[:, :, k].copy() for k in range(len(_TIMES))))


def _times(job: Fields) -> list[list[float]]:
    operations = (
        Fields(job.faults, operation, _OPERATION, job.place(f"operations[{column}]"), job.job_id)
        for column, operation in enumerate(job.items("operations"))
    )
    return [[_finite(operation, name) for name in _TIMES] for operation in operations]
