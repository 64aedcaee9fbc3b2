"""What calamine does not tell of a sheet.

It gives an error or a formula without a result as a blank, 20% as 0.2, $5 as 5 and 007 as 7. It
also allocates the whole rectangle that the cells span, so that must be measured first.
"""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from xml.parsers import expat
from zipfile import BadZipFile, ZipFile

from flowtrim.files.limits import MAX_UNPACKED_BYTES, check_cells
from flowtrim.files.tables.cells import NEVER_CALCULATED
from flowtrim.model.errors import Fault, InvalidInput

Position = tuple[int, int]
_Attributes = dict[str, str]

_BUILT_IN_FORMATS = {"9": "0%", "10": "0%", "22": "d h:mm"} | dict.fromkeys(
    ("5", "6", "7", "8", "42", "44"), "$0"
)
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^<>/]*><[vif]')
_SAMPLE_BYTES = 200_000
"""At each end of a sheet's XML: enough to see its width and its last row."""


@dataclass
class Marks:
    """By row and column, each counted from zero."""

    errors: dict[Position, str] = field(default_factory=dict)
    formats: dict[Position, str] = field(default_factory=dict)
    """A number's format, or an example of it."""
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    hidden_rows: int = 0
    height: int = 0
    width: int = 0

    @property
    def cells(self) -> int:
        """In the rectangle from A1 to the last value."""
        return self.height * self.width

    def reach(self, name: str, row: int, column: int) -> None:
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            check_cells(name, self.cells)


def marks_reader(name: str, content: bytes) -> Callable[[str, str], Marks]:
    """A function from a sheet's name in messages, and its own, to its marks."""
    if not content.startswith(b"PK"):
        return partial(_xls_marks, content)
    archive = ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InvalidInput(Fault(name, f"must unpack to at most {MAX_UNPACKED_BYTES // 2**20} MiB"))
    # A part that is longer than it declares fails its checksum here, before calamine unpacks it.
    if broken := archive.testzip():
        raise BadZipFile(f"bad checksum in {broken}")
    if "xl/workbook.xml" in archive.namelist():
        return _Xlsx(name, archive).marks
    if "content.xml" not in archive.namelist():
        raise InvalidInput(Fault(name, "is not an XLSX or ODS workbook: save it as one, or as CSV"))
    sheets = _Ods(name, archive.read("content.xml")).sheets
    return lambda _, sheet: sheets[sheet]


class _Xlsx:
    def __init__(self, name: str, archive: ZipFile) -> None:
        self._archive, self._formats = archive, dict[str, str]()
        self._links, self._targets = dict[str, str](), dict[str, str]()
        self._codes = dict(_BUILT_IN_FORMATS)
        self._section, self._is_stale = "", False
        for path in archive.namelist():
            if path in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"):
                _parse(archive.read(path), self._open_part)
            elif path.lower().endswith("sharedstrings.xml"):
                # Calamine reserves room for as many texts as are claimed, and aborts without it.
                xml = archive.read(path)
                check_cells(name, xml.count(b"si>") // 2)
                for claim in re.findall(rb"""uniqueCount\s*=\s*["']([^"']*)""", xml):
                    check_cells(name, int(claim))

    def _open_part(self, tag: str, attributes: _Attributes) -> None:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            self._section = tag
        elif (self._section, tag) == ("numFmts", "numFmt"):
            self._codes[attributes["numFmtId"]] = attributes["formatCode"][:255]
        elif (self._section, tag) == ("cellXfs", "xf"):
            self._formats[str(len(self._formats))] = self._codes.get(
                attributes.get("numFmtId", ""), ""
            )
        elif tag == "sheet":
            self._links.setdefault(
                attributes["name"], next(v for k, v in attributes.items() if k.endswith(":id"))
            )
        elif tag == "Relationship":
            self._targets[attributes["Id"]] = attributes["Target"].lstrip("/").removeprefix("xl/")
        elif tag == "calcPr":
            self._is_stale = attributes.get("fullCalcOnLoad") in ("1", "true")

    def marks(self, name: str, sheet: str) -> Marks:
        xml = self._archive.read(f"xl/{self._targets[self._links[sheet]]}")
        self._name, self._marks = name, Marks()
        # Parsing two million cells takes ten seconds, so most sheets that have more are seen first.
        check_cells(name, xml.count(b"<c ") + xml.count(b"<c>") + xml.count(b":c "))
        end = xml.rfind(b"</c>")
        for letters, row in _FILLED_CELL.findall(
            xml[:_SAMPLE_BYTES] + xml[max(end - _SAMPLE_BYTES, 0) : end]
        ):
            self._marks.reach(name, int(row) - 1, _column(letters.decode()))
        self._row = self._column = -1
        self._tag = self._type = ""
        self._results: dict[Position, str] = {}
        _parse(xml, self._open, self._text)
        # Programs that write formulas without calculating them save nothing, or 0, as the result.
        is_stale = self._is_stale and set(self._results.values()) <= {"", "0"}
        self._marks.errors |= {
            at: NEVER_CALCULATED for at, text in self._results.items() if is_stale or not text
        }
        return self._marks

    def _open(self, tag: str, attributes: _Attributes) -> None:
        self._tag = tag
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self._marks.hidden_rows += attributes.get("hidden") in ("1", "true")
        elif tag == "c":
            self._column, self._type = self._column + 1, attributes.get("t", "n")
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :]) - 1, _column(letters)
            if format := self._formats.get(attributes.get("s", "0")):
                self._marks.formats[self._row, self._column] = format
        elif tag in ("v", "is", "f"):
            self._marks.reach(self._name, self._row, self._column)
            if tag == "f" and self._type != "str":
                self._results[self._row, self._column] = ""

    def _text(self, text: str) -> None:
        if self._tag == "v" and text.strip():
            if (self._row, self._column) in self._results:
                self._results[self._row, self._column] = text
            if self._type == "e":
                self._marks.errors[self._row, self._column] = text


