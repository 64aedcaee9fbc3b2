"""The one warning for every column that is left out although it could change the plan."""

import re
from collections.abc import Callable, Sequence

from flowtrim.files.tables.cells import ESTIMATE, MONEY, PERCENT, is_nothing
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.dated import WEEK_NUMBERS, looks_like_a_date
from flowtrim.files.tables.headings import MOMENTS, OF_JOB, Role
from flowtrim.files.tables.states import State, headed_state, state_named
from flowtrim.files.vocabulary import kinds_in, says_only

_ROUTE_WORDS = {
    Role.OVERLAP: ("overlap", "time percent unit seconds minutes hours"),
    Role.AFTER: ("link", "job article counter"),
    Role.ALTERNATIVES: ("spare", "machine of_time"),
    Role.NEEDS: ("needs", "machine"),
}
"""The kind of word that announces the role, and the only others that may stand beside it."""
_NOT_PLANNED = {"history", "aside", "total", "mean", "derived", "cost"}
"""Records, sums and money, which say nothing of the work that is to be planned."""
_CELLS_JUDGED = 200

_Doubt = tuple[str, ...]
"""What a column may hold, and then the roles that would read it. Empty if there is no doubt."""


def route_role(column: Column) -> Role | None:
    """The role that its heading plainly names, if it is one that only routes have."""
    heading = column.heading
    for role, (kind, others) in _ROUTE_WORDS.items():
        is_named = kind in heading.kinds and says_only(heading.text, f"{kind} {others} filler")
        is_named &= role is not Role.ALTERNATIVES or "machine" in heading.kinds
        if is_named and not all(map(is_nothing, column.cells)):
            return role
    return None


def warn_of_left_out(reading: Reading) -> None:
    """Unless an option, another warning or the other columns account for it."""
    for column in reading.having(Role.IGNORE):
        filled = [cell for cell in column.cells if not is_nothing(cell)]
        if not filled or column.warnings or column.meant or column.is_explained:
            continue
        doubts = (judge(column, filled, reading) for judge in _JUDGES)
        if doubt := next(filter(None, doubts), None):
            column.warn(f"may hold {doubt[0]}", *doubt[1:])


def _rules(column: Column, _filled: Sequence[str], _reading: Reading) -> _Doubt:
    role = route_role(column)
    return ("a rule of a route", role) if role else ()


def _dates(column: Column, filled: Sequence[str], reading: Reading) -> _Doubt:
    heading = column.heading
    kinds = column.heading.kinds
    is_announced = kinds & {"due", "deadline", "release", "need"}
    if _mostly(looks_like_a_date, filled):
        is_past = kinds & {"history", "aside"} and not is_announced
        lacks_steps = reading.having(Role.MACHINE) and not reading.having(Role.STEP)
        return (
            () if is_past else ("dates that count", *MOMENTS, *([Role.STEP] if lacks_steps else []))
        )
    if is_announced and kinds & {"weeks", "week_number"}:
        return "the weeks in which jobs are due", f"{Role.DUE_TIME} in {WEEK_NUMBERS}"
    if heading.role in OF_JOB and not all(says_only(cell, "yes no") for cell in set(filled)):
        return "dates or prices, in words that are not understood", heading.role
    return ()


def _states(column: Column, filled: Sequence[str], reading: Reading) -> _Doubt:
    heading = column.heading
    words = set(filled)
    role = _of_machine(Role.STATE, column, reading)
    if any(state_named(word, {}) not in (None, State.OPEN) for word in words):
        return () if heading.kinds & {"note", "name"} else ("what is done or cancelled", role)
    is_all_dated = len(filled) == len(column.rows) and _mostly(looks_like_a_date, filled)
    if is_all_dated or all(says_only(word, "no percent") for word in words):
        return ()
    if headed_state(column):
        are_amounts = column.values and words - {"0", "1"}
        return ("how much is done",) if are_amounts else ("what is done or cancelled", role)
    return ("what is on hold",) if "held" in heading.kinds and not heading.explicit else ()


def _times(column: Column, filled: Sequence[str], reading: Reading) -> _Doubt:
    heading = column.heading
    kinds = column.heading.kinds
    if heading.role is Role.DURATION and _mostly(ESTIMATE.fullmatch, filled):
        return "times that are not written as numbers", Role.DURATION
    has_unit = heading.unit not in ("", PERCENT) or column.cell_units - {"", MONEY, PERCENT}
    if not (has_unit or kinds & {"time", "setup", "wait"}) or kinds & _NOT_PLANNED:
        return ()
    is_a_setup = "setup" in kinds or reading.having(Role.MACHINE)
    role = _of_machine(Role.SETUP_TIME, column, reading) if is_a_setup else Role.DURATION
    return ("times", role) if column.is_numeric and any(column.values) else ()


def _machines(column: Column, filled: Sequence[str], reading: Reading) -> _Doubt:
    kinds = column.heading.kinds
    names = set(filled)
    if len(set(column.cells)) == 1 or kinds & {"name", "note"} or _groups_machines(column, reading):
        return ()
    is_long = bool(reading.having(Role.MACHINE))
    is_headed = "machine" in kinds or (kinds & {"workplace", "route"} and not column.is_numeric)
    are_numbered = (
        "process" in kinds and not column.is_numeric and all(n[-1].isdecimal() for n in names)
    )
    are_routes = not is_long and _mostly(_lists_processes, filled)
    if not (is_headed or are_numbered or are_routes):
        return ()
    has_one_time = len(reading.having(Role.DURATION)) == 1
    return "each job's own machines", *([Role.MACHINE] if has_one_time else [])


_JUDGES = (_rules, _states, _dates, _times, _machines)


def _mostly(holds: Callable[[str], object], cells: Sequence[str]) -> bool:
    sample = cells[:_CELLS_JUDGED]
    return 2 * sum(bool(holds(cell)) for cell in sample) > len(sample)


def _of_machine(role: Role, column: Column, reading: Reading) -> str:
    names = (each.machine for each in reading.having(Role.DURATION) if each.machine)
    return next((f"{role} of {name}" for name in names if name in column.heading.text), role)


def _lists_processes(cell: str) -> bool:
    return sum("process" in kinds_in(part) for part in re.split(r"[-,;>/→]+", cell)) > 1


def _groups_machines(column: Column, reading: Reading) -> bool:
    """Whether it only gives the machines other names, or those of their departments."""
    for machine in reading.having(Role.MACHINE):
        names = set(machine.cells)
        pairs = set(zip(machine.cells, column.cells, strict=True))
        if len(pairs) == len(names) and all(
            own == cell or cell not in names for own, cell in pairs
        ):
            return True
    return False
