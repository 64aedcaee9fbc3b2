"""Working time against real time, both in microseconds. Moments count from 1970 in UTC.

A moment is open if the local clock then reads a time within a shift, and no closure covers it.
Between two changes of the clocks or of a closure that is one weekly pattern, which is counted by
arithmetic. So the work grows with the years, not with the shifts.
"""

from collections.abc import Sequence
from datetime import MAXYEAR, MINYEAR
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.model.calendar import zones
from flowtrim.model.calendar.shifts import Week
from flowtrim.model.records import Closure, Shift
from flowtrim.model.timestamps import SECOND, microseconds


class PastTheLastYear(Exception):
    """The working time asked for is not reached before the year 10000."""


class _Periods(NamedTuple):
    """Spans of real time with one offset from UTC, each wholly in or out of the closures."""

    begins: Ints
    offsets: Ints
    in_use: Flags
    worked: Ints
    """Since the start, at each period's beginning. The last period only marks the end."""


class Timeline:
    def __init__(
        self, start: int, zone: str, shifts: Sequence[Shift], closures: Sequence[Closure]
    ) -> None:
        self.week = Week(shifts)
        self._start = start
        self._zone = zone
        self._first_year = _year(start)
        edges = [microseconds(moment) for closure in closures for moment in closure if moment]
        self._closings, self._openings = np.sort(np.array(edges, np.int64).reshape(-1, 2).T)
        self._periods = lru_cache(maxsize=8)(self._build_periods)

    def worked(self, moments: Ints) -> Ints:
        """The working time from the start to each moment; negative before it."""
        first = int(moments.min(initial=self._start))
        last = int(moments.max(initial=self._start))
        return self._worked(self._periods(_year(first), _year(last)), moments)

    def starts(self, worked: Ints) -> Ints:
        """The last moment with so much working time, which is not negative."""
        periods = self._periods_until(int(worked.max(initial=0)))
        index = np.searchsorted(periods.worked, worked, "right") - 1
        offsets = periods.offsets[index]
        before = self.week.worked(periods.begins[index] + offsets)
        return np.asarray(self.week.reading(before + worked - periods.worked[index]) - offsets)

    def ends(self, worked: Ints) -> Ints:
        """The first such moment; but for no working time at all, the first opening."""
        return np.asarray(self.starts(np.maximum(worked - 1, 0)) + (worked > 0))

    def weeks_until(self, worked: int) -> float:
        return float(self.starts(np.array([worked]))[0] - self._start) / (7 * 86_400 * SECOND)

    def closed_to(self, week: Week, worked: int) -> Ints:
        """Rows (start, end) of the working time that lies outside another week's shifts.

        They cover at least so much working time, and may touch or be empty.
        """
        periods = self._periods_until(worked)
        last = int(self.starts(np.array([worked]))[0]) + 1
        bounds = np.clip(periods.begins, self._start, last)
        spans = zip(bounds.tolist(), bounds[1:].tolist(), periods.offsets.tolist(), strict=False)
        changes = (week.changes(a + offset, b + offset) - offset for a, b, offset in spans if a < b)
        moments = np.unique(np.concatenate([bounds, *changes]))
        offsets = periods.offsets[np.searchsorted(periods.begins, moments, "right") - 1]
        times = self._worked(periods, moments)
        return np.column_stack([times[:-1], times[1:]])[~week.is_open(moments + offsets)[:-1]]

    def _worked(self, periods: _Periods, moments: Ints) -> Ints:
        index = np.searchsorted(periods.begins, moments, "right") - 1
        since = self._between(periods.begins[index], moments, periods.offsets[index])
        return np.asarray(periods.worked[index] + since * periods.in_use[index])

    def _between(self, firsts: Ints, lasts: Ints, offsets: Ints) -> Ints:
        return self.week.worked(lasts + offsets) - self.week.worked(firsts + offsets)

    def _periods_until(self, worked: int) -> _Periods:
        years = 1
        while True:
            last_year = min(self._first_year + years - 1, MAXYEAR)
            periods = self._periods(self._first_year, last_year)
            if worked < periods.worked[-1]:
                return periods
            if last_year == MAXYEAR:
                raise PastTheLastYear
            years *= 4

    def _build_periods(self, first_year: int, last_year: int) -> _Periods:
        changed, offsets = zones.offsets(self._zone, first_year, last_year).T * SECOND
        end = zones.new_year(last_year + 1) * SECOND
        edges = np.concatenate([changed, self._closings, self._openings, [self._start, end]])
        begins = np.unique(np.clip(edges, changed[0], end))
        offsets = offsets[np.searchsorted(changed, begins, "right") - 1]
        closed, opened = (
            np.searchsorted(each, begins, "right") for each in (self._closings, self._openings)
        )
        in_use = closed == opened
        lengths = self._between(begins[:-1], begins[1:], offsets[:-1]) * in_use[:-1]
        worked = np.append(0, np.cumsum(lengths))
        return _Periods(begins, offsets, in_use, worked - worked[begins == self._start])


def _year(moment: int) -> int:
    year = int(np.datetime64(moment, "us").astype("datetime64[Y]").astype(np.int64)) + 1970
    return min(max(year, MINYEAR), MAXYEAR)
