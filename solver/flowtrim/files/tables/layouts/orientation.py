"""Whether each job has a row or a column."""

import re
from collections.abc import Sequence
from itertools import pairwise

from flowtrim.files.options import ReadOptions, find_name
from flowtrim.files.tables.cells import parse_number
from flowtrim.files.tables.columns import Reading, counts_up
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.headings import (
    LIMITS,
    OF_JOB,
    OF_OPERATION,
    Role,
    paper_letters,
    parse_heading,
)
from flowtrim.files.tables.layouts.header import Header
from flowtrim.files.vocabulary import says_only
from flowtrim.model.errors import Fault

_NUMBERED_JOB = re.compile(
    r"(j|job|task|order|[wsmp]o|part|lot|item|auftrag|zadanie)\W*_?\d+", re.I
)
_CODE = re.compile(r"[^\W\d]{1,4}[-/ ]?\d{2,}")
"""Such as P-61."""
_GERUND = re.compile(r"\w{3}ing\b", re.I)
_MOST_MACHINES = 12
"""In a usual shop. A longer list is plainly one of jobs."""
_LABELS_JUDGED = 50
"""Of each side, which bounds the work on a large table."""
_FEW_MACHINES = 3
"""Under a "Job" corner, so few named columns are machines even if the jobs are fewer."""
_MOST_PAPER_ROWS = 5
"""The paper's a, u, b and c, and one more. In a longer list, such letters are job ids."""
_UNCLEAR = "does not show which side names the jobs"
_ADVICE = (
    "give --orientation rows if each job has a row, or --orientation columns if each has a column"
)
# Weights of evidence, where a side whose labels are all like "M1" has 1.
_CORNER, _PROCESS, _CONVINCING = 0.75, 0.7, 0.5


def jobs_in_columns(
    grid: Grid, header: Header, rows: Sequence[int], options: ReadOptions, reading: Reading
) -> bool:
    """By the options; else by which side names machines; else by there being more jobs."""
    if options.orientation is not None:
        return options.orientation == "columns"
    sample = [grid.rows[row] for row in rows[:_LABELS_JUDGED]]
    down, texts = [row[0] for row in sample], header.texts
    if options.machines is not None:
        return _are_among(options.machines, down) and not _are_among(options.machines, texts)
    if paper_letters(texts[:_LABELS_JUDGED]):
        return False
    if (len(down) <= _MOST_PAPER_ROWS and paper_letters(down)) or _has_limit_rows(down):
        return True
    verdict, plain = (_verdict(header, sample, len(rows), plainly=each) for each in (False, True))
    if verdict is None and plain is None:
        raise grid.refusal(f"{_UNCLEAR}: {_ADVICE}")
    if plain is False and _has_job_fields(texts, sample):
        return False
    if plain and _has_job_fields([texts[0], *down], list(zip(texts, *sample, strict=True))[1:]):
        return True
    is_turned = bool(plain if verdict is None else verdict)
    defies_corner = not is_turned and parse_heading(texts[0]).role is Role.MACHINE
    if plain not in (None, verdict) or (plain is None and defies_corner):
        doubt = f"{_UNCLEAR}; each {'column' if is_turned else 'row'} is read as a job"
        reading.file_warnings.append(Fault(grid.name, f"{doubt}: {_ADVICE}"))
    return is_turned


def _has_limit_rows(labels: Sequence[str]) -> bool:
    """Whether "Saw limit" stands below "Saw", as only machines do."""
    pairs = pairwise(map(parse_heading, labels))
    return any(
        a.role is Role.DURATION and b.role in LIMITS and () != a.key == b.key for a, b in pairs
    )


def _has_job_fields(texts: Sequence[str], sample: Sequence[Sequence[str]]) -> bool:
    """Whether a column holds the text, dates or quantities of jobs in rows, and so is no job."""
    headings = [parse_heading(text) for text in texts[1:_LABELS_JUDGED]]
    return any(
        heading.role in OF_JOB
        or "quantity" in heading.kinds
        or not any(parse_number(row[at]) for row in sample)
        for at, heading in enumerate(headings, 1)
    )


def _verdict(
    header: Header, sample: Sequence[Sequence[str]], height: int, *, plainly: bool
) -> bool | None:
    """Whether jobs are in columns, if the table shows it. `plainly` leaves out faint signs."""
    down, texts = [row[0] for row in sample], header.texts
    numeric = [c for c in range(len(texts)) if any(parse_number(row[c]) for row in sample)]
    across = [texts[column] for column in numeric[:_LABELS_JUDGED] if column > 0]
    numbered = counts_up([n.value if (n := parse_number(cell)) else -1 for cell in down])
    serial = all(len(text) == 1 or parse_number(text) for text in across)
    width = _possible_machines([texts[column] for column in numeric[numbered:]])
    side, top = _machine_like(down, plainly), _machine_like(across, plainly)
    corner = parse_heading(texts[0]).role
    names_machines = corner in (Role.MACHINE, Role.STEP)
    evidence = side - top + _CORNER * names_machines
    if evidence >= _CONVINCING:
        # Jobs are called Housing and M101 too, so labels alone do not outweigh the shape.
        has_limits = any(parse_heading(label).role in LIMITS for label in down)
        textbook = side == 1 and (serial or header.row is None)
        if plainly and (side > _PROCESS or corner is not Role.JOB):
            width = max(width, len(across))  # Jobs are called Crew and Gauge too.
        wide = width > _possible_machines(down) + height - len(down)
        return True if wide or names_machines or top < 0 or has_limits or textbook else None
    if evidence <= -_CONVINCING:
        return False
    if header.row is None:
        return False if width <= 1 or width < height + numbered else None
    are_codes = all(map(str.isdecimal, across)) and across[:1] > ["1"]
    leans = not plainly and (side > 0 >= top or (are_codes and not says_only(texts[0], "job")))
    few = width <= _FEW_MACHINES and not serial and not leans
    is_named = top - side > _CONVINCING / 2 or (top > side and all(map(_CODE.fullmatch, down)))
    suits_rows = width + leans <= height or (corner is Role.JOB and (numbered or few))
    return False if suits_rows or (is_named and not plainly) else None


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


def _machine_like(labels: Sequence[str], plainly: bool = False) -> float:
    """From 1, if the labels are surely of machines, to -1, if they are surely of jobs."""
    named = [label for label in labels if parse_heading(label).role in OF_OPERATION]
    return sum(_sign(label, plainly) for label in named) / max(len(named), 1)


def _sign(label: str, plainly: bool) -> float:
    if _NUMBERED_JOB.fullmatch(label) or parse_number(label):
        return 0 if parse_number(label) else -1
    heading = parse_heading(label)
    if heading.role is Role.COST:  # "Price list" may be a job.
        return 0
    # P1 and T1 may as well be products and tasks as processing times.
    if heading.explicit and not re.fullmatch(r"[pt]\W*\d+", label, re.I):
        return 1
    is_plain = "plain_process" in heading.kinds or bool(_GERUND.search(label))
    return _PROCESS if "process" in heading.kinds and (is_plain or not plainly) else 0
