"""The deadline as rows that add up job by job, with no sequence in them.

With p and q a job's times on A and B, and sums over the jobs that are not fixed:

    head row at level L:  sum q + L - sum max(0, min(q, L) - p)  <=  T - (fixed jobs' p)
    tail row at level L:  sum p + L - sum max(0, min(p, L) - q)  <=  T - (fixed jobs' p)

A row holds when some time reaches its level. Above what is sure to be reached, the lone L gives
way to min(L, the time of one job, the row's anchor), and that job leaves the last sum. Each fixed
job adds the path that turns from A to B at it. docs/thresholds.md proves that these rows hold and
that they suffice.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints

_TIME_NOISE = 1e-6
"""A time from HiGHS this little above a whole tick is that tick."""
NO_ANCHOR = -1


class Side(IntEnum):
    """HEAD and TAIL are also the machine whose time a job needs in hand on that side."""

    HEAD = 0
    TAIL = 1
    FIXED = 2


class Row(NamedTuple):
    side: Side
    level: int
    """For a FIXED row, the place where its path turns."""
    anchor: int = NO_ANCHOR


class TimeRanges(NamedTuple):
    """The times still possible for each operation, jobs x 2."""

    low: Ints
    high: Ints

    def open_jobs(self) -> Flags:
        """The jobs with more than one time left."""
        wide: Flags = self.low < self.high
        return wide[:, 0] | wide[:, 1]

    def sure_level(self, fixed: int) -> int:
        """A level that some job reaches whatever is compressed."""
        return int(self.low[fixed:].max(initial=0))


def broken_rows(
    times: Floats, sequence: Ints, fixed: int, deadline: int, sure_level: int, slack: float
) -> list[Row]:
    """Rows that cut off these times, given their Johnson sequence: on each side those of the
    first, the last and the longest path that overruns the deadline by more than `slack`.

    A row above `sure_level`, which some job is sure to reach, gets an anchor.
    """
    first, second = times[sequence].T
    overrun = np.cumsum(first) + np.cumsum(second[::-1])[::-1] - deadline
    sides = np.where(first < second, Side.HEAD, Side.TAIL)
    sides[:fixed] = Side.FIXED
    rows = []
    for side in Side:
        places = np.flatnonzero((sides == side) & (overrun > slack))
        if not places.size:
            continue
        for place in (places[0], places[overrun[places].argmax()], places[-1]):
            job = int(sequence[place])
            if side == Side.FIXED:
                rows.append(Row(side, job))
            else:
                level = int(np.ceil(times[job, side] - _TIME_NOISE))
                rows.append(Row(side, level, job if level > sure_level else NO_ANCHOR))
    return list(dict.fromkeys(rows))
