"""From a grid to an instance: first a reading of its rows and columns, then the numbers."""

from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

from flowtrim.files.limits import MAX_COLUMNS
from flowtrim.files.options import ReadOptions
from flowtrim.files.tables.building.instance import build_instance
from flowtrim.files.tables.cells import parse_number
from flowtrim.files.tables.columns import Column, Reading, Row
from flowtrim.files.tables.doubts import warn_of_left_out
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.headings import Role, parse_heading
from flowtrim.files.tables.layouts.header import Header, find_header, row_roles
from flowtrim.files.tables.layouts.joining import are_orders, join, product_columns
from flowtrim.files.tables.layouts.long import long_layout, machine_column
from flowtrim.files.tables.layouts.orientation import jobs_in_columns, rests_on_shape
from flowtrim.files.tables.layouts.pairs import find_pairs
from flowtrim.files.tables.layouts.routes import settle_routes
from flowtrim.files.tables.layouts.rows import Body
from flowtrim.files.tables.layouts.wide import wide_layout
from flowtrim.files.tables.measuring import state_units
from flowtrim.files.tables.roles import apply_options, check_against_cells, choose_job_fields
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.instance import Instance
from flowtrim.model.text import brief, listed

_TITLES = ("title", "remark")
"""Roles of rows whose text may state a unit."""
_MOST_SHEETS_TRIED = 10
"""Each pair of them is tried as orders and routings."""


def read_table(grid: Grid, options: ReadOptions, reading: Reading, families: Set[str]) -> Instance:
    """`families` are those that changeovers name, by which their column is found."""
    reading.rows += [Row(f"row {at}", text, "remark", "a comment") for at, text in grid.comments]
    header, body = _rows(grid, options)
    titles = _titles(grid, body)
    machine = None
    if len(header.texts) <= MAX_COLUMNS and options.orientation != "columns":
        _set_columns(grid, header, body, options.among(header.texts, grid.column_numbers), reading)
        machine = None if find_pairs(reading) else machine_column(reading)
    if machine and machine.heading.role not in (Role.MACHINE, Role.STEP):
        body = Body(grid, header, options, machine.index)  # Its rows were judged as whole jobs.
    is_long = machine is not None
    reading.layout = "an operation in each row" if is_long else "a job in each row"
    if (
        not is_long
        and not find_pairs(reading)
        and jobs_in_columns(grid, header, body.kept, options, reading)
    ):
        reading.layout = "a job in each column"
        reading.notes.append("each job has a column")
        titles.append(header.texts[0])
        grid = _turned(grid, header, body, reading)
        header, body = _rows(grid, options)
    elif header.row is None:
        reading.notes.append("there is no header: each row is taken as a job")
    elif any(map(parse_number, grid.rows[header.row])):
        reading.notes.append(f"{grid.row_name(header.row)} is taken as the header")
    elif not (
        is_long or options.orientation or options.machines or reading.file_warnings
    ) and rests_on_shape(grid, header, body.kept):
        reading.notes.append(
            "each row is taken as a job; if the rows are machines, give --orientation columns"
        )
    if len(header.texts) > MAX_COLUMNS:
        raise grid.refusal(f"must have at most {MAX_COLUMNS:,} columns per job; see --orientation")
    reading.rows += [row for _, row in sorted(body.others.items())]
    _note_skipped(reading)

    is_stale = grid.transposed or reading.columns[0].rows is not body.kept
    if is_stale or options.columns or options.job_column or options.layout.columns:
        _set_columns(grid, header, body, options, reading)
    _check_no_spill(reading.columns)
    machine = machine_column(reading) if is_long else None
    return _instance(reading, options, machine, titles, families)


def orders_and_routings(grids: Sequence[Grid], options: ReadOptions) -> tuple[Grid, Grid] | None:
    """Among a workbook's tables, the only two that can be joined."""
    tables = {}
    for grid in grids if len(grids) <= _MOST_SHEETS_TRIED else ():
        with suppress(InvalidInput):
            header, body = _rows(grid, replace(options, rows={}))
            _set_columns(grid, header, body, options.among(header.texts, ()), trial := Reading())
            tables[grid] = trial.columns
    found = [
        (orders, routings)
        for orders, routings in permutations(tables, 2)
        if are_orders(tables[orders])
        and any(c.role is Role.DURATION and c.values for c in tables[routings])
        and not are_orders(tables[routings])
        and product_columns(tables[orders], tables[routings])
    ]
    return found[0] if len(found) == 1 else None


