"""Counts the entries of a request's lists in its bytes, before anything is built from them.

Two bytes can stand for a job that takes a hundred in memory. This is a coarse guard against that,
for every list that the protos have; `admission` applies the exact limits afterwards.
"""

import re
from collections import Counter
from contextlib import suppress
from functools import cache
from typing import Any

from flowtrim import Fault, InvalidInput
from flowtrim_service.settings import Settings

_RUNS = "runs"
_SETTINGS = {
    _RUNS: ("max_batch_runs", "runs"),
    "jobs": ("max_operations", "operations"),
    "operations": ("max_operations", "operations"),
    "route": ("max_operations", "operations"),
    "changeovers": ("max_changeover_rules", "changeover rules"),
}
"""The lists that have a limit of their own, and what it counts."""
_SCHEDULE = "schedule"
_MOST_PLANS = 2
"""In one run: `previous` and `compare_with_plan`. Their operations are not the instance's."""
_EXCESS = 2
"""Up to so many times a limit, the request is read, so that its refusal can give the exact size."""
_MOST_ENTRIES = 2_000_000
"""In all of a run's other lists of one name, unless the settings allow larger instances."""
_BYTES_PER_ENTRY = 8
"""An entry with a number has more. So the largest request holds at most its size over this."""

_VARINT = 0
_FIXED_64 = 1
_DELIMITED = 2
_FIXED_32 = 5
_MAX_VARINT_BITS = 70
_MAX_DEPTH = 100
"""Both parsers refuse deeper nesting."""

_STRING = rb'"(?:[^"\\]++|\\.)*+"?'
_FLAT_OBJECT = rb'\{(?:[^{}\[\]"]++|%s)*+\}' % _STRING
_JSON_TOKEN = re.compile(
    rb'(?P<comma>,)\s*+(?:%s)?|"(?P<list>\w++)"\s*+:\s*+\[|%s|%s|(?P<open>[{\[])|(?P<close>[}\]])'
    % (_FLAT_OBJECT, _FLAT_OBJECT, _STRING),
    re.DOTALL,
)
_JSON_END = re.compile(rb"\s*+\]")


class _Tally:
    """The entries of the present run's lists, by their name."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._counts = Counter[str]()
        self._most = {
            name: _EXCESS * getattr(settings, limit) for name, (limit, _) in _SETTINGS.items()
        }
        largest = max(_MOST_PLANS * settings.max_operations, settings.max_price_steps)
        self._most_of_others = max(_MOST_ENTRIES, _EXCESS * largest)
        self._most_in_all = max(_MOST_ENTRIES, settings.max_message_bytes // _BYTES_PER_ENTRY)
        self._total = 0

    def add(self, name: str, outer: str, entries: int = 1) -> None:
        """`outer` is the name of the list whose entry holds this one, if any."""
        if name == _RUNS:
            self._counts = Counter({_RUNS: self._counts[_RUNS]})
        elif outer == _SCHEDULE:
            name = f"{outer}.{name}"
        count = self._counts[name] + entries
        self._counts[name] = count
        self._total += entries
        if count > self._most.get(name, self._most_of_others):
            raise InvalidInput(self._fault(name))
        if self._total > self._most_in_all:
            rule = f"must hold at most {self._most_in_all:,} entries (FLOWTRIM_MAX_MESSAGE_BYTES)"
            raise InvalidInput(Fault("request", rule))

    def _fault(self, name: str) -> Fault:
        runs = self._counts[_RUNS]
        place = f"runs[{runs - 1}].{name}" if runs and name != _RUNS else name
        if name in _SETTINGS:
            return Fault(place, self._settings.at_most(*_SETTINGS[name]))
        return Fault(place, f"must hold at most {self._most_of_others:,} entries in all")


def count_protobuf(settings: Settings, descriptor: Any, body: bytes | bytearray) -> None:
    """Raises InvalidInput, or IndexError if the bytes are no message."""
    _count_fields(_Tally(settings), descriptor, body, range(len(body)), outer="", depth=0)


def _count_fields(
    tally: _Tally, descriptor: Any, body: bytes | bytearray, span: range, outer: str, depth: int
) -> None:
    if depth > _MAX_DEPTH:
        raise IndexError
    fields = _fields(descriptor)
    at = span.start
    while at < span.stop:
        tag, at = _varint(body, at)
        wire_type = tag & 7
        name, inner, is_packed = fields.get(tag >> 3, ("", None, False))
        if name:
            tally.add(name, outer)
        if wire_type == _DELIMITED:
            length, at = _varint(body, at)
            if at + length > span.stop:
                raise IndexError
            if inner and length:
                _count_fields(tally, inner, body, range(at, at + length), name, depth + 1)
            elif is_packed:
                tally.add(name, outer, length // _BYTES_PER_ENTRY)
            at += length
        elif wire_type == _VARINT:
            _, at = _varint(body, at)
        elif wire_type == _FIXED_64:
            at += 8
        elif wire_type == _FIXED_32:
            at += 4


def _varint(body: bytes | bytearray, at: int) -> tuple[int, int]:
    """Its value, and the place after it."""
    if body[at] < 0x80:
        return body[at], at + 1
    value = 0
    for shift in range(0, _MAX_VARINT_BITS, 7):
        value |= (body[at] & 0x7F) << shift
        at += 1
        if body[at - 1] < 0x80:
            return value, at
    raise IndexError


@cache
def _fields(descriptor: Any) -> dict[int, tuple[str, Any, bool]]:
    """By number: its name if it is a list, its type if that may hold lists, and if it is packed."""
    return {
        field.number: (
            field.name if field.is_repeated else "",
            field.message_type if _may_hold_lists(field.message_type) else None,
            field.is_packed,
        )
        for field in descriptor.fields
    }


def _may_hold_lists(descriptor: Any) -> bool:
    return bool(descriptor) and any(f.is_repeated or f.message_type for f in descriptor.fields)


def count_json(settings: Settings, body: bytes | bytearray) -> None:
    """Raises InvalidInput. Broken JSON is left to the parser, which can say where it breaks."""
    tally = _Tally(settings)
    inside = [""] * 3  # For each open bracket the name of its list, or "" for an object.
    with suppress(IndexError):
        for token in _JSON_TOKEN.finditer(body):
            kind = token.lastgroup
            if kind == "close":
                inside.pop()
            elif kind == "open":
                inside.append("request" if token[0] == b"[" else "")
            elif kind == "list":
                inside.append(token[kind].decode())
                if not _JSON_END.match(body, token.end()):
                    tally.add(inside[-1], inside[-3])
            elif kind == "comma" and inside[-1]:
                tally.add(inside[-1], inside[-3])
            if len(inside) > _MAX_DEPTH + 2:
                return
