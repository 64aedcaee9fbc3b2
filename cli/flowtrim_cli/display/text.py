"""Lists and tables as plain text, and the two streams they go to."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from flowtrim.model.text import Cell, json_text, more_rows, plain, rounded
from flowtrim.reports.tables import Table

MOST_ROWS = 30
"""Rows printed of a table, to keep the report short. `--output` saves them all."""


def facts(pairs: Iterable[tuple[str, str | None]]) -> list[str]:
    """Labelled lines, without those that have nothing to say."""
    return table([(label, text) for label, text in pairs if text])


def table(rows: Sequence[Sequence[Cell]]) -> list[str]:
    """Aligned lines, with numbers to the right. Nothing is wrapped, so a row stays one line."""
    aligned = [_aligned(column) for column in zip(*rows, strict=True)]
    return ["  ".join(cells).rstrip() for cells in zip(*aligned, strict=True)]


def columns(shown: Table) -> list[str]:
    """A report's table under its headings. Nothing if it is empty."""
    return table([list(shown.columns), *shown.rows]) if shown.total else []


def rows_left_out(
    count: int, things: str, pointer: str = "--output plan.csv saves them all"
) -> list[str]:
    if count <= MOST_ROWS:
        return []
    return [more_rows(count - MOST_ROWS, things, pointer)]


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


def say(*lines: str) -> None:
    """Print a result on standard output."""
    print(*map(plain, lines), sep="\n", flush=True)


def say_json(document: Mapping[str, Any]) -> None:
    print(json_text(document), flush=True)


def note(*lines: str) -> None:
    """Print progress, a note or an error on standard error."""
    sys.stderr.write("".join(f"{plain(line)}\n" for line in lines))
    sys.stderr.flush()
