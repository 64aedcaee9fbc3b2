"""Text with separators, to a grid of cells: CSV, TSV, and tables pasted from elsewhere."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from flowtrim.files.limits import check_cells, check_words
from flowtrim.files.tables.cells import parse_number, trimmed
from flowtrim.files.tables.grid import Grid
from flowtrim.model.errors import Fault, InvalidInput

# By falling preference. Spaces must win clearly, since names and titles hold them too.
_SEPARATORS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 1.0, " ": 0.6}
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?(?=[\r\n])', re.IGNORECASE)
_RULING = re.compile(r"[-=+|: ]*[-=]{3}[-=+|: ]*")
_COMMENT = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_ROWS = 200
"""Every separator is tried, so only on the start of the file."""
_LONGEST_RULING = 500
"""Characters. The pattern backtracks, so it is not tried on a longer cell."""


def delimited_grid(name: str, text: str) -> Grid:
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS]
        if any(map(str.isdecimal, uncommented := _COMMENT.sub("", sample))):
            sample = uncommented
        separator = max(_SEPARATORS, key=lambda each: _SEPARATORS[each] * _score(sample, each))
    if separator == " ":
        check_words(name, text)
    check_cells(name, text.count("\n") + (0 if separator == " " else text.count(separator)))
    text, comments = _without_comments(text, separator)
    rows: list[list[str]] = []
    try:
        for row in _rows(text, separator):
            rows.append(row)
    except csv.Error as error:
        rule = f"has a quotation mark out of place, or a cell that is too long ({error})"
        raise InvalidInput(Fault(f"{name}, row {len(rows) + 1}", rule)) from None
    return replace(Grid.of(name, rows, separator), comments=comments)


def _without_comments(text: str, separator: str) -> tuple[str, list[tuple[int, str]]]:
    """A line that opens with # is a comment, unless it is the header, or a job such as #12."""
    if not _COMMENT.search(text):
        return text, []
    lines, comments, quotes = text.split("\n"), [], 0
    rows = [line.split(separator.strip(" ") or None) for line in lines]
    usual = [row for row in rows if "".join(row).strip() and not _COMMENT.match(row[0])]
    for at, (line, row) in enumerate(zip(lines, rows, strict=True)):
        if quotes % 2 == 0 and _COMMENT.match(line):
            following = rows[at + 1] if at + 1 < len(rows) else []
            if not _is_of_the_table(row, usual, following, separator):
                comments.append((at + 1, line.strip().rstrip(separator)))
                lines[at] = ""
        quotes += lines[at].count('"')
    return "\n".join(lines), comments


def _is_of_the_table(
    row: list[str], usual: list[list[str]], following: list[str], separator: str
) -> bool:
    """`usual` are the rows that do not open with #."""
    if sum(map(bool, row)) < 2 or (usual and len(row) < len(usual[0])):
        return False
    name = row[0].strip()[1:]
    if any(parse_number(cell.strip()) for cell in row[1:]):
        is_joined = name[:1] not in ("", " ", "#") and (
            not usual[1:] or any(map(str.isdecimal, name))
        )
        return is_joined or name.strip().isdecimal()
    heads = (
        following in usual[:1]
        and len(row) == len(following)
        and any(parse_number(c.strip()) for c in following)
    )
    return (heads and following[0].isdecimal()) if separator == " " else heads or not name


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    # Strict, since a quotation that is never closed would otherwise swallow the rows below.
    for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
        cells = [trimmed(cell) for cell in row]
        first = next(filter(None, cells), "")
        ruled = (
            first[:1] in "-=+:"
            and len(first) < _LONGEST_RULING
            and _RULING.fullmatch("".join(cells))
        )
        yield [] if ruled else cells


def _score(sample: str, separator: str) -> float:
    """How many cells are numbers with this separator, in rows of one length."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(any, _rows(sample, separator)), _SAMPLE_ROWS))
    numbers: Counter[int] = Counter()
    for row in rows:
        numbers[len(row)] += sum(parse_number(cell) is not None for cell in row)
    # A separator that never occurs must not tie with one that does.
    splits = any(len(row) > 1 for row in rows)
    return max(numbers.values(), default=0) + (0.1 if splits else 0)
