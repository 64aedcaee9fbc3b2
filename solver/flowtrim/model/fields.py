"""The fields of an instance and of a schedule, each defined once.

Validation, `from_arrays`, the JSON form and the protobuf conversion all work from these tables.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from flowtrim.model.enums import OperationState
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

UNSET = math.inf
"""Stands in a table for an optional number that was left out: no due time, or no limit."""
OMITTED: Any = None
"""The default of a table that is filled with its field's default when it is left out."""
LARGEST_NUMBER = 1e15
"""Up to here a double holds every whole number, and no product of two overflows."""


class Size(NamedTuple):
    jobs: int
    machines: int
    columns: int
    """Of a table of operations: the machines of a line, or the steps of the longest route."""


class Owner(Enum):
    """What has the field. The value is its path in an error message."""

    JOB = "jobs[{}]"
    MACHINE = "machines[{}]"
    OPERATION = "jobs[{}].operations[{}]"

    def shape(self, size: Size) -> tuple[int, ...]:
        if self is Owner.OPERATION:
            return size.jobs, size.columns
        return (size.jobs,) if self is Owner.JOB else (size.machines,)


@dataclass(frozen=True)
class Field:
    """A field of the protobuf messages, and the table that holds its values in the library.

    Numbers and flags are held in arrays; all else in nested tuples.
    """

    owner: Owner
    name: str
    table: str
    kind: Any = float
    """The type of its value; or, if its default is an empty tuple, that of its list's items."""
    default: Any = 0.0
    """None or `UNSET` for a field that may be left without a value."""

    @property
    def dtype(self) -> Any:
        return self.kind if self.kind in (float, bool) and self.default is not None else object

    def values(self, holder: object) -> list[Any]:
        """Its value for each owner in turn, from an instance or a schedule."""
        return self.values_in(getattr(holder, self.table))

    def values_in(self, table: Any) -> list[Any]:
        if isinstance(table, tuple):
            return list(chain.from_iterable(table) if self.owner is Owner.OPERATION else table)
        values: list[Any] = table.ravel().tolist()
        return values

    def holds_only_defaults(self, table: Any) -> bool:
        if self.dtype is not object:
            return bool(np.all(table == self.default))
        values = self.values_in(table)
        return values.count(self.default) == len(values)

    def build(self, values: Sequence[Any], size: Size) -> Any:
        """The table that holds these values: the inverse of `values`."""
        return np.fromiter(values, self.dtype).reshape(self.owner.shape(size))

    def blank(self, size: Size) -> Any:
        """A table of defaults that cannot change, and takes next to no memory."""
        shape = self.owner.shape(size)
        if self.dtype is not object:
            one = np.array(self.default, self.kind)
            return np.ndarray(shape, one.dtype, one.tobytes(), strides=[0] * len(shape))
        row = (self.default,) * shape[-1]
        return (row,) * size.jobs if self.owner is Owner.OPERATION else row


