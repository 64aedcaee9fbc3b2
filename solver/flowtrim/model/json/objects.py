"""The rules of protobuf's JSON form, applied without protobuf and with every fault collected."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from difflib import get_close_matches
from enum import StrEnum
from numbers import Real
from typing import Any

from flowtrim.model import timestamps
from flowtrim.model.enums import ENUM_PREFIXES
from flowtrim.model.errors import Faults, show

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|Infinity)|NaN", re.ASCII)
_LONGEST_NUMBER = 400
"""Characters: any double fits, and a longer text would be slow to match."""
_LARGEST_COUNT = 2**31 - 1
"""What an int32 of the protos holds."""


class ObjectWithRepeats(dict[str, Any]):
    """A JSON object that gave the keys in `repeats` more than once, which a dict cannot show."""

    repeats: Sequence[str] = ()


def camel_case(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.title() for word in rest)


def keys_of(names: Iterable[str]) -> dict[str, str]:
    """Both spellings of each field of a message, mapped to its snake_case name."""
    return {key: name for name in names for key in (name, camel_case(name))}


class JsonObject:
    """One JSON object, read as a message. A null is a field left out."""

    def __init__(
        self,
        faults: Faults,
        value: object,
        keys: Mapping[str, str],
        path: str = "",
        job_id: str | None = None,
    ) -> None:
        self.faults = faults
        self.path = path
        self.job_id = job_id
        self._values: dict[str, object] = {}
        if not isinstance(value, Mapping):
            rule = f"must be an object with the keys {_listed(keys)}"
            faults.add(path or "document", rule, value, job_id)
            return
        for key in getattr(value, "repeats", ()):
            if key in keys:
                self.refuse(keys[key], "must be given only once")
        for key, item in value.items():
            if key not in keys:
                faults.add(path or "document", _unknown(key, keys), None, job_id)
            elif keys[key] in self._values:
                self.refuse(keys[key], "must be given only once, in one spelling")
            else:
                self._values[keys[key]] = item

    def place(self, name: str) -> str:
        return f"{self.path}.{name}" if self.path else name

    def names(self) -> list[str]:
        """The fields that were given."""
        return [name for name, value in self._values.items() if value is not None]

    def get(self, name: str) -> object:
        return self._values.get(name)

    def refuse(self, name: str, rule: str, value: object = None) -> None:
        self.faults.add(self.place(name), rule, value, self.job_id)

    def number(self, name: str, if_broken: float = 0.0) -> float:
        """A finite double, zero if left out."""
        value = self.get(name)
        if value is None:
            return 0.0
        number = _number(value)
        if number is None:
            self.refuse(name, "must be a number", value)
        elif not math.isfinite(number):
            self.refuse(name, "must be a finite number", number)
        else:
            return number
        return if_broken

    def count(self, name: str) -> int:
        """Zero if left out."""
        return self.whole_number(name, 0, _LARGEST_COUNT)

    def whole_number(self, name: str, least: int, most: int) -> int:
        number = self.number(name)
        if not (number.is_integer() and least <= number <= most):
            self.refuse(name, f"must be a whole number from {least} to {most}", self.get(name))
        return int(number)

    def text(self, name: str) -> str:
        value = self.get(name)
        text = as_text(value)
        if text is None:
            self.refuse(name, "must be text", value)
        return text or ""

    def flag(self, name: str) -> bool:
        value = self.get(name)
        if value is not None and not isinstance(value, bool):
            self.refuse(name, "must be true or false", value)
        return value is True

    def timestamp(self, name: str) -> datetime | None:
        value = self.get(name)
        moment = timestamps.parse(value)
        if value is not None and moment is None:
            self.refuse(name, f"{timestamps.NEEDS_A_ZONE}, such as 2027-03-26T13:00:00Z", value)
        return moment

    def member(self, name: str, kind: type[StrEnum]) -> StrEnum | None:
        """An enum's member, given by its protobuf name or number, or by its short name."""
        value = self.get(name)
        if type(value) is int and 0 <= value <= len(kind):
            return list(kind)[value - 1] if value else None
        short = str(value).upper().removeprefix(ENUM_PREFIXES[kind])
        if value is not None and short not in ("UNSPECIFIED", *kind.__members__):
            names = ", ".join(ENUM_PREFIXES[kind] + member.name for member in kind)
            self.refuse(name, f"must be one of {names}", value)
        return kind.__members__.get(short)

    def texts(self, name: str) -> tuple[str, ...]:
        values = self.items(name)
        if not all(isinstance(value, str) for value in values):
            self.refuse(name, "must be a list of texts", values)
        return tuple(map(str, values))

    def job_ids(self, name: str) -> tuple[str, ...]:
        """As `texts`, but a whole number stands for its digits."""
        ids = [None if value is None else as_text(value) for value in self.items(name)]
        if None in ids:
            self.refuse(name, "must be a list of job ids", self.get(name))
        return tuple(each for each in ids if each is not None)

    def items(self, name: str) -> Sequence[object]:
        value = self.get(name)
        if isinstance(value, list | tuple):
            return value
        if value is not None:
            self.refuse(name, "must be a list", value)
        return ()


def as_text(value: object) -> str | None:
    """A string field's value, or None if it has the wrong type. People write ids as numbers."""
    if value is None:
        return ""
    if type(value) is int:
        return str(value)
    # JSON can spell half of a surrogate pair, which no encoding can write out again.
    if isinstance(value, str) and (value.isascii() or not re.search("[\ud800-\udfff]", value)):
        return value
    return None


def _number(value: object) -> float | None:
    if isinstance(value, str):
        return float(value) if len(value) <= _LONGEST_NUMBER and _NUMBER.fullmatch(value) else None
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _listed(keys: Mapping[str, str]) -> str:
    return ", ".join(camel_case(name) for name in dict.fromkeys(keys.values()))


def _unknown(key: object, keys: Mapping[str, str]) -> str:
    close = get_close_matches(str(key)[:40].lower(), keys, n=1)
    hint = f"did you mean {camel_case(close[0])!r}?" if close else f"the keys are {_listed(keys)}"
    return f"has the unknown key {show(key)} ({hint})"
