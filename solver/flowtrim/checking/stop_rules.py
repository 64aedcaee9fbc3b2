"""What the machines' stops mean for a schedule."""

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.checking.chosen import Chosen
from flowtrim.model.answers.pauses import has_stops, stops_until
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.instance import Instance


class Stops:
    """Each table of moments has the shape of the schedule's own."""

    def __init__(self, instance: Instance, schedule: Schedule, chosen: Chosen) -> None:
        self._machines: list[tuple[tuple[Ints, ...], Floats]] = []
        """The operations and the stops of each machine that has any."""
        self.exist = has_stops(instance)
        if self.exist:
            ends = schedule.ends[np.isfinite(schedule.ends)]
            for machine, stops in enumerate(stops_until(instance, float(ends.max(initial=0)))):
                if len(stops):
                    self._machines.append((np.nonzero(chosen.machines == machine), stops))

    def count_before(self, moments: ArrayLike) -> Ints:
        """How many stops, of all machines together, begin before each moment."""
        return np.asarray(sum(np.searchsorted(stops[:, 0], moments) for _, stops in self._machines))

    def count_met(self, firsts: Floats, lasts: Floats, margins: Floats) -> Ints:
        """How many of its machine's stops each span meets, or comes within the margin of."""
        counts = np.zeros(firsts.shape, np.int64)
        for own, stops in self._machines:
            begun = np.searchsorted(stops[:, 0], lasts[own] + margins[own], "right")
            over = np.searchsorted(stops[:, 1], firsts[own] - margins[own], "left")
            counts[own] = np.maximum(begun - over, 0)
        return counts

    def worked_between(self, firsts: Floats, lasts: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            worked = lasts - firsts
            for own, stops in self._machines:
                stopped = np.append(0, np.cumsum(stops[:, 1] - stops[:, 0])).repeat(2)[1:-1]
                worked[own] -= np.interp(lasts[own], stops.ravel(), stopped)
                worked[own] += np.interp(firsts[own], stops.ravel(), stopped)
        return worked

    def inside(self, moments: Floats, margins: Floats) -> Flags:
        """Which moments lie more than their margin inside a stop."""
        inside = np.zeros(moments.shape, np.bool_)
        for own, stops in self._machines:
            begun = np.searchsorted(stops[:, 0], moments[own] - margins[own], "left")
            over = np.searchsorted(stops[:, 1], moments[own] + margins[own], "right")
            inside[own] = begun > over
        return inside
