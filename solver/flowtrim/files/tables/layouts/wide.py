"""A job in each row, with one or more columns for each machine."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flowtrim.files.options import ReadOptions, find_name
from flowtrim.files.tables.cells import MONEY
from flowtrim.files.tables.columns import Column, Reading, find_column
from flowtrim.files.tables.groups import Layout, check_numbering
from flowtrim.files.tables.headings import (
    COSTS,
    LIMITS,
    OF_OPERATION,
    WAITS,
    Heading,
    Role,
    paper_letters,
    parse_heading,
)
from flowtrim.files.tables.layouts.machine_columns import machine_columns
from flowtrim.files.tables.layouts.pairs import find_pairs, mark_pairs, name_steps, with_pairs
from flowtrim.files.tables.roles import choose_job_column
from flowtrim.files.tables.states import leave_out_finished
from flowtrim.files.vocabulary import SECONDS, words_in
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.text import brief, listed

_PAPER = {"a": Role.DURATION, "b": Role.DURATION, "u": Role.MAX_COMPRESSION, "c": Role.UNIT_COST}


def wide_layout(reading: Reading, options: ReadOptions, jobs: Sequence[str] = ()) -> Layout:
    """`jobs` gives each row's, if no column of this table does."""
    columns = reading.columns
    pairs = find_pairs(reading)
    if pairs and options.machines:
        raise InvalidInput(Fault("--machines", "cannot be given where each job names its own"))
    as_in_paper, stated = _read_paper_letters(columns), [c for c in columns if c.given]
    named = [find_column("--machines", name, columns) for name in options.machines or ()]
    if len(set(named)) < len(named):
        raise InvalidInput(Fault("--machines", "must not repeat a machine", show(options.machines)))
    for column in (each for each in columns if not pairs):
        if column in named or (column.given and column.role is Role.MACHINE):
            column.role, column.evidence, column.given = Role.DURATION, "an option", True
    _reparse_with_names(columns, [] if pairs else _find_processes(columns))
    mark_pairs(pairs)
    ids = None if jobs else choose_job_column(reading, options)
    jobs = jobs or (ids.cells if ids else default_ids(len(columns[0].rows)))
    jobs = [jobs[row] for row in leave_out_finished(reading, jobs, options)]
    for column in reading.having(Role.MACHINE, Role.STEP, Role.MODE, Role.WORK_CENTER):
        if column.given and column.role is Role.WORK_CENTER:
            raise column.refusal("needs an operation in each row, and a column of machines")
        if column not in pairs.values():
            column.role, column.evidence = Role.IGNORE, "its heading; each row is a whole job"
    if pairs:
        name_steps(reading, pairs)
    durations = [c for c in reading.having(Role.DURATION) if c.given or c.values]
    machines = list(pairs) or named or machine_columns(reading, ids)
    if (listed_at := _places_in_plant(columns, options)) and not (named or pairs):
        machines.sort(key=lambda column: listed_at.get(column, len(columns)))
    if as_in_paper and not named:
        machines.sort(key=lambda column: column.heading.machine)
    names = _machine_names(machines)
    for column in reading.having(Role.DURATION):
        if column not in machines:
            column.explain("--machines leaves it out")
            if column.given and options.machines == options.layout.route:
                rule = f"is left out, since table.machines in {options.layout.file} lacks it"
                column.warnings.append(Fault(column.place(), rule))
    groups = _groups(
        reading, machines, [c for c in durations if c in machines or named], bool(named)
    )
    for column in named:  # --machines does not say what their numbers count.
        column.given = column in stated
    if not (named or pairs or listed_at):
        check_numbering(columns[0].grid.name, names, [column.heading.key for column in machines])
    if ids is not None and ids.heading.role is not Role.JOB and ids.is_numeric:
        reading.notes.append(f"{brief(ids.label)} is taken for job numbers, not for a machine")
    reading.raise_doubts()
    places = np.arange(len(jobs) * len(names)).reshape(-1, len(jobs)).T
    layout = Layout(job_ids(ids) if ids else jobs, names, groups, places)
    return with_pairs(layout, pairs, reading) if pairs else layout


