"""Whether each job has a row or a column."""

import re
from collections.abc import Sequence

from flowtrim.io.choices import Choices, find_name
from flowtrim.io.tables.cells import parse_number
from flowtrim.io.tables.columns import counts_up
from flowtrim.io.tables.grid import Grid
from flowtrim.io.tables.header import Header
from flowtrim.io.tables.headings import LIMITS, OF_OPERATION, Role, paper_letters, parse_heading
from flowtrim.io.vocabulary import says_only

_NUMBERED_JOB = re.compile(
    r"(j|job|task|order|[wsmp]o|part|lot|item|auftrag|zadanie)\W*_?\d+", re.I
)
_CODE = re.compile(r"[^\W\d]{1,4}[-/ ]?\d{2,}")
"""Such as P-61."""
_MOST_MACHINES = 12
"""In a usual shop. A longer list is plainly one of jobs."""
_LABELS_JUDGED = 50
"""Of each side, which bounds the work on a large table."""
_FEW_MACHINES = 3
"""Under a "Job" corner, so few named columns are machines even if the jobs are fewer."""
_MOST_PAPER_ROWS = 5
"""The paper's a, u, b and c, and one more. In a longer list, such letters are job ids."""
# Weights of evidence, where a side whose labels are all like "M1" has 1.
_CORNER, _PROCESS, _CONVINCING = 0.75, 0.7, 0.5


def jobs_in_columns(grid: Grid, header: Header, rows: Sequence[int], choices: Choices) -> bool:
    """By the options; else by which side names machines; else by there being more jobs."""
    if choices.orientation is not None:
        return choices.orientation == "columns"
    sample = [grid.rows[row] for row in rows[:_LABELS_JUDGED]]
    down, texts = [row[0] for row in sample], header.texts
    if choices.machines is not None:
        return _are_among(choices.machines, down) and not _are_among(choices.machines, texts)
    if paper_letters(texts[:_LABELS_JUDGED]):
        return False
    if len(down) <= _MOST_PAPER_ROWS and paper_letters(down):
        return True

    numeric = [c for c in range(len(texts)) if any(parse_number(row[c]) for row in sample)]
    across = [texts[column] for column in numeric[:_LABELS_JUDGED] if column > 0]
    numbered = counts_up([n.value if (n := parse_number(cell)) else -1 for cell in down])
    serial = all(len(text) == 1 or parse_number(text) for text in across)
    width = _possible_machines([texts[column] for column in numeric[numbered:]])
    side, top, corner = _machine_like(down), _machine_like(across), parse_heading(texts[0]).role
    names_machines = corner in (Role.MACHINE, Role.STEP)
    evidence = side - top + _CORNER * names_machines
    if evidence >= _CONVINCING:
        # Jobs are called Housing and M101 too, so labels alone do not outweigh the shape.
        has_limits = any(parse_heading(label).role in LIMITS for label in down)
        textbook = side == 1 and (serial or header.row is None)
        wide = width > _possible_machines(down) + len(rows) - len(down)
        if wide or names_machines or top < 0 or has_limits or textbook:
            return True
    elif evidence <= -_CONVINCING:
        return False
    elif header.row is None:
        if width <= 1 or width < len(rows) + numbered:
            return False
    else:
        are_codes = all(map(str.isdecimal, across)) and across[:1] > ["1"]
        leans = side > 0 >= top or (are_codes and not says_only(texts[0], "job"))
        few = width <= _FEW_MACHINES and not serial and not leans
        is_named = top - side > _CONVINCING / 2 or (top > side and all(map(_CODE.fullmatch, down)))
        if width + leans <= len(rows) or is_named or (corner is Role.JOB and (numbered or few)):
            return False
    raise grid.refusal(
        "does not show which side names the jobs: give --orientation rows if each job has a "
        "row, or --orientation columns if each has a column"
    )


def rests_on_shape(grid: Grid, header: Header, rows: Sequence[int]) -> bool:
    """Whether no label shows that jobs are in rows, in a table so small that it may be turned."""
    if header.row is None or not 1 < len(rows) <= _MOST_MACHINES or len(header.texts) < 3:
        return False
    down = [grid.rows[row][0] for row in rows]
    are_names = not any(parse_number(label) or _CODE.fullmatch(label) for label in down)
    is_shown = _machine_like(header.texts[1:]) > _machine_like(down)
    return are_names and not is_shown and parse_heading(header.texts[0]).role is not Role.JOB


def _possible_machines(labels: Sequence[str]) -> int:
    judged = labels[:_LABELS_JUDGED]
    return len(labels) - sum(parse_heading(label).role is not Role.DURATION for label in judged)


def _are_among(names: Sequence[str], labels: Sequence[str]) -> bool:
    texts = [label for label in labels if not parse_number(label)]
    texts += [parse_heading(text).machine for text in texts]
    return all(find_name(name, texts) is not None for name in names)


def _machine_like(labels: Sequence[str]) -> float:
    """From 1, if the labels are surely of machines, to -1, if they are surely of jobs."""
    named = [label for label in labels if parse_heading(label).role in OF_OPERATION]
    return sum(map(_sign, named)) / max(len(named), 1)


def _sign(label: str) -> float:
    if _NUMBERED_JOB.fullmatch(label) or parse_number(label):
        return 0 if parse_number(label) else -1
    heading = parse_heading(label)
    # P1 and T1 may as well be products and tasks as processing times.
    if heading.explicit and not re.fullmatch(r"[pt]\W*\d+", label, re.I):
        return 1
    return _PROCESS if "process" in heading.kinds else 0
