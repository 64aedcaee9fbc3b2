"""The timetable of an answer, and its JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.fields import CRITICAL, OMITTED, SCHEDULE_FIELDS, UNSET, Owner
from flowtrim.model.json.objects import JsonObject, as_text
from flowtrim.model.json.tables import JSON, Form, TableReader, write_jobs
from flowtrim.model.text import counted


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The timetable. Each array is jobs x machines, its rows in the order of `sequence`.

    Attributes:
        sequence: the job ids from first to last.
        starts: when each operation starts.
        ends: when it ends.
        compressions: the time taken off it.
        slacks: how much later it could end without moving the makespan, adding cost or breaking
            a rule.
        costs: what its compression or mode costs. None in a schedule that does not state it.
        skipped: whether the job does not visit the machine. Such an operation has no length.
        changeovers: the length of the changeover before it.
        tardiness: one number for each job: how long after its due time it ends.
        modes: the name of its mode; empty for none.
        start_at, end_at: with a calendar, `starts` and `ends` as datetimes in UTC.
    """

    sequence: tuple[str, ...]
    starts: Floats
    ends: Floats
    compressions: Floats
    slacks: Floats
    costs: Floats | None = None
    skipped: Flags = OMITTED
    changeovers: Floats = OMITTED
    tardiness: Floats = OMITTED
    modes: NDArray[Any] = OMITTED
    start_at: NDArray[Any] | None = None
    end_at: NDArray[Any] | None = None

    def __post_init__(self) -> None:
        for field in SCHEDULE_FIELDS:
            if getattr(self, field.table) is None and field.default not in (UNSET, None):
                shape = field.owner.shape(*np.shape(self.starts))
                dtype = object if field.kind is str else field.kind
                vars(self)[field.table] = np.full(shape, field.default, dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        tables = (field.name for field in fields(self) if field.name != "sequence")
        return tuple(self.sequence) == tuple(other.sequence) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in tables
        )

    def __hash__(self) -> int:
        return hash(tuple(self.sequence))

    def __repr__(self) -> str:
        jobs, machines = np.shape(self.starts)
        return f"<Schedule: {counted(jobs, 'job')} on {counted(machines, 'machine')}>"

    @property
    def critical(self) -> Flags:
        """The operations without slack."""
        return np.equal(self.slacks, 0)

    def to_list(self) -> list[dict[str, Any]]:
        """The JSON form: one entry for each job."""
        return schedule_document(self, JSON)


def schedule_document(schedule: Schedule, form: Form) -> list[dict[str, Any]]:
    return write_jobs(schedule, (*SCHEDULE_FIELDS, CRITICAL), form, job_id=schedule.sequence)


def read_schedule(solution: JsonObject) -> Schedule | None:
    """The schedule of a solution's JSON form. None if it has none, or a ragged one."""
    faults = solution.faults
    job_tables = TableReader(faults, Owner.JOB, SCHEDULE_FIELDS, ["job_id", "operations"])
    operation_tables = TableReader(faults, Owner.OPERATION, SCHEDULE_FIELDS, [CRITICAL.name])
    sequence, lengths, count = [], [], 0
    for row, value in enumerate(solution.items("schedule")):
        given_id = value.get("jobId", value.get("job_id")) if isinstance(value, Mapping) else None
        job = job_tables.read(row, value, f"schedule[{row}]", as_text(given_id) or None)
        sequence.append(job.text("job_id"))
        operations = job.items("operations")
        for column, operation in enumerate(operations):
            operation_tables.read(count, operation, job.place(f"operations[{column}]"), job.job_id)
            count += 1
        lengths.append(len(operations))
        if lengths[-1] != lengths[0]:
            rule = f"must have one operation for each of the {lengths[0]} machines"
            job.refuse("operations", rule, lengths[-1])
    if len(set(lengths)) != 1:
        return None
    size = len(sequence), lengths[0]
    tables = job_tables.tables(size[0], *size) | operation_tables.tables(count, *size)
    if tables["starts"] is None:
        tables["starts"] = np.zeros(size)
    return Schedule(tuple(sequence), **tables)
