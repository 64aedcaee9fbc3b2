"""An operation in each row: its job, its machine and its duration. Further rows are its modes."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from flowtrim.files.limits import check_cells
from flowtrim.files.options import ReadOptions, find_name, in_one_spelling
from flowtrim.files.tables.cells import MONEY
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.groups import Layout, check_numbering
from flowtrim.files.tables.headings import COSTS, LIMITS, OF_OPERATION, Role, parse_heading
from flowtrim.files.tables.roles import choose_job_column
from flowtrim.files.vocabulary import is_plural, kinds_in, says_only
from flowtrim.model.arrays import Flags
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.text import brief, listed

_Routes = dict[str, dict[str, int]]
"""For each job, the first row of its operation on each machine."""
_STEP_NUMBER = re.compile(r"\D{0,6}(\d{1,9}(?:\.\d+)?)")
_NOT_OF_THE_STEM = re.compile(r"\W|\d+|\b\w$")
_MOST_COMPARED = 100
_ALIKE = 0.8
"""The similarity from which one machine's name may be a slip for another's."""


def machine_column(reading: Reading) -> Column | None:
    """The column that names each row's machine, if the table is a long one."""
    labels, (times, plain) = reading.having(Role.MACHINE, Role.STEP), _times(reading)
    jobs = reading.having(Role.JOB)
    each_once = any(len(set(column.cells)) == len(column.cells) for column in jobs)
    if not labels and len(plain or times) == 1 and not each_once:
        return _machines_by_their_names(reading)
    if not labels or not times:
        return None
    machine = min(labels, key=lambda c: (c.role is Role.STEP, not c.given, c.is_numeric))
    if len(set(machine.cells)) == len(machine.cells) and not (plain and jobs):
        return None
    # In a wide table: --column "Kiln=machine", or a machine called "Routing".
    is_a_machine = machine.is_numeric and (machine.given or "process" in machine.heading.kinds)
    return None if each_once and (len(plain or times) > 1 or is_a_machine) else machine


def _machines_by_their_names(reading: Reading) -> Column | None:
    """Under an unknown heading: names such as Saw and Paint, which recur from job to job."""
    first = reading.columns[0]
    for column in reading.having(Role.DURATION, Role.IGNORE):
        is_paired = not column.given and first.pairs_with(column)
        if is_paired and _are_machines(column) and not _are_machines(first):
            column.take_as(Role.MACHINE, "it holds names of machines")
            return column
    return None


def _are_machines(column: Column) -> bool:
    names = set(column.cells)
    return 2 * sum("process" in kinds_in(name) for name in names) > len(names)


def _times(reading: Reading) -> tuple[list[Column], list[Column]]:
    """The columns that could be the duration, and those of them that plainly are."""
    times = [c for c in reading.having(Role.DURATION) if c.heading.explicit or c.is_numeric]
    plain = [c for c in times if c.heading.explicit and says_only(c.heading.machine, "of_time")]
    plain = [c for c in plain if not c.heading.machine] if len(plain) > 2 else plain
    return times, [column for column in times if column.given] or plain


def long_layout(reading: Reading, machine: Column, options: ReadOptions) -> Layout:
    machine.role = Role.MACHINE
    mode = next(iter(reading.having(Role.MODE)), None)
    machine_of = _filled_down(machine, "machine", mode.cells if mode else [""] * len(machine.rows))
    machine_of = in_one_spelling(machine_of)
    present = list(dict.fromkeys(machine_of))
    times, plain = _times(reading)
    duration = min(plain or times, key=lambda column: bool(column.heading.machine))
    if not plain:
        duration.evidence = "the only column of times"
    ids = choose_job_column(reading, options, machine_of)
    if ids is None or ids is duration:
        raise machine.refusal("needs a column of jobs beside it: name it with --job-column")
    job_of = _filled_down(ids, "job", machine_of)
    if not all(ids.cells):
        reading.notes.append(f"a blank under {brief(ids.label)} is taken as the job above it")
    steps = _steps(reading, machine, job_of)
    _settle_quantities(reading, duration, plain or times)
    reading.raise_doubts()

    routes: _Routes = {}
    modes: dict[int, list[int]] = {}
    faults = Faults()
    for row, (job, name) in enumerate(zip(job_of, machine_of, strict=True)):
        if (first := routes.setdefault(job, {}).setdefault(name, row)) == row:
            continue
        modes.setdefault(first, [first]).append(row)
        if mode is None or (steps and steps[row] != steps[first]):
            rule = f"must not be repeated for one job (see {ids.grid.row_name(ids.rows[first])})"
            if mode is None:
                rule += '; if it is another way to run it, give --column "HEADING=mode"'
            faults.add(machine.place(row), rule, name, job)
    faults.raise_any()
    if mode and not modes:
        mode.role, mode.evidence = Role.IGNORE, "no operation has a second row"
    check_cells(ids.grid.name, len(routes) * len(present))
    machines = _chosen(present, options.machines or ()) or _route(routes, present, steps, machine)
    reading.ignored_machines += [name for name in present if name not in machines]
    places = np.array([[rows.get(name, -1) for name in machines] for rows in routes.values()])
    if not options.machines:
        _check_gaps(places < 0, routes, machines, machine, has_steps=bool(steps))
    return Layout(list(routes), machines, [reading.having(*OF_OPERATION)], places, job_of, modes)


