"""When a table is a shop with routes, and which of its machines stand in for each other."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

from flowtrim.files.options import ReadOptions, find_name
from flowtrim.files.tables.cells import listed_in
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.groups import Layout, Step
from flowtrim.files.tables.headings import OF_ROUTE, Role
from flowtrim.files.vocabulary import says_only
from flowtrim.model.text import counted, listed

_NUMBERED = re.compile(r"(.*?)[\W_]*\d{1,9}")
_LONGEST_NUMBERED = 100
"""Characters. The pattern backtracks, so it is not tried on a longer name."""


def wants_routes(reading: Reading, options: ReadOptions) -> bool:
    """Whether an option, a role or the plant file asks for what no line has."""
    has_choices = any(column.offers_choice for column in reading.columns)
    return (
        options.asks_for_routes
        or has_choices
        or bool(reading.having(*OF_ROUTE, Role.WORK_CENTER, Role.ALTERNATIVES))
    )


def settle_routes(layout: Layout, reading: Reading, options: ReadOptions) -> Layout:
    """The layout with routes if they are wanted, and with each choice of machines as one step."""
    if not options.machines:
        _warn_of_numbered(layout, reading, options)
    if not (layout.routes or wants_routes(reading, options)):
        return layout
    routes = layout.routes or _routes_of_line(layout)
    centers = {
        m: center for center, members in options.layout.work_centers.items() for m in members
    }
    offering = [column for column in reading.columns if column.offers_choice]
    stems = {_stem(column.machine) for column in offering if column.role is Role.DURATION}
    is_for_all = any(column.role is Role.MACHINE for column in offering)

    def are_choices(earlier: str, later: str, is_numbered: bool) -> bool:
        if _stem(earlier) == _stem(later) and (is_for_all or _stem(later) in stems):
            return True
        return not is_numbered and earlier in centers and centers[earlier] == centers.get(later)

    joined = [_joined(route, are_choices) for route in routes]
    names = _add_listed(joined, layout, reading)
    if count := sum(len(step.rows) > 1 for route in joined for step in route):
        reading.notes.append(
            f"a choice of machines for {counted(count, 'operation')}, of which one is used"
        )
    for column in offering if not count else ():
        if column.role is Role.DURATION:
            rule = "must stand beside a machine whose name differs only by a number"
            raise column.refusal(f"{rule}; list others under [work_centers] in a plant file")
    return replace(layout, routes=joined, machine_names=names)


def _add_listed(routes: Sequence[Sequence[Step]], layout: Layout, reading: Reading) -> list[str]:
    """Give each step the machines that its row lists as alternatives. Returns all machines."""
    centers = list(layout.work_centers.values())
    names = [*layout.machine_names, *centers]
    for column in reading.having(Role.ALTERNATIVES):
        if not layout.row_jobs:
            raise column.refusal("needs an operation in each row, and a column of machines")
        for step in chain.from_iterable(routes):
            for row in set(step.rows.values()):
                for name in listed_in(column.cells[row]):
                    if (place := find_name(name, names)) is None:
                        names.append(name)
                    step.rows.setdefault(name if place is None else names[place], row)
    return [name for name in names if name not in centers]


def _routes_of_line(layout: Layout) -> list[list[Step]]:
    names = layout.machine_names
    return [
        [Step("", {name: row}) for name, row in zip(names, rows, strict=True) if row >= 0]
        for rows in layout.places.tolist()
    ]


def _joined(route: Sequence[Step], are_choices: Callable[[str, str, bool], bool]) -> list[Step]:
    joined: list[Step] = []
    for step in route:
        earlier = joined[-1].rows if joined else {}
        is_new = earlier and earlier.keys().isdisjoint(step.rows)
        if is_new and are_choices(min(earlier), min(step.rows), bool(step.name)):
            earlier.update(step.rows)
        else:
            joined.append(Step(step.name, dict(step.rows)))
    return joined


def _stem(name: str) -> str:
    match = _NUMBERED.fullmatch(name) if len(name) <= _LONGEST_NUMBERED else None
    return match[1] if match else name


def _warn_of_numbered(layout: Layout, reading: Reading, options: ReadOptions) -> None:
    """ "Press 1" and "Press 2" are more often a choice than two steps. "M1" and "M2" are not."""
    if reading.having(Role.STEP):
        return
    names = layout.machine_names
    settled = {name for members in options.layout.work_centers.values() for name in members}
    stems = {name: _stem(name) for name in names if name not in settled and name != _stem(name)}
    sizes = Counter(stems.values())
    for stem in (s for s, size in sizes.items() if size > 1 and s[1:]):
        alike = [name for name in stems if stems[name] == stem]
        column = _naming(alike[-1], reading)
        if says_only(stem, "machine step counter") or column.warnings:
            continue
        routes = layout.routes or _routes_of_line(layout)
        if any(
            sum(min(step.rows) in alike and _is_filled(step, reading) for step in route) > 1
            for route in routes
        ):
            doubt = f"sends jobs through each of {listed(alike)}, which may stand in for each other"
            column.warn(doubt, f"{column.role} or alternative")


def _naming(machine: str, reading: Reading) -> Column:
    """The column of machines, or else this machine's own."""
    own = (column for column in reading.having(Role.DURATION) if column.machine == machine)
    return next(own, None) or reading.having(Role.MACHINE)[0]


def _is_filled(step: Step, reading: Reading) -> bool:
    machine, row = min(step.rows.items())
    column = _naming(machine, reading)
    return column.role is Role.MACHINE or column.numbers[row % len(column.rows)] is not None