def read_joined(
    orders: Grid, routings: Grid, options: ReadOptions, reading: Reading, families: Set[str]
) -> Instance:
    """`--row` is for the orders."""
    tables = []
    titles = []
    for grid, given in ((orders, options), (routings, replace(options, rows={}))):
        header, body = _rows(grid, given)
        reading.rows += [row for _, row in sorted(body.others.items())]
        tables.append(_columns(grid, header, body))
        titles = _titles(grid, body)
        _check_no_spill(tables[-1])
    _note_skipped(reading)
    reading.columns = tables[0] + tables[1]
    apply_options(reading.columns, options)
    for columns in tables:
        check_against_cells(Reading(columns=columns))
    jobs = join(reading, tables[0], tables[1], options)
    own = Reading(columns=tables[1])
    machine = None if find_pairs(own) else machine_column(own)
    if machine is None and len(set(jobs)) < len(jobs):
        raise routings.refusal(
            "has several rows for a product: "
            'name the column of machines with --column "HEADING=machine"'
        )
    reading.layout = (
        f"orders, and routings with {'an operation' if machine else 'a product'} in each row"
    )
    return _instance(reading, options, machine, titles, families, jobs)


def _instance(
    reading: Reading,
    options: ReadOptions,
    machine: Column | None,
    titles: Sequence[str],
    families: Set[str],
    jobs: Sequence[str] = (),
) -> Instance:
    """`machine` is a long table's column of them."""
    if machine:
        layout = long_layout(reading, machine, options, jobs)
    else:
        layout = wide_layout(reading, options, jobs)
    layout = settle_routes(layout, reading, options)
    choose_job_fields(reading, families, options)
    state_units(reading.columns, titles, options.time_unit)
    instance = build_instance(layout, reading, options)
    warn_of_left_out(reading)
    return instance


def _titles(grid: Grid, body: Body) -> list[str]:
    rows = [" ".join(grid.rows[at]) for at, row in body.others.items() if row.role in _TITLES]
    return [grid.title, *(text for _, text in grid.comments), *rows]


def _note_skipped(reading: Reading) -> None:
    if skipped := [row for row in reading.rows if row.role not in ("header", "job")]:
        places = [f"{row.place} ({brief(row.label)})" for row in skipped]
        reading.notes.append(f"skipped: {listed(places)}")


def _turned(grid: Grid, header: Header, body: Body, reading: Reading) -> Grid:
    """A row that was doubted as a job becomes a column, and is judged as one."""
    reading.rows += [row for _, row in sorted(body.others.items()) if row.role != "job"]
    rows = body.kept
    if header.row is None:
        return grid.turned(rows)
    # The corner may say "Machine", of the labels below it; the header named the jobs.
    grid = grid.turned([header.row, *rows])
    return replace(grid, rows=[["Job", *grid.rows[0][1:]], *grid.rows[1:]])


def _rows(grid: Grid, options: ReadOptions) -> tuple[Header, Body]:
    header = find_header(grid, {} if grid.transposed else row_roles(grid, options.rows))
    body = Body(grid, header, options)
    if not body.kept:
        raise grid.refusal("must hold at least one job, in a row of numbers")
    return header, body


def _set_columns(
    grid: Grid, header: Header, body: Body, options: ReadOptions, reading: Reading
) -> None:
    reading.columns = _columns(grid, header, body)
    apply_options(reading.columns, options)
    check_against_cells(reading)


def _columns(grid: Grid, header: Header, body: Body) -> list[Column]:
    every = (
        Column(grid, at, body.kept, parse_heading(text)) for at, text in enumerate(header.texts)
    )
    return [column for column in every if column.heading.text or any(column.cells)]


def _check_no_spill(columns: Sequence[Column]) -> None:
    """A decimal comma between commas, or a space in a name between spaces, shifts a row's cells."""
    grid = columns[0].grid
    for column in columns[1:] if grid.separator in (",", " ") and not grid.transposed else ():
        is_text = "note" in column.heading.kinds or not (column.heading.text and column.is_numeric)
        if not is_text or not column.values or column.given:
            continue
        lengths = [grid.lengths[row] for row in column.rows]
        usual = [length for length, n in zip(lengths, column.numbers, strict=True) if n is None]
        for row, number in enumerate(column.numbers if usual else ()):
            if number and lengths[row] > min(usual):
                rule = (
                    "lies beyond the other rows' last number: put quotation marks around any "
                    f"cell with {grid.separator!r} in it, or give {column.option('ignore')}"
                )
                if not column.heading.text:
                    raise column.refusal(rule, row)
                column.warnings.append(Fault(column.place(row), rule, show(column.cells[row])))
                break
