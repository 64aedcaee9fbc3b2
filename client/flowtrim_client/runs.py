"""Runs and batches as the client returns them. Fields have their protobuf names."""

from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from flowtrim import Curve, Instance, Quote, Solution, Status
from flowtrim.model.enums import ENUM_PREFIXES
from flowtrim.model.json.objects import camel_case
from flowtrim_api import convert
from flowtrim_api.v1 import run_service_pb2 as messages

_STATE_PREFIX = "RUN_STATE_"


class RunState(StrEnum):
    """Where a run is in the queue. The quality of its answer is in the solution's status."""

    QUEUED = "QUEUED"
    RUNNING = "RUNNING"
    SUCCEEDED = "SUCCEEDED"
    FAILED = "FAILED"
    CANCELLED = "CANCELLED"


@dataclass(frozen=True)
class _Record:
    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as the protobuf message prints it: zeros kept, unknowns left out."""
        values = ((each.name, getattr(self, each.name)) for each in fields(self))
        return {camel_case(name): _json(value) for name, value in values if value is not None}


@dataclass(frozen=True, kw_only=True)
class Progress(_Record):
    """The figures of a run's best answer so far. A curve has only its counts of points.

    Attributes:
        status, cost, lower_bound, makespan, makespan_lower_bound: as in `flowtrim.Solution`.
        points_proved: how many of a curve's points are optimal or infeasible.
        points: how many points the curve has.
        offers: how many offers a quote has. Of the other figures it has only the status.
    """

    status: Status | None = None
    cost: float | None = None
    lower_bound: float | None = None
    makespan: float | None = None
    makespan_lower_bound: float | None = None
    points_proved: int = 0
    points: int = 0
    offers: int | None = None


@dataclass(frozen=True, kw_only=True)
class Run(_Record):
    """One queued solve.

    Attributes:
        id, batch_id: the ids that the service gave to the run and to its batch.
        label: as in the request.
        state: where it is in the queue.
        attempts: how many times a worker has started it.
        error: why it failed; else empty.
        start_time, end_time: in UTC; None until it has started, or ended.
        compiling: true while its worker compiles the solver; else None.
        progress: the figures of its best answer so far, if any.
        solution, curve, quote: that answer. Only `Client.get_run` and `Client.get` fill them.
        instance: what was submitted, if `Client.get_run` was asked for it. A run that ended without
            an answer, or under release 1.0, no longer has it.
    """

    id: str
    batch_id: str
    label: str = ""
    state: RunState
    attempts: int = 0
    error: str = ""
    start_time: datetime | None = None
    end_time: datetime | None = None
    progress: Progress | None = None
    solution: Solution | None = None
    curve: Curve | None = None
    instance: Instance | None = None
    compiling: bool | None = None
    quote: Quote | None = None

    @property
    def ended(self) -> bool:
        """Whether the run has succeeded, failed or been cancelled."""
        return self.state not in (RunState.QUEUED, RunState.RUNNING)


@dataclass(frozen=True, kw_only=True)
class Batch(_Record):
    """Runs submitted together.

    Attributes:
        id: the id that the service gave it.
        submit_time, end_time: in UTC. The end is None until every run has ended.
        queued, running, succeeded, failed, cancelled: how many runs are in each state.
        runs: all, some or none of them, as each method of `Client` says.
        live_workers: how many workers can take work. Only `Client.get_batch` and `Client.get` fill
            it, while a run is queued.
    """

    id: str
    submit_time: datetime | None = None
    end_time: datetime | None = None
    queued: int = 0
    running: int = 0
    succeeded: int = 0
    failed: int = 0
    cancelled: int = 0
    runs: tuple[Run, ...] = ()
    live_workers: int | None = field(default=None, compare=False)

    @property
    def ended(self) -> bool:
        """Whether every run has ended."""
        return self.queued + self.running == 0

    @property
    def size(self) -> int:
        """How many runs the batch has, whether or not `runs` holds them all."""
        return self.queued + self.running + self.succeeded + self.failed + self.cancelled


def run_from_proto(message: messages.Run) -> Run:
    has = message.HasField
    return Run(
        id=message.id,
        batch_id=message.batch_id,
        label=message.label,
        state=RunState(messages.RunState.Name(message.state).removeprefix(_STATE_PREFIX)),
        attempts=message.attempts,
        error=message.error,
        compiling=convert.optional(message, "compiling"),
        start_time=_time(message, "start_time"),
        end_time=_time(message, "end_time"),
        progress=convert.from_message(Progress, message.progress) if has("progress") else None,
        solution=convert.solution_from_proto(message.solution) if has("solution") else None,
        curve=convert.curve_from_proto(message.curve) if has("curve") else None,
        quote=convert.quote_from_proto(message.quote) if has("quote") else None,
        instance=convert.instance_from_proto(message.instance) if has("instance") else None,
    )


def batch_from_proto(message: messages.Batch) -> Batch:
    return convert.from_message(
        Batch,
        message,
        submit_time=_time(message, "submit_time"),
        end_time=_time(message, "end_time"),
        runs=tuple(map(run_from_proto, message.runs)),
    )


def _time(message: Message, name: str) -> datetime | None:
    stamp: Timestamp | None = convert.optional(message, name)
    return None if stamp is None else stamp.ToDatetime(UTC)


def _json(value: Any) -> Any:
    if isinstance(value, _Record | Solution | Curve | Quote | Instance):
        return value.to_dict()
    if isinstance(value, RunState):
        return _STATE_PREFIX + value.name
    if isinstance(value, Status):
        return ENUM_PREFIXES[Status] + value.name
    if isinstance(value, datetime):
        stamp = Timestamp()
        stamp.FromDatetime(value)
        return stamp.ToJsonString()
    if isinstance(value, tuple):
        return [_json(item) for item in value]
    return value
