"""Dispatching by apparent tardiness cost with set-ups (Lee, Bhaskaran and Pinedo 1997).

An operation is the more urgent, the more its lateness costs for the work that it takes, the nearer
its latest start, and the shorter its changeover. So a busy shop forms runs of one family and lets
its long, cheap jobs wait, at any size. How much each counts is found by a random search.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.timetable import empty_timing
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.order_books.searches.rounds import tick_prices
from flowtrim.solvers.routes.bounds.loads import Loads
from flowtrim.solvers.routes.searches.dispatching import policy_for
from flowtrim.solvers.routes.searches.first_plans import listed
from flowtrim.solvers.routes.searches.gates import gates_of
from flowtrim.solvers.routes.searches.job_order import Finish
from flowtrim.solvers.routes.searches.priority import Rule, by_priority

MICROSECONDS_AN_OPERATION = 0.7
_LOOKED_AT = 200
_MISSED_DEADLINE = 10.0
"""The price of a tick after a job's deadline, as a multiple of the most that a tick costs."""
_LEAST_PRICE = 0.05
"""Of the typical price: what lateness counts for a job that has no price of its own."""
_STEP = 0.7
_CHANGED_SHARE = 0.4
"""The usual change in a weight's logarithm, and the share of the weights that a try changes."""


class Weights(NamedTuple):
    slack: float = 0.3
    changeover: float = 3.0
    cost: float = 1.0
    """The penalty for a typical operation's time of each of the first two, and for its cost."""
    lead: float = 0.5
    """By this share the rest of a job takes longer than its work, as it has to queue."""
    whole_job: float = 0.5
    """How much the job's work counts beside the operation's own."""
    compression: float = 1.0
    """It is bought up to this multiple of the typical price."""


class ApparentCost:
    def __init__(self, scaled: ScaledInstance, finish: Finish) -> None:
        self._scaled = scaled
        self._plant = plant_of(scaled)
        self._finish = finish
        self._ticks = ticks = tick_prices(scaled)
        self._gates = gates_of(self._plant)
        self._timing = empty_timing(self._plant, _MISSED_DEADLINE * ticks.dearest)
        self._loads = Loads(scaled, scaled.durations)
        self._typical = max(float(np.median(scaled.durations)), 1.0)
        jobs = scaled.order_rules.jobs
        dues = np.minimum(np.minimum(jobs["due"], jobs["soft_deadline"]), jobs["deadline"])
        self._dues = np.minimum(dues, min(finish.target, scaled.horizon))
        self._prices = self._lateness_prices()
        self._weights = Weights()
        self.cost = np.inf
        self.plan: tuple[Ints, Ints] | None = None
        """The best list of ways so far, and their compressions."""

    def try_weights(self, rng: np.random.Generator) -> None:
        """Near the best so far."""
        changes = np.where(rng.random(len(Weights())) < _CHANGED_SHARE, _STEP, 0)
        weights = Weights(*np.multiply(self._weights, np.exp(rng.normal(0, changes))).tolist())
        cost = by_priority(self._plant, self._gates, self._timing, self._rule(weights))
        late = int(self._timing.timed["end"].max()) - self._finish.target
        cost += late * (self._finish.if_later if late > 0 else self._finish.if_earlier)
        if cost < self.cost:
            self.cost = cost
            self._weights = weights
            self.plan = listed(self._scaled, self._timing)

    def _rule(self, weights: Weights) -> Rule:
        loads = self._loads
        jobs_of = self._scaled.routes.steps["job"]
        rest = loads.tails_with(np.zeros_like(self._dues)) + loads.times
        latest = -loads.tails_with(-self._dues) - loads.times - weights.lead * rest
        work = loads.times + weights.whole_job * np.bincount(jobs_of, loads.times)[jobs_of]
        price = weights.compression * self._ticks.typical
        return Rule(
            ranks=np.argsort(np.argsort(latest)),
            lengths=policy_for(self._plant, jobs_of[:0].astype(np.int64), 0.0, price).lengths,
            looked_at=_LOOKED_AT,
            penalties=np.log((work + 1) / self._prices[jobs_of]),
            latest_starts=latest,
            per_slack=weights.slack / self._typical,
            per_changeover=weights.changeover / self._typical,
            per_cost=weights.cost / (self._typical * self._ticks.typical),
        )

    def _lateness_prices(self) -> Floats:
        """For each job. One without a price takes that of a job that awaits it."""
        jobs = self._scaled.order_rules.jobs
        routing = self._scaled.routes
        prices: Floats = jobs["tardiness_cost"].astype(np.float64)
        is_firm = np.minimum(jobs["deadline"], jobs["soft_deadline"]) < self._scaled.horizon
        prices[is_firm] += self._timing.missed_price
        for job in self._loads.linked_jobs[::-1].tolist():
            followers = routing.followers[
                routing.first_followers[job] : routing.first_followers[job + 1]
            ]
            if len(followers) and not prices[job]:
                prices[job] = prices[routing.steps["job"][followers]].max()
        return np.maximum(prices, _LEAST_PRICE * self._ticks.typical)
