"""An instance's progress as tables, in working time."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.enums import OperationState
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.ways import machines_by_name


class Progress(NamedTuple):
    """Each table has the shape of the instance's own."""

    now: float
    done: Flags
    running: Flags
    machines: Ints
    """Where it runs or ran; -1 if that is not known."""
    remaining: Floats
    ends: Floats
    """Of those that are done."""


def progress_of(instance: Instance) -> Progress:
    """It is worked out once for each instance."""
    if "_progress" not in vars(instance):
        vars(instance)["_progress"] = _tables(in_working_time(instance))
    progress: Progress = vars(instance)["_progress"]
    return progress


def is_done(instance: Instance, row: int) -> bool:
    """Whether all of a job's operations are."""
    return bool((progress_of(instance).done[row] | instance.skipped[row]).all())


def _tables(instance: Instance) -> Progress:
    shape = instance.durations.shape
    found = Progress(
        now=instance.now,
        done=np.zeros(shape, np.bool_),
        running=np.zeros(shape, np.bool_),
        machines=np.full(shape, -1),
        remaining=np.zeros(shape),
        ends=np.full(shape, instance.now),
    )
    machines = machines_by_name(instance.machine_names, instance.work_centers)
    for row, operations in enumerate(instance.progress):
        for column, progress in enumerate(operations):
            if progress is None or instance.skipped[row, column]:
                continue
            cell = row, column
            found.done[cell] = progress.state == OperationState.DONE
            found.running[cell] = progress.state == OperationState.RUNNING
            found.remaining[cell] = progress.remaining or 0.0
            if progress.end is not None:
                found.ends[cell] = progress.end
            elif progress.end_at and instance.calendar:
                found.ends[cell] = instance.calendar.working_time(progress.end_at)
            if not instance.has_routes:
                found.machines[cell] = column
            elif progress.machine or not instance.alternatives[row][column]:
                possible = machines[progress.machine or instance.routes[row][column]]
                found.machines[cell] = possible[0] if len(possible) == 1 else -1
    return found
