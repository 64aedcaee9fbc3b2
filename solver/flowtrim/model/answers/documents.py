"""Results as their protobuf JSON form and back, by the types of their dataclass fields."""

from dataclasses import MISSING, fields, is_dataclass
from datetime import datetime
from enum import StrEnum
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from flowtrim.model.answers.schedule import Schedule, read_schedule, schedule_document
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.json.calendar import calendar_document, read_calendar
from flowtrim.model.json.objects import JsonObject, keys_of
from flowtrim.model.json.tables import READERS, Form


def result_document(value: Any, form: Form) -> Any:
    """A result as nested dictionaries and lists: zeros kept, unknowns left out."""
    if isinstance(value, StrEnum):
        return form.member(value)
    if isinstance(value, datetime):
        return form.timestamp(value)
    if isinstance(value, Calendar):
        return calendar_document(value, form)
    if isinstance(value, Schedule):
        return schedule_document(value, form)
    if isinstance(value, tuple):
        return [item if type(item) is str else result_document(item, form) for item in value]
    if is_dataclass(value):
        known = ((name, item) for name, item in vars(value).items() if item is not None)
        return {form.spell(name): result_document(item, form) for name, item in known}
    return value


def keys_of_result(result: Any) -> dict[str, str]:
    return keys_of(field.name for field in fields(result))


def read_result(result: Any, entry: JsonObject) -> dict[str, Any]:
    """The arguments of a result class. Faults go to the entry's, a schedule's first."""
    return {
        field.name: _read_field(entry, field.name, field.type)
        for field in sorted(fields(result), key=lambda field: field.name != "schedule")
        if entry.get(field.name) is not None or field.default is MISSING
    }


def plain_type(annotation: Any) -> Any:
    """`X` for `X | None`."""
    if isinstance(annotation, UnionType):
        (annotation,) = set(get_args(annotation)) - {NoneType}
    return annotation


def _read_field(entry: JsonObject, name: str, annotation: Any) -> Any:
    kind = plain_type(annotation)
    if kind in READERS:
        return READERS[kind](entry, name)
    if kind is Calendar:
        return read_calendar(entry)
    if kind is Schedule:
        return read_schedule(entry)
    if get_origin(kind) is tuple:
        return tuple(
            _read_nested(entry, f"{name}[{place}]", item, get_args(kind)[0])
            for place, item in enumerate(entry.items(name))
        )
    if issubclass(kind, StrEnum):
        return entry.member(name, kind)
    return _read_nested(entry, name, entry.get(name), kind)


def _read_nested(entry: JsonObject, path: str, value: object, result: Any) -> Any:
    nested = JsonObject(entry.faults, value, keys_of_result(result), entry.place(path))
    return result(**read_result(result, nested))
