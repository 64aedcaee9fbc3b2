"""The enums of questions and answers."""

from collections.abc import Mapping
from enum import StrEnum


class Status(StrEnum):
    """How good an answer is. Only OPTIMAL and INFEASIBLE are proofs."""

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
    """How to search: for a proof, for a good answer soon, or as the 1986 paper does."""

    EXACT = "exact"
    HEURISTIC = "heuristic"
    PAPER = "paper"


class TimeUnit(StrEnum):
    """What the times of an instance with a calendar count. A day is 24 hours."""

    SECONDS = "seconds"
    MINUTES = "minutes"
    HOURS = "hours"
    DAYS = "days"


class OperationState(StrEnum):
    """How far an operation has got. One that has not started has no state."""

    DONE = "DONE"
    RUNNING = "RUNNING"


ENUM_PREFIXES: Mapping[type, str] = {
    Status: "SOLUTION_STATUS_",
    StopReason: "STOP_REASON_",
    Method: "METHOD_",
    TimeUnit: "TIME_UNIT_",
    OperationState: "OPERATION_STATE_",
}
"""What protobuf puts before each member's name."""
