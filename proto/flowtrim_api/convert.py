"""The one conversion between the library's types and their protobuf messages."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import numpy as np
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from flowtrim.model import timestamps
from flowtrim.model.answers.documents import plain_type, result_document
from flowtrim.model.answers.results import Bounds, Curve, Quote, SequenceCurve, Solution, Verdict
from flowtrim.model.answers.schedule import Schedule, schedule_from_tables, schedule_size
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.enums import ENUM_PREFIXES, Method, Status, TimeUnit
from flowtrim.model.errors import Fault, Faults, InvalidInput
from flowtrim.model.fields import (
    INSTANCE_FIELDS,
    SCHEDULE_FIELDS,
    UNSET,
    Field,
    Owner,
    Size,
    owned_by,
)
from flowtrim.model.forms import beyond_routes, check_line_tables, check_route_tables, route_size
from flowtrim.model.instance import Instance, instance_document
from flowtrim.model.json.tables import MESSAGE
from flowtrim.model.options import DEFAULT_TIME_LIMIT, Options, goal_deadline
from flowtrim.model.records import Closure, Need, Resource, Shift
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as runs

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Result = TypeVar("Result", bound="DataclassInstance")

_JOBS_AT_ONCE = 250
"""Python's view of a message costs several times as much while very many others are held."""
_METHODS = {model.Method.Value(ENUM_PREFIXES[Method] + each.name): each for each in Method}


def instance_from_proto(message: model.Instance) -> Instance:
    """The instance, with default names filled in. Raises InvalidInput."""
    if not message.jobs:
        raise InvalidInput(Fault("jobs", "must hold at least one job"))
    jobs = _Columns(INSTANCE_FIELDS, Owner.JOB, model.Job())
    operations = _Columns(INSTANCE_FIELDS, Owner.OPERATION, model.Operation())
    ids: list[str] = []
    counts: list[int] = []
    lengths: list[int] = []
    for some in _in_parts(message.jobs):
        ids += [job.id for job in some]
        used = jobs.read(some)
        counts += operations.read_lists(some, "operations", used)
        lengths += operations.read_lists(some, "route", used)
    job_ids = tuple(job_id or f"J{number}" for number, job_id in enumerate(ids, 1))
    faults, machines = Faults(), message.machines[:]
    if not (size := route_size(job_ids, counts, lengths, len(machines))):
        machines = machines or [model.Machine()] * counts[0]
        size = Size(len(ids), len(machines), len(machines))
        _require_a_line(job_ids, counts, len(machines))
    names = tuple(machine.name or f"M{number}" for number, machine in enumerate(machines, 1))
    of_machines = _Columns(INSTANCE_FIELDS, Owner.MACHINE, model.Machine())
    of_machines.read(machines)
    tables = jobs.tables(size) | of_machines.tables(size) | operations.tables(size, lengths)
    if any(lengths):
        check_route_tables(faults, job_ids, tables, lengths)
    else:
        check_line_tables(faults, job_ids, tables)
    faults.raise_any()
    return Instance(
        message.name,
        job_ids,
        names,
        **tables,
        calendar=_from_field(message, "calendar", Calendar),
        resources=_records(Resource, message.resources),
        now=message.now,
        now_at=timestamp(message, "now_at"),
    )


def instance_to_proto(instance: Instance) -> model.Instance:
    return model.Instance(**instance_document(instance, MESSAGE))


def options_from_proto(message: runs.SolveOptions) -> Options:
    """The options with their defaults. `flowtrim.options` validates them, unknown methods too."""
    return Options(
        method=_METHODS.get(message.method or model.METHOD_EXACT, str(message.method)),
        time_limit=time_limit_from_proto(message),
        seed=message.seed,
        max_iterations=optional(message, "max_iterations"),
        gap_limit=message.gap_limit,
        fixed_prefix=tuple(message.fixed_prefix),
        start_from=tuple(message.start_from),
        threads=message.threads or 1,
        previous=plan_from_proto(message, "previous"),
        change_cost=message.change_cost,
        freeze_until=optional(message, "freeze_until"),
        freeze_until_at=timestamp(message, "freeze_until_at"),
        relax_deadlines=message.relax_deadlines,
    )


