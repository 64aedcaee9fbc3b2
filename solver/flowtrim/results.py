"""What the library answers. Each field has the name that it has in the protobuf message."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from flowtrim.arrays import Flags, Floats


class Status(StrEnum):
    """How good an answer is."""

    OPTIMAL = "OPTIMAL"
    FEASIBLE = "FEASIBLE"
    INFEASIBLE = "INFEASIBLE"
    UNKNOWN = "UNKNOWN"


class StopReason(StrEnum):
    """Why the search ended. Unset on an answer that is still being improved."""

    FINISHED = "FINISHED"
    TIME_LIMIT = "TIME_LIMIT"
    ITERATION_LIMIT = "ITERATION_LIMIT"
    GAP_REACHED = "GAP_REACHED"
    CANCELLED = "CANCELLED"


class Method(StrEnum):
    """How to search."""

    EXACT = "exact"
    HEURISTIC = "heuristic"
    PAPER = "paper"


ENUM_PREFIXES: Mapping[type, str] = {
    Status: "SOLUTION_STATUS_",
    StopReason: "STOP_REASON_",
    Method: "METHOD_",
}
"""What protobuf puts before each member's name."""


class _Result:
    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as the protobuf message prints it: zeros kept, unknowns left out."""
        assert is_dataclass(self)
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {camel_case(name): _json(value) for name, value in values if value is not None}


def camel_case(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.title() for word in rest)


def _json(value: Any) -> Any:
    if isinstance(value, _Result):
        return value.to_dict()
    if isinstance(value, Schedule):
        return value.to_list()
    if isinstance(value, StrEnum):
        return ENUM_PREFIXES[type(value)] + value.name
    if isinstance(value, tuple):
        return [_json(item) for item in value]
    return value


@dataclass(frozen=True, eq=False)
class Schedule:
    """The timetable. Each array is jobs x machines, its rows in the order of `sequence`."""

    sequence: tuple[str, ...]
    starts: Floats
    ends: Floats
    compressions: Floats
    slacks: Floats
    """How much later each operation could end without moving the makespan."""

    @property
    def critical(self) -> Flags:
        """The operations without slack."""
        return np.equal(self.slacks, 0)

    def to_list(self) -> list[dict[str, Any]]:
        """The JSON form: one entry for each job."""
        tables = np.stack([self.starts, self.ends, self.compressions, self.slacks], axis=2)
        return [
            {
                "jobId": job_id,
                "operations": [
                    {
                        "start": start,
                        "end": end,
                        "compression": compression,
                        "slack": slack,
                        "critical": slack == 0,
                    }
                    for start, end, compression, slack in operations
                ],
            }
            for job_id, operations in zip(self.sequence, tables.tolist(), strict=True)
        ]


@dataclass(frozen=True)
class MachineLoad(_Result):
    """One machine's time from its ready time to the makespan."""

    name: str
    busy: float
    idle: float


@dataclass(frozen=True, kw_only=True)
class Comparison(_Result):
    """What the caller's present sequence achieves under the same goal."""

    feasible: bool
    cost: float | None = None
    makespan: float | None = None
    earliest_finish: float
    """This sequence's makespan with everything compressed."""
    saving: float | None = None
    """Under a deadline: this cost less the solution's."""


@dataclass(frozen=True, kw_only=True)
class Solution(_Result):
    """A schedule with its status, cost and bound. What is unknown is None."""

    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    """Under a deadline: no schedule that meets it costs less."""
    gap: float | None = None
    """(cost - lower_bound) / cost."""
    makespan: float | None = None
    makespan_lower_bound: float | None = None
    """Under a budget: no schedule within it ends sooner."""
    makespan_gap: float | None = None
    deadline: float | None = None
    budget: float | None = None
    method: Method | None = None
    stop_reason: StopReason | None = None
    solve_seconds: float = 0.0
    earliest_finish: float | None = None
    """Without a schedule: the best finish found with everything compressed."""
    earliest_finish_lower_bound: float | None = None
    shortfall: float | None = None
    """earliest_finish - deadline."""
    bottleneck: str | None = None
    """Without a schedule: the machine that holds most of that finish's critical path."""
    saving_if_later: float | None = None
    """What one more unit of time would save, with this sequence."""
    cost_if_earlier: float | None = None
    """What one unit less would add, with this sequence; None if it cannot end so soon."""
    comparison: Comparison | None = None
    machines: tuple[MachineLoad, ...] = ()
    schedule: Schedule | None = None

    @property
    def sequence(self) -> list[str]:
        """The job ids from first to last; empty without a schedule."""
        return list(self.schedule.sequence) if self.schedule else []

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Solution":
        """A solution from its JSON form."""
        from flowtrim.formats.solution_json import solution_from_dict

        return solution_from_dict(document)


@dataclass(frozen=True, kw_only=True)
class Bounds(_Result):
    """The range of deadlines worth asking about: the paper's T1 and T2.

    Each makespan is reached by its sequence. Beyond two machines it may lie above its lower bound.
    """

    compressed_makespan: float
    compressed_lower_bound: float
    compressed_proved: bool
    compressed_sequence: tuple[str, ...]
    nominal_makespan: float
    nominal_lower_bound: float
    nominal_proved: bool
    nominal_sequence: tuple[str, ...]
    feasibility: Status | None = None
    """With a deadline: FEASIBLE, INFEASIBLE or UNKNOWN."""
    cost_lower_bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class CurvePoint(_Result):
    """The best answer at one deadline. Nothing is claimed between points: the curve can jump."""

    deadline: float
    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    sequence: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Curve(_Result):
    """Cost against deadline over all sequences, by rising deadline."""

    points: tuple[CurvePoint, ...]
    linear: bool = False
    """True in the paper's easy cases: one straight line is exact from T1 to T2."""
    method: Method | None = None
    stop_reason: StopReason | None = None
    solve_seconds: float = 0.0


@dataclass(frozen=True)
class Breakpoint(_Result):
    deadline: float
    cost: float


@dataclass(frozen=True)
class SequenceCurve(_Result):
    """Cost against deadline for one sequence: exact, and straight between its breakpoints."""

    points: tuple[Breakpoint, ...]


@dataclass(frozen=True, kw_only=True)
class Verdict(_Result):
    """What the checker found. True when the schedule is valid."""

    valid: bool
    violations: tuple[str, ...] = ()
    """The first twenty, and a count of the rest."""
    cost: float | None = None
    makespan: float | None = None

    def __bool__(self) -> bool:
        return self.valid
