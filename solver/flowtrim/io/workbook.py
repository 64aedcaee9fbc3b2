"""An XLSX workbook's sheet, to a grid of cells."""

import io
import unicodedata
import zlib
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from flowtrim.io.choices import find_name
from flowtrim.io.limits import MAX_UNPACKED_BYTES, check_cells
from flowtrim.io.tables.cells import CLOCK, PERCENT, Number, Typed, parse_number, trimmed
from flowtrim.io.tables.grid import Grid
from flowtrim.io.xlsx_marks import check_shared_strings, sheet_marks
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.text import brief, counted, listed, plain

_DAMAGE = (
    *(BadZipFile, CalamineError, ExpatError, zlib.error),
    *(EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError),
)
# A time of 24 hours or more in a cell formatted h:mm comes as a date early in 1900.
_DAY_ZERO = datetime(1899, 12, 31)
_LAST_DURATION = datetime(1900, 2, 28)


def workbook_grid(name: str, content: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    """The sheet that was asked for, or else the only visible one with numbers on it."""
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            _check_archive(name, archive)
            with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
                return _Workbook(name, archive, book).grid(sheet, notes)
    except InvalidInput:
        raise
    except _DAMAGE as error:
        rule = f"is not an XLSX workbook, or is damaged ({plain(str(error)[:100])})"
        raise InvalidInput(Fault(name, rule)) from None


def _check_archive(name: str, archive: ZipFile) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise InvalidInput(Fault(name, "is not an XLSX workbook: save it as XLSX or CSV"))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        rule = f"must unpack to at most {MAX_UNPACKED_BYTES // 2**20} MiB"
        raise InvalidInput(Fault(name, rule))
    # A part that is longer than it declares fails its checksum here, before calamine unpacks it.
    if broken := archive.testzip():
        raise BadZipFile(f"bad checksum in {broken}")
    check_shared_strings(name, archive)


class _Workbook:
    def __init__(self, name: str, archive: ZipFile, book: CalamineWorkbook) -> None:
        self._name, self._archive, self._book = name, archive, book
        self._sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self._hidden_rows: dict[str, int] = {}
        self._cells = 0

    def grid(self, wanted: str | int | None, notes: list[str]) -> Grid:
        sheet, grid = self._only_table() if wanted is None else self._named(wanted)
        if len(self._sheets) > 1:
            notes.append(f"read the sheet {brief(sheet)}")
        if hidden := self._hidden_rows[sheet]:
            notes.append(f"hidden rows are read too, and the sheet has {hidden:,}")
        return grid

    def _named(self, wanted: str | int) -> tuple[str, Grid]:
        names = [sheet.name for sheet in self._sheets]
        place = find_name(wanted, names, range(1, len(names) + 1))
        if place is None:
            rule = f"must name a sheet of {self._name} ({listed(names)})"
            raise InvalidInput(Fault("--sheet", rule, show(wanted)))
        return names[place], self._read(names[place])

    def _only_table(self) -> tuple[str, Grid]:
        visible = [s.name for s in self._sheets if s.visible == SheetVisibleEnum.Visible]
        grids = {sheet: self._read(sheet) for sheet in visible}
        tables = [sheet for sheet in visible if _has_numbers(grids[sheet])]
        tables = tables or [sheet for sheet in visible if grids[sheet].rows]
        if not tables:
            raise InvalidInput(Fault(self._name, "is empty: it must hold at least one job"))
        if len(tables) > 1:
            rule = (
                f"has {counted(len(tables), 'table')}: choose one with --sheet ({listed(tables)})"
            )
            raise InvalidInput(Fault(self._name, rule))
        return tables[0], grids[tables[0]]

    def _read(self, sheet: str) -> Grid:
        name = f"{self._name}, sheet {brief(sheet)}"
        marks = sheet_marks(name, self._archive, sheet)
        self._hidden_rows[sheet] = marks.hidden_rows
        self._cells += marks.cells
        check_cells(f"{self._name} (without --sheet)", self._cells)
        loaded = self._book.get_sheet_by_name(sheet)
        rows = [
            [_cell(value, marks.formats.get((row, column))) for column, value in enumerate(values)]
            for row, values in enumerate(loaded.to_python(skip_empty_area=False))
        ]
        for (row, column), error in marks.errors.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = error
        # A cell merged downwards gives its value to each of its rows.
        filled = 0
        for (top, column), (bottom, _) in loaded.merged_cell_ranges or ():
            merged = [cells for cells in rows[top : bottom + 1] if column < len(cells)]
            filled += len(merged)
            check_cells(name, filled)
            for cells in merged[1:]:
                cells[column] = merged[0][column]
        return Grid.of(name, rows)


def _has_numbers(grid: Grid) -> bool:
    numbers = filter(parse_number, chain.from_iterable(grid.rows))
    return len(list(islice(numbers, 2))) == 2


def _cell(value: object, shown_as: str | None) -> str:
    """The cell as its author sees it, with its exact value if it is a number."""
    if isinstance(value, str):
        return trimmed(unicodedata.normalize("NFC", value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if shown_as == "%":
            percent = float(f"{100 * value:.15g}")
            return Typed(f"{show(percent)}%", Number(percent, PERCENT))
        return Typed(show(value).zfill(len(shown_as or "")), Number(float(value)))
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    elif type(value) is date:
        value = datetime.combine(value, time())
    if isinstance(value, datetime) and value <= _LAST_DURATION:
        value = value - _DAY_ZERO
    if isinstance(value, timedelta):
        return Typed(str(value), Number(value.total_seconds(), CLOCK))
    return str(value).removesuffix(" 00:00:00")
