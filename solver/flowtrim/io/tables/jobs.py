"""A job's own columns: its release, due time and deadline, the price of lateness and its family."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from flowtrim.io.choices import Choices, in_one_spelling
from flowtrim.io.tables.cells import SHORT_CLOCK, is_nothing
from flowtrim.io.tables.columns import Column, Reading
from flowtrim.io.tables.dated import DateReader, looks_like_a_date
from flowtrim.io.tables.groups import Layout
from flowtrim.io.tables.headings import MOMENTS, Role
from flowtrim.io.tables.measuring import Measurer
from flowtrim.io.tables.operations import Tables
from flowtrim.model.calendar import Calendar
from flowtrim.model.errors import InvalidInput
from flowtrim.model.text import brief

_TABLES = {
    Role.RELEASE_TIME: ("release_times", "release_at"),
    Role.DUE_TIME: ("due_times", "due_at"),
    Role.DEADLINE: ("deadlines", "deadline_at"),
}
_DAY_NUMBERS = ((40_000, 60_000), (20_000_101, 21_000_000))
"""Dates of our time as a spreadsheet counts them, and as yyyymmdd."""


class JobFields:
    def __init__(
        self,
        layout: Layout,
        reading: Reading,
        measurer: Measurer,
        calendar: Calendar | None,
        choices: Choices,
    ) -> None:
        self._layout, self._reading, self._measurer = layout, reading, measurer
        self._calendar, self._choices = calendar, choices
        cells = [cell for column in reading.having(*MOMENTS) for cell in column.cells]
        self._dates = DateReader(cells, calendar, choices.date_order) if calendar else None

    def tables(self, work: float) -> Tables:
        """`work` is the sum of all durations."""
        reading, choices = self._reading, self._choices
        tables = self._moments(Role.RELEASE_TIME, work) | self._moments(Role.DEADLINE, work)
        if column := reading.only(Role.FAMILY):
            names = [None if is_nothing(cell) else cell for cell in in_one_spelling(column.cells)]
            tables["families"] = self._by_job(column, names)
        self._measurer.faults.raise_any()
        dues, price = reading.having(Role.DUE_TIME), reading.only(Role.TARDINESS_COST)
        try:
            tables |= self._moments(Role.DUE_TIME, work)
            self._measurer.faults.raise_any()
        except InvalidInput as error:
            counts = price or choices.tardiness_cost is not None or choices.hard_due_dates
            if counts or self._calendar or any(column.given for column in dues):
                raise
            # Without a price it changes no answer, so it is no reason to refuse the table.
            for column in dues:
                column.take_as(Role.IGNORE, "it cannot be read as due times: see the note")
            reading.notes.append(f"the due times are left out; {error.faults[0]}")
            return tables
        if price and not dues:
            raise price.refusal('needs due times: give --column "HEADING=due_time"')
        if price:
            tables["tardiness_costs"] = self._prices(price, dues[0], tables)
        self._measurer.faults.raise_any()
        return tables

    def _moments(self, role: Role, work: float) -> Tables:
        if (column := self._reading.only(role)) is None:
            return {}
        if any(map(looks_like_a_date, column.cells)):
            if self._dates is None:
                return self._without_calendar(column)
            column.unit, column.unit_evidence = "dates", "its cells"
            return {_TABLES[role][1]: self._by_job(column, self._read_dates(column, self._dates))}
        if SHORT_CLOCK in column.cell_units:
            raise column.refusal(
                "could be times of day, or hours from the start: write dates, or numbers"
            )
        is_far = column.values and not column.unit and min(column.values) > 10 * work
        if is_far and any(all(a <= v < b for v in column.values) for a, b in _DAY_NUMBERS):
            option = column.option(f"{role} in UNIT")
            raise column.refusal(
                f"may hold dates as numbers: write them as dates, or give {option}"
            )
        if not column.unit and self._reading.written_unit:
            column.unit, column.unit_evidence = self._reading.written_unit, "the durations"
        times = self._by_job(column, self._measurer.times(column))
        return {_TABLES[role][0]: [t or 0.0 for t in times] if role is Role.RELEASE_TIME else times}

    def _without_calendar(self, column: Column) -> Tables:
        """Jobs that are all released at once wait for nothing, if the plan begins then."""
        if column.role is Role.RELEASE_TIME and len(set(column.cells)) == 1 and not column.given:
            column.take_as(Role.IGNORE, "all jobs are released at once, and the plan begins then")
            return {}
        options = "--start DATE" + ("" if self._reading.unit else " with --time-unit")
        rule = f"holds dates, so the plan needs a start: give {options}"
        raise column.refusal(f"{rule}, or {column.option(Role.IGNORE)}")

    def _read_dates(self, column: Column, dates: DateReader) -> list[datetime | None]:
        is_end = column.role is not Role.RELEASE_TIME
        moments: list[datetime | None] = []
        for row, cell in enumerate(column.cells):
            try:
                moments.append(None if is_nothing(cell) else dates.moment(cell, is_end=is_end))
            except ValueError as error:
                self._measurer.refuse(column, row, str(error))
                moments.append(None)
        if is_end and dates.saw_a_day:
            self._reading.notes.append(
                f"under {brief(column.label)}, a day without a time means its end"
            )
        return moments

    def _prices(self, column: Column, due: Column, tables: Tables) -> list[float]:
        per = column.unit or any(number and number.per for number in column.numbers)
        is_field = column.heading.text.lower().replace("_", "").replace(" ", "") == "tardinesscost"
        if per and not self._measurer.unit:
            raise column.refusal(
                "is a price for a unit of time, and the durations have none: give --time-unit"
            )
        if not per and not is_field and due.unit not in ("", self._reading.written_unit):
            units = dict.fromkeys([self._measurer.unit[:-1], "hour", "day"])
            column.question(
                "does not say for how much lateness it is paid",
                *(f"{column.role} per {unit}" for unit in units),
            )
        elif not per and not is_field:
            self._reading.notes.append(
                f"{brief(column.label)} is read as the price of each unit of time late"
            )
        column.unit = column.unit or self._reading.written_unit
        prices = self._by_job(column, self._measurer.money(column, column))
        dues = tables.get("due_times") or tables["due_at"]
        return [
            0.0 if when is None else price or 0.0 for price, when in zip(prices, dues, strict=True)
        ]

    def _by_job(self, column: Column, values: Sequence[Any]) -> list[Any]:
        """In a long table a job's value may stand on any of its rows, and on all that agree."""
        found: dict[str, Any] = dict.fromkeys(self._layout.job_ids)
        for row, job in enumerate(self._layout.row_jobs or self._layout.job_ids):
            if found[job] is None:
                found[job] = values[row]
            elif values[row] not in (None, found[job]):
                rule = (
                    f"must be the same on all of a job's rows; or give {column.option(Role.IGNORE)}"
                )
                self._measurer.refuse(column, row, rule)
        return list(found.values())
