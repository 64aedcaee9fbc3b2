"""A group of columns, to each row's duration, limit, prices, waits and modes."""

from collections.abc import Mapping, Sequence
from typing import Any

from flowtrim.files.tables.cells import PERCENT, difference, is_nothing, product, total
from flowtrim.files.tables.columns import Column
from flowtrim.files.tables.groups import Group
from flowtrim.files.tables.headings import LIMITS, Role
from flowtrim.files.tables.measuring import Measurer, Measures
from flowtrim.files.tables.states import State
from flowtrim.files.vocabulary import kinds_in
from flowtrim.model.enums import OperationState
from flowtrim.model.errors import Fault, show
from flowtrim.model.fields import BY_TABLE
from flowtrim.model.records import Mode, OperationProgress, PriceStep

Tables = dict[str, list[Any]]
"""By the name of an instance's table, a value for each row."""

_ROUNDING = 1e-6
"""The share of a duration by which its max compression and minimum duration may disagree."""


def read_operations(group: Group, measurer: Measurer, pieces: Measures | None) -> Tables:
    """The group's tables, with `setups` and `remaining`. `pieces` is each row's quantity."""
    timed = group[Role.DURATION]

    def times(role: Role, shares_of: Measures | None = None) -> Measures:
        if (column := group.get(role)) is None:
            return [None] * len(timed.rows)
        measures = measurer.times(column, shares_of=shares_of)
        if pieces is None or not column.per_piece:
            return measures
        counts = [product(count or 0, 1 / column.batch) for count in pieces]
        return [time and product(time, n) for time, n in zip(measures, counts, strict=True)]

    runs, setups = times(Role.DURATION), times(Role.SETUP_TIME)
    _check_durations(timed, setups, measurer)
    limits = _limits(group, measurer, runs, {role: times(role, runs) for role in LIMITS})
    tables: Tables = {
        "durations": list(map(total, runs, setups)),
        "skipped": [run is None for run in runs],
        "max_compressions": limits,
        "unit_costs": _unit_costs(group, measurer, limits),
    }
    if Role.SETUP_TIME in group:
        tables["setups"] = [setup or 0.0 for setup in setups]
    if Role.MIN_WAIT in group or Role.MOVE_TIME in group:
        tables["min_waits"] = list(map(total, times(Role.MIN_WAIT), times(Role.MOVE_TIME)))
    if Role.MAX_WAIT in group:
        tables["max_waits"] = times(Role.MAX_WAIT)
    if Role.OVERLAP in group:
        tables["overlaps"] = [time or 0.0 for time in times(Role.OVERLAP, runs)]
    if Role.MACHINE_COST in group:
        tables["machine_costs"] = [cost or 0.0 for cost in measurer.money(group[Role.MACHINE_COST])]
    if Role.REMAINING in group:
        tables["remaining"] = times(Role.REMAINING, runs)
    if Role.ABOVE in group:
        above, column = times(Role.ABOVE, runs), group[Role.SECOND_UNIT_COST]
        tables["price_steps"] = steps = []
        for row, price in enumerate(measurer.money(column, timed)):
            start = above[row]
            if (start is None) != (price is None) and (start or price):
                measurer.refuse(
                    column, row, f"must be given together with {show(group[Role.ABOVE].label)}"
                )
            steps.append([PriceStep(start, price)] if start is not None and price else None)
    return tables


def _check_durations(column: Column, setups: Measures, measurer: Measurer) -> None:
    for row in (row for row, cell in enumerate(column.cells) if is_nothing(cell)):
        if sum(map(bool, column.grid.rows[column.rows[row]])) == 1:
            measurer.refuse(
                column, row, f"must be a number; if this is no job, give {column.without(row)}"
            )
        elif not column.cells[row] and not column.blanks_skip:
            advice = f"if a blank means that, give {column.option('duration or skipped')}"
            measurer.refuse(
                column, row, f"must be a number, or a dash if the job skips it; {advice}"
            )
        elif setups[row]:
            measurer.refuse(column, row, "must be a number, since the operation has a set-up time")


def _limits(
    group: Group, measurer: Measurer, runs: Measures, given: Mapping[Role, Measures]
) -> list[float]:
    limits: Measures = [None] * len(runs)
    for role in (each for each in LIMITS if each in group):
        column = group[role]
        is_a_share = PERCENT in (column.unit, *column.cell_units)
        if column.per_piece != group[Role.DURATION].per_piece and not is_a_share:
            column.question("could be for one piece, or for the job", f"{role} per piece", role)
        for row, (time, run) in enumerate(zip(given[role], runs, strict=True)):
            if time is None or run is None:
                continue
            limit = time if role is Role.MAX_COMPRESSION else difference(run, time)
            if time > run:
                measurer.refuse(column, row, f"must not exceed the duration ({show(run)})")
            elif (stated := limits[row]) is not None and abs(stated - limit) > _ROUNDING * run:
                measurer.refuse(
                    column, row, f"must be the duration less the max compression ({show(stated)})"
                )
            limits[row] = limit
    if flags := group.get(Role.COMPRESSIBLE):
        for row, kinds in enumerate(map(kinds_in, flags.cells)):
            if "no" in kinds:
                limits[row] = None
            elif limits[row] and "yes" not in kinds:
                measurer.refuse(flags, row, "must be yes or no")
    return [limit or 0.0 for limit in limits]


