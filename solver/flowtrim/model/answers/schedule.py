"""The timetable of an answer, and its JSON form."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.errors import Faults
from flowtrim.model.fields import CRITICAL, OMITTED, SCHEDULE_FIELDS, UNSET, Owner, Size
from flowtrim.model.forms import MAX_ROUTE_TABLE, beyond_routes
from flowtrim.model.json.objects import JsonObject, as_text
from flowtrim.model.json.tables import JSON, Form, TableReader, write_jobs
from flowtrim.model.text import counted


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The timetable. Each array is jobs x machines, its rows in the order of `sequence`.

    With routes its columns are steps, and a shorter route ends in `skipped` ones.

    Attributes:
        sequence: the job ids from first to last; with routes, by their first start.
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
        machines, names: with routes, its machine and its own name.
        positions: with routes, its place in that machine's list, from 0. None if it is done.
        states: where the instance has progress, DONE or RUNNING; None if it has not started.
        changed: given a `previous` plan, whether it has another machine or follows another
            operation there.
        waits_broken: true where it starts after a greatest wait that had begun by `now`, and that
            could no longer be kept.
        frozen: true where `freeze_until` kept it in its place.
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
    machines: NDArray[Any] | None = None
    names: NDArray[Any] | None = None
    positions: NDArray[Any] | None = None
    states: NDArray[Any] | None = None
    changed: NDArray[Any] | None = None
    waits_broken: NDArray[Any] | None = None
    frozen: NDArray[Any] | None = None

    def __post_init__(self) -> None:
        for field in SCHEDULE_FIELDS:
            if getattr(self, field.table) is None and field.default not in (UNSET, None):
                jobs, columns = np.shape(self.starts)
                shape = field.owner.shape(Size(jobs, columns, columns))
                vars(self)[field.table] = np.full(shape, field.default, field.dtype)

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
        if self.has_routes:
            operations = counted(int((~self.skipped).sum()), "operation")
            return f"<Schedule: {counted(jobs, 'job')} with {operations}>"
        return f"<Schedule: {counted(jobs, 'job')} on {counted(machines, 'machine')}>"

    @property
    def has_routes(self) -> bool:
        """Whether its operations follow their jobs' routes, and not the machines of a line."""
        return self.machines is not None or self.names is not None

    @property
    def critical(self) -> Flags:
        """The operations without slack."""
        return np.equal(self.slacks, 0)

    def to_list(self) -> list[dict[str, Any]]:
        """The JSON form: one entry for each job."""
        return list(schedule_document(self, JSON))


def schedule_document(schedule: Schedule, form: Form) -> Iterable[dict[str, Any]]:
    written = (*SCHEDULE_FIELDS, CRITICAL)
    return form.collect(write_jobs(schedule, written, form, "operations", job_id=schedule.sequence))


def read_schedule(solution: JsonObject) -> Schedule | None:
    """The schedule of a solution's JSON form. None if it has none, or a ragged one of a line."""
    faults = solution.faults
    job_tables = TableReader(faults, Owner.JOB, SCHEDULE_FIELDS, ["job_id", "operations"])
    sequence = []
    lists = []
    for row, value in enumerate(solution.items("schedule")):
        given_id = value.get("jobId", value.get("job_id")) if isinstance(value, Mapping) else None
        job = job_tables.read(row, value, f"schedule[{row}]", as_text(given_id) or None)
        sequence.append(job.text("job_id"))
        lists.append(job.items("operations"))
    has_routes = any(
        isinstance(operation, Mapping) and (operation.get("machine") or operation.get("name"))
        for operations in lists
        for operation in operations
    )
    lengths = list(map(len, lists))
    columns = max(lengths, default=0)
    reader = TableReader(faults, Owner.OPERATION, SCHEDULE_FIELDS, [CRITICAL.name])
    for row, operations in enumerate(lists):
        for column, operation in enumerate(operations):
            path = f"schedule[{row}].operations[{column}]"
            reader.read(row * columns + column, operation, path, sequence[row] or None)
    if not sequence or (size := schedule_size(faults, sequence, lengths, has_routes)) is None:
        return None
    tables = job_tables.tables(size) | reader.tables(size)
    return schedule_from_tables(sequence, tables, lengths if has_routes else None, size)


def schedule_size(
    faults: Faults, sequence: Sequence[str], lengths: Sequence[int], has_routes: bool
) -> Size | None:
    """From each job's count of operations. None, with a fault, if they make no table."""
    before = faults.count
    if has_routes and len(lengths) * max(lengths) > MAX_ROUTE_TABLE:
        rule = f"must have at most {MAX_ROUTE_TABLE:,} jobs times steps of the longest route"
        faults.add("schedule", rule)
    for row, length in enumerate(() if has_routes else lengths):
        if length != lengths[0]:
            rule = f"must have one operation for each of the {lengths[0]} machines"
            faults.add(f"schedule[{row}].operations", rule, length, sequence[row] or None)
    return Size(len(lengths), max(lengths), max(lengths)) if faults.count == before else None


def schedule_from_tables(
    sequence: Sequence[str], tables: dict[str, Any], routes: Sequence[int] | None, size: Size
) -> Schedule:
    """Tables that were not given are None. `routes` are their lengths, unless it is a line's."""
    if tables["starts"] is None:
        tables["starts"] = np.zeros((size.jobs, size.columns))
    if routes is None:
        return Schedule(tuple(sequence), **tables | {"machines": None, "names": None})
    beyond = beyond_routes(routes)
    if tables["costs"] is not None:
        tables["costs"][beyond] = 0
    last = np.arange(size.jobs), np.array(routes) - 1
    for start, end in (("starts", "ends"), ("start_at", "end_at")):
        if tables[start] is not None and tables[end] is not None:
            finishes = np.repeat(tables[end][last], beyond.sum(axis=1))
            tables[start][beyond] = tables[end][beyond] = finishes  # As in a solver's answer.
    given = tables["skipped"]
    return Schedule(
        tuple(sequence), **tables | {"skipped": beyond if given is None else beyond | given}
    )