def _places_in_plant(columns: Sequence[Column], options: ReadOptions) -> dict[Column, int]:
    """The route stays that of the plant file if an export's columns change places."""
    headings = [c.heading.text for c in columns]
    numbers = [c.number for c in columns]
    found = (find_name(name, headings, numbers) for name in options.layout.columns)
    return {columns[at]: place for place, at in enumerate(found) if at is not None}


def _read_paper_letters(columns: Sequence[Column]) -> bool:
    """Whether the headings are the paper's a, u, b and c, which then give the roles."""
    letters = paper_letters([column.heading.text for column in columns])
    for column, letter in zip(columns, letters, strict=False):
        if letter in _PAPER:
            name = "b" if letter == "b" else "a"
            column.heading = replace(
                column.heading, machine=name.upper(), key=(name,), explicit=True
            )
            column.take_as(_PAPER[letter], "the paper's letter")
    return bool(letters)


def _find_processes(columns: Sequence[Column]) -> list[Column]:
    """Machines with names such as "Gauge" and "Routing", which have other meanings too.

    A unit of time or a limit shows one, and a place between machines suggests it.
    """
    limits = [column.heading.text for column in columns if column.role in LIMITS]
    limited = {word.text for text in limits for word in words_in(text)}
    times = [column.index for column in columns if column.role is Role.DURATION and column.values]
    found = []
    for column in (each for each in columns if each.values and MONEY not in each.cell_units):
        if (heading := _as_a_process(column.heading)) is None:
            continue
        is_sure = heading.unit in SECONDS or heading.key[0] in limited
        is_inside = times and times[0] < column.index < times[-1]
        if is_sure or is_inside or column.role in (Role.DURATION, Role.MODE):
            column.heading = heading
            column.take_as(Role.DURATION, "its heading")
            if not is_sure:
                column.warn("may not be a machine, to judge by its heading", Role.IGNORE)
            found.append(column)
    return found


def _as_a_process(heading: Heading) -> Heading | None:
    """The heading as a machine's, if it is a process's name that was taken for something else."""
    words = words_in(heading.text)
    is_taken = heading.role is Role.DURATION and heading.machine and "speed" not in heading.kinds
    if is_taken or not words or words[0].kinds & {"process", "of_time", "setup"} != {"process"}:
        return None
    named = parse_heading(heading.text, name := (words[0].text,))
    fits = named.role is Role.DURATION and named.key == name and "per_time" not in named.kinds
    return replace(named, rest=frozenset({"process"})) if fits else None


def _reparse_with_names(columns: Sequence[Column], processes: Sequence[Column]) -> None:
    """Beside the machine "Second coat", "Second coat cost" is no second price."""
    machines = (column for column in columns if column.role is Role.DURATION)
    names = {
        column.heading.key
        for column in machines
        if column.heading.key[1:] or column in processes or "condition" in column.heading.kinds
    }
    for column in columns:
        said = {word.text for word in words_in(column.heading.text)}
        if column.role is not Role.DURATION and (fits := [n for n in names if said > set(n)]):
            column.heading = parse_heading(column.heading.text, max(fits, key=len))
            if column.heading.role is not Role.DURATION and any(column.cells):
                column.take_as(column.heading.role, "its heading")


def _machine_names(machines: Sequence[Column]) -> list[str]:
    names: list[str] = []
    for number, column in enumerate(machines, 1):
        name = column.heading.machine if column.heading.role is Role.DURATION else ""
        column.machine = column.machine or name or column.heading.text or f"M{number}"
        if column.machine in names:
            options = f"{column.option('duration of NAME')}, another role, or --machines by number"
            raise column.refusal(
                f"is a second duration for {brief(column.machine)}: give {options}"
            )
        names.append(column.machine)
    return names


