"""Roles that any layout has: those that options give, the job's id, and the job's own fields."""

import re
from collections import Counter
from collections.abc import Sequence, Set

from flowtrim.files.options import ReadOptions, find_name, folded
from flowtrim.files.tables.cells import FRACTION, PERCENT, is_nothing
from flowtrim.files.tables.columns import Column, Reading, find_column
from flowtrim.files.tables.dated import WEEK_NUMBERS, has_date, looks_like_a_date
from flowtrim.files.tables.headings import (
    LIMITS,
    MOMENTS,
    OF_JOB,
    OF_OPERATION,
    PRICES,
    SPANS,
    WAITS,
    WORK,
    Role,
)
from flowtrim.files.vocabulary import SECONDS, says_only, time_unit_named, words_in
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.text import listed

_SUREST, _ARTICLE, _NAME, _TEXT, _COUNTER = range(5)
_FEWEST_TO_COUNT = 3
"""Rows and columns. In a smaller table, a machine may well take 1, 2 and 3."""
_CELLS_JUDGED = 200
_GIVEN = re.compile(
    r"(?P<role>\w+)(?: of (?:'(?P<quoted>.+)'|(?P<machine>.+?)))??"
    r"(?: (?:in|per) (?!piece)(?P<unit>\S+))?"
    r"(?P<each> per (?:piece|(?P<batch>[1-9]\d{0,8}) pieces))?"
    r"(?P<skips> or skipped)?(?P<choice> or alternative)?",
    re.DOTALL,
)
_OTHER_UNITS = {"percent": PERCENT, FRACTION: FRACTION, WEEK_NUMBERS: WEEK_NUMBERS}
_ONCE = {Role.JOB, Role.STEP, Role.QUANTITY, Role.FAMILY, *OF_JOB}
"""An option that gives one of these to a column takes it from the plant file's."""
_ROLES = {role.replace("_", ""): role for role in Role} | {
    "releaseat": Role.RELEASE_TIME,
    "dueat": Role.DUE_TIME,
    "deadlineat": Role.DEADLINE,
    "modes": Role.MODE,
}


def apply_options(columns: Sequence[Column], options: ReadOptions) -> None:
    """`--column`, `--job-column` and the plant file's columns.

    Joined routings have their own names, "routings 3" or "routings Item", beside the orders'.
    """
    headings = Counter((column.grid, folded(column.heading.text)) for column in columns)
    first = columns[0].grid
    for column in columns:
        text = folded(column.heading.text)
        column.unique = headings[column.grid, text] == 1
        if column.grid is not first:
            is_shared = column.unique and headings[first, text] > 0
            column.number = f"routings {column.heading.text if is_shared else column.number}"
            column.unique &= not is_shared
    given = {find_column("--column", str(k), columns): v for k, v in options.columns.items()}
    if options.job_column is not None and options.job_column.lower() != "none":
        given[find_column("--job-column", options.job_column, columns)] = Role.JOB
    for column, text in given.items():
        _give(column, str(text), "--column", "an option")
    if options.layout.columns:
        _apply_plant(columns, options)


def _apply_plant(columns: Sequence[Column], options: ReadOptions) -> None:
    """Nothing is guessed: a column that the file does not list is left out."""
    plant = options.layout
    faults = Faults()
    taken = {column.role for column in columns if column.given} & _ONCE
    taken |= {Role.JOB} if options.job_column else set()
    headings = [c.heading.text for c in columns]
    numbers = [c.number for c in columns]
    for heading, text in plant.columns.items():
        place = f"{plant.file}, columns.{show(heading)}"
        if (at := find_name(heading, headings, numbers)) is None:
            if text != Role.IGNORE:
                faults.add(place, f"is missing from {columns[0].grid.name} ({listed(headings)})")
        elif not columns[at].given:
            is_replaced = text.partition(" ")[0] in taken
            _give(columns[at], Role.IGNORE if is_replaced else text, place, "the plant file")
    faults.raise_any()
    for column in (each for each in columns if not each.given):
        column.take_as(Role.IGNORE, "the plant file does not list it")
        column.given = True
        if not all(map(is_nothing, column.cells)):
            rule = f"is new, and is left out: give its role under [columns] in {plant.file}"
            column.warnings.append(Fault(column.place(), rule))


