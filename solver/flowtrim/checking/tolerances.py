"""By how much a schedule may miss a rule through rounding alone.

A tolerance comes from the moments that it compares and from the work that must be done. A time
that the schedule never meets, such as a changeover of 1e9 for "never", plays no part.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.checking.chosen import Chosen
from flowtrim.checking.stop_rules import Stops
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats
from flowtrim.model.instance import Instance, has_next_operation, longest_chain, order_fields

_LAST_DIGIT = 2.0**-52
"""Of a double, as a share of it."""
_FEW_ROUNDINGS = 8e-15
"""The share that a moment loses in a short calculation."""
_PRINTED, _MOST_PRINTED = 1e-9, 1e-6
"""For a time that was printed with ten digits: a share of the work, and the most that it can be."""
_SUMMED, _MOST_SUMMED = 2.5e-13, 0.01
"""Likewise for a long sum of doubles. Even in a huge book, a whole unit is never rounding."""
_TICK = 2.0**-56
"""What a solver's rounding to ticks can do to each term of a path, as a share of the span."""
_COARSE_TICKS, _MOST_COARSE = 2e-11, 1e-5
"""Likewise for the whole path, where long changeovers have made the ticks coarser."""
_MOST_OF_WORK = 1e-6
"""However long a schedule's span, it excuses no more than this share of the work."""


class Tolerances:
    def __init__(
        self, instance: Instance, schedule: Schedule, chosen: Chosen, stops: Stops
    ) -> None:
        self._stops = stops
        work = float(chosen.durations.sum())
        self._terms = longest_chain(instance)
        first = float(schedule.starts.min())
        last = float(schedule.ends.max())
        span = last - first if 0 < last - first < math.inf else 0.0
        coarse_ticks = 0.0
        if order_fields(instance):
            work += float(instance.min_waits.sum(where=has_next_operation(instance)))
            self._terms *= 8  # Waits and changeovers add terms, and greatest waits lead back.
            coarse_ticks = min(_COARSE_TICKS * (work + span), _MOST_COARSE)
        self._work, span, most = work, work + span, _MOST_OF_WORK * (work or span)
        self._summing = min(_SUMMED * work + _FEW_ROUNDINGS * span, _MOST_SUMMED, most)
        self._ticks = min(self._terms * _TICK * span + coarse_ticks, most)

    def of_step(self, moments: ArrayLike) -> Floats:
        """For one operation, wait or changeover that ends at each of these moments."""
        sizes = self._sizes(moments)
        printing = np.minimum(_PRINTED * self._work + _FEW_ROUNDINGS * sizes, _MOST_PRINTED)
        return np.asarray(np.maximum(printing, self._summing) + 3 * np.spacing(sizes))

    def of_work(self, starts: Floats, ends: Floats) -> Floats:
        """For operations or changeovers, jobs x machines, with the stops that they meet."""
        if not self._stops.exist:
            return self.of_step(ends)
        each_stop = self._of_stop(ends)
        return self.of_step(ends) + 2 * each_stop * self._stops.count_met(starts, ends, each_stop)

    def _of_stop(self, moments: ArrayLike) -> Floats:
        """For work that meets a stop at each of these moments, at the end of a whole path."""
        noise = math.isqrt(self._terms) * _LAST_DIGIT * self._sizes(moments)
        return np.asarray(noise + self._ticks)

    def of_path(self, moments: ArrayLike) -> Floats:
        """For a job that ends at each of these moments, after all the work and stops before it."""
        paths = 1 + self._stops.count_before(moments)
        return np.asarray(self.of_step(moments) + paths * self._of_stop(moments))

    def _sizes(self, moments: ArrayLike) -> Floats:
        """A moment that is no number gets no tolerance for its size."""
        sizes = np.abs(moments)
        return np.asarray(np.where(np.isfinite(sizes), sizes, 0) + self._work)
