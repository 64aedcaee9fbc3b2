"""Cells to numbers, with one decimal mark and one unit of time for the whole table.

A number's unit is the first that is stated: in its cell or the cell's format, by an option or its
heading, in a column of units, in a title, or for the duration that it belongs to.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from flowtrim.files.options import ReadOptions
from flowtrim.files.tables.cells import (
    CLOCK,
    FRACTION,
    MONEY,
    PERCENT,
    SHORT_CLOCK,
    Number,
    is_nothing,
    product,
    share_of,
)
from flowtrim.files.tables.columns import Column
from flowtrim.files.tables.headings import (
    MOMENTS,
    PRICES,
    SPANS,
    WAITS,
    Heading,
    Role,
    parse_heading,
)
from flowtrim.files.vocabulary import SECONDS, time_unit_named
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.fields import LARGEST_NUMBER
from flowtrim.model.text import brief

Measures = list[float | None]
"""None for a blank cell, or one whose fault has been reported."""

TIME_UNIT_ADVICE = "give --time-unit (seconds, minutes, hours, days or weeks)"
_NOT_VISITED = ("n/a", "na", "n.a.", "none", "x", "skip", "no")
_LONG_UNITS = {"days", "weeks"}
_MARKS = {"bracketed", "time", "uom", "per", "in"}
"""These show that a title means to state a unit."""
_CLAUSE_BREAK = re.compile(r"[,;|]|\. | - | and (?=\w+ (?:\w+ )?(?:in|per) )")
_COUNTED = re.compile(r"\d[\d.,]* ?[^\W\d]+|\b(?:week|wk|day|woche|tag) \d+", re.IGNORECASE)
"""In "8 hours" and "week 12" the word is no unit of the table."""


def state_units(columns: Sequence[Column], titles: Sequence[str], wanted: str | None) -> None:
    """Give each column that lacks a unit that of a column of units, or else of a title."""
    clauses = [clause for title in titles for clause in _CLAUSE_BREAK.split(title)]
    said = [parse_heading(_COUNTED.sub("", clause).strip("# ")) for clause in clauses]
    implied = {wanted or "", *(column.unit for column in columns if column.role in PRICES)} - {""}
    stated = _units_in_titles(said, implied)
    bare = {each.unit for each in said if not each.machine and each.kinds.isdisjoint(_MARKS)}
    per_piece = any("per_piece" in each.kinds and each.kinds & {"time", "unit"} for each in said)
    speeds = any("per_time" in each.kinds and each.kinds & {"quantity", "speed"} for each in said)
    for column in columns:
        if column.role is Role.DURATION and not column.given:
            column.per_piece |= per_piece
            if speeds and not column.unit:
                column.question("may be a speed, to judge by the title", Role.DURATION, Role.IGNORE)
        if column.unit or column.role not in (*SPANS, *MOMENTS, *PRICES):
            continue
        units = stated[column.role] or (
            stated[Role.DURATION] if column.role is Role.SETUP_TIME else set()
        )
        unit_columns = [
            each
            for each in columns
            if each.role is Role.UNIT and each.machine in ("", column.machine)
        ]
        if unit_columns and column.role in SPANS:
            source = next((c for c in unit_columns if c.index > column.index), unit_columns[-1])
            column.row_units = [_unit_in(source, row, column) for row in range(len(column.rows))]
            column.unit_evidence = f"the column {brief(source.label)}"
        elif len(units) == 1:
            column.unit, column.unit_evidence = min(units), "a title"
            if column.unit in bare and implied - {column.unit}:
                roles = (f"{column.role} in {unit}" for unit in sorted({column.unit, *implied}))
                doubt = f"is read in {column.unit}, though a title or sheet is only called so"
                options = " or ".join(map(column.option, roles))
                column.warnings.append(Fault(column.place(), f"{doubt}: give {options}"))
        elif units:
            options = " or ".join(column.option(f"{column.role} in {u}") for u in sorted(units))
            doubt = "has no unit, and the titles leave a doubt about it; it is not converted"
            column.warnings.append(Fault(column.place(), f"{doubt}: give {options}"))


def _units_in_titles(said: Sequence[Heading], implied: set[str]) -> dict[Role, set[str]]:
    """By role. A unit in passing, as in "opening hours", is a doubt if another one is `implied`."""
    stated: dict[Role, set[str]] = defaultdict(set)
    for title in (each for each in said if each.unit in SECONDS):
        is_marked = title.kinds & _MARKS or not title.machine
        if title.role in PRICES or title.role is Role.SETUP_TIME:
            stated[title.role].add(title.unit)
        elif "per_time" not in title.kinds and (is_marked or implied - {title.unit}):
            role = title.role if title.role in WAITS + MOMENTS else Role.DURATION
            stated[role] |= {title.unit} if is_marked else {title.unit, *implied}
    return stated


def _unit_in(source: Column, row: int, column: Column) -> str:
    unit = time_unit_named(source.cells[row])
    if unit is None and column.numbers[row] and (source.cells[row] or len(set(source.cells)) > 2):
        rule = f"must be a unit of time, unless {source.option(Role.IGNORE)} is given"
        raise source.refusal(rule, row)
    return unit or ""


def table_unit(times: Sequence[Column], options: ReadOptions) -> str:
    """The unit of the option, or the only one that the times state. Refuses to guess."""
    if options.time_unit:
        return options.time_unit
    in_cells = {c: {n.unit for n in c.numbers if n is not None and n.value} for c in times}
    stated = {unit for c in times for unit in (c.unit, *set(c.row_units), *in_cells[c])}
    units = [unit for unit in SECONDS if unit in stated]
    if len(units) > 1:
        rule = f"has times in {' and '.join(units)}: to convert them to one unit"
        raise times[0].grid.refusal(f"{rule}, {TIME_UNIT_ADVICE}")
    for column, found in in_cells.items():
        # Under "minutes", 1:30 could be 90 or 1.5.
        clear = units == ["hours"] or "mm:ss" in column.heading.kinds
        unclear = {CLOCK, SHORT_CLOCK} if not units else set() if clear else {SHORT_CLOCK}
        rule = "and the table does not say which unit to count in"
        if "" in found and not (column.unit or column.row_units or found & unclear):
            unclear, rule = set(SECONDS), "while other numbers in its column have no unit"
        for row, number in enumerate(column.numbers if found & unclear else ()):
            if number is not None and number.unit in unclear:
                said = f"holds {brief(column.cells[row])}, {rule}: {TIME_UNIT_ADVICE}"
                raise InvalidInput(Fault(column.place(row), said))
    return units[0] if units else ""


class Measurer:
    """Reads columns of times and of money, and collects each bad cell in `faults`."""

    def __init__(
        self,
        columns: Sequence[Column],
        unit: str,
        job_ids: Sequence[str],
        options: ReadOptions,
        notes: list[str],
    ) -> None:
        self.unit, self.faults = unit, Faults()
        self._job_ids, self._options, self._notes = job_ids, options, notes
        self._decimal = options.decimal or _decimal_mark(columns)
        self._noted: set[object] = set()

    def refuse(self, column: Column, row: int, rule: str) -> None:
        job = self._job_ids[row] if self._job_ids else None
        self.faults.add(column.place(row), rule, column.cells[row], job)

    def times(self, column: Column, unit: str = "", shares_of: Measures | None = None) -> Measures:
        """In the table's unit, from `unit` if none is stated. Percentages are of `shares_of`."""
        measures = self.numbers(column)
        for row, (number, value) in enumerate(zip(column.numbers, measures, strict=True)):
            if number is None or value is None:
                continue
            own = number.unit or column.unit_at(row) or unit
            if own == MONEY or number.per or (own in (PERCENT, FRACTION) and shares_of is None):
                self.refuse(column, row, "must be a time")
            elif own in (PERCENT, FRACTION) and shares_of is not None:
                value = product(value, 100) if own == FRACTION else value
                measures[row] = share_of(shares_of[row] or 0.0, value)
            elif value and own and own != self.unit:
                value /= 60 if own == SHORT_CLOCK and "mm:ss" in column.heading.kinds else 1
                self._check_convertible(column, own)
                measures[row] = value = value * SECONDS.get(own, 1) / SECONDS[self.unit]
                self._note(column, row, own, f"{show(value)} {self.unit}")
        return measures

    def money(self, column: Column, time: Column | None = None) -> Measures:
        """Sums; or prices per unit of time, by default the unit of `time`."""
        measures = self.numbers(column)
        for row, (number, value) in enumerate(zip(column.numbers, measures, strict=True)):
            if number is not None and number.unit not in ("", MONEY):
                self.refuse(column, row, "must be an amount of money")
            elif number is not None and value and time is not None:
                timed = time.numbers[row]
                own = timed.unit if timed and timed.unit in SECONDS else ""
                per = number.per or column.unit or own or time.unit_at(row)
                if per in SECONDS and self.unit and per != self.unit:
                    self._check_convertible(column, per)
                    measures[row] = value = value * SECONDS[self.unit] / SECONDS[per]
                    self._note(column, row, per, f"{show(value)} per {self.unit[:-1]}")
            elif number is not None and number.per and time is None:
                self.refuse(
                    column, row, f"must be a sum, unless {column.option(Role.UNIT_COST)} is given"
                )
        return measures

    def numbers(self, column: Column) -> Measures:
        return [self._value(column, row, number) for row, number in enumerate(column.numbers)]

    def _check_convertible(self, column: Column, unit: str) -> None:
        if not self.unit:
            raise column.refusal(f"has a unit, and the durations have none: {TIME_UNIT_ADVICE}")
        if self._options.dating.shifts and len({unit in _LONG_UNITS, self.unit in _LONG_UNITS}) > 1:
            rule = (
                f"counts {unit}, which could be on the clock or in shifts: give it in working hours"
            )
            raise column.refusal(rule)

    def _value(self, column: Column, row: int, number: Number | None) -> float | None:
        if number is None:
            cell = column.cells[row]
            skips = column.blanks_skip and cell.lower() in _NOT_VISITED
            if not (is_nothing(cell) or skips):
                self.refuse(column, row, "must be a number")
            return None
        value, rule = number.value, ""
        if number.mark and number.mark != self._decimal:
            if number.as_thousands is not None and self._decimal is None:
                rule = (
                    f"could be {show(value)} or {show(number.as_thousands)}: give --decimal . or ,"
                )
            elif number.as_thousands is not None:
                value = number.as_thousands
                self._note(column, row, "thousands", show(value))
            elif self._options.decimal:
                rule = f"must have the decimal mark {self._decimal!r}, as --decimal says"
        if not 0 <= value <= LARGEST_NUMBER:
            rule = "must not be negative" if value < 0 else "must be at most 1e15"
        if rule:
            self.refuse(column, row, rule)
        return None if rule else abs(value)

    def _note(self, column: Column, row: int, kind: str, meaning: str) -> None:
        """Show by one example how each kind of cell was converted."""
        if (column.role, kind) not in self._noted:
            self._noted.add((column.role, kind))
            example = f"{brief(column.cells[row])} under {brief(column.label)}"
            self._notes.append(f"{example} is read as {meaning}, and others likewise")


def _decimal_mark(columns: Sequence[Column]) -> str | None:
    """The mark that the unmistakable numbers agree on, or that the separator implies."""
    numbers = [n for column in columns for n in column.numbers if n is not None and n.mark]
    marks = {number.mark for number in numbers if number.as_thousands is None}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    only_points = all(number.mark == "." for number in numbers)
    return "." if only_points and columns[0].grid.separator in (",", " ") else None
