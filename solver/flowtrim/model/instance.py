"""The shop as the caller describes it: machines, jobs and what shortening costs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import repeat
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.errors import Fault, Faults, InvalidInput
from flowtrim.model.fields import INSTANCE_FIELDS, Field, Owner
from flowtrim.model.instance_json import read_instance
from flowtrim.model.json_fields import camel_case
from flowtrim.model.labels import align
from flowtrim.model.tables_json import Spelling, columns_of, write_jobs, write_objects
from flowtrim.model.validation import validate


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Jobs that pass the same machines in one sequence. Always valid, and immutable.

    Build one with `from_arrays`, `from_dict` or `flowtrim.read`; `dataclasses.replace` gives an
    edited copy. The attributes are the arguments of `from_arrays`, as read-only arrays and tuples.

    Raises:
        InvalidInput: if a number or a name breaks a rule.
    """

    name: str
    job_ids: tuple[str, ...]
    machine_names: tuple[str, ...]
    durations: Floats
    max_compressions: Floats
    unit_costs: Floats
    ready_times: Floats

    def __post_init__(self) -> None:
        # Searches keep what they derive from an instance, so nothing of it may change.
        ids, names = tuple(self.job_ids), tuple(self.machine_names)
        tables = {
            field.table: _frozen(_table(field, getattr(self, field.table), len(ids), len(names)))
            for field in INSTANCE_FIELDS
        }
        validate(ids, names, tables)
        vars(self).update(tables, job_ids=ids, machine_names=names)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """Copies and unpickled instances pass through the constructor, to be frozen like any."""
        Instance.__init__(self, **state)

    @classmethod
    def from_arrays(
        cls,
        durations: ArrayLike,
        max_compressions: ArrayLike | None = None,
        unit_costs: ArrayLike | None = None,
        *,
        job_ids: Iterable[str] | None = None,
        machine_names: Iterable[str] | None = None,
        ready_times: ArrayLike | None = None,
        name: str = "",
    ) -> "Instance":
        """An instance from tables. DataFrames and Series are lined up by their labels.

        Args:
            durations: jobs x machines: each operation's time when nothing is paid.
            max_compressions: jobs x machines: the most that can be taken off. By default nothing.
            unit_costs: jobs x machines: the price of each unit of time taken off. By default 0.
            job_ids: by default J1, J2, ...
            machine_names: in the order that jobs pass them. By default M1, M2, ...
            ready_times: for each machine, the moment before which it starts nothing.
            name: a title for reports and charts.

        Returns:
            The instance, which shares no memory with the arguments.

        Raises:
            InvalidInput: if a shape, a label, a number or a name breaks a rule.
        """
        arguments = locals()
        given = {field.table: arguments[field.table] for field in INSTANCE_FIELDS}
        shape = _numbers("durations", durations).shape
        if shape[:1] == (0,):
            raise InvalidInput(Fault("jobs", "must hold at least one job"))
        if len(shape) != 2:
            raise InvalidInput(Fault("durations", "must be a table of jobs x machines"))
        tables = {f.table: _table(f, given[f.table], *shape) for f in INSTANCE_FIELDS}
        ids, names = (None if each is None else tuple(each) for each in (job_ids, machine_names))
        align(tables, _axes(Owner.JOB), given, ("job_ids", ids))
        align(tables, _axes(Owner.MACHINE), given, ("machine_names", names))
        return cls(
            name,
            _default_names("J", shape[0]) if ids is None else ids,
            _default_names("M", shape[1]) if names is None else names,
            **tables,
        )

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Instance":
        """An instance from its JSON form.

        Args:
            document: as `json.load` gives it, with camelCase or snake_case keys.

        Returns:
            The instance, with default names where the document has none.

        Raises:
            InvalidInput: with all faults at once, unknown keys among them.
        """
        faults = Faults()
        arguments = read_instance(faults, document)
        try:
            instance = cls(**arguments)
        except InvalidInput as error:
            omitted = faults.omitted + error.omitted
            raise InvalidInput([*faults.found, *error.faults], omitted) from None
        faults.raise_any()
        return instance

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as the protobuf message prints it."""
        return instance_document(self, camel_case)

    def rows_of(self, job_ids: Sequence[str]) -> Ints:
        """The row of each of `job_ids` in the tables; -1 for an unknown id."""
        return np.fromiter(map(self.job_index.get, job_ids, repeat(-1)), np.int64, len(job_ids))

    @cached_property
    def job_index(self) -> Mapping[str, int]:
        """The row of each job id."""
        return MappingProxyType(dict(zip(self.job_ids, range(len(self.job_ids)), strict=True)))

    def __repr__(self) -> str:
        jobs, machines = self.durations.shape
        return f"<Instance {self.name!r}: {jobs} jobs on {machines} machines>"


def instance_document(instance: Instance, spell: Spelling) -> dict[str, Any]:
    """The instance as nested dictionaries and lists."""
    machines = columns_of(instance, Owner.MACHINE, INSTANCE_FIELDS)
    return {
        "name": instance.name,
        "machines": write_objects({"name": instance.machine_names, **machines}, spell),
        "jobs": write_jobs(instance, ("id", instance.job_ids), INSTANCE_FIELDS, spell),
    }


def _default_names(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def _axes(owner: Owner) -> dict[str, int]:
    """For each table that has them, the axis along which the jobs, or the machines, run."""
    return {
        field.table: int(field.owner is Owner.OPERATION and owner is Owner.MACHINE)
        for field in INSTANCE_FIELDS
        if field.owner in (owner, Owner.OPERATION)
    }


def _table(field: Field, values: Any, jobs: int, machines: int) -> Any:
    if values is None:
        return np.zeros(field.owner.shape(jobs, machines))
    return _numbers(field.table, values)


def _numbers(table: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        rule = "must hold numbers, with one operation for each machine in every job"
        raise InvalidInput(Fault(table, rule)) from None


def _frozen(table: Floats) -> Floats:
    """A copy that lives in bytes: unlike the writeable flag, that cannot be undone."""
    return np.frombuffer(table.tobytes(), table.dtype).reshape(table.shape)
