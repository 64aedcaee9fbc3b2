"""A job in each row, with one or more columns for each machine."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flowtrim.io.choices import Choices
from flowtrim.io.tables.columns import Column, find_column
from flowtrim.io.tables.headings import COSTS, LIMITS, Role, paper_letters, parse_heading
from flowtrim.io.tables.job_ids import job_column
from flowtrim.io.tables.machine_columns import check_numbering, machine_columns
from flowtrim.io.tables.operations import Group, add_to_group, read_operations
from flowtrim.io.tables.report import Report
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.instance import Instance
from flowtrim.model.text import brief

_PAPER = {
    "a": (Role.DURATION, "A"),
    "b": (Role.DURATION, "B"),
    "u": (Role.LIMIT, "A"),
    "c": (Role.UNIT_COST, "A"),
}
_SETTINGS = {("deadline",), ("budget",), ("capacity",), ("ready",), ("release",), ("available",)}
_ROWS_AT_EACH_END = 5
"""Rows of settings stand above or below the jobs, so only these are checked."""


def read_wide(columns: Sequence[Column], choices: Choices, report: Report) -> Instance:
    as_in_paper = _relabel_paper_letters(columns)
    _relabel_bare_min(columns)
    named = [find_column("--machines", name, columns) for name in choices.machines or ()]
    if len(set(named)) < len(named):
        raise InvalidInput(Fault("--machines", "must not repeat a machine", show(choices.machines)))
    ids = job_column(columns, choices.job_column, taken=named)
    machines = named or machine_columns(columns, ids)
    if as_in_paper and not named:
        machines.sort(key=lambda column: column.heading.machine)
    names = _machine_names(machines)
    if not named:
        check_numbering(columns[0].grid.name, names, [column.heading.key for column in machines])

    groups = _groups([column for column in columns if column is not ids], machines, bool(named))
    faults = Faults()
    job_ids = _job_ids(ids, len(columns[0].rows), faults)
    if ids is not None and choices.job_column is None:
        _check_no_settings(ids, faults)
    tables = read_operations(columns, groups, [ids], job_ids, choices, faults, report)
    if ids is not None and ids.role is not Role.JOB and ids.is_numeric:
        report.notes.append(f"{brief(ids.label)} is taken for job numbers, not for a machine")
    return Instance.from_arrays(*np.transpose(tables), job_ids=job_ids, machine_names=names)


def _relabel_paper_letters(columns: Sequence[Column]) -> bool:
    """Read a, u, b, c as the paper does. Without u, they are just the names of machines."""
    letters = paper_letters([column.heading.text for column in columns])
    for column, letter in zip(columns, letters, strict=False):
        if letter in _PAPER:
            role, name = _PAPER[letter]
            column.heading = replace(
                column.heading, role=role, machine=name, key=(name.lower(),), explicit=True
            )
    return bool(letters)


def _relabel_bare_min(columns: Sequence[Column]) -> None:
    durations = [column for column in columns if column.role is Role.DURATION]
    timed = {column.heading.key for column in durations if not column.heading.may_be_minimum}
    for column in durations:
        if column.heading.may_be_minimum and column.heading.key in timed:
            column.heading = replace(column.heading, role=Role.MINIMUM, unit="")


def _machine_names(machines: Sequence[Column]) -> list[str]:
    names: list[str] = []
    for number, column in enumerate(machines, 1):
        name = column.heading.machine if column.role is Role.DURATION else ""
        names.append(name or column.heading.text or f"M{number}")
        if names[-1] in names[:-1]:
            raise column.refusal(
                f"is a second duration for {brief(names[-1])}: rename it, "
                "or choose columns by number with --machines"
            )
    return names


def _groups(columns: Sequence[Column], machines: Sequence[Column], chosen: bool) -> list[Group]:
    """Each machine's columns. A limit that fits no machine is refused, unless those were chosen."""
    groups = {machine: {Role.DURATION: machine} for machine in machines}
    details = [c for c in columns if c.role in LIMITS + COSTS and c not in groups and any(c.cells)]
    durations = [c for c in columns if c in groups or (c.role is Role.DURATION and c.values)]
    strays = []
    for column in details:
        owner = _owner(column, durations, details)
        if owner is None:
            strays.append(column)
        elif owner in groups:
            add_to_group(groups[owner], column)
    unpriced = any(g.keys() & LIMITS and not g.keys() & COSTS for g in groups.values())
    for column in strays:
        if not chosen and column.is_numeric and (column.role in LIMITS or unpriced):
            example = brief(f"{machines[0].heading.machine or 'M1'} {column.role.value}")
            raise column.refusal(
                f"does not say which machine it is for: head it as in {example!r}, "
                "or list the machines with --machines to read them without it"
            )
    return list(groups.values())


def _owner(column: Column, durations: Sequence[Column], details: Sequence[Column]) -> Column | None:
    """The machine that a limit or a cost belongs to: by its name, or else by its place."""
    if key := column.heading.key:
        same = [each for each in durations if each.heading.key == key]
        shortened = [each for each in durations if _abbreviates(key, each.heading.key)]
        owners = same or shortened
        return owners[0] if len(owners) == 1 else None
    nameless = [each for each in details if not each.heading.key]
    has_limit = any(each.role in LIMITS for each in nameless)
    has_cost = any(each.role in COSTS for each in nameless)
    # Alone, "Compression" may be a machine, and "Cost" the value of the order.
    if not has_limit or not (column.heading.explicit or has_cost):
        return None
    before = [each for each in durations if each.index < column.index]
    if len(durations) == 1:
        return durations[0]
    # After the last machine, it could be for that one or for all, unless each has its own.
    repeated = sum(each.role is column.role for each in nameless) > 1
    return before[-1] if before and (len(before) < len(durations) or repeated) else None


def _abbreviates(short: Sequence[str], full: Sequence[str]) -> bool:
    return len(short) == len(full) and all(
        word == whole or (len(word) > 2 and word.isalpha() and whole.startswith(word))
        for word, whole in zip(short, full, strict=True)
    )


def _job_ids(ids: Column | None, count: int, faults: Faults) -> list[str]:
    if ids is None:
        return [f"J{number}" for number in range(1, count + 1)]
    advice = "" if ids.role is Role.JOB else "; if this is not the job, give --job-column"
    first_rows: dict[str, int] = {}
    for row, cell in enumerate(ids.cells):
        if not cell:
            faults.add(ids.place(row), f"must name the job{advice}", "")
        elif (first := first_rows.setdefault(cell, row)) != row:
            earlier = ids.grid.row_name(ids.rows[first])
            faults.add(ids.place(row), f"must not be repeated (see {earlier}{advice})", cell)
    return [str(cell) for cell in ids.cells]


def _check_no_settings(ids: Column, faults: Faults) -> None:
    """Refuse a row such as "Cost per hour, 15, 20", which would pass for a job."""
    rows = range(len(ids.cells))
    for row in sorted({*rows[:_ROWS_AT_EACH_END], *rows[-_ROWS_AT_EACH_END:]}):
        label = parse_heading(ids.cells[row])
        is_quantity = label.role in (Role.LIMIT, Role.UNIT_COST) and not label.key
        if is_quantity or label.key in _SETTINGS:
            rule = (
                "does not sound like a job: remove it and use options such as --unit-cost, "
                "or give --job-column to keep it as a job"
            )
            faults.add(ids.place(row), rule, ids.cells[row])
