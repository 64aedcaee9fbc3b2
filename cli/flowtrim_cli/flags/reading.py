"""How to read a FILE: the keywords of `flowtrim.read` as flags."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from flowtrim import Fault, Instance, InvalidInput
from flowtrim.files import reading as files
from flowtrim.files.options import ReadOptions
from flowtrim.files.tables import columns
from flowtrim.model.errors import show
from flowtrim_cli.display.reading import warning_lines
from flowtrim_cli.display.text import note
from flowtrim_cli.flags.lists import split

File = Annotated[
    str,
    Argument(metavar="FILE", help="The jobs: a table, JSON or benchmark text; - reads stdin."),
]


@dataclass(frozen=True)
class Reading:
    plant: Annotated[
        str | None,
        Option(metavar="FILE", help="A plant file: how FILE is read, and the plant's own data."),
    ] = None
    strict: Annotated[bool, Option("--strict", help="Refuse FILE for any warning.")] = False
    overtaking: Annotated[
        bool, Option("--overtaking", help="Let each machine of a line have its own order of work.")
    ] = False
    machine_counts: Annotated[
        list[str] | None,
        Option(
            "--machine-count",
            metavar="MACHINE=N",
            help="How many there are of a machine. Implies --overtaking. Repeatable.",
        ),
    ] = None
    max_compression: Annotated[
        list[str] | None,
        Option(
            metavar="[MACHINE=]LIMIT",
            help="The most to take off an operation: a time, or a share such as 20%. Repeatable.",
        ),
    ] = None
    unit_cost: Annotated[
        list[str] | None,
        Option(metavar="[MACHINE=]COST", help="The price of a unit of time taken off. Repeatable."),
    ] = None
    ready_times: Annotated[
        list[str] | None,
        Option(
            "--ready-time",
            "--ready-times",
            metavar="MACHINE=TIME",
            help="When a machine becomes free: a time or a date. Repeatable.",
        ),
    ] = None
    tardiness_cost: Annotated[
        str | None,
        Option(metavar="COST", help="The price of a unit of time late, for jobs with a due time."),
    ] = None
    hard_due_dates: Annotated[
        bool, Option("--hard-due-dates", help="Every job must be done by its due time.")
    ] = False
    changeovers: Annotated[
        list[str] | None,
        Option(
            metavar="[MACHINE=]FILE", help="A file or sheet of changeovers, or none. Repeatable."
        ),
    ] = None
    start: Annotated[
        str | None,
        Option(metavar="DATE", help="When the plan begins, such as 2027-03-26T14:00. Gives dates."),
    ] = None
    time_zone: Annotated[
        str | None,
        Option(metavar="ZONE", help="The plant's clock, such as Europe/Warsaw. By default UTC."),
    ] = None
    shifts: Annotated[
        list[str] | None,
        Option(metavar="'DAYS HOURS'", help="Such as 'Mon-Fri 06:00-22:00'. Repeatable."),
    ] = None
    format: Annotated[
        str | None,
        Option(metavar="NAME", help="json, csv, xlsx, xls, ods, taillard, orlib or fjs."),
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, by name or number.")
    ] = None
    routings: Annotated[
        str | None, Option(metavar="FILE", help="A sheet or file with each product's operations.")
    ] = None
    machines: Annotated[
        str | None,
        Option(metavar="A,B", help="The machine columns in order, by name or number."),
    ] = None
    job_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of job ids: a name, a number or none.")
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            "--column",
            metavar="HEADING=ROLE",
            help="What a column holds, such as 'Ship by=due_time' or 3=ignore. Repeatable.",
        ),
    ] = None
    rows: Annotated[
        list[str] | None,
        Option("--row", metavar="N=ROLE", help="A row is a job, header or ignore. Repeatable."),
    ] = None
    orientation: Annotated[
        str | None, Option(metavar="rows|columns", help="Whether each job has a row or a column.")
    ] = None
    index: Annotated[
        int | None, Option(metavar="N", help="Which instance of a benchmark file, from 1.")
    ] = None
    time_unit: Annotated[
        str | None,
        Option(metavar="UNIT", help="The unit of all times: seconds, minutes, hours, days."),
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The decimal mark: a point or a comma.")
    ] = None
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy", help="Whether 02/04/2027 has its day or month first.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text's encoding, such as cp1250.")
    ] = None

    def read(self, file: str) -> Instance:
        return self.read_with_warnings(file)[0]

    def read_with_warnings(self, file: str) -> tuple[Instance, list[Fault]]:
        found = columns.Reading()
        instance = files.understand(file, ReadOptions.of(**self.keywords()), found)
        note(*files.notes_on(instance, found))
        if found.warnings:
            note("", *warning_lines(found.warnings), "")
        return instance, found.warnings

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {
            "machines": None if self.machines is None else split("--machines", self.machines),
            "max_compression": _by_machine("--max-compression", self.max_compression),
            "unit_cost": _by_machine("--unit-cost", self.unit_cost),
            "ready_times": _by_machine("--ready-time", self.ready_times),
            "columns": _roles("--column", self.columns),
            "rows": _roles("--row", self.rows),
            "changeovers": _changeovers(self.changeovers),
            "machine_counts": _counts(self.machine_counts),
        }


def _by_machine(flag: str, values: list[str] | None) -> dict[str, str] | None:
    """`Printing=5` is for one machine, and a bare `5` for all the others."""
    pairs = (value.rpartition("=") for value in values or ())
    return _once_each(flag, "machine", ((name or "*", amount) for name, _, amount in pairs))


def _counts(values: list[str] | None) -> dict[str, int]:
    counts = _by_machine("--machine-count", values) or {}
    for name, count in counts.items():
        if name == "*" or not re.fullmatch(r"\d{1,9}", count.strip()):
            rule = "must give a machine and a whole number, as in Press=3"
            raise InvalidInput(Fault("--machine-count", rule, show(count)))
    return {name: int(count) for name, count in counts.items()}


def _roles(flag: str, values: list[str] | None) -> dict[str, str] | None:
    for value in values or ():
        if "=" not in value:
            raise InvalidInput(Fault(flag, "must give a role after =, as in 3=ignore", show(value)))
    return _once_each(flag, flag[2:], (value.rpartition("=")[::2] for value in values or ()))


def _changeovers(values: list[str] | None) -> dict[str, str] | None:
    """A bare file says itself which machines it is for. Its path may hold an =."""
    bare = (
        ("", v) if "=" not in v or os.path.exists(v) else v.partition("=")[::2]
        for v in values or ()
    )
    return _once_each("--changeovers", "machine", bare)


def _once_each(flag: str, what: str, pairs: Iterable[tuple[str, ...]]) -> dict[str, str] | None:
    found: dict[str, str] = {}
    for name, value in pairs:
        if found.setdefault(name, value) != value:
            raise InvalidInput(Fault(flag, f"must be given once for each {what}", show(value)))
    return found or None
