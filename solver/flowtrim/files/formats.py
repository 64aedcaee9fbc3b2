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
from flowtrim.files.overrides import with_machines, with_work_centers
from flowtrim.files.source import Source, load, title
from flowtrim.files.tables.changeovers import Block, blocks_of, holds_changeovers, with_changeovers
from flowtrim.files.tables.columns import Reading
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.layouts.table import orders_and_routings, read_joined, read_table
from flowtrim.files.vocabulary import kinds_in
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.instance import Instance
from flowtrim.model.text import brief, counted, listed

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
    content: list[Grid] | Instance
    if isinstance(source, Frame):
        from flowtrim.files.grids.workbook import frame_grid

        content = [frame_grid(source)]
        stem = ""
    else:
        name, opened = open_source(source, options.format, options.encoding, reading.notes)
        stem = title(source)
        if isinstance(opened, str):
            content = _from_text(name, opened, options, reading)
        else:
            book, (content, sheets) = opened, opened.tables(options.sheet)
    if isinstance(content, list):
        content = _with_routings(content, book, options, reading)
    blocks = _changeovers(book, sheets, options, reading)
    reading.has_changeovers = bool(blocks)
    if isinstance(content, list):
        families = {folded(name) for block in blocks for name in block.families()} - {""}
        if book:
            _account_for_sheets(
                book, [*content, *sheets, *(b.grid for b in blocks)], options, reading
            )
        if content[1:]:
            content = read_joined(content[0], content[1], options, reading, families)
        else:
            content = read_table(content[0], options, reading, families)
    if options.asks_for_routes:
        content = with_work_centers(content, options)
    if blocks:
        content = with_changeovers(content, blocks, options, reading)
    return content if content.name or reading.layout == JSON else replace(content, name=stem)


def _with_routings(
    tables: list[Grid], book: "Workbook | None", options: ReadOptions, reading: Reading
) -> list[Grid]:
    """The table of jobs; or that of orders and that of their routings."""
    given = options.routings
    routings = []
    if book and isinstance(given, str) and find_name(given, book.names) is not None:
        routings = [book.sheet("--routings", given)]
        tables = [grid for grid in tables if grid.title != routings[0].title] or tables
        reading.sheets["routings"] = routings[0].title
    elif given is not None:
        name, opened = open_source(given, None, options.encoding, reading.notes)
        routings = (
            [delimited_grid(name, opened)] if isinstance(opened, str) else opened.tables(None)[0]
        )
        if routings[1:]:
            raise InvalidInput(Fault(name, "must have one table, to be the file of --routings"))
    elif tables[1:] and (pair := orders_and_routings(tables, options)):
        tables = [pair[0]]
        routings = [pair[1]]
        reading.sheets["routings"] = pair[1].title
    if book and tables[1:]:
        advice = f"choose one with --sheet ({listed([grid.title for grid in tables])})"
        advice += ", and any other that has the orders' routings with --routings"
        raise InvalidInput(Fault(book.name, f"has {counted(len(tables), 'table')}: {advice}"))
    if book and book.names[1:]:
        reading.sheets["sheet"] = tables[0].title
        reading.notes.append(f"read the sheet {brief(tables[0].title)}")
    return tables + routings


def _account_for_sheets(
    book: "Workbook", used: list[Grid], options: ReadOptions, reading: Reading
) -> None:
    """A sheet that is called after changeovers must not go unread in silence."""
    for sheet in book.visible if options.changeovers is None else ():
        if "setup" in kinds_in(sheet) and all(grid.title != sheet for grid in used):
            advice = f'give --changeovers "{brief(sheet)}" or --changeovers none'
            rule = f"is not read, but may hold changeovers: {advice}"
            reading.file_warnings.append(Fault(f"{book.name}, sheet {brief(sheet)}", rule))


def open_source(
    source: Source, format: str | None, encoding: str | None, notes: list[str]
) -> tuple[str, "str | Workbook"]:
    """What to call the source, and its text or its workbook."""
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
        return name, Workbook(name, content, notes)
    for opening, kind in _OTHER_FILES.items():
        if isinstance(content, bytes) and content.startswith(opening):
            raise InvalidInput(Fault(name, f"is {kind}: save the table as XLSX or CSV"))
    text = decode(name, content, encoding, notes)
    if not text or text.isspace():
        raise InvalidInput(Fault(name, "is empty: it must hold at least one job"))
    if _MARKUP.match(text):
        raise InvalidInput(
            Fault(name, "is an HTML or XML page: open it, and save it as XLSX or CSV")
        )
    fenced = _FENCED.match(text)
    return name, fenced[1] if fenced and not text[fenced.end() :].strip() else text


def _from_text(
    name: str, text: str, options: ReadOptions, reading: Reading
) -> list[Grid] | Instance:
    format = options.format
    if format is None and (name.lower().endswith(".json") or looks_like_json(text)):
        format = "json"
    check_bytes(name, len(text), is_json=format == "json")
    if format in ("csv", "tsv") or (format is None and not looks_like_benchmark(name, text)):
        return [delimited_grid(name, text)]
    reading.layout = JSON if format == "json" else "benchmark text"
    if options.columns or options.rows or options.routings:
        rule = (
            f"is {reading.layout}, and --column, --row and --routings are for tables: see --format"
        )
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
    name, opened = open_source(source, None, options.encoding, reading.notes)
    if isinstance(opened, str):
        return [delimited_grid(name, opened)]
    sheets = opened.visible_sheets()
    return list(filter(holds_changeovers, sheets)) if sheets[1:] else sheets
