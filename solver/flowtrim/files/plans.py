"""A saved schedule, read back from its JSON form or from its table as CSV or XLSX."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from flowtrim.files.dates import iso_date
from flowtrim.files.formats import open_source
from flowtrim.files.grids.delimited import delimited_grid
from flowtrim.files.json_text import looks_like_json, parse_json
from flowtrim.files.options import folded, loosely
from flowtrim.files.source import Source
from flowtrim.files.tables.cells import MONEY
from flowtrim.files.tables.columns import Column
from flowtrim.files.tables.dated import DateReader
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.headings import Heading
from flowtrim.files.vocabulary import SECONDS
from flowtrim.model.answers.results import Solution
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.zones import zone_named
from flowtrim.model.enums import OperationState
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.instance import Instance
from flowtrim.model.text import listed

_REQUIRED = ("job", "machine", "start", "end")
_NUMBERS = ("start", "end", "compression", "slack", "changeover", "cost")
_ESCAPE = re.compile(r"(?:^|(?<=;))'(?=[\s\"]*[-=+@\uff1d\uff0b\uff0d\uff20])")
"""Saved in CSV before whatever a spreadsheet would take for a formula."""
_SAME_MOMENT = 60
"""Seconds by which a date may differ from its time: a spreadsheet may show it to the minute."""

_Operation = dict[str, Any]


def read_plan(source: Source, instance: Instance) -> Solution:
    """The solution that was saved as .json, .csv or .xlsx, with its schedule.

    Its jobs need not be the instance's. A table's rows may come in any order. If it has dates,
    its times are counted anew in the instance's calendar, so they may be negative.

    Raises:
        InvalidInput: if the file cannot be read, or holds no schedule.
    """
    name, opened = open_source(source, None, None, [])
    if isinstance(opened, str) and (looks_like_json(opened) or name.lower().endswith(".json")):
        document = parse_json(name, opened)
        calendar = None
    else:
        grids = (
            [delimited_grid(name, opened)] if isinstance(opened, str) else opened.visible_sheets()
        )
        document = _Sheet(name, grids, instance).document()
        calendar = instance.calendar
    try:
        solution = Solution.from_dict(document)
    except InvalidInput as error:
        faults = [replace(fault, field=f"{name}, {fault.field}") for fault in error.faults]
        raise InvalidInput(faults, error.omitted) from None
    if solution.schedule is None:
        raise InvalidInput(Fault(name, "must hold a schedule"))
    return replace(solution, calendar=calendar) if calendar else solution


class _Sheet:
    """The first table that has a saved schedule's headings."""

    def __init__(self, name: str, grids: Sequence[Grid], instance: Instance) -> None:
        headers = (
            (g, at)
            for g in grids
            for at, row in enumerate(g.rows)
            if {*map(_key, row)} >= {*_REQUIRED}
        )
        if (found := next(headers, None)) is None:
            rule = f"must be a saved schedule, with the columns {listed(_REQUIRED)}"
            raise InvalidInput(Fault(name, rule))
        grid, header = found
        rows = [
            at for at in range(header + 1, len(grid.rows)) if grid.rows[at] != grid.rows[header]
        ]
        headings = enumerate(grid.rows[header])
        self._columns = {_key(text): Column(grid, at, rows, Heading(text)) for at, text in headings}
        self._rows = range(len(rows))
        self._cells: dict[str, list[str]] = {}
        self._instance = instance
        self._faults = Faults()

    def document(self) -> dict[str, Any]:
        """The JSON form of its solution."""
        jobs = self._texts("job")
        spelled = {loosely(name): name for name in self._instance.machine_names}
        spelled |= {name: name for name in self._instance.machine_names}
        machines = [spelled.get(m) or spelled.get(loosely(m), m) for m in self._texts("machine")]
        for name in ("job", "machine"):
            for row in (row for row, text in enumerate(self._texts(name)) if not text):
                if name == "job" or folded(self._texts("state")[row]) != "done":
                    self._refuse(name, row, f"must name the {name}")
        operations = self._operations()
        positions = self._numbers("position")
        self._faults.raise_any()
        rows_of = defaultdict(list)
        for row, job in enumerate(jobs):
            rows_of[job].append(row)
        if "operation" in self._columns or self._instance.has_routes:
            self._add_places(operations, machines, positions)
            order = sorted(
                rows_of, key=lambda job: min(operations[r]["start"] for r in rows_of[job])
            )
            routes = {job: self._route(job, rows_of[job], operations) for job in order}
        else:
            order = sorted(
                rows_of, key=lambda job: self._place_in_line(rows_of[job], positions, operations)
            )
            routes = {job: self._line(job, rows_of[job], machines) for job in order}
        self._faults.raise_any()
        tardiness = self._numbers("tardiness")
        self._faults.raise_any()
        schedule = [
            {
                "job_id": job,
                "tardiness": sum(tardiness[row] or 0 for row in rows),
                "operations": [operations[row] for row in rows],
            }
            for job, rows in routes.items()
        ]
        return {
            "schedule": schedule,
            "machines": [{"name": n} for n in self._instance.machine_names],
        }

    def _operations(self) -> list[_Operation]:
        operations: list[_Operation] = [{} for _ in self._rows]
        for name in _NUMBERS:
            for row, value in enumerate(self._numbers(name)):
                if value is not None:
                    operations[row][name] = value
                elif name in _REQUIRED and not self._texts(name)[row]:
                    self._refuse(name, row, "must be a number")
        texts = zip(self._texts("mode"), self._texts("skipped"), self._texts("state"), strict=True)
        for row, (mode, skipped, state) in enumerate(texts):
            if folded(skipped) not in ("", "yes", "no"):
                self._refuse("skipped", row, "must be yes or no")
            operations[row] |= {"mode": mode, "skipped": folded(skipped) == "yes"}
            if state.upper() in list(OperationState):
                operations[row]["state"] = f"OPERATION_STATE_{state.upper()}"
            elif state:
                self._refuse("state", row, "must be done, running or blank")
        self._faults.raise_any()
        if (calendar := self._instance.calendar) and {"start_at", "end_at"} <= self._columns.keys():
            self._recount(operations, calendar)
        return operations

    def _recount(self, operations: Sequence[_Operation], calendar: Calendar) -> None:
        """The saved times stand if their dates agree, since they are the more exact."""
        times = {name: self._working_times(f"{name}_at", calendar) for name in ("start", "end")}
        tolerance = _SAME_MOMENT / SECONDS[calendar.unit]
        pairs = [
            (op, name, times[name][row]) for row, op in enumerate(operations) for name in times
        ]
        if any(
            min(abs(op[name] - time) for time in found) > tolerance for op, name, found in pairs
        ):
            for operation, name, found in pairs:
                operation[name] = found[0]

    def _working_times(self, name: str, calendar: Calendar) -> list[list[float]]:
        """For each row; twice over for a cell without an offset, as the clock may repeat it."""
        cells = self._texts(name)
        zones = self._texts("time_zone")
        dates = DateReader(cells, replace(calendar, time_zone="UTC"), None)
        times = []
        for row, cell in enumerate(cells):
            try:
                moment = iso_date(cell) or dates.moment(cell, is_end=False).replace(tzinfo=None)
                if not isinstance(moment, datetime):
                    moment = datetime.combine(moment, datetime.min.time())
                zone = moment.tzinfo or zone_named(
                    replace(calendar, time_zone=zones[row] or calendar.time_zone).time_zone
                )
                times.append(
                    [calendar.working_time(moment.replace(tzinfo=zone, fold=f)) for f in (0, 1)]
                )
            except ValueError:
                self._refuse(
                    name, row, "must be a date such as 2027-04-02 12:00, in a known time_zone"
                )
        self._faults.raise_any()
        return times

    def _add_places(
        self,
        operations: Sequence[_Operation],
        machines: Sequence[str],
        positions: Sequence[float | None],
    ) -> None:
        """A machine's order is that of the positions, if a sheet of routes has them all."""
        lists = defaultdict(list)
        for row, name in enumerate(self._texts("operation")):
            operations[row] |= {"machine": machines[row], "name": name}
            if (
                operations[row].get("state") != "OPERATION_STATE_DONE"
                and not operations[row]["skipped"]
            ):
                lists[machines[row]].append(row)
        for rows in lists.values():
            rows.sort(key=lambda row: (operations[row]["start"], operations[row]["end"]))
            if "operation" in self._columns and all(positions[row] is not None for row in rows):
                rows.sort(key=lambda row: positions[row] or 0)
            for place, row in enumerate(rows):
                operations[row]["position"] = place

    def _route(self, job: str, rows: Sequence[int], operations: Sequence[_Operation]) -> list[int]:
        """A job's rows in the order of its route in the instance, or else of their times."""
        rows = [row for row in rows if not operations[row]["skipped"]]
        rows.sort(key=lambda row: (operations[row]["start"], operations[row]["end"]))
        at = self._instance.job_index.get(job)
        own = () if at is None else self._instance.operation_names[at]
        steps = {name or str(step): step for step, name in enumerate(own, 1)}
        names = [operations[row]["name"] for row in rows]
        for row, name in zip(rows, names, strict=True):
            if name and names.count(name) > 1:
                self._refuse("operation", row, f"must not be repeated for job {show(job)}")
        if steps.keys() >= set(names):
            rows.sort(key=lambda row: steps[operations[row]["name"]])
        return rows

    def _place_in_line(
        self,
        rows: Sequence[int],
        positions: Sequence[float | None],
        operations: Sequence[_Operation],
    ) -> tuple[float, float]:
        if len({positions[row] for row in rows}) > 1:
            self._refuse("position", rows[-1], "must be the same on all of a job's rows")
        return positions[rows[0]] or 0, min(operations[row]["start"] for row in rows)

    def _line(self, job: str, rows: Sequence[int], machines: Sequence[str]) -> list[int]:
        names = self._instance.machine_names
        row_of = {machines[row]: row for row in rows}
        if len(rows) != len(names) or row_of.keys() != set(names):
            rule = f"must give job {show(job)} one row for each of {listed(names)}"
            self._faults.add(self._columns["machine"].place(rows[0]), rule)
            return []
        return [row_of[name] for name in names]

    def _texts(self, name: str) -> list[str]:
        if name not in self._cells:
            column = self._columns.get(name)
            cells = column.cells if column else [""] * len(self._rows)
            is_escaped = column is not None and column.grid.separator
            self._cells[name] = [
                _ESCAPE.sub("", cell) if is_escaped else str(cell) for cell in cells
            ]
        return self._cells[name]

    def _numbers(self, name: str) -> list[float | None]:
        if (column := self._columns.get(name)) is None:
            return [None] * len(self._rows)
        for row, (cell, number) in enumerate(zip(column.cells, column.numbers, strict=True)):
            if cell and (number is None or number.unit not in ("", MONEY) or number.per):
                self._refuse(name, row, "must be a number")
        return [number.value if number else None for number in column.numbers]

    def _refuse(self, name: str, row: int, rule: str) -> None:
        column = self._columns[name]
        self._faults.add(column.place(row), rule, column.cells[row])


def _key(heading: str) -> str:
    return folded(heading).replace(" ", "_")
