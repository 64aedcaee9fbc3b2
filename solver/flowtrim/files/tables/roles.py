"""Roles that any layout has: those that options give, the job's id, and the job's own fields."""

import re
from collections import Counter
from collections.abc import Sequence, Set

from flowtrim.files.options import ReadOptions, folded
from flowtrim.files.tables.cells import FRACTION, PERCENT, is_nothing
from flowtrim.files.tables.columns import Column, Reading, find_column
from flowtrim.files.tables.dated import looks_like_a_date
from flowtrim.files.tables.headings import LIMITS, MOMENTS, OF_JOB, OF_OPERATION, WAITS, WORK, Role
from flowtrim.files.vocabulary import says_only, time_unit_named
from flowtrim.model.errors import Fault, InvalidInput, show

_SUREST, _ARTICLE, _NAME, _TEXT, _COUNTER = range(5)
_FEWEST_TO_COUNT = 3
"""Rows and columns. In a smaller table, a machine may well take 1, 2 and 3."""
_CELLS_JUDGED = 200
_GIVEN = re.compile(
    r"(\w+)(?: of (.+?))??(?: (?:in|per) (?!piece)(\S+))?( per piece)?( or skipped)?", re.DOTALL
)
_ROLES = {role.replace("_", ""): role for role in Role} | {
    "releaseat": Role.RELEASE_TIME,
    "dueat": Role.DUE_TIME,
    "deadlineat": Role.DEADLINE,
    "modes": Role.MODE,
}


def apply_options(columns: Sequence[Column], options: ReadOptions) -> None:
    """`--column "Saw 2=max_compression of Saw in minutes"`, and `--job-column`."""
    headings = Counter(folded(column.heading.text) for column in columns)
    for column in columns:
        column.unique = headings[folded(column.heading.text)] == 1
    given = [(find_column("--column", str(k), columns), v) for k, v in options.columns.items()]
    if options.job_column is not None and options.job_column.lower() != "none":
        given.append((find_column("--job-column", options.job_column, columns), "job"))
    for column, text in given:
        match = _GIVEN.fullmatch(str(text).strip())
        role = _ROLES.get(match[1].lower().replace("_", "")) if match else None
        word = match[3] or "" if match else ""
        unit = {"percent": PERCENT, FRACTION: FRACTION}.get(word) or time_unit_named(word)
        if not match or not role or (word and not unit):
            rule = f"must give one of {', '.join(Role)}; 'of MACHINE' and 'in UNIT' may follow"
            raise InvalidInput(Fault("--column", rule, show(text)))
        column.take_as(role, "an option")
        column.given, column.machine, column.blanks_skip = True, match[2] or "", bool(match[5])
        column.per_piece = bool(match[4]) or (column.per_piece and bool(match[5]))
        if unit:
            column.unit, column.unit_evidence = unit, "an option"


def check_against_cells(reading: Reading, options: ReadOptions) -> None:
    """A heading counts only as far as the cells below it bear it out."""
    for column in reading.columns:
        role, heading = column.role, column.heading
        filled = {cell for cell in column.cells if not is_nothing(cell)}
        sample = [cell for cell in column.cells[:_CELLS_JUDGED] if cell in filled] or filled
        dated = 2 * sum(map(looks_like_a_date, sample)) > len(sample)
        if not filled and not (role is Role.DURATION and (heading.explicit or any(column.cells))):
            column.role, column.evidence = Role.IGNORE, "it is empty"
        elif dated and role in (Role.DURATION, Role.IGNORE):
            column.take_as(Role.IGNORE, "it holds dates")
            if options.dating.start is not None and "history" not in heading.kinds:
                column.question("holds dates, but does not say of what", *MOMENTS, Role.IGNORE)
        elif role is Role.DURATION and not heading.rest and all(map(time_unit_named, column.cells)):
            column.take_as(Role.UNIT, "it holds units of time")
        elif role is Role.DUE_TIME and not (dated or column.values):
            column.take_as(Role.IGNORE, "it holds neither times nor dates")
        elif role in LIMITS + OF_JOB and all(says_only(cell, "yes no") for cell in filled):
            limits = [
                c for c in reading.having(*LIMITS) if c.heading.key == heading.key and c.values
            ]
            if role in LIMITS and "able" in heading.kinds and set(limits) - {column}:
                column.take_as(Role.COMPRESSIBLE, "its heading, over yes and no")
            elif not column.values:
                column.take_as(Role.IGNORE, "it holds yes and no")
        elif role in OF_OPERATION and role is not Role.DURATION and _is_text(column):
            column.leave_out("holds text where numbers belong", more=", or write numbers in it")
    for column in reading.having(Role.UNIT):
        _check_units(column, reading)
    _find_minimums(reading.having(Role.DURATION))


def _is_text(column: Column) -> bool:
    return column.heading.explicit and not column.values and not column.is_numeric


def _check_units(column: Column, reading: Reading) -> None:
    """A column of units may be the quantity's, where m is metres and an order may be for hours."""
    filled = {cell.lower().rstrip(".") for cell in column.cells if not is_nothing(cell)}
    of_time = set(filter(time_unit_named, filled))
    before = [each for each in reading.columns if each.index < column.index][-1:]
    follows_times = any(each.role in WORK + WAITS and each.values for each in before)
    has_amounts = any(each.role is Role.IGNORE and each.values for each in reading.columns)
    if not of_time or (of_time == {"m"} != filled):
        column.take_as(Role.IGNORE, "it holds no unit of time")
    elif "time" in column.heading.kinds or not has_amounts:
        return
    elif of_time != filled and not follows_times:
        column.leave_out("holds other units beside those of time", more=", or correct them")
    elif of_time == {"m"}:
        settle = column.warn if follows_times else column.leave_out
        settle("may mean metres or minutes", Role.UNIT, Role.IGNORE)


