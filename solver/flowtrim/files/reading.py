"""`flowtrim.read`: an instance from a file in any of the formats."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from flowtrim.files import overrides
from flowtrim.files.calendars import calendar_note
from flowtrim.files.formats import JSON, Frame, read_source
from flowtrim.files.options import Amount, PerMachine, ReadOptions
from flowtrim.files.plant.completing import completed
from flowtrim.files.plant.settings import Plant
from flowtrim.files.reminders import reminders
from flowtrim.files.source import Source
from flowtrim.files.tables.columns import Reading
from flowtrim.files.tables.headings import OF_JOB, OF_ROUTE, WAITS, Role
from flowtrim.model.errors import InputWarning, InvalidInput
from flowtrim.model.instance import Instance
from flowtrim.model.records import Shift
from flowtrim.model.text import brief, counted, listed

_TOLD = (
    *(*OF_JOB, *WAITS, *OF_ROUTE, Role.SETUP_TIME, Role.QUANTITY, Role.ABOVE, Role.MODE),
    *(Role.FAMILY, Role.STATE, Role.REMAINING, Role.WORK_CENTER, Role.ALTERNATIVES),
)
"""Roles that a note names, since the first line shows only the jobs and the machines."""


def read(
    source: Source | Frame,
    *,
    format: str | None = None,
    sheet: str | int | None = None,
    machines: Sequence[str] | None = None,
    job_column: str | None = None,
    orientation: str | None = None,
    index: int | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_compression: PerMachine | None = None,
    unit_cost: PerMachine | None = None,
    ready_times: Mapping[str, Amount | date] | None = None,
    start: date | str | None = None,
    time_zone: str | None = None,
    shifts: Sequence[Shift | str] | str | None = None,
    columns: Mapping[str, str] | Mapping[int, str] | None = None,
    rows: Mapping[str, str] | Mapping[int, str] | None = None,
    date_order: str | None = None,
    tardiness_cost: Amount | None = None,
    hard_due_dates: bool = False,
    changeovers: Source | Mapping[str, Source] | None = None,
    routings: Source | None = None,
    overtaking: bool = False,
    machine_counts: Mapping[str, int] | None = None,
    plant: Source | None = None,
    strict: bool = False,
    on_note: Callable[[str], None] | None = None,
) -> Instance:
    """The instance in a file, a stream, a DataFrame, or standard input ("-").

    Each option is needed only where the file leaves a doubt, and a refusal or a warning names it.

    Args:
        source: a path, an open file, "-", or a pandas or polars DataFrame.
        format: json, csv (any delimited text), xlsx, xls, ods, taillard, orlib or fjs.
        sheet: a sheet's name, or its number from 1.
        machines: the machines to read, in the order that jobs pass them: names or column numbers.
        job_column: the column of job ids: its name, its number from 1, or "none".
        orientation: "rows" if each job has a row, "columns" if each has a column.
        index: which instance of a benchmark file, from 1.
        time_unit: seconds, minutes, hours, days or weeks: the unit into which 1:30, and
            times with a unit of their own, are converted.
        decimal: the decimal mark, "." or ",".
        encoding: a codec's name, such as cp1250.
        max_compression: a time, or a share of the duration such as "20%". One value is for all
            machines; a mapping is by machine name, with "*" for the rest. Replaces the file's.
        unit_cost: the price of each unit of time taken off, given in the same way.
        ready_times: by machine name, when each becomes free: a time, or a date.
        start: the date and time at which the plan begins, which gives the instance a calendar in
            the table's unit or `time_unit`. A file's own calendar may not be contradicted.
        time_zone: the IANA name of the clock for shifts, and for dates without an offset.
        shifts: when the plant works: each a `Shift`, or text such as "Mon-Fri 06:00-22:00".
        columns: by heading or number, a column's role: a field's name such as due_time, or job,
            machine, step or ignore. "of MACHINE" and "in UNIT" may follow.
        rows: by number, range such as "7-9", or first cell, a row's role: job, header or ignore.
        date_order: "dmy" or "mdy", for dates such as 02/04/2027.
        tardiness_cost: the price of each unit of time late, for every job that has a due time.
        hard_due_dates: whether each due time is the job's deadline too.
        changeovers: a file or a sheet of them, or "none"; or by machine name, with "*" for all.
            By default, the workbook's other sheets.
        routings: a sheet or a file with each product's operations, for a table of orders.
        overtaking: whether to give a line's jobs routes, so that each machine has its own order.
        machine_counts: by name, how many there are of some machines. It implies `overtaking`.
        plant: a plant file in TOML: how the table is read, and the plant's own data. The other
            options win over it.
        strict: whether to refuse the file for any doubt that would be a warning.
        on_note: told what was understood. By default that goes to standard error,
            except for JSON.

    Returns:
        The instance, named after the file unless it has a name of its own.

    Raises:
        InvalidInput: if the file cannot be read, breaks a rule, or has no likely reading.

    Warns:
        InputWarning: for each doubt that the file was read in spite of.
    """
    options = dict(locals())
    del options["source"], options["on_note"]
    reading = Reading()
    instance = understand(source, ReadOptions.of(**options), reading)
    if on_note is not None or reading.layout != JSON:
        for note in notes_on(instance, reading):
            (on_note or _to_standard_error)(note)
    for warning in reading.warnings:
        warnings.warn(InputWarning(warning), stacklevel=2)
    return instance


def understand(source: Source | Frame, options: ReadOptions, reading: Reading) -> Instance:
    """The instance, with all options applied. `reading` is filled in, even if it is refused."""
    plant = None if options.plant is None else Plant.load(options.plant)
    options = plant.beneath(options) if plant else options
    instance, notes = read_source(source, options, reading), reading.notes
    if instance.calendar and reading.layout == JSON:
        options.dating.check_against(instance.calendar, options.time_unit)
    elif calendar := options.dating.calendar(reading.unit):
        instance = instance if instance.calendar else replace(instance, calendar=calendar)
        notes.append(calendar_note(calendar))
    if plant:
        instance = completed(instance, plant, options, reading)
    if options.max_compression is not None:
        instance = overrides.with_limits(instance, options.max_compression, reading)
    if options.unit_cost is not None:
        instance = overrides.with_costs(instance, options.unit_cost, notes)
    if options.ready_times is not None:
        instance = overrides.with_ready_times(instance, options.ready_times)
    if options.tardiness_cost is not None:
        instance = overrides.with_tardiness_cost(instance, options.tardiness_cost, reading.unit)
    if options.strict and reading.warnings:
        raise InvalidInput(reading.warnings)
    return overrides.with_hard_due_dates(instance) if options.hard_due_dates else instance


def notes_on(instance: Instance, reading: Reading) -> list[str]:
    ignored = reading.ignored_machines + [column.label for column in reading.having(Role.IGNORE)]
    summary = f"{counted(len(instance.job_ids), 'job')} on {listed(instance.machine_names)}"
    notes = [f"{summary}; ignored: {listed(ignored)}" if ignored else summary]
    if told := [f"{brief(column.label)} as {column.role}" for column in reading.having(*_TOLD)]:
        notes.append(f"read {', '.join(told[:12])}{' and more' * bool(told[12:])}")
    if (
        reading.layout != JSON
        and not instance.has_routes
        and (skips := int(instance.skipped.sum()))
    ):
        notes.append(f"{counted(skips, 'operation')} skipped, where a job has no time on a machine")
    return [*notes, *reading.notes, *reminders(instance)]


def _to_standard_error(note: str) -> None:
    print(note, file=sys.stderr)
