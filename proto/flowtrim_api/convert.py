"""The one conversion between the library's types and their protobuf messages."""

from collections.abc import Iterable
from dataclasses import fields
from enum import StrEnum
from functools import cache, lru_cache
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from google.protobuf.message import Message

from flowtrim.arrays import Floats
from flowtrim.errors import Fault, Faults, InvalidInput
from flowtrim.instance import Instance
from flowtrim.options import DEFAULT_POINTS, DEFAULT_TIME_LIMIT, Options
from flowtrim.results import (
    ENUM_PREFIXES,
    Bounds,
    Breakpoint,
    Comparison,
    Curve,
    CurvePoint,
    MachineLoad,
    Method,
    Schedule,
    SequenceCurve,
    Solution,
    Status,
    StopReason,
    Verdict,
)
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as runs

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Result = TypeVar("Result", bound="DataclassInstance")

_METHODS = {model.Method.Value(ENUM_PREFIXES[Method] + each.name): each for each in Method}
_ENUMS: dict[str, type[StrEnum]] = {
    "SolutionStatus": Status,
    "StopReason": StopReason,
    "Method": Method,
}


def instance_from_proto(message: model.Instance) -> Instance:
    """The instance, with default names filled in. Raises InvalidInput."""
    jobs = message.jobs[:]  # Slicing a protobuf container is faster than iterating it.
    if not jobs:
        raise InvalidInput(Fault("jobs", "must hold at least one job"))
    job_ids = tuple(job.id or f"J{number}" for number, job in enumerate(jobs, 1))
    rows = [job.operations for job in jobs]
    machines = list(message.machines) or [model.Machine()] * len(rows[0])
    durations, max_compressions, unit_costs = _tables(
        "jobs", job_ids, rows, len(machines), ("duration", "max_compression", "unit_cost")
    )
    return Instance(
        message.name,
        job_ids,
        tuple(machine.name or f"M{number}" for number, machine in enumerate(machines, 1)),
        durations,
        max_compressions,
        unit_costs,
        np.array([machine.ready_time for machine in machines], dtype=np.float64),
    )


def instance_to_proto(instance: Instance) -> model.Instance:
    message = model.Instance(name=instance.name)
    for name, ready_time in zip(instance.machine_names, instance.ready_times, strict=True):
        message.machines.add(name=name, ready_time=ready_time)
    tables = [instance.durations, instance.max_compressions, instance.unit_costs]
    message.MergeFromString(
        _encode_jobs(model.Instance.JOBS_FIELD_NUMBER, instance.job_ids, tables)
    )
    return message


def options_from_proto(message: runs.SolveOptions) -> Options:
    """The options with their defaults. `flowtrim.options` validates them, unknown methods too."""
    return Options(
        method=_METHODS.get(message.method or model.METHOD_EXACT, str(message.method)),
        time_limit=message.time_limit if message.HasField("time_limit") else DEFAULT_TIME_LIMIT,
        seed=message.seed,
        max_iterations=optional(message, "max_iterations"),
        gap_limit=message.gap_limit,
        fixed_prefix=tuple(message.fixed_prefix),
        start_from=tuple(message.start_from),
    )


def options_to_proto(options: Options) -> runs.SolveOptions:
    return runs.SolveOptions(
        method=_to_field(Method(options.method)),
        time_limit=options.time_limit,
        seed=options.seed,
        max_iterations=options.max_iterations,
        gap_limit=options.gap_limit,
        fixed_prefix=options.fixed_prefix,
        start_from=options.start_from,
    )


def curve_goal_from_proto(message: runs.CurveGoal) -> tuple[list[float] | None, int]:
    """The `deadlines` and `points` arguments of `flowtrim.curve`."""
    points = message.points if message.HasField("points") else DEFAULT_POINTS
    return list(message.deadlines) or None, points


def solution_from_proto(message: model.Solution) -> Solution:
    """The solution. Raises InvalidInput if its jobs differ in their number of operations."""
    compared = message.HasField("comparison")
    unstated = Status.FEASIBLE if message.schedule else Status.UNKNOWN
    return from_message(
        Solution,
        message,
        status=_from_field(message, "status") or unstated,
        comparison=from_message(Comparison, message.comparison) if compared else None,
        machines=tuple(from_message(MachineLoad, load) for load in message.machines),
        schedule=_schedule_from_proto(message) if message.schedule else None,
    )


def solution_to_proto(solution: Solution) -> model.Solution:
    message = model.Solution(**_to_fields(solution, but="schedule"))
    if plan := solution.schedule:
        tables = [plan.starts, plan.ends, plan.compressions, plan.slacks, plan.critical]
        number = model.Solution.SCHEDULE_FIELD_NUMBER
        message.MergeFromString(_encode_jobs(number, plan.sequence, tables))
    return message


def curve_from_proto(message: model.Curve) -> Curve:
    points = tuple(from_message(CurvePoint, point) for point in message.points)
    return from_message(Curve, message, points=points)


def curve_to_proto(curve: Curve) -> model.Curve:
    return model.Curve(**_to_fields(curve))


def sequence_curve_from_proto(message: model.SequenceCurve) -> SequenceCurve:
    return SequenceCurve(tuple(Breakpoint(point.deadline, point.cost) for point in message.points))


