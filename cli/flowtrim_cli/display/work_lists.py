"""What each machine of a plant does next, as one table."""

from flowtrim import Instance, Solution
from flowtrim.model.text import Cell, clipped, more_rows
from flowtrim.reports import plant
from flowtrim.reports.tables import Table
from flowtrim_cli.display.text import MOST_ROWS, table


def work_lists(solution: Solution, instance: Instance | None) -> list[str]:
    """The machines share the rows, but each that has work gets one."""
    lists = plant.work_lists(solution, instance, MOST_ROWS)
    each = _rows_for_each(list(lists.values()))
    rows: list[list[Cell]] = [
        ["" if place else clipped(name), *row]
        for name, work in lists.items()
        for place, row in enumerate(work.rows[:each])
    ]
    if not rows:
        return []
    lines = table([["Machine", *next(iter(lists.values())).columns], *rows])
    if rest := sum(work.total for work in lists.values()) - len(rows):
        lines.append(more_rows(rest, "operations", "--output plan.html has each work list"))
    return lines


def _rows_for_each(lists: list[Table]) -> int:
    fitting = (
        each
        for each in range(MOST_ROWS, 1, -1)
        if sum(min(work.total, each) for work in lists) <= MOST_ROWS
    )
    return next(fitting, 1)
