"""Writes a plant file from what was understood of a table, for the planner to correct."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from textwrap import wrap
from typing import Any

from flowtrim.files.options import ReadOptions, folded
from flowtrim.files.tables.cells import is_nothing
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.headings import Role
from flowtrim.files.tables.roles import role_text
from flowtrim.files.tables.states import State, meanings
from flowtrim.model.instance import Instance
from flowtrim.model.text import listed, plain

_WIDTH = 100
_MOST_STATE_WORDS = 100


def plant_text(
    instance: Instance | None, reading: Reading, options: ReadOptions, folder: Path
) -> str:
    """Without an instance the table was refused. `folder` is where the file will be saved."""
    sections = (
        _comment(
            "How this plant's table is read, and what it lacks. Use it with --plant. Settle each "
            "CHECK, and remove the # before a line to use it. "
            "Options on the command line win over this file."
        ),
        _table(instance, reading, options, folder),
        _columns(reading),
        _section("rows", {str(key): role for key, role in options.rows.items()})
        if options.rows
        else (),
        _states(reading),
        _calendar(options),
        _defaults(options),
        _machines(instance, options),
    )
    return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"


def _table(
    instance: Instance | None, reading: Reading, options: ReadOptions, folder: Path
) -> Iterator[str]:
    for fault in [*reading.file_warnings, *(row.doubt or row.warning for row in reading.rows)]:
        yield from _comment(f"CHECK: {fault}") if fault else ()
    settings = {
        name: getattr(options, name) for name in ("format", "decimal", "date_order", "encoding")
    }
    changeovers = options.changeovers
    if isinstance(changeovers, Mapping):
        changeovers = changeovers.get("") if changeovers.keys() == {""} else None
    for name, source in (("routings", options.routings), ("changeovers", changeovers)):
        if isinstance(source, str | os.PathLike):
            settings[name] = (
                os.path.relpath(source, folder) if os.path.isfile(source) else os.fspath(source)
            )
    if options.changeovers and not settings.get("changeovers"):
        yield from _comment(
            "CHECK: only one file of changeovers for all machines can be named here."
        )
    settings |= reading.sheets
    settings["time_unit"] = reading.unit or options.time_unit
    settings["date_order"] = options.date_order or reading.date_order
    settings["machines"] = options.machines
    if reading.columns:
        settings["orientation"] = "columns" if reading.columns[0].grid.transposed else "rows"
    settings["overtaking"] = options.overtaking or (instance and instance.has_routes)
    yield from _section("table", settings)
    examples = {"time_unit": "minutes", "decimal": ",", "date_order": "dmy", "overtaking": True}
    yield from (f"# {_entry(key, value)}" for key, value in examples.items() if not settings[key])


def _columns(reading: Reading) -> Iterator[str]:
    if not reading.columns:
        return
    yield from _comment(
        "Each column's role, as --column takes it. Jobs pass columns of machines in this order. "
        "A missing column is an error, and a new one a warning."
    )
    yield "[columns]"
    for column in reading.columns:
        for fault in filter(None, [column.doubt, *column.warnings]):
            yield from _comment(f"CHECK: {fault.rule}")
        entry = _entry(_name(column), role_text(column))
        if column.role is Role.IGNORE and not column.meant and all(map(is_nothing, column.cells)):
            yield f"# {entry}  # empty"
        else:
            yield f"# {entry}" if column.doubt else entry


def _name(column: Column) -> str:
    return column.heading.text if column.heading.text and column.unique else column.number


def _states(reading: Reading) -> Iterator[str]:
    if not (columns := reading.having(Role.STATE)):
        return
    seen: dict[str, State | None] = {}
    for column in columns:
        seen |= meanings(Column(column.grid, column.at, column.all_rows, column.heading), {})
    words = [word for word in seen if not is_nothing(word)][:_MOST_STATE_WORDS]
    if unknown := [word for word in words if seen[word] is None]:
        yield from _comment(f"CHECK: {listed(unknown)}: unknown, and listed as open.")
    yield from _comment("The words of the states. Any other is an error; a blank is open.")
    yield "[states]"
    for state in State:
        yield _entry(state, [word for word in words if (seen[word] or State.OPEN) is state])


def _calendar(options: ReadOptions) -> Iterator[str]:
    dating = options.dating
    shifts = [dating.shifts] if isinstance(dating.shifts, str) else dating.shifts
    yield from _comment("These need the day's --start.")
    yield from _section("calendar", {"time_zone": dating.time_zone, "shifts": shifts})
    if not dating.time_zone:
        yield '# time_zone = "Europe/Warsaw"'
    if not shifts:
        yield '# shifts = ["Mon-Fri 06:00-22:00"]'
    yield "# holidays = [2027-04-05]"
    yield "# closures = [{ start = 2027-08-02, end = 2027-08-13 }]"


def _defaults(options: ReadOptions) -> Iterator[str]:
    stated = _of_machine("*", options) | {"tardiness_cost": options.tardiness_cost}
    yield from _comment(
        "For whatever the table gives no limit or price. A bare number is in time_unit."
    )
    yield from _section("defaults", stated)
    examples = {"max_compression": "20%", "unit_cost": 2, "tardiness_cost": 5}
    yield from (f"# {_entry(key, value)}" for key, value in examples.items() if stated[key] is None)


def _machines(instance: Instance | None, options: ReadOptions) -> Iterator[str]:
    yield from _comment(
        "Machines that stand in for each other, and crews or tools that they share."
    )
    yield from (
        "[work_centers]",
        '# Press = ["Press 1", "Press 2"]',
        "",
        "[resources]",
        "# Crew = 2",
        "",
    )
    yield from _comment("Under a machine or a work center may stand its own limit and price, and:")
    yield "#   count = 2"
    yield '#   shifts = ["Mon-Fri 06:00-14:00"]'
    yield "#   stops = [{ start = 2027-03-30T10:00:00, end = 2027-03-30T12:00:00 }]"
    yield "#   ready_time = 30"
    yield '#   initial_family = "red"'
    yield '#   changeovers = [{ from = "red", to = "white", duration = 30, cost = 15 }]'
    yield "#   needs = { Crew = 1 }"
    pairs = zip(instance.machine_names, instance.work_centers, strict=True) if instance else ()
    for name in dict.fromkeys(center or machine for machine, center in pairs):
        counts = (
            count for key, count in options.machine_counts.items() if folded(key) == folded(name)
        )
        stated = _of_machine(name, options) | {"count": next(counts, None)}
        yield from _section(f"machines.{_key(name)}", stated)


def _of_machine(name: str, options: ReadOptions) -> dict[str, Any]:
    found = {}
    for key in ("max_compression", "unit_cost"):
        given = getattr(options, key)
        amounts = given if isinstance(given, Mapping) else {"*": given}
        found[key] = next((v for k, v in amounts.items() if folded(k) == folded(name)), None)
    return found


def _section(name: str, values: Mapping[str, Any]) -> Iterator[str]:
    yield f"[{name}]"
    yield from (_entry(key, value) for key, value in values.items() if value)


def _entry(key: str, value: object) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _value(value: object) -> str:
    """TOML writes texts, flags, numbers and lists as JSON does, but for the code DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    return wrap(
        plain(text), _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )
