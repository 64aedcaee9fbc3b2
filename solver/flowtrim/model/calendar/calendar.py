"""The plant's calendar, which turns dates into working time and back."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model import timestamps
from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.calendar.shifts import Week, check_shifts
from flowtrim.model.calendar.timeline import PastTheLastYear, Timeline
from flowtrim.model.calendar.zones import is_zone, zone_names
from flowtrim.model.columns import as_records
from flowtrim.model.enums import TimeUnit
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.records import Closure, Shift

MAX_CLOSURES = 100_000

_SECONDS = {TimeUnit.SECONDS: 1, TimeUnit.MINUTES: 60, TimeUnit.HOURS: 3600, TimeUnit.DAYS: 86_400}
_LONGEST = 2.0**62
"""Microseconds: more than ten thousand years, and within 64 bits."""


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """When the plant works. With one, every time is working time since `start`.

    Attributes:
        start: the moment of time 0, as an aware datetime. All moments are kept in UTC.
        unit: what the instance's times count: seconds, minutes, hours, or days of 24 hours.
        time_zone: the IANA name of the clock that the shifts follow, such as Europe/Warsaw.
        shifts: when the plant is open each week. If there are none, always.
        closures: holidays and other times at which it is closed after all.

    Raises:
        InvalidInput: if a field breaks a rule, or the plant is never open.
    """

    start: datetime
    unit: TimeUnit
    time_zone: str = "UTC"
    shifts: tuple[Shift, ...] = ()
    closures: tuple[Closure, ...] = ()

    def __post_init__(self) -> None:
        shifts = as_records("calendar.shifts", Shift, self.shifts)
        closures = as_records("calendar.closures", Closure, self.closures)
        faults = Faults()
        start = timestamps.in_utc(self.start)
        if start is None:
            faults.add("calendar.start", timestamps.NEEDS_A_ZONE, self.start)
        if self.unit not in list(TimeUnit):
            faults.add("calendar.unit", f"must be one of {', '.join(TimeUnit)}", self.unit)
        elif self.unit == TimeUnit.DAYS and shifts:
            rule = "cannot be days where there are shifts, as that is 24 working hours: use hours"
            faults.add("calendar.unit", rule)
        _check_zone(faults, self.time_zone)
        check_shifts(faults, "calendar.shifts", shifts)
        _check_closures(faults, closures)
        faults.raise_any()
        vars(self).update(start=start, unit=TimeUnit(self.unit), shifts=shifts, closures=closures)
        with _within_the_years("is never open after its start"):
            _timeline(self).starts(np.zeros(1, np.int64))

    def working_time(self, moment: datetime) -> float:
        """The working time from `start` to an aware datetime; negative before `start`."""
        if (aware := timestamps.in_utc(moment)) is None:
            raise InvalidInput(Fault("moment", timestamps.NEEDS_A_ZONE, show(moment)))
        return float(working_times(self, [aware])[0])

    def start_at(self, time: float) -> datetime:
        """The date of a start at this working time: at a shift's edge, the next opening."""
        moment: datetime = start_dates(self, np.array([time], np.float64))[0]
        return moment

    def end_at(self, time: float) -> datetime:
        """The date of an end at this working time: at a shift's edge, the last closing."""
        moment: datetime = end_dates(self, np.array([time], np.float64))[0]
        return moment


def working_times(
    calendar: Calendar, moments: Sequence[datetime], later: timedelta = timedelta()
) -> Floats:
    counts = np.fromiter(map(timestamps.microseconds, moments), np.int64, len(moments))
    return _timeline(calendar).worked(counts + later // timestamps.MICROSECOND) / _unit(calendar)


def start_dates(calendar: Calendar, times: Floats) -> NDArray[Any]:
    with _within_the_years():
        return timestamps.datetimes(_timeline(calendar).starts(_counted(calendar, times)))


def end_dates(calendar: Calendar, times: Floats) -> NDArray[Any]:
    with _within_the_years():
        return timestamps.datetimes(_timeline(calendar).ends(_counted(calendar, times)))


def shares_time_with(calendar: Calendar, shifts: Sequence[Shift]) -> bool:
    return bool((_timeline(calendar).week.open & Week(shifts).open).any())


def count_off_shift(calendar: Calendar, shifts: Sequence[Shift], until: float) -> float:
    """About how many rows `off_shift` would give, found without making them."""
    with _within_the_years():
        weeks = _timeline(calendar).weeks_until(int(_counted(calendar, np.array([until]))[0]))
    return weeks * len(Week(shifts).changes_a_week) / 2


def off_shift(calendar: Calendar, shifts: Sequence[Shift], until: float) -> Floats:
    """Rows (start, end) of the working time outside a machine's own shifts, up to `until`."""
    with _within_the_years():
        worked = int(_counted(calendar, np.array([until]))[0])
        return _timeline(calendar).closed_to(Week(shifts), worked) / _unit(calendar)


@lru_cache(maxsize=32)
def _timeline(calendar: Calendar) -> Timeline:
    start = timestamps.microseconds(calendar.start)
    return Timeline(start, calendar.time_zone, calendar.shifts, calendar.closures)


def _unit(calendar: Calendar) -> int:
    return _SECONDS[calendar.unit] * timestamps.SECOND


def _counted(calendar: Calendar, times: Floats) -> Ints:
    if not (times >= 0).all():
        raise InvalidInput(Fault("time", "must be a working time from 0 on", show(times.min())))
    return np.rint(np.minimum(times * _unit(calendar), _LONGEST)).astype(np.int64)


@contextmanager
def _within_the_years(rule: str = "has too little working time for this work") -> Iterator[None]:
    try:
        yield
    except PastTheLastYear:
        raise InvalidInput(Fault("calendar", f"{rule}, up to the year 9999")) from None


def _check_zone(faults: Faults, name: object) -> None:
    if isinstance(name, str) and is_zone(name):
        return
    close = get_close_matches(str(name)[:40].title(), sorted(zone_names()), n=1)
    example = close[0] if close else "Europe/Warsaw"
    faults.add("calendar.time_zone", f"must be an IANA time zone, such as {example}", name)


def _check_closures(faults: Faults, closures: Sequence[Closure]) -> None:
    if len(closures) > MAX_CLOSURES:
        faults.add("calendar.closures", f"must hold at most {MAX_CLOSURES:,}", len(closures))
    for place, (start, end) in enumerate(closures):
        if start is None or end is None:
            faults.add(f"calendar.closures[{place}]", "must have a start_at and an end_at")
        elif end < start:
            faults.add(f"calendar.closures[{place}].end_at", "must not be before start_at", end)
