"""A result's repr, which stays a few lines long however large the shop is."""

from dataclasses import fields
from datetime import datetime
from enum import StrEnum
from typing import Any

from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.errors import show

_MOST_ITEMS = 8
_MOST_CHARACTERS = 160
"""Of a tuple's items. The first is shown whatever its length."""


def short_repr(result: Any) -> str:
    """The fields that are known, with a count in place of the rest of a long tuple."""
    values = ((field.name, getattr(result, field.name)) for field in fields(result))
    known = (f"{name}={_short(value)}" for name, value in values if not _is_unknown(value))
    return f"{type(result).__name__}({', '.join(known)})"


def _is_unknown(value: object) -> bool:
    return value is None or (isinstance(value, tuple) and not value)


def _short(value: object) -> str:
    match value:
        case StrEnum():
            return value.name
        case str() | datetime():
            return show(value)
        case Calendar():
            return f"<Calendar: {value.unit} in {value.time_zone}>"
        case tuple():
            return _first_items(value)
    return repr(value)


def _first_items(items: tuple[object, ...]) -> str:
    shown = list(map(_short, items[:_MOST_ITEMS]))
    while len(shown) > 1 and sum(map(len, shown)) > _MOST_CHARACTERS:
        shown.pop()
    if rest := len(items) - len(shown):
        shown.append(f"... {rest:,} more")
    return f"({', '.join(shown)}{',' * (len(items) == 1)})"
