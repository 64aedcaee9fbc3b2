"""Runs and batches as the client returns them. Fields have their protobuf names."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from flowtrim import Curve, Instance, InvalidInput, Solution, Status
from flowtrim.model.columns import id_texts
from flowtrim.model.enums import ENUM_PREFIXES
from flowtrim.model.instance import require_instance
from flowtrim.model.json.objects import camel_case
from flowtrim.model.options import (
    DEFAULT_POINTS,
    Options,
    goal_deadline,
    validate_curve,
    validate_solve,
)
from flowtrim_api import convert
from flowtrim_api.errors import CURVE_STANDS_ALONE
from flowtrim_api.formats import instance_field
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as messages

_STATE_PREFIX = "RUN_STATE_"


@dataclass(frozen=True)
class CurveGoal:
    """Asks a run for cost against deadline.

    Attributes:
        deadlines: the deadlines to solve for.
        points: without `deadlines`, how many evenly spaced ones to take.
    """

    deadlines: Sequence[float] | None = None
    points: int = DEFAULT_POINTS


@dataclass(frozen=True)
class RunRequest:
    """One solve to queue, with at most one goal: `deadline`, `deadline_at`, `budget` or `curve`.

    Attributes:
        instance, deadline, deadline_at, budget, compare_with: as for `flowtrim.solve`.
        label: your own name for the run, of at most 200 characters.
        curve: asks for a curve. It cannot be given with `compare_with`.
        options: the method and its limits.

    Raises:
        InvalidInput: if the goal, an option or an id is not valid.
    """

    instance: Instance
    _: KW_ONLY
    label: str = ""
    deadline: float | None = None
    budget: float | None = None
    curve: CurveGoal | None = None
    options: Options = field(default_factory=Options)
    compare_with: Sequence[str] = ()
    deadline_at: datetime | None = None

    def __post_init__(self) -> None:
        require_instance(self.instance)
        vars(self)["compare_with"] = id_texts(self.compare_with)
        deadline = goal_deadline(self.instance, self.deadline, self.deadline_at)
        if self.curve is None:
            validate_solve(self.instance, deadline, self.budget, self.options, self.compare_with)
        elif deadline is not None or self.budget is not None or len(self.compare_with):
            raise InvalidInput(CURVE_STANDS_ALONE)
        else:
            validate_curve(self.instance, self.curve.deadlines, self.curve.points, self.options)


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
    """

    status: Status | None = None
    cost: float | None = None
    lower_bound: float | None = None
    makespan: float | None = None
    makespan_lower_bound: float | None = None
    points_proved: int = 0
    points: int = 0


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
        solution, curve: that answer. Only `Client.get_run` and `Client.get` fill them.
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


def request_to_proto(request: RunRequest, instance: model.Instance) -> messages.RunRequest:
    """The message for a request whose instance is already converted."""
    message = messages.RunRequest(
        label=request.label,
        **instance_field(request.instance, instance),
        **convert.deadline_to_proto(request.deadline, request.deadline_at),
        budget=request.budget,
        options=convert.options_to_proto(request.options),
        compare_with=request.compare_with,
    )
    if request.curve and request.curve.deadlines is not None:
        message.curve.deadlines.extend(request.curve.deadlines)
    elif request.curve:
        message.curve.points = request.curve.points
    return message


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
    if isinstance(value, _Record | Solution | Curve | Instance):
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
