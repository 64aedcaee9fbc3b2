"""The state of one search for the least cost at a deadline, which every method reports to."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.costs import COST_NOISE, EXACT_BELOW
from flowtrim.plans.pricers import pricer_for
from flowtrim.plans.pricing import Plan, SequencePricer
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.tangents import Tangents

TOLERANCE = 1e-6
"""How near the bound must come to the cost, unless every number is whole."""
MARGIN = 0.9 * TOLERANCE
"""What a search leaves unproved. The rest of the tolerance is kept for rounding."""
_NOISE_MARGIN = 4 * COST_NOISE
"""Two costs that were summed in doubles may be the same if they differ by this share."""

Rounds = Generator[None, None, None]
"""A method at work. It yields after each round, and returns when it has nothing left to try."""


class LeastMakespan(NamedTuple):
    """The shortest sequence found for given times, and what no sequence can beat."""

    sequence: Ints
    makespan: int
    bound: int
    compressions: Ints | None = None
    """Some that reach the makespan, where the fastest modes take a search."""


@dataclass
class Experience:
    """What a search passes on to the next one, at a nearby deadline."""

    levels: set[int] = field(default_factory=set)
    """Thresholds that have mattered."""
    beam_work: float = 0.0
    """The microseconds spent on beams so far, with which they widen."""
    promising: tuple[int, ...] = ()
    """Some free jobs, in the order that the search tree's best node gives them."""
    shortener: Any = None
    """With routes: the search for a short makespan, to go on with."""


@dataclass
class Search:
    scaled: ScaledInstance
    deadline: int
    clock: Clock
    rng: np.random.Generator
    whole: bool = False
    """Whether a proof must be exact."""
    ceiling: float = math.inf
    """Only plans that cost no more than this are of use."""
    threads: int = 1
    experience: Experience = field(default_factory=Experience)

    best: Plan | None = None
    bound: float = 0.0
    """No plan costs less. Infinite once it is proved that there is none."""
    fastest: SequencePricer | None = None
    """The sequence seen that comes nearest to the deadlines, whatever is paid."""
    finish_bound: int = 0
    """No sequence ends before this."""
    slope: tuple[float, float] = (0.0, 0.0)
    """(cost, price): at any deadline T, no plan costs less than cost + price * (deadline - T)."""
    tangents: Tangents = field(default_factory=Tangents)
    """A search tree's, which are closer than `slope` but hold only for earlier deadlines."""

    @property
    def cutoff(self) -> float:
        """The highest cost still worth finding. Optimal costs are whole numbers of ticks."""
        if self.best is None or self.best.cost > self.ceiling:
            return self.ceiling
        cost = self.best.cost
        margin = 0.0 if self.whole else MARGIN * cost
        noise = _NOISE_MARGIN * cost if cost > EXACT_BELOW else 0.0
        return cost - max(1.0, margin, noise)

    @property
    def settled(self) -> bool:
        """Whether nothing is left to find."""
        return self.bound > self.cutoff or self.bound == math.inf

    def gap(self) -> float:
        """Zero only once the search is settled."""
        if self.settled:
            return 0.0
        return max(1 - self.bound / self.best.cost, math.ulp(0.0)) if self.best else math.inf

    def draw_between(self, low: float, high: float) -> float:
        """Evenly on a logarithmic scale."""
        return float(low * (high / low) ** self.rng.random())

    def draw_seed(self) -> int:
        """For a kernel."""
        return int(self.rng.integers(2**31))

    def offer(self, sequence: Ints) -> Plan | None:
        """Price a sequence and keep it if it is the best. None if it cannot meet the deadline."""
        return self.offer_pricer(pricer_for(self.scaled, sequence))

    def offer_pricer(self, pricer: SequencePricer) -> Plan | None:
        self._keep_if_fastest(pricer)
        if not pricer.meets(self.deadline):
            return None
        if self.best is None and pricer.can_be_interrupted:
            self.best = pricer.any_plan(self.deadline)
        return self.take(pricer.cheapest(self.deadline, self.clock))

    def take(self, plan: Plan) -> Plan:
        """Keep a plan if it is the best. At equal cost, one with a price of time is better."""
        self._keep_if_fastest(plan.pricer)
        best = self.best
        if best is None or (plan.cost, plan.price is None) < (best.cost, best.price is None):
            self.best = plan
        return plan

    def _keep_if_fastest(self, pricer: SequencePricer) -> None:
        if self.fastest is None or pricer.distance < self.fastest.distance:
            self.fastest = pricer

    def raise_bound(self, bound: float) -> None:
        """Record a bound that holds for every plan."""
        if bound > self.bound:
            self.bound = bound if bound == math.inf else float(math.ceil(bound))

    def raise_bound_below(self, bound: float, cutoff: float) -> None:
        """Record a bound that holds for the plans that cost at most `cutoff`."""
        beyond = cutoff if cutoff == math.inf else math.floor(cutoff) + 1.0
        if cutoff > EXACT_BELOW:  # Adding 1 may not have changed it.
            beyond = max(beyond, math.nextafter(cutoff, math.inf))
        self.raise_bound(min(bound, beyond))

    def raise_finish_bound(self, bound: int) -> None:
        self.finish_bound = max(self.finish_bound, bound)
        if bound > self.deadline:
            self.bound = math.inf
