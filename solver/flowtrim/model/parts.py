"""Jobs, operations and machines as small records, from which `Instance.from_jobs` builds a shop.

Each has the fields of its protobuf message, where they are described.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass
from datetime import datetime
from typing import Any

from flowtrim.model.columns import as_records
from flowtrim.model.fields import INSTANCE_FIELDS
from flowtrim.model.records import (
    Alternative,
    Changeover,
    Mode,
    Need,
    OperationProgress,
    PriceStep,
    Shift,
    Stop,
)

_RECORD_LISTS = {
    field.name: field.kind
    for field in INSTANCE_FIELDS
    if field.default == () and field.kind is not str
}


@dataclass(frozen=True)
class Operation:
    """One step of a job.

    Attributes:
        machine: in a route, a machine, or a work center for any one of its machines.
        duration: its time when nothing is paid.
        max_compression, unit_cost: the most that can be taken off, and the price of each unit.
        price_steps: dearer parts of that compression.
        modes: other ways to run it, in place of `max_compression`.
        min_wait, max_wait: limits on the time until the job's next operation starts.
        skipped: in a line, whether the job passes the machine by.
        name: in a route, the caller's own, unique in the job. By default its number from 1.
        cost: in a route, paid for doing it on `machine`, whatever is compressed.
        alternatives: in a route, other machines for it, each with its own terms.
        overlap: in a route, how long before its end the job's next operation may start.
        after: in a route, the ids of jobs that must be done before it starts.
        needs: in a route, the resources that it holds.
        progress: what has happened to it.
    """

    machine: str = ""
    duration: float = 0.0
    _: KW_ONLY
    max_compression: float = 0.0
    unit_cost: float = 0.0
    price_steps: Sequence[PriceStep] = ()
    modes: Sequence[Mode] = ()
    min_wait: float = 0.0
    max_wait: float | None = None
    skipped: bool = False
    name: str = ""
    cost: float = 0.0
    alternatives: Sequence[Alternative] = ()
    overlap: float = 0.0
    after: Sequence[str | int] = ()
    needs: Sequence[Need] = ()
    progress: OperationProgress | None = None


@dataclass(frozen=True)
class Job:
    """An order, or a part of one.

    Attributes:
        id: unique. By default J and its number.
        route: its operations from first to last.
        operations: in place of that, in a line: one for each machine.
        release_time: nothing of it starts earlier.
        due_time, tardiness_cost: when it should be done, and the price of each unit of time after.
        deadline: when it must be done.
        family: what changeovers know it by. By default its id.
        release_at, due_at, deadline_at: with a calendar, aware datetimes in place of those times.
    """

    id: str | int = ""
    route: Sequence[Operation] = ()
    _: KW_ONLY
    operations: Sequence[Operation] = ()
    release_time: float = 0.0
    due_time: float | None = None
    tardiness_cost: float = 0.0
    deadline: float | None = None
    family: str = ""
    release_at: datetime | None = None
    due_at: datetime | None = None
    deadline_at: datetime | None = None


@dataclass(frozen=True)
class Machine:
    """One machine.

    Attributes:
        name: unique. By default M and its number.
        work_center: with routes, the name that it shares with machines that can stand in for it.
        ready_time, ready_at: when it is first free, as a time or with a calendar as a datetime.
        changeovers: the rules for going from one family to another.
        initial_family: what it is set up for when it is first free.
        stops: times in which it stands.
        shifts: with a calendar, its own working hours.
    """

    name: str = ""
    work_center: str = ""
    _: KW_ONLY
    ready_time: float = 0.0
    ready_at: datetime | None = None
    changeovers: Sequence[Changeover] = ()
    initial_family: str = ""
    stops: Sequence[Stop] = ()
    shifts: Sequence[Shift] = ()


def as_document(value: Any) -> Any:
    """Parts and records as nested dictionaries. What is neither stays, for the reader to judge."""
    if is_dataclass(value):
        parts = ((field.name, getattr(value, field.name)) for field in fields(value))
        return {name: as_document(_as_records(name, part)) for name, part in parts}
    if hasattr(value, "_asdict"):
        return {name: as_document(part) for name, part in value._asdict().items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return list(map(as_document, value))
    return value


def _as_records(name: str, part: Any) -> Any:
    """A record may be given as a plain tuple."""
    return as_records(name, _RECORD_LISTS[name], part) if name in _RECORD_LISTS else part
