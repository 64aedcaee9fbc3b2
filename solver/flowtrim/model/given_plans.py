"""The rules for a solution that is handed back as a plan."""

import numpy as np

from flowtrim.model.answers.matching import Matched, match
from flowtrim.model.answers.results import Solution
from flowtrim.model.errors import Faults, show
from flowtrim.model.instance import Instance, operation_names
from flowtrim.model.progress import progress_of


def check_previous(faults: Faults, field: str, instance: Instance, plan: object) -> Matched | None:
    """It may be of other jobs than the instance now has. Returns it matched, if it passes."""
    if not isinstance(plan, Solution):
        rule = "must be a Solution: Solution.from_dict reads one from its JSON form"
        faults.add(field, rule, type(plan).__name__)
    elif (schedule := plan.schedule) is None:
        faults.add(field, f"must have a schedule, but its status is {plan.status}")
    elif len(set(schedule.sequence)) < len(schedule.sequence):
        faults.add(f"{field}.schedule", "must not name a job twice")
    elif not np.isfinite([schedule.starts, schedule.ends, schedule.compressions]).all():
        faults.add(f"{field}.schedule", "must have finite times")
    elif schedule.has_routes and not instance.has_routes:
        faults.add(field, "must be a line's plan, as the instance is a line")
    elif not schedule.has_routes and not _names_its_machines(plan, instance):
        rule = "must list its machines, or have one operation for each of the instance's"
        faults.add(f"{field}.machines", rule)
    else:
        return match(instance, plan)
    return None


def _names_its_machines(plan: Solution, instance: Instance) -> bool:
    assert plan.schedule
    return len(plan.machines or instance.machine_names) == len(plan.schedule.starts[0])


def check_plan(faults: Faults, field: str, instance: Instance, plan: Solution) -> None:
    """It must give every operation that has not started a place on one of its machines."""
    if (matched := check_previous(faults, field, instance, plan)) is None:
        return
    for job_id in plan.sequence:
        if job_id not in instance.job_index:
            faults.add(f"{field}.schedule", "must name only the instance's jobs", job_id)
    progress = progress_of(instance)
    is_open = ~instance.skipped & ~progress.done & ~progress.running
    names = operation_names(instance) if instance.has_routes else None
    for row, column in np.argwhere(is_open & ~matched.is_usable).tolist():
        name = show(instance.machine_names[column] if names is None else names[row, column])
        rule = f"must put the operation {name} on one of its machines"
        faults.add(f"{field}.schedule", rule, job_id=instance.job_ids[row])
