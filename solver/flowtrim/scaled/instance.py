"""The instance as the searches see it: whole numbers, and no ids or units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.model.features import ONE_SEQUENCE, Features, line_features
from flowtrim.scaled.rules import (
    NO_LIMIT,
    STOPPED,
    Rules,
    all_times,
    refined,
    reordered,
    rule_features,
    without_modes,
)


@dataclass(frozen=True)
class ScaledInstance:
    """Tables of jobs x machines in whole ticks. A lone machine is followed by an idle one."""

    durations: Ints
    limits: Ints
    """The most compression, by the fastest mode where there are modes."""
    costs: Ints
    """The price of a tick of compression."""
    fixed: int
    """This many jobs lead every sequence, in their order."""
    ready_jobs: int = 0
    """1 if the first fixed job stands for the ready times, at which its operations end."""
    rules: Rules | None = None
    """An order book's. They hold its ready times and prices, and it has no idle machine added."""

    @property
    def jobs(self) -> int:
        return len(self.durations)

    @property
    def free_jobs(self) -> int:
        return self.jobs - self.fixed

    @property
    def has_one_sequence_left(self) -> bool:
        """Whether the order of work is settled, on every machine."""
        return self.free_jobs <= 1 and self.features in ONE_SEQUENCE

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
        """Read off the tables, so that they hold for an instance however it was derived."""
        features = line_features(self.limits)
        return features | rule_features(self.rules) if self.rules else features

    @property
    def order_rules(self) -> Rules:
        assert self.rules, "only an order book has rules"
        return self.rules

    @cached_property
    def has_modes(self) -> Flags:
        return np.asarray(self.order_rules.operations["last_mode"][:-1] > 0)

    @property
    def knows_fastest_times(self) -> bool:
        """Whether a sequence's earliest finish takes no search. Between two greatest waits, which
        mode is the fastest depends on the other jobs."""
        return Features.MODES | Features.MAX_WAITS not in self.features

    @cached_property
    def horizon(self) -> int:
        """No sequence ends later than this."""
        horizon = int(self.durations.sum())
        if rules := self.rules:
            horizon += self.latest_ready + int(rules.operations["min_wait"].sum())
            horizon += int(
                rules.longest_changeovers @ (~rules.operations["skipped"][:-1]).sum(axis=0)
            )
            if len(rules.stops):
                horizon += int(rules.stops[rules.first_stops[1:] - 1, STOPPED].sum())
        return horizon

    @property
    def longest_path(self) -> int:
        """No sum of times in a network passes this, either way."""
        if not self.rules:
            return self.horizon
        waits = self.rules.operations["max_wait"]
        return self.horizon + int(
            waits[waits < NO_LIMIT].sum() + np.abs(all_times(self.rules)).max()
        )

    @property
    def most_cost(self) -> float:
        """No plan costs as much. Times and prices fit in 64 bits, but a fixed cost need not."""
        if not self.rules:
            return 2.0**126
        fixed = (
            self.rules.changeover_costs.max() * self.durations.size + self.rules.modes["cost"].sum()
        )
        return 2.0**126 + 2 * float(fixed)

    @property
    def latest_ready(self) -> int:
        """The last ready or release time. Tolerances on a finish are measured from here."""
        if self.rules:
            return int(max(self.rules.ready.max(), self.rules.jobs["release"].max()))
        return int(self.durations[: self.ready_jobs].sum())

    def with_times(self, times: Ints) -> "ScaledInstance":
        """The same line with these times, and nothing to compress."""
        return replace(
            self,
            durations=times,
            limits=np.zeros_like(times),
            rules=self.rules and without_modes(self.rules),
        )

    def reordered(self, order: Ints, fixed: int) -> "ScaledInstance":
        durations, limits, costs = (table.take(order, axis=0) for table in self.tables)
        rules = self.rules and reordered(self.rules, order)
        return replace(
            self, durations=durations, limits=limits, costs=costs, fixed=fixed, rules=rules
        )

    def with_free_compression(self) -> "ScaledInstance":
        """The same textbook line, with only that compression which has no price."""
        return replace(self, limits=self.limits * (self.costs == 0))

    def refined(self, parts: int) -> "ScaledInstance":
        """With each tick cut into so many."""
        rules = self.rules and refined(self.rules, parts)
        return replace(
            self, durations=self.durations * parts, limits=self.limits * parts, rules=rules
        )
