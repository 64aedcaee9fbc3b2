"""The text of a plant file, checked for its keys and the types of their values."""

import re
import tomllib
from collections.abc import Mapping
from datetime import date
from difflib import get_close_matches
from typing import Any, NamedTuple

from flowtrim.files.grids.decoding import decode
from flowtrim.files.source import Source, load
from flowtrim.files.tables.states import State
from flowtrim.model.errors import Fault, Faults, InvalidInput, show


class _Value(NamedTuple):
    types: tuple[type, ...]
    words: str


class _ByName(NamedTuple):
    """A table whose keys are the plant's own names."""

    each: Any


_TEXT = _Value((str,), "text in quotation marks")
_NUMBER = _Value((int, float), "a number")
_AMOUNT = _Value((int, float, str), 'a number, or text such as "30 min"')
_DATE = _Value((date, str), "a date, such as 2027-04-05 or 2027-04-05T06:00:00")
_MOMENT = _Value((int, float, date, str), "a time or a date")
_SPAN = {"start": _MOMENT, "end": _MOMENT}
_OF_MACHINES = {
    "max_compression": _AMOUNT,
    "unit_cost": _AMOUNT,
    "changeovers": [{"from": _TEXT, "to": _TEXT, "duration": _AMOUNT, "cost": _NUMBER}],
    "initial_family": _TEXT,
    "needs": _ByName(_NUMBER),
}
_FORM = {
    "table": {
        **dict.fromkeys(("format", "sheet", "routings", "changeovers", "orientation"), _TEXT),
        **dict.fromkeys(("time_unit", "decimal", "date_order", "encoding"), _TEXT),
        "machines": [_TEXT],
        "overtaking": _Value((bool,), "true or false"),
    },
    "columns": _ByName(_TEXT),
    "rows": _ByName(_TEXT),
    "states": {state.value: [_TEXT] for state in State},
    "calendar": {
        "start": _DATE,
        "time_zone": _TEXT,
        "shifts": [_TEXT],
        "holidays": [_DATE],
        "closures": [{"start": _DATE, "end": _DATE}],
    },
    "defaults": _OF_MACHINES | {"tardiness_cost": _AMOUNT},
    "work_centers": _ByName([_TEXT]),
    "resources": _ByName(_NUMBER),
    "machines": _ByName(
        _OF_MACHINES
        | {
            "count": _Value((int,), "a whole number"),
            "ready_time": _MOMENT,
            "shifts": [_TEXT],
            "stops": [_SPAN],
        }
    ),
}
"""A dictionary is a table with these keys, and a list of one form a list of such values."""


def load_document(source: Source) -> tuple[str, dict[str, Any]]:
    """What to call the file, and each of its sections. Raises InvalidInput with all faults."""
    name, content = load(source)
    try:
        document = tomllib.loads(
            decode(name, content, None, []).replace("\r\n", "\n").replace("\r", "\n")
        )
    except (ValueError, RecursionError) as error:
        raise InvalidInput(Fault(name, f"is not valid TOML: {error}")) from None
    faults = Faults()
    _check(faults, f"{name}, ", document, _FORM)
    faults.raise_any()
    return name, {section: document.get(section, {}) for section in _FORM}


def key_text(key: str) -> str:
    """A key as a message names it."""
    return key if re.fullmatch(r"[\w-]+", key) else show(key)


def _check(faults: Faults, path: str, value: object, form: Any) -> None:
    place = path.rstrip(".")
    if isinstance(form, _Value):
        if not isinstance(value, form.types) or (
            isinstance(value, bool) and bool not in form.types
        ):
            faults.add(place, f"must be {form.words}", value)
    elif isinstance(form, list):
        if not isinstance(value, list):
            faults.add(place, "must be a list, in square brackets", value)
        for at, item in enumerate(value if isinstance(value, list) else ()):
            _check(faults, f"{place}[{at}].", item, form[0])
    elif not isinstance(value, Mapping):
        faults.add(place, "must be a table of keys and values", value)
    else:
        for key, item in value.items():
            if isinstance(form, _ByName) or key in form:
                inner = form.each if isinstance(form, _ByName) else form[key]
                _check(faults, f"{path}{key_text(key)}.", item, inner)
            else:
                known = get_close_matches(key, form, 1) or list(form)
                faults.add(path + key_text(key), f"is unknown: use {', '.join(known)}")
        for key in ("start", "end") if isinstance(form, dict) and "end" in form else ():
            if key not in value:
                faults.add(path + key, "is missing")