def sequence_curve_to_proto(curve: SequenceCurve) -> model.SequenceCurve:
    return model.SequenceCurve(**_to_fields(curve))


def bounds_from_proto(message: model.Bounds) -> Bounds:
    return from_message(Bounds, message)


def bounds_to_proto(bounds: Bounds) -> model.Bounds:
    return model.Bounds(**_to_fields(bounds))


def verdict_from_proto(message: model.Verdict) -> Verdict:
    return from_message(Verdict, message)


def verdict_to_proto(verdict: Verdict) -> model.Verdict:
    return model.Verdict(**_to_fields(verdict))


def optional(message: Message, name: str) -> Any:
    """The value of an `optional` field, or None."""
    return getattr(message, name) if message.HasField(name) else None


def from_message(kind: type[Result], message: Message, **given: Any) -> Result:
    """A dataclass filled from the message's fields of the same names, but for those `given`."""
    names = (field.name for field in fields(kind) if field.name not in given)
    return kind(**{name: _from_field(message, name) for name in names}, **given)


def _from_field(message: Message, name: str) -> Any:
    field, value = message.DESCRIPTOR.fields_by_name[name], getattr(message, name)
    if field.enum_type:
        kind, member = _ENUMS[field.enum_type.name], field.enum_type.values_by_number.get(value)
        return kind[member.name.removeprefix(ENUM_PREFIXES[kind])] if value and member else None
    if field.is_repeated:
        return tuple(value)
    return optional(message, name) if field.has_presence else value


def _to_fields(result: object, but: str = "") -> dict[str, Any]:
    return {name: _to_field(value) for name, value in vars(result).items() if name != but}


def _to_field(value: Any) -> Any:
    if isinstance(value, StrEnum):
        return ENUM_PREFIXES[type(value)] + value.name
    if isinstance(value, Comparison):
        return _to_fields(value)
    if isinstance(value, tuple) and value and not isinstance(value[0], str):
        return [_to_fields(item) for item in value]
    return value


def _schedule_from_proto(message: model.Solution) -> Schedule:
    sequence = tuple(job.job_id for job in message.schedule)
    rows = [job.operations for job in message.schedule]
    names = ("start", "end", "compression", "slack")
    return Schedule(sequence, *_tables("schedule", sequence, rows, len(rows[0]), names))


def _tables(
    field: str, job_ids: tuple[str, ...], rows: list[Any], machines: int, names: tuple[str, ...]
) -> list[Floats]:
    """One table of jobs x machines for each named field of the jobs' operations."""
    faults = Faults()
    for place, row in enumerate(rows):
        if len(row) != machines:
            rule = f"must have one operation for each of the {machines} machines"
            faults.add(f"{field}[{place}].operations", rule, len(row), job_ids[place])
    faults.raise_any()
    operations = chain.from_iterable(row[:] for row in rows)
    numbers = np.fromiter(chain.from_iterable(map(attrgetter(*names), operations)), np.float64)
    table = numbers.reshape(len(rows), machines, len(names))
    return [table[:, :, column].copy() for column in range(len(names))]


def _encode_jobs(number: int, job_ids: Iterable[str], tables: list[Any]) -> bytes:
    """The wire form of repeated field `number`, a Job or a ScheduledJob for each row.

    Both are an id (field 1) and operations (field 2), whose fields 1, 2, ... are the tables. With
    zeros written out every operation has one size, so numpy lays out all of them at once, several
    times faster than a message can be built for each.
    """
    blank = _blank_operation(tuple(table.dtype == np.bool_ for table in tables))
    wire = np.frombuffer(bytearray(blank.tobytes() * tables[0].size), blank.dtype)
    for field, table in enumerate(tables, 1):
        wire[f"value{field}"] = table.ravel()
    rows = wire.view(f"V{wire.itemsize * tables[0].shape[1]}").tolist()

    parts: list[bytes] = []
    for name, row in zip(map(str.encode, job_ids), rows, strict=True):
        parts += _job_header(number, len(name), len(row)), name, row
    return b"".join(parts)


@cache
def _blank_operation(are_flags: tuple[bool, ...]) -> np.ndarray:
    """One record in wire form, with a tag and a zero for each double or flag."""
    layout, body = [("header", "V2")], b""
    for field, is_flag in enumerate(are_flags, 1):
        kind, wire_type = ("u1", 0) if is_flag else ("<f8", 1)
        layout += (f"tag{field}", "u1"), (f"value{field}", kind)
        body += bytes([field << 3 | wire_type]) + bytes(np.dtype(kind).itemsize)
    return np.frombuffer(_header(2, len(body)) + body, layout)


@lru_cache(maxsize=1024)
def _job_header(number: int, id_length: int, operations_length: int) -> bytes:
    """All that precedes a job's id on the wire."""
    id_header = _header(1, id_length)
    return _header(number, len(id_header) + id_length + operations_length) + id_header


def _header(number: int, length: int) -> bytes:
    """What precedes `length` bytes of field `number` on the wire: two varints."""
    encoded = bytearray()
    for value in (number << 3 | 2, length):
        while value > 0x7F:
            encoded.append(value & 0x7F | 0x80)
            value >>= 7
        encoded.append(value)
    return bytes(encoded)