class _Ods:
    """Its cells hold their text as shown, and may be repeated down and across."""

    def __init__(self, name: str, xml: bytes) -> None:
        self.sheets: dict[str, Marks] = {}
        self._name, self._marks, self._shown = name, Marks(), list[Position]()
        self._row = self._column = self._rows = 0
        check_cells(name, xml.count(b"office:value-type="))
        _parse(xml, self._open, self._text)

    def _open(self, tag: str, prefixed: _Attributes) -> None:
        attributes = {key.rpartition(":")[2]: value for key, value in prefixed.items()}
        if tag == "table":
            self._marks = self.sheets.setdefault(attributes["name"], Marks())
            self._row = self._rows = 0
        elif tag == "table-row":
            self._row, self._column = self._row + self._rows, 0
            self._rows = int(attributes.get("number-rows-repeated", 1))
            self._marks.hidden_rows += attributes.get("visibility") in ("collapse", "filter")
        elif tag in ("table-cell", "covered-table-cell"):
            first, self._shown = self._column, []
            self._column += int(attributes.get("number-columns-repeated", 1))
            if not attributes.keys() & {"value-type", "value", "formula"}:
                return
            self._marks.reach(self._name, self._row + self._rows - 1, self._column - 1)
            # Calamine loads all sheets at once.
            check_cells(self._name, sum(marks.cells for marks in self.sheets.values()))
            rows, kind = range(self._row, self._row + self._rows), attributes.get("value-type")
            self._shown = [(row, column) for row in rows for column in range(first, self._column)]
            if format := {"percentage": "0%", "currency": "$0"}.get(kind or ""):
                self._marks.formats |= dict.fromkeys(self._shown, format)
            if kind == "error" or (kind is None and "formula" in attributes):
                self._marks.errors |= dict.fromkeys(
                    self._shown, "#ERROR!" if kind else NEVER_CALCULATED
                )
            if (spanned := int(attributes.get("number-rows-spanned", 1))) > 1:
                self._marks.merged.append(((self._row, first), (self._row + spanned - 1, first)))

    def _text(self, text: str) -> None:
        for position in self._shown if text.strip() else ():
            self._marks.formats.setdefault(
                position, "0" * len(text) if text.isdecimal() else text[:255]
            )


def _xls_marks(content: bytes, name: str, sheet: str) -> Marks:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        loaded = book.sheet_by_name(sheet)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(error) from None
    marks = Marks(hidden_rows=sum(row.hidden for row in loaded.rowinfo_map.values()))
    for row in range(loaded.nrows):
        for column, cell in enumerate(loaded.row(row)):
            if cell.value != "":
                marks.reach(name, row, column)
                format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                marks.formats[row, column] = (format and format.format_str) or ""
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks.errors[row, column] = xlrd.error_text_from_code[cell.value]
    return marks


def _column(letters: str) -> int:
    if not (1 <= len(letters) <= 3 and letters.isascii() and letters.isalpha()):
        raise ValueError("bad cell reference")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _parse(
    xml: bytes,
    open_tag: Callable[[str, _Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse_doctype(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = lambda tag, found: open_tag(tag.rpartition(":")[2], found)
    parser.CharacterDataHandler = text
    parser.Parse(xml, True)
