"""What precedes each operation of a schedule, in its job and on its machine."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.checking.chosen import Chosen
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.instance import Instance
from flowtrim.model.progress import progress_of
from flowtrim.model.records import Changeover


@dataclass
class Neighbours:
    """Tables have the shape of the schedule's own. Skipped operations precede nothing."""

    job_began: Floats
    job_left: Floats
    """When the job's previous operation started and ended; minus infinity for its first."""
    min_wait: Floats
    max_wait: Floats
    overlap: Floats
    """Those of that previous operation."""
    machine_free: Floats
    changeover: Floats
    changeover_cost: Floats
    completions: Floats
    """For each job."""
    work_lists: list[Ints]
    """For each machine, the places of its operations in a flattened table, first to last."""


def neighbours(instance: Instance, schedule: Schedule, chosen: Chosen) -> Neighbours:
    shape = chosen.visits.shape
    found = Neighbours(
        job_began=np.zeros(shape),
        job_left=np.zeros(shape),
        min_wait=np.zeros(shape),
        max_wait=np.zeros(shape),
        overlap=np.zeros(shape),
        machine_free=np.zeros(shape),
        changeover=np.zeros(shape),
        changeover_cost=np.zeros(shape),
        completions=np.full(shape[0], -np.inf),
        work_lists=_work_lists(instance, schedule, chosen),
    )
    _follow_jobs(instance, schedule, chosen, found)
    _follow_machines(instance, schedule, chosen, found)
    return found


def _follow_jobs(instance: Instance, schedule: Schedule, chosen: Chosen, found: Neighbours) -> None:
    rows = chosen.rows
    left = found.completions
    ends = schedule.ends
    if chosen.done.any():
        ends = np.where(chosen.done, progress_of(instance).ends[rows], ends)
    began = np.full(len(rows), -np.inf)
    least, overlap = np.zeros((2, len(rows)))
    most = np.full(len(rows), np.inf)
    has_started, is_running = np.zeros((2, len(rows)), np.bool_)
    for column in range(chosen.visits.shape[1]):
        is_over = most < instance.now - left
        if schedule.waits_broken is not None:
            is_over |= schedule.waits_broken[:, column].astype(np.bool_)
        found.job_began[:, column] = began
        found.job_left[:, column] = left
        found.min_wait[:, column] = least
        found.max_wait[:, column] = np.where(has_started & is_over, np.inf, most)
        found.overlap[:, column] = overlap

        places = np.flatnonzero(chosen.visits[:, column])
        has_started[places] = ~chosen.planned[places, column]
        # On the floor, an operation may have outlasted the one after it.
        outlasts = has_started[places] & is_running[places]
        is_running |= chosen.running[:, column]
        left[places] = np.maximum(ends[places, column], np.where(outlasts, left[places], -np.inf))
        began[places] = np.where(has_started[places], -np.inf, schedule.starts[places, column])
        least[places] = instance.min_waits[rows[places], column]
        most[places] = instance.max_waits[rows[places], column]
        overlap[places] = instance.overlaps[rows[places], column]


def _work_lists(instance: Instance, schedule: Schedule, chosen: Chosen) -> list[Ints]:
    """What is running comes first. In a line the others follow the sequence. With routes they
    follow their positions, or else their times."""
    cells = np.flatnonzero(chosen.visits & ~chosen.done)
    machines = chosen.machines.ravel()[cells]
    keys: list[NDArray[Any]] = [machines, ~chosen.running.ravel()[cells]]
    if instance.has_routes:
        if schedule.positions is not None and None not in schedule.positions.ravel()[cells]:
            keys.append(schedule.positions.ravel()[cells].astype(np.int64))
        keys += [schedule.starts.ravel()[cells], schedule.ends.ravel()[cells]]
    counts = np.bincount(machines, minlength=len(instance.machine_names))
    return np.split(cells[np.lexsort(keys[::-1])], counts.cumsum()[:-1])


def _follow_machines(
    instance: Instance, schedule: Schedule, chosen: Chosen, found: Neighbours
) -> None:
    for machine, cells in enumerate(found.work_lists):
        ready = max(instance.ready_times[machine], instance.now)
        free = np.append(ready, schedule.ends.ravel()[cells])[:-1]
        family = instance.initial_families[machine]
        rows = chosen.rows[cells // chosen.visits.shape[1]].tolist()
        if rows and chosen.running.ravel()[cells[0]]:
            family = _family(instance, rows.pop(0))
            cells = cells[1:]
            free = free[1:]
            free[:1] = np.maximum(free[:1], ready)
        found.machine_free.flat[cells] = free
        if instance.changeovers[machine] and rows:
            rules = _changeovers(instance, machine, family, rows)
            found.changeover.flat[cells] = [rule.duration for rule in rules]
            found.changeover_cost.flat[cells] = [rule.cost for rule in rules]


def _family(instance: Instance, row: int) -> str:
    return instance.families[row] or instance.job_ids[row]


def _changeovers(instance: Instance, machine: int, first: str, rows: list[int]) -> list[Changeover]:
    """The rule that applies before each of these jobs, from the family that is set up `first`."""
    families = [_family(instance, row) for row in rows]
    changes = list(zip([first, *families], families, strict=False))
    following: dict[str, set[str]] = {}
    for old, new in changes:
        following.setdefault(old, set()).add(new)
    # A full matrix has millions of rules, of which a schedule meets few.
    rules = {
        rule[:2]: rule
        for rule in instance.changeovers[machine]
        if not (rule.from_family and rule.to_family)
        or rule.to_family in following.get(rule.from_family, ())
    }
    applied = []
    for old, new in changes:
        pairs = [(old, new)] if old == new else [(old, new), ("", new), (old, ""), ("", "")]
        applied.append(next((rules[pair] for pair in pairs if old and pair in rules), Changeover()))
    return applied
