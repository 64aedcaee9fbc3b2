"""What the machines' stops mean for a schedule."""

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.model.answers.pauses import has_stops, stops_until
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.instance import Instance


class Stops:
    """Each table of moments is jobs x machines."""

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self._stops: list[Floats] = []
        self.exist = has_stops(instance)
        if self.exist:
            ends = schedule.ends[np.isfinite(schedule.ends)]
            self._stops = stops_until(instance, float(ends.max(initial=0)))

    def count_before(self, moments: ArrayLike) -> Ints:
        """How many stops, of all machines together, begin before each moment."""
        return np.asarray(sum(np.searchsorted(stops[:, 0], moments) for stops in self._stops))

    def count_met(self, firsts: Floats, lasts: Floats, margins: Floats) -> Ints:
        """How many of its machine's stops each span meets, or comes within the margin of."""
        counts = np.zeros(firsts.shape, np.int64)
        for machine, stops in enumerate(self._stops):
            begun = np.searchsorted(stops[:, 0], (lasts + margins)[:, machine], "right")
            over = np.searchsorted(stops[:, 1], (firsts - margins)[:, machine], "left")
            counts[:, machine] = np.maximum(begun - over, 0)
        return counts

    def worked_between(self, firsts: Floats, lasts: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            worked = lasts - firsts
            for machine, stops in enumerate(self._stops):
                if len(stops):
                    stopped = np.append(0, np.cumsum(stops[:, 1] - stops[:, 0])).repeat(2)[1:-1]
                    worked[:, machine] -= np.interp(lasts[:, machine], stops.ravel(), stopped)
                    worked[:, machine] += np.interp(firsts[:, machine], stops.ravel(), stopped)
        return worked

    def inside(self, moments: Floats, margins: Floats) -> Flags:
        """Which moments lie more than their margin inside a stop."""
        inside = np.zeros(moments.shape, np.bool_)
        for machine, stops in enumerate(self._stops):
            begun = np.searchsorted(stops[:, 0], (moments - margins)[:, machine], "left")
            over = np.searchsorted(stops[:, 1], (moments + margins)[:, machine], "right")
            inside[:, machine] = begun > over
        return inside
