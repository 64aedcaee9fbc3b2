"""Whether each job has a row or a column."""

import re
from collections.abc import Sequence

from flowtrim.errors import Fault, InvalidInput
from flowtrim.formats.choices import Choices, find_name
from flowtrim.formats.tables import vocabulary as words
from flowtrim.formats.tables.cells import parse_number
from flowtrim.formats.tables.columns import counts_up
from flowtrim.formats.tables.grid import Grid
from flowtrim.formats.tables.header import Header
from flowtrim.formats.tables.headings import QUANTITIES, Role, parse_heading, words_of

_NUMBERED_JOB = re.compile(r"(j|job|task|order|part|lot|item|auftrag|zadanie)\W*_?\d+", re.I)
_LABELS_JUDGED = 50
_FEW_MACHINES = 3


def jobs_in_columns(grid: Grid, header: Header, rows: Sequence[int], choices: Choices) -> bool:
    """By the option; else by which side names machines; else by there being more jobs."""
    if choices.orientation is not None:
        return choices.orientation == "columns"
    sample = [grid.rows[row] for row in rows[:_LABELS_JUDGED]]
    numeric = [c for c in range(len(header.texts)) if any(parse_number(r[c]) for r in sample)]
    across = [header.texts[column] for column in numeric[:_LABELS_JUDGED] if column > 0]
    down = [row[0] for row in sample]
    corner = parse_heading(header.texts[0])
    if choices.machines is not None:
        return all(_names_machine(name, down) for name in choices.machines) and not all(
            _names_machine(name, header.texts) for name in choices.machines
        )

    evidence = _machine_like(down) - _machine_like(across)
    evidence += 0.75 * (corner.role in (Role.MACHINE, Role.STEP))
    if abs(evidence) >= 0.5 and (evidence < 0 or len(rows) <= _LABELS_JUDGED):
        return evidence > 0

    ids = [number.value for cell in down if (number := parse_number(cell))]
    numbered = len(ids) == len(down) and counts_up(ids)
    width = len(across) if numbered or not ids else len(numeric)
    if header.row is None:
        unsure = width > 1 and width >= len(rows) + numbered
    else:
        serial = all(len(text) == 1 or parse_number(text) for text in across)
        labelled = corner.role is Role.JOB and (numbered or (width <= _FEW_MACHINES and not serial))
        unsure = (
            width > len(rows) and not labelled and not {"u", "c"} <= set(map(str.lower, across))
        )
    if unsure:
        rule = (
            f"could hold {len(rows)} jobs on {width} machines, or {width} on {len(rows)}: give "
            "--orientation rows if each job has a row, or --orientation columns if a column"
        )
        raise InvalidInput(Fault(grid.name, rule))
    return False


def _names_machine(name: str, labels: Sequence[str]) -> bool:
    texts = [label for label in labels if not parse_number(label)]
    return find_name(name, texts + [parse_heading(text).machine for text in texts]) is not None


def _machine_like(labels: Sequence[str]) -> float:
    """From 1, if the labels are surely of machines, to -1, if they are surely of jobs."""
    if {label.lower() for label in labels} >= {"a", "b", "u"} and len(labels) <= 5:
        return 1
    named = [label for label in labels if parse_heading(label).role in QUANTITIES]
    return sum(map(_sign, named)) / max(len(named), 1)


def _sign(label: str) -> float:
    if _NUMBERED_JOB.fullmatch(label):
        return -1
    if parse_number(label):
        return 0
    heading = parse_heading(label)
    # P1 and T1 may as well be products and tasks as processing times.
    if heading.explicit and not re.fullmatch(r"[pt]\W*\d+", label, re.I):
        return 1
    is_process = any(
        word in words.PROCESSES or (len(word) > 5 and word.endswith(("ing", "anie", "enie")))
        for word in words_of(label)
    )
    return 0.7 if is_process else 0
