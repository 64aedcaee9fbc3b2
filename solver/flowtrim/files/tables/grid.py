"""The cells of a table, and where each stood in its file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flowtrim.files.limits import check_cells
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.text import brief


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of text without blank rows or columns. Numbers are the file's own, from 1."""

    name: str
    rows: Sequence[Sequence[str]]
    row_numbers: Sequence[int]
    column_numbers: Sequence[int]
    separator: str = ""
    """Empty for a workbook."""
    lengths: Sequence[int] = ()
    """Of each row as it was written, with any blanks at its end."""
    title: str = ""
    """A sheet's name."""
    comments: Sequence[tuple[int, str]] = ()
    """With their rows' numbers."""
    transposed: bool = False

    @classmethod
    def of(
        cls, name: str, rows: Sequence[list[str]], separator: str = "", title: str = ""
    ) -> "Grid":
        numbers = [number for number, row in enumerate(rows, 1) if any(row)]
        used = sorted({column for row in rows for column, cell in enumerate(row) if cell})
        check_cells(name, len(numbers) * len(used))
        kept = [
            [row[column] if column < len(row) else "" for column in used]
            for row in rows
            if any(row)
        ]
        lengths = [len(rows[number - 1]) for number in numbers]
        return cls(name, kept, numbers, [at + 1 for at in used], separator, lengths, title)

    def turned(self, rows: Sequence[int]) -> "Grid":
        """These rows as the columns of a new grid."""
        columns = list(zip(*(self.rows[row] for row in rows), strict=True))
        used = [place for place, column in enumerate(columns) if any(column)]
        return replace(
            self,
            rows=[columns[place] for place in used],
            row_numbers=[self.column_numbers[place] for place in used],
            column_numbers=[self.row_numbers[row] for row in rows],
            transposed=True,
        )

    def row_name(self, row: int) -> str:
        return self._line_name(self.row_numbers[row], across=not self.transposed)

    def row_key(self, row: int) -> str:
        """As `--row` takes it."""
        return f'"{brief(self.rows[row][0])}"' if self.transposed else str(self.row_numbers[row])

    def column_name(self, column: int) -> str:
        return self._line_name(self.column_numbers[column], across=self.transposed)

    def follows_gap(self, row: int) -> bool:
        return row > 0 and self.row_numbers[row] > self.row_numbers[row - 1] + 1

    def refusal(self, rule: str) -> InvalidInput:
        return InvalidInput(Fault(self.name, rule))

    def _line_name(self, number: int, across: bool) -> str:
        if across:
            return f"row {number}"
        return f"column {number if self.separator else _letters(number)}"


def _letters(number: int) -> str:
    rest, letter = divmod(number - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + letter)
