"""The text layouts of the literature: Taillard's, the OR-Library's pairs, and Brandimarte's.

Each instance is a line that opens with its numbers of jobs and machines, then a block of numbers.
Lines of words between instances are passed over. Where the two sizes have a line each, due times
may precede the durations, and a matrix of changeovers for each machine may follow them.
"""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from flowtrim.files.limits import check_words
from flowtrim.model.arrays import Floats
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.forms import MAX_ROUTE_MACHINES
from flowtrim.model.instance import Instance
from flowtrim.model.parts import Job, Operation
from flowtrim.model.records import Alternative, Changeover
from flowtrim.model.text import brief, counted, listed

_NUMBER = re.compile(r"\d{1,15}(\.\d*)?([eE][-+]?\d{1,2})?", re.ASCII)
_SIZES = re.compile(r"[1-9]\d{0,8} [1-9]\d{0,8}(( \d+){0,3}| \d+\.\d+)", re.ASCII)
_TAILLARD_CAPTION = re.compile(r"number of jobs,\s*number of machines", re.IGNORECASE)
_LABEL = re.compile(r"instance (\S+)", re.IGNORECASE)
_CAPTION_CHARACTERS = 10_000
_SAMPLE_CHARACTERS = 100_000
"""The start of a file tells its format, so a large one is not searched whole."""

_Route = list[list[tuple[int, float]]]
"""For each operation, each machine that can do it and its time there."""


class _Line(NamedTuple):
    number: int
    words: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def numeric(self) -> bool:
        """True of a line of numbers, even if one of them is mistyped."""
        return 2 * sum(bool(_NUMBER.fullmatch(word)) for word in self.words) > len(self.words)


@dataclass(frozen=True)
class _Block:
    label: str
    jobs: int
    machines: int
    heading: _Line
    rows: Sequence[_Line]


def looks_like_benchmark(name: str, text: str) -> bool:
    """Whether the first line of numbers gives sizes, rather than being the first row of a table."""
    if _TAILLARD_CAPTION.search(text, 0, _CAPTION_CHARACTERS):
        return True
    lines = [line for line in _lines(text[:_SAMPLE_CHARACTERS]) if line.numeric]
    if _is_stacked(lines):
        return True
    if len(lines) < 2 or not _SIZES.fullmatch(lines[0].text):
        return False
    jobs, machines = map(int, lines[0].words[:2])
    width = len(lines[1].words)
    if _choices(lines[1], machines) and len(lines[0].words) < width:
        return True
    if width != len(lines[0].words):
        return len(lines[0].words) == 2 or width in (jobs, machines, 2 * machines)
    check_words(name, text)
    shapes = ((machines, jobs), (jobs, machines), (jobs, 2 * machines))
    if (sum(line.numeric for line in _lines(text)) - 1, width) in shapes:
        rule = (
            "could be the numbers of jobs and machines, or the first job: "
            "give --format taillard, --format orlib or --format csv"
        )
        raise _refusal(name, lines[0], rule)
    return False


def read_benchmark(
    name: str,
    text: str,
    format: str | None,
    index: int | None,
    orientation: str | None,
    notes: list[str],
) -> Instance:
    """One instance of the file. Without a format, the shape of its block tells the layout."""
    if format is None and _TAILLARD_CAPTION.search(text, 0, _CAPTION_CHARACTERS):
        format = "taillard"
    check_words(name, text)
    lines = list(_lines(text))
    if _is_stacked(numeric := [line for line in lines if line.numeric]) and index in (None, 1):
        return _stacked(name, numeric, orientation, notes)
    blocks = list(_blocks(name, lines))
    block = _chosen(name, blocks, index)
    if len(blocks) > 1:
        notes.append(f"instance {index} of {len(blocks)} {brief(block.label)}".strip())
    if format == "fjs" or (format is None and _is_flexible(block)):
        notes.append("flexible job shop: each operation has a choice of machines")
        return _flexible(name, block)
    if format == "orlib" or (format is None and _holds_pairs(block)):
        notes.append("OR-Library layout: a job in each row, as pairs of machine and time")
        return _pairs(name, block, notes)
    if _has_job_rows(name, block, format, orientation):
        durations = _numbers(name, block, block.jobs, block.machines, "job")
        notes.append("a line of sizes, then a job in each row")
    else:
        durations = _numbers(name, block, block.machines, block.jobs, "machine").T
        notes.append("Taillard's layout: a machine in each row")
    return Instance.from_arrays(durations, name=block.label)


