"""An operation in each row: its job, its machine and its duration. Further rows are its modes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from flowtrim.files.options import ReadOptions, in_one_spelling
from flowtrim.files.tables.cells import MONEY
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.dated import date_ranks
from flowtrim.files.tables.doubts import route_role
from flowtrim.files.tables.groups import Layout
from flowtrim.files.tables.headings import COSTS, LIMITS, OF_OPERATION, Heading, Role
from flowtrim.files.tables.layouts.routes import wants_routes
from flowtrim.files.tables.layouts.visits import Visits
from flowtrim.files.tables.roles import choose_job_column
from flowtrim.files.tables.states import State, leave_out_finished, row_states
from flowtrim.files.vocabulary import is_plural, kinds_in, says_only
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.text import brief, counted, listed

_STEP_NUMBER = re.compile(r"\D{0,6}(\d{1,9}(?:\.\d+)?)")


def machine_column(reading: Reading) -> Column | None:
    """The column that names each row's machine, if the table is a long one."""
    labels, (times, plain) = reading.having(Role.MACHINE, Role.STEP), _times(reading)
    jobs = reading.having(Role.JOB)
    each_once = any(len(set(column.cells)) == len(column.cells) for column in jobs)
    labels = [column for column in labels if not column.machine]
    if len(plain or times) == 1 and not reading.having(Role.MACHINE):
        if named := _machines_by_their_heading(reading, times):
            return named
        if not labels and not each_once:
            return _machines_by_their_names(reading)
    if not labels or not times:
        return None
    machine = min(labels, key=lambda c: (c.role is Role.STEP, not c.given, c.is_numeric))
    if machine.given and machine.role is Role.MACHINE and any(column.given for column in times):
        is_wide = plain[1:] or (each_once and machine.is_numeric and times[1:])
        return None if is_wide else machine
    if len(set(machine.cells)) == len(machine.cells) and not (plain and jobs):
        return None
    # In a wide table: --column "Kiln=machine", or a machine called "Routing".
    is_a_machine = machine.is_numeric and (machine.given or "process" in machine.heading.kinds)
    return None if each_once and (len(plain or times) > 1 or is_a_machine) else machine


def _machines_by_their_heading(reading: Reading, times: Sequence[Column]) -> Column | None:
    """Under "Assigned machine" or "Machine tool id": recurring names, beside the only times."""
    for column in reading.having(Role.DURATION, Role.IGNORE):
        kinds = column.heading.kinds
        holds_names = not column.values or (column.role is Role.IGNORE and "article" in kinds)
        recur = 1 < len(set(column.cells)) < len(column.rows) and all(column.cells)
        if "machine" in kinds and holds_names and recur and not (column.given or column in times):
            column.take_as(Role.MACHINE, "its heading, over names that recur")
            return column
    return None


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
    to_plan = [c for c in times if c.given or not c.heading.rest & {"aside", "remaining"}]
    times = to_plan if reading.having(Role.MACHINE) and to_plan else times
    plain = [c for c in times if c.heading.explicit and says_only(c.heading.machine, "of_time")]
    plain = [c for c in plain if not c.heading.machine] if len(plain) > 2 else plain
    return times, [column for column in times if column.given] or plain


def long_layout(
    reading: Reading, machine: Column, options: ReadOptions, jobs: Sequence[str] = ()
) -> Layout:
    """`jobs` gives each row's, if no column of this table does."""
    machine.role = Role.MACHINE
    mode = next(iter(reading.having(Role.MODE)), None)
    machine_of, centers = _machines(reading, machine, mode)
    times, plain = _times(reading)
    duration = min(plain or times, key=lambda column: bool(column.heading.machine))
    if not plain:
        duration.evidence = "the only column of times"
    job_of = jobs or _jobs(reading, machine, duration, machine_of, options)
    kept = leave_out_finished(reading, job_of, options)
    job_of = [job_of[row] for row in kept]
    machine_of = [machine_of[row] for row in kept]
    steps = _steps(reading, machine, job_of, options)
    _settle_quantities(reading, duration, plain or times)
    reading.raise_doubts()

    visits = Visits(machine, job_of, machine_of, steps, has_modes=mode is not None)
    if mode and not visits.modes:
        mode.meant = mode.role
        mode.role = Role.IGNORE
        mode.evidence = "no operation has a second row"
    if not options.machines:
        _check_row_order(reading, visits, options)
    machines = _line_of(visits, reading, machine, job_of, options)
    layout = Layout(
        job_ids=list(visits.by_job),
        machine_names=machines,
        groups=[reading.having(*OF_OPERATION)],
        places=np.empty((0, 0), np.int64),
        row_jobs=job_of,
        modes=visits.modes,
        work_centers=centers,
    )
    return (
        _as_line(layout, visits, reading, options)
        if machines
        else _as_routes(layout, visits, reading)
    )


