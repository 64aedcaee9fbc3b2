"""When work that is under way ends, given its machine's stops."""

import numpy as np

from flowtrim.model.answers.pauses import stops_until
from flowtrim.model.arrays import Floats
from flowtrim.model.instance import Instance
from flowtrim.model.progress import progress_of


def progress_ends(instance: Instance) -> Floats:
    """The end of each operation that is done or running. The instance is in working time."""
    progress = progress_of(instance)
    ends = progress.ends.copy()
    until = progress.now + float(progress.remaining.max())
    while progress.running.any():
        stops = stops_until(instance, until)
        for cell in map(tuple, np.argwhere(progress.running)):
            own = stops[progress.machines[cell]]
            ends[cell] = _end_of_work(own, progress.now, progress.remaining[cell])
        if ends.max() <= until:
            break
        until = 2 * float(ends.max()) - progress.now
    return ends


def worked_between(stops: Floats, first: float, last: float) -> float:
    """On a machine with these stops, which are rows (start, end)."""
    return last - first - float(np.diff(np.clip(stops, first, last)).sum())


def _end_of_work(stops: Floats, start: float, work: float) -> float:
    """Work that ends with a stop's start does not wait for its end."""
    begins, ends = np.maximum(stops[stops[:, 1] > start], start).T
    stopped = np.append(0, np.cumsum(ends - begins))
    noise = 4 * np.spacing(start + work + stopped[-1]) if work else 0.0
    worked = begins - stopped[:-1] - start
    crossed = np.count_nonzero((worked < work - noise) | ((worked == 0) & (work > 0)))
    return float(start + work + stopped[crossed])
