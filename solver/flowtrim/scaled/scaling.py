"""The way from the caller's units and ids to a scaled instance, and back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from operator import itemgetter
from typing import TypeVar

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.scaled import ticks
from flowtrim.scaled.measuring import Measures, measure
from flowtrim.scaled.reach import BeyondReach

_Answer = TypeVar("_Answer")

_BUDGET_TICKS = 2**41
"""Under a budget, the busiest machine's work is cut into so many ticks: twelve digits."""
_SIMPLE_PARTS = (1, 60, 3600, 3603600)
"""Multiples of the small denominators that a budget's finish usually has."""


@dataclass(frozen=True)
class Scaling(Measures):
    """A scaled instance, with what its rows and ticks stand for."""

    _: KW_ONLY
    given: Instance
    rows: Ints
    """The instance's row for each scaled job; -1 for the ready times."""
    prefix: tuple[str, ...] = ()
    dropped: float = 0.0
    """The part of a tick by which the deadline was rounded down."""
    asked: Fraction | None = None
    """The deadline in ticks, where it lies before the origin or past the horizon."""

    @staticmethod
    def of(
        instance: Instance,
        prefix: Sequence[str] = (),
        rows: Ints | None = None,
        *,
        coarse: bool = False,
    ) -> "Scaling":
        """The instance in ticks.

        Args:
            instance: the shop.
            prefix: the ids of the jobs that lead every sequence.
            rows: their rows, from a caller that has looked them up already.
            coarse: whether huge times keep their length. If not, an answer that meets one raises
                BeyondReach.
        """
        measures = measure(instance, coarse=coarse)
        all_rows = np.arange(-measures.scaled.ready_jobs, len(instance.job_ids))
        scaling = Scaling(**vars(measures), given=instance, rows=all_rows)
        if not len(prefix):
            return scaling
        return scaling._with_prefix(
            tuple(prefix), instance.rows_of(prefix) if rows is None else rows
        )

    @property
    def instance(self) -> Instance:
        """In working time."""
        return in_working_time(self.given)

    def at_deadline(self, deadline: float) -> tuple["Scaling", int]:
        """A scaling fine enough to hold the deadline, and the deadline in its ticks.

        Those are kept between -1 and the horizon, beyond which the answer no longer changes.
        """
        horizon, deadline = self.scaled.horizon, float(deadline)
        span = Fraction(deadline) - self.origin
        room = self._room
        simple = self._read_deadline(deadline, room)
        # A reported makespan was rounded to a double, and so was the origin before it.
        count = (span + Fraction(math.ulp(deadline)) / (1 if self.origin else 2)) / self.tick
        if simple is not None:
            count = simple
        elif not self.on_grid:
            ticks_after = min(max(math.floor(count), 0), horizon)
            count = Fraction(math.floor(count) + self.rounding_grace(ticks_after))
        if not 0 <= count < horizon:
            return replace(self, asked=count), -1 if count < 0 else horizon
        if simple is not None or not self.on_grid:
            scaling = replace(self, whole=self.whole and (count * self.tick).denominator == 1)
            return scaling._refined(count.denominator), count.numerator
        parts = _power_of_two(room)
        whole, dropped = divmod(count * parts, 1)
        return replace(self._refined(parts), dropped=float(dropped), whole=False), whole

    def rounding_grace(self, finish: int) -> int:
        """The ticks by which two plans may differ that truly end at this same tick."""
        if self.rounding is None:
            return 0
        return int(self.rounding.limit_grace(np.array([self.time(finish)]), self.tick)[0])

    def _read_deadline(self, deadline: float, most_parts: int) -> Fraction | None:
        if not self.on_grid or deadline >= 2**53:
            return None
        span = Fraction(deadline) - self.origin
        if span.denominator == self.origin.denominator == self.tick.denominator == 1:
            noise = 0.0
        elif self.origin or self.scaled.latest_ready:
            noise = ticks.moment_noise(deadline)
        else:
            noise = math.ulp(deadline) / 2
        work = max(span - self.scaled.latest_ready * self.tick, Fraction(0))
        return ticks.read_deadline(span, Fraction(noise), work, self.tick, most_parts)

    def for_budget(self) -> "Scaling":
        """A scaling that holds any finish to twelve digits, and the simple fractions exactly.

        Its costs are rounded up, so that no budget is overspent.
        """
        scaling, scaled = self, self.scaled
        if self.inflation is not None:
            dearer = measure(self.given, round_up=True, coarse=self.reach == math.inf)
            scaled = dearer.scaled.reordered(self.rows + scaled.ready_jobs, scaled.fixed)
            scaling = replace(self, scaled=scaled, inflation=dearer.inflation)
        load = max(int(scaled.shortest[scaled.ready_jobs :].sum(axis=0).max()), 1)
        room = max(min(_BUDGET_TICKS // load, self._room), 1)
        simple = max(parts for parts in _SIMPLE_PARTS if parts <= room)
        return replace(scaling._refined(simple * _power_of_two(room // simple)), whole=False)

    @property
    def _room(self) -> int:
        """Into how many parts a tick can still be cut."""
        return max(ticks.MOST_TICKS // max(self.scaled.longest_path, 1), 1)

    @property
    def operations(self) -> tuple[slice, slice]:
        """The part of a scaled table that stands for real operations."""
        return np.s_[self.scaled.ready_jobs :, : len(self.instance.machine_names)]

    def time(self, count: float) -> float:
        return ticks.amount(count, self.tick)

    def times(self, counts: Ints) -> Floats:
        return ticks.from_ticks(counts, self.tick)

    def moment(self, count: int) -> float:
        """Raises BeyondReach if the ticks are no longer true there."""
        self.require_reach(count)
        return float(self.moments(np.array([count]))[0]) if self.origin else self.time(count)

    def require_reach(self, finish: int, sequence: Ints | None = None) -> None:
        """Raise BeyondReach if a plan that ends then may have met a time that was cut down."""
        if self.reach < math.inf and self.origin + finish * self.tick >= self.reach:
            raise BeyondReach(() if sequence is None else self.ids(sequence))

    def moments(self, counts: Ints) -> Floats:
        return ticks.to_moments(counts, self.tick, self.origin)

    def money(self, cost: float) -> float:
        return ticks.amount(cost, self.tick, self.cost_tick)

    def cost_in_ticks(self, money: float) -> float:
        """Above zero if the money is, and at most the instance's `most_cost`."""
        count = Fraction(float(money)) / (self.tick * self.cost_tick)
        count = min(count, Fraction(self.scaled.most_cost))
        return float(count) or math.ulp(0.0) * (money > 0)

    def ids(self, sequence: Ints) -> tuple[str, ...]:
        rows, names = self.rows[sequence[self.scaled.fixed :]].tolist(), self.instance.job_ids
        return self.prefix + (
            itemgetter(*rows)(names) if rows[1:] else tuple(names[r] for r in rows)
        )

    def jobs_named(self, ids: Sequence[str]) -> Ints:
        """The fixed jobs, then those of the others that are named, in the order given."""
        job_of_row = np.full(self.scaled.jobs + 1, -1)
        job_of_row[self.rows[self.scaled.ready_jobs :]] = np.arange(
            self.scaled.ready_jobs, self.scaled.jobs
        )
        named = job_of_row[self.instance.rows_of(ids)]
        return np.concatenate([np.arange(self.scaled.fixed), named[named >= self.scaled.fixed]])

    def _with_prefix(self, ids: tuple[str, ...], rows: Ints) -> "Scaling":
        ready_jobs = self.scaled.ready_jobs
        first = np.concatenate([np.arange(ready_jobs), rows + ready_jobs])
        rest = np.ones(self.scaled.jobs, dtype=np.bool_)
        rest[first] = False
        order = np.concatenate([first, np.flatnonzero(rest)])
        scaled = self.scaled.reordered(order, len(first))
        return replace(self, scaled=scaled, rows=order - ready_jobs, prefix=ids)

    def _refined(self, parts: int) -> "Scaling":
        if parts == 1:
            return self
        return replace(self, scaled=self.scaled.refined(parts), tick=self.tick / parts)


def in_finest_ticks(
    ask: Callable[[Scaling, Sequence[str]], _Answer],
    instance: Instance,
    prefix: Sequence[str] = (),
    rows: Ints | None = None,
) -> _Answer:
    """Ask a question with the huge times cut down, and again without that if the answer meets one.

    `ask` is given the scaling, and the second time the job ids of the plan that was found. The
    other arguments are those of `Scaling.of`.
    """
    try:
        return ask(Scaling.of(instance, prefix, rows), ())
    except BeyondReach as beyond:
        found = beyond.sequence
    return ask(Scaling.of(instance, prefix, rows, coarse=True), found)


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)
