"""Flags whose value is a list: of names, or of a saved plan's jobs."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from flowtrim import Fault, Instance, InvalidInput, Solution
from flowtrim.files.grids.decoding import decode
from flowtrim.files.json_text import parse_json
from flowtrim.files.plans import read_plan
from flowtrim.files.source import load
from flowtrim.model.errors import show

_TABLES = (".csv", ".xlsx")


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
    if _names_a_plan(text, instance):
        ids = read_solution(Path(text), instance).sequence
    elif Path(text).suffix.lower() == ".txt":
        ids = [line.strip() for line in _read_text(Path(text)).splitlines() if line.strip()]
    else:
        ids = split(flag, text)
    # --start-from forgives jobs that have gone, so a mistyped value would pass in silence.
    if set(ids).isdisjoint(instance.job_ids):
        rule = "names none of the jobs: give ids such as A,B,C, a saved .json or a .txt of ids"
        raise InvalidInput(Fault(flag, rule, show(text)))
    return ids


def ids_or_plan(flag: str, text: str | None, instance: Instance) -> list[str] | Solution:
    """With routes, a saved plan holds more than its list of jobs: the machines and their orders."""
    if text is not None and instance.has_routes and _names_a_plan(text, instance):
        return read_solution(Path(text), instance)
    return job_ids(flag, text, instance)


def _names_a_plan(text: str, instance: Instance) -> bool:
    """Whether it is a saved plan's path, and not a list whose last id ends like one."""
    if text in instance.job_index:
        return False
    suffix = Path(text).suffix.lower()
    last = text.rpartition(",")[2].strip()
    return suffix == ".json" or (suffix in _TABLES and last not in instance.job_index)


def read_solution(path: Path, instance: Instance) -> Solution:
    """The solution in a file that `solve` or `result` wrote: as a table, or else as JSON."""
    if path.suffix.lower() in _TABLES:
        return read_plan(path, instance)
    document = parse_json(str(path), _read_text(path))
    if isinstance(document, Mapping) and isinstance(runs := document.get("runs"), list):
        if len(runs) != 1:
            rule = "must hold one run: save it with `flowtrim result RUN --json`"
            raise InvalidInput(Fault(str(path), rule, f"{len(runs)} runs"))
        (document,) = runs
    if isinstance(document, Mapping):
        if {"offers", "quote"} & document.keys():
            rule = "must hold one plan, not a quote: save the solution of one of its offers"
            raise InvalidInput(Fault(str(path), rule))
        document = document.get("solution", document)
    try:
        return Solution.from_dict(document)
    except InvalidInput as error:
        faults = (replace(fault, field=f"{path}, {fault.field}") for fault in error.faults)
        raise InvalidInput(faults, error.omitted) from None


def _read_text(path: Path) -> str:
    return decode(*load(path), encoding=None, notes=[])
