"""From a table whose roles are settled to its instance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.files.options import ReadOptions
from flowtrim.files.tables.cells import is_nothing
from flowtrim.files.tables.columns import Reading
from flowtrim.files.tables.groups import Layout, settled_groups
from flowtrim.files.tables.headings import OF_JOB, OF_OPERATION, WORK, Role
from flowtrim.files.tables.jobs import JobFields
from flowtrim.files.tables.measuring import TIME_UNIT_ADVICE, Measurer, Measures, table_unit
from flowtrim.files.tables.operations import Tables, add_modes, read_operations
from flowtrim.files.vocabulary import SECONDS
from flowtrim.model.fields import BY_TABLE
from flowtrim.model.instance import Instance
from flowtrim.model.text import listed


def build_instance(layout: Layout, reading: Reading, options: ReadOptions) -> Instance:
    groups = settled_groups(layout, reading, options)
    reading.raise_doubts()
    _settle_unit(reading, options)
    measured, jobs = reading.having(*OF_OPERATION, *OF_JOB), layout.row_jobs or layout.job_ids
    measurer = Measurer(measured, reading.unit, jobs, options, reading.notes)
    pieces = _pieces(reading, measurer)
    by_group = [read_operations(group, measurer, pieces) for group in groups]
    if layout.modes:
        add_modes(by_group[0], layout.modes, reading.having(Role.MODE)[0], groups[0], measurer)
    measurer.faults.raise_any()

    names = {name for found in by_group for name in found}
    tables: dict[str, Any] = {name: _by_place(name, by_group, layout) for name in names}
    if (setups := tables.pop("setups", None)) is not None:
        reading.setups = setups.astype(np.float64)
    calendar = options.dating.calendar(reading.unit)
    shortest = (tables["durations"] - tables["max_compressions"]).sum(axis=1).tolist()
    fields = JobFields(layout, reading, measurer, calendar, options, shortest)
    tables |= fields.tables(tables["durations"].sum())
    reading.raise_doubts()
    return Instance.from_arrays(
        job_ids=layout.job_ids, machine_names=layout.machine_names, calendar=calendar, **tables
    )


def _by_place(name: str, by_group: Sequence[Tables], layout: Layout) -> NDArray[Any]:
    """Jobs x machines. The place -1 finds the last value, which is that of a skipped operation."""
    blank, rows = BY_TABLE[name].default if name in BY_TABLE else 0.0, len(by_group[0]["skipped"])
    values = [value for tables in by_group for value in tables.get(name) or [blank] * rows]
    return np.fromiter([*values, name == "skipped" or blank], object)[layout.places]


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


def _may_hold_quantities(reading: Reading) -> bool:
    """Whether there are numbers under an unknown heading, beside the times for one piece."""
    unknown = (c for c in reading.columns if c.heading.role is Role.DURATION and not c.given)
    return any(c.values and not (c.heading.explicit or c.role is Role.JOB) for c in unknown)


def _pieces(reading: Reading, measurer: Measurer) -> Measures | None:
    """Each row's quantity, if some time is for one piece."""
    if not (each := [column for column in reading.having(*WORK) if column.per_piece]):
        for column in reading.having(Role.QUANTITY):
            raise column.refusal(
                'has no effect, unless --column "HEADING=duration per piece" is given'
            )
        return None
    for column in reading.having(Role.IGNORE) if not reading.having(Role.QUANTITY) else ():
        if "quantity" in column.heading.kinds and column.values:
            column.take_as(Role.QUANTITY, "its heading, beside times for one piece")
    if (quantity := reading.only(Role.QUANTITY)) is None:
        for column in each:
            doubt, advice = "is the time of one piece", '--column "HEADING=quantity"'
            if column.given or _may_hold_quantities(reading):
                rule = f"{doubt}: give {advice}, or {column.option(column.role)} if each job is one"
                raise column.refusal(rule)
            column.warn(f"{doubt}, but no column is the quantity", more=f", or {advice}")
        return None
    for row in (row for row, cell in enumerate(quantity.cells) if is_nothing(cell)):
        measurer.refuse(quantity, row, "must be a number, since times are for one piece")
    return measurer.numbers(quantity)
