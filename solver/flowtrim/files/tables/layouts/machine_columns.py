"""Which columns of a wide table are machines: the main chance of misreading a file.

A column of numbers is a machine unless its heading or its values say otherwise. Where they say so
plainly it is ignored, and the user is told. Where they only raise a doubt, the user is asked, or
warned if the signs are faint.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from flowtrim.files.tables.cells import MONEY, PERCENT, is_nothing
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.headings import LIMITS, OF_JOB, Role
from flowtrim.files.vocabulary import is_plural, says_only, words_in
from flowtrim.model.text import brief

_DOUBTFUL = {"doubtful", "quantity", "total", "mean", "note"}
_SUSPECT = {"suspect", "attribute"}
_OR_MACHINES = ", or list the machines with --machines"
_FEWEST_FOR_A_PATTERN, _FEWEST_FOR_A_TREND = 3, 6
"""Rows. In fewer, durations may add up, count up or rise by chance."""
_OUT_OF_SCALE = 30
"""Times the other columns' medians."""
_SUM_ROUNDING = 1e-3
"""The relative tolerance for a row's total, whose parts may be shown rounded."""


def machine_columns(reading: Reading, ids: Column | None) -> list[Column]:
    for column in reading.having(Role.DURATION):
        if not column.heading.explicit and (reason := _is_no_machine(column, ids)):
            column.take_as(Role.IGNORE, reason)
    found = reading.having(Role.DURATION)
    for column in found[:1] + found[-1:]:
        if not column.given and _is_row_sum(column, found):
            column.explain("it adds up the other columns")
        elif _counts_beside_times(column, found):
            column.leave_out("holds counts, where the machines hold times", Role.DURATION)
    for column in [each for each in found if _holds_metres(each, found)]:
        column.leave_out("may hold metres rather than minutes", Role.DURATION)
    _review_left_out(reading)
    found = reading.having(Role.DURATION)
    if not found:
        reading.raise_doubts()
        rule = "has no column of durations: it needs one of numbers for each machine"
        raise reading.columns[0].grid.refusal(f"{rule}, or --machines to name them")
    _check_not_long(reading, found)
    limited = {column.heading.key for column in reading.having(*LIMITS)} - {()}
    for column in found:
        others = [other for other in found if other is not column]
        is_sure = not others or column.heading.key in limited
        if is_sure or "per_time" in column.heading.kinds:  # A speed is judged with its group.
            continue
        more = f" (or a role such as due_time){_OR_MACHINES}"
        if doubt := _doubt_in_heading(column, others) or _doubt_in_values(column, others, ids):
            column.question(doubt, Role.DURATION, Role.IGNORE, more=more)
        elif doubt := _suspicion(column, others):
            column.warn(doubt, Role.IGNORE, more=more)
    return found


def _is_known(column: Column) -> bool:
    return column.heading.explicit or "process" in column.heading.rest


def _counts_beside_times(column: Column, found: Sequence[Column]) -> bool:
    """Bare whole numbers under "Trays", where all other columns hold cells such as 0:25."""
    others = [each for each in found if each is not column]
    are_timed = bool(others) and all(each.cell_units - {MONEY, PERCENT, ""} for each in others)
    is_bare = column.cell_units == {""} and all(map(float.is_integer, column.values))
    return are_timed and is_bare and is_plural(column.heading.text) and not _is_known(column)


def _holds_metres(column: Column, found: Sequence[Column]) -> bool:
    """Cells such as "120 m", beside machines whose cells are bare numbers."""
    filled = [cell for cell in column.cells if not is_nothing(cell)]
    if column.heading.explicit or column.cell_units != {"minutes"}:
        return False
    return all(cell[-1] in "mM" for cell in filled) and any(c.cell_units == {""} for c in found)


def _review_left_out(reading: Reading) -> None:
    """ "Paint litres" says nothing new beside "Paint". Alone, "Fold boxes" may be a machine."""
    machines = reading.having(Role.DURATION)
    for column in reading.having(Role.IGNORE, Role.COST, *OF_JOB):
        heading, words = column.heading, words_in(column.heading.text)
        is_a_process = len(words) == 1 and "process" in heading.kinds
        is_worded_so = "process" in heading.rest or {"condition", "of_time"} <= heading.rest
        if not ((is_a_process or is_worded_so) and column.values) or heading.role is Role.DURATION:
            continue
        said = {word.text for word in words}
        is_explained = any(said >= set(each.heading.key or [""]) for each in machines)
        if column.role in OF_JOB:
            column.leave_out("may be a machine", Role.DURATION, column.role, more=_OR_MACHINES)
        elif is_a_process or not (is_explained or heading.kinds & {"cost", "counter"}):
            column.warn("may be a machine", Role.DURATION, more=_OR_MACHINES)


