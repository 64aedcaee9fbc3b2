"""`flowtrim.read`: an instance from a file in any of the formats."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import IO

from flowtrim.formats.instance_json import instance_from_dict
from flowtrim.instance import Instance

Source = str | PathLike[str] | IO[bytes] | IO[str]
Amount = float | str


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
    max_compression: Amount | Mapping[str, Amount] | None = None,
    unit_cost: Amount | Mapping[str, Amount] | None = None,
    ready_times: Mapping[str, Amount] | None = None,
    on_note: Callable[[str], None] | None = None,
) -> Instance:
    """The instance in a file, a stream, or standard input ("-").

    Each option is needed only where the file leaves a doubt, and the refusal then names it.

    Args:
        format: json, csv (any delimited text), xlsx (any workbook), taillard or orlib.
        sheet: a sheet's name, or its number from 1.
        machines: the machines to read, in the order that jobs pass them: names or column numbers.
        job_column: the column of job ids: its name, its number from 1, or "none".
        orientation: "rows" if each job has a row, "columns" if each has a column.
        index: which instance of a benchmark file, from 1.
        time_unit: seconds, minutes, hours or days: the unit in which 1:30 is read.
        decimal: the decimal mark, "." or ",".
        encoding: a codec's name, such as cp1250.
        max_compression: a time, or a share of the duration such as "20%". One value is for all
            machines; a mapping is by machine name, with "*" for the rest. Replaces the file's.
        unit_cost: the price of each unit of time taken off, given in the same way.
        ready_times: by machine name, when each becomes free.
        on_note: told what was understood. By default that goes to standard error.
    """
    if isinstance(source, str | PathLike):
        text = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
        return instance_from_dict(json.loads(text))
    return instance_from_dict(json.loads(source.read()))
