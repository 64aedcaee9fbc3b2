"""The rules that only a shop with routes has: links, resources, and each machine's own order."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from flowtrim.checking.chosen import Chosen
from flowtrim.checking.neighbours import Neighbours
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.errors import show
from flowtrim.model.instance import Instance

_AMOUNT_NOISE = 1e-12
"""The share by which a sum of amounts may pass a capacity through rounding."""

_Link = tuple[int, int, int]
"""The place of an earlier job, and the place and column of an operation that waits for it."""


def check_routes(
    instance: Instance, schedule: Schedule, chosen: Chosen, before: Neighbours, noise: Floats
) -> dict[str, Flags]:
    """The operations that break each rule. `noise` is the tolerance on each one's start."""
    places = {job_id: place for place, job_id in enumerate(schedule.sequence)}
    links = [
        (places[job_id], place, column)
        for place, column in np.argwhere(chosen.planned).tolist()
        for job_id in instance.after[chosen.rows[place]][column]
    ]
    broken: dict[str, Flags] = defaultdict(lambda: np.zeros_like(chosen.visits))
    for earlier, place, column in links:
        if schedule.starts[place, column] < before.completions[earlier] - noise[place, column]:
            rule = f"starts before job {show(schedule.sequence[earlier])} is done"
            broken[rule][place, column] = True
    for name, place, column in _overdrawn(instance, schedule, chosen, noise):
        broken[f"needs more of {show(name)} than is free"][place, column] = True
    if schedule.positions is not None:
        for cells in before.work_lists:
            stated = enumerate(schedule.positions.ravel()[cells])
            is_wrong = [position not in (None, place) for place, position in stated]
            broken["has a position that is not its place on the machine"].flat[cells] = is_wrong
    circle = _circle(schedule, chosen, before, links, noise)
    broken["waits, by way of other operations, for itself"].flat[circle] = True
    return broken


def _overdrawn(
    instance: Instance, schedule: Schedule, chosen: Chosen, noise: Floats
) -> list[tuple[str, int, int]]:
    """The resource, place and column wherever an operation starts with too little of it free.

    One of no length holds nothing. Those that are running hold what they do, even beyond that.
    """
    holders = defaultdict(list)
    lasts = chosen.visits & ~chosen.done & (schedule.ends - schedule.starts > 2 * noise)
    for place, column in np.argwhere(lasts).tolist() if instance.resources else ():
        for name, amount in instance.needs[chosen.rows[place]][column]:
            if amount:
                holders[name].append((schedule.starts[place, column], place, column, amount))
    found = []
    for name, capacity in instance.resources:
        held: list[tuple[float, float]] = []
        own = holders[name]
        own.sort(key=lambda holder: (not chosen.running[holder[1:3]], holder[0]))
        for start, place, column, amount in own:
            held = [(end, some) for end, some in held if end > start + noise[place, column]]
            held.append((schedule.ends[place, column], amount))
            is_over = sum(some for _, some in held) > capacity * (1 + _AMOUNT_NOISE)
            if is_over and not chosen.running[place, column]:
                found.append((name, place, column))
    return found


def _circle(
    schedule: Schedule, chosen: Chosen, before: Neighbours, links: list[_Link], noise: Floats
) -> list[int]:
    """Operations that each wait for the next, if any do. Without a length, no time shows that."""
    is_instant = (chosen.planned & (schedule.ends - schedule.starts <= noise)).ravel()
    if schedule.positions is None or not is_instant.any():
        return []
    columns = chosen.visits.shape[1]
    lasts = np.arange(len(chosen.rows)) * columns + chosen.visits.sum(axis=1) - 1
    pairs = [(lasts[earlier], place * columns + column) for earlier, place, column in links]
    pairs += [(cell - 1, cell) for cell in np.flatnonzero(is_instant) if cell % columns]
    pairs += [pair for cells in before.work_lists for pair in pairwise(cells)]
    graph: TopologicalSorter[int] = TopologicalSorter()
    for earlier, later in pairs:
        if is_instant[earlier] and is_instant[later]:
            graph.add(later, earlier)
    try:
        graph.prepare()
    except CycleError as error:
        return list(error.args[1])
    return []