def _filled_down(column: Column, what: str, may_be_blank: Sequence[str]) -> list[str]:
    names: list[str] = []
    for row, cell in enumerate(column.cells):
        if not cell and not (names and may_be_blank[row]):
            rule = f"must name the {what}; if the row is no operation, give {column.without(row)}"
            raise InvalidInput(Fault(column.place(row), rule))
        names.append(str(cell) or names[-1])
    return names


def _steps(reading: Reading, machine: Column, job_of: Sequence[str]) -> list[float]:
    """Each row's place in its job's route, if a column gives it."""
    steps: list[float] = []
    for column in sorted(reading.having(Role.STEP, Role.MACHINE), key=lambda c: not c.given):
        is_step = column.role is Role.STEP or (
            column.heading.role is Role.STEP and column.is_numeric
        )
        if is_step and not steps and (steps := _step_numbers(column, machine)):
            continue
        if column.role is Role.MACHINE and len(set(column.cells)) != len(set(machine.cells)):
            doubt = f"and {brief(column.label)} divide the work differently"
            machine.warn(doubt, more=f" or {column.option(Role.MACHINE)}")
        if column is not machine:
            column.role, column.evidence = Role.IGNORE, f"{brief(machine.label)} names the machines"
    for column in reading.having(Role.IGNORE) if not steps else ():
        if "counter" in column.heading.kinds and None not in column.numbers:
            pairs = pairwise(zip(job_of, column.values, strict=True))
            if any(job == same and later < value for (job, value), (same, later) in pairs):
                column.warn("may number the steps of each route", Role.STEP)
    only_orders = steps and machine.is_numeric and machine.heading.role is Role.STEP
    for column in reading.having(Role.IGNORE, Role.DURATION) if only_orders else ():
        if _could_name_machines(column, machine, job_of):
            doubt = f"may name the machines, of which {brief(machine.label)} only gives the order"
            column.leave_out(doubt, Role.MACHINE)
    return steps


def _could_name_machines(column: Column, steps: Column, job_of: Sequence[str]) -> bool:
    """Whether its names recur from job to job, never within one, and not always at one step."""
    names, rows = set(column.cells), len(job_of)
    is_once_a_job = len(set(zip(job_of, column.cells, strict=True))) == rows > len(names)
    is_loose = len(set(zip(steps.cells, column.cells, strict=True))) > len(set(steps.cells))
    return not column.is_numeric and "" not in names and is_once_a_job and is_loose


def _step_numbers(column: Column, machine: Column) -> list[float]:
    """From cells such as 0010 or OP20. A mode's row may leave its step blank, with its machine."""
    steps: list[float] = []
    for cell, name in zip(column.cells, machine.cells, strict=True):
        if not (match := _STEP_NUMBER.fullmatch(cell)) and (name or not steps):
            return []
        steps.append(float(match[1]) if match else steps[-1])
    return steps


def _settle_quantities(reading: Reading, duration: Column, rivals: Sequence[Column]) -> None:
    """A column of numbers that does not say what it holds is left out."""
    if rivals[1:]:
        doubt = f"is one of several columns of times ({listed([each.label for each in rivals])})"
        is_plainest = sum(not each.heading.machine for each in rivals) == 1
        if is_plainest and not duration.given:
            for column in (each for each in rivals if each is not duration):
                column.leave_out(doubt, Role.DURATION)
        else:
            duration.question(doubt, Role.DURATION, more=", or the like for the right one")
    elif not duration.heading.explicit and is_plural(duration.heading.machine):
        duration.warn("may be a count rather than a time", more=", or a column of the times")
    for column in reading.having(*OF_OPERATION):
        heading = column.heading
        if column in rivals or column.given or column.role is Role.COMPRESSIBLE:
            continue
        if not column.is_numeric and not heading.explicit:
            column.take_as(Role.IGNORE, "it holds text")
        elif "aside" in heading.rest and (column.role not in COSTS or reading.having(*COSTS)[1:]):
            column.take_as(Role.IGNORE, "its heading: it is not of the machine's time")
        elif column.role is Role.DURATION:
            _explain(column)
        elif column.role not in LIMITS + COSTS and not says_only(
            heading.machine, "resting step to"
        ):
            column.leave_out("has words that are not understood", column.role)
    for roles in (LIMITS, COSTS):
        _prefer_plain(reading.having(*roles))


