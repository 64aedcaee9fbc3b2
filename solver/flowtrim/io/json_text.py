"""JSON text to a document, within the limits on size and depth."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from flowtrim.io.limits import MAX_DEPTH, check_cells
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.json_fields import ObjectWithRepeats

_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_OPENING = re.compile(r'\s*(\{|\[\s*[\[\]{"\d]|(//[^\n]*\n\s*)+\{)')
_SAMPLE_CHARACTERS = 10_000
"""Room for comments before the first bracket, without searching a whole file."""


def looks_like_json(text: str) -> bool:
    return _OPENING.match(text[:_SAMPLE_CHARACTERS]) is not None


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
    structure = _STRING.sub("", text).encode("ascii", "ignore")
    brackets = np.frombuffer(structure.translate(None, _NOT_BRACKETS), np.uint8)
    check_cells(name, max(structure.count(b","), len(brackets) // 2))
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(np.where(opens, 1, -1)).max(initial=0) > MAX_DEPTH:
        raise InvalidInput(Fault(name, f"must be nested at most {MAX_DEPTH} levels deep"))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    marked = ObjectWithRepeats(plain)
    marked.repeats = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked
