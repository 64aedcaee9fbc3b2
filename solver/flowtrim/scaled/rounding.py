"""What is allowed for rounding, where an instance's times lie on no grid.

Each time was then rounded to a tick, and the caller's own sums have noise in their last digits. A
plan that truly ends at a deadline may so end just after it in ticks. Each limit therefore gets a
*grace*, which grows with that limit alone.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints

_LAST_DIGIT = 2.0**-52
"""Of a double, as a share of it."""
_FINEST_TICK = 2.0**-56
"""As a share of the work, where nothing but the work sets the size of a tick."""
_SHARE_OF_WORK = 1e-11
_MOST_TIME = 5e-6
"""Long changeovers make ticks coarser. What that adds to a grace is kept within both of these, so
that the checker cannot mistake it for lateness."""


class Rounding(NamedTuple):
    origin: float
    terms: int
    """The most numbers that a path adds up."""
    tick_error: float
    """The time by which their rounding to ticks may lengthen it."""
    stop_starts: Floats = np.zeros(0)
    """Of all machines, rising, and counted from the origin."""

    def stop_grace(self, moments: Floats, tick: Fraction) -> Ints:
        """The ticks by which stops at these moments since the origin are put off."""
        noise = np.abs(self.origin + moments) * math.isqrt(self.terms) * _LAST_DIGIT
        return np.asarray((noise + self.tick_error) / float(tick)).astype(np.int64)

    def limit_grace(self, moments: Floats, tick: Fraction) -> Ints:
        """The same for due times and deadlines. Work gains a stop's grace by crossing it, so two
        plans that truly end together may differ by that of every earlier stop as well."""
        return self.stop_grace(moments, tick) * (1 + np.searchsorted(self.stop_starts, moments))


def tick_error(terms: int, tick: Fraction, work: float = math.inf) -> float:
    """Half a tick for each term; but if the book's `work` is given, no more than suits that."""
    most = terms * _FINEST_TICK * work + min(_SHARE_OF_WORK * work, _MOST_TIME)
    return min(float(terms // 2 * tick), most)