def time_limit_from_proto(message: runs.SolveOptions) -> float:
    return message.time_limit if message.HasField("time_limit") else DEFAULT_TIME_LIMIT


def options_to_proto(options: Options) -> runs.SolveOptions:
    converted = {
        "method": ENUM_PREFIXES[Method] + Method(options.method).name,
        # The default is left out, so that a repeated request id matches a batch of release 1.0.
        "threads": 0 if options.threads == 1 else options.threads,
        "previous": options.previous and solution_to_proto(options.previous),
        "freeze_until_at": options.freeze_until_at
        and timestamps.as_message(options.freeze_until_at),
        "relax_deadlines": bool(options.relax_deadlines),
    }
    return runs.SolveOptions(**vars(options) | converted)


def deadline_from_proto(request: Message, instance: Instance) -> float | None:
    """A request's `deadline` or `deadline_at`, in working time. Raises InvalidInput."""
    return goal_deadline(instance, optional(request, "deadline"), timestamp(request, "deadline_at"))


def deadline_to_proto(deadline: float | None, deadline_at: datetime | None) -> dict[str, Any]:
    """The keywords for a request. A date stays one, for the service's time zone rules to read."""
    return {"deadline": deadline, "deadline_at": deadline_at and timestamps.as_message(deadline_at)}


def solution_from_proto(message: model.Solution) -> Solution:
    """The solution. Raises InvalidInput if its jobs differ in their number of operations."""
    unstated = Status.FEASIBLE if message.schedule else Status.UNKNOWN
    return from_message(
        Solution,
        message,
        status=_from_field(message, "status", Status) or unstated,
        schedule=_schedule_from_proto(message.schedule) if message.schedule else None,
    )


def solution_to_proto(solution: Solution) -> model.Solution:
    return model.Solution(**result_document(solution, MESSAGE))


def plan_from_proto(message: Message, name: str) -> Solution | None:
    """The value of a Solution field, or None. Raises InvalidInput, with paths from that name."""
    if not message.HasField(name):
        return None
    try:
        return solution_from_proto(getattr(message, name))
    except InvalidInput as error:
        faults = (replace(fault, field=f"{name}.{fault.field}") for fault in error.faults)
        raise InvalidInput(faults, error.omitted) from None


def given_from_proto(request: Message, ids_name: str, plan_name: str) -> Sequence[str] | Solution:
    """A request's job ids, or the plan that stands in their place. Raises InvalidInput."""
    ids: list[str] = getattr(request, ids_name)[:]
    if ids and request.HasField(plan_name):
        raise InvalidInput(Fault(plan_name, f"cannot be given with {ids_name}: choose one"))
    return plan_from_proto(request, plan_name) or ids


def given_to_proto(
    given: Sequence[str] | Solution, ids_name: str, plan_name: str
) -> dict[str, Any]:
    """The keyword for a request."""
    if isinstance(given, Solution):
        return {plan_name: solution_to_proto(given)}
    return {ids_name: given}


def curve_from_proto(message: model.Curve) -> Curve:
    return from_message(Curve, message)


def curve_to_proto(curve: Curve) -> model.Curve:
    return model.Curve(**result_document(curve, MESSAGE))


def quote_from_proto(message: model.Quote) -> Quote:
    return from_message(Quote, message)


def quote_to_proto(quote: Quote) -> model.Quote:
    return model.Quote(**result_document(quote, MESSAGE))


def sequence_curve_from_proto(message: model.SequenceCurve) -> SequenceCurve:
    return from_message(SequenceCurve, message)


def sequence_curve_to_proto(curve: SequenceCurve) -> model.SequenceCurve:
    return model.SequenceCurve(**result_document(curve, MESSAGE))


