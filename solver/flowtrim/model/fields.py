"""The fields of an instance and of a schedule, each defined once.

Validation, `from_arrays`, the JSON form and the protobuf conversion all work from these tables.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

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
    """A field of the protobuf messages, and the table that holds its values in the library."""

    owner: Owner
    name: str
    table: str

    def values(self, holder: object) -> list[Any]:
        """Its value for each owner in turn, from an instance or a schedule."""
        return list(getattr(holder, self.table).ravel().tolist())

    def build(self, values: Sequence[Any], jobs: int, machines: int) -> Any:
        """The table that holds these values: the inverse of `values`."""
        return np.array(values, np.float64).reshape(self.owner.shape(jobs, machines))


INSTANCE_FIELDS = (
    Field(Owner.OPERATION, "duration", "durations"),
    Field(Owner.OPERATION, "max_compression", "max_compressions"),
    Field(Owner.OPERATION, "unit_cost", "unit_costs"),
    Field(Owner.MACHINE, "ready_time", "ready_times"),
)

SCHEDULE_FIELDS = (
    Field(Owner.OPERATION, "start", "starts"),
    Field(Owner.OPERATION, "end", "ends"),
    Field(Owner.OPERATION, "compression", "compressions"),
    Field(Owner.OPERATION, "slack", "slacks"),
)
CRITICAL = Field(Owner.OPERATION, "critical", "critical")
"""Written with a schedule, but never read: it follows from the slack."""


def owned_by(owner: Owner, fields: Iterable[Field]) -> list[Field]:
    return [field for field in fields if field.owner is owner]