def _give(column: Column, text: str, place: str, evidence: str) -> None:
    match = _GIVEN.fullmatch(" ".join(text.split()))
    role = _ROLES.get(match["role"].lower().replace("_", "")) if match else None
    word = match["unit"] or "" if match else ""
    unit = _OTHER_UNITS.get(word) or time_unit_named(word)
    if not match or not role or (word and not unit):
        rule = f"must give one of {', '.join(Role)}; 'of MACHINE' and 'in UNIT' may follow"
        raise InvalidInput(Fault(place, rule, show(text)))
    if unit == WEEK_NUMBERS and role not in MOMENTS:
        raise InvalidInput(Fault(place, f"must be a date, to be in {WEEK_NUMBERS}", show(text)))
    column.take_as(role, evidence)
    column.given = True
    column.machine = match["quoted"] or match["machine"] or ""
    column.blanks_skip = bool(match["skips"])
    column.offers_choice = bool(match["choice"])
    if match["each"] or not (match["skips"] or match["choice"]):
        column.per_piece = bool(match["each"])
        column.batch = int(match["batch"] or 1)
    if unit:
        column.unit = unit
        column.unit_evidence = evidence


def role_text(column: Column) -> str:
    """All that is known of a column, as `--column` and a plant file take it."""
    role = column.meant or column.role
    if role is Role.IGNORE:
        return role
    text = str(role)
    if name := column.machine:
        is_plain = not re.search(r" (in|per|or) |^'", f"{name} ")
        text += f" of {name}" if is_plain else f" of '{name}'"
    if role in PRICES and column.unit in SECONDS:
        text += f" per {column.unit[:-1]}"
    elif role in SPANS + MOMENTS and column.unit in (*SECONDS, *_OTHER_UNITS.values()):
        text += f" in {'percent' if column.unit == PERCENT else column.unit}"
    text += column.basis
    text += " or skipped" if column.blanks_skip else ""
    return f"{text} or alternative" if column.offers_choice else text


def check_against_cells(reading: Reading) -> None:
    """A heading counts only as far as the cells below it bear it out."""
    for column in reading.columns:
        role, heading = column.role, column.heading
        filled = {cell for cell in column.cells if not is_nothing(cell)}
        sample = [cell for cell in column.cells[:_CELLS_JUDGED] if cell in filled] or filled
        dated = 2 * sum(map(looks_like_a_date, sample)) > len(sample)
        if not filled and not (role is Role.DURATION and (heading.explicit or any(column.cells))):
            column.meant = role if column.given else None
            column.role, column.evidence = Role.IGNORE, "it is empty"
        elif dated and role in (Role.DURATION, Role.IGNORE):
            column.take_as(Role.IGNORE, "it holds dates")
        elif role is Role.DURATION and _holds_units(column, filled, reading):
            column.take_as(Role.UNIT, "it holds units of time")
        elif role is Role.DUE_TIME and not (column.values or any(map(has_date, sample))):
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


def _holds_units(column: Column, filled: Set[str], reading: Reading) -> bool:
    """Under "Mix unit" they are those of "Mix", and of no other machine."""
    if not (filled and all(map(time_unit_named, filled))):
        return False
    said = {word.text for word in words_in(column.heading.text)}
    timed = (each.heading for each in reading.having(Role.DURATION) if each.values)
    owners = [heading for heading in timed if heading.key and said > set(heading.key)]
    if owners and not column.given:
        column.machine = max(owners, key=lambda heading: len(heading.key)).machine
    return bool(owners) or not column.heading.rest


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
    is_corner = column.index == 0 and not heading.machine and not column.values
    if column.role not in OF_OPERATION or (heading.explicit and not is_corner):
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
    spare = (
        reading.having(Role.FAMILY)
        + spare
        + reading.having(Role.PRODUCT)[:1]
        + reading.having(Role.JOB)
    )
    named = {column: len(families & set(map(folded, set(column.cells)))) for column in spare}
    best = [column for column in spare if named[column] == max(named.values()) > 0]
    reading.are_products_families = not best or best[0].role is Role.PRODUCT
    if best and best[0].role is not Role.FAMILY:
        for column in reading.having(Role.FAMILY):
            column.take_as(Role.IGNORE, "the changeovers name the values of another column")
        if any(column.cells != best[0].cells for column in best):
            best[0].question("may hold the changeovers' families", Role.FAMILY, Role.IGNORE)
        elif best[0].role is Role.IGNORE:
            best[0].take_as(Role.FAMILY, "it holds the families that the changeovers name")
