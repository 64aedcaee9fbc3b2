"""From a grid to an instance, by whichever layout the grid has."""

from collections.abc import Sequence

from flowtrim.io.choices import Choices
from flowtrim.io.limits import MAX_COLUMNS
from flowtrim.io.tables.body import data_rows
from flowtrim.io.tables.cells import parse_number
from flowtrim.io.tables.columns import Column
from flowtrim.io.tables.grid import Grid
from flowtrim.io.tables.header import Header, find_header
from flowtrim.io.tables.headings import Heading, Role, parse_heading
from flowtrim.io.tables.long import long_layout, read_long
from flowtrim.io.tables.orientation import jobs_in_columns
from flowtrim.io.tables.report import Report
from flowtrim.io.tables.wide import read_wide
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.instance import Instance
from flowtrim.model.text import brief, listed


def read_table(grid: Grid, choices: Choices, report: Report) -> Instance:
    header, rows = _parts(grid, report)
    if choices.orientation != "columns" and len(header.texts) <= MAX_COLUMNS:
        columns = _columns(grid, header, rows)
        if layout := long_layout(columns):
            return read_long(columns, layout, choices, report)
        if not jobs_in_columns(grid, header, rows, choices):
            if header.row is None:
                report.notes.append("there is no header: each row is taken as a job")
            elif any(map(parse_number, grid.rows[header.row])):
                report.notes.append(f"{grid.row_name(header.row)} is taken as the header")
            return read_wide(columns, choices, report)
    elif not jobs_in_columns(grid, header, rows, choices):
        raise _too_wide(grid)
    grid = grid.turned(rows if header.row is None else [header.row, *rows])
    report.notes.append("each job has a column")
    if len(grid.column_numbers) > MAX_COLUMNS:
        raise _too_wide(grid)
    columns = _columns(grid, *_parts(grid, report))
    if header.row is not None:
        # The corner may say "Machine", of the labels below it; the header named the jobs.
        columns[0].heading = Heading(columns[0].heading.text, Role.JOB, key=("job",))
    return read_wide(columns, choices, report)


def _too_wide(grid: Grid) -> InvalidInput:
    rule = f"must have at most {MAX_COLUMNS:,} columns for each job; see --orientation"
    return InvalidInput(Fault(grid.name, rule))


def _parts(grid: Grid, report: Report) -> tuple[Header, list[int]]:
    header = find_header(grid)
    skipped = [
        f"{grid.row_name(row)} ({brief(next(filter(None, grid.rows[row])))})"
        for row in range(header.top)
    ]
    rows = data_rows(grid, header, skipped)
    if not rows:
        raise InvalidInput(Fault(grid.name, "must hold at least one job, in a row of numbers"))
    if skipped:
        report.notes.append(f"skipped: {listed(skipped)}")
    return header, rows


def _columns(grid: Grid, header: Header, rows: Sequence[int]) -> list[Column]:
    every = (Column(grid, at, rows, parse_heading(text)) for at, text in enumerate(header.texts))
    columns = [column for column in every if column.heading.text or any(column.cells)]
    last = columns[-1]
    # A decimal comma between commas, or a space in a name between spaces, shifts a row's cells.
    if grid.separator in (",", " ") and not last.heading.text and last.values and "" in last.cells:
        longer = header.row is not None or 2 * len(last.values) < len(rows)
        if longer:
            row = next(row for row, number in enumerate(last.numbers) if number)
            rule = (
                "lies beyond the other rows' last column: put quotation marks around any "
                f"number or name with {grid.separator!r} in it"
            )
            raise InvalidInput(Fault(last.place(row), rule, show(last.cells[row])))
    return columns