def bounds_from_proto(message: model.Bounds) -> Bounds:
    return from_message(Bounds, message)


def bounds_to_proto(bounds: Bounds) -> model.Bounds:
    return model.Bounds(**result_document(bounds, MESSAGE))


def verdict_from_proto(message: model.Verdict) -> Verdict:
    return from_message(Verdict, message)


def verdict_to_proto(verdict: Verdict) -> model.Verdict:
    return model.Verdict(**result_document(verdict, MESSAGE))


def optional(message: Message, name: str) -> Any:
    """The value of an `optional` field, or None."""
    return getattr(message, name) if message.HasField(name) else None


def timestamp(message: Message, name: str) -> datetime | None:
    """The value of a Timestamp field, or None. Raises InvalidInput if it is out of range."""
    if not message.HasField(name):
        return None
    given: Timestamp = getattr(message, name)
    try:
        return given.ToDatetime(UTC)
    except (ValueError, OverflowError):
        raise InvalidInput(Fault(name, timestamps.NEEDS_A_ZONE, str(given.seconds))) from None


def from_message(kind: type[Result], message: Message, **given: Any) -> Result:
    """A dataclass filled from the message's fields of the same names, but for those `given`."""
    rest = (field for field in fields(kind) if field.name not in given)
    return kind(**{each.name: _from_field(message, each.name, each.type) for each in rest}, **given)


def _from_field(message: Message, name: str, annotation: Any) -> Any:
    field, value = message.DESCRIPTOR.fields_by_name[name], getattr(message, name)
    if field.has_presence and not message.HasField(name):
        return None
    kind = plain_type(annotation)
    if kind in (datetime, Calendar):
        return timestamp(message, name) if kind is datetime else _calendar_from_proto(value)
    if kind is Solution:
        return solution_from_proto(value)
    if field.is_repeated:
        item = get_args(kind)[0]
        return tuple(value if item is str else (from_message(item, each) for each in value))
    if field.enum_type:
        member = field.enum_type.values_by_number.get(value)
        return kind[member.name.removeprefix(ENUM_PREFIXES[kind])] if value and member else None
    return from_message(kind, value) if field.message_type else value


def _calendar_from_proto(message: model.Calendar) -> Calendar:
    return Calendar(
        start=_from_field(message, "start", datetime),
        unit=_from_field(message, "unit", TimeUnit),
        time_zone=message.time_zone or "UTC",
        shifts=_records(Shift, message.shifts),
        closures=_records(Closure, message.closures),
    )


def _schedule_from_proto(messages: Sequence[model.ScheduledJob]) -> Schedule:
    jobs = _Columns(SCHEDULE_FIELDS, Owner.JOB, model.ScheduledJob())
    operations = _Columns(SCHEDULE_FIELDS, Owner.OPERATION, model.ScheduledOperation())
    sequence: list[str] = []
    lengths: list[int] = []
    for some in _in_parts(messages):
        sequence += [job.job_id for job in some]
        lengths += operations.read_lists(some, "operations", jobs.read(some))
    has_routes = operations.has_any("machine") or operations.has_any("name")
    faults = Faults()
    size = schedule_size(faults, sequence, lengths, has_routes)
    faults.raise_any()
    assert size
    tables = jobs.tables(size) | operations.tables(size, lengths if has_routes else ())
    return schedule_from_tables(sequence, tables, lengths if has_routes else None, size)


