"""The one warning for every column that is left out although it could change the plan."""

import re

from flowtrim.files.tables.cells import ESTIMATE, MONEY, PERCENT, is_nothing
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.dated import WEEK_NUMBERS, looks_like_a_date
from flowtrim.files.tables.headings import MOMENTS, OF_JOB, Role
from flowtrim.files.tables.states import State, state_named
from flowtrim.files.vocabulary import kinds_in, says_only

_ROUTE_WORDS = {
    Role.OVERLAP: ("overlap", "time percent unit seconds minutes hours"),
    Role.AFTER: ("link", "job article counter"),
    Role.NEEDS: ("needs", "machine"),
}
"""The kind of word that announces the role, and the only others that may stand beside it."""
_OF_THE_PAST = {"history", "aside", "total", "mean", "derived"}
"""Records and sums, which say nothing of the work that is to be planned."""
_OF_DATES = {"due", "deadline", "release"}
_CELLS_JUDGED = 200


def route_role(column: Column) -> Role | None:
    """The role that its heading plainly names, if it is one that only routes have."""
    heading = column.heading
    for role, (kind, others) in _ROUTE_WORDS.items():
        is_named = kind in heading.kinds and says_only(heading.text, f"{kind} {others} filler")
        if is_named and not all(map(is_nothing, column.cells)):
            return role
    return None


def warn_of_left_out(reading: Reading, is_long: bool) -> None:
    """Unless an option, another warning or the other columns account for it."""
    for column in reading.having(Role.IGNORE):
        filled = [cell for cell in column.cells if not is_nothing(cell)][:_CELLS_JUDGED]
        if filled and not (column.warnings or column.meant or column.is_explained):
            what, *roles = _may_hold(column, filled, reading, is_long)
            if what:
                column.warn(f"may hold {what}", *roles)


def _may_hold(
    column: Column, filled: list[str], reading: Reading, is_long: bool
) -> tuple[str, ...]:
    """What could change the plan, and the roles that would read it; or an empty text."""
    heading, kinds = column.heading, column.heading.kinds
    owners = [
        c.machine for c in reading.having(Role.DURATION) if c.machine and c.machine in heading.text
    ]
    of = f" of {owners[0]}" if owners else ""

    def mostly(count: int) -> bool:
        return 2 * count > len(filled)

    if role := route_role(column):
        return "a rule of a route", role
    if mostly(sum(map(looks_like_a_date, filled))):
        if kinds & {"history", "aside"} and not kinds & {*_OF_DATES, "need"}:
            return ("",)
        return (
            "dates that count",
            *MOMENTS,
            *([Role.STEP] if is_long and not reading.having(Role.STEP) else []),
        )
    if kinds & {"weeks", "week_number"} and kinds & {*_OF_DATES, "need"}:
        return "the weeks in which jobs are due", f"{Role.DUE_TIME} in {WEEK_NUMBERS}"
    if heading.role in OF_JOB and not says_only(" ".join(filled), "yes no"):
        return "dates or prices, in words that are not understood", heading.role
    is_flag = kinds & {"done", "cancelled", "held"} and says_only(" ".join(set(filled)), "yes no")
    has_states = "status" in kinds or not kinds & {"note", "name"}
    if is_flag or (
        has_states and any(state_named(c, {}) not in (None, State.OPEN) for c in set(filled))
    ):
        return "what is done or cancelled", f"{Role.STATE}{of}"
    if column.is_numeric:
        has_unit = heading.unit not in ("", PERCENT) or column.cell_units - {"", MONEY, PERCENT}
        is_timed = (has_unit or kinds & {"time", "setup", "wait"}) and "cost" not in kinds
        if is_timed and not kinds & _OF_THE_PAST and any(column.values):
            return (
                "times",
                f"{Role.SETUP_TIME}{of}" if "setup" in kinds or is_long else Role.DURATION,
            )
        return ("",)
    if heading.role is Role.DURATION and mostly(sum(bool(ESTIMATE.fullmatch(c)) for c in filled)):
        return "times that are not written as numbers", Role.DURATION
    names = set(filled)
    is_a_place = kinds & {"machine", "workplace", "route"} and not kinds & {"name", "note"}
    is_a_route = (
        not is_long
        and all(len(_processes(name)) > 1 for name in names)
        and not kinds & {"name", "note"}
    )
    if (
        names - {filled[0]}
        and (is_a_place or is_a_route)
        and not _follows_machines(column, reading)
    ):
        return "each job's own machines", *([Role.MACHINE] if is_long else [])
    return ("",)


def _processes(cell: str) -> list[str]:
    return [part for part in re.split(r"[-,;>/→]+", cell) if "process" in kinds_in(part)]


def _follows_machines(column: Column, reading: Reading) -> bool:
    """Whether it only gives the machines other names, or groups them."""
    return any(
        len(set(zip(machine.cells, column.cells, strict=True))) == len(set(machine.cells))
        for machine in reading.having(Role.MACHINE)
    )
