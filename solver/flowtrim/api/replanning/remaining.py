"""The work that is left at `now`, as an instance without progress.

What has started becomes a later release for its job, and a later ready time and a family for its
machine. Where that cannot say it all, a running operation gets a *stand-in*: an operation as long
as the time until it ends, on a machine of its own. It needs one if it is its job's last, if the
next may overlap it, or if it holds a resource.
"""

import math
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from flowtrim.api.replanning.running import progress_ends
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.fields import INSTANCE_FIELDS, PROGRESS, Owner, Size
from flowtrim.model.instance import (
    Instance,
    has_progress,
    in_working_time,
    operation_names,
)
from flowtrim.model.progress import progress_of
from flowtrim.model.records import Need

NONE = -1


@dataclass(frozen=True)
class Remaining:
    given: Instance
    instance: Instance
    """The given one itself, if that has no progress."""
    rows: Ints
    """The given row of each job; `NONE` for one that is only a stand-in."""
    cells: Ints
    """The place of each operation in a flattened given table; `NONE` for a stand-in or none."""
    latest_starts: Floats
    """For each job; infinite for none."""
    stood_in_for: tuple[int, ...] = ()
    """For each machine after the given ones, that on which the work truly runs."""

    @property
    def is_stand_in(self) -> Flags:
        return np.asarray((self.cells == NONE) & ~self.instance.skipped)

    def of_cells(self, table: Any, otherwise: Any) -> Any:
        """A table of the given operations as one of those that remain."""
        return np.where(self.cells == NONE, otherwise, np.ravel(table)[self.cells])


def remaining_work(given: Instance) -> Remaining:
    if has_progress(given):
        return _Translation(given).remaining()
    jobs = len(given.job_ids)
    shape = given.durations.shape
    cells = np.arange(given.durations.size).reshape(shape)
    return Remaining(given, given, np.arange(jobs), cells, np.full(jobs, math.inf))


@dataclass
class _Job:
    row: int
    columns: list[int]
    """Those of its operations that have not started."""
    release: float
    latest_start: float = math.inf
    stand_in: dict[str, Any] | None = None
    """The values of its first operation, by their tables' names."""
    machine: int = 0
    """On which that truly runs."""


