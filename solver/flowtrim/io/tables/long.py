"""An operation in each row: its job, its machine and its duration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from flowtrim.io.choices import Choices, find_name, folded
from flowtrim.io.limits import check_cells
from flowtrim.io.tables.columns import Column
from flowtrim.io.tables.headings import COSTS, LIMITS, Role, parse_heading
from flowtrim.io.tables.job_ids import job_column
from flowtrim.io.tables.machine_columns import check_numbering
from flowtrim.io.tables.operations import Group, add_to_group, read_operations
from flowtrim.io.tables.report import Report
from flowtrim.model.errors import MAX_FAULTS, Fault, Faults, InvalidInput, show
from flowtrim.model.instance import Instance
from flowtrim.model.text import brief, listed


@dataclass(frozen=True)
class LongLayout:
    machine: Column
    duration: Column
    step: Column | None


def long_layout(columns: Sequence[Column]) -> LongLayout | None:
    """The columns that make the table a long one, if it is."""
    labels = [c for role in (Role.MACHINE, Role.STEP) for c in columns if c.role is role]
    times = [c for c in columns if c.role is Role.DURATION and (c.heading.explicit or c.is_numeric)]
    plain = [c for c in times if c.heading.explicit and not c.heading.machine]
    if len(plain) == 2 and sum(column.heading.may_be_minimum for column in plain) == 1:
        minimum = next(column for column in plain if column.heading.may_be_minimum)
        minimum.heading = replace(minimum.heading, role=Role.MINIMUM, unit="")
        plain.remove(minimum)
    if not labels or not times:
        return None
    machine = min(labels, key=lambda column: (column.role is Role.STEP, column.is_numeric))
    repeats = len(set(machine.cells)) < len(machine.cells)
    if not repeats and not (plain and any(column.role is Role.JOB for column in columns)):
        return None
    durations = plain or times
    if len(durations) == 1:
        steps = (c for c in labels if c.role is Role.STEP and None not in c.numbers)
        return LongLayout(machine, durations[0], next(steps, None))
    if any(c.role is Role.JOB and len(set(c.cells)) == len(c.cells) for c in columns):
        return None
    rule = (
        f"has an operation in each row, but several columns of times "
        f"({listed([column.label for column in durations])}): head just one of them 'duration'"
    )
    raise InvalidInput(Fault(machine.grid.name, rule))


def read_long(
    columns: Sequence[Column], layout: LongLayout, choices: Choices, report: Report
) -> Instance:
    machine_of = _machine_of_rows(layout.machine)
    present = list(dict.fromkeys(machine_of))
    ids = job_column(columns, choices.job_column, [layout.duration], repeats=len(present))
    if ids is None:
        raise layout.machine.refusal("needs a column of jobs beside it: name it with --job-column")
    if not ids.cells[0]:
        raise InvalidInput(Fault(ids.place(0), "must name the job", "''"))
    job_of: list[str] = []
    for cell in ids.cells:
        job_of.append(str(cell) or job_of[-1])
    if not all(ids.cells):
        report.notes.append(f"a blank under {brief(ids.label)} is taken as the job above it")

    rows_of: dict[str, dict[str, int]] = {}
    faults = Faults()
    for row, (job, machine) in enumerate(zip(job_of, machine_of, strict=True)):
        if (first := rows_of.setdefault(job, {}).setdefault(machine, row)) != row:
            rule = f"must not be repeated for one job (see {ids.grid.row_name(ids.rows[first])})"
            faults.add(layout.machine.place(row), rule, machine, job)
    check_cells(ids.grid.name, len(rows_of) * len(present))
    machines = _chosen(present, choices.machines or ()) or _route(rows_of, present, layout)
    report.ignored += [machine for machine in present if machine not in machines]
    _check_complete(rows_of, machines, ids, faults)

    labels = [ids, layout.machine, layout.step]
    group = _group(columns, layout.duration)
    tables = read_operations(columns, [group], labels, job_of, choices, faults, report)
    rows = [[of_job[machine] for machine in machines] for of_job in rows_of.values()]
    by_quantity = np.moveaxis(tables[0][rows], 2, 0)
    return Instance.from_arrays(*by_quantity, job_ids=rows_of, machine_names=machines)


def _machine_of_rows(column: Column) -> list[str]:
    """Each row's machine, in the spelling that it had first."""
    if "" in column.cells:
        place = column.place(column.cells.index(""))
        raise InvalidInput(Fault(place, "must name the machine", "''"))
    first: dict[str, str] = {}
    names = {
        cell: first.setdefault(folded(cell), str(cell)) for cell in dict.fromkeys(column.cells)
    }
    return [names[cell] for cell in column.cells]


def _chosen(present: Sequence[str], wanted: Sequence[str]) -> list[str]:
    chosen: list[str] = []
    for name in wanted:
        place = find_name(name, present)
        if place is None or present[place] in chosen:
            rule = f"must name machines of the table ({listed(present)}), each once"
            raise InvalidInput(Fault("--machines", rule, show(name)))
        chosen.append(present[place])
    return chosen


def _route(
    rows_of: dict[str, dict[str, int]], present: Sequence[str], layout: LongLayout
) -> list[str]:
    """The order of the machines: that of the step numbers, or else of each job's rows."""
    rank = layout.step.values if layout.step else range(len(layout.machine.rows))
    sorter = TopologicalSorter[str](dict.fromkeys(present, ()))
    for rows in rows_of.values():
        for earlier, later in pairwise(sorted(rows, key=lambda machine: rank[rows[machine]])):
            sorter.add(later, earlier)
    try:
        route = list(sorter.static_order())
    except CycleError as error:
        raise layout.machine.refusal(
            f"has {listed(error.args[1][1:])} in one order for some jobs and in another for "
            "others: if all jobs pass the machines in one order, give it with --machines"
        ) from None
    if layout.step is None:
        check_numbering(layout.machine.grid.name, route, [parse_heading(m).key for m in route])
    return route


def _check_complete(
    rows_of: dict[str, dict[str, int]], machines: Sequence[str], ids: Column, faults: Faults
) -> None:
    rule = f"must have one operation for each of the {len(machines)} machines"
    lacking = [job for job, rows in rows_of.items() if any(m not in rows for m in machines)]
    for job in lacking[:MAX_FAULTS]:
        missing = listed([machine for machine in machines if machine not in rows_of[job]])
        advice = f"add a row for {missing}, with a duration of 0 if the job skips it"
        faults.add(ids.place(min(rows_of[job].values())), f"{rule}: {advice}", None, job)
    faults.omitted += len(lacking[MAX_FAULTS:])


def _group(columns: Sequence[Column], duration: Column) -> Group:
    """The limits and costs. "Overtime cost" serves if no column is headed more plainly."""
    group = {Role.DURATION: duration}
    for kinds in (LIMITS, COSTS):
        found = [column for column in columns if column.role in kinds and any(column.cells)]
        for column in [each for each in found if not each.heading.machine] or found:
            add_to_group(group, column)
    return group
