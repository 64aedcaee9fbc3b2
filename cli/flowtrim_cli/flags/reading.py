"""How to read a FILE: the keywords of `flowtrim.read` as flags."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Option

import flowtrim
from flowtrim import Fault, Instance, InvalidInput
from flowtrim.model.errors import show
from flowtrim_cli.display.text import note
from flowtrim_cli.flags.lists import split

File = Annotated[
    str,
    Argument(metavar="FILE", help="The jobs: CSV, XLSX, JSON or benchmark text; - reads stdin."),
]


@dataclass(frozen=True)
class Reading:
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
        str | None, Option(metavar="NAME", help="json, csv, xlsx, taillard or orlib.")
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, by name or number.")
    ] = None
    machines: Annotated[
        str | None,
        Option(metavar="A,B", help="The machine columns in order, by name or number."),
    ] = None
    job_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of job ids: a name, a number or none.")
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
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text's encoding, such as cp1250.")
    ] = None

    def read(self, file: str) -> Instance:
        return flowtrim.read(
            file,
            format=self.format,
            sheet=self.sheet,
            machines=None if self.machines is None else split("--machines", self.machines),
            job_column=self.job_column,
            orientation=self.orientation,
            index=self.index,
            time_unit=self.time_unit,
            decimal=self.decimal,
            encoding=self.encoding,
            max_compression=_by_machine("--max-compression", self.max_compression),
            unit_cost=_by_machine("--unit-cost", self.unit_cost),
            ready_times=_by_machine("--ready-time", self.ready_times),
            start=self.start,
            time_zone=self.time_zone,
            shifts=self.shifts,
            on_note=note,
        )


def _by_machine(flag: str, values: list[str] | None) -> dict[str, str] | None:
    """`Printing=5` is for one machine, and a bare `5` for all the others."""
    amounts: dict[str, str] = {}
    for value in values or ():
        machine, _, amount = value.rpartition("=")
        if amounts.setdefault(machine or "*", amount) != amount:
            raise InvalidInput(Fault(flag, "must be given once for each machine", show(value)))
    return amounts or None
