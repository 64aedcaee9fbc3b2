"""A schedule as operations that each have a machine, whether its shop is a line or has routes.

Each table has the shape of the schedule's own. A *cell* is a job's place and a column.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.enums import OperationState
from flowtrim.model.instance import Instance

NO_MACHINE = -1

Cells = tuple[Ints, Ints]


def machine_names(solution: Solution) -> list[str]:
    return [load.name for load in solution.machines]


def machine_numbers(schedule: Schedule, names: Sequence[str]) -> Ints:
    """Each operation's place in `names`. Beyond a route's end it is NO_MACHINE, as it may be for
    what is done."""
    shape = schedule.starts.shape
    if not schedule.has_routes:
        return np.broadcast_to(np.arange(shape[1]), shape)
    if schedule.machines is None:
        return np.full(shape, NO_MACHINE)
    numbers = {name: number for number, name in enumerate(names)}
    return np.reshape([numbers.get(name, NO_MACHINE) for name in schedule.machines.flat], shape)


def machines_of(solution: Solution) -> Ints:
    assert solution.schedule
    return machine_numbers(solution.schedule, machine_names(solution))


def step_names(schedule: Schedule) -> NDArray[Any]:
    """With routes: each operation's own name, or else its number from 1."""
    numbers = np.array([str(column + 1) for column in range(schedule.starts.shape[1])], object)
    if schedule.names is None:
        return np.broadcast_to(numbers, schedule.starts.shape)
    return np.where(schedule.names.astype(np.bool_), schedule.names, numbers)


def marked(schedule: Schedule, table: NDArray[Any] | None) -> Flags:
    """Where a table that a schedule may lack, such as `changed`, is true."""
    if table is None:
        return np.zeros(schedule.starts.shape, np.bool_)
    return table.astype(np.bool_) & ~schedule.skipped


def in_state(schedule: Schedule, state: OperationState) -> Flags:
    return marked(schedule, None if schedule.states is None else schedule.states == state)


def state_words(schedule: Schedule) -> NDArray[Any]:
    """What sets each operation apart in a replanned schedule, such as "frozen", or else ""."""
    words = np.full(schedule.starts.shape, "", object)
    for word, chosen in (
        ("done", in_state(schedule, OperationState.DONE)),
        ("running", in_state(schedule, OperationState.RUNNING)),
        ("frozen", marked(schedule, schedule.frozen)),
        ("changed", marked(schedule, schedule.changed)),
        ("wait broken", marked(schedule, schedule.waits_broken)),
    ):
        words[chosen] = [f"{own}, {word}" if own else word for own in words[chosen]]
    return words


def work_left(schedule: Schedule) -> Flags:
    """The operations that are running or have not started."""
    return ~schedule.skipped & ~in_state(schedule, OperationState.DONE)


def not_started(schedule: Schedule) -> Flags:
    """Only these are planned, so only these have a slack, or can be critical."""
    return work_left(schedule) & ~in_state(schedule, OperationState.RUNNING)


def open_jobs(schedule: Schedule) -> Flags:
    """Those in the sequence that are not wholly done."""
    return np.asarray(work_left(schedule).any(axis=1))


def by_machine(solution: Solution, table: Floats) -> Floats:
    """The sum over each machine's operations."""
    machines = machines_of(solution)
    placed = machines != NO_MACHINE
    return np.asarray(np.bincount(machines[placed], table[placed], len(solution.machines)), float)


def work_lists(solution: Solution) -> list[Cells]:
    """For each machine, the work that is left, from first to last."""
    schedule = solution.schedule
    assert schedule
    left = work_left(schedule)
    jobs, columns = np.nonzero(left)
    machines = machines_of(solution)[left]
    keys: list[NDArray[Any]] = [machines, ~in_state(schedule, OperationState.RUNNING)[left]]
    if schedule.positions is not None and None not in schedule.positions[left]:
        keys.append(schedule.positions[left].astype(np.int64))
    elif schedule.has_routes:
        keys += [schedule.starts[left], schedule.ends[left]]
    counts = np.bincount(machines, minlength=len(solution.machines))
    lists = np.split(np.lexsort(keys[::-1]), counts.cumsum()[:-1])
    return [(jobs[own], columns[own]) for own in lists]


def list_places(solution: Solution) -> Ints:
    """Each operation's place in its machine's work list, from 1; 0 if it is in none."""
    assert solution.schedule
    places = np.zeros(solution.schedule.starts.shape, np.int64)
    for cells in work_lists(solution):
        places[cells] = np.arange(1, len(cells[0]) + 1)
    return places


def machine_groups(solution: Solution, instance: Instance | None) -> list[tuple[str, list[int]]]:
    """Each work center with its machines, and each other machine alone under an empty name.

    They come in the order of their first machines. Only the instance knows the work centers.
    """
    centers = instance.work_centers if instance else [""] * len(solution.machines)
    groups: dict[str | int, list[int]] = {}
    for machine, center in enumerate(centers):
        groups.setdefault(center or machine, []).append(machine)
    return [(centers[machines[0]], machines) for machines in groups.values()]


def grouped_machines(solution: Solution, instance: Instance | None) -> list[int]:
    return [machine for _, machines in machine_groups(solution, instance) for machine in machines]
