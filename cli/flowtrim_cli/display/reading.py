"""How a file was understood: each column's role and unit, the rows left out, and the evidence."""

from collections.abc import Sequence
from typing import Any

from flowtrim import Fault, Instance
from flowtrim.files.reading import notes_on
from flowtrim.files.tables.cells import CLOCK
from flowtrim.files.tables.columns import Column, Reading, Row
from flowtrim.files.tables.headings import OF_JOB, OF_OPERATION, PRICES, Role
from flowtrim.model.text import clipped
from flowtrim_cli.display.text import facts, table

_MOST_ROWS = 30
_MOST_WARNINGS = 20


def reading_document(
    reading: Reading, instance: Instance | None, faults: Sequence[Fault]
) -> dict[str, Any]:
    """Without an instance the file was refused, and the reading is as far as it got."""
    return {
        "layout": reading.layout or None,
        "timeUnit": reading.unit or None,
        "jobs": instance and len(instance.job_ids),
        "machines": instance and list(instance.machine_names),
        "columns": [_column(column) for column in reading.columns],
        "rows": [_row(row) for row in reading.rows],
        "notes": notes_on(instance, reading) if instance else reading.notes,
        "warnings": list(map(str, reading.warnings)),
        "errors": list(map(str, faults)),
    }


def reading_report(document: dict[str, Any]) -> list[str]:
    columns = list(map(_column_line, document["columns"]))
    rows = [
        [each["place"], clipped(each["label"]), _role(each), each["evidence"]]
        for each in document["rows"][:_MOST_ROWS]
    ]
    more = len(document["rows"]) - len(rows)
    unit = document["timeUnit"] or ("not settled" if document["errors"] else "no unit stated")
    parts = [
        facts([("Layout", document["layout"]), ("Times", unit)]),
        table([["Place", "Heading", "Role", "Machine", "Unit", "Evidence"], *columns])
        * bool(columns),
        table([["Place", "Text", "Role", "Evidence"], *rows]) * bool(rows)
        + [f"and {more:,} more: see --json"] * bool(more),
        document["notes"],
        warning_lines(document["warnings"]),
    ]
    return [line for part in parts if part for line in ("", *part)][1:]


def warning_lines(warnings: Sequence[Fault | str]) -> list[str]:
    lines = [f"warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
    if more := len(warnings) - len(lines):
        lines.append(f"warning: and {more:,} more: see flowtrim inspect --json")
    return lines


def _row(row: Row) -> dict[str, Any]:
    return {
        "place": row.place,
        "label": row.label,
        "role": row.role,
        "evidence": row.evidence,
        "inDoubt": bool(row.doubt or row.warning),
    }


def _column(column: Column) -> dict[str, Any]:
    measured = column.role in OF_OPERATION + OF_JOB + (Role.QUANTITY,)
    found = {n.per if column.role in PRICES else n.unit for n in column.numbers if n} - {""}
    in_cells = {"h:mm:ss" if unit == CLOCK else unit for unit in found}
    units = sorted(in_cells | {column.unit, *column.row_units} - {""}) if measured else []
    sources = ["its cells"] * bool(in_cells) + [column.unit_evidence] * bool(column.unit_evidence)
    return {
        "place": column.grid.column_name(column.at),
        "heading": column.heading.text,
        "role": column.role,
        "machine": column.machine or None,
        "unit": ", ".join(f"per {u[:-1]}" if column.role in PRICES else u for u in units) or None,
        "evidence": column.evidence,
        "unitEvidence": " and ".join(sources) if units else None,
        "inDoubt": bool(column.doubt or column.warnings),
    }


def _role(entry: dict[str, Any]) -> str:
    return f"{entry['role']}{'?' * entry['inDoubt']}"


def _column_line(column: dict[str, Any]) -> list[str]:
    why, source = column["evidence"], column["unitEvidence"]
    heading, machine = clipped(column["heading"]), clipped(column["machine"] or "")
    evidence = why if source in (None, "", why) else f"{why}; unit from {source}"
    return [column["place"], heading, _role(column), machine, column["unit"] or "", evidence]
