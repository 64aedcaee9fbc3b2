"""A machine's columns, to each operation's duration, max compression and unit cost."""

from collections.abc import Sequence

import numpy as np

from flowtrim.io.choices import Choices
from flowtrim.io.tables.cells import PERCENT, difference
from flowtrim.io.tables.columns import Column
from flowtrim.io.tables.headings import COSTS, LIMITS, Role
from flowtrim.io.tables.measuring import Measurer, Measures
from flowtrim.io.tables.report import Report
from flowtrim.io.tables.units import time_unit_named
from flowtrim.model.arrays import Floats
from flowtrim.model.errors import Faults, show
from flowtrim.model.text import brief, listed

Group = dict[Role, Column]
"""The columns of one machine; in a long table, of them all."""

_ROUNDING = 1e-6
"""The share of a duration by which its max compression and minimum duration may disagree."""


def add_to_group(group: Group, column: Column) -> None:
    if (other := group.setdefault(column.role, column)) is not column:
        rule = f"gives the {column.role.value} again, after {brief(other.label)}: remove one"
        raise column.refusal(rule)


def read_operations(
    columns: Sequence[Column],
    groups: Sequence[Group],
    labels: Sequence[Column | None],
    job_ids: Sequence[str],
    choices: Choices,
    faults: Faults,
    report: Report,
) -> Floats:
    """Groups x rows x (duration, max compression, unit cost). Raises all faults found so far.

    Columns that are in no group, and are not among the `labels`, are reported as ignored.
    """
    groups = [_with_costs_settled(group) for group in groups]
    times = [column for group in groups for role, column in group.items() if role not in COSTS]
    costs = [column for group in groups for role, column in group.items() if role in COSTS]
    spare = [column for column in columns if column not in {*times, *costs, *labels}]
    units = next((column for column in spare if all(map(time_unit_named, column.cells))), None)
    report.ignored += [column.label for column in spare if column is not units]
    _describe(groups, report)

    measurer = Measurer(times, costs, units, job_ids, choices, faults, report)
    tables = []
    for group in groups:
        durations = _durations(measurer, group[Role.DURATION])
        limits = _limits(measurer, group, durations)
        tables.append([durations, limits, _unit_costs(measurer, group, limits)])
    faults.raise_any()
    return np.array(tables, dtype=np.float64).transpose(0, 2, 1)


def _with_costs_settled(group: Group) -> Group:
    """The group with a unit cost, or a normal and a crash cost, or no cost."""
    settled = {role: column for role, column in group.items() if role not in COSTS}
    normal = group.get(Role.NORMAL_COST) or group.get(Role.COST)
    limited = bool(group.keys() & LIMITS)
    if Role.UNIT_COST in group:
        settled[Role.UNIT_COST] = group[Role.UNIT_COST]
    elif Role.CRASH_COST in group and limited:
        if normal is None:
            raise group[Role.CRASH_COST].refusal(
                "needs a 'normal cost' column beside it; if it is the price of each unit of time "
                "taken off, head it 'unit cost'"
            )
        settled |= {Role.NORMAL_COST: normal, Role.CRASH_COST: group[Role.CRASH_COST]}
    elif Role.COST in group and limited:
        settled[Role.UNIT_COST] = group[Role.COST]
    return settled


def _describe(groups: Sequence[Group], report: Report) -> None:
    """Say how columns were taken whose headings leave room for another meaning."""
    for group in groups:
        cost = group.get(Role.UNIT_COST)
        if cost is not None and cost.role is Role.COST:
            report.notes.append(f"{brief(cost.label)} is read as the price of each unit taken off")
        duration = group[Role.DURATION]
        nameless = [c.label for c in group.values() if c is not duration and not c.heading.key]
        if nameless and len(groups) > 1:
            report.notes.append(
                f"taken as belonging to {brief(duration.label)}: {listed(nameless)}"
            )
    unitless = [g[Role.DURATION].label for g in groups if not g[Role.DURATION].heading.unit]
    if 0 < len(unitless) < len(groups):
        report.notes.append(f"no unit is stated for {listed(unitless)}, so none is converted")


def _durations(measurer: Measurer, column: Column) -> Measures:
    rule = "must be a number (0 if the job skips this machine)"
    return [
        measurer.refuse(column, row, rule) if time is None else time
        for row, time in enumerate(measurer.times(column, column))
    ]


def _limits(measurer: Measurer, group: Group, durations: Measures) -> list[float]:
    limits: Measures = [None] * len(durations)
    for role in LIMITS:
        if (column := group.get(role)) is None:
            continue
        _check_shares(column)
        times = measurer.times(column, group[Role.DURATION], shares_of=durations)
        for row, (time, duration) in enumerate(zip(times, durations, strict=True)):
            if time is None or duration is None:
                continue
            limit = time if role is Role.LIMIT else difference(duration, time)
            stated = limits[row]
            if time > duration:
                rule = f"must not exceed the duration ({show(duration)})"
                limit = measurer.refuse(column, row, rule)
            elif stated is not None and abs(stated - limit) > _ROUNDING * duration:
                rule = f"must be the duration less the max compression ({show(stated)})"
                limit = measurer.refuse(column, row, rule)
            limits[row] = limit
    return [limit or 0.0 for limit in limits]


def _check_shares(column: Column) -> None:
    bare = [number.value for number in column.numbers if number and not number.unit]
    if column.heading.unit == PERCENT and 0 < max(bare, default=0) < 1:
        raise column.refusal(
            f"is in percent, where {show(max(bare))} could be a fraction: write the % in each cell"
        )


def _unit_costs(measurer: Measurer, group: Group, limits: Sequence[float]) -> list[float]:
    def required(column: Column, costs: Measures) -> list[float]:
        rule = "must be a number, since the operation can be shortened (0 if that is free)"
        return [
            measurer.refuse(column, row, rule) if cost is None and limit > 0 else cost or 0.0
            for row, (cost, limit) in enumerate(zip(costs, limits, strict=True))
        ]

    if column := group.get(Role.UNIT_COST):
        return required(column, measurer.costs(column, group[Role.DURATION]))
    if Role.CRASH_COST not in group:
        return [0.0] * len(limits)
    normals, crashes = (
        required(group[role], measurer.costs(group[role]))
        for role in (Role.NORMAL_COST, Role.CRASH_COST)
    )
    slopes = []
    for row, (normal, crash, limit) in enumerate(zip(normals, crashes, limits, strict=True)):
        if limit > 0 and crash < normal:
            rule = f"must not be below the normal cost ({show(normal)})"
            measurer.refuse(group[Role.CRASH_COST], row, rule)
        slope = difference(crash, normal) / limit if limit > 0 else 0.0
        slopes.append(float(f"{slope:.15g}"))  # 0.3 for 0.1 hours is 3, not 2.9999999999999996
    return slopes
