"""The rules for what has happened: `now`, and each operation's progress."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.enums import OperationState
from flowtrim.model.errors import Faults, show
from flowtrim.model.fields import LARGEST_NUMBER, operation_path
from flowtrim.model.records import OperationProgress
from flowtrim.model.validation.fields import NEEDS_A_CALENDAR
from flowtrim.model.ways import machines_by_name

_OUT_OF_RANGE = "must be from 0 to 1e15"


def check_now(
    faults: Faults, now: float, now_at: datetime | None, calendar: Calendar | None
) -> float:
    """Returns it as working time."""
    if not 0 <= now <= LARGEST_NUMBER:
        faults.add("now", _OUT_OF_RANGE, now)
    if now_at is None:
        return now
    if now:
        faults.add("now_at", "cannot be given with now: choose one", now_at)
    elif calendar is None:
        faults.add("now_at", NEEDS_A_CALENDAR, now_at)
    else:
        return max(calendar.working_time(now_at), 0.0)
    return now


class ProgressRules:
    """For an instance that is valid in all else."""

    def __init__(
        self,
        faults: Faults,
        job_ids: Sequence[str],
        names: Sequence[str],
        tables: Mapping[str, Any],
        calendar: Calendar | None,
    ) -> None:
        self._faults = faults
        self._job_ids = job_ids
        self._names = names
        self._tables = tables
        self._calendar = calendar
        self._has_routes = bool(tables["routes"][0][0])
        self._machines = machines_by_name(names, tables["work_centers"])
        self._running: dict[int, tuple[int, int]] = {}

    def check(self, now: float) -> None:
        """`now` is in working time."""
        for row, operations in enumerate(self._tables["progress"]):
            if any(operations):
                self._check_job(row, operations, now)

    def _check_job(
        self, row: int, operations: Sequence[OperationProgress | None], now: float
    ) -> None:
        not_started = None
        for column, progress in enumerate(operations):
            if self._tables["skipped"][row, column]:
                if progress and progress.state == OperationState.RUNNING:
                    self._refuse(row, column, "", "cannot be running, as it is skipped")
            elif progress is None:
                not_started = column if not_started is None else not_started
            elif not_started is not None:
                rule = f"cannot be given, as {self._words(row, not_started)} before it has none"
                self._refuse(row, column, "", rule)
            elif progress.state == OperationState.RUNNING:
                self._check_running(row, column, progress)
            elif progress.state == OperationState.DONE:
                self._check_done(row, column, progress, now)
            else:
                rule = "must be OPERATION_STATE_DONE or OPERATION_STATE_RUNNING"
                self._refuse(row, column, ".state", rule)

    def _check_running(self, row: int, column: int, progress: OperationProgress) -> None:
        if progress.remaining is None:
            self._refuse(row, column, ".remaining", "is missing, and a running operation needs it")
        elif not 0 <= progress.remaining <= LARGEST_NUMBER:
            self._refuse(row, column, ".remaining", _OUT_OF_RANGE, progress.remaining)
        if progress.end is not None or progress.end_at:
            part = ".end_at" if progress.end_at else ".end"
            self._refuse(row, column, part, "is only for a done operation: give remaining")
        possible = self._possible_machines(row, column)
        named = self._machines.get(progress.machine, []) if progress.machine else possible
        if len(named) != 1 or named[0] not in possible:
            names = ", ".join(show(self._names[machine]) for machine in possible[:8])
            rule = f"must say on which of its machines it runs: {names}"
            self._refuse(row, column, ".machine", rule, progress.machine or None)
        elif (other := self._running.setdefault(named[0], (row, column))) != (row, column):
            machine = show(self._names[named[0]])
            rule = f"cannot be running on {machine}, where {self._words(*other)} is"
            self._refuse(row, column, "", rule)

    def _check_done(self, row: int, column: int, progress: OperationProgress, now: float) -> None:
        end = progress.end
        part = ".end"
        if progress.remaining:
            rule = "is only for a running operation"
            self._refuse(row, column, ".remaining", rule, progress.remaining)
        if progress.machine and self._machines.get(progress.machine) is None:
            self._refuse(row, column, ".machine", "must name a machine", progress.machine)
        if progress.end_at:
            part = ".end_at"
            if end is not None:
                self._refuse(row, column, part, "cannot be given with end: choose one")
            elif self._calendar is None:
                self._refuse(row, column, part, NEEDS_A_CALENDAR)
            else:
                end = self._calendar.working_time(progress.end_at)
        if end is not None and not (np.isfinite(end) and -LARGEST_NUMBER <= end <= now):
            rule = f"must not be after now, {show(now)}: the operation is done"
            self._refuse(row, column, part, rule, progress.end_at or end)

    def _possible_machines(self, row: int, column: int) -> list[int]:
        if not self._has_routes:
            return [column]
        others = (other.machine for other in self._tables["alternatives"][row][column])
        named = (self._tables["routes"][row][column], *others)
        return [machine for name in named for machine in self._machines[name]]

    def _words(self, row: int, column: int) -> str:
        if not self._has_routes:
            return f"job {show(self._job_ids[row])} on {show(self._names[column])}"
        name = self._tables["operation_names"][row][column] or str(column + 1)
        return f"operation {show(name)} of job {show(self._job_ids[row])}"

    def _refuse(self, row: int, column: int, part: str, rule: str, value: object = None) -> None:
        path = f"{operation_path(row, column, self._has_routes)}.progress{part}"
        self._faults.add(path, rule, value, self._job_ids[row])