class _Translation:
    def __init__(self, given: Instance) -> None:
        self._given = given
        self._shop = shop = in_working_time(given)
        self._progress = progress_of(shop)
        self._ends = progress_ends(shop)
        jobs = [*map(self._job, range(len(shop.job_ids))), *self._holders()]
        self._jobs = [job for job in jobs if job.columns or job.stand_in]
        if not self._jobs:  # All is done, but an instance needs a job.
            finish = max(float(self._ends[self._progress.done].max()), 0.0)
            self._jobs = [_Job(NONE, [], finish, stand_in={"durations": 0.0})]

    def _job(self, row: int) -> _Job:
        shop = self._shop
        progress = self._progress
        now = self._progress.now
        has_started = progress.done[row] | progress.running[row]
        columns = np.flatnonzero(~shop.skipped[row] & ~has_started).tolist()
        if not has_started.any():
            return _Job(row, columns, shop.release_times[row])
        last = row, int(np.flatnonzero(has_started)[-1])
        running = np.flatnonzero(progress.running[row])
        left = max([self._ends[last], *self._ends[row, running]])
        job = _Job(row, columns, release=now)
        if running.size and (not columns or shop.overlaps[last]):
            job.stand_in = {"durations": max(left - now, 0.0), "overlaps": shop.overlaps[last]}
            job.machine = int(progress.machines[row, running[-1]])
        elif columns:
            job.release = max(now, left + shop.min_waits[last])
            if shop.max_waits[last] >= now - left:
                job.latest_start = max(now, left + shop.max_waits[last])
        return job

    def _holders(self) -> list[_Job]:
        """Running operations may hold more than there is. Then those that end last hold it all."""
        shop = self._shop
        now = self._progress.now
        free = dict(shop.resources)
        holders = []
        cells = np.argwhere(self._progress.running & (self._ends > now)).tolist()
        for row, column in sorted(cells, key=lambda cell: -self._ends[tuple(cell)]):
            needs = []
            for name, amount in shop.needs[row][column]:
                if held := min(amount, free[name]):
                    needs.append(Need(name, held))
                    free[name] -= held
            if needs:
                values = {"durations": self._ends[row, column] - now, "needs": tuple(needs)}
                machine = int(self._progress.machines[row, column])
                holders.append(_Job(NONE, [], now, now, values, machine))
        return holders

    def remaining(self) -> Remaining:
        shop = self._shop
        jobs = self._jobs
        standing = [row for row, job in enumerate(jobs) if job.stand_in]
        machines = len(shop.machine_names)
        rows = np.array([job.row for job in jobs])
        cells = self._cells(len(standing))
        size = Size(len(jobs), machines + len(standing), cells.shape[1])
        sources = {
            Owner.JOB: rows.tolist(),
            Owner.MACHINE: [*range(machines), *[NONE] * len(standing)],
            Owner.OPERATION: cells.ravel().tolist(),
        }
        tables = {}
        for field in INSTANCE_FIELDS:
            if field is not PROGRESS:
                values = [*field.values(shop), field.default]
                tables[field.table] = field.build([values[k] for k in sources[field.owner]], size)

        taken = {*shop.job_ids, *shop.machine_names, *shop.work_centers}
        unused = (name for number in count() if (name := f"running {number}") not in taken)
        ids = [next(unused) if row == NONE else shop.job_ids[row] for row in rows.tolist()]
        names = [*shop.machine_names, *(next(unused) for _ in standing)]
        tables["skipped"] |= cells == NONE
        tables["release_times"][:] = [job.release for job in jobs]
        for machine, row in enumerate(standing, machines):
            cell = row, 0 if shop.has_routes else machine
            for table, value in (jobs[row].stand_in or {}).items():
                tables[table][cell] = value
            tables["skipped"][cell] = False
            tables["routes"][cell] = names[machine] if shop.has_routes else ""
        self._set_machines(tables)
        if shop.has_routes:
            self._set_routes(tables, cells, set(ids))
        tables = {name: table for name, table in tables.items() if _is_used(table)}
        return Remaining(
            given=self._given,
            instance=Instance(
                shop.name,
                tuple(ids),
                tuple(names),
                calendar=shop.calendar,
                resources=shop.resources,
                **tables,
            ),
            rows=rows,
            cells=cells,
            latest_starts=np.array([job.latest_start for job in jobs]),
            stood_in_for=tuple(jobs[row].machine for row in standing),
        )

    def _cells(self, stand_ins: int) -> Ints:
        """A route closes up, behind any stand-in. A line's operations stay with their machines."""
        shop = self._shop
        width = self._shop.durations.shape[1]
        longest = max(len(job.columns) + bool(job.stand_in) for job in self._jobs)
        cells = np.full((len(self._jobs), longest if shop.has_routes else width + stand_ins), NONE)
        for own, job in zip(cells, self._jobs, strict=True):
            first = 1 if job.stand_in else 0
            places = range(first, first + len(job.columns)) if shop.has_routes else job.columns
            own[list(places)] = [job.row * width + column for column in job.columns]
        return cells

    def _set_machines(self, tables: dict[str, Any]) -> None:
        shop = self._shop
        ready = tables["ready_times"]
        ready[: len(shop.machine_names)] = np.maximum(shop.ready_times, self._progress.now)
        for row, column in np.argwhere(self._progress.running).tolist():
            machine = self._progress.machines[row, column]
            ready[machine] = max(ready[machine], self._ends[row, column])
            tables["initial_families"][machine] = shop.families[row] or shop.job_ids[row]

    def _set_routes(self, tables: dict[str, Any], cells: Ints, ids: set[str]) -> None:
        """Operations keep their names, and wait for no job that is done."""
        names = operation_names(self._shop).ravel()
        tables["operation_names"] = np.where(cells == NONE, "", names[cells])
        for row in np.flatnonzero(cells[:, 0] == NONE):
            own = set(tables["operation_names"][row])
            tables["operation_names"][row, 0] = next(str(k) for k in count() if str(k) not in own)
        for cell in zip(*np.nonzero(tables["after"].astype(np.bool_)), strict=True):
            tables["after"][cell] = tuple(each for each in tables["after"][cell] if each in ids)


def _is_used(table: Any) -> bool:
    return table.dtype != object or any(table.flat)
