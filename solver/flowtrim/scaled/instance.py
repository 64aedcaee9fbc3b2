"""The instance as the searches see it: whole numbers, and no ids or units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.model.features import ONE_SEQUENCE, SEARCHED, Features, line_features
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import (
    NO_LIMIT,
    NOT_FROZEN,
    STOPPED,
    Rules,
    all_times,
    of_jobs,
    refined,
    rule_features,
    without_modes,
)

_MOST_TIME_COST = 2.0**126
"""Of all times at all prices, each of which is below 63 bits."""


@dataclass(frozen=True)
class ScaledInstance:
    """Tables of jobs x machines in whole ticks. A lone machine is followed by an idle one.

    With routes each table is one row, with a column for each way to do an operation.
    """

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
    routing: Routing | None = None
    """Only for a shop with routes."""

    @property
    def jobs(self) -> int:
        return len(self.rules.jobs if self.rules else self.durations)

    @property
    def free_jobs(self) -> int:
        return self.jobs - self.fixed

    @property
    def has_one_sequence_left(self) -> bool:
        """Whether the order of work is settled, on every machine."""
        return self.free_jobs <= 1 and self.features in ONE_SEQUENCE

    @property
    def has_one_plan_left(self) -> bool:
        """The same, or with routes whether every operation is frozen."""
        if not self.routing:
            return self.has_one_sequence_left
        return bool((self.order_rules.operations["frozen_place"][0] != NOT_FROZEN).all())

    @property
    def machines(self) -> int:
        return len(self.rules.ready) if self.rules else int(self.durations.shape[1])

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
        if self.rules:
            features |= rule_features(self.rules)
        if self.routing:
            features |= Features.ROUTES
            if len(self.routing.capacities):
                features |= Features.RESOURCES
        return features

    @property
    def order_rules(self) -> Rules:
        assert self.rules, "only an order book has rules"
        return self.rules

    @property
    def routes(self) -> Routing:
        assert self.routing, "only a shop with routes has a routing"
        return self.routing

    @cached_property
    def has_soft_deadlines(self) -> bool:
        return bool(self.rules and self.rules.jobs["shortfall_cost"].any())

    @cached_property
    def has_modes(self) -> Flags:
        return np.asarray(self.order_rules.operations["last_mode"][:-1] > 0)

    @property
    def knows_fastest_times(self) -> bool:
        """Whether a sequence's earliest finish takes no search. Between two greatest waits, which
        mode is the fastest depends on the other jobs."""
        if self.routing:
            return not self.features & SEARCHED
        return Features.MODES | Features.MAX_WAITS not in self.features

    @cached_property
    def horizon(self) -> int:
        """No plan ends later than this."""
        if (rules := self.rules) is None:
            return int(self.durations.sum())
        operations = rules.operations[:-1]
        times = self.durations + np.maximum(operations["min_wait"], 0)
        if self.routing:
            times += rules.longest_changeovers[self.routing.machine_of]
            times = np.maximum.reduceat(times[0], self.routing.steps["first_way"])
        else:
            times += np.where(operations["skipped"], 0, rules.longest_changeovers)
        stopped = rules.stops[rules.first_stops[1:] - 1, STOPPED].sum() if len(rules.stops) else 0
        return self.latest_ready + int(times.sum()) + int(stopped)

    @property
    def longest_path(self) -> int:
        """No sum of times in a network passes this, either way."""
        if not self.rules:
            return self.horizon
        waits = self.rules.operations["max_wait"]
        if self.routing:
            waits = waits[0, self.routing.steps["first_way"]]
        longest = np.abs(all_times(self.rules)).max()
        return self.horizon + int(waits[waits < NO_LIMIT].sum() + longest)

    @property
    def most_cost(self) -> float:
        """No plan costs as much. Times and prices fit in 64 bits, but a fixed cost need not."""
        if (rules := self.rules) is None:
            return _MOST_TIME_COST
        each = rules.changeover_costs.max() + rules.operations["cost"].max() + rules.change_cost
        return _MOST_TIME_COST + 2 * float(each * self.durations.size + rules.modes["cost"].sum())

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

    def of_jobs(self, jobs: Ints, fixed: int) -> "ScaledInstance":
        """The line of these jobs, numbered anew from first to last, so many of them `fixed`."""
        assert self.routing is None
        durations, limits, costs = (table.take(jobs, axis=0) for table in self.tables)
        rules = self.rules and of_jobs(self.rules, jobs)
        return replace(
            self, durations=durations, limits=limits, costs=costs, fixed=fixed, rules=rules
        )

    def with_free_compression(self) -> "ScaledInstance":
        """The same textbook line, with only that compression which has no price."""
        return replace(self, limits=np.where(self.costs == 0, self.limits, 0))

    def refined(self, parts: int) -> "ScaledInstance":
        """With each tick cut into so many."""
        rules = self.rules and refined(self.rules, parts)
        return replace(
            self, durations=self.durations * parts, limits=self.limits * parts, rules=rules
        )
