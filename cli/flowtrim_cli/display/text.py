"""Names, numbers and tables as plain text, and the two streams they go to."""

import json
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rich.cells import cell_len

Cell = str | float | None

_LONGEST_INDENTED_JSON = 200_000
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


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(map(clipped, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def facts(pairs: Iterable[tuple[str, str | None]]) -> list[str]:
    """Labelled lines, without those that have nothing to say."""
    return table([(label, text) for label, text in pairs if text])


def table(rows: Sequence[Sequence[Cell]]) -> list[str]:
    """Aligned lines, with numbers to the right. Nothing is wrapped, so a row stays one line."""
    columns = [_aligned(column) for column in zip(*rows, strict=True)]
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _aligned(column: Sequence[Cell]) -> list[str]:
    texts = [
        "-" if cell is None else plain(cell) if isinstance(cell, str) else rounded(cell)
        for cell in column
    ]
    width = max(map(cell_len, texts))
    pads = [" " * (width - cell_len(text)) for text in texts]
    if all(isinstance(cell, str) for cell in column):
        return [text + pad for text, pad in zip(texts, pads, strict=True)]
    return [pad + text for text, pad in zip(texts, pads, strict=True)]


def json_text(document: Mapping[str, Any]) -> str:
    """JSON in ASCII, indented unless it is too long for a person to read."""
    text = json.dumps(document, allow_nan=False)
    return text if len(text) > _LONGEST_INDENTED_JSON else json.dumps(document, indent=2)


def say(*lines: str) -> None:
    """Print a result on standard output."""
    print(*map(plain, lines), sep="\n", flush=True)


def say_json(document: Mapping[str, Any]) -> None:
    print(json_text(document), flush=True)


def note(*lines: str) -> None:
    """Print progress, a note or an error on standard error."""
    sys.stderr.write("".join(f"{plain(line)}\n" for line in lines))
    sys.stderr.flush()