def _is_stacked(lines: Sequence[_Line]) -> bool:
    sizes = " ".join(line.text for line in lines[:2])
    return bool(sizes.count(" ") == 1 and _SIZES.fullmatch(sizes)) and any(
        line.words[1:] for line in lines[2:]
    )


def _stacked(
    name: str, lines: Sequence[_Line], orientation: str | None, notes: list[str]
) -> Instance:
    jobs, machines = (int(line.text) for line in lines[:2])
    rows = lines[2:]

    def numbers(part: Sequence[_Line], height: int, width: int) -> Floats:
        return _numbers(name, _Block("", jobs, machines, lines[1], part), height, width, "job")

    if len(rows) == jobs + 1 and len(rows[0].words) == jobs:
        notes.append("due times, each with a tardiness cost of 1; then a job in each row")
        durations, (dues,) = numbers(rows[1:], jobs, machines), numbers(rows[:1], 1, jobs)
        return Instance.from_arrays(durations, due_times=dues, tardiness_costs=np.ones(jobs))
    if len(rows) == jobs * (machines + 1):
        notes.append("a job in each row; then each machine's changeovers, from row to column")
        times = numbers(rows[jobs:], machines * jobs, jobs).reshape(machines, jobs, jobs).tolist()
        ids, pairs = [f"J{job + 1}" for job in range(jobs)], list(permutations(range(jobs), 2))
        rules = [[Changeover(ids[a], ids[b], matrix[a][b]) for a, b in pairs] for matrix in times]
        return Instance.from_arrays(numbers(rows[:jobs], jobs, machines), changeovers=rules)
    if len(rows) not in (jobs, machines):
        rule = "opens an unknown layout, with rows of uneven length"
        raise _refusal(name, lines[0], rule)
    by_job = len(rows) == jobs and orientation != "columns"
    notes.append(f"two lines of sizes, then a {'job' if by_job else 'machine'} in each row")
    return Instance.from_arrays(
        numbers(rows, jobs, machines) if by_job else numbers(rows, machines, jobs).T
    )


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            yield _Line(number, words)


def _blocks(name: str, lines: Sequence[_Line]) -> Iterator[_Block]:
    numeric = [line.numeric for line in lines]
    label, at = "", 0
    while at < len(lines):
        heading = lines[at]
        at += 1
        if not numeric[at - 1]:
            label = match[1] if (match := _LABEL.fullmatch(heading.text)) else label
            continue
        if not _SIZES.fullmatch(heading.text):
            raise _refusal(name, heading, "must give the numbers of jobs and machines")
        jobs, machines = map(int, heading.words[:2])
        if at < len(lines) and not numeric[at]:
            at += 1  # Taillard's "processing times :"
        first = at
        while at < len(lines) and numeric[at]:
            complete = at - first in (jobs, machines)
            is_flexible = at > first and _choices(lines[at], machines) and at - first < jobs
            if complete and _opens_next(lines[at], heading, lines[first]) and not is_flexible:
                break
            at += 1
        yield _Block(label, jobs, machines, heading, lines[first:at])
        label = ""


def _opens_next(line: _Line, heading: _Line, first_row: _Line) -> bool:
    return len(line.words) == len(heading.words) != len(first_row.words)


def _chosen(name: str, blocks: Sequence[_Block], index: int | None) -> _Block:
    if not blocks:
        raise InvalidInput(Fault(name, "must have a line with the numbers of jobs and machines"))
    if index is None and len(blocks) == 1:
        return blocks[0]
    if index is not None and 1 <= index <= len(blocks):
        return blocks[index - 1]
    labels = [f"{number} {block.label}" for number, block in enumerate(blocks, 1) if block.label]
    indices = listed(labels) if len(labels) == len(blocks) else f"1 to {len(blocks)}"
    rule = f"holds {counted(len(blocks), 'instance')}: choose one with --index ({indices})"
    raise InvalidInput(Fault(name, rule, None if index is None else show(index)))


def _holds_pairs(block: _Block) -> bool:
    if not block.rows or len(block.rows[0].words) != 2 * block.machines:
        return False
    # With twice as many jobs as machines, Taillard's rows are as long as rows of pairs.
    return block.jobs != 2 * block.machines or len(block.rows) != block.machines


def _has_job_rows(name: str, block: _Block, format: str | None, orientation: str | None) -> bool:
    if orientation is not None:
        return orientation == "rows"
    if block.jobs != block.machines:
        return bool(block.rows) and len(block.rows[0].words) == block.machines
    if format is None and block.jobs > 1:
        rule = (
            "has as many jobs as machines: give --orientation rows if each row is a job, "
            "or --orientation columns if each is a machine"
        )
        raise _refusal(name, block.heading, rule)
    return False


