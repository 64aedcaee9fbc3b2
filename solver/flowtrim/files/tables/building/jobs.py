"""A job's own columns: its release, due time and deadline, the price of lateness and its family."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from flowtrim.files.options import ReadOptions, in_one_spelling
from flowtrim.files.tables.building.operations import Tables
from flowtrim.files.tables.cells import CLOCK, SHORT_CLOCK, is_nothing
from flowtrim.files.tables.columns import Column, Reading, by_role
from flowtrim.files.tables.dated import (
    WEEK_NUMBERS,
    DateReader,
    has_date,
    in_english,
    may_be_days_and_months,
)
from flowtrim.files.tables.groups import Layout
from flowtrim.files.tables.headings import MOMENTS, WORK, Role
from flowtrim.files.tables.measuring import Measurer
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.errors import Fault, Faults, InvalidInput
from flowtrim.model.text import brief, counted, listed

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
        options: ReadOptions,
        shortest: Sequence[float],
    ) -> None:
        """`shortest` is the least time that each job's operations take."""
        self._layout, self._reading, self._measurer = layout, reading, measurer
        self._calendar, self._options, self._shortest = calendar, options, shortest
        self._spelled = {column: self._as_dates(column) for column in reading.having(*MOMENTS)}
        self._clocks = [column for column in self._spelled if self._join_clock(column)]
        cells = [cell for spelled in self._spelled.values() for cell in spelled]
        self._dates = DateReader(cells, calendar, options.date_order) if calendar else None
        reading.date_order = self._dates.date_order if self._dates else None

    def tables(self, work: float) -> Tables:
        """`work` is the sum of all durations."""
        tables = self._optional(Role.FAMILY, self._families)
        if not tables and self._reading.are_products_families:
            for column in self._reading.having(Role.PRODUCT)[:1]:
                tables = self._families(column)
        for role in MOMENTS:
            tables |= self._optional(role, lambda column: self._moments(column, work))
        return tables | self._optional(Role.TARDINESS_COST, lambda c: self._prices(c, tables))

    def _as_dates(self, column: Column) -> list[str]:
        """Its cells, spelled so that a date cannot pass for a number."""
        cells = column.cells
        filled = [cell for cell in cells if not is_nothing(cell)]
        if column.unit == WEEK_NUMBERS or (
            not column.unit and "week_number" in column.heading.kinds
        ):
            column.unit = WEEK_NUMBERS
            return [
                f"week {cell}" if cell[:1].isdecimal() and not has_date(cell) else cell
                for cell in cells
            ]
        if not column.unit and may_be_days_and_months(filled):
            others = (n for c in self._reading.having(*WORK) for n in c.numbers if n)
            has_commas = self._options.decimal == "," or any(n.mark == "," for n in others)
            if has_commas or any(cell[0] == "0" for cell in filled):
                return [cell if is_nothing(cell) else f"{cell}." for cell in cells]
            doubt = "could hold numbers, or days and months"
            column.warn(doubt, more=", or --decimal , if they are dates")
        return in_english(cells)

    def _join_clock(self, column: Column) -> bool:
        """Whether it holds the times of day for another column's days, to which they are added."""
        if not column.values or not column.cell_units <= {CLOCK, SHORT_CLOCK}:
            return False
        rivals = self._reading.having(column.role)
        days = [each for each in rivals if any(map(has_date, set(self._spelled[each])))]
        if len(days) != 1:
            return False
        pairs = zip(self._spelled[days[0]], column.cells, strict=True)
        self._spelled[days[0]] = [
            day if is_nothing(clock) else f"{day.removesuffix(' 00:00:00')} {clock}"
            for day, clock in pairs
        ]
        column.evidence = f"the time of day for {brief(days[0].label)}"
        return True

    def _optional(self, role: Role, read: Callable[[Column], Tables]) -> Tables:
        """The operations can be planned without these columns, unless an option counts on them."""
        columns, options = self._reading.having(role), self._options
        try:
            column = self._only(role)
            tables = {} if column is None else read(column)
            self._measurer.faults.raise_any()
        except InvalidInput as error:
            is_family = role is Role.FAMILY
            is_needed = self._reading.has_changeovers if is_family else options.asks_for_dates
            if is_needed or any(column.given for column in columns):
                raise
            self._measurer.faults = Faults()
            self._leave_out(columns, error.faults[0])
            return {}
        return tables

    def _only(self, role: Role) -> Column | None:
        return by_role([c for c in self._reading.having(role) if c not in self._clocks]).get(role)

    def _leave_out(self, columns: Sequence[Column], fault: Fault) -> None:
        role = columns[0].role
        for column in columns:
            column.is_explained = True
            column.take_as(Role.IGNORE, f"it cannot be read as {role}")
        if role is Role.FAMILY:  # No cost changes.
            self._reading.notes.append(f"the families are left out; {fault}")
            return
        said = str(fault)
        if "=ignore" not in said:
            said += f"; or give {columns[0].option(Role.IGNORE)}"
        labels = listed([column.label for column in columns])
        said = said.removeprefix(f"{columns[0].grid.name}, ")
        columns[0].warnings.append(Fault(columns[0].grid.name, f"is read without {labels}; {said}"))

    def _families(self, column: Column) -> Tables:
        names = [None if is_nothing(cell) else cell for cell in in_one_spelling(column.cells)]
        return {"families": self._by_job(column, names)}

    def _moments(self, column: Column, work: float) -> Tables:
        role = column.role
        if any(map(has_date, set(self._spelled[column]))):
            if self._dates is None:
                return self._without_calendar(column)
            if column.unit != WEEK_NUMBERS:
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
        is_bare = not column.unit and column.cell_units == {""}
        if not column.unit and self._reading.written_unit:
            column.unit, column.unit_evidence = self._reading.written_unit, "the durations"
        times = self._by_job(column, self._measurer.times(column))
        self._measurer.faults.raise_any()
        if role is Role.RELEASE_TIME:
            return {_TABLES[role][0]: [time or 0.0 for time in times]}
        if is_bare:
            self._check_scale(column, times)
        return {} if column.role is Role.IGNORE else {_TABLES[role][0]: times}

    def _check_scale(self, column: Column, times: Sequence[float | None]) -> None:
        """Times that jobs would miss even in an empty shop may count days, beside minutes."""
        pairs = [(t, least) for t, least in zip(times, self._shortest, strict=True) if t]
        missed = sum(time < least for time, least in pairs)
        is_hard, is_most = column.role is Role.DEADLINE, 2 * missed > len(pairs)
        if not (is_most or (is_hard and missed)):
            return
        is_hopeless = is_most if is_hard else max(pairs)[0] < min(least for _, least in pairs)
        keeps = self._options.asks_for_dates or not is_hopeless
        doubt = f"is too early for {counted(missed, 'job')} even in an empty shop"
        (column.warn if keeps else column.leave_out)(
            f"{doubt}, so it may count another unit",
            column.role,
            Role.IGNORE,
            f"{column.role} in days",
            more="" if self._reading.unit else " with --time-unit",
        )

    def _without_calendar(self, column: Column) -> Tables:
        """Jobs that are all released at once wait for nothing, if the plan begins then."""
        if column.role is Role.RELEASE_TIME and len(set(column.cells)) == 1 and not column.given:
            column.meant = column.role
            column.take_as(Role.IGNORE, "all jobs are released at once, and the plan begins then")
            return {}
        column.meant = column.role
        options = "--start DATE" + ("" if self._reading.unit else " with --time-unit")
        rule = f"holds dates, so the plan needs a start: give {options}"
        raise column.refusal(f"{rule}, or {column.option(Role.IGNORE)}")

    def _read_dates(self, column: Column, dates: DateReader) -> list[datetime | None]:
        is_end = column.role is not Role.RELEASE_TIME
        moments: list[datetime | None] = []
        for row, cell in enumerate(self._spelled[column]):
            try:
                moments.append(None if is_nothing(cell) else dates.moment(cell, is_end=is_end))
            except ValueError as error:
                self._measurer.refuse(column, row, str(error))
                moments.append(None)
        if is_end and dates.saw_a_day:
            span = "week" if column.unit == WEEK_NUMBERS else "day without a time"
            self._reading.notes.append(f"under {brief(column.label)}, a {span} means its end")
        return moments

    def _prices(self, column: Column, tables: Tables) -> Tables:
        if (due := self._only(Role.DUE_TIME)) is None:
            if any(each.meant is Role.DUE_TIME and each.given for each in self._reading.columns):
                return {}  # No job has one today.
            if column.given:
                raise column.refusal('needs due times: give --column "HEADING=due_time"')
            if any(each.meant is Role.DUE_TIME for each in self._reading.columns):
                column.meant = column.role
            column.leave_out("prices lateness, but no due times are read")
            return {}
        per = column.unit or any(number and number.per for number in column.numbers)
        is_field = column.heading.text.lower().replace("_", "").replace(" ", "") == "tardinesscost"
        if per and not self._measurer.unit:
            raise column.refusal(
                "is a price for a unit of time, and the durations have none: give --time-unit"
            )
        if not per and not is_field and due.unit not in ("", self._reading.written_unit):
            units = dict.fromkeys([self._measurer.unit[:-1], "hour", "day"])
            options = " or ".join(column.option(f"{column.role} per {unit}") for unit in units)
            if not column.given:
                raise column.refusal(
                    f"does not say for how much lateness it is paid: give {options}"
                )
        elif not per and not is_field:
            self._reading.notes.append(
                f"{brief(column.label)} is read as the price of each unit of time late"
            )
        column.unit = column.unit or self._reading.written_unit
        prices = self._by_job(column, self._measurer.money(column, column))
        jobs = zip(self._layout.job_ids, prices, strict=True)
        self._reading.priced_jobs = {job for job, price in jobs if price is not None}
        dues = tables.get("due_times") or tables["due_at"]
        pairs = zip(prices, dues, strict=True)
        return {"tardiness_costs": [0.0 if when is None else price or 0.0 for price, when in pairs]}

    def _by_job(self, column: Column, values: Sequence[Any]) -> list[Any]:
        """In a long table a job's value may stand on any of its rows, and on all that agree."""
        found: dict[str, Any] = dict.fromkeys(self._layout.job_ids)
        if column.role is Role.DUE_TIME and (column.given or "step" in column.heading.kinds):
            values = self._of_last_operations(column, values)
        for row, job in enumerate(self._layout.row_jobs or self._layout.job_ids):
            if found[job] is None:
                found[job] = values[row]
            elif values[row] not in (None, found[job]):
                rule = (
                    f"must be the same on all of a job's rows; or give {column.option(Role.IGNORE)}"
                )
                if column.role in (Role.DUE_TIME, Role.DEADLINE) and not column.given:
                    rule += f", or {column.option(Role.DUE_TIME)} if each operation has its own"
                self._measurer.refuse(column, row, rule)
        return list(found.values())

    def _of_last_operations(self, column: Column, dues: Sequence[Any]) -> Sequence[Any]:
        """Where each operation is due before the next, the job is due with the last one."""
        if not self._layout.row_jobs:
            return dues
        last = dict(zip(self._layout.job_ids, self._layout.last_rows(), strict=True))
        ends = [dues[last[job]] for job in self._layout.row_jobs]
        kept = [
            None if None not in (due, end) and due < end else due
            for due, end in zip(dues, ends, strict=True)
        ]
        if kept != list(dues):
            note = f"under {brief(column.label)}, only each job's last operation counts"
            self._reading.notes.append(note)
        return kept
