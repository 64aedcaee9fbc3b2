"""The instance as the searches see it: whole numbers, and no ids or units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features, line_features


@dataclass(frozen=True)
class ScaledInstance:
    """Tables of jobs x machines in whole ticks. A lone machine is followed by an idle one."""

    durations: Ints
    limits: Ints
    """The most compression."""
    costs: Ints
    """The price of a tick of compression."""
    fixed: int
    """This many jobs lead every sequence, in their order."""
    ready_jobs: int = 0
    """1 if the first fixed job stands for the ready times, at which its operations end."""

    @property
    def jobs(self) -> int:
        return len(self.durations)

    @property
    def free_jobs(self) -> int:
        return self.jobs - self.fixed

    @property
    def machines(self) -> int:
        return int(self.durations.shape[1])

    @property
    def tables(self) -> tuple[Ints, Ints, Ints]:
        return self.durations, self.limits, self.costs

    @cached_property
    def shortest(self) -> Ints:
        return self.durations - self.limits

    @cached_property
    def features(self) -> Features:
        return line_features(self.limits)

    @property
    def horizon(self) -> int:
        """No sequence ends later than this."""
        return int(self.durations.sum())

    @property
    def latest_ready(self) -> int:
        """When the last machine becomes ready. Tolerances on a finish are measured from here."""
        return int(self.durations[: self.ready_jobs].sum())

    def with_times(self, times: Ints) -> "ScaledInstance":
        """The same line with these times, and nothing to compress."""
        return replace(self, durations=times, limits=np.zeros_like(times))

    def reordered(self, order: Ints, fixed: int) -> "ScaledInstance":
        durations, limits, costs = (table.take(order, axis=0) for table in self.tables)
        return replace(self, durations=durations, limits=limits, costs=costs, fixed=fixed)

    def refined(self, parts: int) -> "ScaledInstance":
        """With each tick cut into so many."""
        return replace(self, durations=self.durations * parts, limits=self.limits * parts)
