"""The sheets of an XLSX, XLS or ODS workbook, or a DataFrame, to grids of cells."""

import io
import math
import re
import struct
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import chain, islice
from numbers import Real
from typing import Any
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from flowtrim.files.grids.marks import marks_reader
from flowtrim.files.limits import check_cells
from flowtrim.files.options import find_name
from flowtrim.files.tables.cells import CLOCK, PERCENT, Number, Typed, parse_number, trimmed
from flowtrim.files.tables.changeovers import holds_changeovers
from flowtrim.files.tables.grid import Grid
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.text import brief, listed, plain

_DAMAGE = (
    *(BadZipFile, CalamineError, ExpatError, zlib.error, struct.error, AssertionError),
    *(EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError),
)
# A time of 24 hours or more in a cell formatted h:mm comes as a date early in 1900.
_DAY_ZERO = datetime(1899, 12, 31)
_LAST_DURATION = datetime(1900, 2, 28)
_LAYOUT = re.compile(r'\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|[_*].|"%"|\\%|["\\()]')
"""What a number's format holds beside its digits and its unit. A quoted % scales nothing."""
_DIGITS = re.compile(r"[#?\d][#?\d,. ]*|general", re.IGNORECASE)


class Workbook:
    def __init__(self, name: str, content: bytes, notes: list[str]) -> None:
        self.name = name
        self._notes = notes
        self._cells = 0
        with self._undamaged():
            self._marks = marks_reader(name, content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def tables(self, wanted: str | int | None) -> tuple[list[Grid], list[Grid]]:
        """The sheet asked for, or else the visible ones with numbers; and those of changeovers."""
        if wanted is not None:
            jobs = self.sheet("--sheet", wanted)
            return [jobs], list(filter(holds_changeovers, self._readable_beside(jobs.title)))
        grids = self.visible_sheets()
        changeovers = list(filter(holds_changeovers, grids)) if grids[1:] else []
        others = [grid for grid in grids if grid not in changeovers]
        tables = list(filter(_has_numbers, others)) or [grid for grid in others if grid.rows]
        if not tables:
            raise InvalidInput(Fault(self.name, "is empty: it must hold at least one job"))
        return tables, changeovers

    def _readable_beside(self, chosen: str) -> Iterator[Grid]:
        """--sheet is also the way past a sheet that is too large."""
        for sheet in (each for each in self.visible if each != chosen):
            try:
                yield self._read(sheet)
            except InvalidInput:
                self._notes.append(f"the sheet {brief(sheet)} is too large or damaged to look at")

    def visible_sheets(self) -> list[Grid]:
        return [self._read(sheet) for sheet in self.visible]

    def sheet(self, option: str, wanted: str | int) -> Grid:
        place = find_name(wanted, self.names, range(1, len(self.names) + 1))
        if place is None:
            rule = f"must name a sheet of {self.name} ({listed(self.names)})"
            raise InvalidInput(Fault(option, rule, show(wanted)))
        return self._read(self.names[place])

    def _read(self, sheet: str) -> Grid:
        name = f"{self.name}, sheet {brief(sheet)}"
        with self._undamaged():
            marks = self._marks(name, sheet)
            self._cells += marks.cells
            check_cells(f"{self.name} (without --sheet)", self._cells)
            loaded = self._book.get_sheet_by_name(sheet)
            rows = [
                [_cell(value, marks.formats.get((row, at), "")) for at, value in enumerate(values)]
                for row, values in enumerate(loaded.to_python(skip_empty_area=False))
            ]
        if marks.hidden_rows:
            self._notes.append(
                f"hidden rows are read too, and the sheet {brief(sheet)} has {marks.hidden_rows:,}"
            )
        for (row, column), error in marks.errors.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = error
        # A cell merged downwards gives its value to each of its rows.
        filled = 0
        for (top, column), (bottom, _) in loaded.merged_cell_ranges or marks.merged:
            merged = [cells for cells in rows[top : bottom + 1] if column < len(cells)]
            filled += len(merged)
            check_cells(name, filled)
            for cells in merged[1:]:
                cells[column] = merged[0][column]
        return Grid.of(name, rows, title=sheet)

    @contextmanager
    def _undamaged(self) -> Iterator[None]:
        try:
            yield
        except InvalidInput:
            raise
        except _DAMAGE as error:
            rule = "is not an XLSX, ODS or XLS workbook, has a password, or is damaged"
            raise InvalidInput(Fault(self.name, f"{rule} ({plain(str(error)[:100])})")) from None


def frame_grid(frame: Any) -> Grid:
    """A pandas or polars DataFrame. Labels of rows that mean something become its first columns."""
    check_cells("the frame", math.prod(frame.shape))
    if hasattr(frame, "iter_rows"):
        headers, rows = [frame.columns], frame.iter_rows()
    else:
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":
            frame = frame.reset_index(allow_duplicates=True)
        headers = [frame.columns.get_level_values(n) for n in range(frame.columns.nlevels)]
        rows = frame.to_numpy(object, copy=True)
        rows[frame.isna().to_numpy(bool)] = None
    return Grid.of(
        "the frame", [[_cell(value, "") for value in row] for row in chain(headers, rows)]
    )


def _has_numbers(grid: Grid) -> bool:
    return len(list(islice(filter(parse_number, chain.from_iterable(grid.rows)), 2))) == 2


@lru_cache(maxsize=2**10)
def _unit_shown(format: str) -> Number:
    """The unit in a format such as `0.0 "h"` or `$#,##0`, as a number that has it."""
    sample = _DIGITS.sub("1", _LAYOUT.sub(lambda match: match[1] or "", format.split(";")[0]))
    return parse_number(sample.strip()) or Number(1)


def _cell(value: object, format: str) -> str:
    """The cell as its author sees it, with its exact value if it is a number."""
    if isinstance(value, str):
        return trimmed(unicodedata.normalize("NFC", value))
    if value is None or value != value or isinstance(value, bool):
        return str(value).upper() if isinstance(value, bool) else ""
    if isinstance(value, float | Real):
        _, unit, per, *_ = _unit_shown(format)
        if unit == PERCENT:
            percent = float(f"{100 * float(value):.15g}")
            return Typed(f"{show(percent)}%", Number(percent, PERCENT))
        text = show(value) if isinstance(value, float) else str(value)
        return Typed(
            text if format.strip("0") else text.zfill(len(format)), Number(float(value), unit, per)
        )
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    elif type(value) is date:
        value = datetime.combine(value, time())
    if isinstance(value, datetime) and not value.tzinfo and value <= _LAST_DURATION:
        value = value - _DAY_ZERO
    if isinstance(value, timedelta):
        return Typed(str(value), Number(value.total_seconds(), CLOCK))
    return str(value) if ":" in format else str(value).removesuffix(" 00:00:00")
