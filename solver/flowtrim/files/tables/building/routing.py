"""The tables that only a shop with routes has: machines, alternatives, links and needs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowtrim.files.options import ReadOptions, find_name
from flowtrim.files.tables.building.operations import Tables
from flowtrim.files.tables.cells import listed_in, parse_number
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.groups import Group, Layout, Step
from flowtrim.files.tables.headings import Role
from flowtrim.files.tables.measuring import Measurer
from flowtrim.model.arrays import Ints
from flowtrim.model.errors import Fault, Faults, InvalidInput
from flowtrim.model.fields import BY_TABLE, Size
from flowtrim.model.forms import check_route_size
from flowtrim.model.records import Alternative, Need
from flowtrim.model.text import brief

_SHARED = ("min_waits", "max_waits", "overlaps", "after", "needs", "progress")
"""Of an operation on whichever machine, so any of its rows may state them."""
_ONLY_ON_THE_FIRST = ("price_steps", "modes")


def add_links_and_needs(
    tables: Tables,
    group: Group,
    layout: Layout,
    reading: Reading,
    measurer: Measurer,
    options: ReadOptions,
) -> None:
    if column := group.get(Role.AFTER):
        known = {*layout.job_ids, *reading.done_jobs}
        tables["after"] = []
        for row, cell in enumerate(column.cells):
            jobs = [str(cell)] if cell in known else listed_in(cell)
            if not known.issuperset(jobs):
                rule = f"must list ids of jobs, unless {column.option(Role.IGNORE)} is given"
                measurer.refuse(column, row, rule)
            tables["after"].append(tuple(job for job in jobs if job not in reading.done_jobs))
    if column := group.get(Role.NEEDS):
        resources = list(options.layout.resources)
        tables["needs"] = [
            _needs(column, row, resources, measurer) for row in range(len(column.rows))
        ]


def _needs(
    column: Column, row: int, resources: Sequence[str], measurer: Measurer
) -> tuple[Need, ...]:
    """From "Crew: 2, Mould 7"; a bare number is an amount of what the heading names."""
    cell = column.cells[row]
    is_amount = column.numbers[row] and find_name(cell, resources) is None
    needs = []
    for item in [f"{column.label}:{cell}"] if is_amount else listed_in(cell):
        name, _, amount = item.rpartition(":") if ":" in item else (item, "", "1")
        place = find_name(name.strip(), resources)
        number = parse_number(amount.strip())
        if number is None or number.unit:
            measurer.refuse(column, row, "must list resources, such as 'Crew: 2, Crane'")
        elif place is None:
            rule = f"needs the capacity of {brief(name)}, under [resources] in a plant file"
            measurer.refuse(column, row, rule)
        elif number.value:
            needs.append(Need(resources[place], number.value))
    return tuple(needs)


def route_tables(layout: Layout, rows: Tables, reading: Reading) -> tuple[Ints, dict[str, Any]]:
    """Jobs x steps: each operation's row, or -1 beyond a route; and the tables of routes alone.

    `rows` is changed so that an operation's first row holds all that its rows share.
    """
    routes = [_visited(route, rows["skipped"]) for route in layout.routes]
    faults = Faults()
    lengths = list(map(len, routes))
    for job_id, length in zip(layout.job_ids, lengths, strict=True):
        if not length:
            faults.add(reading.columns[0].grid.name, "must give the job an operation", None, job_id)
    check_route_size(
        faults, Size(len(routes), len(layout.machine_names), max(lengths)), sum(lengths)
    )
    faults.raise_any()
    places = np.full((len(routes), max(lengths)), -1)
    machines = np.full(places.shape, "", object)
    names = machines.copy()
    alternatives = np.full(places.shape, None)
    for job, route in enumerate(routes):
        awaited: set[str] = set()
        for at, step in enumerate(route):
            (machine, row), *others = step.rows.items()
            places[job, at] = row
            machines[job, at] = machine
            names[job, at] = step.name
            alternatives[job, at] = [_alternative(name, rows, other) for name, other in others]
            for name, other in others if "setups" in rows else ():
                reading.other_setups[job, at, name] = rows["setups"][other]
            if others:
                _share(step, rows, layout.job_ids[job], reading)
            if "after" in rows:  # A job's link may stand on all its rows.
                rows["after"][row] = tuple(
                    each for each in rows["after"][row] if each not in awaited
                )
                awaited.update(rows["after"][row])
    centers = [layout.work_centers.get(name, "") for name in layout.machine_names]
    return places, {
        "routes": machines,
        "operation_names": names,
        "alternatives": alternatives,
        "work_centers": centers,
    }


def _visited(route: Sequence[Step], skipped: Sequence[bool]) -> list[Step]:
    steps = (Step(name, {m: r for m, r in rows.items() if not skipped[r]}) for name, rows in route)
    return [step for step in steps if step.rows]


def _alternative(machine: str, rows: Mapping[str, Sequence[Any]], row: int) -> Alternative:
    return Alternative(
        machine,
        duration=rows["durations"][row],
        cost=rows["machine_costs"][row] if "machine_costs" in rows else 0.0,
        max_compression=rows["max_compressions"][row],
        unit_cost=rows["unit_costs"][row],
    )


def _share(step: Step, rows: Tables, job: str, reading: Reading) -> None:
    (machine, first), *others = step.rows.items()
    for name, row in step.rows.items() if "progress" in rows else ():
        if (
            (progress := rows["progress"][row])
            and progress.remaining is not None
            and not progress.machine
        ):
            rows["progress"][row] = progress._replace(machine=name)
    for table in rows.keys() & {*_SHARED, *_ONLY_ON_THE_FIRST}:
        field = BY_TABLE[table]
        for name, row in others:
            value = rows[table][row]
            own = rows[table][first]
            if value in (None, field.default, []):
                continue
            if table in _ONLY_ON_THE_FIRST or own not in (None, field.default, value):
                rule = f"must not give {brief(name)} its own {field.name}"
                rule += f", as an alternative to {brief(machine)}"
                raise InvalidInput(Fault(reading.columns[0].grid.name, rule, None, job))
            rows[table][first] = value
