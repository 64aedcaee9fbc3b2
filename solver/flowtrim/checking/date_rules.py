"""Whether the dates that a solution states are those of its working times."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model import timestamps
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.calendar.calendar import Calendar, start_dates, working_times
from flowtrim.model.errors import show
from flowtrim.model.instance import Instance

_INSTANT = timedelta(milliseconds=1)
"""Dates may be off by this much, since other programs round them."""


def broken_dates(
    instance: Instance, schedule: Schedule, rows: Ints, planned: Flags
) -> dict[str, Flags]:
    """`planned` are the operations that have not started."""
    calendar = instance.calendar
    lasts = schedule.ends > schedule.starts
    rules = {}
    if schedule.start_at is not None:
        wrong = _wrong(calendar, schedule.start_at, schedule.starts, lasts, _INSTANT)
        rules["has a start_at that is not its start"] = wrong
        if calendar:
            early = _before_release(instance, calendar, schedule, rows) & planned & ~wrong
            rules["has a start_at before the job is released"] = early
    if schedule.end_at is not None:
        wrong = _wrong(calendar, schedule.end_at, schedule.ends, lasts, -_INSTANT)
        rules["has an end_at that is not its end"] = wrong
    if calendar and schedule.start_at is not None and schedule.end_at is not None:
        is_reversed = schedule.ends == schedule.starts
        is_reversed[is_reversed] = _earlier(
            schedule.end_at[is_reversed], schedule.start_at[is_reversed]
        )
        rules["has an end_at before its start_at"] = is_reversed
    return rules


def broken_finish(
    calendar: Calendar | None, stated: datetime | None, makespan: float, schedule: Schedule
) -> list[str]:
    ends_without_work = (schedule.starts == makespan) & ~schedule.skipped
    lasts = np.array([makespan > 0 and not ends_without_work.any()])
    if _wrong(calendar, np.array([stated]), np.array([makespan]), lasts, -_INSTANT).any():
        return [f"the makespan {show(makespan)} does not fall on {show(stated)}"]
    return []


def _before_release(
    instance: Instance, calendar: Calendar, schedule: Schedule, rows: Ints
) -> Flags:
    """An operation of no length may lie on either side of a closing, but not ahead of its job."""
    releases = instance.release_times[rows, None]
    at_release: Flags = (schedule.starts == releases) & (schedule.ends == releases)
    at_release &= (releases > 0) & ~schedule.skipped
    if not at_release.any():
        return at_release
    assert schedule.start_at is not None
    return at_release & _earlier(schedule.start_at, start_dates(calendar, releases))


def _earlier(dates: NDArray[Any], others: NDArray[Any]) -> Flags:
    """Where both are aware dates, and the first is more than an instant before the other."""

    def is_earlier(date: object, other: object) -> bool:
        first = timestamps.in_utc(date)
        second = timestamps.in_utc(other)
        return bool(first and second and second - first > _INSTANT)

    return np.asarray(np.vectorize(is_earlier, [np.bool_])(dates, others))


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