def _is_no_machine(column: Column, ids: Column | None) -> str:
    if column.is_zero_padded or (column.is_counter and ids and column.index < ids.index):
        return "it numbers the rows"
    if column.cell_units and column.cell_units <= {MONEY, PERCENT}:
        return "it holds money or percentages"
    if "done" in column.heading.kinds and all(says_only(cell, "yes no") for cell in column.cells):
        return "it holds yes and no"
    is_text = not (column.values or column.is_numeric or all(map(is_nothing, column.cells)))
    return "it holds text" if is_text else ""


def _is_row_sum(column: Column, found: Sequence[Column]) -> bool:
    if (column.heading.explicit and column.heading.machine) or not any(column.values):
        return False
    others = [[n.value if n else 0 for n in each.numbers] for each in found if each is not column]
    enough = len(column.values) == len(column.rows) >= _FEWEST_FOR_A_PATTERN
    return (enough and sum(map(any, others)) > 1) and all(
        math.isclose(total, sum(parts), rel_tol=_SUM_ROUNDING)
        for total, *parts in zip(column.values, *others, strict=True)
    )


def _check_not_long(reading: Reading, machines: Sequence[Column]) -> None:
    """Refuse a table whose first columns pair jobs with machines, under other names."""
    first, *rest = reading.columns
    for second in rest[:-1][:3]:
        if first.heading.explicit or second.heading.explicit or second.given:
            continue
        is_full = second is rest[0] and len({*first.cells}) * len({*second.cells}) == len(
            first.rows
        )
        is_routed = len(machines) == 1 and first.heading.role is Role.JOB and not second.is_numeric
        if (is_full or is_routed) and first.pairs_with(second):
            second.question(
                "seems to have an operation in each row",
                Role.MACHINE,
                more="; if each row is a job, name the machines with --machines",
            )


def _suspicion(column: Column, others: Sequence[Column]) -> str:
    """Any name that is not known may be a word for a count or a date, in some language."""
    heading = column.heading
    kinds = column.heading.rest
    if kinds & _SUSPECT or kinds & {"need", "process"} == {"need"}:
        return "may not be a machine, to judge by its heading"
    is_one_of_several = not heading.key or (len(heading.key[-1]) < 2 and heading.text.isascii())
    if (
        is_one_of_several
        or heading.key[-1].isdecimal()
        or ("process" in kinds and "need" not in kinds)
    ):
        return ""
    is_timed = heading.explicit or column.cell_units - {""}
    if not is_timed:
        return "holds numbers under a name that is not known as a machine's"
    known = sum("process" in other.heading.rest for other in others)
    is_inside = others[0].index < column.index < others[-1].index
    if not is_inside and 2 * known > max(len(others), 2) and "time" not in heading.kinds:
        return "holds times under a name that is not known as a machine's, unlike the others"
    return ""


def _doubt_in_heading(column: Column, others: Sequence[Column]) -> str:
    heading = column.heading
    if not heading.text:
        return "has numbers but no heading" if any(o.heading.text for o in others) else ""
    is_nameless = not heading.machine and any(other.heading.machine for other in others)
    is_attribute = heading.rest & {"attribute", "condition", "process"} == {"attribute"}
    if is_nameless or is_attribute or heading.rest & _DOUBTFUL:
        return "may not be a machine, to judge by its heading"
    said = set(heading.key)
    for other in others:
        known = set(other.heading.key)
        longer = known < said and not all(len(word) == 1 for word in said - known)
        twin = heading.key == other.heading.key and heading.machine != other.heading.machine
        if known and (longer or twin):
            return f"may be a machine, or something else about {brief(other.label)}"
    if len(others) > 1 and not _is_known(column):
        stated = sum(other.heading.explicit for other in others)
        lone_letter = len(heading.text) == 1 and all(len(o.heading.text) > 1 for o in others)
        if (stated > 1 and 2 * stated >= len(others)) or (lone_letter and heading.text.isascii()):
            return "is not headed as the machines are"
    is_mixed = column.values and not column.is_numeric and not heading.explicit
    return "holds both text and numbers" if is_mixed else ""


def _doubt_in_values(column: Column, others: Sequence[Column], ids: Column | None) -> str:
    values, is_first = column.values, ids is None and column.index < others[0].index
    if column.heading.explicit:
        return ""
    if is_first and column.is_counter:
        return "counts up as job numbers do"
    is_whole = column.cell_units == {""} and all(value.is_integer() for value in values)
    if len(values) < _FEWEST_FOR_A_PATTERN or not is_whole:
        return ""
    steps = {later - earlier for earlier, later in pairwise(values)}
    is_long = len(values) >= _FEWEST_FOR_A_TREND
    if min(steps) > 0 and (len(steps) == 1 < len(values) - 2 or (is_long and is_first)):
        return "counts up as job numbers do"
    if is_long and sorted(values) == list(range(1, len(values) + 1)):
        return "holds each of 1, 2, 3... once, as ranks do"
    if min(values) > _OUT_OF_SCALE * max(other.typical for other in others) > 0:
        return "is far larger than the other columns, as order numbers and dates are"
    return ""
