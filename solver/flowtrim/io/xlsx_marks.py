"""What calamine does not tell of an XLSX sheet, read from its XML.

It gives an error or a formula without a result as a blank, 20% as 0.2 and 007 as 7. It also
allocates the whole rectangle that the cells span, so that must be measured first.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from xml.parsers import expat
from zipfile import ZipFile

from flowtrim.io.limits import check_cells

Position = tuple[int, int]
_Attributes = dict[str, str]

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_DIGITS = "0123456789"


@dataclass
class Marks:
    """By row and column, each counted from zero."""

    errors: dict[Position, str] = field(default_factory=dict)
    formats: dict[Position, str] = field(default_factory=dict)
    """`%`, or the zeros to which a number is padded."""
    hidden_rows: int = 0
    cells: int = 0
    """In the rectangle from A1 to the last value."""


def sheet_marks(name: str, archive: ZipFile, sheet: str) -> Marks:
    scan = _SheetScan(name, _formats(archive))
    _parse(archive, _sheet_path(archive, sheet), scan.open, scan.text)
    scan.close_cell()
    return scan.marks


def check_shared_strings(name: str, archive: ZipFile) -> None:
    """Calamine reserves room for as many texts as the file claims, and aborts if there is none."""
    texts = count(1)

    def open_tag(tag: str, attributes: _Attributes) -> None:
        if tag == "sst":
            check_cells(name, int(attributes.get("uniqueCount", 0)))
        elif tag == "si":
            check_cells(name, next(texts))

    for path in archive.namelist():
        if path.lower().endswith("sharedstrings.xml"):
            _parse(archive, path, open_tag)


class _SheetScan:
    def __init__(self, name: str, formats: dict[str, str]) -> None:
        self.marks = Marks()
        self._name, self._formats = name, formats
        self._row = self._column = -1
        self._height = self._width = self._seen = 0
        self._tag = self._type = ""
        self._awaits_result = False

    def open(self, tag: str, attributes: _Attributes) -> None:
        self._tag = tag
        if tag == "row":
            self.close_cell()
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self.marks.hidden_rows += attributes.get("hidden") in ("1", "true")
        elif tag == "c":
            self.close_cell()
            self._open_cell(attributes)
        elif tag == "f" and self._type != "str":
            self._awaits_result = True
        if tag in ("v", "is", "f") and (self._row >= self._height or self._column >= self._width):
            self._height = max(self._height, self._row + 1)
            self._width = max(self._width, self._column + 1)
            self.marks.cells = self._height * self._width
            check_cells(self._name, self.marks.cells)

    def text(self, text: str) -> None:
        if self._tag == "v" and text.strip():
            self._awaits_result = False
            if self._type == "e":
                self.marks.errors[self._row, self._column] = text

    def close_cell(self) -> None:
        if self._awaits_result:
            self.marks.errors[self._row, self._column] = "a formula never calculated"
        self._awaits_result, self._type = False, "str"

    def _open_cell(self, attributes: _Attributes) -> None:
        self._seen += 1
        check_cells(self._name, self._seen)
        self._column += 1
        if reference := attributes.get("r"):
            letters = reference.rstrip(_DIGITS)
            self._row, self._column = int(reference[len(letters) :]) - 1, _column(letters)
        self._type = attributes.get("t", "n")
        if shown_as := self._formats.get(attributes.get("s", "0")):
            self.marks.formats[self._row, self._column] = shown_as


def _column(letters: str) -> int:
    if not (1 <= len(letters) <= 3 and letters.isascii() and letters.isalpha()):
        raise ValueError("bad cell reference")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _formats(archive: ZipFile) -> dict[str, str]:
    """The cell styles, by number, that show a percentage or pad with zeros."""
    codes = dict(_BUILT_IN_FORMATS)
    styles: list[str] = []
    section = ""

    def open_tag(tag: str, attributes: _Attributes) -> None:
        nonlocal section
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[attributes["numFmtId"]] = _LITERAL.sub("", attributes["formatCode"][:255])
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(codes.get(attributes.get("numFmtId", ""), ""))

    if "xl/styles.xml" in archive.namelist():
        _parse(archive, "xl/styles.xml", open_tag)
    return {
        str(number): "%" if "%" in code else code
        for number, code in enumerate(styles)
        if "%" in code or re.fullmatch("00+", code)
    }


def _sheet_path(archive: ZipFile, sheet: str) -> str:
    links: dict[str, str] = {}
    targets: dict[str, str] = {}

    def open_tag(tag: str, attributes: _Attributes) -> None:
        if tag == "sheet":
            link = [value for key, value in attributes.items() if key.endswith(":id")]
            links.setdefault(attributes["name"], link[0])
        elif tag == "Relationship":
            targets[attributes["Id"]] = attributes["Target"]

    _parse(archive, "xl/workbook.xml", open_tag)
    _parse(archive, "xl/_rels/workbook.xml.rels", open_tag)
    target = targets[links[sheet]].lstrip("/")
    return target if target.startswith("xl/") else f"xl/{target}"


def _parse(
    archive: ZipFile,
    path: str,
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
    with archive.open(path) as part:
        while chunk := part.read(2**20):
            parser.Parse(chunk)
    parser.Parse(b"", True)
