"""Columns to numbers, with one decimal mark and one unit of time for the whole table."""

import math
from collections.abc import Mapping, Sequence

from flowtrim.io.choices import Choices
from flowtrim.io.tables.cells import (
    CLOCK,
    MONEY,
    PERCENT,
    SHORT_CLOCK,
    Number,
    is_nothing,
    share_of,
)
from flowtrim.io.tables.columns import Column
from flowtrim.io.tables.report import Report
from flowtrim.io.tables.units import SECONDS, time_unit_named
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.fields import LARGEST_NUMBER
from flowtrim.model.text import brief

Measures = list[float | None]
"""None for a blank cell, and NaN for one whose fault has been reported."""

_ADVICE = "give --time-unit (seconds, minutes, hours, days or weeks)"


class Measurer:
    """Reads the columns of times and costs that it was shown, and reports each bad cell."""

    def __init__(
        self,
        times: Sequence[Column],
        costs: Sequence[Column],
        unit_column: Column | None,
        job_ids: Sequence[str],
        choices: Choices,
        faults: Faults,
        report: Report,
    ) -> None:
        self._job_ids, self._faults, self._report = job_ids, faults, report
        self._stated_decimal = choices.decimal
        self._decimal = choices.decimal or _decimal_mark([*times, *costs])
        cells = unit_column.cells if unit_column else ()
        self._row_units = [time_unit_named(cell) or "" for cell in cells]
        self._unit = choices.time_unit or _only_unit(times, costs, self._row_units)
        report.unit = self._unit
        self._noted: set[object] = set()

    def refuse(self, column: Column, row: int, rule: str) -> float:
        self._faults.add(column.place(row), rule, column.cells[row], self._job_ids[row] or None)
        return math.nan

    def times(
        self, column: Column, durations: Column, shares_of: Measures | None = None
    ) -> Measures:
        """Times in the table's unit. With `shares_of`, a percentage of those is allowed too."""
        headed = column.heading.unit or durations.heading.unit
        measures: Measures = []
        for row, number in enumerate(column.numbers):
            value = self._value(column, row, number)
            if number is not None and value is not None and not math.isnan(value):
                in_row = self._row_units[row] if self._row_units and headed != PERCENT else ""
                unit = number.unit or in_row or headed
                if unit == MONEY or number.per or (unit == PERCENT and shares_of is None):
                    value = self.refuse(column, row, "must be a time")
                elif unit == PERCENT and shares_of is not None:
                    value = share_of(shares_of[row] or 0.0, value)
                elif value and unit and unit != self._unit:
                    value = self._converted(column, row, value, unit)
            measures.append(value)
        return measures

    def costs(self, column: Column, durations: Column | None = None) -> Measures:
        """Sums of money; or, given the durations that they shorten, prices per unit of time."""
        measures: Measures = []
        for row, number in enumerate(column.numbers):
            value = self._value(column, row, number)
            if number is not None and number.unit not in ("", MONEY):
                value = self.refuse(column, row, "must be an amount of money")
            elif number is not None and value is not None and durations is not None:
                timed = durations.numbers[row]
                own = timed.unit if timed and timed.unit in SECONDS else ""
                in_row = self._row_units[row] if self._row_units else ""
                per = number.per or column.heading.unit or own or in_row or durations.heading.unit
                if per in SECONDS and self._unit and per != self._unit:
                    value = value * SECONDS[self._unit] / SECONDS[per]
                    self._note_conversion(column, row, per, f"{show(value)} per {self._unit[:-1]}")
            measures.append(value)
        return measures

    def _value(self, column: Column, row: int, number: Number | None) -> float | None:
        if number is None:
            blank = is_nothing(column.cells[row])
            return None if blank else self.refuse(column, row, "must be a number")
        value = number.value
        if number.mark and number.mark != self._decimal:
            if number.as_thousands is not None and self._decimal is None:
                rule = (
                    f"could be {show(value)} or {show(number.as_thousands)}: "
                    "give the decimal mark with --decimal"
                )
                return self.refuse(column, row, rule)
            if number.as_thousands is not None:
                value = number.as_thousands
                self._note_conversion(column, row, "thousands", show(value))
            elif self._stated_decimal:
                rule = f"must have the decimal mark {self._decimal!r}, as --decimal says"
                return self.refuse(column, row, rule)
        if value < 0:
            return self.refuse(column, row, "must not be negative")
        if value > LARGEST_NUMBER:
            return self.refuse(column, row, "must be at most 1e15")
        return abs(value)

    def _converted(self, column: Column, row: int, value: float, unit: str) -> float:
        if unit == SHORT_CLOCK and column.heading.minutes_and_seconds:
            value /= 60
        value = value * SECONDS.get(unit, 1) / SECONDS[self._unit]
        self._note_conversion(column, row, unit, f"{show(value)} {self._unit}")
        return value

    def _note_conversion(self, column: Column, row: int, kind: str, meaning: str) -> None:
        """Show by one example how each kind of cell was converted."""
        if (
            (column.role, kind) not in self._noted
            and (number := column.numbers[row])
            and number.value
        ):
            self._noted.add((column.role, kind))
            example = f"{brief(column.cells[row])} under {brief(column.label)}"
            self._report.notes.append(f"{example} is read as {meaning}, and others likewise")


def _decimal_mark(columns: Sequence[Column]) -> str | None:
    """The mark that the unmistakable numbers agree on, or that the separator implies."""
    numbers = [n for column in columns for n in column.numbers if n is not None and n.mark]
    marks = {number.mark for number in numbers if number.as_thousands is None}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    only_points = all(number.mark == "." for number in numbers)
    return "." if only_points and columns[0].grid.separator in (",", " ") else None


def _only_unit(times: Sequence[Column], costs: Sequence[Column], row_units: Sequence[str]) -> str:
    """The one unit that the table states, if any. Where it would take a choice, refuse."""
    in_cells = {c: {n.unit for n in c.numbers if n is not None and n.value} for c in times}
    stated = {*row_units, *(c.heading.unit for c in times)}.union(*in_cells.values())
    if stated.isdisjoint(SECONDS) and stated.isdisjoint((CLOCK, SHORT_CLOCK)):
        stated = {c.heading.unit for c in costs} | {n.per for c in costs for n in c.numbers if n}
    units = [unit for unit in SECONDS if unit in stated]
    if len(units) > 1:
        rule = f"has times in {' and '.join(units)}: to convert them to one unit, {_ADVICE}"
        raise InvalidInput(Fault(times[0].grid.name, rule))
    unit = units[0] if units else ""
    if not row_units:
        _check_unit_is_clear(in_cells, unit)
    return unit


def _check_unit_is_clear(in_cells: Mapping[Column, set[str]], unit: str) -> None:
    for column, units in in_cells.items():
        # Under "minutes", 1:30 could be 90 or 1.5.
        clear = unit == "hours" or column.heading.minutes_and_seconds
        unclear = {CLOCK, SHORT_CLOCK} if not unit else set() if clear else {SHORT_CLOCK}
        rule = "is a time on the clock, and the table does not say what to count it in"
        if "" in units and not column.heading.unit and not units & unclear:
            unclear = set(SECONDS)
            rule = "has a unit, while other numbers in its column have none"
        for row, number in enumerate(column.numbers):
            if number is not None and number.unit in unclear and (number.value or not unit):
                value = show(column.cells[row])
                raise InvalidInput(Fault(column.place(row), f"{rule}: {_ADVICE}", value))