def _find_minimums(durations: Sequence[Column]) -> None:
    """Alone, "Cut min" is in minutes. Beside "Cut" it is a minimum, as is "Min" beside "Hours"."""
    bare = [column for column in durations if "bare_min" in column.heading.kinds]
    timed = [c.heading for c in durations if c not in bare and c.heading.text]
    keys = {heading.key for heading in timed}
    keys |= {() for heading in timed if heading.explicit and says_only(heading.machine, "of_time")}
    for column in bare:
        if column.heading.key in keys and not column.given:
            column.take_as(Role.MIN_DURATION, "'min' beside the duration")
            column.unit = column.unit_evidence = ""


def choose_job_column(
    reading: Reading, options: ReadOptions, machine_of: Sequence[str] = ()
) -> Column | None:
    """The column of ids; None if jobs have no names. A long table gives each row's machine."""
    has_header = any(column.heading.text for column in reading.columns)
    ranks = {c: rank for c in reading.columns if (rank := _rank(c, has_header)) is not None}
    ranked = sorted(ranks, key=ranks.__getitem__)
    if given := [column for column in reading.having(Role.JOB) if column.given]:
        if given[1:]:
            raise given[1].refusal("cannot name the jobs too: one column does")
        ids: Column | None = given[0]
    elif not ranked or options.job_column is not None:
        ids = None
    else:
        # A repeat under "Job" is a mistake; under "Order" it may be an order of several jobs.
        best, rows = ranks[ranked[0]], len(ranked[0].rows)
        peers = [column for column in ranked if ranks[column] == best]
        rivals = peers + [c for c in ranked if _SUREST < best < ranks[c] < _COUNTER]
        fitting = [
            c for c in rivals if len(set(c.cells) - {""}) * (len({*machine_of}) or 1) == rows
        ]
        fitting += [c for c in peers if len(set(zip(c.cells, machine_of, strict=False))) == rows]
        ids = (fitting or ranked)[0]
        if ids.role is not Role.JOB:
            ids.take_as(Role.JOB, "it counts the rows" if ids.is_numeric else "it holds names")
    for column in reading.having(Role.JOB):
        if column is not ids:
            column.take_as(Role.IGNORE, "its heading: another name or number of the job")
    return ids


def _rank(column: Column, has_header: bool) -> int | None:
    heading = column.heading
    if column.given or not any(column.cells):
        return None
    if column.role is Role.JOB:
        kinds = ("job", "article", "name")
        return next((rank for rank, kind in enumerate(kinds) if kind in heading.kinds), _COUNTER)
    if column.role not in OF_OPERATION or heading.explicit:
        return None
    if column.is_zero_padded or not (column.is_numeric or all(map(is_nothing, column.cells))):
        return _TEXT
    if column.index == 0 and len(column.grid.column_numbers) > 1:
        headed_table = has_header and all(column.grid.rows[column.rows[0] - 1][1:])
        # A heading of one letter, such as A, is likely a machine's.
        large = min(len(column.rows), len(column.grid.column_numbers)) >= _FEWEST_TO_COUNT
        counts = column.is_counter and large and len(heading.text) != 1
        return _COUNTER if counts or (headed_table and not heading.text) else None
    return None


def choose_job_fields(reading: Reading, families: Set[str], options: ReadOptions) -> None:
    """Settle the job's own columns. `families` are those that changeovers name, in lower case."""
    if families and not any(column.given for column in reading.having(Role.FAMILY)):
        _choose_family(reading, families)
    for column in [*reading.having(*MOMENTS), *reading.having(Role.TARDINESS_COST)]:
        role, kinds = column.role, column.heading.kinds
        settle = column.question if options.asks_for_dates else column.leave_out
        if role is Role.TARDINESS_COST and not reading.having(Role.DUE_TIME):
            doubt = "prices lateness, but no column is the due time"
            settle(doubt, Role.IGNORE, more=', or --column "HEADING=due_time"')
        elif role is Role.TARDINESS_COST and "flat" in kinds:
            settle("may not be a price for each unit of time", role, Role.IGNORE)
        elif ("closing" if role is Role.RELEASE_TIME else "opening") in kinds:
            settle("may be about the job's start, or its end", role, Role.IGNORE)


def _choose_family(reading: Reading, families: Set[str]) -> None:
    """It is the column that holds most of them, whatever its heading. It may be the job's id."""
    spare = [column for column in reading.having(Role.IGNORE) if not column.given]
    spare = reading.having(Role.FAMILY) + spare + reading.having(Role.JOB)
    named = {column: len(families & set(map(folded, set(column.cells)))) for column in spare}
    best = [column for column in spare if named[column] == max(named.values()) > 0]
    if best and best[0].role is not Role.FAMILY:
        for column in reading.having(Role.FAMILY):
            column.take_as(Role.IGNORE, "the changeovers name the values of another column")
        if any(column.cells != best[0].cells for column in best):
            best[0].question("may hold the changeovers' families", Role.FAMILY, Role.IGNORE)
        elif best[0].role is not Role.JOB:
            best[0].take_as(Role.FAMILY, "it holds the families that the changeovers name")