def _unit_costs(group: Group, measurer: Measurer, limits: Sequence[float]) -> list[float]:
    def required(role: Role, time: Column | None = None) -> list[float]:
        for row, cell in enumerate(group[role].cells):
            if limits[row] > 0 and is_nothing(cell):
                rule = "must be a number, since the operation can be shortened (0 if that is free)"
                measurer.refuse(group[role], row, rule)
        return [cost or 0.0 for cost in measurer.money(group[role], time)]

    if Role.UNIT_COST in group:
        return required(Role.UNIT_COST, group[Role.DURATION])
    if Role.EXTRA_COST in group and any(limits):
        extras = required(Role.EXTRA_COST)
    elif crash := group.get(Role.CRASH_COST):
        extras = list(map(difference, required(Role.CRASH_COST), required(Role.NORMAL_COST)))
        for row in (row for row, extra in enumerate(extras) if extra < 0 < limits[row]):
            advice = f"if it comes on top of that, give {crash.option(Role.EXTRA_COST)}"
            measurer.refuse(crash, row, f"must not be below the normal cost; {advice}")
    else:
        return [0.0] * len(limits)
    # 0.3 for 0.1 hours is 3, not 2.9999999999999996.
    return [
        float(f"{extra / limit:.15g}") if limit > 0 else 0.0
        for extra, limit in zip(extras, limits, strict=True)
    ]


def add_modes(
    tables: Tables,
    modes: Mapping[int, Sequence[int]],
    names: Column,
    group: Group,
    measurer: Measurer,
) -> None:
    """The row without a mode's name, or else the longest, is the operation. The rest cost more."""
    if (priced := group.get(Role.EXTRA_COST)) is None:
        raise names.refusal(
            'needs the whole cost of each mode: name it with --column "HEADING=extra_cost"'
        )
    costs, durations = measurer.money(priced), tables["durations"]
    setup = group.get(Role.SETUP_TIME)
    found: list[Any] = [None] * len(durations)
    for first, rows in modes.items():
        usual = min(
            rows, key=lambda row: (bool(names.cells[row]), -durations[row], costs[row] or 0)
        )
        found[first] = []
        for row in (each for each in rows if each != usual and not tables["skipped"][each]):
            extra = difference(costs[row] or 0.0, costs[usual] or 0.0)
            if costs[row] is None or extra < 0:
                rule = "must be given, and no less than that of the operation's slowest way"
                measurer.refuse(priced, row, rule)
            if setup and tables["setups"][usual] and not setup.cells[row]:
                measurer.refuse(setup, row, "must be given for each mode (0 if it needs none)")
            found[first].append(Mode(str(names.cells[row]), durations[row], extra))
        for table in tables.values():
            table[first] = table[usual]
    tables["modes"] = found


def add_progress(tables: Tables, states: Sequence[State], group: Group) -> None:
    """An operation counts as running only if the table says what remains of it."""
    remaining = tables.pop("remaining", [None] * len(states))
    progress: list[OperationProgress | None] = []
    is_warned = False
    for row, (state, left) in enumerate(zip(states, remaining, strict=True)):
        if state is State.CANCELLED:
            tables["skipped"][row] = True
            for name in tables.keys() - {"skipped"}:
                tables[name][row] = BY_TABLE[name].default if name in BY_TABLE else 0.0
        if state is State.DONE:
            progress.append(OperationProgress(OperationState.DONE))
        elif state is State.RUNNING and left is not None:
            progress.append(OperationProgress(OperationState.RUNNING, remaining=left))
        else:
            progress.append(None)
        run = difference(
            tables["durations"][row], tables["setups"][row] if "setups" in tables else 0
        )
        if state is State.OPEN and left and left < run and not is_warned:
            rule = (
                "is less than the duration, but the operation is not running: it is planned whole"
            )
            column = group[Role.REMAINING]
            advice = f"correct its state, or give {column.option(Role.IGNORE)}"
            column.warnings.append(Fault(column.place(row), f"{rule}: {advice}"))
            is_warned = True
    if any(progress):
        tables["progress"] = progress
