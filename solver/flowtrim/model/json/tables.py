"""Tables of fields as JSON objects, one for each job, machine or operation, and back."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from flowtrim.model import timestamps
from flowtrim.model.enums import ENUM_PREFIXES, OperationState
from flowtrim.model.errors import Faults
from flowtrim.model.fields import LARGEST_NUMBER, UNSET, Field, Owner, Size, owned_by
from flowtrim.model.json.objects import JsonObject, camel_case, keys_of


class Form(NamedTuple):
    """How nested dictionaries are written."""

    spell: Callable[[str], str]
    timestamp: Callable[[datetime], Any]
    keeps_zeros: bool
    """Whether a table that holds only defaults is written."""
    collect: Callable[[Iterator[dict[str, Any]]], Iterable[dict[str, Any]]]
    """Holds the jobs: as a list, or one by one for a reader that keeps none."""

    def member(self, value: StrEnum) -> str:
        return ENUM_PREFIXES[type(value)] + value.name


JSON = Form(camel_case, timestamps.as_json, keeps_zeros=True, collect=list)
MESSAGE = Form(str, timestamps.as_message, keeps_zeros=False, collect=iter)
"""For the constructor of a protobuf message."""

_JOBS_AT_ONCE = 250
"""Few enough that their objects are gone again before the garbage collector visits them."""


READERS: dict[Any, Callable[[JsonObject, str], Any]] = {
    float: JsonObject.number,
    int: JsonObject.count,
    bool: JsonObject.flag,
    str: JsonObject.text,
    datetime: JsonObject.timestamp,
    datetime | None: JsonObject.timestamp,
    tuple[str, ...]: JsonObject.texts,
    float | None: JsonObject.number,
    OperationState: lambda entry, name: entry.member(name, OperationState),
    OperationState | None: lambda entry, name: entry.member(name, OperationState),
}


def write_objects(
    holder: object, fields: Iterable[Field], form: Form, **first: Sequence[Any]
) -> list[dict[str, Any]]:
    """One object for each owner of these fields, beginning with the one column `first`."""
    (count,) = map(len, first.values())
    return _objects(_columns(holder, fields, form, **first), 0, count)


def _columns(
    holder: object, fields: Iterable[Field], form: Form, **first: Sequence[Any]
) -> dict[str, Sequence[Any]]:
    """For each key, every owner's value; None where it is left out."""
    columns = {form.spell(name): values for name, values in first.items()}
    for field in fields:
        if (table := getattr(holder, field.table)) is None:
            continue
        if not form.keeps_zeros and field.holds_only_defaults(table):
            continue
        values = field.values_in(table)
        if field.default == ():
            values = _write_lists(field.kind, values, form)
        elif field.default is None:
            values = [None if value is None else _written(value, form) for value in values]
        elif field.default == UNSET and UNSET in values:
            values = [None if value == UNSET else value for value in values]
        columns[form.spell(field.name)] = values
    return columns


def _objects(columns: Mapping[str, Sequence[Any]], start: int, end: int) -> list[dict[str, Any]]:
    """Filled a key at a time, which is several times faster than an object at a time."""
    objects: list[dict[str, Any]] = [{} for _ in range(start, end)]
    for key, values in columns.items():
        for each, value in zip(objects, values[start:end], strict=True):
            if value is not None:
                each[key] = value
    return objects


def _write_lists(kind: Any, lists: list[Any], form: Form) -> list[list[Any]]:
    if kind is str:
        return list(map(list, lists))
    if not set(kind.__annotations__.values()) <= {float, str}:
        return [[write_record(record, form) for record in each] for each in lists]
    keys = list(map(form.spell, kind._fields))
    return [[dict(zip(keys, record, strict=True)) for record in each] for each in lists]


def write_record(record: Any, form: Form) -> dict[str, Any]:
    parts = record._asdict().items()
    return {form.spell(name): _written(value, form) for name, value in parts if value is not None}


def _written(value: Any, form: Form) -> Any:
    if isinstance(value, datetime):
        return form.timestamp(value)
    if isinstance(value, StrEnum):
        return form.member(value)
    if isinstance(value, tuple):
        return write_record(value, form) if hasattr(value, "_fields") else list(value)
    return value


