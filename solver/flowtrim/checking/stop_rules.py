"""What the machines' stops mean for a schedule."""

import numpy as np

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.instance import Instance, latest_finish, longest_changeovers
from flowtrim.model.pauses import has_stops, stops_until
from flowtrim.model.schedule import Schedule


class Stops:
    """Each table of moments is jobs x machines."""

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self._stops: list[Floats] = []
        self.horizon = 0.0
        """With stops, no sequence need end later."""
        if has_stops(instance):
            self.horizon, _ = latest_finish(instance, longest_changeovers(instance))
            ends = schedule.ends[np.isfinite(schedule.ends)]
            self._stops = stops_until(instance, float(ends.max(initial=self.horizon)))

    @property
    def most(self) -> int:
        """On one machine."""
        return max((int((each[:, 0] < self.horizon).sum()) for each in self._stops), default=0)

    def worked_between(self, firsts: Floats, lasts: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            worked = lasts - firsts
            for machine, stops in enumerate(self._stops):
                if len(stops):
                    stopped = np.append(0, np.cumsum(stops[:, 1] - stops[:, 0])).repeat(2)[1:-1]
                    worked[:, machine] -= np.interp(lasts[:, machine], stops.ravel(), stopped)
                    worked[:, machine] += np.interp(firsts[:, machine], stops.ravel(), stopped)
        return worked

    def inside(self, moments: Floats, noise: float) -> Flags:
        inside = np.zeros(moments.shape, np.bool_)
        for machine, stops in enumerate(self._stops):
            begun = np.searchsorted(stops[:, 0] + noise, moments[:, machine], "left")
            over = np.searchsorted(stops[:, 1] - noise, moments[:, machine], "right")
            inside[:, machine] = begun > over
        return inside
