"""The shop as the caller describes it: machines, jobs and what shortening costs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import repeat
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.arrays import Flags, Floats, Ints
from flowtrim.errors import MAX_FAULTS, Fault, Faults, InvalidInput
from flowtrim.labels import align

LARGEST_NUMBER = 1e15
"""Up to here a double holds every whole number, and no product of two overflows."""


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Jobs that pass the same machines in one sequence. Always valid, and immutable.

    `durations`, `max_compressions` and `unit_costs` are jobs x machines.
    Build one with `from_arrays`, `from_dict` or `flowtrim.read`.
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
        for field in ("job_ids", "machine_names"):
            object.__setattr__(self, field, tuple(getattr(self, field)))
        for field in ("durations", "max_compressions", "unit_costs", "ready_times"):
            object.__setattr__(self, field, _frozen(_numbers(field, getattr(self, field))))
        _check_shapes(self)
        faults = Faults()
        _check_names(faults, "jobs[{}].id", self.job_ids)
        _check_names(faults, "machines[{}].name", self.machine_names)
        if not _numbers_hold(self):
            _check_numbers(faults, self)
        faults.raise_any()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """Copies and unpickled instances pass through the constructor, to be frozen like any."""
        Instance.__init__(self, **{field.name: state[field.name] for field in fields(self)})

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
        """An instance from tables of jobs x machines. Names default to J1, J2... and M1, M2..."""
        times = _numbers("durations", durations)
        if times.shape[:1] == (0,):
            raise InvalidInput(Fault("jobs", "must hold at least one job"))
        if times.ndim != 2:
            raise InvalidInput(Fault("durations", "must be a table of jobs x machines"))
        jobs, machines = times.shape
        given = {
            "durations": durations,
            "max_compressions": max_compressions,
            "unit_costs": unit_costs,
            "ready_times": ready_times,
        }
        tables = {
            "durations": times,
            "max_compressions": _numbers("max_compressions", max_compressions, times.shape),
            "unit_costs": _numbers("unit_costs", unit_costs, times.shape),
            "ready_times": _numbers("ready_times", ready_times, (machines,)),
        }
        ids, names = (None if each is None else tuple(each) for each in (job_ids, machine_names))
        by_operation = ("durations", "max_compressions", "unit_costs")
        align(tables, dict.fromkeys(by_operation, 0), given, ("job_ids", ids))
        axes = {**dict.fromkeys(by_operation, 1), "ready_times": 0}
        align(tables, axes, given, ("machine_names", names))
        return cls(
            name,
            _names("J", jobs) if ids is None else ids,
            _names("M", machines) if names is None else names,
            **tables,
        )

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Instance":
        """An instance from its JSON form, with camelCase or snake_case keys."""
        from flowtrim.formats.instance_json import instance_from_dict

        return instance_from_dict(document)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as the protobuf message prints it."""
        tables = np.stack([self.durations, self.max_compressions, self.unit_costs], axis=2)
        return {
            "name": self.name,
            "machines": [
                {"name": name, "readyTime": ready}
                for name, ready in zip(self.machine_names, self.ready_times.tolist(), strict=True)
            ],
            "jobs": [
                {
                    "id": job_id,
                    "operations": [
                        {"duration": duration, "maxCompression": limit, "unitCost": cost}
                        for duration, limit, cost in operations
                    ],
                }
                for job_id, operations in zip(self.job_ids, tables.tolist(), strict=True)
            ],
        }

    def rows_of(self, job_ids: Sequence[str]) -> Ints:
        """The row of each of these jobs in the tables; -1 for an unknown id."""
        return np.fromiter(map(self.job_index.get, job_ids, repeat(-1)), np.int64, len(job_ids))

    @cached_property
    def job_index(self) -> Mapping[str, int]:
        """The row of each job id."""
        return MappingProxyType(dict(zip(self.job_ids, range(len(self.job_ids)), strict=True)))

    def __repr__(self) -> str:
        jobs, machines = self.durations.shape
        return f"<Instance {self.name!r}: {jobs} jobs on {machines} machines>"


def _names(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def _numbers(field: str, values: ArrayLike | None, shape: tuple[int, ...] = ()) -> Floats:
    if values is None:
        return np.zeros(shape)
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        rule = "must hold numbers, with one operation for each machine in every job"
        raise InvalidInput(Fault(field, rule)) from None


def _frozen(table: Floats) -> Floats:
    """A copy that lives in bytes: unlike the writeable flag, that cannot be undone."""
    return np.frombuffer(table.tobytes(), table.dtype).reshape(table.shape)


def _check_shapes(instance: Instance) -> None:
    faults = Faults()
    jobs, machines = len(instance.job_ids), len(instance.machine_names)
    if jobs == 0:
        faults.add("jobs", "must hold at least one job")
    if machines == 0:
        faults.add("machines", "must hold at least one machine")
    faults.raise_any()
    for field in ("durations", "max_compressions", "unit_costs"):
        shape = getattr(instance, field).shape
        if shape != (jobs, machines):
            faults.add(field, f"must be {jobs} jobs x {machines} machines", shape)
    if instance.ready_times.shape != (machines,):
        faults.add("ready_times", f"must be {machines} numbers", instance.ready_times.shape)
    faults.raise_any()


def _check_names(faults: Faults, field: str, names: Sequence[str]) -> None:
    if set(map(type, names)) == {str} and len(set(names) - {""}) == len(names):
        return
    seen: set[str] = set()
    for place, name in enumerate(names):
        if not isinstance(name, str) or not name:
            faults.add(field.format(place), "must be text, and not empty", name)
        elif name in seen:
            faults.add(field.format(place), "must not be repeated", name)
        else:
            seen.add(name)


def _numbers_hold(instance: Instance) -> bool:
    """The rules of `_check_numbers` in a few array operations, for the usual case."""
    with np.errstate(all="ignore"):
        spare = instance.durations - instance.max_compressions
    tables = (instance.durations, instance.max_compressions, instance.unit_costs, spare)
    numbers = np.concatenate([*tables, instance.ready_times[None]])
    return bool(numbers.min() >= 0 and numbers.max() <= LARGEST_NUMBER)


def _check_numbers(faults: Faults, instance: Instance) -> None:
    def report(field: str, values: Floats, broken: Flags, rule: str) -> None:
        if not broken.any():
            return
        places = np.argwhere(broken)
        for place in places[:MAX_FAULTS]:
            job_id = instance.job_ids[place[0]] if values.ndim == 2 else None
            faults.add(field.format(*place), rule, values[tuple(place)], job_id)
        faults.omitted += len(places[MAX_FAULTS:])

    limit_field, limits = "jobs[{}].operations[{}].max_compression", instance.max_compressions
    for field, values in (
        ("jobs[{}].operations[{}].duration", instance.durations),
        (limit_field, limits),
        ("jobs[{}].operations[{}].unit_cost", instance.unit_costs),
        ("machines[{}].ready_time", instance.ready_times),
    ):
        finite = np.isfinite(values)
        report(field, values, ~finite, "must be a finite number")
        report(field, values, finite & (values < 0), "must not be negative")
        report(field, values, finite & (values > LARGEST_NUMBER), "must be at most 1e15")
    too_deep = np.isfinite(limits) & (limits > instance.durations) & (instance.durations >= 0)
    report(limit_field, limits, too_deep, "must not exceed the duration")