def _groups(
    reading: Reading, machines: Sequence[Column], durations: Sequence[Column], chosen: bool
) -> list[list[Column]]:
    """Each machine's columns. One that fits no machine is a doubt, unless those were chosen."""
    groups = {machine: [machine] for machine in machines}
    details = [c for c in reading.having(*OF_OPERATION) if c.role is not Role.DURATION]
    details += [column for column in reading.having(Role.STATE) if column.machine]
    for column in details:
        if column.role is Role.AFTER and not column.machine:  # It holds back the whole job.
            for group in groups.values():
                group.append(column)
        elif (owner := _owner(column, durations, details)) in groups:
            groups[owner].append(column)
            column.machine = owner.machine
            if not column.heading.key and len(machines) > 1 and not column.given:
                column.evidence = "its heading and its place"
                reading.notes.append(f"{brief(column.label)} is taken as {brief(owner.machine)}'s")
                if column.role is Role.MIN_WAIT and column.heading.kinds.isdisjoint(
                    {"minimum", "after"}
                ):
                    column.warn("may be a wait that is required, or one that was seen", Role.IGNORE)
        elif column.given and not owner:
            names = listed([machine.machine for machine in machines])
            option = column.option(f"{column.role} of MACHINE")
            raise column.refusal(f"needs its machine ({names}): give {option}")
        elif owner or chosen:
            column.explain("it belongs to no machine that is read")
        elif column.role in COSTS or not column.is_numeric:
            column.role, column.evidence = Role.IGNORE, "it belongs to no machine that is read"
        elif column.role in WAITS or column.role is Role.ABOVE:
            role = f"{column.role} of {brief(machines[0].machine)}"
            column.leave_out("does not say which machine it is for", role, Role.DURATION)
        else:
            roles = (f"{column.role} of {brief(machines[0].machine)}", Role.DURATION, Role.IGNORE)
            column.question("does not say which machine it is for", *roles, more=", or --machines")
    return list(groups.values())


def _owner(column: Column, durations: Sequence[Column], details: Sequence[Column]) -> Column | None:
    """The machine that a detail belongs to: by its name, or else by its place."""
    if column.machine:
        place = find_name(column.machine, [each.machine for each in durations])
        return None if place is None else durations[place]
    if key := column.heading.key:
        owners = [each for each in durations if each.heading.key == key]
        owners = owners or [each for each in durations if _abbreviates(key, each.heading.key)]
        if not owners and (column.given or column.role in WAITS):  # "Wait between Saw and Paint"
            owners = [d for d in durations if d.heading.key and set(d.heading.key) <= set(key)][:1]
        if owners or not column.given:
            return owners[0] if len(owners) == 1 else None
    nameless = [each for each in details if not each.heading.key or each is column]
    alike = [each for each in nameless if each.role is column.role]
    before = [each for each in durations if each.index < column.index]
    if column.role in LIMITS + COSTS and not column.given:
        # Alone, "Compression" may be a machine, and "Cost" the value of the order.
        is_sure = words_in(column.heading.text)[1:] or "compression" not in column.heading.kinds
        roles = {each.role for each in nameless}
        if roles.isdisjoint(LIMITS) or not (is_sure or roles & set(COSTS)):
            return None
    if len(durations) == 1 or (column.role in WAITS and len(durations) == 2 and len(alike) == 1):
        return durations[0]
    if column.role is Role.SETUP_TIME:  # It may stand before its machine, or after it.
        return durations[alike.index(column)] if len(alike) == len(durations) else None
    # After the last machine, it could be for that one or for all, unless each has its own.
    return before[-1] if before and (len(before) < len(durations) or alike[1:]) else None


def _abbreviates(short: Sequence[str], full: Sequence[str]) -> bool:
    return len(short) == len(full) and all(
        word == whole or (len(word) > 2 and word.isalpha() and whole.startswith(word))
        for word, whole in zip(short, full, strict=True)
    )


def default_ids(count: int) -> list[str]:
    return [f"J{number}" for number in range(1, count + 1)]


def job_ids(ids: Column) -> list[str]:
    advice = "" if ids.heading.role is Role.JOB else "; if this is not the job, give --job-column"
    faults, first_rows = Faults(), dict[str, int]()
    for row, cell in enumerate(ids.cells):
        if not cell:
            faults.add(ids.place(row), f"must name the job{advice}", "")
        elif (first := first_rows.setdefault(cell, row)) != row:
            earlier = ids.grid.row_name(ids.rows[first])
            faults.add(ids.place(row), f"must not be repeated (see {earlier}{advice})", cell)
    faults.raise_any()
    return [str(cell) for cell in ids.cells]
