"""Changeovers from tables: a list with columns from and to, or a matrix from row to column."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from flowtrim.files.options import ReadOptions, find_name, folded
from flowtrim.files.tables.cells import MONEY, parse_number
from flowtrim.files.tables.columns import Column, Reading, Row
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.headings import OF_OPERATION, Heading, Role, parse_heading
from flowtrim.files.tables.measuring import Measurer, state_units
from flowtrim.files.vocabulary import SECONDS, kinds_in, says_only, words_in
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.instance import Instance
from flowtrim.model.records import Changeover
from flowtrim.model.text import brief, counted, listed

_GENERAL = {*SECONDS, "setup", "time", "cost", "from", "to", "any", "of_changeover", "family"}
_GENERAL |= {"sort", "article", "machine", "filler", "per", "in", "uom", "row", "column"}
"""Kinds of word that may head a table of changeovers, and that name no machine."""
_ROWS_JUDGED = 1000
_ALIKE = 0.8
"""The similarity from which one family's name may be a slip for another's."""


@dataclass(frozen=True)
class Block:
    """One list or matrix of a sheet."""

    grid: Grid
    titles: list[str]
    """The nearest first."""
    texts: Sequence[str]
    rows: list[int]
    machine: str
    """As an option gives it, with * for all. Empty if the table must say."""
    stem: str
    """Of its file's name, which may be a machine's."""
    is_alone: bool = True
    """Among several, the option is for those whose titles name no machine."""

    def find(self, kind: str) -> int | None:
        """The column that is headed by this kind of word."""
        for at, text in enumerate(self.texts):
            if kinds_in(text) & {"from", "to", kind} == {kind} and not parse_heading(text).unit:
                return at
        return None

    @cached_property
    def ends(self) -> tuple[int, int] | None:
        """The columns from and to, if it is a list."""
        start, end = self.find("from"), self.find("to")
        return None if start is None or end is None else (start, end)

    @cached_property
    def side(self) -> int:
        """The column of a matrix that names the rows. One of machines may stand before it."""
        return int(
            self.find("machine") == 0 and len(self.texts) > 2 and "from" in kinds_in(self.texts[1])
        )

    def families(self) -> list[str]:
        down = [self.grid.rows[row][at] for row in self.rows for at in self.ends or [self.side]]
        return down if self.ends else [*self.texts[self.side + 1 :], *down]


def blocks_of(grid: Grid, machine: str = "", stem: str = "") -> list[Block]:
    """A new block opens with the same header again, or with words after a gap or a title."""
    grid = _without_side_label(grid)
    blocks: list[Block] = []
    titles = [text for _, text in grid.comments]
    for at, cells in enumerate(grid.rows):
        last = blocks[-1] if blocks else None
        is_apart = last is None or grid.follows_gap(at) or bool(titles)
        if sum(map(bool, cells)) == 1 and (is_apart or (last and cells[0] not in last.texts)):
            titles.insert(0, "".join(cells))
        elif (
            not last
            or cells[1:] == last.texts[1:]
            or (is_apart and not any(map(parse_number, cells)))
        ):
            blocks.append(Block(grid, titles, cells, [], machine, stem))
            titles = []
        else:
            last.rows.append(at)
    for block in blocks:
        block.titles.extend(titles)
    return [block for block in blocks if block.rows]


def _without_side_label(grid: Grid) -> Grid:
    """A column that only says "From" beside the rows' names becomes that word in the corner."""
    labels = {row[0] for row in grid.rows if row[0] and any(row[1:])}
    if (
        len(labels) != 1
        or not words_in(label := labels.pop())
        or not says_only(label, "from to family sort")
    ):
        return grid
    rows = []
    for first, *rest in grid.rows:
        is_header = not first and rest[:1] == [""] and sum(map(bool, rest)) > 1
        rows.append([label, *rest[1:]] if is_header else rest if any(rest) else [first, *rest[1:]])
    if not kinds_in(label) & {"from", "to"} or not any(row[0] == label for row in rows):
        return grid
    return replace(grid, rows=rows, column_numbers=grid.column_numbers[1:])


def _has_rows_to(title: str) -> bool | None:
    """Whether a legend says that a matrix goes from column to row; None if it says nothing."""
    words = words_in(title)
    sides = [word.kinds & {"row", "column"} for word in words if word.kinds & {"row", "column"}]
    ends = [word.kinds & {"from", "to"} for word in words if word.kinds & {"from", "to"}]
    return ("row" in sides[0]) == ("to" in ends[0]) if sides and ends else None


def holds_changeovers(grid: Grid) -> bool:
    """Whether a sheet has columns from and to, or the same names along the top and the side."""
    if not (blocks := blocks_of(replace(grid, rows=grid.rows[:_ROWS_JUDGED]))):
        return "setup" in kinds_in(grid.title)
    block, names = blocks[0], [folded(name) for name in blocks[0].families()]
    if block.ends:
        others = (text for at, text in enumerate(block.texts) if at not in block.ends)
        return "setup" in kinds_in(grid.title) or not any("job" in kinds_in(t) for t in others)
    said, across = kinds_in(" ".join([grid.title, *block.titles])), len(names) - len(block.rows)
    shared = len(set(names[:across]) & set(names[across:]) - {""})
    is_named = not all(map(parse_number, names)) or "setup" in said
    return {"from", "to"} <= kinds_in(block.texts[0]) or (is_named and shared > max(across / 2, 1))


def with_changeovers(
    instance: Instance, blocks: Sequence[Block], options: ReadOptions, reading: Reading
) -> Instance:
    """The tables replace any changeovers of the machines that they are for."""
    own = {name or job for name, job in zip(instance.families, instance.job_ids, strict=True)}
    of_jobs = {folded(name): name for name in sorted(own)}
    named = {str(name) for block in blocks for name in block.families()}
    named = {name for name in named if folded(name) in of_jobs or not _is_any(name)}
    _check_families(blocks[0].grid.name, of_jobs, set(map(folded, named)), reading)
    spelled = {name: name if name in own else of_jobs.get(folded(name), name) for name in named}
    rules: dict[str, dict[tuple[str, str], dict[str, Any]]] = defaultdict(dict)
    names = [*instance.machine_names, *filter(None, dict.fromkeys(instance.work_centers))]
    for block in blocks:
        table = _Table(block, names, options, reading)
        for column, row, machine, (start, end), value in table.entries():
            pair = spelled.get(start, ""), spelled.get(end, "")
            part = "cost" if column.role is Role.COST else "duration"
            if rules[machine].setdefault(pair, {}).setdefault(part, value) != value:
                rule = f"gives a second {part} from {show(pair[0])} to {show(pair[1])}"
                raise column.refusal(rule, row)
    tables = list(instance.changeovers)
    for at, machine in enumerate(instance.machine_names):
        parts: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
        for owner in ("", instance.work_centers[at], machine):
            for pair, given in rules[owner].items():
                parts[pair] |= given
        tables[at] = (
            tuple(Changeover(*pair, **given) for pair, given in parts.items()) or tables[at]
        )
    if on := [name for name, found in zip(instance.machine_names, tables, strict=True) if found]:
        reading.notes.append(f"{counted(sum(map(len, tables)), 'changeover')} on {listed(on)}")
    return replace(instance, changeovers=tuple(tables))


class _Table:
    """A block, with the role, the machine and the unit of each column of numbers."""

    def __init__(
        self, block: Block, machines: Sequence[str], options: ReadOptions, reading: Reading
    ) -> None:
        self._block, self._machines, self._reading = block, machines, reading
        self._idle = [*reading.ignored_machines, *options.layout.machines]
        corner = "" if block.ends else block.texts[block.side]
        titles = [corner, *block.titles, block.grid.title or block.stem]
        headings = map(parse_heading if block.ends else Heading, block.texts)
        columns = [Column(block.grid, at, block.rows, each) for at, each in enumerate(headings)]
        at = block.find("machine") if block.ends or block.side else None
        self._by_machine = None if at is None else columns[at]
        self._measured = columns[block.side + 1 :]
        if block.ends:
            spare = (c for c in columns if c.values and c.index not in (*block.ends, at))
            self._measured = [
                c for c in spare if c.role in OF_OPERATION or "cost" in c.heading.kinds
            ]
        else:
            _check_not_half(self._measured)
            _check_sides(block)
        is_settled = at is not None or (block.machine and block.is_alone)
        whole = self._given_machine() if is_settled else self._named_in(titles)
        said = (kinds_in(title) & {"cost", "time", *SECONDS} for title in titles)
        is_cost = set(next(filter(None, said), ())) == {"cost"}
        for column in self._measured:
            heading = column.heading
            priced = "cost" in heading.kinds or MONEY in column.cell_units
            column.role = (
                Role.COST if priced or (is_cost and not heading.explicit) else Role.SETUP_TIME
            )
            is_headed = block.ends and at is None and not block.machine
            column.machine = (self._named_in([heading.text]) if is_headed else "") or whole
        state_units(columns, titles, reading.unit)
        if doubts := [column.doubt for column in columns if column.doubt]:
            raise InvalidInput(
                Fault(doubts[0].field, "must have one unit: state it in its heading")
            )
        self._measurer = Measurer(columns, reading.unit, (), options, reading.notes)
        ends = [word.kinds & {"from", "to"} for word in words_in(corner)]
        ways = {_has_rows_to(title) for title in (titles if not block.ends else ())} - {None}
        if not ways or (any(ends) and _has_rows_to(corner) is None):
            ways.add(set(next(filter(None, ends), ())) == {"to"})
        if len(ways) > 1:
            raise block.grid.refusal("must say in one way whether its rows are the earlier family")
        self._is_turned = True in ways
        way = "from column to row" if self._is_turned else "from row to column"
        form = "a list" if block.ends else f"a matrix of {'costs' if is_cost else 'times'}, {way}"
        whose = "each row's machine" if self._by_machine else whole or "all machines"
        reading.rows.append(Row(block.grid.name, corner, "changeovers", f"{form}, for {whose}"))

    def entries(self) -> Iterator[tuple[Column, int, str, Sequence[str], float]]:
        """Each number's column, row, machine (empty for all), two families and value."""
        block, measurer, unit = self._block, self._measurer, self._reading.written_unit
        of_rows = [self._of_row(row) for row in range(len(block.rows))]
        for column in self._measured:
            is_cost = column.role is Role.COST
            for row, value in enumerate(
                measurer.money(column) if is_cost else measurer.times(column, unit)
            ):
                cells, machine = block.grid.rows[block.rows[row]], of_rows[row]
                if block.ends:
                    pair = [cells[at] for at in block.ends]
                else:
                    pair = [cells[block.side], column.heading.text]
                if self._is_turned:
                    pair.reverse()
                is_own = not block.ends and folded(pair[0]) == folded(pair[1])
                if value is not None and machine is not None and (value or not is_own):
                    yield column, row, machine or column.machine, pair, value
        measurer.faults.raise_any()

    def _of_row(self, row: int) -> str | None:
        """The machine that it names, or the one above it; None for one that is not read."""
        if (column := self._by_machine) is None:
            return ""
        name = next(filter(None, (column.cells[at] for at in range(row, -1, -1))), "")
        if (place := find_name(name, self._machines)) is not None:
            return self._machines[place]
        if not _is_any(name) and find_name(name, self._idle) is None:
            self._measurer.refuse(column, row, f"must name a machine ({listed(self._machines)})")
        return "" if _is_any(name) else None

    def _given_machine(self) -> str:
        if (name := self._block.machine) in ("", "*"):
            return ""
        if (place := find_name(name, self._machines)) is None:
            if find_name(name, self._idle) is not None:
                return name
            rule = f"must name a machine ({listed(self._machines)})"
            raise InvalidInput(Fault("--changeovers", rule, show(name)))
        return self._machines[place]

    def _named_in(self, titles: Sequence[str]) -> str:
        """The machine that the nearest title names; empty, for all, if they say nothing special."""
        block, unknown = self._block, []
        for title in titles:
            found = [machine for machine in self._machines if _mentions(title, machine)]
            if len(found) == 1:
                return found[0]
            is_general = all(w.kinds & _GENERAL or w.text.isdecimal() for w in words_in(title))
            unknown += [title] if found or not (is_general or title == block.stem) else []
        if unknown and not block.machine:
            source = brief(block.grid.title or block.grid.name)
            options = f'"MACHINE={source}" ({listed(self._machines)}), or "*={source}" for all'
            rule = f"does not say which machine it is for: give --changeovers {options}"
            raise InvalidInput(Fault(block.grid.name, rule, show(unknown[0])))
        return self._given_machine()


def _mentions(title: str, machine: str) -> bool:
    """ "Paint line" mentions Painting."""
    said, wanted = ([word.text for word in words_in(text)] for text in (title, machine))
    return bool(wanted) and all(
        any(a == b or (a[3:] and b[3:] and (a.startswith(b) or b.startswith(a))) for a in said)
        for b in wanted
    )


def _check_sides(block: Block) -> None:
    """A name that only the side has, and one that only the top has, are likely one misspelled."""
    names, width = block.families(), len(block.texts) - block.side - 1
    top, side = (
        {folded(n) for n in part if not _is_any(n)} for part in (names[:width], names[width:])
    )
    if top - side and side - top and len(top) == len(side) > 1:
        rule = f"must have {listed(sorted(top - side))} down its side, as along its top"
        raise InvalidInput(Fault(block.grid.name, rule, listed(sorted(side - top))))


def _check_not_half(columns: Sequence[Column]) -> None:
    size = min(len(columns), len(columns[0].rows)) if columns else 0
    pairs = {
        (bool(columns[a].cells[b]), bool(columns[b].cells[a]))
        for a in range(size)
        for b in range(a)
    }
    if size > 2 and pairs in ({(True, False)}, {(False, True)}):
        rule = "has half a matrix: fill in the other half, with 0 where a change is free"
        raise columns[0].grid.refusal(rule)


def _check_families(
    name: str, of_jobs: Mapping[str, str], named: set[str], reading: Reading
) -> None:
    lacking, spare = sorted(of_jobs.keys() - named), named - of_jobs.keys()
    if named and named == spare:
        rule = f"names no job's family ({listed(list(of_jobs.values()))})"
        rule += ': give --column "HEADING=family", or --changeovers none'
        raise InvalidInput(Fault(name, rule, listed(sorted(named))))
    words = [each for each in spare if not any(map(str.isdecimal, each))][:_ROWS_JUDGED]
    for family in lacking[: _ROWS_JUDGED // 10]:
        for close in get_close_matches(family, words, cutoff=_ALIKE):
            rule = f"must spell the family {show(of_jobs[family])} as the jobs do"
            raise InvalidInput(Fault(name, rule, show(close)))
    if named and lacking:
        reading.notes.append(f"no changeover names {listed([of_jobs[each] for each in lacking])}")


def _is_any(name: str) -> bool:
    return says_only(name, "any machine" if "any" in kinds_in(name) else "any")
