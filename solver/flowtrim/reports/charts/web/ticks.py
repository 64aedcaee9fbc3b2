"""Dates for an axis that can be zoomed. The browser only chooses among them, so it needs no
calendar of its own."""

import math
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from flowtrim.model.calendar.calendar import Calendar, start_dates, working_times
from flowtrim.model.calendar.local_dates import (
    clock_text,
    dates_of,
    day_text,
    local_starts,
    to_the_second,
)

_MOST_TICKS = 4000
"""Trades the size of the page against how finely a close view is labelled."""
_DAY_MINUTES = 24 * 60
_STEP_MINUTES = (1, 5, 15, 30, 60, 180, 360, _DAY_MINUTES)
_ROUND_MINUTES = (360, 180, 60, 30, 15, 5, 1)


class Tick(NamedTuple):
    time: float
    rank: int
    """Where ticks crowd, those of lower rank stay: months, then weeks, days and round hours."""
    clock: str
    day: str
    cut: bool
    """Whether the plant closes here and opens again."""


def date_ticks(calendar: Calendar, origin: float, end: float) -> list[Tick]:
    """Empty if the axis runs beyond all dates."""
    if not (edges := local_starts(calendar, [max(origin, 0), end])):
        return []
    first, last = edges
    midnight = datetime.combine(first, time(), first.tzinfo)
    finest = (last - first) / timedelta(minutes=_MOST_TICKS)
    whole_days = _DAY_MINUTES * math.ceil(finest / _DAY_MINUTES)
    minutes = next((step for step in _STEP_MINUTES if step >= finest), whole_days)
    step = timedelta(minutes=minutes)
    numbers = range((first - midnight) // step, (last - midnight) // step + 1)
    # A round date in closed time falls on the next opening.
    times = working_times(calendar, [midnight + number * step for number in numbers])
    times = np.unique(times.clip(max(origin, 0), None))
    openings, closings = (
        [to_the_second(calendar, moment) for moment in dates]
        for dates in (dates_of(calendar, times, start_dates), dates_of(calendar, times))
    )
    ticks = []
    for at, before, moment, closing in zip(
        times.tolist(), [None, *openings], openings, closings, strict=False
    ):
        cut = closing.timestamp() < moment.timestamp()
        clock = f"{clock_text(closing)}|{clock_text(moment)}" if cut else clock_text(moment)
        ticks.append(Tick(at, _rank(before, moment), clock, day_text(moment), cut))
    return ticks


def _rank(before: datetime | None, moment: datetime) -> int:
    if before is None or (before.year, before.month) != (moment.year, moment.month):
        return 0
    if before.isocalendar().week != moment.isocalendar().week:
        return 1
    if before.date() != moment.date():
        return 2
    minutes = 60 * moment.hour + moment.minute
    return next(rank for rank, step in enumerate(_ROUND_MINUTES, 3) if minutes % step == 0)
