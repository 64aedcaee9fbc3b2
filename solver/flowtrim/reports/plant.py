"""The tables of a whole plant: each machine's work list, the links between jobs, the resources."""

import numpy as np

from flowtrim.model.answers import derived, placement
from flowtrim.model.answers.pauses import paused_times
from flowtrim.model.answers.placement import Cells, marked
from flowtrim.model.answers.plant_use import open_links, resource_uses
from flowtrim.model.answers.results import Solution
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance
from flowtrim.model.text import Cell, clipped, first_few, percent, rounded
from flowtrim.reports.tables import Columns, Table, moments, operation_columns

_FULL = 1 - 1e-9
"""Of a capacity: from here on, none of the resource is left but rounding error."""


def work_lists(solution: Solution, instance: Instance | None, most: int) -> dict[str, Table]:
    """By machine, with those of a work center together. `most` is for each, and all have the same
    columns. A machine with nothing left to do has no rows."""
    lists, names = placement.work_lists(solution), placement.machine_names(solution)
    machines = placement.grouped_machines(solution, instance)
    jobs = [lists[machine][0][:most] for machine in machines]
    steps = [lists[machine][1][:most] for machine in machines]
    columns = _work_columns(solution, instance, (np.concatenate(jobs), np.concatenate(steps)))
    tables = {}
    first = 0
    for machine, shown in zip(machines, map(len, jobs), strict=True):
        own: Columns = {"No.": list(range(1, shown + 1))}
        own |= {heading: cells[first : first + shown] for heading, cells in columns.items()}
        tables[names[machine]] = Table(own, len(lists[machine][0]))
        first += shown
    return tables


def _work_columns(solution: Solution, instance: Instance | None, cells: Cells) -> Columns:
    schedule = solution.schedule
    assert schedule
    columns = operation_columns(solution, cells, "Job")
    del columns["On"]
    if instance is not None and any(instance.families):
        rows = instance.rows_of(schedule.sequence)[cells[0]]
        columns["Family"] = [clipped(instance.families[row]) for row in rows]
    columns["Start"], columns["End"] = moments(solution, cells)
    if any(notes := _notes(solution, instance, cells)):
        columns["Notes"] = notes
    return columns


def _notes(solution: Solution, instance: Instance | None, cells: Cells) -> list[Cell]:
    """What whoever runs the machine must know of each operation."""
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    states = placement.state_words(schedule)
    pauses = marked(schedule, paused_times(schedule, instance) if instance else None)
    notes: list[Cell] = []
    for cell in zip(*cells, strict=True):
        own = [states[cell]] if states[cell] else []
        if pauses[cell]:
            own.append("pauses for a stop")
        if changeover := schedule.changeovers[cell]:
            own.append(f"changeover {words.length(changeover)} before")
        if mode := schedule.modes[cell]:
            own.append(f"mode {clipped(mode)}")
        elif cut := schedule.compressions[cell]:
            own.append(f"shorten by {words.length(cut)}")
        if instance is not None:
            row = instance.job_index[schedule.sequence[cell[0]]]
            if parts := instance.after[row][cell[1]]:
                own.append(f"after {first_few(parts)}")
            for resource, amount in instance.needs[row][cell[1]]:
                own.append(f"needs {rounded(amount)} of {clipped(resource)}")
        notes.append("; ".join(own))
    return notes


def links(solution: Solution, instance: Instance | None, most: int) -> Table:
    """Each operation that has yet to start after another job, and when that job is done."""
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    if not (every := open_links(schedule, instance)):
        return Table({}, 0)
    parts, jobs, steps = np.array(every[:most]).T
    ends, is_open = derived.completions(schedule), placement.open_jobs(schedule)
    columns = operation_columns(solution, (jobs, steps), "Job")
    columns["Start"] = moments(solution, (jobs, steps))[0]
    columns["Waits for"] = [clipped(schedule.sequence[part]) for part in parts]
    end = words.end if words.calendar else float
    columns["Which ends"] = [end(ends[part]) if is_open[part] else "done" for part in parts]
    return Table(columns, len(every))


def resources(solution: Solution, instance: Instance | None) -> Table:
    """The load is a share of the capacity, from now or the start until the finish."""
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    uses = resource_uses(schedule, instance)
    span = float(schedule.ends.max()) - (solution.now or 0.0)
    headings = ("Resource", "Capacity", "Operations", "Most in use", "Load")
    columns: Columns = {heading: [] for heading in (*headings, words.heading("All in use for"))}
    for (name, capacity), operations, times, amounts in uses:
        lengths = np.diff(times)
        held = float(lengths @ amounts)
        row: tuple[Cell, ...] = (
            clipped(name),
            capacity,
            operations,
            amounts.max(initial=0),
            percent(held / (capacity * span) if held else 0),
            lengths[amounts >= _FULL * capacity].sum(),
        )
        for column, cell in zip(columns.values(), row, strict=True):
            column.append(cell)
    return Table(columns, len(uses))
