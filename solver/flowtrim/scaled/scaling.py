"""The way from the caller's units and ids to a scaled instance, and back.

`measuring.py` finds the coarsest tick that holds the instance. A goal may need a finer one: a
deadline can lie between two ticks, and a budget can buy part of one. A `Scaling` is then *refined*,
which cuts each tick into parts. It also puts any fixed jobs first, and keeps track of their ids.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.scaled import ticks
from flowtrim.scaled.measuring import Manner, Measures, measure
from flowtrim.scaled.reach import BeyondReach
from flowtrim.scaled.ties import Ties

_BUDGET_TICKS = 2**41
"""Under a budget, the busiest machine's work is cut into so many ticks: twelve digits."""
_SIMPLE_PARTS = (1, 60, 3600, 3603600)
"""Multiples of the small denominators that a budget's finish usually has."""
_WHOLE_DOUBLES = 2**53
"""From here on a double has no fraction, and may not be the whole number that was meant."""


class Problem(NamedTuple):
    """An instance, with what is settled about its plans."""

    instance: Instance
    prefix: Sequence[str] = ()
    """The ids of the jobs that lead every sequence of a line."""
    rows: Ints | None = None
    """Theirs in the instance, from a caller that has looked them up already."""
    ties: Ties | None = None


@dataclass(frozen=True)
class Scaling(Measures):
    """A scaled instance, with what its rows and ticks stand for."""

    _: KW_ONLY
    problem: Problem
    rows: Ints
    """The instance's row for each scaled job; -1 for the one that stands for the ready times."""
    dropped: float = 0.0
    """The part of a tick by which the deadline was rounded down."""
    asked: Fraction | None = None
    """The deadline in ticks, where it lies before the origin or past the horizon."""

    @staticmethod
    def of(problem: Problem, *, coarse: bool = False) -> "Scaling":
        """Unless it is `coarse`, huge times are cut down, and an answer that meets one raises
        BeyondReach."""
        instance, prefix, rows, ties = problem
        measures = measure(instance, Manner(coarse=coarse), ties)
        all_rows = np.arange(-measures.scaled.ready_jobs, len(instance.job_ids))
        scaling = Scaling(**vars(measures), problem=problem, rows=all_rows)
        if not len(prefix):
            return scaling
        return scaling._with_first(instance.rows_of(prefix) if rows is None else rows)

    @property
    def instance(self) -> Instance:
        """In working time."""
        return in_working_time(self.problem.instance)

    # Goals

    def at_deadline(self, deadline: float) -> tuple["Scaling", int]:
        """A scaling fine enough to hold the deadline, and the deadline in its ticks.

        Those are kept between -1 and the horizon, beyond which the answer no longer changes.
        """
        deadline = float(deadline)
        horizon = self.scaled.horizon
        count = self._simple_deadline(deadline) if self.on_grid else self._graced_deadline(deadline)
        is_exact = count is not None
        if count is None:
            count = self._latest_meant(deadline)
        if not 0 <= count < horizon:
            return replace(self, asked=count), -1 if count < 0 else horizon
        if is_exact:
            scaling = replace(self, whole=self.whole and (count * self.tick).denominator == 1)
            return scaling._refined(count.denominator), count.numerator
        parts = _power_of_two(self._most_parts)
        whole, dropped = divmod(count * parts, 1)
        return replace(self._refined(parts), dropped=float(dropped), whole=False), whole

    def at_goal(self, deadline: float | None) -> tuple["Scaling", int]:
        """The same, where there may be no deadline."""
        return (self, self.scaled.horizon) if deadline is None else self.at_deadline(deadline)

    def for_budget(self) -> "Scaling":
        """A scaling that holds any finish to twelve digits, and the simple fractions exactly.

        Its costs are rounded up, so that no budget is overspent.
        """
        scaling = self if self.inflation is None else self._with_costs_rounded_up()
        most_parts = max(min(_BUDGET_TICKS // self._busiest_load, self._most_parts), 1)
        simple = max(parts for parts in _SIMPLE_PARTS if parts <= most_parts)
        return replace(scaling._refined(simple * _power_of_two(most_parts // simple)), whole=False)

    def rounding_grace(self, finish: int) -> int:
        """The ticks by which two plans may differ that truly end at this same tick."""
        if self.rounding is None:
            return 0
        return int(self.rounding.limit_grace(np.array([self.time(finish)]), self.tick)[0])

    # Times and money

    def time(self, count: float) -> float:
        return ticks.amount(count, self.tick)

    def times(self, counts: Ints) -> Floats:
        return ticks.from_ticks(counts, self.tick)

    def moment(self, count: int) -> float:
        """Raises BeyondReach if the ticks are no longer true there."""
        self.require_reach(count)
        return float(self.moments(np.array([count]))[0]) if self.origin else self.time(count)

    def moments(self, counts: Ints) -> Floats:
        return ticks.to_moments(counts, self.tick, self.origin)

    def require_reach(self, finish: int, sequence: Ints | None = None) -> None:
        """Raise BeyondReach if a plan that ends then may have met a time that was cut down."""
        if self.reach < math.inf and self.origin + finish * self.tick >= self.reach:
            raise BeyondReach(sequence)

    def money(self, cost: float) -> float:
        return ticks.amount(cost, self.tick, self.cost_tick)

    def cost_in_ticks(self, money: float) -> float:
        """Above zero if the money is, and at most the instance's `most_cost`."""
        count = Fraction(float(money)) / (self.tick * self.cost_tick)
        count = min(count, Fraction(self.scaled.most_cost))
        return max(float(count), math.ulp(0.0)) if money > 0 else 0.0

    # Jobs

    @property
    def operations(self) -> tuple[slice, slice]:
        """The part of a line's scaled table that stands for real operations."""
        return np.s_[self.scaled.ready_jobs :, : len(self.instance.machine_names)]

    def ids(self, jobs: Ints) -> tuple[str, ...]:
        """Of these scaled jobs, which begin with the fixed ones."""
        rows = self.rows[jobs[self.scaled.fixed :]].tolist()
        names = self.instance.job_ids
        # An itemgetter is several times faster on a huge shop, but of one row it makes no tuple.
        free = itemgetter(*rows)(names) if len(rows) > 1 else tuple(names[row] for row in rows)
        return tuple(self.problem.prefix) + free

    def sequence_ids(self, sequence: Ints) -> tuple[str, ...]:
        """The same for a pricer's sequence. With routes, jobs go by their first operation in it."""
        if routing := self.scaled.routing:
            steps = routing.steps[routing.operation_of[sequence]]
            sequence = steps["job"][steps["is_first"]]
        return self.ids(sequence)

    def jobs_named(self, ids: Sequence[str]) -> Ints:
        """The fixed jobs, then those of the others that are named, in the order given."""
        first = self.scaled.ready_jobs
        job_of_row = np.full(self.scaled.jobs + 1, -1)  # An unknown id has the row -1.
        job_of_row[self.rows[first:]] = np.arange(first, self.scaled.jobs)
        named = job_of_row[self.instance.rows_of(ids)]
        return np.concatenate([np.arange(self.scaled.fixed), named[named >= self.scaled.fixed]])

    def _with_first(self, rows: Ints) -> "Scaling":
        """With the jobs of these rows fixed, after the one for the ready times."""
        ready_jobs = self.scaled.ready_jobs
        first = np.concatenate([np.arange(ready_jobs), rows + ready_jobs])
        is_free = np.ones(self.scaled.jobs, dtype=np.bool_)
        is_free[first] = False
        jobs = np.concatenate([first, np.flatnonzero(is_free)])
        return replace(self, scaled=self.scaled.of_jobs(jobs, len(first)), rows=jobs - ready_jobs)

    def _with_costs_rounded_up(self) -> "Scaling":
        manner = Manner(round_up=True, coarse=self.reach == math.inf)
        dearer = measure(self.problem.instance, manner, self.problem.ties)
        scaled = dearer.scaled
        if len(self.problem.prefix):
            scaled = scaled.of_jobs(self.rows + scaled.ready_jobs, self.scaled.fixed)
        return replace(self, scaled=scaled, inflation=dearer.inflation)

    def _simple_deadline(self, deadline: float) -> Fraction | None:
        """On a grid: in ticks, if it stands for a number that a few parts of a tick can hold."""
        if deadline >= _WHOLE_DOUBLES:
            return None
        span = Fraction(deadline) - self.origin
        if span.denominator == self.origin.denominator == self.tick.denominator == 1:
            noise = 0.0
        elif self.origin or self.scaled.latest_ready:
            noise = ticks.moment_noise(deadline)
        else:
            noise = math.ulp(deadline) / 2
        work = max(span - self.scaled.latest_ready * self.tick, Fraction(0))
        return ticks.read_deadline(span, Fraction(noise), work, self.tick, self._most_parts)

    def _graced_deadline(self, deadline: float) -> Fraction:
        """On no grid: in whole ticks, with the grace that rounding needs."""
        count = math.floor(self._latest_meant(deadline))
        return Fraction(count + self.rounding_grace(min(max(count, 0), self.scaled.horizon)))

    def _latest_meant(self, deadline: float) -> Fraction:
        """The last tick that it may stand for. It may be a makespan that was rounded to a double,
        and counted from an origin that was rounded too."""
        roundings = 2 if self.origin else 1
        noise = roundings * Fraction(math.ulp(deadline)) / 2
        return (Fraction(deadline) - self.origin + noise) / self.tick

    @property
    def _busiest_load(self) -> int:
        """In ticks, and at least 1. With routes, all that each machine could be given."""
        scaled = self.scaled
        if scaled.routing:
            return max(int(np.bincount(scaled.routing.machine_of, scaled.shortest[0]).max()), 1)
        return max(int(scaled.shortest[scaled.ready_jobs :].sum(axis=0).max()), 1)

    @property
    def _most_parts(self) -> int:
        """Into which a tick can still be cut, with every sum of times within 64 bits."""
        return max(ticks.MOST_TICKS // max(self.scaled.longest_path, 1), 1)

    def _refined(self, parts: int) -> "Scaling":
        if parts == 1:
            return self
        return replace(self, scaled=self.scaled.refined(parts), tick=self.tick / parts)


def _power_of_two(most: int) -> int:
    """The largest up to `most`."""
    return 1 << (most.bit_length() - 1)
