"""Flags whose value is a list: of names, or of a saved solution's jobs."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from flowtrim import Fault, Instance, InvalidInput, Solution
from flowtrim.files.grids.decoding import decode
from flowtrim.files.json_text import parse_json
from flowtrim.files.source import load
from flowtrim.model.errors import show


def split(flag: str, text: str) -> list[str]:
    """The items of `A,B,C`. One that holds a comma goes in double quotes, as in CSV."""
    try:
        items = next(csv.reader([text], skipinitialspace=True, strict=True), [])
    except csv.Error:
        items = []
    if not items:
        raise InvalidInput(Fault(flag, "must be a list such as A,B,C", show(text)))
    return items


def job_ids(flag: str, text: str | None, instance: Instance) -> list[str]:
    """The jobs that a flag names: `A,B,C`, a saved solution, or a text file with an id a line."""
    if text is None:
        return []
    if text in instance.job_ids:
        return [text]
    suffix = Path(text).suffix.lower()
    if suffix == ".json":
        ids = read_solution(Path(text)).sequence
    elif suffix == ".txt":
        ids = [line.strip() for line in _read_text(Path(text)).splitlines() if line.strip()]
    else:
        ids = split(flag, text)
    # --start-from forgives jobs that have gone, so a mistyped value would pass in silence.
    if set(ids).isdisjoint(instance.job_ids):
        rule = "names none of the jobs: give ids such as A,B,C, a saved .json or a .txt of ids"
        raise InvalidInput(Fault(flag, rule, show(text)))
    return ids


def read_solution(path: Path) -> Solution:
    """The solution in a file that `solve` or `result` wrote as JSON."""
    document = parse_json(str(path), _read_text(path))
    if isinstance(document, Mapping) and isinstance(runs := document.get("runs"), list):
        if len(runs) != 1:
            rule = "must hold one run: save it with `flowtrim result RUN --json`"
            raise InvalidInput(Fault(str(path), rule, f"{len(runs)} runs"))
        (document,) = runs
    if isinstance(document, Mapping):
        document = document.get("solution", document)
    try:
        return Solution.from_dict(document)
    except InvalidInput as error:
        faults = (replace(fault, field=f"{path}, {fault.field}") for fault in error.faults)
        raise InvalidInput(faults, error.omitted) from None


def _read_text(path: Path) -> str:
    return decode(*load(path), encoding=None, notes=[])