def _as_line(layout: Layout, visits: Visits, reading: Reading, options: ReadOptions) -> Layout:
    machines = layout.machine_names
    reading.ignored_machines += [name for name in visits.machines if name not in machines]
    places, parts = visits.line(machines)
    if not options.machines:
        visits.check_line(machines, places)
    if parts:
        runs = counted(len(parts), "run")
        reading.notes.append(f"added up: {runs} of a job's operations on one machine")
    return replace(layout, places=places, parts=parts)


def _as_routes(layout: Layout, visits: Visits, reading: Reading) -> Layout:
    """Columns that a line has no place for are now read, and step numbers name the operations."""
    visits.warn_of_slips()
    for column in reading.having(Role.IGNORE):
        if not column.given and (role := route_role(column)):
            column.take_as(role, "its heading")
            column.warnings.clear()
    names = [""] * len(layout.row_jobs)
    for column in reading.having(Role.STEP) if visits.is_numbered else ():
        if _STEP_NUMBER.fullmatch(column.cells[0]):
            names = list(map(str, column.cells))
    machines = dict.fromkeys([*visits.machines, *layout.work_centers])
    return replace(
        layout,
        machine_names=[name for name in machines if name not in layout.work_centers.values()],
        groups=[reading.having(*OF_OPERATION)],
        routes=visits.routes(names),
    )


def _machines(
    reading: Reading, machine: Column, mode: Column | None
) -> tuple[list[str], dict[str, str]]:
    """Each row's machine, or else its work center; and the work center of each machine."""
    if (column := reading.only(Role.WORK_CENTER)) is None:
        may_be_blank = mode.cells if mode else [""] * len(machine.rows)
        return in_one_spelling(_filled_down(machine, "machine", may_be_blank)), {}
    names = in_one_spelling(machine.cells)
    of_rows = in_one_spelling(column.cells)
    centers: dict[str, str] = {}
    for row, (name, center) in enumerate(zip(names, of_rows, strict=True)):
        if not (name or center):
            raise machine.refusal("must name the machine, unless the row names a work center", row)
        if name and center not in ("", name) and centers.setdefault(name, center) != center:
            raise column.refusal(f"must be {show(centers[name])}, as for {brief(name)} above", row)
    return [name or center for name, center in zip(names, of_rows, strict=True)], centers


def _jobs(
    reading: Reading,
    machine: Column,
    duration: Column,
    machine_of: Sequence[str],
    options: ReadOptions,
) -> list[str]:
    ids = choose_job_column(reading, options, machine_of)
    if ids is None or ids is duration:
        raise machine.refusal("needs a column of jobs beside it: name it with --job-column")
    if not all(ids.cells):
        reading.notes.append(f"a blank under {brief(ids.label)} is taken as the job above it")
    return _filled_down(ids, "job", machine_of)


def _check_row_order(reading: Reading, visits: Visits, options: ReadOptions) -> None:
    if visits.is_numbered or not visits.is_scattered:
        return
    for column in reading.having(Role.IGNORE):
        is_planned = column.heading.kinds & {"opening", "closing"} and not column.given
        if is_planned and (ranks := date_ranks(column.cells, options.date_order)):
            visits.check_row_order(ranks, column.option(Role.STEP))
            return
    visits.check_row_order((), "")


