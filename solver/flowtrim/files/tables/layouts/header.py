"""Finding the header: below any titles, over one or two rows, with or without a row of units."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flowtrim.files.options import one_of
from flowtrim.files.tables.cells import ESTIMATE, is_placeholder, parse_number
from flowtrim.files.tables.columns import counts_up
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.headings import OF_JOB, OF_OPERATION, Role, parse_heading
from flowtrim.files.vocabulary import SECONDS, says_only, words_in
from flowtrim.model.errors import Fault, InvalidInput, show

_ROWS_SEARCHED = 50
"""Room for titles above the header, without searching a whole table."""
_MOST_NUMBERS_IN_A_TITLE = 2
"""A title may hold a week and a year. A row with more numbers is data."""
_MOST_TITLE_ROWS = 10
"""Further down, a row such as "Week, 12" before a gap is more likely a job."""
_SMALLEST_CODE = 100
"""Of orders or work centres, as headings beside an empty corner."""
_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_OF_UNITS = f"{' '.join(SECONDS)} currency percent per in uom piece other_unit"

_Row = Sequence[str]


class Header(NamedTuple):
    """Rows are indices into the grid."""

    texts: Sequence[str]
    """One for each column; all empty if the table has no header."""
    row: int | None
    """The row of column names."""
    top: int
    """The first row of the table: those above it are titles."""
    data: int


def row_roles(grid: Grid, given: Mapping[Any, str]) -> dict[int, str]:
    """Those of `--row`, by place in the grid. Its keys are numbers, ranges or first cells."""
    roles: dict[int, str] = {}
    for key, role in given.items():
        if span := _RANGE.fullmatch(str(key)):
            wanted = range(int(span[1]), int(span[2] or span[1]) + 1)
            found = [at for at, number in enumerate(grid.row_numbers) if number in wanted]
        if not span or grid.transposed:
            found = [at for at, row in enumerate(grid.rows) if key == row[0]]
        # A heading of this grid may name a job, once the grid is turned.
        if not (found or grid.transposed or any(key in row for row in grid.rows[:_ROWS_SEARCHED])):
            rule = f"must give the number or the first cell of a row of {grid.name}"
            raise InvalidInput(Fault("--row", rule, show(key)))
        roles |= dict.fromkeys(found, one_of("--row", role, ("job", "ignore", "header")))
    return roles


def find_header(grid: Grid, given: Mapping[int, str]) -> Header:
    """`given` holds the roles that an option gives to rows."""
    if not (rows := grid.rows):
        raise grid.refusal("is empty: it must hold at least one job")
    first_job = min((row for row in given if given[row] == "job"), default=_ROWS_SEARCHED)
    searched = [row for row in range(min(len(rows), first_job)) if row not in given]
    names = max((row for row in given if given[row] == "header"), default=None)
    if (names := _names_row(grid, searched) if names is None else names) is None:
        first = next((row for row in searched if _numbers(rows[row])), first_job if given else 0)
        first = min(first, len(rows))
        return Header([""] * len(rows[0]), None, first, first)
    texts, top, data = list(rows[names]), names, names + 1
    is_joined = names and not grid.follows_gap(names) and given.get(names - 1) != "ignore"
    if is_joined and not _numbers(rows[names - 1]):
        grouped = _under_groups(rows[names - 1], texts)
        texts, top = grouped, names - (grouped != texts)
    if data < len(rows) and _is_units(rows[data]):
        texts = [_with_unit(text, unit) for text, unit in zip(texts, rows[data], strict=True)]
        data += 1
    return Header(texts, names, top, data)


def _filled(row: _Row) -> int:
    return sum(map(bool, row))


def _numbers(row: _Row) -> int:
    return sum(parse_number(cell) is not None or is_placeholder(cell) for cell in row)


def _names_row(grid: Grid, searched: Sequence[int]) -> int | None:
    """The fullest row of words above the data, or the last of several such rows in a run."""
    rows, best = grid.rows, None
    for place in searched:
        row, above = rows[place], rows[best] if best is not None else ()
        if _is_words(row):
            under_titles = all(_is_title(grid, each, place) for each in searched if each < place)
            is_fuller = under_titles and _filled(row) > _filled(above)
            if is_fuller or (best is not None and _replaces(grid, best, place)):
                best = place
        elif _is_numbered(row, rows[place + 1 : place + 2]) and _spreads_under(row, above):
            return place
        elif _numbers(row) > _MOST_NUMBERS_IN_A_TITLE:
            break
    if best is None:
        return None
    below = next((row for row in rows[best + 1 : _ROWS_SEARCHED] if _numbers(row)), None)
    if below is not None and _filled(rows[best]) == 1 < _filled(below):
        # One word over several columns is a title, unless it stands over the only numbers.
        alone = next(place for place, cell in enumerate(rows[best]) if cell)
        return best if _numbers(below) == 1 and parse_number(below[alone]) else None
    return best


def _spreads_under(row: _Row, above: _Row) -> bool:
    """Whether the row above is just a title, or a word such as "Machine" over several columns."""
    if not above or _filled(row) > _filled(above) + 1:
        return True
    return row[0] in ("", above[0]) and _filled(row[1:]) > _filled(above[1:])


def _is_words(row: _Row) -> bool:
    return not any(map(parse_number, row)) and 2 * _numbers(row) < _filled(row)


def _is_title(grid: Grid, above: int, header: int) -> bool:
    """Whether a row can be passed over, as "Week, 12" can."""
    row = grid.rows[above]
    set_apart = _filled(row) == 2 and _numbers(row) == 1 and grid.follows_gap(header)
    has_data = any(_numbers(below) for below in grid.rows[header + 1 : header + 4])
    is_short = _filled(row) < _filled(grid.rows[header]) or (
        set_apart and header < _MOST_TITLE_ROWS
    )
    return _is_words(row) or (has_data and is_short)


def _replaces(grid: Grid, upper: int, lower: int) -> bool:
    """Whether the lower of two rows of words holds the column names."""
    above, row = grid.rows[upper], grid.rows[lower]
    if any(_numbers(between) for between in grid.rows[upper + 1 : lower]) or _is_units(row):
        return False
    if any(map(ESTIMATE.fullmatch, row)) and 2 * _filled(above) > _filled(row):
        return False  # a job whose times are ranges
    for over, cell in zip(above, row, strict=True):
        if parse_heading(over).role is Role.JOB and cell and parse_heading(cell).role != Role.JOB:
            return False  # a job whose times are not numbers
    return _filled(row) > 1 and 2 * _filled(row) >= _filled(above)


def _is_numbered(row: _Row, following: Sequence[_Row]) -> bool:
    """Whether the row is a header such as "Job, 1, 2, 3" or "Part, 110, 120", and not a job."""
    values = [number.value for cell in row if (number := parse_number(cell))]
    if parse_number(row[0]):
        return values[0] == 0 and len(values) == len(row) and counts_up(values)
    if not row[0] and values[1:] and all(below[0] and not _is_words(below) for below in following):
        are_codes = all(value.is_integer() and value >= _SMALLEST_CODE for value in values)
        return are_codes or counts_up(values)
    heading = parse_heading(row[0])
    if row[0][1:] and words_in(row[0]) and says_only(row[0], "job machine article counter per"):
        return _filled(row) > 2 and bool(values) and not any(map(_is_words, following))
    fits = (
        not words_in(row[0])
        or heading.role is Role.JOB
        or (len(values) > 3 and not heading.explicit)
    )
    return fits and counts_up(values)


def _is_units(row: _Row) -> bool:
    if words_in(row[0]) and says_only(row[0], "uom"):
        return not any(map(parse_number, row))
    return any(row[1:]) and all(says_only(cell, _OF_UNITS) for cell in row)


def _with_unit(text: str, unit: str) -> str:
    is_measured = parse_heading(text).role in OF_OPERATION + OF_JOB
    return f"{text} ({unit.strip('()[]')})" if is_measured and words_in(unit) else text


def _under_groups(groups: _Row, names: _Row) -> list[str]:
    """The names joined to the groups above them, each of which reaches to the next group.

    Only a name that needs its group takes it: "duration" under "Printing", or the reverse.
    """
    if _filled(groups) == 1 and groups[0]:
        return list(names)
    is_long = any(parse_heading(name).role is Role.MACHINE for name in names[1:])
    texts, group = [], ""
    for above, name in zip(groups, names, strict=True):
        group = above or group
        upper, lower = parse_heading(group), parse_heading(name)
        is_crossed = {"cost", "time"} <= upper.kinds ^ lower.kinds and not upper.machine
        fits = {upper.role, lower.role} <= set(OF_OPERATION) and not is_crossed
        is_detail = says_only(lower.machine, "of_time")
        is_of_job = upper.role in OF_JOB and says_only(name, "date time cost per in hours days")
        is_a_quantity = upper.explicit and not upper.machine
        if not name or name == above:
            texts.append(above)
        elif is_of_job or (fits and upper.machine and is_detail and not is_long):
            texts.append(f"{group} {name}")
        elif fits and is_a_quantity and (is_detail or lower.role is Role.DURATION):
            texts.append(f"{name} {group}")
        else:
            texts.append(name)
    return texts
