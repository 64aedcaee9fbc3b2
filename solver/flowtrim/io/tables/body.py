"""The rows that hold data, without the totals, footnotes and repeated headers among them."""

import math
from collections.abc import Sequence

from flowtrim.io.tables import vocabulary as words
from flowtrim.io.tables.cells import is_placeholder, parse_number
from flowtrim.io.tables.grid import Grid
from flowtrim.io.tables.header import Header
from flowtrim.io.tables.headings import words_of
from flowtrim.model.text import brief

_STATISTICS = words.MEAN | {"min", "max", "minimum", "maximum", "count"}
_FEWEST_TO_ADD_UP = 3
"""Rows above an unlabelled total. Fewer may add up to the next by chance."""
_WORDS_IN_A_REMARK = 5
"""A lone cell with this many words is a sentence, and not a job's name."""
_COLUMNS_ADDED = 200
"""Bounds the work of testing a total in a very wide table."""
_ROUNDING = 1e-6
_MEAN_ROUNDING = 0.05
"""Relative tolerances for a total and for a mean, which is often shown with few digits."""


def data_rows(grid: Grid, header: Header, skipped: list[str]) -> list[int]:
    """The rows to read. Each other row is described in `skipped`."""
    kept: list[int] = []
    section = 0
    after_total = False
    names = None if header.row is None else grid.rows[header.row]
    from_below = reversed(range(len(grid.rows)))
    last = next((row for row in from_below if _has_data(grid.rows[row])), len(grid.rows))
    for row in range(header.data, len(grid.rows)):
        cells = grid.rows[row]
        label = next((cell for cell in cells if cell and not parse_number(cell)), "")
        label_words = set(words_of(label)) if _may_be_summary(label) else set()
        if _says_total(label_words) or (
            label_words & words.TOTAL and _adds_up(grid, row, kept, section)
        ):
            section, after_total = len(kept), True
        elif not (
            (
                label_words
                and label_words <= _STATISTICS
                and (after_total or _is_mean(grid, row, kept, label_words))
            )
            or (row == last and _is_unnamed_total(grid, row, kept, label))
            or (row > last and (after_total or grid.follows_gap(last + 1)))
            or cells == names
            or _is_remark(cells, label)
        ):
            kept.append(row)
            after_total = False
            continue
        skipped.append(f"{grid.row_name(row)} ({brief(label or 'a total')})")
    return kept


def _has_data(cells: Sequence[str]) -> bool:
    is_full = len(cells) > 2 and all(cells)
    return is_full or any(parse_number(cell) or is_placeholder(cell) for cell in cells)


def _may_be_summary(label: str) -> bool:
    """A quick test, which spares nearly every job's name from being split into words."""
    outer = label.lower().rstrip(":.").replace("_", " ").split()
    ends = {word if word.isascii() else words.plain(word) for word in outer[:1] + outer[-1:]}
    return not (ends.isdisjoint(words.TOTAL) and ends.isdisjoint(_STATISTICS))


def _says_total(label_words: set[str]) -> bool:
    return bool(label_words & words.TOTAL) and label_words <= words.TOTAL | words.OF_TOTAL


def _is_remark(cells: Sequence[str], label: str) -> bool:
    """A comment or a sentence. A short name alone on its row is a job without times: an error."""
    if label.startswith(("# ", "//")) and not any(map(parse_number, cells)):
        return True
    alone = sum(map(bool, cells)) == 1
    return alone and (": " in label or len(label.split()) >= _WORDS_IN_A_REMARK)


def _sums(grid: Grid, row: int, above: Sequence[int]) -> list[tuple[float, float]]:
    """The row's first numbers, each with the sum of those above it."""
    return [
        (number.value, sum(n.value for r in above if (n := parse_number(grid.rows[r][column]))))
        for column, cell in enumerate(grid.rows[row][:_COLUMNS_ADDED])
        if (number := parse_number(cell))
    ]


def _all_equal(pairs: Sequence[tuple[float, float]]) -> bool:
    equal = all(math.isclose(given, total, rel_tol=_ROUNDING) for given, total in pairs)
    return equal and any(given for given, _ in pairs)


def _adds_up(grid: Grid, row: int, kept: Sequence[int], section: int) -> bool:
    """Whether "Total week 12" is a total, of its section or of all, and not the name of a job."""
    if _all_equal(_sums(grid, row, kept[section:])):
        return True
    return section == len(kept) and _all_equal(_sums(grid, row, kept))


def _is_mean(grid: Grid, row: int, kept: Sequence[int], label_words: set[str]) -> bool:
    if not kept or not label_words <= words.MEAN:
        return False
    pairs = _sums(grid, row, kept)
    return all(
        math.isclose(given, total / len(kept), rel_tol=_MEAN_ROUNDING) for given, total in pairs
    )


def _is_unnamed_total(grid: Grid, row: int, kept: Sequence[int], label: str) -> bool:
    """Whether the last row adds up the rest, with no label or with one in an unknown language."""
    if len(kept) < 2 or any(map(str.isdecimal, label)):
        return False
    pairs = _sums(grid, row, kept)
    lacks_id = not label and not grid.rows[row][0] and bool(grid.rows[kept[-1]][0])
    convincing = len(kept) >= _FEWEST_TO_ADD_UP and len(pairs) > 1 and len(label) != 1
    return (lacks_id or convincing) and _all_equal(pairs)
