"""A long table's rows as each job's visits to machines, and those as a line if they form one."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from flowtrim.files.limits import check_cells
from flowtrim.files.options import find_name
from flowtrim.files.tables.columns import Column
from flowtrim.files.tables.groups import Step, check_numbering
from flowtrim.files.tables.headings import Role, parse_heading
from flowtrim.model.arrays import Ints
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.text import brief, listed

_NOT_OF_THE_STEM = re.compile(r"\W|\d+|\b\w$")
_MOST_COMPARED = 100
_ALIKE = 0.8
"""The similarity from which one machine's name may be a slip for another's."""
_AS_IT_IS = "or give --machines or --overtaking to read the table as it is"


class Visit(NamedTuple):
    machine: str
    row: int
    rank: float
    """Its step's number, or without those its row."""


class Visits:
    """`by_job` holds each job's in their order, and `modes` the rows of one that has several."""

    def __init__(
        self,
        column: Column,
        job_of: Sequence[str],
        machine_of: Sequence[str],
        steps: Sequence[float],
        has_modes: bool,
    ) -> None:
        """`column` names the machines. `steps` is empty if the rows' order is the route."""
        self._column = column
        self._has_steps = bool(steps)
        self.machines = list(dict.fromkeys(machine_of))
        self.is_numbered = len(set(zip(job_of, steps, strict=False))) > len(set(job_of))
        self.is_scattered = sum(1 for _ in groupby(job_of)) > len(set(job_of))
        self.by_job: dict[str, list[Visit]] = {}
        self.modes: dict[int, list[int]] = {}
        first_rows: dict[tuple[str, str, float], int] = {}
        faults = Faults()
        for row, (job, name) in enumerate(zip(job_of, machine_of, strict=True)):
            visits = self.by_job.setdefault(job, [])
            first = first_rows.setdefault((job, name, steps[row] if steps else 0), row)
            if first != row and has_modes:
                self.modes.setdefault(first, [first]).append(row)
            elif first != row and (self.is_numbered or self._is_copy(row, first, visits[-1], name)):
                earlier = column.grid.row_name(column.rows[first])
                rule = (
                    f"must not be repeated for one job (see {earlier}): number the steps if it "
                    'comes twice, give --column "HEADING=mode" for another way to run it, '
                    "or --job-column if these are different jobs"
                )
                faults.add(column.place(row), rule, name, job)
            else:
                visits.append(Visit(name, row, steps[row] if self.is_numbered else row))
        faults.raise_any()
        for visits in self.by_job.values():
            visits.sort(key=lambda visit: visit.rank)

    def _is_copy(self, row: int, first: int, last: Visit, machine: str) -> bool:
        """Whether a row that names a machine again is no return to it."""
        cells = self._column.grid.rows
        rows = self._column.rows
        return last.machine == machine or cells[rows[row]] == cells[rows[first]]

    def routes(self, names: Sequence[str]) -> list[list[Step]]:
        """Machines under one step number are its alternatives. `names` are the rows' steps."""
        routes = []
        for visits in self.by_job.values():
            steps = [list(tied) for _, tied in groupby(visits, lambda visit: visit.rank)]
            routes.append(
                [Step(names[tied[0].row], {v.machine: v.row for v in tied}) for tied in steps]
            )
        return routes

    def repeat(self, adds_up: bool) -> str:
        """A job's second visit to a machine, in words. Two in a row are one, if they add up."""
        for job, visits in self.by_job.items():
            names = [visit.machine for visit in visits]
            if adds_up:
                names = [name for name, _ in groupby(names)]
            if len(set(names)) < len(names):
                again = next(name for at, name in enumerate(names) if name in names[:at])
                return f"job {show(job)} returns to {brief(again)}"
        return ""

    def tie(self) -> str:
        for job, visits in self.by_job.items():
            for one, other in pairwise(visits):
                if one.rank == other.rank:
                    both = f"{brief(one.machine)} and {brief(other.machine)}"
                    return f"{both} for one step of job {show(job)}"
        return ""

    def are_complete(self) -> bool:
        return all(len(visits) >= len(self.machines) for visits in self.by_job.values())

    def are_single(self) -> bool:
        return len(self.machines) > 1 and not any(visits[1:] for visits in self.by_job.values())

    def common_order(self) -> tuple[list[str], str]:
        """The order of the machines that all jobs keep; or none, and how they contradict it."""
        sorter = TopologicalSorter[str](dict.fromkeys(self.machines, ()))
        witness: dict[tuple[str, str], str] = {}
        for job, visits in self.by_job.items():
            for earlier, later in pairwise(name for name, _ in groupby(v.machine for v in visits)):
                sorter.add(later, earlier)
                witness.setdefault((earlier, later), job)
        try:
            return list(sorter.static_order()), ""
        except CycleError as error:
            cycle = pairwise(error.args[1])
            legs = [
                f"job {show(witness[a, b])} passes {brief(a)} before {brief(b)}" for a, b in cycle
            ]
            return [], ", but ".join(legs[:6])

    def chosen(self, wanted: Sequence[str]) -> list[str]:
        chosen: list[str] = []
        for name in wanted:
            place = find_name(name, self.machines)
            if place is None or self.machines[place] in chosen:
                rule = f"must name machines of the table ({listed(self.machines)}), each once"
                raise InvalidInput(Fault("--machines", rule, show(name)))
            chosen.append(self.machines[place])
        return chosen

    def line(self, machines: Sequence[str]) -> tuple[Ints, dict[int, list[int]]]:
        """Jobs x machines: each visit's first row, or -1; and all rows of those that have more."""
        check_cells(self._column.grid.name, len(self.by_job) * len(self.machines))
        places = []
        parts: dict[int, list[int]] = {}
        for visits in self.by_job.values():
            rows = {
                name: [v.row for v in run] for name, run in groupby(visits, lambda v: v.machine)
            }
            places.append([rows[name][0] if name in rows else -1 for name in machines])
            parts |= {each[0]: each for each in rows.values() if each[1:]}
        return np.array(places), parts

    def check_line(self, machines: Sequence[str], places: Ints) -> None:
        """A machine that a route lacks is skipped, unless that looks like a slip."""
        if not self._has_steps:
            keys = [parse_heading(name).key for name in machines]
            check_numbering(self._column.grid.name, machines, keys)
        if (places < 0).sum() == 1 and not self._has_steps:
            row, at = np.argwhere(places < 0)[0]
            job, visits = list(self.by_job.items())[row]
            rule = f"is the only job to miss a machine: add a row for {brief(machines[at])}"
            rule += f", with a dash if it skips it, {_AS_IT_IS}"
            raise InvalidInput(Fault(self._column.place(visits[0].row), rule, None, job))
        if both := self._lookalikes():
            raise self._column.refusal(
                f"has {both}, which may be one: spell it one way, {_AS_IT_IS}"
            )

    def warn_of_slips(self) -> None:
        """For routes, in which a misspelled machine would be one more."""
        if both := self._lookalikes():
            self._column.warn(f"has {both}, which may be one", more=", or spell it one way")

    def _lookalikes(self) -> str:
        """Two machines with nearly one name, of which no job passes both."""
        names = self.machines[:_MOST_COMPARED]
        stems = [_NOT_OF_THE_STEM.sub("", name.lower()) for name in names]
        routes = {frozenset(visit.machine for visit in visits) for visits in self.by_job.values()}
        for name, own in zip(names, stems, strict=True):
            for stem in get_close_matches(own, set(stems) - {own}, cutoff=_ALIKE):
                other = names[stems.index(stem)]
                if not any(route >= {name, other} for route in routes):
                    return f"{brief(name)} and {brief(other)}"
        return ""

    def check_row_order(self, starts: Sequence[float], advice: str) -> None:
        """Rows that are sorted by machine do not show the route. `starts` rank them, if known."""
        every = sorted((v for visits in self.by_job.values() for v in visits), key=lambda v: v.row)
        blocks = [name for name, _ in groupby(visit.machine for visit in every)]
        if len(blocks) > len(self.machines):
            return
        pairs = (pair for visits in self.by_job.values() for pair in pairwise(visits))
        doubt = "is sorted by machine, so its rows may not show the route"
        more = "give the machines' order with --machines"
        if starts and any(starts[later.row] < starts[earlier.row] for earlier, later in pairs):
            raise self._column.refusal(f"{doubt}, and its dates show another: {more}, or {advice}")
        is_numbered = all(parse_heading(name).explicit for name in blocks)
        if not (starts or is_numbered) and blocks == sorted(blocks, key=str.casefold):
            self._column.warn(doubt, Role.MACHINE, more=f" if they do, or {more}")