def _prefer_plain(columns: Sequence[Column]) -> None:
    """Beside "Cost", "Freight cost" is about something else."""
    for column in (each for each in columns if each.heading.machine):
        plain = (c for c in columns if c.role is column.role and not c.heading.machine)
        if other := next(plain, None):
            column.take_as(Role.IGNORE, f"{brief(other.label)} is headed more plainly")


def _explain(column: Column) -> None:
    """Beside the duration, these numbers are no machine's."""
    heading = column.heading
    if heading.rest & {"resting", "moving"} and says_only(
        heading.machine, "resting moving maximum"
    ):
        least = Role.MOVE_TIME if "moving" in heading.rest else Role.MIN_WAIT
        column.take_as(Role.MAX_WAIT if "maximum" in heading.rest else least, "its heading")
    elif not column.values or column.is_zero_padded or column.is_counter or "sort" in heading.rest:
        column.take_as(Role.IGNORE, "it holds names, or numbers the rows")
    elif column.cell_units == {MONEY}:
        column.take_as(Role.COST, "it holds money")
    else:
        more = ", or a role such as max_compression, min_duration, setup_time or quantity"
        column.leave_out("holds numbers, but does not say of what", more=more)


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
    routes: _Routes, present: Sequence[str], steps: Sequence[float], column: Column
) -> list[str]:
    """The order of the machines: that of the step numbers, or else of each job's rows."""
    rank = steps or range(len(column.rows))
    sorter = TopologicalSorter[str](dict.fromkeys(present, ()))
    witness: dict[tuple[str, str], str] = {}
    ties: list[str] = []
    for job, rows in routes.items():
        ranks = {machine: rank[row] for machine, row in rows.items()}
        for earlier, later in pairwise(sorted(ranks, key=ranks.__getitem__)):
            sorter.add(later, earlier)
            witness.setdefault((earlier, later), job)
            if ranks[earlier] == ranks[later] and len(set(ranks.values())) > 1:
                ties.append(f"{brief(earlier)} and {brief(later)} for one step of job {show(job)}")
    if ties:
        advice = "if it visits both, give their order with --machines"
        if any(len(rows) < len(present) for rows in routes.values()):
            raise column.refusal(f"has {ties[0]}: {advice}")
        doubt = f"has {ties[0]}, which is read as visiting both in the rows' order: {advice}"
        column.warnings.append(Fault(column.place(), doubt))
    try:
        route = list(sorter.static_order())
    except CycleError as error:
        cycle = pairwise(error.args[1])
        legs = [f"job {show(witness[a, b])} passes {brief(a)} before {brief(b)}" for a, b in cycle]
        raise column.refusal(
            f"has routes that contradict each other ({', but '.join(legs[:6])}): "
            "if all jobs do pass the machines in one order, give it with --machines"
        ) from None
    if not steps:
        check_numbering(column.grid.name, route, [parse_heading(name).key for name in route])
    return route


def _check_gaps(
    missing: Flags, routes: _Routes, machines: Sequence[str], column: Column, has_steps: bool
) -> None:
    """A machine that a route lacks is skipped, unless that looks like a slip."""
    advice = "or list the machines with --machines to read the table as it is"
    if missing.sum() == 1 and not has_steps:
        row, at = np.argwhere(missing)[0]
        job, rows = list(routes.items())[row]
        rule = f"is the only job to miss a machine: add a row for {brief(machines[at])}"
        rule += f", with a dash if it skips it, {advice}"
        raise InvalidInput(Fault(column.place(min(rows.values())), rule, None, job))
    if machines[1:] and (~missing).sum() == len(routes):
        raise column.refusal(f"gives each job just one machine: check the column of jobs, {advice}")
    stems = [_NOT_OF_THE_STEM.sub("", name.lower()) for name in machines[:_MOST_COMPARED]]
    for at in (at for at in range(len(stems)) if missing[:, at].any()):
        for stem in get_close_matches(stems[at], set(stems) - {stems[at]}, cutoff=_ALIKE):
            if np.all(missing[:, at] | missing[:, (other := stems.index(stem))]):
                both = f"{brief(machines[at])} and {brief(machines[other])}"
                raise column.refusal(f"has {both}, which may be one: spell it one way, {advice}")
