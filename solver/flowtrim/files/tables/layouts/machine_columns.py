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
from flowtrim.files.vocabulary import is_plural, words_in
from flowtrim.model.text import brief, listed

_DOUBTFUL = {"doubtful", "quantity", "total", "mean", "note"}
_SUSPECT = {"suspect", "attribute"}
_OR_MACHINES = ", or list the machines with --machines"
_FEWEST_FOR_A_PATTERN, _FEWEST_FOR_A_TREND = 3, 6
"""Rows. In fewer, durations may add up, count up or rise by chance."""
_OUT_OF_SCALE, _UNLIKE = 30, 3.5
"""Times the others' medians: for any column, and for an unknown one beside known machines."""
_NEARLY_ALL = 0.8
_MOST_GRADES = 3
_SUM_ROUNDING = 1e-3
"""The relative tolerance for a row's total, whose parts may be shown rounded."""


def machine_columns(reading: Reading, ids: Column | None) -> list[Column]:
    for column in reading.having(Role.DURATION):
        if not column.heading.explicit and (reason := _is_no_machine(column, ids)):
            column.take_as(Role.IGNORE, reason)
    found = reading.having(Role.DURATION)
    for column in found[:1] + found[-1:]:
        if _is_row_sum(column, found):
            column.take_as(Role.IGNORE, "it adds up the other columns")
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
        elif doubt := _suspicion_of_heading(column) or _doubt_at_the_edge(column, others, reading):
            column.warn(doubt, Role.IGNORE, more=more)
    unknown = [c for c in found if not (_is_known(c) or c.given or c.heading.key in limited)]
    unknown = [column for column in unknown if not (column.doubt or column.warnings)]
    for column in unknown:
        column.evidence = "numbers under an unknown name"
    if 0 < 2 * len(unknown) < len(found):
        names = listed([column.label for column in unknown])
        advice = f"if that is wrong, give {unknown[0].option(Role.IGNORE)}"
        reading.notes.append(f"taken for a machine, though the name is unknown: {names}; {advice}")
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
    is_text = not (column.values or column.is_numeric or all(map(is_nothing, column.cells)))
    return "it holds text" if is_text else ""


def _is_row_sum(
    column: Column, found: Sequence[Column], fewest: int = _FEWEST_FOR_A_PATTERN
) -> bool:
    if (column.heading.explicit and column.heading.machine) or not any(column.values):
        return False
    others = [[n.value if n else 0 for n in each.numbers] for each in found if each is not column]
    enough = len(column.values) == len(column.rows) >= fewest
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


def _suspicion_of_heading(column: Column) -> str:
    kinds = column.heading.rest
    is_suspect = kinds & _SUSPECT or kinds & {"need", "process"} == {"need"}
    return "may not be a machine, to judge by its heading" if is_suspect else ""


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


def _doubt_at_the_edge(column: Column, others: Sequence[Column], reading: Reading) -> str:
    """Fainter signs, which count only against an unknown name beside known machines."""
    heading, values, typical = column.heading, column.values, [each.typical for each in others]
    is_inside = others[0].index < column.index < others[-1].index
    is_one_of_several = not heading.key or len(heading.key[-1]) < 2 or heading.key[-1].isdecimal()
    is_known = "process" in heading.rest and "need" not in heading.rest
    is_known |= all("time" in each.heading.kinds for each in (column, *others))
    known = sum(map(_is_known, others))
    if is_inside or is_one_of_several or is_known or 2 * known < len(others) or not values[1:]:
        return ""
    units = {unit for each in (column, *others) for unit in (each.unit, *each.cell_units)}
    if len(units - {""}) > 1:
        return ""
    is_longer = sum(value > sum(typical) for value in values) >= _NEARLY_ALL * len(values)
    is_unlike = column.typical > _UNLIKE * sum(typical) / min(len(others), 2)
    if is_longer and is_unlike and (others[1:] or not heading.explicit):
        return "is far longer than the other operations, as due times and quantities are"
    if "process" in heading.rest:
        return ""
    nearest = min(others, key=lambda each: abs(each.index - column.index))
    left, right = sorted((nearest.index, column.index))
    if any(left < each.index < right for each in reading.having(Role.IGNORE, Role.JOB, *OF_JOB)):
        return "stands apart from the machines"
    if heading.explicit:
        is_alone = column.unit in ("days", "weeks") and not nearest.unit
        return f"counts {column.unit}, unlike the machines" if is_alone else ""
    if _is_row_sum(column, [column, *others], fewest=2):
        return "adds up the other columns"
    if not all(map(float.is_integer, values)):
        return ""
    if max(values) <= _MOST_GRADES < min(typical) and len(values) >= _FEWEST_FOR_A_PATTERN:
        return "holds only small whole numbers, as flags and priorities do"
    is_staggered = values[0] == 0 and (values.count(0) > 1 or values == sorted(values))
    if is_staggered and max(values) > max(typical):
        return "starts from 0 and runs high, as release times do"
    return "may be a count rather than a time" if is_plural(heading.machine) else ""
