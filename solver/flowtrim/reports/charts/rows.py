"""The rows of a Gantt chart: the machines, with each work center's together, then the resources."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.answers import placement
from flowtrim.model.answers.derived import last_operations, ready_times
from flowtrim.model.answers.pauses import Pieces, changeover_starts, pieces
from flowtrim.model.answers.placement import NO_MACHINE
from flowtrim.model.answers.plant_use import open_links, resource_uses
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Floats
from flowtrim.model.instance import Instance
from flowtrim.model.text import rounded


class Group(NamedTuple):
    """Neighbouring rows. A machine of no work center is a group without a name."""

    name: str
    first: int
    size: int


class Arrow(NamedTuple):
    """From the end of a job to the start of an operation that waits for it."""

    part: int
    job: int
    start: float
    start_row: int
    end: float
    end_row: int


class Rows:
    """In the pieces that it makes, a machine's number is that of its row."""

    def __init__(self, solution: Solution, instance: Instance | None) -> None:
        assert solution.schedule
        self._schedule = solution.schedule
        self._instance = instance
        self.machines = placement.grouped_machines(solution, instance)
        """The machine of each row."""
        machines = placement.machines_of(solution)
        self.of_operations = np.where(
            machines == NO_MACHINE, NO_MACHINE, np.argsort(self.machines)[machines]
        )
        self.names = [solution.machines[machine].name for machine in self.machines]
        ready = np.array(ready_times(solution, instance))[self.machines]
        self.ready: list[float] = np.where(ready > (solution.now or 0), ready, 0).tolist()
        """When each machine becomes free; 0 if it is by now."""
        self.uses = resource_uses(self._schedule, instance)
        self.resource_names = [
            f"{use.resource.name} ({rounded(use.resource.capacity)})" for use in self.uses
        ]
        self.groups = self._groups(placement.machine_groups(solution, instance))
        """Empty without work centers and resources."""

    def _groups(self, of_machines: list[tuple[str, list[int]]]) -> list[Group]:
        sizes = [(name, len(machines)) for name, machines in of_machines]
        if self.uses:
            sizes.append(("Resources", len(self.uses)))
        firsts = np.cumsum([0, *(size for _, size in sizes)]).tolist()
        groups = [
            Group(name, first, size) for (name, size), first in zip(sizes, firsts, strict=False)
        ]
        return groups if any(group.name for group in groups) else []

    @property
    def longest(self) -> int:
        """The most operations in one row. In a line, that is a place for each job."""
        if not self._schedule.has_routes:
            return len(self._schedule.sequence)
        rows = self.of_operations[placement.work_left(self._schedule)]
        return int(np.bincount(rows, minlength=1).max())

    def work(self, stops: list[Floats]) -> Pieces:
        """`stops` are by row, here and below."""
        return pieces(self._schedule.starts, self._schedule.ends, self.of_operations, stops)

    def changeovers(self, stops: list[Floats], splitting: list[Floats]) -> Pieces:
        """One may run at any time since its machine was freed, and is drawn at the latest."""
        begins = changeover_starts(self._schedule, self.of_operations, stops)
        return pieces(begins, self._schedule.starts, self.of_operations, splitting)

    def arrows(self) -> list[Arrow]:
        """Of the links whose earlier job is not done yet."""
        schedule, rows = self._schedule, self.of_operations
        lasts, left = last_operations(schedule).argmax(axis=1), placement.work_left(schedule)
        return [
            Arrow(
                part=part,
                job=job,
                start=float(schedule.ends[part, lasts[part]]),
                start_row=int(rows[part, lasts[part]]),
                end=float(schedule.starts[job, column]),
                end_row=int(rows[job, column]),
            )
            for part, job, column in open_links(schedule, self._instance)
            if left[part, lasts[part]]
        ]
