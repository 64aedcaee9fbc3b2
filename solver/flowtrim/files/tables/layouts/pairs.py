"""A job in each row, with a pair of columns for each step: `Op1 machine` and `Op1 time`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from flowtrim.files.options import find_name, in_one_spelling
from flowtrim.files.tables.cells import is_nothing
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.groups import Layout, Step
from flowtrim.files.tables.headings import OF_OPERATION, Role
from flowtrim.files.vocabulary import says_only
from flowtrim.model.errors import Faults

Pairs = dict[Column, Column]
"""For each step's column of durations, that of its machines."""

_OF_A_STEP = "machine step name counter filler"
_NUMBER = re.compile(r"(\d{1,9})(?:st|nd|rd|th)?")


def find_pairs(reading: Reading) -> Pairs:
    """Empty if each step has one machine for all jobs, so that the table is a plain wide one."""
    times = [c for c in reading.having(Role.DURATION) if c.values and not _names_machines(c)]
    pairs: Pairs = {}
    if given := [column for column in reading.having(Role.MACHINE) if column.machine]:
        for column in given:
            steps = [each.machine or each.heading.machine for each in times]
            if (place := find_name(column.machine, steps)) is None:
                option = f'--column "HEADING=duration of {column.machine}"'
                raise column.refusal(f"needs the times of its step: give {option}")
            pairs[times[place]] = column
        return pairs
    for column in filter(_names_machines, reading.columns):
        alike = [each for each in times if _number(each) == _number(column)]
        alike = alike or [
            c
            for c in times
            if c.index == column.index + 1 and not _number(c) and not c.heading.machine
        ]
        later = [each for each in alike if each.index > column.index]
        if partner := next(iter(later or alike), None):
            pairs.setdefault(partner, column)
    if all(map(_number, pairs.values())):
        pairs = dict(sorted(pairs.items(), key=lambda pair: int(_number(pair[1]))))
    names = [set(column.cells) - {""} for column in pairs.values()]
    is_a_line = all(len(each) == 1 for each in names) and len(set.union(set(), *names)) == len(
        names
    )
    is_readable = all(c.role is not Role.DURATION or not c.heading.explicit for c in pairs.values())
    if len(pairs) < 2 or (is_a_line and is_readable and all(map(_number, pairs))):
        return {}
    return pairs


def _names_machines(column: Column) -> bool:
    text = _NUMBER.sub(" ", column.heading.text)
    kinds = column.heading.kinds
    if column.given or not says_only(text, _OF_A_STEP) or not any(column.cells):
        return False
    if column.is_numeric:  # "Machine 1" over numbers holds times, and "Op1 machine" codes.
        return {"machine", "step"} <= kinds and not says_only(text, "machine")
    return "machine" in kinds or bool("step" in kinds and _number(column))


def _number(column: Column) -> str:
    match = _NUMBER.search(column.heading.text)
    return match[1].lstrip("0") if match else ""


def mark_pairs(pairs: Pairs) -> None:
    for machines in pairs.values():
        machines.take_as(Role.MACHINE, "its heading, beside the step's times")


def name_steps(reading: Reading, pairs: Pairs) -> None:
    """Give each step's columns its name, as if it were a machine's."""
    for number, (times, machines) in enumerate(pairs.items(), 1):
        times.machine = machines.machine = machines.machine or f"step {number}"
        times.blanks_skip = True
        for column in reading.having(*OF_OPERATION) if _number(times) else ():
            if _number(column) == _number(times) and column.role is not Role.DURATION:
                column.machine = column.machine or times.machine
    for column in reading.having(Role.DURATION):
        if column not in pairs and column.given:
            raise column.refusal('needs its machines: give --column "HEADING=machine of STEP"')
        if column not in pairs:
            column.take_as(Role.IGNORE, "no column names its machines")
            if column.values:
                column.warn("holds numbers, but no column names their machines")


def with_pairs(layout: Layout, pairs: Pairs, reading: Reading) -> Layout:
    """The layout of the steps, as routes over the machines that their cells name."""
    columns: Sequence[Column] = list(pairs.values())
    names = in_one_spelling([cell for column in columns for cell in column.cells])
    faults = Faults()
    routes = []
    for job, places in enumerate(layout.places.tolist()):
        route = []
        for times, place in zip(pairs, places, strict=True):
            if not is_nothing(names[place]):
                route.append(Step("", {names[place]: place}))
                if times.numbers[job] is None and (
                    not times.cells[job] or not is_nothing(times.cells[job])
                ):
                    faults.add(
                        times.place(job),
                        "must be a number, since the step has a machine",
                        times.cells[job],
                    )
            elif (number := times.numbers[job]) and number.value:
                faults.add(
                    pairs[times].place(job), "must name the machine, since the step has a time", ""
                )
        routes.append(route)
    faults.raise_any()
    reading.notes.append(
        "each job has its own route, in pairs of a machine and a time; jobs may overtake"
    )
    machines = list(dict.fromkeys(name for route in routes for step in route for name in step.rows))
    return replace(layout, machine_names=machines, routes=routes)
