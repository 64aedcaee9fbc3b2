"""Rows as CSV or XLSX, in which no name can become a formula."""

import csv
import errno
import io
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from flowtrim.model.calendar.local_dates import offset_if_repeated
from flowtrim.model.text import Cell, plain

SheetCell = Cell | datetime
"""A datetime is aware, and in the zone that it is to be shown in."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_FIRST_XLSX_YEAR = 1901
"""Spreadsheets have no dates before 1900, and disagree about that year's."""
_DATE_COLUMN_WIDTH = 26
"""Characters. `autofit` leaves room for a date without its time, which would show as ###."""


def csv_bytes(rows: Iterable[Sequence[SheetCell]]) -> bytes:
    """UTF-8, marked as such only if it is more than ASCII: Excel needs that, scripts dislike it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _csv_cell(cell: SheetCell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime):
        return cell.isoformat()
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join(map(_escape_formula, plain(cell).split(";")))


def _escape_formula(text: str) -> str:
    return f"'{text}" if text.replace('"', "").lstrip().startswith(_FORMULA_STARTS) else text


def xlsx_bytes(title: str, rows: Iterable[Sequence[SheetCell]]) -> bytes:
    """A workbook of one sheet, with the first row as its header."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(title)
        sheet.set_row(0, None, workbook.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        style = cache(lambda pattern: workbook.add_format({"num_format": pattern}))
        dated = set()
        for row, cells in enumerate(rows):
            if row == sheet.xls_rowmax:
                raise OSError(errno.EFBIG, f"a sheet holds only {row:,} rows; use .csv")
            for column, cell in enumerate(cells):
                if isinstance(cell, datetime):
                    _write_date(sheet, row, column, cell, style)
                    dated.add(column)
                else:
                    _write_cell(sheet, row, column, cell)
        sheet.autofit()
        for column in dated:
            sheet.set_column(column, column, _DATE_COLUMN_WIDTH)
    return content.getvalue()


def _write_date(
    sheet: Any, row: int, column: int, moment: datetime, style: Callable[[str], Any]
) -> None:
    """A cell knows no zone, so in an hour that the clock repeats, its format shows the offset."""
    if moment.year < _FIRST_XLSX_YEAR:
        sheet.write_string(row, column, moment.isoformat())
        return
    pattern = "yyyy-mm-dd hh:mm" + (":ss" if moment.second else "")
    if offset := offset_if_repeated(moment):
        pattern += f'"{offset}"'
    sheet.write_datetime(row, column, moment.replace(tzinfo=None), style(pattern))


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
