"""JSON text to a document, within the limits on size and depth."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from flowtrim.files.limits import MAX_DEPTH, check_json_values
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.json.objects import ObjectWithRepeats

_STRING = re.compile(rb'"[^"]*+"?')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{},"'))
_QUOTES_PER_VALUE = 4
"""The most that a value can have: two around its key, and two around its text."""
_OPENING = re.compile(r'\s*(\{|\[\s*[\[\]{"\d]|(//[^\n]*\n\s*)+\{)')
_SAMPLE_CHARACTERS = 10_000
"""Room for comments before the first bracket, without searching a whole file."""


def looks_like_json(content: str | bytes) -> bool:
    sample = content[:_SAMPLE_CHARACTERS]
    if isinstance(sample, bytes):
        # Without the byte order mark and the zero bytes, UTF-16 and UTF-32 open as ASCII does.
        sample = sample.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    return _OPENING.match(sample) is not None


def parse_json(name: str, text: str) -> Any:
    """The document. An object that repeats a key says so, to be refused with its place."""
    _check_size(name, text)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        found = text[error.pos : error.pos + 30].partition("\n")[0]
        rule = f"is not valid JSON ({error.msg.removesuffix(' at')})"
        fault = Fault(place, rule, show(found) if found else "the end of the file")
    except ValueError:
        fault = Fault(name, "holds a number with thousands of digits")
    raise InvalidInput(fault)


def _check_size(name: str, text: str) -> None:
    """Counts in bulk: matching each of millions of strings would cost more than parsing them."""
    marks = text.encode("ascii", "ignore").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = marks.translate(None, _NOT_STRUCTURE)
    check_json_values(name, marks.count(b'"') // _QUOTES_PER_VALUE)
    structure = _STRING.sub(b"", marks.replace(b'""', b""))
    brackets = np.frombuffer(structure.replace(b",", b""), np.uint8)
    check_json_values(name, max(structure.count(b","), len(brackets) // 2))
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise InvalidInput(Fault(name, f"must be nested at most {MAX_DEPTH} levels deep"))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    marked = ObjectWithRepeats(plain)
    marked.repeats = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked
