"""The reading of a table: a role for each column and row, with its unit and the evidence for it.

A table that any release read rightly is read the same way. So a doubt is a `question`, which
refuses the table, only if no release can have been right about it. Any other is a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from flowtrim.files.options import find_name
from flowtrim.files.tables.cells import Number, is_nothing, is_placeholder, parse_number
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.headings import SPANS, Heading, Role
from flowtrim.model.arrays import Floats
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.text import brief, listed


class Column:
    """It starts as its heading has it. Options, neighbours and its own cells may then overrule."""

    def __init__(self, grid: Grid, at: int, rows: Sequence[int], heading: Heading) -> None:
        self.grid = grid
        self.at = at
        self.rows = rows
        self.heading = heading
        self.all_rows = rows
        """With those that are later left out, as done or cancelled."""
        self.index = at
        """Its place in the table, which may be joined from two grids."""
        self.number = str(grid.column_numbers[at])
        """By which an option may call it."""
        self.label = heading.text or grid.column_name(at)
        self.role, self.evidence = heading.role, "its heading"
        self.unit, self.unit_evidence = heading.unit, "its heading" if heading.unit else ""
        self.row_units: Sequence[str] = ()
        self.machine = ""
        self.given = False
        """An option set the role, so it is never doubted."""
        self.blanks_skip = False
        self.offers_choice = False
        """Its machines stand in for those whose names differ only by a number."""
        self.meant: Role | None = None
        """The role of a column that is left out only for now: it is empty, or lacks --start."""
        self.is_explained = False
        """It is left out for a reason that leaves no doubt."""
        self.unique = True
        """No other column has its heading."""
        self.per_piece = "per_piece" in heading.kinds
        self.batch = heading.batch
        self.doubt: Fault | None = None
        self.warnings: list[Fault] = []

    def select(self, places: Sequence[int]) -> None:
        """Keep only these of its rows, which may repeat."""
        self.rows = [self.rows[place] for place in places]
        for name in ("cells", "numbers", "values", "typical", "cell_units", "is_numeric"):
            vars(self).pop(name, None)

    def take_as(self, role: Role, evidence: str) -> None:
        if not self.given:
            self.role, self.evidence = role, evidence

    def explain(self, evidence: str) -> None:
        """Ignore the column, since the plan needs nothing of it."""
        self.role = Role.IGNORE
        self.evidence = evidence
        self.is_explained = True

    def question(self, doubt: str, *roles: str, more: str = "") -> None:
        """Let the user decide between these roles."""
        if not self.given and not self.doubt:
            options = self._options(roles)
            self.doubt = Fault(self.place(), f"{doubt}: give {options}{more}")
            self.evidence = f"it {doubt}"

    def warn(self, doubt: str, *others: str, more: str = "") -> None:
        """Keep the role, and tell the user how to confirm it or to give one of the others."""
        if not self.given:
            taken = "left out" if self.role is Role.IGNORE else f"read as {self.role}"
            options = self._options([self.role, *others])
            self.warnings.append(
                Fault(self.place(), f"{doubt}; it is {taken}: give {options}{more}")
            )
            self.evidence = f"it {doubt}"

    def leave_out(self, doubt: str, *others: str, more: str = "") -> None:
        """Ignore the column, with a warning that names the roles it may have."""
        self.take_as(Role.IGNORE, self.evidence)
        self.warn(doubt, *others, more=more)

    def option(self, role: str) -> str:
        text = self.heading.text
        safe = text and brief(text) == text and not set(text) & set('"$`\\!') and self.unique
        return f'--column "{text if safe else self.number}={role}"'

    def _options(self, roles: Sequence[str]) -> str:
        """An option replaces what the heading says, so a time for one piece must say so again."""
        said = (f"{role}{self.basis}" if role == self.role else role for role in roles)
        return " or ".join(map(self.option, dict.fromkeys(said)))

    @property
    def basis(self) -> str:
        """What its times are for, as an option says it."""
        if not self.per_piece or self.role not in SPANS:
            return ""
        return " per piece" if self.batch == 1 else f" per {self.batch} pieces"

    def unit_at(self, row: int) -> str:
        """Unless the cell has its own."""
        return self.unit or (self.row_units[row] if self.row_units else "")

    def without(self, row: int) -> str:
        return f"--row {self.grid.row_key(self.rows[row])}=ignore"

    @cached_property
    def cells(self) -> list[str]:
        return [self.grid.rows[row][self.at] for row in self.rows]

    @cached_property
    def numbers(self) -> list[Number | None]:
        return [parse_number(cell) for cell in self.cells]

    @cached_property
    def values(self) -> list[float]:
        """The numbers at face value: good for judging the column, not for the instance."""
        return [number.value for number in self.numbers if number is not None]

    @cached_property
    def typical(self) -> float:
        return median(self.values or [0])

    @cached_property
    def cell_units(self) -> set[str]:
        return {number.unit for number in self.numbers if number is not None}

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is a column of numbers, though some may be missing or mistyped."""
        others = [c for c, number in zip(self.cells, self.numbers, strict=True) if number is None]
        placeholders = sum(map(is_placeholder, others))
        texts = len(others) - placeholders - sum(map(is_nothing, others))
        return len(self.values) + placeholders >= max(texts, 1)

    @property
    def is_counter(self) -> bool:
        return len(self.values) == len(self.rows) and counts_up(self.values)

    @property
    def is_zero_padded(self) -> bool:
        return all(map(str.isdecimal, self.cells)) and any(
            c[0] == "0" and c[2:] for c in self.cells
        )

    def pairs_with(self, other: "Column") -> bool:
        """Whether the names in both recur, but no pair of them does, as with jobs and machines."""
        rows, counts = len(self.rows), (len(set(self.cells)), len(set(other.cells)))
        pairs = set(zip(self.cells, other.cells, strict=True))
        return all(1 < count < rows for count in counts) and len(pairs) == rows

    def place(self, row: int | None = None) -> str:
        """The column, or one of its cells, as a message names it."""
        parts = [self.grid.column_name(self.at)]
        if self.heading.text:
            parts[0] += f" ({brief(self.heading.text)})"
        if row is not None:
            parts.insert(self.grid.transposed, self.grid.row_name(self.rows[row]))
        return ", ".join([self.grid.name, *parts])

    def refusal(self, rule: str, row: int | None = None) -> InvalidInput:
        value = None if row is None else show(self.cells[row])
        return InvalidInput(Fault(self.place(row), rule, value))


