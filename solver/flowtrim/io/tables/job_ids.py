"""Which column names the jobs."""

from collections.abc import Sequence

from flowtrim.io.tables import vocabulary as words
from flowtrim.io.tables.columns import Column, find_column
from flowtrim.io.tables.headings import QUANTITIES, Role
from flowtrim.io.tables.units import time_unit_named

_SUREST, _ARTICLE, _NAME, _TEXT, _COUNTER = range(5)
_FEWEST_TO_COUNT = 3
"""Rows and columns. In a smaller table, a machine may well take 1, 2 and 3."""


def job_column(
    columns: Sequence[Column], wanted: str | None, taken: Sequence[Column], repeats: int = 1
) -> Column | None:
    """The column of ids, in which each stands `repeats` times. None if jobs have no names."""
    if wanted is not None:
        return None if wanted.lower() == "none" else find_column("--job-column", wanted, columns)
    ranks = {c: rank for c in columns if c not in taken and (rank := _rank(c)) is not None}
    ranked = sorted(ranks, key=ranks.__getitem__)
    if not ranked:
        return None
    # A repeat under "Job" is a mistake to report; under "Order" it may be an order of several jobs.
    best = ranks[ranked[0]]
    rivals = [c for c in ranked if ranks[c] == best or (best != _SUREST and ranks[c] != _COUNTER)]
    fitting = (c for c in rivals if len(set(c.cells) - {""}) * repeats == len(c.cells))
    return next(fitting, ranked[0])


def _rank(column: Column) -> int | None:
    heading = column.heading
    if not any(column.cells):
        return None
    if heading.role is Role.JOB:
        kinds = (words.JOB, words.ARTICLE, words.NAME)
        return next((rank for rank, kind in enumerate(kinds) if kind & {*heading.key}), _COUNTER)
    if heading.role not in QUANTITIES or heading.explicit:
        return None
    if not column.is_numeric:
        return None if all(map(time_unit_named, column.cells)) else _TEXT
    if column.is_zero_padded:
        return _TEXT
    if column.index == 0 and len(column.grid.column_numbers) > 1:
        headed_table = column.rows[0] > 0 and all(column.grid.rows[column.rows[0] - 1][1:])
        if not heading.text and headed_table:
            return _COUNTER
        # A heading of one letter, such as A, is likely a machine's.
        large = min(len(column.rows), len(column.grid.column_numbers)) >= _FEWEST_TO_COUNT
        if column.is_counter and large and len(heading.text) != 1:
            return _COUNTER
    return None
