"""The fields of an instance and of a schedule, each defined once.

Validation, `from_arrays`, the JSON form and the protobuf conversion all work from these tables.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from itertools import chain
from typing import Any

import numpy as np

from flowtrim.model.records import Changeover, Mode, PriceStep, Shift, Stop

UNSET = math.inf
"""Stands in a table for an optional number that was left out: no due time, or no limit."""
OMITTED: Any = None
"""The default of a table that is filled with its field's default when it is left out."""
LARGEST_NUMBER = 1e15
"""Up to here a double holds every whole number, and no product of two overflows."""


class Owner(Enum):
    """What has the field. The value is its path in an error message."""

    JOB = "jobs[{}]"
    MACHINE = "machines[{}]"
    OPERATION = "jobs[{}].operations[{}]"

    def shape(self, jobs: int, machines: int) -> tuple[int, ...]:
        if self is Owner.OPERATION:
            return jobs, machines
        return (jobs,) if self is Owner.JOB else (machines,)


@dataclass(frozen=True)
class Field:
    """A field of the protobuf messages, and the table that holds its values in the library.

    Numbers and flags are held in arrays; all else in nested tuples.
    """

    owner: Owner
    name: str
    table: str
    kind: Any = float
    """float, bool, str, datetime, or the class of the records in its list."""
    default: Any = 0.0

    def values(self, holder: object) -> list[Any]:
        """Its value for each owner in turn, from an instance or a schedule."""
        table = getattr(holder, self.table)
        if isinstance(table, tuple):
            return list(chain.from_iterable(table) if self.owner is Owner.OPERATION else table)
        return list(table.ravel().tolist())

    def build(self, values: Sequence[Any], jobs: int, machines: int) -> Any:
        """The table that holds these values: the inverse of `values`."""
        dtype = self.kind if self.kind in (float, bool) else object
        return np.fromiter(values, dtype).reshape(self.owner.shape(jobs, machines))

    def blank(self, jobs: int, machines: int) -> Any:
        """A table of defaults that cannot change, and takes next to no memory."""
        shape = self.owner.shape(jobs, machines)
        if self.kind in (float, bool):
            one = np.array(self.default, self.kind)
            return np.ndarray(shape, one.dtype, one.tobytes(), strides=[0] * len(shape))
        row = (self.default,) * shape[-1]
        return (row,) * jobs if self.owner is Owner.OPERATION else row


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
INSTANCE_FIELDS = TEXTBOOK_FIELDS + ORDER_FIELDS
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
)
CRITICAL = Field(Owner.OPERATION, "critical", "critical", bool, False)
"""Written with a schedule, but never read: it follows from the slack."""


def owned_by(owner: Owner, fields: Iterable[Field]) -> list[Field]:
    return [field for field in fields if field.owner is owner]