class Row(NamedTuple):
    """A row that holds no job, or may hold none."""

    place: str
    label: str
    role: str
    evidence: str
    doubt: Fault | None = None
    warning: Fault | None = None


@dataclass
class Reading:
    """What was understood of a file. It is filled step by step, so a refusal leaves some of it."""

    layout: str = ""
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    unit: str = ""
    """Of the instance's times, if the file or an option states it."""
    written_unit: str = ""
    """Of the table's durations before any conversion, if they share one."""
    setups: Floats | None = None
    """Jobs x machines: the part of each duration that cannot be compressed."""
    other_setups: dict[tuple[int, int, str], float] = field(default_factory=dict)
    """Likewise for alternatives, by job, step and machine."""
    priced_jobs: set[str] = field(default_factory=set)
    """Those whose lateness has a price in the table, if only 0."""
    done_jobs: set[str] = field(default_factory=set)
    """They are left out, and no job waits for them."""
    date_order: str | None = None
    """If an option or the dates themselves show it."""
    sheets: dict[str, str] = field(default_factory=dict)
    """By the option that would choose it, each sheet that was read."""
    has_changeovers: bool = False
    are_products_families: bool = True
    """Where orders are joined to routings, unless the changeovers name another column."""
    ignored_machines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    file_warnings: list[Fault] = field(default_factory=list)
    """Those that are about no one row or column."""

    @property
    def warnings(self) -> list[Fault]:
        """Each doubt that the file was read in spite of, with the option that settles it."""
        of_rows = [row.warning for row in self.rows if row.warning]
        of_columns = [warning for column in self.columns for warning in column.warnings]
        return [*self.file_warnings, *of_rows, *of_columns]

    def having(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def only(self, role: Role) -> Column | None:
        """The column of a role that a table may have just once."""
        return by_role(self.having(role)).get(role)

    def raise_doubts(self) -> None:
        doubts = [*(row.doubt for row in self.rows), *(column.doubt for column in self.columns)]
        if any(doubts):
            raise InvalidInput(filter(None, doubts))


def by_role(columns: Sequence[Column]) -> dict[Role, Column]:
    found: dict[Role, Column] = {}
    for column in sorted(columns, key=lambda each: not each.given):
        if (other := found.setdefault(column.role, column)) is not column:
            rule = f"gives the {column.role} again, after {brief(other.label)}"
            raise column.refusal(f"{rule}: give {column.option(Role.IGNORE)}, or another role")
    return found


def counts_up(values: Sequence[float]) -> bool:
    """Whether the values are 0, 1, 2... or 1, 2, 3..."""
    return len(values) > 1 and values[0] in (0, 1) and all(b == a + 1 for a, b in pairwise(values))


def find_column(option: str, wanted: str, columns: Sequence[Column]) -> Column:
    """The column that an option means: by its heading, its machine's name, or its number."""
    machines = [c.heading.machine if c.role is Role.DURATION else "" for c in columns]
    numbers = [column.number for column in columns]
    place = find_name(wanted, [column.heading.text for column in columns])
    if place is None:
        place = find_name(wanted, machines, numbers)
    if place is None or not wanted:
        labels = listed([column.label for column in columns])
        rule = f"must give a heading or a column's number in {columns[0].grid.name} ({labels})"
        raise InvalidInput(Fault(option, rule, show(wanted)))
    return columns[place]
