"""A table's column: its heading, its cells, and what they look like."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from flowtrim.io.choices import find_name
from flowtrim.io.tables.cells import Number, is_nothing, is_placeholder, parse_number
from flowtrim.io.tables.grid import Grid
from flowtrim.io.tables.headings import Heading, Role
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.text import brief, listed


@dataclass(eq=False)
class Column:
    grid: Grid
    index: int
    rows: Sequence[int]
    """The grid's rows that hold data."""
    heading: Heading

    @property
    def role(self) -> Role:
        return self.heading.role

    @property
    def label(self) -> str:
        return self.heading.text or self.grid.column_name(self.index)

    @cached_property
    def cells(self) -> list[str]:
        return [self.grid.rows[row][self.index] for row in self.rows]

    @cached_property
    def numbers(self) -> list[Number | None]:
        return [parse_number(cell) for cell in self.cells]

    @cached_property
    def values(self) -> list[float]:
        """The numbers at face value: good for judging the column, not for the instance."""
        return [number.value for number in self.numbers if number is not None]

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
            len(cell) > 2 and cell[0] == "0" for cell in self.cells
        )

    def place(self, row: int | None = None) -> str:
        """The column, or one of its cells, as a message names it."""
        parts = [self.grid.column_name(self.index)]
        if self.heading.text:
            parts[0] += f" ({brief(self.heading.text)})"
        if row is not None:
            parts.insert(self.grid.transposed, self.grid.row_name(self.rows[row]))
        return ", ".join([self.grid.name, *parts])

    def refusal(self, rule: str) -> InvalidInput:
        return InvalidInput(Fault(self.place(), rule))


def counts_up(values: Sequence[float]) -> bool:
    """Whether the values are 0, 1, 2... or 1, 2, 3..."""
    return len(values) > 1 and values[0] in (0, 1) and all(b == a + 1 for a, b in pairwise(values))


def find_column(option: str, wanted: str, columns: Sequence[Column]) -> Column:
    """The column that an option means: by its heading, its machine's name, or its number."""
    machines = [c.heading.machine if c.role is Role.DURATION else "" for c in columns]
    numbers = [column.grid.column_numbers[column.index] for column in columns]
    place = find_name(wanted, [column.heading.text for column in columns])
    if place is None:
        place = find_name(wanted, machines, numbers)
    if place is None or not wanted:
        labels = listed([column.label for column in columns])
        rule = f"must give a heading or a column's number in {columns[0].grid.name} ({labels})"
        raise InvalidInput(Fault(option, rule, show(wanted)))
    return columns[place]