def write_jobs(
    holder: Any, fields: Sequence[Field], form: Form, list_name: str, **ids: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """The jobs of an instance or a schedule, each with its operations under `list_name`.

    The one keyword is their id field. A route leaves out the skipped steps that fill its row.
    """
    (jobs,) = map(len, ids.values())
    columns = holder.skipped.shape[1]
    lengths = [columns] * jobs
    if holder.has_routes:
        lengths = (columns - holder.skipped[:, ::-1].argmin(axis=1)).tolist()
        fields = [field for field in fields if field.name != "skipped"]
    of_operations = _columns(holder, owned_by(Owner.OPERATION, fields), form)
    # The operations come later, but their key keeps its place after the id.
    of_jobs = _columns(holder, owned_by(Owner.JOB, fields), form, **ids, **{list_name: lengths})
    for start in range(0, jobs, _JOBS_AT_ONCE):
        end = min(start + _JOBS_AT_ONCE, jobs)
        operations = _objects(of_operations, start * columns, end * columns)
        for row, job in enumerate(_objects(of_jobs, start, end)):
            job[list_name] = operations[row * columns : row * columns + lengths[start + row]]
            yield job


class TableReader:
    """Collects the fields of all jobs, all machines or all operations, an object at a time."""

    def __init__(
        self, faults: Faults, owner: Owner, fields: Iterable[Field], other_names: Sequence[str] = ()
    ) -> None:
        self._faults = faults
        self._fields = {field.name: field for field in owned_by(owner, fields)}
        self._keys = keys_of([*other_names, *self._fields])
        self._columns: dict[str, dict[int, Any]] = {name: {} for name in self._fields}
        numbers = [name for name, field in self._fields.items() if field.kind is float]
        self._by_name = {name: self._columns[name] for name in numbers}
        self._by_key = {camel_case(name): self._columns[name] for name in numbers}

    def read(self, place: int, value: object, path: str, job_id: str | None = None) -> JsonObject:
        """Read the object at this place of the tables. The caller reads its other names."""
        entry = JsonObject(self._faults, value, self._keys, path, job_id)
        for name in entry.names():
            if field := self._fields.get(name):
                self._columns[name][place] = _read_field(entry, field)
        return entry

    def read_plain(self, place: int, value: object) -> bool:
        """Read an object of usual numbers several times faster. False if it needs `read`."""
        if type(value) is not dict:
            return False
        columns = self._by_key if value.keys() <= self._by_key.keys() else self._by_name
        for key, number in value.items():
            usual = type(number) in (float, int) and abs(number) <= LARGEST_NUMBER
            if not usual or key not in columns:
                return False
            columns[key][place] = number
        return True

    def tables(self, size: Size) -> dict[str, Any]:
        """Each field's table; None if no object had it."""
        tables = dict.fromkeys(field.table for field in self._fields.values())
        for name, field in self._fields.items():
            if column := self._columns[name]:
                places = range(math.prod(field.owner.shape(size)))
                values = [column.get(place, field.default) for place in places]
                tables[field.table] = field.build(values, size)
        return tables


def _read_field(entry: JsonObject, field: Field) -> Any:
    if field.default == ():
        if field.kind is str:
            return entry.job_ids(field.name)
        return read_records(entry, field.name, field.kind)
    if field.kind in READERS:
        return _read_value(entry, field.name, field.kind)
    return _read_record(entry, field.name, entry.get(field.name), field.kind)


def _read_value(entry: JsonObject, name: str, kind: Any) -> Any:
    if kind is float and name in ("duration", "max_wait", "capacity"):
        # An unreadable upper limit stands in as the largest, so that no other field is blamed.
        return entry.number(name, LARGEST_NUMBER)
    return READERS[kind](entry, name)


def read_records(entry: JsonObject, name: str, kind: Any) -> tuple[Any, ...]:
    keys = keys_of(kind._fields)
    types = kind.__annotations__
    records = []
    for place, value in enumerate(entry.items(name)):
        if (values := _plain_record(value, keys, types)) is None:
            records.append(_read_record(entry, f"{name}[{place}]", value, kind))
        else:
            records.append(kind(**values))
    return tuple(records)


def _read_record(owner: JsonObject, name: str, value: object, kind: Any) -> Any:
    item = JsonObject(owner.faults, value, keys_of(kind._fields), owner.place(name), owner.job_id)
    types = kind.__annotations__
    return kind(**{part: _read_value(item, part, types[part]) for part in item.names()})


def _plain_record(
    value: object, keys: Mapping[str, str], types: Mapping[str, type]
) -> dict[str, Any] | None:
    """The usual record, read several times faster: a full matrix has millions."""
    if type(value) is not dict:
        return None
    values: dict[str, Any] = {}
    for key, item in value.items():
        if key not in keys or (name := keys[key]) in values:
            return None
        if types[name] is str and type(item) is str and item.isascii():
            values[name] = item
        elif types[name] is float and type(item) in (float, int) and abs(item) <= LARGEST_NUMBER:
            values[name] = float(item)
        else:
            return None
    return values
