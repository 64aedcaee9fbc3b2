"""From a table whose roles are settled to its instance."""

from collections.abc import Sequence
from functools import reduce
from itertools import starmap
from typing import Any

import numpy as np

from flowtrim.files.options import ReadOptions
from flowtrim.files.tables.building.jobs import JobFields
from flowtrim.files.tables.building.operations import (
    Tables,
    add_modes,
    add_progress,
    read_operations,
)
from flowtrim.files.tables.building.quantities import read_pieces
from flowtrim.files.tables.building.routing import add_links_and_needs, route_tables
from flowtrim.files.tables.cells import total
from flowtrim.files.tables.columns import Reading
from flowtrim.files.tables.groups import Group, Layout, settled_groups
from flowtrim.files.tables.headings import OF_JOB, OF_OPERATION, WORK, Role
from flowtrim.files.tables.measuring import TIME_UNIT_ADVICE, Measurer, table_unit
from flowtrim.files.tables.states import State, row_states, warn_of_states
from flowtrim.files.vocabulary import SECONDS
from flowtrim.model.fields import BY_TABLE
from flowtrim.model.instance import Instance
from flowtrim.model.records import Resource
from flowtrim.model.text import listed


def build_instance(layout: Layout, reading: Reading, options: ReadOptions) -> Instance:
    groups = settled_groups(layout, reading, options)
    reading.raise_doubts()
    _settle_unit(reading, options)
    measured, jobs = reading.having(*OF_OPERATION, *OF_JOB), layout.row_jobs or layout.job_ids
    measurer = Measurer(measured, reading.unit, jobs, options, reading.notes)
    pieces = read_pieces(reading, measurer)
    reading.raise_doubts()
    by_group = [read_operations(group, measurer, pieces) for group in groups]
    for group, found in zip(groups, by_group, strict=True):
        add_links_and_needs(found, group, layout, reading, measurer, options)
        if Role.REMAINING in group or reading.having(Role.STATE):
            add_progress(found, _states(group, layout, reading, options), group)
    if layout.modes:
        add_modes(by_group[0], layout.modes, reading.having(Role.MODE)[0], groups[0], measurer)
    measurer.faults.raise_any()

    tables = _operation_tables(layout, _by_row(by_group, layout), reading)
    progress = zip(layout.job_ids, tables.get("progress", ()), strict=False)
    running = {job for job, row in progress if any(p and p.remaining is not None for p in row)}
    warn_of_states(reading, running, jobs, options)
    calendar = options.dating.calendar(reading.unit)
    shortest = (tables["durations"] - tables["max_compressions"]).sum(axis=1).tolist()
    fields = JobFields(layout, reading, measurer, calendar, options, shortest)
    tables |= fields.tables(tables["durations"].sum())
    reading.raise_doubts()
    ids = tuple(layout.job_ids)
    names = tuple(layout.machine_names)
    resources = tuple(starmap(Resource, options.layout.resources.items()))
    free = np.zeros(len(names))
    return Instance(
        "", ids, names, ready_times=free, calendar=calendar, resources=resources, **tables
    )


def _states(group: Group, layout: Layout, reading: Reading, options: ReadOptions) -> list[State]:
    own = [group[Role.STATE]] if Role.STATE in group else []
    columns = reading.having(Role.STATE) if layout.row_jobs else own
    is_empty = any(column.meant is Role.STATE for column in reading.columns)
    if Role.REMAINING in group and not (columns or is_empty):
        raise group[Role.REMAINING].refusal(
            'needs each operation\'s state: give --column "HEADING=state"'
        )
    return row_states(columns, layout.row_jobs or layout.job_ids, options)


def _by_row(by_group: Sequence[Tables], layout: Layout) -> Tables:
    """The groups' rows one after another, and last of all that of a skipped operation."""
    rows: Tables = {}
    for name in {name for tables in by_group for name in tables}:
        blank = BY_TABLE[name].default if name in BY_TABLE else 0.0
        blanks = [blank] * len(by_group[0]["skipped"])
        rows[name] = [value for tables in by_group for value in tables.get(name, blanks)]
        rows[name].append(name == "skipped" or blank)
    for first, parts in layout.parts.items():
        rows["skipped"][first] = all(rows["skipped"][part] for part in parts)
        for name in rows.keys() & {"durations", "setups"}:
            rows[name][first] = reduce(total, (rows[name][part] for part in parts))
    return rows


def _operation_tables(layout: Layout, rows: Tables, reading: Reading) -> dict[str, Any]:
    """Jobs x machines, or jobs x steps."""
    places, tables = route_tables(layout, rows, reading) if layout.routes else (layout.places, {})
    tables |= {name: np.fromiter(values, object)[places] for name, values in rows.items()}
    if (setups := tables.pop("setups", None)) is not None:
        reading.setups = setups.astype(np.float64)
    return tables


def _settle_unit(reading: Reading, options: ReadOptions) -> None:
    durations = reading.having(Role.DURATION)
    reading.unit = table_unit(reading.having(*WORK), options)
    written = {u for c in durations for u in ([c.unit] if c.unit else c.row_units or c.cell_units)}
    reading.written_unit = min(written) if len(written) == 1 and written <= SECONDS.keys() else ""
    unitless = [column.label for column in durations if not (column.unit or column.row_units)]
    if 0 < len(unitless) < len(durations):
        reading.notes.append(f"no unit is stated for {listed(unitless)}, so none is converted")
    prices = reading.having(Role.UNIT_COST, Role.SECOND_UNIT_COST) if not reading.unit else []
    per = {c.unit for c in prices} | {n.per for c in prices for n in c.numbers if n}
    if len(per - {""}) > 1:
        raise prices[0].refusal(f"is among prices for several units of time: {TIME_UNIT_ADVICE}")