TEXTBOOK_FIELDS = (
    Field(Owner.OPERATION, "duration", "durations"),
    Field(Owner.OPERATION, "max_compression", "max_compressions"),
    Field(Owner.OPERATION, "unit_cost", "unit_costs"),
    Field(Owner.MACHINE, "ready_time", "ready_times"),
)
DATED_FIELDS = {
    Field(Owner.JOB, "release_at", "release_at", datetime, None): "release_times",
    Field(Owner.JOB, "due_at", "due_at", datetime, None): "due_times",
    Field(Owner.JOB, "deadline_at", "deadline_at", datetime, None): "deadlines",
    Field(Owner.MACHINE, "ready_at", "ready_at", datetime, None): "ready_times",
}
"""Each gives as timestamps what the table beside it gives as working time."""
ORDER_FIELDS = (
    Field(Owner.JOB, "release_time", "release_times"),
    Field(Owner.JOB, "due_time", "due_times", default=UNSET),
    Field(Owner.JOB, "tardiness_cost", "tardiness_costs"),
    Field(Owner.JOB, "deadline", "deadlines", default=UNSET),
    Field(Owner.JOB, "family", "families", str, ""),
    Field(Owner.OPERATION, "price_steps", "price_steps", PriceStep, ()),
    Field(Owner.OPERATION, "min_wait", "min_waits"),
    Field(Owner.OPERATION, "max_wait", "max_waits", default=UNSET),
    Field(Owner.OPERATION, "skipped", "skipped", bool, False),
    Field(Owner.MACHINE, "changeovers", "changeovers", Changeover, ()),
    Field(Owner.MACHINE, "initial_family", "initial_families", str, ""),
    Field(Owner.OPERATION, "modes", "modes", Mode, ()),
    Field(Owner.MACHINE, "stops", "stops", Stop, ()),
    Field(Owner.MACHINE, "shifts", "shifts", Shift, ()),
    *DATED_FIELDS,
)
"""Format 2 added these. They are written only where they are used, so that format 1's readers
still open every instance that they can solve."""
ROUTE_FIELDS = (
    Field(Owner.MACHINE, "work_center", "work_centers", str, ""),
    Field(Owner.OPERATION, "machine", "routes", str, ""),
    Field(Owner.OPERATION, "name", "operation_names", str, ""),
    Field(Owner.OPERATION, "cost", "machine_costs"),
    Field(Owner.OPERATION, "alternatives", "alternatives", Alternative, ()),
    Field(Owner.OPERATION, "overlap", "overlaps"),
    Field(Owner.OPERATION, "after", "after", str, ()),
    Field(Owner.OPERATION, "needs", "needs", Need, ()),
)
"""Only a shop with routes has these. Its columns are steps; short routes end in skipped ones."""
PROGRESS = Field(Owner.OPERATION, "progress", "progress", OperationProgress, None)
OPTIONAL_FIELDS = (*ORDER_FIELDS, *ROUTE_FIELDS, PROGRESS)
INSTANCE_FIELDS = TEXTBOOK_FIELDS + OPTIONAL_FIELDS
BY_TABLE = {field.table: field for field in INSTANCE_FIELDS}

SCHEDULE_FIELDS = (
    Field(Owner.OPERATION, "start", "starts"),
    Field(Owner.OPERATION, "end", "ends"),
    Field(Owner.OPERATION, "compression", "compressions"),
    Field(Owner.OPERATION, "slack", "slacks"),
    Field(Owner.OPERATION, "cost", "costs", default=UNSET),
    Field(Owner.OPERATION, "skipped", "skipped", bool, False),
    Field(Owner.OPERATION, "changeover", "changeovers"),
    Field(Owner.JOB, "tardiness", "tardiness"),
    Field(Owner.OPERATION, "mode", "modes", str, ""),
    Field(Owner.OPERATION, "start_at", "start_at", datetime, None),
    Field(Owner.OPERATION, "end_at", "end_at", datetime, None),
    Field(Owner.OPERATION, "machine", "machines", str, None),
    Field(Owner.OPERATION, "name", "names", str, None),
    Field(Owner.OPERATION, "position", "positions", int, None),
    Field(Owner.OPERATION, "state", "states", OperationState, None),
    Field(Owner.OPERATION, "changed", "changed", bool, None),
    Field(Owner.OPERATION, "wait_broken", "waits_broken", bool, None),
    Field(Owner.OPERATION, "frozen", "frozen", bool, None),
)
CRITICAL = Field(Owner.OPERATION, "critical", "critical", bool, False)
"""Written with a schedule, but never read: it follows from the slack."""


def operation_path(row: int, column: int, has_routes: bool) -> str:
    """Of an instance's operation, in an error message."""
    return (
        f"jobs[{row}].route[{column}]" if has_routes else Owner.OPERATION.value.format(row, column)
    )


def owned_by(owner: Owner, fields: Iterable[Field]) -> list[Field]:
    return [field for field in fields if field.owner is owner]