def _pairs(name: str, block: _Block, notes: list[str]) -> Instance:
    """A line if all jobs take one route, and else a job shop."""
    numbers = _numbers(name, block, block.jobs, 2 * block.machines, "job")
    routes = numbers[:, ::2] - numbers[0, ::2].min()
    durations = numbers[:, 1::2]
    for stray in np.flatnonzero((np.sort(routes) != np.arange(block.machines)).any(axis=1)):
        raise _refusal(name, block.rows[int(stray)], "must name each machine once, before its time")
    if (routes == routes[0]).all():
        return Instance.from_arrays(durations, name=block.label)
    notes.append("each job has its own route; the machines are numbered from 1")
    jobs = zip(routes.astype(int).tolist(), durations.tolist(), strict=True)
    return _shop(block, [[[pair] for pair in zip(*job, strict=True)] for job in jobs])


def _choices(line: _Line, machines: int) -> _Route:
    """A count of operations, and for each a count of pairs of machine and time. Else nothing."""
    if not all(map(_NUMBER.fullmatch, line.words)):
        return []
    numbers = list(map(float, line.words))
    route = []
    at = 1
    while at < len(numbers) and numbers[at].is_integer() and 1 <= numbers[at] <= machines:
        end = at + 1 + 2 * int(numbers[at])
        named = numbers[at + 1 : end : 2]
        if end > len(numbers) or not all(m.is_integer() and 0 <= m <= machines for m in named):
            return []
        route.append(list(zip(map(int, named), numbers[at + 2 : end : 2], strict=True)))
        at = end
    return route if at == len(numbers) and len(route) == numbers[0] else []


def _is_flexible(block: _Block) -> bool:
    """By its first row. Rows that also fit a flow shop's shape are that, unless all are routes."""
    routes = (_choices(line, block.machines) for line in block.rows)
    widths = {len(line.words) for line in block.rows}
    if widths <= {block.jobs} or widths == {block.machines} or widths == {2 * block.machines}:
        return len(block.heading.words) == 3 and len(block.rows) == block.jobs and all(routes)
    return bool(next(routes))


def _flexible(name: str, block: _Block) -> Instance:
    """Machines count from 1, unless one is numbered 0."""
    routes = [_choices(line, block.machines) for line in block.rows]
    first = min((machine for route in routes for step in route for machine, _ in step), default=1)
    first = min(first, 1)
    for line, route in zip(block.rows, routes, strict=True):
        if not route or any(
            machine - first >= block.machines for step in route for machine, _ in step
        ):
            rule = "must count its operations, and for each of them its pairs of machine and time"
            raise _refusal(name, line, rule)
    if len(routes) != block.jobs:
        rule = f"must be followed by {block.jobs} rows, one for each job, not {len(routes)}"
        raise _refusal(name, block.heading, rule)
    if block.machines > MAX_ROUTE_MACHINES:
        raise _refusal(name, block.heading, f"must give at most {MAX_ROUTE_MACHINES:,} machines")
    return _shop(
        block, [[[(m - first, time) for m, time in step] for step in route] for route in routes]
    )


def _shop(block: _Block, routes: Sequence[_Route]) -> Instance:
    names = [f"M{number}" for number in range(1, block.machines + 1)]

    def operation(step: Sequence[tuple[int, float]]) -> Operation:
        own, *others = (Alternative(names[machine], time) for machine, time in step)
        return Operation(own.machine, own.duration, alternatives=others)

    jobs = [Job(route=list(map(operation, route))) for route in routes]
    return Instance.from_jobs(jobs, names, name=block.label)


def _numbers(name: str, block: _Block, height: int, width: int, row_is: str) -> Floats:
    for line in islice(block.rows, height):
        if len(line.words) != width:
            raise _refusal(name, line, f"must hold {width} numbers, not {len(line.words)}")
        for column, word in enumerate(line.words, 1):
            if not _NUMBER.fullmatch(word):
                place = f"{name}, line {line.number}, column {column}"
                raise InvalidInput(Fault(place, "must be a number, and not negative", show(word)))
    if len(block.rows) != height:
        rule = f"must be followed by {height} rows, one for each {row_is}, not {len(block.rows)}"
        raise _refusal(name, block.heading, rule)
    return np.array([line.words for line in block.rows], dtype=np.float64)


def _refusal(name: str, line: _Line, rule: str) -> InvalidInput:
    return InvalidInput(Fault(f"{name}, line {line.number}", rule, show(line.text)))
