"""The machine that a schedule gives each operation, and the terms that hold there."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.enums import OperationState
from flowtrim.model.errors import Faults
from flowtrim.model.instance import Instance, has_progress, operation_names, ways_of
from flowtrim.model.progress import progress_of

NO_MACHINE = -1


@dataclass
class Chosen:
    """Each table has the shape of the schedule's own."""

    rows: Ints
    """Each job's row in the instance."""
    visits: Flags
    done: Flags
    running: Flags
    machines: Ints
    durations: Floats
    max_compressions: Floats
    unit_costs: Floats
    machine_costs: Floats
    is_own: Flags
    """Whether its price steps and modes hold."""

    @property
    def planned(self) -> Flags:
        """The operations that have not started."""
        return self.visits & ~self.done & ~self.running


def chosen_terms(faults: Faults, instance: Instance, schedule: Schedule, rows: Ints) -> Chosen:
    """Adds a fault for each operation that is not one of the instance's, on one of its machines."""
    visits = ~instance.skipped.take(rows, axis=0)
    chosen = Chosen(
        rows=rows,
        visits=visits,
        done=np.zeros_like(visits),
        running=np.zeros_like(visits),
        machines=np.broadcast_to(np.arange(visits.shape[1]), visits.shape),
        durations=instance.durations.take(rows, axis=0),
        max_compressions=instance.max_compressions.take(rows, axis=0),
        unit_costs=instance.unit_costs.take(rows, axis=0),
        machine_costs=np.zeros(visits.shape),
        is_own=visits.copy(),
    )
    if has_progress(instance):
        chosen.done = progress_of(instance).done[rows]
        chosen.running = progress_of(instance).running[rows]
    if instance.has_routes:
        _take_ways(faults, instance, schedule, chosen)
    if has_progress(instance):
        _take_progress(instance, chosen)
    return chosen


def broken_states(instance: Instance, schedule: Schedule, chosen: Chosen) -> dict[str, Flags]:
    """Whether the schedule agrees with what has happened."""
    broken = {}
    if schedule.states is not None:
        misstated = (schedule.states == OperationState.DONE) != chosen.done
        misstated |= (schedule.states == OperationState.RUNNING) != chosen.running
        broken["has another state than the instance gives it"] = misstated
    if chosen.running.any():
        elsewhere = chosen.machines != progress_of(instance).machines[chosen.rows]
        broken["is running on another machine"] = chosen.running & elsewhere
    return broken


def _take_ways(faults: Faults, instance: Instance, schedule: Schedule, chosen: Chosen) -> None:
    ways = ways_of(instance)
    shape = chosen.visits.shape
    numbers = {name: number for number, name in enumerate(instance.machine_names)}
    stated = np.full(shape, None) if schedule.machines is None else schedule.machines
    chosen.machines = np.reshape([numbers.get(name, NO_MACHINE) for name in stated.flat], shape)
    cells = np.argsort(chosen.rows)[ways.rows], ways.columns
    is_taken = chosen.machines[cells] == ways.machines
    taken = cells[0][is_taken], cells[1][is_taken]
    chosen.durations[taken] = ways.durations[is_taken]
    chosen.max_compressions[taken] = ways.max_compressions[is_taken]
    chosen.unit_costs[taken] = ways.unit_costs[is_taken]
    chosen.machine_costs[taken] = ways.costs[is_taken]
    chosen.is_own[taken] = ways.is_own[is_taken]
    chosen.machines[~chosen.visits | chosen.done] = NO_MACHINE

    def refuse(wrong: Flags, field: str, rule: str, values: Any) -> None:
        for place, column in np.argwhere(wrong & chosen.visits).tolist():
            path = f"schedule[{place}].operations[{column}].{field}"
            faults.add(path, rule, values[place, column], schedule.sequence[place])

    is_misplaced = ~chosen.done
    is_misplaced[taken] = False
    refuse(is_misplaced, "machine", "must be one of the operation's machines", stated)
    if schedule.names is not None:
        names = operation_names(instance)[chosen.rows]
        is_misnamed = schedule.names.astype(np.bool_) & (schedule.names != names)
        refuse(is_misnamed, "name", "must be that of the route's operation", schedule.names)


def _take_progress(instance: Instance, chosen: Chosen) -> None:
    """What has started has no compression and no cost."""
    started = chosen.done | chosen.running
    chosen.durations[started] = progress_of(instance).remaining[chosen.rows][started]
    chosen.max_compressions[started] = chosen.machine_costs[started] = 0
    chosen.is_own[started] = False
