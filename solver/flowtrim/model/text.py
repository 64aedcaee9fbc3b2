"""Users' names and numbers as they appear in notes, reports, files and charts."""

import json
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Cell = str | float | None

_MOST_LISTED = 12
_LONGEST_NAME = 50
"""Both keep a note to a line or two."""
_LONGEST_INDENTED_JSON = 200_000
"""Characters. Nobody reads more, and indenting is several times slower."""
_JOINERS = "\u200c\u200d"


def plain(text: str) -> str:
    """The text with control codes spelled out, so that nothing in it can steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if _harmless(char) else ascii(char)[1:-1] for char in text)


def _harmless(char: str) -> bool:
    # Python calls wide spaces and the joiners that Persian and Hindi need unprintable.
    return char.isprintable() or char in _JOINERS or unicodedata.category(char) == "Zs"


def clipped(name: str, width: int = 40) -> str:
    """A name as plain text of at most `width` characters. Ids often differ only at their end."""
    text = plain(name)
    if len(text) <= width:
        return text
    tail = width // 3
    return f"{text[: width - tail - 3]}...{text[-tail:]}"


def precise(value: float) -> str:
    """A number that can be typed back as a deadline or a budget, and mean the same."""
    return np.format_float_positional(value + 0.0, trim="-")


def rounded(value: float) -> str:
    """A number to read: six significant digits, and never fewer than two decimals."""
    return precise(round(value, 2) if abs(value) >= 1000 else float(f"{value:.6g}"))


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.3g}'):g}%"


def json_text(document: Mapping[str, Any]) -> str:
    """JSON in ASCII, indented unless it is too long for a person to read."""
    text = json.dumps(document, allow_nan=False)
    return text if len(text) > _LONGEST_INDENTED_JSON else json.dumps(document, indent=2)


def brief(name: str) -> str:
    name = " ".join(name.split())
    return plain(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "...")


def listed(names: Sequence[str]) -> str:
    """The names, with the middle of a long list left out."""
    if len(names) <= _MOST_LISTED:
        return ", ".join(map(brief, names))
    return f"{listed(names[: _MOST_LISTED - 2])} ... {brief(names[-1])} ({len(names)} in all)"


def first_few(names: Sequence[str], most: int = 12) -> str:
    """The first `most` names, and a count of the rest."""
    shown = ", ".join(map(clipped, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def more_rows(count: int, things: str, pointer: str) -> str:
    """The line below a table that is cut short. `things` is a plural in -s."""
    return f"... and {count:,} more {things.removesuffix('s') if count == 1 else things}: {pointer}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
