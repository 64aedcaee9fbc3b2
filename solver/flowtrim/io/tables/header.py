"""Finding the header: below any titles, over one or two rows, with or without a row of units."""

from collections.abc import Sequence
from dataclasses import dataclass

from flowtrim.io.tables import vocabulary as words
from flowtrim.io.tables.cells import is_placeholder, parse_number
from flowtrim.io.tables.columns import counts_up
from flowtrim.io.tables.grid import Grid
from flowtrim.io.tables.headings import QUANTITIES, Role, parse_heading, words_of
from flowtrim.io.tables.units import time_unit_named
from flowtrim.model.errors import Fault, InvalidInput

_ROWS_SEARCHED = 50
"""Room for titles above the header, without searching a whole table."""
_MOST_NUMBERS_IN_A_TITLE = 2
"""A title may hold a week and a year. A row with more numbers is data."""
_MOST_TITLE_ROWS = 10
"""Further down, a row such as "Week, 12" before a gap is more likely a job."""
_OTHER_UNITS = {"money", "percent", "per", "unit", "in", "pcs", "kg", "mm", "text"}

_Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    """Rows are indices into the grid."""

    texts: Sequence[str]
    """One for each column; all empty if the table has no header."""
    row: int | None
    """The row of column names."""
    top: int
    """The first row of the table: those above it are titles."""
    data: int


def find_header(grid: Grid) -> Header:
    rows = grid.rows[:_ROWS_SEARCHED]
    if not rows:
        raise InvalidInput(Fault(grid.name, "is empty: it must hold at least one job"))
    names = _names_row(grid, rows)
    if names is None:
        first = next((place for place, row in enumerate(rows) if _numbers(row)), 0)
        return Header([""] * len(rows[0]), None, first, first)
    texts, top, data = list(rows[names]), names, names + 1
    if names > 0 and not grid.follows_gap(names) and not _numbers(rows[names - 1]):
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


def _names_row(grid: Grid, rows: Sequence[_Row]) -> int | None:
    """The fullest row of words above the data, or the last of several such rows in a run."""
    best: int | None = None
    for place, row in enumerate(rows):
        fuller = best is None or _filled(row) > _filled(rows[best])
        if _is_words(row):
            under_titles = all(_is_title(grid, above, place) for above in range(place))
            if (fuller and under_titles) or (best is not None and _replaces(grid, best, place)):
                best = place
        elif _is_numbered(row) and (best is None or _filled(row) > _filled(rows[best]) + 1):
            return place
        elif _numbers(row) > _MOST_NUMBERS_IN_A_TITLE:
            break
    if best is None:
        return None
    below = next((row for row in rows[best + 1 :] if _numbers(row)), None)
    if below is not None and _filled(rows[best]) == 1 < _filled(below):
        # One word over several columns is a title, unless it stands over the only numbers.
        alone = next(place for place, cell in enumerate(rows[best]) if cell)
        return best if _numbers(below) == 1 and parse_number(below[alone]) else None
    return best


def _is_words(row: _Row) -> bool:
    return not any(map(parse_number, row)) and 2 * _numbers(row) < _filled(row)


def _is_title(grid: Grid, above: int, header: int) -> bool:
    """Whether a row can be passed over, as "Week, 12" can."""
    row = grid.rows[above]
    if _is_words(row):
        return True
    set_apart = _filled(row) == 2 and _numbers(row) == 1 and grid.follows_gap(header)
    has_data = any(_numbers(below) for below in grid.rows[header + 1 : header + 4])
    return has_data and (
        _filled(row) < _filled(grid.rows[header]) or (set_apart and header < _MOST_TITLE_ROWS)
    )


def _replaces(grid: Grid, upper: int, lower: int) -> bool:
    """Whether the lower of two rows of words holds the column names."""
    above, row = grid.rows[upper], grid.rows[lower]
    if any(_numbers(between) for between in grid.rows[upper + 1 : lower]) or _is_units(row):
        return False
    for over, cell in zip(above, row, strict=True):
        if cell and _role(over) is Role.JOB and _role(cell) is not Role.JOB:
            return False  # a job whose times are not numbers
    return _filled(row) > 1 and 2 * _filled(row) >= _filled(above)


def _role(text: str) -> Role:
    return parse_heading(text).role


def _is_numbered(row: _Row) -> bool:
    """Whether the row is a header such as "Job, 1, 2, 3", and not the first job."""
    values = [number.value for cell in row if (number := parse_number(cell))]
    if parse_number(row[0]):
        return values[0] == 0 and len(values) == len(row) and counts_up(values)
    corner = set(words_of(row[0]))
    if corner and corner <= words.JOB | words.MACHINE | {"order", "id", "per"} and len(row[0]) > 1:
        return len(values) > 1
    heading = parse_heading(row[0])
    fits = not corner or heading.role is Role.JOB or (len(values) > 3 and not heading.explicit)
    return fits and counts_up(values)


def _is_units(row: _Row) -> bool:
    if words_of(row[0]) in (["unit"], ["units"], ["einheit"]):
        return not any(map(parse_number, row))
    said = (word for cell in row for word in words_of(cell))
    return any(row[1:]) and all(word in _OTHER_UNITS or time_unit_named(word) for word in said)


def _with_unit(text: str, unit: str) -> str:
    if not unit or _role(text) not in QUANTITIES or not words_of(unit):
        return text
    return f"{text} ({unit.strip('()[]')})"


def _under_groups(groups: _Row, names: _Row) -> list[str]:
    """The names joined to the groups above them, each of which reaches to the next group.

    Only a name that needs its group takes it: "duration" under "Printing", or the reverse.
    """
    if _filled(groups) == 1 and groups[0]:
        return list(names)
    is_long = any(_role(name) is Role.MACHINE for name in names[1:])
    texts, group = [], ""
    for above, name in zip(groups, names, strict=True):
        group = above or group
        upper, lower = parse_heading(group), parse_heading(name)
        if not name or name == above:
            texts.append(above)
        elif not {upper.role, lower.role} <= set(QUANTITIES):
            texts.append(name)
        elif upper.machine and not lower.machine and not is_long:
            texts.append(f"{group} {name}")
        elif upper.explicit and not upper.machine and lower.role is Role.DURATION:
            texts.append(f"{name} {group}")
        elif upper.explicit and not upper.machine and lower.role is Role.COST:
            texts.append(f"{group} {name}")
        else:
            texts.append(name)
    return texts
