"""Which columns of a wide table are machines: the main chance of misreading a file.

A column of numbers is a machine unless its heading or its values say otherwise. Where they say so
plainly it is ignored, and the user is told. Where they only raise a doubt, the table is refused.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from flowtrim.io.tables.cells import MONEY, PERCENT
from flowtrim.io.tables.columns import Column
from flowtrim.io.tables.headings import LIMITS, Role
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.text import brief, listed

_FEWEST_FOR_A_PATTERN = 3
_FEWEST_FOR_A_TREND = 6
"""Rows. In fewer, durations may add up, count up or rise by chance."""
_OUT_OF_SCALE = 30
"""A column this many times the others' medians is more likely ids or dates than durations."""
_SUM_ROUNDING = 1e-3
"""The relative tolerance for a row's total, whose parts may be shown rounded."""


def machine_columns(columns: Sequence[Column], ids: Column | None) -> list[Column]:
    _check_not_long(columns)
    found = [column for column in columns if column is not ids and _may_be_machine(column, ids)]
    found = [column for column in found if not _is_row_sum(column, found)]
    if not found:
        rule = "has no column of durations: it needs one of numbers for each machine"
        raise InvalidInput(Fault(columns[0].grid.name, f"{rule}, or --machines to name them"))
    limited = {column.heading.key for column in columns if column.role in LIMITS}
    doubts = {
        column: doubt
        for column in found
        if (doubt := _doubt(column, found, column.heading.key in limited - {()}, ids))
    }
    if doubts:
        sure = [column for column in found if column not in doubts] or found
        advice = f"say which columns are machines, as in --machines {_as_option(sure)}"
        raise InvalidInput(Fault(c.place(), f"{doubt}: {advice}") for c, doubt in doubts.items())
    return found


def check_numbering(file: str, names: Sequence[str], keys: Sequence[tuple[str, ...]]) -> None:
    """Refuse machines that come as M1, M10, M2: their numbers and their places disagree."""
    if all(len(key) == 1 and key[0].isdecimal() for key in keys):
        numbers = [int(key[0]) for key in keys]
        if numbers != sorted(numbers):
            rule = (
                f"has its machines out of their numbers' order ({listed(names)}): "
                "give the order in which jobs pass them with --machines"
            )
            raise InvalidInput(Fault(file, rule))


def _check_not_long(columns: Sequence[Column]) -> None:
    """Refuse a table whose first two columns pair each job with each machine, under other names."""
    if len(columns) < 3 or any(column.heading.explicit for column in columns[:2]):
        return
    first, second = (column.cells for column in columns[:2])
    counts = len(set(first)), len(set(second))
    pairs = len(set(zip(first, second, strict=True)))
    if min(counts) > 1 and counts[0] * counts[1] == pairs == len(first):
        rule = (
            "seems to have an operation in each row: if so, head its columns job, machine and "
            "duration; if each row is a job, name the machines with --machines"
        )
        raise InvalidInput(Fault(columns[0].grid.name, rule))


def _may_be_machine(column: Column, ids: Column | None) -> bool:
    if column.role is not Role.DURATION:
        return False
    if column.heading.explicit:
        return True
    if column.is_zero_padded or (column.is_counter and ids and column.index < ids.index):
        return False
    units = {number.unit for number in column.numbers if number is not None}
    return not units <= {MONEY, PERCENT} or (column.is_numeric and not units)


def _is_row_sum(column: Column, found: Sequence[Column]) -> bool:
    """Whether the first or last column adds up the others, under whatever heading."""
    if column not in (found[0], found[-1]) or len(found) < 3:
        return False
    if (column.heading.explicit and column.heading.machine) or not any(column.values):
        return False
    if len(column.rows) < _FEWEST_FOR_A_PATTERN or any(None in each.numbers for each in found):
        return False
    others = [each.values for each in found if each is not column]
    return sum(map(any, others)) > 1 and all(
        math.isclose(total, sum(parts), rel_tol=_SUM_ROUNDING)
        for total, *parts in zip(column.values, *others, strict=True)
    )


def _doubt(column: Column, found: Sequence[Column], limited: bool, ids: Column | None) -> str:
    """Why the column may not be a machine; empty if there is no reason to think so."""
    others = [other for other in found if other is not column]
    if limited or not others:
        return ""
    heading = column.heading
    if doubt := _doubt_in_heading(column, others):
        return doubt
    if heading.explicit:
        return ""
    if not column.is_numeric:
        return "holds both text and numbers"
    return _doubt_in_values(column, others, is_first=ids is None and column is found[0])


def _doubt_in_heading(column: Column, others: Sequence[Column]) -> str:
    heading = column.heading
    if not heading.text:
        return "has numbers but no heading" if any(o.heading.text for o in others) else ""
    if heading.doubtful or (not heading.machine and any(o.heading.machine for o in others)):
        return "may not be a machine, to judge by its heading"
    said = set(heading.key)
    for other in others:
        known = set(other.heading.key)
        longer = known < said and not all(len(word) == 1 for word in said - known)
        twin = heading.key == other.heading.key and heading.machine != other.heading.machine
        if known and (longer or twin):
            return f"may be a machine, or something else about {brief(other.label)}"
    if not heading.explicit and len(others) > 1 and not heading.text.lower().endswith("ing"):
        stated = sum(other.heading.explicit for other in others)
        lone_letter = len(heading.text) == 1 and all(len(o.heading.text) > 1 for o in others)
        if (stated > 1 and 2 * stated >= len(others)) or (lone_letter and heading.text.isascii()):
            return "is not headed as the machines are"
    return ""


def _doubt_in_values(column: Column, others: Sequence[Column], is_first: bool) -> str:
    values = column.values
    if is_first and column.is_counter:
        return "counts up as job numbers do"
    if len(values) < _FEWEST_FOR_A_PATTERN or any(n.unit for n in column.numbers if n):
        return ""
    whole = all(value.is_integer() for value in values)
    steps = {later - earlier for earlier, later in pairwise(values)}
    if whole and len(values) > _FEWEST_FOR_A_PATTERN and len(steps) == 1 and min(steps) > 0:
        return "counts up as job numbers do"
    if whole and len(values) >= _FEWEST_FOR_A_TREND:
        if is_first and min(steps) > 0:
            return "rises from row to row as job numbers do"
        if sorted(values) == list(range(1, len(values) + 1)):
            return "holds each of 1, 2, 3... once, as ranks do"
    typical = max(median(other.values or [0]) for other in others)
    if whole and typical and min(values) > _OUT_OF_SCALE * typical:
        return "is far larger than the other columns, as order numbers and dates are"
    return ""


def _as_option(columns: Sequence[Column]) -> str:
    names = (c.heading.text or str(c.grid.column_numbers[c.index]) for c in columns[:20])
    text = ",".join(map(brief, names))
    return text if text.replace(",", "").isalnum() else f'"{text}"'
