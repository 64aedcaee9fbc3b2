"""`flowtrim.read`: an instance from a file in any of the formats."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from flowtrim.io.benchmark_text import looks_like_benchmark, read_benchmark
from flowtrim.io.calendars import CalendarChoices, calendar_note
from flowtrim.io.choices import Choices, one_of
from flowtrim.io.decoding import decode
from flowtrim.io.delimited import delimited_grid
from flowtrim.io.json_text import looks_like_json, parse_json
from flowtrim.io.limits import check_bytes
from flowtrim.io.overrides import (
    Amount,
    PerMachine,
    with_costs,
    with_limits,
    with_machines,
    with_ready_times,
)
from flowtrim.io.reminders import reminders
from flowtrim.io.source import Source, load, title
from flowtrim.io.tables.layouts import read_table
from flowtrim.io.tables.report import Report
from flowtrim.io.tables.units import SECONDS, time_unit_named
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.instance import Instance
from flowtrim.model.records import Shift
from flowtrim.model.text import counted, listed

FORMATS = ("json", "csv", "tsv", "xlsx", "taillard", "orlib")

_ZIP = b"PK\x03\x04"
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an XLS workbook, or one with a password",
    b"%PDF": "a PDF file",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_FENCED = re.compile(r"\s*```[^\n]*(\n.*)```", re.DOTALL)


def read(
    source: Source,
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
    on_note: Callable[[str], None] | None = None,
) -> Instance:
    """The instance in a file, a stream, or standard input ("-").

    Each option is needed only where the file leaves a doubt, and the refusal then names it.

    Args:
        source: a path, an open file, or "-".
        format: json, csv (any delimited text), xlsx, taillard or orlib.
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
        on_note: told what was understood. By default that goes to standard error,
            except for JSON.

    Returns:
        The instance, named after the file unless it has a name of its own.

    Raises:
        InvalidInput: if the file cannot be read, breaks a rule, or leaves a doubt.
    """
    format = one_of("--format", format, FORMATS)
    choices = Choices(
        machines=_machine_list(machines),
        job_column=job_column,
        orientation=one_of("--orientation", orientation, ("rows", "columns")),
        time_unit=time_unit_named(time_unit or "") or one_of("--time-unit", time_unit, SECONDS),
        decimal=one_of("--decimal", decimal, (".", ",")),
    )
    report = Report()
    name, content = load(source)
    check_bytes(name, len(content), is_json=format in (None, "json"))
    if isinstance(content, bytes) and (format == "xlsx" or content.startswith(_ZIP)):
        from flowtrim.io.workbook import workbook_grid  # Slow to load, and seldom needed.

        instance = read_table(workbook_grid(name, content, sheet, report.notes), choices, report)
    else:
        text = _text(name, content, encoding, report)
        del content  # Hundreds of megabytes, where there are matrices of changeovers.
        format = format or _format(name, text)
        instance = _from_text(name, text, format, index, choices, report)

    if not instance.name and format != "json":
        instance = replace(instance, name=title(source))
    dating = CalendarChoices(start, time_zone, shifts)
    if instance.calendar:
        dating.check_against(instance.calendar, choices.time_unit)
    elif calendar := dating.calendar(choices.time_unit or report.unit):
        instance = replace(instance, calendar=calendar)
        report.notes.append(calendar_note(calendar))
    if max_compression is not None:
        instance = with_limits(instance, max_compression, report.notes)
    if unit_cost is not None:
        instance = with_costs(instance, unit_cost, report.notes)
    if ready_times is not None:
        instance = with_ready_times(instance, ready_times)

    if on_note is not None or format != "json":
        for note in (_summary(instance, report), *report.notes, *reminders(instance)):
            (on_note or _to_standard_error)(note)
    return instance


def _machine_list(machines: Sequence[str] | None) -> list[str] | None:
    given = machines.split(",") if isinstance(machines, str) else machines or ()
    return [str(machine).strip() for machine in given] or None


def _text(name: str, content: bytes | str, encoding: str | None, report: Report) -> str:
    for opening, kind in _OTHER_FILES.items():
        if isinstance(content, bytes) and content.startswith(opening):
            raise InvalidInput(Fault(name, f"is {kind}: save the table as plain XLSX or CSV"))
    text = decode(name, content, encoding, report.notes)
    if not text or text.isspace():
        raise InvalidInput(Fault(name, "is empty: it must hold at least one job"))
    fenced = _FENCED.match(text)
    return fenced[1] if fenced and not text[fenced.end() :].strip() else text


def _format(name: str, text: str) -> str | None:
    """JSON or a table; None for a benchmark, whose reader tells its layouts apart."""
    if name.lower().endswith(".json") or looks_like_json(text):
        return "json"
    return None if looks_like_benchmark(name, text) else "csv"


def _from_text(
    name: str, text: str, format: str | None, index: int | None, choices: Choices, report: Report
) -> Instance:
    check_bytes(name, len(text), is_json=format == "json")
    if format in ("csv", "tsv"):
        return read_table(delimited_grid(name, text), choices, report)
    if format == "xlsx":
        raise InvalidInput(Fault(name, "must be opened in binary mode to be read as XLSX"))
    if format == "json":
        instance = _from_json(name, text)
    else:
        instance = read_benchmark(name, text, format, index, choices.orientation, report.notes)
    if choices.machines is None:
        return instance
    chosen = with_machines(instance, choices.machines, report.notes)
    report.ignored += [each for each in instance.machine_names if each not in chosen.machine_names]
    return chosen


def _from_json(name: str, text: str) -> Instance:
    document = parse_json(name, text)
    try:
        return Instance.from_dict(document)
    except InvalidInput as error:
        faults = [replace(fault, field=f"{name}, {fault.field}") for fault in error.faults]
        raise InvalidInput(faults, error.omitted) from None


def _summary(instance: Instance, report: Report) -> str:
    ignored = f"; ignored: {listed(report.ignored)}" if report.ignored else ""
    return f"{counted(len(instance.job_ids), 'job')} on {listed(instance.machine_names)}{ignored}"


def _to_standard_error(note: str) -> None:
    print(note, file=sys.stderr)
