"""Whether the dates that a solution states are those of its working times."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model import timestamps
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.calendar import Calendar, working_times
from flowtrim.model.errors import show
from flowtrim.model.schedule import Schedule

_INSTANT = timedelta(milliseconds=1)
"""Dates may be off by this much, since other programs round them."""


def broken_dates(calendar: Calendar | None, schedule: Schedule) -> dict[str, Flags]:
    lasts = schedule.ends > schedule.starts
    rules = {}
    if schedule.start_at is not None:
        wrong = _wrong(calendar, schedule.start_at, schedule.starts, lasts, _INSTANT)
        rules["has a start_at that is not its start"] = wrong
    if schedule.end_at is not None:
        wrong = _wrong(calendar, schedule.end_at, schedule.ends, lasts, -_INSTANT)
        rules["has an end_at that is not its end"] = wrong
    return rules


def broken_finish(calendar: Calendar | None, stated: datetime | None, makespan: float) -> list[str]:
    times = np.array([makespan])
    if _wrong(calendar, np.array([stated]), times, times > 0, -_INSTANT).any():
        return [f"the makespan {show(makespan)} does not fall on {show(stated)}"]
    return []


def _wrong(
    calendar: Calendar | None, dates: NDArray[Any], times: Floats, lasts: Flags, inwards: timedelta
) -> Flags:
    """Where work `lasts`, the plant must also be open just inside it."""
    wrong = dates.astype(np.bool_)
    aware = np.vectorize(timestamps.in_utc, [object])(dates).astype(np.bool_)
    if calendar is None or not aware.any():
        return wrong
    stated = dates[aware].tolist()
    at, inside, outside = (
        working_times(calendar, stated, shift) for shift in (timedelta(), inwards, -inwards)
    )
    near = (np.minimum(inside, outside) <= times[aware]) & (
        times[aware] <= np.maximum(inside, outside)
    )
    near |= np.isclose(at, times[aware], rtol=1e-12, atol=1e-9)
    wrong[aware] = ~near | (lasts[aware] & (inside == at))
    return wrong
