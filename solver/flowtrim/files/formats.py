"""Tells a source's format from its content, and hands it to the reader for that."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from flowtrim.files.benchmark_text import looks_like_benchmark, read_benchmark
from flowtrim.files.grids.decoding import decode
from flowtrim.files.grids.delimited import delimited_grid
from flowtrim.files.json_text import looks_like_json, parse_json
from flowtrim.files.limits import check_bytes
from flowtrim.files.options import ReadOptions, find_name, folded
from flowtrim.files.overrides import with_machines
from flowtrim.files.source import Source, load, title
from flowtrim.files.tables.changeovers import Block, blocks_of, holds_changeovers, with_changeovers
from flowtrim.files.tables.columns import Reading
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.layouts.table import read_table
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.instance import Instance
from flowtrim.model.text import brief

if TYPE_CHECKING:
    from flowtrim.files.grids.workbook import Workbook

JSON = "JSON"

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FILES = {
    b"%PDF": "a PDF file",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_MARKUP = re.compile(
    r"\s*<(?:!doctype|!--|\?xml|html|head|meta|style|body|div|table)", re.IGNORECASE
)
_FENCED = re.compile(r"\s*```[^\n]*(\n.*)```", re.DOTALL)


@runtime_checkable
class Frame(Protocol):
    """A pandas or polars DataFrame."""

    @property
    def columns(self) -> Any: ...

    @property
    def shape(self) -> Any: ...


def read_source(source: Source | Frame, options: ReadOptions, reading: Reading) -> Instance:
    """The instance that the source holds, on the chosen machines and with any changeovers."""
    book, sheets, reading.unit = None, list[Grid](), options.time_unit or ""
    content: Grid | Instance
    if isinstance(source, Frame):
        from flowtrim.files.grids.workbook import frame_grid

        content, stem = frame_grid(source), ""
    else:
        (name, opened), stem = _open(source, options.format, options, reading), title(source)
        if isinstance(opened, str):
            content = _from_text(name, opened, options, reading)
        else:
            book, (content, sheets) = opened, opened.tables(options.sheet)
    blocks = _changeovers(book, sheets, options, reading)
    reading.has_changeovers = bool(blocks)
    if isinstance(content, Grid):
        families = {folded(name) for block in blocks for name in block.families()}
        content = read_table(content, options, reading, families - {""})
    if blocks:
        content = with_changeovers(content, blocks, options, reading)
    return content if content.name or reading.layout == JSON else replace(content, name=stem)


def _open(
    source: Source, format: str | None, options: ReadOptions, reading: Reading
) -> tuple[str, "str | Workbook"]:
    name, content = load(source)
    check_bytes(name, len(content), is_json=format in (None, "json"))
    if format in ("xlsx", "xls", "ods") or (
        isinstance(content, bytes) and content.startswith(_WORKBOOKS)
    ):
        from flowtrim.files.grids.workbook import Workbook  # Slow to load, and seldom needed.

        if isinstance(content, str):
            raise InvalidInput(
                Fault(name, "must be opened in binary mode to be read as a workbook")
            )
        return name, Workbook(name, content, reading.notes)
    for opening, kind in _OTHER_FILES.items():
        if isinstance(content, bytes) and content.startswith(opening):
            raise InvalidInput(Fault(name, f"is {kind}: save the table as XLSX or CSV"))
    text = decode(name, content, options.encoding, reading.notes)
    if not text or text.isspace():
        raise InvalidInput(Fault(name, "is empty: it must hold at least one job"))
    if _MARKUP.match(text):
        raise InvalidInput(
            Fault(name, "is an HTML or XML page: open it, and save it as XLSX or CSV")
        )
    fenced = _FENCED.match(text)
    return name, fenced[1] if fenced and not text[fenced.end() :].strip() else text


def _from_text(name: str, text: str, options: ReadOptions, reading: Reading) -> Grid | Instance:
    format = options.format
    if format is None and (name.lower().endswith(".json") or looks_like_json(text)):
        format = "json"
    check_bytes(name, len(text), is_json=format == "json")
    if format in ("csv", "tsv") or (format is None and not looks_like_benchmark(name, text)):
        return delimited_grid(name, text)
    reading.layout = JSON if format == "json" else "benchmark text"
    if options.columns or options.rows:
        rule = f"is {reading.layout}, and --column and --row are for tables: see --format"
        raise InvalidInput(Fault(name, rule))
    if format == "json":
        instance = _from_json(name, text)
        reading.unit = instance.calendar.unit if instance.calendar else reading.unit
    else:
        instance = read_benchmark(
            name, text, format, options.index, options.orientation, reading.notes
        )
    if options.machines is None:
        return instance
    chosen = with_machines(instance, options.machines, reading.notes)
    reading.ignored_machines += [m for m in instance.machine_names if m not in chosen.machine_names]
    return chosen


def _from_json(name: str, text: str) -> Instance:
    document = parse_json(name, text)
    try:
        return Instance.from_dict(document)
    except InvalidInput as error:
        faults = [replace(fault, field=f"{name}, {fault.field}") for fault in error.faults]
        raise InvalidInput(faults, error.omitted) from None


def _changeovers(
    book: "Workbook | None", sheets: list[Grid], options: ReadOptions, reading: Reading
) -> list[Block]:
    """Those of the option's files; or of the workbook's `sheets`, whose machines it may give."""
    given = options.changeovers
    sources = given if isinstance(given, Mapping) else {} if given is None else {"": given}
    blocks: list[Block] = []
    for machine, source in sources.items():
        if book and isinstance(source, str) and find_name(source, book.names) is not None:
            grids = [book.sheet("--changeovers", source)]
            sheets = [sheet for sheet in sheets if sheet.title != grids[0].title]
        else:
            reading.notes += [f"--changeovers replaces the sheet {brief(s.title)}" for s in sheets]
            sheets = []
            if source == "none":
                continue
            grids = _grids(source, options, reading)
        found = [block for grid in grids for block in blocks_of(grid, machine, title(source))]
        if not found:
            rule = "must hold a matrix, or a list with columns from and to"
            raise InvalidInput(Fault("--changeovers", rule, title(source) or None))
        blocks += [replace(block, is_alone=not found[1:]) for block in found]
    return blocks + [block for grid in sheets for block in blocks_of(grid)]


def _grids(source: Source, options: ReadOptions, reading: Reading) -> list[Grid]:
    name, opened = _open(source, None, options, reading)
    if isinstance(opened, str):
        return [delimited_grid(name, opened)]
    sheets = opened.visible_sheets()
    return list(filter(holds_changeovers, sheets)) if sheets[1:] else sheets