def _line_of(
    visits: Visits, reading: Reading, column: Column, job_of: Sequence[str], options: ReadOptions
) -> list[str]:
    """The machines in the order of the line; none if the jobs have routes of their own."""
    is_wanted = wants_routes(reading, options)
    states = row_states(reading.having(Role.STATE), job_of, options)
    is_plain = all(
        c.role in (Role.DURATION, Role.SETUP_TIME) for c in reading.having(*OF_OPERATION)
    )
    adds_up = is_plain and not (is_wanted or visits.modes) and set(states) == {State.OPEN}
    repeat = visits.repeat(adds_up)
    if options.machines:
        if repeat:
            raise InvalidInput(Fault("--machines", f"cannot give one order for all jobs: {repeat}"))
        return visits.chosen(options.machines)
    if is_wanted:
        return []
    tie = visits.tie()
    order, contradiction = visits.common_order()
    if tie and visits.are_complete() and not (repeat or contradiction):
        doubt = f"has {tie}, which is read as visiting both in the rows' order"
        advice = f"give {column.option('machine or alternative')}"
        advice += ", or if it visits both, their order with --machines"
        column.warnings.append(Fault(column.place(), f"{doubt}: {advice}"))
        return order
    if visits.are_single():
        _check_single(reading, column)
        reason = "each has one machine"
    elif not (reason := repeat or (tie and f"it has {tie}") or contradiction):
        return order
    if visits.is_scattered and not visits.is_numbered:
        raise column.refusal(
            f"has routes that contradict each other ({reason}): if all jobs do pass the machines "
            "in one order, give it with --machines; "
            "if each job's rows are in its own order, give --overtaking"
        )
    reading.notes.append(f"each job has its own route, since {reason}; jobs may overtake")
    return []


def _check_single(reading: Reading, machine: Column) -> None:
    """Jobs of one row each may be operations, whose real job stands in another column."""
    others = (c for c in reading.having(Role.IGNORE) if c.heading.role is Role.JOB and not c.given)
    steps = (column for column in reading.having(Role.STEP) if len(set(column.cells)) > 1)
    if any(steps) or any(column.pairs_with(machine) for column in others):
        rule = "gives each job just one machine: check the column of jobs, which --job-column names"
        raise machine.refusal(f"{rule}, or give --overtaking to read the table as it is")


def _filled_down(column: Column, what: str, may_be_blank: Sequence[str]) -> list[str]:
    names: list[str] = []
    for row, cell in enumerate(column.cells):
        if not cell and not (names and may_be_blank[row]):
            rule = f"must name the {what}; if the row is no operation, give {column.without(row)}"
            raise InvalidInput(Fault(column.place(row), rule))
        names.append(str(cell) or names[-1])
    return names


def _steps(
    reading: Reading, machine: Column, job_of: Sequence[str], options: ReadOptions
) -> list[float]:
    """Each row's place in its job's route, if a column gives it."""
    steps: list[float] = []
    for column in sorted(reading.having(Role.STEP, Role.MACHINE), key=lambda c: not c.given):
        is_step = column.role is Role.STEP or (
            column.heading.role is Role.STEP and column.is_numeric
        )
        if is_step and not steps and (steps := _step_numbers(column, machine)):
            continue
        if column.role is Role.STEP and column.given:
            if steps or not (steps := date_ranks(column.cells, options.date_order)):
                raise column.refusal(
                    "must be the only column of steps, with a number or a date in each row"
                )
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
    holds_names = not column.is_numeric or column.heading.role is Role.JOB
    return holds_names and "" not in names and is_once_a_job and is_loose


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
        elif (
            column.role is Role.DURATION
            and _is_time_left(heading)
            and _has_operation_states(reading)
        ):
            column.take_as(Role.REMAINING, "its heading, beside the operations' states")
        elif column.role is Role.DURATION:
            _explain(column)
        elif column.role not in LIMITS + COSTS and not says_only(
            heading.machine, "resting step to"
        ):
            column.leave_out("has words that are not understood", column.role)
    for roles in (LIMITS, COSTS):
        _prefer_plain(reading.having(*roles))


def _is_time_left(heading: Heading) -> bool:
    """Not a bare "Remaining", which may count pieces."""
    is_timed = "remaining" in heading.rest and heading.explicit
    return is_timed and says_only(heading.machine, "remaining of_time")


def _has_operation_states(reading: Reading) -> bool:
    return any(not c.heading.kinds & {"job", "article"} for c in reading.having(Role.STATE))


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
    elif route_role(column):
        column.take_as(Role.IGNORE, "a line has no place for it")
    elif column.cell_units == {MONEY}:
        column.take_as(Role.COST, "it holds money")
    else:
        more = ", or a role such as max_compression, min_duration, setup_time or quantity"
        column.leave_out("holds numbers, but does not say of what", more=more)
