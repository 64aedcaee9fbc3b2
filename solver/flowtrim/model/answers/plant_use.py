"""What a routed schedule takes of its plant, which only the instance can tell."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.answers.placement import machine_numbers, not_started, work_left
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats
from flowtrim.model.instance import Instance, ways_of
from flowtrim.model.progress import progress_of
from flowtrim.model.records import Resource

_AMOUNT_DIGITS = 9
"""Decimals kept of a sum of amounts, so that taking and returning 0.1 leaves nothing."""
_NOISE = 1e-12
"""Two moments closer than this share are one: a handover must not count as an overlap."""


class Terms(NamedTuple):
    """Those of each operation on its machine. What has started costs nothing more."""

    durations: Floats
    machine_costs: Floats


def chosen_terms(schedule: Schedule, instance: Instance) -> Terms:
    rows = instance.rows_of(schedule.sequence)
    durations = instance.durations[rows]
    costs = np.zeros(durations.shape)
    if instance.has_routes:
        ways = ways_of(instance)
        places = np.argsort(rows)[ways.rows]
        machines = machine_numbers(schedule, instance.machine_names)
        is_taken = machines[places, ways.columns] == ways.machines
        taken = places[is_taken], ways.columns[is_taken]
        durations[taken] = ways.durations[is_taken]
        costs[taken] = ways.costs[is_taken]
    if schedule.states is not None:
        started = ~not_started(schedule)
        durations[started] = progress_of(instance).remaining[rows][started]
        costs[started] = 0
    return Terms(durations, costs)


class Link(NamedTuple):
    """The operation of `job` in `column` waits for the whole of `part`. Jobs count in sequence."""

    part: int
    job: int
    column: int


def open_links(schedule: Schedule, instance: Instance | None) -> list[Link]:
    """Those whose operation has not started, by its start."""
    if instance is None or not instance.has_routes:
        return []
    places = {job_id: place for place, job_id in enumerate(schedule.sequence)}
    waiting = not_started(schedule)
    links = [
        Link(places[part], job, column)
        for job, row in enumerate(instance.rows_of(schedule.sequence).tolist())
        for column, parts in enumerate(instance.after[row])
        for part in parts
        if waiting[job, column]
    ]
    return sorted(links, key=lambda link: schedule.starts[link.job, link.column])


class ResourceUse(NamedTuple):
    """`amounts[k]` of it is held from `times[k]` until `times[k + 1]`."""

    resource: Resource
    operations: int
    times: Floats
    amounts: Floats


def resource_uses(schedule: Schedule, instance: Instance | None) -> list[ResourceUse]:
    if instance is None or not instance.resources:
        return []
    holds: dict[str, list[tuple[float, float, float]]] = {r.name: [] for r in instance.resources}
    rows = instance.rows_of(schedule.sequence)
    for job, column in np.argwhere(work_left(schedule)).tolist():
        span = schedule.starts[job, column], schedule.ends[job, column]
        for need in instance.needs[rows[job]][column]:
            holds[need.resource].append((*span, need.amount))
    return [_use(resource, holds[resource.name]) for resource in instance.resources]


def _use(resource: Resource, holds: list[tuple[float, float, float]]) -> ResourceUse:
    starts, ends, amounts = np.reshape(holds, (-1, 3)).T
    moments = np.concatenate([starts, ends])
    order = np.argsort(moments)
    times = moments[order]
    held = np.concatenate([amounts, -amounts])[order].cumsum().round(_AMOUNT_DIGITS)
    is_last = np.diff(times, append=np.inf) > _NOISE * times
    return ResourceUse(resource, len(holds), times[is_last], held[is_last][:-1])