def _in_parts(jobs: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """Slicing a protobuf container is also faster than iterating it."""
    return (jobs[start : start + _JOBS_AT_ONCE] for start in range(0, len(jobs), _JOBS_AT_ONCE))


class _Columns:
    """Collects the fields of all jobs, all machines or all operations, some messages at a time."""

    def __init__(self, fields: Sequence[Field], owner: Owner, blank: Message) -> None:
        self._fields = {field.name: field for field in owned_by(owner, fields)}
        self._blank = blank
        self._count = 0
        # The first field's table gives all others their shape, so it is never left out.
        self._columns: dict[str, list[Any]] = (
            {fields[0].name: []} if fields[0].owner is owner else {}
        )

    def read(self, messages: Sequence[Message]) -> set[str]:
        """Returns the fields that any of them sets. Most are never used, and so are never read."""
        kind = type(self._blank)
        # Messages that follow each other on the wire are parsed as one, with all their fields.
        merged = kind.FromString(b"".join(map(kind.SerializeToString, messages)))
        used = {field.name for field, _ in merged.ListFields()}
        for name, field in self._fields.items():
            if name in used:
                self._filled(name, self._count).extend(_values(field, messages))
        self._count += len(messages)
        return used

    def read_lists(self, jobs: Sequence[Message], name: str, used: set[str]) -> list[int]:
        """Read the operations in each job's list of this name. Returns how many each has."""
        if name not in used:
            return [0] * len(jobs)
        lists = [own[:] for own in map(attrgetter(name), jobs)]
        self.read(list(chain.from_iterable(lists)))
        return list(map(len, lists))

    def has_any(self, name: str) -> bool:
        return any(self._columns.get(name, ()))

    def tables(self, size: Size, routes: Sequence[int] = ()) -> dict[str, Any]:
        """Each field's table; None if no message had it. `routes` are their lengths, if any."""
        tables = dict.fromkeys(field.table for field in self._fields.values())
        for name in self._columns:
            field = self._fields[name]
            if any(routes):
                # One more than was read: a blank, for the places after a short route.
                values = np.fromiter(self._filled(name, self._count + 1), field.dtype)
                beyond = beyond_routes(routes)
                places = (~beyond).cumsum().reshape(beyond.shape) - 1
                tables[field.table] = values[np.where(beyond, -1, places)]
            else:
                tables[field.table] = field.build(self._filled(name, self._count), size)
        return tables

    def _filled(self, name: str, count: int) -> list[Any]:
        """The field's column, brought to this length with what a blank message has."""
        column = self._columns.setdefault(name, [])
        column += _values(self._fields[name], [self._blank]) * (count - len(column))
        return column


def _require_a_line(job_ids: Sequence[str], counts: Sequence[int], machines: int) -> None:
    """Raise InvalidInput unless each job has one operation for each machine."""
    faults = Faults()
    for row, count in enumerate(counts):
        if count != machines:
            rule = f"must have one operation for each of the {machines} machines"
            faults.add(f"jobs[{row}].operations", rule, count, job_ids[row])
    faults.raise_any()


def _values(field: Field, messages: Sequence[Any]) -> list[Any]:
    name, value = field.name, attrgetter(field.name)
    if field.default == UNSET:
        return [_finite(value(each)) if each.HasField(name) else UNSET for each in messages]
    if field.default == ():
        read = tuple if field.kind is str else partial(_records, field.kind)
        return [read(each) if each else () for each in map(value, messages)]
    if field.default is None:
        if hasattr(field.kind, "_fields"):
            return [_record(field.kind, value(m)) if m.HasField(name) else None for m in messages]
        return [_from_field(each, name, field.kind) for each in messages]
    return list(map(value, messages))


def _records(kind: Any, messages: Sequence[Any]) -> tuple[Any, ...]:
    if kind is not Need and set(kind.__annotations__.values()) <= {float, str}:
        # Several times faster, and a full matrix has millions.
        return tuple(map(kind._make, map(attrgetter(*kind._fields), messages)))
    return tuple(_record(kind, each) for each in messages)


def _record(kind: Any, message: Message) -> Any:
    """A field that is not set keeps the record's default."""
    parts = {
        name: _from_field(message, name, type_) for name, type_ in kind.__annotations__.items()
    }
    return kind(**{name: value for name, value in parts.items() if value is not None})


def _finite(number: float) -> float:
    """In a table NaN and infinity mean "not set", so they must arrive there as what is refused."""
    return number if math.isfinite(number) else -math.inf
