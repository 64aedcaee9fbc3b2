"""The rules that make an instance valid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowtrim.model.arrays import Flags
from flowtrim.model.errors import MAX_FAULTS, Faults
from flowtrim.model.fields import INSTANCE_FIELDS, LARGEST_NUMBER, Field, Owner

_BY_TABLE = {field.table: field for field in INSTANCE_FIELDS}


def validate(job_ids: Sequence[str], names: Sequence[str], tables: Mapping[str, Any]) -> None:
    """Raise InvalidInput with every rule that these jobs, machines and tables break."""
    _check_shapes(len(job_ids), len(names), tables)
    faults = Faults()
    _check_names(faults, "jobs[{}].id", job_ids)
    _check_names(faults, "machines[{}].name", names)
    rules = _Rules(faults, job_ids, tables)
    for field in INSTANCE_FIELDS:
        rules.check_range(field)
    durations, limits = tables["durations"], tables["max_compressions"]
    too_deep = np.isfinite(limits) & (limits > durations) & (durations >= 0)
    rules.report("max_compressions", too_deep, "must not exceed the duration")
    faults.raise_any()


def _check_shapes(jobs: int, machines: int, tables: Mapping[str, Any]) -> None:
    faults = Faults()
    if jobs == 0:
        faults.add("jobs", "must hold at least one job")
    if machines == 0:
        faults.add("machines", "must hold at least one machine")
    faults.raise_any()
    for field in INSTANCE_FIELDS:
        wanted, shape = field.owner.shape(jobs, machines), tables[field.table].shape
        if shape != wanted:
            size = f"{jobs} jobs x {machines} machines" if wanted[1:] else f"{wanted[0]} numbers"
            faults.add(field.table, f"must be {size}", shape)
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


class _Rules:
    """Turns the places at which a table breaks a rule into faults."""

    def __init__(self, faults: Faults, job_ids: Sequence[str], tables: Mapping[str, Any]) -> None:
        self._faults, self._job_ids, self._tables = faults, job_ids, tables

    def check_range(self, field: Field) -> None:
        values = self._tables[field.table]
        if values.min() >= 0 and values.max() <= LARGEST_NUMBER:
            return
        finite = np.isfinite(values)
        self.report(field.table, ~finite, "must be a finite number")
        self.report(field.table, finite & (values < 0), "must not be negative")
        self.report(field.table, finite & (values > LARGEST_NUMBER), "must be at most 1e15")

    def report(self, table: str, broken: Flags, rule: str) -> None:
        if not broken.any():
            return
        field, places = _BY_TABLE[table], np.argwhere(broken)
        for place in places[:MAX_FAULTS]:
            path = f"{field.owner.value.format(*place)}.{field.name}"
            job_id = None if field.owner is Owner.MACHINE else self._job_ids[place[0]]
            self._faults.add(path, rule, self._tables[table][tuple(place)], job_id)
        self._faults.omitted += len(places[MAX_FAULTS:])
