"""Rows as CSV or XLSX, in which no name can become a formula."""

import csv
import errno
import io
from collections.abc import Iterable, Sequence
from typing import Any

from flowtrim.model.text import Cell, plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """UTF-8, marked as such only if it is more than ASCII: Excel needs that, scripts dislike it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _csv_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join(map(_escape_formula, plain(cell).split(";")))


def _escape_formula(text: str) -> str:
    return f"'{text}" if text.replace('"', "").lstrip().startswith(_FORMULA_STARTS) else text


def xlsx_bytes(title: str, rows: Iterable[Sequence[Cell]]) -> bytes:
    """A workbook of one sheet, with the first row as its header."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(title)
        sheet.set_row(0, None, workbook.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for row, cells in enumerate(rows):
            if row == sheet.xls_rowmax:
                raise OSError(errno.EFBIG, f"a sheet holds only {row:,} rows; use .csv")
            for column, cell in enumerate(cells):
                _write_cell(sheet, row, column, cell)
        sheet.autofit()
    return content.getvalue()


def _write_cell(sheet: Any, row: int, column: int, cell: Cell) -> None:
    if isinstance(cell, str):
        text = plain(cell)
        if text.startswith("<r>") and text.endswith("</r>"):
            # xlsxwriter takes such a string for its own markup, and would copy it unescaped.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text)
    elif cell is not None:
        sheet.write_number(row, column, cell)
