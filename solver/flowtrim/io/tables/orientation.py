"""Whether each job has a row or a column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from flowtrim.io.choices import Choices, find_name
from flowtrim.io.tables import vocabulary as words
from flowtrim.io.tables.cells import parse_number
from flowtrim.io.tables.columns import counts_up
from flowtrim.io.tables.grid import Grid
from flowtrim.io.tables.header import Header
from flowtrim.io.tables.headings import (
    LIMITS,
    QUANTITIES,
    Role,
    paper_letters,
    parse_heading,
    words_of,
)
from flowtrim.model.errors import Fault, InvalidInput

_NUMBERED_JOB = re.compile(r"(j|job|task|order|part|lot|item|auftrag|zadanie)\W*_?\d+", re.I)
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
    down = [row[0] for row in sample]
    if choices.machines is not None:
        return _are_among(choices.machines, down) and not _are_among(choices.machines, header.texts)

    numeric = [c for c in range(len(header.texts)) if any(parse_number(r[c]) for r in sample)]
    ids = [number.value for cell in down if (number := parse_number(cell))]
    numbered = len(ids) == len(down) and counts_up(ids)
    sides = _Sides(
        corner=parse_heading(header.texts[0]).role,
        across=[header.texts[column] for column in numeric[:_LABELS_JUDGED] if column > 0],
        down=down,
        width=_possible_machines([header.texts[column] for column in numeric[numbered:]]),
        height=len(rows),
        numbered=numbered,
    )
    answer = _verdict(sides, header)
    if answer is None:
        rule = (
            "does not show which side names the jobs: give --orientation rows if each job has a "
            "row, or --orientation columns if each has a column"
        )
        raise InvalidInput(Fault(grid.name, rule))
    return answer


@dataclass(frozen=True)
class _Sides:
    """The labels along the top and down the side, and the size of the block of numbers."""

    corner: Role
    across: Sequence[str]
    down: Sequence[str]
    width: int
    height: int
    numbered: bool
    """The rows are labelled 1, 2, 3..."""

    @property
    def serial(self) -> bool:
        """The columns are labelled by letters or numbers, as jobs and machines both may be."""
        return all(len(text) == 1 or parse_number(text) for text in self.across)


def _verdict(sides: _Sides, header: Header) -> bool | None:
    if paper_letters(header.texts[:_LABELS_JUDGED]):
        return False
    if len(sides.down) <= _MOST_PAPER_ROWS and paper_letters(sides.down):
        return True
    down, across = _machine_like(sides.down), _machine_like(sides.across)
    names_machines = sides.corner in (Role.MACHINE, Role.STEP)
    evidence = down - across + _CORNER * names_machines
    if evidence <= -_CONVINCING:
        return False
    if evidence >= _CONVINCING:
        # Jobs are called Housing and M101 too, so labels alone do not outweigh the shape.
        has_limits = any(parse_heading(label).role in LIMITS for label in sides.down)
        textbook = down == 1 and (sides.serial or header.row is None)
        wide = sides.width > _possible_machines(sides.down) + sides.height - len(sides.down)
        sure = wide or names_machines or across < 0 or has_limits or textbook
        return True if sure else None
    if header.row is None:
        unsure = sides.width > 1 and sides.width >= sides.height + sides.numbered
    else:
        few = sides.width <= _FEW_MACHINES and not sides.serial
        labelled = sides.corner is Role.JOB and (sides.numbered or few)
        unsure = sides.width > sides.height and not labelled
    return None if unsure else False


def _possible_machines(labels: Sequence[str]) -> int:
    judged = labels[:_LABELS_JUDGED]
    return len(labels) - sum(parse_heading(label).role is not Role.DURATION for label in judged)


def _are_among(names: Sequence[str], labels: Sequence[str]) -> bool:
    texts = [label for label in labels if not parse_number(label)]
    texts += [parse_heading(text).machine for text in texts]
    return all(find_name(name, texts) is not None for name in names)


def _machine_like(labels: Sequence[str]) -> float:
    """From 1, if the labels are surely of machines, to -1, if they are surely of jobs."""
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
    return _PROCESS if is_process else 0
